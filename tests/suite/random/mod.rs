//! Random models, built around the patterns of the planner, under every strategy.
//!
//! `MCDSL_RANDOM_MODELS` multiplies how many are tried, and `MCDSL_FIRST_MODEL` gives the first seed.

mod choices;
mod expressions;
mod generator;
mod judge;
mod laws;

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

use mcdsl::build::Spec;
use mcdsl::prelude::*;
use mcdsl_runtime::run::log_density;
use mcdsl_runtime::spec::{Role, inspect};

use self::choices::{Choices, shrink};
use self::generator::{Sketch, sketch};
use self::judge::{Strategy, Verdict, Yardstick, judge};
use crate::rig::oracle::{self, Oracle};
use crate::rig::source::source;
use crate::rig::{gradient, random_seeds};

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
        let mut sketch = sketch(choices);
        let prior = sketch
            .spec
            .ancestral()
            .draws(DRAWS)
            .threads(1)
            .seed(1)
            .run()
            .ok()?;
        for (position, declaration) in inspect::declarations(&sketch.spec.clone())
            .iter()
            .enumerate()
        {
            let Role::Observed(table) = &declaration.role else {
                continue;
            };
            let lengths = Vec::from_iter(table.lengths.iter().flatten().copied());
            let values = inspect::observed_mut(&mut sketch.spec, position)?;
            for (offset, value) in values.iter_mut().enumerate().filter(|own| !own.1.is_nan()) {
                *value = prior
                    .by_name(&element(&declaration.name, &lengths, offset))
                    .ok()?
                    .to_f64()[DRAWS - 1];
                (value.abs() < 1e4).then_some(())?;
            }
        }
        let is_possible = prior
            .log_weights()
            .is_none_or(|own| own[DRAWS - 1].is_finite());
        is_possible.then_some(Self { sketch, prior })
    }

    /// Compares the tapes with the oracle at each draw, and the gradient where there is one. Returns what was compared.
    fn check_density(&self) -> Result<&'static str, String> {
        let Sketch {
            spec,
            is_plain,
            is_smooth,
            ..
        } = &self.sketch;
        if !is_plain {
            return Ok("has constructs that the oracle lacks");
        }
        let (oracle, mut is_moderate) = (Oracle::new(spec), true);
        let [latents, observed] =
            [oracle::Role::Latent, oracle::Role::Observed].map(|own| oracle.elements(own));
        let draws = |name: &str| self.prior.by_name(name).unwrap().to_f64();
        for draw in 0..DRAWS {
            let value =
                |name: &str, offset| draws(&element(name, oracle.shape(name), offset))[draw];
            let (found, expected) = (
                log_density(spec, value).map_err(|own| own.to_string())?,
                oracle.at(value).log_density(),
            );
            // Far out, the plain formulas and the quadrature of the oracle lose their digits, or underflow.
            let point = oracle.at(value);
            let mut values = latents.iter().chain(&observed).map(|own| point.of(own));
            let is_far = values.any(|x| x.abs() > 5.0 && x.fract() != 0.0)
                || !(found > -300.0 || expected > -300.0);
            if !(is_far || (found - expected).abs() <= 1e-6 * (1.0 + expected.abs())) {
                return Err(format!(
                    "the log density is {found}, not {expected}, at {:?}",
                    point
                ));
            }
            is_moderate &= !is_far;
        }
        // Whole numbers have no gradient, and the elements of a simplex or a matrix are not all free.
        let is_free = |own: &&oracle::Element| {
            own.name == own.target && draws(&own.name).iter().any(|x| x.fract() != 0.0)
        };
        if !(*is_smooth && is_moderate && !latents.is_empty() && latents.iter().all(is_free)) {
            return Ok("has the density of the oracle");
        }
        gradient::compare(spec, spec, &[], 1e-5).map_err(|own| own.to_string())?;
        Ok("has its density and its gradient")
    }
}

/// `w[1,0]`.
fn element(name: &str, lengths: &[usize], offset: usize) -> String {
    let index =
        |axis: usize| offset / lengths[axis + 1..].iter().product::<usize>() % lengths[axis];
    match Vec::from_iter((0..lengths.len()).map(|axis| index(axis).to_string())).join(",") {
        indices if indices.is_empty() => name.into(),
        indices => format!("{name}[{indices}]"),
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

#[test]
fn tapes_and_gradients_agree_with_the_oracle() {
    let (mut counts, mut failures) = (BTreeMap::<_, usize>::new(), Vec::new());
    for (seed, case) in cases(200) {
        let count = || {
            case.check_density()
                .map(|own| *counts.entry(own).or_default() += 1)
                .err()
        };
        failures.extend(
            fault(count).map(|found| report(seed, &case, found, |own| own.check_density().err())),
        );
    }
    println!("{counts:#?}");
    assert!(failures.is_empty(), "{} models fail", failures.len());
    assert_eq!(counts.len(), 3);
}

#[test]
fn no_strategy_is_silently_wrong() {
    let complaint = |verdict: Verdict| match verdict {
        Verdict::Stops(text) | Verdict::Wrong(text) => Some(text),
        _ => None,
    };
    let (mut counts, mut failures) = (BTreeMap::<_, usize>::new(), Vec::new());
    for (seed, case) in cases(10) {
        println!("trying model {seed}");
        let Some(known) = Yardstick::new(&case.sketch.spec) else {
            continue;
        };
        for strategy in Strategy::ALL {
            let count = || {
                let verdict = judge([&case.sketch.spec; 2], strategy, &known);
                complaint(verdict.clone())
                    .or_else(|| (*counts.entry((strategy, verdict)).or_default() += 1, None).1)
            };
            let again = |Case { sketch, .. }: &Case| {
                complaint(judge(
                    [&sketch.spec; 2],
                    strategy,
                    &Yardstick::new(&sketch.spec)?,
                ))
            };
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
    assert!(counts[&(Strategy::Gibbs, Verdict::Agrees)] >= 5);
}

#[test]
fn the_judge_catches_the_posterior_of_other_data() {
    let model = |y: f64| {
        crate::rig::compare::instance!([y] observed y: f64; m ~ Normal(0, 1); y ~ Normal(m, 1);)
            .spec()
    };
    let known = Yardstick::new(&model(0.0)).unwrap();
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
