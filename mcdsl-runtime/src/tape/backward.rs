//! The instructions that only a gradient needs: sums over lanes, and writes to the slopes.
//!
//! An *adjoint* is the derivative of the log density by an intermediate value, and the *slopes* are
//! the adjoints of the slots of the state.

use super::buffer::{Buffer, Caller};
use super::interpreter::{Others, clamp, read, scalar_offset};
use super::machine::Vector;
use super::{Block, BufferId, Design, Frame, Offset, Operand, Output, Register};
use crate::numeric::Routine;

#[derive(Clone, Debug)]
pub enum BackwardStep {
    /// The sum over lanes of a [`chain`] product, into this scalar register.
    Total([Register; 2], u32),
    /// Clears the totals of the loop that follows.
    Zero(Vec<Register>),
    /// Adds the first to the second.
    Accumulate(Register, Register),
    /// Adds a product to the slopes of an array: in each lane, or once if the offset is the same in all.
    Scatter {
        first: usize,
        len: usize,
        offset: Offset,
        scale: Register,
        value: Register,
    },
    /// The product of a transposed design with a vector.
    Project(Design, Register, BufferId),
    /// Adds to the adjoint of one result of a call: in each lane, or once if that is the same in all.
    Seed {
        results: BufferId,
        offset: Register,
        value: Register,
    },
    Pull(Box<Pullback>),
}

/// A call to run backwards, from its seeds to a buffer of adjoints for each operand that is wanted.
#[derive(Clone, Debug)]
pub struct Pullback {
    pub routine: Routine,
    pub operands: Vec<Operand>,
    pub results: BufferId,
    pub adjoints: Vec<Option<BufferId>>,
}

/// A product of the chain rule, which is 0 if either factor is. A branch that is not taken has adjoint 0,
/// and its NaNs must not leak.
#[inline(always)]
pub fn chain(a: f64, b: f64) -> f64 {
    if (a == 0.0) | (b == 0.0) { 0.0 } else { a * b }
}

/// Σ `product`(a, b), in sixteen running sums whose order is always the same.
#[inline(always)]
pub(super) fn dot(a: &[f64], b: &[f64], product: impl Fn(f64, f64) -> f64) -> f64 {
    let ((a_chunks, a_rest), (b_chunks, b_rest)) = (a.as_chunks::<16>(), b.as_chunks::<16>());
    let mut total = 0.0;
    if !a_chunks.is_empty() {
        let mut sums = [0.0; 16];
        for (a, b) in a_chunks.iter().zip(b_chunks) {
            for i in 0..16 {
                sums[i] += product(a[i], b[i]);
            }
        }
        // Through memory, so that the last additions do not decide how the loop is vectorised.
        total = Output::Each(std::hint::black_box(&sums)).sum(16);
    }
    let rest = a_rest.iter().zip(b_rest);
    rest.fold(total, |total, (&a, &b)| total + product(a, b))
}

/// The registers and buffers of a machine, in one run.
pub(super) struct Memory<'a> {
    pub scalars: &'a mut [f64],
    pub vectors: &'a mut [Vector],
    pub buffers: &'a mut [Buffer],
    pub caller: &'a mut Caller,
    pub slopes: &'a mut [f64],
    pub lanes: usize,
}

impl BackwardStep {
    #[inline(always)]
    pub(super) fn run(&self, memory: Memory<'_>, frame: &Frame<'_>) {
        use Output::{Each, Same};
        let Memory {
            scalars,
            vectors,
            buffers,
            caller,
            slopes,
            lanes,
        } = memory;
        let get = |register: &Register| read(scalars, vectors, lanes, *register);
        match self {
            Self::Total([a, b], result) => {
                scalars[*result as usize] = match (get(a), get(b)) {
                    (Same(scale), other) | (other, Same(scale)) => chain(scale, other.sum(lanes)),
                    (Each(a), Each(b)) => dot(a, b, chain),
                }
            }
            Self::Zero(totals) => {
                for total in totals {
                    match *total {
                        Register::Scalar(number) => scalars[number as usize] = 0.0,
                        Register::Vector(number) => vectors[number as usize].0[..lanes].fill(0.0),
                    }
                }
            }
            &Self::Accumulate(value, Register::Scalar(total)) => {
                scalars[total as usize] += get(&value).at(0)
            }
            &Self::Accumulate(value, Register::Vector(total)) => {
                let (others, totals) = Others::split(vectors, total, lanes);
                if let Each(values) = others.read(scalars, lanes, value) {
                    let pairs = totals.iter_mut().zip(values);
                    pairs.for_each(|(total, value)| *total += value);
                }
            }
            Self::Scatter {
                first,
                len,
                offset,
                scale,
                value,
            } => {
                let (slopes, scale) = (&mut slopes[*first..first + len], get(scale).at(0));
                let values = get(value);
                let share = |lane: usize| chain(scale, values.at(lane));
                match (offset, frame.block) {
                    (Offset::Row(shift), Block::Span { first, .. }) => {
                        let own = slopes[shift + first..][..lanes].iter_mut();
                        match values {
                            Same(value) => own.for_each(|slope| *slope += chain(scale, value)),
                            Each(values) => own
                                .zip(values)
                                .for_each(|(slope, &value)| *slope += chain(scale, value)),
                        }
                    }
                    (Offset::Row(shift), block) => {
                        (0..lanes).for_each(|lane| slopes[shift + block.row(lane)] += share(lane))
                    }
                    (Offset::PerRow(offsets), block) => (0..lanes)
                        .for_each(|lane| slopes[offsets[block.row(lane)] as usize] += share(lane)),
                    (Offset::Computed(register), _) if register.is_vector() => {
                        let offsets = get(register);
                        (0..lanes)
                            .for_each(|lane| slopes[clamp(offsets.at(lane), *len)] += share(lane));
                    }
                    _ => slopes[scalar_offset(offset, scalars, *len, frame)] += share(0),
                }
            }
            Self::Project(design, weights, result) => {
                let result = &mut buffers[result.number as usize];
                result.open();
                design.project(frame.block, get(weights), &mut result.values);
                result.end_lane();
            }
            Self::Seed {
                results,
                offset,
                value,
            } => {
                let (buffer, offsets, values) = (
                    &mut buffers[results.number as usize],
                    get(offset),
                    get(value),
                );
                let each = results.vector || offset.is_vector();
                for lane in 0..if each { lanes } else { 1 } {
                    buffer.seed(lane, offsets.at(lane), values.at(lane));
                }
            }
            Self::Pull(call) => caller.pull(call, buffers, &|register| get(&register), lanes),
        }
    }
}
