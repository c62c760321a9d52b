//! Models that look conjugate. The rule must decline with a reason, or be exact.

use mcdsl::prelude::*;

use super::{assert_planned, cases};
use crate::rig::compare::{assert_line, instance};
use crate::rig::tolerance::assert_mean;

cases! {
    assert_planned;

    declines_a_mean_that_also_sets_the_sd: [y: vec![0.5; 3]] {
        observed y: [f64; 3];
        m ~ Normal(1, 2);
        for i in 0..3 {
            y[i] ~ Normal(m, 0.5 + abs(m));
        }
    } => "m slice on the real line; not conjugate: the density of y[i] depends on it through \
          ln(0.5 + abs(m))";

    declines_a_rate_that_is_also_the_shape: [y: vec![0.5; 3]] {
        observed y: [f64; 3];
        t ~ Gamma(3, rate = 2);
        for i in 0..3 {
            y[i] ~ Gamma(t + 1, rate = t);
        }
    } => "t slice on the log scale; not conjugate: the density of y[i] depends on it through \
          (t + 1)·ln(t)";

    declines_when_the_trials_depend_on_p: [y: vec![0; 3]] {
        observed y: [i64; 3];
        p ~ Beta(2, 3);
        for i in 0..3 {
            y[i] ~ Binomial(ceil(6 * p), p);
        }
    } => "p slice on the logit scale; not conjugate: the density of y[i] depends on it through \
          ln_gamma(ceil(6·p) + 1)";

    declines_a_variable_that_picks_an_index: [x: vec![0.5, 1.0, 2.0], y: vec![0.5; 3]] {
        data x: [f64; 3];
        observed y: [f64; 3];
        p ~ Beta(2, 3);
        for i in 0..3 {
            y[i] ~ Normal(x[floor(2.9 * p)], 0.5);
        }
    } => "p slice on the logit scale; not conjugate: the density of y[i] depends on it through \
          x[floor(2.9·p)]";

    declines_a_variable_in_its_own_condition: [y: vec![0.5; 3]] {
        observed y: [f64; 3];
        m ~ Normal(1, 2);
        for i in 0..3 {
            y[i] ~ Normal(if m > 0 { m } else { 3 * m }, 1);
        }
    } => "m slice on the real line; not conjugate: the density of y[i] depends on it through 0 \
          < m";

    declines_a_variable_that_bounds_its_child: [y: vec![0.5; 3]] {
        observed y: [f64; 3];
        t ~ Gamma(3, rate = 2);
        for i in 0..3 {
            y[i] ~ Uniform(0, t);
        }
    } => "t slice on the log scale; not conjugate: the bounds of y[i] cut its range";

    declines_a_variable_that_shifts_both_bounds: [y: 0.5] {
        observed y: f64;
        m ~ Normal(1, 2);
        y ~ Uniform(m - 1, m + 1);
    } => "m slice on the real line; not conjugate: the bounds of y cut its range";

    declines_a_slice_of_a_simplex: [y: vec![0; 3]] {
        observed y: [i64; 3];
        p ~ Dirichlet([1, 2, 3]);
        for i in 0..3 {
            y[i] ~ Categorical(p[0..2]);
        }
    } => "p slice on the logit of each component; not conjugate: the density of y[i] depends \
          on it through ln(Σ_k p[k])";

    declines_a_reweighted_simplex: [x: vec![0.5, 1.0, 2.0], y: vec![0; 3]] {
        data x: [f64; 3];
        observed y: [i64; 3];
        p ~ Dirichlet([1, 2, 3]);
        for i in 0..3 {
            y[i] ~ Categorical(p * x);
        }
    } => "p slice on the logit of each component; not conjugate: the density of y[i] depends \
          on it through ln(Σ_k p[k]·x[k])";

    declines_a_simplex_that_bounds_its_child: [y: 0.1] {
        observed y: f64;
        p ~ Dirichlet([2, 2, 3]);
        y ~ Uniform(0, p[0]);
    } => "p slice on the logit of each component; not conjugate: the bounds of y cut its range";

    is_right_on_a_permuted_simplex: [y: vec![0; 3]] {
        observed y: [i64; 3];
        p ~ Dirichlet([1, 2, 3]);
        for i in 0..3 {
            y[i] ~ Categorical([p[2], p[0], p[1]]);
        }
    } => "p slice on the logit of each component; not conjugate: the density of y[i] depends \
          on it through ln(Σ_k …)";

    is_right_on_one_share_of_a_simplex: [y: vec![false; 3]] {
        observed y: [bool; 3];
        p ~ Dirichlet([1, 2, 3]);
        for i in 0..3 {
            y[i] ~ Bernoulli(p[0]);
        }
    } => "p slice on the logit of each component; not conjugate: the density of y[i] depends \
          on it through ln(1 - p[0])";

    declines_a_rate_with_an_offset: [y: vec![0; 3]] {
        observed y: [i64; 3];
        t ~ Gamma(3, rate = 2);
        for i in 0..3 {
            y[i] ~ Poisson(t + 1);
        }
    } => "t slice on the log scale; not conjugate: the density of y[i] depends on it through \
          ln(t + 1)";

    declines_a_scaled_probability: [y: vec![0; 3]] {
        observed y: [i64; 3];
        p ~ Beta(2, 3);
        for i in 0..3 {
            y[i] ~ Binomial(5, p / 2);
        }
    } => "p slice on the logit scale; not conjugate: the density of y[i] depends on it through \
          ln(1 - p/2)";

    declines_a_gamma_as_an_sd: [y: vec![0.5; 3]] {
        observed y: [f64; 3];
        t ~ Gamma(3, rate = 2);
        for i in 0..3 {
            y[i] ~ Normal(0, t);
        }
    } => "t slice on the log scale; not conjugate: its log conditional has terms in 1/t², t, \
          ln(t), which on (0, ∞) is no Normal, Gamma, InverseGamma or Beta";

    declines_a_square_that_an_index_may_make: [g: vec![1, 0, 1], y: vec![0.5; 3]] {
        data g: [usize; 3];
        observed y: [f64; 3];
        for k in 0..2 {
            m[k] ~ Normal(k, 1);
        }
        for i in 0..3 {
            z[i] ~ Bernoulli(0.4);
            y[i] ~ Normal(m[z[i]] * m[g[i]], 1);
        }
    } => "m[k] slice on the real line; not conjugate: its log conditional has terms in m[k], \
          m[k]², m[k]^3, m[k]^4, which on (-∞, ∞) is no Normal, Gamma, InverseGamma or Beta";

    declines_a_stored_recursion: [y: vec![0.5; 3]] {
        observed y: [f64; 3];
        m ~ Normal(1, 2);
        s[0] = m;
        for t in 1..3 {
            s[t] = 0.5 * s[t - 1] + m;
        }
        for i in 0..3 {
            y[i] ~ Normal(s[i] + m, 2);
        }
    } => "m slice on the real line; not conjugate: it reaches y[i] through a deterministic \
          variable that is stored, as in a recursion";
}

/// The 999 other children are so vague that the posterior is that of the prior and the odd one.
#[test]
fn declines_for_one_child_in_a_thousand() {
    let model = instance! {
        [y: vec![2.0; 1000]]
        observed y: [f64; 1000];
        m ~ Normal(0, 1);
        for i in 0..1000 {
            y[i] ~ Normal(if i == 777 { abs(m) } else { m }, if i == 777 { 1 } else { 1e6 });
        }
    };
    let fit = model.gibbs().draws(500).warmup(100).seed(1).run().unwrap();
    assert_line(
        fit.plan(),
        "m slice on the real line; from sufficient statistics; not conjugate: the density of y[i] depends on it through abs(m)",
    );
    // By symmetry; taking the odd child for linear would give 1.
    assert_mean(&fit.by_name("m").unwrap(), 0.0);
}

/// The density e⁻ʳ of a zero count is conjugate to a normal prior, but only where r is a rate.
#[test]
fn declines_a_normal_rate_of_a_zero_count() {
    let model = instance! { [y: 0]
        observed y: i64;
        r ~ Normal(0, 1);
        y ~ Poisson(r);
    };
    let fit = model.gibbs().seed(1).run().unwrap();
    // The mean of Normal(−1, 1) above 0 is φ(1) / Φ(−1) − 1.
    let density = (-0.5f64).exp() / std::f64::consts::TAU.sqrt();
    let tail = 0.5 * libm::erfc(std::f64::consts::FRAC_1_SQRT_2);
    assert_mean(&fit.by_name("r").unwrap(), density / tail - 1.0);
    assert_line(
        fit.plan(),
        "r slice on the real line; not conjugate: some of its values would put a parameter of y outside",
    );
}

/// With no success, the trials are Poisson(2.5), but only up to the bound of their prior.
#[test]
fn declines_trials_whose_prior_is_truncated_above() {
    let model = instance! { [y: 0]
        observed y: i64;
        n ~ Poisson(5).truncated(..=2);
        y ~ Binomial(n, 0.5);
    };
    let chain = model.gibbs().without(Rule::Enumeration).seed(1);
    let fit = chain.run().unwrap();
    assert_mean(&fit.by_name("n").unwrap(), (2.5 + 6.25) / (3.5 + 3.125));
    assert_line(fit.plan(), "n slice on the integers");
}
