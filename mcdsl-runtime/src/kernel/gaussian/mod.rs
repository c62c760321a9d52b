//! Joint updates of latents that reach every density through an affine predictor.
//!
//! Where all those densities are normal, so is the block, and it can be integrated out of the updates
//! of its neighbours. Where some are not, a normal stand-in gives the proposals.

mod affine;
mod assembly;
mod builder;
mod corrected;
mod curve;
mod design;
mod integral;
mod members;
mod neighbour;
mod scalars;
mod shape;
mod solver;
mod stand_in;
mod surrogate;
mod system;

pub use affine::{Members, Presence};
pub use integral::Integral;
pub use members::{Group, Selection};
pub use neighbour::Neighbour;

pub use shape::Shape;
pub use solver::Solver;
pub use system::System;

use self::corrected::Corrected;
use self::neighbour::TRIAL;
use super::{Chain, Failure, Kernel};
use crate::numeric::batches;
use crate::store::resumable;

/// A block is at the limit of its digits if its precisions could grow by less than this.
const MIN_HEADROOM: f64 = 1e3;

/// Members whose variances exceed those given the others by less than this mix well one at a time.
const MAX_INFLATION: f64 = 1.6;

/// A block that warm-up shows to be of no help still comes this often, for what it may not have met.
const IDLE_PERIOD: u64 = 256;

/// The neighbours that a block updates.
#[derive(Clone, Default)]
pub struct Neighbours {
    /// Given the block, from its sufficient statistics.
    pub given: Vec<Neighbour>,
    /// With the block integrated out.
    pub collapsed: Vec<Neighbour>,
}

pub struct GaussianBlock {
    solver: Solver,
    corrected: Option<Corrected>,
    neighbours: Neighbours,
    /// Single-site updates of all that the block covers, for when it cannot do the job alone.
    standby: Vec<Box<dyn Kernel>>,
    /// A state with every latent at one half.
    neutral: std::sync::Arc<[f64]>,
    sweep: u64,
    /// The sum and the count of the inflations seen in warm-up, and whether they let the standby do most sweeps.
    inflations: [f64; 2],
    idle: bool,
    /// The most headroom that it has had.
    roomiest: f64,
    x: Vec<f64>,
    z: Vec<f64>,
}

impl GaussianBlock {
    pub fn new(
        system: System,
        neighbours: Neighbours,
        standby: Vec<Box<dyn Kernel>>,
        neutral: Vec<f64>,
    ) -> Self {
        let (zeros, solver) = (vec![0.0; system.sites.len()], Solver::new(system));
        Self {
            corrected: (!solver.system.is_exact()).then(|| Corrected::new(zeros.len())),
            solver,
            neighbours,
            standby,
            neutral: neutral.into(),
            sweep: 0,
            inflations: [0.0; 2],
            idle: false,
            roomiest: 0.0,
            x: zeros.clone(),
            z: zeros,
        }
    }

    /// Fails if the neighbours have taken the block, which has just moved, to the limit of its digits.
    ///
    /// A collapsed move treats the states beyond that limit as impossible. A chain that comes up to it
    /// would leave out the mass beyond, and mix so well that no diagnostic shows it. A block that is
    /// always near the limit owes that to its data, and is left alone.
    fn check_digits(&mut self, chain: &Chain) -> Result<(), Failure> {
        if self.neighbours.collapsed.is_empty() {
            return Ok(());
        }
        self.solver.load(chain, &mut self.x);
        let (member, headroom) = self.solver.tightest(&self.x);
        self.roomiest = self.roomiest.max(headroom);
        let tight = headroom < MIN_HEADROOM && self.roomiest > MIN_HEADROOM * headroom;
        if tight && !chain.warming_up {
            return Err(self.solver.system.sites[member].failure());
        }
        Ok(())
    }

    /// Learns from a sweep of warm-up whether a factorisation in every sweep pays. It does not where
    /// rows are short, so that single-site updates are cheap, and those mix the members and their neighbours well.
    fn learn(&mut self) {
        let (system, collapsed) = (&self.solver.system, &self.neighbours.collapsed);
        let cheap = !system.is_compressed() && system.normal.entries() <= 4 * system.normal.rows();
        if !cheap || collapsed.is_empty() {
            return;
        } else if TRIAL.contains(&self.sweep) && self.sweep.is_multiple_of(10) {
            self.inflations = [
                self.inflations[0] + self.solver.inflation(),
                self.inflations[1] + 1.0,
            ];
        }
        let [sum, count] = self.inflations;
        self.idle = sum < MAX_INFLATION * count && collapsed.iter().all(Neighbour::is_rare);
    }

    /// Moves the collapsed neighbours and the block. Returns false if the block has no distribution here.
    fn update(&mut self, chain: &mut Chain) -> Result<bool, Failure> {
        let (solver, sweep) = (&mut self.solver, self.sweep);
        let mut due = self
            .neighbours
            .collapsed
            .iter_mut()
            .filter(|neighbour| neighbour.is_due(sweep))
            .peekable();
        let ready = match &mut self.corrected {
            Some(corrected) => corrected.begin(solver, chain),
            None => due.peek().is_none() || solver.settle(chain),
        };
        if !ready {
            return Ok(false);
        }
        for neighbour in due {
            let (before, singular) = (neighbour.value(chain), solver.singular);
            match &mut self.corrected {
                Some(corrected) => corrected.carry(neighbour, solver, chain)?,
                None => neighbour.step(chain, &mut |chain| solver.integral(chain))?,
            }
            if chain.warming_up {
                neighbour.learn(sweep, before, chain);
            } else if neighbour.is_discrete()
                && self.corrected.is_none()
                && solver.singular > singular
            {
                // A possible value was passed over, and it has no other update.
                return Err(solver.system.sites[0].failure());
            }
        }
        if !solver.settle(chain) {
            return Ok(false);
        } else if let Some(corrected) = &mut self.corrected {
            corrected.refresh(solver, chain, sweep);
            let suffices = !corrected.needs_help(solver, chain, sweep);
            return self.check_digits(chain).map(|()| suffices);
        }
        batches::normals(&mut self.z, &mut chain.rng);
        solver.colour(&self.z, &mut self.x);
        let finite = self.x.iter().all(|x| x.is_finite());
        if finite {
            solver.store(&self.x, chain);
            self.check_digits(chain)?;
            if chain.warming_up {
                self.learn();
            }
        }
        Ok(finite)
    }
}

impl Kernel for GaussianBlock {
    fn step(&mut self, chain: &mut Chain) -> Result<(), Failure> {
        if let (Some(corrected), 0, false) = (&mut self.corrected, self.sweep, chain.warming_up) {
            corrected.fit_blind(
                &mut self.solver,
                &mut Chain::new(self.neutral.to_vec(), chain.rng.clone()),
            );
        }
        let resting = self.idle && !self.sweep.is_multiple_of(IDLE_PERIOD);
        if resting || !self.update(chain)? {
            // The standby may move what decides whether it runs only in warm-up, since that choice would
            // favour the states in which the block has a distribution.
            let indicators = self.neighbours.collapsed.iter().any(Neighbour::is_discrete);
            if indicators && self.corrected.is_none() && !chain.warming_up {
                return Err(self.solver.system.sites[0].failure());
            }
            self.standby
                .iter_mut()
                .try_for_each(|kernel| kernel.step(chain))?;
        }
        if !self.neighbours.given.is_empty() {
            self.solver.load(chain, &mut self.x);
            self.solver.moved();
        }
        for neighbour in &mut self.neighbours.given {
            neighbour.step(chain, &mut |chain| self.solver.density(chain, &self.x))?;
        }
        let draw = if resting {
            0.0
        } else {
            25.0 * self.x.len() as f64
        };
        chain
            .machine
            .charge(std::mem::take(&mut self.solver.work) + draw);
        self.sweep += 1;
        Ok(())
    }

    fn learns_slowly(&self) -> bool {
        true
    }

    fn fork(&self) -> Box<dyn Kernel> {
        Box::new(Self {
            solver: self.solver.clone(),
            corrected: self.corrected.clone(),
            neighbours: self.neighbours.clone(),
            standby: self.standby.iter().map(|kernel| kernel.fork()).collect(),
            neutral: self.neutral.clone(),
            sweep: self.sweep,
            inflations: self.inflations,
            idle: self.idle,
            roomiest: self.roomiest,
            x: self.x.clone(),
            z: self.z.clone(),
        })
    }
}

resumable! {
    Neighbours { parts: given, collapsed; }
    GaussianBlock {
        values: corrected, sweep, inflations, idle, roomiest, x, z;
        parts: solver, neighbours, standby;
        others: neutral;
    }
}
