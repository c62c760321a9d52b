//! The full conditional of each site of a batch, up to a constant, from its Markov blanket alone.

use std::sync::Arc;

use super::blanket::Piece;
use super::tally::{Addend, Batch, Tally, each_site};
use super::{Blanket, Chain, Coordinate, Experience, Failure, SiteDensity};
use crate::graph::{Assignment, Body, Step};
use crate::joint::{Posterior, Role};
use crate::tape::{Lanes, Pass, Slots};
use crate::term::{Index, Term};

/// The rough nanoseconds of moving a site to a point, and of judging its density there.
const SITE_WORK: f64 = 20.0;

/// Keeps the stored deterministic variables up to date.
pub struct Regions {
    /// By factor.
    assignments: Vec<Option<Assignment>>,
    steps: Vec<Vec<Step>>,
}

impl Regions {
    pub fn new(posterior: &Posterior<'_, '_>) -> Arc<Self> {
        let joint = posterior.joint;
        let assignments = joint.factors.iter().enumerate().map(|(number, factor)| {
            match (&factor.body, factor.role) {
                (Body::Deterministic(value), Role::Stored) => Some(Assignment::new(
                    factor.statement,
                    joint.variable(number).array(),
                    value,
                    Lanes::Rows,
                )),
                _ => None,
            }
        });
        Arc::new(Self {
            assignments: assignments.collect(),
            steps: posterior.regions.clone(),
        })
    }

    pub fn refresh_all(&self, chain: &mut Chain) {
        (0..self.steps.len() as u32).for_each(|region| self.refresh(region, chain));
    }

    pub fn refresh(&self, region: u32, chain: &mut Chain) {
        for step in &self.steps[region as usize] {
            for (assignment, (_, block)) in self.assignments[step.statement]
                .iter()
                .cycle()
                .zip(step.rows.blocks())
            {
                assignment.run(&mut chain.machine, &mut chain.state, Pass::Rows(block));
            }
        }
    }
}

/// A further part of a log conditional, from the state. It is called after the blanket has been
/// evaluated, and only where that gave a finite sum.
pub type Extra<'a> = &'a mut dyn FnMut(&mut Chain) -> f64;

/// One component of the sites of a batch, of which the first is site number `first`.
#[derive(Clone, Copy, Default)]
pub(super) struct Move {
    pub batch: usize,
    pub first: usize,
    pub component: usize,
}

pub struct Conditional {
    pub factor: usize,
    /// The position of its variable.
    variable: usize,
    pub slots: Slots,
    pub coordinate: Coordinate,
    /// The places within each site of the elements that move.
    pub(super) places: Vec<u32>,
    pub(super) batches: Vec<Batch>,
    tally: Tally,
    regions: Arc<Regions>,
}

impl Conditional {
    /// The log conditional of these sites.
    pub fn new(blanket: &Blanket<'_, '_>, sites: &[usize], regions: &Arc<Regions>) -> Self {
        Self::of(blanket, sites, regions, None, |piece| {
            blanket.reader(piece).varying_with(&blanket.loads(piece))
        })
    }

    /// The same without the factors that are `left_out`, and with each site in a batch of its own,
    /// for a kernel that is given the rest of the density as an [`Extra`].
    pub fn apart(
        blanket: &Blanket<'_, '_>,
        sites: &[usize],
        regions: &Arc<Regions>,
        left_out: &[usize],
    ) -> Self {
        let term = |piece: &Piece| match left_out.contains(&piece.factor) {
            true => blanket.posterior.joint.network.terms.constant(0.0),
            false => blanket.reader(piece).varying_with(&blanket.loads(piece)),
        };
        Self {
            batches: sites.iter().map(|&site| blanket.batch(&[site])).collect(),
            ..Self::of(blanket, &sites[..1], regions, None, term)
        }
    }

    /// The sum of any term over the blanket of each site. The term may use `owner`, the
    /// offset of that site. The sites must be alike, and at least one.
    pub(super) fn of<'t>(
        blanket: &Blanket<'_, 't>,
        sites: &[usize],
        regions: &Arc<Regions>,
        owner: Option<Index<'t>>,
        term: impl Fn(&Piece) -> Term<'t>,
    ) -> Self {
        let addends = |piece: &Piece| {
            vec![Addend {
                sum: 0,
                weight: 1.0,
                term: term(piece),
            }]
        };
        let addends: Vec<_> = blanket.pieces.iter().map(addends).collect();
        let (joint, mut batches) = (blanket.posterior.joint, blanket.batches(sites));
        let summands = blanket.summands(&addends, owner, &mut batches);
        let len = joint.variable(blanket.factor).array().len();
        Self {
            factor: blanket.factor,
            variable: blanket.own().statement.target.variable,
            slots: joint.slots(blanket.factor),
            coordinate: blanket.coordinate(sites[0]),
            places: blanket.missing(sites[0]).collect(),
            batches,
            tally: Tally {
                summands,
                sums: 1,
                len,
            },
            regions: regions.clone(),
        }
    }

    /// The next of the moves that make one step, each batch in each direction; `None` after the last.
    #[inline]
    pub(super) fn next_move(&self, cursor: &mut Move) -> Option<Move> {
        let (current, components) = (*cursor, self.coordinate.components());
        let sites = self
            .batches
            .get(current.batch)
            .filter(|_| components > 0)?
            .sites
            .len();
        cursor.component += 1;
        if cursor.component == components {
            *cursor = Move {
                batch: current.batch + 1,
                first: current.first + sites,
                component: 0,
            };
        }
        Some(current)
    }

    /// A blank record for each site, batch after batch.
    pub(super) fn blank_experience(&self) -> Vec<Experience> {
        let never_possible = match self.coordinate {
            Coordinate::Integer(lo, hi) if hi - lo < 64.0 => u64::MAX >> (63.0 - (hi - lo)) as u32,
            _ => 0,
        };
        let (first, last) = (
            self.places[0] as usize,
            self.places[self.places.len() - 1] as usize,
        );
        let sites = self
            .batches
            .iter()
            .flat_map(|batch| &batch.sites)
            .map(|&site| site as usize);
        sites
            .map(|site| Experience {
                variable: Some(self.variable),
                offsets: site + first..site + last + 1,
                never_possible,
                ..Experience::default()
            })
            .collect()
    }

    /// Recomputes what depends on the sites of a batch. Every change to them must be followed by this.
    #[inline]
    pub(super) fn refresh(&self, batch: &Batch, chain: &mut Chain) {
        batch
            .regions
            .iter()
            .for_each(|&region| self.regions.refresh(region, chain));
    }

    /// Evaluates the sites of a batch at the values that the state holds.
    #[inline]
    pub(super) fn evaluate(&self, batch: &Batch, chain: &mut Chain) {
        chain
            .machine
            .charge(SITE_WORK * (2 + batch.sites.len()) as f64);
        self.refresh(batch, chain);
        self.tally.run(batch, chain);
    }

    /// Evaluates every site at the value that the state holds.
    pub(super) fn densities(&self, chain: &mut Chain) -> Vec<SiteDensity> {
        let density = |chain: &Chain, site: u32| {
            let offsets = self.places.iter().map(|&place| (site + place) as usize);
            (
                offsets.collect(),
                self.result(chain, site, 0.0).unwrap_or(f64::INFINITY),
            )
        };
        each_site(
            &self.batches,
            chain,
            |batch, chain| self.evaluate(batch, chain),
            density,
        )
    }

    /// The results for each site of a batch at each of `count` whole values. The sites are left at the last.
    pub(super) fn tabulate(
        &self,
        batch: &Batch,
        (lowest, count): (f64, usize),
        results: &mut Vec<f64>,
        chain: &mut Chain,
        extra: &mut Option<Extra<'_>>,
    ) -> Result<(), Failure> {
        results.resize(batch.sites.len() * count, 0.0);
        for k in 0..count {
            let value = lowest + k as f64;
            for &site in &batch.sites {
                self.slots
                    .write(&mut chain.state, site as usize, value.into());
            }
            self.evaluate(batch, chain);
            self.extra(batch, chain, extra);
            for (&site, results) in batch.sites.iter().zip(results.chunks_exact_mut(count)) {
                results[k] = self.result(chain, site, 0.0)?;
            }
        }
        Ok(())
    }

    /// Adds `extra` to the result for a batch of one site that has just been evaluated.
    #[inline]
    pub(super) fn extra(&self, batch: &Batch, chain: &mut Chain, extra: &mut Option<Extra<'_>>) {
        if let Some(extra) = extra {
            let site = batch.sites[0];
            let sum = self.tally.get(chain, site, 0);
            if sum.is_finite() {
                let total = sum + extra(chain);
                chain.sums[site as usize] = total;
            }
        }
    }

    /// The result for one site, plus `extra`. It is a number or −∞.
    #[inline]
    pub(super) fn result(&self, chain: &Chain, site: u32, extra: f64) -> Result<f64, Failure> {
        match self.tally.get(chain, site, 0) + extra {
            f64::INFINITY => Err(Failure::Infinite),
            value if value.is_nan() => Ok(f64::NEG_INFINITY),
            value => Ok(value),
        }
    }
}
