//! Categorical variables whose weights are a row of a table of data, as in a Bayesian network.
//!
//! The table is normalised once. A lane then costs one random number and a few comparisons, or one load.

use std::sync::Arc;

use crate::dist::Law;
use crate::numeric::vector::vectorised;
use crate::numeric::{Rng, batches, ln};
use crate::tape::Output;
use crate::term::{Contents, Node, Term};

/// A larger table is not copied.
const MAX_ENTRIES: usize = 1 << 22;

/// Adding 2⁵² leaves a whole number in the low bits of the sum.
const SHIFT: f64 = (1u64 << 52) as f64;

/// The rows of weights, each of this length.
pub struct Table {
    weights: Arc<[f64]>,
    width: usize,
}

/// For each entry of a table, the probability of it and of those before it in its row.
pub struct Thresholds {
    sums: Vec<f64>,
    width: usize,
}

impl Table {
    /// The table of a law, with the offset of its row, if every row is a distribution.
    pub fn of<'t>(law: &Law<'t>) -> Option<(Self, Term<'t>)> {
        let weights = law.family.category_weights(&law.parameters)?;
        let (Node::Load(array, indices), &[axis]) = (weights.body.node(), &weights.axes[..]) else {
            return None;
        };
        let (Contents::Constant(values), (last, row)) = (&array.contents, indices.split_last()?)
        else {
            return None;
        };
        let width = *array.lengths.last()?;
        let is_row = *last == axis.term()
            && axis.start().is(0.0)
            && axis.end().is(width as f64)
            && !row.iter().any(|own| own.mentions(axis));
        let is_proper =
            |row: &[f64]| row.iter().all(|&own| own >= 0.0) && row.iter().sum::<f64>().is_normal();
        let suits = is_row
            && (1..=MAX_ENTRIES).contains(&values.len())
            && values.chunks(width).all(is_proper);
        let weights = values.clone();
        suits.then(|| {
            (
                Self { weights, width },
                array.offset(axis.term().terms(), row),
            )
        })
    }

    fn rows(&self) -> impl Iterator<Item = (&[f64], f64)> {
        self.weights
            .chunks(self.width)
            .map(|row| (row, row.iter().sum()))
    }

    /// The log probability of each entry.
    pub fn logs(&self) -> Arc<[f64]> {
        let rows = self.rows();
        rows.flat_map(|(row, total)| row.iter().map(move |&own| ln(own) - ln(total)))
            .collect()
    }

    pub fn thresholds(&self) -> Thresholds {
        let mut sums = Vec::with_capacity(self.weights.len());
        for (row, total) in self.rows() {
            let mut below = 0.0;
            sums.extend(row.iter().map(|weight| {
                below += weight;
                below / total
            }));
        }
        Thresholds {
            sums,
            width: self.width,
        }
    }
}

impl Thresholds {
    /// Draws from the row at each offset.
    pub fn draw(&self, offsets: Output<'_>, rng: &mut Rng, values: &mut [f64]) {
        batches::uniforms(values, rng);
        // With a constant width the comparisons are unrolled.
        vectorised(
            #[inline(always)]
            || match self.width {
                2 => self.invert(2, offsets, values),
                3 => self.invert(3, offsets, values),
                4 => self.invert(4, offsets, values),
                width => self.invert(width, offsets, values),
            },
        );
    }

    /// Replaces each uniform by the number of running sums that do not pass it.
    #[inline(always)]
    fn invert(&self, width: usize, offsets: Output<'_>, values: &mut [f64]) {
        let last = self.sums.len() - width;
        // An offset out of range has been reported already.
        let row = |offset: f64| {
            let first = ((offset + SHIFT).to_bits() as u32 as usize).min(last);
            &self.sums[first..first + width - 1]
        };
        let count = |row: &[f64], share: f64| {
            f64::from(match width {
                ..=8 => row.iter().map(|&sum| i32::from(sum <= share)).sum(),
                _ => row.partition_point(|&sum| sum <= share) as i32,
            })
        };
        match offsets {
            Output::Same(offset) => {
                let row = row(offset);
                for value in values {
                    *value = count(row, *value);
                }
            }
            Output::Each(offsets) => {
                for (value, &offset) in values.iter_mut().zip(offsets) {
                    *value = count(row(offset), *value);
                }
            }
        }
    }
}
