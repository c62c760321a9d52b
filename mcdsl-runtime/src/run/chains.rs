//! Runs the sweeps of Markov chains, and records their draws.

use std::cmp::Reverse;
use std::time::Instant;

use super::bars::Bars;
use super::goal::Goal;
use super::mishap::Mishap;
use super::passes::{Ancestral, Heat};
use super::progress::{Audience, Cancel, Progress};
use super::runner::Runner;
use super::setup::Prepared;
use super::tally::report;
use super::turns::{self, Job};
use super::{Options, Scan, start, summit};
use crate::error::{Error, ErrorKind};
use crate::fit::{ChainReport, Mixing, Record, Sampling};
use crate::kernel::{Failure, Kernel, Scratch};
use crate::method::hamiltonian::{NutsOptions, StepLog, Trajectories};
use crate::numeric::variate::Stream;
use crate::numeric::{Rng, pages};

/// The options that only chains have.
#[derive(Clone, Copy, Debug)]
pub struct Course {
    pub chains: usize,
    pub warmup: usize,
    pub thin: usize,
    pub scan: Scan,
    /// How many each chain runs at; 1 is no tempering.
    pub temperatures: usize,
    pub nuts: NutsOptions,
    pub goal: Goal,
    /// Whether chains start from draws of the Laplace approximation.
    pub near_mode: bool,
}

/// What threads need of the model.
struct Program<'a> {
    /// What is drawn or computed for each recorded draw.
    predictive: Ancestral,
    /// By variable, whether a draw needs it.
    needed: Vec<bool>,
    heat: Option<Heat>,
    slots: &'a [usize],
    thin: usize,
    cancel: Cancel,
}

/// A chain whose draws are recorded.
struct Recording<'a> {
    program: &'a Program<'a>,
    runner: Runner<'a>,
    /// The predictive draws have a stream of their own, so that they leave the chain as it would be without them.
    predictive_rng: Rng,
    scratch: Scratch,
    /// The sweeps of warm-up that are still to come.
    warmup: usize,
    /// The draws that it has, and is to have.
    draws: usize,
    wanted: usize,
    /// `None` unless NUTS has a part in it.
    steps: Option<StepLog>,
    values: Vec<f64>,
}

/// Visits the log of each NUTS update among some kernels and their parts.
fn each_log(kernels: &[Box<dyn Kernel>], visit: &mut impl FnMut(&Trajectories)) {
    for kernel in kernels {
        kernel.trajectories().iter().for_each(&mut *visit);
        each_log(kernel.parts(), visit);
    }
}

impl Recording<'_> {
    fn step(&mut self) -> Result<(), Failure> {
        let (program, runner) = (self.program, &mut self.runner);
        if self.warmup > 0 {
            self.warmup -= 1;
            return runner.sweep(true);
        }
        (0..program.thin).try_for_each(|_| runner.sweep(false))?;
        runner.complete()?;
        let chain = &mut runner.chain;
        std::mem::swap(&mut chain.rng, &mut self.predictive_rng);
        program.predictive.complete(chain, &mut self.scratch)?;
        std::mem::swap(&mut chain.rng, &mut self.predictive_rng);
        self.values
            .extend(program.slots.iter().map(|&slot| chain.state[slot]));
        self.draws += 1;
        if let Some(steps) = &mut self.steps {
            each_log(&runner.kernels, &mut |log| steps.add(log));
            steps.end_draw();
        }
        Ok(())
    }
}

/// A step is a sweep of warm-up, or a draw.
impl Job for Recording<'_> {
    type Failure = Mishap;

    fn advance(&mut self, steps: usize) -> Result<(), Mishap> {
        for _ in 0..steps {
            if self.left() == 0 {
                break;
            }
            self.step()
                .map_err(|failure| Mishap::of(failure, &mut self.runner.chain))?;
        }
        Ok(())
    }

    fn left(&self) -> usize {
        match self.program.cancel.is_cancelled() {
            true => 0,
            false => self.warmup.saturating_add(self.wanted - self.draws),
        }
    }
}

/// All the chains of a run. Drawing from them in several stretches gives the same bits as in one.
struct Chains<'a, 'p, 't> {
    prepared: &'a Prepared<'p, 't>,
    recordings: Vec<Recording<'a>>,
    threads: Option<usize>,
    course: Course,
    audience: &'a Audience,
    bars: Option<Bars>,
    started: Instant,
}

impl<'a> Program<'a> {
    fn new(
        prepared: &Prepared<'_, '_>,
        slots: &'a [usize],
        course: Course,
        audience: &Audience,
    ) -> Self {
        let (posterior, joint) = (prepared.posterior, prepared.posterior.joint);
        let predictive = Ancestral::new(joint, &posterior.predictive);
        Self {
            needed: prepared.needed(slots, &predictive),
            predictive,
            heat: Heat::new(posterior),
            slots,
            thin: course.thin,
            cancel: audience.cancel.clone(),
        }
    }
}

impl<'a, 'p, 't> Chains<'a, 'p, 't> {
    fn start(
        prepared: &'a Prepared<'p, 't>,
        program: &'a Program<'a>,
        options: &Options,
        course: Course,
        audience: &'a Audience,
    ) -> Result<Self, Error> {
        let Prepared {
            posterior,
            sweep,
            given,
            ..
        } = prepared;
        let mut starts = start::states(posterior, sweep, given, options.seed, course.chains)?;
        if course.near_mode {
            summit::gather(posterior, &mut starts, options.seed)?;
        }
        let recording = |(number, state)| {
            let rng = Stream::Chain.rng(options.seed, number);
            let mut runner = Runner::new(prepared, program.heat.as_ref(), course, state, rng);
            if let Some(paused) = prepared.tuned.get(number) {
                runner.resume(paused);
            }
            runner.need(&program.needed);
            let mut steps = None;
            each_log(&runner.kernels, &mut |_| steps = Some(StepLog::default()));
            Recording {
                program,
                runner,
                predictive_rng: Stream::Predictive.rng(options.seed, number),
                scratch: Scratch::default(),
                warmup: course.warmup,
                draws: 0,
                wanted: 0,
                steps,
                values: Vec::new(),
            }
        };
        Ok(Self {
            prepared,
            recordings: starts.into_iter().enumerate().map(recording).collect(),
            threads: options.threads,
            course,
            audience,
            bars: audience.bars.then(|| Bars::new(course.chains)).flatten(),
            started: Instant::now(),
        })
    }

    /// Goes on until each chain has so many draws. Returns whether they all do, and were not cancelled first.
    fn extend_to(&mut self, draws: usize) -> Result<bool, Error> {
        for own in &mut self.recordings {
            own.wanted = draws;
            pages::reserve(
                &mut own.values,
                (draws - own.draws) * own.program.slots.len(),
            );
        }
        let Course { warmup, thin, .. } = self.course;
        let sweeps = |warmup: usize, draws: usize| {
            (draws as u64)
                .saturating_mul(thin as u64)
                .saturating_add(warmup as u64)
        };
        let (bars, callback, started) = (&self.bars, &self.audience.callback, self.started);
        let outcome = turns::take(self.threads, &mut self.recordings, |chain, own| {
            let progress = Progress {
                chain,
                warmup,
                sweeps: sweeps(warmup - own.warmup, own.draws),
                total: sweeps(warmup, draws),
                draws: own.draws,
                elapsed: started.elapsed(),
            };
            bars.iter().for_each(|bars| bars.show(&progress));
            callback.iter().for_each(|callback| callback(&progress));
        });
        let posterior = self.prepared.posterior;
        outcome.map_err(|mishap| mishap.explain(posterior.joint, &posterior.active))?;
        Ok(self.recordings.iter().all(|own| own.draws == draws))
    }

    /// Cuts cancelled chains to the one length that keeps the most draws, and drops any that are shorter.
    /// Returns that length.
    fn trim(&mut self) -> Result<usize, Error> {
        let lengths: Vec<_> = self.recordings.iter().map(|own| own.draws).collect();
        let kept = |length: usize| length * lengths.iter().filter(|&&own| own >= length).count();
        let best = lengths
            .iter()
            .copied()
            .max_by_key(|&length| (kept(length), Reverse(length)));
        let length = best.filter(|&length| length > 0).ok_or_else(|| {
            Error::new(
                ErrorKind::Cancelled,
                "the run was cancelled before its first draw",
                "let it get through warm-up, or shorten that with `.warmup(..)`",
            )
        })?;
        self.recordings.retain(|own| own.draws >= length);
        for own in &mut self.recordings {
            own.values.truncate(length * own.program.slots.len());
            own.steps
                .iter_mut()
                .for_each(|steps| steps.draws.truncate(length));
        }
        Ok(length)
    }

    fn finish(self) -> (Vec<Vec<f64>>, ChainReport) {
        let runners: Vec<_> = self.recordings.iter().map(|own| &own.runner).collect();
        let (mut values, mut report) = (Vec::new(), report(self.prepared, &runners));
        for own in self.recordings {
            values.push(own.values);
            report
                .steps
                .extend(own.steps.into_iter().flat_map(|steps| steps.draws));
        }
        (values, report)
    }
}

pub fn run(
    prepared: Prepared<'_, '_>,
    options: &Options,
    course: Course,
    audience: &Audience,
) -> Result<Record, Error> {
    let (columns, goal) = (&prepared.columns, course.goal);
    let mut draws = goal.first(course.chains).unwrap_or(options.draws);
    columns.check_room(draws, course.chains)?;
    let slots = columns.slots(prepared.posterior.joint.network);
    let program = Program::new(&prepared, &slots, course, audience);
    let mut chains = Chains::start(&prepared, &program, options, course, audience)?;
    let (mut unmet, mut cancelled) = (None, None);
    loop {
        if !chains.extend_to(draws)? {
            cancelled = Some([course.chains, draws]);
            draws = chains.trim()?;
            break;
        }
        let Some(wanted) = goal.ess else { break };
        let values: Vec<_> = chains
            .recordings
            .iter()
            .map(|own| &own.values[..])
            .collect();
        let mixing = Mixing::of(columns.variables(), draws, &values);
        if goal.is_met(&mixing) {
            break;
        }
        // Memory is a cap too, and the draws so far are worth more than an error.
        let next = goal.next(draws, &mixing);
        let Some(next) = next.filter(|&next| columns.check_room(next, course.chains).is_ok())
        else {
            unmet = Some((wanted, mixing));
            break;
        };
        draws = next;
    }
    let (values, report) = chains.finish();
    let report = ChainReport {
        unmet,
        cancelled,
        ..report
    };
    Ok(prepared
        .columns
        .record(draws, values, Sampling::Chains(report)))
}

/// For each chain, the values at `slots` in each of a fixed number of draws.
pub fn draw(
    prepared: &Prepared<'_, '_>,
    slots: &[usize],
    options: &Options,
    course: Course,
) -> Result<(Vec<Vec<f64>>, ChainReport), Error> {
    let audience = &Audience::default();
    let program = Program::new(prepared, slots, course, audience);
    let mut chains = Chains::start(prepared, &program, options, course, audience)?;
    chains.extend_to(options.draws)?;
    Ok(chains.finish())
}
