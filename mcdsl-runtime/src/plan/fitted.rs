//! The rule for the independence sampler: what is integrated out, and whether few enough coordinates are left.

use std::collections::BTreeSet;

use super::report::{Line, Method};
use super::rules::Planner;
use super::{Rule, Sweep, Update, Wishes, collapsing, gaussian, names};
use crate::joint::{Factor, Posterior, Role};
use crate::kernel::conjugate::Layer;
use crate::kernel::discrete::finite_variables;
use crate::kernel::fitted::{Fitted, Integrals};
use crate::kernel::gaussian::{Group, Integral, Selection, Shape, System};
use crate::kernel::gradient::Outline;
use crate::kernel::{Blanket, Experience, Grain, Regions};

/// With more coordinates than this, too few proposals are accepted.
const MAX_DIMENSION: usize = 64;

/// Tuning takes a thousand factorisations, so a block is integrated out only if one takes no more multiplications
/// than this, or than so many for each entry of its design. Its lanes hold no more entries than that, and are summed
/// from no more than four times as many terms.
const MAX_WORK: f64 = 2e6;
const WORK_PER_ENTRY: f64 = 20.0;
const MAX_ENTRIES: usize = 1 << 20;

/// What has been integrated out so far.
struct Collapse<'a, 't> {
    planner: Planner<'a, 't>,
    /// By variable.
    finite: Vec<bool>,
    integrated: Vec<bool>,
    /// The factors that the integrals stand for.
    covered: BTreeSet<usize>,
    integrals: Integrals,
    lines: Vec<Line>,
}

fn is_discrete(factor: &Factor<'_, '_>) -> bool {
    factor.support().is_some_and(|own| own.is_discrete())
}

/// The position of a discrete latent that chooses the prior of a real one, as with a spike and a slab.
pub fn selector(posterior: &Posterior<'_, '_>) -> Option<usize> {
    let latents = || {
        posterior
            .factors()
            .map(|own| own.1)
            .filter(|own| own.role == Role::Latent)
    };
    let reads = latents()
        .filter(|own| !is_discrete(own))
        .flat_map(|own| &own.reads);
    let parents: BTreeSet<_> = reads.map(|read| read.variable).collect();
    let mut discrete = latents()
        .filter(|own| is_discrete(own))
        .map(|own| own.statement.target.variable);
    discrete.find(|own| parents.contains(own))
}

impl<'t> Collapse<'_, 't> {
    fn variable(&self, factor: usize) -> usize {
        self.planner.posterior.joint.factors[factor]
            .statement
            .target
            .variable
    }

    /// The factors that read these latent ones, unless another integral or a sum needs one of them.
    fn readers(&self, factors: &[usize]) -> Option<BTreeSet<usize>> {
        let posterior = self.planner.posterior;
        let readers = factors
            .iter()
            .flat_map(|&own| &posterior.readers[self.variable(own)]);
        let readers: BTreeSet<_> = readers.chain(factors).copied().collect();
        let mut reads = readers
            .iter()
            .flat_map(|&own| &posterior.joint.factors[own].reads);
        (readers.is_disjoint(&self.covered) && !reads.any(|read| self.finite[read.variable]))
            .then_some(readers)
    }

    fn claim(&mut self, factors: &[usize], readers: BTreeSet<usize>, detail: String) {
        for &factor in factors {
            let variable = self.variable(factor);
            self.integrated[variable] = true;
        }
        self.covered.extend(readers);
        self.lines.push(Line {
            variables: names(self.planner.posterior, factors),
            method: Method::Collapsed,
            detail,
            declined: Vec::new(),
        });
    }

    /// A block that is only nearly normal is worth its stand-in where its prior has a latent, as random effects do.
    fn is_hierarchy(&self, group: &Group<'t>) -> bool {
        let above =
            |shape: &Shape<'t>| !(shape.parameters().is_empty() && shape.multipliers().is_empty());
        let is_prior = |shape: &&Shape<'t>| {
            let whole = &self.planner.posterior.joint.factors[shape.factor].whole;
            group
                .factors
                .contains(&whole.as_ref().map_or(shape.factor, |own| own.0))
        };
        let multiplied = |shape: &Shape<'t>| {
            let mut terms = shape.predictor.iter();
            !shape.is_normal() && terms.any(|own| own.load.is_some() && own.random.random)
        };
        group.shapes.iter().filter(is_prior).any(above) || group.shapes.iter().any(multiplied)
    }

    fn add_blocks(&mut self, curved: bool) {
        let (posterior, wishes) = (self.planner.posterior, self.planner.wishes);
        let free = |factor: usize| !self.integrated[self.variable(factor)];
        for group in Selection::new(posterior, free, curved).next_round() {
            let shaped: BTreeSet<_> = group.shapes.iter().map(|shape| shape.factor).collect();
            let wanted = match group.shapes.iter().all(Shape::is_normal) {
                true => !curved,
                false => self.is_hierarchy(&group),
            };
            let readers = self.readers(&group.factors);
            let Some(readers) =
                readers.filter(|own| wanted && *own == shaped && group.size(posterior) > 1)
            else {
                continue;
            };
            let compress = wishes.allows(Rule::SufficientStatistics);
            let affordable = |own: &System| {
                let entries = (own.normal.entries() + own.curved_entries()) as f64;
                own.work() <= MAX_WORK + WORK_PER_ENTRY * entries
                    && own.pattern.entries() <= MAX_ENTRIES
                    && own.normal.pairs() <= 4 * MAX_ENTRIES
            };
            if let Some(system) = System::new(posterior, &group.factors, &group.shapes, compress)
                .ok()
                .filter(affordable)
            {
                let how = if system.is_exact() {
                    "integrated out, then redrawn"
                } else {
                    "proposed given those"
                };
                let detail = format!(
                    "{how}: {}",
                    gaussian::describe(posterior.joint, &group, &system)
                );
                self.claim(&group.factors, readers, detail);
                self.integrals.blocks.push(Integral::new(system));
            }
        }
    }

    /// Adds a conjugate layer whose children read no other latent, so that what they add to it never changes.
    fn add_layer(&mut self, number: usize, random: &[bool]) -> Option<()> {
        let (posterior, variable) = (self.planner.posterior, self.variable(number));
        let factors = &posterior.joint.factors;
        let (own, readers) = (&factors[number], self.readers(&[number])?);
        let reads_another = |&factor: &usize| {
            factors[factor]
                .reads
                .iter()
                .any(|read| read.variable != variable && random[read.variable])
        };
        let is_child =
            |&factor: &usize| factors[factor].role == Role::Observed && !reads_another(&factor);
        let suits = collapsing::may_be_layer(posterior, number)
            && !own.partial
            && posterior.feeds[variable].is_empty()
            && own.faults.is_empty()
            && own.domains.is_empty()
            && reads_another(&number)
            && readers
                .iter()
                .filter(|&&factor| factor != number)
                .all(is_child);
        let blanket = suits.then(|| Blanket::new(posterior, number, Grain::of(own)))?;
        let layer = Layer::of(&blanket).ok()?;
        let [(update, line)] = self.planner.choose(number).try_into().ok()?;
        (line.method == Method::Conjugate).then(|| {
            let sites = Vec::from_iter(0..blanket.firsts.len());
            self.integrals.layers.push(layer.marginal(&[&sites]));
            self.integrals.redraw.0.push(update.kernel);
            self.claim(
                &[number],
                readers,
                format!("integrated out, then redrawn: {}", line.detail),
            );
        })
    }
}

/// The sweep of the independence sampler, or why there is none, in words that follow "as". Unless the user `insists`, a
/// sweep that is sure to lose is refused too.
pub fn sweep(
    posterior: &Posterior<'_, '_>,
    wishes: &Wishes,
    insists: bool,
) -> Result<Sweep, String> {
    let (joint, regions) = (posterior.joint, Regions::new(posterior));
    let variables = &joint.network.variables;
    if !wishes.allows(Rule::FittedProposals) {
        return Err("the rule is switched off".into());
    } else if joint.network.inverse_temperature.is_some() {
        return Err("the chains are tempered".into());
    } else if !wishes.moved.is_empty() {
        return Err("some latents have kernels of your own".into());
    } else if let Some(position) = selector(posterior) {
        return Err(format!(
            "`{}` chooses between priors, which can leave modes that are far apart",
            variables[position].name
        ));
    }
    let mut random = vec![false; variables.len()];
    for (_, factor) in posterior.factors() {
        random[factor.statement.target.variable] |=
            matches!(factor.role, Role::Latent | Role::Stored);
    }
    let mut collapse = Collapse {
        planner: Planner {
            posterior,
            wishes,
            regions: &regions,
        },
        finite: finite_variables(posterior, &|_| true),
        integrated: vec![false; variables.len()],
        covered: BTreeSet::new(),
        integrals: Integrals::default(),
        lines: Vec::new(),
    };
    let latents = || posterior.factors().filter(|own| own.1.role == Role::Latent);
    if wishes.allows(Rule::Collapsing) {
        if wishes.allows(Rule::GaussianBlock) {
            if wishes.allows(Rule::GlmBlock) {
                collapse.add_blocks(true);
            }
            collapse.add_blocks(false);
        }
        latents().for_each(|(number, _)| _ = collapse.add_layer(number, &random));
    }
    let Collapse {
        integrated,
        integrals,
        lines: collapsed,
        ..
    } = collapse;
    let left = latents()
        .filter(|own| !(integrated[own.1.statement.target.variable] || is_discrete(own.1)));
    match left
        .map(|(number, own)| posterior.active[number].len() * own.statement.width)
        .sum()
    {
        0 => return Err("no continuous latent is left to propose".into()),
        1..=MAX_DIMENSION => {}
        count => {
            return Err(format!(
                "{count} elements cannot be integrated out, and the limit is {MAX_DIMENSION}"
            ));
        }
    }

    let outline = Outline::marginal(posterior, &integrated, wishes.surface_settings());
    let name = |factor: usize| &joint.variable(factor).name;
    if let Some((factor, reason)) = outline.immovable.first() {
        return Err(format!("`{}` has no gradient: {reason}", name(*factor)));
    } else if let Some((factor, reason)) = outline.unsummed.first() {
        return Err(format!(
            "`{}` cannot be summed out: {reason}",
            name(*factor)
        ));
    } else if outline.surface.has_switch() && !insists {
        return Err("the derived updates sum over a change point for less".into());
    } else if outline.surface.wraps() {
        return Err("an angle has no place on a line".into());
    } else if outline.surface.dimension() == 0 {
        return Err("no continuous latent is left to propose".into());
    }
    let mut lines = vec![Line {
        variables: names(posterior, &outline.members),
        method: Method::Metropolis,
        detail: format!(
            "from a proposal that warm-up fits, {}",
            super::gradients::describe(posterior, &outline)
        ),
        declined: Vec::new(),
    }];
    lines.extend(collapsed);
    lines.extend(outline.summed.iter().map(|(factors, words)| Line {
        variables: names(posterior, factors),
        method: Method::Collapsed,
        detail: format!("summed out {words}, then redrawn"),
        declined: Vec::new(),
    }));
    let all = joint
        .factors
        .iter()
        .enumerate()
        .filter(|own| own.1.role == Role::Latent);
    lines.extend(all.filter_map(|(number, _)| super::predictive_line(posterior, number)));

    let moved: BTreeSet<_> = outline
        .members
        .iter()
        .map(|&own| joint.factors[own].statement.target.variable)
        .collect();
    let experience = moved.iter().map(|&position| Experience {
        variable: Some(position),
        offsets: 0..variables[position].array().len(),
        free: true,
        ..Experience::default()
    });
    let deferred = (0..variables.len()).filter(|own| random[*own] && !moved.contains(own));
    let faults = posterior.factors().any(|own| !own.1.faults.is_empty());
    let update = Update {
        variable: joint.factors[outline.members[0]].statement.target.variable,
        kernel: Box::new(Fitted::new(
            outline.surface,
            integrals,
            faults,
            deferred.collect(),
            experience.collect(),
        )),
        settles_late: false,
        is_general: false,
        tied: Vec::new(),
    };
    Ok(Sweep {
        updates: vec![update],
        regions,
        plan: super::Plan {
            title: "Independence sampling".into(),
            lines,
            notes: Vec::new(),
        },
    })
}
