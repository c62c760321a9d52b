//! Exact answers, against sums over every segmentation with evidences worked out by hand.

use std::f64::consts::TAU;
use std::ops::Range;

use mcdsl::prelude::*;
use mcdsl::{ErrorKind, Fit};
use statrs::function::gamma::ln_gamma;

use crate::rig::compare::instance;
use crate::rig::tolerance::STANDARD_ERRORS;

/// The log evidence of a segment, and the mean of its level.
type Evidence<'a> = &'a dyn Fn(Range<usize>) -> (f64, f64);

/// Poisson counts under a Gamma(shape, rate) level.
fn poisson(y: &[i64], shape: f64, rate: f64) -> (f64, f64) {
    let (a, b) = (shape + y.iter().sum::<i64>() as f64, rate + y.len() as f64);
    let ways: f64 = y.iter().map(|&y| ln_gamma(y as f64 + 1.0)).sum();
    let log = shape * rate.ln() - ln_gamma(shape) + ln_gamma(a) - a * b.ln() - ways;
    (log, a / b)
}

/// Normal values of sd 1 around a Normal(0, sd) level, by the product of their predictive densities.
fn normal(y: impl Iterator<Item = f64>, sd: f64) -> (f64, f64) {
    let (mut log, mut mean, mut variance) = (0.0, 0.0, sd * sd);
    for y in y {
        let (gap, spread) = (y - mean, variance + 1.0);
        log -= 0.5 * ((TAU * spread).ln() + gap * gap / spread);
        (mean, variance) = (mean + gap * variance / spread, variance / spread);
    }
    (log, mean)
}

/// Asserts that an element has this mean in closed form, and that its draws agree.
#[track_caller]
fn assert_exact<M>(fit: &Fit<M>, name: &str, mean: f64, tolerance: f64) {
    let marginal = fit.by_name(name).unwrap();
    assert_eq!(marginal.mcse(), 0.0, "{name} in\n{}", fit.plan());
    let found = marginal.mean();
    assert!(
        (found - mean).abs() < tolerance,
        "{name} is {found}, not {mean}"
    );
    let draws = marginal.to_f64();
    let count = draws.len() as f64;
    let shift = draws.iter().map(|x| x - mean).sum::<f64>() / count;
    let limit = STANDARD_ERRORS * marginal.sd() / count.sqrt() + 1.0 / count;
    assert!(
        shift.abs() <= limit,
        "the draws of {name} are off by {shift}"
    );
}

/// Asserts the evidence and the marginals of `jump` and `rate`, whose mean is shifted by `origin`.
#[track_caller]
fn assert_many<M>(fit: &Fit<M>, n: usize, evidence: Evidence<'_>, origin: f64, tolerance: f64) {
    const CHANCE: f64 = 0.2;
    let (mut total, mut jumps, mut rates) = (0.0, vec![0.0; n], vec![0.0; n]);
    for mask in (1..1_usize << n).step_by(2) {
        let starts: Vec<_> = (0..n).filter(|j| mask >> j & 1 == 1).chain([n]).collect();
        let spans = || starts.windows(2).map(|ends| ends[0]..ends[1]);
        let count = mask.count_ones() as i32;
        let prior = CHANCE.powi(count - 1) * (1.0 - CHANCE).powi(n as i32 - count);
        let weight = prior * spans().map(|span| evidence(span).0).sum::<f64>().exp();
        total += weight;
        for span in spans() {
            jumps[span.start] += weight;
            let mean = evidence(span.clone()).1;
            rates[span].iter_mut().for_each(|sum| *sum += weight * mean);
        }
    }
    let found = fit.log_evidence().unwrap().value;
    assert!(
        (found - total.ln()).abs() < tolerance,
        "{found}, not {}",
        total.ln()
    );
    for j in 0..n {
        let rate = origin + rates[j] / total;
        assert_exact(fit, &format!("rate[{j}]"), rate, tolerance);
        if j > 0 {
            assert_exact(fit, &format!("jump[{j}]"), jumps[j] / total, tolerance);
        }
    }
}

model! {
    struct Counted {
        data shape: f64;
        observed y: [Option<i64>; n];

        c[0] = 0;
        for j in 1..n {
            jump[j] ~ Bernoulli(0.2);
            c[j] = c[j - 1] + jump[j];
        }
        for j in 0..n {
            level[j] ~ Gamma(shape, rate = shape);
            rate[j] = level[c[j]];
            y[j] ~ Poisson(rate[j]);
        }
    }
}

#[test]
fn counted_segments_with_a_gap_under_mild_and_vague_priors() {
    let y = [Some(0), Some(0), Some(7), None, Some(9), Some(1), Some(2)];
    for shape in [1.5, 0.001] {
        let model = Counted { shape, y: y.into() };
        let evidence = |span: Range<usize>| {
            let seen: Vec<_> = y[span].iter().flatten().copied().collect();
            poisson(&seen, shape, shape)
        };
        let fit = model.exact().draws(20_000).run().unwrap();
        assert_many(&fit, y.len(), &evidence, 0.0, 1e-9);
    }
}

#[test]
fn carried_means_near_a_billion() {
    let y = [0.25, -0.5, 3.0, 2.5, 3.75, 0.0];
    let model = instance! {
        [y: y.map(|y| 1e9 + y).into()]
        observed y: [f64; n];
        rate[0] ~ Normal(1e9, 3);
        for j in 1..n {
            jump[j] ~ Bernoulli(0.2);
            if jump[j] { rate[j] ~ Normal(1e9, 3); } else { rate[j] = rate[j - 1]; }
        }
        for j in 0..n {
            y[j] ~ Normal(rate[j], 1);
        }
    };
    let evidence = |span: Range<usize>| normal(y[span].iter().copied(), 3.0);
    assert_many(&model.exact().run().unwrap(), y.len(), &evidence, 1e9, 1e-5);
}

#[test]
fn carried_variances() {
    let y = vec![0.1, -0.2, 3.0, -2.5, 0.3];
    // Each value adds ½ to the shape of the inverse gamma, and half its square to the scale.
    let evidence = |span: Range<usize>| {
        let (count, squares) = (
            span.len() as f64,
            y[span].iter().map(|y| y * y).sum::<f64>(),
        );
        let (a, b) = (3.0 + count / 2.0, 1.0 + squares / 2.0);
        let log = ln_gamma(a) - a * b.ln() - ln_gamma(3.0) - 0.5 * count * TAU.ln();
        (log, b / (a - 1.0))
    };
    let model = instance! {
        [y: y.clone()]
        observed y: [f64; n];
        rate[0] = fresh[0];
        for j in 1..n {
            jump[j] ~ Bernoulli(0.2);
            rate[j] = if jump[j] { fresh[j] } else { rate[j - 1] };
        }
        for j in 0..n {
            fresh[j] ~ InverseGamma(3, scale = 1);
            y[j] ~ Normal(0, var = rate[j]);
        }
    };
    let fit = model.exact().draws(20_000).run().unwrap();
    assert_many(&fit, y.len(), &evidence, 0.0, 1e-10);
    // The last fresh level has its prior mean of ½, unless it opens a segment.
    let opens = fit.by_name("jump[4]").unwrap().mean();
    let last = 0.5 * (1.0 - opens) + opens * evidence(4..5).1;
    assert_exact(&fit, "fresh[4]", last, 1e-10);
}

/// The square of the level is what has a gamma distribution, so its integral needs a Jacobian.
#[test]
fn carried_inverse_sds() {
    let y = vec![0.1, -0.2, 3.0, -2.5, 0.3];
    // The integral of θᵐ exp(−bθ²) over θ > 0 is ½ Γ(a) / bᵃ, with a = (m + 1) / 2.
    let evidence = |span: Range<usize>| {
        let (a, squares) = (
            0.5 * (span.len() + 1) as f64,
            y[span].iter().map(|y| y * y).sum::<f64>(),
        );
        let b = 0.5 * (1.0 + squares);
        let mean = (ln_gamma(a + 0.5) - ln_gamma(a)).exp() / b.sqrt();
        (ln_gamma(a) - a * (TAU * b).ln(), mean)
    };
    let model = instance! {
        [y: y.clone()]
        observed y: [f64; n];
        rate[0] ~ HalfNormal(1);
        for j in 1..n {
            jump[j] ~ Bernoulli(0.2);
            if jump[j] { rate[j] ~ HalfNormal(1); } else { rate[j] = rate[j - 1]; }
        }
        for j in 0..n {
            y[j] ~ Normal(0, 1 / rate[j]);
        }
    };
    let fit = model.exact().draws(20_000).run().unwrap();
    assert_many(&fit, y.len(), &evidence, 0.0, 1e-10);
}

/// Asserts the evidence and the means of a uniform `switch`, `early` and `late`, the last two shifted
/// by `origin`. `rest` is the log density of what else is observed.
#[track_caller]
fn assert_one<M>(fit: &Fit<M>, n: usize, evidence: Evidence<'_>, [origin, rest]: [f64; 2]) {
    let sides: Vec<_> = (1..=n)
        .map(|end| (evidence(0..end), evidence(end..n)))
        .collect();
    let logs = sides.iter().map(|(early, late)| early.0 + late.0);
    let top = logs.clone().fold(f64::NEG_INFINITY, f64::max);
    let weights: Vec<_> = logs.map(|log| (log - top).exp()).collect();
    let total: f64 = weights.iter().sum();
    let mean = |of: &dyn Fn(usize) -> f64| (0..n).map(|s| weights[s] * of(s)).sum::<f64>() / total;
    let (found, exact) = (
        fit.log_evidence().unwrap().value,
        rest + top + (total / n as f64).ln(),
    );
    assert!((found - exact).abs() < 1e-3, "{found}, not {exact}");
    assert_exact(fit, "switch", mean(&|s| s as f64), 1e-3);
    assert_exact(fit, "early", origin + mean(&|s| sides[s].0.1), 1e-5);
    assert_exact(fit, "late", origin + mean(&|s| sides[s].1.1), 1e-5);
}

#[test]
fn one_switch_in_thousands_of_values_near_a_billion() {
    let wave = |t: usize| 1e9 + 0.3 * f64::from(t > 1200) + (t as f64 * 2.4).sin();
    let y: Vec<_> = (0..2000).map(wave).collect();
    let model = instance! {
        [y: y.clone(), coin: true]
        observed y: [f64; n];
        observed coin: bool;
        coin ~ Bernoulli(0.25);
        switch ~ DiscreteUniform(0, n - 1);
        early ~ Normal(1e9, 1000);
        late ~ Normal(1e9, 1000);
        for t in 0..n {
            y[t] ~ Normal(if t <= switch { early } else { late }, 1);
        }
    };
    let evidence = |span: Range<usize>| normal(y[span].iter().map(|y| y - 1e9), 1000.0);
    let fit = model.exact().run().unwrap();
    assert_one(&fit, y.len(), &evidence, [1e9, 0.25_f64.ln()]);
}

#[test]
fn one_switch_between_vague_rates_with_a_stretch_of_zeros() {
    let y = vec![0, 0, 0, 0, 1, 3, 0, 4, 2];
    let model = instance! {
        [y: y.clone()]
        observed y: [i64; n];
        switch ~ DiscreteUniform(0, n - 1);
        early ~ Gamma(0.001, rate = 0.001);
        late ~ Gamma(0.001, rate = 0.001);
        for t in 0..n {
            y[t] ~ Poisson(if t <= switch { early } else { late });
        }
    };
    let fit = model.exact().draws(100_000).run().unwrap();
    assert_one(
        &fit,
        y.len(),
        &|span| poisson(&y[span], 0.001, 0.001),
        [0.0; 2],
    );
}

/// By Stirling's series, ln Γ(a) − a ln b is a ln(a / bm) − ½ ln a, plus a multiple of a that is the same
/// for all switches together, and less than 10⁻⁹.
#[test]
fn one_switch_in_counts_near_a_billion() {
    let wave = |t: usize| 1e9 + 6e3 * f64::from(t > 1200) + 4e4 * (t as f64 * 2.4).sin();
    let y: Vec<_> = (0..2000).map(|t| wave(t) as i64).collect();
    let model = instance! {
        [y: y.clone()]
        observed y: [i64; n];
        switch ~ DiscreteUniform(0, n - 2);
        early ~ Gamma(1, rate = 1e-9);
        late ~ Gamma(1, rate = 1e-9);
        for t in 0..n {
            y[t] ~ Poisson(if t <= switch { early } else { late });
        }
    };
    let side = |y: &[i64]| {
        let (shape, expected) = (
            1 + y.iter().sum::<i64>(),
            1 + 1_000_000_000 * y.len() as i64,
        );
        let excess = (shape - expected) as f64 / expected as f64;
        shape as f64 * excess.ln_1p() - 0.5 * (shape as f64).ln()
    };
    let logs: Vec<_> = (1..y.len())
        .map(|end| side(&y[..end]) + side(&y[end..]))
        .collect();
    let total: f64 = logs.iter().map(|log| (log - logs[1200]).exp()).sum();
    let fit = model.exact().run().unwrap();
    for switch in (1100..1300).step_by(10) {
        let found = fit.by_name("switch").unwrap().prob(|x| x == switch as f64);
        let exact = (logs[switch] - logs[1200]).exp() / total;
        assert!((found / exact - 1.0).abs() < 1e-4, "{found}, not {exact}");
    }
}

#[test]
fn carried_chances_from_millions_of_trials() {
    const TRIALS: f64 = 1e6;
    let y = vec![300_100, 299_700, 302_600, 302_100, 300_200];
    let evidence = |span: Range<usize>| {
        let counts = y[span].iter().map(|&y| y as f64);
        let choose =
            |y: f64| ln_gamma(TRIALS + 1.0) - ln_gamma(y + 1.0) - ln_gamma(TRIALS - y + 1.0);
        let a = 1.0 + counts.clone().sum::<f64>();
        let b = 1.0 + counts.clone().map(|y| TRIALS - y).sum::<f64>();
        let log = ln_gamma(a) + ln_gamma(b) - ln_gamma(a + b) + counts.map(choose).sum::<f64>();
        (log, a / (a + b))
    };
    let model = instance! {
        [y: y.clone()]
        observed y: [i64; n];
        rate[0] ~ Beta(1, 1);
        for j in 1..n {
            jump[j] ~ Bernoulli(0.2);
            if jump[j] { rate[j] ~ Beta(1, 1); } else { rate[j] = rate[j - 1]; }
        }
        for j in 0..n {
            y[j] ~ Binomial(1_000_000, rate[j]);
        }
    };
    assert_many(&model.exact().run().unwrap(), y.len(), &evidence, 0.0, 1e-6);
}

#[test]
fn a_long_series_is_refused_at_once() {
    let model = Counted {
        shape: 1.0,
        y: vec![Some(1); 9_000],
    };
    let error = model.exact().plan().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::TooLarge);
    assert!(error.to_string().contains("its 9000 steps make"), "{error}");
}

#[test]
fn a_latent_chance_of_jumping_is_refused() {
    let model = instance! {
        [y: vec![1; 40]]
        observed y: [i64; n];
        chance ~ Beta(1, 9);
        rate[0] ~ Gamma(2, rate = 1);
        for j in 1..n {
            jump[j] ~ Bernoulli(chance);
            if jump[j] { rate[j] ~ Gamma(2, rate = 1); } else { rate[j] = rate[j - 1]; }
        }
        for j in 0..n {
            y[j] ~ Poisson(rate[j]);
        }
    };
    let error = model.exact().plan().unwrap_err().to_string();
    assert!(
        error.contains("change points: `chance` is latent too"),
        "{error}"
    );
}
