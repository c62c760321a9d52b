//! The particle filter, against the Kalman filter and the exact solvers.

use std::f64::consts::TAU;

use mcdsl::prelude::*;

use super::assert_evidence;
use crate::rig::compare::instance;
use crate::rig::reference::Case;
use crate::rig::tolerance::{STANDARD_ERRORS, assert_mean};

model! {
    struct Level {
        observed y: [Option<f64>; n];

        x[0] ~ Normal(0, 10);
        for t in 1..n { x[t] ~ Normal(x[t - 1], 0.3); }
        for t in 0..n { y[t] ~ Normal(x[t], 1); }
    }
}

impl Level {
    /// The filtered means, and the log likelihood.
    fn kalman(&self) -> (Vec<f64>, f64) {
        let (mut mean, mut variance, mut likelihood, mut means) = (0.0, 100.0, 0.0, Vec::new());
        for y in &self.y {
            if let Some(y) = y {
                let (error, total) = (y - mean, variance + 1.0);
                likelihood -= 0.5 * ((TAU * total).ln() + error * error / total);
                (mean, variance) = (mean + variance / total * error, variance / total);
            }
            means.push(mean);
            variance += 0.09;
        }
        (means, likelihood)
    }

    fn reference() -> Self {
        Self {
            y: serde_json::from_value(Case::load("local_level_1k", &[]).data["y"].clone()).unwrap(),
        }
    }
}

#[test]
#[cfg_attr(not(reference), ignore = "MCDSL_REFERENCE is not set")]
fn a_thousand_steps_match_the_kalman_filter() {
    let model = Level::reference();
    let (fit, (means, likelihood)) = (model.smc().seed(1).run().unwrap(), model.kalman());
    assert!(
        fit.plan()
            .to_string()
            .starts_with("A particle filter of 1000 steps")
    );
    assert_evidence(&fit, likelihood, 0.5);
    let errors = means.iter().enumerate().map(|(t, mean)| {
        let found = fit.filtered(Level::x.at(t)).unwrap();
        (found.mean() - mean) / found.mcse()
    });
    // The errors are as large as they are said to be, and the largest of 1,000 is √(2 ln 1000) further out.
    let errors: Vec<_> = errors.collect();
    let typical = (errors.iter().map(|z| z * z).sum::<f64>() / 1000.0).sqrt();
    assert!((1.0 / 1.5..1.5).contains(&typical), "{typical}");
    assert!(
        errors
            .iter()
            .all(|z| z * z < STANDARD_ERRORS.powi(2) + 2.0 * 1000f64.ln())
    );
    let smoothed = model.exact().draws(2).run().unwrap();
    for t in [0, 500, 999] {
        assert_mean(
            &fit.get(Level::x.at(t)),
            smoothed.get(Level::x.at(t)).mean(),
        );
    }
}

#[test]
#[ignore = "long"]
fn long_run_the_error_of_a_filter_is_its_spread() {
    let model = Level::reference();
    let run = |seed| {
        model
            .smc()
            .draws(2_000)
            .keep([""; 0])
            .seed(seed)
            .run()
            .unwrap()
            .log_evidence()
            .unwrap()
    };
    let (runs, exact): (Vec<_>, _) = ((0..100).map(run).collect(), model.kalman().1);
    let centre = runs.iter().map(|run| run.value).sum::<f64>() / 100.0;
    let spread = (runs
        .iter()
        .map(|run| (run.value - centre).powi(2))
        .sum::<f64>()
        / 100.0)
        .sqrt();
    let ratio = (runs.iter().map(|run| run.se * run.se).sum::<f64>() / 100.0).sqrt() / spread;
    println!(
        "| local level | filter | {:+.4} | {spread:.4} | {ratio:.2} |",
        centre - exact
    );
    assert!((1.0 / 1.5..1.5).contains(&ratio));
}

#[test]
fn a_gap_is_filtered_without_the_future() {
    let model = Level {
        y: vec![Some(1.0), Some(0.0), None, Some(3.0), Some(2.0), None],
    };
    let [fit, other] = [1, 3].map(|threads| model.smc().seed(1).threads(threads).run().unwrap());
    let (means, likelihood) = model.kalman();
    assert_evidence(&fit, likelihood, 0.1);
    for (t, mean) in means.into_iter().enumerate() {
        assert_mean(&fit.filtered(Level::x.at(t)).unwrap(), mean);
    }
    assert_mean(
        &fit.get(Level::x.at(2)),
        model.exact().run().unwrap().get(Level::x.at(2)).mean(),
    );
    assert_eq!(
        fit.get(Level::x.at(1)).to_f64(),
        other.get(Level::x.at(1)).to_f64()
    );
    assert!(
        fit.filtered(Level::y.at(0))
            .unwrap_err()
            .to_string()
            .contains("it is observed")
    );
}

/// Asserts that a filter runs, and agrees with the exact evidence and the exact means of these elements.
#[track_caller]
fn assert_filtered(model: &impl Model, names: &[&str]) {
    let (fit, exact) = (
        model.smc().draws(40_000).seed(1).run().unwrap(),
        model.exact().run().unwrap(),
    );
    assert!(
        fit.plan().to_string().starts_with("A particle filter"),
        "{}",
        fit.plan()
    );
    assert_evidence(&fit, exact.log_evidence().unwrap().value, 0.1);
    for name in names {
        assert_mean(
            &fit.by_name(name).unwrap(),
            exact.by_name(name).unwrap().mean(),
        );
    }
}

/// No sweep follows a stored recursion, so this tests the tracing of the paths.
#[test]
fn innovations_are_drawn_when_they_are_needed() {
    assert_filtered(
        &crate::textbook::models::carried_rates(),
        &["rate[0]", "jump[8]", "rate[10]", "rate[19]"],
    );
}

/// The recursion gets no last sweep, so `x[0]` is left with few values, and so is a prediction that copies it.
#[test]
fn a_prediction_of_the_first_step_has_the_error_of_its_state() {
    let model = instance! { [y: (0..200).map(|t| f64::from(t).sin()).collect(), copy: None]
        observed y: [f64; n];
        observed copy: Option<f64>;
        x[0] ~ Normal(0, 1);
        copy ~ Normal(x[0], 1e-9);
        for t in 1..n {
            e[t] ~ StudentT(5, 0, 1);
            x[t] = 0.5 * x[t - 1] + e[t];
        }
        for t in 0..n { y[t] ~ Normal(x[t], 1); }
    };
    let fit = model.smc().draws(1_000).seed(1).run().unwrap();
    let predicted = fit.predict().seed(1).run().unwrap();
    let state = fit.by_name("x[0]").unwrap().mcse();
    let copy = predicted.by_name("copy").unwrap().mcse();
    assert!((copy / state - 1.0).abs() < 1e-6, "{copy} is not {state}");
}

#[test]
fn two_series_side_by_side_and_a_trend_are_filtered() {
    let wave = |phase: f64| {
        (0..12)
            .map(|t| (0.5 * f64::from(t) + phase).sin())
            .collect()
    };
    let panel = instance! { [y: vec![wave(0.0), wave(2.0)]]
        observed y: [[f64; n]; 2];
        for s in 0..2 {
            level[s][0] ~ Normal(0, 1);
            slope[s][0] ~ Normal(0, 0.5);
            for t in 1..n {
                slope[s][t] ~ Normal(slope[s][t - 1] - 0.1 * level[s][t - 1], 0.2);
                level[s][t] ~ Normal(level[s][t - 1] + slope[s][t], 0.2);
            }
            for t in 0..n { y[s][t] ~ Normal(level[s][t], 0.7); }
        }
        total = sum(level[0]);
    };
    assert_filtered(
        &panel,
        &["level[0,0]", "slope[1,6]", "level[1,11]", "total"],
    );
}

#[test]
fn a_parameter_is_tempered_and_not_filtered() {
    let model = instance! { [y: (0..12).map(|t| f64::from(t).sin()).collect()]
        observed y: [f64; n];
        m ~ Normal(0, 3);
        x[0] ~ Normal(0, 1);
        for t in 1..n { x[t] ~ Normal(0.5 * x[t - 1], 1); }
        for t in 0..n { y[t] ~ Normal(m + x[t], 0.5); }
    };
    let fit = model.smc().draws(2_000).seed(1).run().unwrap();
    assert_evidence(
        &fit,
        model.exact().run().unwrap().log_evidence().unwrap().value,
        0.15,
    );
    assert!(
        fit.filtered("x[3]")
            .unwrap_err()
            .to_string()
            .contains("`m` lasts through much of the series")
    );
}

#[test]
fn impossible_evidence_is_an_error_that_names_its_step() {
    let model = instance! { [y: vec![0, 1, 5]]
        observed y: [i64; 3];
        x[0] ~ Bernoulli(0.5);
        for t in 1..3 { x[t] ~ Binomial(x[t - 1] + 1, 0.5); }
        for t in 0..3 { y[t] ~ Binomial(x[t], 0.5); }
    };
    let error = model.smc().run().unwrap_err().to_string();
    assert!(
        error.contains("weight zero") && error.contains("y[2]"),
        "{error}"
    );
}

#[test]
fn a_particle_of_no_weight_cannot_fail_the_last_sweep() {
    let model = instance! { [y: vec![0.257, 1.292, 1.326, 1.016], w: vec![2, 2, 2, 0], g: vec![0, 1, 2, 1]]
        data g: [usize; 4];
        observed y: [f64; 4];
        observed w: [i64; 4];
        x[0] ~ Gumbel(0.6, 0.7);
        for t in 1..4 { x[t] ~ Normal(x[t - 1], 1); }
        for j in 0..3 { share[j] ~ Beta(2.4, 6); }
        for t in 0..4 {
            y[t] ~ Normal(x[t], 1.2 * share[g[t]]);
            w[t] ~ OrderedProbit(x[t], [-0.6, 0.7]);
        }
    };
    let weighted = model.likelihood_weighting().draws(400_000).run().unwrap();
    let known = weighted.by_name("share[1]").unwrap();
    for seed in 0..4 {
        let found = model
            .smc()
            .draws(5_000)
            .seed(seed)
            .run()
            .unwrap()
            .by_name("share[1]")
            .unwrap();
        assert!(
            (found.mean() - known.mean()).abs()
                < STANDARD_ERRORS * found.mcse().hypot(known.mcse())
        );
    }
}
