//! How `sample` chooses its sweep: by a race between pilot chains.
//!
//! The independence sampler goes first, since it is the cheapest to judge and the hardest to beat. Then the derived
//! updates race NUTS. If some of them are slice steps or mix slowly, one more sweep gives just those variables to
//! NUTS. The one with the least work for an effective draw of its slowest variable is taken. Work is counted and
//! never timed, and the pilots have a random stream of their own, so a seed fixes the choice.

use super::Cancel;
use super::audition::audition;
use super::mishap::Mishap;
use super::pilot::{Pilot, Reading};
use super::setup::{Bound, Prepared, Setup};
use crate::error::Error;
use crate::joint::Role;
use crate::plan::{Gradients, Method, Rule, fitted};

/// With fewer sweeps of warm-up than this, NUTS could not be tuned.
const MIN_WARMUP: usize = 100;

/// No sampler needs fewer sweeps than this for an effective draw. NUTS comes near it where its draws alternate.
const MIN_TIME: f64 = 0.33;

/// What a pilot may spend in warm-up, and in all, in effective draws of the best that has finished.
const BUDGETS: [f64; 2] = [600.0, 1_200.0];

/// A budget is never below the first of these, in rough nanoseconds. It is not above the second, unless that
/// is under `MAX_SWEEPS` sweeps of the best.
const BUDGET_RANGE: [f64; 2] = [3e7, 2e9];
const MAX_SWEEPS: f64 = 10_000.0;

/// The floor beside a fitted proposal that is efficient. Rivals then run mostly to show what it might have missed.
const CHECK_BUDGET: f64 = 5e6;

/// A variable is slow if an effective draw takes more sweeps than this.
const SLOW: f64 = 5.0;

/// A pilot is taken to have missed part of the posterior if it saw less than this share of the variance
/// that another saw, with at least that ESS.
const MIN_SHARE: f64 = 0.3;
const TRUSTED: f64 = 20.0;

/// A time above the first of these, with an ESS below the second, is only a lower bound.
const WANDERING: f64 = 20.0;
const CREDIBLE: f64 = 25.0;

/// Each divergence after the first, in a hundred draws, counts as this much more work.
const DIVERGENCE: f64 = 2.0;

/// A fitted proposal with this efficiency is efficient.
const EFFICIENT: f64 = 0.7;

/// It then has no rival, if its density is a pass over the data that takes so many rough nanoseconds. Any sweep
/// needs such a pass, and planning the others would cost more than they could gain.
const UNRIVALLED: f64 = 1e4;

/// Nor has it one if it needs only sums over more than so many rows, which each rival would have to go through again.
const MANY_ROWS: usize = 1 << 16;

/// A draw takes as many sweeps as bring the time of the slowest variable down to this, up to `MAX_THIN`, as
/// long as a thousand draws then take no more than `MAX_THINNED` rough nanoseconds.
const THINNED_TIME: f64 = 4.0;
pub const MAX_THIN: usize = 20;
const MAX_THINNED: f64 = 4e9;

/// What to do with a setup that has been bound and planned.
pub type Then<'a, T> = &'a dyn Fn(&Setup, Prepared<'_, '_>) -> Result<T, Error>;

/// How a pilot did.
struct Entry {
    name: String,
    reading: Option<Reading>,
    mishap: Option<(Mishap, bool)>,
}

impl Entry {
    fn is_efficient(&self) -> bool {
        self.reading
            .as_ref()
            .is_some_and(|own| own.efficiency >= Some(EFFICIENT) && own.time() < SLOW)
    }
}

/// The sweeps that have raced, in order, and what became of the run if one of them has been taken.
struct Race<T> {
    entries: Vec<Entry>,
    /// Why others are not among them.
    notes: Vec<String>,
    outcome: Option<T>,
}

/// The work of an effective draw, and what counts against the pilot beside its slowness.
fn score(own: &Reading, others: &[&Reading]) -> (f64, Option<String>) {
    let (mut time, mut remark) = (own.time().max(MIN_TIME), None);
    // A chain that wanders shows a time of a fraction of its length, however long the true one is.
    if time > WANDERING && (own.draws as f64) < CREDIBLE * time {
        // A random walk takes the square of the distance that is left, and NUTS only the distance.
        time *= (CREDIBLE * time / own.draws as f64).powi(if own.has_gradients { 1 } else { 2 });
        remark = Some("too slow to measure".into());
    }
    // A chain that keeps to one corner can look well mixed there.
    for other in others {
        for (position, wider) in &other.variables {
            let trusted = wider
                .time
                .is_some_and(|time| other.draws as f64 >= TRUSTED * time);
            let Some(mixing) = own.variables.get(position).filter(|_| trusted) else {
                continue;
            };
            let pairs = wider.variances.iter().filter(|pair| *pair.1 > 0.0);
            let shares: Vec<_> = pairs
                .filter_map(|(offset, wide)| Some((mixing.variances.get(offset)? / wide, *wide)))
                .collect();
            // Indicators that seldom change say little, so they count by their variance.
            let weight = |wide: f64| if wider.is_real { 1.0 } else { wide };
            let total: f64 = shares.iter().map(|own| weight(own.1)).sum();
            let share = shares
                .iter()
                .map(|own| own.0.min(1.0) * weight(own.1))
                .sum::<f64>()
                / total;
            if share < MIN_SHARE && total * other.draws as f64 >= TRUSTED {
                time = time.max(own.draws as f64);
                remark = Some(format!("saw less of `{}`", mixing.name));
            }
        }
    }
    let rate = 100.0 * own.divergences.saturating_sub(1) as f64 / own.draws as f64;
    let remark = remark.or((rate > 0.0).then(|| "diverged".into()));
    (own.work * time * (1.0 + DIVERGENCE * rate), remark)
}

/// Advances the pilots, always the one that has spent least, until each has finished or cannot win.
/// `rivals` have finished already.
fn race(mut pilots: Vec<(String, Pilot<'_>)>, rivals: &[Entry], cancel: &Cancel) -> Vec<Entry> {
    let cost = |reading: &Reading| (score(reading, &[]).0, reading.work);
    let floor = if rivals.iter().any(Entry::is_efficient) {
        CHECK_BUDGET
    } else {
        BUDGET_RANGE[0]
    };
    let mut open = vec![true; pilots.len()];
    let mut finished: Vec<_> = rivals
        .iter()
        .flat_map(|own| &own.reading)
        .map(cost)
        .collect();
    let spent = |pilots: &[(String, Pilot<'_>)], number: usize| pilots[number].1.spent();
    while let Some(next) = (0..pilots.len())
        .filter(|&own| open[own] && !cancel.is_cancelled())
        .min_by(|&a, &b| spent(&pilots, a).total_cmp(&spent(&pilots, b)))
    {
        let pilot = &mut pilots[next].1;
        pilot.advance();
        finished.extend(pilot.reading.iter().filter(|_| pilot.finished).map(cost));
        let hopeless = finished.iter().any(|&(best, work)| {
            let budget = BUDGETS[usize::from(!pilot.is_warming_up())] * best;
            pilot.spent() > budget.clamp(floor, BUDGET_RANGE[1].max(MAX_SWEEPS * work))
                || (pilot.sweeps() >= 4 && pilot.least_work() * MIN_TIME > 1.5 * best)
        });
        open[next] = !(pilot.finished || pilot.mishap.is_some() || hopeless);
    }

    let entry = |(name, pilot): (String, Pilot<'_>)| Entry {
        name,
        reading: pilot.reading,
        mishap: pilot.mishap,
    };
    pilots.into_iter().map(entry).collect()
}

impl<T> Race<T> {
    /// Of each entry that has a reading.
    fn scores(&self) -> Vec<Option<(f64, Option<String>)>> {
        let readings: Vec<_> = self.entries.iter().flat_map(|own| &own.reading).collect();
        let of = |entry: &Entry| entry.reading.as_ref().map(|own| score(own, &readings));
        self.entries.iter().map(of).collect()
    }

    /// Runs the sweep of an entry if it is the winner. Fails if it met a mistake in the model, or if it is
    /// the first and none has a reading.
    fn settle(
        mut self,
        number: usize,
        setup: &Setup,
        mut prepared: Prepared<'_, '_>,
        then: Then<'_, T>,
    ) -> Result<Self, Error> {
        let scores = self.scores();
        let ranked = scores
            .iter()
            .enumerate()
            .filter_map(|(number, own)| Some((number, own.as_ref()?.0)));
        let mistaken = |entry: &Entry| matches!(entry.mishap, Some((_, true)));
        let winner = self.entries.iter().position(mistaken);
        let winner = winner.or(ranked.min_by(|a, b| a.1.total_cmp(&b.1)).map(|own| own.0));
        if self.outcome.is_some() || winner.unwrap_or(0) != number {
            return Ok(self);
        } else if let Some((mishap, _)) = self.entries[number].mishap.take() {
            return Err(mishap.explain(prepared.posterior.joint, &prepared.posterior.active));
        }
        let (mut setup, notes) = (setup.clone(), &mut prepared.sweep.plan.notes);
        let best = scores[number].as_ref().map_or(1.0, |own| own.0);
        let verdict = |(entry, score): (&Entry, &Option<(f64, Option<String>)>)| match score {
            Some((score, None)) => format!("{} {}", entry.name, ratio(score / best)),
            Some((score, Some(remark))) => {
                format!("{} {} ({remark})", entry.name, ratio(score / best))
            }
            None if entry.mishap.is_some() => format!("{} failed", entry.name),
            None => format!("{} stopped early", entry.name),
        };
        let verdicts: Vec<_> = self.entries.iter().zip(&scores).map(verdict).collect();
        notes.extend_from_slice(&self.notes);
        if verdicts.len() > 1 {
            notes.push(format!(
                "Chosen by a trial of the work for an effective draw: {}.",
                verdicts.join("; ")
            ));
        }
        if let Some(reading) = self.entries[number]
            .reading
            .as_ref()
            .filter(|_| !setup.thinned)
            && let Some((slowest, time)) = reading.slowest()
        {
            let affordable = MAX_THINNED / (1_000.0 * reading.work);
            setup.course.thin =
                ((time / THINNED_TIME).ceil().min(affordable) as usize).clamp(1, MAX_THIN);
            if setup.course.thin > 1 {
                notes.push(format!(
                    "Each draw takes {} sweeps, since `{}` mixes slowly.",
                    setup.course.thin, slowest.name
                ));
            }
        }
        self.outcome = Some(then(&setup, prepared)?);
        Ok(self)
    }
}

/// "1", "2.4", "170".
fn ratio(x: f64) -> String {
    if x == 1.0 || x >= 10.0 {
        format!("{x:.0}")
    } else {
        format!("{x:.1}")
    }
}

fn uses_gradients(prepared: &Prepared<'_, '_>) -> bool {
    prepared
        .sweep
        .plan
        .lines
        .iter()
        .any(|line| line.method == Method::Nuts)
}

/// A discrete latent that chooses the prior of a real one, if the derived updates integrate something out.
/// They can then jump between a spike and a slab. NUTS keeps to one, and looks well mixed there.
fn selector(derived: &Prepared<'_, '_>) -> Option<String> {
    let (posterior, lines) = (derived.posterior, &derived.sweep.plan.lines);
    let position = fitted::selector(posterior)?;
    let collapses = lines.iter().any(|line| line.method == Method::Collapsed);
    collapses.then(|| posterior.joint.network.variables[position].name.to_string())
}

/// The real variables that Gibbs sampling updates by slice steps or mixes slowly, with their names, unless
/// those are none or are all the latents.
fn laggards(
    prepared: &Prepared<'_, '_>,
    reading: Option<&Reading>,
) -> Option<(Vec<usize>, String)> {
    let posterior = prepared.posterior;
    let mut latents: Vec<_> = posterior
        .factors()
        .filter(|own| own.1.role == Role::Latent)
        .map(|own| own.1.statement.target.variable)
        .collect();
    latents.sort_unstable();
    latents.dedup();
    let variables = &posterior.joint.network.variables;
    let lags = |&position: &usize| {
        let time = reading.and_then(|own| own.variables.get(&position)?.time);
        let sliced = prepared
            .sweep
            .updates
            .iter()
            .any(|own| own.variable == position && own.is_general);
        !variables[position].array().range.whole && (sliced || time.is_some_and(|time| time > SLOW))
    };
    let chosen: Vec<_> = latents.iter().copied().filter(lags).collect();
    let names: Vec<_> = chosen
        .iter()
        .take(4)
        .map(|&own| &*variables[own].name)
        .collect();
    let names = names.join(", ") + if chosen.len() > 4 { ", …" } else { "" };
    (1..latents.len())
        .contains(&chosen.len())
        .then_some((chosen, names))
}

/// The pilot of the independence sampler, or why it is out of the race, as a sentence.
fn fitted_entry<'a, 't>(
    setup: &Setup,
    bound: &Bound<'a, 't>,
) -> Result<Result<(Prepared<'a, 't>, Entry), String>, Error> {
    let mut prepared = match setup.plan_independence(bound, false)? {
        Ok(prepared) => prepared,
        Err(reason) => {
            return Ok(Err(format!(
                "A fitted proposal was not tried, as {reason}."
            )));
        }
    };
    match audition(&mut prepared, setup) {
        Ok(least) => {
            prepared.sweep.plan.lines[0].detail += &format!("; its efficiency is {least:.2}")
        }
        Err(note) => return Ok(Err(note)),
    }
    let name = "a fitted proposal".into();
    let entry = race(
        vec![(name, Pilot::new(&prepared, setup)?)],
        &[],
        &setup.audience.cancel,
    )
    .pop();
    Ok(match entry.filter(|own| own.reading.is_some()) {
        Some(entry) => Ok((prepared, entry)),
        None => Err("A fitted proposal failed.".into()),
    })
}

/// Why the independence sampler need not race, if it need not.
fn walkover((prepared, entry): &(Prepared<'_, '_>, Entry)) -> Option<&'static str> {
    let plain = (prepared.sweep.plan.lines.iter()).all(|line| line.method != Method::Collapsed);
    let work = entry
        .reading
        .as_ref()
        .filter(|_| entry.is_efficient())?
        .work;
    let rows = prepared
        .posterior
        .active
        .iter()
        .map(|own| own.len())
        .sum::<usize>();
    if plain && work >= UNRIVALLED {
        Some("each pass over the data gives most of an independent draw")
    } else {
        (rows > MANY_ROWS && work < rows as f64)
            .then_some("most of an independent draw costs far less than a pass over the data")
    }
}

/// Calls `then` with the setup that wins, and its sweep.
pub fn decide<T>(setup: &Setup, then: Then<'_, T>) -> Result<T, Error> {
    let with = |gradients, independent| Setup {
        gradients,
        independent,
        chooses: false,
        ..setup.clone()
    };
    let (gibbs, nuts) = (with(Gradients::None, false), with(Gradients::All, false));
    let (independent, cancel) = (with(Gradients::None, true), &setup.audience.cancel);
    let heated = setup.course.temperatures > 1;
    let excuse = match setup.disabled.contains(&Rule::Gradients) {
        true => Some("the rule is switched off"),
        false => (setup.course.warmup < MIN_WARMUP).then_some("warm-up is too short to tune NUTS"),
    };
    let outcome = gibbs.bound(heated, |bound| {
        if excuse.is_some()
            || bound
                .posterior
                .factors()
                .all(|own| own.1.role != Role::Latent)
        {
            let mut derived = gibbs.plan_chains(bound)?;
            let note = excuse.map(|own| format!("Gradients were not tried, as {own}."));
            derived.sweep.plan.notes.extend(note);
            return then(&gibbs, derived).map(Some);
        }
        let mut so_far = Race {
            entries: Vec::new(),
            notes: Vec::new(),
            outcome: None,
        };
        let (fitted, rival) = match fitted_entry(&independent, bound)? {
            Ok(own) if let Some(reason) = walkover(&own) => {
                so_far
                    .notes
                    .push(format!("Nothing else was tried, as {reason}."));
                so_far.entries.push(own.1);
                return Ok(so_far.settle(0, &independent, own.0, then)?.outcome);
            }
            Ok(own) => Some(own).unzip(),
            Err(note) => (so_far.notes.push(note), (None, None)).1,
        };
        let (derived, rivals) = (gibbs.plan_chains(bound)?, Vec::from_iter(rival));
        let excuse = selector(&derived).map(|name| {
            format!(
                "NUTS alone was not tried, as it could not cross between the priors that \
                 `{name}` chooses from."
            )
        });
        let contest = |as_written: &Bound<'_, '_>| {
            let whole = nuts.plan_chains(as_written)?;
            let mut pilots = vec![("Gibbs".into(), Pilot::new(&derived, &gibbs)?)];
            if uses_gradients(&whole) && excuse.is_none() {
                pilots.push(("NUTS".into(), Pilot::new(&whole, &nuts)?));
            }
            let idle = || "No latent is left that gradients could move.".into();
            so_far
                .notes
                .extend(excuse.or((!uses_gradients(&whole)).then(idle)));
            so_far.entries = race(pilots, &rivals, cancel);
            let second = Some(1).filter(|_| so_far.entries.len() > 1);
            let third = so_far.entries.len();
            so_far.entries.extend(rivals);
            let laggards = laggards(&derived, so_far.entries[0].reading.as_ref());
            let open = uses_gradients(&whole) && !so_far.entries.iter().any(Entry::is_efficient);
            if let Some((variables, names)) = laggards.filter(|_| open) {
                let (mix, last) = (
                    with(Gradients::Only(variables), false),
                    so_far.entries.len(),
                );
                let mixed = mix.plan_chains(bound)?;
                if uses_gradients(&mixed) {
                    let pilot = (
                        format!("NUTS on {names} within Gibbs"),
                        Pilot::new(&mixed, &mix)?,
                    );
                    let entries = race(vec![pilot], &so_far.entries, cancel);
                    so_far.entries.extend(entries);
                    so_far = so_far.settle(last, &mix, mixed, then)?;
                }
            }
            if let Some(prepared) = fitted {
                so_far = so_far.settle(third, &independent, prepared, then)?;
            }
            match second {
                Some(number) => so_far.settle(number, &nuts, whole, then),
                None => Ok(so_far),
            }
        };
        // NUTS takes a recursion over innovations as it is written.
        let all = match bound.recentred.is_empty() {
            true => contest(bound)?,
            false => nuts.bound(heated, contest)?,
        };
        Ok(all.settle(0, &gibbs, derived, then)?.outcome)
    })?;
    Ok(outcome.expect("one sweep wins"))
}
