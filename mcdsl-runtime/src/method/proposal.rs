//! A proposal for an independence sampler, which learns the shape of its target from weighted draws.
//!
//! A draw is x = μ + L u, where uⱼ = gⱼ(zⱼ), L is lower triangular, and each gⱼ rises in straight pieces. So L
//! gives correlations, and the gⱼ give skew and tails. Mostly z is standard normal, which is the *core*. Now and
//! then it is wider, so that the weights show where the target reaches further than the core (Hesterberg 1995).

use nalgebra::{DMatrix, DVector};

use crate::numeric::{Rng, exp, ln, log_sum_exp, variate};
use crate::store::structs;

/// The pieces of a g meet at so many values of z, this far apart and centred on 0. The outer pieces have no end.
const KNOTS: usize = 9;
const SPACING: f64 = 0.6;
const MIDDLE: f64 = (KNOTS / 2) as f64;

/// The share of each width of z, and by how much it widens the radius, in sds of one coordinate.
const WIDTHS: [(f64, f64); 3] = [(0.94, 0.0), (0.045, 1.2), (0.015, 4.0)];

/// The effective draws that it takes to place each knot.
const NEEDED: [f64; KNOTS] = [1_200.0, 400.0, 0.0, 600.0, 0.0, 600.0, 0.0, 400.0, 1_200.0];

/// The most by which one refit stretches or squeezes a piece.
const MAX_STRETCH: f64 = 3.0;

/// A g.
#[derive(Clone)]
struct Warp {
    values: [f64; KNOTS],
    ln_slopes: [f64; KNOTS - 1],
}

impl Warp {
    fn new(values: [f64; KNOTS]) -> Self {
        let ln_slopes = std::array::from_fn(|k| ln(values[k + 1] - values[k]));
        Self { values, ln_slopes }
    }

    /// g(z), and the log of its slope, up to a constant.
    #[inline]
    fn apply(&self, z: f64) -> (f64, f64) {
        let place = z * (1.0 / SPACING) + MIDDLE;
        let k = (place as i32).clamp(0, KNOTS as i32 - 2);
        let (from, k) = (place - f64::from(k), k as usize);
        (
            self.values[k] + from * (self.values[k + 1] - self.values[k]),
            self.ln_slopes[k],
        )
    }

    /// The z of a value, and the same logarithm.
    fn invert(&self, u: f64) -> (f64, f64) {
        let k = self.values[1..KNOTS - 1].partition_point(|&value| value <= u);
        let from = (u - self.values[k]) / (self.values[k + 1] - self.values[k]);
        ((k as f64 + from - MIDDLE) * SPACING, self.ln_slopes[k])
    }
}

#[derive(Clone)]
pub struct Proposal {
    centre: Vec<f64>,
    factor: DMatrix<f64>,
    warps: Vec<Warp>,
    /// For each width s: s itself, and the a and b with which its part of the density of z is exp(a − b |z|²).
    widths: [[f64; 3]; 3],
}

/// The density of the proposal at a point.
#[derive(Clone, Copy, Default)]
pub struct Density {
    /// Up to a constant, which a refit changes.
    pub ln: f64,
    /// The share of it that is the core's.
    core: f64,
}

/// Draws of a proposal, with their importance weights.
#[derive(Default)]
pub struct Sample {
    positions: Vec<f64>,
    ln_weights: Vec<f64>,
    cores: Vec<f64>,
}

impl Sample {
    pub fn push(&mut self, position: &[f64], density: Density, ln_target: f64) {
        self.positions.extend_from_slice(position);
        self.ln_weights.push(ln_target - density.ln);
        self.cores.push(density.core);
    }

    pub fn len(&self) -> usize {
        self.cores.len()
    }

    fn weights(&self) -> Vec<f64> {
        let top = self.ln_weights.iter().copied().fold(f64::MIN, f64::max);
        self.ln_weights.iter().map(|own| exp(own - top)).collect()
    }

    /// The log of the mean weight.
    pub fn ln_mean(&self) -> f64 {
        log_sum_exp(self.ln_weights.iter().copied()) - ln(self.len() as f64)
    }

    /// The effective draws for each one made (Kong 1992): 1 for a perfect proposal.
    pub fn efficiency(&self) -> f64 {
        effective(&self.weights()) / self.len() as f64
    }
}

fn effective(weights: &[f64]) -> f64 {
    let squares: f64 = weights.iter().map(|w| w * w).sum();
    weights.iter().sum::<f64>().powi(2) / squares.max(f64::MIN_POSITIVE)
}

impl Proposal {
    /// One whose core is normal, with the covariance L Lᵀ of this lower triangular `factor`.
    pub fn normal(centre: Vec<f64>, factor: DMatrix<f64>) -> Self {
        let side = centre.len() as f64;
        let straight = Warp::new(std::array::from_fn(|k| (k as f64 - MIDDLE) * SPACING));
        Self {
            warps: vec![straight; centre.len()],
            centre,
            factor,
            widths: WIDTHS.map(|(share, further)| {
                let s = 1.0 + further / side.sqrt();
                [s, ln(share) - side * ln(s), 0.5 / (s * s)]
            }),
        }
    }

    /// The rough nanoseconds of a draw.
    pub fn work(&self) -> f64 {
        let side = self.centre.len() as f64;
        40.0 + 8.0 * side + 0.15 * side * side
    }

    /// The log of the determinant of L. A [`Density`] leaves that out, and a constant that only the dimension decides.
    pub fn ln_volume(&self) -> f64 {
        self.factor.diagonal().iter().map(|&own| ln(own)).sum()
    }

    /// The way that x goes as one u rises by 1.
    pub fn axis(&self, number: usize) -> &[f64] {
        &self.factor.as_slice()[number * self.centre.len()..][..self.centre.len()]
    }

    #[inline]
    fn density(&self, square: f64, ln_slopes: f64) -> Density {
        // The widest part falls slowest, so no ratio to it overflows.
        let [core, wide, widest] = self.widths.map(|[_, a, b]| a - b * square);
        let core = exp(core - widest);
        let total = core + exp(wide - widest) + 1.0;
        Density {
            ln: widest + ln(total) - ln_slopes,
            core: core / total,
        }
    }

    #[inline]
    pub fn draw(&self, position: &mut [f64], rng: &mut Rng) -> Density {
        let share = variate::uniform(rng);
        let width = usize::from(share > WIDTHS[0].0) + usize::from(share > 1.0 - WIDTHS[2].0);
        let (mut square, mut ln_slopes) = (0.0, 0.0);
        position.copy_from_slice(&self.centre);
        for (j, warp) in self.warps.iter().enumerate() {
            let z = self.widths[width][0] * variate::normal(rng);
            let (u, ln_slope) = warp.apply(z);
            (square, ln_slopes) = (square + z * z, ln_slopes + ln_slope);
            let pairs = position[j..].iter_mut().zip(&self.axis(j)[j..]);
            pairs.for_each(|(x, along)| *x += u * along);
        }
        self.density(square, ln_slopes)
    }

    /// The u of each position, as columns.
    pub fn standardise(&self, positions: &[f64]) -> DMatrix<f64> {
        let side = self.centre.len();
        let shift = |j: usize, draw: usize| positions[draw * side + j] - self.centre[j];
        let shifts = DMatrix::from_fn(side, positions.len() / side, shift);
        self.factor.solve_lower_triangular_unchecked(&shifts)
    }

    pub fn at(&self, position: &[f64]) -> Density {
        let (mut square, mut ln_slopes) = (0.0, 0.0);
        for (warp, &u) in self.warps.iter().zip(&self.standardise(position)) {
            let (z, ln_slope) = warp.invert(u);
            (square, ln_slopes) = (square + z * z, ln_slopes + ln_slope);
        }
        self.density(square, ln_slopes)
    }

    /// One whose core is nearer to the target, by a sample of this one.
    ///
    /// The sample is weighted twice, to stand for the core and for the target, and the change is the map that
    /// takes the covariance and the quantiles of the one to those of the other. Most of the noise is the same
    /// in both and cancels, so a good proposal is not spoilt by a small sample.
    pub fn refitted(&self, sample: &Sample) -> Option<Self> {
        let (side, count) = (self.centre.len(), sample.len() as f64);
        let normalised =
            |weights: &[f64]| DVector::from_column_slice(weights) / weights.iter().sum::<f64>();
        // No draw may outweigh √n others (Ionides 2008).
        let target = normalised(&sample.weights()).map(|w| w.min(count.sqrt().recip()));
        let (core, draws) = (normalised(&sample.cores), effective(target.as_slice()));
        // With few draws for each parameter it goes only part of the way.
        let trust = draws / (draws + 0.5 * (side * (side + 5)) as f64);
        let target = normalised(target.as_slice()) * trust + &core * (1.0 - trust);

        let standard = self.standardise(&sample.positions);
        let root = |weights: &DVector<f64>| {
            let (mean, mut covariance) = (&standard * weights, DMatrix::zeros(side, side));
            for (u, &weight) in standard.column_iter().zip(weights) {
                covariance.syger(weight, &u, &u, 1.0);
            }
            covariance.syger(-1.0, &mean, &mean, 1.0);
            covariance.cholesky().map(|own| own.unpack())
        };
        let identity = DMatrix::identity(side, side);
        let change = root(&target)? * root(&core)?.solve_lower_triangular(&identity)?;
        let residuals = change.solve_lower_triangular(&standard)?;

        let warp = |(j, old): (usize, &Warp)| {
            let mut sorted =
                Vec::from_iter(residuals.row(j).iter().copied().zip(target.iter().copied()));
            sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            let matched = |k: usize| {
                let pairs = standard.row(j).into_iter().zip(&core);
                let below = pairs
                    .filter(|own| *own.0 <= old.values[k])
                    .map(|own| own.1)
                    .sum();
                (old.values[k], quantile(&sorted, below))
            };
            let placed = (0..KNOTS).filter(|&k| draws >= NEEDED[k]);
            Warp::new(carry(old.values, &Vec::from_iter(placed.map(matched))))
        };
        let refitted = Self {
            centre: self.centre.clone(),
            factor: &self.factor * &change,
            warps: self.warps.iter().enumerate().map(warp).collect(),
            widths: self.widths,
        };
        let numbers = refitted.warps.iter().flat_map(|warp| &warp.ln_slopes);
        let finite = numbers.chain(&refitted.factor).all(|x| x.is_finite());
        finite.then_some(refitted)
    }
}

/// Of ascending values with weights that sum to 1. Each value stands at the middle of its weight.
fn quantile(sorted: &[(f64, f64)], share: f64) -> f64 {
    let (mut below, mut last) = (0.0, (sorted[0].0, 0.0));
    for &(value, weight) in sorted {
        let level = below + 0.5 * weight;
        if level > share {
            return last.0 + (value - last.0) * (share - last.1) / (level - last.1);
        }
        (below, last) = (below + weight, (value, level));
    }
    last.0
}

/// The images of the knots under straight lines through some `pairs`, which include the middle knot.
fn carry(knots: [f64; KNOTS], pairs: &[(f64, f64)]) -> [f64; KNOTS] {
    let piece = |from: f64| {
        let k = pairs[1..pairs.len() - 1].partition_point(|pair| pair.0 <= from);
        let slope = (pairs[k + 1].1 - pairs[k].1) / (pairs[k + 1].0 - pairs[k].0);
        (pairs[k].1, slope.clamp(1.0 / MAX_STRETCH, MAX_STRETCH))
    };
    let (middle, mut images) = (KNOTS / 2, knots);
    let step = |k: usize| piece(knots[k]).1 * (knots[k + 1] - knots[k]);
    images[middle] = piece(knots[middle]).0;
    (middle..KNOTS - 1).for_each(|k| images[k + 1] = images[k] + step(k));
    (0..middle)
        .rev()
        .for_each(|k| images[k] = images[k + 1] - step(k));
    images
}

structs! {
    Warp { values, ln_slopes }
    Proposal { centre, factor, warps, widths }
    Density { ln, core }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    /// The logarithm of a Gamma(2) variate, and that plus a standard normal. Its mean is ψ(2) in both.
    fn skewed(x: &[f64]) -> f64 {
        2.0 * x[0] - exp(x[0]) - 0.5 * (x[1] - x[0]).powi(2)
    }

    fn sample(proposal: &Proposal, count: usize, rng: &mut Rng) -> Sample {
        let (mut sample, mut x) = (Sample::default(), [0.0; 2]);
        for _ in 0..count {
            let density = proposal.draw(&mut x, rng);
            assert!((proposal.at(&x).ln - density.ln).abs() < 1e-9);
            sample.push(&x, density, skewed(&x));
        }
        sample
    }

    #[test]
    fn it_learns_skew_and_correlation_and_its_density_is_that_of_its_draws() {
        let rng = &mut Rng::seed_from_u64(1);
        let mut proposal = Proposal::normal(vec![0.0; 2], DMatrix::identity(2, 2));
        assert!(sample(&proposal, 4_000, rng).efficiency() < 0.6);
        for count in [256, 1_000, 4_000] {
            proposal = proposal.refitted(&sample(&proposal, count, rng)).unwrap();
        }
        let last = sample(&proposal, 200_000, rng);
        assert!(last.efficiency() > 0.9, "{}", last.efficiency());
        let (weights, digamma) = (last.weights(), 1.0 - 0.577_215_664_901_532_9);
        for (j, variance) in [0.645f64, 1.645].into_iter().enumerate() {
            let pairs = last.positions[j..].iter().step_by(2).zip(&weights);
            let mean = pairs.map(|(x, w)| x * w).sum::<f64>() / weights.iter().sum::<f64>();
            assert!((mean - digamma).abs() < 4.0 * (variance / effective(&weights)).sqrt());
        }
    }
}
