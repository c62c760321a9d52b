//! Takes a run up from its checkpoint, and sees that all ranks are on the same run.

use super::chains::Chains;
use super::checkpoint::{Checkpoint, Identity, Keeper, refusal};
use super::passes::Density;
use super::setup::Setup;
use super::track::{Track, Values};
use crate::error::Error;
use crate::kernel::Chain;

/// The checkpoint of a run, if it has one yet. Rank 0 reads it for all.
pub fn read(setup: &Setup) -> Result<Option<Checkpoint>, Error> {
    let path = setup
        .storage
        .checkpoint
        .as_deref()
        .filter(|_| setup.options.leads());
    let saved = path.map_or(Ok(None), Checkpoint::read)?;
    match &setup.options.crew {
        Some(crew) => Ok(crew.share(&saved)?.swap_remove(0)),
        None => Ok(saved),
    }
}

/// Readies chains that have just started, and are to have so many draws. Returns any note for the plan.
pub fn take_up(
    chains: &mut Chains<'_, '_, '_>,
    setup: &Setup,
    saved: Option<Checkpoint>,
    draws: usize,
) -> Result<Option<String>, Error> {
    let (path, crew, goal) = (
        &setup.storage.checkpoint,
        &setup.options.crew,
        setup.course.goal,
    );
    if path.is_none() && crew.is_none() {
        return Ok(None);
    }
    let witness = match &saved {
        Some(saved) => saved.identity.witness(),
        None => {
            let start = chains
                .program
                .completed(chains.recordings[0].runner.chain.state.clone());
            Values::of(chains.prepared.posterior.joint.network, &start)
        }
    };
    let identity = Identity::new(chains.prepared, setup, witness);
    if let Some(crew) = crew {
        let lengths = [
            ("`draws`", draws),
            ("`until_ess`", goal.ess.unwrap_or(0)),
            ("`max_draws`", goal.most.unwrap_or(0)),
        ];
        let mut digest = identity.digest();
        digest.extend(lengths.map(|own| (own.0.into(), own.1 as u64)));
        crew.agree(digest)?;
    }
    let Some(path) = path else {
        return Ok(None);
    };
    let resumed = saved.map(|saved| resume(chains, saved, &identity, (setup.options.seed, draws)));
    chains.keeper = setup
        .options
        .leads()
        .then(|| Keeper::new(path, setup.storage.every, identity));
    resumed
        .unwrap_or(Ok(None))
        .map_err(|problem| refusal(path, &problem))
}

/// Puts the chains where a checkpoint has them, on their way to so many draws. Returns any note for the plan, or else
/// what is wrong with the checkpoint.
fn resume(
    chains: &mut Chains<'_, '_, '_>,
    saved: Checkpoint,
    identity: &Identity,
    (seed, draws): (u64, usize),
) -> Result<Option<String>, String> {
    let (prepared, program) = (chains.prepared, chains.program);
    identity.objection(&saved.identity).map_or(Ok(()), Err)?;
    let is_whole = |own: &Track| {
        Some(own.values.len()) == own.draws.checked_mul(program.kept.len())
            && own.running.is_of(program.summarised.len(), own.draws)
    };
    let (most, damaged) = (
        saved.tracks.iter().map(|own| own.draws).fold(0, usize::max),
        "is damaged: its chains do not fit the run",
    );
    if saved.tracks.len() != chains.recordings.len() || !saved.tracks.iter().all(is_whole) {
        return Err(damaged.into());
    } else if most > draws {
        return Err(format!(
            "has {most} draws in a chain, and this run is to have only {draws}"
        ));
    }
    let pairs = chains.recordings.iter_mut().zip(saved.tracks);
    if identity.shares_build(&saved.identity) {
        return pairs
            .into_iter()
            .try_for_each(|(own, track)| own.resume(track))
            .map(|()| None)
            .map_err(|_| damaged.into());
    }
    let (network, density) = (
        prepared.posterior.joint.network,
        Density::new(prepared.posterior, |_| true),
    );
    for (number, (own, track)) in pairs.enumerate() {
        // What the other build integrated out may be stale, and then the usual start serves.
        let mut last = Chain::new(own.runner.chain.state.clone(), own.runner.chain.rng.clone());
        track.state.write(network, &mut last.state);
        if number >= prepared.tuned.borrow().len()
            && density.at(&mut last).is_ok_and(f64::is_finite)
        {
            own.runner.chain.state = last.state;
        }
        own.inherit(track, seed, number);
    }
    Ok(Some(format!(
        "Up to {most} draws of each chain come from a checkpoint of another version of mcdsl. Any later ones follow a new warm-up."
    )))
}
