//! Users' values, flattened to one array of `f64`.

use std::sync::Arc;

use nalgebra::{Const, Dim, Dyn, Matrix, RawStorage, Scalar};

use super::ragged::Lengths;
use crate::numeric::{Kind, MAX_INTEGER, Type};

/// Whether an integer of this magnitude lies beyond those that an `f64` holds exactly.
fn is_inexact(magnitude: impl TryInto<u64>) -> bool {
    !magnitude
        .try_into()
        .is_ok_and(|magnitude| magnitude <= MAX_INTEGER as u64)
}

/// A value that a model can take as data: `f64`, `bool`, a primitive integer, an `Option` of one,
/// or vectors, slices and arrays of those, nested to any depth, or nalgebra's vectors and matrices.
#[diagnostic::on_unimplemented(
    message = "a model cannot hold a `{Self}`",
    note = "use `f64`, `bool`, a primitive integer, or an array of them"
)]
pub trait Data {
    #[doc(hidden)]
    const TYPE: Type;

    #[doc(hidden)]
    fn flatten(&self, into: &mut Flattener<'_>);
}

/// An array in row-major order.
#[derive(Clone, Debug)]
pub struct Table {
    /// The kind of its elements.
    pub kind: Kind,
    /// By axis.
    pub(crate) rows: Vec<Lengths>,
    /// The length of the first row along each axis; `None` below an empty one, where the data do not tell.
    pub lengths: Vec<Option<usize>>,
    /// The elements. NaN stands for `None`.
    pub values: Arc<[f64]>,
    /// The first value that a model cannot hold, if any.
    pub(crate) flaw: Option<(Vec<usize>, Flaw)>,
}

/// What is wrong at some position of the data.
#[derive(Clone, Debug)]
pub(crate) enum Flaw {
    NotANumber,
    Inexact(String),
    Ragged { length: usize, expected: usize },
}

impl Table {
    /// The length of every row along each axis, in order.
    pub fn row_lengths(&self) -> Vec<Vec<usize>> {
        self.rows.iter().map(|own| own.iter().collect()).collect()
    }

    pub(crate) fn of<D: Data + ?Sized>(data: &D) -> Self {
        let flatten = |values: &mut [f64]| {
            let mut flat = Flattener {
                rows: vec![Lengths::default(); D::TYPE.rank],
                values,
                count: 0,
                position: Vec::new(),
                flaw: None,
            };
            data.flatten(&mut flat);
            (flat.count, flat.rows, flat.flaw)
        };
        // A first pass counts the elements, so that they are copied only once.
        let mut values: Arc<[f64]> = std::iter::repeat_n(0.0, flatten(&mut []).0).collect();
        let (_, rows, flaw) = flatten(Arc::make_mut(&mut values));
        Self {
            kind: D::TYPE.kind,
            lengths: rows.iter().map(|rows| rows.iter().next()).collect(),
            rows,
            values,
            flaw,
        }
    }
}

/// A [`Table`] being filled.
pub struct Flattener<'a> {
    rows: Vec<Lengths>,
    values: &'a mut [f64],
    count: usize,
    position: Vec<usize>,
    flaw: Option<(Vec<usize>, Flaw)>,
}

impl Flattener<'_> {
    #[inline]
    fn push(&mut self, value: f64) {
        if let Some(place) = self.values.get_mut(self.count) {
            *place = value;
        }
        self.count += 1;
    }

    fn report(&mut self, flaw: Flaw) {
        self.flaw
            .get_or_insert_with(|| (self.position.clone(), flaw));
    }
}

macro_rules! scalars {
    ($kind:ident: $($type:ty),* => |$x:ident, $into:ident| $check:expr) => {$(
        impl Data for $type {
            const TYPE: Type = Type::scalar(Kind::$kind);

            fn flatten(&self, $into: &mut Flattener<'_>) {
                let $x = *self;
                let value = $check;
                $into.push(value);
            }
        }

        impl Data for Option<$type> {
            const TYPE: Type = Type::scalar(Kind::$kind);

            fn flatten(&self, into: &mut Flattener<'_>) {
                match self {
                    Some(value) => value.flatten(into),
                    None => into.push(f64::NAN),
                }
            }
        }
    )*};
}

scalars!(Bool: bool => |x, into| f64::from(x));
scalars!(Real: f64, f32 => |x, into| {
    if x.is_nan() {
        into.report(Flaw::NotANumber);
    }
    x as f64
});
scalars!(Integer: i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize => |x, into| {
    if is_inexact(x.abs_diff(0)) {
        into.report(Flaw::Inexact(x.to_string()));
    }
    x as f64
});

impl<D: Data> Data for [D] {
    const TYPE: Type = D::TYPE.array();

    fn flatten(&self, into: &mut Flattener<'_>) {
        let axis = into.position.len();
        into.rows[axis].push(self.len());
        into.position.push(0);
        for item in self {
            item.flatten(into);
            into.position[axis] += 1;
        }
        into.position.pop();
    }
}

impl<D: Data> Data for Vec<D> {
    const TYPE: Type = D::TYPE.array();

    fn flatten(&self, into: &mut Flattener<'_>) {
        self.as_slice().flatten(into);
    }
}

impl<D: Data, const N: usize> Data for [D; N] {
    const TYPE: Type = D::TYPE.array();

    fn flatten(&self, into: &mut Flattener<'_>) {
        self.as_slice().flatten(into);
    }
}

/// A vector if it has one row or one column by its type, and otherwise an array of its rows.
impl<D: Data + Scalar, R: Extent, C: Extent, S: RawStorage<D, R, C>> Data for Matrix<D, R, C, S> {
    const TYPE: Type = if R::IS_ONE || C::IS_ONE {
        D::TYPE.array()
    } else {
        D::TYPE.array().array()
    };

    fn flatten(&self, into: &mut Flattener<'_>) {
        let row = |row: usize| Vec::from_iter((0..self.ncols()).map(|column| &self[(row, column)]));
        match R::IS_ONE || C::IS_ONE {
            true => Vec::from_iter(self.iter()).flatten(into),
            false => Vec::from_iter((0..self.nrows()).map(row)).flatten(into),
        }
    }
}

/// The number of rows or columns of a matrix, as its type gives it.
pub trait Extent: Dim {
    const IS_ONE: bool = false;
}

impl Extent for Dyn {}

impl<const N: usize> Extent for Const<N> {
    const IS_ONE: bool = N == 1;
}

impl<D: Data + ?Sized> Data for &D {
    const TYPE: Type = D::TYPE;

    fn flatten(&self, into: &mut Flattener<'_>) {
        (**self).flatten(into);
    }
}
