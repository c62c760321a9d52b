//! Sets of rows of a plate, and the blocks in which a tape runs over them.

use std::ops::Range;
use std::sync::Arc;

use super::LANES;

/// Row numbers in ascending order.
#[derive(Clone, Debug)]
pub enum RowSet {
    Span(Range<usize>),
    List(Arc<[u32]>),
}

impl From<Vec<u32>> for RowSet {
    fn from(rows: Vec<u32>) -> Self {
        match rows[..] {
            [] => Self::Span(0..0),
            [first, ..] if rows.windows(2).all(|pair| pair[0] + 1 == pair[1]) => {
                Self::Span(first as usize..first as usize + rows.len())
            }
            _ => Self::List(rows.into()),
        }
    }
}

impl RowSet {
    #[inline]
    pub fn len(&self) -> usize {
        match self {
            Self::Span(span) => span.len(),
            Self::List(list) => list.len(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The row at a position.
    #[inline]
    pub fn at(&self, position: usize) -> usize {
        self.block(position..position + 1).row(0)
    }

    pub fn contains(&self, row: usize) -> bool {
        match self {
            Self::Span(span) => span.contains(&row),
            Self::List(list) => list.binary_search(&(row as u32)).is_ok(),
        }
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = usize> + Clone {
        self.part(0..self.len())
    }

    pub fn filter(&self, mut keep: impl FnMut(usize) -> bool) -> Self {
        self.kept(&mut keep)
    }

    /// Not generic, so that it is compiled once.
    fn kept(&self, keep: &mut dyn FnMut(usize) -> bool) -> Self {
        // Most often they are one run, which needs no list.
        let mut kept = self.iter().filter(|&row| keep(row));
        let mut run = kept.next().map_or(0..0, |first| first..first + 1);
        while let Some(row) = kept.next() {
            if row != run.end {
                let all = run.chain([row]).chain(kept);
                return Self::List(all.map(|row| row as u32).collect());
            }
            run.end += 1;
        }
        Self::Span(run)
    }

    /// The blocks that cover the set, each with the position of its first row.
    #[inline]
    pub fn blocks(&self) -> impl Iterator<Item = (usize, Block<'_>)> {
        self.blocks_of(0..self.len())
    }

    /// The same for the rows at these positions.
    #[inline]
    pub fn blocks_of(&self, positions: Range<usize>) -> impl Iterator<Item = (usize, Block<'_>)> {
        (0..positions.len().div_ceil(LANES)).map(move |number| {
            let first = positions.start + number * LANES;
            (first, self.block(first..positions.end.min(first + LANES)))
        })
    }

    /// The rows at these positions.
    pub fn part(&self, positions: Range<usize>) -> impl DoubleEndedIterator<Item = usize> + Clone {
        let block = self.block(positions);
        (0..block.len()).map(move |position| block.row(position))
    }

    #[inline]
    fn block(&self, positions: Range<usize>) -> Block<'_> {
        match self {
            Self::Span(span) => Block::Span {
                first: span.start + positions.start,
                len: positions.len(),
            },
            Self::List(list) => Block::List(&list[positions]),
        }
    }
}

/// The rows of one run of a tape.
#[derive(Clone, Copy, Debug)]
pub enum Block<'a> {
    Span { first: usize, len: usize },
    List(&'a [u32]),
}

impl Block<'_> {
    #[inline]
    pub fn len(self) -> usize {
        match self {
            Self::Span { len, .. } => len,
            Self::List(list) => list.len(),
        }
    }

    #[inline]
    pub fn row(self, position: usize) -> usize {
        match self {
            Self::Span { first, .. } => first + position,
            Self::List(list) => list[position] as usize,
        }
    }
}

/// The lanes of one run of a tape.
#[derive(Clone, Copy)]
pub enum Pass<'a> {
    Rows(Block<'a>),
    Particles { row: usize, count: usize },
}

impl Pass<'_> {
    #[inline]
    pub fn lanes(self) -> usize {
        match self {
            Self::Rows(block) => block.len(),
            Self::Particles { count, .. } => count,
        }
    }

    #[inline]
    pub fn row(self, lane: usize) -> usize {
        match self {
            Self::Rows(block) => block.row(lane),
            Self::Particles { row, .. } => row,
        }
    }

    /// Which of how many interleaved states a lane belongs to.
    #[inline]
    pub fn particle(self, lane: usize) -> (usize, usize) {
        match self {
            Self::Rows(_) => (0, 1),
            Self::Particles { count, .. } => (lane, count),
        }
    }
}
