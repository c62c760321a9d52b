//! Lets vector values take turns in a few registers.
//!
//! A register is 2 kB, so a tape that gave each value its own would not fit in the first cache.

use super::{BackwardStep, BufferStep, Instruction, Offset, Operand, Register, Tape};

type Visit<'a> = &'a mut dyn FnMut(&mut Register);

fn in_offset(offset: &mut Offset, visit: Visit<'_>) {
    if let Offset::Computed(register) = offset {
        visit(register);
    }
}

fn in_operands(operands: &mut [Operand], visit: Visit<'_>) {
    for operand in operands {
        match operand {
            Operand::Scalar(register) => visit(register),
            Operand::Packed(_, axes) => axes.iter_mut().for_each(|axis| visit(&mut axis.0)),
            Operand::Results(_) => {}
        }
    }
}

/// Visits each register that an instruction reads or writes.
fn in_instruction(instruction: &mut Instruction, visit: Visit<'_>) {
    use {BackwardStep::*, Instruction::*};
    match instruction {
        Argument(a)
        | Combine(.., a)
        | Buffer(BufferStep::Push(_, a))
        | Backward(Project(_, a, _)) => visit(a),
        Unary(_, a, b)
        | Part(_, a, b)
        | Backward(
            Total([a, b], _)
            | Accumulate(a, b)
            | Seed {
                offset: a,
                value: b,
                ..
            },
        ) => [a, b].into_iter().for_each(visit),
        Binary(_, [a, b], c) | Chain([a, b], c) => [a, b, c].into_iter().for_each(visit),
        Select([a, b, c], d) => [a, b, c, d].into_iter().for_each(visit),
        Begin {
            repeat, count: a, ..
        }
        | End {
            repeat, term: a, ..
        } => [a, &mut repeat.total].into_iter().for_each(visit),
        Load(_, offset, a) => {
            in_offset(offset, visit);
            visit(a);
        }
        Backward(Scatter {
            offset,
            scale,
            value,
            ..
        }) => {
            in_offset(offset, visit);
            [scale, value].into_iter().for_each(visit);
        }
        Backward(Zero(totals)) => totals.iter_mut().for_each(visit),
        Backward(Pull(call)) => in_operands(&mut call.operands, visit),
        Buffer(BufferStep::Apply(_, operands, _)) => in_operands(operands, visit),
        Buffer(BufferStep::Clear(_)) => {}
    }
}

impl Tape {
    /// Renumbers vector registers that each hold one value. A register is free again after the last instruction
    /// that mentions its value, so a result never shares one with an operand.
    pub fn share_registers(&mut self) {
        let mut lives: Vec<Option<[usize; 2]>> = vec![None; self.vectors];
        let mut loops: Vec<[usize; 2]> = Vec::new();
        for (position, instruction) in self.instructions.iter_mut().enumerate() {
            loops.retain(|own| own[1] >= position);
            if let Instruction::Begin { repeat, .. } = instruction {
                loops.push([position, repeat.partner]);
            }
            in_instruction(instruction, &mut |register| {
                if let Register::Vector(number) = *register {
                    let [first, last] = lives[number as usize].get_or_insert([position; 2]);
                    // What was set before a loop is needed in all its rounds.
                    let outermost = loops.iter().find(|own| own[0] > *first);
                    *last = outermost.map_or(position, |own| own[1]).max(*last);
                }
            });
        }
        in_operands(&mut self.outputs, &mut |register| {
            if let Register::Vector(number) = *register {
                lives[number as usize]
                    .iter_mut()
                    .for_each(|life| life[1] = usize::MAX);
            }
        });
        let ending = lives
            .iter()
            .enumerate()
            .filter_map(|(number, life)| Some((life.as_ref()?[1], number)));
        let mut ending = Vec::from_iter(ending);
        ending.sort_unstable_by(|a, b| b.cmp(a));

        let (mut homes, mut free, mut count) = (vec![None; self.vectors], Vec::new(), 0);
        let mut rename =
            |register: &mut Register, homes: &mut [Option<u32>], free: &mut Vec<u32>| {
                if let Register::Vector(number) = register {
                    let fresh = || (count, count += 1).0;
                    *number = *homes[*number as usize]
                        .get_or_insert_with(|| free.pop().unwrap_or_else(fresh));
                }
            };
        for (position, instruction) in self.instructions.iter_mut().enumerate() {
            in_instruction(instruction, &mut |register| {
                rename(register, &mut homes, &mut free)
            });
            while let Some((_, number)) = ending.pop_if(|own| own.0 == position) {
                free.extend(homes[number]);
            }
        }
        in_operands(&mut self.outputs, &mut |register| {
            rename(register, &mut homes, &mut free)
        });
        self.vectors = count as usize;
    }
}
