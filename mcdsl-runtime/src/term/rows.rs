//! The rows of nested plates, and the values that terms take on them.

use std::cell::RefCell;
use std::sync::Arc;

use foldhash::HashMap;

use super::{Index, Node, Term};
use crate::numeric::Interval;
use crate::tape::{Frame, Lanes, Machine, Output, RowSet};

/// The most rows of a plate, and the most elements of an array.
pub const MAX_ROWS: usize = 1 << 28;

/// The most rows on which a term is evaluated just to learn its range.
const MAX_PROBE: usize = 1 << 24;

/// A table with a column for each index.
#[derive(Clone)]
pub struct Rows<'t> {
    len: usize,
    columns: Vec<(Index<'t>, Arc<[f64]>)>,
    /// The columns of terms of the data, which all the tapes over these rows share.
    hoisted: RefCell<HashMap<Term<'t>, Arc<[f64]>>>,
}

impl<'t> Rows<'t> {
    /// The one row of a statement outside any plate.
    pub fn unit() -> Self {
        Self {
            len: 1,
            columns: Vec::new(),
            hoisted: RefCell::default(),
        }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn all(&self) -> RowSet {
        RowSet::Span(0..self.len)
    }

    /// Each index with its value on each row, outermost first.
    pub fn columns(&self) -> &[(Index<'t>, Arc<[f64]>)] {
        &self.columns
    }

    pub fn has(&self, index: Index<'t>) -> bool {
        self.columns.iter().any(|column| column.0 == index)
    }

    /// The indices of `term` that these rows do not set, outermost first.
    pub fn unset(&self, term: Term<'t>) -> Vec<Index<'t>> {
        term.free
            .iter()
            .copied()
            .filter(|&index| !self.has(index))
            .collect()
    }

    /// Whether the row and the data alone decide the term.
    pub fn decide(&self, term: Term<'t>) -> bool {
        !term.random && term.free.iter().all(|&index| self.has(index))
    }

    /// The table of the given rows, which may repeat.
    pub fn pick(&self, rows: impl Iterator<Item = usize> + Clone) -> Self {
        let column = |values: &[f64]| rows.clone().map(|row| values[row]).collect();
        Self {
            len: rows.clone().count(),
            columns: self
                .columns
                .iter()
                .map(|(index, values)| (*index, column(values)))
                .collect(),
            hoisted: RefCell::default(),
        }
    }

    /// The same rows with one more column, which numbers them.
    pub fn numbered(&self, terms: &'t super::Terms<'t>) -> (Self, Term<'t>) {
        let (mut rows, index) = (
            self.clone(),
            terms.index("row", terms.constant(0.0), terms.constant(self.len as f64)),
        );
        rows.columns
            .push((index, (0..self.len).map(|row| row as f64).collect()));
        (rows, index.term())
    }

    /// Runs further indices over their bounds inside each row. Returns the new rows and the old row
    /// of each, or `None` if there would be more than `limit`.
    pub fn nest(
        &self,
        indices: &[Index<'t>],
        state: &[f64],
        limit: usize,
    ) -> Option<(Self, Vec<u32>)> {
        let (mut rows, mut origins) = (self.clone(), (0..self.len as u32).collect::<Vec<_>>());
        for &index in indices {
            let [starts, ends] = index.bounds?.map(|bound| rows.evaluate(bound, state));
            let counts = starts
                .iter()
                .zip(ends.iter())
                .map(|(start, end)| (end - start).max(0.0));
            if counts.clone().sum::<f64>() > limit as f64 {
                return None;
            }
            let (mut outer, mut values) = (Vec::new(), Vec::new());
            for (row, count) in counts.enumerate() {
                outer.extend(std::iter::repeat_n(row as u32, count as usize));
                values.extend((0..count as usize).map(|step| starts[row] + step as f64));
            }
            rows = rows.pick(outer.iter().map(|&row| row as usize));
            rows.columns.push((index, values.into()));
            origins = outer.iter().map(|&row| origins[row as usize]).collect();
        }
        Some((rows, origins))
    }

    /// The value on each row of a term that they [`decide`](Self::decide).
    pub fn column(&self, term: Term<'t>) -> Arc<[f64]> {
        if let Some(column) = self.hoisted.borrow().get(&term) {
            return column.clone();
        }
        let column = self.evaluate(term, &[]);
        self.hoisted.borrow_mut().insert(term, column.clone());
        column
    }

    /// The columns, one after another, of a term of the data at each value of an index with constant bounds.
    /// `None` if they are too many, or not all finite.
    pub fn columns_over(&self, term: Term<'t>, index: Index<'t>) -> Option<Arc<[f64]>> {
        let count = index
            .count()
            .filter(|&count| count <= MAX_ROWS / self.len.max(1))?;
        // A term that does not mention the index is kept as one column, and others may ask for that.
        let known = match term.mentions(index) {
            true => self.hoisted.borrow().get(&term).cloned(),
            false => Some(self.column(term).repeat(count).into()),
        };
        let values = known.unwrap_or_else(|| {
            let tape = self.compile(&[term], Lanes::Rows, Some(index));
            let (start, mut machine) = (index.start().range().lo.at, Machine::new());
            let mut values: Arc<[f64]> = std::iter::repeat_n(0.0, count * self.len).collect();
            let all = Arc::make_mut(&mut values);
            for (first, block) in self.all().blocks() {
                for step in 0..count {
                    let value = Output::Same(start + step as f64);
                    machine.run(&tape, &Frame::rows(&[], block).with(value));
                    let output = machine.output(&tape, 0);
                    let own = all[step * self.len + first..][..block.len()].iter_mut();
                    own.enumerate().for_each(|(lane, x)| *x = output.at(lane));
                }
            }
            self.hoisted.borrow_mut().insert(term, values.clone());
            values
        });
        values.iter().all(|x| x.is_finite()).then_some(values)
    }

    /// The value of a term on each row, in this state.
    pub fn evaluate(&self, term: Term<'t>, state: &[f64]) -> Arc<[f64]> {
        if let Some((_, values)) = self
            .columns
            .iter()
            .find(|(index, _)| *term.node() == Node::Index(*index))
        {
            return values.clone();
        }
        if let Some(value) = term.value().or((self.len == 0).then_some(0.0)) {
            return std::iter::repeat_n(value, self.len).collect();
        }
        let (tape, mut machine) = (self.compile_for_one_use(term), Machine::new());
        let mut values = Vec::with_capacity(self.len);
        for (_, block) in self.all().blocks() {
            machine.run(&tape, &Frame::rows(state, block));
            match machine.output(&tape, 0) {
                Output::Same(value) => values.resize(values.len() + block.len(), value),
                Output::Each(lanes) => values.extend_from_slice(lanes),
            }
        }
        values.into()
    }
}

impl<'t> Term<'t> {
    /// The exact range of a term of the data over all its indices, unless that is too costly.
    pub fn exact_range(self) -> Option<Interval> {
        if self.random {
            return None;
        }
        let (rows, _) = Rows::unit().nest(&self.free, &[], MAX_PROBE)?;
        (rows.len > 0).then(|| Interval::of(&rows.evaluate(self, &[])))
    }

    /// Narrows its range by evaluating the parts that depend on data alone. Interval arithmetic
    /// cannot see that `end[i] - start[i]` is positive on every row; this can.
    pub fn tighten(self) -> Self {
        let random = self.subterms(|term| term.random);
        let operands = random.iter().flat_map(|term| term.node().operands());
        for fixed in operands.chain([self]).filter(|term| !term.random) {
            let leaf = matches!(
                fixed.node(),
                Node::Constant(_) | Node::Index(_) | Node::Pack(..) | Node::Apply(..)
            );
            let known = fixed.range().is_finite() && fixed.range().is_positive();
            let looked_up = matches!(fixed.node(), Node::Load(..)) && fixed.range().is_finite();
            let plain =
                leaf || (fixed.free.len() > 1 && looked_up) || (known && !fixed.free.is_empty());
            if let Some(range) = (!plain).then(|| fixed.exact_range()).flatten() {
                fixed.0.range.set(range);
            }
        }
        for term in random {
            term.0.range.set(term.node().range());
        }
        self
    }
}
