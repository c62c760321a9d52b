//! Exact draws from log-concave conditionals, one element at a time (Gilks and Wild 1992).

use std::sync::Arc;

use super::Target;
use crate::error::ErrorKind;
use crate::kernel::{Chain, Failure, Kernel};
use crate::method::Hull;
use crate::numeric::variate;
use crate::store::resumable;

/// Each site is one real element.
#[derive(Clone)]
pub struct AdaptiveRejection(pub Arc<Target>);

impl Kernel for AdaptiveRejection {
    fn step(&mut self, chain: &mut Chain) -> Result<(), Failure> {
        for site in &self.0.sites {
            let (unit, start) = (&site.units[0], site.read(chain)[0].value);
            // The density needs the whole chain, so the draw borrows its generator.
            let (mut rng, mut failure) = (chain.rng.clone(), None);
            let density = &mut |x: f64| match self.0.attempt(site, &[x.into()], chain) {
                Ok(density) => density,
                Err(own) => (failure = Some(own), f64::NAN).1,
            };
            let drawn = Hull::new(density, start, [unit.range.lo.at, unit.range.hi.at])
                .and_then(|mut hull| hull.draw(density, &mut || variate::uniform(&mut rng)));
            chain.rng = rng;
            failure.map_or(Ok(()), Err)?;
            let context = || format!("in the conditional of `{}`", unit.name);
            let remedy = "or leave it to the planner";
            let x = drawn.map_err(|error| {
                chain.complain(error.within(ErrorKind::InvalidMove, &context(), remedy))
            })?;
            self.0.write(site, &[x.into()], chain);
        }
        Ok(())
    }

    fn fork(&self) -> Box<dyn Kernel> {
        Box::new(self.clone())
    }
}

resumable! {
    AdaptiveRejection { others: 0; }
}
