//! A stage that computes values: the rows of a stored variable, or a bound, location or scale.
//!
//! Backwards, the slopes of its values become seeds s, and it adds the gradient of Σ s · value.

use super::Sheet;
use crate::graph::Firsts;
use crate::kernel::gradient::scratch::Scratch;
use crate::tape::{Frame, Lanes, Machine, RowSet, Slots, Tape};
use crate::term::{Array, Rows, Tensor, Term};

pub struct Formula {
    values: Tape,
    /// `None` if the values are steps in all that moves.
    gradient: Option<Tape>,
    slots: Slots,
    /// The first slot of the seeds, which are laid out as the values are.
    seeds: usize,
    /// The offset of the first element of each row.
    firsts: Firsts,
    /// How many elements a row has, unless it is a scalar.
    width: Option<usize>,
}

impl Formula {
    /// Assigns `value` to the part of an array at some indices, which starts on each row at one of `firsts`.
    pub fn new<'t>(
        rows: &Rows<'t>,
        (target, indices, firsts): (Array<'t>, &[Term<'t>], Firsts),
        value: &Tensor<'t>,
        scratch: &mut Scratch<'t>,
    ) -> Self {
        let (first, seeds) = (scratch.state.len(), scratch.array(&target.lengths));
        let axes = value.axes.iter().map(|axis| axis.term());
        let seed = scratch
            .terms
            .load(seeds, indices.iter().copied().chain(axes).collect());
        let total = value.map(|value| seed.weigh(value)).sum();
        let moves = |array| scratch.moves(array);
        let is_smooth = total.smooth_in(&moves).contains(&total);
        Self {
            values: rows.compile(&[value.pack()], Lanes::Rows, None),
            gradient: is_smooth.then(|| rows.compile_gradient(total, &moves, false, None)),
            slots: target.slots().expect("what is assigned has slots"),
            seeds: first,
            firsts,
            width: (value.rank() > 0).then(|| target.lengths[indices.len()..].iter().product()),
        }
    }

    pub(super) fn forward(&self, rows: &RowSet, state: &mut [f64], machine: &mut Machine) {
        for (_, block) in rows.blocks() {
            machine.run(&self.values, &Frame::rows(state, block));
            let firsts = (0..block.len()).map(|lane| (lane, self.firsts.at(block.row(lane))));
            if self.width.is_none() {
                let values = machine.output(&self.values, 0);
                firsts.for_each(|(lane, first)| {
                    self.slots.write(state, first, values.at(lane).into())
                });
                continue;
            }
            let mut row = std::mem::take(&mut machine.spare);
            for (lane, first) in firsts {
                row.clear();
                machine.gather(&self.values, 0, lane, &mut row);
                let values = (first..).zip(&row);
                values.for_each(|(offset, &value)| self.slots.write(state, offset, value.into()));
            }
            machine.spare = row;
        }
    }

    pub(super) fn backward(&self, rows: &RowSet, sheet: &mut Sheet, machine: &mut Machine) {
        let Some(gradient) = &self.gradient else {
            return;
        };
        for (_, block) in rows.blocks() {
            for lane in 0..block.len() {
                let first = self.firsts.at(block.row(lane));
                for offset in first..first + self.width.unwrap_or(1) {
                    sheet.state[self.seeds + offset] = sheet.slope(self.slots, offset);
                    // A shared bound may be computed for several steps, and each must count only its own.
                    sheet.slopes[self.slots.value + offset] = 0.0;
                }
            }
            machine.run_back(
                gradient,
                &Frame::rows(&sheet.state, block),
                &mut sheet.slopes,
            );
        }
    }
}
