//! Recognises a recursion that carries a level along a series until a jump replaces it.
//!
//! Each row of the recursion is simplified at both values of its jump. One must give the element
//! before. The other gives a fresh latent if the level itself is *carried*, and the element before plus
//! one if a *counter* of segments is, which then indexes the levels.

use foldhash::HashSet;

use super::share::{definers, offset_of};
use crate::graph::{Body, Origin};
use crate::joint::{Posterior, Role};
use crate::numeric::BinaryOp::{Add, Mul};
use crate::term::{Node, Rows, Term};

/// The deepest right-hand side that is looked into. Shared subterms could make a deeper one costly.
const MAX_DEPTH: usize = 12;

/// The position of a variable, and an offset in it.
pub type Element = (usize, usize);

/// When a segment opens at a place.
#[derive(Clone, Copy, PartialEq)]
pub enum Opening {
    Always,
    Never,
    /// When the element has the second of these values rather than the first.
    Jump(Element, [f64; 2]),
}

/// An element of the recursion.
#[derive(Clone, Copy)]
pub struct Link {
    pub offset: usize,
    pub opening: Opening,
    /// The level of a segment that opens here, if levels are carried.
    pub fresh: Option<Element>,
    previous: Option<usize>,
}

pub struct Layout {
    /// The variable of the recursion.
    pub variable: usize,
    /// One series after another, each in order.
    pub links: Vec<Link>,
    /// For each element of the variable, its place among the links.
    pub place_of: Vec<Option<usize>>,
    /// For a counter, the variable that it indexes, and its value at the start.
    pub counter: Option<(usize, usize)>,
}

/// What the right-hand side of a row comes to.
#[derive(Clone, Copy, PartialEq)]
enum Leaf {
    Constant(f64),
    Element(Element),
    /// An element plus one.
    Next(Element),
    Other,
}

/// A row of the recursion at each value of its jump, if it has one.
struct Row {
    offset: usize,
    jump: Option<(Element, [f64; 2])>,
    leaves: [Leaf; 2],
}

impl Layout {
    /// `None` if the variable is nothing of the kind. Otherwise a latent factor of its jumps, with the
    /// layout or the reason why there is none.
    pub fn find(
        posterior: &Posterior<'_, '_>,
        variable: usize,
    ) -> Option<(usize, Result<Self, String>)> {
        let (joint, mut rows) = (posterior.joint, Vec::new());
        for factor in definers(posterior, variable, Role::Stored) {
            rows.extend(rows_of(posterior, factor)?);
        }
        let mut links: Vec<_> = rows.iter().map(|row| row.link(variable)).collect();
        let (jumps, fresh) = links.iter().flatten().find_map(|link| match link.opening {
            Opening::Jump((jumps, _), _) => Some((jumps, link.fresh)),
            _ => None,
        })?;
        let levels = match fresh {
            Some((fresh, _)) => fresh,
            None => indexed_by(posterior, variable)?,
        };
        if joint.network.variables[levels].array().range.whole {
            return None;
        }
        for factor in definers(posterior, variable, Role::Latent) {
            let (statement, active) = (joint.factors[factor].statement, &posterior.active[factor]);
            let offsets = active.iter().flat_map(|row| statement.elements(row));
            links.extend(offsets.map(|offset| {
                Some(Link {
                    offset,
                    opening: Opening::Always,
                    fresh: Some((variable, offset)),
                    previous: None,
                })
            }));
        }
        let first = rows.iter().find_map(|row| match row.leaves[0] {
            Leaf::Constant(first) if first >= 0.0 => Some(first as usize),
            _ => None,
        });
        let own = &joint.network.variables[variable];
        let layout = links.into_iter().collect::<Option<Vec<_>>>();
        let layout = layout
            .and_then(|links| match fresh {
                Some(_) => Self::arrange(variable, own.array().len(), &links, None),
                None => Self::arrange(variable, own.array().len(), &links, Some((levels, first?))),
            })
            .ok_or_else(|| {
                let name = &own.name;
                format!("{name} is not one series in which each step has its own jump and level")
            });
        Some((*definers(posterior, jumps, Role::Latent).first()?, layout))
    }

    /// Puts the links in order, unless they branch, share a jump or a level, or mix the two spellings.
    fn arrange(
        variable: usize,
        len: usize,
        links: &[Link],
        counter: Option<(usize, usize)>,
    ) -> Option<Self> {
        let (mut next, mut used) = (vec![None; len], HashSet::default());
        for link in links {
            let jump = match link.opening {
                Opening::Jump(element, _) => Some(element),
                _ => None,
            };
            let spelt = link.opening == Opening::Never || link.fresh.is_some() != counter.is_some();
            let branches = |previous: usize| next[previous].replace(*link).is_some();
            if !(spelt
                && jump
                    .into_iter()
                    .chain(link.fresh)
                    .all(|own| used.insert(own)))
                || link.previous.is_some_and(branches)
            {
                return None;
            }
        }
        let heads = || links.iter().copied().filter(|link| link.previous.is_none());
        let series = |head: Link| std::iter::successors(Some(head), |link| next[link.offset]);
        let ordered: Vec<_> = heads().flat_map(series).collect();
        let mut place_of = vec![None; len];
        for (place, link) in ordered.iter().enumerate() {
            place_of[link.offset] = Some(place);
        }
        let whole = ordered.len() == links.len() && (counter.is_none() || heads().count() == 1);
        whole.then_some(Self {
            variable,
            links: ordered,
            place_of,
            counter,
        })
    }

    /// If a term is the level at some element of the recursion, the offset of that element.
    pub fn element<'t>(&self, term: Term<'t>) -> Option<Term<'t>> {
        let load = match (self.counter, term.node()) {
            (None, _) => term,
            (Some((levels, _)), Node::Load(_, indices))
                if term.variable() == Some(levels) && indices.len() == 1 =>
            {
                indices[0]
            }
            _ => return None,
        };
        (load.variable() == Some(self.variable)).then(|| offset_of(load))
    }

    /// The most places that a segment can have.
    pub fn longest(&self) -> usize {
        let stretches = self.links.split(|link| link.opening == Opening::Always);
        stretches.map(|rest| rest.len() + 1).max().unwrap_or(0)
    }
}

impl Row {
    /// What it is in the recursion of `variable`, if it is any of the things that it may be.
    fn link(&self, variable: usize) -> Option<Link> {
        let link = |opening, fresh, previous| Link {
            offset: self.offset,
            opening,
            fresh,
            previous,
        };
        let kept = |leaf: Leaf| match leaf {
            Leaf::Element((own, previous)) if own == variable => Some(previous),
            _ => None,
        };
        if self.leaves[0] == self.leaves[1] {
            return match self.leaves[0] {
                leaf if kept(leaf).is_some() => Some(link(Opening::Never, None, kept(leaf))),
                Leaf::Element(fresh) => Some(link(Opening::Always, Some(fresh), None)),
                Leaf::Next((own, previous)) if own == variable => {
                    Some(link(Opening::Always, None, Some(previous)))
                }
                Leaf::Constant(_) => Some(link(Opening::Always, None, None)),
                _ => None,
            };
        }
        let stay = usize::from(kept(self.leaves[0]).is_none());
        let (previous, (jump, values)) = (kept(self.leaves[stay])?, self.jump?);
        let fresh = match self.leaves[1 - stay] {
            Leaf::Element(fresh) if fresh.0 != variable => Some(fresh),
            Leaf::Next(element) if element == (variable, previous) => None,
            _ => return None,
        };
        let opening = Opening::Jump(jump, [values[stay], values[1 - stay]]);
        Some(link(opening, fresh, Some(previous)))
    }
}

/// The active rows of a stored factor, if each is a scalar that reads one two-valued element at most.
fn rows_of(posterior: &Posterior<'_, '_>, number: usize) -> Option<Vec<Row>> {
    let (joint, factor) = (posterior.joint, &posterior.joint.factors[number]);
    let (table, variable) = (factor.table(), factor.statement.target.variable);
    let value = match &factor.body {
        Body::Deterministic(value) if value.rank() == 0 => value.body,
        _ => return None,
    };
    let mut jumps = factor.reads.iter().filter(|read| {
        let range = read.load.range();
        read.variable != variable && range.whole && range.count() == 2.0
    });
    let (jump, extra) = (jumps.next(), jumps.next());
    if extra.is_some() || jump.is_some_and(|read| !table.decide(offset_of(read.load))) {
        return None;
    }
    let values = jump.map_or([0.0; 2], |read| {
        [read.load.range().lo.at, read.load.range().hi.at]
    });
    let sides = values.map(|own| {
        let pair = jump.map(|read| (read.load, value.terms().constant(own)));
        leaves(value.replace(pair.as_slice()), table)
    });
    let offsets = jump.map(|read| (read.variable, table.column(offset_of(read.load))));
    let row = |row: usize| {
        let jump = offsets.as_ref().map(|(own, at)| (*own, at[row] as usize));
        let known = jump.and_then(|(own, offset)| match &joint.network.variables[own].origin {
            Origin::Observed { values, .. } => values.get(offset).filter(|own| !own.is_nan()),
            _ => None,
        });
        let taken = known.map_or([0, 1], |&own| [usize::from(own == values[1]); 2]);
        Row {
            offset: factor.statement.firsts.at(row),
            jump: jump.map(|element| (element, values)),
            leaves: taken.map(|side| sides[side][row]),
        }
    };
    Some(posterior.active[number].iter().map(row).collect())
}

/// What a term comes to on each row.
fn leaves<'t>(term: Term<'t>, rows: &Rows<'t>) -> Vec<Leaf> {
    let each = |term: Term<'t>, leaf: &dyn Fn(f64) -> Leaf| {
        rows.column(term).iter().map(|&own| leaf(own)).collect()
    };
    match (term.variable(), term.node()) {
        _ if rows.decide(term) => each(term, &Leaf::Constant),
        _ if term.depth > MAX_DEPTH => vec![Leaf::Other; rows.len()],
        (Some(variable), _) if rows.decide(offset_of(term)) => each(offset_of(term), &|offset| {
            Leaf::Element((variable, offset as usize))
        }),
        (_, &Node::Select(test, a, b)) if rows.decide(test) => {
            let (tests, arms) = (rows.column(test), [leaves(b, rows), leaves(a, rows)]);
            let taken = |row: usize| arms[usize::from(tests[row] != 0.0)][row];
            (0..rows.len()).map(taken).collect()
        }
        (_, &Node::Binary(op @ (Add | Mul), a, b)) => {
            use Leaf::{Constant, Element};
            let combine = |(a, b): (Leaf, Leaf)| match (op, a, b) {
                (Add, Constant(0.0), other) | (Add, other, Constant(0.0)) => other,
                (Add, Constant(1.0), Element(own)) | (Add, Element(own), Constant(1.0)) => {
                    Leaf::Next(own)
                }
                // As in `jump[j] * fresh[j] + (1 - jump[j]) * rate[j - 1]`. An element is always finite.
                (Mul, Constant(0.0), Element(_)) | (Mul, Element(_), Constant(0.0)) => {
                    Constant(0.0)
                }
                _ => Leaf::Other,
            };
            let pairs = leaves(a, rows).into_iter().zip(leaves(b, rows));
            pairs.map(combine).collect()
        }
        _ => vec![Leaf::Other; rows.len()],
    }
}

/// A real latent variable that some density indexes by elements of `counter`.
fn indexed_by(posterior: &Posterior<'_, '_>, counter: usize) -> Option<usize> {
    let readers = posterior.readers[counter].iter();
    let reads = readers.flat_map(|&reader| &posterior.joint.factors[reader].reads);
    let mut real = reads.filter(|read| !read.load.range().whole);
    let found = real.find(|read| {
        let inner = offset_of(read.load).subterms(|term| term.random);
        inner.iter().any(|term| term.variable() == Some(counter))
    });
    found.map(|read| read.variable)
}
