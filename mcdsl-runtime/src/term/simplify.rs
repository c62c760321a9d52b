//! How terms are made, and the identities applied on the way.
//!
//! Each identity holds over the reals for all the values that the operands can take. Those for
//! logarithms do three jobs at once: they expose the statistics that conjugacy looks for, move
//! work from rows to scalars, and keep the tails accurate, as in ln(1 − logistic x) = −softplus x.

use std::ops;

use super::{Array, Contents, Index, Node, Structure, Tensor, Term, Terms};
use crate::numeric::BinaryOp::{self, *};
use crate::numeric::UnaryOp::{self, *};
use crate::numeric::linear;

/// A term, or a number to make one from.
pub trait Operand<'t> {
    fn into_term(self, terms: &'t Terms<'t>) -> Term<'t>;
}

impl<'t> Operand<'t> for Term<'t> {
    fn into_term(self, _: &'t Terms<'t>) -> Term<'t> {
        self
    }
}

impl<'t> Operand<'t> for f64 {
    fn into_term(self, terms: &'t Terms<'t>) -> Term<'t> {
        terms.constant(self)
    }
}

macro_rules! methods {
    ($($unary:ident $unary_op:ident)*; $($binary:ident $binary_op:ident)*) => {
        $(pub fn $unary(self) -> Self {
            self.unary($unary_op)
        })*
        $(pub fn $binary(self, other: impl Operand<'t>) -> Self {
            self.binary($binary_op, other)
        })*
    };
}

impl<'t> Term<'t> {
    pub fn unary(self, op: UnaryOp) -> Self {
        self.terms().make(Node::Unary(op, self))
    }

    pub fn binary(self, op: BinaryOp, other: impl Operand<'t>) -> Self {
        self.terms()
            .make(Node::Binary(op, self, other.into_term(self.terms())))
    }

    /// `if self { a } else { b }`.
    pub fn select(self, a: impl Operand<'t>, b: impl Operand<'t>) -> Self {
        let terms = self.terms();
        terms.make(Node::Select(self, a.into_term(terms), b.into_term(terms)))
    }

    pub fn fold(self, op: BinaryOp, index: Index<'t>) -> Self {
        self.terms().make(Node::Fold(op, index, self))
    }

    /// Whether this condition holds for some value of `index`.
    pub fn for_some(self, index: Index<'t>) -> Self {
        self.terms().constant(0.0).less(self.fold(Add, index))
    }

    /// ln(eᵃ + eᵇ).
    pub fn log_add_exp(self, other: Self) -> Self {
        let sum = self.binary(Max, other) + (-(self - other).unary(Abs)).softplus();
        self.equals(other)
            .select(self + std::f64::consts::LN_2, sum)
    }

    pub fn square(self) -> Self {
        self * self
    }

    methods! {
        exp Exp ln Ln ln_1p Ln1p ln_1m Ln1m sqrt Sqrt softplus Softplus logistic Logistic
        ln_gamma LnGamma is_number IsNumber;
        weigh Weigh less Less at_most LessEqual equals Equal differs NotEqual
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident $op:ident),*) => {$(
        impl<'t, R: Operand<'t>> ops::$trait<R> for Term<'t> {
            type Output = Self;

            fn $method(self, right: R) -> Self {
                self.binary($op, right)
            }
        }

        impl<'t> ops::$trait<Term<'t>> for f64 {
            type Output = Term<'t>;

            fn $method(self, right: Term<'t>) -> Term<'t> {
                right.terms().constant(self).binary($op, right)
            }
        }
    )*};
}

operators!(Add add Add, Sub sub Sub, Mul mul Mul, Div div Div, BitAnd bitand And, BitOr bitor Or);

impl ops::Neg for Term<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        self.unary(Neg)
    }
}

impl ops::Not for Term<'_> {
    type Output = Self;

    fn not(self) -> Self {
        self.unary(Not)
    }
}

impl<'t> Terms<'t> {
    /// A simpler term that equals `node`, if there is one.
    pub(super) fn simplify(&'t self, node: &Node<'t>) -> Option<Term<'t>> {
        let constant = |value: f64| Some(self.constant(value));
        match *node {
            Node::Constant(_) | Node::Index(_) => None,
            Node::Load(array, ref indices) => self.load_constant(array, indices),
            Node::Unary(op, x) => match (x.value(), node.range().point()) {
                (Some(x), _) => constant(op.apply(x)),
                (_, Some(truth)) if op == IsNumber => constant(truth),
                _ => unary(op, x),
            },
            Node::Binary(op, a, b) => match (a.value(), b.value()) {
                (Some(a), Some(b)) => constant(op.apply(a, b)),
                _ if matches!(op, Less | LessEqual | Equal | NotEqual) => {
                    match node.range().point() {
                        Some(truth) => constant(truth),
                        None => comparison(op, a, b),
                    }
                }
                _ => binary(op, a, b),
            },
            Node::Select(condition, a, b) => match *condition.node() {
                Node::Constant(_) => Some(if condition.is(0.0) { b } else { a }),
                _ if a == b => Some(a),
                Node::Unary(Not, opposite) => Some(opposite.select(b, a)),
                // One softplus serves both outcomes of a logistic regression.
                _ => match (a.node(), b.node()) {
                    (&Node::Unary(op @ (Neg | Softplus), a), &Node::Unary(same, b))
                        if op == same =>
                    {
                        Some(condition.select(a, b).unary(op))
                    }
                    _ => None,
                },
            },
            Node::Fold(Add, index, body) => sum(index, body),
            Node::Part(call, offset) => self.tabulated(call, offset),
            Node::Fold(..) | Node::Pack(..) | Node::Apply(..) => None,
        }
    }

    /// An index out of range gives NaN here; the binder's checks report it where it is live.
    fn load_constant(&'t self, array: Array<'t>, indices: &[Term<'t>]) -> Option<Term<'t>> {
        if array.len() == 0 {
            return Some(self.constant(0.0));
        }
        let Contents::Constant(values) = &array.contents else {
            return None;
        };
        let offset = array.offset(self, indices).value()?;
        let value = values.get(offset as usize).filter(|_| offset >= 0.0);
        Some(self.constant(value.copied().unwrap_or(f64::NAN)))
    }
}

fn unary(op: UnaryOp, x: Term<'_>) -> Option<Term<'_>> {
    let non_negative = |term: Term<'_>| term.range().is_non_negative();
    Some(match (op, x.node()) {
        (ToReal, _) => x,
        (Abs, _) if non_negative(x) => x,
        (Abs, &Node::Unary(Neg | Abs, a)) => a.unary(Abs),
        (Floor | Ceil | Round | Trunc, _) if x.range().whole => x,
        (Logit, _) => x.ln() - x.ln_1m(),
        (Neg, &Node::Unary(Neg, a)) | (Not, &Node::Unary(Not, a)) => a,
        (Neg, &Node::Binary(Sub, a, b)) => b - a,
        (Ln | Ln1m | IsNumber, &Node::Select(condition, a, b)) => {
            condition.select(a.unary(op), b.unary(op))
        }

        (Exp, &Node::Unary(Ln, a)) if non_negative(a) => a,
        (Ln, &Node::Unary(Exp, a)) => a,
        (Ln, &Node::Unary(Sqrt, a)) => 0.5 * a.ln(),
        (Ln, &Node::Unary(Logistic, a)) => -(-a).softplus(),
        (Ln, &Node::Binary(Sub, one, a)) if one.is(1.0) => a.ln_1m(),
        (Ln, &Node::Binary(Mul, a, b)) if non_negative(a) && non_negative(b) => a.ln() + b.ln(),
        (Ln, &Node::Binary(Div, a, b)) if non_negative(a) && non_negative(b) => a.ln() - b.ln(),
        (Ln, &Node::Binary(Pow, a, b)) if non_negative(a) => b.weigh(a.ln()),
        (Ln1m, &Node::Binary(Sub, one, a)) if one.is(1.0) => a.ln(),
        (Ln1m, &Node::Unary(Logistic, a)) => -a.softplus(),
        (Ln, &Node::Part(call, at)) => {
            let shares = broken_shares(call)?;
            let earlier = Tensor::vector(shares.length(), |j| {
                j.less(at).select(shares.get(&[j]).ln_1m(), 0.0)
            });
            at.less(shares.length()).select(shares.get(&[at]).ln(), 0.0) + earlier.sum()
        }
        (Ln, &Node::Unary(Phi, a)) => a.unary(LnPhi),
        (Ln1m, &Node::Unary(Phi, a)) => (-a).unary(LnPhi),
        (Ln, &Node::Fold(Mul, index, body)) if non_negative(body) => body.ln().fold(Add, index),
        // 1 − (1 − eˣ), as in the complementary log-log link.
        (Ln1m, &Node::Unary(Neg, a)) if matches!(a.node(), Node::Unary(ExpM1, _)) => {
            a.node().operands()[0]
        }
        (Ln1m, &Node::Unary(Exp, a)) => (-a.unary(ExpM1)).ln(),

        // Taken apart, so that a test of one operand does not seem to involve the other.
        (IsNumber, &Node::Unary(Neg, a)) => a.is_number(),
        (IsNumber, &Node::Binary(Add | Sub | Mul, a, b)) => a.is_number() & b.is_number(),
        (IsNumber, &Node::Binary(Div, a, b)) if b.range().is_finite() => {
            a.is_number() & b.differs(0.0)
        }
        (IsNumber, &Node::Fold(Add, index, body)) => !(!body.is_number()).for_some(index),
        _ => return None,
    })
}

fn binary<'t>(op: BinaryOp, a: Term<'t>, b: Term<'t>) -> Option<Term<'t>> {
    let zero = a.terms().constant(0.0);
    Some(match (op, a.node(), b.node()) {
        (Add | Or, ..) if a.is(0.0) => b,
        (Add | Sub | Or, ..) if b.is(0.0) => a,
        (Sub, ..) if a.is(0.0) => -b,
        (Sub, ..) if a == b && a.range().is_finite() => zero,
        (Add, _, &Node::Unary(Neg, b)) => a - b,
        (Add, &Node::Unary(Neg, a), _) => b - a,
        (Sub, _, &Node::Unary(Neg, b)) => a + b,
        (Sub, &Node::Constant(_), &Node::Binary(Sub, same, b)) if a == same => b,
        // Whole numbers add exactly, so (t − 1) + 1 is t, and (t + 3) − t is 3.
        (Add | Sub, &Node::Binary(inner @ (Add | Sub), x, step), _)
            if a.range().whole && x.range().whole && b.range().whole =>
        {
            match (step.value(), b.value()) {
                (Some(step), Some(b)) => shift(x, op.apply(inner.apply(0.0, step), b)),
                _ if op == Sub && x == b && x.range().is_finite() => zero.binary(inner, step),
                _ => return None,
            }
        }

        (Mul | Weigh | And, ..) if a.is(1.0) => b,
        (Mul | Weigh | Div | Pow | And, ..) if b.is(1.0) => a,
        (Weigh | And, ..) if a.is(0.0) => zero,
        (And, ..) if b.is(0.0) => zero,
        (Or, ..) if a.is(1.0) || b.is(1.0) => a.terms().constant(1.0),
        (And | Or, ..) if a == b => a,
        (And, _, &Node::Unary(Not, b)) if a.conjuncts().contains(&b) => zero,
        (Mul, ..) if a.is(0.0) && b.range().is_finite() => zero,
        (Mul | Weigh, ..) if b.is(0.0) && a.range().is_finite() => zero,
        (Mul, ..) if a.is(-1.0) => -b,
        (Weigh, ..) if !a.range().contains(0.0) => a * b,

        (Min | Max, ..) if a == b => a,
        (Min | Max, ..) if a.at_most(b).is(1.0) => {
            if op == Min {
                a
            } else {
                b
            }
        }
        (Min | Max, ..) if b.at_most(a).is(1.0) => {
            if op == Min {
                b
            } else {
                a
            }
        }

        (Pow, ..) if b.is(0.0) => a.terms().constant(1.0),
        (Pow, ..) if b.is(2.0) => a.square(),
        (Pow, ..) if b.is(0.5) => a.sqrt(),
        (Pow, ..) if b.is(-0.5) || b.is(-1.0) || b.is(-2.0) => 1.0 / a.binary(Pow, -b),
        (Div, _, &Node::Binary(Div, one, b)) if one.is(1.0) && b.range().is_positive() => a * b,
        // 1 / (1 + e⁻ˣ) and eˣ / (1 + eˣ), as people write the logistic function out.
        (Div, _, &Node::Binary(Add, one, odds)) if one.is(1.0) => match *odds.node() {
            Node::Unary(Exp, x) if a.is(1.0) => (-x).logistic(),
            Node::Unary(Exp, x) if a == odds => x.logistic(),
            _ => return None,
        },
        _ => return None,
    })
}

/// The shares from which a call breaks a stick, if it does so and they lie between 0 and 1.
fn broken_shares(call: Term<'_>) -> Option<Tensor<'_>> {
    match call.node() {
        Node::Apply(routine, operands)
            if routine.runs(&linear::STICKS) && routine.range.is_positive() =>
        {
            Some(Tensor::unpack(operands[0]))
        }
        _ => None,
    }
}

fn shift(x: Term<'_>, step: f64) -> Term<'_> {
    if step < 0.0 { x - -step } else { x + step }
}

/// Moves a comparison with a constant into the branches of a condition, if that settles one.
fn comparison<'t>(op: BinaryOp, a: Term<'t>, b: Term<'t>) -> Option<Term<'t>> {
    let (condition, then, otherwise) = match (a.node(), b.node()) {
        _ if a == b && !a.range().nan => return Some(a.terms().constant(op.apply(0.0, 0.0))),
        (&Node::Select(c, x, y), Node::Constant(_)) => (c, x.binary(op, b), y.binary(op, b)),
        (Node::Constant(_), &Node::Select(c, x, y)) => (c, a.binary(op, x), a.binary(op, y)),
        _ => return None,
    };
    (then.value().is_some() || otherwise.value().is_some())
        .then(|| condition.select(then, otherwise))
}

fn sum<'t>(index: Index<'t>, body: Term<'t>) -> Option<Term<'t>> {
    let count = index.end() - index.start();
    Some(match body.node() {
        _ if !body.mentions(index) => match count.range().is_non_negative() {
            true => count.weigh(body),
            false => count.binary(Max, 0.0).weigh(body),
        },
        &Node::Select(condition, a, b) if !condition.mentions(index) => {
            condition.select(a.fold(Add, index), b.fold(Add, index))
        }
        &Node::Part(call, at) if at == index.term() && !call.mentions(index) => {
            let all = index.start().is(0.0) && index.end() == broken_shares(call)?.length() + 1.0;
            all.then(|| body.terms().constant(1.0))?
        }
        Node::Load(array, indices) => {
            let (last, row) = indices.split_last()?;
            let whole_row = *last == index.term()
                && index.start().is(0.0)
                && index.end() == array.length(body.terms(), row)
                && !row.iter().any(|outer| outer.mentions(index));
            let simplex = array.structure() == Structure::Simplex;
            (whole_row && simplex).then(|| body.terms().constant(1.0))?
        }
        _ => return None,
    })
}
