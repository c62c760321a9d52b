//! Metropolis-Hastings steps that propose a fresh draw from the site's own distribution.
//!
//! The prior cancels against the proposal, which leaves the ratio of the children's densities. No
//! density of the site is needed, so this serves values with lumps of probability among continuous ones.

use std::sync::Arc;

use super::walk::Walk;
use super::{Blanket, Chain, Conditional, Experience, Failure, Forward, Kernel, Regions, Scratch};
use crate::numeric::{Interval, variate};
use crate::store::resumable;
use crate::tape::{Lanes, Pass, RowSet};

#[derive(Clone)]
pub struct Independence {
    walk: Walk,
    /// The draw, and the rows of each batch.
    proposal: Arc<(Forward, Vec<RowSet>)>,
    experience: Vec<Experience>,
    before: Vec<f64>,
    scratch: Scratch,
}

impl Independence {
    /// For sites that are whole rows.
    pub fn new(blanket: &Blanket<'_, '_>, sites: &[usize], regions: &Arc<Regions>) -> Self {
        let joint = blanket.posterior.joint;
        let owner = joint
            .network
            .terms
            .symbol("site", Interval::integers(0.0, f64::INFINITY));
        let is_own_row = blanket
            .site_offset(blanket.own().value.body)
            .equals(owner.term());
        let children = Conditional::of(blanket, sites, regions, Some(owner), |piece| {
            let density = blanket.reader(piece).varying_with(&blanket.loads(piece));
            if piece.factor == blanket.factor {
                is_own_row.select(0.0, density)
            } else {
                density
            }
        });
        let definers = &joint.variable(blanket.factor).definers;
        let rows = children.batches.iter().map(|batch| {
            let rows = batch
                .sites
                .iter()
                .filter_map(|&site| definers.get(site as usize))
                .map(|definer| definer.row);
            rows.collect::<Vec<_>>().into()
        });
        let proposal = Arc::new((
            Forward::new(joint, blanket.factor, Lanes::Rows),
            rows.collect(),
        ));
        Self {
            experience: children.blank_experience(),
            walk: Walk::new(children),
            proposal,
            before: Vec::new(),
            scratch: Scratch::default(),
        }
    }
}

impl Kernel for Independence {
    fn step(&mut self, chain: &mut Chain) -> Result<(), Failure> {
        let ((forward, batches), mut experience) = (&*self.proposal, self.experience.iter_mut());
        for (batch, rows) in batches.iter().enumerate() {
            self.before.clear();
            for site in 0..self.walk.begin(batch, 0, chain) {
                self.before.push(self.walk.sum(site, chain)?);
            }
            for (_, block) in rows.blocks() {
                forward.run(
                    Pass::Rows(block),
                    (&mut chain.state, &mut chain.machine, &mut chain.rng),
                    &mut self.scratch,
                );
                if let Some(lane) = self
                    .scratch
                    .log_weights
                    .iter()
                    .position(|&status| status != 0.0)
                {
                    return Err(Failure::Draw {
                        factor: self.walk.conditional.factor,
                        row: block.row(lane),
                    });
                }
            }
            self.walk.evaluate(chain);
            for ((site, before), experience) in self.before.iter().enumerate().zip(&mut experience)
            {
                let accepted =
                    self.walk.sum(site, chain)? - before > -variate::exponential(&mut chain.rng);
                if !accepted {
                    self.walk.restore(site, chain);
                }
                experience.proposed += u64::from(!chain.warming_up);
                experience.accepted += u64::from(accepted && !chain.warming_up);
            }
            self.walk.finish(chain);
        }
        Ok(())
    }

    fn fork(&self) -> Box<dyn Kernel> {
        Box::new(self.clone())
    }

    fn experience(&self) -> &[Experience] {
        &self.experience
    }
}

resumable! {
    Independence { values: experience; parts: walk; others: proposal, before, scratch; }
}
