//! A short chain whose draws are thrown away, which measures the work of an effective draw.

use std::collections::BTreeMap;

use super::chains::Course;
use super::mishap::Mishap;
use super::passes::Ancestral;
use super::runner::Runner;
use super::setup::{Prepared, Setup};
use super::start;
use crate::error::Error;
use crate::fit::rank_normalise;
use crate::joint::Role;
use crate::kernel::Failure;
use crate::method::Correlogram;
use crate::numeric::variate::Stream;

/// The sweeps of warm-up: enough for NUTS, and enough for a block to decide which of its moves rest.
const WARMUP: usize = 150;
const WARMUP_OF_BLOCKS: usize = 270;

/// The draws at which it takes stock, of which the last is the most that it takes.
const STAGES: [usize; 9] = [50, 100, 150, 300, 450, 700, 1_200, 2_000, 3_500];

/// It has seen enough with these draws, this ESS, and these rough nanoseconds spent on the draws. The last
/// makes a cheap pilot long, since a short one can miss a slow tail.
const MIN_DRAWS: usize = 150;
const MIN_ESS: f64 = 25.0;
const MIN_WORK: f64 = 1.5e7;

/// A fitted proposal has been judged by its weights already, so it needs only so many draws, or a tenth of that work.
const CHECKED: usize = 700;

/// After these draws it stops whatever its ESS. So does one whose sweeps take under so many rough nanoseconds,
/// since reading it would cost more than running it.
const ENOUGH_DRAWS: usize = 1_200;
const TRIFLE: f64 = 500.0;

/// A discrete variable that takes fewer sweeps than this for an effective draw holds nothing back.
const BRISK: f64 = 2.0;

/// The most that a sweep is taken to cheapen when blocks have learnt which of their moves can rest.
const RELIEF: f64 = 12.0;

/// The most elements that are watched of one variable, and about the most of all.
const WATCHED: [usize; 2] = [32, 512];

/// The rough nanoseconds of a sweep and of an update, beside what their kernels count.
const OVERHEAD: f64 = 30.0;

/// The number of its random stream, which no chain has.
const STREAM: usize = 1 << 30;

/// How one variable mixed.
pub struct Mixing {
    pub name: String,
    pub is_real: bool,
    /// The sweeps that are worth one independent draw; `None` if it never moved.
    pub time: Option<f64>,
    /// Of each watched element, by offset.
    pub variances: BTreeMap<usize, f64>,
}

/// What the draws so far show.
#[derive(Default)]
pub struct Reading {
    pub draws: usize,
    /// The work of a sweep.
    pub work: f64,
    pub divergences: u64,
    pub has_gradients: bool,
    pub efficiency: Option<f64>,
    /// By the position of the variable.
    pub variables: BTreeMap<usize, Mixing>,
}

/// The draws of some elements of one latent variable.
struct Watch {
    position: usize,
    name: String,
    is_real: bool,
    /// Each with its offset and slot.
    series: Vec<(usize, usize, Vec<f64>)>,
}

pub struct Pilot<'a> {
    runner: Runner<'a>,
    watches: Vec<Watch>,
    warmup: usize,
    sweeps: usize,
    /// All its work when warm-up ended, and the least of any sweep.
    work_of_warmup: f64,
    cheapest: f64,
    pub reading: Option<Reading>,
    pub finished: bool,
    /// What ended it early, and whether that is a mistake in the model whatever the sampler.
    pub mishap: Option<(Mishap, bool)>,
}

impl Reading {
    /// The variable that mixed worst, with its time.
    pub fn slowest(&self) -> Option<(&Mixing, f64)> {
        let times = self
            .variables
            .values()
            .filter_map(|own| Some((own, own.time?)));
        let any_real = self.variables.values().any(|own| own.is_real);
        let counts = |&(own, time): &(&Mixing, f64)| own.is_real || time > BRISK || !any_real;
        times.filter(counts).max_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// The sweeps that an effective draw takes.
    pub fn time(&self) -> f64 {
        self.slowest().map_or(self.draws as f64, |own| own.1)
    }
}

impl<'a> Pilot<'a> {
    pub fn new(prepared: &'a Prepared<'_, '_>, setup: &Setup) -> Result<Self, Error> {
        let (
            Prepared {
                posterior,
                sweep,
                given,
                ..
            },
            seed,
        ) = (prepared, setup.options.seed);
        let state = start::states(posterior, sweep, given, seed, 1)?.remove(0);
        let blocks = sweep
            .updates
            .iter()
            .any(|update| update.kernel.learns_slowly());
        let course = Course {
            warmup: if blocks { WARMUP_OF_BLOCKS } else { WARMUP },
            ..setup.course
        };
        let mut elements = BTreeMap::<_, Vec<_>>::new();
        for (number, factor) in posterior.factors().filter(|own| own.1.role == Role::Latent) {
            let (position, variable) = (
                factor.statement.target.variable,
                posterior.joint.variable(number),
            );
            if Some(position) != posterior.joint.network.inverse_temperature {
                let offsets = posterior.active[number]
                    .iter()
                    .flat_map(|row| factor.statement.elements(row));
                elements
                    .entry(position)
                    .or_default()
                    .extend(offsets.filter(|&own| !variable.is_observed(own)));
            }
        }
        let mut runner = Runner::new(
            prepared,
            None,
            course,
            state,
            Stream::Chain.rng(seed, STREAM),
        );
        runner.chain.machine.threads = setup.options.threads;
        if let Some(Some(paused)) = prepared.tuned.borrow().first() {
            runner.resume(paused.fork());
            runner.chain.rng = Stream::Chain.rng(seed, STREAM);
        }
        if runner.kernels.iter().any(|own| !own.deferred().is_empty()) {
            // What the run would not draw is neither drawn nor watched.
            let (joint, columns) = (posterior.joint, &prepared.columns);
            let parts = [columns].into_iter().chain(columns.running.as_deref());
            let needed = prepared.needed(
                &Vec::from_iter(parts.flat_map(|own| own.slots(joint.network))),
                &Ancestral::new(joint, &posterior.predictive),
            );
            elements.retain(|&position, _| needed[position]);
            runner.need(&needed);
        }
        let most = (WATCHED[1] / elements.len().max(1)).clamp(1, WATCHED[0]);
        let watch = |(position, offsets): (usize, Vec<usize>)| {
            let variable = &posterior.joint.network.variables[position];
            // A logarithm has the lighter tails.
            let first = variable
                .array()
                .slots()
                .map_or(0, |slots| slots.ln.unwrap_or(slots.value));
            let spaced = offsets.iter().step_by(offsets.len().div_ceil(most).max(1));
            Watch {
                position,
                name: variable.name.to_string(),
                is_real: !variable.array().range.whole,
                series: spaced
                    .map(|&offset| (offset, first + offset, Vec::new()))
                    .collect(),
            }
        };
        Ok(Self {
            runner,
            watches: elements.into_iter().map(watch).collect(),
            warmup: course.warmup,
            sweeps: 0,
            work_of_warmup: 0.0,
            cheapest: f64::INFINITY,
            reading: None,
            finished: false,
            mishap: None,
        })
    }

    pub fn spent(&self) -> f64 {
        self.runner.chain.machine.work()
    }

    pub fn sweeps(&self) -> usize {
        self.sweeps
    }

    pub fn is_warming_up(&self) -> bool {
        self.sweeps < self.warmup
    }

    /// The least work that a sweep after warm-up could take, by what it has seen.
    pub fn least_work(&self) -> f64 {
        let learning = self.is_warming_up() && self.warmup == WARMUP_OF_BLOCKS;
        self.cheapest / if learning { RELIEF } else { 1.0 }
    }

    /// Takes a sweep.
    pub fn advance(&mut self) {
        let (before, warming_up) = (self.spent(), self.is_warming_up());
        let outcome = self
            .runner
            .sweep(warming_up)
            .and_then(|()| match warming_up {
                true => Ok(()),
                false => self.runner.complete(),
            });
        if let Err(failure) = outcome {
            let mishap = Mishap::of(failure, &mut self.runner.chain);
            (self.mishap, self.reading) =
                (Some((mishap, matches!(failure, Failure::Infinite))), None);
            return;
        }
        let Runner { chain, kernels, .. } = &mut self.runner;
        chain.machine.charge(OVERHEAD * (1 + kernels.len()) as f64);
        self.cheapest = self.cheapest.min(self.spent() - before);
        self.sweeps += 1;
        if warming_up {
            self.work_of_warmup = self.spent();
            return;
        }
        for (_, slot, values) in self.watches.iter_mut().flat_map(|watch| &mut watch.series) {
            values.push(self.runner.chain.state[*slot]);
        }
        let draws = self.sweeps - self.warmup;
        if STAGES.contains(&draws) {
            let (reading, count) = (self.read(draws), draws as f64);
            self.finished = Some(&draws) == STAGES.last()
                || (draws >= MIN_DRAWS
                    && (count >= MIN_ESS * reading.time() || draws >= ENOUGH_DRAWS)
                    && (count * reading.work >= MIN_WORK
                        || (reading.efficiency.is_some()
                            && (draws >= CHECKED || count * reading.work >= 0.1 * MIN_WORK))
                        || (draws >= ENOUGH_DRAWS && reading.work < TRIFLE)));
            self.reading = Some(reading);
        }
    }

    fn read(&self, draws: usize) -> Reading {
        let mixing = |watch: &Watch| {
            let mut correlogram = Correlogram::default();
            let variances = watch
                .series
                .iter()
                .map(|own| (own.0, correlogram.add(&own.2)))
                .collect();
            // A scale is skewed even as a logarithm, so it is judged by its ranks, as the bulk ESS is.
            if let ([(_, _, values)], true) = (&watch.series[..], watch.is_real) {
                correlogram = Correlogram::default();
                correlogram.add(&rank_normalise(values, &[]));
            }
            // A discrete variable may be all but certain; a real one that stands still is stuck.
            let time = correlogram.time().or(watch.is_real.then_some(draws as f64));
            let name = watch.name.clone();
            (
                watch.position,
                Mixing {
                    name,
                    is_real: watch.is_real,
                    time,
                    variances,
                },
            )
        };
        let logs = self
            .runner
            .kernels
            .iter()
            .flat_map(|kernel| kernel.trajectories());
        Reading {
            draws,
            work: (self.spent() - self.work_of_warmup) / draws as f64,
            efficiency: self
                .runner
                .kernels
                .first()
                .and_then(|own| Some(own.fitness()?.efficiency)),
            has_gradients: logs.clone().next().is_some(),
            divergences: logs.map(|log| log.divergences()).sum(),
            variables: self.watches.iter().map(mixing).collect(),
        }
    }
}
