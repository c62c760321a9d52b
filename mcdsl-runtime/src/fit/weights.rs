//! Importance weights, and the evidence that they estimate.

use std::fmt;

use super::warning::{MAX_PARETO_K, MIN_WEIGHTS_ESS};
use super::{Warning, WarningKind, digits};
use crate::method::{Genealogy, pareto_k};
use crate::numeric::{pages, vector};

/// An estimate of ln p(y), the logarithm of the marginal likelihood of the observed values, or of the
/// difference between two such.
///
/// It displays as `-176.48 ± 0.021`, to the digits that the standard error supports.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct LogEvidence {
    /// The estimate, or the exact value.
    pub value: f64,
    /// The Monte Carlo standard error of `value`; ∞ if the draws cannot tell it. It is too small when
    /// weights have collapsed, and the fit then warns of that. It is 0 for an exact value.
    pub se: f64,
}

impl fmt::Display for LogEvidence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Differences of log evidence are read on an absolute scale, so two decimals always show.
        let place = digits::leading_place(self.se).map_or(-6, |place| place.clamp(-6, -2));
        let (value, se) = (
            digits::to_place(self.value, place),
            digits::significant(self.se, 2),
        );
        write!(f, "{value} ± {se}")
    }
}

/// Weights that sum to 1.
pub(crate) struct Weights {
    normalised: Vec<f64>,
    heaviest: usize,
    log_mean: f64,
    ess: f64,
}

impl Weights {
    /// Each log weight must be finite or −∞, and at least one finite.
    pub fn new(log_weights: &[f64]) -> Self {
        let (mut heaviest, mut largest) = (0, log_weights[0]);
        for (position, &own) in log_weights.iter().enumerate() {
            if own > largest {
                (heaviest, largest) = (position, own);
            }
        }
        let (mut weights, mut total, mut squares) =
            (pages::with_capacity(log_weights.len()), 0.0, 0.0);
        for chunk in log_weights.chunks(1_024) {
            let start = weights.len();
            weights.extend(chunk.iter().map(|own| own - largest));
            let own = &mut weights[start..];
            vector::exponentiate(own);
            for weight in own {
                (total, squares) = (total + *weight, squares + *weight * *weight);
            }
        }
        weights.iter_mut().for_each(|w| *w /= total);
        Self {
            log_mean: largest + (total / weights.len() as f64).ln(),
            ess: total * total / squares,
            normalised: weights,
            heaviest,
        }
    }

    pub fn normalised(&self) -> &[f64] {
        &self.normalised
    }

    /// The position of a draw of the largest weight.
    pub fn heaviest(&self) -> usize {
        self.heaviest
    }

    /// Kish's effective sample size, (Σw)² / Σw².
    pub fn ess(&self) -> f64 {
        self.ess
    }

    pub fn pareto_k(&self) -> f64 {
        pareto_k(&self.normalised)
    }

    /// The gravest reason not to trust them.
    pub fn warning(&self) -> Option<Warning> {
        let (ess, draws) = (self.ess, self.normalised.len());
        if ess < MIN_WEIGHTS_ESS {
            let kind = if ess < draws as f64 / 2.0 {
                WarningKind::WeightCollapse
            } else {
                WarningKind::TooFewDraws
            };
            return Some(Warning::of_run(
                kind,
                &format!("their effective sample size (ESS) is {ess:.1} of {draws}"),
            ));
        }
        let k = self.pareto_k();
        (k > MAX_PARETO_K)
            .then(|| Warning::of_run(WarningKind::HeavyTail, &format!("their Pareto k is {k:.2}")))
    }

    /// The error of resampled draws is that of their `genealogy`. Otherwise, with Z the mean of n raw weights, sd(ln Z) ≈ sd(Z) / Z, whose square is
    /// n / (n − 1) · Σ(wᵢ − 1/n)² in the normalised weights.
    pub fn log_evidence(&self, genealogy: Option<&Genealogy>) -> LogEvidence {
        let n = self.normalised.len() as f64;
        let squares: f64 = self.normalised.iter().map(|w| (w - 1.0 / n).powi(2)).sum();
        LogEvidence {
            value: self.log_mean,
            // The spread of the weights cannot be judged from fewer than two that count.
            se: match self.normalised.iter().map(|w| w * w).sum::<f64>() > 0.5 {
                true => f64::INFINITY,
                false => genealogy.map_or((squares * n / (n - 1.0)).sqrt(), |own| own.se),
            },
        }
    }
}
