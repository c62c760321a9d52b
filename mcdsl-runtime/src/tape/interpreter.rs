//! Carries out the instructions of a tape.
//!
//! The loops here are plain Rust. `pulp` compiles the whole interpreter once per instruction set
//! and picks one at run time, which is why everything below [`Run`] is inlined.

use pulp::{Simd, WithSimd};

use super::backward::{Memory, chain};
use super::buffer::{Buffer, Caller};
use super::machine::Vector;
use super::{
    Block, BufferStep, Coefficients, Frame, Instruction, LANES, Lanes, MAX_TERMS, Machine, Offset,
    Output, Register, Source, Tape,
};
use crate::numeric::{BinaryOp, UnaryOp, exp_each};

#[inline(never)]
fn buffer_step(
    step: &BufferStep,
    scalars: &[f64],
    vectors: &[Vector],
    lanes: usize,
    buffers: &mut [Buffer],
    caller: &mut Caller,
) {
    let read = |register| read(scalars, vectors, lanes, register);
    match step {
        BufferStep::Clear(buffer) => buffers[buffer.number as usize].values.clear(),
        BufferStep::Push(buffer, register) => match read(*register) {
            Output::Same(value) => buffers[buffer.number as usize].values.push(value),
            Output::Each(values) => buffers[buffer.number as usize]
                .values
                .extend_from_slice(values),
        },
        BufferStep::Apply(routine, operands, result) => {
            caller.apply((routine, operands, *result), buffers, &read, lanes)
        }
    }
}

#[inline(always)]
pub(super) fn read<'a>(
    scalars: &[f64],
    vectors: &'a [Vector],
    lanes: usize,
    register: Register,
) -> Output<'a> {
    match register {
        Register::Scalar(number) => Output::Same(scalars[number as usize]),
        Register::Vector(number) => Output::Each(&vectors[number as usize].0[..lanes]),
    }
}

/// The vector registers on both sides of one that is being written.
#[derive(Clone, Copy)]
pub(super) struct Others<'a>(&'a [Vector], &'a [Vector]);

impl<'a> Others<'a> {
    /// With the lanes of that one.
    #[inline(always)]
    pub fn split(vectors: &'a mut [Vector], number: u32, lanes: usize) -> (Self, &'a mut [f64]) {
        let (before, rest) = vectors.split_at_mut(number as usize);
        let (own, after) = rest.split_at_mut(1);
        (Self(before, after), &mut own[0].0[..lanes])
    }

    #[inline(always)]
    pub fn read(self, scalars: &[f64], lanes: usize, register: Register) -> Output<'a> {
        match register {
            Register::Scalar(number) => Output::Same(scalars[number as usize]),
            Register::Vector(number) => {
                let later = || &self.1[number as usize - self.0.len() - 1];
                Output::Each(&self.0.get(number as usize).unwrap_or_else(later).0[..lanes])
            }
        }
    }
}

pub(super) struct Run<'a> {
    pub machine: &'a mut Machine,
    pub tape: &'a Tape,
    pub frame: &'a Frame<'a>,
    pub slopes: &'a mut [f64],
}

impl WithSimd for Run<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self {
            machine,
            tape,
            frame,
            slopes,
        } = self;
        let (scalars, vectors) = (&mut machine.scalars[..], &mut machine.vectors[..]);
        let (buffers, lanes) = (&mut machine.buffers[..], frame.lanes.min(LANES));
        let mut position = 0;
        while let Some(instruction) = tape.instructions.get(position) {
            position += 1;
            // Small models spend their time in these, so they skip the general dispatch.
            match *instruction {
                Instruction::Binary(op, [a, b], Register::Scalar(result)) => {
                    scalars[result as usize] =
                        op.apply(scalars[a.number() as usize], scalars[b.number() as usize]);
                    continue;
                }
                Instruction::Load(
                    Source::State { first, .. },
                    Offset::Fixed(offset),
                    Register::Scalar(result),
                ) => {
                    scalars[result as usize] = frame.state[first + offset];
                    continue;
                }
                _ => {}
            }
            let Some(result) = instruction.result() else {
                let caller = &mut machine.caller;
                match instruction {
                    Instruction::Buffer(step) => {
                        buffer_step(step, scalars, vectors, lanes, buffers, caller)
                    }
                    Instruction::Backward(step) => {
                        let memory = Memory {
                            scalars,
                            vectors,
                            buffers,
                            caller,
                            slopes,
                            lanes,
                        };
                        step.run(memory, frame)
                    }
                    _ => {}
                }
                continue;
            };
            match result {
                Register::Scalar(number) => {
                    let old = scalars[number as usize];
                    scalars[number as usize] =
                        scalar_step(instruction, scalars, buffers, old, frame);
                }
                Register::Vector(number) => {
                    let (others, result) = Others::split(vectors, number, lanes);
                    vector_step(
                        instruction,
                        scalars,
                        others,
                        buffers,
                        result,
                        tape.lanes,
                        frame,
                    );
                }
            }
            match instruction {
                Instruction::Begin { repeat, count, .. } => {
                    let most = match read(scalars, vectors, lanes, *count) {
                        Output::Same(count) => count.max(0.0),
                        Output::Each(counts) => counts.iter().copied().fold(0.0, f64::max),
                    };
                    scalars[repeat.counter as usize] = 0.0;
                    scalars[repeat.counter as usize + 1] = most.min(MAX_TERMS);
                    if most == 0.0 {
                        position = repeat.partner + 1;
                    }
                }
                Instruction::End { repeat, .. } => {
                    let counter = repeat.counter as usize;
                    scalars[counter] += 1.0;
                    if scalars[counter] < scalars[counter + 1] {
                        position = repeat.partner + 1;
                    }
                }
                _ => {}
            }
        }
    }
}

/// The offset nearest to `x` in an array of this length. NaN gives 0.
#[inline(always)]
pub(super) fn clamp(x: f64, len: usize) -> usize {
    (x as u32 as usize).min(len - 1)
}

#[inline(always)]
fn scalar_step(
    instruction: &Instruction,
    scalars: &[f64],
    buffers: &[Buffer],
    old: f64,
    frame: &Frame<'_>,
) -> f64 {
    let get = |register: &Register| scalars[register.number() as usize];
    match instruction {
        Instruction::Unary(op, x, _) => op.apply(get(x)),
        Instruction::Select([condition, a, b], _) => get(if get(condition) != 0.0 { a } else { b }),
        Instruction::Load(source, offset, _) => {
            let array = match source {
                Source::Constant(values) => values,
                Source::State { first, len } => &frame.state[*first..first + len],
            };
            array[scalar_offset(offset, scalars, array.len(), frame)]
        }
        Instruction::Argument(_) => frame.argument.at(0),
        Instruction::Part(buffer, offset, _) => {
            buffers[buffer.number as usize].part(0, get(offset))
        }
        Instruction::Chain([a, b], _) => chain(get(a), get(b)),
        Instruction::Binary(..)
        | Instruction::Combine(..)
        | Instruction::Buffer(_)
        | Instruction::Backward(_) => old,
        Instruction::Begin { identity, .. } => *identity,
        Instruction::End { op, term, .. } => op.apply(old, get(term)),
    }
}

/// An offset that is the same in every lane.
#[inline(always)]
pub(super) fn scalar_offset(
    offset: &Offset,
    scalars: &[f64],
    len: usize,
    frame: &Frame<'_>,
) -> usize {
    match offset {
        Offset::Fixed(offset) => *offset,
        Offset::Row(first) => first + frame.block.row(0),
        Offset::PerRow(offsets) => offsets[frame.block.row(0)] as usize,
        Offset::Computed(Register::Scalar(number) | Register::Vector(number)) => {
            clamp(scalars[*number as usize], len)
        }
    }
}

/// Runs `$body` with `$op` as a constant for each listed operator, so that each gets a vector loop
/// of its own. The others call the C library anyway and share one loop.
macro_rules! specialise {
    ($op:ident: $type:ident { $($variant:ident)* } $body:expr) => {
        match $op {
            $($type::$variant => { let $op = $type::$variant; $body })*
            _ => $body,
        }
    };
}

pub(super) use specialise;

/// `result[lane] = $value`, with `$x` bound to each item of `$items` in turn.
macro_rules! fill {
    ($result:expr, $x:pat in $items:expr => $value:expr) => {
        for (result, $x) in $result.iter_mut().zip($items) {
            *result = $value;
        }
    };
}

#[inline(always)]
fn vector_step(
    instruction: &Instruction,
    scalars: &[f64],
    others: Others<'_>,
    buffers: &[Buffer],
    result: &mut [f64],
    mode: Lanes,
    frame: &Frame<'_>,
) {
    use Output::{Each, Same};
    let lanes = result.len();
    let get = |register: &Register| others.read(scalars, lanes, *register);
    // With a mask, since a choice between two loads is not vectorised.
    let pick = |condition: f64, a: f64, b: f64| {
        let mask = u64::from(condition != 0.0).wrapping_neg();
        f64::from_bits(a.to_bits() & mask | b.to_bits() & !mask)
    };
    match instruction {
        &Instruction::Unary(op, ref x, _) => match get(x) {
            Same(x) => result.fill(op.apply(x)),
            Each(xs) if op == UnaryOp::Exp => exp_each(xs, result),
            Each(xs) => specialise!(
                op: UnaryOp { Neg Not Abs Ln Ln1p Ln1m Sqrt Logistic Softplus IsNumber }
                fill!(result, &x in xs => op.apply(x))
            ),
        },
        &Instruction::Binary(op, [ref a, ref b], _) => specialise!(
            op: BinaryOp { Add Sub Mul Weigh Div Min Max Less LessEqual Equal NotEqual And Or }
            match (get(a), get(b)) {
                (Same(a), Same(b)) => result.fill(op.apply(a, b)),
                (Same(a), Each(bs)) => fill!(result, &b in bs => op.apply(a, b)),
                (Each(xs), Same(b)) => fill!(result, &a in xs => op.apply(a, b)),
                (Each(xs), Each(bs)) => fill!(result, (&a, &b) in xs.iter().zip(bs) => op.apply(a, b)),
            }
        ),
        Instruction::Select([condition, a, b], _) => match (get(condition), get(a), get(b)) {
            (Same(condition), a, b) => copy(if condition != 0.0 { a } else { b }, result),
            (Each(cs), Same(a), Same(b)) => fill!(result, &c in cs => pick(c, a, b)),
            (Each(cs), Same(a), Each(bs)) => {
                fill!(result, (&c, &b) in cs.iter().zip(bs) => pick(c, a, b))
            }
            (Each(cs), Each(xs), Same(b)) => {
                fill!(result, (&c, &a) in cs.iter().zip(xs) => pick(c, a, b))
            }
            (Each(cs), Each(xs), Each(bs)) => {
                fill!(result, ((&c, &a), &b) in cs.iter().zip(xs).zip(bs) => pick(c, a, b));
            }
        },
        Instruction::Load(Source::State { first, len }, offset, _) if mode == Lanes::Particles => {
            let array = &frame.state[first * lanes..(first + len) * lanes];
            match offset {
                Offset::Computed(register) if register.is_vector() => {
                    let offsets = get(register);
                    fill!(result, lane in 0..lanes => array[clamp(offsets.at(lane), *len) * lanes + lane]);
                }
                _ => {
                    let offset = scalar_offset(offset, scalars, *len, frame);
                    result.copy_from_slice(&array[offset * lanes..][..lanes]);
                }
            }
        }
        Instruction::Load(source, offset, _) => {
            let array = match source {
                Source::Constant(values) => values,
                Source::State { first, len } => &frame.state[*first..first + len],
            };
            match (offset, frame.block) {
                (Offset::Fixed(offset), _) => result.fill(array[*offset]),
                (Offset::Row(shift), Block::Span { first, .. }) => {
                    result.copy_from_slice(&array[shift + first..][..lanes]);
                }
                (Offset::Row(shift), Block::List(rows)) => {
                    fill!(result, &row in rows => array[shift + row as usize]);
                }
                (Offset::PerRow(offsets), Block::Span { first, .. }) => {
                    fill!(result, &offset in &offsets[first..] => array[offset as usize]);
                }
                (Offset::PerRow(offsets), Block::List(rows)) => {
                    fill!(result, &row in rows => array[offsets[row as usize] as usize]);
                }
                (Offset::Computed(register), _) => match get(register) {
                    Same(offset) => result.fill(array[clamp(offset, array.len())]),
                    Each(offsets) => fill!(result, &x in offsets => array[clamp(x, array.len())]),
                },
            }
        }
        Instruction::Argument(_) => copy(frame.argument, result),
        Instruction::Part(buffer, offset, _) => {
            let (buffer, offsets) = (&buffers[buffer.number as usize], get(offset));
            fill!(result, lane in 0..lanes => buffer.part(lane, offsets.at(lane)));
        }
        Instruction::Combine(design, coefficients, _) => {
            let coefficients = match *coefficients {
                Coefficients::Packed(buffer) => &buffers[buffer.number as usize].values,
                Coefficients::State(first) => &frame.state[first..][..design.width()],
            };
            design.combine(frame.block, coefficients, result)
        }
        Instruction::Chain([a, b], _) => match (get(a), get(b)) {
            (Same(a), Same(b)) => result.fill(chain(a, b)),
            (Same(a), Each(bs)) | (Each(bs), Same(a)) => fill!(result, &b in bs => chain(a, b)),
            (Each(xs), Each(bs)) => fill!(result, (&a, &b) in xs.iter().zip(bs) => chain(a, b)),
        },
        Instruction::Buffer(_) | Instruction::Backward(_) => {}
        Instruction::Begin { identity, .. } => result.fill(*identity),
        &Instruction::End { op, ref term, .. } => {
            specialise!(op: BinaryOp { Add } match get(term) {
                Same(term) => result.iter_mut().for_each(|total| *total = op.apply(*total, term)),
                Each(terms) => {
                    for (total, &term) in result.iter_mut().zip(terms) {
                        *total = op.apply(*total, term);
                    }
                }
            })
        }
    }
}

#[inline(always)]
fn copy(values: Output<'_>, result: &mut [f64]) {
    match values {
        Output::Same(value) => result.fill(value),
        Output::Each(values) => result.copy_from_slice(values),
    }
}
