//! Chooses the variables of a block.
//!
//! In a product of two latents only one can be a member, so they are tried in turn, the larger first,
//! and each stays if every density is still a function of one affine predictor.

use std::collections::BTreeMap;

use super::affine::{Members, Presence};
use super::shape::Shape;
use crate::dist::Support;
use crate::joint::{Posterior, Role};
use crate::numeric::Arrange;
use crate::term::Structure;

/// Variables that densities tie together.
pub struct Group<'t> {
    /// Their latent factors, in order.
    pub factors: Vec<usize>,
    /// Of all the factors that involve them.
    pub shapes: Vec<Shape<'t>>,
}

impl Group<'_> {
    pub fn size(&self, posterior: &Posterior<'_, '_>) -> usize {
        size(posterior, &self.factors)
    }
}

/// How many elements the active rows of these factors have.
fn size(posterior: &Posterior<'_, '_>, factors: &[usize]) -> usize {
    let elements = |&number: &usize| {
        posterior.active[number].len() * posterior.joint.factors[number].statement.width
    };
    factors.iter().map(elements).sum()
}

/// A variable that could be a member.
#[derive(Clone)]
struct Candidate {
    variable: usize,
    factors: Vec<usize>,
    bounded: bool,
}

pub struct Selection<'a, 't> {
    posterior: &'a Posterior<'a, 't>,
    waiting: Vec<Candidate>,
    /// Whether densities that are not normal are allowed.
    curved: bool,
    /// For the variables that have been turned away, a factor of each and the latest reason.
    pub refusals: BTreeMap<usize, String>,
}

impl<'a, 't> Selection<'a, 't> {
    /// Among the latent factors that are `free`.
    pub fn new(
        posterior: &'a Posterior<'a, 't>,
        free: impl Fn(usize) -> bool,
        curved: bool,
    ) -> Self {
        let (joint, mut by_variable) = (posterior.joint, BTreeMap::<_, Vec<_>>::new());
        for (number, factor) in joint.factors.iter().enumerate() {
            if factor.role == Role::Latent && !posterior.active[number].is_empty() {
                by_variable
                    .entry(factor.statement.target.variable)
                    .or_default()
                    .push(number);
            }
        }
        let fits = |&number: &usize| {
            let factor = &joint.factors[number];
            let continuous = !matches!(
                factor.support(),
                Some(Support::Integers(..) | Support::Lumpy(..))
            );
            let loose = factor
                .law()
                .is_some_and(|law| matches!(law.structure(), Structure::Free | Structure::Field));
            free(number) && continuous && loose
        };
        let candidate = |(variable, factors): (usize, Vec<usize>)| {
            let range = joint.network.variables[variable].array().range;
            let bounded = range.lo.at.is_finite()
                || range.hi.at.is_finite()
                || factors.iter().any(|&number| {
                    let range = joint.factors[number]
                        .support()
                        .map_or(range, |support| support.range());
                    range.lo.at.is_finite() || range.hi.at.is_finite()
                });
            let usable = factors.iter().all(fits)
                && posterior.feeds[variable].is_empty()
                && (curved || !bounded);
            usable.then_some(Candidate {
                variable,
                factors,
                bounded,
            })
        };
        let mut waiting: Vec<_> = by_variable.into_iter().filter_map(candidate).collect();
        waiting.arrange_by_key(|candidate| {
            (
                candidate.bounded,
                std::cmp::Reverse(size(posterior, &candidate.factors)),
            )
        });
        Self {
            posterior,
            waiting,
            curved,
            refusals: BTreeMap::new(),
        }
    }

    /// The groups of one more round; those turned away wait for the next. Empty once none is accepted.
    pub fn next_round(&mut self) -> Vec<Group<'t>> {
        let (mut accepted, mut variables) = (Vec::new(), Vec::new());
        let mut shapes = BTreeMap::<usize, Vec<Shape<'t>>>::new();
        let all = self.waiting.clone();
        for curved in [false, true]
            .into_iter()
            .filter(|&curved| !curved || self.curved)
            .collect::<Vec<_>>()
        {
            for candidate in std::mem::take(&mut self.waiting) {
                variables.push(candidate.variable);
                match self.admit(&candidate, Members(&variables), curved) {
                    Ok(found) => {
                        shapes.extend(
                            found
                                .chunk_by(|a, b| a.factor == b.factor)
                                .map(|own| (own[0].factor, own.to_vec())),
                        );
                        self.refusals.remove(&candidate.factors[0]);
                        accepted.push(candidate);
                    }
                    Err(reason) => {
                        variables.pop();
                        self.refusals
                            .extend(reason.map(|reason| (candidate.factors[0], reason)));
                        self.waiting.push(candidate);
                    }
                }
            }
        }
        // A member that a latent picks, with no other beside it, is far cheaper to update alone.
        let picked = shapes
            .values()
            .flatten()
            .filter(|shape| shape.presence == Presence::Picked);
        let loads = picked
            .flat_map(|shape| &shape.predictor)
            .filter_map(|monomial| monomial.load);
        let lone: Vec<_> = loads.filter_map(|load| load.variable()).collect();
        if !lone.is_empty() {
            self.waiting = all;
            self.waiting
                .retain(|candidate| !lone.contains(&candidate.variable));
            return self.next_round();
        }
        let mut sets =
            petgraph::unionfind::UnionFind::<usize>::new(self.posterior.joint.factors.len());
        for candidate in &accepted {
            let readers = self.posterior.readers[candidate.variable]
                .iter()
                .filter(|reader| shapes.contains_key(reader));
            readers
                .chain(&candidate.factors)
                .for_each(|&factor| _ = sets.union(factor, candidate.factors[0]));
        }
        let mut groups = BTreeMap::new();
        for candidate in accepted {
            let group = groups
                .entry(sets.find(candidate.factors[0]))
                .or_insert(Group {
                    factors: Vec::new(),
                    shapes: Vec::new(),
                });
            group.factors.extend(candidate.factors);
            group.factors.sort_unstable();
        }
        for (factor, own) in shapes {
            groups
                .entry(sets.find(factor))
                .and_modify(|group| group.shapes.extend(own));
        }
        groups.into_values().collect()
    }

    /// The shapes of the factors that read a candidate. A refusal has a reason if it is a near miss.
    fn admit(
        &self,
        candidate: &Candidate,
        members: Members<'_>,
        curved: bool,
    ) -> Result<Vec<Shape<'t>>, Option<String>> {
        let (joint, mut shapes) = (self.posterior.joint, Vec::new());
        let range = joint.network.variables[candidate.variable].array().range;
        for &reader in &self.posterior.readers[candidate.variable] {
            let factor = &joint.factors[reader];
            let explain = |reason| {
                (!candidate.bounded).then(|| {
                    format!(
                        "the density of {} {reason}",
                        joint.network.written(&factor.statement.target)
                    )
                })
            };
            let own = Shape::all(reader, factor, members).map_err(explain)?;
            // A bounded latent is a coefficient, not a scale or a share, if it is flat or normal itself
            // and either moves only normal means or can take both signs.
            let signed = range.lo.at < 0.0 && range.hi.at > 0.0;
            let may_curve =
                curved && (!candidate.bounded || (signed && !candidate.factors.contains(&reader)));
            if !(may_curve || own.iter().all(Shape::is_normal)) || (candidate.bounded && !curved) {
                return Err(None);
            }
            shapes.extend(own);
        }
        Ok(shapes)
    }
}
