//! Products with a design matrix, which would otherwise take a gather and two passes for each column.

use std::sync::Arc;

use super::backward::dot;
use super::{Block, BufferId, LANES, Output};
use crate::numeric::vector::vectorised;

/// Where the numbers are that multiply the columns.
#[derive(Clone, Copy, Debug)]
pub enum Coefficients {
    Packed(BufferId),
    /// One after another, from this slot.
    State(usize),
}

/// Finite data with a row for each row of a plate.
#[derive(Clone, Debug)]
pub struct Design {
    pub values: Arc<[f64]>,
    /// Not 0.
    pub rows: usize,
    /// Whether they lie one row after another, and not one column after another, which is quicker.
    pub by_row: bool,
}

/// How many rows are summed side by side.
const STRIP: usize = 8;

impl Design {
    pub fn width(&self) -> usize {
        self.values.len() / self.rows
    }

    /// X β on the rows of a block. The terms are added in order, as a loop would add them.
    #[inline(always)]
    pub(super) fn combine(&self, block: Block<'_>, coefficients: &[f64], result: &mut [f64]) {
        if self.by_row {
            return self.combine_rows(block, coefficients, result);
        }
        result.fill(0.0);
        let mut done = 0;
        if let Block::Span { first, .. } = block {
            for &[a, b, c, d] in coefficients.as_chunks::<4>().0 {
                let len = result.len();
                let column = |j: usize| &self.values[(done + j) * self.rows + first..][..len];
                let (w, x, y, z) = (column(0), column(1), column(2), column(3));
                for i in 0..len {
                    result[i] = result[i] + w[i] * a + x[i] * b + y[i] * c + z[i] * d;
                }
                done += 4;
            }
        }
        let columns = self.values.chunks_exact(self.rows).zip(coefficients);
        for (column, coefficient) in columns.skip(done) {
            let totals = result.iter_mut();
            match block {
                Block::Span { first, .. } => totals
                    .zip(&column[first..])
                    .for_each(|(total, x)| *total += x * coefficient),
                Block::List(rows) => totals
                    .zip(rows)
                    .for_each(|(total, &row)| *total += column[row as usize] * coefficient),
            }
        }
    }

    #[inline(always)]
    fn combine_rows(&self, block: Block<'_>, coefficients: &[f64], result: &mut [f64]) {
        let coefficients = &coefficients[..self.width()];
        for (number, totals) in result.chunks_mut(STRIP).enumerate() {
            let (rows, mut sums) = (self.strip(block, number * STRIP), [0.0; STRIP]);
            for (j, beta) in coefficients.iter().enumerate() {
                (0..STRIP).for_each(|i| sums[i] += rows[i][j] * beta);
            }
            totals
                .iter_mut()
                .zip(sums)
                .for_each(|(total, sum)| *total = sum);
        }
    }

    /// The rows of a block from this position on, the last as often as it takes. They must lie `by_row`.
    #[inline(always)]
    fn strip(&self, block: Block<'_>, position: usize) -> [&[f64]; STRIP] {
        let (width, mut rows) = (self.width(), [&[][..]; STRIP]);
        for (i, row) in rows.iter_mut().enumerate() {
            *row = &self.values[block.row((position + i).min(block.len() - 1)) * width..][..width];
        }
        rows
    }

    /// The same bits for several β at once, on `len` rows from the `first`. The design is then read once for every four.
    pub fn combine_each(
        &self,
        (first, len): (usize, usize),
        coefficients: &[&[f64]],
        results: &mut [[f64; LANES]],
        spare: &mut Vec<f64>,
    ) {
        let (whole, width) = (len / STRIP * STRIP, self.width());
        let (values, stride, skipped) = match self.by_row && coefficients.len() >= 4 {
            true => {
                spare.resize(width * LANES, 0.0);
                let rows = &self.values[first * width..][..len * width];
                for (j, column) in spare.chunks_exact_mut(LANES).enumerate() {
                    column
                        .iter_mut()
                        .zip(rows.chunks_exact(width))
                        .for_each(|(x, row)| *x = row[j]);
                }
                (&spare[..], LANES, 0)
            }
            false => (&self.values[..], self.rows, first),
        };
        vectorised(
            #[inline(always)]
            || {
                let (quads, lone) = coefficients.as_chunks::<4>();
                let (tiles, singles) = results[..coefficients.len()].as_chunks_mut::<4>();
                for (betas, results) in quads.iter().zip(tiles) {
                    let [a, b, c, d] = betas.map(|own| &own[..self.width()]);
                    for start in (0..whole).step_by(STRIP) {
                        let mut sums = [[0.0; STRIP]; 4];
                        for j in 0..a.len() {
                            let strip = &values[j * stride + skipped + start..][..STRIP];
                            for (sums, beta) in sums.iter_mut().zip([a[j], b[j], c[j], d[j]]) {
                                (0..STRIP).for_each(|i| sums[i] += strip[i] * beta);
                            }
                        }
                        for (result, sums) in results.iter_mut().zip(&sums) {
                            result[start..start + STRIP].copy_from_slice(sums);
                        }
                    }
                    for (beta, result) in betas.iter().zip(results).filter(|_| whole < len) {
                        let rest = Block::Span {
                            first: first + whole,
                            len: len - whole,
                        };
                        self.combine(rest, beta, &mut result[whole..len]);
                    }
                }
                for (beta, result) in lone.iter().zip(singles) {
                    self.combine(Block::Span { first, len }, beta, &mut result[..len]);
                }
            },
        );
    }

    /// Appends Xᵀ w, over the rows of a block.
    #[inline(always)]
    pub(super) fn project(&self, block: Block<'_>, weights: Output<'_>, into: &mut Vec<f64>) {
        if self.by_row {
            let (start, width) = (into.len(), self.width());
            into.resize(start + width, 0.0);
            for position in (0..block.len()).step_by(STRIP) {
                let (rows, mut own) = (self.strip(block, position), [0.0; STRIP]);
                for (weight, lane) in own.iter_mut().zip(position..block.len()) {
                    *weight = weights.at(lane);
                }
                for (j, sum) in into[start..][..width].iter_mut().enumerate() {
                    let pair = |i: usize| rows[i][j] * own[i] + rows[i + 1][j] * own[i + 1];
                    *sum += (pair(0) + pair(2)) + (pair(4) + pair(6));
                }
            }
            return;
        }
        for column in self.values.chunks_exact(self.rows) {
            into.push(match (block, weights) {
                (Block::Span { first, len }, Output::Each(weights)) => {
                    dot(&column[first..][..len], weights, |x, weight| x * weight)
                }
                _ => (0..block.len())
                    .map(|lane| column[block.row(lane)] * weights.at(lane))
                    .sum(),
            });
        }
    }
}
