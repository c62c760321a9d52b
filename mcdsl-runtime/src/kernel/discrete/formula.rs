//! Turns the terms of a statement into formulas: tapes whose inputs are the values of a few sites.
//!
//! A term over too many states is taken apart in two ways. The addends of a log density become
//! potentials of their own. And a subterm with far fewer values than states becomes a *part*: a new
//! site that equals it. A sum of n dice thus turns into a chain of partial sums, with O(n³) entries
//! in place of 6ⁿ; the same goes for maxima, counts and long conjunctions.

use std::cell::RefCell;
use std::sync::Arc;

use foldhash::HashMap;

use super::Obstacle;
use super::unroll::unroll;
use crate::graph::{Check, Reach, Read};
use crate::joint::{Factor, Joint, Role};
use crate::numeric::{BinaryOp, UnaryOp};
use crate::tape::{Lanes, Slots, Tape};
use crate::term::{Array, Contents, Index, Node, Rewriter, Rows, Structure, Term};

/// A term with at most this many states is tabulated whole.
const SMALL: f64 = 1024.0;

/// The number of values that is assumed for a stored variable until they are known.
const UNKNOWN_SIZE: f64 = 64.0;

/// The most addends that the sums in one log density may have.
const MAX_ADDENDS: usize = 1 << 22;

pub struct Formula {
    pub inputs: Vec<Input>,
    /// If it is `varying`, it runs over rows and finds its inputs after the end of the state.
    /// Otherwise it runs over particles, whose whole state is the inputs.
    pub tape: Arc<Tape>,
    /// If it was asked for and is not 0: the tape of its gradient, with a weight for each row.
    pub gradient: Option<Arc<Tape>>,
    /// Whether it reads latents that are not sites.
    pub varying: bool,
    /// Whether it depends on the row other than through its inputs.
    pub by_row: bool,
}

/// An input, with what it reads on each row: one offset, or none where it lies in a dead branch.
pub enum Input {
    Variable(usize, Reach),
    Part(usize, Reach),
}

pub struct Part {
    pub formula: usize,
    /// Whether it is one site for all rows and statements.
    pub shared: bool,
}

/// The log density of a factor, as formulas.
pub struct Density {
    /// Each formula. If it is the body of a sum, with the factor's row for each of its own.
    pub addends: Vec<(usize, Option<Vec<u32>>)>,
    /// Whether an index is out of range. The addends are 0 where it is.
    pub fault: Option<usize>,
}

pub struct Formulas<'a, 't> {
    joint: &'a Joint<'a, 't>,
    /// For each variable, whether its elements are sites or known values.
    pub members: &'a [bool],
    /// If gradients are wanted, the arrays that they are taken by.
    pub moves: Option<&'a dyn Fn(Array<'t>) -> bool>,
    pub all: Vec<Formula>,
    pub parts: Vec<Part>,
    /// The load that stands for each shared part.
    shared: HashMap<Term<'t>, Term<'t>>,
}

impl<'a, 't> Formulas<'a, 't> {
    pub fn new(joint: &'a Joint<'a, 't>, members: &'a [bool]) -> Self {
        Self {
            joint,
            members,
            moves: None,
            all: Vec::new(),
            parts: Vec::new(),
            shared: HashMap::default(),
        }
    }

    /// The log density of a factor. For a `conditional`, less what no site changes, unless gradients are wanted.
    pub fn density(
        &mut self,
        own: &Factor<'_, 't>,
        conditional: bool,
    ) -> Result<Density, Obstacle> {
        let (rows, zero) = (own.table(), self.joint.network.terms.constant(0.0));
        let whole = !conditional || self.moves.is_some();
        let counts = |term: &Term<'t>| whole || !self.inputs(*term).is_empty();
        let mut violations: Vec<_> = own.violations().filter(counts).collect();
        // No kernel is here to keep the sum of a vector of counts by construction.
        if let Some(law) = own.law()
            && own.role == Role::Latent
            && own.value.rank() > 0
            && !conditional
        {
            let checks = law.constraints(&own.value, false).into_iter();
            violations.extend(checks.map(|check| Check::from(check).on_row(rows)));
        }
        let faults = own.faults.iter().map(|check| check.on_row(rows));
        let fault = faults.filter(counts).fold(zero, |any, fault| any | fault);
        let formula = match !whole {
            true => own
                .formula
                .addends_in(&own.dependents(&self.inputs(own.formula))),
            false => own.formula,
        };

        let violated = violations.iter().fold(zero, |any, &other| any | other);
        let whole = violated.select(f64::NEG_INFINITY, formula);
        let inputs = self.inputs(whole);
        let in_loop = inputs.iter().any(|&load| !rows.unset(load).is_empty());
        let mut addends = Vec::new();
        if let Some(selector) = self.selector(&inputs, rows) {
            // f(x[n]) = Σₖ [n = k] f(x[k]), in which each term reads one element.
            let (lowest, terms) = (selector.range().lo.at, selector.terms());
            addends.extend((0..values(selector) as u32).map(|step| {
                let value = terms.constant(lowest + f64::from(step));
                let case = whole.replace(&[(selector, value)]);
                (selector.equals(value).select(case, 0.0), Vec::new())
            }));
        } else if in_loop || states(&inputs) > SMALL {
            // Where a check fails, an addend may be +∞ and the density is zero all the same.
            let guard = |term: Term<'t>| match violated.is(0.0) {
                true => term,
                false => term.less(f64::INFINITY).select(term, f64::NEG_INFINITY),
            };
            self.split(formula, &[], &guard, &mut addends);
            let forbid = |term: &Term<'t>| (term.select(f64::NEG_INFINITY, 0.0), Vec::new());
            addends.extend(violations.iter().map(forbid));
        } else {
            addends.push((whole, Vec::new()));
        }

        let mut density = Density {
            addends: Vec::new(),
            fault: (!fault.is(0.0))
                .then(|| self.add(fault, rows))
                .transpose()?,
        };
        for (addend, loops) in addends.into_iter().filter(|addend| !addend.0.is(0.0)) {
            let addend = fault.select(0.0, addend);
            density.addends.push(if loops.is_empty() {
                (self.add(addend, rows)?, None)
            } else {
                let too_long = || Obstacle::TooLarge("a sum has too many terms".into());
                let (rows, origins) = rows.nest(&loops, &[], MAX_ADDENDS).ok_or_else(too_long)?;
                (self.add(addend, &rows)?, Some(origins))
            });
        }
        Ok(density)
    }

    /// An input with few values that chooses which element another of them is.
    fn selector(&self, inputs: &[Term<'t>], rows: &Rows<'t>) -> Option<Term<'t>> {
        let indices = inputs.iter().flat_map(|load| load.node().operands());
        indices.flat_map(|index| self.inputs(index)).find(|&load| {
            let (range, mut own) = (load.range(), load.node().operands().into_iter());
            range.whole && range.count() <= SMALL && own.all(|index| rows.decide(index))
        })
    }

    /// Lists the addends of a term, each passed through `outer` and with the sums that it lies in.
    fn split(
        &self,
        term: Term<'t>,
        loops: &[Index<'t>],
        outer: &dyn Fn(Term<'t>) -> Term<'t>,
        addends: &mut Vec<(Term<'t>, Vec<Index<'t>>)>,
    ) {
        use BinaryOp::{Add, Mul, Sub, Weigh};
        let fixed = |term: Term<'t>| self.inputs(term).is_empty();
        let mut within = |inner: Term<'t>, wrap: &dyn Fn(Term<'t>) -> Term<'t>| {
            self.split(inner, loops, &|term| outer(wrap(term)), addends)
        };
        match *term.node() {
            _ if fixed(term) => addends.push((outer(term), loops.to_vec())),
            Node::Unary(UnaryOp::Neg, x) => within(x, &|x| -x),
            Node::Binary(op @ (Add | Sub), a, b) => {
                within(a, &|a| a);
                within(b, &|b| if op == Sub { -b } else { b });
            }
            Node::Binary(op @ (Mul | Weigh), a, b) if fixed(a) && a.range().is_finite() => {
                within(b, &|b| a.binary(op, b))
            }
            Node::Binary(Mul, a, b) if fixed(b) && b.range().is_finite() => within(a, &|a| a * b),
            Node::Fold(Add, index, body) if !index.term().random => {
                self.split(body, &[loops, &[index]].concat(), outer, addends)
            }
            _ => addends.push((outer(term), loops.to_vec())),
        }
    }

    /// Makes the formula of a term, after those of its parts, and returns its number.
    pub fn add(&mut self, term: Term<'t>, rows: &Rows<'t>) -> Result<usize, Obstacle> {
        let term = unroll(term, rows, self.members)?;
        let inputs = self.inputs(term);
        if states(&inputs) <= SMALL {
            return self.compile(term, rows);
        }
        // The rewriter goes from the leaves up, so a subterm is judged with its own parts cut out.
        let this = RefCell::new((&mut *self, HashMap::default(), Ok(())));
        let cut = |term: Term<'t>| {
            let (this, own, outcome) = &mut *this.borrow_mut();
            if outcome.is_err() || !this.is_worth_a_site(term, rows, inputs.len()) {
                return term;
            }
            let part = this.part(term, rows, own);
            part.map_err(|obstacle| *outcome = Err(obstacle))
                .unwrap_or(term)
        };
        let rule = |term: Term<'t>| (!term.random).then_some(term);
        let rest = Rewriter::new(rule).term_then(term, &cut);
        this.into_inner().2?;
        self.compile(rest, rows)
    }

    /// Whether a subterm of a term with `total` inputs has far fewer values than states.
    fn is_worth_a_site(&self, term: Term<'t>, rows: &Rows<'t>, total: usize) -> bool {
        let array = matches!(term.node(), Node::Pack(..) | Node::Apply(..));
        if array || values(term).is_infinite() || !rows.unset(term).is_empty() {
            return false;
        }
        let inputs = self.inputs(term);
        (2..total).contains(&inputs.len())
            && states(&inputs) > 2.0 * values(term)
            && inputs.len() == loads(term).len()
    }

    /// The load that stands for a part. Those that differ by row are remembered in `own`.
    fn part(
        &mut self,
        term: Term<'t>,
        rows: &Rows<'t>,
        own: &mut HashMap<Term<'t>, Term<'t>>,
    ) -> Result<Term<'t>, Obstacle> {
        if let Some(&known) = own.get(&term).or(self.shared.get(&term)) {
            return Ok(known);
        }
        let is_shared = |load: &Term<'t>| self.part_of(*load).is_none_or(|p| self.parts[p].shared);
        let shared = term.free.is_empty() && loads(term).iter().all(is_shared);
        let formula = match shared {
            true => self.compile(term, &Rows::unit())?,
            false => self.compile(term, rows)?,
        };
        let load = stand_in(term, self.members.len() + self.parts.len(), None);
        self.parts.push(Part { formula, shared });
        (if shared { &mut self.shared } else { own }).insert(term, load);
        Ok(load)
    }

    /// Parts are loaded like variables, at the positions that follow those of the model.
    fn part_of(&self, load: Term<'t>) -> Option<usize> {
        load.variable()?.checked_sub(self.members.len())
    }

    /// The loads of sites and parts in a term.
    fn inputs(&self, term: Term<'t>) -> Vec<Term<'t>> {
        let mut loads = loads(term);
        loads.retain(|load| load.variable().and_then(|own| self.members.get(own)) != Some(&false));
        loads
    }

    fn compile(&mut self, term: Term<'t>, rows: &Rows<'t>) -> Result<usize, Obstacle> {
        let inputs = self.inputs(term);
        let varying = inputs.len() < loads(term).len();
        let too_large = |_| Obstacle::TooLarge(format!("`{}` reads too much", term.outline()));
        let reads = Read::all(rows, &[term]).map_err(too_large)?;
        let mut reaches: HashMap<_, _> = reads.into_iter().map(|r| (r.load, r.reach)).collect();
        let (first, lanes) = match varying {
            true => (self.joint.initial.len(), Lanes::Rows),
            false => (0, Lanes::Particles),
        };
        let slots = inputs.iter().zip(first..);
        let pairs = slots.map(|(&load, slot)| (load, stand_in(load, usize::MAX, Some(slot))));
        let term = term.replace(&pairs.collect::<Vec<_>>());
        let input = |&load: &Term<'t>| {
            let reach = reaches.remove(&load).unwrap_or(Reach::Shared(Vec::new()));
            match self.part_of(load) {
                Some(part) => Input::Part(part, reach),
                None => Input::Variable(load.variable().expect("an input is a load"), reach),
            }
        };
        let moves = self
            .moves
            .filter(|moves| term.smooth_in(moves).contains(&term));
        let formula = Formula {
            gradient: moves.map(|moves| Arc::new(rows.compile_gradient(term, moves, true, None))),
            inputs: inputs.iter().map(input).collect(),
            tape: Arc::new(rows.compile(&[term], lanes, None)),
            varying,
            by_row: !term.free.is_empty(),
        };
        self.all.push(formula);
        Ok(self.all.len() - 1)
    }
}

fn loads(term: Term<'_>) -> Vec<Term<'_>> {
    let mut loads = term.subterms(|term| term.random);
    loads.retain(|term| term.variable().is_some());
    loads
}

/// About how many values a term takes on one row, or ∞ if nothing suggests that they are few.
fn values(term: Term<'_>) -> f64 {
    let (range, shallow) = (term.range(), term.depth < 16);
    match *term.node() {
        _ if !term.random => 1.0,
        _ if range.whole && range.is_finite() => range.count(),
        _ if term.variable().is_some() => UNKNOWN_SIZE,
        Node::Select(_, a, b) if shallow => values(a) + values(b),
        Node::Binary(BinaryOp::Add | BinaryOp::Sub, a, b) if shallow && range.whole => {
            values(a) + values(b)
        }
        _ => f64::INFINITY,
    }
}

/// About how many values these loads take together.
fn states(loads: &[Term<'_>]) -> f64 {
    loads.iter().map(|&load| values(load)).product()
}

/// A load of a new scalar variable with the range of `term`.
fn stand_in(term: Term<'_>, position: usize, slot: Option<usize>) -> Term<'_> {
    let slots = slot.map(|value| Slots {
        value,
        ln: None,
        ln_1m: None,
    });
    let contents = Contents::Variable {
        position,
        structure: Structure::Free,
        slots: slots.into(),
    };
    let array = term.terms().array("…".into(), &[], term.range(), contents);
    term.terms().load(array, Vec::new())
}
