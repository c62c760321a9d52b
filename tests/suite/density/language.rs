//! Every operator, function, construct and distribution, with latent arguments.

use mcdsl::prelude::*;

use super::assert_matches_oracle;
use crate::rig::compare::instance;

#[test]
fn every_function_matches_the_oracle() {
    assert_matches_oracle(&instance! {
        []
        a ~ Normal(0, 1);
        s ~ Gamma(2, rate = 2);
        p ~ Beta(2, 2);
        k ~ Poisson(2);
        z ~ Bernoulli(0.5);
        y[0] ~ Normal(exp(a), 1);
        y[1] ~ Normal(ln(s), 1);
        y[2] ~ Normal(sqrt(s), 1);
        y[3] ~ Normal(exp_m1(a), 1);
        y[4] ~ Normal(ln_1p(s), 1);
        y[5] ~ Normal(sin(a), 1);
        y[6] ~ Normal(cos(a), 1);
        y[7] ~ Normal(tan(p), 1);
        y[8] ~ Normal(atan(a), 1);
        y[9] ~ Normal(tanh(a), 1);
        y[10] ~ Normal(logistic(a), 1);
        y[11] ~ Normal(logit(p), 1);
        y[12] ~ Normal(softplus(a), 1);
        y[13] ~ Normal(ln_gamma(s), 1);
        y[14] ~ Normal(normal_cdf(a), 1);
        y[15] ~ Normal(abs(a), 1);
        y[16] ~ Normal(floor(a), 1);
        y[17] ~ Normal(ceil(a), 1);
        y[18] ~ Normal(round(a), 1);
        y[19] ~ Normal(trunc(a), 1);
        y[20] ~ Normal(to_real(k), 1);
        y[21] ~ Normal(pow(s, a), 1);
        y[22] ~ Normal(a.powi(3), 1);
        y[23] ~ Normal(s.powf(0.5), 1);
        y[24] ~ Normal(min(a, s), 1);
        y[25] ~ Normal(max(k, 2), 1);
    });
}

#[test]
fn every_operator_matches_the_oracle() {
    assert_matches_oracle(&instance! {
        []
        a ~ Normal(0, 1);
        s ~ Gamma(2, rate = 2);
        p ~ Beta(2, 2);
        k ~ Poisson(2);
        z ~ Bernoulli(0.5);
        y[0] ~ Normal(a + s, 1);
        y[1] ~ Normal(a - k, 1);
        y[2] ~ Normal(a * z, 1);
        y[3] ~ Normal(k / 2, 1);
        y[4] ~ Normal(a % s, 1);
        y[5] ~ Normal((k - 3) % 2, 1);
        y[6] ~ Normal(-a, 1);
        y[7] ~ Normal(a < s, 1);
        y[8] ~ Normal(k <= 2, 1);
        y[9] ~ Normal(a > p, 1);
        y[10] ~ Normal(k >= 2, 1);
        y[11] ~ Normal(k == 1, 1);
        y[12] ~ Normal(k != 1, 1);
        y[13] ~ Normal(z && a > 0, 1);
        y[14] ~ Normal(z || a > 0, 1);
        y[15] ~ Normal(!z, 1);
        y[16] ~ Normal(z & (k > 1), 1);
        y[17] ~ Normal(z | (k > 1), 1);
        y[18] ~ Normal(z ^ (k > 1), 1);
        y[19] ~ Normal((3 * a) as i64, 1);
        y[20] ~ Normal(k as f64, 1);
    });
}

#[test]
fn every_construct_matches_the_oracle() {
    assert_matches_oracle(&instance! {
        []
        a ~ Normal(0, 1);
        s ~ Gamma(2, rate = 2);
        p ~ Beta(2, 2);
        k ~ Poisson(2);
        z ~ Bernoulli(0.5);
        v ~ Dirichlet([1, 2, 3]);
        y[0] ~ Normal(if z { a } else { s }, 1);
        y[1] ~ Normal(if a > 0 { ln(a) } else { sqrt(-a) }, 1);
        y[2] ~ Normal(if k < 3 { v[k] } else { 0 }, 1);
        y[3] ~ Normal(match (k, z) { (0, _) => a, (1..=2, true) => s, (3 | 4, _) if a > 0 => p, _ => 0 }, 1);
        y[4] ~ Normal({ let b = a + s; b * b }, 1);
        y[5] ~ Normal([a, s][z], 1);
        y[6] ~ Normal(sum([a; 4]), 1);
        y[7] ~ Normal(mean(v * s + 1), 1);
        y[8] ~ Normal(dot(v[1..], v[..2]), 1);
        y[9] ~ Normal(sum(v[0..=1]), 1);
        y[10] ~ Normal(sum([[a, s], [p, 1]][z]), 1);
        y[11] ~ Normal(sum(0..3, |i| sum(0..i, |j| v[i] * v[j])), 1);
        y[12] ~ Normal(sum(2..2, |i| v[i]), 1);
        y[13] ~ Normal(v.len() * std::f64::consts::PI, 1);
    });
}

#[test]
fn every_distribution_matches_the_oracle() {
    assert_matches_oracle(&instance! {
        []
        a ~ Normal(0, 1);
        s ~ Gamma(2, rate = 2);
        p ~ Beta(2, 2);
        k ~ Poisson(2);
        z ~ Bernoulli(0.5);
        real[0] ~ Normal(a, s);
        real[1] ~ Normal(a, var = s);
        real[2] ~ Normal(a, precision = s);
        real[3] ~ HalfNormal(s);
        real[4] ~ HalfNormal(var = s);
        real[5] ~ HalfNormal(precision = s);
        real[6] ~ Cauchy(a, s);
        real[7] ~ HalfCauchy(s);
        real[8] ~ Uniform(a - 5, s + 5);
        real[9] ~ Exponential(rate = s);
        real[10] ~ Exponential(scale = s);
        real[11] ~ Gamma(s + 0.5, rate = p);
        real[12] ~ Gamma(s + 0.5, scale = p);
        real[13] ~ InverseGamma(s + 1, scale = p);
        real[14] ~ Beta(s + 0.5, p + 0.5);
        count[0] ~ Binomial(k, p);
        count[1] ~ Binomial(k, logit = a);
        count[2] ~ Poisson(s);
        count[3] ~ Poisson(log_rate = a);
        count[4] ~ Categorical([s, p, z]);
        count[5] ~ Categorical(logits = [a, s, 0]);
        count[6] ~ DiscreteUniform(-2, k);
        flag[0] ~ Bernoulli(p);
        flag[1] ~ Bernoulli(logit = a);
        shares ~ Dirichlet([s + 0.5, p + 0.5, 2]);
    });
}

#[test]
fn ragged_plates_longer_than_a_block_of_lanes_match_the_oracle() {
    assert_matches_oracle(&instance! {
        [first: vec![0, 1, 1, 600], y: (0..600).map(|i| (i % 97 > 0).then_some(i % 5)).collect()]
        data first: [usize; 4];
        observed y: [Option<i64>; n];
        for g in 0..3 {
            rate[g] ~ Gamma(2, rate = 1);
            for i in first[g]..first[g + 1] {
                y[i] ~ Poisson(rate[g] + i / n);
            }
        }
    });
}

#[test]
fn sums_that_nearly_have_a_closed_form_match_the_oracle() {
    assert_matches_oracle(&instance! {
        [y: vec![0.5; 4]]
        observed y: [f64; 4];
        a ~ Normal(0, 1);
        k ~ Poisson(2);
        p ~ Dirichlet([2, 2, 2]);
        for i in 0..4 { y[i] ~ Normal(sum(i..2, |j| a), 1); }
        reversed ~ Normal(sum(k..2, |j| a), 1);
        tail ~ Normal(sum(1..3, |j| p[j]), 1);
        head ~ Normal(sum(0..2, |j| p[j]), 1);
    });
}
