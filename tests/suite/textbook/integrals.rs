//! Integrals, counts and rare events, on plain closures.

use std::f64::consts::{FRAC_2_PI, PI, TAU};

use mcdsl::build::Dist;
use mcdsl::custom::Random;
use mcdsl::monte_carlo::{Estimate, estimate, importance, sequential};
use mcdsl::prelude::*;
use mcdsl::{LogEvidence, WarningKind};

use crate::rig::compare::instance;
use crate::rig::tolerance::{STANDARD_ERRORS, assert_mean};

#[track_caller]
fn assert_estimate(found: Estimate, exact: f64) {
    assert!(
        (found.value - exact).abs() <= STANDARD_ERRORS * found.se,
        "{found} is not {exact}"
    );
}

#[track_caller]
fn assert_total(found: LogEvidence, exact: f64) {
    let near = (found.value - exact.ln()).abs() <= STANDARD_ERRORS * found.se;
    assert!(near && found.se < 0.05, "{found} is not {}", exact.ln());
}

#[test]
fn a_needle_crosses_a_line() {
    let crosses = |random: &mut Random<'_>| random.uniform() < (PI * random.uniform()).sin();
    let found = estimate(crosses).until_se(0.002).seed(1).run().unwrap();
    assert_estimate(found, FRAC_2_PI);
    // It stops within a tenth of the p (1 − p) / se² draws that it needs.
    assert!(found.se <= 0.002 && found.draws < 66_000);
}

#[test]
fn an_interval_settles_the_bets_on_sixes() {
    for (faces, throws, exact) in [(6, 4, 0.517_747), (36, 24, 0.491_404), (36, 25, 0.505_532)] {
        let wins = estimate(|random| (0..throws).any(|_| random.below(faces) == 0));
        let found = wins.until_se(0.0007).seed(1).run().unwrap();
        assert_estimate(found, exact);
        let (low, high) = found.interval(0.99);
        assert!(((high - low) / found.se - 2.0 * 2.575_829).abs() < 1e-5);
        assert_eq!([low > 0.5, high > 0.5], [exact > 0.5; 2]);
    }
}

fn log_normal(x: f64, sd: f64) -> f64 {
    -0.5 * (x / sd).powi(2) - (sd * TAU.sqrt()).ln()
}

#[test]
fn importance_sampling_integrates_a_polynomial() {
    let target = |&x: &f64| {
        if 0.0 < x && x < 1.0 {
            (x * (1.0 - x).powi(2)).ln()
        } else {
            f64::NEG_INFINITY
        }
    };
    let draws = importance(
        |random| 0.4 + 0.3 * random.normal(),
        |x| log_normal(x - 0.4, 0.3),
        target,
    );
    let draws = draws.seed(1).run().unwrap();
    assert_mean(&draws.marginal(|&x| x), 0.4);
    assert_total(draws.log_evidence(), 1.0 / 12.0);
    assert!(draws.warnings().is_empty());
}

#[test]
fn the_narrowest_proposal_for_a_disc_is_the_worst() {
    let ess = [0.1, 1.0 / 3.0, 2.0].map(|share: f64| {
        let sd = (share / PI).sqrt();
        let disc = importance(
            |random| [sd * random.normal(), sd * random.normal()],
            |[x, y]| log_normal(*x, sd) + log_normal(*y, sd),
            |[x, y]| f64::from(x * x + y * y < 1.0 / PI).ln(),
        );
        let draws = disc.draws(50_000).seed(1).run().unwrap();
        assert_total(draws.log_evidence(), 1.0);
        draws.weights_ess()
    });
    assert!(ess[0] < ess[1] && ess[0] < ess[2], "{ess:?}");
}

/// For exponentials the weights are Pareto, with k = 1 − (the target's rate) / (the proposal's).
#[test]
fn a_proposal_with_too_light_a_tail_is_caught() {
    for (rate, heavy) in [(1.25f64, false), (10.0, true)] {
        let draws = importance(
            |random| random.exponential() / rate,
            |x| rate.ln() - rate * x,
            |x| -x,
        );
        let draws = draws.draws(1_000_000).seed(1).run().unwrap();
        // The shape of 3,000 points has the sd (1 + k) / √3000.
        let exact = 1.0 - 1.0 / rate;
        assert!(
            (draws.pareto_k() - exact).abs() < STANDARD_ERRORS * (1.0 + exact) / 3000f64.sqrt()
        );
        let grave = [WarningKind::HeavyTail, WarningKind::WeightCollapse];
        assert_eq!(
            draws
                .warnings()
                .iter()
                .any(|warning| grave.contains(&warning.kind())),
            heavy
        );
    }
}

#[test]
fn the_volume_of_a_simplex_is_built_up_axis_by_axis() {
    let add = |sum: &mut f64, _, random: &mut Random<'_>| {
        *sum += random.uniform();
        f64::from(*sum <= 1.0).ln()
    };
    assert_total(
        sequential(0.0, 5, add)
            .seed(1)
            .run()
            .unwrap()
            .log_evidence(),
        1.0 / 120.0,
    );
}

#[test]
fn a_long_shortest_path_is_rare() {
    const MEANS: [f64; 5] = [0.25, 0.4, 0.1, 0.3, 0.2];
    let mut sampler = instance! { [mean_length: MEANS.into()]
        data mean_length: [f64; 5];
        for j in 0..5 { e[j] ~ Exponential(scale = mean_length[j]); }
        let direct = min(e[0] + e[3], e[1] + e[4]);
        require(min(direct, e[2] + min(e[0] + e[4], e[1] + e[3])) > 2);
    }
    .likelihood_weighting();
    for (j, mean) in [1.7, 1.9, 0.13, 0.7, 0.55].into_iter().enumerate() {
        sampler = sampler.propose(format!("e[{j}]"), move |_| {
            Dist::of::<Exponential>().named("scale", mean)
        });
    }
    let found = sampler
        .draws(400_000)
        .seed(1)
        .run()
        .unwrap()
        .log_evidence()
        .unwrap();
    let error = found.se.hypot(0.002 / 1.345);
    assert!(
        found.se < 0.03 && (found.value - 1.345e-5f64.ln()).abs() <= STANDARD_ERRORS * error,
        "{found}"
    );
}

#[test]
fn self_avoiding_walks_are_counted() {
    let grow = |path: &mut Vec<[i32; 2]>, _, random: &mut Random<'_>| {
        let [x, y] = path[path.len() - 1];
        let mut free = vec![[x + 1, y], [x - 1, y], [x, y + 1], [x, y - 1]];
        free.retain(|site| !path.contains(site));
        path.extend((!free.is_empty()).then(|| free[random.below(free.len())]));
        (free.len() as f64).ln()
    };
    for share in [0.0, 0.99] {
        let walks = sequential(vec![[0, 0]], 10, grow)
            .resample_below(share)
            .seed(1)
            .run()
            .unwrap();
        assert_total(walks.log_evidence(), 44_100.0);
    }
}

#[test]
fn a_permanent_counts_the_derangements() {
    let place = |taken: &mut u8, row: usize, random: &mut Random<'_>| {
        let free: Vec<_> = (0..8)
            .filter(|&column| column != row && *taken >> column & 1 == 0)
            .collect();
        *taken |= if free.is_empty() {
            0
        } else {
            1 << free[random.below(free.len())]
        };
        (free.len() as f64).ln()
    };
    for share in [0.0, 0.99] {
        assert_total(
            sequential(0, 8, place)
                .resample_below(share)
                .seed(1)
                .run()
                .unwrap()
                .log_evidence(),
            14_833.0,
        );
    }
}
