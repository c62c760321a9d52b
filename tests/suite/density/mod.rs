//! The joint density that the tapes compute, against the oracle's.

mod generator;
mod language;

use mcdsl::ErrorKind;
use mcdsl::build::Spec;
use mcdsl::prelude::*;
use mcdsl_runtime::run::log_density;
use rand::{RngExt, SeedableRng};

use crate::rig::geweke::check_strategy;
use crate::rig::oracle::{Oracle, Point, Role};
use crate::rig::source::source;
use crate::rig::{Rng, random_seeds};

fn agree(found: f64, expected: f64) -> bool {
    let close = (found - expected).abs() <= 1e-8 * (1.0 + expected.abs());
    found == expected || (close && expected.is_finite())
}

/// Compares the densities where each latent is taken from one of `sources`, by variable, so that
/// some points are impossible. Returns how many were possible.
fn compare(
    spec: &Spec,
    oracle: &Oracle,
    sources: &[Point],
    points: usize,
) -> Result<usize, String> {
    let (mut rng, mut possible) = (Rng::seed_from_u64(1), 0);
    for _ in 0..points {
        let (base, stride) = (rng.random_range(0..sources.len()), rng.random_range(0..2));
        let value = |name: &str, offset| {
            let hash: usize = name.bytes().map(usize::from).sum();
            sources[(base + stride * hash) % sources.len()].get(name, offset)
        };
        let point = oracle.at(value);
        let expected = point.log_density();
        let found = match log_density(spec, value) {
            Ok(found) => found,
            // What the data alone rule out is refused when they are bound.
            Err(error)
                if matches!(
                    error.kind(),
                    ErrorKind::OutsideDomain | ErrorKind::InvalidData
                ) =>
            {
                return Ok(0);
            }
            Err(error) => return Err(error.to_string()),
        };
        if !agree(found, expected) {
            return Err(format!("found {found}, expected {expected}, at {point:?}"));
        }
        possible += usize::from(expected.is_finite());
    }
    Ok(possible)
}

fn draws(oracle: &Oracle, count: usize) -> Vec<Point> {
    let mut rng = Rng::seed_from_u64(1);
    (0..count).map(|_| oracle.draw(&mut rng)).collect()
}

#[track_caller]
fn assert_matches_oracle(model: &impl Model) {
    let oracle = Oracle::new(model);
    let possible = compare(&model.spec(), &oracle, &draws(&oracle, 40), 80).unwrap();
    assert!(possible >= 20, "only {possible} points were possible");
}

#[test]
fn random_models_have_the_density_of_the_oracle() {
    let (mut failures, mut possible, models) = (Vec::new(), 0, random_seeds(1000));
    for seed in models.clone() {
        let spec = generator::model(seed, seed % 2 == 0);
        let oracle = Oracle::new(&spec);
        let mut sources = draws(&oracle, 6);
        sources.retain(|point| point.log_prior.is_finite());
        if !sources.is_empty() {
            match compare(&spec, &oracle, &sources, 6) {
                Ok(count) => possible += count as u64,
                Err(failure) => {
                    failures.push(format!("model {seed}: {failure}\n{}", source(&spec)))
                }
            }
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    assert!(
        possible > 3 * (models.end - models.start),
        "only {possible} points were possible"
    );
}

#[test]
fn gibbs_sweeps_keep_the_posterior_of_random_models() {
    let failure = |seed| {
        let spec = generator::model(seed, true);
        let failure = check_strategy(&spec, 500, Spec::gibbs).err()?;
        Some(format!("model {seed}: {failure:?}\n{}", source(&spec)))
    };
    let failures: Vec<_> = random_seeds(4).filter_map(failure).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

/// The weights and the recorded deterministic variables come from tapes of their own.
#[test]
fn runs_of_random_models_record_what_the_oracle_computes() {
    for seed in random_seeds(100) {
        let spec = generator::model(seed, true);
        let (oracle, text) = (Oracle::new(&spec), source(&spec));
        let chains =
            [spec.gibbs(), spec.metropolis()].map(|chain| chain.chains(1).warmup(2).draws(5).run());
        let weighted = spec.likelihood_weighting().threads(1).draws(5).run();
        for fit in chains.into_iter().chain([weighted]) {
            let fit = fit.unwrap_or_else(|error| panic!("model {seed}: {error}\n{text}"));
            let last = |name: &str| fit.by_name(name).unwrap().to_f64()[4];
            let point = oracle.at(|name, offset| match oracle.shape(name) {
                [] => last(name),
                _ => last(&format!("{name}[{offset}]")),
            });
            assert!(
                point.log_prior.is_finite(),
                "model {seed}: {point:?}\n{text}"
            );
            let elements = oracle.elements(Role::Deterministic).into_iter();
            let values = elements.map(|element| (last(&element.name), point.of(element)));
            let weight = fit
                .log_weights()
                .map(|weights| (weights[4], point.log_likelihood));
            for (found, expected) in values.chain(weight) {
                assert!(
                    agree(found, expected),
                    "model {seed}: {found}, not {expected}\n{text}"
                );
            }
        }
    }
}
