//! Finds a state of positive density for each chain.
//!
//! A start is a forward draw, tamed: a value far from the centre of its prior is brought near it,
//! since a draw of a vague prior is a hopeless place to begin. How near depends on the model: a
//! coefficient of 2 is absurd beside a covariate of 1,000. If the data rule the state out, it is repaired.

use std::ops::Range;

use super::passes::Density;
use crate::dist::Support;
use crate::error::{Error, ErrorKind};
use crate::graph::Network;
use crate::joint::{Joint, Posterior, Role};
use crate::kernel::{
    Blanket, Chain, Coordinate, Direction, Forward, Grain, Outcome, Repair, Scratch,
};
use crate::numeric::{Arrange, Point, Rng, exp, show, variate};
use crate::plan::Sweep;
use crate::spec::{Path, Table};
use crate::tape::{Lanes, Pass};
use crate::term::Structure;

/// How far from its centre a value may start, on its unconstrained scale.
const SPREAD: f64 = 2.0;

/// How often that spread may be quartered. The narrowest start is the yardstick for the others.
const NARROWINGS: i32 = 8;

/// A start may fall short of the yardstick's log density by as much again, or by this.
const SHORTFALL: f64 = 50.0;

/// How many further draws are tried if none of those is possible. Every other one is untamed, and every fifth is repaired.
const ATTEMPTS: usize = 20;

/// The rounds of one repair. Its longest jump doubles every six.
const ROUNDS: usize = 300;

/// What a draw is brought near, on its unconstrained scale.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Centre {
    Prior,
    Origin,
}

fn falls_short(log_density: f64, yardstick: f64) -> bool {
    log_density < yardstick - yardstick.abs().max(SHORTFALL)
}

/// The starting values that the user gave, by variable: NaN where there is none.
#[derive(Clone)]
pub struct Given(Vec<Vec<f64>>);

impl Given {
    pub fn new(network: &Network<'_>) -> Self {
        Self(vec![Vec::new(); network.variables.len()])
    }

    pub fn add(
        &mut self,
        network: &Network<'_>,
        path: &Path,
        variable: usize,
        offsets: Range<usize>,
        table: &Table,
    ) -> Result<(), Error> {
        let array = network.variables[variable].array();
        let (expected, found) = (
            &array.lengths[path.indices.len()..],
            table.lengths.iter().flatten().copied().collect::<Vec<_>>(),
        );
        if table.flaw.is_some() {
            return Err(invalid(format!(
                "the starting value of `{path}` has a NaN, an integer beyond 2⁵³ or a ragged row"
            )));
        } else if found != expected && !(offsets.is_empty() && table.values.is_empty()) {
            return Err(invalid(format!(
                "`{path}` has the shape {expected:?}, but its starting value has {found:?}"
            )));
        }
        self.0[variable].resize(array.len(), f64::NAN);
        self.0[variable][offsets].copy_from_slice(&table.values);
        Ok(())
    }

    /// The places in the state of the values that were given, and of their logarithms.
    pub fn places(&self, network: &Network<'_>) -> Vec<usize> {
        let mut places = Vec::new();
        for (position, values) in self
            .0
            .iter()
            .enumerate()
            .filter(|own| Some(own.0) != network.inverse_temperature)
        {
            let slots = network.variables[position].array().slots();
            for first in slots
                .iter()
                .flat_map(|own| [Some(own.value), own.ln, own.ln_1m])
                .flatten()
            {
                places.extend(
                    (first..)
                        .zip(values)
                        .filter(|own| !own.1.is_nan())
                        .map(|own| own.0),
                );
            }
        }
        places
    }

    fn get(&self, variable: usize, offsets: Range<usize>) -> Option<&[f64]> {
        self.0[variable]
            .get(offsets)
            .filter(|values| values.iter().any(|value| !value.is_nan()))
    }

    /// Checks each value against what its distribution can give in any state.
    pub fn check(&self, joint: &Joint<'_, '_>) -> Result<(), Error> {
        for factor in joint
            .factors
            .iter()
            .filter(|factor| factor.role == Role::Latent)
        {
            let (target, law) = (
                &factor.statement.target,
                factor.law().expect("a latent factor has a distribution"),
            );
            let (range, variable) = (law.range(), &joint.network.variables[target.variable]);
            let alone = Grain::of(factor) == Grain::Element;
            for row in factor.rows.iter() {
                let Some(values) = self.get(target.variable, factor.statement.elements(row)) else {
                    continue;
                };
                let name = || joint.network.row_name(target, row);
                let first = factor.statement.firsts.at(row);
                let needed = |&(place, x): &(usize, &f64)| {
                    !(variable.is_observed(first + place) || (alone && x.is_nan()))
                };
                if let Some((_, &value)) = values
                    .iter()
                    .enumerate()
                    .filter(needed)
                    .find(|&(_, &x)| !range.contains(x) || (range.whole && x.fract() != 0.0))
                {
                    let (lo, hi) = (show(range.lo.at), show(range.hi.at));
                    let allowed = if range.whole {
                        format!("a whole number from {lo} to {hi}")
                    } else {
                        format!("strictly between {lo} and {hi}")
                    };
                    return Err(invalid(format!(
                        "`{}` cannot start at {}: it must be {allowed}",
                        name(),
                        show(value)
                    ))
                    .at(&target.location));
                }
                let total: f64 = values.iter().sum();
                let side = values.len().isqrt();
                let unit = |j: usize| match law.structure() {
                    Structure::Correlation => (values[j * side + j] - 1.0).abs() < 1e-6,
                    Structure::CorrelationFactor => {
                        let (lower, upper) = values[j * side..][..side].split_at(j + 1);
                        (lower.iter().map(|x| x * x).sum::<f64>() - 1.0).abs() < 1e-6
                            && upper.iter().all(|&x| x == 0.0)
                    }
                    _ => true,
                };
                if !(0..side).all(unit) {
                    return Err(invalid(format!(
                        "the starting value of `{}` does not give every element a variance of 1",
                        name()
                    ))
                    .at(&target.location));
                }
                if law.structure() == Structure::Simplex && (total - 1.0).abs() > 1e-6 {
                    return Err(invalid(format!(
                        "the starting value of `{}` sums to {total}, not to 1",
                        name()
                    ))
                    .at(&target.location));
                }
            }
        }
        Ok(())
    }
}

fn invalid(problem: String) -> Error {
    Error::new(
        ErrorKind::InvalidOption,
        problem,
        "correct it, or leave it out and a start will be found",
    )
}

/// A state of positive density for each of so many chains.
pub fn states(
    posterior: &Posterior<'_, '_>,
    sweep: &Sweep,
    given: &Given,
    seed: u64,
    chains: usize,
) -> Result<Vec<Vec<f64>>, Error> {
    let joint = posterior.joint;
    let compile = |number: usize| {
        (!matches!(joint.factors[number].role, Role::Observed | Role::Summands))
            .then(|| Forward::new(joint, number, Lanes::Rows))
    };
    let forwards: Vec<_> = (0..joint.factors.len()).map(compile).collect();
    let mut starter = Starter::new(posterior, sweep, given, &forwards);
    (0..chains)
        .map(|chain| starter.find(variate::Stream::Start.rng(seed, chain)))
        .collect()
}

pub struct Starter<'a, 't> {
    posterior: &'a Posterior<'a, 't>,
    sweep: &'a Sweep,
    given: &'a Given,
    /// By factor; none for one that is observed.
    forwards: &'a [Option<Forward>],
    density: Density,
    /// Built when first needed.
    repairs: Option<Vec<Repair>>,
}

impl<'a, 't> Starter<'a, 't> {
    pub fn new(
        posterior: &'a Posterior<'a, 't>,
        sweep: &'a Sweep,
        given: &'a Given,
        forwards: &'a [Option<Forward>],
    ) -> Self {
        Self {
            posterior,
            sweep,
            given,
            forwards,
            density: Density::new(posterior, |_| true),
            repairs: None,
        }
    }

    pub fn find(&mut self, rng: Rng) -> Result<Vec<f64>, Error> {
        let mut chain = Chain::new(self.posterior.joint.initial.clone(), rng);
        if self.approach(&mut chain, Centre::Prior).is_some() {
            return Ok(chain.state);
        }
        // The first possible state that a search meets may be absurd, so one near the origin competes with it.
        let mut other = Chain::new(chain.state.clone(), chain.rng.clone());
        let (rival, found) = (
            self.approach(&mut other, Centre::Origin),
            self.search(&mut chain),
        );
        match rival {
            Some(rival) if found.is_err() || falls_short(self.log_density(&mut chain), rival) => {
                Ok(other.state)
            }
            _ => found.map(|()| chain.state),
        }
    }

    /// Moves to the widest tamed draw that is not far worse than the narrowest, and returns the log density of
    /// the narrowest, unless that is impossible.
    fn approach(&self, chain: &mut Chain, centre: Centre) -> Option<f64> {
        let spread = |narrowings: i32| Some(SPREAD * 0.25f64.powi(narrowings));
        self.draw(chain, spread(NARROWINGS), centre);
        let (yardstick, narrowest) = (self.log_density(chain), chain.state.clone());
        if !yardstick.is_finite() {
            return None;
        }
        let good = (0..NARROWINGS).any(|narrowings| {
            self.draw(chain, spread(narrowings), centre);
            let found = self.log_density(chain);
            found.is_finite() && !falls_short(found, yardstick)
        });
        if !good {
            chain.state = narrowest;
        }
        Some(yardstick)
    }

    /// Moves to any possible state, by further draws and repairs.
    fn search(&mut self, chain: &mut Chain) -> Result<(), Error> {
        let (posterior, mut first) = (self.posterior, None);
        for attempt in 0..ATTEMPTS {
            self.draw(chain, (attempt % 2 == 0).then_some(SPREAD), Centre::Prior);
            if self.log_density(chain).is_finite() || self.mend(chain) {
                return Ok(());
            }
            first.get_or_insert_with(|| chain.state.clone());
            if attempt % 5 == 4 && self.repair(chain) {
                return Ok(());
            }
            // What is still wrong after a repair says more than what was wrong with a mere draw.
            if attempt == 4 {
                first = Some(chain.state.clone());
            }
        }
        let error = posterior.joint.explain_zero(
            &posterior.active,
            &first.unwrap_or_else(|| chain.state.clone()),
        );
        let remedy = match self.given.0.iter().all(Vec::is_empty) {
            true => "if the data are possible, give a start with `init`",
            false => "or change the values given to `init`",
        };
        let kind = if error.kind() == ErrorKind::IndexOutOfRange {
            error.kind()
        } else {
            ErrorKind::NoValidState
        };
        Err(error.within(
            kind,
            "no state of positive density was found; in the best one",
            remedy,
        ))
    }

    /// A forward draw, tamed to this `spread` if there is one.
    fn draw(&self, chain: &mut Chain, spread: Option<f64>, centre: Centre) {
        let (joint, mut scratch) = (self.posterior.joint, Scratch::default());
        for step in &self.posterior.steps {
            let factor = &joint.factors[step.statement];
            let Some(forward) = &self.forwards[step.statement] else {
                continue;
            };
            let coordinate = (factor.role == Role::Latent)
                .then(|| Coordinate::of(factor, factor.statement.width));
            // Taming would move a value off its lump, or break a sum that observed elements are part of.
            let lumpy = matches!(factor.support(), Some(Support::Lumpy(..)));
            let spread =
                spread.filter(|_| !(lumpy || (factor.partial && Grain::of(factor) == Grain::Row)));
            let adjust = |mut outcome: Outcome<'_>, rng: &mut Rng| {
                let offsets = outcome.offset..outcome.offset + outcome.value.len();
                coordinate
                    .into_iter()
                    .for_each(|coordinate| tame(&mut outcome, coordinate, spread, centre, rng));
                let given = self
                    .given
                    .get(factor.statement.target.variable, offsets)
                    .unwrap_or_default();
                for (point, &value) in outcome
                    .value
                    .iter_mut()
                    .zip(given)
                    .filter(|(_, value)| !value.is_nan())
                {
                    *point = value.into();
                }
            };
            for (_, block) in step.rows.blocks() {
                forward.run_adjusted(
                    Pass::Rows(block),
                    (&mut chain.state, &mut chain.machine, &mut chain.rng),
                    &mut scratch,
                    adjust,
                );
            }
        }
    }

    fn log_density(&self, chain: &mut Chain) -> f64 {
        self.density.at(chain).unwrap_or(f64::INFINITY)
    }

    /// Redraws the blocks that need no start of their own, and says whether that was enough.
    fn mend(&self, chain: &mut Chain) -> bool {
        let kernels = self.sweep.updates.iter().map(|update| &update.kernel);
        let mut kernels = kernels.filter(|kernel| kernel.mends()).peekable();
        kernels.peek().is_some()
            && kernels.all(|kernel| kernel.fork().step(chain).is_ok())
            && self.log_density(chain).is_finite()
    }

    fn repair(&mut self, chain: &mut Chain) -> bool {
        let mut repairs = self.repairs.take().unwrap_or_else(|| self.build_repairs());
        let repaired = (0..ROUNDS).any(|round| {
            let moved = repairs
                .iter_mut()
                .rev()
                .all(|repair| repair.step(1.0 + round as f64 / 6.0, chain).is_ok());
            moved && self.log_density(chain).is_finite()
        });
        self.repairs = Some(repairs);
        repaired
    }

    fn build_repairs(&self) -> Vec<Repair> {
        let (posterior, factors) = (self.posterior, &self.posterior.joint.factors);
        let latent = (0..factors.len()).filter(|&number| {
            factors[number].role == Role::Latent && !posterior.active[number].is_empty()
        });
        let repair = |number: usize| {
            let blanket = Blanket::new(posterior, number, Grain::of(&factors[number]));
            let mut groups: Vec<Vec<usize>> = Vec::new();
            for (site, first) in blanket
                .firsts
                .iter()
                .map(|&first| first as usize)
                .enumerate()
            {
                match groups
                    .iter_mut()
                    .find(|group| blanket.are_alike(group[0], site))
                {
                    _ if self
                        .given
                        .get(
                            factors[number].statement.target.variable,
                            first..first + blanket.width,
                        )
                        .is_some() => {}
                    Some(group) => group.push(site),
                    None => groups.push(vec![site]),
                }
            }
            groups
                .iter()
                .map(|sites| Repair::new(&blanket, sites, &self.sweep.regions))
                .collect::<Vec<_>>()
        };
        latent.flat_map(repair).collect()
    }
}

/// Brings a draw within `spread` of its centre, and in any case replaces one that failed.
fn tame(
    Outcome {
        value, standard, ..
    }: &mut Outcome<'_>,
    coordinate: Coordinate,
    spread: Option<f64>,
    centre: Centre,
    rng: &mut Rng,
) {
    let (tamed, spread) = (spread.is_some(), spread.unwrap_or(SPREAD));
    let failed = !value.iter().all(|point| point.value.is_finite());
    match coordinate {
        Coordinate::Integer(..) | Coordinate::Transfer { .. } => {
            let zero = coordinate
                .integers()
                .map_or(0.0, |(lo, hi)| 0f64.clamp(lo, hi));
            value
                .iter_mut()
                .filter(|point| !point.value.is_finite())
                .for_each(|point| *point = zero.into());
        }
        Coordinate::Simplex { width, .. } => {
            let even = 1.0 / width as f64;
            for point in value.iter_mut().filter(|_| failed || tamed) {
                *point = if failed {
                    even
                } else {
                    point.value.midpoint(even)
                }
                .into();
            }
        }
        Coordinate::Covariance(side) | Coordinate::Correlation { side, .. } => {
            // A draw with few degrees of freedom can be all but singular.
            for (offset, point) in value.iter_mut().enumerate().filter(|_| failed || tamed) {
                let keeps = !failed && matches!(coordinate, Coordinate::Covariance(_));
                let diagonal = if keeps {
                    point.value.clamp(exp(-spread), exp(spread))
                } else {
                    1.0
                };
                *point = if offset / side == offset % side {
                    diagonal
                } else {
                    0.0
                }
                .into();
            }
        }
        _ => {
            let ascending = value.is_sorted_by(|a, b| a.value < b.value);
            let position = |point: Point| {
                Some(coordinate.position(&[point], Direction::default())).filter(|u| u.is_finite())
            };
            for (element, point) in value.chunks_mut(1).enumerate() {
                let centre = standard
                    .filter(|_| centre == Centre::Prior)
                    .and_then(|standard| standard.family().centre_of(standard, element));
                let centre = centre
                    .and_then(|centre| position(centre.into()))
                    .unwrap_or(0.0);
                if position(point[0]).is_none_or(|u| tamed && (u - centre).abs() > spread) {
                    let (u, mut moved) = (
                        centre + spread * (2.0 * variate::uniform(rng) - 1.0),
                        [Point::default()],
                    );
                    if coordinate.place(&[], Direction::default(), u, &mut moved) || failed {
                        point[0] = moved[0];
                    }
                }
            }
            if ascending || failed {
                value.arrange_by(|a, b| a.value.total_cmp(&b.value));
            }
        }
    }
}
