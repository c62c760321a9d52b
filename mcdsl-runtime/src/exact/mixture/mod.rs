//! Solves conjugate and linear-Gaussian models, and finite mixtures of them.
//!
//! Each joint value d of the discrete latents is tried in turn. Given d, the continuous latents θ have a
//! standard distribution, so at any one point θ*
//!
//! p(y, d) = p(y, d, θ*) / p(θ* | y, d),
//!
//! and every marginal is a mixture with these weights. Parts of the model that no density ties together
//! are weighed apart, and in the same passes, so their states add and do not multiply.

mod continuous;
mod derived;
mod partition;
mod recognise;
mod states;
mod weigh;

use std::sync::Arc;

use foldhash::HashMap;

use self::continuous::{Continuous, Improper};
use self::derived::Derived;
use self::partition::Partition;
use self::states::States;
use self::weigh::{Weigher, Weights};
use super::{ClosedForm, Problem, Refusal, Solution};
use crate::joint::{Joint, Posterior, Role};
use crate::kernel::{Chain, Failure, Kernel};
use crate::numeric::variate;
use crate::plan::{self, Line, Method};
use crate::store::resumable;

/// What a solution may cost.
#[derive(Clone, Copy)]
struct Budget {
    /// Rows evaluated, over all passes.
    rows: f64,
    /// States and components of marginals held, at about 50 bytes each.
    terms: f64,
}

/// Some tens of seconds, and under a gigabyte.
const FULL: Budget = Budget {
    rows: (1u64 << 29) as f64,
    terms: (1 << 24) as f64,
};

/// For what can be left to the draws instead: under a second.
const SPARE: Budget = Budget {
    rows: (1 << 24) as f64,
    terms: (1 << 20) as f64,
};

/// What a pass costs besides its rows, and how many multiplications of a factorisation a row is worth.
const OVERHEAD: f64 = 100.0;
const MULTIPLICATIONS: f64 = 20.0;

pub fn solve(problem: &Problem<'_, '_>) -> Result<Solution, Refusal> {
    let (posterior, joint) = (problem.posterior, problem.posterior.joint);
    let needed = attempt(problem, FULL)?;
    // Kept latents that no evidence bears on join in if they can: all of them, or else the continuous.
    let steps = posterior.predictive.iter().map(|step| step.statement);
    let mut ahead: Vec<_> = steps
        .filter(|&factor| {
            let own = &joint.factors[factor];
            own.role == Role::Latent && (problem.keeps)(own.statement.target.variable)
        })
        .collect();
    ahead.sort_unstable();
    ahead.dedup();
    let is_continuous = |&factor: &usize| {
        joint.factors[factor]
            .support()
            .is_some_and(|own| !own.is_discrete())
    };
    let mut tries = vec![
        ahead.clone(),
        ahead.into_iter().filter(is_continuous).collect(),
    ];
    tries.dedup();
    for wanted in tries.iter().filter(|wanted| !wanted.is_empty()) {
        let posterior = &Posterior::new(joint, &|factor| wanted.contains(&factor));
        if let Ok(wider) = attempt(
            &Problem {
                posterior,
                ..*problem
            },
            SPARE,
        ) {
            return Ok(Solution {
                log_evidence: needed.log_evidence,
                ..wider
            });
        }
    }
    Ok(needed)
}

fn attempt(problem: &Problem<'_, '_>, budget: Budget) -> Result<Solution, Refusal> {
    let (posterior, joint) = (problem.posterior, problem.posterior.joint);
    let (discrete, others) = recognise::latents(posterior);
    let (mut continuous, notes) = recognise::recognise(posterior, &others)?;
    let parts = Partition::new(posterior, |_| true);
    let states = States::new(posterior, &discrete, &parts)?;

    let (counts, kept) = (states.counts(), kept(problem));
    let passes = counts.iter().copied().fold(1.0, f64::max);
    let rows = posterior
        .active
        .iter()
        .map(|rows| rows.len())
        .sum::<usize>()
        + joint.initial.len();
    let work: f64 = continuous
        .blocks
        .iter()
        .map(|solver| solver.system.work())
        .sum();
    let rows = OVERHEAD + rows as f64 + work / MULTIPLICATIONS;
    let mut owners: Vec<_> = (0..kept.len())
        .map(|place| {
            kept[place]
                .and(parts.places[place])
                .map(|part| part as usize)
        })
        .collect();
    let terms = |owners: &[Option<usize>]| {
        counts.iter().sum::<f64>()
            + owners
                .iter()
                .flatten()
                .map(|&part| counts[part])
                .sum::<f64>()
    };
    // One pass costs no more than the model itself.
    if passes > 1.0 && (passes * rows > budget.rows || terms(&owners) > budget.terms) {
        let names = plan::names(posterior, &discrete);
        let count = if passes < 1e9 {
            format!("{passes}")
        } else {
            format!("{:.1e} or more", passes.min(1e300))
        };
        let limit = match passes * rows > budget.rows {
            true => format!(
                "at most {:.0} can be tried on a model of this size",
                budget.rows / rows
            ),
            false => {
                "the marginals of all the kept elements in each would not fit in memory".into()
            }
        };
        return Err(Refusal::TooLarge(format!(
            "{names} can be in {count} joint states, and {limit}"
        )));
    }
    let mut derived = Derived::new(
        problem,
        &continuous,
        (&parts, &counts),
        4.0 * SPARE.rows / passes,
    );
    if derived
        .queries
        .iter()
        .map(|query| counts[query.part])
        .sum::<f64>()
        > budget.terms / 4.0
    {
        derived = Derived::default();
    }
    for query in &derived.queries {
        owners[query.place] = Some(query.part);
    }

    let weigher = Weigher::new(posterior, &parts, &states);
    let Weights {
        log_evidence,
        states: possible,
        weights,
        components,
    } = weigher.weigh(&mut continuous, &derived, &owners)?;
    let mut marginals = HashMap::default();
    for (place, components) in components.into_iter().enumerate() {
        // The fit warns of values that are not finite when it sees them among the draws.
        let defined = components.iter().all(|component| component.is_defined());
        if let (Some(element), Some(part), true) = (kept[place], owners[place], defined) {
            let mixture = weights[part].iter().copied().zip(components);
            marginals.insert(element, ClosedForm::mixture(mixture));
        }
    }
    let running = |weights: Vec<f64>| {
        let add = |sum: &mut f64, weight| {
            *sum += weight;
            Some(*sum)
        };
        weights.into_iter().scan(0.0, add).collect()
    };
    let sampler = Sampler {
        shared: Arc::new(Shared {
            states,
            possible,
            cumulative: weights.into_iter().map(running).collect(),
            definers: definers(posterior, &others),
        }),
        continuous,
        current: Vec::new(),
    };
    // With no evidence the total is 1, and anything else is rounding.
    let log_evidence = if posterior.steps.is_empty() {
        0.0
    } else {
        log_evidence
    };
    Ok(Solution {
        marginals,
        lines: lines(posterior, &discrete, notes, &counts),
        ..Solution::new(posterior, log_evidence, Box::new(sampler))
    })
}

/// For each place in the state, its variable and offset, if that variable is kept.
fn kept(problem: &Problem<'_, '_>) -> Vec<Option<(usize, usize)>> {
    let joint: &Joint<'_, '_> = problem.posterior.joint;
    let mut kept = vec![None; joint.initial.len()];
    for (position, variable) in joint.network.variables.iter().enumerate() {
        if let Some(slots) = variable
            .array()
            .slots()
            .filter(|_| (problem.keeps)(position))
        {
            for offset in 0..variable.array().len() {
                kept[slots.value + offset] = Some((position, offset));
            }
        }
    }
    kept
}

/// The first place of each of these factors' variables, with the factor, in ascending order.
fn definers(posterior: &Posterior<'_, '_>, factors: &[usize]) -> Vec<(usize, usize)> {
    let first = |&factor: &usize| (posterior.joint.slots(factor).value, factor);
    let mut definers: Vec<_> = factors.iter().map(first).collect();
    definers.sort_unstable();
    definers
}

fn lines(
    posterior: &Posterior<'_, '_>,
    discrete: &[usize],
    notes: Vec<recognise::Note>,
    counts: &[f64],
) -> Vec<Line> {
    let line = |factors: &[usize], detail| Line {
        variables: plan::names(posterior, factors),
        method: Method::Exact,
        detail,
        declined: Vec::new(),
    };
    let several: Vec<_> = counts.iter().filter(|&&count| count > 1.0).collect();
    let summed = match (several.len(), several.into_iter().sum::<f64>()) {
        (0, _) => "each has one value".into(),
        (1, count) => format!("by summing over {count} states"),
        (parts, count) => format!("by summing over {count} states of {parts} independent parts"),
    };
    let first = (!discrete.is_empty()).then(|| line(discrete, summed));
    first
        .into_iter()
        .chain(
            notes
                .into_iter()
                .map(|(factors, note)| line(&factors, note)),
        )
        .collect()
}

struct Shared {
    states: States,
    /// By part, the numbers of its possible states, and the running sums of their weights.
    possible: Vec<Vec<u32>>,
    cumulative: Vec<Vec<f64>>,
    definers: Vec<(usize, usize)>,
}

#[derive(Clone)]
struct Sampler {
    shared: Arc<Shared>,
    continuous: Continuous,
    /// The state of each part that `continuous` is for.
    current: Vec<u32>,
}

impl Kernel for Sampler {
    fn step(&mut self, chain: &mut Chain) -> Result<(), Failure> {
        let shared = &*self.shared;
        let draw = |(states, sums): (&Vec<u32>, &Vec<f64>)| {
            let level = sums[sums.len() - 1] * variate::uniform(&mut chain.rng);
            states[sums
                .partition_point(|&sum| sum <= level)
                .min(states.len() - 1)]
        };
        let drawn: Vec<_> = shared
            .possible
            .iter()
            .zip(&shared.cumulative)
            .map(draw)
            .collect();
        let failure = |Improper(place)| {
            let (first, factor) =
                shared.definers[shared.definers.partition_point(|own| own.0 <= place) - 1];
            Failure::Conditional {
                factor,
                offset: place - first,
            }
        };
        shared.states.write(chain, |part| drawn[part]);
        if drawn != self.current {
            self.continuous
                .condition(chain, |_, _| {})
                .map_err(failure)?;
            self.current = drawn;
        }
        self.continuous.draw(chain).map_err(failure)
    }

    fn fork(&self) -> Box<dyn Kernel> {
        Box::new(self.clone())
    }
}

resumable! {
    Sampler { others: shared, continuous, current; }
}
