//! Maps the values of a site to the real line, where slice and Metropolis steps move.

use std::f64::consts::{PI, TAU};

use nalgebra::DMatrix;
use rand::RngExt;

use crate::dist::Support;
use crate::joint::Factor;
use crate::numeric::{
    MAX_INTEGER, Point, Rng, exp, linear, ln, log_sum_exp, logistic, softplus, variate,
};
use crate::store::structs;
use crate::term::{Node, Structure};

/// A bound further from 0 than this is no place to measure from: values near 0 would lose their digits.
const FAR: f64 = 1e6;

/// How a position u on the real line gives a value x.
///
/// The bounds are those of all rows and states together. Where a row's own support is narrower,
/// its density is zero outside.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Coordinate {
    /// x = u, between bounds that are infinite or far away.
    Real(f64, f64),
    /// x = eᵘ, with ln x kept in the state, so that x may underflow.
    Log,
    /// x = logistic(u), with ln x and ln(1 − x) kept in the state.
    Logit,
    /// x = lo + eᵘ.
    Above(f64),
    /// x = hi − eᵘ.
    Below(f64),
    /// x = lo + (hi − lo) logistic(u).
    Between(f64, f64),
    /// x is the angle u, from −π to π. Joining the two ends is valid for any density on that range,
    /// and lets a chain follow one that straddles them.
    Circle,
    /// x = ⌊u⌋, from one bound to the other.
    Integer(f64, f64),
    /// One of `width` components takes the share logistic(u) of their total, and the rest keep their
    /// ratios. Unless they are the `whole` simplex, the total is less than 1.
    Simplex { width: usize, whole: bool },
    /// One of `width` counts becomes ⌊u⌋, and another makes up the difference. None exceeds `most`.
    Transfer { width: usize, most: f64 },
    /// One entry of the Cholesky factor of a matrix of this side is u, or eᵘ on the diagonal.
    Covariance(usize),
    /// One correlation, or one entry below the diagonal of their `factor`, is 2 logistic(u) − 1.
    Correlation { side: usize, factor: bool },
}

/// Which way a site moves.
#[derive(Clone, Copy, Default)]
pub struct Direction {
    /// The element or matrix entry that is set.
    element: usize,
    /// The count that makes up for it.
    partner: usize,
}

impl Coordinate {
    /// The coordinate of one element of a free vector, or of `width` elements of any other.
    pub fn of(factor: &Factor<'_, '_>, width: usize) -> Self {
        let law = factor.law().expect("a latent factor has a distribution");
        let (support, side) = (law.support(), width.isqrt());
        let (lo, hi) = (support.range().lo.at, support.range().hi.at);
        let slots = match factor.value.body.node() {
            Node::Load(array, _) => array.slots(),
            _ => None,
        };
        match (law.structure(), support) {
            (Structure::Simplex, _) => Self::Simplex {
                width,
                whole: width == factor.statement.width,
            },
            (Structure::Composition, _) => Self::Transfer {
                width,
                most: hi.min(MAX_INTEGER),
            },
            (Structure::Covariance, _) => Self::Covariance(side),
            (Structure::Correlation, _) => Self::Correlation {
                side,
                factor: false,
            },
            (Structure::CorrelationFactor, _) => Self::Correlation { side, factor: true },
            (_, Support::Integers(..)) => Self::Integer(lo.max(-MAX_INTEGER), hi.min(MAX_INTEGER)),
            (_, Support::Lumpy(..)) => Self::Real(lo.next_down(), hi.next_up()),
            _ if (lo, hi) == (0.0, f64::INFINITY)
                && slots.is_some_and(|slots| slots.ln.is_some()) =>
            {
                Self::Log
            }
            _ if (lo, hi) == (0.0, 1.0) && slots.is_some_and(|slots| slots.ln_1m.is_some()) => {
                Self::Logit
            }
            _ if (lo, hi) == (-PI, PI) => Self::Circle,
            _ if lo >= -FAR && hi.is_finite() => Self::Between(lo, hi),
            _ if lo >= -FAR => Self::Above(lo),
            _ if lo.is_infinite() && hi <= FAR => Self::Below(hi),
            _ => Self::Real(lo, hi),
        }
    }

    /// How many elements a site has.
    #[inline]
    pub fn width(self) -> usize {
        match self {
            Self::Simplex { width, .. } | Self::Transfer { width, .. } => width,
            Self::Covariance(side) | Self::Correlation { side, .. } => side * side,
            _ => 1,
        }
    }

    /// How many directions a site is moved in.
    #[inline]
    pub fn components(self) -> usize {
        match self {
            Self::Simplex {
                width: width @ ..=2,
                ..
            }
            | Self::Transfer {
                width: width @ ..=2,
                ..
            } => width - 1,
            Self::Covariance(side) => side * (side + 1) / 2,
            Self::Correlation { side, .. } => side * (side - 1) / 2,
            _ => self.width(),
        }
    }

    /// The direction with this number. Any chance in it is independent of the state.
    #[inline]
    pub fn direction(self, component: usize, rng: &mut Rng) -> Direction {
        // Row j of a lower triangle starts at j (j + 1) / 2.
        let triangle = |side: usize, skip: usize| {
            let row = ((8 * component + 1).isqrt() - 1) / 2;
            (row + skip) * side + component - row * (row + 1) / 2
        };
        match self {
            Self::Transfer { width, .. } => Direction {
                element: component,
                partner: (component + rng.random_range(1..width)) % width,
            },
            Self::Covariance(side) => Direction {
                element: triangle(side, 0),
                partner: 0,
            },
            Self::Correlation { side, .. } => Direction {
                element: triangle(side, 1),
                partner: 0,
            },
            _ => Direction {
                element: component,
                partner: 0,
            },
        }
    }

    /// The bounds of ⌊u⌋, if that is the value.
    #[inline]
    pub fn integers(self) -> Option<(f64, f64)> {
        match self {
            Self::Integer(lo, hi) => Some((lo, hi)),
            Self::Transfer { most, .. } => Some((0.0, most)),
            _ => None,
        }
    }

    /// The most that a step size may be tuned to. On a circle any size finds the density again, so
    /// tuning would not stop before u had lost its digits.
    #[inline]
    pub fn widest(self) -> f64 {
        if self == Self::Circle { TAU } else { 1e150 }
    }

    /// The words that complete "slice steps on …".
    pub fn description(self) -> &'static str {
        match self {
            Self::Real(..) => "the real line",
            Self::Log | Self::Above(_) | Self::Below(_) => "the log scale",
            Self::Logit | Self::Between(..) => "the logit scale",
            Self::Circle => "the circle",
            Self::Integer(..) => "the integers",
            Self::Simplex { .. } => "the logit of each component",
            Self::Transfer { .. } => "transfers between pairs of counts",
            Self::Covariance(_) => "each entry of its Cholesky factor",
            Self::Correlation { .. } => "each entry below the diagonal",
        }
    }

    /// The position of a site with these values.
    #[inline]
    pub fn position(self, site: &[Point], Direction { element, .. }: Direction) -> f64 {
        let x = site[element];
        match self {
            Self::Real(..) | Self::Circle | Self::Integer(..) | Self::Transfer { .. } => x.value,
            Self::Log => x.ln(),
            Self::Logit => x.ln() - x.ln_1m(),
            Self::Above(lo) => ln(x.value - lo),
            Self::Below(hi) => ln(hi - x.value),
            Self::Between(lo, hi) => ln(x.value - lo) - ln(hi - x.value),
            Self::Simplex { .. } => x.ln() - ln_rest(site, element),
            Self::Correlation { .. } => 2.0 * libm::atanh(x.value),
            Self::Covariance(side) => matrix(site, side).cholesky().map_or(f64::NAN, |factor| {
                let (j, k) = (element / side, element % side);
                if j == k {
                    ln(factor.l_dirty()[(j, j)])
                } else {
                    factor.l_dirty()[(j, k)]
                }
            }),
        }
    }

    /// ln |dx/du|, up to a constant.
    #[inline]
    pub fn log_jacobian(self, u: f64, Direction { element, .. }: Direction) -> f64 {
        match self {
            Self::Log | Self::Above(_) | Self::Below(_) => u,
            // dp/du = p (1 − p), where ln p = u − softplus u and ln(1 − p) = −softplus u.
            Self::Logit | Self::Between(..) | Self::Correlation { .. } => u - 2.0 * softplus(u),
            // The other K − 1 components span K − 2 dimensions, each scaled by 1 − p.
            Self::Simplex { width, .. } => u - width as f64 * softplus(u),
            // X = L Lᵀ has the Jacobian 2ᵈ Π L[j, j]^(d − j), and the logarithm adds one more power.
            Self::Covariance(side) if element / side == element % side => {
                (side - element / side + 1) as f64 * u
            }
            _ => 0.0,
        }
    }

    /// Writes the values at position `u` to `to`, or returns false if there are none.
    #[inline]
    pub fn place(self, from: &[Point], direction: Direction, u: f64, to: &mut [Point]) -> bool {
        let (point, lo, hi): (Point, _, _) = match self {
            Self::Real(lo, hi) => (u.into(), lo, hi),
            Self::Log => (Point::from_ln(u), 0.0, f64::INFINITY),
            Self::Logit => (Point::from_logit(u), 0.0, 1.0),
            Self::Above(lo) => ((lo + exp(u)).into(), lo, f64::INFINITY),
            Self::Below(hi) => ((hi - exp(u)).into(), f64::NEG_INFINITY, hi),
            Self::Between(lo, hi) => ((lo + (hi - lo) * logistic(u)).into(), lo, hi),
            Self::Circle => (libm::remainder(u, TAU).into(), -PI, PI),
            Self::Integer(lo, hi) => (u.floor().into(), lo - 0.5, hi + 0.5),
            _ => return u.is_finite() && self.place_array(from, direction, u, to),
        };
        to[0] = point;
        lo < point.value && point.value < hi
    }

    fn place_array(
        self,
        from: &[Point],
        Direction { element, partner }: Direction,
        u: f64,
        to: &mut [Point],
    ) -> bool {
        to.copy_from_slice(from);
        match self {
            Self::Simplex { whole, .. } => {
                let (share, rest) = (Point::from_logit(u), ln_rest(from, element));
                to.iter_mut()
                    .for_each(|point| point.ln = Some(point.ln() - rest + share.ln_1m()));
                to[element] = share;
                variate::normalise(to);
                if !whole {
                    let total = log_sum_exp(from.iter().map(Point::ln));
                    to.iter_mut()
                        .for_each(|point| *point = Point::from_ln(point.ln() + total));
                }
                true
            }
            Self::Transfer { most, .. } => {
                let counts = [
                    u.floor(),
                    from[element].value + from[partner].value - u.floor(),
                ];
                [to[element], to[partner]] = counts.map(Point::from);
                counts.iter().all(|count| (0.0..=most).contains(count))
            }
            Self::Covariance(side) => matrix(from, side).cholesky().is_some_and(|factor| {
                let (mut factor, j, k) = (factor.unpack(), element / side, element % side);
                factor[(j, k)] = if j == k { exp(u) } else { u };
                linear::write_symmetric(&(&factor * factor.transpose()), to);
                linear::cholesky(matrix(to, side)).is_some()
            }),
            Self::Correlation { side, factor } => {
                let (j, k) = (element / side, element % side);
                to[element] = libm::tanh(0.5 * u).into();
                if !factor {
                    to[k * side + j] = to[element];
                    return matrix(to, side).cholesky().is_some();
                }
                let left = 1.0
                    - to[j * side..][..j]
                        .iter()
                        .map(|point| point.value * point.value)
                        .sum::<f64>();
                to[j * side + j] = left.sqrt().into();
                left > 0.0
            }
            _ => false,
        }
    }
}

fn matrix(site: &[Point], side: usize) -> DMatrix<f64> {
    DMatrix::from_fn(side, side, |j, k| site[j * side + k].value)
}

/// The logarithm of the sum of the other components.
fn ln_rest(site: &[Point], component: usize) -> f64 {
    log_sum_exp(
        site[..component]
            .iter()
            .chain(&site[component + 1..])
            .map(Point::ln),
    )
}

structs! {
    Direction { element, partner }
}
