//! Runs all the chains of a run, on the threads of one process or of several.

use std::cmp::Reverse;
use std::time::{Duration, Instant};

#[cfg(feature = "progress")]
use super::bars::Bars;
use super::checkpoint::Keeper;
use super::cluster::{Crew, discord};
use super::goal::Goal;
use super::progress::{Audience, Progress};
use super::recording::{Program, Recording};
use super::setup::Prepared;
use super::tally::report;
use super::track::Track;
use super::{Options, Scan, start, summit, turns};
use crate::error::{Error, ErrorKind};
use crate::fit::{Accumulator, ChainReport};
use crate::method::hamiltonian::NutsOptions;
use crate::numeric::{pages, threads};
use crate::store::Stored;

/// How often ranks tell each other how they are doing.
const ROLL_CALL: Duration = Duration::from_secs(1);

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

/// Drawing from them in several stretches gives the same bits as in one.
pub struct Chains<'a, 'p, 't> {
    pub prepared: &'a Prepared<'p, 't>,
    pub program: &'a Program,
    pub recordings: Vec<Recording<'a>>,
    threads: usize,
    crew: Option<&'a Crew>,
    /// On the one rank that writes checkpoints.
    pub keeper: Option<Keeper>,
    audience: &'a Audience,
    #[cfg(feature = "progress")]
    bars: Option<Bars>,
    started: Instant,
}

impl<'a, 'p, 't> Chains<'a, 'p, 't> {
    /// With a crew, each rank starts all the chains, and runs its part of them.
    pub fn start(
        prepared: &'a Prepared<'p, 't>,
        program: &'a Program,
        options: &Options,
        crew: Option<&'a Crew>,
        audience: &'a Audience,
    ) -> Result<Self, Error> {
        let (
            Prepared {
                posterior,
                sweep,
                given,
                ..
            },
            course,
        ) = (prepared, program.course);
        let mut starts = start::states(posterior, sweep, given, options.seed, course.chains)?;
        if course.near_mode {
            summit::gather(posterior, &mut starts, options.seed)?;
        }
        let own = crew.map_or(0..course.chains, |crew| crew.part(crew.rank, course.chains));
        let threads = options.threads.unwrap_or_else(threads::available);
        let recording = |(number, state)| {
            let mut recording = Recording::new(prepared, program, options.seed, number, state);
            recording.is_own = own.contains(&number);
            recording.track.running = Accumulator::new(program.summarised.len());
            // The threads that chains leave idle go to the rows of each.
            recording.runner.chain.machine.threads = Some((threads / own.len().max(1)).max(1));
            recording
        };
        Ok(Self {
            prepared,
            program,
            recordings: starts.into_iter().enumerate().map(recording).collect(),
            threads,
            crew,
            keeper: None,
            audience,
            #[cfg(feature = "progress")]
            bars: (audience.bars && crew.is_none())
                .then(|| Bars::new(course.chains))
                .flatten(),
            started: Instant::now(),
        })
    }

    /// Goes on until each chain has so many draws. Returns whether they all do, and were not cancelled first.
    pub fn extend_to(&mut self, draws: usize) -> Result<bool, Error> {
        for own in &mut self.recordings {
            own.wanted = draws;
            let more = (draws - own.track.draws) * self.program.kept.len();
            pages::reserve(&mut own.track.values, more * usize::from(own.is_own));
        }
        loop {
            let due = self.keeper.as_ref().and_then(|own| own.due);
            let roll_call = self.crew.map(|_| Instant::now() + ROLL_CALL);
            self.advance(draws, due.into_iter().chain(roll_call).min())?;
            let own = [
                self.recordings
                    .iter()
                    .any(|own| own.is_own && own.track.draws < draws),
                self.program.cancel.is_cancelled(),
                due.is_some_and(|due| due <= Instant::now()),
            ];
            let all = self.crew.map_or(Ok(vec![own]), |crew| crew.share(&own))?;
            let [unfinished, cancelled, due] =
                [0, 1, 2].map(|item| all.iter().any(|own| own[item]));
            if due || cancelled || !unfinished {
                self.pause(draws)?;
            }
            if cancelled || !unfinished {
                return Ok(!unfinished);
            }
        }
    }

    /// Runs the chains of this process until they end, or until about that time.
    fn advance(&mut self, draws: usize, until: Option<Instant>) -> Result<(), Error> {
        let Course { warmup, thin, .. } = self.program.course;
        let sweeps = |warmup: usize, draws: usize| {
            (draws as u64)
                .saturating_mul(thin as u64)
                .saturating_add(warmup as u64)
        };
        #[cfg(feature = "progress")]
        let bars = &self.bars;
        let (callback, started) = (&self.audience.callback, self.started);
        let outcome = turns::take(self.threads, &mut self.recordings, until, |chain, own| {
            let progress = Progress {
                chain,
                warmup,
                sweeps: sweeps(warmup.saturating_sub(own.warmup), own.track.draws),
                total: sweeps(warmup, draws),
                draws: own.track.draws,
                elapsed: started.elapsed(),
            };
            #[cfg(feature = "progress")]
            bars.iter().for_each(|bars| bars.show(&progress));
            callback.iter().for_each(|callback| callback(&progress));
        });
        let posterior = self.prepared.posterior;
        outcome.map_err(|mishap| mishap.explain(posterior.joint, &posterior.active))
    }

    /// Flushes the streams, brings every chain to every rank, and writes the checkpoint, as far as there are any.
    fn pause(&mut self, target: usize) -> Result<(), Error> {
        let is_read = self.keeper.is_some() || self.crew.is_some();
        for own in self
            .recordings
            .iter_mut()
            .filter(|own| own.is_own && (is_read || own.spool.is_some()))
        {
            own.pause(self.prepared.posterior.joint.network)?;
        }
        if let Some(crew) = self.crew {
            let own = &self.recordings[crew.part(crew.rank, self.recordings.len())];
            let all = crew.share_with::<Vec<Track>>(|out| {
                own.len().put(out)?;
                own.iter().try_for_each(|own| own.track.put(out))
            })?;
            for (other, track) in self
                .recordings
                .iter_mut()
                .zip(all.into_iter().flatten())
                .filter(|own| !own.0.is_own)
            {
                other.resume(track).map_err(|_| discord("their kernels"))?;
            }
        }
        let tracks = Vec::from_iter(self.recordings.iter().map(|own| &own.track));
        self.keeper
            .iter_mut()
            .try_for_each(|own| own.write(self.program.course.thin, target, &tracks))?;
        for Recording { track, .. } in &mut self.recordings {
            (track.state, track.tuning) = Default::default();
        }
        Ok(())
    }

    /// Cuts cancelled chains to the one length that keeps the most draws, and drops any that are shorter.
    /// Returns that length.
    pub fn trim(&mut self) -> Result<usize, Error> {
        let lengths: Vec<_> = self.recordings.iter().map(|own| own.track.draws).collect();
        let kept = |length: usize| length * lengths.iter().filter(|&&own| own >= length).count();
        let best = lengths
            .iter()
            .copied()
            .max_by_key(|&length| (kept(length), Reverse(length)));
        let length = best
            .filter(|&length| length > 0)
            .ok_or_else(cancelled_early)?;
        self.recordings.retain(|own| own.track.draws >= length);
        for Recording { track, .. } in &mut self.recordings {
            track.values.truncate(length * self.program.kept.len());
            track.steps.truncate(length);
            track.draws = length;
        }
        Ok(length)
    }

    /// The report takes the steps out of the tracks. They get their tuning if they are to be `resumable`.
    pub fn finish(self, resumable: bool) -> (Vec<Track>, ChainReport) {
        let runners: Vec<_> = self.recordings.iter().map(|own| &own.runner).collect();
        let (mut tracks, mut report) = (Vec::new(), report(self.prepared, &runners));
        let has_steps = self
            .recordings
            .iter()
            .all(|own| own.track.steps.len() == own.track.draws);
        for (number, mut own) in self.recordings.into_iter().enumerate() {
            let steps = std::mem::take(&mut own.track.steps);
            report.steps.extend(steps.into_iter().filter(|_| has_steps));
            for log in own.track.inherited.iter().filter(|log| log.count() > 0) {
                let mut log = log.clone();
                log.chain = number;
                report.trajectories.push(log);
            }
            if resumable {
                own.track.tuning = own.tuning();
            }
            tracks.push(own.track);
        }
        (tracks, report)
    }
}

pub fn cancelled_early() -> Error {
    Error::new(
        ErrorKind::Cancelled,
        "the run was cancelled before its first draw",
        "let it get through warm-up, or shorten that with `.warmup(..)`",
    )
}

/// For each chain, the values at `slots` in each of a fixed number of draws.
pub fn draw(
    prepared: &Prepared<'_, '_>,
    slots: &[usize],
    options: &Options,
    course: Course,
) -> Result<(Vec<Vec<f64>>, ChainReport), Error> {
    let audience = &Audience::default();
    let program = Program::new(
        prepared,
        slots.into(),
        None,
        course,
        audience.cancel.clone(),
    );
    let mut chains = Chains::start(prepared, &program, options, None, audience)?;
    chains.extend_to(options.draws)?;
    let (tracks, report) = chains.finish(false);
    Ok((tracks.into_iter().map(|own| own.values).collect(), report))
}
