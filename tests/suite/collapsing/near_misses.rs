//! Models that look collapsible, where the rule must decline in whole or in part.

use mcdsl::prelude::*;

use crate::rig::compare::{assert_agree, assert_line, cases, instance};

/// Asserts that the plan has the words before " but not " and lacks those after, and that whatever is
/// still collapsed leaves the answer alone.
#[track_caller]
fn assert_declined(model: &impl Model, words: &str) {
    let (plan, (has, lacks)) = (
        model.gibbs().plan().unwrap().to_string(),
        words.split_once(" but not ").unwrap(),
    );
    assert!(plan.contains(has) && !plan.contains(lacks), "{plan}");
    if plan.contains("integrated out") {
        let spec = model.spec();
        let chain = spec.gibbs().chains(2);
        assert_agree(&spec, chain.clone(), chain.without(Rule::Collapsing));
    }
}

cases! {
    assert_declined;

    a_truncated_layer: [x: vec![1, 3]] {
        observed x: [i64; 2];
        b ~ Gamma(2, rate = 2);
        for i in 0..2 {
            theta[i] ~ Gamma(2, rate = b).truncated(..3);
            x[i] ~ Poisson(theta[i]);
        }
    } => "not collapsed: theta[i] is truncated but not integrated out";

    a_layer_that_is_not_conjugate: [x: vec![1, 3]] {
        observed x: [i64; 2];
        b ~ Gamma(2, rate = 2);
        for i in 0..2 {
            theta[i] ~ Gamma(2, rate = b);
            x[i] ~ Poisson(theta[i] + 1);
        }
    } => "not conjugate but not integrated out";

    a_hyperparameter_that_the_children_read: [x: vec![1, 3, 8]] {
        observed x: [i64; 3];
        a ~ Gamma(4, rate = 2);
        b ~ Gamma(4, rate = 2);
        for i in 0..3 {
            theta[i] ~ Gamma(a, rate = b);
            x[i] ~ Poisson(a * theta[i]);
        }
    } => "not collapsed: the children of theta[i] read it too but not a, b";

    elements_that_multiply_each_other: [x: vec![1, 3]] {
        observed x: [i64; 2];
        b ~ Gamma(2, rate = 2);
        for i in 0..3 { theta[i] ~ Gamma(2, rate = b); }
        for i in 0..2 { x[i] ~ Poisson(theta[i] * theta[i + 1]); }
    } => "theta[i] has elements that depend on each other but not integrated out";

    layers_that_multiply_each_other: [x: vec![vec![1, 3], vec![0, 6]]] {
        observed x: [[i64; 2]; 2];
        a ~ Gamma(4, rate = 2);
        for i in 0..2 { u[i] ~ Gamma(a, rate = 2); }
        for j in 0..2 { v[j] ~ Gamma(a, rate = 1); }
        for i in 0..2 { for j in 0..2 { x[i][j] ~ Poisson(u[i] * v[j]); } }
    } => "with v[j] integrated out but not u[i], v[j]";

    the_weights_of_an_ordinary_mixture: [y: vec![0.1, 2.0, 1.7]] {
        observed y: [f64; 3];
        share ~ Dirichlet([1, 1]);
        for i in 0..3 {
            z[i] ~ Categorical(share);
            y[i] ~ Normal(2 * z[i], 1);
        }
    } => "not collapsed: integrating out share alone would gain little but not integrated out";

    weights_that_many_rows_pin_down: [y: vec![vec![0.5; 200]; 2]] {
        observed y: [[f64; 200]; 2];
        for g in 0..2 {
            share[g] ~ Dirichlet([1, 1]);
            for i in 0..200 {
                z[g][i] ~ Categorical(share[g]);
                y[g][i] ~ Normal(2 * z[g][i], 1);
            }
        }
    } => "with 100 counts or more in a mean cell but not integrated out";

    latent_classes_with_many_rows_and_items: [y: vec![vec![true; 4]; 400]] {
        observed y: [[bool; 4]; 400];
        for k in 0..2 { for j in 0..4 { p[k][j] ~ Beta(1, 1); } }
        for i in 0..400 {
            z[i] ~ Bernoulli(0.5);
            for j in 0..4 { y[i][j] ~ Bernoulli(p[z[i]][j]); }
        }
    } => "with 100 counts or more in a mean cell but not integrated out";

    a_row_that_reads_two_assignments: [y: vec![true, false]] {
        observed y: [bool; 2];
        for k in 0..3 { p[k] ~ Beta(1, 1); }
        for i in 0..4 { z[i] ~ DiscreteUniform(0, 1); }
        for i in 0..2 { y[i] ~ Bernoulli(p[z[2 * i] + z[2 * i + 1]]); }
    } => "some density reads several of its elements but not integrated out";

    a_cell_that_two_latents_choose: [w: vec![0, 1, 1]] {
        observed w: [usize; 3];
        for a in 0..2 { theta[a] ~ Dirichlet([1, 2]); }
        for k in 0..2 { phi[k] ~ Dirichlet([2, 0.5]); }
        for i in 0..3 {
            author[i] ~ Categorical([1, 3]);
            z[i] ~ Categorical(theta[author[i]]);
            w[i] ~ Categorical(phi[z[i]]);
        }
    } => "theta[a] has counts that depend on another latent too but not theta[a], phi[k]";

    a_simplex_that_is_also_read_as_a_number: [w: vec![0, 1, 1], y: 0.9] {
        observed w: [usize; 3];
        observed y: f64;
        for d in 0..2 { theta[d] ~ Dirichlet([1, 2]); }
        for k in 0..2 { phi[k] ~ Dirichlet([2, 0.5]); }
        for i in 0..3 {
            z[i] ~ Categorical(theta[i % 2]);
            w[i] ~ Categorical(phi[z[i]]);
        }
        y ~ Normal(theta[0][0], 0.3);
    } => "with phi[k] integrated out but not theta[d], phi[k]";

    a_fractional_count: [] {
        for k in 0..2 { p[k] ~ Beta(1, 1); }
        for i in 0..2 {
            z[i] ~ Bernoulli(0.5);
            factor(0.5 * ln(p[z[i]]));
        }
    } => "its counts are not all natural numbers but not integrated out";
}

/// A stored path must be computed again whenever what feeds it moves.
#[test]
fn what_feeds_a_recursion_is_not_collapsed() {
    let hyperparameter = instance! { [x: vec![1, 3], y: vec![1.5, 2.5, 3.5]]
        observed x: [i64; 2];
        observed y: [f64; 3];
        b ~ Gamma(2, rate = 2);
        for i in 0..2 {
            theta[i] ~ Gamma(2, rate = b);
            x[i] ~ Poisson(theta[i]);
        }
        path[0] = b;
        for t in 1..3 { path[t] = 0.8 * path[t - 1] + b; }
        for t in 0..3 { y[t] ~ Normal(path[t], 1); }
    };
    let layer = instance! { [x: vec![1, 3], y: vec![3.5, 4.5]]
        observed x: [i64; 2];
        observed y: [f64; 2];
        b ~ Gamma(2, rate = 2);
        for i in 0..2 {
            theta[i] ~ Gamma(2, rate = b);
            x[i] ~ Poisson(theta[i]);
        }
        path[0] = theta[0];
        for t in 1..2 { path[t] = 0.8 * path[t - 1] + theta[t]; }
        for t in 0..2 { y[t] ~ Normal(path[t], 1); }
    };
    for spec in [hyperparameter.spec(), layer.spec()] {
        let chain = spec.gibbs().chains(2);
        assert_agree(
            &spec,
            chain.clone(),
            chain.clone().without(Rule::Collapsing),
        );
        let plan = chain.plan().unwrap().to_string();
        assert!(!plan.contains("integrated out"), "{plan}");
    }
}

#[test]
fn an_improper_posterior_is_an_error() {
    let model = instance!([y: vec![true; 3]]
        observed y: [bool; 3];
        for k in 0..2 {
            p[k] ~ Beta(0.5, 1);
            factor(-ln(p[k]));
        }
        for i in 0..3 {
            z[i] ~ Bernoulli(0.5);
            y[i] ~ Bernoulli(p[z[i]]);
        }
    );
    assert_line(&model.gibbs().plan().unwrap(), "z[i] collapsed");
    let error = model.gibbs().seed(1).run().err().unwrap().to_string();
    assert!(error.contains("the full conditional of `z[0]`"), "{error}");
}
