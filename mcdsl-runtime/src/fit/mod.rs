//! The result of a run: marginals, diagnostics, warnings and the summary.
//!
//! Invariant: nothing is estimated until it is asked for, so a run pays only for its draws.
//! Invariant: a diagnostic that cannot be estimated takes its most pessimistic value, never NaN, so
//! a comparison with a threshold fails whichever way round it is written.
//! This module knows nothing of how the draws were made beyond what a `Record` says.

mod audit;
mod convergence;
pub(crate) mod digits;
pub(crate) mod hamiltonian;
pub(crate) mod histogram;
mod interval;
mod labels;
pub(crate) mod laplace;
mod marginal;
mod mode;
mod moments;
mod names;
mod outcome;
mod record;
mod running;
mod sample;
pub(crate) mod summary;
#[cfg(test)]
mod tests;
mod warning;
mod weights;

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use crate::error::{Error, ErrorKind};
use crate::plan::Plan;
use crate::spec::{Handle, Path, SameModel, Scalar, Spec, VariableOf};

pub use crate::method::hamiltonian::{MetricKind, Trajectories};
pub(crate) use crate::spec::printable;
pub(crate) use audit::Mixing;
pub(crate) use convergence::rank_normalise;
pub use marginal::Marginal;
pub use mode::Mode;
pub(crate) use outcome::{Outcome, no_evidence};
pub(crate) use record::{
    Acceptance, ChainReport, Fingerprint, Record, Recorded, Sampling, Snapshot, Subject,
};
pub use running::Running;
pub(crate) use running::{Accumulator, Summaries};
pub(crate) use sample::Sample;
pub use summary::Summary;
pub(crate) use warning::MIN_ARRIVALS;
pub use warning::{Warning, WarningKind};
pub use weights::LogEvidence;
pub(crate) use weights::Weights;

/// The draws that a strategy made from the model `M`, and all that can be told from them.
///
/// Read [`warnings`](Self::warnings), or print the [`summary`](Self::summary), which ends with
/// them, before trusting a figure. A clone is cheap and shares the draws.
pub struct Fit<M> {
    pub(crate) outcome: Arc<Outcome>,
    model: PhantomData<fn() -> M>,
}

impl<M> Fit<M> {
    /// Of draws that need no model.
    pub(crate) fn new(record: Record, plan: Plan) -> Self {
        Self::of(Outcome::new(record, plan))
    }

    pub(crate) fn of_model(record: Record, plan: Plan, spec: &Spec) -> Self {
        Self::of(Outcome::of_model(record, plan, spec))
    }

    pub(crate) fn of(outcome: Outcome) -> Self {
        Self {
            outcome: Arc::new(outcome),
            model: PhantomData,
        }
    }

    /// The path of a handle, or of a name that may have labels in it.
    pub(crate) fn path(&self, variable: &impl VariableOf<M>) -> Result<Path, Error> {
        self.outcome.record.path(variable.spelling())
    }

    /// The marginal of one element: `fit.get(Coal::early)`, `fit.get(Pumps::theta.at(3))`.
    ///
    /// An observed element has its observed value in every draw.
    ///
    /// # Panics
    /// Where [`try_get`](Self::try_get) returns an error, with that error's message.
    #[track_caller]
    pub fn get<Of: SameModel<M>, T: Scalar>(&self, handle: Handle<Of, T>) -> Marginal<T> {
        match self.try_get(handle) {
            Ok(marginal) => marginal,
            Err(error) => panic!("{error}"),
        }
    }

    /// The marginal of one element, as [`get`](Self::get) gives it.
    ///
    /// # Errors
    /// If an index is out of range, no statement defines the element, or `.keep(..)` left it out.
    pub fn try_get<Of: SameModel<M>, T: Scalar>(
        &self,
        handle: Handle<Of, T>,
    ) -> Result<Marginal<T>, Error> {
        let sample = self.outcome.sample_at(&handle.to_path())?;
        // Only a fit that was loaded as that of another model can have this mistake.
        if sample.kind > T::KIND {
            return Err(Error::new(
                ErrorKind::UnknownVariable,
                format!("the draws of `{handle}` do not have the type that this model gives it"),
                "load the fit as one of the model that made it, or use `by_name`",
            ));
        }
        Ok(Marginal::new(sample))
    }

    /// The marginal of an element whose name is known only at run time: `"mu"`, `"theta[3]"`,
    /// `"w[1,0]"` or `"a[Oslo]"`. Integers come as reals, and `bool`s as 0 and 1. Along an axis whose
    /// labels are numbers, a number is a label.
    ///
    /// # Errors
    /// If the name is not that of one element, and wherever [`try_get`](Self::try_get) fails.
    pub fn by_name(&self, name: &str) -> Result<Marginal<f64>, Error> {
        let sample = self.outcome.sample_at(&self.path(&name)?)?;
        Ok(Marginal::new(sample))
    }

    /// The filtering marginal of an element of a state-space model: its distribution given the evidence up
    /// to its own time. [`get`](Self::get) gives the smoothing marginal, given all the evidence.
    ///
    /// # Errors
    /// Unless [`smc`](crate::run::Strategies::smc) ran a particle filter, and the element has a time in it.
    pub fn filtered(&self, element: impl VariableOf<M>) -> Result<Marginal<f64>, Error> {
        self.outcome
            .filtered(&self.path(&element)?)
            .map(Marginal::new)
    }

    /// The number of chains. Independent draws count as one chain.
    pub fn chains(&self) -> usize {
        self.outcome.record.chains.len()
    }

    /// The number of draws in each chain, after warm-up and thinning.
    pub fn draws_per_chain(&self) -> usize {
        self.outcome.record.draws
    }

    /// The logarithm of the marginal likelihood p(y), all constants included, with its standard
    /// error.
    ///
    /// After Markov chains the first call estimates it, by running them again and bridge sampling, or where
    /// that cannot be trusted by [`smc`](crate::run::Strategies::smc), which may take far longer.
    ///
    /// # Errors
    /// [`ErrorKind::Unavailable`] if a prior is improper, or the draws are of the prior alone.
    pub fn log_evidence(&self) -> Result<LogEvidence, Error> {
        self.outcome.log_evidence()
    }

    /// The logarithm of the Bayes factor of this model against another, with its standard error. That
    /// takes the two runs to be independent, so give them different seeds.
    ///
    /// # Errors
    /// If they did not observe the same values, and wherever [`log_evidence`](Self::log_evidence) fails.
    pub fn log_bayes_factor<Other>(&self, against: &Fit<Other>) -> Result<LogEvidence, Error> {
        if self.outcome.observations() != against.outcome.observations() {
            return Err(Error::new(
                ErrorKind::Unavailable,
                "the two fits observed different values, and a Bayes factor compares models of the same data",
                "observe the same values on the same scale; if they only differ in form, subtract the log evidences",
            ));
        }
        let (own, other) = (self.log_evidence()?, against.log_evidence()?);
        Ok(LogEvidence {
            value: own.value - other.value,
            se: own.se.hypot(other.se),
        })
    }

    /// The logarithm of each draw's weight before normalising, which is −∞ for a draw that the
    /// evidence rules out. `None` if the draws are not weighted.
    pub fn log_weights(&self) -> Option<&[f64]> {
        self.outcome.record.sampling.log_weights()
    }

    /// Each draw's weight, in the order of [`Marginal::draws`]; they sum to 1. `None` if the draws
    /// are not weighted.
    pub fn weights(&self) -> Option<&[f64]> {
        self.outcome.weights().map(|weights| weights.normalised())
    }

    /// The effective sample size of the weights, (Σw)² / Σw². `None` if the draws are not weighted.
    pub fn weights_ess(&self) -> Option<f64> {
        self.outcome.weights().map(|weights| weights.ess())
    }

    /// The shape k of the Pareto tail of the weights (Vehtari et al. 2024). Below 0.5 they have a finite
    /// variance; above 0.7 no estimate can be trusted, and the fit warns. It is −∞ if the largest weights
    /// take only a few values, and `None` if the draws are not weighted.
    pub fn pareto_k(&self) -> Option<f64> {
        self.outcome.weights().map(|weights| weights.pareto_k())
    }

    /// The share of Metropolis proposals accepted after warm-up, over all chains, for an element
    /// given by handle or name. For a row or an array it is the mean over the elements.
    /// After rejection sampling it is the share of the tries, for any variable.
    ///
    /// # Errors
    /// If there is no such variable, or no Metropolis step updated it.
    pub fn acceptance_rate(&self, variable: impl VariableOf<M>) -> Result<f64, Error> {
        self.outcome.acceptance_rate(&self.path(&variable)?)
    }

    /// What NUTS did after warm-up: an entry for each of its updates in each chain, and none if it had no part.
    pub fn trajectories(&self) -> &[Trajectories] {
        self.outcome
            .chain_report()
            .map_or(&[], |report| &report.trajectories)
    }

    /// The number of NUTS trajectories that diverged after warm-up, over all chains.
    pub fn divergences(&self) -> u64 {
        hamiltonian::total(self.trajectories(), Trajectories::divergences)
    }

    /// Whether the run was [cancelled](crate::run::Markov::cancel_with), and has only the draws that it had
    /// made by then. It has a warning too.
    pub fn is_cancelled(&self) -> bool {
        self.outcome
            .chain_report()
            .is_some_and(|report| report.cancelled.is_some())
    }

    /// How each variable was drawn, and why.
    pub fn plan(&self) -> &Plan {
        &self.outcome.plan
    }

    /// Every reason found not to trust this run, each with a remedy; see [`WarningKind`].
    ///
    /// The first call computes the diagnostics of every element that was kept. Those that
    /// `.keep(..)` left out have no draws to check.
    pub fn warnings(&self) -> Vec<Warning> {
        self.outcome.warnings().to_vec()
    }

    /// A table of the marginals, followed by the log evidence, if there is one, and the warnings.
    pub fn summary(&self) -> Summary {
        Summary::new(Arc::clone(&self.outcome))
    }
}

impl<M> Clone for Fit<M> {
    fn clone(&self) -> Self {
        Self {
            outcome: Arc::clone(&self.outcome),
            model: PhantomData,
        }
    }
}

/// Leaves out the draws, which may run to millions.
impl<M> fmt::Debug for Fit<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let variables = self.outcome.record.variables.iter();
        f.debug_struct("Fit")
            .field("variables", &variables.map(|v| &v.name).collect::<Vec<_>>())
            .field("chains", &self.chains())
            .field("draws_per_chain", &self.draws_per_chain())
            .finish_non_exhaustive()
    }
}
