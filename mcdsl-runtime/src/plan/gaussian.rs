//! The rule for Gaussian blocks: which are worth having, and which neighbours each updates.

use std::collections::BTreeSet;

use super::report::{Line, Method};
use super::rules::Planner;
use super::search::Search;
use super::{Rule, hazards};
use crate::dist::Support;
use crate::joint::{Joint, Role};
use crate::kernel::gaussian::{
    GaussianBlock, Group, Neighbour, Neighbours, Presence, Selection, System,
};
use crate::kernel::{Blanket, Enumerate, Grain};

/// The most continuous neighbours that are collapsed, since each costs several factorisations a sweep.
const MAX_COLLAPSED: usize = 12;

/// The most that are updated from sufficient statistics.
const MAX_GIVEN: usize = 256;

/// The multiplications that the collapsed updates of one variable may take in a sweep, unless that
/// is within [`FACTORISATIONS`] of the block.
const BUDGET: f64 = 1e8;
const FACTORISATIONS: f64 = 50.0;

/// The most sites of a variable that has that budget. Each site's update passes over the whole block,
/// so an indicator for every random effect or time step would make a sweep quadratic in the data.
const MAX_BUDGETED: usize = 256;

/// How a block treats a latent factor that its densities read.
struct Treatment<'a, 't> {
    blanket: Blanket<'a, 't>,
    collapsed: bool,
    given: bool,
    discrete: bool,
    /// Whether the prior or the multiplier of a member reads it.
    above: bool,
}

pub fn find(search: &mut Search<'_, '_>) {
    if !search.wishes.allows(Rule::GaussianBlock) {
        return;
    }
    let curved = search.wishes.allows(Rule::GlmBlock);
    let mut selection = Selection::new(search.posterior, |factor| search.is_free(factor), curved);
    let rounds =
        std::iter::from_fn(|| Some(selection.next_round()).filter(|groups| !groups.is_empty()));
    let groups: Vec<_> = rounds.flatten().collect();
    let reserved: Vec<_> = groups
        .iter()
        .filter(|group| group.size(search.posterior) > 1)
        .flat_map(|group| group.factors.clone())
        .collect();
    for group in &groups {
        if group.factors.iter().all(|&factor| search.is_free(factor)) {
            plan(search, group, &reserved);
        }
    }
    // Nothing was missed where there is no other real latent to form a block with.
    let lone = |factor: usize| {
        search.posterior.active[factor].len() == 1 && selection.refusals.len() + groups.len() == 1
    };
    for (&factor, reason) in selection
        .refusals
        .iter()
        .filter(|refusal| !lone(*refusal.0))
        .collect::<Vec<_>>()
    {
        search.decline(factor, Rule::GaussianBlock, reason.clone());
    }
}

/// Adds the block of a group if it is worth having. The `reserved` factors are wanted for blocks.
fn plan<'t>(search: &mut Search<'_, 't>, group: &Group<'t>, reserved: &[usize]) {
    let (posterior, first) = (search.posterior, group.factors[0]);
    let compress = search.wishes.allows(Rule::SufficientStatistics);
    let members = group.size(posterior);
    if members == 1
        && !(compress
            && group
                .shapes
                .iter()
                .any(|shape| shape.is_normal() && posterior.active[shape.factor].len() > 1))
    {
        return;
    }
    let system = match System::new(posterior, &group.factors, &group.shapes, compress) {
        Ok(system) => system,
        Err(reason) => return search.decline(first, Rule::GaussianBlock, reason),
    };
    let treatments = treatments(search, group, &system, reserved);
    let coupled = system.pattern.entries() > system.sites.len()
        && group
            .shapes
            .iter()
            .any(|shape| shape.presence == Presence::Several);
    let funnel = members > 1
        && treatments
            .iter()
            .any(|treatment| treatment.collapsed && treatment.above);
    if !(coupled || funnel || system.is_compressed()) {
        return;
    }

    let (names, mut covers, mut neighbours) = (
        search.names(&group.factors),
        group.factors.clone(),
        Neighbours::default(),
    );
    let factors: Vec<_> = group.shapes.iter().map(|shape| shape.factor).collect();
    let mut standby = group.factors.clone();
    for Treatment {
        blanket,
        collapsed,
        given,
        discrete,
        ..
    } in &treatments
    {
        let sites = || {
            (0..blanket.firsts.len())
                .map(|site| Neighbour::new(blanket, site, search.regions, &factors))
        };
        neighbours
            .collapsed
            .extend(collapsed.then(sites).into_iter().flatten());
        neighbours
            .given
            .extend(given.then(sites).into_iter().flatten());
        // A stand-in can be singular in a proper posterior, as where an indicator switches off a member
        // with a uniform prior. Only a plain update in every sweep takes the chain in and out of there.
        let replaced = *discrete && system.is_exact();
        covers.extend((*given || replaced).then_some(blanket.factor));
        standby.extend(replaced.then_some(blanket.factor));
        let (scale, variables) = (
            blanket.coordinate(0).description(),
            search.names(&[blanket.factor]),
        );
        let without = match system.is_exact() {
            true => format!("with {names} integrated out"),
            false => format!("moving {names} along, with a Metropolis test"),
        };
        let mut note = |method, detail| {
            search.note(
                blanket.factor,
                Line {
                    variables: variables.clone(),
                    method,
                    detail,
                    declined: Vec::new(),
                },
            )
        };
        if *discrete {
            note(Method::Collapsed, format!("over its values, {without}"));
        } else if *collapsed {
            note(
                Method::Collapsed,
                format!("slice steps {without}, as often as warm-up shows a need"),
            );
        }
        if *given {
            note(
                Method::Slice,
                format!("on {scale}, from sufficient statistics"),
            );
        }
    }
    let planner = Planner {
        posterior,
        wishes: search.wishes,
        regions: search.regions,
    };
    let standby = standby
        .iter()
        .rev()
        .flat_map(|&factor| planner.choose(factor))
        .map(|choice| choice.0.kernel)
        .collect();
    let line = Line {
        variables: names,
        method: Method::Block,
        detail: describe(posterior.joint, group, &system),
        declined: Vec::new(),
    };
    let neutral = if system.is_exact() {
        Vec::new()
    } else {
        neutral(posterior.joint)
    };
    let kernel = GaussianBlock::new(system, neighbours, standby, neutral);
    // It comes before its neighbours in the sweep, so that they start from effects that fit the data.
    search.add(
        group.factors[group.factors.len() - 1],
        &covers,
        Box::new(kernel),
        line,
    );
}

pub(super) fn describe(joint: &Joint<'_, '_>, group: &Group<'_>, system: &System) -> String {
    let (count, structure) = (system.sites.len(), system.pattern.description());
    let mut text = match count {
        1 => "normal".into(),
        _ => format!("{count} jointly normal, by a {structure} Cholesky factor"),
    };
    if system.is_compressed() {
        text += &format!(
            "; sufficient statistics reduce {} rows to {}",
            system.normal_rows,
            system.normal.rows()
        );
    }
    if !system.is_exact() {
        let curved = group.shapes.iter().filter(|shape| !shape.is_normal());
        let mut causes: Vec<_> = curved
            .map(|shape| {
                joint
                    .network
                    .written(&joint.factors[shape.factor].statement.target)
            })
            .collect();
        causes.dedup();
        let cause = if causes.is_empty() {
            "their bounds".into()
        } else {
            format!("the densities of {}", causes.join(", "))
        };
        text += &format!("; a Metropolis test corrects for {cause}");
    }
    text
}

/// The neighbours that the block should update, and how.
fn treatments<'a, 't>(
    search: &Search<'a, 't>,
    group: &Group<'t>,
    system: &System,
    reserved: &[usize],
) -> Vec<Treatment<'a, 't>> {
    let (posterior, joint) = (search.posterior, search.posterior.joint);
    // The stand-in for a curved row does not know its parameters, and statistics do not cover it.
    let [
        mut read,
        mut above,
        mut unknown,
        mut curved,
        mut multipliers,
    ] = [(); 5].map(|()| BTreeSet::new());
    for shape in &group.shapes {
        let own = &shape.multipliers() | &shape.parameters();
        multipliers.extend(
            shape
                .predictor
                .iter()
                .filter(|monomial| monomial.load.is_some())
                .flat_map(|monomial| monomial.variables()),
        );
        let whole = joint.factors[shape.factor]
            .whole
            .as_ref()
            .map_or(shape.factor, |whole| whole.0);
        above.extend(
            own.iter()
                .copied()
                .filter(|_| group.factors.contains(&whole)),
        );
        if !shape.is_normal() {
            unknown.extend(shape.parameters());
            curved.extend(&own);
        }
        read.extend(own);
    }
    let (mut treatments, mut collapsed_sites, mut given_sites) = (Vec::new(), 0, 0);
    for (number, factor) in joint
        .factors
        .iter()
        .enumerate()
        .filter(|(_, factor)| factor.role == Role::Latent)
    {
        let (variable, sites) = (
            factor.statement.target.variable,
            posterior.active[number].len(),
        );
        let plain = factor.value.rank() == 0
            && posterior.feeds[variable].is_empty()
            && !matches!(factor.support(), Some(Support::Lumpy(..)));
        if !(read.contains(&variable)
            && search.is_free(number)
            && !reserved.contains(&number)
            && plain
            && sites <= MAX_GIVEN.max(2 * system.sites.len()))
        {
            continue;
        }
        let blanket = Blanket::new(posterior, number, Grain::Element);
        let (all, above): (Vec<_>, _) = (
            (0..sites).collect(),
            above.contains(&variable) || multipliers.contains(&variable),
        );
        let discrete = blanket.coordinate(0).integers().is_some();
        let may_collapse = search.wishes.allows(Rule::Collapsing) && !unknown.contains(&variable);
        let budget = if sites <= MAX_BUDGETED { BUDGET } else { 0.0 };
        let affordable =
            |work: f64| sites as f64 * work <= budget.max(FACTORISATIONS * system.work());
        let (collapsed, given) = if discrete {
            let rank_one = !multipliers.contains(&variable) && system.curves.is_empty();
            let work = if rank_one {
                (system.pattern.entries() + system.scalars.count() + system.features.len()) as f64
            } else {
                system.work()
            };
            let cheap = Enumerate::values(blanket.coordinate(0))
                .is_ok_and(|values| affordable(values.1 as f64 * work));
            let indicator = above
                && sites <= 2 * system.sites.len()
                && hazards::tied(&blanket, &all).is_empty();
            (may_collapse && cheap && indicator, false)
        } else {
            (
                may_collapse
                    && collapsed_sites + sites <= MAX_COLLAPSED
                    && affordable(6.0 * system.work()),
                system.is_compressed()
                    && !curved.contains(&variable)
                    && given_sites + sites <= MAX_GIVEN,
            )
        };
        collapsed_sites += sites * usize::from(collapsed && !discrete);
        given_sites += sites * usize::from(given);
        treatments.extend((collapsed || given).then_some(Treatment {
            blanket,
            collapsed,
            given,
            discrete,
            above,
        }));
    }
    treatments
}

/// A state with every unknown at one half, which most supports hold.
fn neutral(joint: &Joint<'_, '_>) -> Vec<f64> {
    let mut state = joint.initial.clone();
    for array in joint
        .network
        .variables
        .iter()
        .map(|variable| variable.array())
    {
        for (slots, offset) in array
            .slots()
            .into_iter()
            .flat_map(|slots| (0..array.len()).map(move |offset| (slots, offset)))
        {
            if state[slots.value + offset].is_nan() {
                slots.write(&mut state, offset, 0.5.into());
            }
        }
    }
    state
}
