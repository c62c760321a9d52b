//! Random models that are printed as source and compiled must be the models that the builder made.

use mcdsl::build::Spec;
use mcdsl::prelude::*;
use mcdsl_runtime::run::log_density;

use super::choices::Choices;
use super::generator::sketch;
use super::{Case, DRAWS, cases};
use crate::rig::compare::instance;
use crate::rig::source::source;

const REMEDY: &str =
    "if the generator has changed, run `cargo test --test suite print_the_models -- --ignored`";

#[test]
#[ignore = "it writes the fixture"]
fn print_the_models() {
    let texts = cases(40).map(|(seed, _)| (seed, source(&sketch(Choices::seeded(seed)).spec)));
    // Those with many rows would fill the file with data.
    let entries = texts
        .filter(|own| own.1.len() < 1_600)
        .map(|(seed, text)| format!("({seed}, || {text}.spec()),\n"));
    let text = format!(
        "// Written by `print_the_models`: the seed of each model, and its source.\n&[\n{}]\n",
        String::from_iter(entries)
    );
    std::fs::write("tests/fixtures/printed_models.rs", text).unwrap();
}

/// A seed, and the model that it gives.
type Printed = (u64, fn() -> Spec);

#[allow(unused_parens, reason = "every operation is printed in brackets")]
const PRINTED: &[Printed] = include!("../../fixtures/printed_models.rs");

#[test]
fn the_macro_gives_the_same_densities_and_plans() {
    for &(seed, compiled) in PRINTED {
        let case = Case::new(Choices::seeded(seed)).expect(REMEDY);
        let specs = [
            case.sketch.spec.clone(),
            case.observed(compiled()).expect(REMEDY),
        ];
        for draw in 0..DRAWS {
            // The latent behind a censored value is not in the draws.
            let value = |name: &str, offset| case.value(draw, name, offset).unwrap_or(2.0);
            let [a, b] = specs.each_ref().map(|own| log_density(own, value).unwrap());
            assert!(
                a == b || (a - b).abs() < 1e-9 * (1.0 + a.abs().min(b.abs())),
                "model {seed}: {a} or {b}; {REMEDY}"
            );
        }
        // A plan may cite a line of the source, which differs.
        let [a, b] = specs.map(|own| {
            let plan = own.gibbs().plan().unwrap().to_string();
            String::from_iter(
                plan.split_inclusive(' ')
                    .filter(|own| !own.contains(".rs:")),
            )
        });
        assert_eq!(a, b, "model {seed}");
    }
    println!("{} models", PRINTED.len());
    assert!(PRINTED.len() >= 20);
}
