//! Expressions: how they are made, indexed and combined by operators.

use std::collections::HashSet;
use std::ops;
use std::sync::Arc;

use super::{ArrayFunction, IndexName, Node};
use crate::numeric::{BinaryOp, Kind, UnaryOp};

/// An expression of a model: a scalar or an array.
///
/// Numbers, `bool`s and arrays of them convert to it, and it has Rust's arithmetic and logical
/// operators. A clone is cheap and shares the computation, which is all that `let` does in a model.
#[derive(Clone, Debug)]
pub struct Expr(pub(crate) Arc<Node>);

/// A sum that a loop has built is as deep as it is long, so its nodes are freed without recursion.
impl Drop for Expr {
    fn drop(&mut self) {
        let mut waiting = Vec::new();
        self.release(&mut waiting);
        while let Some(mut next) = waiting.pop() {
            next.release(&mut waiting);
        }
    }
}

impl Expr {
    /// Hands over its operands, if nothing else shares its node.
    fn release(&mut self, operands: &mut Vec<Self>) {
        if let Some(node) = Arc::get_mut(&mut self.0) {
            operands.extend(node.operands().into_iter().cloned());
            *node = Node::Literal(0.0, Kind::Real);
        }
    }

    pub(super) fn new(node: Node) -> Self {
        Self(Arc::new(node))
    }

    /// Visits each node under these expressions once, however often it is shared.
    pub(crate) fn walk(mut waiting: Vec<&Self>, mut visit: impl FnMut(&Node)) {
        let mut seen = HashSet::new();
        while let Some(Self(node)) = waiting.pop() {
            if seen.insert(Arc::as_ptr(node)) {
                visit(node);
                waiting.extend(node.operands());
            }
        }
    }

    /// The variable that it is a row or element of, by position, and the number of its indices.
    pub(super) fn root(&self) -> Option<(usize, usize)> {
        let (mut expr, mut depth) = (self, 0);
        loop {
            match &*expr.0 {
                Node::Variable(id) => return Some((id.position, depth)),
                Node::Element(array, _) => (expr, depth) = (array, depth + 1),
                Node::WithLength(array, ..) => expr = array,
                _ => return None,
            }
        }
    }

    /// The roots of the operands that it combines element by element.
    pub(crate) fn elementwise(&self) -> Vec<(usize, usize)> {
        let (mut found, mut waiting, mut seen) = (Vec::new(), vec![self], HashSet::new());
        while let Some(next) = waiting.pop() {
            match &*next.0 {
                _ if !seen.insert(Arc::as_ptr(&next.0)) => {}
                node @ (Node::Unary(..) | Node::Binary(..) | Node::If(..)) => {
                    waiting.extend(node.operands())
                }
                Node::Function(ArrayFunction::Cumsum | ArrayFunction::Matmul, operands) => {
                    waiting.extend(operands.first())
                }
                _ => found.extend(next.root()),
            }
        }
        found
    }

    pub(super) fn unary(&self, op: UnaryOp) -> Self {
        Self::new(Node::Unary(op, self.clone()))
    }

    pub(super) fn binary(&self, op: BinaryOp, right: impl Into<Self>) -> Self {
        Self::new(Node::Binary(op, self.clone(), right.into()))
    }

    /// `self[index]`: an element or a row. The index starts at 0 and may be latent.
    pub fn at(&self, index: impl Into<Self>) -> Self {
        Self::new(Node::Element(self.clone(), index.into()))
    }

    /// `self[start..end]`.
    pub fn slice(&self, start: impl Into<Self>, end: impl Into<Self>) -> Self {
        Self::new(Node::Slice(self.clone(), start.into(), end.into()))
    }

    /// `self.len()`: the length of an array's first axis.
    pub fn length(&self) -> Self {
        Self::new(Node::Length(self.clone()))
    }

    /// `if self { then } else { otherwise }`. Only the branch taken counts.
    pub fn if_else(&self, then: impl Into<Self>, otherwise: impl Into<Self>) -> Self {
        Self::new(Node::If(self.clone(), then.into(), otherwise.into()))
    }

    /// `[a, b, ..]`.
    pub fn array(items: impl IntoIterator<Item = impl Into<Self>>) -> Self {
        Self::new(Node::Array(items.into_iter().map(Into::into).collect()))
    }

    /// `[self; length]`.
    pub fn repeat(&self, length: impl Into<Self>) -> Self {
        Self::new(Node::Repeat(self.clone(), length.into()))
    }

    /// `sum(start..end, |index| body)`. An empty range gives 0.
    pub fn sum_over(
        index: &str,
        start: impl Into<Self>,
        end: impl Into<Self>,
        body: impl FnOnce(Self) -> Self,
    ) -> Self {
        let index = IndexName(index.into());
        let body = body(Self::new(Node::Index(index.clone())));
        Self::new(Node::Sum(index, start.into(), end.into(), body))
    }

    /// `self < other`.
    pub fn lt(&self, other: impl Into<Self>) -> Self {
        self.binary(BinaryOp::Less, other)
    }

    /// `self <= other`.
    pub fn le(&self, other: impl Into<Self>) -> Self {
        self.binary(BinaryOp::LessEqual, other)
    }

    /// `self > other`.
    pub fn gt(&self, other: impl Into<Self>) -> Self {
        other.into().lt(self)
    }

    /// `self >= other`.
    pub fn ge(&self, other: impl Into<Self>) -> Self {
        other.into().le(self)
    }

    /// `self == other`.
    pub fn equals(&self, other: impl Into<Self>) -> Self {
        self.binary(BinaryOp::Equal, other)
    }

    /// `self != other`.
    pub fn differs(&self, other: impl Into<Self>) -> Self {
        self.binary(BinaryOp::NotEqual, other)
    }
}

impl From<&Expr> for Expr {
    fn from(expr: &Expr) -> Self {
        expr.clone()
    }
}

impl From<bool> for Expr {
    fn from(x: bool) -> Self {
        Self::new(Node::Literal(x.into(), Kind::Bool))
    }
}

impl<T: Into<Expr>, const N: usize> From<[T; N]> for Expr {
    fn from(items: [T; N]) -> Self {
        Self::array(items)
    }
}

macro_rules! literals {
    ($kind:ident: $($type:ty),*) => {$(
        impl From<$type> for Expr {
            fn from(x: $type) -> Self {
                Self::new(Node::Literal(x as f64, Kind::$kind))
            }
        }
    )*};
}

literals!(Real: f64, f32);
literals!(Integer: i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize);

macro_rules! binary_operators {
    ($($trait:ident $method:ident $op:ident),*) => {$(
        impl<R: Into<Expr>> ops::$trait<R> for Expr {
            type Output = Expr;

            fn $method(self, right: R) -> Expr {
                self.binary(BinaryOp::$op, right)
            }
        }

        impl<R: Into<Expr>> ops::$trait<R> for &Expr {
            type Output = Expr;

            fn $method(self, right: R) -> Expr {
                self.binary(BinaryOp::$op, right)
            }
        }

        impl ops::$trait<Expr> for f64 {
            type Output = Expr;

            fn $method(self, right: Expr) -> Expr {
                Expr::from(self).binary(BinaryOp::$op, right)
            }
        }

        impl ops::$trait<&Expr> for f64 {
            type Output = Expr;

            fn $method(self, right: &Expr) -> Expr {
                Expr::from(self).binary(BinaryOp::$op, right)
            }
        }
    )*};
}

binary_operators!(
    Add add Add, Sub sub Sub, Mul mul Mul, Div div Div, Rem rem Rem,
    BitAnd bitand And, BitOr bitor Or, BitXor bitxor Xor
);

macro_rules! unary_operators {
    ($($trait:ident $method:ident),*) => {$(
        impl ops::$trait for Expr {
            type Output = Expr;

            fn $method(self) -> Expr {
                self.unary(UnaryOp::$trait)
            }
        }

        impl ops::$trait for &Expr {
            type Output = Expr;

            fn $method(self) -> Expr {
                self.unary(UnaryOp::$trait)
            }
        }
    )*};
}

unary_operators!(Neg neg, Not not);
