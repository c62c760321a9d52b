//! A run of chains from end to end: it starts or resumes, and goes on until it has its draws.

use super::chains::{Chains, Course, cancelled_early};
use super::extension::unextendable;
use super::recording::Program;
use super::setup::{Prepared, Setup};
use super::spool::{self, Spool};
use super::track::Track;
use super::{resume, trial};
use crate::error::Error;
use crate::fit::{Accumulator, ChainReport, Mixing, Record, Sampling, Summaries};
use crate::plan::Plan;

pub struct Finished {
    pub record: Record,
    pub plan: Plan,
    pub running: Summaries,
    /// Without their values and steps, which the record has.
    pub(super) tracks: Vec<Track>,
    /// That of the sweep that ran, with no trial.
    pub(super) setup: Setup,
}

/// How chains ended: the draws of each, and as in a [`ChainReport`].
struct End {
    draws: usize,
    unmet: Option<(usize, Mixing)>,
    cancelled: Option<[usize; 2]>,
}

/// Runs the chains. They go on from the `earlier` tracks, or else from the checkpoint if there is one.
pub fn run(
    prepared: Prepared<'_, '_>,
    setup: &Setup,
    earlier: Option<Vec<Track>>,
) -> Result<Finished, Error> {
    // A trial that was cut short may have chosen another sweep, which no checkpoint must record or be held against.
    if setup.audience.cancel.is_cancelled() {
        return Err(cancelled_early());
    }
    let (saved, mut course, mut draws) = (resume::read(setup)?, setup.course, setup.first_draws());
    // A damaged file must not set a run that never ends, so it can give only what a trial or a goal could have chosen.
    if let Some(saved) = &saved {
        if !setup.thinned {
            course.thin = saved.thin.clamp(1, trial::MAX_THIN);
        }
        // The stages of a goal go on from the one that was under way.
        if course.goal.ess.is_some() {
            draws = draws.max(saved.target.min(course.goal.cap()));
        }
    }
    let (columns, options) = (&prepared.columns, &setup.options);
    columns.check_room(draws, course.chains)?;
    let (kept, cancel) = (
        columns.slots(prepared.posterior.joint.network),
        setup.audience.cancel.clone(),
    );
    let program = Program::new(&prepared, kept, Some(columns), course, cancel);
    let mut chains = Chains::start(
        &prepared,
        &program,
        options,
        options.crew.as_ref(),
        &setup.audience,
    )?;

    let mut plan = prepared.sweep.plan.clone();
    plan.notes
        .extend(resume::take_up(&mut chains, setup, saved, draws)?);
    for (own, track) in chains
        .recordings
        .iter_mut()
        .zip(earlier.into_iter().flatten())
    {
        let changed = |_| {
            unextendable(
                "its model now gives another plan",
                "give it functions with no hidden state",
            )
        };
        own.resume(track).map_err(changed)?;
    }
    open_streams(&mut chains, setup)?;

    let End {
        draws,
        unmet,
        cancelled,
    } = reach_goal(&mut chains, setup, draws)?;
    let running = summaries(&chains);
    let (mut tracks, report) = chains.finish(cancelled.is_none());
    let values = tracks
        .iter_mut()
        .map(|own| std::mem::take(&mut own.values))
        .collect();
    let sampling = Sampling::Chains(ChainReport {
        unmet,
        cancelled,
        ..report
    });
    let mut setup = Setup {
        course,
        ..setup.clone()
    };
    setup.options.draws = draws;
    Ok(Finished {
        record: prepared.columns.record(draws, values, sampling),
        plan,
        running,
        tracks,
        setup,
    })
}

fn open_streams(chains: &mut Chains<'_, '_, '_>, setup: &Setup) -> Result<(), Error> {
    let (Some(folder), Some(streamed)) = (&setup.storage.folder, &chains.prepared.columns.streamed)
    else {
        return Ok(());
    };
    for (number, own) in chains
        .recordings
        .iter_mut()
        .enumerate()
        .filter(|own| own.1.is_own)
    {
        let so_far = (own.track.draws, own.track.streamed);
        own.spool = Some(Spool::open(folder, number, streamed.width(), so_far)?);
    }
    match setup.options.leads() {
        true => spool::prepare(folder, streamed, setup.course.chains),
        false => Ok(()),
    }
}

/// Takes so many draws, and then more in stages if there is an ESS to reach.
fn reach_goal(
    chains: &mut Chains<'_, '_, '_>,
    setup: &Setup,
    mut draws: usize,
) -> Result<End, Error> {
    let (
        columns,
        Course {
            goal,
            chains: count,
            ..
        },
    ) = (&chains.prepared.columns, setup.course);
    let (mut unmet, mut cancelled) = (None, None);
    loop {
        if !chains.extend_to(draws)? {
            cancelled = Some([count, draws]);
            draws = chains.trim()?;
            break;
        }
        let Some(wanted) = goal.ess else { break };
        let values = Vec::from_iter(chains.recordings.iter().map(|own| &own.track.values[..]));
        let mixing = Mixing::of(columns.variables(), draws, &values).with_running(
            columns.variables(),
            &summaries(chains),
            count,
        );
        if goal.is_met(&mixing) {
            break;
        }
        // Memory is a cap too, that of any rank, and the draws so far are worth more than an error.
        let mut next = goal
            .next(draws, &mixing)
            .filter(|&next| columns.check_room(next, count).is_ok());
        if let Some(crew) = &setup.options.crew {
            next = crew.share(&next)?.into_iter().min().flatten();
        }
        let Some(next) = next else {
            unmet = Some((wanted, mixing));
            break;
        };
        draws = next;
    }
    Ok(End {
        draws,
        unmet,
        cancelled,
    })
}

fn summaries(chains: &Chains<'_, '_, '_>) -> Summaries {
    let all = Vec::from_iter(chains.recordings.iter().map(|own| &own.track.running));
    let variables = chains
        .prepared
        .columns
        .running
        .iter()
        .flat_map(|own| own.variables());
    let pooled = |(column, &offset): (usize, &u32)| (offset, Accumulator::pool(&all, column));
    variables
        .map(|own| (own.first_column..).zip(&own.kept).map(pooled).collect())
        .collect()
}
