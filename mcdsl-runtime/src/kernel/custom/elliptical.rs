//! Elliptical slice steps on latents with a jointly normal prior (Murray, Adams and MacKay 2010).
//!
//! In the coordinates z that make the prior standard, the likelihood is the conditional times e^(½|z|²).

use std::sync::Arc;

use super::Target;
use crate::kernel::gaussian::Solver;
use crate::kernel::{Chain, Failure, Kernel};
use crate::method::Ellipse;
use crate::numeric::variate;
use crate::store::resumable;

#[derive(Clone)]
pub struct Elliptical {
    /// It has one site, with the members of the prior.
    pub target: Arc<Target>,
    pub prior: Solver,
}

impl Kernel for Elliptical {
    fn step(&mut self, chain: &mut Chain) -> Result<(), Failure> {
        let (target, site, prior) = (&*self.target, &self.target.sites[0], &mut self.prior);
        if !prior.settle(chain) {
            let unit = &site.units[0];
            return Err(Failure::Conditional {
                factor: unit.factor,
                offset: unit.offsets.start,
            });
        }
        let [mut x, mut z, mut trial] = [(); 3].map(|()| vec![0.0; prior.system.sites.len()]);
        let half_square = |z: &[f64]| 0.5 * z.iter().map(|z| z * z).sum::<f64>();
        prior.load(chain, &mut x);
        prior.whiten(&x, &mut z);
        let (old, fresh): (_, Vec<_>) = (
            site.read(chain),
            z.iter().map(|_| variate::normal(&mut chain.rng)).collect(),
        );
        let level =
            target.density(site, chain)? + half_square(&z) - variate::exponential(&mut chain.rng);
        let mut ellipse = Ellipse::new(&mut chain.rng);
        for _ in 0..Ellipse::MAX_TRIES {
            ellipse.place(&z, &fresh, &mut trial);
            prior.colour(&trial, &mut x);
            prior.store(&x, chain);
            target.refresh(site, chain);
            if target.density(site, chain)? + half_square(&trial) > level {
                return Ok(());
            }
            ellipse.shrink(&mut chain.rng);
        }
        target.write(site, &old, chain);
        Ok(())
    }

    fn fork(&self) -> Box<dyn Kernel> {
        Box::new(self.clone())
    }
}

resumable! {
    Elliptical { parts: prior; others: target; }
}
