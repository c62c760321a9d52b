//! Cycles and mixtures of kernels.

use crate::kernel::{Chain, Failure, Kernel};
use crate::numeric::variate;
use crate::store::resumable;

pub struct Composition {
    pub kernels: Vec<Box<dyn Kernel>>,
    /// With these a step takes one kernel at random, and without, each in turn.
    pub weights: Option<Vec<f64>>,
}

impl Kernel for Composition {
    fn step(&mut self, chain: &mut Chain) -> Result<(), Failure> {
        match self
            .weights
            .as_ref()
            .and_then(|weights| variate::categorical(weights, &mut chain.rng))
        {
            Some(number) => self.kernels[number].step(chain),
            None => self
                .kernels
                .iter_mut()
                .try_for_each(|kernel| kernel.step(chain)),
        }
    }

    fn fork(&self) -> Box<dyn Kernel> {
        let kernels = self.kernels.iter().map(|kernel| kernel.fork()).collect();
        Box::new(Self {
            kernels,
            weights: self.weights.clone(),
        })
    }

    fn parts(&self) -> &[Box<dyn Kernel>] {
        &self.kernels
    }
}

resumable! {
    Composition { parts: kernels; others: weights; }
}
