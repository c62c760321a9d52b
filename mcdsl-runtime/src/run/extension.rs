//! Makes finished chains into a fit that holds what it needs to go on.

use super::evidence;
use super::goal::Goal;
use super::journey::{Finished, run};
use super::setup::Setup;
use super::track::Track;
use crate::error::{Error, ErrorKind};
use crate::fit::{Fit, Outcome};

pub fn unextendable(reason: &str, remedy: &str) -> Error {
    Error::new(
        ErrorKind::Unavailable,
        format!("this fit cannot be extended, as {reason}"),
        remedy,
    )
}

impl Finished {
    pub fn into_outcome(self) -> Outcome {
        let Self {
            record,
            plan,
            running,
            tracks,
            setup,
        } = self;
        let (mut outcome, own) = (Outcome::of_model(record, plan, &setup.spec), setup.clone());
        outcome.running = running;
        outcome
            .with_evidence(Box::new(move || {
                evidence::estimate(&own.clone().detached())
            }))
            .with_sequel(Box::new(move |outcome, more| {
                extend(outcome, (&setup, &tracks), more)
            }))
    }
}

fn extend(
    outcome: &Outcome,
    (setup, tracks): (&Setup, &[Track]),
    more: usize,
) -> Result<Outcome, Error> {
    let Some(report) = outcome.chain_report().filter(|own| own.cancelled.is_none()) else {
        return Err(unextendable(
            "its run was cancelled",
            "give the run a `.checkpoint(..)`, from which it resumes",
        ));
    };
    let (mut setup, record) = (setup.clone(), &outcome.record);
    setup.options.draws = record.draws.saturating_add(more);
    (
        setup.course.goal,
        setup.storage.checkpoint,
        setup.storage.every,
    ) = (Goal::NONE, None, None);
    let finished = setup.options.together(|| {
        setup.for_chains(|prepared| {
            prepared
                .columns
                .check_room(setup.options.draws, tracks.len())?;
            let (mut tracks, mut steps) = (tracks.to_vec(), report.steps.chunks(record.draws));
            for (track, values) in tracks.iter_mut().zip(&record.chains) {
                (track.values, track.steps) =
                    (values.clone(), steps.next().unwrap_or_default().into());
            }
            run(prepared, &setup, Some(tracks))
        })
    })?;
    Ok(Finished {
        plan: outcome.plan.clone(),
        ..finished
    }
    .into_outcome())
}

impl<M> Fit<M> {
    /// This fit with so many more draws in each chain, which go on from where they stopped, with no warm-up. The draws
    /// have the bits of one longer run. Streams are extended too, and a checkpoint is left as it is.
    ///
    /// # Errors
    /// Unless it is of Markov chains that ran to their end in this process, on rows that were not sharded. A run with a
    /// [`checkpoint`](super::Markov::checkpoint) can be lengthened later, by raising its `draws`.
    pub fn extended(&self, draws: usize) -> Result<Self, Error> {
        let sequel =
            self.outcome
                .sequel
                .as_ref()
                .ok_or_else(|| match self.outcome.chain_report() {
                    Some(_) => unextendable(
                        "it does not hold its chains",
                        "give the run a `.checkpoint(..)`, and run it again with more `draws`",
                    ),
                    None => unextendable(
                        "it is not of Markov chains",
                        "run it again with more `draws`",
                    ),
                })?;
        sequel(&self.outcome, draws).map(Self::of)
    }
}
