//! Typed handles, which name a variable from outside its model.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;

use super::Path;
use crate::numeric::Kind;

/// A variable of the model `M`, or a row or element of one. `S` is its shape: `f64`, `i64`, `bool`,
/// or `Vec`s of those.
///
/// `model!` makes one for each variable, as a constant: `Coal::early`, `Pumps::theta`.
pub struct Handle<M, S> {
    name: Cow<'static, str>,
    indices: Vec<usize>,
    marker: PhantomData<fn() -> (M, S)>,
}

impl<M, S> Handle<M, S> {
    #[doc(hidden)]
    pub const fn new(name: &'static str) -> Self {
        Self {
            name: Cow::Borrowed(name),
            indices: Vec::new(),
            marker: PhantomData,
        }
    }

    /// The element or row at `index`, counting from 0.
    pub fn at<Item>(&self, index: usize) -> Handle<M, Item>
    where
        S: Shape<Item = Item>,
    {
        let indices = self.indices.iter().copied().chain([index]).collect();
        Handle {
            name: self.name.clone(),
            indices,
            marker: PhantomData,
        }
    }

    pub(crate) fn to_path(&self) -> Path {
        Path {
            name: self.name.to_string(),
            indices: self.indices.clone(),
        }
    }
}

/// The shape of a [`Handle`] to a part, which is the model `P` inside another.
#[derive(Debug)]
pub struct Part<P>(PhantomData<fn() -> P>);

impl<M, S> Handle<M, S> {
    /// The variable or inner part of this part that `inner` names: `Main::school.of(Effects::b)`.
    ///
    /// An `observed` field has no place under the prefix: use the handle of the variable that it is given.
    pub fn of<Of, Inner>(&self, inner: Handle<Of, Inner>) -> Handle<M, Inner>
    where
        S: PartShape,
        Of: SameModel<S::Model>,
    {
        Handle {
            name: format!("{}.{}", self.name, inner.name).into(),
            indices: [&self.indices[..], &inner.indices].concat(),
            marker: PhantomData,
        }
    }
}

/// The shape of a handle to one part.
#[diagnostic::on_unimplemented(
    message = "this handle is a `{Self}`, where one part is needed",
    label = "for a part in a plate, write `.at(i)` first"
)]
pub trait PartShape {
    /// The part's own model.
    type Model;
}

impl<P> PartShape for Part<P> {
    type Model = P;
}

impl<M, S> Clone for Handle<M, S> {
    fn clone(&self) -> Self {
        Self {
            name: self.name.clone(),
            indices: self.indices.clone(),
            marker: PhantomData,
        }
    }
}

impl<M, S> fmt::Display for Handle<M, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_path().fmt(f)
    }
}

impl<M, S> fmt::Debug for Handle<M, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// The shape of a handle that can be indexed.
#[diagnostic::on_unimplemented(
    message = "this handle is a single `{Self}`, which has no elements",
    label = "one `.at(..)` too many",
    note = "remove this `.at(..)`"
)]
pub trait Shape {
    /// The shape of its rows or elements.
    type Item;
}

impl<S> Shape for Vec<S> {
    type Item = S;
}

/// The type of one draw of one element: `f64`, `i64` or `bool`.
#[diagnostic::on_unimplemented(
    message = "this handle is a whole array, a `{Self}`, where one element is needed",
    label = "add `.at(i)`, once for each index"
)]
pub trait Scalar: Copy {
    #[doc(hidden)]
    const KIND: Kind;

    #[doc(hidden)]
    fn from_f64(x: f64) -> Self;
}

impl Scalar for f64 {
    const KIND: Kind = Kind::Real;

    fn from_f64(x: f64) -> Self {
        x
    }
}

impl Scalar for i64 {
    const KIND: Kind = Kind::Integer;

    fn from_f64(x: f64) -> Self {
        x as i64
    }
}

impl Scalar for bool {
    const KIND: Kind = Kind::Bool;

    fn from_f64(x: f64) -> Self {
        x != 0.0
    }
}

/// Holds when a handle's model is `M`.
#[diagnostic::on_unimplemented(
    message = "this handle belongs to the model `{Self}`, not to `{M}`",
    label = "use a handle of `{M}`"
)]
pub trait SameModel<M> {}

impl<M> SameModel<M> for M {}
