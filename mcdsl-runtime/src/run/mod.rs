//! The strategies: their builders, and the loops that run them.
//!
//! Invariant: each chain and each block of particles has a random stream of its own, made from the
//! seed and its number, so the result does not depend on the number of threads.

mod audition;
#[cfg(feature = "progress")]
mod bars;
mod chains;
mod chart;
mod checkpoint;
mod cluster;
pub(crate) mod columns;
mod evidence;
mod exact;
mod extension;
mod extremes;
mod filter;
mod forward;
mod goal;
mod guides;
mod journey;
mod ladder;
mod laplace;
pub(crate) mod markov;
pub(crate) mod mishap;
mod options;
mod particles;
pub(crate) mod passes;
mod pilot;
mod population;
mod probe;
mod progress;
mod recording;
mod rejection;
mod resume;
mod room;
mod runner;
mod scan;
pub(crate) mod setup;
mod shard;
mod sharding;
mod smc;
mod spool;
mod start;
mod strategies;
mod summit;
mod tally;
mod tempering;
mod timeline;
mod track;
mod trial;
mod turns;

pub use cluster::{Cluster, Link};
pub use exact::Exact;
pub use forward::Forward;
pub use laplace::Approximation;
pub use markov::Markov;
pub(crate) use options::{Options, at_least_one, resolve};
pub use probe::{Probe, Site, conditionals, log_density, probe};
pub use progress::{Cancel, Progress};
pub use rejection::Rejection;
pub use scan::Scan;
pub use smc::Smc;
pub use strategies::Strategies;

use crate::error::{Error, ErrorKind};
use crate::graph::{Network, Origin, Visibility};
use crate::joint::{Joint, Role};
use crate::spec::Path;
use crate::tape::RowSet;

/// The variable that a path names, and the offsets that it covers.
pub(crate) fn locate(
    network: &Network<'_>,
    path: &Path,
) -> Result<(usize, std::ops::Range<usize>), Error> {
    let position = path.find(network.variables.iter().map(|variable| &*variable.name))?;
    let variable = &network.variables[position];
    if matches!(variable.origin, Origin::Data) || variable.visibility != Visibility::Named {
        let problem = format!("`{path}` is data, not a variable that the model reports");
        return Err(Error::new(
            ErrorKind::InvalidOption,
            problem,
            "name a latent, deterministic or observed variable",
        ));
    }
    Ok((position, path.offsets(&variable.array().lengths)?))
}

/// The rows of each factor.
pub(crate) fn all_rows(joint: &Joint<'_, '_>) -> Vec<RowSet> {
    joint
        .factors
        .iter()
        .map(|factor| factor.rows.clone())
        .collect()
}

/// The first latent factor whose distribution is improper.
fn improper(joint: &Joint<'_, '_>) -> Option<usize> {
    let mut factors = joint.factors.iter();
    factors.position(|factor| {
        factor.role == Role::Latent && factor.law().is_some_and(|law| !law.is_proper())
    })
}

/// Fails unless every latent can be drawn from its prior.
fn check_proper(joint: &Joint<'_, '_>, remedy: &str) -> Result<(), Error> {
    improper(joint).map_or(Ok(()), |factor| {
        let target = &joint.factors[factor].statement.target;
        let problem = format!(
            "`{}` has an improper distribution, which cannot be drawn from",
            joint.network.written(target)
        );
        Err(Error::new(ErrorKind::Unavailable, problem, remedy).at(&target.location))
    })
}

/// The error for particles that all have weight zero, from these rows of the `state` of one.
fn all_zero(joint: &Joint<'_, '_>, rows: &[RowSet], count: usize, state: &[f64]) -> Error {
    let context = format!("all {count} draws have weight zero; in one of them");
    let remedy = "if the evidence is possible but rare, take more draws, or use `gibbs`";
    joint
        .explain_zero(rows, state)
        .within(ErrorKind::NoValidState, &context, remedy)
}
