//! The registers that tapes run on, and what a run reads and gives.

use pulp::Arch;

use super::buffer::{Buffer, Caller, gather};
use super::interpreter::{Run, read};
use super::{Block, LANES, Operand, Pass, Tape};
use crate::numeric::vector::Pack;
use crate::store::resumable;

/// A vector register. The padding keeps the starts of registers out of each other's cache sets.
#[derive(Clone)]
#[repr(align(64))]
pub(super) struct Vector(pub [f64; LANES + 8]);

/// The registers. One machine serves all the tapes of a thread.
pub struct Machine {
    arch: Arch,
    pub(super) scalars: Vec<f64>,
    pub(super) vectors: Vec<Vector>,
    pub(super) buffers: Vec<Buffer>,
    pub(super) caller: Caller,
    lanes: usize,
    /// The registers of a tape that runs abreast.
    pub(super) packs: Vec<Pack>,
    /// A buffer that callers may borrow.
    pub spare: Vec<f64>,
    /// The most threads among which it may [`share`](Self::share) rows; `None` for one on each core.
    pub threads: Option<usize>,
}

/// What one run of a tape reads.
#[derive(Clone, Copy)]
pub struct Frame<'a> {
    pub(super) state: &'a [f64],
    pub(super) block: Block<'a>,
    pub(super) lanes: usize,
    /// A value that the caller chooses: a component of a vector, or the element being updated.
    pub(super) argument: Output<'a>,
}

impl<'a> Frame<'a> {
    /// For a tape over [`Lanes::Rows`].
    #[inline]
    pub fn rows(state: &'a [f64], block: Block<'a>) -> Self {
        Self {
            state,
            block,
            lanes: block.len(),
            argument: Output::Same(0.0),
        }
    }

    #[inline]
    pub fn new(state: &'a [f64], pass: Pass<'a>) -> Self {
        match pass {
            Pass::Rows(block) => Self::rows(state, block),
            Pass::Particles { row, count } => Self {
                lanes: count,
                ..Self::rows(state, Block::Span { first: row, len: 1 })
            },
        }
    }

    #[inline]
    pub fn with(self, argument: Output<'a>) -> Self {
        Self { argument, ..self }
    }
}

/// A value for each lane.
#[derive(Clone, Copy)]
pub enum Output<'a> {
    Same(f64),
    Each(&'a [f64]),
}

impl Output<'_> {
    #[inline(always)]
    pub fn at(self, lane: usize) -> f64 {
        match self {
            Self::Same(value) => value,
            Self::Each(values) => values[lane],
        }
    }

    /// The sum over this many lanes.
    #[inline(always)]
    pub fn sum(self, lanes: usize) -> f64 {
        match self {
            Self::Same(value) => value * lanes as f64,
            Self::Each(values) => {
                // Eight running sums, so that additions overlap, in an order that is always the same.
                let (chunks, rest) = values.as_chunks::<8>();
                let mut sums = [0.0; 8];
                for chunk in chunks {
                    sums = std::array::from_fn(|i| sums[i] + chunk[i]);
                }
                let halves: [f64; 4] = std::array::from_fn(|i| sums[i] + sums[i + 4]);
                (halves[0] + halves[2]) + (halves[1] + halves[3]) + rest.iter().sum::<f64>()
            }
        }
    }
}

impl Machine {
    /// A machine that uses the best vector instructions of this processor.
    pub fn new() -> Self {
        Self {
            arch: Arch::new(),
            scalars: Vec::new(),
            vectors: Vec::new(),
            buffers: Vec::new(),
            caller: Caller::default(),
            lanes: 0,
            packs: Vec::new(),
            spare: Vec::new(),
            threads: Some(1),
        }
    }

    /// The [`Work`](super::Work) of all its runs so far, and what has been charged to it.
    pub fn work(&self) -> f64 {
        self.caller.work
    }

    /// How often the solver of a differential equation has failed in its runs.
    pub fn failures(&self) -> u64 {
        self.caller.failures
    }

    /// Counts work that was done on no tape.
    #[inline]
    pub fn charge(&mut self, work: f64) {
        self.caller.work += work;
    }

    /// The machine of a processor with no optional instructions.
    #[cfg(test)]
    pub fn fallback() -> Self {
        Self {
            arch: Arch::Scalar,
            ..Self::new()
        }
    }

    #[inline]
    pub fn run(&mut self, tape: &Tape, frame: &Frame<'_>) {
        self.run_back(tape, frame, &mut []);
    }

    /// Runs the tape of a gradient, which adds to `slopes`. Those are laid out as the state is.
    pub fn run_back(&mut self, tape: &Tape, frame: &Frame<'_>, slopes: &mut [f64]) {
        self.charge(tape.work.over(frame.lanes));
        if self.vectors.len() < tape.vectors {
            self.vectors.resize(tape.vectors, Vector([0.0; LANES + 8]));
        }
        if self.buffers.len() < tape.buffers {
            self.buffers.resize(tape.buffers, Buffer::default());
        }
        self.scalars.clear();
        self.scalars.extend_from_slice(&tape.scalars);
        self.lanes = frame.lanes;
        if !tape.instructions.is_empty() {
            self.arch.dispatch(Run {
                machine: self,
                tape,
                frame,
                slopes,
            });
        }
    }

    /// Output `number` of the tape that was run last, which must be a scalar.
    #[inline(always)]
    pub fn output(&self, tape: &Tape, number: usize) -> Output<'_> {
        match tape.outputs[number] {
            Operand::Scalar(register) => read(&self.scalars, &self.vectors, self.lanes, register),
            _ => unreachable!("an array is gathered"),
        }
    }

    /// Appends each element of that output in every lane, one element after another. Returns false, and appends
    /// nothing, if lanes could differ in their lengths.
    pub fn spread(&self, tape: &Tape, number: usize, into: &mut Vec<f64>) -> bool {
        let mut repeat = |value: f64| into.resize(into.len() + self.lanes, value);
        match &tape.outputs[number] {
            Operand::Scalar(_) => match self.output(tape, number) {
                Output::Same(value) => repeat(value),
                Output::Each(values) => into.extend_from_slice(values),
            },
            Operand::Packed(buffer, axes) if axes.iter().all(|axis| !axis.0.is_vector()) => {
                let values = &self.buffers[buffer.number as usize].values;
                match buffer.vector {
                    true => into.extend_from_slice(values),
                    false => values.iter().copied().for_each(repeat),
                }
            }
            _ => return false,
        }
        true
    }

    /// Appends the elements of one lane of that output, whatever its rank.
    #[inline]
    pub fn gather(&self, tape: &Tape, number: usize, lane: usize, into: &mut Vec<f64>) {
        let read = |register| read(&self.scalars, &self.vectors, self.lanes, register);
        gather(
            &tape.outputs[number],
            &self.buffers,
            &read,
            (lane, self.lanes),
            into,
        );
    }
}

resumable! {
    Machine {
        parts: caller;
        others: arch, scalars, vectors, buffers, lanes, packs, spare, threads;
    }
}
