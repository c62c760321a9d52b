//! Fits the proposal: first to the curvature at a mode, and then to its own draws, weighted.
//!
//! Each chain climbs from its own start, so that R-hat can still show modes that are far apart. With no warm-up
//! the climb starts at the origin, since a proposal that depended on the state would bias the first draws.

use nalgebra::DMatrix;
use rand::SeedableRng;

use super::Fitted;
use super::target::Profile;
use crate::error::{Error, ErrorKind};
use crate::kernel::gradient::{Section, free_coordinates};
use crate::kernel::{Chain, Failure, Fitness};
use crate::method::laplace::{ascend, sketch};
use crate::method::proposal::{Proposal, Sample};
use crate::numeric::{Rng, ln, variate};

/// The proposals of each round, after which it is refitted. Beyond the first two, a round is made only if it
/// takes under so many rough nanoseconds.
const ROUNDS: [usize; 4] = [256, 512, 1_024, 4_096];
const MAX_WORK: f64 = 2e6;

/// A proposal with this efficiency is good enough, unless each takes under so many rough nanoseconds.
const EXCELLENT: f64 = 0.85;
const CHEAP: f64 = 1_000.0;

/// One is hopeless if so many proposals are worth fewer than that many draws.
const SCREEN: (usize, f64) = (64, 2.0);

/// The most climbs. A mixture gets them all, since it has poor modes; and so does a search that finds none.
const CLIMBS: usize = 3;

/// A chain gives up its own mode only for one whose log density and log mass are both greater by this.
const NEGLIGIBLE: f64 = 12.0;

/// How often the evidence on effects is measured before they are non-centred.
const PROBES: usize = 8;

/// The proposals of one round.
struct Round {
    sample: Sample,
    /// 0 if the round was cut short.
    efficiency: f64,
    /// The point of the greatest weight.
    heaviest: Vec<f64>,
}

impl Fitted {
    /// Fits the proposal, places the chain, and returns the efficiency.
    #[cold]
    pub(super) fn begin(&mut self, chain: &mut Chain) -> Result<f64, Failure> {
        self.rng = Rng::from_rng(&mut chain.rng);
        self.target.prepare(chain);
        let (dimension, mut start) = (self.target.dimension, Vec::new());
        self.target
            .surface
            .load(&chain.state, &mut chain.machine, &mut start);
        if !chain.warming_up {
            start.fill(0.0);
        }
        let (centre, factor) = self.find_mode(start, chain);
        let identity = || DMatrix::identity(dimension, dimension);
        self.proposal = Proposal::normal(centre.clone(), factor.unwrap_or_else(identity));
        let Round {
            sample,
            mut efficiency,
            heaviest,
        } = self.refine(&centre, chain)?;
        let (reached, ln_mean) = (self.point.clone(), sample.ln_mean());
        let tuned = chain.warming_up && self.target.at(&reached, chain)?.is_finite();
        if tuned && efficiency > 0.0 {
            efficiency = 1.0 / (1.0 / efficiency + self.search_tails(&heaviest, ln_mean, chain)?);
        }
        let point = if tuned {
            reached
        } else {
            self.target.locate(chain)
        };
        if !self.target.at(&point, chain)?.is_finite() {
            return Err(chain.complain(Error::new(
                ErrorKind::Numerical,
                "the density of the latents that are not integrated out cannot be computed at the start",
                "give other starting values with `init`, or use `gibbs`",
            )));
        }
        self.take(0);
        self.publish(0, chain)?;
        // A chain that a poor proposal has hardly moved needs all its warm-up.
        self.ahead = (efficiency * self.ahead as f64) as usize;
        let ln_mass = ln_mean + self.proposal.ln_volume();
        (self.waiting, self.fitness) = (
            0..0,
            Some(Fitness {
                efficiency,
                ln_mass,
            }),
        );
        Ok(efficiency)
    }

    /// The end of the best climb, and the proposal's factor there if that is a mode.
    fn find_mode(
        &mut self,
        mut start: Vec<f64>,
        chain: &mut Chain,
    ) -> (Vec<f64>, Option<DMatrix<f64>>) {
        let held = chain.warming_up && !chain.given.is_empty();
        self.target.centre(&start, chain);
        if held {
            // The rest settles first, or it could drag the user's values out of their mode.
            let (position, free) = free_coordinates(&mut self.target.surface, chain);
            let mut profile = Profile(&mut self.target, chain);
            let mut section = Section::new(&mut profile, &free, position);
            let mut own = section.start();
            if !own.is_empty() {
                ascend(&mut section, &mut own);
            }
            start = section.finish(&own);
        }
        let mut best = start.clone();
        let mut height = self.climb(&mut best, chain);
        if self.target.surface.non_centres() && self.target.is_smooth() && height.is_finite() {
            let (surface, mut state) = (&mut self.target.surface, chain.state.clone());
            surface.store(&best, &mut chain.machine, &mut state);
            (0..PROBES).for_each(|_| surface.probe(&mut chain.machine, &best, &mut chain.rng));
            surface.refit();
            surface.load(&state, &mut chain.machine, &mut best);
            height = self.climb(&mut best, chain);
        }
        let mut factor = sketch(&mut Profile(&mut self.target, chain), &mut best);
        for _ in 1..CLIMBS {
            if held || (factor.is_some() && !self.target.surface.sums_out()) {
                break;
            }
            let mut other = Vec::from_iter(
                start
                    .iter()
                    .map(|x| 0.5 * x + variate::normal(&mut chain.rng)),
            );
            let reached = self.climb(&mut other, chain);
            // A top that is no smooth mode may still be the posterior's main one.
            let needed = if factor.is_some() { NEGLIGIBLE } else { -1.0 };
            let volume =
                |factor: &DMatrix<f64>| factor.diagonal().iter().map(|&own| ln(own)).sum::<f64>();
            if reached > height + needed
                && let Some(found) = sketch(&mut Profile(&mut self.target, chain), &mut other)
                && factor
                    .as_ref()
                    .is_none_or(|own| reached + volume(&found) > height + volume(own) + needed)
            {
                (best, height, factor) = (other, reached, Some(found));
            }
        }
        self.target.surface.take_fault();
        (best, factor)
    }

    /// Returns the log density at the top. Each centring of the blocks makes the next climb more accurate.
    fn climb(&mut self, position: &mut [f64], chain: &mut Chain) -> f64 {
        let mut height = f64::NEG_INFINITY;
        for _ in 0..if self.target.len > self.target.dimension {
            3
        } else {
            1
        } {
            height = ascend(&mut Profile(&mut self.target, chain), position);
            self.target.centre(position, chain);
        }
        height
    }

    /// Refits the proposal round by round, and returns a round of the last.
    fn refine(&mut self, centre: &[f64], chain: &mut Chain) -> Result<Round, Failure> {
        self.point[..centre.len()].copy_from_slice(centre);
        let mut each = 0.0;
        for number in 0..=ROUNDS.len() {
            let affordable =
                |&&size: &&usize| number < 2 || (chain.warming_up && size as f64 * each < MAX_WORK);
            let wanted = ROUNDS.get(number).filter(affordable);
            // The last round only measures.
            let size = wanted.map_or_else(|| ROUNDS[0].max(ROUNDS[number - 1] / 2), |&size| size);
            let (before, notes) = (
                chain.machine.work(),
                number == 0 && self.target.len > centre.len(),
            );
            self.target.notes = notes;
            let round = self.round(size, chain)?;
            self.target.notes = false;
            each = (chain.machine.work() - before) / round.sample.len() as f64;
            let goes_on = wanted.is_some()
                && round.efficiency > 0.0
                && (notes || each < CHEAP || round.efficiency < EXCELLENT);
            match goes_on
                .then(|| self.proposal.refitted(&round.sample))
                .flatten()
            {
                Some(next) => self.proposal = next,
                None => return Ok(round),
            }
            if notes {
                self.target.centre(centre, chain);
            }
        }
        unreachable!("the last round wants no refit")
    }

    /// So many sweeps, or fewer if the proposal is hopeless. The chain's state is not told of them.
    fn round(&mut self, size: usize, chain: &mut Chain) -> Result<Round, Failure> {
        let (mut heaviest, mut greatest) = (self.point.clone(), f64::NEG_INFINITY);
        let (dimension, mut sample) = (self.target.dimension, Sample::default());
        self.log_density = self.target.at(&self.point, chain)?;
        self.ln_proposal = self.proposal.at(&self.point[..dimension]).ln;
        for end in [SCREEN.0, size] {
            while sample.len() < end {
                self.propose(end - sample.len(), chain)?;
                for lane in self.waiting.clone() {
                    let position = &self.target.point(lane)[..dimension];
                    sample.push(
                        position,
                        self.densities[lane],
                        self.target.log_densities[lane],
                    );
                    let ln_weight = self.target.log_densities[lane] - self.densities[lane].ln;
                    if ln_weight > greatest {
                        heaviest.copy_from_slice(self.target.point(lane));
                        greatest = ln_weight;
                    }
                    if self.accepts(lane, chain) {
                        self.take(lane);
                        self.ln_proposal = self.densities[lane].ln;
                    }
                }
            }
            if sample.efficiency() * (end as f64) < SCREEN.1 {
                break;
            }
        }
        self.ahead += sample.len();
        let efficiency = if sample.len() < size {
            0.0
        } else {
            sample.efficiency()
        };
        Ok(Round {
            sample,
            efficiency,
            heaviest,
        })
    }
}
