//! The weights and the family tree of a population of particles.
//!
//! The error of an estimate comes from the tree: descendants of different ancestors are nearly
//! independent, so the variance of the log evidence is about Σ (Wₑ − 1/n)², where Wₑ is the weight of
//! the descendants of ancestor e (Chan and Lai 2013). In a long run all would descend from one. So the
//! particles become the ancestors anew before that, and the variances of these *epochs* are added.
//!
//! Particles that forget their past slowly carry an error from one epoch into the next. So twice the covariance
//! of neighbours is added too: the variance of the two as one epoch, less that of each.

use std::sync::Arc;

use crate::numeric::{Rng, exp, ln, variate};

/// An epoch ends at this variance, when about 30 ancestors still count.
const EPOCH_VARIANCE: f64 = 0.03;

/// Beyond this, fewer than two ancestors count, and the error cannot be told.
const MAX_VARIANCE: f64 = 0.5;

pub struct Resampler {
    /// Their exponentials have the evidence so far as their mean.
    pub log_weights: Vec<f64>,
    /// The ancestor of each particle as this epoch began, and as the one before did.
    recent: Vec<u32>,
    older: Arc<[u32]>,
    /// For each epoch that has ended, `recent` at its end.
    ended: Vec<Vec<u32>>,
    /// Of those epochs: the sum of their variances, twice that of the covariances of neighbours, and the last variance.
    variance: f64,
    covariance: f64,
    last: f64,
}

/// What is left of the tree at the end.
#[derive(Clone, Debug)]
pub struct Genealogy {
    /// The standard error of the log evidence.
    pub se: f64,
    /// For each epoch, the ancestor of each final particle as it began.
    pub ancestors: Vec<Arc<[u32]>>,
}

impl Genealogy {
    /// The families that are nearly independent in what was drawn in this epoch.
    pub fn families(&self, epoch: usize) -> Arc<[u32]> {
        self.ancestors[epoch.saturating_sub(1)].clone()
    }
}

impl Resampler {
    /// The usual share of the particles below which their ESS calls for resampling.
    pub const THRESHOLD: f64 = 0.5;

    pub fn new(count: usize) -> Self {
        Self {
            log_weights: vec![0.0; count],
            recent: (0..count as u32).collect(),
            older: (0..count as u32).collect(),
            ended: Vec::new(),
            variance: 0.0,
            covariance: 0.0,
            last: 0.0,
        }
    }

    pub fn epoch(&self) -> usize {
        self.ended.len()
    }

    /// The families that are nearly independent in what is drawn now.
    pub fn families(&self) -> Arc<[u32]> {
        self.older.clone()
    }

    pub fn is_extinct(&self) -> bool {
        self.log_weights
            .iter()
            .all(|&weight| weight == f64::NEG_INFINITY)
    }

    /// The weights over their sum, and the log of their mean. Some must be positive.
    pub fn normalised(&self) -> (Vec<f64>, f64) {
        let largest = self
            .log_weights
            .iter()
            .copied()
            .fold(f64::NEG_INFINITY, f64::max);
        let mut weights: Vec<_> = self.log_weights.iter().map(|w| exp(w - largest)).collect();
        let total: f64 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight /= total);
        let log_mean = largest + ln(total / weights.len() as f64);
        (weights, log_mean)
    }

    /// If the ESS is below this `share` of the particles, resamples them systematically, and returns
    /// the parent of each new one, in ascending order.
    pub fn resample(&mut self, share: f64, rng: &mut Rng) -> Option<Vec<u32>> {
        let ((weights, log_mean), count) = (self.normalised(), self.log_weights.len());
        if 1.0 / weights.iter().map(|w| w * w).sum::<f64>() >= share * count as f64 {
            return None;
        }
        let last = weights.iter().rposition(|&weight| weight > 0.0)?;
        let (offset, mut parent, mut reached) = (variate::uniform(rng), 0, weights[0]);
        let pick = |child: usize| {
            while reached < (child as f64 + offset) / count as f64 && parent < last {
                parent += 1;
                reached += weights[parent];
            }
            parent as u32
        };
        let parents: Vec<_> = (0..count).map(pick).collect();
        self.log_weights.fill(log_mean);
        let inherit = |labels: &[u32]| {
            parents
                .iter()
                .map(|&parent| labels[parent as usize])
                .collect::<Vec<_>>()
        };
        (self.recent, self.older) = (inherit(&self.recent), inherit(&self.older).into());
        let even = std::iter::repeat(1.0 / count as f64);
        if spread(&self.recent, even.clone()) > EPOCH_VARIANCE {
            self.add_epoch(even);
            self.older = self.recent.clone().into();
            self.ended.push(std::mem::replace(
                &mut self.recent,
                (0..count as u32).collect(),
            ));
        }
        Some(parents)
    }

    fn add_epoch(&mut self, weights: impl Iterator<Item = f64> + Clone) {
        let variance = spread(&self.recent, weights.clone());
        // Where the pair has too few ancestors to tell its variance, that is at least the largest that can be told.
        let pair = match spread(&self.older, weights) {
            f64::INFINITY => (MAX_VARIANCE / (1.0 - MAX_VARIANCE)).max(self.last + variance),
            told => told,
        };
        self.variance += variance;
        self.covariance += pair - self.last - variance;
        self.last = variance;
    }

    pub fn finish(mut self) -> (Vec<f64>, Genealogy) {
        self.add_epoch(self.normalised().0.into_iter());
        // An epoch of infinite variance leaves a covariance of NaN, which `max` passes over.
        let se = (self.variance + self.covariance.max(0.0)).sqrt();
        let mut ancestors: Vec<Arc<[u32]>> = vec![self.recent.into()];
        for earlier in self.ended.iter().rev() {
            let later = &ancestors[ancestors.len() - 1];
            ancestors.push(later.iter().map(|&own| earlier[own as usize]).collect());
        }
        ancestors.reverse();
        (self.log_weights, Genealogy { se, ancestors })
    }
}

/// The variance that has built up since the particles had these ancestors.
fn spread(ancestors: &[u32], weights: impl Iterator<Item = f64>) -> f64 {
    let count = ancestors.len() as f64;
    let mut excesses = vec![-1.0 / count; ancestors.len()];
    for (&ancestor, weight) in ancestors.iter().zip(weights) {
        excesses[ancestor as usize] += weight;
    }
    let sum: f64 = excesses.iter().map(|excess| excess * excess).sum();
    if sum + 1.0 / count > MAX_VARIANCE {
        f64::INFINITY
    } else {
        sum / (1.0 - sum - 1.0 / count)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_particle_gets_its_share_of_children_to_within_one() {
        let weights = [0.0, 5.5, 0.25, 0.0, 1.25, 1.0, 0.0, 0.0];
        for seed in 0..50 {
            let mut resampler = Resampler::new(8);
            resampler.log_weights = weights.map(ln).into();
            let rng = &mut variate::Stream::Particles.rng(seed, 0);
            assert_eq!(resampler.resample(0.2, rng), None);
            let parents = resampler.resample(0.5, rng).unwrap();
            for (parent, weight) in (0..).zip(weights) {
                let children = parents.iter().filter(|&&own| own == parent).count();
                assert!((children as f64 - weight).abs() < 1.0);
            }
            assert!(
                resampler
                    .log_weights
                    .iter()
                    .all(|weight| weight.abs() < 1e-12)
            );
        }
    }

    /// The evidence is unbiased only if this holds. A count takes two neighbouring values, so its sd is at most ½.
    #[test]
    fn the_mean_number_of_children_is_the_weight() {
        const RUNS: u64 = 4_000;
        let (weights, mut children) = ([0.2, 3.1, 0.3, 0.4], [0.0; 4]);
        for seed in 0..RUNS {
            let mut resampler = Resampler::new(4);
            resampler.log_weights = weights.map(ln).into();
            let rng = &mut variate::Stream::Particles.rng(seed, 0);
            for parent in resampler.resample(1.0, rng).unwrap() {
                children[parent as usize] += 1.0 / RUNS as f64;
            }
        }
        for (found, weight) in children.into_iter().zip(weights) {
            let limit = 4.0 * 0.5 / (RUNS as f64).sqrt();
            assert!((found - weight).abs() < limit, "{found} is not {weight}");
        }
    }

    /// Independent weights exp(z) have the relative variance e − 1, and each step adds that over n.
    #[test]
    fn the_error_of_the_evidence_adds_up_over_epochs() {
        const PARTICLES: usize = 1_000;
        const STEPS: usize = 200;
        let mut resampler = Resampler::new(PARTICLES);
        let rng = &mut variate::Stream::Particles.rng(1, 0);
        for _ in 0..STEPS {
            for weight in &mut resampler.log_weights {
                *weight += variate::normal(rng);
            }
            resampler.resample(1.0, rng).unwrap();
        }
        assert!(resampler.epoch() > 5);
        let exact = (STEPS as f64 * libm::expm1(1.0) / PARTICLES as f64).sqrt();
        let found = resampler.finish().1.se;
        // Each of about ten epochs rests on 30 ancestors, so the estimate has a relative error of about 5%.
        assert!((found / exact - 1.0).abs() < 0.2, "{found} is not {exact}");
    }

    /// A state x′ = ρ x + √(1 − ρ²) e is observed as 3 in unit noise. It moves so slowly that the few particles
    /// that start near 3 decide every later weight.
    #[test]
    fn two_errors_cover_the_evidence_nine_times_in_ten_where_particles_forget_slowly() {
        const RHO: f64 = 0.99;
        const STEPS: usize = 20;
        const RUNS: u64 = 400;
        // The Kalman filter, with no factors of 2π.
        let (mut mean, mut variance, mut exact) = (0.0, 1.0, 0.0);
        for _ in 0..STEPS {
            let (gap, total): (f64, f64) = (3.0 - mean, variance + 1.0);
            exact -= 0.5 * (gap * gap / total + ln(total));
            mean = RHO * (mean + gap * variance / total);
            variance = 1.0 - RHO * RHO / total;
        }
        let is_covered = |&seed: &u64| {
            let rng = &mut variate::Stream::Particles.rng(seed, 0);
            let mut states: Vec<_> = (0..500).map(|_| variate::normal(rng)).collect();
            let mut resampler = Resampler::new(states.len());
            for _ in 0..STEPS {
                for (weight, x) in resampler.log_weights.iter_mut().zip(&mut states) {
                    *weight -= 0.5 * (3.0 - *x).powi(2);
                    *x = RHO * *x + (1.0 - RHO * RHO).sqrt() * variate::normal(rng);
                }
                if let Some(parents) = resampler.resample(Resampler::THRESHOLD, rng) {
                    states = parents.iter().map(|&own| states[own as usize]).collect();
                }
            }
            let error = resampler.normalised().1 - exact;
            error.abs() < 2.0 * resampler.finish().1.se
        };
        let share = (0..RUNS).filter(is_covered).count() as f64 / RUNS as f64;
        let error = (0.9 * 0.1 / RUNS as f64).sqrt();
        assert!(share > 0.9 - 4.0 * error, "{share}");
    }
}
