//! Finds the conjugate layers whose priors read continuous latents.

use std::collections::{BTreeMap, BTreeSet};

use super::{blanket, collapsed_line, conjugate, variable};
use crate::dist::Support;
use crate::joint::{Factor, Posterior};
use crate::kernel::collapsed::{Group, Hyperparameters, Redraw};
use crate::kernel::conjugate::{Layer, Shares};
use crate::kernel::{Blanket, Grain};
use crate::plan::Rule;
use crate::plan::search::Search;

/// The most elements of one hyperparameter, since each has tapes of its own.
const MAX_SITES: usize = 256;

/// The most hyperparameters in one proposal. With more, too few proposals are accepted.
const MAX_GROUP: usize = 6;

/// Layers that are integrated out together, with the factors of their hyperparameters.
struct Family<'a, 't> {
    layers: Vec<Layer<'a, 't>>,
    above: BTreeSet<usize>,
}

pub fn find(search: &mut Search<'_, '_>, open: &[usize]) {
    let (posterior, factors) = (search.posterior, &search.posterior.joint.factors);
    let mut movable: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    for &number in open.iter().filter(|&&number| can_move(&factors[number])) {
        movable
            .entry(variable(search, number))
            .or_default()
            .push(number);
    }
    let is_layer = |&&number: &&usize| {
        let own = &factors[number];
        let mut parents = own
            .reads
            .iter()
            .filter(|read| read.variable != own.statement.target.variable);
        may_be_layer(posterior, number) && parents.any(|read| movable.contains_key(&read.variable))
    };
    let blankets: Vec<_> = open
        .iter()
        .filter(is_layer)
        .map(|&number| blanket(search, number))
        .collect();

    let mut families: Vec<Family<'_, '_>> = Vec::new();
    for blanket in &blankets {
        let (layer, name) = (Layer::of(blanket), search.names(&[blanket.factor]));
        let parents: BTreeSet<usize> = blanket
            .own()
            .reads
            .iter()
            .map(|read| read.variable)
            .collect();
        let parents = parents
            .iter()
            .filter(|&&parent| parent != blanket.own().statement.target.variable);
        let mut above = BTreeSet::new();
        for &parent in parents.filter_map(|parent| movable.get(parent)).flatten() {
            let reason = match &layer {
                Err(None) => continue,
                Err(Some(obstacle)) => format!("{name} {obstacle}"),
                Ok(layer) if layer.below.contains(&variable(search, parent)) => {
                    format!("the children of {name} read it too")
                }
                Ok(_)
                    if posterior.active[parent].len() * factors[parent].statement.width
                        > MAX_SITES =>
                {
                    format!("it has more than {MAX_SITES} elements")
                }
                Ok(_) => {
                    above.insert(parent);
                    continue;
                }
            };
            search.decline(parent, Rule::Collapsing, reason);
        }
        let Some(layer) = layer.ok().filter(|_| !above.is_empty()) else {
            continue;
        };
        match families
            .iter_mut()
            .find(|family| family.admits(search, &layer, &above))
        {
            Some(family) => {
                family.layers.push(layer);
                family.above.extend(above);
            }
            None => families.push(Family {
                layers: vec![layer],
                above,
            }),
        }
    }
    families.iter().for_each(|family| add(search, family));
}

/// Whether a latent factor has several elements, and the support of a gamma, a beta or a Dirichlet.
pub fn may_be_layer(posterior: &Posterior<'_, '_>, number: usize) -> bool {
    let own = &posterior.joint.factors[number];
    let positive = own
        .support()
        .is_some_and(|support| support.range().is_positive());
    (Shares::suit(own) || (positive && own.value.rank() == 0 && can_move(own)))
        && (own.value.rank() > 0 || posterior.active[number].len() > 1)
        && own.law().is_some_and(|law| law.is_proper())
}

/// Whether slice steps can move a factor: a continuous scalar or free vector, or a simplex.
fn can_move(factor: &Factor<'_, '_>) -> bool {
    let continuous = !matches!(
        factor.support(),
        Some(Support::Integers(..) | Support::Lumpy(..))
    );
    continuous
        && (Grain::of(factor) == Grain::Element
            || (Shares::suit(factor) && factor.statement.width > 1))
}

impl<'t> Family<'_, 't> {
    /// Whether a layer shares a hyperparameter with these, and all are independent given the rest.
    fn admits(
        &self,
        search: &Search<'_, 't>,
        layer: &Layer<'_, 't>,
        above: &BTreeSet<usize>,
    ) -> bool {
        let ignores = |own: &Layer<'_, 't>, other: &Layer<'_, 't>, above: &BTreeSet<usize>| {
            let (prior, other) = (own.blanket.own(), variable(search, other.blanket.factor));
            !prior
                .reads
                .iter()
                .any(|read| read.variable == other && read.load != prior.value.body)
                && !own.below.contains(&other)
                && above
                    .iter()
                    .all(|&parent| !own.below.contains(&variable(search, parent)))
        };
        !self.above.is_disjoint(above)
            && self
                .layers
                .iter()
                .all(|own| ignores(own, layer, above) && ignores(layer, own, &self.above))
    }
}

/// Gives the layers of a family one update, which first moves their hyperparameters.
fn add<'t>(search: &mut Search<'_, 't>, family: &Family<'_, 't>) {
    let layers: Vec<usize> = family
        .layers
        .iter()
        .map(|layer| layer.blanket.factor)
        .collect();
    let updates: Option<Vec<_>> = layers
        .iter()
        .map(|&layer| conjugate(search, layer))
        .collect();
    let blankets: Vec<_> = family
        .above
        .iter()
        .map(|&parent| blanket(search, parent))
        .collect();
    let groups = groups(&family.layers, &blankets);
    let Some(updates) = updates.filter(|_| !groups.is_empty()) else {
        return;
    };
    let (kernels, mut lines): (Vec<_>, Vec<_>) = updates.into_iter().unzip();
    let kernel = Hyperparameters::new(&family.layers, &groups, Redraw(kernels), search.regions);
    let members = groups.iter().flat_map(|group| &group.members);
    let moved: Vec<usize> = members
        .map(|member| member.0.factor)
        .collect::<BTreeSet<_>>()
        .into_iter()
        .collect();
    let detail = format!(
        "with {} integrated out, as often as warm-up shows a need",
        search.names(&layers)
    );
    search.note(moved[0], collapsed_line(search, &moved, detail));
    search.add(layers[0], &layers, Box::new(kernel), lines.remove(0));
    layers[1..]
        .iter()
        .zip(lines)
        .for_each(|(&layer, line)| search.note(layer, line));
}

/// The sites of the hyperparameters, grouped by the sites of the layers that they reach.
fn groups<'a, 't>(layers: &[Layer<'_, 't>], above: &'a [Blanket<'a, 't>]) -> Vec<Group<'a, 't>> {
    let mut groups: Vec<Group<'a, 't>> = Vec::new();
    for parent in above {
        let mut reaches: Vec<_> = layers
            .iter()
            .map(|layer| reach(parent, layer.blanket).into_iter())
            .collect();
        for site in 0..parent.firsts.len() {
            let reach: Vec<Vec<usize>> = reaches.iter_mut().filter_map(Iterator::next).collect();
            // A simplex has no proposal, and would deny one to the others.
            let fits = |group: &&mut Group<'a, 't>| {
                group.members.len() < MAX_GROUP
                    && group.members[0].0.width == parent.width
                    && group.reach == reach
            };
            match groups.iter_mut().find(fits) {
                Some(group) => group.members.push((parent, site)),
                None if reach.iter().all(Vec::is_empty) => {}
                None => groups.push(Group {
                    members: vec![(parent, site)],
                    reach,
                }),
            }
        }
    }
    groups
}

/// For each site of a parent, the sites of a layer whose priors can read it, in order.
fn reach(parent: &Blanket<'_, '_>, layer: &Blanket<'_, '_>) -> Vec<Vec<usize>> {
    let elements = |(site, &first): (usize, &u32)| {
        (first..first + parent.width as u32).map(move |offset| (offset, site))
    };
    let site_of: BTreeMap<u32, usize> = parent
        .firsts
        .iter()
        .enumerate()
        .flat_map(elements)
        .collect();
    let (mut reached, variable) = (
        vec![Vec::new(); parent.firsts.len()],
        parent.own().statement.target.variable,
    );
    for site in 0..layer.firsts.len() {
        let reads = layer
            .own()
            .reads
            .iter()
            .filter(|read| read.variable == variable);
        for &own in reads
            .flat_map(|read| read.reach.of(layer.row(site)))
            .filter_map(|offset| site_of.get(offset))
        {
            if reached[own].last() != Some(&site) {
                reached[own].push(site);
            }
        }
    }
    reached
}
