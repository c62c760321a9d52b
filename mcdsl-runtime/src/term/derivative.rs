//! The derivative of a term by a symbol.

use foldhash::HashMap;

use super::{Index, Node, Term};
use crate::numeric::BinaryOp::{Add, Div, Mul, Pow, Sub, Weigh};
use crate::numeric::UnaryOp::*;

impl<'t> Term<'t> {
    /// Its derivative, or the subterm in the way: a step, a periodic function or a routine.
    pub fn derivative(self, by: Index<'t>) -> Result<Self, Self> {
        let (zero, one) = (self.terms().constant(0.0), self.terms().constant(1.0));
        let mut slopes: HashMap<Self, Self> = HashMap::default();
        for term in self.subterms(|term| term.mentions(by)) {
            let slope = |operand: Self| slopes.get(&operand).copied().unwrap_or(zero);
            // The slope comes first, so that a zero gives zero whatever the other factor can be.
            let chain = |operand: Self, outer: Self| slope(operand).weigh(outer);
            let result = match *term.node() {
                Node::Index(index) if index == by => one,
                Node::Unary(Neg, x) => -slope(x),
                Node::Unary(
                    Abs | Exp | ExpM1 | Ln | Ln1p | Ln1m | Sqrt | Logistic | Softplus | Phi | LnPhi,
                    x,
                ) => chain(x, term.partials()[0].1[0]),
                Node::Binary(op @ (Add | Sub), a, b) => slope(a).binary(op, slope(b)),
                Node::Binary(Mul | Weigh, a, b) => chain(a, b) + chain(b, a),
                Node::Binary(Div, a, b) => chain(a, 1.0 / b) - chain(b, term / b),
                Node::Binary(Pow, a, b) => {
                    chain(a, b * a.binary(Pow, b - 1.0)) + chain(b, term * a.ln())
                }
                // Where a condition involves the symbol, this holds on either side of the kink.
                Node::Select(condition, a, b) => condition.select(slope(a), slope(b)),
                Node::Binary(..) if term.range().whole => zero,
                Node::Fold(Add, index, body) if !index.term().mentions(by) => {
                    slope(body).fold(Add, index)
                }
                _ => return Err(term),
            };
            slopes.insert(term, result);
        }
        Ok(slopes.get(&self).copied().unwrap_or(zero))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::Interval;
    use crate::term::Terms;

    #[test]
    fn derivatives_match_central_differences() {
        let terms = Terms::default();
        let by = terms.symbol("x", Interval::UNIT);
        let x = by.term();
        let inner = 0.5 * x * x + 0.1;
        let unary = [
            Neg, Exp, ExpM1, Ln, Ln1p, Ln1m, Sqrt, Logistic, Softplus, Phi, LnPhi,
        ]
        .map(|op| inner.unary(op));
        let binary = [Add, Sub, Mul, Div, Pow].map(|op| inner.binary(op, x.exp()));
        let at = |term, value| {
            Term::substitute(term, &[(by, terms.constant(value))])
                .value()
                .unwrap()
        };
        for term in unary
            .into_iter()
            .chain(binary)
            .chain([(inner - 0.9).unary(Abs)])
        {
            let difference = (at(term, 0.60001) - at(term, 0.59999)) / 2e-5;
            assert!(
                (at(term.derivative(by).unwrap_or(x), 0.6) - difference).abs() < 1e-7,
                "{term}"
            );
        }
        assert!(x.unary(Sin).derivative(by).is_err());
    }
}
