//! Gibbs update of simplexes whose components enter every density as c · ln p[k].
//!
//! Then p ~ Dirichlet(α) with α[k] = 1 + Σ c, summed over the terms in ln p[k]. Such a density is a
//! product over components, so all the simplexes of a statement are drawn from one pass over the data.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::Shares;
use super::formula::{self, Part};
use super::shares::Exponent;
use crate::kernel::tally::{Batch, Tally};
use crate::kernel::{Blanket, Chain, Failure, Kernel, SiteDensity};
use crate::numeric::{Point, variate};
use crate::store::resumable;
use crate::tape::Slots;

#[derive(Clone)]
pub struct Dirichlet {
    factor: usize,
    slots: Slots,
    /// Its one batch has every component as a site.
    shared: Arc<(Tally, Batch)>,
    /// The variables that the concentrations read, by position.
    pub inputs: BTreeSet<usize>,
    alpha: Vec<f64>,
    simplex: Vec<Point>,
}

impl Dirichlet {
    /// The update of these sites and their conditional in words, or why there is none.
    pub fn recognise<'t>(
        blanket: &Blanket<'_, 't>,
        sites: &[usize],
    ) -> Result<(Self, String), String> {
        let (posterior, shares) = (blanket.posterior, Shares::of(blanket)?);
        let mut batch = shares.batch(sites, |_, _| true);
        let tally = shares.tally(std::slice::from_mut(&mut batch));
        let kernel = Self {
            factor: blanket.factor,
            slots: posterior.joint.slots(blanket.factor),
            shared: Arc::new((tally, batch)),
            alpha: vec![0.0; shares.width],
            simplex: vec![Point::default(); shares.width],
            inputs: shares
                .exponents
                .iter()
                .flat_map(|own| own.addend.term.variables())
                .collect(),
        };
        let part = |own: &Exponent<'t>| {
            Part::new(
                blanket,
                &posterior.joint.factors[own.factor],
                own.addend,
                Some(own.load),
                own.factor != blanket.factor && posterior.active[own.factor].len() > 1,
            )
        };
        let parts: Vec<_> = shares.exponents.iter().map(part).collect();
        let (network, component) = (posterior.joint.network, formula::component_name(blanket));
        let name = network.written(&blanket.own().statement.target);
        Ok((
            kernel,
            formula::write(&parts, 1, |sums| {
                format!("{name} ~ Dirichlet({} for each {component})", sums[0])
            }),
        ))
    }
}

impl Dirichlet {
    /// Visits the first place in the state of each simplex, with the concentrations of its conditional.
    pub fn concentrations(&mut self, chain: &mut Chain, mut visit: impl FnMut(usize, &[f64])) {
        let (tally, batch) = &*self.shared;
        tally.run(batch, chain);
        for components in batch.sites.chunks_exact(self.alpha.len()) {
            for (alpha, &offset) in self.alpha.iter_mut().zip(components) {
                *alpha = tally.get(chain, offset, 0);
            }
            visit(self.slots.value + components[0] as usize, &self.alpha);
        }
    }
}

impl Kernel for Dirichlet {
    fn step(&mut self, chain: &mut Chain) -> Result<(), Failure> {
        let (tally, batch) = &*self.shared;
        tally.run(batch, chain);
        chain.machine.charge(70.0 * batch.sites.len() as f64);
        for components in batch.sites.chunks_exact(self.alpha.len()) {
            self.alpha
                .iter_mut()
                .zip(components)
                .for_each(|(alpha, &offset)| *alpha = tally.get(chain, offset, 0));
            variate::dirichlet(&self.alpha, &mut chain.rng, &mut self.simplex);
            for (&offset, &point) in components.iter().zip(&self.simplex) {
                if !point.value.is_finite() {
                    return Err(Failure::Conditional {
                        factor: self.factor,
                        offset: offset as usize,
                    });
                }
                self.slots.write(&mut chain.state, offset as usize, point);
            }
        }
        Ok(())
    }

    fn conditionals(&mut self, chain: &mut Chain) -> Vec<SiteDensity> {
        let ((tally, batch), width) = (&*self.shared, self.alpha.len());
        tally.run(batch, chain);
        let term = |&offset: &u32| {
            (tally.get(chain, offset, 0) - 1.0)
                * self.slots.read(&chain.state, offset as usize).ln()
        };
        let density = |own: &[u32]| {
            (
                own.iter().map(|&offset| offset as usize).collect(),
                own.iter().map(term).sum(),
            )
        };
        batch.sites.chunks_exact(width).map(density).collect()
    }

    fn fork(&self) -> Box<dyn Kernel> {
        Box::new(self.clone())
    }
}

resumable! {
    Dirichlet { others: factor, slots, shared, inputs, alpha, simplex; }
}
