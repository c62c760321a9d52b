//! The moves of a block that is only nearly normal.
//!
//! Write x = μ(θ) + L(θ)⁻ᵀ D(θ)^(−½) z. Under the stand-in, z is standard normal and independent of the
//! neighbours θ. So a fresh z, or a reversible move of θ under its marginal with z held, is a proposal
//! that is accepted with the ratio of the corrections alone. Holding z moves a scale and the effects
//! under it together, in the form between centred and non-centred that the data call for.

use super::neighbour::Neighbour;
use super::solver::Solver;
use super::surrogate::{Surrogate, correction};
use crate::kernel::{Chain, Failure};
use crate::method::Ellipse;
use crate::numeric::{exp, variate};
use crate::store::structs;

/// The sweeps of warm-up that start from the mode, and the first that ends a window of draws. Each
/// later window is twice as long.
const NEWTON_SWEEPS: [u64; 2] = [0, 8];
const FIRST_WINDOW: u64 = 32;

/// Below the first rate of acceptance every sweep adds local moves, and below the second, single-site
/// updates too.
const GOOD: f64 = 0.6;
const POOR: f64 = 0.25;

/// The local moves come this often anyway. They explore the far tails, where fresh draws are refused.
const PERIOD: u64 = 8;

/// How much rarer single-site updates are where the stand-in is good.
const RARITY: u64 = 32;

#[derive(Clone)]
pub struct Corrected {
    surrogate: Surrogate,
    /// A moving average over warm-up.
    acceptance: f64,
    warmed: u64,
    x: Vec<f64>,
    z: Vec<f64>,
    /// The correction at `x`.
    current: f64,
    trial_x: Vec<f64>,
    trial_z: Vec<f64>,
    fresh: Vec<f64>,
}

impl Corrected {
    pub fn new(members: usize) -> Self {
        let [x, z, trial_x, trial_z, fresh] = [(); 5].map(|()| vec![0.0; members]);
        Self {
            surrogate: Surrogate::default(),
            acceptance: 1.0,
            warmed: 0,
            x,
            z,
            current: 0.0,
            trial_x,
            trial_z,
            fresh,
        }
    }

    /// Fits the stand-in in a state that has nothing to do with the chain's, for a run with no warm-up.
    pub fn fit_blind(&mut self, solver: &mut Solver, neutral: &mut Chain) {
        solver.load(neutral, &mut self.x);
        Surrogate::fit_at_mode(solver, neutral, &mut self.x);
    }

    /// Whether single-site updates should run too. They follow a heavy tail in one coefficient, which
    /// the stand-in cannot. They evaluate a row for each member in it, sufficient statistics or not, and
    /// are rarer in proportion. Data that have such statistics leave a good stand-in no tail to miss.
    pub fn needs_help(&self, solver: &Solver, chain: &Chain, sweep: u64) -> bool {
        let system = &solver.system;
        let rows: usize = system.curves.iter().map(|own| own.rows.len()).sum();
        let width = (system.curved_entries() / rows.max(1)).max(1);
        let cost = width.max(system.normal_rows / system.normal.rows().max(1)) as u64;
        match self.rate(chain) {
            ..POOR => true,
            ..GOOD => (sweep + 1).is_multiple_of(cost),
            _ => !system.is_compressed() && (sweep + 1).is_multiple_of(RARITY * cost),
        }
    }

    /// It counts as 0 if the stand-in was never tried.
    fn rate(&self, chain: &Chain) -> f64 {
        if chain.warming_up || self.warmed >= 2 * FIRST_WINDOW {
            self.acceptance
        } else {
            0.0
        }
    }

    /// Takes up the state, and returns whether the stand-in is a distribution there.
    pub fn begin(&mut self, solver: &mut Solver, chain: &mut Chain) -> bool {
        solver.load(chain, &mut self.x);
        let restart = chain.warming_up && NEWTON_SWEEPS.contains(&self.warmed);
        if restart {
            self.trial_x.copy_from_slice(&self.x);
            Surrogate::fit_at_mode(solver, chain, &mut self.trial_x);
        } else if chain.warming_up && self.warmed >= FIRST_WINDOW && self.warmed.is_power_of_two() {
            self.surrogate.fit_to_draws(solver, chain);
        }
        self.warmed += u64::from(chain.warming_up);
        if !solver.settle(chain) {
            return false;
        }
        solver.whiten(&self.x, &mut self.z);
        self.current = correction(solver, chain, &self.x);
        if chain.warming_up && self.warmed > FIRST_WINDOW / 2 && self.current.is_finite() {
            self.surrogate.observe(solver, chain, &self.x);
        }
        let usable = self.current.is_finite();
        if restart && usable {
            // A start in a far tail would refuse every proposal.
            self.trial_z.fill_with(|| variate::normal(&mut chain.rng));
            let level = self.current.min(correction(solver, chain, &self.trial_x))
                - 20.0
                - self.x.len() as f64;
            _ = self.attempt(solver, chain, level);
        }
        usable
    }

    /// Moves to `trial_z` if its correction is above `level`.
    fn attempt(&mut self, solver: &mut Solver, chain: &mut Chain, level: f64) -> bool {
        solver.colour(&self.trial_z, &mut self.trial_x);
        let correction = correction(solver, chain, &self.trial_x);
        let accepted = correction > level && correction.is_finite();
        if accepted {
            std::mem::swap(&mut self.x, &mut self.trial_x);
            std::mem::swap(&mut self.z, &mut self.trial_z);
            self.current = correction;
            solver.store(&self.x, chain);
        }
        accepted
    }

    fn level(&self, chain: &mut Chain) -> f64 {
        self.current - variate::exponential(&mut chain.rng)
    }

    /// Moves a neighbour, and carries the block along.
    pub fn carry(
        &mut self,
        neighbour: &mut Neighbour,
        solver: &mut Solver,
        chain: &mut Chain,
    ) -> Result<(), Failure> {
        let (before, width) = (neighbour.value(chain), neighbour.width().copied());
        // The stand-in's marginal is only a proposal. Under a truncated prior it may be improper, and overflow.
        let mut marginal = |chain: &mut Chain| match solver.integral(chain) {
            f64::INFINITY => f64::NEG_INFINITY,
            value => value,
        };
        neighbour.step(chain, &mut marginal)?;
        if neighbour.value(chain).value != before.value {
            self.trial_z.copy_from_slice(&self.z);
            let level = self.level(chain);
            if solver.settle(chain) && self.attempt(solver, chain, level) {
                return Ok(());
            }
        }
        neighbour.restore(chain, before);
        // Jumps that are refused must not widen the next, or they would grow without end.
        if let Some((now, before)) = neighbour.width().zip(width) {
            *now = now.min(before);
        }
        Ok(())
    }

    /// Moves the block, given its neighbours. The solver must be settled.
    pub fn refresh(&mut self, solver: &mut Solver, chain: &mut Chain, sweep: u64) {
        self.trial_z.fill_with(|| variate::normal(&mut chain.rng));
        let level = self.level(chain);
        let accepted = self.attempt(solver, chain, level);
        if chain.warming_up {
            self.acceptance += 0.02 * (f64::from(accepted) - self.acceptance);
        }
        if self.rate(chain) < GOOD || sweep.is_multiple_of(PERIOD) {
            self.slide(solver, chain);
            self.stretch(solver, chain);
        }
    }

    /// A Metropolis step on ln |z|, which crosses a polynomial tail in logarithmic time. The ratio r
    /// changes the stand-in's log density by −½ (r² − 1) |z|², and has the Jacobian rⁿ.
    fn stretch(&mut self, solver: &mut Solver, chain: &mut Chain) {
        let count = self.z.len() as f64;
        let ln_ratio = 1.7 / count.sqrt() * variate::normal(&mut chain.rng);
        let (ratio, square) = (exp(ln_ratio), self.z.iter().map(|z| z * z).sum::<f64>());
        for (trial, z) in self.trial_z.iter_mut().zip(&self.z) {
            *trial = ratio * z;
        }
        let level = self.level(chain) + 0.5 * (ratio * ratio - 1.0) * square - count * ln_ratio;
        self.attempt(solver, chain, level);
    }

    /// An elliptical slice step (Murray, Adams and MacKay 2010).
    fn slide(&mut self, solver: &mut Solver, chain: &mut Chain) {
        self.fresh.fill_with(|| variate::normal(&mut chain.rng));
        let (level, mut ellipse) = (self.level(chain), Ellipse::new(&mut chain.rng));
        for _ in 0..Ellipse::MAX_TRIES {
            ellipse.place(&self.z, &self.fresh, &mut self.trial_z);
            if self.attempt(solver, chain, level) {
                return;
            }
            ellipse.shrink(&mut chain.rng);
        }
    }
}

structs! {
    Corrected { surrogate, acceptance, warmed, x, z, current, trial_x, trial_z, fresh }
}
