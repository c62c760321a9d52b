//! Pointwise log likelihood, LOO, WAIC and intervals, against answers on paper.

use std::f64::consts::TAU;

use mcdsl::WarningKind;
use mcdsl::prelude::*;

use super::{Groups, assert_refused, towns};
use crate::rig::compare::instance;
use crate::rig::tolerance::STANDARD_ERRORS;

fn ln_normal(x: f64, mean: f64, variance: f64) -> f64 {
    -0.5 * ((x - mean).powi(2) / variance + (TAU * variance).ln())
}

/// The sd of some values, over the root of an ESS.
fn error(values: impl Iterator<Item = f64>, weights: &[f64], ess: f64) -> f64 {
    let moments = values.zip(weights).fold([0.0; 2], |sums, (x, w)| {
        [sums[0] + w * x, sums[1] + w * x * x]
    });
    ((moments[1] - moments[0].powi(2)) / ess).sqrt()
}

#[test]
fn loo_and_waic_match_their_closed_forms_with_and_without_weights() {
    let model = towns(["a", "b"]);
    for fit in [
        model.exact().draws(20_000).seed(1).run().unwrap(),
        model.laplace().draws(20_000).seed(1).run().unwrap(),
    ] {
        let (loo, waic, all) = (
            fit.loo().unwrap(),
            fit.waic().unwrap(),
            fit.log_likelihood().unwrap(),
        );
        let (weights, ess) = (
            fit.weights()
                .map_or(vec![1.0 / 20_000.0; 20_000], Vec::from),
            fit.weights_ess().unwrap_or(20_000.0),
        );
        for (i, &y) in model.y.iter().enumerate() {
            let ((mean, variance), values) = (model.posterior(i % 2, Some(i)), all.at(i));
            let exact = ln_normal(y, mean, variance + 1.0);
            // The estimate is minus the log of the mean of 1 / L.
            let se = error(values.iter().map(|x| (exact - x).exp()), &weights, ess);
            assert!(
                (loo.pointwise()[i] - exact).abs() < STANDARD_ERRORS * se,
                "{i}: {loo} and {exact}"
            );

            let (mean, variance) = model.posterior(i % 2, None);
            let (fitted, centre) = (
                ln_normal(y, mean, variance + 1.0),
                ln_normal(y, mean, 1.0) - variance / 2.0,
            );
            let exact = fitted - variance * ((y - mean).powi(2) + variance / 2.0);
            let se = error(
                values
                    .iter()
                    .map(|x| (x - fitted).exp() - (x - centre).powi(2)),
                &weights,
                ess,
            );
            assert!(
                (waic.pointwise()[i] - exact).abs() < STANDARD_ERRORS * se,
                "{i}: {waic} and {exact}"
            );
        }
        assert!(
            loo.warnings().is_empty() && loo.pareto_k().len() == 12,
            "{loo}"
        );
    }
}

#[test]
fn an_influential_observation_is_named() {
    let model = Groups {
        count: 2,
        town: vec![0, 0, 0, 0, 0, 0, 1],
        y: vec![0.1, -0.2, 0.3, 0.0, 0.2, -0.1, 15.0],
    };
    let fit = model.gibbs().seed(1).run().unwrap();
    for (elpd, kind) in [
        (fit.loo(), WarningKind::InfluentialObservations),
        (fit.waic(), WarningKind::UnstableWaic),
    ] {
        let warnings = elpd.unwrap().warnings();
        assert_eq!(
            (warnings[0].kind(), warnings[0].elements()),
            (kind, &["y[6]".to_string()][..])
        );
    }
    assert_refused(model.ancestral().run().unwrap().loo(), "of the prior");
    assert_refused(
        model.gibbs().draws(5).run().unwrap().loo(),
        "at least 100 draws",
    );
}

/// The limit is 1 − 1 / log₁₀(draws), and at most 0.7.
#[test]
fn a_hundred_draws_bear_a_pareto_k_of_only_one_half() {
    let model = Groups {
        count: 40,
        town: (0..40).collect(),
        y: vec![0.0; 40],
    };
    let loo = model
        .exact()
        .draws(100)
        .seed(1)
        .run()
        .unwrap()
        .loo()
        .unwrap();
    let above = |limit| loo.pareto_k().iter().filter(|&&k| k > limit).count();
    assert!(above(0.5) > above(0.7));
    assert_eq!(loo.warnings()[0].elements().len(), above(0.5));
}

/// Each model knows one of two effects of about the same size, so they err on different rows.
#[test]
fn a_large_difference_within_two_standard_errors_is_no_verdict() {
    let bit = |i: usize, place: usize| i >> place & 1;
    let value = |i| {
        [3.0, 3.3, 2.0]
            .iter()
            .zip(0..)
            .map(move |(effect, place)| effect * (bit(i, place) as f64 - 0.5))
    };
    let loo = |place| {
        let model = Groups {
            count: 2,
            town: (0..40).map(|i| bit(i, place)).collect(),
            y: (0..40).map(|i| value(i).sum()).collect(),
        };
        model.exact().seed(1).run().unwrap().loo().unwrap()
    };
    let table = Comparison::of([("first", loo(0)), ("second", loo(1))]).unwrap();
    let worse = &table.models()[1];
    assert!(
        (4.0..2.0 * worse.difference_se).contains(&-worse.difference),
        "{table}"
    );
    assert!(table.to_string().contains("do not tell"), "{table}");
}

#[test]
fn an_observation_is_what_one_statement_draws_less_its_gaps() {
    let model = instance! { [v: vec![vec![Some(1.0), Some(2.0)], vec![None, None], vec![None, Some(0.5)]], c: 1.0]
        observed v: [[Option<f64>; 2]; 3];
        observed c: f64;
        mu ~ Normal(0, 1);
        for i in 0..3 { v[i] ~ MvNormal([mu, mu], cov = [[1.0, 0.5], [0.5, 2.0]]); }
        c ~ Exponential(rate = exp(mu)).censored(..1.0);
    };
    let fit = model.gibbs().draws(50).run().unwrap();
    let all = fit.log_likelihood().unwrap();
    assert_eq!(all.observations(), ["v[0]", "v[2]", "c"]);
    for (draw, mu) in fit.by_name("mu").unwrap().to_f64().into_iter().enumerate() {
        let whole = ln_normal(1.0, mu, 1.0) + ln_normal(2.0, mu + 0.5 * (1.0 - mu), 1.75);
        for (place, expected) in [whole, ln_normal(0.5, mu, 2.0), -mu.exp()]
            .into_iter()
            .enumerate()
        {
            assert!((all.at(place)[draw] - expected).abs() < 1e-10);
        }
    }
    assert_eq!(
        fit.pointwise("c").log_likelihood().unwrap().at(0),
        all.at(2)
    );
    assert_refused(fit.pointwise("mu").loo(), "`mu` is not observed");
}

#[test]
fn a_comparison_ranks_models_of_the_same_data_and_refuses_others() {
    let y: Vec<f64> = (0..40)
        .map(|i| f64::from(i % 2 * 3) + f64::from(i * i).sin())
        .collect();
    let fit = |count: usize, y: &[f64]| {
        Groups {
            count,
            town: (0..y.len()).map(|i| i % count).collect(),
            y: y.into(),
        }
        .exact()
        .run()
        .unwrap()
    };
    let [one, two, four] = [1, 2, 4].map(|count| fit(count, &y).loo().unwrap());
    let table = Comparison::of([("one", one.clone()), ("two", two.clone())]).unwrap();
    let [best, worst] = table.models() else {
        panic!("there are two")
    };
    let gaps: Vec<_> = one
        .pointwise()
        .iter()
        .zip(two.pointwise())
        .map(|(a, b)| a - b)
        .collect();
    let squares: f64 = gaps
        .iter()
        .map(|gap| (gap - worst.difference / 40.0).powi(2))
        .sum();
    assert_eq!(
        (&*best.name, best.difference, best.difference_se),
        ("two", 0.0, 0.0)
    );
    assert!(
        (worst.difference - one.value() + two.value()).abs() < 1e-9
            && (worst.difference_se - (squares * 40.0 / 39.0).sqrt()).abs() < 1e-9
    );
    assert!(table.to_string().contains("`two` predicts best"), "{table}");
    assert!(
        Comparison::of([("two", two.clone()), ("four", four)])
            .unwrap()
            .to_string()
            .contains("do not tell")
    );

    let against = |other| Comparison::of([("a", two.clone()), ("b", other)]);
    assert_refused(against(fit(2, &y).waic().unwrap()), "PSIS-LOO & WAIC");
    assert_refused(
        against(fit(2, &y[1..]).loo().unwrap()),
        "40 observations & 39",
    );
    assert_refused(
        against(
            fit(2, &Vec::from_iter(y.iter().rev().copied()))
                .loo()
                .unwrap(),
        ),
        "same order",
    );
}

#[test]
fn the_shortest_interval_of_an_exponential_starts_at_zero() {
    let model = instance! { [y: 0]
        observed y: i64;
        rate ~ Exponential(rate = 1);
        y ~ Poisson(rate);
    };
    let upper = -(0.1f64.ln()) / 2.0;
    let (lo, hi) = model
        .exact()
        .run()
        .unwrap()
        .by_name("rate")
        .unwrap()
        .hdi(0.9);
    assert!(lo == 0.0 && (hi - upper).abs() < 1e-9, "{lo} {hi}");
    for fit in [
        model.gibbs().seed(1).run().unwrap(),
        model.likelihood_weighting().seed(1).run().unwrap(),
    ] {
        let rate = fit.by_name("rate").unwrap();
        // The error of a quantile is that of its probability, over the density there.
        let ((lo, hi), se) = (rate.hdi(0.9), rate.indicator(|x| x < upper).mcse() / 0.2);
        assert!(
            lo < 0.002 && (hi - upper).abs() < STANDARD_ERRORS * se,
            "{lo} {hi}"
        );
        let row = fit
            .summary()
            .with_histograms()
            .to_string()
            .lines()
            .nth(2)
            .unwrap()
            .to_string();
        assert!(row.contains("  █") && row.ends_with("▁▁▁"), "{row}");
    }
}

#[test]
fn draws_whose_weights_underflow_still_count_when_their_observation_is_left_out() {
    let model = instance! { [sd: vec![0.02, 2.0], y: vec![0.5, 0.0]]
        data sd: [f64; 2];
        observed y: [f64; 2];
        mu ~ Normal(0, 2);
        for i in 0..2 { y[i] ~ Normal(mu, sd[i]); }
    };
    let fit = model
        .likelihood_weighting()
        .draws(100_000)
        .seed(1)
        .run()
        .unwrap();
    // The error is all but that of the evidence of both observations.
    let (found, se) = (
        fit.loo().unwrap().pointwise()[0],
        fit.log_evidence().unwrap().se,
    );
    assert!(
        (found - ln_normal(0.5, 0.0, 2.0004)).abs() < STANDARD_ERRORS * se,
        "{found}"
    );
}

#[test]
fn an_observation_that_decides_its_own_label_or_a_bound_is_warned_of() {
    let warns = |spec: mcdsl::build::Spec| {
        let warnings = spec
            .gibbs()
            .draws(100)
            .run()
            .unwrap()
            .loo()
            .unwrap()
            .warnings();
        warnings
            .iter()
            .any(|own| own.kind() == WarningKind::SelfInformed)
    };
    let labelled = |group| {
        instance! { [group, y: vec![-5.0, -5.0, 5.0, 5.0]]
            data group: [usize; 4];
            observed y: [f64; 4];
            for i in 0..4 {
                z[i] ~ Bernoulli(0.5);
                y[i] ~ Normal(10 * z[group[i]] - 5, 1);
            }
        }
        .spec()
    };
    assert!(warns(labelled(vec![0, 1, 2, 3])) && !warns(labelled(vec![0, 0, 1, 1])));
    assert!(warns(
        instance!([y: 1.0] observed y: f64; top ~ Gamma(2, rate = 1); y ~ Uniform(0, top);).spec()
    ));
}
