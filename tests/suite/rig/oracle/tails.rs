//! Probabilities of intervals, by adding or integrating the density. They suit moderate parameters only.

use std::f64::consts::PI;

use libm::{cosh, exp, log, sinh};

use super::formulas::Support;
use super::law::Law;

/// More whole numbers than hold any mass.
const COUNTS: f64 = 400.0;

impl Law {
    pub fn support(&self) -> Support {
        match *self {
            Self::Normal { mean, .. } => Support {
                kink: mean,
                ..Support::REAL
            },
            Self::Cauchy { .. } | Self::Dirichlet { .. } => Support::REAL,
            Self::Half(_) | Self::Gamma { .. } | Self::InverseGamma { .. } => Support::POSITIVE,
            Self::Uniform { lo, hi } => Support::between(lo, hi),
            Self::Beta { .. } => Support::between(0.0, 1.0),
            Self::Binomial { .. } | Self::Poisson { .. } | Self::Categorical { .. } => {
                Support::whole(0.0, f64::INFINITY)
            }
            Self::DiscreteUniform { lo, hi } => Support::whole(lo, hi),
            Self::Formula(ref formula) => formula.support,
        }
    }

    /// P(lo ≤ X ≤ hi).
    pub fn mass(&self, lo: f64, hi: f64) -> f64 {
        self.mass_in_units(lo, hi, 0.0)
    }

    /// Its logarithm. Far in a tail the density would underflow, so it is taken relative to that at the nearer end.
    pub fn ln_mass(&self, lo: f64, hi: f64) -> f64 {
        let mass = self.mass(lo, hi);
        if mass > 1e-200 {
            return log(mass);
        }
        let ln_unit = self.log_density(&[lo]).max(self.log_density(&[hi]));
        match ln_unit.is_finite() {
            true => ln_unit + log(self.mass_in_units(lo, hi, ln_unit)),
            false => log(mass),
        }
    }

    fn mass_in_units(&self, lo: f64, hi: f64, ln_unit: f64) -> f64 {
        let support = self.support();
        let (lo, hi) = (lo.max(support.lo), hi.min(support.hi));
        let density = |x: f64| exp(self.log_density(&[x]) - ln_unit);
        if support.discrete {
            let values = lo.ceil() as i32..=hi.min(lo + COUNTS).floor() as i32;
            return values.map(f64::from).map(density).sum();
        }
        let kink = support.kink.max(lo).min(hi);
        integral(kink, hi - kink, &density) + integral(-kink, kink - lo, &|x| density(-x))
    }

    /// P(X > x).
    pub fn survival(&self, x: f64) -> f64 {
        let next = if self.support().discrete {
            x.floor() + 1.0
        } else {
            x
        };
        self.mass(next, f64::INFINITY)
    }

    /// By bisection, for a quantile within ±64.
    pub fn quantile(&self, p: f64) -> f64 {
        let (mut lo, mut hi) = (-64.0, 64.0);
        for _ in 0..52 {
            let middle = (lo + hi) / 2.0;
            *(if self.mass(f64::NEG_INFINITY, middle) < p {
                &mut lo
            } else {
                &mut hi
            }) = middle;
        }
        hi
    }
}

/// From `start` over a `length` that may be infinite, by the double exponential rule (Takahasi and Mori 1974).
/// The nodes are fixed, so the result is smooth in whatever `f` depends on.
fn integral(start: f64, length: f64, f: &dyn Fn(f64) -> f64) -> f64 {
    const STEP: f64 = 1.0 / 32.0;
    if length <= 0.0 {
        return 0.0;
    }
    let terms = (-100..=100).map(|k| f64::from(k) * STEP).map(|t| {
        let (odds, rate) = (exp(PI * sinh(t)), PI * cosh(t));
        match length.is_finite() {
            true => {
                f(start + length * odds / (1.0 + odds)) * length * rate * odds
                    / (1.0 + odds).powi(2)
            }
            false => f(start + odds) * rate * odds,
        }
    });
    STEP * terms.sum::<f64>()
}
