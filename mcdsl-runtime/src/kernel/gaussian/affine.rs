//! Writes a term that is affine in some variables as a sum of monomials, with what the data decide
//! kept apart from what other latents do.

use foldhash::HashMap;

use crate::numeric::BinaryOp::{self, Add, Div, Mul, Sub, Weigh};
use crate::numeric::UnaryOp;
use crate::term::{Index, Node, Term};

/// The most subterms of one term that are visited.
const BUDGET: usize = 10_000;

/// The most terms that a sum with latent bounds may have.
const MAX_TERMS: f64 = 4096.0;

/// The most values of a latent index.
const MAX_CHOICES: f64 = 16.0;

/// Σ over `loops`, where `live`, of `data` · `random` · `load`.
#[derive(Clone)]
pub struct Monomial<'t> {
    pub loops: Vec<Index<'t>>,
    /// A condition on the data.
    pub live: Term<'t>,
    pub data: Term<'t>,
    /// It involves latents other than the members, or is 1.
    pub random: Term<'t>,
    /// An element of a member, at indices that the data decide.
    pub load: Option<Term<'t>>,
}

impl<'t> Monomial<'t> {
    /// A term that involves no member, taken whole.
    pub fn of(term: Term<'t>) -> Self {
        let one = term.terms().constant(1.0);
        let (data, random) = if term.random {
            (one, term)
        } else {
            (term, one)
        };
        Self {
            loops: Vec::new(),
            live: one,
            data,
            random,
            load: None,
        }
    }

    /// Whether it is just `data` · `random`.
    pub fn is_plain(&self) -> bool {
        self.loops.is_empty() && self.live.is(1.0) && self.load.is_none()
    }

    /// The variables in `random`.
    pub fn variables(&self) -> impl Iterator<Item = usize> {
        self.random.variables()
    }

    fn combine(&self, op: BinaryOp, other: &Self) -> Self {
        Self {
            loops: [&self.loops[..], &other.loops].concat(),
            live: self.live & other.live,
            data: self.data.binary(op, other.data),
            random: self.random.binary(op, other.random),
            load: self.load.or(other.load),
        }
    }
}

/// How many members can count in an affine term in one state.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Presence {
    None,
    One,
    /// One, which a latent index picks.
    Picked,
    Several,
}

impl Presence {
    fn plus(self, other: Self) -> Self {
        match self.min(other) {
            Self::None => self.max(other),
            _ => Self::Several,
        }
    }
}

/// The variables of a block, by their positions.
#[derive(Clone, Copy)]
pub struct Members<'a>(pub &'a [usize]);

impl Members<'_> {
    pub fn loads<'t>(self, term: Term<'t>) -> Vec<Term<'t>> {
        let mut loads = term.subterms(|term| term.random);
        loads.retain(|load| {
            load.variable()
                .is_some_and(|variable| self.0.contains(&variable))
        });
        loads
    }

    pub fn occur_in(self, term: Term<'_>) -> bool {
        !self.loads(term).is_empty()
    }

    pub fn presence(self, term: Term<'_>) -> Presence {
        let mut found = HashMap::default();
        for own in term.subterms(|term| term.random) {
            let of = |operand| found.get(&operand).copied().unwrap_or(Presence::None);
            let presence = match *own.node() {
                Node::Load(_, ref indices)
                    if own.variable().is_some_and(|own| self.0.contains(&own)) =>
                {
                    match indices.iter().any(|index| index.random) {
                        true => Presence::Picked,
                        false => Presence::One,
                    }
                }
                Node::Select(_, a, b) => of(a).max(of(b)),
                Node::Fold(_, _, body) => of(body).plus(of(body)),
                ref node => node
                    .operands()
                    .into_iter()
                    .map(of)
                    .fold(Presence::None, Presence::plus),
            };
            found.insert(own, presence);
        }
        found.get(&term).copied().unwrap_or(Presence::None)
    }

    /// The monomials of a term, or the subterm that is not affine in the members.
    pub fn decompose<'t>(self, term: Term<'t>) -> Result<Vec<Monomial<'t>>, Term<'t>> {
        self.walk(term, &mut 0)
    }

    fn walk<'t>(self, term: Term<'t>, visits: &mut usize) -> Result<Vec<Monomial<'t>>, Term<'t>> {
        *visits += 1;
        let map = |parts: Vec<Monomial<'t>>, change: &dyn Fn(&mut Monomial<'t>)| {
            let mut parts = parts;
            parts.iter_mut().for_each(change);
            parts
        };
        let negated = |parts| map(parts, &|part| part.data = -part.data);
        let under = |condition: Term<'t>, parts| {
            map(parts, &|part| match condition.random {
                true => part.random = condition.select(part.random, 0.0),
                false => part.live = condition & part.live,
            })
        };
        let summed = |index, parts| map(parts, &|part| part.loops.insert(0, index));
        let whole = || match self.occur_in(term) {
            true => Err(term),
            false => Ok(vec![Monomial::of(term)]),
        };
        Ok(match *term.node() {
            _ if term.is(0.0) => Vec::new(),
            _ if !term.random || *visits > BUDGET => whole()?,
            Node::Load(_, ref indices)
                if indices.iter().all(|index| !index.random) && self.occur_in(term) =>
            {
                vec![Monomial {
                    load: Some(term),
                    ..Monomial::of(term.terms().constant(1.0))
                }]
            }
            // A latent index is a sum over its values, with all terms but one switched off.
            Node::Load(array, ref indices)
                if array.variable().is_some_and(|own| self.0.contains(&own)) =>
            {
                let axis = indices.iter().position(|index| index.random).ok_or(term)?;
                let (terms, index, length) =
                    (term.terms(), indices[axis], array.lengths[axis] as f64);
                if self.occur_in(index) || length > MAX_CHOICES {
                    return Err(term);
                }
                let (every, mut indices) = (terms.constant(length).axis(), indices.clone());
                indices[axis] = every.term();
                let chosen = self.walk(terms.load(array, indices), visits)?;
                summed(every, under(index.equals(every.term()), chosen))
            }
            Node::Unary(UnaryOp::Neg, x) => negated(self.walk(x, visits)?),
            Node::Binary(Add, a, b) => [self.walk(a, visits)?, self.walk(b, visits)?].concat(),
            Node::Binary(Sub, a, b) => {
                [self.walk(a, visits)?, negated(self.walk(b, visits)?)].concat()
            }
            Node::Binary(op @ (Mul | Weigh | Div), a, b)
                if !self.occur_in(b) && (self.occur_in(a) || !b.random) =>
            {
                let factor = self.factor(b, visits);
                self.walk(a, visits)?
                    .iter()
                    .map(|part| part.combine(op, &factor))
                    .collect()
            }
            Node::Binary(op @ (Mul | Weigh), a, b)
                if !self.occur_in(a) && (self.occur_in(b) || !a.random) =>
            {
                let factor = self.factor(a, visits);
                self.walk(b, visits)?
                    .iter()
                    .map(|part| factor.combine(op, part))
                    .collect()
            }
            Node::Binary(op @ (Mul | Weigh | Div), a, b) if !self.occur_in(term) => {
                vec![self.factor(a, visits).combine(op, &self.factor(b, visits))]
            }
            Node::Select(condition, a, b)
                if !self.occur_in(condition) && (!condition.random || self.occur_in(term)) =>
            {
                [
                    under(condition, self.walk(a, visits)?),
                    under(!condition, self.walk(b, visits)?),
                ]
                .concat()
            }
            Node::Fold(Add, index, body) if !index.term().random => {
                summed(index, self.walk(body, visits)?)
            }
            // A sum with latent bounds is the longest that it can be, with the other terms switched off.
            Node::Fold(Add, index, body) if self.occur_in(body) && !self.occur_in(index.term()) => {
                let (terms, lo, hi) = (
                    term.terms(),
                    index.start().range().lo.at,
                    index.end().range().hi.at,
                );
                if hi - lo > MAX_TERMS {
                    return Err(term);
                }
                let every = terms.index(index.name.clone(), terms.constant(lo), terms.constant(hi));
                let inside = index.start().at_most(every.term()) & every.term().less(index.end());
                summed(
                    every,
                    under(
                        inside,
                        self.walk(body.substitute(&[(index, every.term())]), visits)?,
                    ),
                )
            }
            _ => whole()?,
        })
    }

    /// A term that involves no member, as one plain monomial.
    fn factor<'t>(self, term: Term<'t>, visits: &mut usize) -> Monomial<'t> {
        match self.walk(term, visits).as_deref() {
            Ok([only]) if only.is_plain() => only.clone(),
            _ => Monomial::of(term),
        }
    }
}
