//! Scalar expressions as symbols: what the binder builds, the planner reasons about and tapes
//! are compiled from.
//!
//! A term stands for all the rows of a plate at once, through the indices that are free in it.
//! Terms are interned, so equal terms are one object, and each is simplified as it is made.

mod apply;
mod column;
mod compile;
mod derivative;
mod display;
pub mod extract;
mod field;
mod partials;
mod reverse;
mod rewrite;
mod rows;
mod scanner;
mod separate;
mod simplify;
mod tensor;
mod triggers;
mod unroll;

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::BinaryHeap;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use foldhash::HashMap;
use smallvec::{SmallVec, smallvec};
use typed_arena::Arena;

pub use column::Column;
pub use display::Precedence;
pub use rewrite::Rewriter;
pub use rows::{MAX_ROWS, Rows};
pub use scanner::Scanner;
pub use separate::{Product, Separator};
pub use tensor::Tensor;
pub use unroll::Unroller;

use crate::numeric::{BinaryOp, Interval, Provenance, Routine, UnaryOp};
use crate::tape::Slots;

/// The owner of the terms of one model.
#[derive(Default)]
pub struct Terms<'t> {
    entries: Arena<TermEntry<'t>>,
    indices: Arena<IndexEntry<'t>>,
    arrays: Arena<ArrayEntry<'t>>,
    /// What each node that was asked for simplified to.
    interned: RefCell<HashMap<Node<'t>, Term<'t>>>,
    /// The results of calls on data alone.
    tables: RefCell<HashMap<Term<'t>, Array<'t>>>,
    made: Cell<usize>,
}

/// Makes a cheap handle to an entry, which compares by identity and orders by age.
macro_rules! handle {
    ($(#[$doc:meta])* $name:ident($entry:ty)) => {
        $(#[$doc])*
        #[derive(Clone, Copy)]
        pub struct $name<'t>(&'t $entry);

        impl<'t> std::ops::Deref for $name<'t> {
            type Target = $entry;

            fn deref(&self) -> &$entry {
                self.0
            }
        }

        impl PartialEq for $name<'_> {
            fn eq(&self, other: &Self) -> bool {
                self.0.id == other.0.id
            }
        }

        impl Eq for $name<'_> {}

        impl PartialOrd for $name<'_> {
            fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
                Some(self.cmp(other))
            }
        }

        impl Ord for $name<'_> {
            fn cmp(&self, other: &Self) -> std::cmp::Ordering {
                self.0.id.cmp(&other.0.id)
            }
        }

        impl Hash for $name<'_> {
            fn hash<H: Hasher>(&self, state: &mut H) {
                self.0.id.hash(state);
            }
        }
    };
}

handle! {
    /// A scalar expression. It is younger than its operands.
    Term(TermEntry<'t>)
}
handle! {
    /// The index of a plate, sum or axis, or a bare symbol. It is younger than its bounds.
    Index(IndexEntry<'t>)
}
handle! {
    /// An array that terms can load from.
    Array(ArrayEntry<'t>)
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Node<'t> {
    /// The bits of a number.
    Constant(u64),
    Index(Index<'t>),
    /// An element, with one index per axis.
    Load(Array<'t>, Vec<Term<'t>>),
    Unary(UnaryOp, Term<'t>),
    Binary(BinaryOp, Term<'t>, Term<'t>),
    /// `if a { b } else { c }`.
    Select(Term<'t>, Term<'t>, Term<'t>),
    /// The sum, product, minimum or maximum of a term over the values of an index.
    Fold(BinaryOp, Index<'t>, Term<'t>),
    /// Not a number, but the array of a term's values over an axis: an operand of a call.
    Pack(Index<'t>, Term<'t>),
    /// Not a number, but the results of a call.
    Apply(Routine, Vec<Term<'t>>),
    /// The result of a call at an offset.
    Part(Term<'t>, Term<'t>),
}

pub struct TermEntry<'t> {
    id: usize,
    terms: &'t Terms<'t>,
    node: Node<'t>,
    range: Cell<Interval>,
    /// Whether it depends on the state, rather than on data and indices alone.
    pub random: bool,
    /// Whether it calls a function of the user's.
    pub calls: bool,
    /// The indices that it depends on, with those in their bounds, oldest first.
    pub free: Vec<Index<'t>>,
    /// The length of the longest path to a leaf.
    pub depth: usize,
}

pub struct IndexEntry<'t> {
    id: usize,
    terms: &'t Terms<'t>,
    pub name: Arc<str>,
    /// The first value and one past the last; a bare symbol has none.
    bounds: Option<[Term<'t>; 2]>,
    range: Interval,
}

pub struct ArrayEntry<'t> {
    id: usize,
    pub name: Arc<str>,
    /// The room along each axis. Ragged rows are padded to it.
    pub lengths: Vec<usize>,
    /// For each ragged axis, a table of its lengths by the indices before it.
    pub extents: OnceCell<Vec<Option<Array<'t>>>>,
    pub range: Interval,
    pub contents: Contents,
}

/// What ties together the elements of one draw.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Structure {
    /// Nothing that stops one element from changing alone. A scalar is free too.
    Free,
    /// Free, with a density that is a sum over few neighbours.
    Field,
    /// Positive, with sum 1.
    Simplex,
    /// Whole numbers with a given sum.
    Composition,
    /// A symmetric positive definite matrix.
    Covariance,
    /// The same, with ones on the diagonal.
    Correlation,
    /// The lower Cholesky factor of a correlation matrix.
    CorrelationFactor,
}

pub enum Contents {
    Constant(Arc<[f64]>),
    Variable {
        /// The place of its declaration.
        position: usize,
        /// What each of its rows is known to be.
        structure: Structure,
        /// Set once the state is laid out.
        slots: Cell<Option<Slots>>,
    },
}

impl<'t> Terms<'t> {
    /// Makes room for about as many terms as so many statements come to.
    pub fn reserve(&self, statements: usize) {
        self.interned
            .borrow_mut()
            .reserve(statements.saturating_mul(64).min(1 << 16));
    }

    fn next_id(&self) -> usize {
        self.made.replace(self.made.get() + 1)
    }

    pub fn constant(&'t self, value: f64) -> Term<'t> {
        // Adding 0 turns −0 into 0.
        self.make(Node::Constant((value + 0.0).to_bits()))
    }

    /// A new index that runs over `start..end`.
    pub fn index(&'t self, name: impl Into<Arc<str>>, start: Term<'t>, end: Term<'t>) -> Index<'t> {
        let lo = start.range().lo.at;
        let range = Interval::integers(lo, (end.range().hi.at - 1.0).max(lo));
        self.new_index(name.into(), Some([start, end]), range)
    }

    /// A new symbol, of which only the range is known.
    pub fn symbol(&'t self, name: impl Into<Arc<str>>, range: Interval) -> Index<'t> {
        self.new_index(name.into(), None, range)
    }

    fn new_index(
        &'t self,
        name: Arc<str>,
        bounds: Option<[Term<'t>; 2]>,
        range: Interval,
    ) -> Index<'t> {
        let id = self.next_id();
        Index(self.indices.alloc(IndexEntry {
            id,
            terms: self,
            name,
            bounds,
            range,
        }))
    }

    /// A new array of constants.
    pub fn table(
        &'t self,
        name: impl Into<Arc<str>>,
        lengths: &[usize],
        values: Arc<[f64]>,
    ) -> Array<'t> {
        self.array(
            name.into(),
            lengths,
            Interval::of(&values),
            Contents::Constant(values),
        )
    }

    pub fn array(
        &'t self,
        name: Arc<str>,
        lengths: &[usize],
        range: Interval,
        contents: Contents,
    ) -> Array<'t> {
        let (id, lengths) = (self.next_id(), lengths.to_vec());
        Array(self.arrays.alloc(ArrayEntry {
            id,
            name,
            lengths,
            extents: OnceCell::new(),
            range,
            contents,
        }))
    }

    pub fn load(&'t self, array: Array<'t>, indices: Vec<Term<'t>>) -> Term<'t> {
        self.make(Node::Load(array, indices))
    }

    /// The simplest term that equals `node`.
    fn make(&'t self, node: Node<'t>) -> Term<'t> {
        if let Some(&term) = self.interned.borrow().get(&node) {
            return term;
        }
        let term = self
            .simplify(&node)
            .unwrap_or_else(|| self.allocate(node.clone()));
        self.interned.borrow_mut().insert(node, term);
        term
    }

    fn allocate(&'t self, node: Node<'t>) -> Term<'t> {
        let operands = node.operands();
        let mut free: Vec<_> = operands
            .iter()
            .flat_map(|operand| &operand.0.free)
            .copied()
            .collect();
        let mut random = operands.iter().any(|operand| operand.random);
        let mut calls = operands.iter().any(|operand| operand.calls);
        match &node {
            Node::Apply(routine, _) => calls |= routine.provenance == Provenance::Foreign,
            Node::Index(index) => free.push(*index),
            Node::Fold(_, index, _) | Node::Pack(index, _) => free.retain(|other| other != index),
            Node::Load(array, _) => random |= array.variable().is_some(),
            _ => {}
        }
        free.sort();
        free.dedup();
        let depth = operands
            .iter()
            .map(|operand| operand.depth + 1)
            .max()
            .unwrap_or(0);
        let (id, range) = (self.next_id(), Cell::new(node.range()));
        Term(self.entries.alloc(TermEntry {
            id,
            terms: self,
            node,
            range,
            random,
            calls,
            free,
            depth,
        }))
    }
}

impl<'t> Node<'t> {
    /// The terms directly below, the bounds of an index included.
    pub fn operands(&self) -> SmallVec<[Term<'t>; 3]> {
        match *self {
            Self::Constant(_) => smallvec![],
            Self::Index(index) => index.bounds.into_iter().flatten().collect(),
            Self::Load(_, ref operands) | Self::Apply(_, ref operands) => operands[..].into(),
            Self::Unary(_, x) => smallvec![x],
            Self::Binary(_, a, b) | Self::Part(a, b) => smallvec![a, b],
            Self::Select(condition, a, b) => smallvec![condition, a, b],
            Self::Fold(_, index, body) | Self::Pack(index, body) => {
                smallvec![index.start(), index.end(), body]
            }
        }
    }

    fn range(&self) -> Interval {
        match *self {
            Self::Constant(bits) => Interval::of(&[f64::from_bits(bits)]),
            Self::Index(index) => index.range,
            Self::Load(array, _) => array.range,
            Self::Apply(ref routine, _) => routine.range,
            Self::Pack(_, inner) | Self::Part(inner, _) => inner.range(),
            Self::Unary(op, x) => x.range().unary(op),
            Self::Binary(BinaryOp::Mul, a, b) if a == b => {
                let magnitude = a.range().unary(UnaryOp::Abs);
                magnitude.binary(BinaryOp::Mul, magnitude)
            }
            Self::Binary(op, a, b) => a.range().binary(op, b.range()),
            Self::Select(_, a, b) => a.range().hull(b.range()),
            Self::Fold(op, index, body) => {
                let count = index
                    .end()
                    .range()
                    .binary(BinaryOp::Sub, index.start().range());
                let count = Interval::integers(count.lo.at.max(0.0), count.hi.at.max(0.0));
                match op {
                    BinaryOp::Add => count.binary(BinaryOp::Mul, body.range()),
                    BinaryOp::Mul => product_range(body.range(), count),
                    _ if count.is_positive() => body.range(),
                    _ => body.range().hull(Interval::of(&[op.identity()])),
                }
            }
        }
    }
}

/// The values of a product of `count` factors.
fn product_range(factor: Interval, count: Interval) -> Interval {
    let whole = factor.whole;
    match (factor.is_finite(), factor.is_non_negative()) {
        (false, _) => Interval {
            whole,
            ..Interval::ANY
        },
        (true, false) => Interval {
            whole,
            ..Interval::REAL
        },
        (true, true) => Interval {
            whole,
            ..factor.binary(BinaryOp::Pow, count)
        },
    }
}

impl<'t> Term<'t> {
    pub fn terms(self) -> &'t Terms<'t> {
        self.0.terms
    }

    pub fn node(self) -> &'t Node<'t> {
        &self.0.node
    }

    /// A set that holds its every value.
    pub fn range(self) -> Interval {
        self.0.range.get()
    }

    /// Its value, if it is a constant.
    pub fn value(self) -> Option<f64> {
        match *self.node() {
            Node::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub fn is(self, value: f64) -> bool {
        self.value() == Some(value)
    }

    pub fn mentions(self, index: Index<'t>) -> bool {
        self.free.contains(&index)
    }

    /// The distinct terms in it that pass `enter` and are reached through such terms, oldest first.
    pub fn subterms(self, enter: impl Fn(Self) -> bool) -> Vec<Self> {
        self.entered(&enter)
    }

    /// Not generic, so that it is compiled once.
    fn entered(self, enter: &dyn Fn(Self) -> bool) -> Vec<Self> {
        if !enter(self) {
            return Vec::new();
        }
        // The youngest comes first, so all the ways to a term are met in a row.
        let (mut found, mut open) = (Vec::with_capacity(16), BinaryHeap::with_capacity(16));
        open.push(self);
        while let Some(term) = open.pop() {
            if found.last() != Some(&term) {
                found.push(term);
                let operands = term.node().operands().into_iter();
                operands
                    .filter(|&own| enter(own))
                    .for_each(|own| open.push(own));
            }
        }
        found.reverse();
        found
    }

    /// The position of the variable that it loads, if it is such a load.
    pub fn variable(self) -> Option<usize> {
        match self.node() {
            Node::Load(array, _) => array.variable(),
            _ => None,
        }
    }

    /// If it is read straight from the state, the first slot of what it reads, with that array and its indices.
    /// A logarithm that the state keeps is exact where the value has underflowed, and free.
    pub fn place(self) -> Option<(usize, Array<'t>, &'t [Self])> {
        let (load, part): (_, fn(Slots) -> Option<usize>) = match *self.node() {
            Node::Unary(UnaryOp::Ln, x) => (x, |slots| slots.ln),
            Node::Unary(UnaryOp::Ln1m, x) => (x, |slots| slots.ln_1m),
            _ => (self, |slots| Some(slots.value)),
        };
        match load.node() {
            Node::Load(array, indices) => Some((array.slots().and_then(part)?, *array, indices)),
            _ => None,
        }
    }

    /// The positions of the variables that it loads from the state, some perhaps more than once.
    pub fn variables(self) -> impl Iterator<Item = usize> {
        let subterms = self.subterms(|term| term.random).into_iter();
        subterms.filter_map(Term::variable)
    }
}

impl<'t> Index<'t> {
    pub fn term(self) -> Term<'t> {
        self.0.terms.make(Node::Index(self))
    }

    /// How many values it has, if its bounds are constants.
    pub fn count(self) -> Option<usize> {
        let [start, end] = self.bounds?;
        Some((end.value()? - start.value()?) as usize)
    }

    /// Whether it runs over a range, rather than being a bare symbol.
    pub fn is_bounded(self) -> bool {
        self.bounds.is_some()
    }

    pub fn start(self) -> Term<'t> {
        self.bounds
            .expect("only an index with bounds is looped over")[0]
    }

    pub fn end(self) -> Term<'t> {
        self.bounds
            .expect("only an index with bounds is looped over")[1]
    }
}

impl<'t> Array<'t> {
    pub fn len(self) -> usize {
        self.lengths.iter().product()
    }

    pub fn variable(self) -> Option<usize> {
        match self.contents {
            Contents::Constant(_) => None,
            Contents::Variable { position, .. } => Some(position),
        }
    }

    pub fn structure(self) -> Structure {
        match self.contents {
            Contents::Constant(_) => Structure::Free,
            Contents::Variable { structure, .. } => structure,
        }
    }

    /// The length of the axis that follows these indices.
    pub fn length(self, terms: &'t Terms<'t>, indices: &[Term<'t>]) -> Term<'t> {
        match self
            .0
            .extents
            .get()
            .and_then(|extents| extents[indices.len()])
        {
            Some(table) => terms.load(table, indices.to_vec()),
            None => terms.constant(self.lengths[indices.len()] as f64),
        }
    }

    /// Its place in the state, if it has one.
    pub fn slots(self) -> Option<Slots> {
        match &self.contents {
            Contents::Constant(_) => None,
            Contents::Variable { slots, .. } => slots.get(),
        }
    }

    pub fn place(self, at: Slots) {
        if let Contents::Variable { slots, .. } = &self.contents {
            slots.set(Some(at));
        }
    }

    /// The row-major offset of an element, or of the start of a row if there are fewer indices than axes.
    pub fn offset(self, terms: &'t Terms<'t>, indices: &[Term<'t>]) -> Term<'t> {
        let strides = (1..).map(|axis| self.lengths[axis..].iter().product::<usize>() as f64);
        let parts = indices
            .iter()
            .zip(strides)
            .map(|(&index, stride)| index * stride);
        parts.fold(terms.constant(0.0), |offset, part| offset + part)
    }
}
