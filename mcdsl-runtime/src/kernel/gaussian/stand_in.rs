//! The rows of a normal stand-in, −½ h (η − m)² for each curved row, reduced to sufficient statistics as they come.

use super::curve::Curve;
use super::design::{Design, Reducer};
use super::scalars::ONE;

/// The h and the m of a row.
#[derive(Clone, Copy)]
pub struct Parabola {
    curvature: f64,
    centre: f64,
}

impl Parabola {
    /// For a row of which nothing is known.
    pub const BLIND: Self = Self {
        curvature: 1.0,
        centre: 0.0,
    };

    /// With this slope at `eta`. Where ℓ is not concave h is tiny, but not so tiny that the square h (η − m)² would
    /// swamp the digits of a sum.
    pub fn new(eta: f64, slope: f64, curvature: f64) -> Self {
        let curvature = curvature.max(1e-8 * slope * slope).max(1e-100);
        let centre = eta + slope / curvature;
        match curvature < 1e100 && centre.abs() < 1e80 {
            true => Self { curvature, centre },
            false => Self::BLIND,
        }
    }
}

pub struct StandIn {
    reducer: Reducer,
    /// How many features there are, and the one that is 1.
    features: usize,
    one: u32,
    entries: Vec<(u32, f64)>,
}

impl StandIn {
    pub fn new(features: usize, one: u32) -> Self {
        let (reducer, entries) = Default::default();
        Self {
            reducer,
            features,
            one,
            entries,
        }
    }

    /// Adds √h (η − m) for the row of a curve at this position.
    pub fn add(
        &mut self,
        curve: &Curve,
        position: usize,
        Parabola { curvature, centre }: Parabola,
    ) {
        curve.row(position, &mut self.entries);
        match self.entries.iter_mut().find(|own| own.0 == self.one) {
            Some(constant) => constant.1 -= centre,
            None => self.entries.push((self.one, -centre)),
        }
        let root = curvature.sqrt();
        let entries = self
            .entries
            .iter()
            .map(|&(feature, value)| (feature, root * value));
        self.reducer.design.push(ONE, entries);
        self.reducer.relieve(self.features);
    }

    pub fn finish(self) -> Design {
        self.reducer.design.compressed(self.features)
    }
}
