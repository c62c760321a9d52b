//! Estimates of the expected log predictive density of new data, Σᵢ ln p(yᵢ | y₋ᵢ).
//!
//! With draws θₛ of weight wₛ and likelihoods Lᵢₛ, leaving out yᵢ gives the draws the weights rₛ ∝ wₛ / Lᵢₛ, and
//! p(yᵢ | y₋ᵢ) ≈ Σ rₛ Lᵢₛ / Σ rₛ. PSIS-LOO first smooths the largest rₛ. WAIC takes ln Σ wₛ Lᵢₛ, less the
//! variance of ln Lᵢₛ. See Vehtari, Gelman and Gabry (2017), Statistics and Computing 27(5).

use std::convert::Infallible;
use std::fmt;

use super::pointwise::Likelihood;
use crate::error::{Error, ErrorKind};
use crate::fit::{Outcome, Subject, Warning, WarningKind};
use crate::method::smooth;
use crate::numeric::threads;
use crate::numeric::{exp, ln, log_sum_exp};

/// The most log likelihoods that are held at a time.
const MAX_VALUES: usize = 1 << 24;

/// The points that are turned round together, so that the draws are read a cache line at a time.
const TILE: usize = 8;

/// With fewer draws there is no tail to fit.
const MIN_DRAWS: usize = 100;

/// The variance of a log likelihood from which WAIC fails in the simulations of that paper.
const MAX_VARIANCE: f64 = 0.4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Criterion {
    Loo,
    Waic,
}

/// An estimate of how well a model predicts new data: the expected log predictive density, summed over
/// the observations. Higher is better. It displays with its warnings.
#[derive(Clone, Debug)]
pub struct Elpd {
    pub(super) criterion: Criterion,
    names: Vec<String>,
    /// The values of the observations, one after another.
    pub(super) observed: Vec<f64>,
    pointwise: Vec<f64>,
    parameters: f64,
    pareto_k: Vec<f64>,
    warnings: Vec<Warning>,
}

/// Of one observation.
struct Term {
    /// ln Σ wₛ Lₛ.
    fitted: f64,
    elpd: f64,
    /// The Pareto k, or the variance.
    diagnostic: f64,
}

impl Criterion {
    pub fn name(self) -> &'static str {
        match self {
            Self::Loo => "PSIS-LOO",
            Self::Waic => "WAIC",
        }
    }

    /// The `weights` sum to 1. One that has underflowed may still count when it is divided by a likelihood, so
    /// they come with their logarithms.
    fn term(self, values: &[f64], weights: &[f64], log_weights: &[f64]) -> Term {
        let pairs = || values.iter().zip(weights);
        let scaled = |sign: f64| {
            let logs = values
                .iter()
                .zip(log_weights)
                .map(|(x, ln_w)| ln_w + sign * x);
            let top = logs.clone().fold(f64::NEG_INFINITY, f64::max);
            (Vec::from_iter(logs.map(|own| exp(own - top))), top)
        };
        let (terms, top) = scaled(1.0);
        let fitted = top + ln(terms.iter().sum());
        let (elpd, diagnostic) = match self {
            Self::Loo => {
                let (raw, largest) = scaled(-1.0);
                let mut ratios = raw.clone();
                let k = smooth(&mut ratios);
                // rₛ Lₛ is wₛ / e^largest where rₛ is not smoothed, which holds even if rₛ or Lₛ underflows.
                let gain = |((new, old), w): ((&f64, &f64), &f64)| {
                    if new == old { *w } else { w * new / old }
                };
                let top: f64 = ratios.iter().zip(&raw).zip(weights).map(gain).sum();
                (ln(top) - largest - ln(ratios.iter().sum()), k)
            }
            Self::Waic => {
                let mean: f64 = pairs().map(|(x, w)| w * x).sum();
                let squares: f64 = pairs().map(|(x, w)| w * (x - mean).powi(2)).sum();
                let variance =
                    squares / (1.0 - weights.iter().map(|w| w * w).sum::<f64>()).max(f64::EPSILON);
                (fitted - variance, variance)
            }
        };
        Term {
            fitted,
            elpd,
            diagnostic,
        }
    }
}

pub(super) fn estimate(
    outcome: &Outcome,
    likelihood: &Likelihood<'_, '_>,
    criterion: Criterion,
) -> Result<Elpd, Error> {
    let (total, points) = (outcome.total_draws(), &likelihood.points);
    let log_weight = |draw: usize| {
        outcome
            .record
            .sampling
            .log_weights()
            .map_or(0.0, |own| own[draw])
    };
    let live = Vec::from_iter((0..total).filter(|&draw| log_weight(draw).is_finite()));
    let log_total = log_sum_exp(live.iter().map(|&draw| log_weight(draw)));
    let log_weights = Vec::from_iter(live.iter().map(|&draw| log_weight(draw) - log_total));
    let weights = Vec::from_iter(log_weights.iter().map(|&own| exp(own)));
    if outcome.record.subject == Subject::Prior {
        let problem = format!(
            "{} needs draws of the posterior, and these are of the prior",
            criterion.name()
        );
        return Err(Error::new(
            ErrorKind::Unavailable,
            problem,
            "run the model with `.sample()`",
        ));
    }
    let values = points.iter().flat_map(|point| {
        let all = outcome.record.variables[point.variable].observed.iter();
        all.flat_map(|all| &all[point.offsets.clone()])
    });
    let observed = values.copied().collect();
    if live.len() < MIN_DRAWS {
        let problem = format!(
            "{} needs at least {MIN_DRAWS} draws, and the fit has {}",
            criterion.name(),
            live.len()
        );
        return Err(Error::new(
            ErrorKind::Unavailable,
            problem,
            "raise `.draws(..)`",
        ));
    }

    let mut terms = Vec::new();
    while terms.len() < points.len() {
        let width = (MAX_VALUES / total).clamp(1, points.len() - terms.len());
        let values = likelihood.evaluate(&live, terms.len()..terms.len() + width)?;
        let Ok(tiles) = threads::share(None, (0..width).step_by(TILE), || {
            |_, first: usize| {
                let mut columns = vec![Vec::new(); TILE.min(width - first)];
                for row in values.chunks(width) {
                    columns
                        .iter_mut()
                        .zip(&row[first..])
                        .for_each(|(column, &x)| column.push(x));
                }
                Ok::<Vec<_>, Infallible>(
                    columns
                        .iter()
                        .map(|own| criterion.term(own, &weights, &log_weights))
                        .collect(),
                )
            }
        });
        terms.extend(tiles.into_iter().flatten());
    }

    // The limit for this many draws (Vehtari, Simpson, Gelman, Yao and Gabry 2024).
    let (kind, limit) = match criterion {
        Criterion::Loo => (
            WarningKind::InfluentialObservations,
            (1.0 - 1.0 / (live.len() as f64).log10()).min(0.7),
        ),
        Criterion::Waic => (WarningKind::UnstableWaic, MAX_VARIANCE),
    };
    let names = likelihood.names();
    let found = names
        .iter()
        .zip(&terms)
        .map(|(name, term)| (&**name, Some(term.diagnostic)));
    let own = Warning::of_observations(
        kind,
        found.filter(|own| own.1 > Some(limit)).collect(),
        names.len(),
    );
    let informed = likelihood
        .self_informed()
        .into_iter()
        .map(|own| (&*names[own], None));
    let informed =
        Warning::of_observations(WarningKind::SelfInformed, informed.collect(), names.len());
    Ok(Elpd {
        criterion,
        warnings: outcome
            .warnings()
            .iter()
            .cloned()
            .chain(informed)
            .chain(own)
            .collect(),
        names,
        observed,
        pointwise: terms.iter().map(|term| term.elpd).collect(),
        parameters: terms.iter().map(|term| term.fitted - term.elpd).sum(),
        pareto_k: terms
            .iter()
            .filter(|_| criterion == Criterion::Loo)
            .map(|term| term.diagnostic)
            .collect(),
    })
}

/// √(n var), the standard error of a sum of n independent terms; ∞ for one.
pub(super) fn error_of_sum(terms: &[f64]) -> f64 {
    let count = terms.len() as f64;
    let mean = terms.iter().sum::<f64>() / count;
    let squares: f64 = terms.iter().map(|x| (x - mean).powi(2)).sum();
    if terms.len() > 1 {
        (squares * count / (count - 1.0)).sqrt()
    } else {
        f64::INFINITY
    }
}

impl Elpd {
    /// The estimate. The information criterion, on the scale of a deviance, is −2 times this.
    pub fn value(&self) -> f64 {
        self.pointwise.iter().sum()
    }

    /// Its standard error, from the spread over the observations. That of a difference between two models
    /// is usually far smaller: see [`Comparison`](super::Comparison).
    pub fn se(&self) -> f64 {
        error_of_sum(&self.pointwise)
    }

    /// The effective number of parameters: how much better the model predicts the data that it has seen.
    #[doc(alias = "p_loo", alias = "p_waic")]
    pub fn effective_parameters(&self) -> f64 {
        self.parameters
    }

    /// The name of each observation, such as `y[3]`.
    pub fn observations(&self) -> &[String] {
        &self.names
    }

    /// The term of each observation.
    pub fn pointwise(&self) -> &[f64] {
        &self.pointwise
    }

    /// The Pareto k of each observation, which is −∞ if its weights have no tail. Above 0.7, or less with few
    /// draws, its term cannot be trusted. WAIC has none.
    pub fn pareto_k(&self) -> &[f64] {
        &self.pareto_k
    }

    /// The warnings of the fit, and then those about observations.
    pub fn warnings(&self) -> Vec<Warning> {
        self.warnings.clone()
    }
}

impl fmt::Display for Elpd {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, count) = (self.criterion.name(), self.names.len());
        let plural = if count == 1 { "" } else { "s" };
        write!(
            f,
            "{name} of {count} observation{plural}: elpd {:.1} ± {:.1}",
            self.value(),
            self.se()
        )?;
        write!(f, ", {:.1} effective parameters", self.parameters)?;
        if let Some(k) = self
            .pareto_k
            .iter()
            .copied()
            .reduce(f64::max)
            .filter(|&k| k > f64::NEG_INFINITY)
        {
            write!(f, ", Pareto k at most {k:.2}")?;
        }
        self.warnings
            .iter()
            .try_for_each(|warning| write!(f, "\n\nwarning: {warning}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The ratios have a tail of shape 1.2, so smoothing moves them far. The answer is from `psislw` in ArviZ 0.23.4.
    #[test]
    fn a_heavy_tail_gives_the_term_of_arviz() {
        let log_likelihood = |i: u32| 1.2 * ln((f64::from(i) + 0.5) / 100.0);
        let values: Vec<_> = (0..100).map(log_likelihood).collect();
        let term = Criterion::Loo.term(&values, &[0.01; 100], &[ln(0.01); 100]);
        assert!(
            (term.elpd + 2.230_414_896_903).abs() < 1e-9,
            "{}",
            term.elpd
        );
    }
}
