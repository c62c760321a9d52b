//! Parallel tempering, with the even and the odd neighbours swapping in turn (Syed, Bouchard-Côté,
//! Deligiannidis and Doucet 2022).
//!
//! Rung j samples the prior times the likelihood L to the power βⱼ, and a swap with the next is accepted
//! with (L′ / L)^(βⱼ − βⱼ₊₁). Beyond the last rung is β = 0, where the state is a fresh draw of the prior.
//! Warm-up spaces the rungs so that all swaps are refused equally often.

use rand::SeedableRng;

use super::passes::Heat;
use crate::kernel::{Chain, Failure, Kernel, Scratch};
use crate::method::accepts;
use crate::numeric::{Rng, exp, ln};
use crate::store::resumable;

/// The rungs are spaced anew after this many sweeps, until this share of warm-up is over.
const ROUND: usize = 40;
const SPACING_SHARE: f64 = 0.7;

/// The log of the last rung's first β.
const LN_HOTTEST: f64 = -8.0;

pub type Kernels = Vec<Box<dyn Kernel>>;

pub struct Ladder<'a> {
    heat: &'a Heat,
    /// Of every rung, the chain's own first.
    betas: Vec<f64>,
    /// The rungs above the first, and then the draw of the prior, which has no kernels.
    hotter: Vec<(Chain, Kernels)>,
    /// Whether each state has been a draw of the prior since it was last on the first rung.
    fresh: Vec<bool>,
    /// For each rung, the sum over this round of the chances that a swap with the next is refused.
    refusals: Vec<f64>,
    sweep: usize,
    warmup: usize,
    scratch: Scratch,
    /// How many fresh states have reached the first rung after warm-up.
    pub arrivals: u64,
}

impl<'a> Ladder<'a> {
    /// With two `rungs` or more, which all begin where the chain is.
    pub fn new(
        heat: &'a Heat,
        (rungs, warmup): (usize, usize),
        chain: &mut Chain,
        kernels: &Kernels,
    ) -> Self {
        let rung = |number: usize| {
            let kernels = kernels
                .iter()
                .filter(|_| number < rungs)
                .map(|kernel| kernel.fork());
            let mut own = Chain::new(chain.state.clone(), Rng::from_rng(&mut chain.rng));
            (own.warmup, own.nuts) = (chain.warmup, chain.nuts);
            (own, kernels.collect())
        };
        Self {
            heat,
            betas: (0..rungs)
                .map(|rung| exp(LN_HOTTEST * rung as f64 / (rungs - 1) as f64))
                .collect(),
            hotter: (1..=rungs).map(rung).collect(),
            fresh: vec![false; rungs + 1],
            refusals: vec![0.0; rungs],
            sweep: 0,
            warmup,
            scratch: Scratch::default(),
            arrivals: 0,
        }
    }

    /// Sweeps the hotter rungs, and swaps. After a failure, `chain` has the state that caused it.
    pub fn step(&mut self, chain: &mut Chain) -> Result<(), Failure> {
        let (heat, rungs) = (self.heat, self.betas.len());
        let mut likelihoods = vec![heat.log_likelihood(chain, 1.0)?];
        for ((own, kernels), beta) in self
            .hotter
            .iter_mut()
            .zip(self.betas[1..].iter().map(Some).chain([None]))
        {
            own.warming_up = chain.warming_up;
            let likelihood = match beta {
                Some(&beta) => {
                    heat.set(&mut own.state, beta);
                    kernels
                        .iter_mut()
                        .try_for_each(|kernel| kernel.step(own))
                        .and_then(|()| heat.log_likelihood(own, beta))
                }
                None => heat
                    .draw(own, &mut self.scratch)
                    .map(|[_, likelihood]| likelihood),
            };
            likelihoods.push(likelihood.inspect_err(|_| std::mem::swap(chain, own))?);
        }
        self.fresh[rungs] = true;
        for rung in 0..rungs {
            let gap = self.betas[rung] - self.betas.get(rung + 1).unwrap_or(&0.0);
            let ratio = gap * (likelihoods[rung + 1] - likelihoods[rung]);
            self.refusals[rung] += if ratio > -700.0 {
                1.0 - exp(ratio.min(0.0))
            } else {
                1.0
            };
            if rung % 2 == self.sweep % 2 && accepts(ratio, &mut chain.rng) {
                let (cooler, rest) = self.hotter.split_at_mut(rung);
                let lower = cooler
                    .last_mut()
                    .map_or(&mut chain.state, |own| &mut own.0.state);
                std::mem::swap(lower, &mut rest[0].0.state);
                self.fresh.swap(rung, rung + 1);
            }
        }
        heat.set(&mut chain.state, 1.0);
        self.arrivals += u64::from(std::mem::take(&mut self.fresh[0]) && !chain.warming_up);
        self.sweep += 1;
        if self.sweep.is_multiple_of(ROUND)
            && self.sweep as f64 <= SPACING_SHARE * self.warmup as f64
        {
            self.respace();
        }
        Ok(())
    }

    /// Takes the running sum of refusals to be linear in ln β between rungs, and cuts it into equal parts.
    fn respace(&mut self) {
        let (old, rungs) = (self.betas.clone(), self.betas.len());
        let barriers: Vec<_> = self
            .refusals
            .iter()
            .map(|sum| sum / ROUND as f64 + 1e-3)
            .collect();
        let (part, mut rung, mut passed) = (barriers.iter().sum::<f64>() / rungs as f64, 0, 0.0);
        for (number, beta) in self.betas.iter_mut().enumerate().skip(1) {
            while rung + 1 < rungs && passed + barriers[rung] < part * number as f64 {
                (passed, rung) = (passed + barriers[rung], rung + 1);
            }
            let share = ((part * number as f64 - passed) / barriers[rung]).min(0.999);
            // Toward β = 0 there is no end to interpolate to, and a vague prior may be very far.
            let fall = old
                .get(rung + 1)
                .map_or(3.0 * ln(1.0 - share), |next| share * ln(next / old[rung]));
            *beta = (old[rung] * exp(fall)).max(1e-200);
        }
        self.refusals.fill(0.0);
    }
}

resumable! {
    Ladder<'_> {
        values: betas, fresh, refusals, sweep, arrivals;
        parts: hotter;
        others: heat, warmup, scratch;
    }
}
