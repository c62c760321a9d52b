//! Saved fits.

use std::fs;
use std::path::{Path, PathBuf};

use mcdsl::build::Spec;
use mcdsl::prelude::*;
use mcdsl::{AsModel, ErrorKind};

use super::{Groups, assert_refused, file, folder, towns};
use crate::rig::compare::instance;
use crate::rig::files::seal;

/// A small fit of each way to draw.
fn fits() -> Vec<(&'static str, Fit<Spec>)> {
    let groups = towns(["Oslo", "Tromsø"]).labelled_spec();
    let walk = instance! { [y: vec![Some(0.5), None, Some(1.0)]]
        observed y: [Option<f64>; n];
        x[0] ~ Normal(0, 1);
        for t in 1..n { x[t] ~ Normal(x[t - 1], 1); }
        for t in 0..n { y[t] ~ Normal(x[t], 1); }
    }
    .spec();
    let coin = instance! { [heads: 3]
        observed heads: i64;
        p ~ Beta(2, 2);
        fair = p > 0.5;
        heads ~ Binomial(4, p);
    }
    .spec();
    let all = [
        ("nuts", groups.nuts().chains(2).draws(20).run()),
        ("metropolis", coin.metropolis().chains(2).draws(20).run()),
        ("exact", coin.exact().draws(20).run()),
        ("filter", walk.smc().draws(20).run()),
        ("weighted", coin.likelihood_weighting().draws(20).run()),
        ("rejection", coin.rejection().draws(20).run()),
        ("laplace", groups.laplace().draws(20).run()),
        ("prior", coin.ancestral().draws(20).run()),
        ("running", groups.gibbs().summarise("a").draws(20).run()),
    ];
    all.into_iter()
        .map(|(name, fit)| (name, fit.unwrap()))
        .collect()
}

fn csv(fit: &Fit<Spec>) -> String {
    let path = folder().join("draws.csv");
    fit.write_csv(&path).unwrap();
    fs::read_to_string(path).unwrap()
}

fn saved<M>(fit: &Fit<M>) -> PathBuf {
    let path = folder().join("saved.fit");
    fit.save(&path).unwrap();
    path
}

#[test]
fn every_kind_of_fit_comes_back_whole() {
    let all = |fit: &Fit<Spec>| {
        let filtered = fit.filtered("x[1]").map(|own| own.mean());
        format!(
            "{}{:#}{}{:?}{filtered:?}{:?}",
            fit.plan(),
            fit.summary(),
            csv(fit),
            fit.trajectories(),
            fit.acceptance_rate("p")
        )
    };
    for (name, fit) in fits() {
        let (evidence, path) = (fit.log_evidence().ok(), saved(&fit));
        let loaded = Fit::load(&path).unwrap();
        assert_eq!(
            (all(&loaded), loaded.log_evidence().ok()),
            (all(&fit), evidence),
            "{name}"
        );
        assert_eq!(
            fs::read(saved(&loaded)).unwrap(),
            fs::read(path).unwrap(),
            "{name}"
        );
    }
}

fn fixtures() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/fits")
}

/// Each fixture has its draws beside it, as they were written when it was saved.
#[test]
fn the_files_of_version_1_load() {
    let load = |name: &str| Fit::<Spec>::load(fixtures().join(format!("v1-{name}.fit"))).unwrap();
    for name in [
        "nuts",
        "metropolis",
        "exact",
        "filter",
        "weighted",
        "rejection",
        "laplace",
        "prior",
    ] {
        assert_eq!(
            csv(&load(name)),
            fs::read_to_string(fixtures().join(format!("v1-{name}.csv")))
                .unwrap()
                .replace('\r', "")
        );
    }
    // The posterior is Beta(5, 3), and the evidence is 4 B(5, 3) / B(2, 2).
    assert_eq!(load("exact").by_name("p").unwrap().mean(), 0.625);
    assert!((load("exact").log_evidence().unwrap().value - (8.0f64 / 35.0).ln()).abs() < 1e-12);
    assert!(
        load("filter").filtered("x[0]").is_ok() && load("metropolis").acceptance_rate("p").is_ok()
    );
    let nuts = Fit::load_with(fixtures().join("v1-nuts.fit"), &towns(["Oslo", "Tromsø"])).unwrap();
    assert!(
        nuts.trajectories().len() == 2
            && nuts.by_name("a[Tromsø]").is_ok()
            && nuts.plan().to_string().contains("nuts")
    );
}

#[test]
fn the_files_of_version_2_load() {
    for (name, _) in fits() {
        let path = fixtures().join(format!("v2-{name}.fit"));
        let draws = fs::read_to_string(path.with_extension("csv")).unwrap();
        assert_eq!(csv(&Fit::load(path).unwrap()), draws.replace('\r', ""));
    }
    let fit = Fit::<Spec>::load(fixtures().join("v2-running.fit")).unwrap();
    let (running, doubled) = (
        fit.running("a[Oslo]").unwrap(),
        fit.by_name("doubled[Oslo]").unwrap(),
    );
    assert!((2.0 * running.mean() - doubled.mean()).abs() < 1e-12);
}

#[test]
#[ignore = "writes the fixtures of a new version of the format"]
fn write_fixtures() {
    for (name, fit) in fits() {
        let path = saved(&fit);
        let target = fixtures().join(format!("v{}-{name}.fit", fs::read(&path).unwrap()[8]));
        assert!(!target.exists(), "the fixtures of a version never change");
        fs::write(target.with_extension("csv"), csv(&fit)).unwrap();
        fs::copy(path, target).unwrap();
    }
}

#[test]
fn with_its_model_a_loaded_fit_can_be_criticised_and_with_another_it_is_refused() {
    let model = towns(["a", "b"]);
    let fit = model.gibbs().draws(100).run().unwrap();
    let path = saved(&fit);
    assert_eq!(
        Fit::load_with(&path, &model)
            .unwrap()
            .loo()
            .unwrap()
            .value(),
        fit.loo().unwrap().value()
    );
    assert_refused(Fit::<Groups>::load(&path).unwrap().loo(), "load_with");
    assert_refused(
        Fit::<Groups>::load(&path).unwrap().log_evidence(),
        "before `save`",
    );
    let mut other = model.into_inner();
    let changed = instance! { [count: 2, town: other.town.clone(), y: other.y.clone()]
        data count: usize;
        data town: [usize; n];
        observed y: [f64; n];
        for j in 0..count { a[j] ~ Normal(0, 3); }
        for i in 0..n { y[i] ~ Normal(a[town[i]], 1); }
    };
    assert_refused(Fit::load_with(&path, &changed), "another model");
    other.y[3] += 1.0;
    assert_refused(Fit::load_with(&path, &other), "other data");
}

#[test]
fn a_file_that_is_cut_damaged_newer_or_foreign_is_refused() {
    let (bytes, path) = (fs::read(fixtures().join("v1-exact.fit")).unwrap(), file(""));
    let load = |bytes: &[u8]| {
        fs::write(&path, bytes)
            .map(|()| Fit::<Spec>::load(&path))
            .unwrap()
    };
    for at in 1..bytes.len() {
        assert_refused(load(&bytes[..at]), "cut short");
        let mut damaged = bytes.clone();
        damaged[at] ^= 1;
        assert_eq!(load(&damaged).unwrap_err().kind(), ErrorKind::InvalidFile);
    }
    assert_refused(
        load(&[&bytes[..8], &[3], &bytes[9..]].concat()),
        "version 3 & update mcdsl",
    );
    assert_refused(load(&[&bytes[..], &[0]].concat()), "damaged");
    assert_refused(load(b".chain,.iteration"), "not a saved fit");
}

#[test]
fn any_change_under_a_right_checksum_is_refused_or_harmless() {
    let (path, mut outcomes) = (file(""), [0; 2]);
    for name in ["nuts", "filter", "rejection", "metropolis"] {
        let bytes = fs::read(fixtures().join(format!("v1-{name}.fit"))).unwrap();
        for at in 24..bytes.len() {
            let mut changed = bytes.clone();
            changed[at] ^= [0x01, 0x7F][at % 2];
            seal(&mut changed);
            fs::write(&path, changed).unwrap();
            let shown = Fit::<Spec>::load(&path).map(|fit| {
                format!(
                    "{}{:?}",
                    fit.summary().with_histograms(),
                    fit.filtered("x[0]")
                )
            });
            outcomes[usize::from(shown.is_ok())] += 1;
        }
    }
    assert!(outcomes.iter().all(|&count| count > 1_000), "{outcomes:?}");
}
