//! An indicator for each row of a plate that only its own row reads. The sum over its values is a term.

use std::sync::Arc;

use super::Group;
use crate::graph::Firsts;
use crate::joint::Posterior;
use crate::kernel::discrete::values_of;
use crate::kernel::gradient::pieces::Piece;
use crate::kernel::{Chain, Failure};
use crate::numeric::{BinaryOp, UnaryOp, variate};
use crate::tape::{Frame, Lanes, Output, RowSet, Slots, Tape};

/// The most values, each of which gets a copy of the densities.
const MAX_VALUES: usize = 32;

#[derive(Clone)]
pub struct Mixture {
    /// The running sums of the weights of the values.
    tape: Arc<Tape>,
    factor: usize,
    rows: RowSet,
    slots: Slots,
    firsts: Firsts,
    lowest: f64,
}

impl Mixture {
    pub fn new<'t>(posterior: &Posterior<'_, 't>, group: &Group) -> Option<(Self, Piece<'t>)> {
        let (joint, &[factor]) = (posterior.joint, &group.factors[..]) else {
            return None;
        };
        let (own, rows) = (&joint.factors[factor], &posterior.active[factor]);
        let (indicator, variable) = (own.value.body, own.statement.target.variable);
        let (lowest, count) = values_of(joint, factor)
            .ok()
            .filter(|own| own.1 <= MAX_VALUES)?;
        let mut density = joint.network.terms.constant(0.0);
        for &number in &posterior.readers[variable] {
            let reader = &joint.factors[number];
            let is_local = std::ptr::eq(reader.table(), own.table())
                && posterior.active[number].iter().eq(rows.iter())
                && (reader.reads.iter())
                    .all(|read| read.variable != variable || read.load == indicator);
            density = density
                + Some(reader.log_density()).filter(|_| is_local && reader.faults.is_empty())?;
        }
        if group.members.iter().filter(|&&member| member).count() > 1 {
            return None;
        }
        let at = |step: usize| {
            density.replace(&[(indicator, density.terms().constant(lowest + step as f64))])
        };
        let logs: Vec<_> = (0..count).map(at).collect();
        let top = logs
            .iter()
            .copied()
            .reduce(|a, b| a.binary(BinaryOp::Max, b))?;
        let mut below = density.terms().constant(0.0);
        let running = logs.iter().map(|&log| {
            below = below + (log - top).exp();
            below
        });
        let running: Vec<_> = running.collect();
        let [value, smooth] = match logs[..] {
            // One exponential serves two values. The second form has the right slopes, but can cancel.
            [a, b] => [
                top + (-(b - a).unary(UnaryOp::Abs)).softplus(),
                a + (b - a).softplus(),
            ],
            _ => [top + below.ln(); 2],
        };
        let mixture = Self {
            tape: Arc::new(own.table().compile(&running, Lanes::Rows, None)),
            factor,
            rows: rows.clone(),
            slots: joint.slots(factor),
            firsts: own.statement.firsts.clone(),
            lowest,
        };
        let (table, rows) = (own.shared_table(), rows.clone());
        Some((
            mixture,
            Piece {
                table,
                rows,
                value,
                smooth,
            },
        ))
    }

    pub fn redraw(&self, chain: &mut Chain) -> Result<(), Failure> {
        let Chain {
            state,
            machine,
            rng,
            ..
        } = chain;
        let count = self.tape.outputs.len();
        for (_, block) in self.rows.blocks() {
            machine.run(&self.tape, &Frame::rows(state, block));
            machine.charge((3 + count) as f64 * block.len() as f64);
            let mut running = [Output::Same(0.0); MAX_VALUES];
            (0..count).for_each(|k| running[k] = machine.output(&self.tape, k));
            for lane in 0..block.len() {
                let offset = self.firsts.at(block.row(lane));
                let threshold = variate::uniform(rng) * running[count - 1].at(lane);
                if threshold.is_nan() {
                    return Err(Failure::Conditional {
                        factor: self.factor,
                        offset,
                    });
                }
                let passed = running[..count - 1]
                    .iter()
                    .map(|sum| u32::from(sum.at(lane) <= threshold));
                state[self.slots.value + offset] = self.lowest + f64::from(passed.sum::<u32>());
            }
        }
        Ok(())
    }
}
