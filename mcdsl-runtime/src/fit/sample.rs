//! The draws of one element, and the estimators that suit the way they were made.
//!
//! Nothing here is generic, so it is compiled once, with the runtime's optimisation.

use std::sync::{Arc, OnceLock};

use super::convergence::{Diagnostics, Estimator, TAILS, order_statistic};
use super::moments::Moments;
use super::weights::Weights;
use crate::exact::{ClosedForm, Component};
use crate::numeric::Kind;

/// How the draws relate to each other.
#[derive(Clone)]
pub(crate) enum Design {
    /// Copies of an observed value.
    Observed,
    /// Independent, and of equal weight.
    Independent,
    /// Weighted. They are independent, or else each has a family, and those are.
    Weighted(Arc<Weights>, Option<Arc<[u32]>>),
    /// This many Markov chains of one length, one after the other.
    Chains(usize),
    /// Independent draws from this distribution, which answers every question in their place.
    Exact(Arc<ClosedForm>),
}

/// At least one draw of one element.
#[derive(Clone)]
pub(crate) struct Sample {
    values: Vec<f64>,
    pub kind: Kind,
    design: Design,
    pub(super) diagnostics: Arc<OnceLock<Diagnostics>>,
}

impl Sample {
    pub fn new(mut values: Vec<f64>, kind: Kind, design: Design) -> Self {
        // 0 · NaN is NaN, so such a draw would spoil a caller's own weighted sum.
        if let Design::Weighted(weights, _) = &design
            && !values.iter().all(|x| x.is_finite())
        {
            let stand_in = values[weights.heaviest()];
            for (x, &weight) in values.iter_mut().zip(weights.normalised()) {
                if weight == 0.0 && !x.is_finite() {
                    *x = stand_in;
                }
            }
        }
        Self {
            values,
            kind,
            design,
            diagnostics: Arc::default(),
        }
    }

    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// Each draw of positive weight, with that weight. The weights sum to 1.
    pub fn weighted(&self) -> impl Iterator<Item = (f64, f64)> + Clone {
        let (weights, equal) = (self.weights(), 1.0 / self.values.len() as f64);
        let draws = self.values.iter().enumerate();
        draws
            .map(move |(i, &x)| (x, weights.map_or(equal, |weights| weights[i])))
            .filter(|&(_, weight)| weight > 0.0)
    }

    pub fn moments(&self) -> Moments {
        let (mean, sd) = match &self.design {
            Design::Exact(form) => form.moments(),
            Design::Observed if self.values[0].is_finite() => (self.values[0], 0.0),
            _ => return Moments::of(self.weighted()),
        };
        Moments { mean, sd, se: 0.0 }
    }

    pub fn mean(&self) -> f64 {
        // Two passes, as for the moments. Those are needed only where a sum is not an ordinary number.
        let weighted = self.weights().map(|weights| {
            let sum = |centre: f64| {
                self.values
                    .iter()
                    .zip(weights)
                    .map(|(x, w)| w * (x - centre))
                    .sum::<f64>()
            };
            let rough = sum(0.0);
            rough + sum(rough)
        });
        weighted
            .filter(|mean| mean.is_finite() && mean.abs() > 1e-200)
            .unwrap_or_else(|| self.moments().mean)
    }

    pub fn closed_form(&self) -> Option<&ClosedForm> {
        match &self.design {
            Design::Exact(form) => Some(form),
            _ => None,
        }
    }

    /// The weight of the draws for which `event` holds: exactly 0 for none, and exactly 1 for all.
    pub fn probability(&self, event: &mut dyn FnMut(f64) -> bool) -> f64 {
        if let Some(form) = self.closed_form() {
            return form.split(event)[1];
        }
        let (mut inside, mut total) = (0.0, 0.0);
        for (x, weight) in self.weighted() {
            // Counting equal weights keeps the share exact.
            let weight = self.weights().map_or(1.0, |_| weight);
            inside += if event(x) { weight } else { 0.0 };
            total += weight;
        }
        inside / total
    }

    /// Whether `event` holds at each draw; never where the weight is zero.
    pub fn indicator(&self, event: &mut dyn FnMut(f64) -> bool) -> Self {
        let design = self.closed_form().map_or(self.design.clone(), |form| {
            let outcomes = form
                .split(event)
                .into_iter()
                .zip([0.0, 1.0].map(Component::Atom));
            Design::Exact(Arc::new(ClosedForm::mixture(outcomes)))
        });
        let (draws, mut holds) = (self.values.iter(), |&x: &f64| f64::from(event(x)));
        let values = match (&self.design, self.weights()) {
            (Design::Observed, _) => vec![holds(&self.values[0]); self.values.len()],
            (_, None) => draws.map(holds).collect(),
            (_, Some(weights)) => (draws.zip(weights))
                .map(|(x, &weight)| if weight > 0.0 { holds(x) } else { 0.0 })
                .collect(),
        };
        Self::new(values, Kind::Bool, design)
    }

    /// The quantile at a probability `p` in [0, 1].
    pub fn quantile(&self, p: f64) -> f64 {
        let size = self.values.len();
        if let Some(form) = self.closed_form() {
            form.quantile(p)
        } else if self.has_nan() {
            f64::NAN
        } else if self.weights().is_some() {
            self.weighted_quantile(p)
        } else if self.kind == Kind::Real {
            let position = p * (size - 1) as f64;
            let below = order_statistic(&self.values, position.floor() as usize);
            let above = order_statistic(&self.values, position.ceil() as usize);
            interpolate(below, above, position.fract())
        } else {
            // The slack keeps 0.07 · 100, which rounds to just over 7, from counting as 8.
            let count = (p * size as f64 * (1.0 - 4.0 * f64::EPSILON)).ceil() as usize;
            order_statistic(&self.values, count.saturating_sub(1))
        }
    }

    /// The Monte Carlo standard error of the mean.
    pub fn mcse(&self) -> f64 {
        let moments = self.moments();
        match &self.design {
            Design::Observed | Design::Exact(_) => 0.0,
            Design::Independent if self.values.len() >= 2 => moments.se,
            // The formula tends to 0 as one draw takes all the weight, just when the error is worst.
            Design::Weighted(weights, families) if weights.ess() >= 2.0 => {
                families.as_ref().map_or(moments.se, |own| {
                    self.family_error(own, weights, moments.mean)
                        .max(moments.se)
                })
            }
            Design::Chains(chains) if moments.sd.is_finite() => {
                self.estimator(*chains).map_or(f64::INFINITY, |estimator| {
                    moments.sd / estimator.ess_of_mean(&self.values).sqrt()
                })
            }
            _ => f64::INFINITY,
        }
    }

    pub fn diagnostics(&self) -> Diagnostics {
        let size = self.values.len() as f64;
        let independent = |ess_bulk, ess_tail| Diagnostics {
            r_hat: 1.0,
            ess_bulk,
            ess_tail,
        };
        *self.diagnostics.get_or_init(|| match &self.design {
            Design::Exact(_) => independent(f64::INFINITY, f64::INFINITY),
            _ if self.has_nan() => Diagnostics::WORST,
            Design::Observed | Design::Independent => independent(size, size),
            Design::Weighted(weights, _) => {
                let [lower, upper] = TAILS.map(|p| self.weighted_quantile_ess(p, weights));
                // Relatives count for less, by as much as they widen the error of the mean.
                let (plain, mcse) = (self.moments().se, self.mcse());
                let share = if mcse > plain && weights.ess() >= 2.0 {
                    (plain / mcse).powi(2)
                } else {
                    1.0
                };
                independent(share * weights.ess(), share * lower.min(upper))
            }
            Design::Chains(chains) => self
                .estimator(*chains)
                .map_or(Diagnostics::WORST, |e| e.diagnose(&self.values)),
        })
    }

    pub fn weights(&self) -> Option<&[f64]> {
        match &self.design {
            Design::Weighted(weights, _) => Some(weights.normalised()),
            Design::Observed | Design::Independent | Design::Chains(_) | Design::Exact(_) => None,
        }
    }

    /// The standard error of the mean, with each family as one independent draw.
    fn family_error(&self, families: &[u32], weights: &Weights, mean: f64) -> f64 {
        let mut sums = vec![[0.0; 2]; families.len()];
        for ((x, &weight), &family) in self.values.iter().zip(weights.normalised()).zip(families) {
            let [share, deviation] = &mut sums[family as usize];
            *share += weight;
            *deviation += if weight > 0.0 {
                weight * (x - mean)
            } else {
                0.0
            };
        }
        match sums.iter().map(|own| own[0] * own[0]).sum::<f64>() {
            overlap @ ..=0.5 => {
                sums.iter().fold(0.0, |norm, own| own[1].hypot(norm)) / (1.0 - overlap).sqrt()
            }
            _ => f64::INFINITY,
        }
    }

    fn has_nan(&self) -> bool {
        self.weighted().any(|(x, _)| x.is_nan())
    }

    fn estimator(&self, chains: usize) -> Option<Estimator> {
        Estimator::new(chains, self.values.len() / chains)
    }

    /// The least draw at which the cumulative weight reaches `p`.
    fn weighted_quantile(&self, p: f64) -> f64 {
        let mut draws: Vec<(f64, f64)> = self.weighted().collect();
        draws.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let mut cumulative = 0.0;
        let reached = draws.iter().position(|&(_, weight)| {
            cumulative += weight;
            cumulative >= p && p < 1.0
        });
        draws[reached.unwrap_or(draws.len() - 1)].0
    }

    /// How many equally weighted draws would estimate the probability below the `p` quantile as
    /// well as these do. It is held to the weights' own ESS: the few heavy draws of a collapsed
    /// sample may all miss a tail, which then looks precise.
    fn weighted_quantile_ess(&self, p: f64, weights: &Weights) -> f64 {
        let quantile = self.weighted_quantile(p);
        let below = Moments::of(self.weighted().map(|(x, w)| (f64::from(x <= quantile), w)));
        if below.se > 0.0 {
            (below.sd / below.se).powi(2).min(weights.ess())
        } else {
            weights.ess()
        }
    }
}

/// The point a share `t` of the way from `a` up to `b`, where 0 < t < 1 unless they are equal.
fn interpolate(a: f64, b: f64, t: f64) -> f64 {
    if a == b {
        a
    } else if (b - a).is_finite() {
        a + t * (b - a)
    } else {
        (1.0 - t) * a + t * b
    }
}
