//! Moves that start from where the chain is, and so can follow a tail wherever it goes.

use super::Fitted;
use crate::kernel::{Chain, Failure};
use crate::method::Ellipse;
use crate::numeric::vector::Pack;
use crate::numeric::{batches, exp, ln, variate};

/// The least and the greatest width of the interval of a slice.
const WIDTHS: [f64; 2] = [2.5, 8.0];

/// After this many contractions the interval is narrower than an `f64` can tell.
const MAX_SHRINKS: usize = 200;

impl Fitted {
    /// Slice steps along so many of the proposal's axes, and then moves of the noise. They use the lanes up.
    pub(super) fn wander(&mut self, axes: usize, chain: &mut Chain) -> Result<(), Failure> {
        let (dimension, mut trial) = (self.target.dimension, self.point.clone());
        for _ in 0..axes {
            self.slice(chain)?;
            self.axis = (self.axis + 1) % dimension;
        }
        if trial.len() > dimension {
            self.slide(&mut trial, chain)?;
            self.stretch(&mut trial, chain)?;
        }
        self.ln_proposal = self.proposal.at(&self.point[..dimension]).ln;
        Ok(())
    }

    fn level(&self, chain: &mut Chain) -> f64 {
        self.log_density - variate::exponential(&mut chain.rng)
    }

    /// Moves to a point if its log density is above the level.
    fn attempt(&mut self, trial: &[f64], level: f64, chain: &mut Chain) -> Result<bool, Failure> {
        self.lane = None;
        self.target.at(trial, chain)?;
        self.lean(1);
        let above = self.target.log_densities[0] > level;
        if above {
            self.take(0);
            self.publish(0, chain)?;
        }
        Ok(above)
    }

    /// Shrinks an interval of random width (Neal 2003), on s = arsinh u for one u of the proposal. That adds the Jacobian
    /// cosh s, and crosses a polynomial tail in a few steps. Each point that it would try after a refusal is known
    /// beforehand, so several can be evaluated at once.
    fn slice(&mut self, chain: &mut Chain) -> Result<(), Failure> {
        let ln_cosh = |u: f64| ln(libm::hypot(u, 1.0));
        let u = self
            .proposal
            .standardise(&self.point[..self.target.dimension])[self.axis];
        let (s, width) = (
            libm::asinh(u),
            (WIDTHS[0] / variate::uniform(&mut chain.rng)).min(WIDTHS[1]),
        );
        let (level, left) = (
            self.level(chain) + ln_cosh(u),
            s - width * variate::uniform(&mut chain.rng),
        );
        let (mut ends, mut jacobians) = ([left, left + width], Pack::default());
        let count = if self.target.has_blocks() {
            self.target.lanes()
        } else {
            1
        };
        self.lane = None;
        for _ in (0..MAX_SHRINKS).step_by(count) {
            for (lane, jacobian) in jacobians[..count].iter_mut().enumerate() {
                let trial = ends[0] + (ends[1] - ends[0]) * variate::uniform(&mut chain.rng);
                ends[usize::from(trial > s)] = trial;
                let (point, moved) = (self.target.point_mut(lane), libm::sinh(trial));
                *jacobian = ln_cosh(moved);
                point.copy_from_slice(&self.point);
                let pairs = point.iter_mut().zip(self.proposal.axis(self.axis));
                pairs.for_each(|(x, along)| *x += (moved - u) * along);
            }
            self.target.evaluate(count, chain)?;
            self.lean(count);
            if let Some(lane) =
                (0..count).find(|&lane| self.target.log_densities[lane] + jacobians[lane] > level)
            {
                self.take(lane);
                return self.publish(lane, chain);
            }
        }
        Ok(())
    }

    /// An elliptical slice step of the noise (Murray, Adams and MacKay 2010).
    fn slide(&mut self, trial: &mut [f64], chain: &mut Chain) -> Result<(), Failure> {
        trial.copy_from_slice(&self.point);
        let first = self.target.dimension;
        let mut fresh = vec![0.0; trial.len() - first];
        batches::normals(&mut fresh, &mut chain.rng);
        let (level, mut ellipse) = (self.level(chain), Ellipse::new(&mut chain.rng));
        for _ in 0..Ellipse::MAX_TRIES {
            ellipse.place(&self.point[first..], &fresh, &mut trial[first..]);
            if self.attempt(trial, level, chain)? {
                break;
            }
            ellipse.shrink(&mut chain.rng);
        }
        Ok(())
    }

    /// A Metropolis step on ln |z|. The ratio r changes the log of the normal density by −½ (r² − 1) |z|², and
    /// has the Jacobian rⁿ.
    fn stretch(&mut self, trial: &mut [f64], chain: &mut Chain) -> Result<(), Failure> {
        trial.copy_from_slice(&self.point);
        let noise = &mut trial[self.target.dimension..];
        let (count, square) = (noise.len() as f64, noise.iter().map(|z| z * z).sum::<f64>());
        let ln_ratio = 1.7 / count.sqrt() * variate::normal(&mut chain.rng);
        let ratio = exp(ln_ratio);
        noise.iter_mut().for_each(|z| *z *= ratio);
        let level = self.level(chain) + 0.5 * (ratio * ratio - 1.0) * square - count * ln_ratio;
        self.attempt(trial, level, chain).map(|_| ())
    }
}
