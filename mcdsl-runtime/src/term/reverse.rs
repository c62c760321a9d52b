//! Compiles the gradient of a term: its tape, run backwards.
//!
//! Terms are visited from the youngest, so that each has its whole adjoint when its turn comes. A sum
//! becomes a second loop, which recomputes what it needs of its body; nothing is recorded on the way
//! forward. What the rows share gets one adjoint, the total over lanes.

use std::collections::BTreeMap;

use foldhash::HashSet;

use super::compile::Compiler;
use super::{Array, Index, Node, Rows, Tensor, Term};
use crate::numeric::BinaryOp;
use crate::tape::{
    BackwardStep, BufferId, Instruction, Lanes, Offset, Operand, Pullback, Register, Tape,
};

impl<'t> Rows<'t> {
    /// A tape that adds the gradient of `term`, summed over its rows, to the slopes of the arrays that
    /// `move`. If it is `weighted`, each row counts by the argument of its lane. Its output is the total
    /// of `value`, if there is one.
    pub fn compile_gradient(
        &self,
        term: Term<'t>,
        moves: &dyn Fn(Array<'t>) -> bool,
        weighted: bool,
        value: Option<Term<'t>>,
    ) -> Tape {
        let mut forward = Compiler::new(self, Lanes::Rows, None);
        let mut reverse = Reverse {
            one: forward.scalar(1.0),
            forward,
            active: term.smooth_in(moves),
        };
        let mut seed = Adjoint::ONE;
        seed.summed = self.len() == 1 && !weighted;
        let total = value.map(|value| {
            let total = reverse.times(seed, value);
            let total = reverse.reduce(total);
            reverse.register(total)
        });
        if weighted {
            seed.vectors[0] = Some(reverse.forward.push(true, Instruction::Argument));
        }
        let mut pending = Pending::new();
        reverse.send(&mut pending, term, seed);
        reverse.propagate(pending, None);
        reverse
            .forward
            .tape
            .outputs
            .extend(total.map(Operand::Scalar));
        reverse.forward.seal()
    }
}

/// A product that has not been computed yet, so that scalar factors cost no pass over the lanes.
#[derive(Clone, Copy)]
struct Adjoint {
    constant: f64,
    scalar: Option<Register>,
    vectors: [Option<Register>; 2],
    /// Whether it is the total over all lanes, rather than the share of each.
    summed: bool,
}

impl Adjoint {
    const ONE: Self = Self {
        constant: 1.0,
        scalar: None,
        vectors: [None; 2],
        summed: false,
    };

    fn of(register: Register, summed: bool) -> Self {
        Self {
            scalar: Some(register).filter(|own| !own.is_vector()),
            vectors: [Some(register).filter(|own| own.is_vector()), None],
            summed,
            ..Self::ONE
        }
    }
}

/// What the users of each term have passed down to it. A call has its adjoints in its buffer instead.
type Pending<'t> = BTreeMap<Term<'t>, Vec<Adjoint>>;

struct Reverse<'a, 't> {
    forward: Compiler<'a, 't>,
    /// The terms that have a derivative by something that moves.
    active: HashSet<Term<'t>>,
    one: Register,
}

impl<'t> Reverse<'_, 't> {
    fn step(&mut self, step: BackwardStep) {
        let instructions = &mut self.forward.tape.instructions;
        instructions.push(Instruction::Backward(step));
    }

    fn chain(&mut self, a: Option<Register>, b: Option<Register>) -> Option<Register> {
        let (Some(a), Some(b)) = (a, b) else {
            return a.or(b);
        };
        let vector = a.is_vector() || b.is_vector();
        let product = |result| Instruction::Chain([a, b], result);
        Some(self.forward.push(vector, product))
    }

    fn scaled(&mut self, mut adjoint: Adjoint, factor: Register) -> Adjoint {
        if factor.is_vector() {
            let [a, b] = adjoint.vectors;
            adjoint.vectors = [Some(factor), self.chain(a, b)];
        } else {
            adjoint.scalar = self.chain(adjoint.scalar, Some(factor));
        }
        adjoint
    }

    fn times(&mut self, mut adjoint: Adjoint, factor: Term<'t>) -> Adjoint {
        if let Some(value) = factor.value().filter(|value| value.is_normal()) {
            adjoint.constant *= value;
            return adjoint;
        }
        let factor = self.forward.emit(factor);
        self.scaled(adjoint, factor)
    }

    /// Its scalar factors as one register, and its vector factors as another.
    fn factors(&mut self, adjoint: Adjoint) -> [Option<Register>; 2] {
        let constant = (adjoint.constant != 1.0).then(|| self.forward.scalar(adjoint.constant));
        let [a, b] = adjoint.vectors;
        [self.chain(constant, adjoint.scalar), self.chain(a, b)]
    }

    fn register(&mut self, adjoint: Adjoint) -> Register {
        let [scalar, vector] = self.factors(adjoint);
        self.chain(scalar, vector).unwrap_or(self.one)
    }

    /// The total over lanes.
    fn reduce(&mut self, mut adjoint: Adjoint) -> Adjoint {
        if adjoint.summed {
            return adjoint;
        }
        let [a, b] = std::mem::take(&mut adjoint.vectors);
        let factors = [a, b.or_else(|| adjoint.scalar.take())].map(|own| own.unwrap_or(self.one));
        let total = self.forward.scalar(0.0);
        self.step(BackwardStep::Total(factors, total.number()));
        adjoint.summed = true;
        self.scaled(adjoint, total)
    }

    /// The sum of what was passed down to a term, with at most one vector factor.
    fn collect(&mut self, term: Term<'t>, mut parts: Vec<Adjoint>) -> Adjoint {
        let rows = self.forward.rows;
        let shared = rows.len() == 1 || !term.free.iter().any(|&index| rows.has(index));
        let summed = shared || parts.iter().any(|part| part.summed);
        for part in parts.iter_mut().filter(|_| summed) {
            *part = self.reduce(*part);
        }
        if let [mut only] = parts[..] {
            only.vectors = [self.chain(only.vectors[0], only.vectors[1]), None];
            return only;
        }
        // With the first constant taken out, most of the others are ±1.
        let constant = parts[0].constant;
        let mut total = None;
        for mut part in parts {
            part.constant /= constant;
            let op = match part.constant < 0.0 {
                true => BinaryOp::Sub,
                false => BinaryOp::Add,
            };
            part.constant = part.constant.abs();
            let part = self.register(part);
            total = Some(total.map_or(part, |total| self.forward.binary(op, total, part)));
        }
        Adjoint {
            constant,
            ..Adjoint::of(total.unwrap_or(self.one), summed)
        }
    }

    fn send(&self, pending: &mut Pending<'t>, term: Term<'t>, adjoint: Adjoint) {
        if self.active.contains(&term) {
            pending.entry(term).or_default().push(adjoint);
        }
    }

    /// Passes adjoints down to the loads. Inside a loop, returns those of the terms that it does not change.
    fn propagate(&mut self, mut pending: Pending<'t>, within: Option<Index<'t>>) -> Pending<'t> {
        let mut outside = Pending::new();
        while let Some((term, parts)) = pending.pop_last() {
            if within.is_some_and(|index| !term.mentions(index)) {
                outside.insert(term, parts);
            } else if let Node::Apply(..) = term.node() {
                self.pull(term, &mut pending);
            } else {
                let adjoint = self.collect(term, parts);
                self.pass_down(term, adjoint, &mut pending);
            }
        }
        outside
    }

    fn pass_down(&mut self, term: Term<'t>, adjoint: Adjoint, pending: &mut Pending<'t>) {
        if let Some((first, array, indices)) = term.place() {
            let offset = self.forward.offset(term, array, indices);
            let adjoint = match offset {
                Offset::Fixed(_) | Offset::Computed(Register::Scalar(_)) => self.reduce(adjoint),
                _ => adjoint,
            };
            let [scale, value] = self.factors(adjoint).map(|own| own.unwrap_or(self.one));
            return self.step(BackwardStep::Scatter {
                first,
                len: array.len(),
                offset,
                scale,
                value,
            });
        }
        match *term.node() {
            Node::Fold(op, index, body) => match self.forward.design(term) {
                Some((design, coefficients)) => {
                    let (weights, buffer) = (self.register(adjoint), self.forward.buffer(false));
                    self.step(BackwardStep::Project(design, weights, buffer));
                    self.unpack(&coefficients, buffer, pending);
                }
                None => {
                    let share = term.share_of_fold(op, index, body);
                    self.repeat(
                        index,
                        &[body, share],
                        adjoint,
                        pending,
                        &|this, own, inner| {
                            let own = this.times(own, share);
                            this.send(inner, body, own);
                        },
                    );
                }
            },
            Node::Part(call, offset) => {
                let (results, offset) = (self.forward.results(call), self.forward.emit(offset));
                let adjoint = match results.vector || offset.is_vector() {
                    true => adjoint,
                    false => self.reduce(adjoint),
                };
                let value = self.register(adjoint);
                self.step(BackwardStep::Seed {
                    results,
                    offset,
                    value,
                });
                pending.entry(call).or_default();
            }
            _ => {
                for (operand, factors) in term.partials() {
                    if self.active.contains(&operand) {
                        let factors = factors.into_iter();
                        let share = factors.fold(adjoint, |share, own| self.times(share, own));
                        self.send(pending, operand, share);
                    }
                }
            }
        }
    }

    /// A loop over `index`, in which `start` passes the adjoint of each round to terms among the `bodies`.
    fn repeat(
        &mut self,
        index: Index<'t>,
        bodies: &[Term<'t>],
        mut adjoint: Adjoint,
        pending: &mut Pending<'t>,
        start: &dyn Fn(&mut Self, Adjoint, &mut Pending<'t>),
    ) {
        let (clearing, mut totals) = (self.forward.tape.instructions.len(), Vec::new());
        self.step(BackwardStep::Zero(Vec::new()));
        let open = self.forward.open(index, bodies);
        if let Some(running) = self.forward.running(&open) {
            adjoint = self.scaled(adjoint, running);
        }
        let mut inner = Pending::new();
        start(self, adjoint, &mut inner);
        for (term, parts) in self.propagate(inner, Some(index)) {
            let outer = pending.entry(term).or_default();
            if !parts.is_empty() {
                let share = self.collect(term, parts);
                let value = self.register(share);
                let total = self.forward.register(value.is_vector());
                self.step(BackwardStep::Accumulate(value, total));
                totals.push(total);
                outer.push(Adjoint::of(total, share.summed));
            }
        }
        self.forward.close(open, BinaryOp::Add, self.one);
        self.forward.tape.instructions[clearing] =
            Instruction::Backward(BackwardStep::Zero(totals));
    }

    fn pull(&mut self, call: Term<'t>, pending: &mut Pending<'t>) {
        let Node::Apply(routine, operands) = call.node() else {
            unreachable!("only a call is pulled");
        };
        let results = self.forward.results(call);
        let buffer = |own| (self.active.contains(own)).then(|| self.forward.buffer(results.vector));
        let adjoints: Vec<_> = operands.iter().map(buffer).collect();
        let values = operands.iter().map(|&own| self.forward.operand(own));
        let pullback = Pullback {
            routine: routine.clone(),
            operands: values.collect(),
            results,
            adjoints: adjoints.clone(),
        };
        self.step(BackwardStep::Pull(Box::new(pullback)));
        for (&operand, buffer) in operands.iter().zip(adjoints) {
            if let Some(buffer) = buffer {
                self.unpack(&Tensor::unpack(operand), buffer, pending);
            }
        }
    }

    /// Passes each element of an array its adjoint, from a buffer that holds them in row-major order.
    fn unpack(&mut self, array: &Tensor<'t>, buffer: BufferId, pending: &mut Pending<'t>) {
        let adjoint = Adjoint {
            summed: !buffer.vector,
            ..Adjoint::ONE
        };
        self.unpack_from(0, array, buffer, adjoint, pending);
    }

    fn unpack_from(
        &mut self,
        axis: usize,
        array: &Tensor<'t>,
        buffer: BufferId,
        adjoint: Adjoint,
        pending: &mut Pending<'t>,
    ) {
        if let Some(&index) = array.axes.get(axis) {
            return self.repeat(
                index,
                &[array.body],
                adjoint,
                pending,
                &|this, own, inner| this.unpack_from(axis + 1, array, buffer, own, inner),
            );
        }
        let offset = Tensor::offset(array.body.terms(), &array.axes);
        let offset = self.forward.emit(offset);
        let element = self.forward.part(buffer, offset);
        let adjoint = self.scaled(adjoint, element);
        self.send(pending, array.body, adjoint);
    }
}
