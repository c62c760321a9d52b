//! Moves on plain closures, and their mistakes.

use mcdsl::Scan;
use mcdsl::custom::Dual;
use mcdsl::monte_carlo::{Move, estimate, importance, markov_chain, sequential};

use crate::rig::tolerance::assert_mean;

/// Gamma(3, rate = 1), whose mean is 3.
fn gamma(x: f64) -> f64 {
    if x > 0.0 {
        2.0 * x.ln() - x
    } else {
        f64::NEG_INFINITY
    }
}

#[test]
fn an_asymmetric_move_gets_its_hastings_ratio_in_every_scan() {
    for scan in [Scan::Systematic, Scan::Random, Scan::Permuted] {
        let scale = Move::asymmetric(
            |x: &f64, random| x * random.exponential(),
            |from, to| -from.ln() - to / from,
        );
        let walk = Move::symmetric(|x: &f64, random| x + random.normal())
            .with_probability(|x| 1.0 / (1.0 + x));
        let chains = markov_chain(1.0, |&x| gamma(x))
            .start(9.0)
            .with_move(scale)
            .with_move(walk)
            .scan(scan)
            .draws(10_000)
            .seed(1)
            .run()
            .unwrap();
        assert_mean(&chains.marginal(|&x| x), 3.0);
        assert!(
            chains
                .acceptance_rates()
                .iter()
                .all(|rate| (0.2..0.9).contains(rate))
        );
    }
}

/// One standard normal with probability 0.3, or two. A split has the Jacobian 2.
#[test]
fn a_split_and_a_merge_get_their_jacobian() {
    let normal = |x: &f64| -0.5 * (x * x + std::f64::consts::TAU.ln());
    let target = |(two, x): &(bool, Vec<f64>)| {
        f64::ln(if *two { 0.7 } else { 0.3 }) + x.iter().map(normal).sum::<f64>()
    };
    let jump = Move::involution(
        |(two, _): &(bool, Vec<f64>), random| if *two { vec![] } else { vec![random.normal()] },
        |_, u| u.iter().map(normal).sum(),
        |two, x, u| {
            (*x, *u) = if *two {
                (vec![(x[0] + x[1]) / 2.0], vec![(x[0] - x[1]) / 2.0])
            } else {
                (vec![x[0] + u[0], x[0] - u[0]], vec![])
            };
            *two = !*two;
        },
    );
    let walk = Move::symmetric(|(two, x): &(bool, Vec<f64>), random| {
        (*two, x.iter().map(|x| x + random.normal()).collect())
    });
    let chains = markov_chain((false, vec![0.0]), target)
        .with_move(jump)
        .with_move(walk)
        .draws(10_000)
        .seed(1)
        .run()
        .unwrap();
    assert_mean(&chains.marginal(|state| state.0), 0.7);
}

#[test]
fn each_mistake_is_named() {
    type State = (u8, Vec<f64>);
    let jump = |map: fn(&mut u8, &mut Vec<Dual>, &mut Vec<Dual>)| {
        let jump = Move::involution(|_: &State, _| vec![1.0], |_, _| 0.0, map);
        markov_chain((0, vec![1.0]), |_| 0.0)
            .with_move(jump)
            .run()
            .unwrap_err()
    };
    let chain = |start: f64, step| {
        markov_chain(start, |&x| gamma(x))
            .with_move(step)
            .run()
            .unwrap_err()
    };
    let cases = [
        (
            estimate(|_| f64::NAN).run().unwrap_err(),
            "draw number 1 is NaN",
        ),
        (
            estimate(|random| random.uniform() < 1e-12)
                .run()
                .unwrap_err(),
            "all 10000 draws are 0",
        ),
        (
            estimate(|random| random.uniform())
                .until_se(1e-6)
                .max_draws(5_000)
                .run()
                .unwrap_err(),
            "short of the standard error",
        ),
        (
            estimate(|random| random.uniform() < 1e-3)
                .until_se(0.1)
                .max_draws(10_000)
                .run()
                .unwrap_err(),
            "a few extreme ones",
        ),
        (
            importance(|_| 0.0, |_| f64::NEG_INFINITY, |_| 0.0)
                .run()
                .unwrap_err(),
            "at one of its own draws",
        ),
        (
            importance(|_| 0.0, |_| 0.0, |_| f64::NEG_INFINITY)
                .run()
                .unwrap_err(),
            "have weight zero",
        ),
        (
            sequential((), 3, |_, step, _| (1.0 - step as f64).sqrt())
                .run()
                .unwrap_err(),
            "step 2 is NaN",
        ),
        (
            sequential((), 3, |_, _, _| 0.0)
                .draws(usize::MAX)
                .run()
                .unwrap_err(),
            "would not fit",
        ),
        (chain(-1.0, Move::symmetric(|x, _| *x)), "zero at the start"),
        (
            chain(1.0, Move::gibbs(|_, _| -1.0)),
            "where the target is zero",
        ),
        (
            chain(1.0, Move::symmetric(|x, _| *x).with_probability(|_| 2.0)),
            "probability of a move is 2",
        ),
        (jump(|_, x, u| x[0] += u[0]), "is not its own inverse"),
        (jump(|label, _, _| *label += 1), "the label or the length"),
        (jump(|_, _, u| u.clear()), "turned 2 numbers into 1"),
    ];
    for (error, words) in cases {
        assert!(
            error.to_string().contains(words),
            "`{words}` is not in: {error}"
        );
    }
}
