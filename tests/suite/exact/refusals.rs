//! Models that are nearly conjugate, or too large.

use mcdsl::prelude::*;

use crate::rig::compare::cases;

#[track_caller]
fn assert_refused(model: &impl Model, words: &str) {
    let error = model.exact().run().unwrap_err().to_string();
    assert!(error.contains(words), "{error}");
}

cases! {
    assert_refused;

    a_variance_that_the_prior_of_the_mean_lacks: [y: vec![0.3, 1.0]] {
        observed y: [f64; 2];
        m ~ Normal(0, 1);
        tau ~ Gamma(2, rate = 1);
        for i in 0..2 { y[i] ~ Normal(m, precision = tau); }
    } => "`m` is normal only given `tau`, which does not multiply all its variances alike";

    a_variance_that_one_of_two_outcomes_lacks: [y: 0.3, w: 1.0] {
        observed y: f64;
        observed w: f64;
        tau ~ Gamma(2, rate = 1);
        m ~ Normal(0, precision = tau);
        y ~ Normal(m, precision = tau);
        w ~ Normal(m, 1);
    } => "`m` is normal only given `tau`, which does not multiply all its variances alike";

    two_elements_of_a_scale: [y: vec![0.3, 1.0]] {
        observed y: [f64; 2];
        for i in 0..2 { tau[i] ~ Gamma(2, rate = 1); }
        m ~ Normal(0, precision = tau[0]);
        for i in 0..2 { y[i] ~ Normal(m, precision = tau[i]); }
    } => "`m` is normal only given several of `tau`";

    a_scale_that_is_partly_observed: [y: vec![0.3, 1.0], tau: vec![None, Some(2.0)]] {
        observed y: [f64; 2];
        observed tau: [Option<f64>; 2];
        for i in 0..2 { tau[i] ~ Gamma(2, rate = 1); }
        m ~ Normal(0, precision = tau[0]);
        for i in 0..2 { y[i] ~ Normal(m, precision = tau[i]); }
    } => "`m` is normal only given `tau`";

    a_gamma_prior_on_the_variance: [y: 0.3] {
        observed y: f64;
        v ~ Gamma(2, rate = 1);
        m ~ Normal(0, var = v);
        y ~ Normal(m, var = v);
    } => "`v` has no closed form";

    a_product_of_rates: [y: 3] {
        observed y: i64;
        a ~ Gamma(2, rate = 1);
        b ~ Gamma(2, rate = 1);
        y ~ Poisson(a * b);
    } => "which is continuous too";

    a_chain_of_rates: [y: 3] {
        observed y: i64;
        r[0] ~ Gamma(2, rate = 1);
        for t in 1..3 { r[t] ~ Gamma(2, rate = r[t - 1]); }
        y ~ Poisson(r[2]);
    } => "it is conjugate only given `r`";

    a_latent_concentration: [y: 1] {
        observed y: i64;
        a ~ Gamma(2, rate = 1);
        p ~ Dirichlet([a; 3]);
        y ~ Categorical(p);
    } => "`a` has no closed form";

    a_truncated_prior: [y: 3] {
        observed y: i64;
        p ~ Uniform(0, 0.5);
        y ~ Binomial(5, p);
    } => "its conditional is truncated";

    too_many_states: [y: vec![0.5; 100]] {
        observed y: [f64; n];
        for k in 0..2 { m[k] ~ Normal(k, 1); }
        for i in 0..n {
            z[i] ~ Bernoulli(0.5);
            y[i] ~ Normal(m[z[i]], 1);
        }
    } => "z[i] can be in 1.3e30 or more joint states";

    an_improper_posterior: [y: 0.5] {
        observed y: f64;
        a ~ Flat();
        b ~ Flat();
        y ~ Normal(a + b, 1);
    } => "is improper";

    impossible_evidence: [y: 4] {
        observed y: i64;
        n ~ DiscreteUniform(1, 5);
        require(n < 3);
        p ~ Beta(1, 1);
        y ~ Binomial(n, p);
    } => "the evidence has probability zero";

    an_index_out_of_range: [y: 0.5] {
        observed y: f64;
        k ~ DiscreteUniform(0, 2);
        for j in 0..2 { m[j] ~ Normal(0, 1); }
        y ~ Normal(m[k], 1);
    } => "`m`";
}
