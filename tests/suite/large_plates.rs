//! Plates so long that their rows are shared among threads, read in place and reduced in batches.

use mcdsl::Markov;
use mcdsl::build::Spec;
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

/// Three cells have three free predictors with flat priors, so the chance in each is Beta(successes, failures). The first
/// model reads its predictors from the data in place, and the second lists them.
#[test]
fn a_glm_block_has_the_posterior_on_paper_with_the_same_bits_on_any_threads() {
    let outcome = |row: usize| (row % 101 != 7).then_some((row / 3).is_multiple_of(2 + row % 3));
    macro_rules! cells {
        ($c:ident, $d:ident, $i:ident => $effect:expr) => {
            instance! { [
                g: Vec::from_iter((0..ROWS).map(|row| (row % 3).min(1))),
                $d: Vec::from_iter((0..ROWS).map(|row| f64::from(row % 3 == 2))),
                y: Vec::from_iter((0..ROWS).map(outcome))
            ]
                data g: [usize; n];
                data $d: [f64; n];
                observed y: [Option<bool>; n];
                for j in 0..2 { b[j] ~ Flat(); }
                $c ~ Flat();
                p = logistic([b[0], b[1], b[1] + $c]);
                for $i in 0..n { y[$i] ~ Bernoulli(logit = b[g[$i]] + $effect); }
            }
            .spec()
        };
    }
    let models: [Spec; 2] = [
        cells!(c, d, i => c * d[i]),
        cells!(c, d, i => if d[i] > 0 { c } else { 0.0 }),
    ];
    for model in models {
        let run = model.gibbs().keep("p").chains(1).warmup(140).draws(400);
        let fit = run.clone().threads(3).run().unwrap();
        assert!(fit.plan().to_string().contains("3 jointly normal"));
        for cell in 0..3 {
            let seen = Vec::from_iter((cell..ROWS).step_by(3).filter_map(outcome));
            let (count, found) = (
                seen.len() as f64,
                fit.by_name(&format!("p[{cell}]")).unwrap(),
            );
            let mean = seen.iter().filter(|&&own| own).count() as f64 / count;
            let sd = (mean * (1.0 - mean) / (count + 1.0)).sqrt();
            assert_mean(&found, mean);
            assert_prob(&found, |p| p < mean + sd, 0.841_3);
            // A wrong stand-in would leave the posterior right, and most proposals refused.
            let moves = found
                .to_f64()
                .windows(2)
                .filter(|own| own[0] != own[1])
                .count();
            assert!(moves > 360, "{moves}");
        }
        let alone = run.threads(1).draws(10).run().unwrap();
        assert_eq!(
            alone.by_name("p[2]").unwrap().to_f64(),
            fit.by_name("p[2]").unwrap().to_f64()[..10]
        );
    }
}

#[test]
fn a_glm_block_whose_predictors_would_not_fit_declines() {
    let model = instance! { [x: vec![1e-3; 100_000], y: vec![1; 100_000]]
        data x: [f64; n];
        observed y: [i64; n];
        for j in 0..200_000 { b[j] ~ Normal(0, 1); }
        for i in 0..n { y[i] ~ Poisson(log_rate = sum(0..200_000, |j| b[j] * x[i])); }
    };
    // Sums over the rows for each coefficient in turn would take as long as a sweep, which is many minutes.
    let run = model.gibbs().without(Rule::SufficientStatistics);
    let plan = run.plan().unwrap().to_string();
    assert!(
        plan.contains("the predictors of its 100000 rows would take"),
        "{plan}"
    );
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
