//! Builds a surface, and records what was done for the plan to tell.

use std::collections::BTreeSet;
use std::ops::Range;

use super::compress::compress;
use super::layout::Layout;
use super::members::{self, Obstacles, reads_any};
use super::pieces::{self, Addend, Piece};
use super::scratch::Scratch;
use super::summed::{Group, Sum};
use super::surface::{Parts, Surface};
use super::totals::Total;
use crate::joint::{Posterior, Role};
use crate::kernel::custom::Unit;
use crate::kernel::discrete::values_of;
use crate::term::Term;

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// Whether the density is that of the position. If not, it is that of the values, and nothing is non-centred.
    pub jacobian: bool,
    /// Whether it has every factor and every constant, and so is the joint density itself.
    pub constants: bool,
    pub non_centre: bool,
    pub compress: bool,
    pub sum_out: bool,
}

/// A surface, and what became of each factor. Factors are named by their numbers.
pub struct Outline {
    pub surface: Surface,
    /// The latents that it moves.
    pub members: Vec<usize>,
    pub non_centred: Vec<usize>,
    /// The densities that it takes from sufficient statistics.
    pub compressed: Vec<usize>,
    /// Each group of latents that it sums out, with the words for how.
    pub summed: Vec<(Vec<usize>, String)>,
    /// The continuous latents that it cannot move, and the discrete ones that it does not sum out, each
    /// with the reason.
    pub immovable: Vec<(usize, String)>,
    pub unsummed: Vec<(usize, String)>,
}

impl Outline {
    /// The surface over as many as can be of the latent factors in the chain that are `free`.
    pub fn new(
        posterior: &Posterior<'_, '_>,
        free: &dyn Fn(usize) -> bool,
        settings: Settings,
    ) -> Self {
        Self::over(posterior, free, None, settings)
    }

    /// The surface over all the variables but those that are `integrated` out, less every factor that reads one
    /// of those. It can give [`values`](Surface::values) alone.
    pub fn marginal(
        posterior: &Posterior<'_, '_>,
        integrated: &[bool],
        settings: Settings,
    ) -> Self {
        let free =
            |factor: usize| !integrated[posterior.joint.factors[factor].statement.target.variable];
        Self::over(posterior, &free, Some(integrated), settings)
    }

    fn over(
        posterior: &Posterior<'_, '_>,
        free: &dyn Fn(usize) -> bool,
        integrated: Option<&[bool]>,
        settings: Settings,
    ) -> Self {
        let (joint, obstacles) = (posterior.joint, Obstacles::new(posterior));
        let (mut members, mut immovable, mut discrete) = (Vec::new(), Vec::new(), Vec::new());
        for (number, factor) in posterior
            .factors()
            .filter(|own| own.1.role == Role::Latent && free(own.0))
        {
            match obstacles.of(number) {
                _ if factor.support().is_some_and(|own| own.is_discrete()) => discrete.push(number),
                Some(reason) => immovable.push((number, reason)),
                None => members.push(number),
            }
        }
        let units = members
            .iter()
            .flat_map(|&number| Unit::of_factor(joint, number, &posterior.active[number]));
        let groups = match settings.sum_out {
            true => Group::all(posterior, free),
            false => Vec::new(),
        };
        let mut outline = Self::build(
            posterior,
            &units.collect::<Vec<_>>(),
            &groups,
            integrated,
            settings,
        );
        discrete.retain(|own| groups.iter().all(|group| !group.factors.contains(own)));
        outline.unsummed.extend(discrete.into_iter().map(|number| {
            let reason = match values_of(joint, number) {
                _ if !settings.sum_out => "the rule is switched off".into(),
                Err(obstacle) => obstacle.reason(),
                Ok(_) if joint.factors[number].value.rank() > 0 => "it is a vector".into(),
                Ok(_) => "it is tied to latents that cannot be".into(),
            };
            (number, reason)
        }));
        Self {
            immovable,
            ..outline
        }
    }

    /// The surface over these units, or the first that gradients cannot move, with the reason.
    pub fn of_units<'u>(
        posterior: &Posterior<'_, '_>,
        units: &'u [Unit],
        settings: Settings,
    ) -> Result<Self, (&'u Unit, String)> {
        let obstacles = Obstacles::new(posterior);
        let mut firsts = units
            .chunk_by(|a, b| a.factor == b.factor)
            .map(|own| &own[0]);
        match firsts.find_map(|unit| Some((unit, obstacles.of(unit.factor)?))) {
            Some(refusal) => Err(refusal),
            None => Ok(Self::build(posterior, units, &[], None, settings)),
        }
    }

    fn build<'t>(
        posterior: &Posterior<'_, 't>,
        units: &[Unit],
        groups: &[Group],
        integrated: Option<&[bool]>,
        settings: Settings,
    ) -> Self {
        let moving = members::moving(posterior, units.iter().map(|unit| unit.variable));
        let (mut scratch, mut pieces) = (Scratch::new(posterior, &moving), Vec::new());
        let (mut sums, mut summed, mut unsummed) = (Vec::new(), Vec::new(), Vec::new());
        let mut gone = integrated.map_or_else(|| vec![false; moving.len()], <[bool]>::to_vec);
        for group in groups {
            match Sum::new(posterior, group, &mut scratch, &mut pieces) {
                Ok((sum, words)) => {
                    sums.push(sum);
                    summed.push((group.factors.clone(), words));
                    gone.iter_mut()
                        .zip(&group.members)
                        .for_each(|(gone, member)| *gone |= member);
                }
                Err(reason) => unsummed.push((group.factors[0], reason)),
            }
        }
        let allowed = settings.non_centre && settings.jacobian;
        let Layout {
            stages,
            standardised,
            pieces: standard_densities,
            ..
        } = Layout::new(posterior, units, [&moving, &gone], &mut scratch, allowed);
        pieces.extend(standard_densities);

        let (mut watched, mut compressed, mut faults) = (moving.clone(), Vec::new(), false);
        for (number, factor) in posterior.factors() {
            if !(settings.constants || reads_any(factor, &moving) || reads_any(factor, &gone)) {
                continue;
            }
            factor
                .reads
                .iter()
                .for_each(|read| watched[read.variable] |= !gone[read.variable]);
            faults |= !factor.faults.is_empty();
            if !factor.has_density() || reads_any(factor, &gone) {
                continue;
            }
            let (rows, loads) = (
                &posterior.active[number],
                scratch.moving_loads(factor.log_density()),
            );
            let smooth: Term<'t> = match settings.constants {
                _ if standardised.contains(&number) => scratch.terms.constant(0.0),
                true => factor.formula,
                false => factor.formula.addends_in(&factor.dependents(&loads)),
            };
            let shorter = settings
                .compress
                .then(|| match rows.len() == factor.table().len() {
                    true => compress(factor.table(), smooth, factor.penalty()),
                    false => compress(&factor.table().pick(rows.iter()), smooth, factor.penalty()),
                });
            match shorter.flatten() {
                Some(shorter) => (pieces.extend(shorter), compressed.push(number)).0,
                None => pieces.push(Piece {
                    table: factor.shared_table(),
                    rows: rows.clone(),
                    value: factor.guarded(smooth),
                    smooth,
                }),
            }
        }
        let pieces = pieces::merge(pieces);
        let parts = Parts {
            stages,
            addends: pieces
                .iter()
                .map(|own| Addend::new(own, &scratch))
                .collect(),
            totals: integrated.map_or(Vec::new(), |_| pieces.iter().map(Total::new).collect()),
            sums,
            watched: slots(posterior, &watched),
            written: slots(posterior, &moving),
            scratch: posterior.joint.initial.len()..scratch.state.len(),
            faults,
        };
        Self {
            surface: Surface::new(parts, scratch.state, settings.jacobian),
            members: Vec::from_iter(BTreeSet::from_iter(units.iter().map(|unit| unit.factor))),
            non_centred: standardised,
            compressed,
            summed,
            immovable: Vec::new(),
            unsummed,
        }
    }
}

/// The slots of these variables, in as few ranges as can be.
fn slots(posterior: &Posterior<'_, '_>, variables: &[bool]) -> Vec<Range<usize>> {
    let mut ranges: Vec<Range<usize>> = Vec::new();
    let all = posterior.joint.network.variables.iter().zip(variables);
    for array in all.filter(|own| *own.1).map(|own| own.0.array()) {
        let Some(slots) = array.slots() else {
            continue;
        };
        let end = slots.ln_1m.or(slots.ln).unwrap_or(slots.value) + array.len();
        match ranges.last_mut() {
            Some(last) if last.end == slots.value => last.end = end,
            _ => ranges.push(slots.value..end),
        }
    }
    ranges
}
