//! Random streams, and the variates that both distributions and conjugate updates draw.

use rand::{RngExt, SeedableRng};
use rand_distr::{Exp1, Open01, StandardNormal};

use super::{MAX_INTEGER, Rng, exp, ln, ln_1p, log_sum_exp, softplus};
use crate::store::structs;

/// What a stream of random numbers is for.
#[derive(Clone, Copy)]
pub enum Stream {
    Start,
    Chain,
    Predictive,
    Particles,
}

impl Stream {
    /// The stream for this purpose of chain or block `number`: a function of these three alone,
    /// so it does not matter which thread asks.
    pub fn rng(self, seed: u64, number: usize) -> Rng {
        let mixed: u64 = Rng::seed_from_u64(seed).random();
        let key = mixed ^ ((number as u64) << 2 | self as u64);
        // Nearby seeds of SplitMix64 give unrelated states.
        Rng::seed_from_u64(key)
    }
}

/// A value, with its logarithms where they say more than it can.
///
/// Half of the draws of Gamma(0.001, ·) are below the smallest `f64`. The value is then the
/// nearest `f64` inside the support, and the logarithm is exact.
#[derive(Clone, Copy, Debug, Default)]
pub struct Point {
    pub value: f64,
    /// ln x.
    pub ln: Option<f64>,
    /// ln(1 − x).
    pub ln_1m: Option<f64>,
}

impl From<f64> for Point {
    fn from(value: f64) -> Self {
        Self {
            value,
            ln: None,
            ln_1m: None,
        }
    }
}

impl Point {
    /// The positive number with this logarithm.
    pub fn from_ln(ln: f64) -> Self {
        let value = match ln.is_finite() {
            true => exp(ln).clamp(f64::MIN_POSITIVE, f64::MAX),
            false => f64::NAN,
        };
        Self {
            value,
            ln: Some(ln),
            ln_1m: None,
        }
    }

    /// The number in (0, 1) with these logarithms of itself and of its complement.
    pub fn from_logs(ln: f64, ln_1m: f64) -> Self {
        let value = Self::from_ln(ln).value.clamp(0.0, 1f64.next_down());
        Self {
            value,
            ln: Some(ln),
            ln_1m: Some(ln_1m),
        }
    }

    /// The number in (0, 1) with these log odds.
    pub fn from_logit(logit: f64) -> Self {
        let shared = softplus(-logit.abs());
        Self::from_logs(
            logit.clamp(f64::NEG_INFINITY, 0.0) - shared,
            -logit.max(0.0) - shared,
        )
    }

    pub fn ln(&self) -> f64 {
        self.ln.unwrap_or_else(|| ln(self.value))
    }

    pub fn ln_1m(&self) -> f64 {
        self.ln_1m.unwrap_or_else(|| ln_1p(-self.value))
    }
}

/// Uniform on (0, 1), both ends excluded.
#[inline]
pub fn uniform(rng: &mut Rng) -> f64 {
    rng.sample(Open01)
}

#[inline]
pub fn normal(rng: &mut Rng) -> f64 {
    rng.sample(StandardNormal)
}

/// Exponential with rate 1: the law of −ln U.
#[inline]
pub fn exponential(rng: &mut Rng) -> f64 {
    rng.sample(Exp1)
}

/// The standard Cauchy, by inversion.
pub fn cauchy(rng: &mut Rng) -> f64 {
    libm::tan(std::f64::consts::PI * (uniform(rng) - 0.5))
}

/// The standard logistic, by inversion.
pub fn logistic(rng: &mut Rng) -> f64 {
    let share = uniform(rng);
    ln(share / (1.0 - share))
}

/// Gamma(shape, rate = 1), or NaN if the shape is not positive and finite.
#[inline]
pub fn gamma(shape: f64, rng: &mut Rng) -> Point {
    let mut direct = |shape: f64| match rand_distr::Gamma::new(shape, 1.0) {
        Ok(gamma) if shape.is_finite() => rng.sample(gamma),
        _ => f64::NAN,
    };
    if shape > 1.0 {
        direct(shape).into()
    } else if shape > 0.0 {
        // Gamma(α) has the law of Gamma(α + 1) · U^(1/α) (Stuart 1962); in logs it cannot underflow.
        let boosted = ln(direct(shape + 1.0));
        Point::from_ln((boosted - exponential(rng) / shape).max(-1e300))
    } else {
        f64::NAN.into()
    }
}

/// Beta(a, b), whose odds are the ratio of two gamma variates.
pub fn beta(a: f64, b: f64, rng: &mut Rng) -> Point {
    Point::from_logit(gamma(a, rng).ln() - gamma(b, rng).ln())
}

/// Dirichlet(alpha): gamma variates divided by their sum.
pub fn dirichlet(alpha: &[f64], rng: &mut Rng, simplex: &mut [Point]) {
    for (component, &alpha) in simplex.iter_mut().zip(alpha) {
        component.ln = Some(gamma(alpha, rng).ln());
    }
    normalise(simplex);
}

/// Scales positive numbers, given by their logarithms, to sum to 1.
pub fn normalise(simplex: &mut [Point]) {
    let top = simplex
        .iter()
        .map(Point::ln)
        .fold(f64::NEG_INFINITY, f64::max);
    let total = log_sum_exp(simplex.iter().map(|component| component.ln() - top));
    let mut largest = None;
    for (k, component) in simplex.iter_mut().enumerate() {
        *component = Point::from_ln(component.ln() - top - total);
        if component.value > 0.5 {
            largest = Some(k);
        }
    }
    // Only a component near 1 loses its complement to rounding; the others know it exactly.
    if let Some(k) = largest.filter(|_| simplex.len() > 1) {
        let others = simplex[..k].iter().chain(&simplex[k + 1..]);
        simplex[k] = Point::from_logs(simplex[k].ln(), log_sum_exp(others.map(Point::ln)));
    }
}

/// An index drawn in proportion to `weights`, unless their sum is not positive and finite.
pub fn categorical(weights: &[f64], rng: &mut Rng) -> Option<usize> {
    let total: f64 = weights.iter().sum();
    if !(total > 0.0 && total.is_finite()) {
        return None;
    }
    let (threshold, mut below) = (uniform(rng) * total, 0.0);
    let crossing = weights.iter().position(|weight| {
        below += weight;
        below > threshold
    });
    crossing.or_else(|| weights.iter().rposition(|&weight| weight > 0.0))
}

/// Binomial(trials, p), or NaN if that is no distribution or is too large to hold exactly.
pub fn binomial(mut trials: f64, mut p: f64, rng: &mut Rng) -> f64 {
    // rand_distr raises the rounded 1 − p to the power n, which is off by up to n · 10⁻¹⁶.
    const MAX_DIRECT: f64 = 1e8;
    if !((0.0..=MAX_INTEGER).contains(&trials) && (0.0..=1.0).contains(&p)) {
        return f64::NAN;
    }
    // The count is of n uniforms below p. Their median is a beta, and settles half of them at once.
    let mut settled = 0.0;
    while trials > MAX_DIRECT {
        let rank = (0.5 * trials).ceil();
        let median = beta(rank, trials - rank + 1.0, rng).value;
        if median <= p {
            (settled, trials, p) = (settled + rank, trials - rank, (p - median) / (1.0 - median));
        } else {
            (trials, p) = (rank - 1.0, p / median);
        }
    }
    rand_distr::Binomial::new(trials as u64, p)
        .map_or(f64::NAN, |rest| settled + rng.sample(rest) as f64)
}

/// Poisson(rate), or NaN if that is no distribution or is too large to hold exactly.
pub fn poisson(rate: f64, rng: &mut Rng) -> f64 {
    match rand_distr::Poisson::new(rate) {
        _ if rate == 0.0 => 0.0,
        Ok(poisson) if rate <= MAX_INTEGER / 2.0 => rng.sample(poisson),
        _ => f64::NAN,
    }
}

structs! {
    Point { value, ln, ln_1m }
}
