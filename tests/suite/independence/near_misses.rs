//! What must not be integrated out, and what has no proposal.

use mcdsl::ErrorKind;
use mcdsl::prelude::*;

use super::{assert_lines, assert_posterior, y};
use crate::rig::compare::{cases, instance};

cases! {
    assert_posterior;

    a_layer_whose_children_read_another_latent: [x: vec![0, 3, 5]] {
        observed x: [i64; 3];
        a ~ Gamma(6, rate = 2);
        c ~ Gamma(6, rate = 6);
        for i in 0..3 {
            theta[i] ~ Gamma(a, rate = 2);
            x[i] ~ Poisson(theta[i] * c);
        }
    } => "a, c, theta[i] metropolis";

    a_layer_of_precisions_in_a_block: [y: y()] {
        observed y: [f64; 4];
        b ~ Gamma(8, rate = 2);
        for j in 0..2 { m[j] ~ Normal(0, 1); }
        for i in 0..4 {
            tau[i] ~ Gamma(5, rate = b);
            y[i] ~ Normal(m[0] + m[1] * i, precision = tau[i]);
        }
    } => "b, tau[i] metropolis & m[j] collapsed";

    a_block_that_indicators_pick_from: [y: y()] {
        observed y: [f64; 4];
        a ~ Normal(0, 1);
        b ~ Normal(1, 0.5);
        for i in 0..4 {
            z[i] ~ Bernoulli(0.5);
            y[i] ~ Normal(a + b * z[i], 1);
        }
    } => "a, b metropolis & z[i] collapsed";

    a_block_under_a_constraint: [y: y()] {
        observed y: [f64; 4];
        s ~ Gamma(6, rate = 6);
        for j in 0..2 { m[j] ~ Normal(0, 1); }
        require(m[0] < m[1]);
        for i in 0..4 { y[i] ~ Normal(m[0] + m[1] * i, s); }
    } => "s, m[j] metropolis";
}

#[track_caller]
fn assert_refused(model: &impl Model, reason: &str) {
    let error = model.independence().plan().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Unavailable);
    assert!(error.to_string().contains(reason), "{error}");
    assert_lines(
        &model.sample().plan().unwrap(),
        &format!("A fitted proposal was not tried, as {reason}"),
    );
}

cases! {
    assert_refused;

    too_many: [] {
        for i in 0..65 { x[i] ~ Gamma(2, rate = 1); factor(-sqrt(x[i])); }
    } => "65 elements cannot be integrated out";

    none: [y: 1.0] {
        observed y: f64;
        a ~ Normal(0, 1);
        b ~ Normal(0, 1);
        y ~ Normal(a + b, 1);
    } => "no continuous latent is left";

    an_angle: [y: 1.0] {
        observed y: f64;
        a ~ VonMises(3, 1);
        y ~ Normal(cos(a), 1);
    } => "an angle has no place";

    an_unbounded_count: [y: 1.0] {
        observed y: f64;
        s ~ Gamma(2, rate = 1);
        k ~ Poisson(3);
        y ~ Normal(k, s);
    } => "`k` cannot be summed out";

    a_spike_and_a_slab: [y: 1.0] {
        observed y: f64;
        on ~ Bernoulli(0.5);
        b ~ Normal(0, if on { 1 } else { 0.001 });
        y ~ Normal(b, 1);
    } => "`on` chooses between priors";
}

#[test]
fn it_yields_to_tempering_and_to_kernels_of_your_own() {
    let model = instance! { [y: 1.0]
        observed y: f64;
        s ~ Gamma(2, rate = 1);
        y ~ Cauchy(0, s);
    }
    .spec();
    let chains = [
        model.independence().tempered(3),
        model.independence().update("s", Kernel::slice()),
    ];
    for (chain, reason) in chains.into_iter().zip(["tempered", "kernels of your own"]) {
        assert!(chain.plan().unwrap_err().to_string().contains(reason));
    }
}

#[test]
fn sample_turns_down_a_proposal_that_cannot_follow_a_curve() {
    let model = instance! { [y: 0.0]
        observed y: f64;
        a ~ Normal(0, 1);
        b ~ Normal(0, 5);
        y ~ Normal(sinh(b) - 3 * a * a, 0.05);
    };
    let plan = model.sample().plan().unwrap();
    assert_lines(&plan, "A fitted proposal was too poor");
    assert!(!plan.to_string().starts_with("Independence"), "{plan}");
}

/// Both have about a hundredth of their mass where weights are so large that a default run would seldom come. Its
/// diagnostics would be clean.
#[test]
fn sample_turns_down_a_proposal_that_misses_a_thin_tail() {
    let sparse = instance! { [y: vec![0, 1, 6, 2]]
        observed y: [i64; 4];
        mu ~ Normal(0, 10);
        tau ~ Gamma(0.001, rate = 0.001);
        for i in 0..4 {
            u[i] ~ Normal(mu, precision = tau);
            y[i] ~ Binomial([40, 25, 60, 30][i], logit = u[i]);
        }
    };
    let plateau = instance! { []
        x ~ Uniform(-1_000, 1_000);
        factor(ln(exp(-0.5 * x * x) + 1e-5));
    };
    for (model, seed) in [sparse.spec(), plateau.spec()]
        .iter()
        .flat_map(|own| (0..8).map(move |seed| (own, seed)))
    {
        assert_lines(
            &model.sample().seed(seed).plan().unwrap(),
            "A fitted proposal was too poor",
        );
    }
}

#[test]
fn a_dispersion_makes_no_hierarchy() {
    let model = instance! { [y: vec![1, 0, 4, 9]]
        observed y: [i64; 4];
        a ~ Normal(0, 2);
        b ~ Normal(0, 2);
        d ~ Gamma(4, rate = 2);
        for i in 0..4 { y[i] ~ NegativeBinomial(mean = exp(a + b * i), dispersion = d); }
    };
    assert_lines(&model.independence().plan().unwrap(), "a, b, d metropolis");
}
