//! The shape k of the upper tail of importance weights (Vehtari, Simpson, Gelman, Yao and Gabry 2024).
//!
//! Weights with this tail have about 1 / k moments. It is fitted to the largest min(n / 5, 3 √n) as a
//! generalised Pareto distribution, by the posterior mean of Zhang and Stephens (2009).

use crate::numeric::{exp, ln, ln_1p, log_sum_exp};

/// The fewest distinct excesses that make a tail.
const MIN_TAIL: usize = 5;

/// It is −∞ if the largest weights take too few values to have a tail, as bounded ones often do.
pub fn pareto_k(weights: &[f64]) -> f64 {
    Tail::of(weights).map_or(f64::NEG_INFINITY, |tail| tail.shape)
}

/// Replaces the largest weights by the quantiles of their fitted tail, up to the largest, and returns k.
pub fn smooth(weights: &mut [f64]) -> f64 {
    let Some(Tail {
        places,
        threshold,
        shape,
        scale,
    }) = Tail::of(weights)
    else {
        return f64::NEG_INFINITY;
    };
    let (size, largest) = (places.len() as f64, weights[places[places.len() - 1]]);
    for (rank, &place) in places
        .iter()
        .enumerate()
        .filter(|_| shape.is_finite() && scale > 0.0)
    {
        let ln_above = ln_1p(-(rank as f64 + 0.5) / size);
        let excess = if shape == 0.0 {
            -ln_above
        } else {
            libm::expm1(-shape * ln_above) / shape
        };
        weights[place] = (threshold + scale * excess).min(largest);
    }
    shape
}

/// The weights above a threshold, and the distribution of their excesses.
struct Tail {
    /// From the least weight up.
    places: Vec<usize>,
    threshold: f64,
    shape: f64,
    scale: f64,
}

impl Tail {
    fn of(weights: &[f64]) -> Option<Self> {
        let count = weights.len() as f64;
        let size = (count / 5.0).min(3.0 * count.sqrt()).ceil() as usize;
        if size < MIN_TAIL {
            return None;
        }
        let mut sorted: Vec<(f64, usize)> = weights.iter().copied().zip(0..).collect();
        let (_, &mut (threshold, _), tail) =
            sorted.select_nth_unstable_by(weights.len() - size - 1, |a, b| a.0.total_cmp(&b.0));
        tail.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        // Weights that differ only by rounding are ties.
        let (excesses, places): (Vec<_>, Vec<_>) = tail
            .iter()
            .map(|&(weight, place)| (weight - threshold, place))
            .filter(|own| own.0 > 1e-9 * threshold)
            .unzip();
        if excesses
            .chunk_by(|a, b| b - a <= 1e-9 * (b + threshold))
            .count()
            < MIN_TAIL
        {
            return None;
        }

        // For each θ = −k / σ the likeliest k is the mean of ln(1 − θ x).
        let size = excesses.len() as f64;
        let shape = |theta: f64| excesses.iter().map(|x| ln_1p(-theta * x)).sum::<f64>() / size;
        let (quartile, largest) = (
            excesses[(size / 4.0 + 0.5) as usize - 1],
            excesses[excesses.len() - 1],
        );
        let points = 30 + size.sqrt() as usize;
        let profile = |j: usize| {
            let theta = 1.0 / largest
                + (1.0 - (points as f64 / (j as f64 + 0.5)).sqrt()) / (3.0 * quartile);
            let k = shape(theta);
            (theta, size * (ln(-theta / k) - k - 1.0))
        };
        let grid: Vec<_> = (0..points)
            .map(profile)
            .filter(|point| point.1.is_finite())
            .collect();
        let total = log_sum_exp(grid.iter().map(|point| point.1));
        let theta = grid
            .iter()
            .map(|(theta, fit)| theta * exp(fit - total))
            .sum();
        let k = shape(theta);
        Some(Self {
            places,
            threshold,
            // Ten more points with the shape ½ steady a short tail.
            shape: if grid.is_empty() {
                f64::INFINITY
            } else {
                (size * k + 5.0) / (size + 10.0)
            },
            scale: -k / theta,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quantiles_of_a_pareto_distribution_give_its_shape() {
        for k in [-0.5, 0.2, 0.7, 1.5] {
            let quantile = |i: u32| (((f64::from(i) + 0.5) / 1e5).powf(-k) - 1.0) / k;
            let found = pareto_k(&(0..100_000).map(quantile).collect::<Vec<_>>());
            assert!((found - k).abs() < 0.03, "{found} is not {k}");
        }
    }

    #[test]
    fn a_few_values_have_no_tail() {
        let weights: Vec<_> = (0..10_000)
            .map(|i| f64::from(1 + i / 9_900 + i / 9_990))
            .collect();
        assert_eq!(pareto_k(&weights), f64::NEG_INFINITY);
    }

    /// The shapes, and the second largest weights over the sum, are those of `psislw` in ArviZ 0.23.4.
    #[test]
    fn a_short_tail_is_smoothed_as_arviz_does() {
        for (power, shape, second) in [
            (0.1, 0.261_652_557_571, 0.014_324_414_213),
            (1.2, 0.892_363_215_233, 0.109_068_284_197),
        ] {
            let quantile = |i: u32| ((f64::from(i) + 0.5) / 100.0).powf(-power);
            let mut weights: Vec<_> = (0..100).map(quantile).collect();
            let found = smooth(&mut weights);
            assert!((found - shape).abs() < 1e-9, "{found} is not {shape}");
            let found = weights[1] / weights.iter().sum::<f64>();
            assert!((found - second).abs() < 1e-9, "{found} is not {second}");
        }
    }
}
