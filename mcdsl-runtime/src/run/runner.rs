//! One Markov chain under way, which can be stepped, read and resumed.

use super::Scan;
use super::chains::Course;
use super::ladder::{Kernels, Ladder};
use super::passes::Heat;
use super::setup::Prepared;
use crate::kernel::{Chain, Failure};
use crate::numeric::Rng;
use crate::plan::Update;
use crate::store::resumable;

/// The most sweeps for which top-level scales wait. They never wait beyond a tenth of warm-up.
const SETTLING: usize = 50;

pub struct Runner<'a> {
    pub chain: Chain,
    /// Its own copy of the kernel of each update.
    pub kernels: Kernels,
    updates: &'a [Update],
    scan: Scan,
    order: Vec<usize>,
    ladder: Option<Ladder<'a>>,
    /// For how many more sweeps of warm-up the updates that settle late wait.
    settling: usize,
    /// The sweeps after warm-up, and those of them in which a solver failed.
    pub sweeps: u64,
    pub unsolved: u64,
}

/// A chain that has begun its warm-up.
pub struct Paused {
    state: Vec<f64>,
    kernels: Kernels,
    rng: Rng,
}

impl Paused {
    pub fn fork(&self) -> Self {
        Self {
            state: self.state.clone(),
            kernels: self.kernels.iter().map(|kernel| kernel.fork()).collect(),
            rng: self.rng.clone(),
        }
    }
}

impl<'a> Runner<'a> {
    /// A chain at a `state` of positive density. With `heat`, it runs at the temperatures of the course.
    pub fn new(
        prepared: &'a Prepared<'_, '_>,
        heat: Option<&'a Heat>,
        course: Course,
        state: Vec<f64>,
        rng: Rng,
    ) -> Self {
        let (mut chain, updates) = (Chain::new(state, rng), &prepared.sweep.updates);
        chain.given = prepared.given.places(prepared.posterior.joint.network);
        (chain.warmup, chain.nuts) = (course.warmup, course.nuts);
        let kernels: Kernels = updates.iter().map(|update| update.kernel.fork()).collect();
        let rungs = (course.temperatures, course.warmup);
        Self {
            ladder: heat.map(|heat| Ladder::new(heat, rungs, &mut chain, &kernels)),
            chain,
            kernels,
            updates,
            scan: course.scan,
            order: Vec::new(),
            sweeps: 0,
            unsolved: 0,
            settling: SETTLING.min(course.warmup / 10),
        }
    }

    /// One sweep, in which kernels may tune themselves if it is `warming_up`.
    pub fn sweep(&mut self, warming_up: bool) -> Result<(), Failure> {
        let (chain, settling) = (&mut self.chain, warming_up && self.settling > 0);
        chain.warming_up = warming_up;
        let failures = chain.machine.failures();
        self.settling -= usize::from(settling);
        self.scan
            .order(self.kernels.len(), &mut chain.rng, &mut self.order);
        for &number in &self.order {
            if !(settling && self.updates[number].settles_late) {
                self.kernels[number].step(chain)?;
            }
        }
        if !warming_up {
            self.sweeps += 1;
            self.unsolved += u64::from(chain.machine.failures() > failures);
        }
        self.ladder
            .as_mut()
            .map_or(Ok(()), |ladder| ladder.step(chain))
    }

    pub fn pause(self) -> Paused {
        let Chain { state, rng, .. } = self.chain;
        Paused {
            state,
            kernels: self.kernels,
            rng,
        }
    }

    /// Takes the place of a paused chain of the same sweep.
    pub fn resume(&mut self, paused: Paused) {
        (self.chain.state, self.kernels, self.chain.rng) =
            (paused.state, paused.kernels, paused.rng);
    }

    /// Tells the kernels which variables will be read.
    pub fn need(&mut self, needed: &[bool]) {
        self.kernels
            .iter_mut()
            .for_each(|kernel| kernel.need(needed));
    }

    /// Draws what the kernels have deferred.
    #[inline]
    pub fn complete(&mut self) -> Result<(), Failure> {
        self.kernels
            .iter_mut()
            .try_for_each(|kernel| kernel.complete(&mut self.chain))
    }

    /// With tempering, how many draws of the prior have come all the way to the posterior.
    pub fn arrivals(&self) -> Option<u64> {
        self.ladder.as_ref().map(|ladder| ladder.arrivals)
    }
}

resumable! {
    Runner<'_> {
        values: order, settling, sweeps, unsolved;
        parts: chain, kernels, ladder;
        others: updates, scan;
    }
}
