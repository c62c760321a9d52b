//! From a file of data to a report: reading, progress, criticism and writing.

mod archive;
mod builder;
mod calibration;
mod checkpoints;
mod csv;
mod elpd;
mod json;
mod novelty;
mod outputs;
mod predictions;
mod progress;
mod streams;

use std::fs;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};

use mcdsl::prelude::*;
use mcdsl::{Error, Labelled, Marginal};

use crate::rig::tolerance::{assert_mean, assert_prob};

/// A folder that no other test has.
fn folder() -> PathBuf {
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    let test = std::thread::current()
        .name()
        .unwrap_or_default()
        .replace("::", "-");
    let path = PathBuf::from(env!("CARGO_TARGET_TMPDIR"))
        .join(test)
        .join(COUNT.fetch_add(1, Ordering::Relaxed).to_string());
    _ = fs::remove_dir_all(&path);
    fs::create_dir_all(&path).unwrap();
    path
}

fn file(content: impl AsRef<[u8]>) -> PathBuf {
    let path = folder().join("input");
    fs::write(&path, content).unwrap();
    path
}

/// Asserts an error that has each of the parts between ` & `.
#[track_caller]
fn assert_refused<T>(result: Result<T, Error>, parts: &str) {
    let message = result
        .err()
        .unwrap_or_else(|| panic!("there was no error with {parts:?}"))
        .to_string();
    assert!(
        parts.split(" & ").all(|part| message.contains(part)),
        "{parts:?} is not in: {message}"
    );
}

/// Asserts the mean, and by the share below one sd above it, the spread of a normal marginal.
#[track_caller]
fn assert_normal(marginal: Marginal<f64>, mean: f64, variance: f64) {
    assert_mean(&marginal, mean);
    assert_prob(&marginal, |x| x < mean + variance.sqrt(), 0.841_344_746);
}

model! {
    /// Each group's mean has a posterior on paper.
    #[derive(Debug, PartialEq)]
    struct Groups {
        data count: usize;
        data town: [usize; n];
        observed y: [f64; n];

        for j in 0..count {
            a[j] ~ Normal(0, 2);
            doubled[j] = 2 * a[j];
        }
        for i in 0..n { y[i] ~ Normal(a[town[i]], 1); }
    }
}

impl Groups {
    /// The mean and variance of a group's `a`, given all the rows but `without`.
    fn posterior(&self, group: usize, without: Option<usize>) -> (f64, f64) {
        let rows = (0..self.y.len()).filter(|&i| self.town[i] == group && Some(i) != without);
        let variance = 1.0 / (0.25 + rows.clone().count() as f64);
        (variance * rows.map(|i| self.y[i]).sum::<f64>(), variance)
    }
}

fn towns(labels: [&str; 2]) -> Labelled<Groups> {
    let y = vec![
        1.2, -0.4, 0.8, -1.1, 1.9, 0.1, 0.6, -0.7, 1.4, -0.2, 0.3, -0.9,
    ];
    let model = Groups {
        count: 2,
        town: (0..12).map(|i| i % 2).collect(),
        y,
    };
    Labelled::new(model).with_labels("town", labels).unwrap()
}
