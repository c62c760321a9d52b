//! Metropolis steps, one site at a time, with a scale for each that is tuned during warm-up.
//!
//! Every proposal is symmetric in the site's coordinate, so the acceptance ratio is the ratio of
//! the conditional densities there, Jacobians included.

use rand::RngExt;

use super::conditional::Move;
use super::walk::Walk;
use super::{Chain, Conditional, Coordinate, Experience, Failure, Kernel};
use crate::numeric::{Rng, exp, variate};
use crate::store::{resumable, structs};

/// The best acceptance rate in one dimension (Gelman, Roberts and Gilks 1996).
const TARGET_RATE: f64 = 0.44;

/// Up to this many values are categories: their order is ignored.
const MAX_CATEGORIES: f64 = 8.0;

/// How often an integer jumps anywhere in its range, to cross between modes.
const LEAP_RATE: f64 = 0.1;

#[derive(Clone)]
struct Tuning {
    scale: f64,
    /// How often the acceptance probability has crossed the target. The gain falls only with that
    /// (Kesten 1958), so a scale that is wrong by many powers of ten is still found quickly.
    crossings: f64,
    was_high: bool,
}

impl Tuning {
    fn adapt(&mut self, acceptance: f64) {
        let high = acceptance > TARGET_RATE;
        self.crossings += f64::from(high != self.was_high);
        self.was_high = high;
        let gain = 2.0 * libm::pow(1.0 + self.crossings, -0.7);
        self.scale = (self.scale * exp(gain * (acceptance - TARGET_RATE))).clamp(1e-300, 1e150);
    }
}

/// Where a site is asked to go.
#[derive(Clone, Copy, PartialEq)]
enum Proposal {
    /// Nowhere. Without this, a coin that is flipped every time would make a periodic chain.
    Stay,
    /// A step of the tuned scale.
    Step(f64),
    /// Any other value, each as likely.
    Leap(f64),
}

fn propose(coordinate: Coordinate, origin: f64, scale: f64, rng: &mut Rng) -> Proposal {
    let Some((lo, hi)) = coordinate.integers() else {
        return Proposal::Step(origin + scale.min(coordinate.widest()) * variate::normal(rng));
    };
    let (count, chance) = (hi - lo + 1.0, variate::uniform(rng));
    if count < 2.0 || chance < 0.5 / count.min(10.0) {
        Proposal::Stay
    } else if count <= MAX_CATEGORIES || (count < 1e9 && chance > 1.0 - LEAP_RATE) {
        let other = lo + rng.random_range(0..count as u64 - 1) as f64;
        Proposal::Leap(other + f64::from(other >= origin))
    } else {
        let step = scale.max(0.5) * variate::normal(rng);
        Proposal::Step(origin + step.trunc() + step.signum())
    }
}

#[derive(Clone)]
pub struct Metropolis {
    walk: Walk,
    /// For each site, and each component of it.
    tunings: Vec<Tuning>,
    experience: Vec<Experience>,
    /// The proposal of each site of the batch, and its log density before.
    pending: Vec<(Proposal, f64)>,
}

impl Metropolis {
    pub fn new(conditional: Conditional) -> Self {
        let experience = conditional.blank_experience();
        let tuning = Tuning {
            scale: 1.0,
            crossings: 0.0,
            was_high: false,
        };
        let tunings = vec![tuning; experience.len() * conditional.coordinate.components()];
        Self {
            walk: Walk::new(conditional),
            tunings,
            experience,
            pending: Vec::new(),
        }
    }

    /// The words that complete "Metropolis steps …".
    pub fn description(coordinate: Coordinate) -> String {
        match coordinate {
            Coordinate::Integer(lo, hi) if hi - lo < MAX_CATEGORIES => {
                format!("among its {} values", hi - lo + 1.0)
            }
            _ => format!("on {}", coordinate.description()),
        }
    }

    fn update(
        &mut self,
        Move {
            batch,
            first,
            component,
        }: Move,
        chain: &mut Chain,
    ) -> Result<(), Failure> {
        let coordinate = self.walk.conditional.coordinate;
        let tuning = |site: usize| (first + site) * coordinate.components() + component;
        self.pending.clear();
        for site in 0..self.walk.begin(batch, component, chain) {
            let proposal = propose(
                coordinate,
                self.walk.origin(site),
                self.tunings[tuning(site)].scale,
                &mut chain.rng,
            );
            self.pending
                .push((proposal, self.walk.log_density(site, chain)?));
        }
        for (site, &(proposal, _)) in self.pending.iter().enumerate() {
            if let Proposal::Step(u) | Proposal::Leap(u) = proposal {
                self.walk.place(site, u, chain);
            }
        }
        self.walk.evaluate(chain);
        for (site, &(proposal, before)) in self
            .pending
            .iter()
            .enumerate()
            .filter(|(_, pending)| pending.0 != Proposal::Stay)
        {
            let after = self.walk.log_density(site, chain)?;
            let log_ratio = if after.is_finite() {
                after - before
            } else {
                after
            };
            let accepted = log_ratio > -variate::exponential(&mut chain.rng);
            if !accepted {
                self.walk.restore(site, chain);
            }
            if !chain.warming_up {
                let experience = &mut self.experience[first + site];
                experience.proposed += 1;
                experience.accepted += u64::from(accepted);
                if let (Some((lo, _)), Proposal::Step(u) | Proposal::Leap(u)) =
                    (coordinate.integers(), proposal)
                {
                    experience.note(self.walk.origin(site) - lo, false);
                    if after.is_finite() {
                        experience.note(u - lo, true);
                    }
                }
            } else if let Proposal::Step(_) = proposal {
                self.tunings[tuning(site)].adapt(exp(log_ratio.min(0.0)));
            }
        }
        self.walk.finish(chain);
        Ok(())
    }
}

impl Kernel for Metropolis {
    fn step(&mut self, chain: &mut Chain) -> Result<(), Failure> {
        let mut cursor = Move::default();
        while let Some(next) = self.walk.conditional.next_move(&mut cursor) {
            self.update(next, chain)?;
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

structs! {
    Tuning { scale, crossings, was_high }
}

resumable! {
    Metropolis { values: tunings, experience; parts: walk; others: pending; }
}
