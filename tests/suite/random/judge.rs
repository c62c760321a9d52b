//! Holds the strategies on a model against a yardstick that no rule of the planner has touched.
//!
//! A fit that warns may differ: the promise is that none is wrong in silence. A difference counts only if a second,
//! longer pair of runs shows it again, so a right strategy all but never fails.

use mcdsl::build::Spec;
use mcdsl::prelude::*;
use mcdsl::{Error, ErrorKind, Markov};

use crate::rig::compare::JOINT_RULES;
use crate::rig::jags;

/// In standard errors. A normal deviate passes it once in 1.7 million times.
const LIMIT: f64 = 5.0;

/// How much longer the second runs are.
const LONGER: usize = 8;

/// About the most elements that are compared.
const MAX_ELEMENTS: usize = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Strategy {
    Exact,
    Gibbs,
    Nuts,
    Independence,
    Sample,
    Metropolis,
    Smc,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Agrees,
    /// It says that it does not apply.
    Declines,
    /// It differs, and says that it cannot be trusted.
    Warns,
    /// It stops with this error, though the model has a posterior.
    Stops(String),
    Wrong(String),
}

fn chains(run: Markov<Spec>, seed: u64, length: usize) -> Result<Fit<Spec>, Error> {
    run.warmup(200)
        .draws(500 * length)
        .threads(1)
        .seed(seed)
        .run()
}

impl Strategy {
    pub const ALL: [Self; 7] = [
        Self::Exact,
        Self::Gibbs,
        Self::Nuts,
        Self::Independence,
        Self::Sample,
        Self::Metropolis,
        Self::Smc,
    ];

    fn run(self, spec: &Spec, length: usize) -> Result<Fit<Spec>, Error> {
        let seed = 100 + length as u64;
        match self {
            Self::Exact => spec
                .exact()
                .draws(4_000 * length)
                .threads(1)
                .seed(seed)
                .run(),
            Self::Smc => spec.smc().draws(1_000 * length).threads(1).seed(seed).run(),
            Self::Gibbs => chains(spec.gibbs(), seed, length),
            Self::Nuts => chains(spec.nuts().max_depth(7), seed, length),
            Self::Independence => chains(spec.independence(), seed, length),
            Self::Sample => chains(spec.sample().max_depth(7), seed, length),
            Self::Metropolis => chains(spec.metropolis().thin(4), seed, length),
        }
    }
}

/// An estimate, with its standard error.
#[derive(Clone, Copy)]
struct Estimate(f64, f64);

/// That an element is at most a cut.
#[derive(Clone)]
struct Event(String, f64);

impl Event {
    /// An event that a run seldom saw has too small an estimated error, so that of as many independent draws of a
    /// `rival` chance is the floor.
    fn chance(&self, fit: &Fit<Spec>, rival: f64) -> Estimate {
        let holds = fit.by_name(&self.0).unwrap().indicator(|x| x <= self.1);
        let count = (fit.chains() * fit.draws_per_chain()) as f64;
        Estimate(
            holds.mean(),
            holds
                .mcse()
                .max((rival * (1.0 - rival) / count).sqrt())
                .max(1.0 / count),
        )
    }
}

/// Where a yardstick comes from.
#[derive(Clone, Copy, PartialEq)]
pub enum Opinion {
    /// The methods here that use no rule.
    Plain,
    Jags,
}

/// The chances of some events, and the log evidence if it is known.
pub struct Yardstick {
    opinion: Opinion,
    chances: Vec<(Event, Estimate)>,
    evidence: Option<Estimate>,
}

impl Yardstick {
    /// On the tails and the middle of some of the elements that vary. `None` if no plain method can be trusted.
    pub fn new(spec: &Spec, opinion: Opinion) -> Option<Self> {
        let few = spec
            .likelihood_weighting()
            .draws(64)
            .threads(1)
            .run()
            .ok()?;
        let mut names = spec.graph().ok()?.topological_order().elements();
        names.retain(|name| {
            few.by_name(name)
                .is_ok_and(|own| !own.to_f64().is_sorted_by(|a, b| a == b))
        });
        let names = Vec::from_iter(
            names
                .iter()
                .rev()
                .step_by(names.len().div_ceil(MAX_ELEMENTS).max(1))
                .cloned(),
        );
        let (fit, mut events) = (plain_run(spec, &names, 1)?, Vec::new());
        for name in names {
            // A little more, so that rounding cannot put an atom on two sides of a cut.
            let own = fit.by_name(&name).ok()?;
            let mut cuts = Vec::from([0.1, 0.5, 0.9].map(|p| own.quantile(p) + 1e-9));
            cuts.dedup();
            events.extend(cuts.into_iter().map(|cut| Event(name.clone(), cut)));
        }
        match opinion {
            Opinion::Plain => Some(Self::of(&fit, events)),
            Opinion::Jags => Self::by_jags(spec, events, 1),
        }
    }

    /// The errors are from five batch means of each chain. `None` also if one is too large to show anything.
    fn by_jags(spec: &Spec, events: Vec<Event>, length: usize) -> Option<Self> {
        let mut names = Vec::from_iter(events.iter().map(|own| own.0.clone()));
        names.dedup();
        let (columns, batches) = (jags::draws(spec, &names, 2_500 * length)?, 5 * jags::CHAINS);
        let chance = |event: Event| {
            let draws = &columns[names.iter().position(|own| *own == event.0)?];
            // JAGS writes six digits.
            let cut = event.1 + 1e-5 * event.1.abs();
            let share =
                |own: &[f64]| own.iter().filter(|&&x| x <= cut).count() as f64 / own.len() as f64;
            let mean = share(draws);
            let squares: f64 = draws
                .chunks(draws.len() / batches)
                .map(|own| (share(own) - mean).powi(2))
                .sum();
            let error = (squares / (batches * (batches - 1)) as f64).sqrt();
            (error < 0.03).then_some((event, Estimate(mean, error.max(1.0 / draws.len() as f64))))
        };
        let chances = events.into_iter().map(chance).collect::<Option<_>>()?;
        Some(Self {
            opinion: Opinion::Jags,
            chances,
            evidence: None,
        })
    }

    /// The same from a new and longer run, on some of the events.
    fn longer(&self, spec: &Spec, events: Vec<Event>) -> Option<Self> {
        let names = Vec::from_iter(self.chances.iter().map(|own| own.0.0.clone()));
        match self.opinion {
            Opinion::Plain => Some(Self::of(&plain_run(spec, &names, LONGER)?, events)),
            Opinion::Jags => Self::by_jags(spec, events, LONGER),
        }
    }

    fn of(fit: &Fit<Spec>, events: Vec<Event>) -> Self {
        let evidence = fit.weights_ess().and_then(|_| fit.log_evidence().ok());
        Self {
            opinion: Opinion::Plain,
            chances: events
                .into_iter()
                .map(|own| (own.clone(), own.chance(fit, 0.0)))
                .collect(),
            evidence: evidence.map(|own| Estimate(own.value, own.se)),
        }
    }

    /// What a fit differs in, each in words: the events, and `None` for the evidence.
    fn differences(&self, fit: &Fit<Spec>, strategy: Strategy) -> Vec<(Option<Event>, String)> {
        let describe = |what: &str, Estimate(found, a), Estimate(expected, b)| {
            let z: f64 = (found - expected) / a.hypot(b).max(1e-9);
            (z.abs() > LIMIT)
                .then(|| format!("{what} is {found:.4}, not {expected:.4}: {z:.1} standard errors"))
        };
        let events = self.chances.iter().filter_map(|(event, known)| {
            let what = format!("P({} <= {:.3})", event.0, event.1);
            Some((
                Some(event.clone()),
                describe(&what, event.chance(fit, known.0), *known)?,
            ))
        });
        let evidence = self
            .evidence
            .filter(|_| matches!(strategy, Strategy::Exact | Strategy::Smc))
            .and_then(|known| {
                let found = fit.log_evidence().ok()?;
                Some((
                    None,
                    describe("the log evidence", Estimate(found.value, found.se), known)?,
                ))
            });
        events.chain(evidence).collect()
    }
}

/// Likelihood weighting, or where the evidence is too strong for that, slice steps with every rule off.
fn plain_run(spec: &Spec, names: &[String], length: usize) -> Option<Fit<Spec>> {
    let is_sound = |fit: &Fit<Spec>| {
        fit.weights_ess().is_none_or(|own| own > 1_000.0) && fit.warnings().is_empty()
    };
    let weighted = spec
        .likelihood_weighting()
        .keep(names.to_vec())
        .draws(20_000 * length);
    let rules = JOINT_RULES
        .into_iter()
        .chain([Rule::Conjugacy, Rule::SufficientStatistics]);
    let plain = rules.fold(spec.gibbs(), Markov::without);
    let weighted = weighted.threads(1).seed(length as u64).run().ok();
    (weighted.filter(is_sound)).or_else(|| {
        chains(plain, length as u64, 2 * length)
            .ok()
            .filter(is_sound)
    })
}

/// Runs a strategy on the first model. The `yardstick` is of the second, which is the same but in a test of the judge.
pub fn judge([spec, truth]: [&Spec; 2], strategy: Strategy, yardstick: &Yardstick) -> Verdict {
    let fit = match strategy.run(spec, 1) {
        Err(error) if matches!(error.kind(), ErrorKind::Unavailable | ErrorKind::TooLarge) => {
            return Verdict::Declines;
        }
        Err(error) => return Verdict::Stops(error.to_string()),
        Ok(fit) => fit,
    };
    let suspects = yardstick.differences(&fit, strategy);
    if suspects.is_empty() {
        return Verdict::Agrees;
    } else if !fit.warnings().is_empty() {
        return Verdict::Warns;
    }
    let events = Vec::from_iter(suspects.iter().filter_map(|own| own.0.clone()));
    let longer = strategy
        .run(spec, LONGER)
        .ok()
        .filter(|own| own.warnings().is_empty());
    let Some((fit, known)) = longer.zip(yardstick.longer(truth, events)) else {
        return Verdict::Warns;
    };
    match known.differences(&fit, strategy).first() {
        Some((_, words)) => Verdict::Wrong(format!("{words}\n{}", fit.plan())),
        None => Verdict::Agrees,
    }
}
