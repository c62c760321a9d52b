//! Monte Carlo methods that know nothing of models, and serve both the strategies and plain closures.

mod autocorrelation;
mod bridge;
mod dual;
pub mod hamiltonian;
mod hull;
pub(crate) mod involution;
pub(crate) mod laplace;
mod pareto;
pub(crate) mod proposal;
mod resampler;

pub(crate) use autocorrelation::Correlogram;
pub(crate) use bridge::Bridge;
pub use dual::Dual;
pub use hull::Hull;
pub(crate) use pareto::{pareto_k, smooth};
pub(crate) use resampler::{Genealogy, Resampler};

use std::f64::consts::TAU;

use crate::numeric::{Rng, variate};

/// The test of Metropolis and Hastings. A ratio that is NaN fails it.
pub(crate) fn accepts(log_ratio: f64, rng: &mut Rng) -> bool {
    log_ratio > -variate::exponential(rng)
}

/// The angles that an elliptical slice step tries (Murray, Adams and MacKay 2010).
pub(crate) struct Ellipse {
    angle: f64,
    bracket: [f64; 2],
}

impl Ellipse {
    /// After this many tries the bracket is narrower than rounding, and the step stays where it was.
    pub const MAX_TRIES: usize = 100;

    pub fn new(rng: &mut Rng) -> Self {
        let angle = TAU * variate::uniform(rng);
        Self {
            angle,
            bracket: [angle - TAU, angle],
        }
    }

    /// The point at the present angle of the ellipse through two standard normal vectors.
    pub fn place(&self, current: &[f64], fresh: &[f64], trial: &mut [f64]) {
        let (sine, cosine) = libm::sincos(self.angle);
        for ((trial, current), fresh) in trial.iter_mut().zip(current).zip(fresh) {
            *trial = current * cosine + fresh * sine;
        }
    }

    /// Moves on from an angle that was refused.
    pub fn shrink(&mut self, rng: &mut Rng) {
        self.bracket[usize::from(self.angle >= 0.0)] = self.angle;
        let [low, high] = self.bracket;
        self.angle = low + (high - low) * variate::uniform(rng);
    }
}
