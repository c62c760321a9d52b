//! Each kind of latent that is summed or integrated out.

use mcdsl::prelude::*;

use super::{assert_lines, assert_posterior, assert_sound, y};
use crate::rig::compare::{assert_agree, cases, instance};

cases! {
    assert_sound;

    nothing: [y: y()] {
        observed y: [f64; 4];
        w ~ Dirichlet([2, 3, 4]);
        a ~ Uniform(-1, 2);
        s ~ Gamma(3, rate = 3);
        for i in 0..4 { y[i] ~ Logistic(a * w[0], scale = s + w[1]); }
    } => "w, a, s metropolis from a proposal that warm-up fits, in 4 dimensions";

    effects_under_a_scale: [y: y()] {
        observed y: [f64; 4];
        mu ~ Normal(0, 2);
        tau ~ HalfNormal(1);
        for j in 0..4 {
            theta[j] ~ Normal(mu, tau);
            y[j] ~ Normal(theta[j], 0.5 + 0.2 * j);
        }
    } => "tau metropolis & mu, theta[j] collapsed integrated out, then redrawn: 5 jointly normal";

    a_path_with_a_multiplier_and_an_offset: [y: y()] {
        observed y: [f64; 4];
        phi ~ Uniform(-0.9, 0.9);
        level ~ Gamma(30, rate = 10);
        s ~ Gamma(4, rate = 4);
        x[0] ~ Normal(0, 1);
        for t in 1..4 { x[t] ~ Normal(phi * x[t - 1], 0.7); }
        for t in 0..4 { y[t] ~ Normal(s * level + x[t], s); }
    } => "phi, level, s metropolis & x[0], x[t] collapsed integrated out";

    effects_under_a_binomial: [r: vec![2, 7, 4]] {
        observed r: [i64; 3];
        a ~ Normal(0, 1);
        tau ~ Gamma(3, rate = 2);
        for i in 0..3 {
            b[i] ~ Normal(0, precision = tau);
            r[i] ~ Binomial(9, logit = a + b[i]);
        }
    } => "tau metropolis & a, b[i] collapsed proposed given those";

    non_centred_effects_under_a_poisson: [r: vec![2, 7, 0]] {
        observed r: [i64; 3];
        s ~ Gamma(4, rate = 6);
        for i in 0..3 {
            z[i] ~ Normal(0, 1);
            r[i] ~ Poisson(log_rate = 1 + s * z[i]);
        }
    } => "s metropolis & z[i] collapsed proposed given those";

    effects_that_cannot_be_integrated: [y: y()] {
        observed y: [f64; 4];
        s ~ Gamma(4, rate = 6);
        for i in 0..4 {
            e[i] ~ LogNormal(0, s);
            y[i] ~ Normal(e[i] * e[i], 1);
        }
    } => "s, e[i] metropolis from a proposal that warm-up fits, in 5 dimensions; e[i] non-centred";

    gammas_with_one_prior: [x: vec![0, 3, 3, 60]] {
        observed x: [i64; 4];
        a ~ Gamma(4, rate = 2);
        b ~ Gamma(4, rate = 4);
        for i in 0..4 {
            theta[i] ~ Gamma(a, rate = b);
            x[i] ~ Poisson(theta[i] * [0.5, 2.0, 2.0, 20.0][i]);
        }
    } => "a, b metropolis & theta[i] collapsed integrated out, then redrawn: theta[i] ~ Gamma";

    precisions_with_priors_of_their_own: [y: y()] {
        observed y: [f64; 4];
        b ~ Gamma(4, rate = 4);
        for i in 0..4 {
            tau[i] ~ Gamma(3, rate = b * (1 + i));
            y[i] ~ Normal(0, precision = tau[i]);
        }
    } => "b metropolis & tau[i] collapsed integrated out";

    betas: [r: vec![2, 7, 40]] {
        observed r: [i64; 3];
        a ~ Gamma(6, rate = 2);
        b ~ Gamma(6, rate = 2);
        for i in 0..3 {
            p[i] ~ Beta(a, b);
            r[i] ~ Binomial([5, 9, 90][i], p[i]);
        }
    } => "a, b metropolis & p[i] collapsed integrated out";

    dirichlets: [c: vec![vec![0, 2, 2, 1], vec![1, 1, 1, 1]]] {
        observed c: [[i64; 4]; 2];
        a ~ Gamma(6, rate = 3);
        for i in 0..2 {
            p[i] ~ Dirichlet([a, 2 * a, 1.0]);
            for j in 0..4 { c[i][j] ~ Categorical(p[i]); }
        }
    } => "a metropolis & p[i] collapsed integrated out";

    indicators: [y: y()] {
        observed y: [f64; 4];
        m ~ Normal(1, 1);
        p ~ Beta(3, 3);
        for i in 0..4 {
            z[i] ~ Bernoulli(p);
            y[i] ~ Normal(m * z[i], 0.7);
        }
    } => "m, p metropolis & z[i] collapsed summed out row by row";

    a_hidden_chain: [y: y()] {
        observed y: [f64; 4];
        m ~ Normal(1, 1);
        stay ~ Beta(4, 2);
        z[0] ~ Bernoulli(0.5);
        for t in 1..4 { z[t] ~ Bernoulli(if z[t - 1] { stay } else { 0.3 }); }
        for t in 0..4 { y[t] ~ Normal(m * z[t], 0.7); }
    } => "m, stay metropolis & z[0], z[t] collapsed summed out with cliques";
}

fn wave(count: usize, pace: f64) -> Vec<f64> {
    (0..count).map(|i| (pace * (i * i) as f64).sin()).collect()
}

// With this many rows logarithms become products, and a design is multiplied for all lanes at once.
cases! {
    assert_posterior;

    a_long_logistic_regression: [
        x: wave(903, 1.0).chunks(3).map(<[f64]>::to_vec).collect(),
        y: wave(301, 2.0).iter().map(|&x| x > 0.3).collect()
    ] {
        data x: [[f64; 3]; n];
        observed y: [bool; n];
        a ~ Normal(0, 2);
        for j in 0..3 { b[j] ~ Normal(0, 2); }
        for i in 0..n { y[i] ~ Bernoulli(logit = a + dot(x[i], b)); }
    } => "a, b[j] metropolis";

    a_long_mixture_of_three: [y: wave(60, 1.0)] {
        observed y: [f64; n];
        s ~ Gamma(4, rate = 8);
        m ~ Normal(0.8, 0.2);
        for i in 0..n {
            z[i] ~ Categorical([1, 2, 1]);
            y[i] ~ Normal(m * (z[i] - 1), s);
        }
    } => "s, m metropolis";

    a_regression_far_from_the_origin: [x: wave(300, 1.0), y: wave(300, 2.0).iter().map(|y| 1e7 + y).collect()] {
        data x: [f64; n];
        observed y: [f64; n];
        a ~ Normal(1e7, 10);
        b ~ Normal(0, 10);
        s ~ HalfNormal(2);
        for i in 0..n { y[i] ~ Normal(a + b * x[i], s); }
    } => "s metropolis & a, b collapsed integrated out";
}

#[test]
fn each_rule_can_be_switched_off() {
    let model = instance! { [y: y(), x: vec![1, 4], r: vec![2, 7]]
        observed y: [f64; 4];
        observed x: [i64; 2];
        observed r: [i64; 2];
        s ~ Gamma(6, rate = 8);
        for j in 0..4 {
            theta[j] ~ Normal(0, s);
            y[j] ~ Normal(theta[j], 1);
        }
        a ~ Normal(0, 1);
        for i in 0..2 {
            rate[i] ~ Gamma(4, scale = s);
            x[i] ~ Poisson(rate[i]);
            b[i] ~ Normal(a, s);
            r[i] ~ Binomial(9, logit = b[i]);
        }
    }
    .spec();
    assert_lines(
        &model.independence().plan().unwrap(),
        "s metropolis & theta[j] collapsed & rate[i] collapsed & a, b[i] collapsed",
    );
    for (rule, line) in [
        (Rule::GlmBlock, "s, a, b[i] metropolis"),
        (Rule::GaussianBlock, "s, theta[j], a, b[i] metropolis"),
        (Rule::Collapsing, "s, theta[j], a, rate[i], b[i] metropolis"),
    ] {
        assert_lines(&model.independence().without(rule).plan().unwrap(), line);
        assert_agree(
            &model,
            model.independence(),
            model.independence().without(rule),
        );
    }
    let [with, without] = [
        model.sample(),
        model.sample().without(Rule::FittedProposals),
    ];
    assert_lines(&with.plan().unwrap(), "Independence sampling");
    assert_lines(
        &without.plan().unwrap(),
        "A fitted proposal was not tried, as the rule is switched off",
    );
    assert_agree(&model, with, without);
}
