//! Solves a model whose only latents are change points and the conjugate levels between them.
//!
//! The marginal of a level is a mixture of its conditionals: one for each value of a single switch, or
//! for each segment that covers its place in a series.

use std::collections::BTreeSet;

use super::{ClosedForm, Component, Problem, Refusal, Solution};
use crate::graph::Body;
use crate::joint::{Posterior, Role};
use crate::kernel::change::{
    Candidates, Layout, Opening, Scan, Segmentation, Segments, Sums, Switches, Weights, is_switch,
};
use crate::kernel::conjugate::Family;
use crate::kernel::{Blanket, Grain};
use crate::plan::{Line, Method};

/// The most segments that the recursion may visit: some seconds, and a series of about 8,000 steps.
const MAX_SEGMENTS: f64 = (1 << 25) as f64;

/// The most components of all the marginals of the levels along a series. Their number can grow as
/// the cube of its length. Beyond this those marginals are left to the draws.
const MAX_COMPONENTS: usize = 1 << 21;

/// A segment of less probability is left out of those marginals.
const NEGLIGIBLE: f64 = 1e-18;

/// The position of a variable and an offset in it, with its marginal.
type Marginal = ((usize, usize), ClosedForm);

pub fn solve(problem: &Problem<'_, '_>) -> Result<Solution, Refusal> {
    let (posterior, joint) = (problem.posterior, problem.posterior.joint);
    let mut variables = 0..joint.network.variables.len();
    if let Some((factor, layout)) = variables.find_map(|own| Layout::find(posterior, own)) {
        let segments = layout.and_then(|own| Segments::new(posterior, factor, own, &|_| true));
        return many(problem, segments.map_err(Refusal::Unsuited)?);
    }
    match (0..joint.factors.len()).find(|&own| is_switch(posterior, own)) {
        Some(factor) => one(problem, factor),
        None => Err(Refusal::Unsuited("it has none".into())),
    }
}

fn one(problem: &Problem<'_, '_>, factor: usize) -> Result<Solution, Refusal> {
    let (posterior, joint) = (problem.posterior, problem.posterior.joint);
    if joint.variable(factor).array().len() > 1 {
        return Err(Refusal::Unsuited("it has several switches".into()));
    }
    let blanket = Blanket::new(posterior, factor, Grain::Element);
    let scan = Candidates::new(&blanket)
        .and_then(|candidates| Scan::new(&blanket, 0, candidates, &|_| true))
        .map_err(Refusal::Unsuited)?;
    if let Some(reason) = &scan.refusal {
        return Err(Refusal::Unsuited(reason.clone()));
    }
    let solved = [vec![factor], scan.priors()].concat();
    let constant = log_constant(posterior, &solved, &scan.factors, None)?;
    let table = scan.fixed().ok_or_else(not_fixed)?.as_ref();
    let table = table.map_err(|_| no_total())?;

    let (Candidates { lowest, count }, weights) = (scan.candidates, table.weights.iter().copied());
    let values = (0..count).map(|place| Component::Atom(lowest + place as f64));
    let switch = (joint.factors[factor].statement.target.variable, 0);
    let mut marginals = vec![(switch, ClosedForm::mixture(weights.clone().zip(values)))];
    for (level, sums) in scan.levels.iter().zip(table.sums.chunks(count)) {
        if let Some(level) = level.filter(|level| (problem.keeps)(level.variable)) {
            let parts = sums.iter().map(|&own| component(own, level.family));
            let form = ClosedForm::mixture(weights.clone().zip(parts));
            marginals.push(((level.variable, level.offset), form));
        }
    }
    let log_evidence = constant + table.log_total;
    let sampler = Box::new(Switches::new(vec![scan], false));
    let solution = Solution::new(posterior, log_evidence, sampler);
    let detail = format!("a change point over its {count} values, by running sums");
    Ok(finish(problem, solution, marginals, detail))
}

fn many(problem: &Problem<'_, '_>, segments: Segments) -> Result<Solution, Refusal> {
    let (posterior, layout, model) = (problem.posterior, &segments.layout, &segments.model);
    let recursion = Some(layout.variable);
    let constant = log_constant(posterior, &model.covers, &model.counted, recursion)?;
    let places = layout.links.len();
    let count = 0.5 * places as f64 * layout.longest() as f64;
    if count > MAX_SEGMENTS {
        return Err(Refusal::TooLarge(format!(
            "its {places} steps make {count:.1e} segments, more than {MAX_SEGMENTS:.1e}"
        )));
    }
    let weights = segments.fixed().ok_or_else(not_fixed)?;
    if !weights.log_total.is_finite() {
        return Err(no_total());
    }
    let marginals = marginals(problem, &segments, weights);
    let log_evidence = constant + weights.log_total;
    let sampler = Box::new(Segmentation::new(segments, Vec::new()));
    let solution = Solution::new(posterior, log_evidence, sampler);
    let detail = format!("change points, by a recursion over the segments of {places} steps");
    Ok(finish(problem, solution, marginals, detail))
}

/// The marginals of the jumps, and of the levels along the series if there is room for them.
fn marginals(problem: &Problem<'_, '_>, segments: &Segments, weights: &Weights) -> Vec<Marginal> {
    let (layout, family) = (&segments.layout, segments.model.family);
    let (places, copies) = (layout.links.len(), copies(problem, layout));
    // The probability that a segment opens at each place, by a pass forward.
    let mut opens = vec![0.0; places + 1];
    opens[0] = 1.0;
    let (mut likely, mut components) = (Vec::new(), 0);
    for start in 0..places {
        let chance = opens[start];
        for (share, segment) in weights.series.chances(start).take_while(|_| chance > 0.0) {
            opens[segment.end] += chance * share;
            if chance * share > NEGLIGIBLE && components <= MAX_COMPONENTS {
                components += segment.end - start;
                let part = (chance * share, component(segment.sums, family));
                likely.push((start..segment.end, part));
            }
        }
    }

    let mut marginals = Vec::new();
    for (link, &chance) in layout.links.iter().zip(&opens) {
        if let Opening::Jump(element, values) = link.opening {
            let atoms = [1.0 - chance, chance]
                .into_iter()
                .zip(values.map(Component::Atom));
            marginals.push((element, ClosedForm::mixture(atoms)));
        }
    }
    if components > MAX_COMPONENTS {
        return marginals;
    }
    let (mut covering, mut opening) = (vec![Vec::new(); places], vec![Vec::new(); places]);
    for (span, part) in likely {
        opening[span.start].push(part);
        covering[span].iter_mut().for_each(|own| own.push(part));
    }
    for (element, place) in copies {
        let parts = covering[place].iter().copied();
        marginals.push((element, ClosedForm::mixture(parts)));
    }
    // A fresh level that opens no segment keeps its prior.
    for (place, mut parts) in opening.into_iter().enumerate() {
        if let Some(element) = layout.links[place].fresh {
            let prior = component(weights.series.places[place].prior, family);
            let can_stay = layout.links[place].opening != Opening::Always;
            parts.extend(can_stay.then_some((1.0 - opens[place], prior)));
            marginals.push((element, ClosedForm::mixture(parts)));
        }
    }
    marginals
}

/// The kept elements that equal the level at some place, such as `rate[j] = level[c[j]]`, with that place.
fn copies(problem: &Problem<'_, '_>, layout: &Layout) -> Vec<((usize, usize), usize)> {
    let mut copies = Vec::new();
    if layout.counter.is_none() {
        let elements = layout.links.iter().map(|own| (layout.variable, own.offset));
        copies.extend(elements.zip(0..));
    }
    let factors = problem.posterior.joint.factors.iter();
    for factor in factors.filter(|factor| factor.role == Role::Inlined) {
        if let Body::Deterministic(value) = &factor.body
            && value.rank() == 0
            && let Some(offset) = layout.element(value.body)
            && factor.table().decide(offset)
        {
            let (statement, offsets) = (factor.statement, factor.table().column(offset));
            copies.extend(factor.rows.iter().filter_map(|row| {
                let element = (statement.target.variable, statement.firsts.at(row));
                Some((element, (*layout.place_of.get(offsets[row] as usize)?)?))
            }));
        }
    }
    copies.retain(|((variable, _), _)| (problem.keeps)(*variable));
    copies
}

fn component(sums: Sums, family: Family) -> Component {
    match Component::of(family, [sums.first, sums.second]) {
        Component::Normal { mean, sd } => Component::Normal {
            mean: sums.centre + mean,
            sd,
        },
        other => other,
    }
}

/// The log density of the factors that are not `counted`. They must read the data alone, and the latent
/// factors must all be `solved` and proper. No variable may be stored but the `recursion`.
fn log_constant(
    posterior: &Posterior<'_, '_>,
    solved: &[usize],
    counted: &BTreeSet<usize>,
    recursion: Option<usize>,
) -> Result<f64, Refusal> {
    let (joint, mut total) = (posterior.joint, 0.0);
    for (number, (factor, rows)) in joint.factors.iter().zip(&posterior.active).enumerate() {
        let (target, density) = (&factor.statement.target, factor.log_density());
        let problem = match factor.role {
            _ if rows.is_empty() => continue,
            Role::Latent if !solved.contains(&number) => "is latent too",
            Role::Latent if factor.law().is_some_and(|law| !law.is_proper()) => {
                "has an improper prior"
            }
            Role::Stored if Some(target.variable) != recursion => "is stored",
            _ if counted.contains(&number) => continue,
            _ if density.random => "reads other latents",
            _ => {
                let logs = factor.table().column(density);
                total += rows.iter().map(|row| logs[row]).sum::<f64>();
                continue;
            }
        };
        let name = joint.network.written(target);
        return Err(Refusal::Unsuited(format!("`{name}` {problem}")));
    }
    Ok(total)
}

fn not_fixed() -> Refusal {
    Refusal::Unsuited("their density reads other latents".into())
}

fn no_total() -> Refusal {
    Refusal::Unsuited("their density has no positive and finite total".into())
}

/// Adds the kept marginals to a solution, and the line that names them.
fn finish(
    problem: &Problem<'_, '_>,
    mut solution: Solution,
    mut marginals: Vec<Marginal>,
    detail: String,
) -> Solution {
    let variables = &problem.posterior.joint.network.variables;
    let solved: BTreeSet<_> = marginals.iter().map(|((own, _), _)| *own).collect();
    let names: Vec<_> = solved.iter().map(|&own| &*variables[own].name).collect();
    solution.lines.push(Line {
        variables: names.join(", "),
        method: Method::Exact,
        detail,
        declined: Vec::new(),
    });
    marginals.retain(|((variable, _), _)| (problem.keeps)(*variable));
    solution.marginals.extend(marginals);
    solution
}
