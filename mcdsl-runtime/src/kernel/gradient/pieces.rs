//! The addends of the log density, each a term on some rows, and their tapes.

use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use super::scratch::Scratch;
use super::transform::Sheet;
use crate::tape::{Frame, Machine, RowSet, Stripes, Tape};
use crate::term::{Rows, Term};

/// A stripe has slopes of its own, so it must have this many rows for each.
const ROWS_PER_SLOPE: usize = 8;

pub struct Piece<'t> {
    pub table: Rc<Rows<'t>>,
    pub rows: RowSet,
    /// Its value on a row, which is infinite where a check fails.
    pub value: Term<'t>,
    /// A term with the same derivatives wherever the value is finite.
    pub smooth: Term<'t>,
}

/// A piece, compiled.
#[derive(Clone)]
pub struct Addend {
    tape: Arc<Tape>,
    rows: RowSet,
}

impl<'t> Piece<'t> {
    /// A term with no checks, on all the rows of a table.
    pub fn whole(table: Rows<'t>, term: Term<'t>) -> Self {
        Self {
            rows: table.all(),
            table: Rc::new(table),
            value: term,
            smooth: term,
        }
    }

    /// If it is the same on every row, it becomes one row.
    fn shortened(self) -> Self {
        match self.value.free.is_empty() && self.smooth.free.is_empty() {
            true => Self {
                smooth: self.rows.len() as f64 * self.smooth,
                ..Self::whole(Rows::unit(), self.rows.len() as f64 * self.value)
            },
            false => self,
        }
    }

    fn shares_rows(&self, other: &Self) -> bool {
        let is_unit = |own: &Self| own.table.columns().is_empty();
        (Rc::ptr_eq(&self.table, &other.table) || (is_unit(self) && is_unit(other)))
            && self.rows.iter().eq(other.rows.iter())
    }
}

/// Joins the pieces that have the same rows, so that they share their subterms and the start of a tape.
pub fn merge<'t>(pieces: Vec<Piece<'t>>) -> Vec<Piece<'t>> {
    let mut merged: Vec<Piece<'t>> = Vec::new();
    for piece in pieces
        .into_iter()
        .filter(|own| !own.value.is(0.0))
        .map(Piece::shortened)
    {
        match merged.iter_mut().find(|other| other.shares_rows(&piece)) {
            Some(other) => {
                (other.value, other.smooth) =
                    (other.value + piece.value, other.smooth + piece.smooth)
            }
            None => merged.push(piece),
        }
    }
    merged
}

impl Addend {
    pub fn new<'t>(piece: &Piece<'t>, scratch: &Scratch<'t>) -> Self {
        let moves = |array| scratch.moves(array);
        Self {
            tape: Arc::new(piece.table.compile_gradient(
                piece.smooth,
                &moves,
                false,
                Some(piece.value),
            )),
            rows: piece.rows.clone(),
        }
    }

    /// Its value. It adds to the slopes.
    #[inline]
    pub fn evaluate(&self, sheet: &mut Sheet, machine: &mut Machine) -> f64 {
        let (len, Sheet { state, slopes, .. }) = (self.rows.len(), sheet);
        let Some(stripes) = Stripes::new(len, ROWS_PER_SLOPE * slopes.len()) else {
            return self.evaluate_rows(0..len, state, slopes, machine);
        };
        let parts = machine.share(stripes, |positions, machine| {
            let mut own = vec![0.0; state.len()];
            (self.evaluate_rows(positions, state, &mut own, machine), own)
        });
        for (_, part) in &parts {
            slopes
                .iter_mut()
                .zip(part)
                .for_each(|(slope, own)| *slope += own);
        }
        parts.iter().map(|part| part.0).sum()
    }

    #[inline]
    fn evaluate_rows(
        &self,
        positions: Range<usize>,
        state: &[f64],
        slopes: &mut [f64],
        machine: &mut Machine,
    ) -> f64 {
        let mut total = 0.0;
        for (_, block) in self.rows.blocks_of(positions) {
            machine.run_back(&self.tape, &Frame::rows(state, block), slopes);
            total += machine.output(&self.tape, 0).at(0);
        }
        total
    }
}
