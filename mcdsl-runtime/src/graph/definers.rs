//! Which row of which statement defines each element of a variable.

use super::Firsts;
use crate::numeric::memory::has_room;

/// The bytes of an element whose definer is listed: the list, and the copies from which ragged axes and holes are found.
const PER_LISTED: f64 = 48.0;

/// A row of a statement.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Definer {
    pub statement: u32,
    pub row: u32,
}

/// Why a statement cannot be added.
pub enum Obstacle {
    /// The element at this offset would have both these definers.
    DefinedTwice(usize, [Definer; 2]),
    /// Listing the definers would take more bytes than are free. One large index is enough for that.
    NoRoom(f64),
}

#[derive(Clone, Default)]
pub struct Definers {
    len: usize,
    pattern: Pattern,
}

#[derive(Clone, Default)]
enum Pattern {
    #[default]
    Undefined,
    /// The rows of one statement define all the elements in order, so many each. That is usual, and takes no memory.
    InOrder {
        statement: u32,
        width: usize,
    },
    Listed(Vec<Option<Definer>>),
}

impl Definers {
    /// Of so many elements, none of which is defined yet.
    pub fn new(len: usize) -> Self {
        let pattern = Pattern::Undefined;
        Self { len, pattern }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub fn get(&self, offset: usize) -> Option<Definer> {
        match self.pattern {
            Pattern::InOrder { statement, width } if offset < self.len => {
                let row = if width == 1 { offset } else { offset / width } as u32;
                Some(Definer { statement, row })
            }
            Pattern::Listed(ref all) => *all.get(offset)?,
            _ => None,
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = Option<Definer>> {
        (0..self.len).map(|offset| self.get(offset))
    }

    pub fn is_complete(&self) -> bool {
        matches!(self.pattern, Pattern::InOrder { .. }) || self.iter().all(|own| own.is_some())
    }

    /// Returns the definer that the element had.
    pub fn replace(&mut self, offset: usize, definer: Option<Definer>) -> Option<Definer> {
        match &mut self.pattern {
            Pattern::Listed(all) => std::mem::replace(all.get_mut(offset)?, definer),
            _ => {
                self.pattern = Pattern::Listed(self.iter().collect());
                self.replace(offset, definer)
            }
        }
    }

    /// Adds a statement whose rows define `width` elements from each of the `firsts`.
    pub fn add(&mut self, statement: u32, firsts: &Firsts, width: usize) -> Result<(), Obstacle> {
        let rows = || firsts.iter().enumerate();
        if matches!(self.pattern, Pattern::Undefined)
            && firsts.len() * width == self.len
            && rows().all(|(row, first)| first == row * width)
        {
            self.pattern = Pattern::InOrder { statement, width };
            return Ok(());
        }
        let bytes = self.len as f64 * PER_LISTED;
        if !matches!(self.pattern, Pattern::Listed(_)) && !has_room(bytes) {
            return Err(Obstacle::NoRoom(bytes));
        }
        for (row, first) in rows() {
            let later = Definer {
                statement,
                row: row as u32,
            };
            for offset in first..first + width {
                if let Some(earlier) = self.replace(offset, Some(later)) {
                    return Err(Obstacle::DefinedTwice(offset, [earlier, later]));
                }
            }
        }
        Ok(())
    }
}
