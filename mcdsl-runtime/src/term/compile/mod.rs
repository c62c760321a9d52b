//! Turns terms into a tape.
//!
//! What depends on data alone is computed here, once, and becomes a constant or a column. What a
//! sum does not change is computed before its loop.

#[cfg(test)]
mod tests;

use std::sync::Arc;

use foldhash::HashMap;

use super::{Array, Contents, Index, Node, Rows, Tensor, Term};
use crate::numeric::{BinaryOp, UnaryOp};
use crate::tape::{
    BufferId, BufferStep, Coefficients, Design, Instruction, Lanes, Offset, Operand, Register,
    Repeat, Source, Tape, Work,
};

/// The fewest rows for which a design matrix is laid out by columns.
const MIN_DESIGN_ROWS: usize = 8;

/// A longer one is read where it lies, since a copy would double the memory of the data.
const MAX_COPIED_ROWS: usize = 1 << 16;

/// On so many rows, a term of the data with at most so many quick operations is computed afresh in each run.
const MAX_CHEAP_STEPS: usize = 4;

/// The rounds that are assumed for a loop with no bound on them.
const UNKNOWN_ROUNDS: f64 = 16.0;

impl<'t> Rows<'t> {
    /// A tape over these rows. Its `argument` is the one free index that they need not set.
    pub fn compile(&self, outputs: &[Term<'t>], lanes: Lanes, argument: Option<Index<'t>>) -> Tape {
        let mut compiler = Compiler::new(self, lanes, None);
        if let Some(argument) =
            argument.filter(|&index| outputs.iter().any(|term| term.mentions(index)))
        {
            let register = compiler.push(true, Instruction::Argument);
            compiler.bind(argument, register);
            compiler.argument = Some(argument);
        }
        compiler.finish(outputs)
    }

    /// If a term is the product of a design and a vector in the state, that design and the first slot of the vector.
    pub fn design_product(&self, term: Term<'t>) -> Option<(Design, usize)> {
        let (design, coefficients) = Compiler::new(self, Lanes::Rows, None).design(term)?;
        first_slot(&coefficients, &design).map(|first| (design, first))
    }

    /// A tape that makes no columns, since it is what computes them.
    pub(super) fn compile_for_one_use(&self, term: Term<'t>) -> Tape {
        Compiler::new(self, Lanes::Rows, Some(term)).finish(&[term])
    }
}

/// Where the coefficients of a design start, if they lie in the state one after another.
fn first_slot(coefficients: &Tensor<'_>, design: &Design) -> Option<usize> {
    let (first, array, indices) = coefficients.body.place()?;
    (indices == [coefficients.axes[0].term()] && array.len() >= design.width()).then_some(first)
}

pub(super) struct Compiler<'a, 't> {
    pub rows: &'a Rows<'t>,
    /// The term of a tape for one use.
    only: Option<Term<'t>>,
    pub tape: Tape,
    registers: HashMap<Term<'t>, Operand>,
    /// The keys of `registers` in order, so that a loop can forget what it computed.
    emitted: Vec<Term<'t>>,
    argument: Option<Index<'t>>,
    /// The argument, and the indices of the open loops.
    bound: Vec<Index<'t>>,
}

impl<'a, 't> Compiler<'a, 't> {
    pub fn new(rows: &'a Rows<'t>, lanes: Lanes, only: Option<Term<'t>>) -> Self {
        let tape = Tape {
            lanes,
            instructions: vec![],
            scalars: vec![],
            vectors: 0,
            buffers: 0,
            outputs: vec![],
            work: Work::default(),
        };
        Self {
            rows,
            only,
            tape,
            registers: HashMap::with_capacity_and_hasher(28, Default::default()),
            emitted: Vec::with_capacity(28),
            argument: None,
            bound: Vec::new(),
        }
    }

    pub fn finish(mut self, outputs: &[Term<'t>]) -> Tape {
        self.tape.outputs = outputs.iter().map(|&term| self.operand(term)).collect();
        self.seal()
    }

    /// The tape, once it has its outputs.
    pub fn seal(mut self) -> Tape {
        self.tape.work = Work::of(&self.tape.instructions);
        self.tape.share_registers();
        self.tape
    }

    pub fn scalar(&mut self, value: f64) -> Register {
        self.tape.scalars.push(value);
        Register::Scalar(self.tape.scalars.len() as u32 - 1)
    }

    /// A new register.
    pub fn register(&mut self, vector: bool) -> Register {
        if !vector {
            return self.scalar(0.0);
        }
        self.tape.vectors += 1;
        Register::Vector(self.tape.vectors as u32 - 1)
    }

    pub fn push(
        &mut self,
        vector: bool,
        instruction: impl FnOnce(Register) -> Instruction,
    ) -> Register {
        let result = self.register(vector);
        self.tape.instructions.push(instruction(result));
        result
    }

    pub fn binary(&mut self, op: BinaryOp, a: Register, b: Register) -> Register {
        self.push(a.is_vector() || b.is_vector(), |result| {
            Instruction::Binary(op, [a, b], result)
        })
    }

    fn select(&mut self, operands: [Register; 3]) -> Register {
        let vector = operands.iter().any(|operand| operand.is_vector());
        self.push(vector, |result| Instruction::Select(operands, result))
    }

    fn remember(&mut self, term: Term<'t>, operand: Operand) {
        self.registers.insert(term, operand);
        self.emitted.push(term);
    }

    fn bind(&mut self, index: Index<'t>, register: Register) {
        self.bound.push(index);
        self.remember(index.term(), Operand::Scalar(register));
    }

    pub fn buffer(&mut self, vector: bool) -> BufferId {
        self.tape.buffers += 1;
        BufferId {
            number: self.tape.buffers as u32 - 1,
            vector,
        }
    }

    /// Emits a term of any kind.
    pub fn operand(&mut self, term: Term<'t>) -> Operand {
        let operand = match (self.registers.get(&term), term.node()) {
            (Some(known), _) => return known.clone(),
            (_, Node::Pack(..)) => {
                let (buffer, axes) = self.pack(Tensor::unpack(term));
                Operand::Packed(buffer, axes)
            }
            (_, Node::Apply(routine, operands)) => {
                let operands: Vec<_> = operands
                    .iter()
                    .map(|&operand| self.operand(operand))
                    .collect();
                let results = self.buffer(operands.iter().any(Operand::is_vector));
                self.tape
                    .instructions
                    .push(Instruction::Buffer(BufferStep::Apply(
                        routine.clone(),
                        operands,
                        results,
                    )));
                Operand::Results(results)
            }
            _ => return Operand::Scalar(self.emit(term)),
        };
        self.remember(term, operand.clone());
        operand
    }

    /// Emits a call.
    pub fn results(&mut self, call: Term<'t>) -> BufferId {
        match self.operand(call) {
            Operand::Results(buffer) => buffer,
            _ => unreachable!("only a call has results"),
        }
    }

    pub fn part(&mut self, buffer: BufferId, offset: Register) -> Register {
        self.push(buffer.vector || offset.is_vector(), |result| {
            Instruction::Part(buffer, offset, result)
        })
    }

    fn pack(&mut self, Tensor { axes, body }: Tensor<'t>) -> (BufferId, Vec<(Register, u32)>) {
        let counts: Vec<_> = axes.iter().map(|axis| self.emit(axis.end())).collect();
        let mut buffer = self.buffer(false);
        self.tape
            .instructions
            .push(Instruction::Buffer(BufferStep::Clear(buffer)));
        let loops: Vec<_> = axes.iter().map(|&axis| self.open(axis, &[body])).collect();
        let element = self.emit(body);
        buffer.vector = element.is_vector();
        self.tape
            .instructions
            .push(Instruction::Buffer(BufferStep::Push(buffer, element)));
        let limits: Vec<_> = loops.iter().map(|open| open.counter + 1).collect();
        for open in loops.into_iter().rev() {
            let unused = Register::Scalar(open.counter);
            self.close(open, BinaryOp::Add, unused);
        }
        (buffer, counts.into_iter().zip(limits).collect())
    }

    /// Whether to compute the term now rather than on the tape.
    fn hoists(&self, term: Term<'t>) -> bool {
        self.rows.decide(term)
            && match (self.only, term.node()) {
                (None, _) | (_, Node::Index(_)) => true,
                (Some(only), Node::Fold(..)) => term != only && term.free.is_empty(),
                _ => false,
            }
    }

    /// Whether it is a few quick operations on the data of a large table, which are not worth a column of their own.
    fn is_cheap(&self, term: Term<'t>) -> bool {
        use BinaryOp::*;
        let is_quick = |own: &Term<'t>| {
            matches!(
                own.node(),
                Node::Unary(UnaryOp::Neg | UnaryOp::Not, _)
                    | Node::Binary(Add | Sub | Mul | Less | LessEqual | Equal | NotEqual, ..)
                    | Node::Select(..)
            )
        };
        let is_held = |own: Term<'t>| {
            matches!(own.node(), Node::Constant(_) | Node::Load(..)) && self.rows.has_at_hand(own)
        };
        self.rows.len() > MAX_COPIED_ROWS && {
            let steps = term.subterms(|own| !is_held(own));
            (1..=MAX_CHEAP_STEPS).contains(&steps.len()) && steps.iter().all(is_quick)
        }
    }

    pub fn emit(&mut self, term: Term<'t>) -> Register {
        if let Some(&Operand::Scalar(register)) = self.registers.get(&term) {
            return register;
        }
        let register = match *term.node() {
            Node::Constant(bits) => self.scalar(f64::from_bits(bits)),
            _ if self.hoists(term) && !self.is_cheap(term) => self.hoist(term),
            Node::Index(index) => {
                unreachable!("the index `{}` is set by no row or loop", index.name)
            }
            _ if let Some((first, array, indices)) = term.place() => {
                let len = array.len();
                self.load(Source::State { first, len }, term, array, indices)
            }
            Node::Load(array, ref indices) => match &array.contents {
                Contents::Constant(values) => {
                    self.load(Source::Constant(values.clone()), term, array, indices)
                }
                Contents::Variable { .. } => unreachable!("a variable that a tape loads has slots"),
            },
            Node::Unary(op, x) => {
                let x = self.emit(x);
                self.push(x.is_vector(), |result| Instruction::Unary(op, x, result))
            }
            Node::Binary(op, a, b) => {
                let (a, b) = (self.emit(a), self.emit(b));
                self.binary(op, a, b)
            }
            Node::Select(condition, a, b) => {
                let operands = [condition, a, b].map(|operand| self.emit(operand));
                self.select(operands)
            }
            Node::Fold(op, index, body) => match self.design(term) {
                Some((design, coefficients)) => {
                    let coefficients = match first_slot(&coefficients, &design) {
                        Some(first) => Coefficients::State(first),
                        None => Coefficients::Packed(self.pack(coefficients).0),
                    };
                    self.push(true, |result| {
                        Instruction::Combine(design, coefficients, result)
                    })
                }
                None => self.fold(op, index, body),
            },
            Node::Part(call, offset) => {
                let (buffer, offset) = (self.results(call), self.emit(offset));
                self.part(buffer, offset)
            }
            Node::Pack(..) | Node::Apply(..) => unreachable!("an array is not a number"),
        };
        self.remember(term, Operand::Scalar(register));
        register
    }

    fn hoist(&mut self, term: Term<'t>) -> Register {
        let column = match term.free.is_empty() {
            true => Rows::unit().evaluate(term, &[]),
            false => self.rows.column(term),
        };
        let first = column.first().copied().unwrap_or(0.0);
        if column
            .iter()
            .all(|value| value.to_bits() == first.to_bits())
        {
            return self.scalar(first);
        }
        let load = |result| Instruction::Load(Source::Constant(column), Offset::Row(0), result);
        self.push(self.tape.lanes == Lanes::Rows, load)
    }

    /// If a term is Σⱼ xᵢⱼ βⱼ, with data x and coefficients that all rows share, those two.
    pub fn design(&self, term: Term<'t>) -> Option<(Design, Tensor<'t>)> {
        let &Node::Fold(BinaryOp::Add, index, body) = term.node() else {
            return None;
        };
        let &Node::Binary(BinaryOp::Mul, a, b) = body.node() else {
            return None;
        };
        let (data, coefficient) = if a.random { (b, a) } else { (a, b) };
        let by_row = |term: Term<'t>| term.free.iter().any(|&index| self.rows.has(index));
        let suits = self.tape.lanes == Lanes::Rows
            && self.only.is_none()
            && self.rows.len() >= MIN_DESIGN_ROWS
            && index.start().is(0.0)
            && (!data.random && by_row(data) && self.rows.unset(data) == [index])
            && (coefficient.random && !by_row(coefficient))
            && self.argument.is_none_or(|own| !coefficient.mentions(own));
        let in_place = suits.then(|| self.matrix(data, index))?;
        let by_row = in_place.is_some();
        let values = in_place.or_else(|| self.rows.columns_over(data, index))?;
        let coefficients = Tensor {
            axes: vec![index],
            body: coefficient,
        };
        let rows = self.rows.len();
        Some((
            Design {
                values,
                rows,
                by_row,
            },
            coefficients,
        ))
    }

    /// The values of a large matrix of finite data, if a term is its element at the row and this index.
    fn matrix(&self, term: Term<'t>, index: Index<'t>) -> Option<Arc<[f64]>> {
        let Node::Load(array, indices) = term.node() else {
            return None;
        };
        let (Contents::Constant(values), &[row, column]) = (&array.contents, &indices[..]) else {
            return None;
        };
        let suits = self.rows.len() > MAX_COPIED_ROWS
            && array.lengths == [self.rows.len(), index.count()?]
            && self.rows.first_of_run(row) == Some(0)
            && column == index.term()
            && array.range.is_finite();
        suits.then(|| values.clone())
    }

    /// Which element a load reads.
    pub fn offset(&mut self, term: Term<'t>, array: Array<'t>, indices: &[Term<'t>]) -> Offset {
        let len = array.len();
        let clamp = |offset: f64| (offset as usize).min(len - 1);
        let offset = array.offset(term.terms(), indices);
        if let Some(offset) = offset.value() {
            Offset::Fixed(clamp(offset))
        } else if let Some(first) = self
            .rows
            .first_of_run(offset)
            .filter(|first| self.rows.len() > 1 && first + self.rows.len() <= len)
        {
            Offset::Row(first)
        } else if self.hoists(offset) {
            let offsets = self.rows.offsets(offset, len);
            let first = offsets.first().copied().unwrap_or(0);
            if offsets.iter().all(|&offset| offset == first) {
                Offset::Fixed(first as usize)
            } else if offsets
                .iter()
                .zip(first..)
                .all(|(&offset, expected)| offset == expected)
            {
                Offset::Row(first as usize)
            } else {
                Offset::PerRow(offsets)
            }
        } else {
            Offset::Computed(self.emit(offset))
        }
    }

    fn load(
        &mut self,
        source: Source,
        term: Term<'t>,
        array: Array<'t>,
        indices: &[Term<'t>],
    ) -> Register {
        let offset = self.offset(term, array, indices);
        let vector = match (&offset, self.tape.lanes) {
            (_, Lanes::Particles) if matches!(source, Source::State { .. }) => true,
            (Offset::Fixed(_), _) => false,
            (Offset::Computed(register), _) => register.is_vector(),
            (_, lanes) => lanes == Lanes::Rows,
        };
        self.push(vector, |result| Instruction::Load(source, offset, result))
    }

    fn fold(&mut self, op: BinaryOp, index: Index<'t>, body: Term<'t>) -> Register {
        let open = self.open(index, &[body]);
        let mut term = self.emit(body);
        if let Some(running) = self.running(&open) {
            let neutral = self.scalar(op.identity());
            term = self.select([running, term, neutral]);
        }
        self.close(open, op, term)
    }

    /// Whether each lane still has terms, if lanes differ in that.
    pub fn running(&mut self, open: &Loop) -> Option<Register> {
        let counter = Register::Scalar(open.counter);
        (open.count.is_vector()).then(|| self.binary(BinaryOp::Less, counter, open.count))
    }

    /// Computes what the `bodies` need that `index` does not change, and starts the loop.
    pub fn open(&mut self, index: Index<'t>, bodies: &[Term<'t>]) -> Loop {
        let most = (index.end() - index.start()).range().hi.at;
        let count = self.emit(index.end() - index.start());
        let start = (!index.start().is(0.0)).then(|| self.emit(index.start()));
        let ready = |term: Term<'t>| {
            self.rows
                .unset(term)
                .iter()
                .all(|free| *free != index && self.bound.contains(free))
        };
        let varying = bodies
            .iter()
            .flat_map(|body| body.subterms(|term| !ready(term)));
        let operands = varying.flat_map(|term| term.node().operands());
        let all = operands.chain(bodies.iter().copied());
        let invariant: Vec<_> = all.filter(|&term| ready(term)).collect();
        for term in invariant {
            self.operand(term);
        }

        let open = Loop {
            begin: self.tape.instructions.len(),
            outside: self.emitted.len(),
            counter: self.tape.scalars.len() as u32,
            count,
            rounds: if most < 1e6 {
                most.max(0.0)
            } else {
                UNKNOWN_ROUNDS
            },
        };
        self.tape.scalars.extend([0.0; 2]);
        let step = Register::Scalar(open.counter);
        // The total has no register until the body has its own, so `Begin` is written afterwards.
        self.tape.instructions.push(Instruction::Argument(step));
        let value = start.map_or(step, |start| self.binary(BinaryOp::Add, start, step));
        self.bind(index, value);
        open
    }

    /// Ends a loop that folds `term` by `op`, and returns the total.
    pub fn close(
        &mut self,
        Loop {
            begin,
            outside,
            counter,
            count,
            rounds,
        }: Loop,
        op: BinaryOp,
        term: Register,
    ) -> Register {
        let end = self.tape.instructions.len();
        let repeat = |total, partner| Repeat {
            counter,
            total,
            partner,
        };
        let total = self.push(term.is_vector(), |total| Instruction::End {
            repeat: repeat(total, begin),
            op,
            term,
        });
        self.tape.instructions[begin] = Instruction::Begin {
            repeat: repeat(total, end),
            count,
            identity: op.identity(),
            rounds,
        };
        self.bound.pop();
        for term in self.emitted.drain(outside..) {
            self.registers.remove(&term);
        }
        total
    }
}

/// A loop whose body is being emitted.
pub(super) struct Loop {
    /// The position of its first instruction.
    begin: usize,
    /// How many terms had been emitted before it.
    outside: usize,
    counter: u32,
    count: Register,
    rounds: f64,
}
