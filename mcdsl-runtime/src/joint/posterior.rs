//! The part of the joint density that a Markov chain must explore.
//!
//! A row with no observed descendant integrates to 1, so the chain leaves it out and it is drawn
//! forward afterwards. A row whose checks can fail does not integrate to 1, and stays in.
//!
//! Stored deterministic rows that read each other form a region, which is recomputed as a whole
//! when something that it reads changes.

use petgraph::unionfind::UnionFind;

use super::{Joint, Role};
use crate::graph::{Reach, Read, Step};
use crate::tape::RowSet;

pub struct Posterior<'a, 't> {
    pub joint: &'a Joint<'a, 't>,
    /// The rows of each factor that belong to it.
    pub active: Vec<RowSet>,
    /// The steps of those rows.
    pub steps: Vec<Step>,
    /// The steps of all the other rows.
    pub predictive: Vec<Step>,
    /// For each variable, the factors with a density and active rows that read it.
    pub readers: Vec<Vec<usize>>,
    /// The steps that recompute each region.
    pub regions: Vec<Vec<Step>>,
    /// For each variable, its elements that a region reads, each with that region, in order.
    pub feeds: Vec<Vec<(u32, u32)>>,
    /// For each variable, the region of each stored element; empty if it has none.
    region_of: Vec<Vec<Option<u32>>>,
}

impl<'a, 't> Posterior<'a, 't> {
    /// The rows that the evidence bears on, and those of the latent factors that are `wanted` anyway.
    pub fn new(joint: &'a Joint<'a, 't>, wanted: &dyn Fn(usize) -> bool) -> Self {
        let variables = &joint.network.variables;
        let mut needed: Vec<Vec<bool>> = variables
            .iter()
            .map(|variable| vec![false; variable.definers.len()])
            .collect();
        let mut flags: Vec<Vec<bool>> = joint
            .factors
            .iter()
            .map(|factor| vec![false; factor.table().len()])
            .collect();
        let (mut steps, mut predictive) = (Vec::new(), Vec::new());
        for step in joint.schedule.iter().rev() {
            let (number, factor) = (step.statement, &joint.factors[step.statement]);
            let anchored = factor.role == Role::Observed
                || factor.partial
                || factor.law().is_some_and(|law| !law.is_proper())
                || !(factor.faults.is_empty() && factor.domains.is_empty())
                || (factor.role == Role::Latent && wanted(number));
            let read = &needed[factor.statement.target.variable];
            let rows = step
                .rows
                .filter(|row| anchored || read[factor.statement.elements(row)].contains(&true));
            rows.iter().for_each(|row| flags[number][row] = true);
            for read in factor.all_reads() {
                read.reach.visit(rows.iter(), |_, offset| {
                    needed[read.variable][offset] = true
                });
            }
            // An inlined row is in the chain only for its checks, and is computed afterwards too.
            let rest = step
                .rows
                .filter(|row| factor.role == Role::Inlined || !flags[number][row]);
            steps.extend((!rows.is_empty()).then_some(Step {
                statement: number,
                rows,
            }));
            predictive.extend((!rest.is_empty()).then_some(Step {
                statement: number,
                rows: rest,
            }));
        }
        steps.reverse();
        predictive.reverse();

        let active = joint.factors.iter().enumerate().map(|(number, factor)| {
            let flags = &flags[factor.whole.as_ref().map_or(number, |whole| whole.0)];
            factor.rows.filter(|row| flags[factor.statement_row(row)])
        });
        let active: Vec<_> = active.collect();
        let mut readers = vec![Vec::new(); variables.len()];
        for (number, factor) in joint.factors.iter().enumerate() {
            for read in factor
                .reads
                .iter()
                .filter(|_| factor.has_density() && !active[number].is_empty())
            {
                if readers[read.variable].last() != Some(&number) {
                    readers[read.variable].push(number);
                }
            }
        }
        let (feeds, region_of) = (
            vec![Vec::new(); variables.len()],
            vec![Vec::new(); variables.len()],
        );
        let mut posterior = Self {
            joint,
            active,
            steps,
            predictive,
            readers,
            regions: Vec::new(),
            feeds,
            region_of,
        };
        posterior.find_regions();
        posterior.find_feeds();
        posterior
    }

    /// The factors that have rows in it, each with its number.
    pub fn factors(
        &self,
    ) -> impl Iterator<Item = (usize, &'a super::Factor<'a, 't>)> + use<'_, 'a, 't> {
        let factors = self.joint.factors.iter().enumerate();
        factors.filter(|(number, _)| !self.active[*number].is_empty())
    }

    /// The region of an element, if it is stored.
    pub fn region(&self, variable: usize, offset: usize) -> Option<u32> {
        self.region_of[variable].get(offset).copied().flatten()
    }

    /// Whether some elements of the variable that `read` loads are stored.
    pub fn is_stored(&self, read: &Read<'t>) -> bool {
        !self.region_of[read.variable].is_empty()
    }

    /// The stored factors, each with its active rows.
    fn stored(&self) -> Vec<(&'a super::Factor<'a, 't>, RowSet)> {
        let factors = self.joint.factors.iter().zip(self.active.iter().cloned());
        factors
            .filter(|(factor, rows)| factor.role == Role::Stored && !rows.is_empty())
            .collect()
    }

    fn find_regions(&mut self) {
        // Each row starts as a region of its own.
        let mut count = 0;
        for (factor, rows) in self.stored() {
            let variable = factor.statement.target.variable;
            self.region_of[variable]
                .resize(self.joint.network.variables[variable].definers.len(), None);
            for row in rows.iter() {
                self.region_of[variable][factor.statement.elements(row)].fill(Some(count));
                count += 1;
            }
        }
        let mut sets = UnionFind::<u32>::new(count as usize);
        for (factor, rows) in self.stored() {
            let own = |row: usize| self.row_region(factor, row);
            for read in factor.reads.iter().filter(|read| self.is_stored(read)) {
                let mut joined = None;
                read.reach.visit(rows.iter(), |row, offset| {
                    if let Some(other) = self.region(read.variable, offset) {
                        sets.union(own(row), other);
                        joined = Some(other);
                    }
                });
                if let (Reach::Shared(_), Some(other)) = (&read.reach, joined) {
                    rows.iter().for_each(|row| _ = sets.union(own(row), other));
                }
            }
        }
        let labels = sets.into_labeling();
        self.region_of
            .iter_mut()
            .flatten()
            .flatten()
            .for_each(|region| *region = labels[*region as usize]);

        let mut regions = vec![Vec::new(); count as usize];
        for step in self
            .steps
            .iter()
            .filter(|step| self.joint.factors[step.statement].role == Role::Stored)
        {
            let factor = &self.joint.factors[step.statement];
            let mut rows: Vec<_> = step
                .rows
                .iter()
                .map(|row| (self.row_region(factor, row), row as u32))
                .collect();
            rows.sort_unstable();
            for group in rows.chunk_by(|a, b| a.0 == b.0) {
                let rows = group.iter().map(|pair| pair.1).collect::<Vec<_>>().into();
                regions[group[0].0 as usize].push(Step {
                    statement: step.statement,
                    rows,
                });
            }
        }
        self.regions = regions;
    }

    fn row_region(&self, factor: &super::Factor<'a, 't>, row: usize) -> u32 {
        let region = self.region(
            factor.statement.target.variable,
            factor.statement.firsts.at(row),
        );
        region.expect("an active stored row has a region")
    }

    fn find_feeds(&mut self) {
        let mut feeds = std::mem::take(&mut self.feeds);
        for (factor, rows) in self.stored() {
            let mut regions: Vec<_> = rows
                .iter()
                .map(|row| self.row_region(factor, row))
                .collect();
            regions.sort_unstable();
            regions.dedup();
            for read in &factor.reads {
                read.reach.visit(rows.iter(), |row, offset| {
                    let own = [self.row_region(factor, row)];
                    let fed = if matches!(read.reach, Reach::Shared(_)) {
                        &regions[..]
                    } else {
                        &own
                    };
                    if self.region(read.variable, offset).is_none() {
                        feeds[read.variable]
                            .extend(fed.iter().map(|&region| (offset as u32, region)));
                    }
                });
            }
        }
        for pairs in &mut feeds {
            pairs.sort_unstable();
            pairs.dedup();
        }
        self.feeds = feeds;
    }
}
