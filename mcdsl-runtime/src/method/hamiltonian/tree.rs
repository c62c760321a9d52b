//! One trajectory: doubled until it turns back (Hoffman and Gelman 2014), with a point drawn from it
//! in proportion to its density, favouring the newer half (Betancourt 2017).
//!
//! Points and momenta stay where they were written, in two pools; only their numbers move.

use pulp::{Arch, Simd, WithSimd};
use rand::RngExt;

use super::metric::Metric;
use super::quad::{self, Quad, ZERO, add, add_scaled, mul, total};
use super::{Differentiable, Transition};
use crate::numeric::{Rng, exp, variate};
use crate::store::{resumable, structs};

/// A trajectory has diverged once its energy has risen by this much.
const DIVERGENCE: f64 = 1_000.0;

/// Weights are taken relative to a new energy before they can overflow.
const LARGEST_LOG_WEIGHT: f64 = 300.0;

/// The two ends, the point chosen so far, the choice within the new half, and the next point.
const POINTS: usize = 5;

/// A step of the integrator: p += kick · force, x += drift · L p, p += kick · force. Each of the three is a
/// shear and their order is symmetric, so it keeps volume and is reversible whatever the two times are.
#[derive(Clone, Copy, Debug)]
pub struct Leapfrog {
    kick: f64,
    drift: f64,
}

impl Leapfrog {
    /// The step of size ε that keeps the energy of an oscillator of frequency ω exactly; εω is below 2.
    ///
    /// The usual step, with times ε/2 and ε, keeps ½p² + ½(1 − ε²ω²/4) ω²x² instead. Sharing the times
    /// out as here removes that factor, so the error in the energy grows with how much the target's
    /// frequencies differ from ω, and not with their size. A good metric makes them alike.
    pub fn new(size: f64, frequency: f64) -> Self {
        let share = (1.0 - (0.5 * size * frequency).powi(2)).sqrt();
        Self {
            kick: 0.5 * size / share,
            drift: size * share,
        }
    }

    fn reversed(self) -> Self {
        Self {
            kick: -self.kick,
            drift: -self.drift,
        }
    }
}

#[derive(Clone)]
pub struct Point {
    pub position: Vec<Quad>,
    pub gradient: Vec<Quad>,
    /// The gradient where the target is white.
    force: Vec<Quad>,
    log_density: f64,
    energy: f64,
}

/// Consecutive points, by the numbers of their first momentum, their last, and the sum of all.
#[derive(Clone, Copy)]
struct Span {
    first: usize,
    last: usize,
    sum: usize,
    /// A bit for each momentum that it or an earlier span needs.
    held: u64,
}

impl Span {
    #[inline(always)]
    fn new([first, last, sum]: [usize; 3], earlier: u64) -> Self {
        let held = earlier | 1 << first | 1 << last | 1 << sum;
        Self {
            first,
            last,
            sum,
            held,
        }
    }
}

#[derive(Clone)]
pub struct Tree {
    arch: Arch,
    dimension: usize,
    points: [Point; POINTS],
    current: usize,
    /// It grows to what the deepest trajectory so far has needed.
    momenta: Vec<Vec<Quad>>,
    /// The trajectory so far, and then the finished parts of its new half, each shorter than the last.
    spans: Vec<Span>,
}

impl Tree {
    pub fn new(dimension: usize) -> Self {
        let point = Point {
            position: quad::zeros(dimension),
            gradient: quad::zeros(dimension),
            force: quad::zeros(dimension),
            log_density: f64::NAN,
            energy: f64::NAN,
        };
        Self {
            arch: Arch::new(),
            dimension,
            points: std::array::from_fn(|_| point.clone()),
            current: 0,
            momenta: vec![quad::zeros(dimension); 2],
            spans: Vec::new(),
        }
    }

    /// Uses no optional instructions.
    #[cfg(test)]
    pub fn fall_back(&mut self) {
        self.arch = Arch::Scalar;
    }

    pub fn current(&self) -> &Point {
        &self.points[self.current]
    }

    /// Whether the density and its gradient are finite at the current point.
    pub fn is_placed(&self) -> bool {
        self.current().log_density.is_finite()
    }

    pub fn place(&mut self, target: &mut dyn Differentiable, position: &[f64]) {
        let point = &mut self.points[self.current];
        point.position.as_flattened_mut()[..self.dimension].copy_from_slice(position);
        let gradient = &mut point.gradient.as_flattened_mut()[..self.dimension];
        point.log_density = target.evaluate(position, gradient);
        if !gradient.iter().all(|x| x.is_finite()) {
            point.log_density = f64::NAN;
        }
    }

    /// Draws a momentum for the current point, into the first of the pool, and returns the energy.
    #[inline(always)]
    pub fn launch(&mut self, metric: &Metric, rng: &mut Rng) -> f64 {
        let (point, momentum) = (&mut self.points[self.current], &mut self.momenta[0]);
        metric.whiten(&point.gradient, &mut point.force);
        let mut squares = 0.0;
        for p in &mut momentum.as_flattened_mut()[..self.dimension] {
            *p = variate::normal(rng);
            squares += *p * *p;
        }
        point.energy = 0.5 * squares - point.log_density;
        point.energy
    }

    /// The energy one step after the last launch. The current point stays.
    pub fn probe(
        &mut self,
        target: &mut dyn Differentiable,
        metric: &Metric,
        step: Leapfrog,
    ) -> f64 {
        let points = [self.current, (self.current + 1) % POINTS];
        self.leap(target, metric, step, points, [0, 1])
    }

    /// Steps from the first of the `points` and `momenta` to the second, and returns the energy there.
    /// That is ∞ where the density or its gradient is not finite.
    #[inline(always)]
    fn leap(
        &mut self,
        target: &mut dyn Differentiable,
        metric: &Metric,
        Leapfrog { kick, drift }: Leapfrog,
        points: [usize; 2],
        momenta: [usize; 2],
    ) -> f64 {
        let [from, to] = self.points.get_disjoint_mut(points).expect("a free point");
        let [old, new] = self
            .momenta
            .get_disjoint_mut(momenta)
            .expect("a free momentum");
        for ((new, &old), &force) in new.iter_mut().zip(&*old).zip(&from.force) {
            *new = add_scaled(old, kick, force);
        }
        metric.drift(&from.position, drift, new, &mut to.position);
        to.log_density = target.evaluate(
            &to.position.as_flattened()[..self.dimension],
            &mut to.gradient.as_flattened_mut()[..self.dimension],
        );
        metric.whiten(&to.gradient, &mut to.force);
        let mut squares = ZERO;
        for (new, &force) in new.iter_mut().zip(&to.force) {
            *new = add_scaled(*new, kick, force);
            squares = add(squares, mul(*new, *new));
        }
        to.energy = 0.5 * total(squares) - to.log_density;
        if to.energy.is_finite() {
            to.energy
        } else {
            // A NaN spreads into the padding, which must be zero for the next trajectory.
            for vector in [new, &mut to.position, &mut to.force] {
                vector.as_flattened_mut()[self.dimension..].fill(0.0);
            }
            f64::INFINITY
        }
    }

    /// The number of a momentum that is not among those `held`.
    #[inline(always)]
    fn free_momentum(&mut self, held: u64) -> usize {
        let free = held.trailing_ones() as usize;
        if free == self.momenta.len() {
            self.momenta.push(quad::zeros(self.dimension));
        }
        free
    }

    /// Joins the last two spans, and says whether the whole has yet to turn back.
    ///
    /// A span goes on while the sum of its momenta points along both the first and the last. As in Stan, each
    /// half with the nearest point of the other must pass too, or a turn at the seam could be missed.
    #[inline(always)]
    fn join(&mut self) -> bool {
        let count = self.spans.len();
        let (a, b) = (self.spans[count - 2], self.spans[count - 1]);
        let free = self.free_momentum(b.held);
        let mut sum = std::mem::take(&mut self.momenta[free]);
        let momentum = |number: usize| &self.momenta[number][..sum.len()];
        let [a_first, a_last, a_sum] = [momentum(a.first), momentum(a.last), momentum(a.sum)];
        let [b_first, b_last, b_sum] = [momentum(b.first), momentum(b.last), momentum(b.sum)];
        let mut dots = [ZERO; 6];
        let onward = if a.first == a.last {
            for (k, sum) in sum.iter_mut().enumerate() {
                *sum = add(a_sum[k], b_sum[k]);
                dots[0] = add(dots[0], mul(*sum, a_sum[k]));
                dots[1] = add(dots[1], mul(*sum, b_sum[k]));
            }
            total(dots[0]).min(total(dots[1])) > 0.0
        } else {
            for (k, sum) in sum.iter_mut().enumerate() {
                *sum = add(a_sum[k], b_sum[k]);
                let (early, late) = (add(a_sum[k], b_first[k]), add(b_sum[k], a_last[k]));
                dots[0] = add(dots[0], mul(*sum, a_first[k]));
                dots[1] = add(dots[1], mul(*sum, b_last[k]));
                dots[2] = add(dots[2], mul(early, a_first[k]));
                dots[3] = add(dots[3], mul(early, b_first[k]));
                dots[4] = add(dots[4], mul(late, a_last[k]));
                dots[5] = add(dots[5], mul(late, b_last[k]));
            }
            let mut onward = true;
            for dot in dots {
                onward &= total(dot) > 0.0;
            }
            onward
        };
        self.momenta[free] = sum;
        let earlier = count.checked_sub(3).map_or(0, |k| self.spans[k].held);
        self.spans.pop();
        self.spans[count - 2] = Span::new([a.first, b.last, free], earlier);
        onward
    }

    /// Moves the current point along a trajectory of at most 2^`max_depth` points.
    pub fn transition(
        &mut self,
        target: &mut dyn Differentiable,
        metric: &Metric,
        step: Leapfrog,
        max_depth: usize,
        rng: &mut Rng,
    ) -> Transition {
        self.arch.dispatch(Growth {
            tree: self,
            target,
            metric,
            step,
            max_depth,
            rng,
        })
    }
}

/// The arguments of a transition, which `pulp` compiles once for each instruction set.
struct Growth<'a> {
    tree: &'a mut Tree,
    target: &'a mut dyn Differentiable,
    metric: &'a Metric,
    step: Leapfrog,
    max_depth: usize,
    rng: &'a mut Rng,
}

impl WithSimd for Growth<'_> {
    type Output = Transition;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Transition {
        let Self {
            tree,
            target,
            metric,
            mut step,
            max_depth,
            rng,
        } = self;
        let start = tree.launch(metric, rng);
        let mut outcome = Transition::at_rest(start);
        tree.spans.clear();
        tree.spans.push(Span::new([0; 3], 0));
        // `near` is the end that grows. Weights are exp(`level` − energy).
        let (mut near, mut far) = (tree.current, tree.current);
        let (mut level, mut old_weight) = (start, 1.0);
        let reversals: u64 = rng.random();
        'doubling: loop {
            if reversals >> outcome.depth & 1 == 1 {
                let whole = &mut tree.spans[0];
                (whole.first, whole.last) = (whole.last, whole.first);
                (near, far, step) = (far, near, step.reversed());
            }
            let (mut choice, mut new_weight) = (near, 0.0);
            for leaf in 0..1usize << outcome.depth {
                let taken: u32 = 1 << near | 1 << far | 1 << choice | 1 << tree.current;
                let latest = tree.spans[tree.spans.len() - 1];
                let point = taken.trailing_ones() as usize;
                let momentum = tree.free_momentum(latest.held);
                let energy =
                    tree.leap(target, metric, step, [near, point], [latest.last, momentum]);
                near = point;
                outcome.leapfrogs += 1;
                if energy.is_finite() {
                    outcome.rise = outcome.rise.max(energy - start);
                }
                if energy - start > DIVERGENCE {
                    outcome.divergent = true;
                    break 'doubling;
                }
                if level - energy > LARGEST_LOG_WEIGHT {
                    let factor = exp(energy - level);
                    (level, old_weight, new_weight) =
                        (energy, old_weight * factor, new_weight * factor);
                }
                let weight = exp(level - energy);
                outcome.acceptance += match level == start {
                    true => weight.min(1.0),
                    false => exp(start - energy).min(1.0),
                };
                new_weight += weight;
                let replaces = variate::uniform(rng) * new_weight < weight;
                choice = std::hint::select_unpredictable(replaces, point, choice);

                tree.spans.push(Span::new([momentum; 3], latest.held));
                for _ in 0..leaf.trailing_ones() {
                    if !tree.join() {
                        break 'doubling;
                    }
                }
            }
            let moves = variate::uniform(rng) * old_weight < new_weight;
            tree.current = std::hint::select_unpredictable(moves, choice, tree.current);
            old_weight += new_weight;
            outcome.depth += 1;
            if !tree.join() {
                break;
            }
            if outcome.depth >= max_depth {
                outcome.cut_short = true;
                break;
            }
        }
        outcome.acceptance /= outcome.leapfrogs as f64;
        outcome.energy = tree.current().energy;
        outcome
    }
}

structs! {
    Point { position, gradient, force, log_density, energy }
    Span { first, last, sum, held }
    Leapfrog { kick, drift }
}

resumable! {
    Tree { values: points, current, momenta, spans; others: arch, dimension; }
}
