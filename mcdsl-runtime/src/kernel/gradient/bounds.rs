//! Finds the bounds that checks put on latents, so that a transform can keep them.
//!
//! `require(a < b)`, an `Ordered` vector, a scale that must be positive and data that must lie below a
//! latent are all checks of the form 0 < slack. Where the slack is affine in the last latent that it reads,
//! that latent gets a bound. The check stays in the density, so one that is not understood here is a wall
//! that trajectories run into, and the posterior is the same.

use std::sync::Arc;

use foldhash::HashMap;

use super::members::reads_any;
use super::scratch::{Scratch, Source, held};
use super::transform::{Bounded, Formula};
use crate::graph::Check;
use crate::joint::{Factor, Posterior, Role};
use crate::numeric::{BinaryOp, UnaryOp};
use crate::tape::RowSet;
use crate::term::{Node, Rows, Term};

/// The most rows of a check that is looked at, and of one that needs a formula for each.
const MAX_ROWS: usize = 1 << 22;
const MAX_COMPUTED: usize = 64;

/// The bounds of one element, with the formulas that must run before it.
#[derive(Clone)]
pub struct Limits {
    pub element: Bounded,
    pub formulas: Vec<(Arc<Formula>, RowSet)>,
}

impl Limits {
    /// Adds a lower bound, or an `upper` one.
    pub fn add(&mut self, source: &Source, row: usize, upper: bool) {
        let Bounded { fixed, held, .. } = &mut self.element;
        match source.at(row) {
            Ok(bound) if upper => fixed[1] = fixed[1].min(bound),
            Ok(bound) => fixed[0] = fixed[0].max(bound),
            Err(slot) if held[usize::from(upper)].last() == Some(&slot) => {}
            Err(slot) => held[usize::from(upper)].push(slot),
        }
    }
}

/// What the checks are applied to.
pub struct Bounder<'a, 't> {
    pub scratch: &'a mut Scratch<'t>,
    /// By the slot of each element that moves, the number of its unit in the order of the stages.
    pub order: &'a HashMap<u32, usize>,
    /// By unit; `None` for a simplex or matrix.
    pub limits: &'a mut [Option<Limits>],
    /// The variables that no bound may read: those that are summed out, or stored and moving.
    pub unsettled: &'a [bool],
}

impl<'t> Bounder<'_, 't> {
    pub fn apply(&mut self, posterior: &Posterior<'_, 't>, moving: &[bool]) {
        for (number, factor) in posterior.factors().filter(|own| reads_any(own.1, moving)) {
            for check in factor.domains.iter().chain(&factor.supports) {
                self.apply_one(factor, &posterior.active[number], check);
            }
        }
    }

    fn apply_one(
        &mut self,
        factor: &Factor<'_, 't>,
        rows: &RowSet,
        check: &Check<'t>,
    ) -> Option<()> {
        let &Node::Unary(UnaryOp::Not, holds) = check.violated.node() else {
            return None;
        };
        let &Node::Binary(BinaryOp::Less | BinaryOp::LessEqual, below, above) = holds.node() else {
            return None;
        };
        let (slack, x) = (above - below, factor.value.body);
        let [lo, hi] = factor.support()?.bounds(x.terms());
        let is_own = factor.role == Role::Latent && [(lo, x), (x, hi)].contains(&(below, above));
        let inner = factor.table().unset(slack);
        let (loads, mut variables) = (self.scratch.moving_loads(slack), slack.variables());
        if is_own
            || loads.is_empty()
            || variables.any(|variable| self.unsettled[variable])
            || inner.iter().any(|index| index.term().random)
        {
            return None;
        }
        let table = match slack.free.is_empty() {
            true => Rows::unit(),
            false => {
                factor
                    .table()
                    .pick(rows.iter())
                    .nest(&inner, &[], MAX_ROWS)?
                    .0
            }
        };
        let slots: Vec<_> = loads
            .iter()
            .map(|&load| held(load, &table))
            .collect::<Option<_>>()?;
        let mut solved = HashMap::default();
        for row in 0..table.len() {
            let unit = |load: usize| self.order.get(&slots[load][row]).copied();
            let last = (0..loads.len()).max_by_key(|&load| unit(load))?;
            let alone = (0..loads.len())
                .filter(|&load| unit(load) == unit(last))
                .count()
                == 1;
            let Some(limits) = unit(last)
                .filter(|_| alone)
                .and_then(|unit| self.limits[unit].as_mut())
            else {
                continue;
            };
            let solve = || {
                let (slope, rest) = affine(slack, loads[last])?;
                let bound = if slope.is(-1.0) { rest } else { -rest / slope };
                let is_cheap =
                    !bound.random || table.len() <= MAX_COMPUTED || held(bound, &table).is_some();
                is_cheap.then(|| (table.column(slope), self.scratch.source(bound, &table)))
            };
            if let Some((slopes, source)) = solved.entry(last).or_insert_with(solve)
                && slopes[row].is_normal()
            {
                limits.add(source, row, slopes[row] < 0.0);
                limits
                    .formulas
                    .extend(source.formula(&RowSet::Span(row..row + 1)));
            }
        }
        Some(())
    }
}

/// a and b, if a term is a · `load` + b, where a depends on data alone and b is free of the load.
fn affine<'t>(term: Term<'t>, load: Term<'t>) -> Option<(Term<'t>, Term<'t>)> {
    let (varying, terms) = (term.dependents(&[load]), term.terms());
    let mut known = HashMap::from_iter([(load, (terms.constant(1.0), terms.constant(0.0)))]);
    for own in term.subterms(|own| varying.contains(&own) && own != load) {
        let of = |operand| {
            known
                .get(&operand)
                .copied()
                .unwrap_or((terms.constant(0.0), operand))
        };
        let parts = match *own.node() {
            Node::Unary(UnaryOp::Neg, x) => (-of(x).0, -of(x).1),
            Node::Binary(op @ (BinaryOp::Add | BinaryOp::Sub), a, b) => {
                (of(a).0.binary(op, of(b).0), of(a).1.binary(op, of(b).1))
            }
            Node::Binary(BinaryOp::Mul, a, b) if !a.random => (a * of(b).0, a * of(b).1),
            Node::Binary(op @ (BinaryOp::Mul | BinaryOp::Div), a, b) if !b.random => {
                (of(a).0.binary(op, b), of(a).1.binary(op, b))
            }
            _ => return None,
        };
        known.insert(own, parts);
    }
    known.get(&term).copied()
}
