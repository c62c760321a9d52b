//! Gibbs update of a discrete variable by evaluating its conditional at every value.
//!
//! The largest log density is subtracted before exponentiating, so a thousand observations cannot
//! make every weight underflow.

use std::sync::Arc;

use super::{Chain, Conditional, Coordinate, Experience, Extra, Failure, Kernel, SiteDensity};
use crate::numeric::{exp, variate};
use crate::store::resumable;

/// With more values than this, slice steps cost less for each effective draw.
const MAX_VALUES: f64 = 4096.0;

#[derive(Clone)]
pub struct Enumerate {
    conditional: Arc<Conditional>,
    lowest: f64,
    count: usize,
    experience: Vec<Experience>,
    /// For each site of the batch, and each value of it.
    weights: Vec<f64>,
}

impl Enumerate {
    /// The lowest value and the number of values, or the reason why they cannot be listed.
    pub fn values(coordinate: Coordinate) -> Result<(f64, usize), String> {
        match coordinate {
            Coordinate::Integer(lo, hi) if hi - lo < MAX_VALUES => Ok((lo, (hi - lo) as usize + 1)),
            Coordinate::Integer(lo, hi) if hi - lo < 1e15 => Err(format!(
                "it has {} values, more than {MAX_VALUES}",
                hi - lo + 1.0
            )),
            Coordinate::Integer(..) => Err("its values have no bound".into()),
            _ => Err("it is continuous".into()),
        }
    }

    pub fn new(conditional: Conditional, (lowest, count): (f64, usize)) -> Self {
        let experience = conditional.blank_experience();
        Self {
            conditional: Arc::new(conditional),
            lowest,
            count,
            experience,
            weights: Vec::new(),
        }
    }

    /// A step. With an `extra`, the conditional must come from [`Conditional::apart`].
    pub fn step_with(
        &mut self,
        chain: &mut Chain,
        mut extra: Option<Extra<'_>>,
    ) -> Result<(), Failure> {
        let (conditional, mut experience) = (&*self.conditional, self.experience.iter_mut());
        for batch in &conditional.batches {
            let values = (self.lowest, self.count);
            conditional.tabulate(batch, values, &mut self.weights, chain, &mut extra)?;
            let sites = batch
                .sites
                .iter()
                .zip(self.weights.chunks_exact_mut(self.count));
            for ((&site, weights), experience) in sites.zip(&mut experience) {
                if (!experience.free || experience.never_possible != 0) && !chain.warming_up {
                    let possible = (0..self.count).filter(|&k| weights[k].is_finite());
                    possible
                        .enumerate()
                        .for_each(|(earlier, k)| experience.note(k as f64, earlier > 0));
                }
                let top = weights.iter().copied().fold(f64::NEG_INFINITY, f64::max);
                weights
                    .iter_mut()
                    .for_each(|weight| *weight = exp(*weight - top));
                let failure = Failure::Conditional {
                    factor: conditional.factor,
                    offset: site as usize,
                };
                let k = variate::categorical(weights, &mut chain.rng).ok_or(failure)?;
                conditional.slots.write(
                    &mut chain.state,
                    site as usize,
                    (self.lowest + k as f64).into(),
                );
            }
            conditional.refresh(batch, chain);
        }
        Ok(())
    }
}

impl Kernel for Enumerate {
    fn step(&mut self, chain: &mut Chain) -> Result<(), Failure> {
        self.step_with(chain, None)
    }

    fn conditionals(&mut self, chain: &mut Chain) -> Vec<SiteDensity> {
        self.conditional.densities(chain)
    }

    fn fork(&self) -> Box<dyn Kernel> {
        Box::new(self.clone())
    }

    fn experience(&self) -> &[Experience] {
        &self.experience
    }
}

resumable! {
    Enumerate { values: experience; others: conditional, lowest, count, weights; }
}
