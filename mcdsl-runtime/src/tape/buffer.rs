//! Arrays on a tape: the operands and results of routines, and outputs that are not scalars.

use super::{Output, Pullback, Register, Work};
use crate::numeric::{ArgumentBuffer, Provenance, Pull, Routine};
use crate::store::resumable;

/// How many results of costly routines are remembered: enough for a matrix per mixture component.
const REMEMBERED: usize = 32;

/// A buffer of a tape. If it is not a `vector`, it is the same for every lane and held once.
#[derive(Clone, Copy, Debug)]
pub struct BufferId {
    pub number: u32,
    pub vector: bool,
}

/// Where a value of any rank is found.
#[derive(Clone, Debug)]
pub enum Operand {
    Scalar(Register),
    /// Pushed by nested loops. Each axis has the register of its length, and the number of the scalar
    /// register with the greatest length of any lane, which is how far its loop ran.
    Packed(BufferId, Vec<(Register, u32)>),
    Results(BufferId),
}

impl Operand {
    pub fn is_vector(&self) -> bool {
        match self {
            Self::Scalar(register) => register.is_vector(),
            Self::Packed(buffer, axes) => {
                buffer.vector || axes.iter().any(|axis| axis.0.is_vector())
            }
            Self::Results(buffer) => buffer.vector,
        }
    }
}

#[derive(Clone, Default)]
pub(super) struct Buffer {
    /// If packed, one element of every lane after another; if results, one lane after another.
    pub values: Vec<f64>,
    /// Where each lane's results start, and then where the last lane's end.
    fences: Vec<usize>,
    /// The adjoint of each result, or nothing if all are 0.
    seeds: Vec<f64>,
}

impl Buffer {
    /// Empties it, to take results.
    pub fn open(&mut self) {
        self.values.clear();
        self.seeds.clear();
        self.fences.clear();
        self.fences.push(0);
    }

    pub fn end_lane(&mut self) {
        self.fences.push(self.values.len());
    }

    fn span(&self, lane: usize) -> std::ops::Range<usize> {
        let lane = lane.min(self.fences.len() - 2);
        self.fences[lane]..self.fences[lane + 1]
    }

    fn results(&self, lane: usize) -> &[f64] {
        &self.values[self.span(lane)]
    }

    /// Adds to the adjoint of one result, if there is such a result.
    #[inline]
    pub fn seed(&mut self, lane: usize, offset: f64, value: f64) {
        self.seeds.resize(self.values.len(), 0.0);
        let span = self.span(lane);
        if let Some(seed) = self.seeds[span].get_mut(offset as usize) {
            *seed += value;
        }
    }

    /// One result of a routine, or NaN if it gave no such.
    #[inline]
    pub fn part(&self, lane: usize, offset: f64) -> f64 {
        self.results(lane)
            .get(offset as usize)
            .copied()
            .unwrap_or(f64::NAN)
    }
}

/// Appends one lane's elements of an operand to `into`.
#[inline]
pub(super) fn gather<'a>(
    operand: &Operand,
    buffers: &[Buffer],
    read: &impl Fn(Register) -> Output<'a>,
    (lane, lanes): (usize, usize),
    into: &mut Vec<f64>,
) {
    match operand {
        Operand::Scalar(register) => into.push(read(*register).at(lane)),
        Operand::Results(buffer) => {
            into.extend_from_slice(buffers[buffer.number as usize].results(lane))
        }
        Operand::Packed(buffer, axes) => {
            let values = &buffers[buffer.number as usize].values;
            let (first, stride) = if buffer.vector { (lane, lanes) } else { (0, 1) };
            let elements = values.iter().skip(first).step_by(stride);
            if axes.iter().all(|axis| !axis.0.is_vector()) {
                return into.extend(elements);
            }
            let inside = |&(mut offset, _): &(usize, &f64)| {
                axes.iter().rev().all(|&(length, most)| {
                    let most = read(Register::Scalar(most)).at(0) as usize;
                    let index = offset % most;
                    offset /= most;
                    (index as f64) < read(length).at(lane)
                })
            };
            into.extend(elements.enumerate().filter(inside).map(|(_, value)| value));
        }
    }
}

/// Calls routines, and remembers the latest results of the costly ones. A result is found by its
/// operands, so it can never be stale.
#[derive(Default)]
pub(super) struct Caller {
    arguments: ArgumentBuffer,
    /// The most recently used comes last.
    memory: Vec<(Routine, ArgumentBuffer, Vec<f64>)>,
    wanted: Vec<bool>,
    slopes: Vec<f64>,
    /// The count of its machine.
    pub work: f64,
    /// How often a solver has failed.
    pub failures: u64,
}

impl Caller {
    pub fn apply<'a>(
        &mut self,
        (routine, operands, result): (&Routine, &[Operand], BufferId),
        buffers: &mut [Buffer],
        read: &impl Fn(Register) -> Output<'a>,
        lanes: usize,
    ) {
        let mut out = std::mem::take(&mut buffers[result.number as usize]);
        out.open();
        for lane in 0..if result.vector { lanes } else { 1 } {
            self.arguments.fill(operands.len(), |position, into| {
                gather(&operands[position], buffers, read, (lane, lanes), into)
            });
            self.work += Work::of_call(self.arguments.len(), false) + routine.work;
            match routine.provenance {
                Provenance::Costly => out.values.extend_from_slice(self.recall(routine)),
                _ => {
                    let first = out.values.len();
                    routine.call(self.arguments.arguments(), &mut out.values);
                    self.failures += u64::from(routine.has_failed(&out.values[first..]));
                }
            }
            out.end_lane();
        }
        buffers[result.number as usize] = out;
    }

    #[inline(never)]
    pub fn pull<'a>(
        &mut self,
        call: &Pullback,
        buffers: &mut [Buffer],
        read: &dyn Fn(Register) -> Output<'a>,
        lanes: usize,
    ) {
        let (own, costly) = (
            call.results.number as usize,
            call.routine.provenance == Provenance::Costly,
        );
        let len = buffers[own].values.len();
        buffers[own].seeds.resize(len, 0.0);
        self.wanted.clear();
        self.wanted
            .extend(call.adjoints.iter().map(Option::is_some));
        for adjoint in call.adjoints.iter().flatten() {
            buffers[adjoint.number as usize].open();
        }
        for lane in 0..if call.results.vector { lanes } else { 1 } {
            self.arguments.fill(call.operands.len(), |position, into| {
                gather(
                    &call.operands[position],
                    buffers,
                    &read,
                    (lane, lanes),
                    into,
                )
            });
            self.work += 2.0 * (Work::of_call(self.arguments.len(), costly) + call.routine.work);
            self.slopes.clear();
            self.slopes.resize(self.arguments.len(), 0.0);
            let (arguments, span) = (self.arguments.arguments(), buffers[own].span(lane));
            call.routine.pull(Pull {
                arguments,
                results: &buffers[own].values[span.clone()],
                seeds: &buffers[own].seeds[span],
                wanted: &self.wanted,
                slopes: &mut self.slopes,
            });
            let mut rest = &self.slopes[..];
            for (position, adjoint) in call.adjoints.iter().enumerate() {
                let slopes;
                (slopes, rest) = rest.split_at(arguments.part(position).len());
                if let Some(adjoint) = adjoint {
                    let buffer = &mut buffers[adjoint.number as usize];
                    buffer.values.extend_from_slice(slopes);
                    buffer.end_lane();
                }
            }
        }
    }

    fn recall(&mut self, routine: &Routine) -> &[f64] {
        let known = self
            .memory
            .iter()
            .rposition(|entry| entry.0.runs(routine) && entry.1 == self.arguments);
        if known.is_none() && self.memory.len() < REMEMBERED {
            self.memory
                .insert(0, (routine.clone(), ArgumentBuffer::default(), Vec::new()));
        }
        self.memory[known.unwrap_or(0)..].rotate_left(1);
        let last = self.memory.len() - 1;
        let (owner, arguments, results) = &mut self.memory[last];
        if known.is_none() {
            self.work += Work::of_call(self.arguments.len(), true);
            *owner = routine.clone();
            std::mem::swap(arguments, &mut self.arguments);
            results.clear();
            routine.call(arguments.arguments(), results);
            self.failures += u64::from(routine.has_failed(results));
        }
        results
    }
}

resumable! {
    Caller { values: work, failures; others: arguments, memory, wanted, slopes; }
}
