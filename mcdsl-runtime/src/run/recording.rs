//! One chain whose draws are recorded, and which can pause and go on.

use std::io;

use super::chains::Course;
use super::columns::Columns;
use super::mishap::Mishap;
use super::passes::{Ancestral, Heat};
use super::progress::Cancel;
use super::runner::Runner;
use super::setup::Prepared;
use super::spool::Spool;
use super::tally::each_log;
use super::track::{Track, Values};
use super::turns::Job;
use crate::error::Error;
use crate::graph::Network;
use crate::kernel::{Failure, Scratch};
use crate::method::hamiltonian::StepLog;
use crate::numeric::Rng;
use crate::numeric::variate::Stream;
use crate::store::{Resumable, from_bytes, resumable, to_bytes};

/// What threads need of the model.
pub struct Program {
    /// What is drawn or computed for each recorded draw.
    predictive: Ancestral,
    /// By variable, whether a draw needs it.
    needed: Vec<bool>,
    heat: Option<Heat>,
    /// The slots that are kept, summarised and streamed.
    pub kept: Vec<usize>,
    pub summarised: Vec<usize>,
    pub streamed: Vec<usize>,
    pub course: Course,
    pub cancel: Cancel,
}

impl Program {
    /// It keeps these slots, and summarises and streams what the `columns` say.
    pub fn new(
        prepared: &Prepared<'_, '_>,
        kept: Vec<usize>,
        columns: Option<&Columns>,
        course: Course,
        cancel: Cancel,
    ) -> Self {
        let (posterior, joint) = (prepared.posterior, prepared.posterior.joint);
        let slots =
            |part: Option<&Columns>| part.map_or(Vec::new(), |own| own.slots(joint.network));
        let summarised = slots(columns.and_then(|own| own.running.as_deref()));
        let predictive = Ancestral::new(joint, &posterior.predictive);
        Self {
            needed: prepared.needed(&[&kept[..], &summarised].concat(), &predictive),
            predictive,
            heat: Heat::new(posterior),
            kept,
            summarised,
            streamed: slots(columns.and_then(|own| own.streamed.as_deref())),
            course,
            cancel,
        }
    }

    /// The whole of a state that a chain could be in, with the rest drawn forward as far as that can be done.
    pub fn completed(&self, state: Vec<f64>) -> Vec<f64> {
        let mut chain = crate::kernel::Chain::new(state, Stream::Predictive.rng(0, 0));
        _ = self
            .predictive
            .complete(&mut chain, &mut Scratch::default());
        chain.state
    }
}

pub struct Recording<'a> {
    program: &'a Program,
    pub runner: Runner<'a>,
    /// The predictive draws have a stream of their own, so that they leave the chain as it would be without them.
    predictive_rng: Rng,
    scratch: Scratch,
    /// The sweeps of warm-up that are still to come.
    pub warmup: usize,
    /// The draws that it is to have.
    pub wanted: usize,
    /// Whether this process runs it.
    pub is_own: bool,
    /// `None` unless NUTS has a part in it.
    steps: Option<StepLog>,
    pub track: Track,
    pub spool: Option<Spool>,
}

resumable! {
    Recording<'_> {
        values: predictive_rng, warmup;
        parts: runner, steps;
        others: program, scratch, wanted, is_own, track, spool;
    }
}

impl<'a> Recording<'a> {
    /// Chain `number` at its start. It takes over from the trial, if that has begun it.
    pub fn new(
        prepared: &'a Prepared<'_, '_>,
        program: &'a Program,
        seed: u64,
        number: usize,
        state: Vec<f64>,
    ) -> Self {
        let rng = Stream::Chain.rng(seed, number);
        let mut runner = Runner::new(prepared, program.heat.as_ref(), program.course, state, rng);
        if let Some(paused) = prepared
            .tuned
            .borrow_mut()
            .get_mut(number)
            .and_then(Option::take)
        {
            runner.resume(paused);
        }
        runner.need(&program.needed);
        let mut steps = None;
        each_log(&runner.kernels, &mut |_| steps = Some(StepLog::default()));
        Self {
            program,
            runner,
            predictive_rng: Stream::Predictive.rng(seed, number),
            scratch: Scratch::default(),
            warmup: program.course.warmup,
            wanted: 0,
            is_own: true,
            steps,
            track: Track::default(),
            spool: None,
        }
    }

    /// Brings the track up to date, and the stream.
    pub fn pause(&mut self, network: &Network<'_>) -> Result<(), Error> {
        if let Some(spool) = &mut self.spool {
            self.track.streamed = spool.flush()?;
        }
        self.track.trajectories.clear();
        each_log(&self.runner.kernels, &mut |log| {
            self.track.trajectories.push(log.clone())
        });
        self.track.state = Values::of(network, &self.runner.chain.state);
        self.track.tuning = self.tuning();
        Ok(())
    }

    pub fn tuning(&self) -> Vec<u8> {
        to_bytes(|out| self.save(out))
    }

    /// Takes the place of a chain that this build has paused.
    pub fn resume(&mut self, track: Track) -> io::Result<()> {
        from_bytes(&track.tuning, |from| self.load(from))?;
        self.track = track;
        Ok(())
    }

    /// Takes over the draws of a chain that another build has paused, and warms up again. It needs new random numbers,
    /// or it might make those draws once more.
    pub fn inherit(&mut self, mut track: Track, seed: u64, number: usize) {
        let seed = seed ^ (track.draws as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (self.runner.chain.rng, self.predictive_rng) = (
            Stream::Chain.rng(seed, number),
            Stream::Predictive.rng(seed, number),
        );
        track.inherited.append(&mut track.trajectories);
        self.track = track;
    }

    fn step(&mut self) -> Result<(), Failure> {
        let (program, runner, track) = (self.program, &mut self.runner, &mut self.track);
        if self.warmup > 0 {
            self.warmup -= 1;
            return runner.sweep(true);
        }
        (0..program.course.thin).try_for_each(|_| runner.sweep(false))?;
        runner.complete()?;
        let chain = &mut runner.chain;
        std::mem::swap(&mut chain.rng, &mut self.predictive_rng);
        program.predictive.complete(chain, &mut self.scratch)?;
        std::mem::swap(&mut chain.rng, &mut self.predictive_rng);
        let value = |&slot: &usize| chain.state[slot];
        track.values.extend(program.kept.iter().map(value));
        track.running.add(program.summarised.iter().map(value));
        if let Some(spool) = &mut self.spool {
            spool
                .add(program.streamed.iter().map(value))
                .map_err(|error| chain.complain(error))?;
        }
        track.draws += 1;
        if let Some(steps) = &mut self.steps {
            each_log(&runner.kernels, &mut |log| steps.add(log));
            track.steps.push(steps.end_draw());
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
        match self.wanted - self.track.draws {
            draws if draws > 0 && self.is_own && !self.program.cancel.is_cancelled() => {
                self.warmup.saturating_add(draws)
            }
            _ => 0,
        }
    }
}
