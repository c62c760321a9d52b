//! What a method takes where it needs variables of a model, or a value for one.

use super::{Handle, SameModel, Spelling};

/// A variable, row or element of the model `M`: a [`Handle`], or a name such as `"theta[3]"`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` does not name a variable of `{M}`",
    label = "use a handle of `{M}`, or a name in quotes"
)]
pub trait VariableOf<M> {
    #[doc(hidden)]
    fn spelling(&self) -> Spelling<'_>;
}

impl<M, Of: SameModel<M>, S> VariableOf<M> for Handle<Of, S> {
    fn spelling(&self) -> Spelling<'_> {
        Spelling::Handle(self.to_path())
    }
}

impl<M> VariableOf<M> for str {
    fn spelling(&self) -> Spelling<'_> {
        Spelling::Text(self)
    }
}

impl<M> VariableOf<M> for String {
    fn spelling(&self) -> Spelling<'_> {
        Spelling::Text(self)
    }
}

impl<M, V: VariableOf<M> + ?Sized> VariableOf<M> for &V {
    fn spelling(&self) -> Spelling<'_> {
        (**self).spelling()
    }
}

/// Holds when `Self` can be the value of the variable `V`: it has the same rank, and its elements
/// convert silently. A name takes any value, which is checked when the model is bound.
#[diagnostic::on_unimplemented(
    message = "a `{Self}` cannot be the value of a `{V}`",
    label = "give a value of the variable's own type and rank"
)]
pub trait ValueOf<V> {}

impl<T: Fills<S>, M, S> ValueOf<Handle<M, S>> for T {}
impl<T: Fills<S>, M, S> ValueOf<&Handle<M, S>> for T {}
impl<T> ValueOf<&str> for T {}
impl<T> ValueOf<String> for T {}
impl<T> ValueOf<&String> for T {}

/// Holds when `Self` converts silently to the shape `S`.
pub trait Fills<S> {}

macro_rules! fills {
    ($shape:ty: $($type:ty),*) => {$(impl Fills<$shape> for $type {})*};
}

fills!(bool: bool);
fills!(i64: i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize);
fills!(f64: f64, f32, i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize);
impl<S, T: Fills<S>> Fills<Vec<S>> for Vec<T> {}
impl<S, T: Fills<S>> Fills<Vec<S>> for [T] {}
impl<S, T: Fills<S>, const N: usize> Fills<Vec<S>> for [T; N] {}
impl<S, T: Fills<S> + ?Sized> Fills<S> for &T {}

/// One or more variables of the model `M`: a handle or a name, or a tuple, array or `Vec` of them.
#[diagnostic::on_unimplemented(
    message = "`{Self}` does not name variables of `{M}`",
    label = "use a handle of `{M}`, a name in quotes, or a tuple of those"
)]
pub trait Selection<M> {
    #[doc(hidden)]
    fn spellings(&self) -> Vec<Spelling<'_>>;
}

impl<M, Of: SameModel<M>, S> Selection<M> for Handle<Of, S> {
    fn spellings(&self) -> Vec<Spelling<'_>> {
        vec![Spelling::Handle(self.to_path())]
    }
}

impl<M> Selection<M> for str {
    fn spellings(&self) -> Vec<Spelling<'_>> {
        vec![Spelling::Text(self)]
    }
}

impl<M> Selection<M> for String {
    fn spellings(&self) -> Vec<Spelling<'_>> {
        vec![Spelling::Text(self)]
    }
}

impl<M, V: Selection<M> + ?Sized> Selection<M> for &V {
    fn spellings(&self) -> Vec<Spelling<'_>> {
        (**self).spellings()
    }
}

impl<M, V: VariableOf<M>> Selection<M> for [V] {
    fn spellings(&self) -> Vec<Spelling<'_>> {
        self.iter().map(V::spelling).collect()
    }
}

impl<M, V: VariableOf<M>, const N: usize> Selection<M> for [V; N] {
    fn spellings(&self) -> Vec<Spelling<'_>> {
        self.as_slice().spellings()
    }
}

impl<M, V: VariableOf<M>> Selection<M> for Vec<V> {
    fn spellings(&self) -> Vec<Spelling<'_>> {
        self.as_slice().spellings()
    }
}

macro_rules! tuples {
    () => {};
    ($first:ident $first_value:ident $($type:ident $value:ident)*) => {
        impl<M, $first: VariableOf<M>, $($type: VariableOf<M>),*> Selection<M> for ($first, $($type),*) {
            fn spellings(&self) -> Vec<Spelling<'_>> {
                let ($first_value, $($value),*) = self;
                vec![$first_value.spelling(), $($value.spelling()),*]
            }
        }
        tuples!($($type $value)*);
    };
}

tuples!(A a B b C c D d E e F f G g H h I i J j K k L l);
