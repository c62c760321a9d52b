//! A number for each row of a table, held in as little memory as its pattern allows.

use std::sync::Arc;

#[derive(Clone)]
pub enum Column {
    /// `start + step · row`, as for a constant or the index of an outermost plate.
    Ramp {
        start: f64,
        step: f64,
        len: usize,
    },
    Listed(Arc<[f64]>),
}

impl Column {
    pub fn len(&self) -> usize {
        match self {
            Self::Ramp { len, .. } => *len,
            Self::Listed(values) => values.len(),
        }
    }

    #[inline]
    pub fn at(&self, row: usize) -> f64 {
        match self {
            Self::Ramp { start, step, .. } => start + step * row as f64,
            Self::Listed(values) => values[row],
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = f64> + Clone {
        (0..self.len()).map(|row| self.at(row))
    }

    pub fn listed(&self) -> Arc<[f64]> {
        match self {
            Self::Ramp { .. } => self.iter().collect(),
            Self::Listed(values) => values.clone(),
        }
    }
}
