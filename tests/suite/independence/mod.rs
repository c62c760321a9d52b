//! The independence sampler: what it integrates out, what it refuses, and when `sample` takes it.

mod accuracy;
mod integrals;
mod near_misses;

use mcdsl::build::Spec;
use mcdsl::prelude::*;

use crate::rig::compare::{assert_agree, assert_line};
use crate::rig::simulated::{Start, check};

#[track_caller]
fn assert_lines(plan: &mcdsl::Plan, lines: &str) {
    lines.split(" & ").for_each(|line| assert_line(plan, line));
}

/// Asserts that the plan has these lines, and that after warm-up the chains agree with the derived updates.
#[track_caller]
fn assert_posterior(model: &impl Model, lines: &str) {
    let spec = model.spec();
    assert_lines(&spec.independence().plan().unwrap(), lines);
    assert_agree(&spec, spec.independence(), spec.gibbs());
}

/// The same, and that its sweep keeps the joint distribution.
#[track_caller]
fn assert_sound(model: &impl Model, lines: &str) {
    assert_posterior(model, lines);
    assert_eq!(check(model, Start::AtTruth, Spec::independence), Ok(()));
}

/// Outcomes for small models.
fn y() -> Vec<f64> {
    vec![-0.4, 0.9, 0.1, 1.7]
}
