//! Rejection sampling under a fixed envelope.

use std::fmt;

use rand::{Rng, RngExt};
use rand_distr::{Distribution, Open01};

use super::{broken_assumption, error};
use crate::{Error, ErrorKind};

const DEFAULT_MAX_TRIES: u64 = 10_000_000;

/// Where the envelope touches the target, rounding may put its logarithm this far below, and a few
/// units in the last place more.
const ROUNDING: f64 = 1e-12;

/// The law proportional to a target f, by rejection under an envelope M·q ≥ f, where q is the density
/// of the proposal.
///
/// A proposed x is accepted with probability f(x) / (M·q(x)). So the acceptance rate is ∫f / M.
///
/// A draw is an error if at a proposed point the target exceeds the envelope or either is NaN or +∞,
/// or if it runs out of tries. After a violated envelope, the earlier draws are wrong too.
#[derive(Clone)]
pub struct Rejection<P, F, G> {
    proposal: P,
    log_target: F,
    log_envelope: G,
    max_tries: u64,
}

impl<P, F, G> Rejection<P, F, G> {
    /// The sampler for ln f and ln(M·q). Outside the target's support, ln f is −∞.
    ///
    /// The envelope must be a constant multiple of the proposal's density. This is not checked,
    /// since a [`Distribution`] does not tell its density.
    pub fn new<T>(proposal: P, log_target: F, log_envelope: G) -> Self
    where
        P: Distribution<T>,
        F: Fn(&T) -> f64,
        G: Fn(&T) -> f64,
    {
        Self {
            proposal,
            log_target,
            log_envelope,
            max_tries: DEFAULT_MAX_TRIES,
        }
    }

    /// Sets the most proposals that one draw may take. The default is 10,000,000.
    #[must_use]
    pub fn max_tries(mut self, tries: usize) -> Self {
        self.max_tries = tries as u64;
        self
    }

    /// A draw, and the number of proposals that it took, the accepted one included.
    ///
    /// # Errors
    /// [`ErrorKind::NoValidState`], if it runs out of tries; [`ErrorKind::InvalidMove`], if the
    /// envelope is violated; and [`ErrorKind::Numerical`], if a logarithm is NaN or +∞.
    pub fn sample_counted<T, R>(&self, rng: &mut R) -> Result<(T, u64), Error>
    where
        T: fmt::Debug,
        R: Rng + ?Sized,
        P: Distribution<T>,
        F: Fn(&T) -> f64,
        G: Fn(&T) -> f64,
    {
        for tries in 1..=self.max_tries {
            let x: T = self.proposal.sample(rng);
            let log_ratio = log_acceptance(&x, (self.log_target)(&x), (self.log_envelope)(&x))?;
            let u: f64 = rng.sample(Open01);
            if u.ln() < log_ratio {
                return Ok((x, tries));
            }
        }
        Err(error(
            ErrorKind::NoValidState,
            format!("no proposal was accepted in {} tries", self.max_tries),
            "bring the proposal and the envelope closer to the target, or raise `.max_tries(..)`",
        ))
    }
}

/// The log probability of accepting `x`, from the logarithms of the target and the envelope there.
fn log_acceptance(x: &impl fmt::Debug, target: f64, envelope: f64) -> Result<f64, Error> {
    for (name, value) in [("target", target), ("envelope", envelope)] {
        if value.is_nan() || value == f64::INFINITY {
            return Err(error(
                ErrorKind::Numerical,
                format!("the log {name} is {value} at {x:?}"),
                "return a finite number, or `f64::NEG_INFINITY` outside the support",
            ));
        }
    }
    if target == f64::NEG_INFINITY {
        return Ok(target);
    }
    let excess = target - envelope;
    if excess > ROUNDING + 4.0 * f64::EPSILON * target.abs() {
        return Err(broken_assumption(
            format!(
                "the envelope is below the target at {x:?}: their logs are {envelope:?} and {target:?}"
            ),
            "raise the envelope, or use a proposal with heavier tails, and discard the earlier draws",
        ));
    }
    Ok(excess)
}

impl<T, P, F, G> Distribution<Result<T, Error>> for Rejection<P, F, G>
where
    T: fmt::Debug,
    P: Distribution<T>,
    F: Fn(&T) -> f64,
    G: Fn(&T) -> f64,
{
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> Result<T, Error> {
        self.sample_counted(rng).map(|(x, _)| x)
    }
}

impl<P, F, G> fmt::Debug for Rejection<P, F, G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Rejection")
            .field("max_tries", &self.max_tries)
            .finish_non_exhaustive()
    }
}
