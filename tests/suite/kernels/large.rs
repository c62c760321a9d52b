//! Plates that span several blocks of lanes and several batches, and data at awkward values.

use mcdsl::Fit;
use mcdsl::prelude::*;

use crate::rig::compare::{chains, instance, posteriors};
use crate::rig::tolerance::{STANDARD_ERRORS, assert_mean, assert_prob};

const ROWS: usize = 2500;

/// Short runs by conjugacy or enumeration, by slice steps and by Metropolis steps.
fn short_runs<M: Model>(model: &M) -> [Fit<M>; 3] {
    let slice = model
        .gibbs()
        .without(Rule::Conjugacy)
        .without(Rule::Enumeration);
    [model.gibbs(), slice, model.metropolis()]
        .map(|chain| chain.chains(1).warmup(200).draws(1).seed(1).run().unwrap())
}

/// The elements are independent, so one sweep's standardised errors have mean 0, and their squares
/// mean 1.
#[track_caller]
fn assert_standard<M>(fit: &Fit<M>, name: &str, moments: impl Fn(usize) -> (f64, f64)) {
    let error = |i| {
        let (mean, variance) = moments(i);
        (fit.by_name(&format!("{name}[{i}]")).unwrap().mean() - mean) / variance.sqrt()
    };
    let errors: Vec<f64> = (0..ROWS).map(error).collect();
    let squares: Vec<f64> = errors.iter().map(|z| z * z - 1.0).collect();
    for values in [errors, squares] {
        let z = values.iter().sum::<f64>() / values.iter().map(|x| x * x).sum::<f64>().sqrt();
        assert!(z.abs() <= STANDARD_ERRORS, "{z}: {}", fit.plan());
    }
    assert!((0..ROWS).all(|i| error(i).abs() < 6.0), "{}", fit.plan());
}

#[test]
fn each_real_of_a_long_plate_meets_its_own_data() {
    // A permutation, since 7 shares no factor with the number of rows.
    let g: Vec<_> = (0..ROWS).map(|i| i * 7 % ROWS).collect();
    let model = instance! {
        [y: g.iter().map(|&k| (k % 31) as f64).collect(), g]
        data g: [usize; n];
        observed y: [f64; n];
        for i in 0..n {
            u[i] ~ Normal(0, 1);
            y[i] ~ Normal(u[g[i]], 1);
        }
    };
    for fit in short_runs(&model) {
        assert_standard(&fit, "u", |k| ((k % 31) as f64 / 2.0, 0.5));
    }
}

/// Given y, the failures k − y are Binomial(12 − y, 1/3).
#[test]
fn each_integer_of_a_long_plate_meets_its_own_data() {
    let model = instance! {
        [y: (0..ROWS).map(|i| i % 7).collect()]
        observed y: [usize; n];
        for i in 0..n {
            k[i] ~ Binomial(12, 0.5);
            y[i] ~ Binomial(k[i], 0.5);
        }
    };
    for fit in short_runs(&model) {
        assert_standard(&fit, "k", |i| {
            let y = (i % 7) as f64;
            (y + (12.0 - y) / 3.0, (12.0 - y) * 2.0 / 9.0)
        });
    }
}

#[test]
fn rows_with_no_exposure_and_no_trials_add_nothing() {
    let model = instance! {
        [x: vec![0, 2, 0], y: vec![0, 3, 0], s: vec![0, 2, 0], wait: 0.0]
        data x: [i64; 3];
        observed y: [i64; 3];
        observed s: [i64; 3];
        observed wait: f64;
        rate ~ Gamma(2, rate = 1);
        p ~ Beta(1, 1);
        wait ~ Exponential(rate = rate);
        for i in 0..3 {
            y[i] ~ Poisson(rate * x[i]);
            s[i] ~ Binomial(x[i], p);
        }
    };
    for fit in posteriors(&model) {
        assert_mean(&fit.by_name("rate").unwrap(), 6.0 / 3.0);
        assert_mean(&fit.by_name("p").unwrap(), 3.0 / 4.0);
    }
}

/// With a flat prior on the mean, the precision is Gamma(2 + (n − 1) / 2, rate = 1 + Σ(y − ȳ)² / 2).
#[test]
fn data_far_from_zero_keep_their_spread() {
    let model = instance! {
        [y: (0..300).map(|i| 1e9 + f64::from(i % 3 - 1)).collect()]
        observed y: [f64; n];
        m ~ Normal(1e9, 1e4);
        t ~ Gamma(2, rate = 1);
        for i in 0..n {
            y[i] ~ Normal(m, precision = t);
        }
    };
    for fit in chains(&model) {
        assert_prob(&fit.by_name("m").unwrap(), |m| m < 1e9, 0.5);
        assert_mean(&fit.by_name("t").unwrap(), 151.5 / 101.0);
    }
}

/// The posterior is proportional to t⁻³ from the largest observation, 4, to 10.
#[test]
fn the_largest_observation_bounds_the_end_of_a_uniform() {
    let model = instance! {
        [y: vec![1.0, 4.0, 0.0]]
        observed y: [f64; 3];
        t ~ Uniform(0, 10);
        for i in 0..3 {
            y[i] ~ Uniform(0, t);
        }
    };
    for fit in posteriors(&model) {
        assert_mean(&fit.by_name("t").unwrap(), 40.0 / 7.0);
    }
}

/// So many innovations feed the path that each is given all the rows, and no list of its own.
#[test]
fn every_row_of_a_long_recursion_counts_for_each_innovation() {
    let y: Vec<_> = (0..24).map(|t| 3.0 + f64::from(t).sin()).collect();
    let (mut mean, mut variance) = (0.0, 0.0);
    // The Kalman filter.
    for y in &y {
        let (ahead, spread) = (0.7 * mean, 0.49 * variance + 1.0);
        let gain = spread / (spread + 4.0);
        (mean, variance) = (ahead + gain * (y - ahead), 4.0 * gain);
    }
    let model = instance! { [y]
        observed y: [f64; 24];
        for t in 0..24 { e[t] ~ Normal(0, 1); }
        x[0] = e[0];
        for t in 1..24 { x[t] = 0.7 * x[t - 1] + e[t]; }
        for t in 0..24 { y[t] ~ Normal(x[t], 2); }
    };
    for kernel in [Kernel::slice(), Kernel::random_walk()] {
        let chain = model.gibbs().update("e", kernel).draws(2_000).seed(1);
        assert_mean(&chain.run().unwrap().by_name("x[23]").unwrap(), mean);
    }
}
