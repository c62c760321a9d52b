//! Plates so long that their rows are shared among threads, read in place and reduced in batches.

use mcdsl::Markov;
use mcdsl::prelude::*;
use nalgebra::{Matrix2, Vector2};
use rand::{RngExt, SeedableRng};

use crate::rig::Rng;
use crate::rig::compare::instance;
use crate::rig::tolerance::{assert_mean, assert_prob};

/// Beyond each threshold, and no multiple of a block or a strip.
const ROWS: usize = 70_003;

/// With a normal error of sd `sd[g]` and a flat prior, the posterior is that of weighted least squares.
#[test]
fn every_sampler_finds_weighted_least_squares_with_the_same_bits_on_any_threads() {
    let mut rng = Rng::seed_from_u64(1);
    let x = Vec::from_iter((0..ROWS).map(|_| vec![1.0, rng.random_range(-1.0..3.0)]));
    let y = Vec::from_iter(x.iter().map(|x| 2.0 - x[1] + rng.random_range(-2.0..2.0)));
    let (g, sd) = (
        Vec::from_iter((0..ROWS).map(|row| row / 30_000)),
        vec![1.0, 2.0, 0.5],
    );
    let (mut precision, mut shift) = (Matrix2::zeros(), Vector2::zeros());
    for row in 0..ROWS {
        let (x, weight) = (Vector2::from_row_slice(&x[row]), f64::powi(sd[g[row]], -2));
        (precision, shift) = (
            precision + weight * x * x.transpose(),
            shift + weight * y[row] * x,
        );
    }
    let covariance = precision.try_inverse().unwrap();
    // The scales are latents, so that they stay symbols, and their priors leave them no room.
    let model = instance! { [x, y, g, sd]
        data x: [[f64; k]; n];
        data g: [usize; n];
        data sd: [f64; 3];
        observed y: [f64; n];
        for j in 0..k { b[j] ~ Flat(); }
        for j in 0..3 { s[j] ~ Uniform(sd[j], sd[j] + 1e-9); }
        for i in 0..n { y[i] ~ Normal(dot(x[i], b), s[g[i]]); }
    }
    .spec();
    let by_rows = |run: Markov<_>| {
        run.without(Rule::SufficientStatistics)
            .without(Rule::Collapsing)
    };
    for (run, is_shared) in [
        (model.gibbs(), false),
        (model.nuts(), false),
        (by_rows(model.nuts()), true),
        (by_rows(model.independence()), true),
    ] {
        let run = run.chains(1).warmup(150).draws(400);
        let fit = run.clone().threads(3).run().unwrap();
        for j in 0..2 {
            let (found, mean) = (
                fit.by_name(&format!("b[{j}]")).unwrap(),
                (covariance * shift)[j],
            );
            assert_mean(&found, mean);
            assert_prob(
                &found,
                |b| b < mean + covariance[(j, j)].sqrt(),
                0.841_344_746,
            );
        }
        // A wrong gradient would leave the posterior right, and the steps short.
        assert!(
            fit.trajectories()
                .iter()
                .all(|own| own.gradients() < 16 * own.count())
        );
        if is_shared {
            let alone = run.threads(1).draws(20).run().unwrap();
            assert_eq!(
                alone.by_name("b[1]").unwrap().to_f64(),
                fit.by_name("b[1]").unwrap().to_f64()[..20]
            );
        }
    }
}

/// Both arms of the density read every coefficient. With a column for each of two groups and a flat prior, the chance
/// of each is Beta(successes, failures).
#[test]
fn a_logistic_regression_has_the_posterior_on_paper() {
    let x = Vec::from_iter(
        (0..ROWS).map(|row| vec![f64::from(row < 20_000), f64::from(row >= 20_000)]),
    );
    let y = Vec::from_iter((0..ROWS).map(|row| row % 4 == 0));
    let model = instance! { [x, y]
        data x: [[f64; k]; n];
        observed y: [bool; n];
        for j in 0..k { b[j] ~ Flat(); p[j] = logistic(b[j]); }
        for i in 0..n { y[i] ~ Bernoulli(logistic(dot(x[i], b))); }
    };
    for run in [model.sample(), model.gibbs()] {
        let fit = run.chains(1).warmup(100).draws(300).run().unwrap();
        assert_mean(&fit.by_name("p[0]").unwrap(), 0.25);
        assert_mean(&fit.by_name("p[1]").unwrap(), 12_501.0 / 50_003.0);
    }
}

#[test]
fn a_bad_value_in_the_last_row_is_named() {
    let mut y = vec![1; ROWS];
    y[ROWS - 1] = -4;
    let model = instance! { [y] observed y: [i64; n]; rate ~ Gamma(1, rate = 1); for i in 0..n { y[i] ~ Poisson(rate); } };
    let error = model.sample().run().unwrap_err().to_string();
    assert!(
        error.contains("`y[70002]`") && error.contains("-4"),
        "{error}"
    );
}
