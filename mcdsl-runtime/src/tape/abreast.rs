//! Runs a tape of scalars in several states at once.
//!
//! Such a tape spends its time choosing instructions. With a state in each lane, that is done once for all of them,
//! and `exp` and `ln` become vector loops. The bits are those of running it in each state by itself.

use super::interpreter::specialise;
use super::{Instruction, Machine, Offset, Operand, Register, Source, Tape};
use crate::numeric::vector::{Pack, WIDTH, pack, vectorised};
use crate::numeric::{BinaryOp, UnaryOp};

impl Tape {
    /// Whether it is plain arithmetic on fixed places, as [`Machine::run_abreast`] needs.
    pub fn runs_abreast(&self) -> bool {
        let is_plain = |instruction: &Instruction| {
            matches!(
                instruction,
                Instruction::Unary(..)
                    | Instruction::Binary(..)
                    | Instruction::Select(..)
                    | Instruction::Load(Source::State { .. }, Offset::Fixed(_), _)
            )
        };
        self.vectors == 0 && self.buffers == 0 && self.instructions.iter().all(is_plain)
    }
}

impl Machine {
    /// Runs a tape in 1 to [`WIDTH`] states.
    pub fn run_abreast(&mut self, tape: &Tape, states: &[Vec<f64>]) {
        self.charge(tape.work.over(1) * states.len() as f64);
        let states: [&[f64]; WIDTH] =
            std::array::from_fn(|lane| &states[lane.min(states.len() - 1)][..]);
        let packs = &mut self.packs;
        vectorised(
            #[inline(always)]
            || {
                packs.clear();
                packs.extend(tape.scalars.iter().map(|&value| Pack([value; WIDTH])));
                for instruction in &tape.instructions {
                    let (value, result) = step(instruction, packs, &states);
                    packs[result.number() as usize] = value;
                }
            },
        );
    }

    /// Output `number` of the tape that was last run abreast.
    #[inline]
    pub fn output_abreast(&self, tape: &Tape, number: usize) -> &Pack {
        match tape.outputs[number] {
            Operand::Scalar(register) => &self.packs[register.number() as usize],
            _ => unreachable!("a tape that runs abreast has no arrays"),
        }
    }
}

#[inline(always)]
fn step(instruction: &Instruction, packs: &[Pack], states: &[&[f64]; WIDTH]) -> (Pack, Register) {
    let get = |register: Register| &packs[register.number() as usize];
    let mut value = Pack::default();
    match *instruction {
        Instruction::Unary(op, x, result) => {
            specialise!(op: UnaryOp { Neg Not Abs Exp Ln Sqrt IsNumber }
                for (value, &x) in value.iter_mut().zip(get(x).iter()) {
                    *value = op.apply(x);
                }
            );
            (value, result)
        }
        Instruction::Binary(op, [a, b], result) => {
            let (a, b) = (get(a), get(b));
            specialise!(op: BinaryOp { Add Sub Mul Weigh Div Less LessEqual And Or }
                for lane in 0..WIDTH {
                    value[lane] = op.apply(a[lane], b[lane]);
                }
            );
            (value, result)
        }
        Instruction::Select(operands, result) => {
            let [test, a, b] = operands.map(get);
            let chosen = |lane: usize| if test[lane] != 0.0 { a[lane] } else { b[lane] };
            (pack(chosen), result)
        }
        Instruction::Load(Source::State { first, .. }, Offset::Fixed(offset), result) => {
            (pack(|lane| states[lane][first + offset]), result)
        }
        _ => unreachable!("the tape runs abreast"),
    }
}
