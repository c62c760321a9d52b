//! The families of scalar conditionals, each known by its range and its statistics.

use std::collections::BTreeSet;

use super::statistics::Statistic::{self, Halves, Ln, Ln1m};
use crate::numeric::{Point, Rng, ln, show, variate};
use crate::term::Index;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Family {
    /// ln f = b θ − ½ τ θ² on the reals: a normal with mean b / τ and precision τ.
    Normal,
    /// ln f = (p α − 1) ln θ − β θᵖ on θ > 0, for p half this number: θᵖ ~ Gamma(α, rate = β).
    /// That is a gamma for p = 1 and an inverse gamma for p = −1.
    Gamma(i32),
    /// ln f = (a − 1) ln θ + (b − 1) ln(1 − θ) on (0, 1).
    Beta,
}

impl Family {
    /// The family that has these statistics on the range of `theta`, or why there is none.
    pub(in crate::kernel) fn of(
        statistics: &BTreeSet<Statistic>,
        theta: Index<'_>,
    ) -> Result<Self, String> {
        let range = theta.term().range();
        let candidate = match (statistics.first(), statistics.contains(&Halves(4))) {
            _ if range.is_non_negative()
                && range.hi.at <= 1.0
                && !matches!(statistics.first(), Some(Halves(_))) =>
            {
                Some(Self::Beta)
            }
            (Some(Halves(2)), true) => Some(Self::Normal),
            (Some(&Halves(halves)), _) if range.is_non_negative() => Some(Self::Gamma(halves)),
            (_, true) => Some(Self::Normal),
            _ => None,
        };
        let fits = |family: &Self| {
            statistics
                .iter()
                .all(|statistic| family.parameters().iter().any(|own| own.0 == *statistic))
        };
        candidate.filter(fits).ok_or_else(|| {
            let (name, lo, hi) = (&theta.name, range.lo.at, range.hi.at);
            let written = statistics.iter().map(|statistic| match *statistic {
                Halves(halves) => power(name, halves),
                Ln => format!("ln({name})"),
                Ln1m => format!("ln(1 - {name})"),
            });
            let written: Vec<_> = written.collect();
            let terms = if written.is_empty() { "is flat".into() } else { format!("has terms in {}", written.join(", ")) };
            let range = format!("({}, {})", show(lo), show(hi)).replace("inf", "∞");
            format!("its log conditional {terms}, which on {range} is no Normal, Gamma, InverseGamma or Beta")
        })
    }

    /// The values that it gives unless it is truncated.
    pub(in crate::kernel) fn bounds(self) -> [f64; 2] {
        match self {
            Self::Normal => [f64::NEG_INFINITY, f64::INFINITY],
            Self::Gamma(_) => [0.0, f64::INFINITY],
            Self::Beta => [0.0, 1.0],
        }
    }

    /// For each of its two parameters, the statistic and the multiple of its coefficient.
    pub(in crate::kernel) fn parameters(self) -> [(Statistic, f64); 2] {
        match self {
            Self::Normal => [(Halves(2), 1.0), (Halves(4), -2.0)],
            Self::Gamma(halves) => [(Ln, 2.0 / f64::from(halves)), (Halves(halves), -1.0)],
            Self::Beta => [(Ln, 1.0), (Ln1m, 1.0)],
        }
    }

    /// ln f at `x`, without its constant.
    pub(super) fn ln_kernel(self, first: f64, second: f64, x: f64) -> f64 {
        match self {
            Self::Normal => (first - 0.5 * second * x) * x,
            Self::Gamma(halves) => {
                let power = f64::from(halves) / 2.0;
                (power * first - 1.0) * ln(x) - second * libm::pow(x, power)
            }
            Self::Beta => (first - 1.0) * ln(x) + (second - 1.0) * ln(1.0 - x),
        }
    }

    /// A draw, which is not finite if the parameters give no distribution.
    #[inline]
    pub fn draw(self, first: f64, second: f64, rng: &mut Rng) -> Point {
        match self {
            Self::Normal => ((first + second.sqrt() * variate::normal(rng)) / second).into(),
            Self::Beta => variate::beta(first, second, rng),
            Self::Gamma(halves) => {
                let gamma = variate::gamma(first, rng);
                let direct = gamma.value / second;
                if halves == 2 && gamma.ln.is_none() && direct.is_normal() && direct > 0.0 {
                    return direct.into();
                }
                // A child drawn under a vanishing precision has a square that can overflow.
                let rate = if second == f64::INFINITY {
                    f64::MAX
                } else {
                    second
                };
                Point::from_ln((gamma.ln() - ln(rate)) * 2.0 / f64::from(halves))
            }
        }
    }

    pub(super) fn write(self, name: &str, sums: &[String]) -> String {
        let (first, second) = (&sums[0], &sums[1]);
        match self {
            Self::Normal if first == "0" => format!("{name} ~ Normal(0, precision = {second})"),
            Self::Normal => format!("{name} ~ Normal(({first}) / precision, precision = {second})"),
            Self::Gamma(-2) => format!("{name} ~ InverseGamma({first}, scale = {second})"),
            Self::Gamma(halves) => {
                format!("{} ~ Gamma({first}, rate = {second})", power(name, halves))
            }
            Self::Beta => format!("{name} ~ Beta({first}, {second})"),
        }
    }
}

fn power(name: &str, halves: i32) -> String {
    match halves {
        2 => name.into(),
        4 => format!("{name}²"),
        ..0 => format!("1/{}", power(name, -halves)),
        _ => format!("{name}^{}", f64::from(halves) / 2.0),
    }
}
