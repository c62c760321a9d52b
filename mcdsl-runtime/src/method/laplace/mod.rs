//! The mode of a log density, and the normal distribution that has the same curvature there.

mod ascent;
mod curvature;
mod sketch;
#[cfg(test)]
mod tests;

use std::f64::consts::{PI, TAU};

use super::hamiltonian::Differentiable;
use crate::numeric::{Rng, ln, ln_1p, variate};
use ascent::{Foothold, Vector};
use curvature::Curvature;
pub use sketch::{ascend, sketch};

/// Newton's method takes over once a step promises to gain less than this.
const SMALL_GAIN: f64 = 1e-9;

/// Newton's steps stop at about this many columns of Hessians in all, within these counts.
const COLUMNS: usize = 4_000;
const NEWTON_STEPS: [usize; 2] = [4, 25];

/// A point is the mode if Newton's step from it is shorter than the first figure, in sds. Where rounding
/// hides any further gain, the second will do.
const CLOSE: [f64; 2] = [1e-4, 1e-2];

/// One sd from its mode a normal log density has fallen by ½. One that has not fallen by this much only
/// levels out, as that of a regression on separable data does.
const LEAST_FALL: f64 = 1e-4;

/// Differences over the first figure, in sds, must put the mode within the second.
const DIFFERENCE: [f64; 2] = [1e-2, 5e-2];

/// Two modes differ if some coordinate does by this many of its conditional sds.
const APART: f64 = 0.5;

/// Why a search found no mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obstacle {
    /// The density or its gradient is not finite at the start.
    Start,
    /// The density was still rising: without bound, or to an edge or a kink.
    Rising,
    /// The density is level along some direction.
    Level,
    /// The gradient is 0, but differences of the density are not.
    Sloping,
}

/// The end of a search that failed.
#[derive(Clone, Debug)]
pub struct NoMode {
    pub obstacle: Obstacle,
    /// The coordinate that is most to blame.
    pub coordinate: usize,
    pub position: Vec<f64>,
    pub log_density: f64,
}

/// A strict local maximum, with the curvature there.
#[derive(Clone)]
pub struct Peak {
    top: Foothold,
    curvature: Curvature,
}

/// A coordinate along which the density is lopsided. It still rises if a user's derivative is wrong, and
/// otherwise levels out on one side.
fn lopsided(
    target: &mut dyn Differentiable,
    top: &Foothold,
    curvature: &Curvature,
) -> Option<(Obstacle, usize)> {
    let at = &top.position;
    (0..at.len()).find_map(|k| {
        let step = curvature.colour(&Vector::from_fn(at.len(), |j, _| {
            f64::from(j == k) * DIFFERENCE[0]
        }));
        let [up, down] = [at + &step, at - &step].map(|own| Foothold::at(target, own));
        let (up, down) = (up?.log_density, down?.log_density);
        let rises = up.max(down) - top.log_density > LEAST_FALL;
        let obstacle = if rises {
            Obstacle::Sloping
        } else {
            Obstacle::Level
        };
        ((up - down).abs() / (2.0 * DIFFERENCE[0]) > DIFFERENCE[1])
            .then(|| (obstacle, step.iamax()))
    })
}

impl Peak {
    /// Climbs from `start`, which has a coordinate or more: by L-BFGS, whose steps are cheap, and then by Newton's
    /// method, whose test of convergence does not depend on the scales. That is spared on reaching a `known` peak.
    pub fn find(
        target: &mut dyn Differentiable,
        start: &[f64],
        known: &[Self],
    ) -> Result<Self, NoMode> {
        let failure = |obstacle, coordinate, end: &Foothold| NoMode {
            obstacle,
            coordinate,
            position: end.position.as_slice().to_vec(),
            log_density: end.log_density,
        };
        let first =
            Foothold::at(target, Vector::from_column_slice(start)).ok_or_else(|| NoMode {
                obstacle: Obstacle::Start,
                coordinate: 0,
                position: start.to_vec(),
                log_density: f64::NEG_INFINITY,
            })?;
        let (mut top, earlier) = ascent::climb(target, first, SMALL_GAIN);
        if let Some(peak) = known.iter().find(|peak| peak.is_near(&top.position)) {
            return Ok(peak.clone());
        }
        for _ in 0..(COLUMNS / start.len()).clamp(NEWTON_STEPS[0], NEWTON_STEPS[1]) {
            let Some(curvature) = Curvature::at(target, &top.position) else {
                break;
            };
            let white = curvature.whiten(&top.gradient);
            let (distance, step) = (white.norm(), curvature.colour(&white));
            if distance > CLOSE[0]
                && let Some(higher) = top.search(target, &step)
            {
                top = higher;
                continue;
            }
            if !(0.0..CLOSE[1]).contains(&distance) {
                break;
            } else if !curvature.is_definite() {
                return Err(failure(Obstacle::Level, curvature.flattest(), &top));
            }
            let beyond = Foothold::at(target, &top.position + &step / distance);
            if beyond.is_some_and(|beyond| beyond.log_density > top.log_density - LEAST_FALL) {
                return Err(failure(Obstacle::Level, step.iamax(), &top));
            }
            if let Some((obstacle, coordinate)) = lopsided(target, &top, &curvature) {
                return Err(failure(obstacle, coordinate, &top));
            }
            // The curvature hardly changes over so short a last step, and the error is squared.
            let last = Foothold::at(target, &top.position + step).filter(|_| distance <= CLOSE[0]);
            return Ok(Self {
                top: last.unwrap_or(top),
                curvature,
            });
        }
        // Whatever has a best value has long been near it, and what runs away has gone on moving.
        Err(failure(
            Obstacle::Rising,
            (&top.position - earlier).iamax(),
            &top,
        ))
    }

    pub fn position(&self) -> &[f64] {
        self.top.position.as_slice()
    }

    pub fn log_density(&self) -> f64 {
        self.top.log_density
    }

    pub fn differs_from(&self, other: &Self) -> bool {
        !self.is_near(&other.top.position)
    }

    fn is_near(&self, position: &Vector) -> bool {
        self.curvature.reach(&(&self.top.position - position)) <= APART
    }

    /// Laplace's estimate of the log of the integral of the density.
    pub fn log_mass(&self) -> f64 {
        self.log_density()
            + 0.5 * self.position().len() as f64 * ln(TAU)
            + self.curvature.log_volume()
    }

    /// A draw of the normal approximation.
    pub fn normal(&self, rng: &mut Rng) -> Vec<f64> {
        self.place(&self.white(rng))
    }

    /// A draw of Student's t with this centre and scale, and its log density. The heavier tails keep importance
    /// weights bounded where the target's are exponential, as those of a log scale are.
    pub fn student(&self, rng: &mut Rng) -> (Vec<f64>, f64) {
        // The squared radius of a normal varies as χ²(d) does. These degrees of freedom add no more than as much again.
        let dimension = self.position().len();
        let freedom = dimension + 6;
        let chi_squared: f64 = (0..freedom).map(|_| variate::normal(rng).powi(2)).sum();
        let (d, nu) = (dimension as f64, freedom as f64);
        let white = self.white(rng) * (nu / chi_squared).sqrt();
        let constant =
            libm::lgamma(0.5 * (nu + d)) - libm::lgamma(0.5 * nu) - 0.5 * d * ln(nu * PI);
        let kernel = -0.5 * (nu + d) * ln_1p(white.norm_squared() / nu);
        (
            self.place(&white),
            constant + kernel - self.curvature.log_volume(),
        )
    }

    fn white(&self, rng: &mut Rng) -> Vector {
        Vector::from_fn(self.position().len(), |_, _| variate::normal(rng))
    }

    fn place(&self, white: &Vector) -> Vec<f64> {
        (&self.top.position + self.curvature.colour(white))
            .data
            .into()
    }
}
