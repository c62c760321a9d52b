//! The log density and its gradient, at any position.

use std::ops::Range;

use rand::RngExt;

use super::pieces::Addend;
use super::summed::Sum;
use super::totals::Total;
use super::transform::{Sheet, Stage, Standardised};
use crate::kernel::{Chain, Failure};
use crate::method::hamiltonian::Differentiable;
use crate::numeric::Rng;
use crate::store::resumable;
use crate::tape::Machine;

/// How far a probe moves the coordinate of an effect, whose sd is near 1.
const PROBE: f64 = 0.3;

#[derive(Clone)]
pub(super) struct Parts {
    pub stages: Vec<Stage>,
    pub addends: Vec<Addend>,
    /// The same without gradients, if they were asked for.
    pub totals: Vec<Total>,
    pub sums: Vec<Sum>,
    /// The slots that it reads, those that it writes, and its own after the end of the state.
    pub watched: Vec<Range<usize>>,
    pub written: Vec<Range<usize>>,
    pub scratch: Range<usize>,
    /// Whether an index could be out of range.
    pub faults: bool,
}

/// A copy shares the tapes.
#[derive(Clone)]
pub struct Surface {
    parts: Parts,
    sheet: Sheet,
    dimension: usize,
    /// The rough nanoseconds of its stages, each way.
    work: f64,
    /// A position at which an index was out of range.
    fault: Option<Vec<f64>>,
}

/// A surface with a machine to run on.
pub struct Slope<'a>(pub &'a mut Surface, pub &'a mut Machine);

impl Differentiable for Slope<'_> {
    fn evaluate(&mut self, position: &[f64], gradient: &mut [f64]) -> f64 {
        self.0.evaluate(self.1, position, gradient)
    }
}

impl Surface {
    pub(super) fn new(parts: Parts, state: Vec<f64>, jacobian: bool) -> Self {
        Self {
            dimension: parts.stages.iter().map(Stage::dimension).sum(),
            work: parts.stages.iter().map(Stage::work).sum(),
            parts,
            sheet: Sheet {
                slopes: vec![0.0; state.len()],
                state,
                jacobian: f64::from(jacobian),
            },
            fault: None,
        }
    }

    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// Whether a state differs, in something that it reads, from the one that it last took or gave.
    pub fn is_stale(&self, state: &[f64]) -> bool {
        self.parts.watched.iter().any(|range| {
            let pairs = state[range.clone()]
                .iter()
                .zip(&self.sheet.state[range.clone()]);
            pairs.fold(false, |differs, (a, b)| {
                differs | (a.to_bits() != b.to_bits())
            })
        })
    }

    /// Takes from a state all that it reads, and finds the position of that state.
    pub fn load(&mut self, state: &[f64], machine: &mut Machine, position: &mut Vec<f64>) {
        for range in &self.parts.watched {
            self.sheet.state[range.clone()].copy_from_slice(&state[range.clone()]);
        }
        position.resize(self.dimension, 0.0);
        machine.charge(self.work);
        let mut rest = &mut position[..];
        for stage in &mut self.parts.stages {
            let own;
            (own, rest) = rest.split_at_mut(stage.dimension());
            stage.invert(&mut self.sheet.state, machine, own);
        }
    }

    /// Writes the values at a position to a state, unless rounding leaves none. What is summed out is
    /// left to [`redraw`](Self::redraw).
    pub fn store(&mut self, position: &[f64], machine: &mut Machine, state: &mut [f64]) -> bool {
        let valid = self.forward(machine, position).is_some();
        if valid {
            self.publish(&self.sheet.state, state);
        }
        valid
    }

    /// Copies what it moves from one state to another.
    #[inline]
    pub fn publish(&self, from: &[f64], to: &mut [f64]) {
        for range in &self.parts.written {
            to[range.clone()].copy_from_slice(&from[range.clone()]);
        }
    }

    /// Takes the whole of a state. Returns that with its own slots after the end, as [`values`](Self::values) needs it.
    pub fn adopt(&mut self, state: &[f64]) -> &[f64] {
        self.sheet.state[..state.len()].copy_from_slice(state);
        &self.sheet.state
    }

    /// Writes the values at each position to a state of its own, and the log density to `totals`. That is +∞ where an
    /// index is out of range, and may be NaN for −∞.
    pub fn values<'a>(
        &mut self,
        machine: &mut Machine,
        positions: impl Iterator<Item = &'a [f64]>,
        states: &mut [Vec<f64>],
        totals: &mut [f64],
    ) {
        for ((position, state), total) in positions.zip(&mut *states).zip(&mut *totals) {
            std::mem::swap(state, &mut self.sheet.state);
            *total = self
                .forward(machine, position)
                .map_or(f64::NEG_INFINITY, |transforms| {
                    let sums = self
                        .parts
                        .sums
                        .iter_mut()
                        .map(|own| own.value(&mut self.sheet, machine));
                    transforms + sums.sum::<f64>()
                });
            std::mem::swap(state, &mut self.sheet.state);
        }
        self.parts
            .totals
            .iter()
            .for_each(|own| own.add(states, totals, machine));
    }

    pub fn sums_out(&self) -> bool {
        !self.parts.sums.is_empty()
    }

    /// Whether it sums out a change point.
    pub fn has_switch(&self) -> bool {
        self.parts
            .sums
            .iter()
            .any(|own| matches!(own, Sum::Switch(_)))
    }

    /// Draws what is summed out, given the rest of the chain's state.
    pub fn redraw(&mut self, chain: &mut Chain) -> Result<(), Failure> {
        self.parts
            .sums
            .iter_mut()
            .try_for_each(|sum| sum.redraw(chain))
    }

    /// A position at which an index was out of range, if there has been one since the last call.
    pub fn take_fault(&mut self) -> Option<Vec<f64>> {
        self.fault.take()
    }

    #[inline]
    fn forward(&mut self, machine: &mut Machine, mut position: &[f64]) -> Option<f64> {
        machine.charge(self.work);
        let mut total = 0.0;
        for stage in &mut self.parts.stages {
            let own;
            (own, position) = position.split_at(stage.dimension());
            total += stage.forward(own, &mut self.sheet.state, machine)?;
        }
        Some(total)
    }

    /// The log density, given the last state that was loaded. Where it is −∞, the gradient means nothing.
    pub fn evaluate(
        &mut self,
        machine: &mut Machine,
        position: &[f64],
        gradient: &mut [f64],
    ) -> f64 {
        let Some(transforms) = self.forward(machine, position) else {
            return f64::NEG_INFINITY;
        };
        let (parts, sheet) = (&mut self.parts, &mut self.sheet);
        for range in parts.written.iter().chain([&parts.scratch]) {
            sheet.slopes[range.clone()].fill(0.0);
        }
        let mut total = sheet.jacobian * transforms;
        total += parts
            .addends
            .iter()
            .map(|own| own.evaluate(sheet, machine))
            .sum::<f64>();
        total += parts
            .sums
            .iter_mut()
            .map(|own| own.evaluate(sheet, machine))
            .sum::<f64>();
        if !total.is_finite() {
            if total > 0.0 && parts.faults {
                self.fault.get_or_insert_with(|| position.to_vec());
            }
            return f64::NEG_INFINITY;
        }
        machine.charge(self.work);
        let mut end = self.dimension;
        for stage in parts.stages.iter_mut().rev() {
            let own = end - stage.dimension()..end;
            end = own.start;
            stage.backward(&position[own.clone()], sheet, machine, &mut gradient[own]);
        }
        total
    }

    /// Each stage that non-centres, with its coordinates.
    fn effects(stages: &mut [Stage]) -> impl Iterator<Item = (Range<usize>, &mut Standardised)> {
        let mut first = 0;
        stages.iter_mut().filter_map(move |stage| {
            let own = first..first + stage.dimension();
            first = own.end;
            match stage {
                Stage::Standardised(effects) => Some((own, &mut **effects)),
                _ => None,
            }
        })
    }

    pub fn non_centres(&self) -> bool {
        self.parts
            .stages
            .iter()
            .any(|stage| matches!(stage, Stage::Standardised(_)))
    }

    /// Whether a coordinate is an angle, which must be brought back from time to time.
    pub fn wraps(&self) -> bool {
        let wraps = |stage: &Stage| matches!(stage, Stage::Bounded(own) if own.iter().any(|own| own.circular));
        self.parts.stages.iter().any(wraps)
    }

    /// Measures the evidence on each effect that is non-centred, around a position.
    pub fn probe(&mut self, machine: &mut Machine, position: &[f64], rng: &mut Rng) {
        let (mut moved, mut gradient) = (position.to_vec(), vec![0.0; self.dimension]);
        if !self.evaluate(machine, position, &mut gradient).is_finite() {
            return;
        }
        let note =
            |(range, effects): (_, &mut Standardised)| (effects.note_base(&self.sheet), range).1;
        let ranges: Vec<_> = Self::effects(&mut self.parts.stages).map(note).collect();
        for (number, range) in ranges.into_iter().enumerate() {
            let own = moved[range.clone()].iter_mut();
            own.for_each(|u| *u += if rng.random() { PROBE } else { -PROBE });
            if self.evaluate(machine, &moved, &mut gradient).is_finite()
                && let Some((_, effects)) = Self::effects(&mut self.parts.stages).nth(number)
            {
                effects.note_probe(&self.sheet);
            }
            moved[range.clone()].copy_from_slice(&position[range]);
        }
    }

    /// Fits the non-centring to the probes since the last time. Every position must then be found anew.
    pub fn refit(&mut self) {
        Self::effects(&mut self.parts.stages).for_each(|(_, effects)| effects.refit());
    }
}

resumable! {
    Parts { parts: stages; others: addends, totals, sums, watched, written, scratch, faults; }
    Surface { values: sheet, fault; parts: parts; others: dimension, work; }
}
