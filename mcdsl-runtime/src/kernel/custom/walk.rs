//! Random walks and slice steps on several reals at once.
//!
//! Both move on the unconstrained scales, along L z for a standard normal z. During warm-up L Lᵀ is
//! refitted to the covariance of the draws, over windows that double (Haario, Saksman and Tamminen 2001).

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use super::target::{Target, count};
use crate::kernel::{Chain, Direction, Experience, Failure, Kernel};
use crate::method::accepts;
use crate::numeric::{Point, exp, variate};
use crate::store::resumable;

/// The best rate of acceptance in many dimensions (Roberts, Gelman and Gilks 1997).
const ACCEPTANCE: f64 = 0.234;

/// The first window of warm-up.
const FIRST_WINDOW: u64 = 32;

/// The most widths that a slice steps out, and the most times that it shrinks.
const MAX_STEPS: usize = 32;
const MAX_SHRINKS: usize = 200;

#[derive(Clone, Copy, PartialEq)]
pub enum Stride {
    Metropolis,
    Slice,
}

#[derive(Clone)]
pub struct JointWalk {
    /// It has one site, of real elements.
    target: Arc<Target>,
    stride: Stride,
    factor: DMatrix<f64>,
    ln_scale: f64,
    warmed: u64,
    /// Of this window: its length, its mean, and its sum of squared deviations.
    seen: f64,
    mean: DVector<f64>,
    squares: DMatrix<f64>,
    experience: Vec<Experience>,
}

impl JointWalk {
    pub fn new(target: Target, stride: Stride) -> Self {
        let (site, size) = (&target.sites[0], target.sites[0].units.len());
        Self {
            experience: site
                .experience()
                .filter(|_| stride == Stride::Metropolis)
                .collect(),
            target: Arc::new(target),
            stride,
            factor: DMatrix::identity(size, size),
            ln_scale: 0.0,
            warmed: 0,
            seen: 0.0,
            mean: DVector::zeros(size),
            squares: DMatrix::zeros(size, size),
        }
    }

    /// The log density of a position, to which the state moves if it can.
    fn density(&self, position: &DVector<f64>, chain: &mut Chain) -> Result<f64, Failure> {
        let (site, along) = (&self.target.sites[0], Direction::default());
        let (mut values, mut ln_jacobian) = (vec![Point::default(); position.len()], 0.0);
        for ((unit, &u), value) in site.units.iter().zip(position).zip(values.chunks_mut(1)) {
            if !unit.coordinate.place(&[], along, u, value) {
                return Ok(f64::NEG_INFINITY);
            }
            ln_jacobian += unit.coordinate.log_jacobian(u, along);
        }
        Ok(self.target.attempt(site, &values, chain)? + ln_jacobian)
    }

    /// A slice step of unit width along a line (Neal 2003). Returns how far it went, if it did.
    fn slice(
        &self,
        origin: &DVector<f64>,
        line: &DVector<f64>,
        current: f64,
        chain: &mut Chain,
    ) -> Result<Option<f64>, Failure> {
        let level = current - variate::exponential(&mut chain.rng);
        let left = -variate::uniform(&mut chain.rng);
        let (mut ends, leftward) = (
            [left, left + 1.0],
            (MAX_STEPS as f64 * variate::uniform(&mut chain.rng)) as usize,
        );
        for (end, (steps, stride)) in ends
            .iter_mut()
            .zip([(leftward, -1.0), (MAX_STEPS - 1 - leftward, 1.0)])
        {
            for _ in 0..steps {
                if self.density(&(origin + line * *end), chain)? <= level {
                    break;
                }
                *end += stride;
            }
        }
        for _ in 0..MAX_SHRINKS {
            let trial = ends[0] + (ends[1] - ends[0]) * variate::uniform(&mut chain.rng);
            if self.density(&(origin + line * trial), chain)? > level {
                return Ok(Some(trial));
            }
            ends[usize::from(trial > 0.0)] = trial;
        }
        Ok(None)
    }

    /// Learns from a position of warm-up, and from by how much the last step should have been longer.
    fn learn(&mut self, position: &DVector<f64>, excess: f64) {
        self.warmed += 1;
        self.seen += 1.0;
        self.ln_scale += excess / self.seen.sqrt();
        let before = position - &self.mean;
        self.mean += &before / self.seen;
        self.squares
            .ger(1.0 - 1.0 / self.seen, &before, &before, 1.0);
        if self.warmed >= FIRST_WINDOW && self.warmed.is_power_of_two() {
            // A short window keeps a little of the diagonal, so that no direction is lost.
            let (mut covariance, share) = (
                &self.squares / self.seen,
                0.02 * position.len() as f64 / self.seen,
            );
            covariance.set_diagonal(&(covariance.diagonal() * (1.0 + share)));
            if let Some(factor) = covariance.cholesky() {
                (self.factor, self.ln_scale) = (factor.unpack(), 0.0);
            }
            self.seen = 0.0;
            self.squares.fill(0.0);
        }
    }
}

impl Kernel for JointWalk {
    fn step(&mut self, chain: &mut Chain) -> Result<(), Failure> {
        let (target, along) = (self.target.clone(), Direction::default());
        let (site, old) = (&target.sites[0], target.sites[0].read(chain));
        let position = |values: &[Point]| {
            DVector::from_fn(values.len(), |j, _| {
                site.units[j].coordinate.position(&values[j..=j], along)
            })
        };
        let origin = position(&old);
        let jacobians = site
            .units
            .iter()
            .zip(&origin)
            .map(|(unit, &u)| unit.coordinate.log_jacobian(u, along));
        let current = target.density(site, chain)? + jacobians.sum::<f64>();
        let normals = DVector::from_fn(old.len(), |_, _| variate::normal(&mut chain.rng));
        let line = &self.factor * normals * (2.38 * exp(self.ln_scale) / (old.len() as f64).sqrt());
        let (moved, excess) = match self.stride {
            Stride::Metropolis => {
                let ratio = self.density(&(&origin + line), chain)? - current;
                let accepted = accepts(ratio, &mut chain.rng);
                (accepted, f64::from(accepted) - ACCEPTANCE)
            }
            Stride::Slice => {
                let distance = self.slice(&origin, &line, current, chain)?;
                (
                    distance.is_some(),
                    f64::from(distance.is_some_and(|own| own.abs() > 0.4)) - 0.5,
                )
            }
        };
        if !moved {
            target.write(site, &old, chain);
        }
        count(&mut self.experience, moved, chain);
        if chain.warming_up {
            self.learn(&position(&site.read(chain)), excess);
        }
        Ok(())
    }

    fn fork(&self) -> Box<dyn Kernel> {
        Box::new(self.clone())
    }

    fn experience(&self) -> &[Experience] {
        &self.experience
    }
}

resumable! {
    JointWalk {
        values: factor, ln_scale, warmed, seen, mean, squares, experience;
        others: target, stride;
    }
}
