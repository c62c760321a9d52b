//! Following and cancelling chains.

use std::sync::{Arc, Mutex};

use mcdsl::prelude::*;
use mcdsl::{Cancel, ErrorKind, WarningKind};

use super::{Groups, towns};

#[test]
fn each_chain_reports_up_to_its_end_and_draws_as_it_would_unwatched() {
    let (seen, chains) = (
        Arc::new(Mutex::new(Vec::new())),
        towns(["a", "b"]).nuts().chains(3).draws(700),
    );
    let log = seen.clone();
    let fit = chains
        .clone()
        .on_progress(move |own| log.lock().unwrap().push(own.clone()))
        .run()
        .unwrap();
    for chain in 0..3 {
        let own: Vec<_> = seen
            .lock()
            .unwrap()
            .iter()
            .filter(|own| own.chain() == chain)
            .cloned()
            .collect();
        let last = own.last().unwrap();
        assert!(own.is_sorted_by_key(|own| own.fraction()));
        assert_eq!(
            (last.fraction(), last.draws(), last.is_warming_up()),
            (1.0, 700, false)
        );
    }
    assert!(!fit.is_cancelled());
    assert_eq!(
        fit.get(Groups::a.at(0)).to_f64(),
        chains
            .threads(1)
            .run()
            .unwrap()
            .get(Groups::a.at(0))
            .to_f64()
    );
}

#[test]
fn a_cancelled_run_has_the_first_draws_of_every_chain_and_says_so() {
    let (cancel, chains) = (Cancel::new(), towns(["a", "b"]).nuts().thin(100).threads(1));
    let (switch, counts) = (cancel.clone(), Mutex::new([0; 4]));
    let watch = move |own: &mcdsl::Progress| {
        let mut counts = counts.lock().unwrap();
        counts[own.chain()] = own.draws();
        // No chain is then so far ahead that it would be kept alone.
        if 5 * counts.iter().min().unwrap() > 4 * counts.iter().max().unwrap() {
            switch.cancel();
        }
    };
    let fit = chains
        .clone()
        .draws(1_000_000)
        .on_progress(watch)
        .cancel_with(&cancel)
        .run()
        .unwrap();
    assert!(fit.is_cancelled() && fit.chains() == 4 && fit.draws_per_chain() < 1_000_000);
    assert!(
        fit.warnings()
            .iter()
            .any(|own| own.kind() == WarningKind::Cancelled)
    );
    let whole = chains.draws(fit.draws_per_chain()).run().unwrap();
    assert_eq!(
        fit.get(Groups::a.at(1)).to_f64(),
        whole.get(Groups::a.at(1)).to_f64()
    );
}

#[test]
fn a_run_that_is_cancelled_before_any_draw_is_an_error() {
    let cancel = Cancel::new();
    cancel.cancel();
    assert_eq!(
        towns(["a", "b"])
            .sample()
            .cancel_with(&cancel)
            .run()
            .unwrap_err()
            .kind(),
        ErrorKind::Cancelled
    );
}
