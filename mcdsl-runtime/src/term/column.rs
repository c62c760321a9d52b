//! A number for each row of a table, held in as little memory as its pattern allows.

use std::sync::Arc;

use crate::tape::{Block, LANES};

#[derive(Clone)]
pub enum Column {
    /// `start + step · row`, as for a constant or the index of an outermost plate.
    Ramp {
        start: f64,
        step: f64,
        len: usize,
    },
    Listed(Arc<[f64]>),
    /// One column of a matrix that lies row after row.
    Strided {
        matrix: Arc<[f64]>,
        column: usize,
        width: usize,
    },
}

impl Column {
    pub fn len(&self) -> usize {
        match self {
            Self::Ramp { len, .. } => *len,
            Self::Listed(values) => values.len(),
            Self::Strided { matrix, width, .. } => matrix.len() / width,
        }
    }

    #[inline]
    pub fn at(&self, row: usize) -> f64 {
        match self {
            Self::Ramp { start, step, .. } => start + step * row as f64,
            Self::Listed(values) => values[row],
            Self::Strided {
                matrix,
                column,
                width,
            } => matrix[row * width + column],
        }
    }

    /// Its numbers on the rows of a block. They are copied to `spare` unless they lie in one run.
    #[inline]
    pub fn on<'a>(&'a self, block: Block<'_>, spare: &'a mut [f64; LANES]) -> &'a [f64] {
        match (self, block) {
            (Self::Listed(values), Block::Span { first, len }) => return &values[first..][..len],
            (
                &Self::Ramp {
                    start, step: 0.0, ..
                },
                _,
            ) => spare[..block.len()].fill(start),
            (
                Self::Strided {
                    matrix,
                    column,
                    width,
                },
                Block::Span { first, len },
            ) => {
                let rows = matrix[first * width..][..len * width].chunks_exact(*width);
                spare
                    .iter_mut()
                    .zip(rows)
                    .for_each(|(x, row)| *x = row[*column]);
            }
            _ => (0..block.len()).for_each(|lane| spare[lane] = self.at(block.row(lane))),
        }
        &spare[..block.len()]
    }

    pub fn iter(&self) -> impl Iterator<Item = f64> + Clone {
        (0..self.len()).map(|row| self.at(row))
    }

    pub fn listed(&self) -> Arc<[f64]> {
        match self {
            Self::Listed(values) => values.clone(),
            _ => self.iter().collect(),
        }
    }
}
