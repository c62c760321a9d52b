//! A rough mode and covariance, for a method that corrects their errors, at a fraction of the cost of a peak.

use nalgebra::DMatrix;

use super::ascent::{self, Foothold, Vector};
use super::curvature::Curvature;
use crate::method::hamiltonian::Differentiable;

/// A climb ends when a step promises to gain less than this.
const SMALL_GAIN: f64 = 1e-3;

/// Newton's steps end within this many sds of the mode, or after so many.
const NEAR: f64 = 0.5;
const NEWTON_STEPS: usize = 8;

/// The gradients that a climb may take, and as many more for each coordinate.
const BUDGET: [usize; 2] = [300, 10];

/// A density that is zero everywhere once it has been asked too often.
struct Rationed<'a>(&'a mut dyn Differentiable, usize);

impl Differentiable for Rationed<'_> {
    fn evaluate(&mut self, position: &[f64], gradient: &mut [f64]) -> f64 {
        let Some(left) = self.1.checked_sub(1) else {
            return f64::NEG_INFINITY;
        };
        self.1 = left;
        self.0.evaluate(position, gradient)
    }
}

/// Moves a position uphill, and returns the log density there.
pub fn ascend(target: &mut dyn Differentiable, position: &mut [f64]) -> f64 {
    let target = &mut Rationed(target, BUDGET[0] + BUDGET[1] * position.len());
    Foothold::at(target, Vector::from_column_slice(position)).map_or(f64::NEG_INFINITY, |start| {
        let (top, _) = ascent::climb(target, start, SMALL_GAIN);
        position.copy_from_slice(top.position.as_slice());
        top.log_density
    })
}

/// Finishes a climb, and returns a lower triangular factor of the inverse curvature, if it ends at a mode.
pub fn sketch(target: &mut dyn Differentiable, position: &mut [f64]) -> Option<DMatrix<f64>> {
    let (side, mut top) = (
        position.len(),
        Foothold::at(target, Vector::from_column_slice(position))?,
    );
    for _ in 0..NEWTON_STEPS {
        let curvature = Curvature::at(target, &top.position)?;
        let white = curvature.whiten(&top.gradient);
        let step = curvature.colour(&white);
        if white.norm() > NEAR || !curvature.is_definite() {
            top = top.search(target, &step)?;
            continue;
        }
        position.copy_from_slice((top.position + step).as_slice());
        let axis = |k| curvature.colour(&Vector::from_fn(side, |j, _| f64::from(j == k)));
        let root = DMatrix::from_columns(&Vec::from_iter((0..side).map(axis)));
        return (&root * root.transpose())
            .cholesky()
            .map(|own| own.unpack());
    }
    None
}
