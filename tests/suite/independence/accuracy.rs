//! Tails, modes, and what is drawn only when it is needed.

use mcdsl::build::Spec;
use mcdsl::prelude::*;
use mcdsl::{Marginal, Markov};

use super::y;
use crate::rig::compare::instance;
use crate::rig::tolerance::STANDARD_ERRORS;

#[track_caller]
fn assert_mean<T>(marginal: &Marginal<T>, expected: f64, error: f64) {
    let (mean, error) = (marginal.mean(), marginal.mcse().hypot(error));
    assert!(
        (mean - expected).abs() <= STANDARD_ERRORS * error,
        "{mean} ± {error} is not {expected}"
    );
}

/// No proposal has the tails of a Cauchy, so only the local moves can put this mass there.
#[test]
fn a_tail_that_the_proposal_misses_gets_its_mass() {
    let model = instance! { []
        x ~ Flat();
        factor(-ln(1 + x * x));
    };
    let fit = model.independence().draws(200_000).seed(1).run().unwrap();
    for cut in [1.0f64, 10.0, 100.0] {
        let beyond = fit.by_name("x").unwrap().indicator(|x| x.abs() > cut);
        assert_mean(&beyond, 1.0 - cut.atan() / std::f64::consts::FRAC_PI_2, 0.0);
    }
}

/// They are too many sds apart for a slice to reach across.
fn two_modes() -> Spec {
    instance! { [y: 9.0]
        observed y: f64;
        x ~ Normal(0, 3);
        y ~ Normal(x * x, 0.001);
    }
    .spec()
}

#[test]
fn each_chain_finds_a_mode_of_its_own_and_r_hat_shows_them() {
    let fit = two_modes().independence().chains(12).seed(1).run().unwrap();
    assert!(fit.by_name("x").unwrap().r_hat() > 1.2 && !fit.warnings().is_empty());
}

#[test]
fn chains_stay_in_the_mode_that_init_gave() {
    for start in [-2.0, 2.0] {
        let fit = two_modes()
            .independence()
            .chains(12)
            .init("x", start)
            .run()
            .unwrap();
        assert_eq!(fit.by_name("x").unwrap().prob(|x| x * start > 0.0), 1.0);
    }
}

#[test]
fn what_is_kept_has_its_posterior_whatever_is_not() {
    let model = instance! { [y: y(), x: vec![1, 4]]
        observed y: [f64; 4];
        observed x: [i64; 2];
        s ~ Gamma(6, rate = 8);
        mu ~ Normal(0, 1);
        for j in 0..4 {
            theta[j] ~ Normal(mu, s);
            y[j] ~ Normal(theta[j], 1);
        }
        for i in 0..2 {
            rate[i] ~ Gamma(4, scale = s);
            x[i] ~ Poisson(rate[i]);
        }
        gap = theta[3] - theta[0];
        double = 2 * gap;
        next ~ Poisson(rate[1]);
    }
    .spec();
    let run = |chain: Markov<Spec>| chain.draws(5_000).seed(1).run().unwrap();
    let (whole, derived) = (run(model.independence()), run(model.gibbs()));
    for name in ["mu", "theta[1]", "rate[0]", "gap", "double", "next"] {
        let fit = run(model.independence().keep(["s", name]));
        assert_eq!(
            fit.by_name("s").unwrap().to_f64(),
            whole.by_name("s").unwrap().to_f64()
        );
        let (own, expected) = (fit.by_name(name).unwrap(), derived.by_name(name).unwrap());
        assert!(own.ess() > 5_000.0, "`{name}` is stale");
        assert_mean(&own, expected.mean(), expected.mcse());
    }
    let threads = [1, 3].map(|count| {
        run(model.independence().threads(count))
            .by_name("next")
            .unwrap()
            .to_f64()
    });
    assert_eq!(threads[0], threads[1]);
    assert!(whole.acceptance_rate("s").unwrap() > 0.8);
    let [bridged, other] = [whole, derived].map(|fit| fit.log_evidence().unwrap());
    assert!((bridged.value - other.value).abs() < STANDARD_ERRORS * bridged.se.hypot(other.se));
}

/// Slice steps try gaps of e¹⁰⁰ between the means. The block must be as accurate afterwards as before.
#[test]
fn an_extreme_trial_point_leaves_no_trace_in_the_block() {
    let model = instance! { [x: vec![vec![1.0, 0.0, -0.7], vec![1.0, -0.3, 1.0], vec![1.0, 0.7, 0.7]], y: vec![1.2, -0.8, 0.4]]
        data x: [[f64; 3]; n];
        observed y: [f64; n];
        v ~ Gamma(2, rate = 4);
        m ~ Ordered(Normal(0, var = v), 3);
        s ~ Wishart(6, rate = [[5.0, 2.0, 0.0], [2.0, 6.0, -1.5], [0.0, -1.5, 4.0]]);
        b ~ MvNormal(m, cov = s);
        for i in 0..n { y[i] ~ Normal(dot(x[i], b), 0.7); }
    };
    let weighted = model.likelihood_weighting().draws(40_000).run().unwrap();
    let fit = model
        .independence()
        .chains(6)
        .warmup(200)
        .draws(400)
        .run()
        .unwrap();
    for name in ["v", "m[2]", "b[0]"] {
        let [found, known] = [&fit, &weighted].map(|own| own.by_name(name).unwrap());
        assert!(found.ess() > 100.0);
        assert!(
            (found.mean() - known.mean()).abs()
                < STANDARD_ERRORS * found.mcse().hypot(known.mcse()),
            "{name}"
        );
    }
}
