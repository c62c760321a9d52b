//! An independence sampler (Tierney 1994) on a few coordinates, with all the other latents summed or integrated out.
//!
//! A proposal x′ from q is accepted with the probability w(x′) / w(x), where w = p / q. If q is near p, a draw that
//! is nearly independent costs one density and no gradient. Proposals do not depend on the chain, so several
//! are made and evaluated ahead, side by side.
//!
//! `target` is p, and `tuning` fits q. Such a sampler sticks in a tail that q has missed, and is slow to find one,
//! so `tails` searches for those in warm-up. `local` moves come now and then, and in every sweep if q fits badly.
//!
//! Invariant: it is the only kernel of its chain, so nothing else changes p.
//! Invariant: what is summed or integrated out is stale until `complete`. That has random numbers of its own, so
//! the chain is the same whether or not it is called.

mod local;
mod tails;
mod target;
mod tuning;

use std::sync::Arc;

use nalgebra::DMatrix;
use rand::SeedableRng;

pub use self::target::Integrals;
use self::target::Target;
use super::gradient::Surface;
use super::{Chain, Experience, Failure, Fitness, Kernel};
use crate::method::proposal::{Density, Proposal};
use crate::numeric::vector::WIDTH;
use crate::numeric::{Rng, batches};
use crate::store::resumable;

/// The sweeps between local moves, for a proposal with at least each efficiency. Below the last it is one.
const PERIODS: [(f64, usize); 2] = [(0.7, 128), (0.4, 16)];

#[derive(Clone)]
pub struct Fitted {
    target: Target,
    proposal: Proposal,
    /// `None` until the proposal has been fitted.
    fitness: Option<Fitness>,
    /// While it searches the tails, the log weight from which the target is tilted.
    tilt: Option<f64>,
    /// Where the chain is, with ln p and ln q there.
    point: Vec<f64>,
    log_density: f64,
    ln_proposal: f64,
    /// The lanes whose proposals are still to be tested, and q in each lane.
    waiting: std::ops::Range<usize>,
    densities: [Density; WIDTH],
    /// The lane that holds the chain's point, if one still does.
    lane: Option<usize>,
    /// The sweeps until the next local move, and the axis that it takes.
    countdown: usize,
    axis: usize,
    /// The sweeps of warm-up that tuning has made in advance.
    ahead: usize,
    /// The variables that `complete` draws, whether they are stale, and the generator for them.
    deferred: Arc<[usize]>,
    stale: bool,
    rng: Rng,
    experience: Vec<Experience>,
}

impl Fitted {
    /// The surface must have its totals. There is an `experience` for each variable that it moves.
    pub fn new(
        surface: Surface,
        integrals: Integrals,
        faults: bool,
        deferred: Vec<usize>,
        experience: Vec<Experience>,
    ) -> Self {
        let target = Target::new(surface, integrals, faults);
        let side = target.dimension;
        Self {
            proposal: Proposal::normal(vec![0.0; side], DMatrix::identity(side, side)),
            fitness: None,
            tilt: None,
            point: vec![0.0; target.len],
            log_density: f64::NEG_INFINITY,
            ln_proposal: 0.0,
            waiting: 0..0,
            densities: Default::default(),
            lane: None,
            countdown: 0,
            axis: 0,
            ahead: 0,
            deferred: deferred.into(),
            stale: false,
            rng: Rng::seed_from_u64(0),
            experience,
            target,
        }
    }

    /// Draws and evaluates up to so many proposals.
    fn propose(&mut self, most: usize, chain: &mut Chain) -> Result<(), Failure> {
        let (count, dimension) = (most.min(self.target.lanes()), self.target.dimension);
        for (lane, density) in self.densities[..count].iter_mut().enumerate() {
            let (position, noise) = self.target.point_mut(lane).split_at_mut(dimension);
            *density = self.proposal.draw(position, &mut chain.rng);
            batches::normals(noise, &mut chain.rng);
        }
        let each = self.proposal.work() + 3.0 * (self.target.len - dimension) as f64;
        chain.machine.charge(each * count as f64);
        (self.waiting, self.lane) = (0..count, None);
        self.target.evaluate(count, chain)
    }

    /// The test of Metropolis and Hastings on the proposal in a lane.
    #[inline]
    fn accepts(&self, lane: usize, chain: &mut Chain) -> bool {
        let ln_weight = self.target.log_densities[lane] - self.densities[lane].ln;
        crate::method::accepts(
            ln_weight - (self.log_density - self.ln_proposal),
            &mut chain.rng,
        )
    }

    /// Moves to the point in a lane, but for q there.
    #[inline]
    fn take(&mut self, lane: usize) {
        self.point.copy_from_slice(self.target.point(lane));
        (self.log_density, self.lane) = (self.target.log_densities[lane], Some(lane));
    }

    /// Gives the chain the point that has just been taken.
    #[inline]
    fn publish(&mut self, lane: usize, chain: &mut Chain) -> Result<(), Failure> {
        self.stale = true;
        self.target.publish(lane, chain)
    }
}

impl Kernel for Fitted {
    fn step(&mut self, chain: &mut Chain) -> Result<(), Failure> {
        let efficiency = match self.fitness {
            Some(known) => known.efficiency,
            None => self.begin(chain)?,
        };
        if chain.warming_up && self.ahead > 0 {
            self.ahead -= 1;
            return Ok(());
        }
        if self.countdown == 0 {
            let period = PERIODS.iter().find(|own| efficiency >= own.0);
            self.countdown = period.map_or(1, |own| own.1);
            self.wander(period.map_or(self.target.dimension, |_| 1), chain)?;
        }
        if self.waiting.is_empty() {
            self.propose(self.countdown, chain)?;
        }
        let lane = self.waiting.start;
        (self.waiting.start, self.countdown) = (lane + 1, self.countdown - 1);
        let accepted = self.accepts(lane, chain);
        if accepted {
            self.take(lane);
            self.ln_proposal = self.densities[lane].ln;
            self.publish(lane, chain)?;
        }
        for own in self.experience.iter_mut().filter(|_| !chain.warming_up) {
            own.proposed += 1;
            own.accepted += u64::from(accepted);
        }
        Ok(())
    }

    fn deferred(&self) -> &[usize] {
        &self.deferred
    }

    fn need(&mut self, needed: &[bool]) {
        self.target.need(&self.deferred, needed);
    }

    /// After a refusal the old draws still have their conditional distribution.
    fn complete(&mut self, chain: &mut Chain) -> Result<(), Failure> {
        if !std::mem::take(&mut self.stale) {
            return Ok(());
        }
        std::mem::swap(&mut chain.rng, &mut self.rng);
        let outcome = self.target.complete(&self.point, self.lane, chain);
        std::mem::swap(&mut chain.rng, &mut self.rng);
        outcome
    }

    fn fitness(&self) -> Option<Fitness> {
        self.fitness
    }

    fn fork(&self) -> Box<dyn Kernel> {
        Box::new(self.clone())
    }

    fn experience(&self) -> &[Experience] {
        &self.experience
    }
}

resumable! {
    Fitted {
        values: proposal, fitness, tilt, point, log_density, ln_proposal, waiting, densities, lane, countdown, axis,
            ahead, stale, rng, experience;
        parts: target;
        others: deferred;
    }
}
