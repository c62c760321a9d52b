//! Computes a deterministic statement into the state.

use super::Statement;
use crate::graph::Firsts;
use crate::tape::{Frame, Lanes, Machine, Pass, Slots, Tape};
use crate::term::{Array, Tensor};

pub struct Assignment {
    tape: Tape,
    slots: Slots,
    firsts: Firsts,
    scalar: bool,
}

impl Assignment {
    /// Compiles `value` as the right-hand side of a statement that defines part of `array`.
    pub fn new<'t>(
        statement: &Statement<'t>,
        array: Array<'t>,
        value: &Tensor<'t>,
        lanes: Lanes,
    ) -> Self {
        Self {
            tape: statement.target.rows.compile(&[value.pack()], lanes, None),
            slots: array
                .slots()
                .expect("a variable that is assigned has slots"),
            firsts: statement.firsts.clone(),
            scalar: value.rank() == 0,
        }
    }

    pub fn run(&self, machine: &mut Machine, state: &mut [f64], pass: Pass<'_>) {
        machine.run(&self.tape, &Frame::new(state, pass));
        let mut row = Vec::new();
        for lane in 0..pass.lanes() {
            let first = self.firsts.at(pass.row(lane));
            if self.scalar {
                self.slots.write_lane(
                    state,
                    pass.particle(lane),
                    first,
                    machine.output(&self.tape, 0).at(lane).into(),
                );
                continue;
            }
            machine.gather(&self.tape, 0, lane, &mut row);
            for (offset, value) in (first..).zip(row.drain(..)) {
                self.slots
                    .write_lane(state, pass.particle(lane), offset, value.into());
            }
        }
    }
}
