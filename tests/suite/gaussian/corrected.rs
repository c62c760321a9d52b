//! Blocks that are nearly normal, and scales that move with their effects.

use mcdsl::prelude::*;

use super::{assert_block, x, y};
use crate::rig::compare::{assert_agree, assert_line, cases, instance};
use crate::rig::tolerance::{assert_mean, assert_prob};

cases! {
    assert_block;

    logistic_and_probit_regressions: [x: x(), y: vec![true, false, true, true], w: vec![1, 0, 2, 3]] {
        data x: [f64; 4];
        observed y: [bool; 4];
        observed w: [i64; 4];
        a ~ Normal(0, 1.5);
        b ~ Normal(0.5, 1.5);
        for i in 0..4 {
            y[i] ~ Bernoulli(logit = a - b * x[i]);
            w[i] ~ Binomial(3, normal_cdf(a + b * x[i]));
        }
    } => "a, b block 2 jointly normal, by a dense Cholesky factor; a Metropolis test corrects for the densities of y[i], w[i]";

    poisson_counts_with_effects_and_an_indicator: [x: x(), y: vec![0, 3, 1, 6]] {
        data x: [f64; 4];
        observed y: [i64; 4];
        s ~ HalfNormal(1);
        on ~ Bernoulli(0.5);
        a ~ Normal(0, 1);
        b ~ Normal(0, 1);
        for i in 0..4 {
            e[i] ~ Normal(0, s);
            y[i] ~ Poisson((1 + i) * exp(a + on * b * x[i] + e[i]));
        }
    } => "s collapsed slice steps moving & on collapsed over its values, moving";

    a_team_may_meet_itself_and_a_result_may_be_missing: [
        h: vec![0, 1, 2, 1, 0, 2], w: vec![1, 2, 0, 1, 2, 1], y: vec![Some(1), Some(0), None, Some(2), Some(3), Some(1)],
        x: [1.0, -0.5, 0.3, 0.8, -1.2, 0.1].map(|x| vec![1.0, x]).into()
    ] {
        data h: [usize; 6];
        data w: [usize; 6];
        data x: [[f64; 2]; 6];
        observed y: [Option<i64>; 6];
        for j in 0..3 { a[j] ~ Normal(0, 1); }
        for j in 0..2 { b[j] ~ Normal(0, 1); }
        for i in 0..6 { y[i] ~ Binomial(3, logit = a[h[i]] - a[w[i]] - 0.5 * dot(x[i], b)); }
    } => "a[j], b[j] block 5 jointly normal";

    each_group_has_its_own_multiplier: [g: vec![0, 1, 1, 0], x: x(), y: vec![0, 3, 1, 6]] {
        data g: [usize; 4];
        data x: [f64; 4];
        observed y: [i64; 4];
        for j in 0..2 { s[j] ~ Gamma(4, rate = 6); z[j] ~ Normal(0, 1); }
        b ~ Normal(0, 0.5);
        for i in 0..4 { y[i] ~ Poisson(log_rate = s[g[i]] * z[g[i]] + b * x[i]); }
    } => "z[j], b block 3 jointly normal";

    a_dispersion_stays_outside: [x: x(), y: vec![0, 3, 1, 6]] {
        data x: [f64; 4];
        observed y: [i64; 4];
        r ~ Gamma(4, rate = 1);
        a ~ Normal(0, 1);
        b ~ Normal(0, 1);
        for i in 0..4 { y[i] ~ NegativeBinomial(mean = exp(a + b * x[i]), dispersion = r); }
    } => "a, b block & r slice";

    priors_that_are_not_normal: [x: x(), y: y()] {
        data x: [f64; 4];
        observed y: [f64; 4];
        s ~ Gamma(5, rate = 5);
        a ~ StudentT(3, 1, 1);
        b ~ Laplace(0, scale = 0.5);
        c ~ Uniform(-0.5, 1);
        d ~ HalfNormal(1);
        for i in 0..4 { y[i] ~ Normal(a + b * x[i] + c * x[i] * x[i] - d * i, s); }
    } => "a, b, c, d block 4 jointly normal & s collapsed slice steps moving";

    stochastic_volatility: [y: y()] {
        observed y: [f64; 4];
        s ~ HalfNormal(1);
        h[0] ~ Normal(0, 1);
        for t in 1..4 { h[t] ~ Normal(h[t - 1], s); }
        for t in 0..4 { y[t] ~ Normal(0, exp(h[t] / 2)); }
    } => "h[0], h[t] block 4 jointly normal, by a banded Cholesky factor; a Metropolis & s collapsed";

    a_normaliser_that_moves_with_the_block: [y: y()] {
        observed y: [f64; 4];
        for j in 0..2 { b[j] ~ Normal(0, 1); }
        for i in 0..4 { y[i] ~ Normal(b[0] + b[1] * i, 1).truncated(-1..2); }
    } => "b[j] block 2 jointly normal, by a dense Cholesky factor; a Metropolis test";

    lognormal_effects_stretch_with_their_scale: [y: vec![0, 3, 1, 6]] {
        observed y: [i64; 4];
        m ~ Normal(0, 1);
        s ~ HalfNormal(1);
        for i in 0..4 {
            r[i] ~ LogNormal(m, s);
            y[i] ~ Poisson(r[i]);
        }
    } => "s slice stretching r[i] with it";

    effects_with_heavy_tails_stretch_with_their_scale: [y: y()] {
        observed y: [f64; 4];
        m ~ Normal(0, 1);
        v ~ Gamma(2, rate = 2);
        for i in 0..4 {
            e[i] ~ StudentT(4, m, sqrt(v));
            y[i] ~ Normal(e[i], 1);
        }
    } => "v slice stretching e[i] with it";
}

#[test]
fn interweaving_crosses_a_funnel_that_plain_updates_crawl_through() {
    // The data say next to nothing about each effect.
    let model = instance! { [y: vec![0.0; 100]]
        observed y: [f64; 100];
        s ~ LogNormal(0, 1);
        for i in 0..100 {
            e[i] ~ Laplace(0, scale = s);
            y[i] ~ Normal(e[i], 100);
        }
    };
    let ess = |chain: mcdsl::Markov<_>| {
        chain
            .draws(500)
            .keep("s")
            .seed(1)
            .run()
            .unwrap()
            .by_name("s")
            .unwrap()
            .ess()
    };
    assert!(ess(model.gibbs()) > 1000.0);
    assert!(ess(model.gibbs().without(Rule::Interweaving)) < 100.0);
}

#[test]
fn the_correction_can_be_switched_off() {
    // The classes separate, so the posterior is far from normal.
    let model = instance! { [x: x(), y: vec![false, true, true, true]]
        data x: [f64; 4];
        observed y: [bool; 4];
        a ~ Normal(0, 10);
        b ~ StudentT(4, 0, 2.5);
        for i in 0..4 { y[i] ~ Bernoulli(logistic(a + b * x[i])); }
    }
    .spec();
    let (on, off) = (model.gibbs(), model.gibbs().without(Rule::GlmBlock));
    assert!(on.plan().unwrap().to_string().contains("jointly"));
    assert!(!off.plan().unwrap().to_string().contains("jointly"));
    assert_agree(&model, on, off);
}

/// The classes separate, so the slope keeps the tail of its Cauchy prior, which no normal proposal reaches.
#[test]
fn a_polynomial_tail_is_explored() {
    let model = instance! { [x: x(), y: vec![false, true, true, true]]
        data x: [f64; 4];
        observed y: [bool; 4];
        a ~ Normal(0, 10);
        b ~ Cauchy(0, 2.5);
        for i in 0..4 { y[i] ~ Bernoulli(logistic(a + b * x[i])); }
    };
    // By the midpoint rule, on the angle that makes the Cauchy uniform.
    let likelihood = |angle: f64| {
        let at = |a: f64| {
            let rows = model.x.iter().zip(&model.y);
            let fit = |(x, &y): (&f64, &bool)| {
                1.0 + ((a + 2.5 * angle.tan() * x) * if y { -1.0 } else { 1.0 }).exp()
            };
            (-a * a / 200.0).exp() / rows.map(fit).product::<f64>()
        };
        (-250..250)
            .map(|step| at(0.2 * f64::from(step)))
            .sum::<f64>()
    };
    let angle = |step: f64| (step / 2_000.0 - 0.5) * std::f64::consts::PI;
    let mass = |steps| {
        (0..steps)
            .map(|step| likelihood(angle(f64::from(step) + 0.5)))
            .sum::<f64>()
    };
    let fit = model.gibbs().draws(10_000).seed(1).run().unwrap();
    let slope = fit.by_name("b").unwrap();
    for steps in [1_800, 1_950, 1_990] {
        let cut = 2.5 * angle(f64::from(steps)).tan();
        assert_prob(&slope, |b| b <= cut, mass(steps) / mass(2_000));
    }
}

/// With its indicator off, `b` has no density but its bounds, and the stand-in is singular.
#[test]
fn an_indicator_can_switch_off_a_member_with_a_uniform_prior() {
    let model = instance! { [y: 1.0]
        observed y: f64;
        on ~ Bernoulli(0.5);
        a ~ Normal(0, 1);
        b ~ Uniform(-3, 3);
        y ~ Normal(a + on * b, 1);
    };
    // With `a` integrated out, y is normal about on · b with a variance of 2.
    let off = (-0.25f64).exp() / (2.0 * std::f64::consts::TAU).sqrt();
    let on = (libm::erf(1.0) + libm::erf(2.0)) / 12.0;
    let fit = model.gibbs().seed(1).run().unwrap();
    assert_line(fit.plan(), "on collapsed");
    assert_mean(&fit.by_name("on").unwrap(), on / (on + off));
}

#[test]
fn a_neighbour_whose_proposal_is_improper_does_not_run_away() {
    // Without its bounds, the block leaves a marginal of `mu` that grows as the truncated mass falls.
    let spec = instance! { [y: vec![2.5, 1.0, 3.0]]
        observed y: [f64; 3];
        mu ~ Normal(0.5, 1);
        for i in 0..3 {
            x[i] ~ Normal(mu, 0.8).truncated(-1.5..2.0);
            y[i] ~ Normal(x[i], 1.5);
        }
    }
    .spec();
    assert_line(&spec.gibbs().plan().unwrap(), "mu collapsed");
    assert_agree(&spec, spec.gibbs(), spec.gibbs().without(Rule::GlmBlock));
}

/// A zero count bounds its effect on one side only, so the stand-in misjudges a wide scale badly.
#[test]
fn a_scale_that_carries_sparse_counts_is_corrected() {
    let model = instance! { [y: vec![0, 0, 1, 0, 0, 0]]
        observed y: [i64; 6];
        s ~ Gamma(4, rate = 1);
        for i in 0..6 {
            e[i] ~ Normal(0, s);
            y[i] ~ Poisson(log_rate = e[i]);
        }
    };
    // By the midpoint rule, over the scale and over each standardised effect.
    let grid = |steps: std::ops::Range<i32>| steps.map(|step| 0.01 * (f64::from(step) + 0.5));
    let density = |s: f64| {
        let row = |y: f64| {
            let at = |z: f64| (y * s * z - (s * z).exp() - 0.5 * z * z).exp();
            grid(-700..700).map(at).sum::<f64>()
        };
        s.powi(3) * (-s).exp() * row(0.0).powi(5) * row(1.0)
    };
    let below = |steps| grid(0..steps).map(density).sum::<f64>();
    let fit = model.gibbs().draws(20_000).seed(1).run().unwrap();
    assert_line(fit.plan(), "s collapsed slice steps moving");
    for steps in [200, 400, 700] {
        let (cut, exact) = (0.01 * f64::from(steps), below(steps) / below(3_000));
        assert_prob(&fit.by_name("s").unwrap(), |s| s <= cut, exact);
    }
}

/// The rows are many enough to be summed up, but their sums leave out the prior of `b`, which reads `s` too.
#[test]
fn a_scale_that_a_curved_prior_shares_is_not_left_to_the_sums() {
    let x: Vec<_> = (0..300).map(|i| f64::from(i % 3 - 1)).collect();
    let y = (0..300).map(|i| 2.0 * x[i] + (i as f64).sin()).collect();
    let spec = instance! { [x, y]
        data x: [f64; 300];
        observed y: [f64; 300];
        s ~ HalfNormal(2);
        a ~ Normal(0, 1);
        b ~ Laplace(0, scale = 0.05 * s);
        for i in 0..300 { y[i] ~ Normal(a + b * x[i], s); }
    }
    .spec();
    assert_line(&spec.gibbs().plan().unwrap(), "a, b block");
    assert_agree(
        &spec,
        spec.gibbs(),
        spec.gibbs().without(Rule::GaussianBlock),
    );
}
