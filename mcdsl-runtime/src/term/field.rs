//! Compiles the rates of a differential equation, and their Jacobian, to scalar steps.
//!
//! Whatever involves neither the time nor the state is a parameter: the tape computes it once, outside the solver.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::triggers::triggers;
use super::{Index, Node, Tensor, Term, Unroller};
use crate::numeric::BinaryOp::{self, *};
use crate::numeric::UnaryOp::{Ceil, Floor, Round, Trunc};
use crate::numeric::differences::partials;
use crate::numeric::ode::{self, Entry, Field, Step, Trigger};
use crate::numeric::routine::with_scratch;
use crate::numeric::{Arguments, Interval, Provenance, Pull, Routine};

/// The derivatives of a term that are not 0, by elements of the state and by parameters.
type Slopes<'t> = BTreeMap<Term<'t>, Term<'t>>;

struct Builder<'a, 't> {
    unroller: &'a Unroller<'t>,
    time: Index<'t>,
    field: Field,
    parameters: Vec<Term<'t>>,
    registers: HashMap<Term<'t>, usize>,
    slopes: HashMap<Term<'t>, Slopes<'t>>,
    differentiable: bool,
}

impl<'t> Unroller<'t> {
    /// The routine that solves `state`′ = `rates`, which have been unrolled, and the parameters that it takes.
    pub fn equation(
        &self,
        time: Index<'t>,
        state: &[Index<'t>],
        rates: &[Term<'t>],
    ) -> (Routine, Vec<Term<'t>>) {
        let symbols = state.iter().chain([&time]).map(|symbol| symbol.term());
        let mut builder = Builder {
            unroller: self,
            time,
            field: Field::default(),
            parameters: Vec::new(),
            registers: symbols.zip(0..).collect(),
            slopes: HashMap::default(),
            differentiable: true,
        };
        builder.field.registers.resize(state.len() + 1, 0.0);
        builder.field.rates = rates.iter().map(|&rate| builder.compile(rate)).collect();
        builder.field.steps_of_rates = builder.field.steps.len();
        for (row, &rate) in rates.iter().enumerate() {
            for (by, slope) in builder.differentiate(rate) {
                let register = builder.compile(slope);
                let (entries, column) = match builder.parameter(by) {
                    Some(parameter) => (&mut builder.field.by_parameter, parameter),
                    None => (&mut builder.field.by_state, builder.registers[&by]),
                };
                entries.push(Entry {
                    row,
                    column,
                    register,
                });
            }
        }
        builder.field.steps_of_jacobian = builder.field.steps.len();
        for (value, pace, marks) in triggers(self, time, rates) {
            let [value, pace] = [value, pace].map(|term| builder.compile(term));
            builder.field.triggers.push(Trigger { value, pace, marks });
        }
        (
            ode::routine(builder.field, builder.differentiable),
            builder.parameters,
        )
    }
}

impl<'t> Builder<'_, 't> {
    fn parameter(&self, term: Term<'t>) -> Option<usize> {
        self.parameters.iter().position(|&known| known == term)
    }

    fn allocate(&mut self, term: Term<'t>, count: usize) -> usize {
        let first = self.field.registers.len();
        (self.field.registers).resize(first + count, term.value().unwrap_or(0.0));
        self.registers.insert(term, first);
        first
    }

    /// The register of a term that has been compiled, or of a constant or parameter.
    fn register(&mut self, term: Term<'t>) -> usize {
        self.registers.get(&term).copied().unwrap_or_else(|| {
            let register = self.allocate(term, 1);
            if term.value().is_none() {
                self.parameters.push(term);
                self.field.parameters.push(register);
            }
            register
        })
    }

    fn compile(&mut self, root: Term<'t>) -> usize {
        for term in root
            .subterms(|term| self.unroller.involves(term) && !self.registers.contains_key(&term))
        {
            let operands = term.node().operands().into_iter();
            let r: Vec<_> = operands.map(|operand| self.register(operand)).collect();
            let (step, count) = match *term.node() {
                Node::Unary(op, _) => (Step::Unary(op, r[0]), 1),
                Node::Binary(op, ..) => (binary(op, r[0], r[1]), 1),
                Node::Select(..) => (Step::Select(r[0], r[1], r[2]), 1),
                Node::Apply(ref routine, ref operands) => {
                    (Step::Call(Box::new((routine.clone(), r))), operands.len())
                }
                Node::Part(_, offset) => {
                    let offset = offset.value().expect("an unrolled call has fixed parts");
                    self.registers.insert(term, r[0] + offset as usize);
                    continue;
                }
                _ => unreachable!("the rates have been unrolled"),
            };
            let register = self.allocate(term, count);
            self.field.steps.push((register, step));
            if let Some(at) = self.switch(term) {
                let switch = (self.register(at), self.parameter(at));
                if !self.field.switches.contains(&switch) {
                    self.field.switches.push(switch);
                }
            }
        }
        self.register(root)
    }

    /// The constant or parameter with which this term compares the time, if that is what it does.
    fn switch(&self, term: Term<'t>) -> Option<Term<'t>> {
        let at = match *term.node() {
            Node::Binary(Less | LessEqual, a, b) if a == self.time.term() => b,
            Node::Binary(Less | LessEqual, a, b) if b == self.time.term() => a,
            _ => return None,
        };
        (!self.unroller.involves(at)).then_some(at)
    }

    fn slopes_of(&self, term: Term<'t>) -> Slopes<'t> {
        match self.slopes.get(&term) {
            Some(known) => known.clone(),
            None if term.random && !term.range().whole => {
                [(term, term.terms().constant(1.0))].into()
            }
            None => Slopes::new(),
        }
    }

    /// Forward mode, on symbols.
    fn differentiate(&mut self, root: Term<'t>) -> Slopes<'t> {
        let (zero, one) = (root.terms().constant(0.0), root.terms().constant(1.0));
        for term in
            root.subterms(|term| self.unroller.involves(term) && !self.slopes.contains_key(&term))
        {
            let mut slopes = Slopes::new();
            match *term.node() {
                Node::Index(symbol) => slopes.extend((symbol != self.time).then_some((term, one))),
                // A choice, rather than a product, so that the NaNs of the other branch stay there.
                Node::Select(condition, a, b) => {
                    let (a, b) = (self.slopes_of(a), self.slopes_of(b));
                    for &by in a.keys().chain(b.keys()) {
                        let [a, b] = [&a, &b].map(|own| own.get(&by).copied().unwrap_or(zero));
                        slopes.insert(by, condition.select(a, b));
                    }
                }
                _ => {
                    for (operand, factors) in self.partials(term) {
                        for (by, slope) in self.slopes_of(operand) {
                            let share = factors
                                .iter()
                                .fold(slope, |share, &factor| times(share, factor));
                            let total = slopes.entry(by).or_insert(zero);
                            *total = *total + share;
                        }
                    }
                }
            }
            self.differentiable &= !self.jumps_unforeseen(term);
            slopes.retain(|_, slope| !slope.is(0.0));
            self.slopes.insert(term, slopes);
        }
        self.slopes_of(root)
    }

    /// Whether it jumps at a time that a parameter moves, and at which the solver will not stop.
    fn jumps_unforeseen(&self, term: Term<'t>) -> bool {
        let jumps = matches!(
            term.node(),
            Node::Binary(Less | LessEqual | Rem, ..) | Node::Unary(Floor | Ceil | Round | Trunc, _)
        );
        let moves = |operand| self.slopes_of(operand).into_keys().any(|by| by.random);
        jumps
            && term.mentions(self.time)
            && self.switch(term).is_none()
            && term.node().operands().into_iter().any(moves)
    }

    fn partials(&mut self, term: Term<'t>) -> Vec<(Term<'t>, Vec<Term<'t>>)> {
        let Node::Part(call, _) = *term.node() else {
            return term.partials();
        };
        let Node::Apply(routine, operands) = call.node() else {
            unreachable!("only a call has parts");
        };
        let moves =
            |&operand: &Term<'t>| !term.range().whole && !self.slopes_of(operand).is_empty();
        let wanted: Vec<bool> = operands.iter().map(moves).collect();
        self.differentiable &= routine.is_differentiable() || !wanted.contains(&true);
        let scalars: Vec<_> = operands.iter().copied().map(Tensor::from).collect();
        let slopes = term
            .terms()
            .apply(&gradient(routine.clone(), wanted.clone()), &scalars);
        let moving = (0..operands.len()).filter(|&k| wanted[k]);
        moving
            .map(|k| (operands[k], vec![slopes.part(k as f64)]))
            .collect()
    }
}

/// A product in which 0 prevails, as in the derivative 0ᵇ ln 0 of a power by its exponent.
fn times<'t>(share: Term<'t>, factor: Term<'t>) -> Term<'t> {
    match factor.range().is_finite() {
        true => share * factor,
        false => share.weigh(factor),
    }
}

fn binary(op: BinaryOp, a: usize, b: usize) -> Step {
    match op {
        Add => Step::Add(a, b),
        Sub => Step::Sub(a, b),
        Mul => Step::Mul(a, b),
        Div => Step::Div(a, b),
        _ => Step::Binary(op, a, b),
    }
}

/// The slopes of a routine with scalar operands and one result. If it has no pullback they are differences, which
/// serve only Newton's method in stiff steps.
fn gradient(routine: Routine, wanted: Vec<bool>) -> Routine {
    Routine::new(
        routine.name.clone(),
        Interval::ANY,
        Provenance::Cheap,
        move |arguments, slopes| {
            let value =
                |x: Arguments<'_>| routine.with_results(x, |results| results.first().copied());
            let Some(here) = value(arguments) else {
                return;
            };
            with_scratch(wanted.len(), |own| {
                if routine.is_differentiable() {
                    routine.pull(Pull {
                        arguments,
                        results: &[here],
                        seeds: &[1.0],
                        wanted: &wanted,
                        slopes: own,
                    });
                } else {
                    let moving = (0..wanted.len()).filter(|&k| wanted[k]);
                    partials(
                        arguments,
                        moving,
                        (here, 1.0),
                        |x| value(x).unwrap_or(f64::NAN),
                        own,
                    );
                }
                slopes.extend_from_slice(own);
            });
        },
    )
}
