//! Calls of ordinary Rust functions from a model.

use std::cell::Cell;
use std::sync::Arc;

use super::{Expr, Node};
use crate::method::Dual;
use crate::numeric::{Arguments, Interval, Kind, Provenance, Pull, Routine, Type};

/// A Rust function with its types.
#[derive(Clone, Debug)]
pub struct Foreign {
    pub(crate) routine: Routine,
    /// Where the function has derivatives, but not by some parameter: a copying routine that has none, through
    /// which that argument passes. It keeps gradients away if, and only if, the argument is latent.
    pub(crate) barriers: Vec<Option<Routine>>,
    /// The type of each parameter.
    pub parameters: Vec<Type>,
    /// The type of its result.
    pub result: Type,
    /// The length of its result, if that is an array.
    pub length: usize,
}

/// A type that a Rust function can take from a model.
#[diagnostic::on_unimplemented(
    message = "a model cannot pass a `{Self}` to a function",
    note = "a function may take `f64`, `f32`, `bool`, primitive integers, `&[f64]`, `Dual` and `&[Dual]`"
)]
pub trait Input {
    #[doc(hidden)]
    const TYPE: Type;
    #[doc(hidden)]
    const IS_DUAL: bool = false;
    #[doc(hidden)]
    type Item<'a>;
    /// `None` if the value does not fit.
    #[doc(hidden)]
    fn get<'a>(operands: Operands<'a>, position: usize) -> Option<Self::Item<'a>>;
}

/// A type that a Rust function can give to a model.
#[diagnostic::on_unimplemented(
    message = "a model cannot take a `{Self}` from a function",
    note = "a function may return `f64`, `f32`, `bool`, a primitive integer, `[f64; N]`, `Dual` or `[Dual; N]`"
)]
pub trait Returned {
    #[doc(hidden)]
    const TYPE: Type;
    #[doc(hidden)]
    const LENGTH: usize = 1;
    #[doc(hidden)]
    const IS_DUAL: bool = false;
    #[doc(hidden)]
    fn append(self, to: &mut Vec<f64>);
    /// Its elements, if they carry derivatives.
    #[doc(hidden)]
    fn duals(&self) -> &[Dual] {
        &[]
    }
}

macro_rules! scalars {
    ($kind:ident: $($type:ty),* => |$x:ident| $get:expr, $give:expr) => {$(
        impl Input for $type {
            const TYPE: Type = Type::scalar(Kind::$kind);
            type Item<'a> = Self;

            fn get(operands: Operands<'_>, position: usize) -> Option<Self> {
                let $x = operands.plain.scalar(position);
                $get
            }
        }

        impl Returned for $type {
            const TYPE: Type = Type::scalar(Kind::$kind);

            fn append(self, to: &mut Vec<f64>) {
                let $x = self;
                to.push($give);
            }
        }
    )*};
}

scalars!(Bool: bool => |x| Some(x != 0.0), x.into());
scalars!(Real: f64, f32 => |x| Some(x as Self), x as f64);
scalars!(Integer: i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize => |x| Some(x as Self).filter(|&whole| whole as f64 == x), x as f64);

impl Input for &[f64] {
    const TYPE: Type = Type::scalar(Kind::Real).array();
    type Item<'a> = &'a [f64];

    fn get<'a>(operands: Operands<'a>, position: usize) -> Option<&'a [f64]> {
        Some(operands.plain.part(position))
    }
}

impl Input for Dual {
    const TYPE: Type = Type::scalar(Kind::Real);
    const IS_DUAL: bool = true;
    type Item<'a> = Self;

    fn get(operands: Operands<'_>, position: usize) -> Option<Self> {
        Some(operands.duals[operands.plain.span(position).start])
    }
}

impl Input for &[Dual] {
    const TYPE: Type = Type::scalar(Kind::Real).array();
    const IS_DUAL: bool = true;
    type Item<'a> = &'a [Dual];

    fn get<'a>(operands: Operands<'a>, position: usize) -> Option<&'a [Dual]> {
        Some(&operands.duals[operands.plain.span(position)])
    }
}

impl Returned for Dual {
    const TYPE: Type = Type::scalar(Kind::Real);
    const IS_DUAL: bool = true;

    fn append(self, to: &mut Vec<f64>) {
        to.push(self.value());
    }

    fn duals(&self) -> &[Dual] {
        std::slice::from_ref(self)
    }
}

impl<const N: usize> Returned for [Dual; N] {
    const TYPE: Type = Type::scalar(Kind::Real).array();
    const LENGTH: usize = N;
    const IS_DUAL: bool = true;

    fn append(self, to: &mut Vec<f64>) {
        to.extend(self.map(Dual::value));
    }

    fn duals(&self) -> &[Dual] {
        self
    }
}

impl<const N: usize> Returned for [f64; N] {
    const TYPE: Type = Type::scalar(Kind::Real).array();
    const LENGTH: usize = N;

    fn append(self, to: &mut Vec<f64>) {
        to.extend(self);
    }
}

/// A Rust function that a model can call. `Inputs` is the tuple of its parameters' types.
#[diagnostic::on_unimplemented(
    message = "a model cannot call this",
    label = "not a function of up to 12 numbers and slices",
    note = "a function may take `f64`, `f32`, `bool`, `Dual`, primitive integers, `&[f64]` and `&[Dual]`, and return one of those numbers, `[f64; N]` or `[Dual; N]`"
)]
pub trait Function<Inputs>: Send + Sync + 'static {
    #[doc(hidden)]
    const PARAMETERS: &'static [Type];
    /// Whether each parameter carries derivatives.
    #[doc(hidden)]
    const DUALS: &'static [bool];
    #[doc(hidden)]
    const RESULT: Type = <Self::Result as Returned>::TYPE;
    #[doc(hidden)]
    type Result: Returned;
    #[doc(hidden)]
    fn invoke(&self, operands: Operands<'_>) -> Option<Self::Result>;
}

/// The values for one call.
#[doc(hidden)]
#[derive(Clone, Copy)]
pub struct Operands<'a> {
    plain: Arguments<'a>,
    /// The same values in the same layout, if any parameter carries derivatives.
    duals: &'a [Dual],
}

/// Lends the values of the operands as constants that carry derivatives.
fn with_duals(arguments: Arguments<'_>, then: &mut dyn FnMut(&mut [Dual])) {
    thread_local! {
        static DUALS: Cell<Vec<Dual>> = const { Cell::new(Vec::new()) };
    }
    let mut duals = DUALS.take();
    duals.clear();
    duals.extend(arguments.values().iter().copied().map(Dual::from));
    then(&mut duals);
    DUALS.set(duals);
}

/// Calls the function once for each element whose slope is wanted, with that element as the one that moves.
fn pull<Inputs, F: Function<Inputs>>(function: &F, pull: Pull<'_>) {
    let plain = pull.arguments;
    let moves = |&position: &usize| F::DUALS[position] && pull.wanted[position];
    with_duals(plain, &mut |duals| {
        for offset in (0..F::DUALS.len())
            .filter(moves)
            .flat_map(|position| plain.span(position))
        {
            duals[offset].slope = 1.0;
            if let Some(result) = function.invoke(Operands { plain, duals }) {
                let pairs = result
                    .duals()
                    .iter()
                    .zip(pull.seeds)
                    .filter(|pair| *pair.1 != 0.0);
                pull.slopes[offset] = pairs.map(|(result, seed)| result.slope * seed).sum();
            }
            duals[offset].slope = 0.0;
        }
    });
}

fn barrier(function: &str, position: usize) -> Routine {
    Routine::new(
        format!("{function}::argument_{}", position + 1),
        Interval::ANY,
        Provenance::Cheap,
        |arguments, results| results.extend(arguments.part(0)),
    )
}

macro_rules! functions {
    ($($input:ident $position:literal)*) => {
        // The first bound lets the types be inferred; the second lets a slice have any lifetime.
        impl<F, R: Returned, $($input: Input),*> Function<(R, $($input,)*)> for F
        where
            F: Fn($($input),*) -> R + for<'a> Fn($($input::Item<'a>),*) -> R + Send + Sync + 'static,
        {
            const PARAMETERS: &'static [Type] = &[$($input::TYPE),*];
            const DUALS: &'static [bool] = &[$($input::IS_DUAL),*];
            type Result = R;

            fn invoke(&self, _operands: Operands<'_>) -> Option<R> {
                // A helper with only the second bound in scope, so that the call is not ambiguous.
                fn call<R, $($input),*>(f: impl Fn($($input),*) -> R, values: ($($input,)*)) -> R {
                    #[expect(non_snake_case, reason = "each value is named after its type")]
                    let ($($input,)*) = values;
                    f($($input),*)
                }
                Some(call(self, ($($input::get(_operands, $position)?,)*)))
            }
        }
    };
}

functions!(A 0);
functions!(A 0 B 1);
functions!(A 0 B 1 C 2);
functions!(A 0 B 1 C 2 D 3);
functions!(A 0 B 1 C 2 D 3 E 4);
functions!(A 0 B 1 C 2 D 3 E 4 G 5);
functions!(A 0 B 1 C 2 D 3 E 4 G 5 H 6);
functions!(A 0 B 1 C 2 D 3 E 4 G 5 H 6 I 7);
functions!(A 0 B 1 C 2 D 3 E 4 G 5 H 6 I 7 J 8);
functions!(A 0 B 1 C 2 D 3 E 4 G 5 H 6 I 7 J 8 K 9);
functions!(A 0 B 1 C 2 D 3 E 4 G 5 H 6 I 7 J 8 K 9 L 10);
functions!(A 0 B 1 C 2 D 3 E 4 G 5 H 6 I 7 J 8 K 9 L 10 M 11);

impl Expr {
    /// A call of a Rust function, which plans and errors refer to by `name`.
    ///
    /// The function must be pure. It is not called for a branch that is not taken. If an argument is
    /// NaN or does not fit its type, as −1 does not fit `usize`, it is not called and the result is NaN.
    /// If it returns `Dual`s, gradients pass through it to the parameters that are `Dual`s.
    pub fn call<Inputs, F: Function<Inputs>>(
        name: &str,
        function: F,
        arguments: impl IntoIterator<Item = impl Into<Self>>,
    ) -> Self {
        let (result, function) = (F::RESULT, Arc::new(function));
        let backwards = function.clone();
        let routine = Routine::new(
            name,
            Interval {
                nan: true,
                ..Interval::of_kind(result.kind)
            },
            Provenance::Foreign,
            move |plain, results| {
                let mut call = |duals: &mut [Dual]| {
                    if let Some(value) = function.invoke(Operands { plain, duals }) {
                        value.append(results);
                    }
                };
                match F::DUALS.contains(&true) {
                    true => with_duals(plain, &mut call),
                    false => call(&mut []),
                }
            },
        );
        let barriers = F::DUALS.iter().enumerate().map(|(position, &is_dual)| {
            (F::Result::IS_DUAL && !is_dual).then(|| barrier(name, position))
        });
        let foreign = Foreign {
            routine: match F::Result::IS_DUAL {
                true => routine.with_pullback(move |call| pull(&*backwards, call)),
                false => routine,
            },
            barriers: barriers.collect(),
            parameters: F::PARAMETERS.into(),
            result,
            length: F::Result::LENGTH,
        };
        Self::new(Node::Call(
            foreign,
            arguments.into_iter().map(Into::into).collect(),
        ))
    }
}
