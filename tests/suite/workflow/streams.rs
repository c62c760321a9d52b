//! Draws that are summarised or streamed, and runs that would not fit in memory.

use std::fs;
use std::path::Path;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use mcdsl::prelude::*;
use mcdsl::{Cancel, WarningKind};

use super::{Groups, assert_refused, folder, towns};
use crate::rig::compare::instance;
use crate::rig::tolerance::STANDARD_ERRORS;

#[test]
fn running_summaries_have_the_moments_of_the_draws() {
    let run = towns(["Oslo", "Tromsø"]).metropolis().draws(1_003);
    let (kept, fit) = (
        run.run().unwrap(),
        run.summarise(Groups::doubled).run().unwrap(),
    );
    assert_eq!(
        fit.get(Groups::a.at(1)).to_f64(),
        kept.get(Groups::a.at(1)).to_f64()
    );
    let (running, draws) = (
        fit.running("doubled[Tromsø]").unwrap(),
        kept.get(Groups::doubled.at(1)),
    );
    assert!(
        (running.mean() - draws.mean()).abs() < 1e-12 && (running.sd() - draws.sd()).abs() < 1e-12
    );

    // Gelman and Rubin's formula, on the draws.
    let all = draws.to_f64();
    let mean = |own: &[f64]| own.iter().sum::<f64>() / own.len() as f64;
    let variance = |own: &[f64], mean: f64| {
        own.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / (own.len() - 1) as f64
    };
    let means = Vec::from_iter(all.chunks(1_003).map(mean));
    let within = mean(&Vec::from_iter(
        all.chunks(1_003).map(|own| variance(own, mean(own))),
    ));
    assert!(
        (running.r_hat().powi(2) - (1_002.0 / 1_003.0 + variance(&means, mean(&means)) / within))
            .abs()
            < 1e-12
    );

    assert_refused(fit.by_name("doubled[Oslo]"), "not kept & fit.running");
    assert_refused(
        fit.running(Groups::a.at(0)),
        "no running summary & summarise",
    );
    assert_refused(fit.running(Groups::doubled), "is an array");
}

/// Each x alternates with a y that has correlation ρ with it, so it is an AR(1) chain with the coefficient ρ² = 1/2,
/// and n draws have a mean with the variance 3 / n.
#[test]
fn the_running_error_is_that_of_an_autoregression_and_the_summary_stays_short() {
    const COUNT: usize = 400;
    let model = instance! { [flat: vec![0.0; COUNT]]
        observed flat: [f64; n];
        for i in 0..n { x[i] ~ Normal(0, 1); y[i] ~ Normal(x[i], 1); flat[i] ~ Normal(y[i], 1e6); }
    };
    let fit = crate::rig::compare::singly(&model)
        .summarise(("x", "y"))
        .draws(5_000)
        .run()
        .unwrap();
    let ratios = (0..COUNT).map(|i| {
        fit.running(format!("x[{i}]").as_str())
            .unwrap()
            .mcse()
            .powi(2)
            * 20_000.0
            / 3.0
    });
    // Each is a χ² with 75 degrees of freedom over 75. Batches of 256 lose 2 · (1/2) / ((1 − 1/4) · 256) of it.
    let (expected, se) = (1.0 - 1.0 / 192.0, (2.0 / 75.0 / COUNT as f64).sqrt());
    assert!((ratios.sum::<f64>() / COUNT as f64 - expected).abs() < STANDARD_ERRORS * se);
    let summary = format!("{}\n{}", fit.plan(), fit.summary());
    assert!(
        summary.lines().count() < 35
            && summary.contains("392 more of x")
            && fit.warnings().is_empty(),
        "{summary}"
    );
}

#[test]
fn running_summaries_warn_of_chains_that_do_not_mix() {
    let model = instance! { [y: 0.0] observed y: f64; a ~ Normal(0, 1); b ~ Normal(0, 1); y ~ Normal(a - b, 0.001); };
    let fit = model.metropolis().summarise(("a", "b")).run().unwrap();
    let kinds = Vec::from_iter(fit.warnings().iter().map(|own| own.kind()));
    assert!(
        kinds.contains(&WarningKind::HighRHat) && kinds.contains(&WarningKind::LowBulkEss),
        "{}",
        fit.summary()
    );
}

#[test]
fn a_run_that_grows_has_the_summaries_of_one_long_run_and_a_goal_counts_them() {
    let run = towns(["Oslo", "Tromsø"])
        .metropolis()
        .summarise((Groups::a, Groups::doubled));
    let of = |fit: &Fit<Groups>| fit.running(Groups::a.at(0)).unwrap();
    let fit = run.clone().until_ess(4_000).run().unwrap();
    assert!(of(&fit).ess() >= 4_000.0 && fit.draws_per_chain() > 1_000);
    let first = run.draws(1).run().unwrap();
    assert_eq!(of(&first).r_hat(), f64::INFINITY);
    assert_eq!(
        of(&first.extended(fit.draws_per_chain() - 1).unwrap()),
        of(&fit)
    );
}

/// The header and the numbers of a file in NumPy's format.
fn npy(path: &Path) -> (String, Vec<f64>) {
    let bytes = fs::read(path).unwrap();
    assert_eq!(bytes[..8], *b"\x93NUMPY\x01\x00");
    let (header, numbers) = bytes[10..].split_at(u16::from_le_bytes([bytes[8], bytes[9]]).into());
    (
        String::from_utf8(header.into()).unwrap(),
        numbers
            .as_chunks()
            .0
            .iter()
            .map(|&own| f64::from_le_bytes(own))
            .collect(),
    )
}

#[test]
fn a_stream_has_every_draw_and_grows_with_its_fit() {
    let (run, folder) = (
        towns(["Oslo", "Tromsø"]).nuts().draws(30),
        folder().join("new"),
    );
    let kept = run.clone().chains(2).draws(50).run().unwrap();
    let run = run.stream(Groups::a, &folder);
    run.run().unwrap();
    let fit = run.clone().chains(2).run().unwrap();
    fit.extended(20).unwrap();
    let (header, numbers) = npy(&folder.join("chain-1.npy"));
    assert!(header.contains("'shape': (50, 2)") && !folder.join("chain-2.npy").exists());
    assert_eq!(
        Vec::from_iter(numbers.chunks(2).map(|row| row[1])),
        kept.get(Groups::a.at(1)).to_f64()[50..]
    );
    assert_eq!(
        fs::read_to_string(folder.join("columns.txt")).unwrap(),
        "a[0]\na[1]\n"
    );

    run.clone().seed(1).run().unwrap();
    assert_refused(fit.extended(1), "chain-0.npy & no longer has the 30 draws");
    assert_refused(
        run.stream(Groups::doubled, "elsewhere").run(),
        "the same folder",
    );
    assert_refused(
        towns(["a", "b"])
            .gibbs()
            .stream(Groups::a, folder.join("columns.txt"))
            .run(),
        "could not write",
    );
}

/// What a reader finds in the middle of a run is what a kill would leave.
#[test]
fn a_stream_can_be_read_while_it_is_written() {
    let (folder, cancel, seen) = (folder(), Cancel::new(), Arc::new(OnceLock::new()));
    let (path, switch, found) = (folder.join("chain-0.npy"), cancel.clone(), seen.clone());
    let run = towns(["Oslo", "Tromsø"])
        .gibbs()
        .chains(1)
        .warmup(0)
        .draws(200_000);
    let run = run
        .stream(Groups::a, &folder)
        .cancel_with(&cancel)
        .on_progress(move |_| {
            let (header, numbers) = npy(&path);
            let draws: usize = header.split(['(', ',']).nth(3).unwrap().parse().unwrap();
            if draws > 0 {
                _ = found.set((draws, numbers.len()));
                switch.cancel();
            }
            std::thread::sleep(Duration::from_millis(110));
        });
    run.run().unwrap();
    let (draws, numbers) = *seen
        .get()
        .expect("the header counts the draws before the run ends");
    assert!(2 * draws <= numbers);
}

#[test]
fn what_cannot_fit_in_memory_is_refused_with_its_remedies() {
    let wide = instance! { [] for i in 0..1_000_000 { x[i] ~ Normal(0, 1); } };
    assert_refused(
        wide.sample().draws(10_000_000).run(),
        "1000000 of them of `x` & GB & `keep` & `thin` & `stream`",
    );
    assert_refused(
        wide.gibbs().chains(10_000_000).summarise("x").run(),
        "in `x` & GB & fewer `chains`",
    );
}
