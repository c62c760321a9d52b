//! Random models, built around the patterns of the planner, under every strategy.
//!
//! `MCDSL_RANDOM_MODELS` multiplies how many are tried, and `MCDSL_FIRST_MODEL` gives the first seed.

mod choices;
mod expressions;
mod generator;
mod judge;
mod laws;
mod oracle;
mod printed;

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

use mcdsl::build::Spec;
use mcdsl::prelude::*;
use mcdsl_runtime::spec::inspect;

use self::choices::{Choices, shrink};
use self::generator::{GROUPS, Sketch, sketch};
use self::judge::{Opinion, Strategy, Verdict, Yardstick, judge};
use crate::rig::random_seeds;
use crate::rig::source::source;

/// How many forward draws a model's points are taken from. The observations come from the last.
const DRAWS: usize = 4;

/// The models that a failure is shrunk over.
const TRIES: usize = 150;

/// A model with observations from one of its own draws, and those draws.
struct Case {
    sketch: Sketch,
    prior: Fit<Spec>,
}

impl Case {
    /// `None` if the draw breaks a `require` or overflows, or if the model is refused, as one is whose `if` mixes a
    /// mass with a density.
    fn new(choices: Choices) -> Option<Self> {
        let sketch = sketch(choices);
        let prior = sketch
            .spec
            .ancestral()
            .draws(DRAWS)
            .threads(1)
            .seed(1)
            .run()
            .ok()?;
        let is_possible = prior
            .log_weights()
            .is_none_or(|own| own[DRAWS - 1].is_finite());
        let mut case = is_possible.then_some(Self { sketch, prior })?;
        case.sketch.spec = case.observed(case.sketch.spec.clone())?;
        Some(case)
    }

    /// A model with the observations of the last draw for its own.
    fn observed(&self, mut spec: Spec) -> Option<Spec> {
        let declarations = inspect::declarations(&spec).to_vec();
        for (position, declaration) in declarations.iter().enumerate() {
            let values = inspect::observed_mut(&mut spec, position).unwrap_or_default();
            for (offset, value) in values.iter_mut().enumerate().filter(|own| !own.1.is_nan()) {
                *value = self
                    .value(DRAWS - 1, &declaration.name, offset)
                    .filter(|x| x.abs() < 1e4)?;
            }
        }
        Some(spec)
    }

    /// The element at an offset of a variable, in one of the draws. The rows of every array here are of one length.
    fn value(&self, draw: usize, name: &str, offset: usize) -> Option<f64> {
        let (row, column) = (offset / GROUPS, offset % GROUPS);
        let names = [
            name.into(),
            format!("{name}[{offset}]"),
            format!("{name}[{row},{column}]"),
        ];
        names
            .iter()
            .find_map(|own| Some(self.prior.by_name(own).ok()?.to_f64()[draw]))
    }
}

/// What a check finds wrong, a panic included.
fn fault(check: impl FnOnce() -> Option<String>) -> Option<String> {
    catch_unwind(AssertUnwindSafe(check)).unwrap_or_else(|_| Some("a panic".into()))
}

/// The simplest model that is found to fail as this one does, with its fault.
fn report(
    seed: u64,
    case: &Case,
    found: String,
    check: impl Fn(&Case) -> Option<String>,
) -> String {
    let tries = if std::env::var_os("MCDSL_NO_SHRINKING").is_some() {
        0
    } else {
        TRIES
    };
    let failing = |choices: &[usize]| {
        let case = Case::new(Choices::replay(choices))?;
        fault(|| check(&case)).map(|found| (case, found))
    };
    let simplest = shrink(case.sketch.choices.clone(), tries, |own| {
        Some(failing(own)?.0.sketch.choices)
    });
    let text = match (simplest != case.sketch.choices)
        .then(|| failing(&simplest))
        .flatten()
    {
        Some((case, found)) => format!(
            "model {seed}, shrunk: {found}\n{}",
            source(&case.sketch.spec)
        ),
        None => format!("model {seed}: {found}\n{}", source(&case.sketch.spec)),
    };
    println!("{text}");
    text
}

fn cases(usual: u64) -> impl Iterator<Item = (u64, Case)> {
    random_seeds(usual).filter_map(|seed| Some((seed, Case::new(Choices::seeded(seed))?)))
}

/// Judges these strategies on each model, and returns how often each verdict came.
fn try_strategies(
    usual: u64,
    strategies: &[Strategy],
    opinion: Opinion,
) -> BTreeMap<(Strategy, Verdict), usize> {
    let complaint = |verdict: Verdict| match verdict {
        Verdict::Stops(text) | Verdict::Wrong(text) => Some(text),
        _ => None,
    };
    let yardstick = |Case { sketch, .. }: &Case| {
        (opinion == Opinion::Plain || sketch.is_plain)
            .then(|| Yardstick::new(&sketch.spec, opinion))?
    };
    let (mut counts, mut failures) = (BTreeMap::new(), Vec::new());
    for (seed, case) in cases(usual) {
        println!("trying model {seed}");
        let Some(known) = yardstick(&case) else {
            continue;
        };
        for &strategy in strategies {
            let count = || {
                let verdict = judge([&case.sketch.spec; 2], strategy, &known);
                complaint(verdict.clone())
                    .or_else(|| (*counts.entry((strategy, verdict)).or_default() += 1, None).1)
            };
            let again =
                |own: &Case| complaint(judge([&own.sketch.spec; 2], strategy, &yardstick(own)?));
            failures.extend(
                fault(count)
                    .map(|found| report(seed, &case, format!("{strategy:?}: {found}"), again)),
            );
        }
    }
    counts
        .iter()
        .for_each(|(what, count)| println!("{what:?}: {count}"));
    assert!(failures.is_empty(), "{} runs fail", failures.len());
    counts
}

#[test]
fn no_strategy_is_silently_wrong() {
    let counts = try_strategies(10, &Strategy::ALL, Opinion::Plain);
    assert!(counts[&(Strategy::Gibbs, Verdict::Agrees)] >= 5);
}

#[test]
#[ignore = "needs JAGS"]
fn jags_finds_the_same_posteriors() {
    let counts = try_strategies(20, &[Strategy::Gibbs, Strategy::Sample], Opinion::Jags);
    assert!(counts[&(Strategy::Sample, Verdict::Agrees)] >= 5);
}

#[test]
#[ignore = "needs JAGS"]
fn jags_catches_the_posterior_of_other_data() {
    assert_catches_other_data(Opinion::Jags);
}

#[test]
fn the_judge_catches_the_posterior_of_other_data() {
    assert_catches_other_data(Opinion::Plain);
}

fn assert_catches_other_data(opinion: Opinion) {
    let model = |y: f64| {
        crate::rig::compare::instance!([y] observed y: f64; m ~ Normal(0, 1); y ~ Normal(m, 1);)
            .spec()
    };
    let known = Yardstick::new(&model(0.0), opinion).unwrap();
    assert_eq!(
        judge([&model(0.0); 2], Strategy::Gibbs, &known),
        Verdict::Agrees
    );
    assert!(matches!(
        judge([&model(0.4), &model(0.0)], Strategy::Gibbs, &known),
        Verdict::Wrong(_)
    ));
}

#[test]
fn shrinking_leaves_only_what_fails() {
    let has_beta = |own: &Sketch| source(&own.spec).contains("Beta(");
    let large = (0..)
        .map(|seed| sketch(Choices::seeded(seed)))
        .find(|own| has_beta(own) && own.choices.len() > 60);
    let fails = |own: &[usize]| {
        Some(sketch(Choices::replay(own)))
            .filter(has_beta)
            .map(|own| own.choices)
    };
    let large = large.unwrap().choices;
    let small = shrink(large.clone(), 1_000, fails);
    assert!(
        fails(&small).is_some() && 2 * small.len() < large.len(),
        "{small:?}"
    );
}
