//! A fit as files: CSV, Zarr, plots, the report, and its own format.
//!
//! Invariant: a write either completes or leaves what was there.
//! Invariant: names and labels are users' text, and reach a file only through its format's escaping.

mod archive;
mod csv;
mod dot;
mod inference_data;
mod plot;
mod report;
mod zarr;

pub use plot::{Plot, PlotKind};

use crate::fit::Outcome;
use crate::store::atomic;

/// The numbers of so many draws that stand for all with equal weights: evenly spaced along the
/// cumulative weight, which is systematic resampling.
fn spaced_draws(outcome: &Outcome, count: usize) -> Vec<usize> {
    let total = outcome.total_draws();
    let Some(weights) = outcome.weights().map(|own| own.normalised()) else {
        let count = count.min(total);
        return (0..count)
            .map(|k| (k as u128 * total as u128 / count as u128) as usize)
            .collect();
    };
    let last = weights.iter().rposition(|&own| own > 0.0).unwrap_or(0);
    let (mut draw, mut below) = (0, weights[0]);
    let next = |k: usize| {
        while below < (k as f64 + 0.5) / count as f64 && draw < last {
            draw += 1;
            below += weights[draw];
        }
        draw
    };
    (0..count).map(next).collect()
}
