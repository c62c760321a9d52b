//! Replacing parts of a term.

use foldhash::{HashMap, HashSet};

use super::{Index, Node, Term};
use crate::numeric::{BinaryOp, UnaryOp};

/// Most terms have fewer subterms than this, so their table never grows.
const FIRST_ROOM: usize = 28;

/// Rebuilds terms from the bottom up, each distinct one once.
pub struct Rewriter<'t, F> {
    /// Returns what a term becomes, without looking inside it, or `None` to rebuild it from its operands.
    rule: F,
    done: HashMap<Term<'t>, Term<'t>>,
    indices: HashMap<Index<'t>, Index<'t>>,
}

impl<'t, F: Fn(Term<'t>) -> Option<Term<'t>>> Rewriter<'t, F> {
    pub fn new(rule: F) -> Self {
        Self {
            rule,
            done: HashMap::default(),
            indices: HashMap::default(),
        }
    }

    pub fn term(&mut self, term: Term<'t>) -> Term<'t> {
        self.term_then(term, &|rebuilt| rebuilt)
    }

    /// The same, passing each rebuilt term through `finish`.
    pub fn term_then(&mut self, term: Term<'t>, finish: &dyn Fn(Term<'t>) -> Term<'t>) -> Term<'t> {
        if let Some(result) = self.done.get(&term).copied().or_else(|| (self.rule)(term)) {
            return result;
        }
        let mut below = |operand| self.term_then(operand, finish);
        let rebuilt = match *term.node() {
            Node::Constant(_) => term,
            Node::Index(index) => self.index_then(index, finish).term(),
            Node::Load(array, ref indices) => term
                .terms()
                .load(array, indices.iter().copied().map(below).collect()),
            Node::Apply(ref routine, ref operands) => term.terms().make(Node::Apply(
                routine.clone(),
                operands.iter().copied().map(below).collect(),
            )),
            Node::Part(call, offset) => below(call).part(below(offset)),
            Node::Pack(index, body) => {
                let body = below(body);
                term.terms()
                    .make(Node::Pack(self.index_then(index, finish), body))
            }
            Node::Unary(op, x) => below(x).unary(op),
            Node::Binary(op, a, b) => below(a).binary(op, below(b)),
            Node::Select(condition, a, b) => match below(condition) {
                condition if condition.is(0.0) => below(b),
                condition if condition.is(1.0) => below(a),
                condition => condition.select(below(a), below(b)),
            },
            Node::Fold(op, index, body) => below(body).fold(op, self.index_then(index, finish)),
        };
        let result = finish(rebuilt);
        if self.done.is_empty() {
            self.done.reserve(FIRST_ROOM);
        }
        self.done.insert(term, result);
        result
    }

    /// The index itself, or a new one if its bounds change.
    pub fn index_then(
        &mut self,
        index: Index<'t>,
        finish: &dyn Fn(Term<'t>) -> Term<'t>,
    ) -> Index<'t> {
        let Some(bounds) = index.bounds else {
            return index;
        };
        let [start, end] = bounds.map(|bound| self.term_then(bound, finish));
        if [start, end] == bounds {
            return index;
        }
        let fresh = || start.terms().index(index.name.clone(), start, end);
        *self.indices.entry(index).or_insert_with(fresh)
    }
}

/// A rewriter that gives values to free indices.
pub fn substitution<'t>(
    values: &[(Index<'t>, Term<'t>)],
) -> Rewriter<'t, impl Fn(Term<'t>) -> Option<Term<'t>>> {
    Rewriter::new(move |term: Term<'t>| {
        match values
            .iter()
            .find(|(index, _)| *term.node() == Node::Index(*index))
        {
            Some(&(_, value)) => Some(value),
            None => values
                .iter()
                .all(|&(index, _)| !term.mentions(index))
                .then_some(term),
        }
    })
}

impl<'t> Term<'t> {
    /// Gives values to indices that are free in it.
    pub fn substitute(self, values: &[(Index<'t>, Term<'t>)]) -> Self {
        substitution(values).term(self)
    }

    /// Replaces whole subterms.
    pub fn replace(self, pairs: &[(Term<'t>, Term<'t>)]) -> Self {
        let Some(oldest) = pairs.iter().map(|pair| pair.0).min() else {
            return self;
        };
        let pairs: HashMap<_, _> = pairs.iter().copied().collect();
        let rule = |term| {
            pairs
                .get(&term)
                .copied()
                .or((term < oldest).then_some(term))
        };
        Rewriter::new(rule).term(self)
    }

    /// The conditions that must all hold for this one to.
    pub fn conjuncts(self) -> Vec<Self> {
        let joins = |term: Self| matches!(term.node(), Node::Binary(BinaryOp::And, ..));
        let operands = self
            .subterms(joins)
            .into_iter()
            .flat_map(|term| term.node().operands());
        operands
            .chain([self])
            .filter(|&term| !joins(term))
            .collect()
    }

    /// Its subterms that contain one of `loads`.
    pub fn dependents(self, loads: &[Self]) -> HashSet<Self> {
        let mut found: HashSet<_> = loads.iter().copied().collect();
        for term in self.subterms(|term| term.random) {
            if term
                .node()
                .operands()
                .iter()
                .any(|operand| found.contains(operand))
            {
                found.insert(term);
            }
        }
        found
    }

    /// Itself, less the addends that are not among the `varying` subterms.
    pub fn addends_in(self, varying: &HashSet<Self>) -> Self {
        use BinaryOp::*;
        let (zero, mut kept) = (self.terms().constant(0.0), HashMap::default());
        for term in self.subterms(|term| varying.contains(&term)) {
            let part = |operand: Self| kept.get(&operand).copied().unwrap_or(zero);
            let fixed = |operand: Self| !varying.contains(&operand);
            let reduced = match *term.node() {
                Node::Unary(UnaryOp::Neg, x) => -part(x),
                Node::Binary(op @ (Add | Sub), a, b) => part(a).binary(op, part(b)),
                Node::Binary(op @ (Mul | Weigh), a, b) if fixed(a) => a.binary(op, part(b)),
                Node::Binary(Mul, a, b) if fixed(b) => part(a) * b,
                Node::Select(condition, a, b) if fixed(condition) => {
                    condition.select(part(a), part(b))
                }
                Node::Fold(Add, index, body) if fixed(index.start()) && fixed(index.end()) => {
                    part(body).fold(Add, index)
                }
                _ => term,
            };
            kept.insert(term, reduced);
        }
        kept.get(&self).copied().unwrap_or(zero)
    }

    /// The same term with a new index in place of each discrete variable that it loads, so that
    /// evaluating it over its indices covers every state. `None` if that takes more than `limit`
    /// combinations, or if it loads anything continuous.
    pub fn over_all_states(self, limit: f64) -> Option<Self> {
        let (terms, mut pairs, mut combinations) = (self.terms(), Vec::new(), 1.0);
        let random = self.subterms(|term| term.random);
        for &load in random.iter().filter(|term| term.variable().is_some()) {
            let range = load.range();
            combinations *= range.count();
            // Inside a sum, one load stands for many elements, which need not be equal.
            let summed = load.free.iter().any(|&index| !self.mentions(index));
            if summed || !range.whole || !range.is_finite() || combinations > limit {
                return None;
            }
            let (start, end) = (
                terms.constant(range.lo.at),
                terms.constant(range.hi.at + 1.0),
            );
            pairs.push((load, terms.index("state", start, end).term()));
        }
        Some(self.replace(&pairs))
    }
}
