//! Writes a log density as Σ coefficient · statistic(θ), where no coefficient involves θ.
//!
//! This is algebra on symbols, and exact: it succeeds only if the identity holds for every row,
//! every state and every θ. Which family the statistics make is for the caller to decide.

use std::collections::BTreeMap;

use foldhash::HashMap;

use crate::numeric::BinaryOp::{self, Add, Div, Mul, Pow, Sub, Weigh};
use crate::numeric::{Interval, UnaryOp};
use crate::term::{Index, Node, Term};

/// The most cases that one density is split into.
const MAX_SPLITS: usize = 256;

/// The highest power of θ that is followed, in halves.
const MAX_HALVES: i32 = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Statistic {
    /// θ to half this power, since a precision enters a normal's sd as θ^(−½).
    Halves(i32),
    /// ln θ.
    Ln,
    /// ln(1 − θ).
    Ln1m,
}

use Statistic::{Halves, Ln, Ln1m};

/// A sum of multiples of terms. Small multiples add exactly, so α − 1 + 1 is α however tiny α is.
#[derive(Clone, Default)]
pub struct Coefficient<'t>(Vec<(f64, Term<'t>)>);

impl<'t> Coefficient<'t> {
    pub fn of(term: Term<'t>) -> Self {
        let small = |term: Term<'t>| {
            term.value()
                .filter(|x| (4.0 * x).fract() == 0.0 && x.abs() <= 1024.0)
        };
        match (term.node(), small(term)) {
            (_, Some(0.0)) => Self::default(),
            (_, Some(multiple)) => Self(vec![(multiple, term.terms().constant(1.0))]),
            (&Node::Unary(UnaryOp::Neg, x), _) => Self::of(x).scaled(-1.0),
            (&Node::Binary(Mul, a, b), _) => {
                small(a).map_or(Self(vec![(1.0, term)]), |a| Self::of(b).scaled(a))
            }
            _ => Self(vec![(1.0, term)]),
        }
    }

    pub fn scaled(mut self, factor: f64) -> Self {
        self.0.iter_mut().for_each(|part| part.0 *= factor);
        self.0.retain(|part| part.0 != 0.0);
        self
    }

    pub fn add(&mut self, other: Self) {
        for (multiple, term) in other.0 {
            match self.0.iter_mut().find(|part| part.1 == term) {
                Some(part) => part.0 += multiple,
                None => self.0.push((multiple, term)),
            }
        }
        self.0.retain(|part| part.0 != 0.0);
    }

    /// As one multiple of one term, unless it is zero.
    pub fn collapse(&self) -> Option<(f64, Term<'t>)> {
        let leader = self.0.iter().position(|part| part.0 > 0.0).unwrap_or(0);
        let &(unit, first) = self.0.get(leader)?;
        let others = self.0[..leader].iter().chain(&self.0[leader + 1..]);
        let add = |sum: Term<'t>, &(multiple, term): &(f64, Term<'t>)| match multiple / unit {
            ratio if ratio < 0.0 => sum - -ratio * term,
            ratio => sum + ratio * term,
        };
        Some((unit, others.fold(first, add)))
    }

    fn map(&self, f: impl FnOnce(Term<'t>) -> Term<'t>) -> Self {
        self.collapse().map_or(Self::default(), |(multiple, term)| {
            Self::of(f(term)).scaled(multiple)
        })
    }

    pub fn term(&self) -> Option<Term<'t>> {
        self.collapse().map(|(multiple, term)| multiple * term)
    }

    pub fn times(&self, op: BinaryOp, other: &Self) -> Self {
        match other.collapse() {
            Some((multiple, right)) => self.map(|left| product(op, left, right)).scaled(multiple),
            None => Self::default(),
        }
    }

    pub fn select(condition: Term<'t>, a: &Self, b: &Self) -> Self {
        match (a.collapse(), b.collapse()) {
            (Some((unit, a)), Some((other, b))) => {
                Self::of(condition.select(a, other / unit * b)).scaled(unit)
            }
            (_, None) => a.map(|a| condition.select(a, 0.0)),
            (None, _) => b.map(|b| condition.select(0.0, b)),
        }
    }
}

/// a · b, with branches outermost, so that what two branches never share is seen to be zero.
pub fn product<'t>(op: BinaryOp, a: Term<'t>, b: Term<'t>) -> Term<'t> {
    let masks = |x: Term<'t>, y: Term<'t>| x.is(0.0) || y.is(0.0);
    match (a.node(), b.node()) {
        _ if masks(a, b) => a.terms().constant(0.0),
        (&Node::Select(c, x, y), &Node::Select(same, z, w)) if c == same => {
            c.select(product(op, x, z), product(op, y, w))
        }
        (&Node::Select(c, x, y), _) if masks(x, y) => {
            c.select(product(op, x, b), product(op, y, b))
        }
        (_, &Node::Select(c, x, y)) if masks(x, y) => {
            c.select(product(op, a, x), product(op, a, y))
        }
        // One order for the factors, so that the two cross terms of a square are one term.
        _ if op == Mul && (b.free.len(), b) < (a.free.len(), a) => b * a,
        _ => a.binary(op, b),
    }
}

#[derive(Clone, Default)]
pub struct Expansion<'t>(pub BTreeMap<Statistic, Coefficient<'t>>);

impl<'t> Expansion<'t> {
    pub fn add(&mut self, statistic: Statistic, coefficient: Coefficient<'t>) {
        let sum = self.0.entry(statistic).or_default();
        sum.add(coefficient);
        if sum.0.is_empty() {
            self.0.remove(&statistic);
        }
    }

    /// The one power of θ in it, with its coefficient, if it has no other statistic.
    fn monomial(&self) -> Option<(i32, Term<'t>)> {
        match self.0.first_key_value()? {
            (&Halves(halves), coefficient) if self.0.len() == 1 => {
                Some((halves, coefficient.term()?))
            }
            _ => None,
        }
    }

    fn times(&self, op: BinaryOp, other: &Self) -> Option<Self> {
        let pairs = self
            .0
            .iter()
            .flat_map(|left| other.0.iter().map(move |right| (left, right)));
        pairs
            .map(|((&left, a), (&right, b))| {
                let statistic = match (left, right) {
                    (Halves(p), Halves(q)) if (p + q).abs() <= MAX_HALVES => Halves(p + q),
                    (Halves(0), only) | (only, Halves(0)) => only,
                    _ => return None,
                };
                Some((statistic, a.times(op, b)))
            })
            .collect()
    }

    fn select(condition: Term<'t>, a: &Self, b: &Self) -> Self {
        let (none, mut statistics) = (Coefficient::default(), a.0.clone());
        statistics.extend(b.0.clone());
        let merge = |key| {
            (
                key,
                Coefficient::select(
                    condition,
                    a.0.get(&key).unwrap_or(&none),
                    b.0.get(&key).unwrap_or(&none),
                ),
            )
        };
        statistics.into_keys().map(merge).collect()
    }
}

impl<'t> FromIterator<(Statistic, Coefficient<'t>)> for Expansion<'t> {
    fn from_iter<I: IntoIterator<Item = (Statistic, Coefficient<'t>)>>(parts: I) -> Self {
        let mut sum = Self::default();
        parts
            .into_iter()
            .for_each(|(statistic, coefficient)| sum.add(statistic, coefficient));
        sum
    }
}

/// Expands `term` in `theta`, or returns the subterm that stands in the way.
pub fn expand<'t>(term: Term<'t>, theta: Index<'t>) -> Result<Expansion<'t>, Term<'t>> {
    Expander {
        theta,
        done: HashMap::default(),
        splits: 0,
    }
    .expand(term)
}

struct Expander<'t> {
    theta: Index<'t>,
    done: HashMap<Term<'t>, Result<Expansion<'t>, Term<'t>>>,
    splits: usize,
}

impl<'t> Expander<'t> {
    fn expand(&mut self, term: Term<'t>) -> Result<Expansion<'t>, Term<'t>> {
        if !term.mentions(self.theta) {
            return Ok(single(Halves(0), term));
        } else if let Some(known) = self.done.get(&term) {
            return known.clone();
        }
        let result = self
            .by_operator(term)
            .and_then(|direct| direct.map_or_else(|| self.by_cases(term), Ok));
        self.done.insert(term, result.clone());
        result
    }

    /// `None` if the operands expand but the operator does not carry that through.
    fn by_operator(&mut self, term: Term<'t>) -> Result<Option<Expansion<'t>>, Term<'t>> {
        let (theta, one) = (self.theta, term.terms().constant(1.0));
        let positive = theta.term().range().is_positive();
        let negated = |expansion: Expansion<'t>| {
            expansion
                .0
                .into_iter()
                .map(|(key, part)| (key, part.scaled(-1.0)))
        };
        // (c θᵖ)ᵏ = cᵏ θᵖᵏ, for θ > 0 or whole k.
        let raise = |base: Expansion<'t>, exponent: f64| {
            let (halves, coefficient) = base
                .monomial()
                .filter(|_| positive || exponent.fract() == 0.0)?;
            let halves = f64::from(halves) * exponent;
            let fits = halves.fract() == 0.0 && halves.abs() <= f64::from(MAX_HALVES);
            fits.then(|| single(Halves(halves as i32), coefficient.binary(Pow, exponent)))
        };
        Ok(match *term.node() {
            Node::Index(index) if index == theta => Some(single(Halves(2), one)),
            Node::Unary(UnaryOp::Neg, x) => Some(negated(self.expand(x)?).collect()),
            Node::Binary(Add, a, b) => Some(
                self.expand(a)?
                    .0
                    .into_iter()
                    .chain(self.expand(b)?.0)
                    .collect(),
            ),
            Node::Binary(Sub, a, b) => Some(
                self.expand(a)?
                    .0
                    .into_iter()
                    .chain(negated(self.expand(b)?))
                    .collect(),
            ),
            Node::Binary(op @ (Mul | Weigh), a, b) => self.expand(a)?.times(op, &self.expand(b)?),
            Node::Binary(Div, a, b) => {
                let numerator = self.expand(a)?;
                raise(self.expand(b)?, -1.0).and_then(|inverse| numerator.times(Mul, &inverse))
            }
            Node::Binary(Pow, a, b) => b
                .value()
                .zip(self.expand(a).ok())
                .and_then(|(exponent, base)| raise(base, exponent)),
            // exp(c + p ln θ) = eᶜ θᵖ.
            Node::Unary(UnaryOp::Exp, x) if positive => {
                let mut parts = self.expand(x).map_err(|_| term)?.0;
                let exponent = parts
                    .remove(&Ln)
                    .and_then(|exponent| exponent.term()?.value());
                let scale = parts
                    .remove(&Halves(0))
                    .and_then(|rest| rest.term())
                    .map_or(one, Term::exp);
                let power = exponent
                    .filter(|_| parts.is_empty())
                    .and_then(|exponent| raise(single(Halves(2), one), exponent));
                power.and_then(|power| power.times(Mul, &single(Halves(0), scale)))
            }
            Node::Unary(UnaryOp::Sqrt, x) => raise(self.expand(x)?, 0.5),
            // ln(c θᵖ) = ln c + p ln θ.
            Node::Unary(UnaryOp::Ln, x) if positive => {
                self.expand(x)?.monomial().map(|(halves, coefficient)| {
                    let mut logarithm = single(Halves(0), coefficient.ln());
                    logarithm.add(Ln, Coefficient::of(one).scaled(f64::from(halves) / 2.0));
                    logarithm
                })
            }
            Node::Unary(UnaryOp::Ln1m, x) => (x == theta.term()).then(|| single(Ln1m, one)),
            Node::Select(condition, a, b) if !condition.mentions(theta) => Some(Expansion::select(
                condition,
                &self.expand(a)?,
                &self.expand(b)?,
            )),
            Node::Select(condition, ..) => return Err(condition),
            Node::Fold(Add, index, body) if !index.term().mentions(theta) => {
                let parts = self.expand(body)?.0.into_iter();
                Some(
                    parts
                        .map(|(key, part)| (key, part.map(|term| term.fold(Add, index))))
                        .collect(),
                )
            }
            _ => return Err(term),
        })
    }

    /// Expands once for each outcome of a condition or indicator inside, as 1 / (if c { θ } else { a }) needs.
    fn by_cases(&mut self, term: Term<'t>) -> Result<Expansion<'t>, Term<'t>> {
        let theta = self.theta;
        let usable = |test: &Term<'t>| {
            test.range() == Interval::BOOL
                && !test.mentions(theta)
                && test.free.iter().all(|&index| term.mentions(index))
        };
        let tests = term
            .subterms(|term| term.mentions(theta))
            .into_iter()
            .rev()
            .flat_map(|term| match *term.node() {
                Node::Select(condition, ..) => vec![condition],
                Node::Binary(Mul, a, b) => vec![a, b],
                _ => vec![],
            });
        let test = tests
            .into_iter()
            .find(usable)
            .filter(|_| self.splits < MAX_SPLITS)
            .ok_or(term)?;
        self.splits += 1;
        let [a, b] = [1.0, 0.0]
            .map(|outcome| self.expand(term.replace(&[(test, term.terms().constant(outcome))])));
        Ok(Expansion::select(test, &a?, &b?))
    }
}

fn single(statistic: Statistic, coefficient: Term<'_>) -> Expansion<'_> {
    [(statistic, Coefficient::of(coefficient))]
        .into_iter()
        .collect()
}
