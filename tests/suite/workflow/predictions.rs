//! Posterior predictive draws, against their distributions on paper.

use mcdsl::Labelled;
use mcdsl::prelude::*;

use super::{Groups, assert_mean, assert_normal, assert_refused, towns};
use crate::rig::compare::instance;

#[test]
fn replicates_have_the_predictive_distribution_under_every_strategy() {
    let model = towns(["Oslo", "Bergen"]);
    let (mean, variance) = model.posterior(1, None);
    let weighted = model.likelihood_weighting().draws(200_000).seed(1).run();
    let fits = [
        model.sample().seed(1).run(),
        model.exact().draws(10_000).run(),
        model.smc().draws(4_000).run(),
        model.laplace().run(),
        weighted,
    ];
    for fit in fits {
        let predicted = fit.unwrap().predict().seed(2).run().unwrap();
        assert_normal(predicted.get(Groups::y.at(3)), mean, variance + 1.0);
    }
}

#[test]
fn predictions_have_the_same_bits_on_any_threads() {
    let fit = towns(["a", "b"]).gibbs().draws(300).run().unwrap();
    let draws = |seed, threads| {
        fit.predict()
            .seed(seed)
            .threads(threads)
            .run()
            .unwrap()
            .get(Groups::y.at(0))
            .to_f64()
    };
    assert_eq!(draws(1, 1), draws(1, 3));
    assert_ne!(draws(1, 1), draws(2, 1));
}

#[test]
fn new_rows_reuse_old_groups_and_draw_new_ones() {
    let old = towns(["Oslo", "Bergen"]);
    let (fit, (mean, variance)) = (old.sample().seed(1).run().unwrap(), old.posterior(1, None));
    let new = |labels| {
        Labelled::new(Groups {
            count: 3,
            town: vec![1, 2],
            y: vec![0.0; 2],
        })
        .with_labels("town", labels)
        .unwrap()
    };
    let builder = fit.predict().on(&new(["Oslo", "Bergen", "Bodø"]));
    let predicted = builder
        .clone()
        .keep((Groups::y, Groups::doubled))
        .run()
        .unwrap();
    assert_normal(predicted.get(Groups::y.at(0)), mean, variance + 1.0);
    assert_normal(predicted.get(Groups::y.at(1)), 0.0, 5.0);
    assert_normal(
        predicted.by_name("doubled[Bergen]").unwrap(),
        2.0 * mean,
        4.0 * variance,
    );
    assert!(
        predicted
            .plan()
            .to_string()
            .contains("2 taken from the fit, and 1 drawn afresh")
    );
    assert_normal(
        builder
            .redraw(Groups::a)
            .run()
            .unwrap()
            .get(Groups::y.at(0)),
        0.0,
        5.0,
    );

    assert_refused(
        fit.predict().on(&new(["Bergen", "Bodø", "Oslo"])).run(),
        "index 0 of `town` is `Oslo` in the fit & `Bergen`",
    );
    assert_refused(
        old.gibbs()
            .keep(Groups::doubled)
            .run()
            .unwrap()
            .predict()
            .run(),
        "were not kept & add `a`",
    );
    assert_refused(fit.predict().redraw(Groups::doubled).run(), "whole random");
    assert_refused(predicted.loo(), "these are predictions");
}

model! {
    struct Walk {
        observed y: [Option<f64>; n];
        x[0] ~ Normal(0, 1);
        for t in 1..n { x[t] ~ Normal(x[t - 1], 1); }
        for t in 0..n { y[t] ~ Normal(x[t], 1); }
    }
}

#[test]
fn a_latent_for_each_row_must_be_said_to_continue() {
    let fit = Walk { y: vec![Some(3.0)] }.gibbs().seed(1).run().unwrap();
    let ahead = fit.predict().on(&Walk {
        y: vec![Some(3.0), None, None],
    });
    assert_refused(
        ahead.run(),
        "`x` has an element for each row of `y` & redraw & reuse",
    );
    assert_normal(
        ahead
            .clone()
            .reuse(Walk::x)
            .run()
            .unwrap()
            .get(Walk::y.at(2)),
        1.5,
        0.5 + 2.0 + 1.0,
    );
    assert_normal(
        ahead.redraw(Walk::x).run().unwrap().get(Walk::y.at(2)),
        0.0,
        4.0,
    );
}

model! {
    struct Autoregression {
        observed y: [Option<f64>; n];
        drift ~ Normal(0, 1);
        y[0] ~ Normal(0, 1);
        for t in 1..n { y[t] ~ Normal(y[t - 1] + drift, 1); }
    }
}

#[test]
fn an_autoregression_reads_real_values_and_passes_on_drawn_ones() {
    let fit = Autoregression {
        y: vec![Some(5.0), Some(9.0)],
    }
    .gibbs()
    .seed(1)
    .run()
    .unwrap();
    assert_normal(
        fit.predict().run().unwrap().get(Autoregression::y.at(1)),
        7.0,
        1.5,
    );
    let ahead = fit
        .predict()
        .on(&Autoregression {
            y: vec![Some(9.0), None, None],
        })
        .run()
        .unwrap();
    assert_normal(ahead.get(Autoregression::y.at(2)), 13.0, 4.0 * 0.5 + 2.0);
}

#[test]
fn a_latent_with_hidden_ones_behind_it_is_taken_from_the_fit() {
    let model = instance! { [y: 4.0]
        observed y: f64;
        on ~ Bernoulli(0.5);
        if on { b ~ Normal(0, 3); } else { b = 0.0; }
        c ~ ZeroInflated(Gamma(2, rate = 1), zero = 0.3);
        y ~ Normal(b + c, 0.5);
    };
    let fit = model.gibbs().seed(1).draws(500).run().unwrap();
    let ([b, c], found) = (
        ["b", "c"].map(|name| fit.by_name(name).unwrap().to_f64()),
        fit.log_likelihood().unwrap().at(0),
    );
    for draw in 0..found.len() {
        let expected =
            -2.0 * (4.0 - b[draw] - c[draw]).powi(2) - (0.5 * std::f64::consts::TAU.sqrt()).ln();
        assert!((found[draw] - expected).abs() < 1e-9);
    }
    assert_mean(
        &fit.predict()
            .redraw(("on", "c"))
            .run()
            .unwrap()
            .by_name("y")
            .unwrap(),
        1.4,
    );
}

#[test]
fn what_a_require_ties_is_not_drawn_without_it() {
    let model = instance! { [y: 1.0]
        observed y: f64;
        a ~ Normal(0, 1);
        b = 2 * a;
        require(b > 0);
        y ~ Normal(a, 1);
    };
    let fit = model.gibbs().draws(100).run().unwrap();
    assert!(fit.predict().run().is_ok());
    assert_refused(fit.predict().redraw("a").run(), "this `require` reads `a`");
}
