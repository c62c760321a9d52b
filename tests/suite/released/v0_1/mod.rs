//! The interface and the syntax of release 0.1.

mod builder;
mod closures;
mod data;
mod distributions;
mod functions;
mod kernels;
mod results;
mod strategies;
mod syntax;
mod traits;

use std::fs;
use std::path::{Path, PathBuf};

use mcdsl::build::{Expr, Spec};
use mcdsl::prelude::*;
use mcdsl::{Error, ErrorKind, LogEvidence, Marginal};

type Outcome = Result<(), Error>;

model! {
    /// Given `level()`, `mu` is Normal(1.5, 0.5).
    struct Level {
        observed y: [f64; n];

        mu ~ Normal(0, 1);
        for i in 0..n { y[i] ~ Normal(mu, 1); }
    }

    /// Given `walk()`, `x` has the mean [0.8, 1.4].
    struct Walk {
        observed y: [f64; n];

        x[0] ~ Normal(0, 1);
        for t in 1..n { x[t] ~ Normal(x[t - 1], 1); }
        for t in 0..n { y[t] ~ Normal(x[t], 1); }
    }
}

/// The log evidence of `level()`: −½ (3 ln 2π + ln 4 + 5).
const LEVEL_EVIDENCE: f64 = -5.949_962_780;

fn level() -> Level {
    let y: Vec<f64> = vec![1.0, 2.0, 3.0];
    Level { y }
}

fn walk() -> Walk {
    Walk { y: vec![1.0, 2.0] }
}

#[track_caller]
fn assert_within(found: f64, expected: f64, tolerance: f64) {
    let is_near = tolerance.is_finite() && (found - expected).abs() <= tolerance;
    assert!(is_near, "{found} is not {expected} ± {tolerance}");
}

#[track_caller]
fn assert_close(found: f64, expected: f64) {
    assert_within(found, expected, 1e-6);
}

#[track_caller]
fn assert_mean<T>(found: Marginal<T>, expected: f64) {
    assert_within(found.mean(), expected, 5.0 * found.mcse() + 1e-6);
}

#[track_caller]
fn assert_evidence(found: LogEvidence, expected: f64) {
    assert_within(found.value, expected, 5.0 * found.se + 1e-6);
}

/// Checks the vector `name`, which is the same in every draw.
#[track_caller]
fn assert_vector<M>(fit: &Fit<M>, name: &str, expected: &[f64]) {
    let element = |i| fit.by_name(&format!("{name}[{i}]"));
    for (i, expected) in expected.iter().enumerate() {
        let found: f64 = element(i).unwrap().mean();
        let is_close = (found - expected).abs() < 1e-5;
        assert!(is_close, "{name}[{i}] is {found}, not {expected}");
    }
    assert!(element(expected.len()).is_err(), "{name} is longer");
}

/// Checks constant expressions of the builder.
#[track_caller]
fn assert_built(values: Vec<Expr>, expected: &[f64]) -> Outcome {
    let mut spec = Spec::new();
    let found: Expr = spec.variable("found");
    spec.define(found, Expr::array(values));
    assert_vector(&spec.ancestral().draws(1).run()?, "found", expected);
    Ok(())
}

#[track_caller]
fn assert_fails<T>(result: Result<T, Error>, expected: ErrorKind) {
    assert_eq!(result.err().map(|error| error.kind()), Some(expected));
}

/// An empty folder for one test.
fn folder(name: &str) -> PathBuf {
    let root = Path::new(env!("CARGO_TARGET_TMPDIR"));
    let folder = root.join("released-0.1").join(name);
    if folder.exists() {
        fs::remove_dir_all(&folder).unwrap();
    }
    fs::create_dir_all(&folder).unwrap();
    folder
}
