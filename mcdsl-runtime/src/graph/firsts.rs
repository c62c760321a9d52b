//! The offset of the first element that each row of a statement defines.

use std::sync::Arc;

use crate::term::{Rows, Term};

#[derive(Clone)]
pub enum Firsts {
    /// `start + row`. That is usual, and takes no memory.
    Run {
        start: u32,
        len: usize,
    },
    Listed(Arc<[u32]>),
}

impl Firsts {
    /// The values of an `offset` into an array of this length.
    pub fn new<'t>(rows: &Rows<'t>, offset: Term<'t>, len: usize) -> Self {
        match rows.first_of_run(offset) {
            Some(start) if start + rows.len() <= len => Self::Run {
                start: start as u32,
                len: rows.len(),
            },
            _ => Self::Listed(rows.offsets(offset, len)),
        }
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Run { len, .. } => *len,
            Self::Listed(all) => all.len(),
        }
    }

    #[inline]
    pub fn at(&self, row: usize) -> usize {
        match self {
            Self::Run { start, .. } => *start as usize + row,
            Self::Listed(all) => all[row] as usize,
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = usize> {
        (0..self.len()).map(|row| self.at(row))
    }
}

impl FromIterator<usize> for Firsts {
    fn from_iter<I: IntoIterator<Item = usize>>(offsets: I) -> Self {
        Self::Listed(offsets.into_iter().map(|own| own as u32).collect())
    }
}
