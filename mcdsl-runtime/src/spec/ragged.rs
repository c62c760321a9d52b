//! Pads arrays whose rows differ in length to rectangles.

use std::sync::Arc;

use super::{Flaw, Table};

/// The lengths of the rows along one axis. Those that are like the first take no memory, until one differs.
#[derive(Clone, Debug, Default)]
pub(crate) struct Lengths {
    usual: usize,
    even: usize,
    rest: Vec<usize>,
}

impl Lengths {
    #[inline]
    pub fn push(&mut self, length: usize) {
        match self.even == 0 || (length == self.usual && self.rest.is_empty()) {
            true => (self.usual, self.even) = (length, self.even + 1),
            false => self.rest.push(length),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = usize> {
        std::iter::repeat_n(self.usual, self.even).chain(self.rest.iter().copied())
    }

    fn at(&self, row: usize) -> usize {
        row.checked_sub(self.even)
            .map_or(self.usual, |row| self.rest[row])
    }
}

/// A [`Table`] as a rectangle.
pub(crate) struct Padded {
    pub lengths: Vec<usize>,
    /// NaN in the padding.
    pub values: Arc<[f64]>,
    /// For each ragged axis, its length at each place along the axes before it.
    pub extents: Vec<Option<Arc<[f64]>>>,
}

impl Table {
    /// The greatest length along each axis.
    pub(crate) fn room(&self) -> Vec<usize> {
        self.rows
            .iter()
            .map(|rows| rows.rest.iter().copied().fold(rows.usual, usize::max))
            .collect()
    }

    /// The indices of the element or row with this number, among those at the depth `axes`.
    pub(crate) fn position(&self, axes: usize, mut number: usize) -> Vec<usize> {
        let mut indices = vec![0; axes];
        for axis in (0..axes).rev() {
            let mut parent = 0;
            while number >= self.rows[axis].at(parent) {
                (number, parent) = (number - self.rows[axis].at(parent), parent + 1);
            }
            (indices[axis], number) = (number, parent);
        }
        indices
    }

    /// Its first flaw, given which axes may be ragged.
    pub(crate) fn first_flaw(&self, ragged: &[usize]) -> Option<(Vec<usize>, Flaw)> {
        let uneven = (0..self.rows.len())
            .filter(|axis| !ragged.contains(axis))
            .find_map(|axis| {
                let rows = &self.rows[axis];
                let (&length, expected) = (rows.rest.first()?, rows.usual);
                Some((
                    self.position(axis, rows.even),
                    Flaw::Ragged { length, expected },
                ))
            });
        uneven.or_else(|| self.flaw.clone())
    }

    pub(crate) fn padded(&self, ragged: &[usize]) -> Padded {
        let lengths = self.room();
        let mut extents = vec![None; lengths.len()];
        if ragged.is_empty() {
            return Padded {
                lengths,
                values: self.values.clone(),
                extents,
            };
        }
        // The offset of each row at the present depth, and at last of each element.
        let (mut offsets, mut room) = (vec![0], 1);
        for (axis, rows) in self.rows.iter().enumerate() {
            if ragged.contains(&axis) {
                let mut table = vec![0.0; room];
                offsets
                    .iter()
                    .zip(rows.iter())
                    .for_each(|(&offset, length)| table[offset] = length as f64);
                extents[axis] = Some(table.into());
            }
            let inner = |(offset, length): (usize, usize)| {
                offset * lengths[axis]..offset * lengths[axis] + length
            };
            (offsets, room) = (
                offsets
                    .into_iter()
                    .zip(rows.iter())
                    .flat_map(inner)
                    .collect(),
                room * lengths[axis],
            );
        }
        let mut values = vec![f64::NAN; room];
        offsets
            .into_iter()
            .zip(self.values.iter())
            .for_each(|(offset, &value)| values[offset] = value);
        Padded {
            lengths,
            values: values.into(),
            extents,
        }
    }
}
