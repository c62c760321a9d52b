//! The rows of nested plates, and the values that terms take on them.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::sync::Arc;

use foldhash::HashMap;

use super::{Column, Contents, Index, Node, Scanner, Term};
use crate::numeric::Interval;
use crate::numeric::memory::has_room;
use crate::tape::{Frame, Lanes, Machine, Output, RowSet};

/// The most rows of a plate, and the most elements of an array.
pub const MAX_ROWS: usize = 1 << 28;

/// The most rows on which a term is evaluated just to learn its range.
const MAX_PROBE: usize = 1 << 24;

/// A table with a column for each index.
#[derive(Clone)]
pub struct Rows<'t> {
    len: usize,
    columns: Vec<(Index<'t>, Column)>,
    /// The columns of terms of the data, which all the tapes over these rows share.
    hoisted: RefCell<HashMap<Term<'t>, Arc<[f64]>>>,
    /// The same for offsets, each with the length of its array.
    offsets: RefCell<HashMap<(Term<'t>, usize), Offsets>>,
}

type Offsets = Arc<[u32]>;

impl<'t> Rows<'t> {
    /// The one row of a statement outside any plate.
    pub fn unit() -> Self {
        Self {
            len: 1,
            columns: Vec::new(),
            hoisted: RefCell::default(),
            offsets: RefCell::default(),
        }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn all(&self) -> RowSet {
        RowSet::Span(0..self.len)
    }

    /// Each index with its value on each row, outermost first.
    pub fn columns(&self) -> &[(Index<'t>, Column)] {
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
        let column =
            |values: &Column| Column::Listed(rows.clone().map(|row| values.at(row)).collect());
        Self {
            len: rows.clone().count(),
            columns: self
                .columns
                .iter()
                .map(|(index, values)| (*index, column(values)))
                .collect(),
            hoisted: RefCell::default(),
            offsets: RefCell::default(),
        }
    }

    /// The same rows with one more column, which numbers them.
    pub fn numbered(&self, terms: &'t super::Terms<'t>) -> (Self, Term<'t>) {
        let (mut rows, index) = (
            self.clone(),
            terms.index("row", terms.constant(0.0), terms.constant(self.len as f64)),
        );
        rows.columns.push((
            index,
            Column::Ramp {
                start: 0.0,
                step: 1.0,
                len: self.len,
            },
        ));
        (rows, index.term())
    }

    /// Runs further indices over their bounds inside each row. Returns the new rows and the old row
    /// of each, or `None` if there would be more than `limit`, or than memory holds.
    pub fn nest(
        &self,
        indices: &[Index<'t>],
        state: &[f64],
        limit: usize,
    ) -> Option<(Self, Vec<u32>)> {
        let (mut rows, mut origins) = (self.clone(), (0..self.len as u32).collect::<Vec<_>>());
        for &index in indices {
            // Each bound takes a column, and so may a part of it.
            if !has_room(32.0 * rows.len as f64) {
                return None;
            }
            let [starts, ends] = index.bounds?.map(|bound| rows.evaluate(bound, state));
            let counts = starts
                .iter()
                .zip(ends.iter())
                .map(|(start, end)| (end - start).max(0.0));
            let total = counts.clone().sum::<f64>();
            // Under one row the columns are ramps. Under more they are listed, and so is the outer row of each.
            let bytes = if rows.len == 1 { 16 } else { 32 } + 8 * rows.columns.len();
            if total > limit as f64 || !has_room(total * bytes as f64) {
                return None;
            }
            if rows.len == 1 {
                let len = total as usize;
                let ramp = |start, step| Column::Ramp { start, step, len };
                let outer = rows
                    .columns
                    .iter()
                    .map(|(own, values)| (*own, ramp(values.at(0), 0.0)));
                let columns = outer.chain([(index, ramp(starts[0], 1.0))]).collect();
                (rows, origins) = (
                    Self {
                        len,
                        columns,
                        ..Self::unit()
                    },
                    vec![origins[0]; len],
                );
                continue;
            }
            let (mut outer, mut values) = (
                Vec::with_capacity(total as usize),
                Vec::with_capacity(total as usize),
            );
            for (row, count) in counts.enumerate() {
                outer.extend(std::iter::repeat_n(row as u32, count as usize));
                values.extend((0..count as usize).map(|step| starts[row] + step as f64));
            }
            rows = rows.pick(outer.iter().map(|&row| row as usize));
            rows.columns.push((index, Column::Listed(values.into())));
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

    /// The same, with no list if there is a pattern.
    pub fn lean_column(&self, term: Term<'t>) -> Column {
        self.at_hand(term)
            .unwrap_or_else(|| Column::Listed(self.column(term)))
    }

    /// The column of a term, if it need not be computed: a constant, an index, or an array of the data as it lies.
    pub(super) fn at_hand(&self, term: Term<'t>) -> Option<Column> {
        match *term.node() {
            Node::Constant(bits) => Some(Column::Ramp {
                start: f64::from_bits(bits),
                step: 0.0,
                len: self.len,
            }),
            Node::Index(index) => Some(self.columns.iter().find(|own| own.0 == index)?.1.clone()),
            Node::Load(array, ref indices) => match (&array.contents, &indices[..]) {
                (Contents::Constant(values), &[index])
                    if values.len() == self.len && self.first_of_run(index) == Some(0) =>
                {
                    Some(Column::Listed(values.clone()))
                }
                (Contents::Constant(values), &[row, column])
                    if array.lengths[0] == self.len && self.first_of_run(row) == Some(0) =>
                {
                    let width = array.lengths[1];
                    let column = column
                        .value()
                        .filter(|own| (0.0..width as f64).contains(own))?;
                    Some(Column::Strided {
                        matrix: values.clone(),
                        column: column as usize,
                        width,
                    })
                }
                _ => None,
            },
            _ => None,
        }
    }

    /// Whether the column of a term takes no memory of its own.
    pub fn has_at_hand(&self, term: Term<'t>) -> bool {
        self.at_hand(term).is_some()
    }

    /// The value on the first row of an index that is known to rise by 1 with each row, if that is not negative.
    pub fn first_of_run(&self, term: Term<'t>) -> Option<usize> {
        match self
            .columns
            .iter()
            .find(|own| *term.node() == Node::Index(own.0))?
            .1
        {
            Column::Ramp { start, step, .. } if step == 1.0 && start >= 0.0 => Some(start as usize),
            _ => None,
        }
    }

    /// The value on each row of a term that they decide, as the nearest offset in an array of this length.
    pub fn offsets(&self, term: Term<'t>, len: usize) -> Offsets {
        if let Some(known) = self.offsets.borrow().get(&(term, len)) {
            return known.clone();
        }
        let column = self
            .at_hand(term)
            .unwrap_or_else(|| Column::Listed(self.evaluate(term, &[])));
        let nearest = |x: f64| (x as usize).min(len.saturating_sub(1)) as u32;
        let offsets: Offsets = column.iter().map(nearest).collect();
        self.offsets
            .borrow_mut()
            .insert((term, len), offsets.clone());
        offsets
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
        if let Some(column) = self.at_hand(term) {
            return column.listed();
        }
        let mut values: Arc<[f64]> = std::iter::repeat_n(0.0, self.len).collect();
        let all = Arc::make_mut(&mut values);
        self.scan(term, state, |first, own| {
            all[first..][..own.len()].copy_from_slice(own);
            ControlFlow::<()>::Continue(())
        });
        values
    }

    /// Shows the same to `visit` a block at a time, each with its first row, until that breaks off.
    pub fn scan<T>(
        &self,
        term: Term<'t>,
        state: &[f64],
        mut visit: impl FnMut(usize, &[f64]) -> ControlFlow<T>,
    ) -> Option<T> {
        let mut scanner = (self.len > 0).then(|| Scanner::new(self, term))?;
        let (mut machine, all) = (Machine::new(), self.all());
        let outcome = (all.blocks())
            .try_for_each(|(first, block)| visit(first, scanner.on(block, state, &mut machine)));
        outcome.break_value()
    }
}

impl<'t> Term<'t> {
    /// The exact range of a term of the data over all its indices, unless that is too costly.
    pub fn exact_range(self) -> Option<Interval> {
        if self.random {
            return None;
        }
        let (rows, _) = Rows::unit().nest(&self.free, &[], MAX_PROBE)?;
        // A few values with the range of all so far: the ends, a NaN if there was one, and a fraction.
        let mut witnesses = Vec::new();
        rows.scan(self, &[], |_, values| {
            witnesses.extend_from_slice(values);
            let all = || witnesses.iter().copied();
            let odd = [all().find(|x| x.is_nan()), all().find(|x| x.floor() < *x)];
            let ends = [all().reduce(f64::min), all().reduce(f64::max)];
            witnesses.splice(.., ends.into_iter().chain(odd).flatten());
            ControlFlow::<()>::Continue(())
        });
        (rows.len > 0).then(|| Interval::of(&witnesses))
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
