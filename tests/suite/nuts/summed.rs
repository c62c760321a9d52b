//! Discrete latents under NUTS.

use mcdsl::build::Spec;
use mcdsl::prelude::*;

use super::{assert_gradient, assert_lines, assert_nuts, y};
use crate::rig::compare::{assert_agree, cases, instance};
use crate::rig::simulated::{Start, check};

#[track_caller]
fn assert_summed(model: &impl Model, lines: &str) {
    assert_nuts(model, lines);
    let (spec, kept) = (model.spec(), model.spec().nuts().without(Rule::SummingOut));
    assert!(!kept.plan().unwrap().to_string().contains("summed out of"));
    assert_agree(&spec, spec.nuts(), kept);
}

/// Some of these have no gradient at a fixed value of what is not summed out, so theirs is not probed.
#[track_caller]
fn assert_declined(model: &impl Model, reason: &str) {
    let (spec, plan) = (model.spec(), model.nuts().plan().unwrap());
    assert_lines(&plan, "No-U-turn steps within Gibbs sampling");
    assert!(plan.to_string().contains(reason), "{plan}");
    assert_eq!(check(model, Start::AtTruth, Spec::nuts), Ok(()));
    assert_agree(&spec, spec.nuts(), spec.gibbs());
}

cases! { assert_summed;
    two_components: [y: y()] {
        observed y: [f64; 4];
        p ~ Beta(2, 2);
        m ~ Normal(1, 1);
        for i in 0..4 {
            z[i] ~ Bernoulli(p);
            y[i] ~ Normal(if z[i] { m } else { 0 }, 1);
        }
    } => "z[i] collapsed summed out of NUTS row by row & p, m nuts in 2 dimensions";
    components_that_are_numbered_from_two: [y: y()] {
        observed y: [f64; 4];
        m ~ Normal(0, 1);
        for i in 0..4 {
            z[i] ~ DiscreteUniform(2, 4);
            y[i] ~ Normal(m + z[i] - 3, 1);
        }
    } => "z[i] collapsed summed out of NUTS row by row";
    three_components_of_a_prior: [y: y()] {
        observed y: [f64; 4];
        p ~ Dirichlet([2, 2, 2]);
        for i in 0..4 {
            z[i] ~ Categorical(p);
            x[i] ~ Gamma(2 + z[i], rate = 2);
            y[i] ~ Normal(x[i], 1);
        }
    } => "z[i] collapsed summed out of NUTS row by row";
    a_hidden_chain_with_a_known_state: [y: y(), z: vec![None, None, Some(1), None]] {
        observed y: [f64; 4];
        observed z: [Option<i64>; 4];
        for j in 0..2 {
            p[j] ~ Dirichlet([2, 2]);
            m[j] ~ Normal(j, 1);
        }
        s ~ Gamma(6, rate = 6);
        z[0] ~ Categorical([1, 1]);
        for t in 1..4 { z[t] ~ Categorical(p[z[t - 1]]); }
        for t in 0..4 { y[t] ~ Normal(m[z[t]], s); }
    } => "z[0], z[1], z[3] collapsed summed out of NUTS with cliques of up to 4 states";
    indicators_that_a_loop_links: [y: y()] {
        observed y: [f64; 4];
        p ~ Beta(2, 2);
        b ~ Normal(1, 1);
        for j in 0..3 { z[j] ~ Bernoulli(p); }
        for i in 0..4 { y[i] ~ Normal(b * (z[0] + i * z[1]) - z[2], 1); }
    } => "z[j] collapsed summed out of NUTS with cliques of up to 8 states";
    indicators_that_the_next_row_reads_too: [y: y()] {
        observed y: [f64; 4];
        m ~ Normal(1, 1);
        for i in 0..4 {
            z[i] ~ Bernoulli(0.5);
            y[i] ~ Normal(m * z[i] + z[(i + 1) % 4], 0.5);
        }
    } => "z[i] collapsed summed out of NUTS with cliques";
    a_change_point: [y: vec![4, 3, 0, 1, 0]] {
        observed y: [i64; 5];
        p ~ Beta(3, 3);
        switch ~ Binomial(4, p);
        early ~ Gamma(3, rate = 1);
        late ~ Gamma(2, rate = 2);
        for t in 0..5 { y[t] ~ Poisson(if t <= switch { early } else { late }); }
    } => "switch collapsed summed out of NUTS by running sums";
}

cases! { assert_declined;
    a_count_with_no_bound: [y: y()] {
        observed y: [f64; 4];
        rate ~ Gamma(3, rate = 1);
        k ~ Poisson(rate);
        for i in 0..4 { y[i] ~ Normal(k, 2); }
    } => "not summed out: the values of `k` have no bound";
    a_vector_of_counts: [y: 0.4] {
        observed y: f64;
        p ~ Dirichlet([2, 2, 2]);
        k ~ Multinomial(3, p);
        y ~ Normal(k[0] - k[1], 2);
    } => "not summed out: it is a vector";
    a_latent_with_a_lump: [y: 0.4, x: None] {
        observed y: f64;
        observed x: Option<f64>;
        m ~ Normal(0, 1);
        x ~ Normal(m, 1).censored(0..);
        y ~ Normal(x, 1);
    } => "no gradient: single values of it have probability";
}

/// The sum has steps, which shrink the step size and lengthen trajectories, so their depth is limited here.
#[test]
fn components_with_different_supports() {
    let model = instance! { [y: y()]
        observed y: [f64; 4];
        p ~ Dirichlet([2, 2, 2]);
        for i in 0..4 {
            z[i] ~ Categorical(p);
            x[i] ~ Uniform(0, 1 + z[i]);
            y[i] ~ Normal(x[i], 1);
        }
    };
    let (spec, nuts) = (model.spec(), |spec: &Spec| spec.nuts().max_depth(5));
    assert_lines(
        &nuts(&spec).plan().unwrap(),
        "z[i] collapsed summed out of NUTS row by row",
    );
    assert_gradient(&spec);
    assert_eq!(check(&model, Start::AtTruth, nuts), Ok(()));
    assert_agree(&spec, nuts(&spec).target_acceptance(0.6), spec.gibbs());
}

/// Each swap of two labels is a mode of its own, so a chain that left its start would show in the order.
#[test]
fn every_chain_stays_in_the_mode_that_init_put_it_in() {
    let level = |t: i32| f64::from(2 * (t / 11 % 3) - 2) + 1.3 * f64::from(t * t).sin();
    let model = instance! { [y: (0..600).map(level).collect()]
        observed y: [f64; n];
        for j in 0..3 {
            transition[j] ~ Dirichlet([1; 3]);
            mu[j] ~ Normal(0, 3);
        }
        tau ~ Gamma(2, rate = 2);
        z[0] ~ Categorical([1; 3]);
        for t in 1..n { z[t] ~ Categorical(transition[z[t - 1]]); }
        for t in 0..n { y[t] ~ Normal(mu[z[t]], precision = tau); }
    };
    let chains = model.nuts().init("mu", [-2.0, 0.0, 2.0]).keep("mu");
    let fit = chains.chains(24).warmup(40).draws(1).seed(1).run().unwrap();
    let [low, middle, high] = [0, 1, 2].map(|j| fit.by_name(&format!("mu[{j}]")).unwrap().to_f64());
    assert!(
        (0..24).all(|c| low[c] < middle[c] && middle[c] < high[c]),
        "{low:?} {middle:?} {high:?}"
    );
}
