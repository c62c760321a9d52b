//! The marginals of deterministic variables that, given the discrete latents, are constant or affine
//! in the members of Gaussian blocks.

use super::continuous::{Continuous, Membership, store};
use super::partition::{CONSTANT, Partition, reached};
use crate::exact::{Component, Problem};
use crate::graph::{Assignment, Body, Read};
use crate::joint::Role;
use crate::kernel::Chain;
use crate::kernel::gaussian::Members;
use crate::tape::{Lanes, Pass, RowSet};
use crate::term::Term;

/// An element with a closed form.
pub struct Query {
    pub place: usize,
    /// The one part with several states that it reads, if any.
    pub part: usize,
    /// The place of the element that scales its members.
    scale: Option<usize>,
}

#[derive(Default)]
pub struct Derived {
    assignments: Vec<(Assignment, RowSet)>,
    pub queries: Vec<Query>,
    /// Whether some of them read members.
    affine: bool,
}

impl Derived {
    /// The kept elements that have a closed form, while one pass costs no more than `budget` rows.
    /// `counts` has the number of states of each part.
    pub fn new(
        problem: &Problem<'_, '_>,
        continuous: &Continuous,
        (parts, counts): (&Partition, &[f64]),
        mut budget: f64,
    ) -> Self {
        let (joint, mut this) = (problem.posterior.joint, Self::default());
        let is_member = |place: usize| {
            continuous.elements[place]
                .is_some_and(|own| matches!(own.membership, Membership::Block(_)))
        };
        let variables = joint.network.variables.iter().enumerate();
        let blocked = variables.filter(|(_, variable)| {
            let (array, slots) = (variable.array(), variable.array().slots());
            slots.is_some_and(|slots| (slots.value..slots.value + array.len()).any(is_member))
        });
        let blocked: Vec<_> = blocked.map(|variable| variable.0).collect();
        let members = (0..joint.initial.len())
            .filter(|&place| is_member(place))
            .count() as f64;

        for (number, factor) in joint.factors.iter().enumerate() {
            let (statement, members_of) = (factor.statement, Members(&blocked));
            let kept = factor.role == Role::Inlined && (problem.keeps)(statement.target.variable);
            let value: Term<'_> = match &factor.body {
                Body::Deterministic(value) if kept && value.rank() == 0 => value.body,
                _ => continue,
            };
            let (Ok(reads), Ok(_)) = (
                Read::all(factor.table(), &[value]),
                members_of.decompose(value),
            ) else {
                continue;
            };
            let affine = members_of.occur_in(value);
            let width = |row: usize| {
                reads
                    .iter()
                    .map(|read| read.reach.of(row).len())
                    .sum::<usize>()
            };
            let work = factor.rows.iter().map(|row| 1 + width(row)).sum::<usize>() as f64;
            let cost = if affine {
                members * (members + work)
            } else {
                work
            };
            if cost > budget {
                continue;
            }
            let query = |row: usize| {
                let (mut part, mut scale) = (None, None);
                let places = reads.iter().flat_map(|read| reached(joint, read, row));
                for place in places.filter(|&place| joint.initial[place].is_nan()) {
                    let own = parts.places[place]? as usize;
                    let mixes = counts[own] > 1.0 && *part.get_or_insert(own) != own;
                    let curves = continuous.elements[place].is_some()
                        && !(is_member(place)
                            && *scale.get_or_insert(continuous.scale_of(place))
                                == continuous.scale_of(place));
                    if mixes || curves {
                        return None;
                    }
                }
                Some(Query {
                    place: joint.slots(number).value + statement.firsts.at(row),
                    part: part.unwrap_or(CONSTANT as usize),
                    scale: scale.flatten(),
                })
            };
            let before = this.queries.len();
            this.queries.extend(factor.rows.iter().filter_map(query));
            if let (Body::Deterministic(value), true) = (&factor.body, this.queries.len() > before)
            {
                let assignment = Assignment::new(
                    statement,
                    joint.variable(number).array(),
                    value,
                    Lanes::Rows,
                );
                this.assignments.push((assignment, factor.rows.clone()));
                this.affine |= affine;
                budget -= cost;
            }
        }
        this
    }

    fn evaluate(&self, chain: &mut Chain) -> Vec<f64> {
        for (assignment, rows) in &self.assignments {
            for (_, block) in rows.blocks() {
                assignment.run(&mut chain.machine, &mut chain.state, Pass::Rows(block));
            }
        }
        self.queries
            .iter()
            .map(|query| chain.state[query.place])
            .collect()
    }

    /// Visits each place and its marginal, from the centre of the continuous latents.
    ///
    /// The members are affine in independent standard normals z, so the variance of an affine function
    /// of them is the sum of the squares of what a step along each axis of z adds to it.
    pub fn marginals(
        &self,
        continuous: &Continuous,
        chain: &mut Chain,
        mut visit: impl FnMut(usize, Component),
    ) {
        let means = self.evaluate(chain);
        let mut variances = vec![0.0; means.len()];
        for solver in continuous.blocks.iter().filter(|_| self.affine) {
            let mut z = vec![0.0; solver.system.sites.len()];
            for axis in 0..z.len() {
                z[axis] = 1.0;
                store(solver, chain, &z);
                for ((variance, mean), value) in
                    variances.iter_mut().zip(&means).zip(self.evaluate(chain))
                {
                    *variance += (value - mean).powi(2);
                }
                z[axis] = 0.0;
            }
            store(solver, chain, &z);
        }
        for ((query, mean), variance) in self.queries.iter().zip(means).zip(variances) {
            visit(query.place, continuous.affine(mean, variance, query.scale));
        }
    }
}
