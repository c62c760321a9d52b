//! The chains of `mcdsl::finite`, against closed forms and on bad input.

use std::f64::consts::PI;
use std::fmt::Debug;

use mcdsl::finite::Chain;
use mcdsl::nalgebra::DMatrix;
use mcdsl::rand::SeedableRng;
use mcdsl::{Error, ErrorKind};

use crate::rig::Rng;
use crate::rig::tolerance::STANDARD_ERRORS;

const ERGODIC: [[f64; 3]; 3] = [[0.1, 0.9, 0.0], [0.0, 0.7, 0.3], [0.2, 0.8, 0.0]];
const FIRST: [f64; 3] = [1.0, 0.0, 0.0];

fn chain<const N: usize>(rows: [[f64; N]; N]) -> Chain {
    Chain::from_rows(&rows).unwrap()
}

/// The chain whose moves from each state are given as pairs of a state and a probability.
fn from_moves<const M: usize>(n: usize, moves: impl Fn(usize) -> [(usize, f64); M]) -> Chain {
    let mut matrix: DMatrix<f64> = DMatrix::zeros(n, n);
    for i in 0..n {
        for (j, p) in moves(i) {
            matrix[(i, j)] += p;
        }
    }
    Chain::from_matrix(matrix).unwrap()
}

fn identity(n: usize) -> Chain {
    from_moves(n, |i| [(i, 1.0)])
}

fn cycle(n: usize) -> Chain {
    from_moves(n, |i| [((i + 1) % n, 1.0)])
}

/// The tolerance is relative, so a 0 must be exact.
#[track_caller]
fn assert_close(values: &[f64], exact: &[f64]) {
    assert_eq!(values.len(), exact.len());
    let close = |(value, exact): (&f64, &f64)| (value - exact).abs() <= 1e-11 * exact;
    assert!(
        values.iter().zip(exact).all(close),
        "{values:?} is not {exact:?}"
    );
}

#[track_caller]
fn assert_modulus(chain: &Chain, exact: f64) {
    let modulus = chain.second_eigenvalue_modulus().unwrap();
    assert!((modulus - exact).abs() < 1e-10, "{modulus} is not {exact}");
    assert!((chain.spectral_gap().unwrap() - (1.0 - exact)).abs() < 1e-10);
}

#[track_caller]
fn assert_error<T: Debug>(result: Result<T, Error>, kind: ErrorKind, words: &str) {
    let error = result.unwrap_err();
    assert_eq!(error.kind(), kind, "{error}");
    assert!(error.to_string().contains(words), "{error}");
}

#[test]
fn an_ergodic_chain_that_is_not_reversible() {
    let chain = chain(ERGODIC);
    let stationary = [2.0 / 41.0, 30.0 / 41.0, 9.0 / 41.0];
    assert_close(&chain.stationary().unwrap(), &stationary);
    assert_modulus(&chain, 0.03f64.sqrt());
    assert_close(&chain.distribution_after(&FIRST, 0).unwrap(), &FIRST);
    assert_close(
        &chain.distribution_after(&FIRST, 3).unwrap(),
        &[0.055, 0.729, 0.216],
    );
    assert_close(
        &chain.distribution_after(&FIRST, u64::MAX).unwrap(),
        &stationary,
    );
    assert_close(
        &[chain.distance_after(&FIRST, 3).unwrap()],
        &[0.055 - 2.0 / 41.0],
    );
    assert!(chain.is_irreducible() && !chain.is_reversible().unwrap());
    assert_eq!(chain.period().unwrap(), 1);
}

#[test]
fn a_transient_state_has_no_stationary_mass() {
    let chain = chain([[0.1, 0.9, 0.0], [0.0, 0.7, 0.3], [0.0, 1.0, 0.0]]);
    assert_eq!(chain.transient_states(), [0]);
    let classes = chain.classes();
    let classes: Vec<(&[usize], bool)> = classes
        .iter()
        .map(|own| (own.states(), own.is_closed()))
        .collect();
    assert_eq!(classes, [(&[0][..], false), (&[1, 2][..], true)]);
    assert_close(
        &chain.stationary().unwrap(),
        &[0.0, 10.0 / 13.0, 3.0 / 13.0],
    );
    assert_modulus(&chain, 0.3);
}

#[test]
fn the_identity_is_reducible() {
    let chain = identity(3);
    assert!(!chain.is_irreducible() && chain.transient_states().is_empty());
    assert_error(
        chain.stationary(),
        ErrorKind::Unavailable,
        "not unique: 3 classes",
    );
    assert_error(
        chain.period(),
        ErrorKind::Unavailable,
        "3 communicating classes",
    );
    assert_eq!(chain.spectral_gap().unwrap(), 0.0);
    assert_modulus(&identity(1), 0.0);
}

#[test]
fn a_cycle_converges_only_when_mixed_with_the_identity() {
    let chain = cycle(3);
    assert_eq!(chain.period().unwrap(), 3);
    assert_close(&chain.stationary().unwrap(), &[1.0 / 3.0; 3]);
    assert_close(
        &chain.distribution_after(&FIRST, 10u64.pow(18)).unwrap(),
        &[0.0, 1.0, 0.0],
    );
    assert_close(&[chain.distance_after(&FIRST, 1000).unwrap()], &[2.0 / 3.0]);
    assert_modulus(&chain, 1.0);
    let lazy = chain.mix(&identity(3), 0.25).unwrap();
    assert_close(
        &lazy.distribution_after(&FIRST, 1).unwrap(),
        &[0.25, 0.75, 0.0],
    );
    assert_eq!(lazy.period().unwrap(), 1);
    assert!(lazy.distance_after(&FIRST, 1000).unwrap() < 1e-14);
}

#[test]
fn a_reversible_chain_is_the_metropolis_chain_of_its_target() {
    let chain = chain([
        [2.0 / 3.0, 1.0 / 6.0, 1.0 / 6.0],
        [0.5, 0.0, 0.5],
        [0.5, 0.5, 0.0],
    ]);
    assert_close(&chain.stationary().unwrap(), &[0.6, 0.2, 0.2]);
    assert!(chain.is_reversible().unwrap());
    assert!(chain.satisfies_detailed_balance(&[3.0, 1.0, 1.0]).unwrap());
    assert!(!chain.satisfies_detailed_balance(&[1.0, 0.0, 0.0]).unwrap());
    assert_modulus(&chain, 0.5);
    let proposal = from_moves(3, |i| [((i + 1) % 3, 0.5), ((i + 2) % 3, 0.5)]);
    let metropolis = Chain::metropolis_hastings(&[3.0, 1.0, 1.0], &proposal).unwrap();
    assert_close(metropolis.matrix().as_slice(), chain.matrix().as_slice());
}

#[test]
fn metropolis_hastings_corrects_a_lopsided_proposal() {
    let proposal = chain([[0.1, 0.6, 0.3], [0.2, 0.1, 0.7], [0.5, 0.4, 0.1]]);
    for target in [[0.2, 0.3, 0.5], [0.0, 0.9, 0.1], [1e-200, 1.0, 1e-100]] {
        let chain = Chain::metropolis_hastings(&target, &proposal).unwrap();
        assert_close(&chain.stationary().unwrap(), &target);
        assert!(chain.is_reversible().unwrap());
    }
    // A move that cannot be undone is never accepted.
    let stuck = Chain::metropolis_hastings(&[1.0; 3], &cycle(3)).unwrap();
    assert_eq!(stuck.matrix(), identity(3).matrix());
    let flip = Chain::metropolis_hastings(&[0.3, 0.1 + 0.2], &cycle(2)).unwrap();
    assert_eq!(flip.period().unwrap(), 2);
}

#[test]
fn the_period_divides_every_cycle() {
    // Cycles of 6 and 4 states, and of 6 and 5.
    for (shortcut, period) in [(3, 2), (4, 1)] {
        let chain = from_moves(6, |i| {
            [
                ((i + 1) % 6, 0.5),
                (if i == shortcut { 0 } else { (i + 1) % 6 }, 0.5),
            ]
        });
        assert_eq!(chain.period().unwrap(), period);
    }
    assert_eq!(chain([[0.0, 1.0], [0.0, 1.0]]).classes()[0].period(), None);
}

#[test]
fn a_nearly_reducible_chain_keeps_its_digits() {
    let chain = chain([[1.0, 1e-18], [3e-18, 1.0]]);
    assert_close(&chain.stationary().unwrap(), &[0.75, 0.25]);
    let moved = 0.25 * (1.0 - (-4f64).exp());
    assert_close(
        &chain
            .distribution_after(&[1.0, 0.0], 10u64.pow(18))
            .unwrap(),
        &[1.0 - moved, moved],
    );
    assert_error(
        chain.spectral_gap(),
        ErrorKind::Numerical,
        "positive but below",
    );
}

#[test]
fn a_valley_too_deep_for_a_float_loses_neither_mode() {
    let chain = from_moves(21, |i| {
        let (down, up) = match i {
            0..10 => (1.0, 1e-100),
            10 => (0.25, 0.75),
            _ => (1e-100, 1.0),
        };
        [(i.saturating_sub(1), down), ((i + 1).min(20), up)]
    });
    let law = chain.stationary().unwrap();
    assert_close(&[law[0], law[10], law[20]], &[0.25, 0.0, 0.75]);
}

#[test]
fn the_spectrum_is_found_near_a_permutation() {
    for n in [3, 4, 5, 8, 30] {
        for stay in [1e-6, 0.5, 0.999] {
            // The eigenvalues are stay + (1 − stay) ω, over the n-th roots of unity ω.
            let exact = (1.0 - 4.0 * stay * (1.0 - stay) * (PI / n as f64).sin().powi(2)).sqrt();
            assert_modulus(&cycle(n).mix(&identity(n), stay).unwrap(), exact);
        }
        let uniform = Chain::from_matrix(DMatrix::from_element(n, n, 1.0 / n as f64)).unwrap();
        assert_modulus(&uniform, 0.0);
        assert_modulus(&cycle(n).mix(&uniform, 0.15).unwrap(), 0.85);
    }
}

#[test]
fn the_spectrum_of_a_walk_with_drift_is_right() {
    let n = 100;
    let step = |i: usize| [(i.saturating_sub(1), 0.9), ((i + 1).min(n - 1), 0.1)];
    let exact = 0.6 * (PI / n as f64).cos();
    assert_modulus(&from_moves(n, step), exact);
    let absorbed = from_moves(n + 1, |i| match i {
        0 => [(0, 1.0), (0, 0.0)],
        _ if i == n => [(0, 1.0), (0, 0.0)],
        _ => [(i - 1, 0.9), (i + 1, 0.1)],
    });
    // The last state leads only to 0, which leaves a tridiagonal block of n − 1 states.
    assert_modulus(&absorbed, exact);
}

#[test]
fn an_ill_conditioned_eigenvalue_is_an_error() {
    // The length of a winning streak. Its eigenvalue 0 has one Jordan block, of size 29.
    let streak = from_moves(30, |i| [(0, 0.5), ((i + 1).min(29), 0.5)]);
    assert_error(
        streak.second_eigenvalue_modulus(),
        ErrorKind::Numerical,
        "ill-conditioned",
    );
}

#[test]
fn a_path_moves_by_the_rows() {
    let path = chain(ERGODIC)
        .simulate(2, 50_000, &mut Rng::seed_from_u64(1))
        .unwrap();
    assert_eq!((path[0], path.len()), (2, 50_001));
    let mut counts = [[0.0; 3]; 3];
    for pair in path.windows(2) {
        counts[pair[0]][pair[1]] += 1.0;
    }
    // The moves out of one state are independent of each other.
    for (counts, row) in counts.iter().zip(ERGODIC) {
        let visits: f64 = counts.iter().sum();
        for (count, p) in counts.iter().zip(row) {
            let error = (p * (1.0 - p) / visits).sqrt();
            assert!((count / visits - p).abs() <= STANDARD_ERRORS * error);
        }
    }
}

#[test]
fn bad_matrices_are_errors() {
    let (length, domain) = (ErrorKind::LengthMismatch, ErrorKind::OutsideDomain);
    assert_error(
        Chain::from_rows(&[vec![0.5, 0.5], vec![1.0]]),
        length,
        "row 1 has length 1",
    );
    assert_error(Chain::from_matrix(DMatrix::zeros(0, 0)), length, "0 rows");
    assert_error(
        Chain::from_matrix(DMatrix::zeros(2, 3)),
        length,
        "2 rows and 3 columns",
    );
    for bad in [-0.5, f64::NAN, f64::INFINITY] {
        let words = format!("row 1 has {bad} in column 0");
        assert_error(Chain::from_rows(&[[0.5, 0.5], [bad, 1.5]]), domain, &words);
    }
    assert_error(
        Chain::from_rows(&[[0.5, 0.25], [0.5, 0.75]]),
        domain,
        "row 0 sums to 0.75",
    );
}

#[test]
fn bad_arguments_are_errors() {
    let (length, domain) = (ErrorKind::LengthMismatch, ErrorKind::OutsideDomain);
    let (flip, mut rng) = (cycle(2), Rng::seed_from_u64(1));
    assert_error(
        flip.simulate(2, 1, &mut rng),
        ErrorKind::IndexOutOfRange,
        "state 2",
    );
    assert_error(
        flip.simulate(0, usize::MAX, &mut rng),
        ErrorKind::TooLarge,
        "memory",
    );
    assert_error(flip.distribution_after(&FIRST, 1), length, "has length 3");
    assert_error(
        flip.distribution_after(&[1.0, 1.0], 1),
        domain,
        "sums to 2.0",
    );
    assert_error(
        flip.distance_after(&[2.0, -1.0], 1),
        domain,
        "-1.0 in entry 1",
    );
    assert_error(flip.mix(&cycle(3), 0.5), length, "one on 3");
    assert_error(flip.mix(&flip, f64::NAN), domain, "is NaN");
    assert_error(
        flip.satisfies_detailed_balance(&[0.0, 0.0]),
        domain,
        "0 at every state",
    );
    assert_error(
        Chain::metropolis_hastings(&[1.0], &flip),
        length,
        "has length 1",
    );
    let (lost, words) = (ErrorKind::Numerical, "from state 0 to state 1");
    assert_error(
        Chain::metropolis_hastings(&[1e300, 1e-300], &flip),
        lost,
        words,
    );
    assert_error(
        identity(2).mix(&chain([[1.0, 1e-200], [0.0, 1.0]]), 1e-200),
        lost,
        words,
    );
}
