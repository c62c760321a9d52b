//! NUTS on a surface, as one kernel of a sweep.
//!
//! The sampler keeps the density and gradient of its position between steps. That is safe because each
//! step first compares the chain's state with the one that it left, and evaluates afresh if they differ.

use std::sync::Arc;

use super::{Slope, Surface, hold};
use crate::error::{Error, ErrorKind};
use crate::kernel::{Chain, Failure, Kernel};
use crate::method::hamiltonian::{Nuts, NutsOptions, Trajectories};
use crate::numeric::variate;
use crate::store::resumable;

/// The sweeps of warm-up at which the non-centring is fitted, as far as they lie in its first quarter.
const REFITS: [usize; 5] = [0, 5, 15, 35, 75];

/// How many nearby points are tried in warm-up if the state has no gradient, as at the tip of a cone.
const NUDGES: i32 = 20;

/// After this many steps in a row with no gradient, the run ends.
const MAX_STUCK: usize = 100;

#[derive(Clone)]
pub struct Hamiltonian {
    surface: Surface,
    nuts: Nuts,
    /// Its variables, for an error.
    names: Arc<str>,
    log: [Trajectories; 1],
    position: Vec<f64>,
    /// Whether the sampler is at the state that the surface last gave.
    placed: bool,
    steps: usize,
    stuck: usize,
    /// The work of tuning that has been charged.
    tuning_work: f64,
}

impl Hamiltonian {
    pub fn new(surface: Surface, names: &str) -> Self {
        Self {
            nuts: Nuts::new(surface.dimension(), NutsOptions::default()),
            surface,
            names: names.into(),
            log: Default::default(),
            position: Vec::new(),
            placed: false,
            steps: 0,
            stuck: 0,
            tuning_work: 0.0,
        }
    }

    /// Learns how far to non-centre. New coordinates make what the sampler has learnt useless.
    fn learn(&mut self, chain: &mut Chain) {
        let refits = REFITS
            .into_iter()
            .filter(|&sweep| 4 * sweep <= chain.warmup);
        let Some(next) = refits.into_iter().find(|&sweep| sweep >= self.steps) else {
            return;
        };
        self.surface
            .load(&chain.state, &mut chain.machine, &mut self.position);
        self.surface
            .probe(&mut chain.machine, &self.position, &mut chain.rng);
        self.placed = false;
        if next == self.steps {
            self.surface.refit();
            self.nuts.restart(chain.warmup - self.steps);
        }
    }

    /// With no warm-up, finds a step size at the origin. One that depended on the state would bias the first draws.
    fn tune_blind(&mut self, chain: &mut Chain) {
        self.surface
            .load(&chain.state, &mut chain.machine, &mut self.position);
        self.position.fill(0.0);
        let mut slope = Slope(&mut self.surface, &mut chain.machine);
        self.nuts.place(&mut slope, &self.position);
        self.nuts.step(&mut slope, false, &mut chain.rng);
        self.surface.take_fault();
    }

    fn place(&mut self, chain: &mut Chain) -> bool {
        self.surface
            .load(&chain.state, &mut chain.machine, &mut self.position);
        let mut slope = Slope(&mut self.surface, &mut chain.machine);
        if self.nuts.place(&mut slope, &self.position) {
            return true;
        }
        (0..NUDGES).filter(|_| chain.warming_up).any(|attempt| {
            let nudge = |&u: &f64| {
                let u = if u.is_finite() { u } else { 0.0 };
                u + 0.1 * 0.5f64.powi(attempt / 2) * variate::normal(&mut chain.rng)
            };
            self.nuts
                .place(&mut slope, &Vec::from_iter(self.position.iter().map(nudge)))
        })
    }

    fn complaint(&self) -> Error {
        Error::new(
            ErrorKind::Numerical,
            format!(
                "the gradient by {} was not finite in {MAX_STUCK} sweeps in a row",
                self.names
            ),
            "give other starting values with `init`, or use `gibbs`, which needs no gradient",
        )
    }
}

impl Kernel for Hamiltonian {
    fn step(&mut self, chain: &mut Chain) -> Result<(), Failure> {
        if self.steps == 0 {
            self.nuts = Nuts::new(self.surface.dimension(), chain.nuts);
            self.nuts.restart(chain.warmup);
            match chain.warming_up {
                true => hold::settle(&mut self.surface, chain),
                false => self.tune_blind(chain),
            }
        }
        if chain.warming_up && self.surface.non_centres() {
            self.learn(chain);
        }
        self.steps += 1;
        if !self.placed || self.surface.is_stale(&chain.state) {
            self.placed = self.place(chain);
        }
        let mut slope = Slope(&mut self.surface, &mut chain.machine);
        let transition = self.nuts.step(&mut slope, chain.warming_up, &mut chain.rng);
        let tuning = self.nuts.tuning_work() - self.tuning_work;
        self.tuning_work += tuning;
        chain
            .machine
            .charge(tuning + transition.leapfrogs as f64 * self.nuts.leapfrog_work());
        if !chain.warming_up {
            self.log[0].record(&self.nuts, &transition);
        }
        if let Some(position) = self.surface.take_fault() {
            self.surface
                .store(&position, &mut chain.machine, &mut chain.state);
            return Err(Failure::Infinite);
        }
        self.stuck = if self.placed { 0 } else { self.stuck + 1 };
        if self.stuck >= MAX_STUCK {
            return Err(chain.complain(self.complaint()));
        } else if self.placed {
            self.surface
                .store(self.nuts.position(), &mut chain.machine, &mut chain.state);
            self.placed = !self.surface.wraps();
        }
        self.surface.redraw(chain)
    }

    fn fork(&self) -> Box<dyn Kernel> {
        Box::new(self.clone())
    }

    fn trajectories(&self) -> &[Trajectories] {
        &self.log
    }
}

resumable! {
    Hamiltonian {
        values: log, position, placed, steps, stuck, tuning_work;
        parts: surface, nuts;
        others: names;
    }
}
