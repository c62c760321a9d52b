//! Climbs a log density by limited-memory BFGS (Liu and Nocedal 1989).

use std::collections::VecDeque;

use nalgebra::DVector;

use crate::method::hamiltonian::Differentiable;

pub type Vector = DVector<f64>;

/// How many of the latest steps shape the next.
const MEMORY: usize = 12;
const MAX_STEPS: usize = 2_000;

/// Wolfe's conditions: a step gains this share of what the slope promised, and leaves at most that share of the slope.
const WOLFE: [f64; 2] = [1e-4, 0.9];
const MAX_TRIES: usize = 80;

/// A point at which the log density and its gradient are finite.
#[derive(Clone)]
pub struct Foothold {
    pub position: Vector,
    pub log_density: f64,
    pub gradient: Vector,
}

impl Foothold {
    pub fn at(target: &mut dyn Differentiable, position: Vector) -> Option<Self> {
        let mut gradient = Vector::zeros(position.len());
        let log_density = target.evaluate(position.as_slice(), gradient.as_mut_slice());
        let finite =
            log_density.is_finite() && gradient.iter().chain(&position).all(|x| x.is_finite());
        finite.then_some(Self {
            position,
            log_density,
            gradient,
        })
    }

    /// A higher point along `direction`, found by doubling and halving its length.
    pub fn search(&self, target: &mut dyn Differentiable, direction: &Vector) -> Option<Self> {
        let slope = self.gradient.dot(direction);
        let (mut short, mut long, mut length, mut best) = (0.0, f64::INFINITY, 1.0, None);
        for _ in 0..MAX_TRIES {
            let gains = |new: &Self| {
                new.log_density - self.log_density > (WOLFE[0] * length * slope).max(0.0)
            };
            match Self::at(target, &self.position + direction * length).filter(gains) {
                Some(new) if new.gradient.dot(direction) <= WOLFE[1] * slope => return Some(new),
                Some(new) => (short, best) = (length, Some(new)),
                None => long = length,
            }
            length = if long.is_finite() {
                short.midpoint(long)
            } else {
                2.0 * length
            };
        }
        best
    }
}

/// The highest point reached, and a position from between a quarter and a half of the way, by steps. It stops
/// once a step promises less than a `small_gain`.
pub fn climb(
    target: &mut dyn Differentiable,
    mut here: Foothold,
    small_gain: f64,
) -> (Foothold, Vector) {
    // Each step, and the fall of the gradient across it.
    let mut memory: VecDeque<(Vector, Vector)> = VecDeque::new();
    let mut marks = [here.position.clone(), here.position.clone()];
    for step in 1..=MAX_STEPS {
        let direction = direction(&here.gradient, &memory);
        let promising = here.gradient.dot(&direction) > small_gain;
        let Some(next) = promising.then(|| here.search(target, &direction)).flatten() else {
            break;
        };
        let (shift, fall) = (
            &next.position - &here.position,
            &here.gradient - &next.gradient,
        );
        if shift.dot(&fall) > 0.0 {
            memory.truncate(MEMORY - 1);
            memory.push_front((shift, fall));
        }
        here = next;
        if step.is_power_of_two() {
            marks.swap(0, 1);
            marks[1].copy_from(&here.position);
        }
    }
    let [earlier, _] = marks;
    (here, earlier)
}

/// The gradient times the inverse curvature that the remembered steps imply, by Nocedal's two loops.
fn direction(gradient: &Vector, memory: &VecDeque<(Vector, Vector)>) -> Vector {
    let Some((shift, fall)) = memory.front() else {
        return gradient / gradient.amax().max(1.0);
    };
    let (mut direction, mut shares) = (gradient.clone(), Vec::new());
    for (shift, fall) in memory {
        let share = shift.dot(&direction) / shift.dot(fall);
        direction.axpy(-share, fall, 1.0);
        shares.push(share);
    }
    direction *= shift.dot(fall) / fall.norm_squared();
    for ((shift, fall), share) in memory.iter().zip(shares).rev() {
        let correction = share - fall.dot(&direction) / shift.dot(fall);
        direction.axpy(correction, shift, 1.0);
    }
    direction
}
