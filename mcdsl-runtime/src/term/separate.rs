//! Writes a term as Σⱼ dⱼ fⱼ, where each dⱼ depends on data alone, and finds the rows that share the fⱼ.
//!
//! This is the algebra behind sufficient statistics. The fⱼ see the row only through a few *keys*, such as
//! the group g[i] in `rate[g[i]]`, and rows with the same keys have the same fⱼ.

use std::ops::ControlFlow;

use foldhash::HashMap;

use super::{Index, Node, Rows, Term};
use crate::numeric::BinaryOp::{Add, Div, Mul, Sub, Weigh};
use crate::numeric::UnaryOp;

/// The most distinct keys. Beyond this the search for repeats is given up.
const MAX_CLASSES: usize = 1 << 17;

/// A term of the data times any other term.
#[derive(Clone, Copy)]
pub struct Product<'t> {
    pub data: Term<'t>,
    pub rest: Term<'t>,
    /// An index with constant bounds, over which it is summed.
    pub over: Option<Index<'t>>,
}

/// Separates terms over one table of rows.
pub struct Separator<'a, 't> {
    rows: &'a Rows<'t>,
    /// The most products that one term is expanded into.
    limit: usize,
    /// Whether to look inside sums, as for a linear predictor.
    opens_sums: bool,
    known: HashMap<(Term<'t>, Option<Index<'t>>), Vec<Product<'t>>>,
}

impl<'a, 't> Separator<'a, 't> {
    pub fn new(rows: &'a Rows<'t>, limit: usize, opens_sums: bool) -> Self {
        Self {
            rows,
            limit,
            opens_sums,
            known: HashMap::default(),
        }
    }

    /// Products that add up to the term.
    pub fn products(&mut self, term: Term<'t>) -> Vec<Product<'t>> {
        self.expand(term, None)
    }

    /// The same for part of the body of a sum over `open`, if there is one.
    fn expand(&mut self, term: Term<'t>, open: Option<Index<'t>>) -> Vec<Product<'t>> {
        let (one, rows) = (term.terms().constant(1.0), self.rows);
        let is_data =
            |term: Term<'t>| !term.random && rows.unset(term).iter().all(|&own| Some(own) == open);
        let single = |data, rest| {
            vec![Product {
                data,
                rest,
                over: None,
            }]
        };
        if !term.free.iter().any(|&index| rows.has(index)) {
            return single(one, term);
        } else if is_data(term) {
            return single(term, one);
        } else if let Some(products) = self.known.get(&(term, open)) {
            return products.clone();
        }
        let opens_sums = self.opens_sums && open.is_none();
        let mut of = |operand: Term<'t>| self.expand(operand, open).into_iter();
        let negated = |own: Product<'t>| Product {
            data: -own.data,
            ..own
        };
        let is_plain = |products: &[Product<'t>]| matches!(products, [own] if own.over.is_none());
        let products: Vec<_> = match *term.node() {
            Node::Unary(UnaryOp::Neg, x) => of(x).map(negated).collect(),
            Node::Binary(Add, a, b) => of(a).chain(of(b)).collect(),
            Node::Binary(Sub, a, b) => of(a).chain(of(b).map(negated)).collect(),
            // A product of two sums, such as (y − μ)², stays whole, since its expansion would cancel.
            Node::Binary(op @ (Mul | Weigh | Div), a, b) => match (of(a), of(b)) {
                (a, b) if is_plain(b.as_slice()) || (is_plain(a.as_slice()) && op != Div) => {
                    let pairs = a.flat_map(|a| b.clone().map(move |b| (a, b)));
                    let product = |(a, b): (Product<'t>, Product<'t>)| Product {
                        data: a.data.binary(op, b.data),
                        rest: a.rest.binary(op, b.rest),
                        over: a.over.or(b.over),
                    };
                    pairs.map(product).collect()
                }
                _ => single(one, term),
            },
            Node::Select(condition, a, b) => {
                let only = |taken: Term<'t>| {
                    move |mut own: Product<'t>| {
                        match is_data(condition) {
                            true => own.data = taken.select(own.data, 0.0),
                            false => own.rest = taken.select(own.rest, 0.0),
                        }
                        own
                    }
                };
                of(a)
                    .map(only(condition))
                    .chain(of(b).map(only(!condition)))
                    .collect()
            }
            Node::Fold(Add, index, body) if opens_sums && index.count().is_some() => {
                let (over, inner) = (Some(index), self.expand(body, Some(index)).into_iter());
                inner.map(|own| Product { over, ..own }).collect()
            }
            _ => single(one, term),
        };
        let mut merged: Vec<Product<'t>> = Vec::new();
        for own in products.into_iter().filter(|own| !own.rest.is(0.0)) {
            let alike = |other: &&mut Product<'t>| (other.rest, other.over) == (own.rest, own.over);
            match merged.iter_mut().find(alike) {
                Some(other) => other.data = other.data + own.data,
                None => merged.push(own),
            }
        }
        if merged.len() > self.limit {
            merged = single(one, term);
        }
        self.known.insert((term, open), merged.clone());
        merged
    }
}

impl<'t> Rows<'t> {
    /// A number for each row, which is the same for rows that these terms cannot tell apart. The numbers
    /// first appear in order. `None` if too few rows are alike.
    pub fn classes(&self, terms: impl Iterator<Item = Term<'t>>) -> Option<Vec<u32>> {
        let is_column = |term: Term<'t>| {
            self.decide(term) && !matches!(term.node(), Node::Pack(..) | Node::Apply(..))
        };
        let mut keys = Vec::new();
        for term in terms {
            let inner = term.subterms(|term| !is_column(term)).into_iter();
            let operands = inner.flat_map(|term| term.node().operands()).chain([term]);
            keys.extend(operands.filter(|&key| is_column(key) && !key.free.is_empty()));
        }
        keys.sort_unstable();
        keys.dedup();
        let (mut classes, most) = (vec![0; self.len()], MAX_CLASSES.min(self.len() / 2));
        for key in keys {
            let mut numbers = HashMap::default();
            let too_many = self.scan(key, &[], |first, values| {
                for (class, value) in classes[first..].iter_mut().zip(values) {
                    let next = numbers.len() as u32;
                    *class = *numbers.entry((*class, value.to_bits())).or_insert(next);
                }
                match numbers.len() > most {
                    true => ControlFlow::Break(()),
                    false => ControlFlow::Continue(()),
                }
            });
            if too_many.is_some() {
                return None;
            }
        }
        Some(classes)
    }
}
