//! A probabilistic modelling language inside Rust.
//!
//! Write a model in a [`model!`] block, with the distributions of [`dist`]. Run it by one of the
//! [`Strategies`], which derives its sampler, and read the [`Fit`].

mod bif;
mod check;
mod data;
pub mod finite;
mod language;
#[cfg(doctest)]
mod manual;
#[cfg(feature = "mpi")]
pub mod mpi;
pub mod variates;

#[doc(hidden)]
pub mod __private {
    pub use crate::check::*;
    pub use crate::data::{Declared, Field, FromData, Values};
}

pub use bif::BayesNet;
pub use data::{FromData, Reader, ToField};
pub use mcdsl_runtime::criticism::{
    Calibration, Comparison, Elpd, LogLikelihood, Pointwise, Predictive, Ranked,
};
pub use mcdsl_runtime::error::{Error, ErrorKind};
pub use mcdsl_runtime::export::{Plot, PlotKind};
pub use mcdsl_runtime::fit::{
    Fit, LogEvidence, Marginal, MetricKind, Mode, Running, Summary, Trajectories, Warning,
    WarningKind,
};
pub use mcdsl_runtime::graph::{Graph, Nodes};
pub use mcdsl_runtime::plan::{Kernel, Plan, Rule};
pub use mcdsl_runtime::run::{
    Approximation, Cancel, Cluster, Exact, Forward, Markov, Progress, Rejection, Scan, Smc,
    Strategies,
};
pub use mcdsl_runtime::spec::{AsModel, Handle, Labelled, Model, Part};

// The crates whose types appear in `finite` and `variates`, at the versions used there.
pub use {nalgebra, rand, rand_distr};

/// The distributions, with their parameters and densities.
pub mod dist {
    pub use mcdsl_runtime::dist::all::*;
}

/// What a distribution, a proposal or a kernel of your own is made from.
pub mod custom {
    pub use mcdsl_runtime::dist::{Domain, Parameter, Random, Univariate};
    pub use mcdsl_runtime::method::Dual;
    pub use mcdsl_runtime::plan::{Context, State};
}

/// Estimates, importance sampling, sequential Monte Carlo and Markov chains on plain closures, with no model.
pub mod monte_carlo {
    pub use mcdsl_runtime::closures::*;
}

/// The builder that `model!` calls, for models made at run time.
pub mod build {
    pub use mcdsl_runtime::spec::{Data, Dist, Expr, Spec};
}

/// Everything that a program with a `model!` block needs.
pub mod prelude {
    pub use crate::dist::*;
    pub use crate::model;
    pub use crate::{
        BayesNet, Comparison, Fit, FromData, Kernel, Model, PlotKind, Rule, Strategies, ToField,
    };
}
