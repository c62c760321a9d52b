//! Metropolis-Hastings steps with a user's proposal q: x′ is accepted with π(x′) q(x | x′) / (π(x) q(x′ | x)).

use std::sync::Arc;

use super::Proposer;
use super::target::{Target, count};
use crate::kernel::{Chain, Experience, Failure, Kernel};
use crate::method::accepts;
use crate::store::resumable;

#[derive(Clone)]
pub struct Hastings {
    target: Arc<Target>,
    proposer: Proposer,
    /// Site after site.
    experience: Vec<Experience>,
}

impl Hastings {
    /// The sites must all suit the proposer.
    pub fn new(target: Target, proposer: Proposer) -> Self {
        let experience = target
            .sites
            .iter()
            .flat_map(|site| site.experience())
            .collect();
        Self {
            target: Arc::new(target),
            proposer,
            experience,
        }
    }
}

impl Kernel for Hastings {
    fn step(&mut self, chain: &mut Chain) -> Result<(), Failure> {
        let (target, proposer, mut first) = (&*self.target, &mut self.proposer, 0);
        for site in &target.sites {
            let (old, current) = (site.read(chain), target.density(site, chain)?);
            proposer.load(&old, &chain.state, (0, 1));
            let new = proposer
                .draw(&mut chain.machine, &mut chain.rng)
                .map_err(|error| chain.complain(error))?;
            let forward = proposer.log_density(&new, &mut chain.machine);
            let density = target.attempt(site, &new, chain)?;
            let accepted = density.is_finite() && forward.is_finite() && {
                proposer.load(&new, &chain.state, (0, 1));
                let backward = proposer.log_density(&old, &mut chain.machine);
                accepts(density - current + backward - forward, &mut chain.rng)
            };
            if !accepted {
                target.write(site, &old, chain);
            }
            count(
                &mut self.experience[first..][..site.units.len()],
                accepted,
                chain,
            );
            first += site.units.len();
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
    Hastings { values: experience; others: target, proposer; }
}
