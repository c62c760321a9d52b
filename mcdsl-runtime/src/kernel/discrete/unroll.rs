//! Rewrites a term so that the row alone decides which element each load of a site reads.
//!
//! A sum over sites is written out, and a load at a latent index becomes a choice among loads. This
//! is done once for a statement, whatever the number of its rows and states.

use std::cell::{Cell, RefCell};

use foldhash::HashMap;

use super::Obstacle;
use crate::numeric::BinaryOp;
use crate::term::{Index, Node, Rewriter, Rows, Term};

/// The most terms of one sum or choice, which bounds the depth of the result.
const MAX_CASES: f64 = 512.0;

/// The most terms of all the sums and choices of a statement.
const MAX_TOTAL: f64 = 16_384.0;

/// An index with at most this many states is followed exactly, as the graph follows it.
const MAX_STATES: f64 = 64.0;

/// `term`, with its loads of the variables that are `members` at indices that `rows` decide.
pub fn unroll<'t>(term: Term<'t>, rows: &Rows<'t>, members: &[bool]) -> Result<Term<'t>, Obstacle> {
    let unroller = Unroller {
        rows,
        members,
        done: RefCell::default(),
        total: Cell::new(0.0),
        refused: Cell::new(None),
    };
    let result = unroller.run(term);
    match unroller.refused.get() {
        None => Ok(result),
        Some(long) => Err(Obstacle::TooLarge(format!(
            "`{}` links too many discrete elements",
            long.outline()
        ))),
    }
}

struct Unroller<'a, 't> {
    rows: &'a Rows<'t>,
    members: &'a [bool],
    done: RefCell<HashMap<Term<'t>, Term<'t>>>,
    total: Cell<f64>,
    /// The first term that was too long.
    refused: Cell<Option<Term<'t>>>,
}

impl<'t> Unroller<'_, 't> {
    fn run(&self, term: Term<'t>) -> Term<'t> {
        Rewriter::new(|term| self.expand(term)).term(term)
    }

    fn is_member(&self, term: Term<'t>) -> bool {
        term.variable().is_some_and(|own| self.members[own])
    }

    fn expand(&self, term: Term<'t>) -> Option<Term<'t>> {
        if !term.random || self.refused.get().is_some() {
            return Some(term);
        } else if let Some(&known) = self.done.borrow().get(&term) {
            return Some(known);
        }
        let expanded = match *term.node() {
            Node::Fold(op, index, body) => {
                let inside = body.subterms(|term| term.random && term.mentions(index));
                inside.into_iter().find(|&term| self.is_member(term))?;
                self.fold(op, index, body)
            }
            Node::Load(_, ref indices) if self.is_member(term) => {
                let axis = indices.iter().position(|&index| !self.rows.decide(index))?;
                self.choose(term, axis)
            }
            _ => return None,
        };
        if expanded.is_none() {
            self.refused.set(self.refused.get().or(Some(term)));
        }
        let expanded = expanded.unwrap_or(term);
        self.done.borrow_mut().insert(term, expanded);
        Some(expanded)
    }

    /// The numbers from `lo` to `hi`, if they are affordable.
    fn cases(&self, lo: f64, hi: f64) -> Option<impl DoubleEndedIterator<Item = f64> + use<>> {
        let count = (hi - lo + 1.0).max(0.0);
        self.total.set(self.total.get() + count);
        (count <= MAX_CASES && self.total.get() <= MAX_TOTAL)
            .then(|| (0..count as u32).map(move |step| lo + f64::from(step)))
    }

    fn fold(&self, op: BinaryOp, index: Index<'t>, body: Term<'t>) -> Option<Term<'t>> {
        let (start, end, terms) = (index.start(), index.end(), body.terms());
        // Counted from a start that the row decides, a moving window has few terms.
        let origin = match start.random {
            true => terms.constant(start.range().lo.at),
            false => start,
        };
        let count = end - origin;
        let most = count.exact_range().unwrap_or(count.range()).hi.at;
        let mut total = None;
        for step in self.cases(0.0, most - 1.0)? {
            let value = origin + step;
            let after_start = match start.random {
                true => start.at_most(value),
                false => terms.constant(1.0),
            };
            let inside = after_start & terms.constant(step).less(count);
            let case = body.substitute(&[(index, value)]).only_if(inside);
            let case = self.run(inside.select(case, op.identity()));
            total = Some(total.map_or(case, |total: Term<'t>| total.binary(op, case)));
        }
        Some(total.unwrap_or(terms.constant(op.identity())))
    }

    /// A load as a choice among the values of its index along `axis`, or of a latent in that index.
    fn choose(&self, load: Term<'t>, axis: usize) -> Option<Term<'t>> {
        let Node::Load(array, indices) = load.node() else {
            unreachable!("only a load has axes");
        };
        let (index, terms) = (indices[axis], load.terms());
        let inner = index.subterms(|term| term.random).into_iter();
        let mut latents = inner.filter(|term| term.variable().is_some());
        let few = index.over_all_states(MAX_STATES).is_some();
        let (key, lo, hi) = match latents.next_back().filter(|_| few) {
            Some(latent) => (latent, latent.range().lo.at, latent.range().hi.at),
            None => {
                let last = array.lengths[axis] as f64 - 1.0;
                let clamp = |end: f64| end.clamp(0.0, last);
                (
                    index,
                    clamp(index.range().lo.at),
                    clamp(index.range().hi.at),
                )
            }
        };
        let case = |value: f64| {
            let mut indices = indices.clone();
            indices[axis] = index.replace(&[(key, terms.constant(value))]);
            self.run(terms.load(*array, indices))
        };
        let (mut values, key) = (self.cases(lo, hi)?, self.run(key));
        let last = case(values.next_back()?);
        Some(values.rfold(last, |rest, value| {
            key.equals(value).select(case(value), rest)
        }))
    }
}
