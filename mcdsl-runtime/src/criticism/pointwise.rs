//! The log likelihood of each observation at each draw.

use std::collections::{BTreeSet, HashMap};
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use super::elpd::{self, Criterion, Elpd};
use super::replay::{self, Needs, Replay};
use super::scope::{self, Scope};
use crate::error::{Error, ErrorKind};
use crate::fit::{Fit, Outcome};
use crate::graph::{Evidence, Reach, Visibility};
use crate::joint::{Joint, Role};
use crate::kernel::Forward;
use crate::numeric::Kind;
use crate::run::locate;
use crate::run::passes::Density;
use crate::spec::{Path, Selection};
use crate::tape::{Lanes, Pass, RowSet, Slots};
use crate::term::Terms;

/// Some observations of a fit, whose log likelihood can be taken one by one.
///
/// An observation is what one `~` draws: a number, or a whole vector. One that is `None` is left out, and a
/// vector with gaps counts by its observed part.
#[derive(Clone)]
#[must_use]
pub struct Pointwise {
    outcome: Arc<Outcome>,
    /// `None` for all.
    chosen: Result<Option<Vec<Path>>, Error>,
}

/// ln p(observation | latents), all constants included, for each observation and draw.
#[derive(Clone)]
pub struct LogLikelihood {
    names: Vec<String>,
    /// Draw after draw.
    values: Vec<f64>,
}

impl<M> Fit<M> {
    /// The log likelihood of every observation at every draw.
    ///
    /// # Errors
    /// If nothing is observed, the fit did not keep a latent that an observation reads, or a `factor` or
    /// `require` reads an observed variable.
    pub fn log_likelihood(&self) -> Result<LogLikelihood, Error> {
        self.chosen(Ok(None)).log_likelihood()
    }

    /// Leave-one-out cross-validation over all observations, by Pareto-smoothed importance sampling
    /// (Vehtari, Gelman and Gabry 2017).
    ///
    /// # Errors
    /// As [`log_likelihood`](Self::log_likelihood), and if the draws are of the prior.
    #[doc(alias = "psis")]
    pub fn loo(&self) -> Result<Elpd, Error> {
        self.chosen(Ok(None)).loo()
    }

    /// The widely applicable information criterion (Watanabe 2010), on the scale of [`loo`](Self::loo),
    /// which is the more reliable.
    ///
    /// # Errors
    /// As [`loo`](Self::loo).
    pub fn waic(&self) -> Result<Elpd, Error> {
        self.chosen(Ok(None)).waic()
    }

    /// Only these observed variables, rows or elements: `fit.pointwise(M::y).loo()`.
    pub fn pointwise(&self, observed: impl Selection<M>) -> Pointwise {
        let paths = self
            .outcome
            .model()
            .and_then(|spec| crate::run::resolve(spec, observed.spellings()));
        self.chosen(paths.map(Some))
    }

    fn chosen(&self, chosen: Result<Option<Vec<Path>>, Error>) -> Pointwise {
        let outcome = self.outcome.clone();
        Pointwise { outcome, chosen }
    }
}

impl Pointwise {
    fn with<T>(
        &self,
        then: impl FnOnce(&Likelihood<'_, '_>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        with_likelihood(&self.outcome, self.chosen.clone()?.as_deref(), then)
    }

    /// As [`Fit::log_likelihood`].
    pub fn log_likelihood(&self) -> Result<LogLikelihood, Error> {
        self.with(|likelihood| {
            let (draws, points) = (self.outcome.total_draws(), likelihood.points.len());
            if !crate::numeric::memory::has_room(8.0 * draws as f64 * points as f64) {
                let problem = format!("the log likelihood of {points} observations at {draws} draws would not fit in memory");
                return Err(Error::new(ErrorKind::TooLarge, problem, "take a part of it with `pointwise`; `loo` and `waic` never hold all of it"));
            }
            let values = likelihood.evaluate(&Vec::from_iter(0..draws), 0..points)?;
            Ok(LogLikelihood { names: likelihood.names(), values })
        })
    }

    /// As [`Fit::loo`].
    pub fn loo(&self) -> Result<Elpd, Error> {
        self.with(|likelihood| elpd::estimate(&self.outcome, likelihood, Criterion::Loo))
    }

    /// As [`Fit::waic`].
    pub fn waic(&self) -> Result<Elpd, Error> {
        self.with(|likelihood| elpd::estimate(&self.outcome, likelihood, Criterion::Waic))
    }
}

impl LogLikelihood {
    /// The name of each observation, such as `y[3]`.
    pub fn observations(&self) -> &[String] {
        &self.names
    }

    /// That of the observation at this place among [`observations`](Self::observations), for each draw, chain
    /// after chain. It is NaN at a draw of weight zero.
    ///
    /// # Panics
    /// If there is no such place.
    #[track_caller]
    pub fn at(&self, place: usize) -> Vec<f64> {
        let count = self.names.len();
        assert!(
            place < count,
            "there is no observation {place} among {count}"
        );
        self.values[place..]
            .iter()
            .step_by(count)
            .copied()
            .collect()
    }
}

impl fmt::Debug for Pointwise {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pointwise")
            .field("chosen", &self.chosen)
            .finish_non_exhaustive()
    }
}

impl fmt::Debug for LogLikelihood {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LogLikelihood")
            .field("observations", &self.names.len())
            .finish_non_exhaustive()
    }
}

/// One observation.
pub(crate) struct Point {
    /// An index into the variables of the record.
    pub variable: usize,
    pub offsets: Range<usize>,
    /// The number of indices that name it.
    pub rank: usize,
    factor: usize,
    row: usize,
}

pub(crate) struct Likelihood<'a, 't> {
    outcome: &'a Outcome,
    joint: &'a Joint<'a, 't>,
    replay: Replay<'a>,
    /// By variable, and then by offset.
    pub points: Vec<Point>,
    /// By factor. The log weight of a row is its log likelihood.
    weighers: Vec<Option<Forward>>,
}

/// Binds the model of a fit, and finds its observations among those that are `chosen`.
pub(crate) fn with_likelihood<T>(
    outcome: &Outcome,
    chosen: Option<&[Path]>,
    then: impl FnOnce(&Likelihood<'_, '_>) -> Result<T, Error>,
) -> Result<T, Error> {
    let (terms, spec) = (Terms::default(), outcome.model()?);
    let network = replay::bind(&terms, spec)?;
    let joint = &Joint::new(&network, Evidence::Used, &|_| false)?;
    let points = points(outcome, joint, chosen)?;
    let mut rows = vec![Vec::new(); joint.factors.len()];
    points
        .iter()
        .for_each(|point| rows[point.factor].push(point.row));
    let mut is_chosen = vec![false; network.variables.len()];
    let (mut needs, mut weighers, mut room) = (Needs::new(&network), Vec::new(), 0);
    for (number, (factor, rows)) in joint.factors.iter().zip(&rows).enumerate() {
        needs.parents(joint, number, rows.iter().copied());
        is_chosen[factor.statement.target.variable] |= !rows.is_empty();
        weighers.push(factor.law().filter(|_| !rows.is_empty()).map(|law| {
            if !factor.partial {
                return Forward::new(joint, number, Lanes::Rows);
            }
            // Completing a vector gives the density of its known part. The rest is thrown away.
            room = room.max(joint.variable(number).array().len());
            let slots = Slots {
                value: joint.initial.len(),
                ln: None,
                ln_1m: None,
            };
            Forward::drawing(joint, number, law, slots, true, Lanes::Rows)
        }));
    }
    scope::check_potentials(
        &network,
        |variable| is_chosen[variable],
        "its likelihood is not a sum over observations",
    )?;
    let mut replay = Replay::new(joint, &outcome.record, &Scope::default(), needs)?;
    replay.initial.resize(joint.initial.len() + room, f64::NAN);
    then(&Likelihood {
        outcome,
        joint,
        replay,
        points,
        weighers,
    })
}

fn points(
    outcome: &Outcome,
    joint: &Joint<'_, '_>,
    chosen: Option<&[Path]>,
) -> Result<Vec<Point>, Error> {
    let (network, mut wanted, mut points) = (joint.network, Vec::new(), Vec::new());
    for path in chosen.into_iter().flatten() {
        wanted.push(locate(network, path)?);
        if !scope::is_outcome(&network.variables[wanted[wanted.len() - 1].0]) {
            let problem = format!("`{path}` is not observed, so it has no likelihood");
            return Err(Error::new(
                ErrorKind::InvalidOption,
                problem,
                "name a variable that is declared `observed`",
            ));
        }
    }
    for (number, factor) in joint.factors.iter().enumerate() {
        let (statement, variable) = (factor.statement, joint.variable(number));
        if !scope::is_outcome(variable)
            || !(factor.role == Role::Observed || (factor.role == Role::Latent && factor.partial))
        {
            continue;
        }
        let place = outcome.position(&Path::element(&variable.name, &[], 0))?;
        for row in factor.rows.iter() {
            let offsets = statement.elements(row);
            let overlaps = |(position, own): &(usize, Range<usize>)| {
                *position == statement.target.variable
                    && own.start < offsets.end
                    && offsets.start < own.end
            };
            if chosen.is_none() || wanted.iter().any(overlaps) {
                points.push(Point {
                    variable: place,
                    offsets,
                    rank: statement.target.indices.len(),
                    factor: number,
                    row,
                });
            }
        }
    }
    if points.is_empty() {
        let remedy = "declare the outcome as `observed`, and give it a distribution with `~`";
        return Err(Error::new(
            ErrorKind::Unavailable,
            "there is no observation to take the likelihood of",
            remedy,
        ));
    }
    points.sort_unstable_by_key(|point| (point.variable, point.offsets.start));
    Ok(points)
}

impl Likelihood<'_, '_> {
    pub fn name(&self, point: &Point) -> String {
        let variable = &self.outcome.record.variables[point.variable];
        let element = Path::element("", &variable.lengths, point.offsets.start);
        variable.name_at(&element.indices[..point.rank.min(element.indices.len())])
    }

    /// The places of the points whose own latents, or whose support, the other observations could not have found.
    /// Their importance weights may have no tail although the draws miss most of the posterior without them.
    pub fn self_informed(&self) -> Vec<usize> {
        let (joint, mut readers) = (self.joint, HashMap::<_, usize>::new());
        let discrete = |point: &Point| {
            let (reads, row) = (joint.factors[point.factor].reads.iter(), point.row);
            let reads = reads.filter(|read| {
                joint.network.variables[read.variable].kind != Kind::Real
                    && !matches!(read.reach, Reach::Shared(_))
            });
            BTreeSet::from_iter(reads.flat_map(|read| {
                read.reach
                    .of(row)
                    .iter()
                    .map(|&offset| (read.variable, offset))
            }))
        };
        self.points
            .iter()
            .flat_map(discrete)
            .for_each(|element| *readers.entry(element).or_default() += 1);
        let is_latent = |&(variable, offset): &(usize, u32)| {
            !joint.network.variables[variable].is_observed(offset as usize)
        };
        let counts = |point: &Point| {
            let factor = &joint.factors[point.factor];
            (!factor.partial && !factor.supports.is_empty())
                || discrete(point)
                    .iter()
                    .any(|own| readers[own] == 1 && is_latent(own))
        };
        (0..self.points.len())
            .filter(|&own| counts(&self.points[own]))
            .collect()
    }

    pub fn names(&self) -> Vec<String> {
        self.points.iter().map(|point| self.name(point)).collect()
    }

    /// For each of these draws, that of each of these points. It is finite, or NaN if the draw has weight zero.
    pub fn evaluate(&self, draws: &[usize], points: Range<usize>) -> Result<Vec<f64>, Error> {
        let points = &self.points[points];
        let mut pairs = vec![Vec::new(); self.weighers.len()];
        for (place, point) in points.iter().enumerate() {
            pairs[point.factor].push((point.row as u32, place));
        }
        let part = |(weigher, mut pairs): (&Option<Forward>, Vec<(u32, usize)>)| {
            pairs.sort_unstable();
            let (rows, places): (Vec<_>, Vec<_>) = pairs.into_iter().unzip();
            weigher.is_some().then(|| (RowSet::from(rows), places))
        };
        let parts: Vec<_> = self.weighers.iter().zip(pairs).map(part).collect();
        let parts: Vec<_> = self
            .weighers
            .iter()
            .flatten()
            .zip(parts.iter().flatten())
            .collect();
        let values = self.replay.run(
            self.joint,
            draws,
            (0, None),
            points.len(),
            |chain, scratch, values| {
                for (weigher, (rows, places)) in &parts {
                    let mut places = places.iter();
                    for (_, block) in rows.blocks() {
                        weigher.run(
                            Pass::Rows(block),
                            (&mut chain.state, &mut chain.machine, &mut chain.rng),
                            scratch,
                        );
                        scratch
                            .log_weights
                            .iter()
                            .zip(&mut places)
                            .for_each(|(&value, &place)| values[place] = value);
                    }
                }
                Ok(())
            },
        )?;
        let log_weights = self.outcome.record.sampling.log_weights();
        for (&draw, values) in draws.iter().zip(values.chunks(points.len())) {
            if log_weights.is_none_or(|all| all[draw].is_finite())
                && let Some(place) = values.iter().position(|x| !x.is_finite())
            {
                return Err(self.not_finite(&points[place], draw, values[place]));
            }
        }
        Ok(values)
    }

    fn not_finite(&self, point: &Point, draw: usize, value: f64) -> Error {
        let (factor, name) = (&self.joint.factors[point.factor], self.name(point));
        let error = match factor.partial && value.is_nan() {
            true => Error::new(
                ErrorKind::Unavailable,
                format!(
                    "`{name}` has gaps, and its distribution gives no density for the rest of it"
                ),
                "leave it out with `pointwise`",
            ),
            false => Error::new(
                ErrorKind::Numerical,
                format!("the log likelihood of `{name}` is {value} at draw {draw}"),
                "use draws of the posterior, and look at the warnings of the fit",
            ),
        };
        error.at(&factor.statement.target.location)
    }
}

/// The joint log density at these draws, of the latents as the model writes them; `None` if some were not kept,
/// or are hidden.
pub(crate) fn log_densities(outcome: &Outcome, draws: &[usize]) -> Option<Vec<f64>> {
    let (terms, spec) = (Terms::default(), outcome.model().ok()?);
    let network = replay::bind(&terms, spec).ok()?;
    let joint = &Joint::new(&network, Evidence::Used, &|_| false).ok()?;
    let mut needs = Needs::new(&network);
    for (position, variable) in network.variables.iter().enumerate() {
        (variable.visibility != Visibility::Hidden).then_some(())?;
        (0..variable.definers.len()).for_each(|offset| needs.element(position, offset));
    }
    let replay = Replay::new(joint, &outcome.record, &Scope::default(), needs).ok()?;
    let density = Density::of_rows(joint, &crate::run::all_rows(joint), |_| true);
    let values = replay.run(joint, draws, (0, None), 1, |chain, _, values| {
        density.at(chain).map(|own| values[0] = own)
    });
    values.ok()
}
