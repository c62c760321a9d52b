//! What `sample` chooses.

use mcdsl::build::Spec;
use mcdsl::prelude::*;
use mcdsl::{Fit, Markov};

use super::{assert_lines, y};
use crate::rig::compare::{assert_agree, instance};

fn draws(chains: Markov<Spec>, name: &str) -> Vec<f64> {
    let fit: Fit<Spec> = chains.draws(200).seed(3).run().unwrap();
    fit.by_name(name).unwrap().to_f64()
}

fn conjugate() -> Spec {
    instance! { [y: vec![3, 1, 4]]
        observed y: [i64; 3];
        a ~ Gamma(2, rate = 1);
        for i in 0..3 { y[i] ~ Poisson(a); }
    }
    .spec()
}

/// A curve whose two parameters lie along a ridge.
fn ridge() -> Spec {
    let x: Vec<f64> = (0..40).map(|i| 10.0 + 0.01 * f64::from(i)).collect();
    instance! { [y: x.iter().map(|x| (7.0 * x).sin()).collect(), x]
        data x: [f64; n];
        observed y: [f64; n];
        a ~ Normal(0, 3);
        b ~ Normal(0, 3);
        for i in 0..n { y[i] ~ Cauchy(sinh(a) + b * x[i], 0.3); }
    }
    .spec()
}

#[test]
fn it_gives_the_bits_of_the_sweep_that_wins() {
    let (conjugate, ridge) = (conjugate(), ridge());
    let unfitted = ridge.sample().without(Rule::FittedProposals);
    let verdict = "Chosen by a trial of the work for an effective draw: Gibbs";
    assert_lines(
        &conjugate.sample().plan().unwrap(),
        &format!("a conjugate & {verdict} 1; NUTS"),
    );
    assert_eq!(
        draws(conjugate.sample(), "a"),
        draws(conjugate.gibbs(), "a")
    );
    assert_lines(&unfitted.plan().unwrap(), &format!("a, b nuts & {verdict}"));
    assert_eq!(draws(unfitted.thin(1), "a"), draws(ridge.nuts(), "a"));
    assert_eq!(
        draws(ridge.sample().threads(1), "a"),
        draws(ridge.sample().threads(3), "a")
    );
}

#[test]
fn it_gives_a_ridge_to_nuts_and_a_long_chain_to_its_block() {
    let (x, walk): (Vec<f64>, _) = (
        (0..40).map(|i| 10.0 + 0.01 * f64::from(i)).collect(),
        0..300,
    );
    let model = instance! { [
        y: x.iter().map(|x| (7.0 * x).sin()).collect(),
        x,
        w: walk.map(|t| (0.02 * f64::from(t)).sin()).collect()
    ]
        data x: [f64; n];
        observed y: [f64; n];
        observed w: [f64; m];
        a ~ Normal(0, 3);
        b ~ Normal(0, 3);
        for i in 0..n { y[i] ~ Cauchy(a + b * x[i] + 0.001 * a * b, 0.3); }
        level[0] ~ Normal(0, 1);
        for t in 1..m { level[t] ~ Normal(level[t - 1], 0.01); }
        for t in 0..m { w[t] ~ Normal(level[t], 3); }
    };
    let plan = model
        .sample()
        .without(Rule::FittedProposals)
        .plan()
        .unwrap();
    assert_lines(&plan, "a, b nuts & level[0], level[t] block");
    assert!(
        plan.to_string().contains("NUTS on a, b within Gibbs 1."),
        "{plan}"
    );
}

#[test]
fn it_is_not_taken_in_by_nuts_that_keeps_to_one_mode() {
    let model = instance! { [y: y()]
        observed y: [f64; 4];
        for j in 0..4 {
            include[j] ~ Bernoulli(0.5);
            b[j] ~ Normal(0, if include[j] { 1 } else { 0.0001 });
            y[j] ~ Normal(b[j], 1);
        }
    };
    let reason =
        "NUTS alone was not tried, as it could not cross between the priors that `include`";
    assert_lines(
        &model.sample().plan().unwrap(),
        &format!("Gibbs sampling & {reason}"),
    );
}

#[test]
fn it_takes_more_sweeps_for_a_draw_where_nothing_mixes_fast() {
    let model = instance! { [y: 0.0]
        observed y: f64;
        j ~ Binomial(200, 0.5);
        k ~ Poisson(100);
        y ~ Normal(j - k, 2.5);
    }
    .spec();
    assert_lines(
        &model.sample().plan().unwrap(),
        "No latent is left that gradients could move & Each draw takes",
    );
    assert!(
        !model
            .sample()
            .thin(1)
            .plan()
            .unwrap()
            .to_string()
            .contains("Each draw")
    );
    assert_agree(&model, model.sample(), model.gibbs());
}

#[test]
fn it_says_why_it_did_not_try_gradients() {
    let (model, start) = (ridge(), "Gibbs sampling & Gradients were not tried, as");
    let plans = [
        model.sample().warmup(20),
        model.sample().without(Rule::Gradients),
    ]
    .map(|own| own.plan().unwrap());
    assert_lines(&plans[0], &format!("{start} warm-up is too short"));
    assert_lines(&plans[1], &format!("{start} the rule is switched off"));
}

/// The density of the logarithm of the scale is level toward −∞, where Gibbs sampling mixes well up to underflow.
#[test]
fn an_improper_posterior_is_warned_of_and_a_proper_one_is_not() {
    let warns = |noise: f64| {
        let model = instance! { [noise, y: y()]
            data noise: f64;
            observed y: [f64; 4];
            l ~ Flat();
            for i in 0..4 {
                e[i] ~ Normal(0, exp(l));
                y[i] ~ Normal(e[i], noise);
            }
        };
        let fit = model.gibbs().seed(1).run().unwrap();
        (fit.warnings().iter()).any(|own| own.kind() == mcdsl::WarningKind::Improper)
    };
    // With precise data that plateau is far too low for a chain to find.
    assert!(warns(1.0) && !warns(0.01));
}
