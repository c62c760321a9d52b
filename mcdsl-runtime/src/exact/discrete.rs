//! Solves a model whose latents have finitely many values, by a junction tree.
//!
//! Latents that no evidence bears on, and deterministic variables, join the tree where they are finite
//! too. If they make it too large, they are left to the draws.

use foldhash::HashMap;

use super::{ClosedForm, Component, Problem, Refusal, Solution};
use crate::error::{Error, ErrorKind};
use crate::graph::{Origin, Step};
use crate::joint::{Joint, Role};
use crate::kernel::discrete::{DiscreteBlock, Element, Grounder, Obstacle, System, values_of};
use crate::kernel::{Chain, Failure, Kernel};
use crate::numeric::Kind;
use crate::numeric::variate::Stream;
use crate::plan::{Line, Method};

/// The most entries of all cliques, and of all tables: some seconds, and about a gigabyte at worst.
const MAX_ENTRIES: f64 = (1 << 26) as f64;

/// The most entries that tapes evaluate. Many rows may add to one table.
const MAX_EVALUATIONS: f64 = (1 << 29) as f64;

/// The most deterministic variables that are tried one by one, if they are too costly together.
const MAX_RETRIES: usize = 8;

type Marginals = HashMap<(usize, usize), ClosedForm>;

impl From<Obstacle> for Refusal {
    fn from(obstacle: Obstacle) -> Self {
        match obstacle {
            Obstacle::NotFinite(reason) => Self::Unsuited(reason),
            Obstacle::TooLarge(reason) => Self::TooLarge(reason),
        }
    }
}

pub fn solve(problem: &Problem<'_, '_>) -> Result<Solution, Refusal> {
    let (posterior, joint) = (problem.posterior, problem.posterior.joint);
    let role = |factor: usize| joint.factors[factor].role;
    let latents = || (0..joint.factors.len()).filter(|&factor| role(factor) == Role::Latent);
    let all_open = latents().all(|factor| values_of(joint, factor).is_err());
    for factor in latents().filter(|&factor| all_open || !posterior.active[factor].is_empty()) {
        values_of(joint, factor)?;
    }

    let position = |factor: usize| joint.factors[factor].statement.target.variable;
    let reported =
        |factor: usize| role(factor) == Role::Inlined && (problem.keeps)(position(factor));
    let in_state = |factor: usize| role(factor) != Role::Inlined;
    let optional = || posterior.predictive.iter().map(|step| step.statement);
    let mut retries = Vec::new();
    let mut outcome = system(problem, &|factor| in_state(factor) || reported(factor));
    if outcome.is_err() && optional().any(reported) {
        outcome = system(problem, &in_state);
        retries = optional()
            .filter(|&own| reported(own))
            .map(position)
            .collect();
        retries.dedup();
    }
    let ahead = outcome.is_ok();
    if !ahead && optional().any(in_state) {
        outcome = system(problem, &|_| false);
    }
    let (block, log_evidence, mut marginals) = sum(problem, outcome?)?;
    for variable in retries.into_iter().take(MAX_RETRIES) {
        let wanted = |factor: usize| (ahead && in_state(factor)) || position(factor) == variable;
        if let Ok(system) = system(problem, &wanted) {
            marginals.extend(sum(problem, system)?.2);
        }
    }

    let elements = &block.system.elements;
    let undrawn = |step: &Step| {
        let statement = joint.factors[step.statement].statement;
        let own = &elements[statement.target.variable];
        let open = |offset: usize| own.get(offset).is_none_or(Option::is_none);
        let rows = step.rows.filter(|row| statement.elements(row).any(open));
        (!rows.is_empty()).then_some(Step { rows, ..*step })
    };
    Ok(Solution {
        // With no evidence the total is 1, and anything else is rounding.
        log_evidence: if posterior.steps.is_empty() {
            0.0
        } else {
            log_evidence
        },
        rest: posterior.predictive.iter().filter_map(undrawn).collect(),
        lines: line(joint, &block.system, &marginals).into_iter().collect(),
        marginals,
        sampler: block.into_sampler(),
    })
}

/// The sites of the active rows, and of those other rows of the `wanted` factors that are finite.
fn system(problem: &Problem<'_, '_>, wanted: &dyn Fn(usize) -> bool) -> Result<System, Obstacle> {
    let (posterior, joint) = (problem.posterior, problem.posterior.joint);
    let variables = joint.network.variables.iter();
    let mut members: Vec<_> = variables
        .map(|own| own.kind != Kind::Real || matches!(own.origin, Origin::Observed { .. }))
        .collect();
    for factor in joint.factors.iter().filter(|own| own.role == Role::Stored) {
        members[factor.statement.target.variable] = true;
    }
    let mut grounder = Grounder::new(posterior, &members, false, MAX_ENTRIES)?;
    for step in posterior
        .predictive
        .iter()
        .filter(|step| wanted(step.statement))
    {
        step.rows
            .iter()
            .for_each(|row| grounder.extend(step.statement, row));
    }
    System::new(grounder, MAX_ENTRIES, MAX_EVALUATIONS)
}

/// The sampler of a system, its log evidence and its marginals.
fn sum(
    problem: &Problem<'_, '_>,
    system: System,
) -> Result<(DiscreteBlock, f64, Marginals), Refusal> {
    let joint = problem.posterior.joint;
    let mut block = DiscreteBlock::new(system, Failure::Infinite).ok_or_else(|| {
        Refusal::Mistake(Error::new(
            ErrorKind::Numerical,
            "a log density or log weight is +∞ for some values of the discrete latents",
            "make it finite, or −∞ for values that should be impossible",
        ))
    })?;
    let total = block.collect();
    let total = total.map_err(|site| Refusal::Mistake(impossible(joint, &block.system, site)))?;
    let probabilities = block.marginals();
    let happens = |fault: &&Element| match **fault {
        Element::Site(site) => probabilities[site as usize][1] > 0.0,
        Element::Known(_) => true,
    };
    if let Some(&fault) = block.system.faults.iter().find(happens) {
        return Err(Refusal::Mistake(explain(problem, block, fault)));
    }

    let mut marginals = HashMap::default();
    let variables = block.system.elements.iter().enumerate();
    for (variable, elements) in variables.filter(|(variable, _)| (problem.keeps)(*variable)) {
        for (offset, element) in elements.iter().enumerate() {
            let atoms: Vec<(f64, f64)> = match *element {
                Some(Element::Known(value)) => vec![(1.0, value)],
                Some(Element::Site(site)) => {
                    let values = block.system.values[site as usize].iter().copied();
                    probabilities[site as usize]
                        .iter()
                        .copied()
                        .zip(values)
                        .collect()
                }
                None => continue,
            };
            // The fit warns of values that are not finite when it sees them among the draws.
            if atoms
                .iter()
                .all(|&(p, value)| p == 0.0 || value.is_finite())
            {
                let atoms = atoms
                    .into_iter()
                    .map(|(p, value)| (p, Component::Atom(value)));
                marginals.insert((variable, offset), ClosedForm::mixture(atoms));
            }
        }
    }
    Ok((block, total, marginals))
}

/// The error for evidence that left a site with no value.
fn impossible(joint: &Joint<'_, '_>, system: &System, site: u32) -> Error {
    let mut variables = joint.network.variables.iter().zip(&system.elements);
    let owner = variables.find_map(|(variable, elements)| {
        let offset = elements
            .iter()
            .position(|&own| own == Some(Element::Site(site)))?;
        Some(format!(
            ": no value of `{}` agrees with all of it",
            variable.element(offset)
        ))
    });
    Error::new(
        ErrorKind::NoValidState,
        format!(
            "the evidence has probability zero{}",
            owner.unwrap_or_default()
        ),
        "correct the observed values and requirements, or use a model that can give them",
    )
}

/// The error for an index that is out of range with positive probability, from a state where it is.
fn explain(problem: &Problem<'_, '_>, mut block: DiscreteBlock, fault: Element) -> Error {
    let joint = problem.posterior.joint;
    let mut chain = Chain::new(joint.initial.clone(), Stream::Start.rng(0, 0));
    if let Element::Site(site) = fault {
        block.insist_on(site);
    }
    if block.collect().is_ok() {
        _ = block.step(&mut chain);
    }
    joint.explain_infinity(&problem.posterior.active, &chain.state)
}

fn line(joint: &Joint<'_, '_>, system: &System, marginals: &Marginals) -> Option<Line> {
    let mut solved: Vec<_> = system
        .elements
        .iter()
        .map(|own| own.iter().any(Option::is_some))
        .collect();
    marginals
        .keys()
        .for_each(|&(variable, _)| solved[variable] = true);
    let variables = joint.network.variables.iter().zip(solved);
    let names: Vec<_> = variables
        .filter(|own| own.1)
        .map(|own| &*own.0.name)
        .collect();
    let variables = match names.len() {
        0 => return None,
        1..=6 => names.join(", "),
        count => format!("{} and {} more", names[..4].join(", "), count - 4),
    };
    Some(Line {
        variables,
        method: Method::Exact,
        detail: format!(
            "by a junction tree of {} entries, the largest clique having {}",
            system.entries,
            system.largest()
        ),
        declined: Vec::new(),
    })
}
