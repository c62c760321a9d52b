//! Calibration passes right samplers, and catches wrong ones.

use mcdsl::prelude::*;

use super::assert_refused;
use crate::rig::compare::instance;

model! {
    struct Mean {
        observed y: f64;
        mu ~ Normal(0, 1);
        y ~ Normal(mu, 1);
    }
}

/// With a conditional of the user's own, Normal(`slope` · y + `shift`, `sd`). The right one has ½, 0 and √½.
fn report(slope: f64, shift: f64, sd: f64) -> mcdsl::Calibration {
    let kernel = Kernel::conditional(move |state, random| {
        state.set(
            Mean::mu,
            slope * state.get(Mean::y) + shift + sd * random.normal(),
        )
    });
    Mean { y: 0.0 }
        .gibbs()
        .update(Mean::mu, kernel)
        .warmup(10)
        .draws(100)
        .seed(1)
        .calibrate(300)
        .unwrap()
}

#[test]
fn it_names_the_fault_of_a_wrong_conditional() {
    let sd = 0.5f64.sqrt();
    assert!(report(0.5, 0.0, sd).passes());
    for (found, words) in [
        (report(0.5, 0.3, sd), "too high"),
        (report(0.5, 0.0, 0.45), "too narrow"),
        (report(0.5, 0.0, 1.2), "too wide"),
    ] {
        let text = found.to_string();
        assert!(
            !found.passes()
                && text
                    .lines()
                    .any(|line| line.starts_with("mu") && line.contains(words)),
            "{text}"
        );
    }
}

#[test]
fn the_likelihood_catches_a_sampler_that_ignores_the_data() {
    let text = report(0.0, 0.0, 1.0).to_string();
    let flagged: Vec<_> = text
        .lines()
        .filter(|line| line.contains("the draws are too"))
        .collect();
    assert!(
        matches!(flagged[..], [line] if line.starts_with("log likelihood")),
        "{text}"
    );
}

#[test]
fn it_passes_ties_gaps_ragged_rows_and_constraints_on_any_threads() {
    let model = instance! { [y: vec![vec![Some(0)], vec![Some(0), None, Some(0)]]]
        observed y: [[Option<i64>; _]; 2];
        busy ~ Bernoulli(0.3);
        for j in 0..2 {
            rate[j] ~ Gamma(2 + 3 * busy, rate = 1);
            for i in 0..y[j].len() { y[j][i] ~ Poisson(rate[j]); }
        }
        require(rate[0] < rate[1]);
        sometimes_nan = ln(rate[0] - 1);
    };
    let run = |threads| {
        model
            .gibbs()
            .warmup(100)
            .draws(300)
            .seed(1)
            .threads(threads)
            .calibrate(100)
            .unwrap()
    };
    let found = run(2);
    assert!(found.passes() && found.ranks("y[1,1]").is_some(), "{found}");
    assert_eq!(found.ranks("busy").unwrap(), run(1).ranks("busy").unwrap());
    assert_refused(model.sample().calibrate(5), "too few");
    assert_refused(
        instance!([] mu ~ Flat();).sample().calibrate(50),
        "improper",
    );
}

/// Asserts that `.sample()` is calibrated, with the whole of its trial and warm-up in each simulation.
#[track_caller]
fn assert_calibrated(model: &impl Model) {
    let found = model
        .sample()
        .chains(2)
        .draws(2_000)
        .seed(1)
        .calibrate(200)
        .unwrap();
    println!("{found}");
    assert!(found.passes() && found.ranks("log likelihood").is_some());
}

#[test]
#[ignore = "long"]
fn long_run_calibrates_a_hierarchical_model() {
    assert_calibrated(&instance! { [y: vec![vec![0.0; 3]; 6]]
        observed y: [[f64; 3]; 6];
        mu ~ Normal(0, 2);
        tau ~ HalfNormal(1);
        sigma ~ Gamma(4, rate = 4);
        for j in 0..6 {
            a[j] ~ Normal(mu, tau);
            for i in 0..3 { y[j][i] ~ Normal(a[j], sigma); }
        }
    });
}

#[test]
#[ignore = "long"]
fn long_run_calibrates_a_mixture() {
    assert_calibrated(&instance! { [y: vec![0.0; 15]]
        observed y: [f64; n];
        w ~ Dirichlet([3.0; 2]);
        mu ~ Ordered(Normal(0, 2), 2);
        sigma ~ Gamma(8, rate = 10);
        for i in 0..n { z[i] ~ Categorical(w); y[i] ~ Normal(mu[z[i]], sigma); }
    });
}

#[test]
#[ignore = "long"]
fn long_run_calibrates_a_state_space_model() {
    assert_calibrated(&instance! { [y: vec![0.0; 15]]
        observed y: [f64; n];
        phi ~ Uniform(-0.9, 0.9);
        drift ~ HalfNormal(1);
        noise ~ Gamma(4, rate = 6);
        x[0] ~ Normal(0, 1);
        for t in 1..n { x[t] ~ Normal(phi * x[t - 1], drift); }
        for t in 0..n { y[t] ~ Normal(x[t], noise); }
    });
}

#[test]
#[ignore = "long"]
fn long_run_calibrates_a_glm_with_random_effects() {
    assert_calibrated(
        &instance! { [x: (0..20).map(|i| f64::from(i).sin()).collect(), y: vec![0; 20]]
            data x: [f64; n];
            observed y: [i64; n];
            a ~ Normal(1, 0.5);
            b ~ Normal(0, 0.5);
            tau ~ HalfNormal(0.5);
            for j in 0..4 { u[j] ~ Normal(0, tau); }
            for i in 0..n { y[i] ~ Poisson(log_rate = a + b * x[i] + u[i % 4]); }
        },
    );
}
