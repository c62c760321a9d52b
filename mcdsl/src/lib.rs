//! A probabilistic modelling language inside Rust.
//!
//! Write a model in a [`model!`] block, with the distributions of [`dist`]. Run it by one of the
//! [`Strategies`], which derives its sampler, and read the [`Fit`].
//!
//! # Stability
//!
//! A program that uses what is documented here, and the syntax of `model!`, keeps working in every later release.
//! Hidden items are no part of that, so implement no trait that has one. The wording of plans, summaries and errors may
//! change, and so may the draws that a seed gives.
//!
//! # Features
//!
//! | Feature | Default | Gives |
//! |---|---|---|
//! | `progress` | Yes | Progress bars on a terminal. |
//! | `mpi` | No | Runs over several machines. It needs an MPI library and libclang. |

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

// The crates whose types appear in the interface. These versions stay; support for a later one comes beside them.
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
    pub use mcdsl_runtime::closures::{
        Chains, Estimate, Estimator, MarkovChain, Move, Particles, Sequential, estimate,
        importance, markov_chain, sequential,
    };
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
