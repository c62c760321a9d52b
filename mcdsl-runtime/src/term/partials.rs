//! The chain rule, one node at a time, and the terms that it applies to.
//!
//! A step, such as a comparison or a rounding, has derivative 0. At a kink either side's will do.

use std::f64::consts::TAU;

use foldhash::HashSet;

use super::{Array, Index, Node, Term};
use crate::numeric::BinaryOp::{self, *};
use crate::numeric::UnaryOp::*;
use crate::numeric::special::DIGAMMA;

impl<'t> Term<'t> {
    /// For an operator or a condition, each operand with the factors of the derivative by it. They are kept
    /// apart because some are the same for all rows.
    pub fn partials(self) -> Vec<(Self, Vec<Self>)> {
        let constant = |value: f64| self.terms().constant(value);
        let (minus, ln_normal) = (constant(-1.0), |x: Self| -0.5 * (x.square() + TAU.ln()));
        match *self.node() {
            Node::Unary(op, x) => {
                let root = || ((1.0 - x) * (1.0 + x)).sqrt();
                let slope = match op {
                    Neg => minus,
                    ToReal => constant(1.0),
                    Abs => x.less(0.0).select(-1.0, 1.0),
                    Exp | ExpM1 => x.exp(),
                    Ln => 1.0 / x,
                    Ln1p => 1.0 / (1.0 + x),
                    Ln1m => 1.0 / (x - 1.0),
                    Logit => 1.0 / (x * (1.0 - x)),
                    Sqrt => 0.5 / self,
                    Sin => x.unary(Cos),
                    Cos => -x.unary(Sin),
                    Tan => 1.0 + self.square(),
                    Atan => 1.0 / (1.0 + x.square()),
                    Asin => 1.0 / root(),
                    Acos => -1.0 / root(),
                    Sinh => x.unary(Cosh),
                    Cosh => x.unary(Sinh),
                    Tanh => 1.0 / x.unary(Cosh).square(),
                    Asinh => 1.0 / (x.square() + 1.0).sqrt(),
                    Acosh => 1.0 / ((x - 1.0) * (x + 1.0)).sqrt(),
                    Atanh => 1.0 / ((1.0 - x) * (1.0 + x)),
                    Logistic => self * (-x).logistic(),
                    Softplus => x.logistic(),
                    LnGamma => self.terms().apply(&DIGAMMA, &[x.into()]).part(0.0),
                    Phi => ln_normal(x).exp(),
                    LnPhi => (ln_normal(x) - self).exp(),
                    Probit => (-ln_normal(self)).exp(),
                    Not | Floor | Ceil | Round | Trunc | IsNumber => return Vec::new(),
                };
                vec![(x, vec![slope])]
            }
            Node::Binary(Mul | Weigh, a, b) if a == b => vec![(a, vec![constant(2.0), a])],
            Node::Binary(op, a, b) => {
                let length = || 1.0 / (a.square() + b.square());
                let [by_a, by_b] = match op {
                    Add => [vec![], vec![]],
                    Sub => [vec![], vec![minus]],
                    Mul | Weigh => [vec![b], vec![a]],
                    Div => [vec![1.0 / b], vec![minus, self, 1.0 / b]],
                    Rem => [vec![], vec![minus, (a / b).unary(Trunc)]],
                    Pow => [vec![b, a.binary(Pow, b - 1.0)], vec![self, a.ln()]],
                    Atan2 => [vec![b, length()], vec![minus, a, length()]],
                    Min => [vec![a.less(b)], vec![!a.less(b)]],
                    Max => [vec![b.less(a)], vec![!b.less(a)]],
                    Less | LessEqual | Equal | NotEqual | And | Or | Xor => return Vec::new(),
                };
                vec![(a, by_a), (b, by_b)]
            }
            Node::Select(condition, a, b) => {
                let range = condition.range();
                let taken =
                    match range.whole && !range.nan && range.lo.at >= 0.0 && range.hi.at <= 1.0 {
                        true => condition,
                        false => condition.differs(0.0),
                    };
                vec![(a, vec![taken]), (b, vec![!condition])]
            }
            _ => Vec::new(),
        }
    }

    /// The derivative of this fold by one of its terms.
    pub(super) fn share_of_fold(self, op: BinaryOp, index: Index<'t>, body: Self) -> Self {
        match op {
            Mul => {
                let zero = body.equals(0.0);
                let others = zero.select(1.0, body).fold(Mul, index);
                let alone = zero.fold(Add, index).equals(1.0);
                zero.select(alone.select(others, 0.0), self / body)
            }
            // Terms that tie may be one element read twice, so they share the derivative.
            Min | Max => body.equals(self) / body.equals(self).fold(Add, index),
            _ => self.terms().constant(1.0),
        }
    }

    /// The operands by which it may have a derivative.
    fn smooth_operands(self) -> Vec<Self> {
        match *self.node() {
            _ if !self.random || self.range().whole => Vec::new(),
            Node::Unary(Floor | Ceil | Round | Trunc, _) => Vec::new(),
            Node::Select(_, a, b) => vec![a, b],
            Node::Fold(.., body) | Node::Pack(_, body) | Node::Part(body, _) => vec![body],
            Node::Unary(..) | Node::Binary(..) | Node::Apply(..) => self.node().operands().to_vec(),
            Node::Constant(_) | Node::Index(_) | Node::Load(..) => Vec::new(),
        }
    }

    /// Itself, and the subterms by which it may have a derivative, oldest first.
    pub fn smooth_subterms(self) -> Vec<Self> {
        let (mut found, mut stack) = (std::collections::BTreeSet::new(), vec![self]);
        while let Some(term) = stack.pop() {
            if found.insert(term) {
                stack.extend(term.smooth_operands());
            }
        }
        found.into_iter().collect()
    }

    /// Those of them that have a derivative by an array that `moves`.
    pub fn smooth_in(self, moves: &dyn Fn(Array<'t>) -> bool) -> HashSet<Self> {
        let mut active = HashSet::default();
        for term in self.smooth_subterms() {
            let counts = match *term.node() {
                Node::Load(array, _) => array.variable().is_some() && moves(array),
                _ => (term.smooth_operands().iter()).any(|operand| active.contains(operand)),
            };
            active.extend(counts.then_some(term));
        }
        active
    }
}
