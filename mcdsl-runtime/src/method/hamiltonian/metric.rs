//! The metric, as a factor L of the covariance Σ = L Lᵀ that the target is taken to have.
//!
//! Momenta live where the target is white: a position moves by L p, and a gradient g pushes by Lᵀ g.

use std::fmt;

use nalgebra::DMatrix;

use super::quad::{self, Quad, ZERO, accumulate, add, add_scaled, dot, mul};
use crate::store::{enums, structs};

/// The form of the metric that NUTS chose in warm-up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum MetricKind {
    /// A scale for each coordinate.
    Diagonal,
    /// Those scales, and others along a few directions.
    LowRank,
    /// A whole covariance matrix.
    Dense,
}

impl fmt::Display for MetricKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Diagonal => "diagonal",
            Self::LowRank => "low-rank",
            Self::Dense => "dense",
        })
    }
}

/// A unit vector, and the factor by which lengths along it are stretched.
#[derive(Clone)]
pub struct Axis {
    pub direction: Vec<Quad>,
    pub stretch: f64,
}

/// The four columns of a 4 × 4 block.
type Tile = [Quad; 4];

#[derive(Clone)]
pub enum Metric {
    /// L = S, a diagonal of scales.
    Diagonal { scales: Vec<Quad> },
    /// L = S (I + Σ (stretch − 1) u uᵀ), over orthogonal axes u.
    LowRank { scales: Vec<Quad>, axes: Vec<Axis> },
    /// A triangular L and its transpose, each as the tiles that are not zero, row after row.
    Dense { lower: Vec<Tile>, upper: Vec<Tile> },
}

impl Metric {
    pub fn diagonal(scales: &[f64]) -> Self {
        let scales = quad::pack(scales);
        Self::Diagonal { scales }
    }

    /// The metric with these scales and axes, in whichever form is cheaper to apply.
    pub fn new(scales: &[f64], axes: Vec<Axis>) -> Self {
        if axes.is_empty() {
            return Self::diagonal(scales);
        }
        let cheaper = dense_work(scales.len()) < low_rank_work(scales.len(), axes.len());
        let dense = cheaper.then(|| Self::dense(scales, &axes)).flatten();
        dense.unwrap_or_else(|| Self::LowRank {
            scales: quad::pack(scales),
            axes,
        })
    }

    fn dense(scales: &[f64], axes: &[Axis]) -> Option<Self> {
        let (side, quads) = (scales.len(), scales.len().div_ceil(4));
        let mut covariance = DMatrix::<f64>::identity(side, side);
        for axis in axes {
            let (u, excess) = (axis.direction.as_flattened(), axis.stretch.powi(2) - 1.0);
            for (column, along) in covariance.as_mut_slice().chunks_mut(side).zip(u) {
                for (entry, across) in column.iter_mut().zip(u) {
                    *entry += excess * along * across;
                }
            }
        }
        let factor = covariance.cholesky()?.unpack();
        let entry = |j: usize, k: usize| factor.get((j, k)).map_or(0.0, |x| x * scales[j]);
        let tile = |row: usize, column: usize, entry: &dyn Fn(usize, usize) -> f64| -> Tile {
            std::array::from_fn(|k| std::array::from_fn(|j| entry(4 * row + j, 4 * column + k)))
        };
        let (mut lower, mut upper) = (Vec::new(), Vec::new());
        for row in 0..quads {
            lower.extend((0..=row).map(|column| tile(row, column, &entry)));
            upper.extend((row..quads).map(|column| tile(row, column, &|j, k| entry(k, j))));
        }
        Some(Self::Dense { lower, upper })
    }

    pub fn kind(&self) -> MetricKind {
        match self {
            Self::Diagonal { .. } => MetricKind::Diagonal,
            Self::LowRank { .. } => MetricKind::LowRank,
            Self::Dense { .. } => MetricKind::Dense,
        }
    }

    /// Rough nanoseconds of a leapfrog, beside the gradient.
    pub fn work(&self, dimension: usize) -> f64 {
        match self {
            Self::Diagonal { .. } => low_rank_work(dimension, 0),
            Self::LowRank { axes, .. } => low_rank_work(dimension, axes.len()),
            Self::Dense { .. } => dense_work(dimension),
        }
    }

    /// to = from + time · L momentum.
    #[inline(always)]
    pub fn drift(&self, from: &[Quad], time: f64, momentum: &[Quad], to: &mut [Quad]) {
        match self {
            Self::Diagonal { scales } => {
                for (((to, &from), &scale), &p) in to.iter_mut().zip(from).zip(scales).zip(momentum)
                {
                    *to = add_scaled(from, time, mul(scale, p));
                }
            }
            Self::LowRank { scales, axes } => {
                to.copy_from_slice(momentum);
                for Axis { direction, stretch } in axes {
                    accumulate(to, (stretch - 1.0) * dot(direction, momentum), direction);
                }
                for ((to, &from), &scale) in to.iter_mut().zip(from).zip(scales) {
                    *to = add_scaled(from, time, mul(scale, *to));
                }
            }
            Self::Dense { lower, .. } => {
                let mut tiles = &lower[..];
                for (row, (to, &from)) in to.iter_mut().zip(from).enumerate() {
                    *to = add_scaled(from, time, product(tiles, &momentum[..=row]));
                    tiles = &tiles[row + 1..];
                }
            }
        }
    }

    /// force = Lᵀ gradient.
    #[inline(always)]
    pub fn whiten(&self, gradient: &[Quad], force: &mut [Quad]) {
        if let Self::Diagonal { scales } | Self::LowRank { scales, .. } = self {
            for ((force, &gradient), &scale) in force.iter_mut().zip(gradient).zip(scales) {
                *force = mul(scale, gradient);
            }
        }
        match self {
            Self::Diagonal { .. } => {}
            Self::LowRank { axes, .. } => {
                for Axis { direction, stretch } in axes {
                    accumulate(force, (stretch - 1.0) * dot(direction, force), direction);
                }
            }
            Self::Dense { upper, .. } => {
                let mut tiles = &upper[..];
                for (row, force) in force.iter_mut().enumerate() {
                    *force = product(tiles, &gradient[row..]);
                    tiles = &tiles[gradient.len() - row..];
                }
            }
        }
    }
}

/// A row of tiles, as long as the vector, times that vector.
#[inline(always)]
fn product(tiles: &[Tile], vector: &[Quad]) -> Quad {
    let mut sums = [ZERO; 4];
    for (tile, x) in tiles.iter().zip(vector) {
        for k in 0..4 {
            sums[k] = add_scaled(sums[k], x[k], tile[k]);
        }
    }
    add(add(sums[0], sums[1]), add(sums[2], sums[3]))
}

/// Rough nanoseconds of a leapfrog with so many axes, in the cheaper form.
pub fn least_work(dimension: usize, rank: usize) -> f64 {
    low_rank_work(dimension, rank).min(dense_work(dimension))
}

fn low_rank_work(dimension: usize, rank: usize) -> f64 {
    let (dimension, rank) = (dimension as f64, rank as f64);
    35.0 + 2.0 * dimension + rank * (12.0 + 0.4 * dimension)
}

fn dense_work(dimension: usize) -> f64 {
    low_rank_work(dimension, 0) + 15.0 + 0.09 * (dimension as f64).powi(2)
}

structs! {
    Axis { direction, stretch }
}

enums! {
    Metric { 0 Diagonal { scales }, 1 LowRank { scales, axes }, 2 Dense { lower, upper } }
}
