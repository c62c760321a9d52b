//! Scalar arithmetic: the types of values, the operators, intervals and random variates.

mod adjoint;
pub(crate) mod batches;
pub(crate) mod differences;
pub(crate) mod distances;
mod elementary;
mod generator;
mod in_place;
pub(crate) mod incomplete;
mod interval;
mod kind;
pub(crate) mod linear;
pub(crate) mod memory;
pub(crate) mod normal;
pub(crate) mod ode;
mod ops;
pub(crate) mod pages;
pub(crate) mod quadrature;
pub(crate) mod routine;
mod sorting;
pub(crate) mod sparse;
pub(crate) mod special;
pub(crate) mod tails;
pub(crate) mod threads;
pub(crate) mod urn;
pub(crate) mod variate;
pub(crate) mod vector;

pub(crate) use elementary::{exp, exp_each, ln, ln_1p, log_sum_exp, logistic, softplus};
pub(crate) use generator::Rng;
pub(crate) use interval::Interval;
pub use kind::{Kind, Type};
pub use ops::{BinaryOp, UnaryOp};
pub(crate) use routine::{ArgumentBuffer, Arguments, Provenance, Pull, Routine};
pub(crate) use sorting::Arrange;
pub(crate) use tails::Tails;
pub(crate) use variate::Point;

/// The largest integer up to which an `f64` holds every integer.
pub(crate) const MAX_INTEGER: f64 = (1u64 << 53) as f64;

/// A number as a message shows it: exactly, and with an exponent only when it is huge or tiny.
pub(crate) fn show(x: f64) -> String {
    if x == 0.0 {
        "0".into()
    } else if (1e-4..1e16).contains(&x.abs()) {
        format!("{x}")
    } else {
        format!("{x:e}")
    }
}
