//! Finds the directions along which a diagonal metric is wrong.
//!
//! Let A and B be the sums of the outer products of the shifts and of the changes of gradient, in units of the
//! scales. The covariance of least Fisher divergence solves Σ B Σ = A: it is the geometric mean of A and B⁻¹
//! (Seyboldt, Carlson and Carpenter 2026). Its eigenvectors are found from the older secants, and the stretch
//! along each from the newer ones, so that a direction which only fits noise gets none.

use nalgebra::{DMatrix, SymmetricEigen};

use super::metric::{Axis, Metric, least_work};
use super::quad::{self, Quad, accumulate, dot};
use super::secants::Secants;
use crate::numeric::{Arrange, exp, ln};

/// With fewer secants than this, nothing is tried.
pub const FEWEST_SECANTS: usize = 9;

/// Every direction is examined up to the first dimension, and up to the second if there are secants enough.
const WHOLE_SPACE: [usize; 2] = [48, 256];

/// Beyond that, so many directions of the largest shifts and as many of the largest changes,
/// each found by so many rounds of subspace iteration.
const LEADING: usize = 16;
const ROUNDS: usize = 2;

/// The share of their mean that is added to the diagonals of A and B, which may be singular.
const RIDGE: f64 = 1e-9;

/// An axis counts if the log of its variance is this many standard errors from that of the rest, and this far.
const STANDARD_ERRORS: f64 = 2.5;
const LEAST_LOG_VARIANCE: f64 = 0.1;

type Vectors = Vec<Vec<Quad>>;

/// The rough nanoseconds that a gradient takes at the least.
pub fn gradient_work(dimension: usize) -> f64 {
    100.0 + 10.0 * dimension as f64
}

/// How many of so many secants find the directions.
fn older(secants: usize) -> usize {
    secants - secants / 3
}

fn examines_all(dimension: usize, secants: usize) -> bool {
    dimension <= older(secants).clamp(WHOLE_SPACE[0], WHOLE_SPACE[1])
}

/// The rough nanoseconds that [`fit`] takes.
pub fn work(dimension: usize, secants: usize) -> f64 {
    let (side, passes) = match examines_all(dimension, secants) {
        true => (dimension, 3 * dimension),
        false => (2 * LEADING, LEADING * (4 * ROUNDS + 6)),
    };
    let products = (secants * passes) as f64 * (4.0 + 0.2 * dimension as f64);
    3_000.0 + products + (side * side) as f64 * (100.0 + 4.0 * side as f64)
}

/// The sums of Δz², Δh² and Δz Δh along some directions, where z and h are position and gradient in units of the scales.
#[derive(Clone, Copy, Default)]
struct Spread {
    shifts: f64,
    changes: f64,
    products: f64,
}

impl Spread {
    fn add(&mut self, sign: f64, other: Self) {
        self.shifts += sign * other.shifts;
        self.changes += sign * other.changes;
        self.products += sign * other.products;
    }

    /// The log of the variance that fits best.
    fn log_variance(self) -> f64 {
        0.5 * ln(self.shifts / self.changes)
    }

    /// Its standard error from so many secants, √((1 − r²) / n), which vanishes for a normal target.
    fn standard_error(self, count: usize) -> f64 {
        let explained = self.products.powi(2) / (self.shifts * self.changes);
        ((1.0 - explained).max(0.0) / count as f64).sqrt()
    }
}

/// The metric with these scales and whatever axes repay their cost.
pub fn fit(secants: &Secants, scales: &[f64]) -> Metric {
    match axes(secants, scales) {
        Some((common, axes)) => {
            let scales: Vec<f64> = scales.iter().map(|scale| common * scale).collect();
            Metric::new(&scales, axes)
        }
        None => Metric::diagonal(scales),
    }
}

/// A stretch for all directions, and the axes that need more or less.
fn axes(secants: &Secants, scales: &[f64]) -> Option<(f64, Vec<Axis>)> {
    let (dimension, count) = (scales.len(), secants.kept.len());
    let (mut shifts, mut changes) = (Vectors::new(), Vectors::new());
    for secant in &secants.kept {
        let (mut shift, mut change) = (secant.shift.clone(), secant.change.clone());
        let pairs = shift
            .as_flattened_mut()
            .iter_mut()
            .zip(change.as_flattened_mut());
        for ((shift, change), scale) in pairs.zip(scales) {
            (*shift, *change) = (*shift / scale, *change * scale);
        }
        shifts.push(shift);
        changes.push(change);
    }
    let (old_shifts, new_shifts) = shifts.split_at(older(count));
    let (old_changes, new_changes) = changes.split_at(older(count));

    let basis = (!examines_all(dimension, count))
        .then(|| orthonormal([leading(old_shifts), leading(old_changes)].concat()));
    let moments = |vectors: &[Vec<Quad>]| match &basis {
        Some(basis) => second_moments(basis.len(), vectors, |x, k| dot(x, &basis[k])),
        None => second_moments(dimension, vectors, |x, k| x.as_flattened()[k]),
    };
    let eigenvectors =
        eigen(geometric_mean(moments(old_shifts), moments(old_changes))?)?.eigenvectors;
    let directions = eigenvectors.column_iter().map(|column| match &basis {
        Some(basis) => combine(basis, column.iter().copied()),
        None => quad::pack(column.as_slice()),
    });

    type Products<'a> = &'a dyn Fn(&[Quad], &[Quad]) -> [f64; 3];
    let spread = |along: Products<'_>| {
        let mut sum = Spread::default();
        for (shift, change) in new_shifts.iter().zip(new_changes) {
            let [shifts, changes, products] = along(shift, change);
            sum.add(
                1.0,
                Spread {
                    shifts,
                    changes,
                    products,
                },
            );
        }
        sum
    };
    let whole = spread(&|z, h| [dot(z, z), dot(h, h), dot(z, h)]);
    let candidates = directions.map(|u| {
        let own = spread(&|z, h| {
            let (z, h) = (dot(z, &u), dot(h, &u));
            [z * z, h * h, z * h]
        });
        (u, own)
    });
    select(candidates.collect(), whole, dimension, new_shifts.len())
}

/// Chooses among orthogonal directions, given the spread of `count` secants along each and in the `whole` space.
fn select(
    mut candidates: Vec<(Vec<Quad>, Spread)>,
    whole: Spread,
    dimension: usize,
    count: usize,
) -> Option<(f64, Vec<Axis>)> {
    candidates.retain(|(_, spread)| spread.log_variance().is_finite());
    candidates.arrange_by(|a, b| a.1.log_variance().total_cmp(&b.1.log_variance()));
    let mut rest = whole;
    candidates.iter().for_each(|own| rest.add(-1.0, own.1));
    let usual = match 2 * candidates.len() > dimension {
        true => candidates[candidates.len() / 2].1.log_variance(),
        false => rest.log_variance(),
    };
    let offset = |spread: Spread| spread.log_variance() - usual;
    candidates.retain(|&(_, spread)| {
        offset(spread).abs()
            > LEAST_LOG_VARIANCE.max(STANDARD_ERRORS * spread.standard_error(count))
    });
    candidates.arrange_by(|a, b| offset(b.1).abs().total_cmp(&offset(a.1).abs()));

    // A trajectory lasts as long as the widest direction needs, in steps as short as the narrowest does.
    let cost = |rank: usize| {
        let left = candidates[rank..].iter().map(|own| offset(own.1));
        let range = left.clone().fold(0.0, f64::max) - left.fold(0.0, f64::min);
        exp(0.5 * range) * (gradient_work(dimension) + least_work(dimension, rank))
    };
    let rank = (0..=candidates.len()).min_by(|&a, &b| cost(a).total_cmp(&cost(b)))?;
    let axes = candidates
        .into_iter()
        .take(rank)
        .map(|(direction, spread)| Axis {
            direction,
            stretch: exp(0.5 * offset(spread)),
        });
    (rank > 0).then(|| (exp(0.5 * usual), axes.collect()))
}

/// Σ c cᵀ over the coordinates c of some vectors, with a ridge.
fn second_moments(
    side: usize,
    vectors: &[Vec<Quad>],
    coordinate: impl Fn(&[Quad], usize) -> f64,
) -> DMatrix<f64> {
    let series = |k: usize| quad::pack(&Vec::from_iter(vectors.iter().map(|x| coordinate(x, k))));
    let series: Vectors = (0..side).map(series).collect();
    let mut moments = DMatrix::from_fn(side, side, |j, k| match j >= k {
        true => dot(&series[j], &series[k]),
        false => 0.0,
    });
    moments.fill_upper_triangle_with_lower_triangle();
    let ridge = RIDGE * moments.trace() / side as f64;
    (0..side).for_each(|k| moments[(k, k)] += ridge);
    moments
}

/// The Σ with Σ B Σ = A, which is C⁻ᵀ (Cᵀ A C)^½ C⁻¹ where B = C Cᵀ.
fn geometric_mean(a: DMatrix<f64>, b: DMatrix<f64>) -> Option<DMatrix<f64>> {
    let factor = b.cholesky()?.unpack();
    let inner = eigen(factor.tr_mul(&a) * &factor)?;
    let mut half = factor.tr_solve_lower_triangular(&inner.eigenvectors)?;
    for (mut column, value) in half.column_iter_mut().zip(&inner.eigenvalues) {
        column *= value.abs().sqrt().sqrt();
    }
    Some(&half * half.transpose())
}

fn eigen(matrix: DMatrix<f64>) -> Option<SymmetricEigen<f64, nalgebra::Dyn>> {
    let most = 100 * matrix.nrows();
    let usable = most > 0 && matrix.iter().all(|x| x.is_finite());
    usable.then(|| matrix.try_symmetric_eigen(f64::EPSILON, most))?
}

/// Vectors that nearly span the directions in which these are largest.
fn leading(vectors: &[Vec<Quad>]) -> Vectors {
    let stride = (vectors.len() / LEADING).max(1);
    let mut basis: Vectors = vectors
        .iter()
        .step_by(stride)
        .take(LEADING)
        .cloned()
        .collect();
    for _ in 0..ROUNDS {
        let image = |u: &Vec<Quad>| combine(vectors, vectors.iter().map(|x| dot(x, u)));
        basis = orthonormal(basis).iter().map(image).collect();
    }
    basis
}

fn combine(vectors: &[Vec<Quad>], weights: impl Iterator<Item = f64>) -> Vec<Quad> {
    let mut sum = vec![quad::ZERO; vectors[0].len()];
    for (vector, weight) in vectors.iter().zip(weights) {
        accumulate(&mut sum, weight, vector);
    }
    sum
}

/// An orthonormal basis of their span, by Gram and Schmidt's method, twice over against rounding.
fn orthonormal(vectors: Vectors) -> Vectors {
    let mut basis = Vectors::new();
    for mut vector in vectors {
        let before = dot(&vector, &vector);
        for earlier in basis.iter().chain(&basis) {
            let along = dot(&vector, earlier);
            accumulate(&mut vector, -along, earlier);
        }
        let after = dot(&vector, &vector);
        if after > 1e-20 * before {
            let factor = after.sqrt().recip();
            vector
                .as_flattened_mut()
                .iter_mut()
                .for_each(|x| *x *= factor);
            basis.push(vector);
        }
    }
    basis
}
