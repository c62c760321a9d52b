//! The functions of whole arrays: reductions and matrix algebra.

use super::{Expr, IndexName, Node};
use crate::numeric::{Kind, Type};

macro_rules! array_functions {
    ($($(#[$doc:meta])* $name:ident($($other:ident)?) $variant:ident takes $takes:literal,)*) => {
        /// A function of whole arrays.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum ArrayFunction {
            $($(#[$doc])* $variant,)*
        }

        impl ArrayFunction {
            /// The name of its method.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => stringify!($name),)*
                }
            }

            /// The words that complete "… takes".
            pub const fn takes(self) -> &'static str {
                match self {
                    $(Self::$variant => $takes,)*
                }
            }
        }

        /// The functions of whole arrays. A matrix is an array of rows.
        impl Expr {
            $($(#[$doc])*
            pub fn $name(&self $(, $other: impl Into<Self>)?) -> Self {
                Self::new(Node::Function(ArrayFunction::$variant, vec![self.clone() $(, $other.into())?]))
            })*
        }
    };
}

array_functions! {
    /// The product of all the elements.
    product() Product takes "an array",
    /// The least element: `min(x)` in a model.
    minimum() Minimum takes "an array",
    /// The greatest element: `max(x)` in a model.
    maximum() Maximum takes "an array",
    /// The sample variance of the elements, with n − 1 in the denominator.
    variance() Variance takes "an array",
    /// The square root of [`variance`](Expr::variance).
    sd() Sd takes "an array",
    /// The Euclidean length of all the elements.
    norm() Norm takes "an array",
    /// ln Σ eˣ over the elements, which does not overflow.
    log_sum_exp() LogSumExp takes "an array",
    /// Whether any element holds.
    any() Any takes "an array of `bool`s",
    /// Whether every element holds.
    all() All takes "an array of `bool`s",
    /// The running sums of a vector.
    cumsum() Cumsum takes "a vector",
    /// eˣ / Σ eˣ for each element of a vector.
    softmax() Softmax takes "a vector",
    /// A vector in ascending order.
    sort() Sort takes "a vector",
    /// The K + 1 weights from K shares v: vₖ Π (1 − vⱼ) over j < k, and then what is left.
    stick_breaking() StickBreaking takes "a vector",
    /// The product of two matrices, or of a matrix and a vector in either order.
    matmul(other) Matmul takes "two matrices, or a matrix and a vector",
    /// The matrix with entries aⱼ bₖ.
    outer(other) Outer takes "two vectors",
    /// A matrix with its rows as columns.
    transpose() Transpose takes "a matrix",
    /// The diagonal of a square matrix, or the matrix with a vector as its diagonal.
    diagonal() Diagonal takes "a vector or a matrix",
    /// The identity matrix of this side.
    identity() Identity takes "one integer",
    /// The sum of the diagonal of a square matrix.
    trace() Trace takes "a matrix",
    /// The inverse of a square matrix; NaN if it is singular.
    inverse() Inverse takes "a matrix",
    /// The vector or matrix x with `self.matmul(x)` = `other`; NaN if `self` is singular.
    solve(other) Solve takes "a matrix, and a vector or a matrix",
    /// The lower triangular L with L Lᵀ = `self`; NaN unless that is symmetric and positive definite.
    cholesky() Cholesky takes "a matrix",
    /// The determinant of a square matrix.
    det() Det takes "a matrix",
    /// The logarithm of the absolute value of [`det`](Expr::det).
    ln_det() LnDet takes "a matrix",
    /// The matrix of distances from each point to each of the `other` points, which are numbers or rows.
    distances(other) Distances takes "two vectors, or two matrices with a point in each row",
    /// A square matrix with a number, or the elements of a vector, added to its diagonal.
    add_diagonal(other) AddDiagonal takes "a matrix, and a number or a vector",
}

impl ArrayFunction {
    /// The type of its result, if the operands suit it.
    pub const fn result(self, operands: &[Type]) -> Option<Type> {
        use ArrayFunction::*;
        let (a, b) = (operands[0], operands[operands.len() - 1]);
        let number = a.kind.join(b.kind).join(Kind::Integer);
        let (kind, rank) = match (self, a.rank, b.rank) {
            (Product | Minimum | Maximum, 1.., _) => (number, 0),
            (Variance | Sd | Norm | LogSumExp, 1.., _) => (Kind::Real, 0),
            (Any | All, 1.., _) if matches!(a.kind, Kind::Bool) => (Kind::Bool, 0),
            (Cumsum | Sort, 1, _) => (number, 1),
            (Softmax | StickBreaking, 1, _) => (Kind::Real, 1),
            (Matmul, 2, 1..=2) | (Matmul, 1, 2) => (number, a.rank + b.rank - 2),
            (Outer, 1, 1) => (number, 2),
            (Distances, 1, 1) | (Distances, 2, 2) => (Kind::Real, 2),
            (AddDiagonal, 2, 0..=1) => (number, 2),
            (Transpose, 2, _) => (a.kind, 2),
            (Diagonal, 1..=2, _) => (a.kind, 3 - a.rank),
            (Identity, 0, _) if !matches!(a.kind, Kind::Real) => (Kind::Real, 2),
            (Trace, 2, _) => (number, 0),
            (Inverse | Cholesky, 2, _) | (Solve, 2, 1..=2) => (Kind::Real, b.rank),
            (Det | LnDet, 2, _) => (Kind::Real, 0),
            _ => return None,
        };
        Some(Type { kind, rank })
    }
}

impl Expr {
    /// `array(start..end, |index| item)`: an array with an item for each value of the index.
    pub fn array_over(
        index: &str,
        start: impl Into<Self>,
        end: impl Into<Self>,
        item: impl FnOnce(Self) -> Self,
    ) -> Self {
        let index = IndexName(index.into());
        let item = item(Self::new(Node::Index(index.clone())));
        Self::new(Node::Generate(index, start.into(), end.into(), item))
    }

    /// `ode(initial, start, times, |time, state| rates)`: the state at each of the `times`, which ascend from
    /// `start`, where it is `initial`. The `rates` are its derivatives by the time, and have its shape.
    pub fn ode(
        initial: impl Into<Self>,
        start: impl Into<Self>,
        times: impl Into<Self>,
        rates: impl FnOnce(Self, Self) -> Self,
    ) -> Self {
        let names = ["time", "state"].map(|name| IndexName(name.into()));
        let [time, state] = names.clone().map(|name| Self::new(Node::Index(name)));
        let operands = [
            initial.into(),
            start.into(),
            times.into(),
            rates(time, state),
        ];
        Self::new(Node::Ode(names, operands))
    }

    /// The same array, with a check that an axis has this length wherever it is used.
    pub(super) fn with_length(&self, axis: usize, length: impl Into<Self>) -> Self {
        Self::new(Node::WithLength(self.clone(), axis, length.into()))
    }
}
