//! Searches for mass that the proposal seldom reaches.
//!
//! A sample of the proposal cannot show a region where its weights are 1,000, even if that holds a hundredth of the
//! posterior, and the chain would look well mixed without it. So local moves explore the posterior tilted toward large
//! weights: p · c, where c is in proportion to w = p / q over a wide range. There such a region holds most of the mass.
//! Dividing by c undoes the tilt (Torrie and Valleau 1977).

use super::Fitted;
use crate::kernel::{Chain, Failure};
use crate::numeric::{exp, ln};

/// The weights, over their mean, between which the tilt rises.
const TILTED: [f64; 2] = [2.0, 4_000.0];

/// A weight above this is too rare for the sample to have counted it.
const RARE: f64 = 30.0;

/// A point beyond this many of the proposal's units is far. The error of a mean grows with w times the squared
/// distance, so there a weight counts for more.
const FAR: f64 = 4.0;

/// The search takes so many rough nanoseconds, and that many times as long if there is noise, within these sweeps.
const WORK: [f64; 2] = [2.5e6, 2.0];
const SWEEPS: [usize; 2] = [3, 500];

impl Fitted {
    /// Adds the tilt, if there is one, to the log densities of the first lanes.
    pub(super) fn lean(&mut self, count: usize) {
        let Some(onset) = self.tilt else { return };
        for lane in 0..count {
            let position = &self.target.point(lane)[..self.target.dimension];
            let excess = self.target.log_densities[lane] - self.proposal.at(position).ln - onset;
            self.target.log_densities[lane] += excess.clamp(0.0, ln(TILTED[1] / TILTED[0]));
        }
    }

    /// What rare and far weights add to the posterior mean of w, which is the reciprocal of the efficiency. The mean of the
    /// proposal's own weights has this logarithm. It starts at a point of large weight, and leaves the chain anywhere.
    pub(super) fn search_tails(
        &mut self,
        start: &[f64],
        ln_mean: f64,
        chain: &mut Chain,
    ) -> Result<f64, Failure> {
        let onset = ln_mean + ln(TILTED[0]);
        self.tilt = Some(onset);
        self.target.at(start, chain)?;
        self.lean(1);
        self.take(0);
        let has_noise = self.target.len > self.target.dimension;
        let end = chain.machine.work() + WORK[0] * if has_noise { WORK[1] } else { 1.0 };
        let (mut rare, mut mass) = (0.0, 0.0);
        for sweep in 0..SWEEPS[1] {
            if sweep >= SWEEPS[0] && chain.machine.work() > end {
                break;
            }
            self.wander(self.target.dimension, chain)?;
            // The tilted log weight is the plain one plus ln c, so it rises twice as fast.
            let tilt = exp((0.5 * (self.log_density - self.ln_proposal - onset))
                .clamp(0.0, ln(TILTED[1] / TILTED[0])));
            let distance = self
                .proposal
                .standardise(&self.point[..self.target.dimension])
                .amax();
            let further = if tilt > 1.0 {
                (distance / FAR).powi(2) - 1.0
            } else {
                0.0
            };
            // Where the tilt rises, w / c is its onset.
            rare += TILTED[0] * (f64::from(TILTED[0] * tilt > RARE) + further.max(0.0));
            mass += 1.0 / tilt;
        }
        self.tilt = None;
        Ok(rare / mass)
    }
}
