//! Which elements of which variables each row of a statement can read.
//!
//! Invariant: the reach covers every element that is read in any state. It is exact where indices
//! and conditions depend on data alone.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::Arc;

use crate::error::{Error, ErrorKind};
use crate::numeric::memory::has_room;
use crate::numeric::{BinaryOp, UnaryOp};
use crate::term::{Node, Rows, Term};

/// The most states over which an index such as `t - lag` is followed exactly.
const MAX_STATES: f64 = 64.0;

/// The most pairs of a row and an element that one load may link, beyond four for each row.
const MAX_PAIRS: usize = 1 << 26;

/// Beyond so many rows, a list for each takes memory that matters.
const MANY_ROWS: usize = 1 << 16;

/// One load of a variable.
#[derive(Clone)]
pub struct Read<'t> {
    pub load: Term<'t>,
    pub variable: usize,
    pub reach: Reach,
}

/// Offsets into a variable, ascending within each row.
#[derive(Clone)]
pub enum Reach {
    /// The same for every row.
    Shared(Vec<u32>),
    /// One for each row.
    Single(Arc<[u32]>),
    /// Row r has `offsets[starts[r]..starts[r + 1]]`.
    PerRow { starts: Vec<u32>, offsets: Vec<u32> },
}

impl Reach {
    pub fn of(&self, row: usize) -> &[u32] {
        match self {
            Self::Shared(offsets) => offsets,
            Self::Single(offsets) => &offsets[row..=row],
            Self::PerRow { starts, offsets } => {
                &offsets[starts[row] as usize..starts[row + 1] as usize]
            }
        }
    }

    /// Visits what these rows reach, each offset with one row that reaches it, and a shared reach once.
    pub fn visit(&self, rows: impl Iterator<Item = usize>, mut visit: impl FnMut(usize, usize)) {
        let limit = if matches!(self, Self::Shared(_)) {
            1
        } else {
            usize::MAX
        };
        for row in rows.take(limit) {
            self.of(row)
                .iter()
                .for_each(|&offset| visit(row, offset as usize));
        }
    }
}

impl<'t> Read<'t> {
    /// The loads of variables in `roots`.
    pub fn all(rows: &Rows<'t>, roots: &[Term<'t>]) -> Result<Vec<Self>, Error> {
        let mut reads = Vec::new();
        // Each term with the condition on data under which it counts. The youngest comes first, so
        // all its users have had their say.
        let always = |root: &Term<'t>| (*root, root.terms().constant(1.0));
        let mut live: BTreeMap<_, _> = roots.iter().map(always).collect();
        while let Some((term, condition)) = live.pop_last() {
            if !term.random || condition.is(0.0) {
                continue;
            }
            if let (Node::Load(array, indices), Some(variable)) = (term.node(), term.variable()) {
                let condition = settled(rows, condition);
                let reach = reach(rows, &array.lengths, indices, condition).ok_or_else(|| {
                    let problem = format!("`{term}` links more than {MAX_PAIRS} pairs of elements, or more than memory holds");
                    Error::new(
                        ErrorKind::TooLarge,
                        problem,
                        "write a running sum as a recursion, or use less data",
                    )
                })?;
                reads.push(Self {
                    load: term,
                    variable,
                    reach,
                });
            }
            let under = |test: Term<'t>, outcome: bool| condition & possible(test, outcome);
            let operands = match *term.node() {
                Node::Select(test, a, b) => vec![
                    (test, condition),
                    (a, under(test, true)),
                    (b, under(test, false)),
                ],
                Node::Binary(op @ (BinaryOp::And | BinaryOp::Or), a, b) => {
                    vec![(a, condition), (b, under(a, op == BinaryOp::And))]
                }
                ref node => node
                    .operands()
                    .into_iter()
                    .map(|operand| (operand, condition))
                    .collect(),
            };
            for (operand, condition) in operands {
                // A loop that the operand ignores may be empty, and must not hide its other uses.
                let ignored = rows
                    .unset(condition)
                    .into_iter()
                    .filter(|&index| !operand.mentions(index));
                let condition = ignored.rfold(condition, Term::for_some);
                live.entry(operand)
                    .and_modify(|known| *known = *known | condition)
                    .or_insert(condition);
            }
        }
        reads.reverse();
        Ok(reads)
    }
}

/// 1 in place of a condition that holds on every row of a large table, as one does where both arms of a branch read the
/// same elements. What all rows read is then listed once.
fn settled<'t>(rows: &Rows<'t>, condition: Term<'t>) -> Term<'t> {
    let fails = |_, holds: &[f64]| match holds.contains(&0.0) {
        true => ControlFlow::Break(()),
        false => ControlFlow::Continue(()),
    };
    let is_open = rows.len() > MANY_ROWS && !condition.free.is_empty() && rows.decide(condition);
    match is_open && rows.scan(condition, &[], fails).is_none() {
        true => condition.terms().constant(1.0),
        false => condition,
    }
}

/// A condition on data that holds wherever `test` can have this outcome.
fn possible(test: Term<'_>, outcome: bool) -> Term<'_> {
    match *test.node() {
        _ if !test.random => {
            if outcome {
                test
            } else {
                !test
            }
        }
        Node::Unary(UnaryOp::Not, opposite) => possible(opposite, !outcome),
        Node::Binary(op @ (BinaryOp::And | BinaryOp::Or), a, b) if test.depth < 16 => {
            let (a, b) = (possible(a, outcome), possible(b, outcome));
            if outcome == (op == BinaryOp::And) {
                a & b
            } else {
                a | b
            }
        }
        _ => test.terms().constant(1.0),
    }
}

fn reach<'t>(
    rows: &Rows<'t>,
    lengths: &[usize],
    indices: &[Term<'t>],
    mut live: Term<'t>,
) -> Option<Reach> {
    let terms = live.terms();
    let mut offset = terms.constant(0.0);
    for (&index, &length) in indices.iter().zip(lengths) {
        let (range, length) = (index.range(), length as f64);
        let index = index.over_all_states(MAX_STATES).unwrap_or_else(|| {
            let (start, end) = (range.lo.at.max(0.0), (range.hi.at + 1.0).min(length));
            terms
                .index("element", terms.constant(start), terms.constant(end))
                .term()
        });
        live = live & terms.constant(0.0).at_most(index) & index.less(length);
        offset = offset * length + index;
    }
    let offset = live.select(offset, -1.0);
    let shared = !offset.free.iter().any(|&index| rows.has(index));
    if live.is(1.0) && !shared && rows.decide(offset) && !offset.range().nan {
        // The offsets, and the column that they are rounded from.
        return has_room(12.0 * rows.len() as f64)
            .then(|| Reach::Single(rows.offsets(offset, lengths.iter().product())));
    }
    let unit = Rows::unit();
    let base = if shared { &unit } else { rows };
    let (cases, origins) = base.nest(&rows.unset(offset), &[], MAX_PAIRS + 4 * rows.len())?;

    let values = cases.evaluate(offset, &[]);
    let mut pairs: Vec<_> = origins
        .into_iter()
        .zip(values.iter())
        .filter(|(_, offset)| **offset >= 0.0)
        .map(|(row, &offset)| (row, offset as u32))
        .collect();
    pairs.sort_unstable();
    pairs.dedup();
    let offsets = pairs.iter().map(|pair| pair.1).collect();
    if shared {
        return Some(Reach::Shared(offsets));
    }
    let mut starts = vec![0; rows.len() + 1];
    pairs
        .iter()
        .for_each(|pair| starts[pair.0 as usize + 1] += 1);
    (0..rows.len()).for_each(|row| starts[row + 1] += starts[row]);
    Some(Reach::PerRow { starts, offsets })
}
