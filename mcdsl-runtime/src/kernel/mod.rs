//! The moves of a Markov chain, and forward draws.
//!
//! Invariant: every kernel leaves the posterior unchanged once warm-up has ended.
//! Invariant: a kernel trusts no density from an earlier step unless the state is as it left it.

mod batches;
mod blanket;
pub mod change;
pub mod collapsed;
mod conditional;
pub mod conjugate;
mod contacts;
mod coordinate;
pub mod custom;
pub mod discrete;
mod enumerate;
pub mod fitted;
mod forward;
pub mod gaussian;
pub mod gradient;
mod independence;
pub mod interweave;
mod lookup;
mod metropolis;
mod repair;
mod slice;
mod summary;
mod tally;
mod walk;

use std::ops::Range;

pub use blanket::{Blanket, Grain};
pub use conditional::{Conditional, Extra, Regions};
pub use coordinate::{Coordinate, Direction};
pub use enumerate::Enumerate;
pub use forward::{Forward, Outcome, Scratch};
pub use independence::Independence;
pub use metropolis::Metropolis;
pub use repair::Repair;
pub use slice::Slice;

use crate::error::Error;
use crate::method::hamiltonian::{NutsOptions, Trajectories};
use crate::numeric::Rng;
use crate::store::{Resumable, resumable, structs};
use crate::tape::Machine;

/// All that the kernels of one chain share.
pub struct Chain {
    pub state: Vec<f64>,
    pub machine: Machine,
    pub rng: Rng,
    /// Whether kernels may tune themselves.
    pub warming_up: bool,
    /// How many sweeps of warm-up are planned.
    pub warmup: usize,
    pub nuts: NutsOptions,
    /// The places of the state whose starting values the user gave.
    pub given: Vec<usize>,
    /// Working space for sums over blankets.
    sums: Vec<f64>,
    /// The error behind a [`Failure::Complaint`].
    pub complaint: Option<Error>,
}

impl Chain {
    pub fn new(state: Vec<f64>, rng: Rng) -> Self {
        Self {
            state,
            machine: Machine::new(),
            rng,
            warming_up: false,
            warmup: 0,
            nuts: NutsOptions::default(),
            given: Vec::new(),
            sums: Vec::new(),
            complaint: None,
        }
    }

    /// Calls `work` while it holds another state.
    #[inline]
    pub fn within<T>(&mut self, state: &mut Vec<f64>, work: impl FnOnce(&mut Self) -> T) -> T {
        std::mem::swap(state, &mut self.state);
        let result = work(self);
        std::mem::swap(state, &mut self.state);
        result
    }

    /// A failure that has been put in words already.
    pub fn complain(&mut self, error: Error) -> Failure {
        self.complaint = Some(error);
        Failure::Complaint
    }
}

/// Why a step could not be taken. The state is left as it was at that moment, to be examined.
#[derive(Clone, Copy, Debug)]
pub enum Failure {
    /// A log density was +∞.
    Infinite,
    /// The conditional of the element at this offset, in this factor, had no finite parameters.
    Conditional { factor: usize, offset: usize },
    /// This row of this factor could not be drawn or computed.
    Draw { factor: usize, row: usize },
    /// The chain holds the error.
    Complaint,
}

/// What a kernel saw at one site after warm-up.
#[derive(Clone, Debug, Default)]
pub struct Experience {
    /// The position of the variable, unless it is that of the update.
    pub variable: Option<usize>,
    pub offsets: Range<usize>,
    pub proposed: u64,
    pub accepted: u64,
    /// Whether another value ever had positive density.
    pub free: bool,
    /// Of a variable with at most 64 values, a bit for each that never had.
    pub never_possible: u64,
}

impl Experience {
    /// Notes that a value had positive density, which is `step` above the lowest and may be `another`.
    #[inline]
    fn note(&mut self, step: f64, another: bool) {
        self.free |= another;
        self.never_possible &= !1u64.checked_shl(step as u32).unwrap_or(0);
    }
}

/// What the weights of a proposal show.
#[derive(Clone, Copy)]
pub struct Fitness {
    /// The effective draws for each proposal.
    pub efficiency: f64,
    /// The log of the mass that it covers, up to a constant of the model.
    pub ln_mass: f64,
}

/// The offsets of a site's elements, and their log conditional density up to a constant.
pub type SiteDensity = (Vec<usize>, f64);

pub trait Kernel: Resumable + Send + Sync {
    /// Updates each of its sites once.
    fn step(&mut self, chain: &mut Chain) -> Result<(), Failure>;

    /// The positions of the variables that its steps leave to [`complete`](Self::complete).
    fn deferred(&self) -> &[usize] {
        &[]
    }

    /// Tells it, by position, which of those will be read. Until then it takes it that all will.
    fn need(&mut self, _: &[bool]) {}

    /// Brings those up to date. It need be called only before they are read.
    fn complete(&mut self, _: &mut Chain) -> Result<(), Failure> {
        Ok(())
    }

    /// Of the proposal that it has fitted to the whole posterior, if it has.
    fn fitness(&self) -> Option<Fitness> {
        None
    }

    /// A copy for another chain, which shares the tapes.
    fn fork(&self) -> Box<dyn Kernel>;

    /// Whether a step ignores the values that its sites had, and so can mend an impossible start.
    fn mends(&self) -> bool {
        false
    }

    /// Whether it takes some hundreds of sweeps of warm-up to find out which of its moves can rest.
    fn learns_slowly(&self) -> bool {
        false
    }

    /// The conditional that it has derived for each site, at the value that the state holds. Test rigs compare it
    /// with the joint density.
    fn conditionals(&mut self, _: &mut Chain) -> Vec<SiteDensity> {
        Vec::new()
    }

    /// The kernels that it is composed of.
    fn parts(&self) -> &[Box<dyn Kernel>] {
        &[]
    }

    /// An entry for each site, from a kernel that can get stuck.
    fn experience(&self) -> &[Experience] {
        &[]
    }

    /// A log of the transitions after warm-up, for each NUTS sampler that it holds.
    fn trajectories(&self) -> &[Trajectories] {
        &[]
    }
}

structs! {
    Experience { variable, offsets, proposed, accepted, free, never_possible }
    Fitness { efficiency, ln_mass }
}

resumable! {
    Chain {
        values: state, rng;
        parts: machine;
        others: warming_up, warmup, nuts, given, sums, complaint;
    }
}
