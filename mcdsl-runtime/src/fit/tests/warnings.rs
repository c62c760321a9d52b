//! Each warning on the fault that it is for, and its silence on healthy look-alikes.

use super::WarningKind::*;
use super::*;
use crate::fit::audit::Mixing;
use crate::method::hamiltonian::Trajectories;

/// Four chains of 1,000 draws, each made from its position and from independent noise.
fn chains(kind: Kind, mut draw: impl FnMut(usize, f64) -> f64) -> Fit<Toy> {
    let draws = (0..4000).zip(noise()).map(|(i, e)| draw(i, e)).collect();
    scalar_fit(4, markov(), kind, draws)
}

#[test]
fn healthy_runs_raise_nothing() {
    let draws: Vec<f64> = noise().take(4000).collect();
    for sampling in [markov(), Sampling::Independent, weighted(draws.clone())] {
        assert_eq!(
            kinds(&scalar_fit(1, sampling, Kind::Real, draws.clone())),
            []
        );
    }
}

#[test]
fn a_shifted_chain_raises_r_hat() {
    let fit = chains(Kind::Real, |i, e| e + f64::from(i < 1000));
    assert_eq!(kinds(&fit), [HighRHat, LowBulkEss, LowTailEss]);
    let text = fit.warnings()[0].to_string();
    assert!(text.contains(&format!("`x` ({:.3})\n  help: raise", x(&fit).r_hat())));
}

#[test]
fn a_slow_tail_lowers_the_tail_ess() {
    // Each half of each chain has its 5% of extremes in one excursion, and in the same place.
    let fit = chains(Kind::Real, |i, e| if i % 500 < 25 { e - 9.0 } else { e });
    assert!(kinds(&fit).contains(&LowTailEss));
    assert!(x(&fit).ess_tail() < x(&fit).ess() / 2.0);
}

#[test]
fn constants_raise_nothing_even_with_rounding() {
    assert_eq!(kinds(&chains(Kind::Real, |_, _| 0.3)), []);
    let rounded = |i, _| if i < 1500 { 0.3 } else { 0.1 + 0.2 };
    assert_eq!(kinds(&chains(Kind::Real, rounded)), []);
}

#[test]
fn a_rare_event_raises_nothing_and_a_rare_switch_does() {
    let rare = chains(Kind::Bool, |i, _| f64::from((100..130).contains(&i)));
    assert!(x(&rare).r_hat() > 1.01);
    assert_eq!(kinds(&rare), []);
    let switched = chains(Kind::Bool, |i, _| f64::from(i >= 3800));
    assert!(kinds(&switched).contains(&HighRHat));
}

#[test]
fn an_event_that_is_rare_in_all_but_one_of_many_chains_raises_r_hat() {
    let draws = (0..10_000).map(|i| f64::from((100..190).contains(&i)));
    let fit = scalar_fit(10, markov(), Kind::Bool, draws.collect());
    assert!(kinds(&fit).contains(&HighRHat));
}

#[test]
fn one_chain_with_a_low_e_bfmi_is_enough() {
    let chain = |change_squares| Trajectories {
        transitions: 1_000,
        energy_squares: 1.0,
        change_squares,
        ..Default::default()
    };
    let warns = |last| {
        let report = ChainReport {
            one_kernel: true,
            trajectories: vec![chain(1.0), chain(0.9), chain(last)],
            ..Default::default()
        };
        let draws = noise().take(3_000).collect();
        kinds(&scalar_fit(3, Sampling::Chains(report), Kind::Real, draws))
    };
    assert_eq!((warns(0.1), warns(0.8)), (vec![LowEBfmi], vec![]));
}

#[test]
fn counts_from_a_file_cannot_overflow_their_sum() {
    let chain = Trajectories {
        transitions: u64::MAX,
        leapfrogs: u64::MAX,
        divergences: 1 << 63,
        cut_short: 1 << 63,
        ..Default::default()
    };
    let report = ChainReport {
        trajectories: vec![chain; 2],
        ..Default::default()
    };
    let draws = noise().take(2_000).collect();
    let fit = scalar_fit(2, Sampling::Chains(report), Kind::Real, draws);
    assert_eq!(fit.divergences(), u64::MAX);
    assert_eq!(kinds(&fit), [Divergences, MaxDepth]);
    assert!(fit.summary().to_string().contains("1.0 gradients"));
}

/// Wide draws come in stretches, which leaves their signs independent, but not the visits to the tails.
#[test]
fn the_ess_that_a_goal_counts_is_that_of_slow_tails() {
    let draw = |(i, e): (usize, f64)| if i % 500 < 100 { 30.0 * e } else { e };
    let draws: Vec<_> = (0..4000).zip(noise()).map(draw).collect();
    let record = record(4, markov(), vec![("x", Kind::Real, vec![draws.clone()])]);
    let counted = Mixing::of(&record.variables, 1000, &Vec::from_iter(draws.chunks(1000))).ess;
    let x = x(&fit(record));
    assert!(2.0 * x.ess_tail() < x.ess());
    assert_eq!(counted, x.ess_tail());
}

#[test]
fn a_chain_is_stuck_unless_it_rests_on_an_atom() {
    let stuck = chains(Kind::Real, |i, e| if i < 1000 { 0.25 } else { e });
    assert_eq!(kinds(&stuck)[0], Stuck);
    assert!(stuck.warnings()[0].to_string().contains("`x` (1 chain)"));
    let atom = chains(Kind::Real, |i, e| if i < 1000 { 0.0 } else { e.max(0.0) });
    assert!(!kinds(&atom).contains(&Stuck));
}

#[test]
fn uneven_weights_collapse_and_even_ones_are_only_few() {
    let run = |draws: usize, spread: f64| {
        let sampling = weighted(noise().take(draws).map(|e| spread * e));
        scalar_fit(1, sampling, Kind::Real, noise().take(draws).collect())
    };
    assert_eq!(kinds(&run(4000, 30.0)), [WeightCollapse]);
    assert_eq!(x(&run(4000, 3000.0)).mcse(), f64::INFINITY);
    assert_eq!(kinds(&run(50, 0.1)), [TooFewDraws]);
}

#[test]
fn the_report_of_the_chains_is_passed_on() {
    let update = |variable, offsets, rate| Acceptance {
        variable,
        offsets,
        rate,
    };
    let report = ChainReport {
        acceptance: vec![
            update(0, 0..1, 0.3),
            update(0, 1..2, 0.01),
            update(1, 0..1, 0.0),
        ],
        frozen: vec!["a[0]".into(), "a[1]".into(), "b".into()],
        ..ChainReport::default()
    };
    let variables = vec![
        ("x", Kind::Real, vec![noise().take(4000).collect(); 2]),
        ("certain", Kind::Bool, vec![vec![1.0; 4000]]),
    ];
    let fit = fit(record(4, Sampling::Chains(report), variables));
    assert_eq!(kinds(&fit), [Frozen, LowAcceptance]);
    let warnings = fit.warnings();
    assert!(
        warnings[0]
            .to_string()
            .contains("`a[0]` and 1 more of `a`, `b`\n")
    );
    assert_eq!(warnings[1].elements(), ["x[1]"]);
}

#[test]
fn ten_thousand_bad_elements_take_a_few_lines() {
    let drifting = |slope: f64| -> Vec<f64> {
        let draws = (0..40).zip(noise());
        draws.map(|(i, e)| slope * f64::from(i) + e).collect()
    };
    let mut elements = vec![drifting(0.05); 10_000];
    elements[77] = drifting(5.0);
    let mut variables = vec![("z", Kind::Real, elements)];
    for name in ["a", "b", "c", "d", "e"] {
        variables.push((name, Kind::Real, vec![drifting(0.05)]));
    }
    let fit = fit(record(2, markov(), variables));
    let warning = &fit.warnings()[0];
    assert_eq!(
        (warning.kind(), warning.elements().len()),
        (HighRHat, 10_005)
    );
    assert_eq!(warning.elements()[0], "z[77]");
    let text = warning.to_string();
    assert!(text.contains("and 9999 more of `z`") && text.contains("and 2 more\n"));
    assert!(fit.summary().to_string().lines().count() < 30);
}
