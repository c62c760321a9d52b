//! Gradients, and the maps to unconstrained space, against finite differences of the oracle.

mod distributions;
mod equations;
mod functions;
mod statistics;
mod transforms;

use std::collections::HashMap;

use mcdsl::build::{Dist, Expr, Spec};
use mcdsl::dist::Normal;

use crate::rig::gradient::{Outcome, compare};

/// A model under construction.
#[derive(Default)]
struct Case {
    spec: Spec,
    numbers: HashMap<u64, Expr>,
    /// The elements that the others fix, by variable and offset. The density is one of the rest.
    tied: Vec<(&'static str, usize)>,
}

impl Case {
    /// A value within a few percent of `x`, which has a latent of its own. Equal numbers share one, so that
    /// a symmetric matrix stays so.
    fn near(&mut self, x: f64) -> Expr {
        let Self { spec, numbers, .. } = self;
        let name = format!("u{}", numbers.len());
        let make = || {
            let latent = spec.variable(&name);
            spec.draw(&latent, Dist::of::<Normal>().arg(0).arg(1));
            x * (0.04 * latent).exp()
        };
        numbers.entry(x.to_bits()).or_insert_with(make).clone()
    }

    /// A number, or a list of them to any depth, in which those with a decimal point are [`near`](Self::near).
    fn read(&mut self, text: &str) -> Expr {
        match text.parse::<i64>() {
            Ok(whole) => whole.into(),
            _ if text.starts_with('[') => {
                let items = crate::distributions::table::elements(text);
                Expr::array(items.map(|item| self.read(item)).collect::<Vec<_>>())
            }
            _ => self.near(text.parse().unwrap()),
        }
    }

    /// Makes the density depend on a single value, through an observation.
    fn observe(&mut self, name: &str, mean: impl Into<Expr>) {
        let y = self.spec.observed(name, -0.3);
        self.spec.draw(y, Dist::of::<Normal>().arg(mean).arg(1));
    }

    /// The same for each element of an array, differently.
    fn observe_all(&mut self, name: &str, value: &Expr, rank: usize) {
        fn weigh(value: &Expr, rank: usize) -> Expr {
            match rank {
                0 => value.clone(),
                _ => Expr::sum_over("j", 0, value.length(), |j| {
                    (&j + rank).cos() * weigh(&value.at(&j), rank - 1)
                }),
            }
        }
        self.observe(name, weigh(value, rank));
    }

    fn check(&self) -> Outcome {
        compare(&self.spec, &self.spec, &self.tied, 1e-8)
    }
}

/// Asserts that there are cases and that all pass, and reports every one that does not.
#[track_caller]
fn assert_all(outcomes: impl IntoIterator<Item = (String, Outcome)>) {
    let outcomes: Vec<_> = outcomes.into_iter().collect();
    let failures = outcomes
        .iter()
        .filter_map(|(name, outcome)| Some(format!("{name}: {}", outcome.as_ref().err()?)));
    let failures: Vec<_> = failures.collect();
    assert!(
        !outcomes.is_empty() && failures.is_empty(),
        "{}",
        failures.join("\n")
    );
}
