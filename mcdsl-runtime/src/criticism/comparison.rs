//! Ranks models by how well they predict the same observations.

use std::fmt;

use super::elpd::{Elpd, error_of_sum};
use crate::error::{Error, ErrorKind};
use crate::fit::{Warning, printable};
use crate::numeric::{Arrange, show};

/// Below this difference the standard error is unreliable, and the models predict alike (Sivula,
/// Magnusson, Matamoros and Vehtari 2020).
const SMALL: f64 = 4.0;

/// Models from the best to the worst. It displays as a table, a verdict and the warnings of each.
#[derive(Clone, Debug)]
pub struct Comparison {
    models: Vec<Ranked>,
}

/// One model of a [`Comparison`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Ranked {
    /// The name that it was given.
    pub name: String,
    /// Its own estimate.
    pub elpd: Elpd,
    /// Its elpd less that of the best, which is 0 or negative.
    pub difference: f64,
    /// The standard error of the difference, from the observations in pairs; 0 for the best.
    pub difference_se: f64,
}

impl Comparison {
    /// Of these named estimates: `Comparison::of([("pooled", a.loo()?), ("varying", b.loo()?)])`.
    ///
    /// # Errors
    /// If there are none, LOO is mixed with WAIC, or they are not of the same values in the same order.
    pub fn of(models: impl IntoIterator<Item = (impl Into<String>, Elpd)>) -> Result<Self, Error> {
        Self::ranked(
            models
                .into_iter()
                .map(|(name, elpd)| (name.into(), elpd))
                .collect(),
        )
    }

    fn ranked(mut models: Vec<(String, Elpd)>) -> Result<Self, Error> {
        let Some((first, others)) = models.split_first() else {
            return Err(Error::new(
                ErrorKind::InvalidOption,
                "there are no models to compare",
                "give two or more",
            ));
        };
        others.iter().try_for_each(|other| check(first, other))?;
        models.arrange_by(|a, b| b.1.value().total_cmp(&a.1.value()));
        let best = models[0].1.pointwise().to_vec();
        let rank = |(place, (name, elpd)): (usize, (String, Elpd))| {
            let differences: Vec<_> = elpd
                .pointwise()
                .iter()
                .zip(&best)
                .map(|(own, best)| own - best)
                .collect();
            Ranked {
                name,
                elpd,
                difference: differences.iter().sum(),
                difference_se: if place == 0 {
                    0.0
                } else {
                    error_of_sum(&differences)
                },
            }
        };
        let models = models.into_iter().enumerate().map(rank).collect();
        Ok(Self { models })
    }

    /// The models, best first.
    pub fn models(&self) -> &[Ranked] {
        &self.models
    }

    /// The warnings of all the models, each with the name of its model.
    pub fn warnings(&self) -> Vec<(&str, Warning)> {
        let models = self.models.iter();
        models
            .flat_map(|own| {
                own.elpd
                    .warnings()
                    .into_iter()
                    .map(|warning| (&*own.name, warning))
            })
            .collect()
    }
}

fn check((first, a): &(String, Elpd), (second, b): &(String, Elpd)) -> Result<(), Error> {
    let (first, second) = (printable(first), printable(second));
    let same = "compare fits of the same values, on the same scale and in the same order; `pointwise` picks out the variables that they share";
    let differs = |(x, y): &(&f64, &f64)| x != y && !(x.is_nan() && y.is_nan());
    let counts = [a, b].map(|own| (own.pointwise().len(), own.observed.len()));
    let (problem, remedy) = if a.criterion != b.criterion {
        (
            format!(
                "`{first}` has {}, and `{second}` has {}",
                a.criterion.name(),
                b.criterion.name()
            ),
            "use `loo` for all",
        )
    } else if counts[0] != counts[1] {
        let [a, b] =
            counts.map(|(points, values)| format!("{points} observations of {values} values"));
        (format!("`{first}` has {a}, and `{second}` has {b}"), same)
    } else if let Some((x, y)) = a.observed.iter().zip(&b.observed).find(differs) {
        (
            format!(
                "`{first}` observed {} where `{second}` observed {}",
                show(*x),
                show(*y)
            ),
            same,
        )
    } else {
        return Ok(());
    };
    Err(Error::new(ErrorKind::InvalidOption, problem, remedy))
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = |own: &Ranked| printable(&own.name).into_owned();
        let (best, width) = (
            &self.models[0],
            self.models
                .iter()
                .map(|own| name(own).chars().count())
                .fold(0, usize::max),
        );
        writeln!(
            f,
            "{} of {} observations",
            best.elpd.criterion.name(),
            best.elpd.pointwise().len()
        )?;
        write!(
            f,
            "{:width$}  {:>9}  {:>6}  {:>10}  {:>10}  {:>6}",
            "", "elpd", "se", "parameters", "difference", "se"
        )?;
        for own in &self.models {
            let (elpd, difference) = (&own.elpd, own.difference + 0.0);
            write!(
                f,
                "\n{:width$}  {:>9.1}  {:>6.1}",
                name(own),
                elpd.value(),
                elpd.se()
            )?;
            write!(
                f,
                "  {:>10.1}  {difference:>10.1}  {:>6.1}",
                elpd.effective_parameters(),
                own.difference_se
            )?;
        }
        let is_close = |own: &&Ranked| -own.difference < SMALL.max(2.0 * own.difference_se);
        let close: Vec<_> = self.models[1..]
            .iter()
            .filter(is_close)
            .map(|own| format!("`{}`", name(own)))
            .collect();
        match (self.models.len(), close.is_empty()) {
            (1, _) => {}
            (_, true) => write!(
                f,
                "\n\n`{}` predicts best, by more than {SMALL} and more than two standard errors.",
                name(best)
            )?,
            (_, false) => write!(
                f,
                "\n\nThese data do not tell `{}` from {}.",
                name(best),
                close.join(" or ")
            )?,
        }
        self.warnings().iter().try_for_each(|(name, warning)| {
            write!(f, "\n\nwarning, of `{}`: {warning}", printable(name))
        })
    }
}
