//! Reversible jumps in the length of a vector.
//!
//! The state holds the vector at its longest, and the elements that are not in use follow their prior.
//! A birth or a death changes the length by one and redraws the element at the boundary from its
//! prior, so the ratio is that of the model's densities over that of the element's own.

use std::sync::Arc;

use super::target::{Target, count};
use crate::kernel::{Chain, Experience, Failure, Forward, Kernel, Scratch};
use crate::method::accepts;
use crate::numeric::variate;
use crate::store::resumable;
use crate::tape::{Pass, RowSet};

#[derive(Clone)]
pub struct BirthDeath {
    /// Site k has the length, and then the element that comes into use when that leaves `least` + k.
    target: Arc<Target>,
    /// For each site, the forward draw of its element's factor.
    priors: Arc<[Arc<Forward>]>,
    least: f64,
    experience: Vec<Experience>,
    scratch: Scratch,
}

impl BirthDeath {
    /// The target needs a site.
    pub fn new(target: Target, priors: Vec<Arc<Forward>>) -> Self {
        let site = &target.sites[0];
        Self {
            least: site.units[0].range.lo.at,
            experience: site.experience().take(1).collect(),
            target: Arc::new(target),
            priors: priors.into(),
            scratch: Scratch::default(),
        }
    }

    fn jump(&mut self, chain: &mut Chain) -> Result<bool, Failure> {
        let (target, counter) = (&*self.target, &self.target.sites[0].units[0]);
        let length = counter
            .slots
            .read(&chain.state, counter.offsets.start)
            .value;
        let next = if variate::uniform(&mut chain.rng) < 0.5 {
            length + 1.0
        } else {
            length - 1.0
        };
        let number = length.min(next) - self.least;
        let Some(site) = target.sites.get(number as usize).filter(|_| number >= 0.0) else {
            return Ok(false);
        };
        let (factor, row) = (site.units[1].factor, site.units[1].row);
        let (old, rows) = (site.read(chain), RowSet::Span(row..row + 1));
        let current = target.density(site, chain)? - target.rows_density(factor, &rows, chain);
        counter
            .slots
            .write(&mut chain.state, counter.offsets.start, next.into());
        target.refresh(site, chain);
        for (_, block) in rows.blocks() {
            let parts = (&mut chain.state[..], &mut chain.machine, &mut chain.rng);
            self.priors[number as usize].run(Pass::Rows(block), parts, &mut self.scratch);
        }
        target.refresh(site, chain);
        let accepted = self.scratch.log_weights == [0.0] && {
            let density = target.density(site, chain)? - target.rows_density(factor, &rows, chain);
            density.is_finite() && accepts(density - current, &mut chain.rng)
        };
        if !accepted {
            target.write(site, &old, chain);
        }
        Ok(accepted)
    }
}

impl Kernel for BirthDeath {
    fn step(&mut self, chain: &mut Chain) -> Result<(), Failure> {
        let accepted = self.jump(chain)?;
        count(&mut self.experience, accepted, chain);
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
    BirthDeath { values: experience; others: target, priors, least, scratch; }
}
