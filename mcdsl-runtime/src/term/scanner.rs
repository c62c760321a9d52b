//! Evaluates a term a block of rows at a time, so that no column of it is ever held.

use super::{Column, Rows, Term};
use crate::tape::{Block, Frame, LANES, Machine, Output, Tape};

enum Source {
    AtHand(Column),
    Computed(Tape),
}

pub struct Scanner {
    source: Source,
    spare: [f64; LANES],
}

impl Scanner {
    /// The rows must not be empty.
    pub fn new<'t>(rows: &Rows<'t>, term: Term<'t>) -> Self {
        let computed = || Source::Computed(rows.compile_for_one_use(term));
        Self {
            source: rows.at_hand(term).map_or_else(computed, Source::AtHand),
            spare: [0.0; LANES],
        }
    }

    /// The value on each row of a block.
    pub fn on(&mut self, block: Block<'_>, state: &[f64], machine: &mut Machine) -> &[f64] {
        let tape = match &self.source {
            Source::AtHand(column) => return column.on(block, &mut self.spare),
            Source::Computed(tape) => tape,
        };
        machine.run(tape, &Frame::rows(state, block));
        let values = &mut self.spare[..block.len()];
        match machine.output(tape, 0) {
            Output::Same(value) => values.fill(value),
            Output::Each(lanes) => values.copy_from_slice(lanes),
        }
        values
    }
}
