//! Runs one factor forward: draws it given its parents, computes it, or weighs its observed value.

use std::sync::Arc;

use super::lookup::{Table, Thresholds};
use crate::dist::{Law, Sampler, Standard};
use crate::graph::Firsts;
use crate::graph::{Assignment, Body, Origin};
use crate::joint::{Joint, Role};
use crate::numeric::{ArgumentBuffer, Point, Rng};
use crate::tape::{Frame, Lanes, Machine, Output, Pass, Slots, Tape};
use crate::term::Tensor;

/// The fewest lanes that are drawn together, and the most elements of a parameter of theirs.
const MIN_LANES: usize = 8;
const MAX_SPREAD: usize = 64;

pub struct Forward {
    /// Gives the log weight, and then the standard parameters.
    tape: Tape,
    action: Action,
}

enum Action {
    /// The log weight is all.
    Weigh,
    Assign(Assignment),
    Draw(Drawing),
}

struct Drawing {
    sampler: Sampler,
    slots: Slots,
    firsts: Firsts,
    width: usize,
    /// If the weights are a row of a table, that table, and a tape for the log weight and the offset of the row.
    lookup: Option<(Thresholds, Tape)>,
    /// The observed values of the variable, if part of each row is among them.
    known: Option<Arc<[f64]>>,
}

/// Buffers that one thread reuses.
#[derive(Clone, Default)]
pub struct Scratch {
    parameters: ArgumentBuffer,
    value: Vec<Point>,
    drawn: Vec<f64>,
    /// The log weight of each lane of the last pass. For a row that is not observed it is 0, or −∞ or +∞
    /// as its log density would be, or NaN if it could not be drawn.
    pub log_weights: Vec<f64>,
    /// Whether those are known to be all 0.
    pub weightless: bool,
}

/// One lane's draw, which the caller may change before it is written.
pub struct Outcome<'a> {
    pub offset: usize,
    pub value: &'a mut [Point],
    /// `None` if the parameters are not valid.
    pub standard: Option<Standard<'a>>,
}

impl Drawing {
    /// Has a scalar with no logarithms drawn for each lane.
    #[inline]
    fn write(
        &self,
        pass: Pass<'_>,
        state: &mut [f64],
        spare: &mut Vec<f64>,
        draw: impl FnOnce(&mut [f64]),
    ) {
        let slot = |row: usize| self.slots.value + self.firsts.at(row);
        match pass {
            Pass::Particles { row, count } => draw(&mut state[slot(row) * count..][..count]),
            Pass::Rows(block) => {
                spare.resize(block.len(), 0.0);
                draw(spare);
                (0..block.len()).for_each(|lane| state[slot(block.row(lane))] = spare[lane]);
            }
        }
    }
}

impl Forward {
    pub fn new(joint: &Joint<'_, '_>, number: usize, lanes: Lanes) -> Self {
        let (factor, variable) = (&joint.factors[number], joint.variable(number));
        let (statement, mut outputs) = (factor.statement, vec![factor.status()]);
        let action = match (&factor.body, factor.role) {
            (Body::Deterministic(_), _) if variable.array().slots().is_none() => Action::Weigh,
            (Body::Deterministic(value), _) => {
                Action::Assign(Assignment::new(statement, variable.array(), value, lanes))
            }
            (Body::Random(law), Role::Latent) => {
                return Self::drawing(joint, number, law, joint.slots(number), true, lanes);
            }
            (Body::Random(law), Role::Observed) => {
                let looked_up =
                    Table::of(law)
                        .filter(|_| factor.power.is(1.0))
                        .map(|(table, row)| {
                            let (terms, logs) = (row.terms(), table.logs());
                            let logs = terms.table("ln p", &[logs.len()], logs);
                            factor.guarded(terms.load(logs, vec![row + factor.value.body]))
                        });
                outputs[0] = looked_up.unwrap_or_else(|| factor.log_density());
                Action::Weigh
            }
            (Body::Random(_), _) => Action::Weigh,
        };
        Self {
            tape: factor.table().compile(&outputs, lanes, None),
            action,
        }
    }

    /// Draws the rows of a random factor into `slots`, whatever its role. If it is `completing`, a row that
    /// is partly observed is drawn given that part.
    pub fn drawing<'t>(
        joint: &Joint<'_, 't>,
        number: usize,
        law: &Law<'t>,
        slots: Slots,
        completing: bool,
        lanes: Lanes,
    ) -> Self {
        let (factor, mut outputs) = (&joint.factors[number], Vec::new());
        outputs.push(factor.status());
        outputs.extend(law.standard().iter().map(Tensor::pack));
        let known = match &joint.variable(number).origin {
            Origin::Observed { values, .. } if factor.partial && completing => Some(values.clone()),
            _ => None,
        };
        let lookup = Table::of(law)
            .filter(|_| known.is_none() && slots.ln.is_none())
            .map(|(table, row)| {
                (
                    table.thresholds(),
                    factor.table().compile(&[factor.status(), row], lanes, None),
                )
            });
        Self {
            tape: factor.table().compile(&outputs, lanes, None),
            action: Action::Draw(Drawing {
                lookup,
                sampler: law.sampler(),
                slots,
                firsts: factor.statement.firsts.clone(),
                width: factor.statement.width,
                known,
            }),
        }
    }

    /// Whether running it would change nothing.
    pub fn is_idle(&self) -> bool {
        matches!(self.action, Action::Weigh) && self.is_weightless()
    }

    /// Whether its tape is the constant 0.
    #[inline]
    fn is_weightless(&self) -> bool {
        self.tape.instructions.is_empty() && self.tape.scalars == [0.0]
    }

    #[inline]
    pub fn run(
        &self,
        pass: Pass<'_>,
        (state, machine, rng): (&mut [f64], &mut Machine, &mut Rng),
        scratch: &mut Scratch,
    ) {
        if let Action::Draw(
            drawing @ Drawing {
                lookup: Some((thresholds, tape)),
                ..
            },
        ) = &self.action
        {
            machine.run(tape, &Frame::new(state, pass));
            if machine.output(tape, 0).sum(pass.lanes()) == 0.0 {
                scratch.log_weights.clear();
                scratch.log_weights.resize(pass.lanes(), 0.0);
                scratch.weightless = true;
                return drawing.write(pass, state, &mut scratch.drawn, |values| {
                    thresholds.draw(machine.output(tape, 1), rng, values)
                });
            }
        }
        if let Some(drawing) = self.begin(pass, state, machine, scratch)
            && !(pass.lanes() >= MIN_LANES
                && self.draw_together(drawing, pass, (state, machine, rng), scratch))
        {
            self.draw_singly(drawing, pass, (state, machine, rng), scratch, |_, _| {});
        }
    }

    /// The same, with each draw shown to `adjust` before it is written.
    pub fn run_adjusted(
        &self,
        pass: Pass<'_>,
        (state, machine, rng): (&mut [f64], &mut Machine, &mut Rng),
        scratch: &mut Scratch,
        adjust: impl FnMut(Outcome<'_>, &mut Rng),
    ) {
        if let Some(drawing) = self.begin(pass, state, machine, scratch) {
            self.draw_singly(drawing, pass, (state, machine, rng), scratch, adjust);
        }
    }

    /// Does all but the drawing, and returns that.
    #[inline]
    fn begin(
        &self,
        pass: Pass<'_>,
        state: &mut [f64],
        machine: &mut Machine,
        scratch: &mut Scratch,
    ) -> Option<&Drawing> {
        scratch.log_weights.clear();
        scratch.weightless = !matches!(self.action, Action::Draw(_)) && self.is_weightless();
        let weights = match scratch.weightless {
            true => Output::Same(0.0),
            false => {
                machine.run(&self.tape, &Frame::new(state, pass));
                machine.output(&self.tape, 0)
            }
        };
        match weights {
            Output::Same(weight) => scratch.log_weights.resize(pass.lanes(), weight),
            Output::Each(weights) => scratch.log_weights.extend_from_slice(weights),
        }
        match &self.action {
            Action::Weigh => {}
            Action::Assign(assignment) => assignment.run(machine, state, pass),
            Action::Draw(drawing) => return Some(drawing),
        }
        None
    }

    /// Draws all the lanes in one call, if the family can and all their parameters are valid.
    fn draw_together(
        &self,
        drawing: &Drawing,
        pass: Pass<'_>,
        (state, machine, rng): (&mut [f64], &mut Machine, &mut Rng),
        scratch: &mut Scratch,
    ) -> bool {
        let (slots, operands) = (drawing.slots, &self.tape.outputs[1..]);
        let plain = drawing.known.is_none() && slots.ln.is_none() && slots.ln_1m.is_none();
        let Some(draw) = drawing.sampler.family.draw_each().filter(|_| plain) else {
            return false;
        };
        let mut valid = scratch
            .log_weights
            .iter()
            .fold(true, |all, &own| all & (own == 0.0));
        // A long vector that all lanes share would be copied for each.
        scratch.drawn.clear();
        machine.gather(&self.tape, 1, 0, &mut scratch.drawn);
        valid &= scratch.drawn.len() <= MAX_SPREAD;
        let parameters = scratch.parameters.fill(operands.len(), |position, into| {
            valid = valid && machine.spread(&self.tape, 1 + position, into)
        });
        if !valid {
            return false;
        }
        drawing.write(pass, state, &mut scratch.drawn, |values| {
            draw(parameters, rng, values);
            for (log_weight, value) in scratch.log_weights.iter_mut().zip(values) {
                *log_weight = if value.abs() < f64::INFINITY {
                    0.0
                } else {
                    f64::NAN
                };
            }
        });
        true
    }

    #[inline]
    fn draw_singly(
        &self,
        drawing: &Drawing,
        pass: Pass<'_>,
        (state, machine, rng): (&mut [f64], &mut Machine, &mut Rng),
        scratch: &mut Scratch,
        mut adjust: impl FnMut(Outcome<'_>, &mut Rng),
    ) {
        scratch.value.resize(drawing.width, Point::default());
        let operands = &self.tape.outputs[1..];
        let shared = !operands.iter().any(|operand| operand.is_vector());
        for (lane, log_weight) in scratch.log_weights.iter_mut().enumerate() {
            if lane == 0 || !shared {
                scratch.parameters.fill(operands.len(), |position, into| {
                    machine.gather(&self.tape, 1 + position, lane, into)
                });
            }
            let standard =
                (*log_weight == 0.0).then(|| drawing.sampler.with(scratch.parameters.arguments()));
            let (offset, value) = (drawing.firsts.at(pass.row(lane)), &mut scratch.value[..]);
            match (standard, &drawing.known) {
                (Some(standard), None) => standard.draw(rng, value),
                (Some(standard), Some(known)) => {
                    *log_weight = complete(standard, &known[offset..], rng, value)
                }
                (None, _) => value.fill(f64::NAN.into()),
            }
            if log_weight.is_finite() && !value.iter().all(|point| point.value.is_finite()) {
                *log_weight = f64::NAN;
            }
            adjust(
                Outcome {
                    offset,
                    value,
                    standard,
                },
                rng,
            );
            for (offset, &point) in (offset..).zip(&*value) {
                let known = drawing
                    .known
                    .as_ref()
                    .map(|known| known[offset])
                    .filter(|known| !known.is_nan());
                drawing.slots.write_lane(
                    state,
                    pass.particle(lane),
                    offset,
                    known.map_or(point, Point::from),
                );
            }
        }
    }
}

/// Draws the missing elements of a row, and returns the log density of the rest. If the distribution
/// cannot say, that is NaN, and the draw ignores the rest, which is good enough to start a chain.
fn complete(standard: Standard<'_>, known: &[f64], rng: &mut Rng, value: &mut [Point]) -> f64 {
    value
        .iter_mut()
        .zip(known)
        .for_each(|(point, &known)| *point = known.into());
    standard
        .family()
        .complete(standard, rng, value)
        .unwrap_or_else(|| {
            standard.draw(rng, value);
            f64::NAN
        })
}
