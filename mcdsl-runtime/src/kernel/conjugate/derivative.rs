//! Derivatives of polynomials in the elements of an array.
//!
//! A log density is quadratic in a vector exactly when its second derivatives do not involve the vector,
//! and linear in a matrix when its first do not. Those derivatives are then its coefficients.

use std::cell::Cell;

use foldhash::HashSet;

use super::statistics::{Coefficient, product};
use crate::numeric::BinaryOp::{Add, Div, Equal, Mul, Sub, Weigh};
use crate::numeric::{Interval, UnaryOp};
use crate::term::{Array, Contents, Index, Node, Structure, Term, Terms};

/// The most subterms of one density that are visited.
const BUDGET: usize = 10_000;

/// An array that stands for a site, or for a statistic of it.
#[derive(Clone, Copy)]
pub struct Unknown<'t>(pub Array<'t>);

/// `value` where all the conditions hold, and else 0.
struct Addend<'t> {
    conditions: Vec<Term<'t>>,
    value: Term<'t>,
}

impl<'t> Addend<'t> {
    fn term(&self) -> Term<'t> {
        self.conditions
            .iter()
            .rfold(self.value, |value, condition| condition.select(value, 0.0))
    }

    /// Its sum over an index. A condition that fixes the index leaves just one term.
    fn summed(mut self, index: Index<'t>) -> Self {
        let fixes = |condition: &Term<'t>| match *condition.node() {
            Node::Binary(Equal, a, b) if a == index.term() && !b.mentions(index) => Some(b),
            _ => None,
        };
        let Some(at) = self.conditions.iter().find_map(fixes) else {
            let (inner, outer) = self
                .conditions
                .into_iter()
                .partition(|condition| condition.mentions(index));
            return Self {
                value: Self {
                    conditions: inner,
                    ..self
                }
                .term()
                .fold(Add, index),
                conditions: outer,
            };
        };
        self.conditions
            .extend([index.start().at_most(at), at.less(index.end())]);
        let conditions = self
            .conditions
            .iter()
            .map(|condition| condition.substitute(&[(index, at)]));
        Self {
            conditions: conditions.collect(),
            value: self.value.substitute(&[(index, at)]),
        }
    }
}

impl<'t> Unknown<'t> {
    pub fn new(terms: &'t Terms<'t>, name: &str, lengths: &[usize], range: Interval) -> Self {
        let contents = Contents::Variable {
            position: usize::MAX,
            structure: Structure::Free,
            slots: Cell::new(None),
        };
        Self(terms.array(name.into(), lengths, range, contents))
    }

    fn loads(self, term: Term<'t>) -> Vec<Term<'t>> {
        let own = |term: &Term<'t>| matches!(term.node(), Node::Load(array, _) if *array == self.0);
        term.subterms(|term| term.random)
            .into_iter()
            .filter(own)
            .collect()
    }

    pub fn occurs_in(self, term: Term<'t>) -> bool {
        !self.loads(term).is_empty()
    }

    /// A term where every element is 0.
    pub fn at_zero(self, term: Term<'t>) -> Term<'t> {
        let zero = term.terms().constant(0.0);
        term.replace(
            &self
                .loads(term)
                .into_iter()
                .map(|load| (load, zero))
                .collect::<Vec<_>>(),
        )
    }

    /// The derivative by the element `at`, or the subterm that is no polynomial.
    pub fn derivative(self, term: Term<'t>, at: &[Term<'t>]) -> Result<Term<'t>, Term<'t>> {
        let mut walk = Walk {
            unknown: self,
            at,
            varying: term.dependents(&self.loads(term)),
            visits: 0,
        };
        let mut sum = Coefficient::default();
        walk.addends(term)?
            .iter()
            .for_each(|addend| sum.add(Coefficient::of(addend.term())));
        Ok(sum.term().unwrap_or(term.terms().constant(0.0)))
    }
}

struct Walk<'a, 't> {
    unknown: Unknown<'t>,
    at: &'a [Term<'t>],
    varying: HashSet<Term<'t>>,
    visits: usize,
}

impl<'t> Walk<'_, 't> {
    fn mapped(
        &mut self,
        term: Term<'t>,
        f: impl Fn(Term<'t>) -> Term<'t>,
    ) -> Result<Vec<Addend<'t>>, Term<'t>> {
        Ok(self
            .addends(term)?
            .into_iter()
            .map(|addend| Addend {
                value: f(addend.value),
                ..addend
            })
            .collect())
    }

    fn under(&mut self, condition: Term<'t>, term: Term<'t>) -> Result<Vec<Addend<'t>>, Term<'t>> {
        let mut addends = self.addends(term)?;
        addends
            .iter_mut()
            .for_each(|addend| addend.conditions.insert(0, condition));
        Ok(addends)
    }

    fn addends(&mut self, term: Term<'t>) -> Result<Vec<Addend<'t>>, Term<'t>> {
        let fixed = |term: Term<'t>| !self.varying.contains(&term);
        let both = |a: Vec<Addend<'t>>, b: Vec<Addend<'t>>| a.into_iter().chain(b).collect();
        self.visits += 1;
        Ok(match *term.node() {
            _ if fixed(term) => Vec::new(),
            _ if self.visits > BUDGET => return Err(term),
            Node::Load(array, ref indices)
                if array == self.unknown.0 && indices.iter().all(|&index| fixed(index)) =>
            {
                let conditions = indices
                    .iter()
                    .zip(self.at)
                    .map(|(index, &at)| index.equals(at))
                    .collect();
                vec![Addend {
                    conditions,
                    value: term.terms().constant(1.0),
                }]
            }
            Node::Unary(UnaryOp::Neg, x) => self.mapped(x, |x| -x)?,
            Node::Binary(Add, a, b) => both(self.addends(a)?, self.addends(b)?),
            Node::Binary(Sub, a, b) => both(self.addends(a)?, self.mapped(b, |x| -x)?),
            Node::Binary(Weigh, a, b) if fixed(a) => self.mapped(b, |x| a.weigh(x))?,
            Node::Binary(Mul | Weigh, a, b) => both(
                self.mapped(a, |x| times(x, b))?,
                self.mapped(b, |x| times(a, x))?,
            ),
            Node::Binary(Div, a, b) if fixed(b) => self.mapped(a, |x| x / b)?,
            Node::Select(condition, a, b) if fixed(condition) => {
                both(self.under(condition, a)?, self.under(!condition, b)?)
            }
            Node::Select(condition, ..) => return Err(condition),
            Node::Fold(Add, index, body) if fixed(index.start()) && fixed(index.end()) => self
                .addends(body)?
                .into_iter()
                .map(|addend| addend.summed(index))
                .collect(),
            _ => return Err(term),
        })
    }
}

/// a · b, with signs and small multiples in front.
fn times<'t>(a: Term<'t>, b: Term<'t>) -> Term<'t> {
    match (Coefficient::of(a).collapse(), Coefficient::of(b).collapse()) {
        (Some((left, a)), Some((right, b))) => (left * right) * product(Mul, a, b),
        _ => a.terms().constant(0.0),
    }
}
