//! The factorisation Q = L D Lᵀ of a sparse positive definite matrix, with L unit lower triangular.
//!
//! The [`Pattern`] of L is found once and serves every matrix with the same zeros. A dense or a
//! banded matrix is a pattern like any other: where two columns end alike, the loops are contiguous.

mod abreast;

use std::ops::Range;

pub use self::abreast::Factors;
use super::ln;
use crate::store::structs;

/// A pivot this far below its diagonal entry has only six digits left.
const CANCELLED: f64 = 1e-10;

/// The same for a downdate, whose errors stay in the factor.
const DOWNDATE_CANCELLED: f64 = 1e-6;

/// Rotations keep no digits of a pivot that is this far below its diagonal entry.
const LOST: f64 = 1e-26;

/// The places of the entries of L, column after column. Each column starts with its diagonal.
pub struct Pattern {
    starts: Vec<usize>,
    rows: Vec<u32>,
}

impl Pattern {
    /// The pattern of the graph with these `neighbours`, eliminated in this `order`; `None` if a
    /// factorisation would take more than `budget` multiplications.
    fn new(neighbours: &[Vec<u32>], order: &[usize], mut budget: f64) -> Option<Self> {
        let places = inverse(order);
        let mut pattern = Self {
            starts: vec![0],
            rows: Vec::new(),
        };
        let (mut children, mut column) = (vec![Vec::new(); order.len()], Vec::new());
        for (j, &node) in order.iter().enumerate() {
            // Eliminating a column ties together all its rows, and they pass to the first of them.
            column.extend(
                neighbours[node]
                    .iter()
                    .map(|&other| places[other as usize])
                    .filter(|&row| row as usize > j),
            );
            for child in std::mem::take(&mut children[j]) {
                column.extend(&pattern.rows[pattern.below(child)][1..]);
            }
            column.push(j as u32);
            column.sort_unstable();
            column.dedup();
            if let Some(&parent) = column.get(1) {
                children[parent as usize].push(j);
            }
            budget -= work(column.len());
            if budget < 0.0 {
                return None;
            }
            pattern.rows.append(&mut column);
            pattern.starts.push(pattern.rows.len());
        }
        Some(pattern)
    }

    /// The cheaper of the given order and an approximate minimum degree order (Amestoy, Davis and
    /// Duff 1996), with the column of each node. Each list of neighbours is ascending.
    pub fn find(neighbours: &[Vec<u32>], budget: f64) -> Option<(Self, Vec<u32>)> {
        let (mut starts, mut rows) = (vec![0], Vec::new());
        for (node, list) in neighbours.iter().enumerate() {
            let (before, after) =
                list.split_at(list.partition_point(|&other| (other as usize) < node));
            rows.extend(
                before
                    .iter()
                    .chain(&[node as u32])
                    .chain(after)
                    .map(|&row| row as usize),
            );
            starts.push(rows.len());
        }
        let natural: Vec<_> = (0..neighbours.len()).collect();
        let order = amd::order(natural.len(), &starts, &rows, &amd::Control::default())
            .ok()?
            .0;
        let reordered = Self::new(neighbours, &order, budget)?;
        Some(match Self::new(neighbours, &natural, reordered.work()) {
            Some(pattern) => (pattern, inverse(&natural)),
            None => (reordered, inverse(&order)),
        })
    }

    pub fn side(&self) -> usize {
        self.starts.len() - 1
    }

    /// How many entries L has.
    pub fn entries(&self) -> usize {
        self.rows.len()
    }

    /// The multiplications of one factorisation.
    pub fn work(&self) -> f64 {
        self.starts
            .windows(2)
            .map(|ends| work(ends[1] - ends[0]))
            .sum()
    }

    /// "dense", "banded" or "sparse".
    pub fn description(&self) -> &'static str {
        let side = self.side();
        let reach = |j: usize| self.rows[self.starts[j + 1] - 1] as usize - j;
        let band = (0..side).map(reach).max().unwrap_or(0) + 1;
        match self.entries() {
            entries if 5 * entries >= 2 * side * (side + 1) => "dense",
            entries if 2 * entries >= side * band => "banded",
            _ => "sparse",
        }
    }

    /// The places of a column's entries below the diagonal.
    #[inline]
    fn below(&self, column: usize) -> Range<usize> {
        self.starts[column] + 1..self.starts[column + 1]
    }

    /// The place of the entry that links two columns, which must be in the pattern.
    #[inline]
    pub fn place(&self, a: u32, b: u32) -> usize {
        let (column, row) = (a.min(b) as usize, a.max(b));
        let (start, end) = (self.starts[column], self.starts[column + 1]);
        match end - start == self.side() - column {
            true => start + row as usize - column,
            false => start + self.rows[start..end].partition_point(|&own| own < row),
        }
    }
}

fn work(column: usize) -> f64 {
    0.5 * (column * (column + 1)) as f64
}

fn inverse(order: &[usize]) -> Vec<u32> {
    let mut places = vec![0; order.len()];
    order
        .iter()
        .enumerate()
        .for_each(|(place, &node)| places[node] = place as u32);
    places
}

/// The least-squares problem min ‖b − A x‖²_W, reduced: AᵀWA = L D Lᵀ, and the solution has Lᵀx = `target`.
#[derive(Clone)]
pub struct Factor {
    /// By place in the pattern: D on the diagonal, and L below it.
    pub entries: Vec<f64>,
    pub target: Vec<f64>,
    /// The diagonal of Q itself.
    diagonal: Vec<f64>,
    /// One row of A. It is all zero between calls.
    row: Vec<f64>,
}

impl Factor {
    pub fn new(pattern: &Pattern) -> Self {
        let zeros = vec![0.0; pattern.side()];
        Self {
            entries: vec![0.0; pattern.entries()],
            target: zeros.clone(),
            diagonal: zeros.clone(),
            row: zeros,
        }
    }

    #[inline]
    pub fn pivot(&self, pattern: &Pattern, column: usize) -> f64 {
        self.entries[pattern.starts[column]]
    }

    /// Turns `entries` from Q into its factors, by Cholesky's method. Fails if a pivot has lost its digits.
    pub fn factorise(&mut self, pattern: &Pattern) -> bool {
        for (diagonal, &start) in self.diagonal.iter_mut().zip(&pattern.starts) {
            *diagonal = self.entries[start];
        }
        for j in 0..pattern.side() {
            let (pivot, below) = (self.pivot(pattern, j), pattern.below(j));
            if !(pivot > CANCELLED * self.diagonal[j].abs() && pivot.is_finite()) {
                return false;
            }
            let (done, later) = self.entries.split_at_mut(below.end);
            let (column, rows) = (&mut done[below.clone()], &pattern.rows[below.clone()]);
            for (a, &row) in rows.iter().enumerate() {
                let multiple = column[a] / pivot;
                let (start, end) = (
                    pattern.starts[row as usize],
                    pattern.starts[row as usize + 1],
                );
                if end - start == rows.len() - a {
                    let entries = later[start - below.end..end - below.end].iter_mut();
                    entries
                        .zip(&column[a..])
                        .for_each(|(entry, value)| *entry -= multiple * value);
                } else {
                    for (&other, value) in rows[a..].iter().zip(&column[a..]) {
                        later[pattern.place(row, other) - below.end] -= multiple * value;
                    }
                }
                column[a] = multiple;
            }
        }
        true
    }

    /// Whether every pivot stands clear of the rounding of [`rotate`](Self::rotate), which is the
    /// square of that of [`factorise`](Self::factorise). That must have been tried first.
    pub fn has_full_rank(&self, pattern: &Pattern) -> bool {
        let clear = |j| {
            self.pivot(pattern, j) > LOST * self.diagonal[j] && self.pivot(pattern, j).is_finite()
        };
        (0..pattern.side()).all(clear)
    }

    /// How many times Q's diagonal entry could grow before a column is lost to rounding: either its
    /// pivot, or, beside a solution of `x`, the conditional variance that is the entry's reciprocal.
    pub fn headroom(&self, pattern: &Pattern, column: usize, x: f64) -> f64 {
        let rank = self.pivot(pattern, column) / LOST;
        rank.min((f64::EPSILON * x).powi(-2)) / self.diagonal[column]
    }

    /// Turns `target` from AᵀWb into D⁻¹L⁻¹AᵀWb, and returns how much of ‖b‖²_W the solution explains.
    pub fn reduce(&mut self, pattern: &Pattern) -> f64 {
        let mut explained = 0.0;
        for j in 0..pattern.side() {
            let (value, below) = (self.target[j], pattern.below(j));
            for (&row, entry) in pattern.rows[below.clone()].iter().zip(&self.entries[below]) {
                self.target[row as usize] -= entry * value;
            }
            self.target[j] = value / self.pivot(pattern, j);
            explained += value * self.target[j];
        }
        explained
    }

    #[inline]
    fn dot_below(&self, pattern: &Pattern, column: usize, x: &[f64]) -> f64 {
        let below = pattern.below(column);
        let pairs = pattern.rows[below.clone()].iter().zip(&self.entries[below]);
        pairs.map(|(&row, entry)| entry * x[row as usize]).sum()
    }

    /// x ← L⁻ᵀx.
    pub fn solve_upper(&self, pattern: &Pattern, x: &mut [f64]) {
        (0..pattern.side())
            .rev()
            .for_each(|j| x[j] -= self.dot_below(pattern, j, x));
    }

    /// x ← Lᵀx.
    pub fn multiply_upper(&self, pattern: &Pattern, x: &mut [f64]) {
        (0..pattern.side()).for_each(|j| x[j] += self.dot_below(pattern, j, x));
    }

    pub fn ln_det(&self, pattern: &Pattern) -> f64 {
        let (mut sum, mut product) = (0.0, 1.0);
        for pivot in (0..pattern.side()).map(|j| self.pivot(pattern, j)) {
            match product * pivot {
                next if 1e-200 < next && next < 1e200 => product = next,
                _ => (sum, product) = (sum + ln(product), pivot),
            }
        }
        sum + ln(product)
    }

    /// Spreads out a row, and returns its first column.
    fn spread(&mut self, row: impl Iterator<Item = (u32, f64)>) -> Option<usize> {
        let mut first = None;
        for (column, value) in row {
            self.row[column as usize] += value;
            first = Some(first.unwrap_or(usize::MAX).min(column as usize));
        }
        first
    }

    /// What is left of a row after one of its columns lies within that column's pattern.
    #[inline]
    fn next_column(&self, pattern: &Pattern, column: usize) -> Option<usize> {
        let rows = pattern.rows[pattern.below(column)].iter();
        rows.map(|&row| row as usize)
            .find(|&row| self.row[row] != 0.0)
    }

    /// aᵀQ⁻¹a, and a · x at the solution, for a row a of the matrix.
    pub fn leverage(
        &mut self,
        pattern: &Pattern,
        row: impl Iterator<Item = (u32, f64)>,
    ) -> (f64, f64) {
        let (mut next, mut variance, mut fitted) = (self.spread(row), 0.0, 0.0);
        while let Some(j) = next {
            let (value, below) = (std::mem::take(&mut self.row[j]), pattern.below(j));
            for (&row, entry) in pattern.rows[below.clone()].iter().zip(&self.entries[below]) {
                self.row[row as usize] -= entry * value;
            }
            variance += value * value / self.pivot(pattern, j);
            fitted += value * self.target[j];
            next = self.next_column(pattern, j);
        }
        (variance, fitted)
    }

    /// Adds the equation row · x = `response` with this weight, by rotations without square roots
    /// (Gentleman 1973), and returns the rise in the least sum of squares.
    ///
    /// From all zeros this factorises without forming Q, so without squaring its condition number.
    /// A negative weight takes an equation out again; if that costs too many digits, the result is NaN.
    pub fn rotate(
        &mut self,
        pattern: &Pattern,
        row: impl Iterator<Item = (u32, f64)>,
        mut response: f64,
        mut weight: f64,
    ) -> f64 {
        let mut next = self.spread(row);
        while let Some(j) = next {
            let (value, pivot, below) = (
                std::mem::take(&mut self.row[j]),
                self.pivot(pattern, j),
                pattern.below(j),
            );
            let grown = pivot + weight * value * value;
            if grown < DOWNDATE_CANCELLED * pivot || weight == 0.0 {
                pattern.rows[below]
                    .iter()
                    .for_each(|&row| self.row[row as usize] = 0.0);
                return if weight == 0.0 { 0.0 } else { f64::NAN };
            }
            if grown != 0.0 {
                let (cosine, sine) = (pivot / grown, weight * value / grown);
                let turn = |entry: &mut f64, rest: &mut f64| {
                    (*entry, *rest) = (cosine * *entry + sine * *rest, *rest - value * *entry);
                };
                for (&row, entry) in pattern.rows[below.clone()]
                    .iter()
                    .zip(&mut self.entries[below])
                {
                    turn(entry, &mut self.row[row as usize]);
                }
                turn(&mut self.target[j], &mut response);
                self.entries[pattern.starts[j]] = grown;
                weight *= cosine;
            }
            next = self.next_column(pattern, j);
        }
        weight * response * response
    }

    /// The diagonal of Q⁻¹, by Takahashi's recursion, which stays within the pattern.
    pub fn variances(&self, pattern: &Pattern) -> Vec<f64> {
        let mut inverse = vec![0.0; pattern.entries()];
        for j in (0..pattern.side()).rev() {
            let mut variance = 1.0 / self.pivot(pattern, j);
            for a in pattern.below(j) {
                let term = |b: usize| {
                    self.entries[b] * inverse[pattern.place(pattern.rows[a], pattern.rows[b])]
                };
                inverse[a] = -pattern.below(j).map(term).sum::<f64>();
                variance -= self.entries[a] * inverse[a];
            }
            inverse[pattern.starts[j]] = variance;
        }
        pattern.starts[..pattern.side()]
            .iter()
            .map(|&start| inverse[start])
            .collect()
    }
}

structs! {
    Factor { entries, target, diagonal, row }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::numeric::Rng;

    #[test]
    fn both_factorisations_and_the_updates_agree_with_dense_algebra() {
        let mut rng = Rng::seed_from_u64(1);
        for side in [1, 2, 7, 30] {
            let mut a = DMatrix::identity(2 * side, side);
            for row in side..2 * side {
                (0..3)
                    .for_each(|_| a[(row, rng.random_range(0..side))] = rng.random_range(0.5..2.0));
            }
            let b = DVector::from_fn(2 * side, |_, _| rng.random_range(-1.0..1.0));
            let q = a.tr_mul(&a);
            let linked = |j: usize| {
                (0..side)
                    .filter(|&k| k != j && q[(j, k)] != 0.0)
                    .map(|k| k as u32)
                    .collect()
            };
            let neighbours: Vec<_> = (0..side).map(linked).collect();
            let (pattern, places) = Pattern::find(&neighbours, 1e9).unwrap();
            let row = |i: usize| {
                let entries = (0..side).map(|j| (places[j], a[(i, j)]));
                entries
                    .filter(|entry| entry.1 != 0.0)
                    .collect::<Vec<_>>()
                    .into_iter()
            };
            let (covariance, shift) = (q.clone().try_inverse().unwrap(), a.tr_mul(&b));
            let solution = &covariance * &shift;
            let least = (&b - &a * &solution).norm_squared();

            let (mut direct, mut rotated) = (Factor::new(&pattern), Factor::new(&pattern));
            for j in 0..side {
                direct.target[places[j] as usize] = shift[j];
                for k in (0..=j).filter(|&k| q[(j, k)] != 0.0) {
                    direct.entries[pattern.place(places[j], places[k])] = q[(j, k)];
                }
            }
            assert!(direct.factorise(&pattern));
            let left = b.norm_squared() - direct.reduce(&pattern);
            // Each equation goes in three times over, and then twice comes out.
            let passes = [3.0, -2.0]
                .into_iter()
                .flat_map(|weight| (0..2 * side).map(move |i| (i, weight)));
            let risen: f64 = passes
                .map(|(i, weight)| rotated.rotate(&pattern, row(i), b[i], weight))
                .sum();
            let close = |x: f64, y: f64| assert!((x - y).abs() < 1e-10, "{x} is not {y}");
            for (mut factor, squares) in [(direct, left), (rotated, risen)] {
                close(squares, least);
                close(factor.ln_det(&pattern), q.determinant().ln());
                let (mut x, variances) = (factor.target.clone(), factor.variances(&pattern));
                factor.solve_upper(&pattern, &mut x);
                for (j, &place) in places.iter().enumerate() {
                    close(x[place as usize], solution[j]);
                    close(variances[place as usize], covariance[(j, j)]);
                }
                factor.multiply_upper(&pattern, &mut x);
                x.iter()
                    .zip(&factor.target)
                    .for_each(|(&x, &y)| close(x, y));
                let (variance, fitted) = factor.leverage(&pattern, row(side));
                close(
                    variance,
                    (a.row(side) * &covariance * a.row(side).transpose())[0],
                );
                close(fitted, (a.row(side) * &solution)[0]);
            }
        }
    }
}
