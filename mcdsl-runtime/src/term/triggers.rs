//! Finds the steps in the rates of an equation that the time alone sets off, as in `t % 24 < 0.5`.

use foldhash::HashMap;

use super::{Index, Node, Term, Unroller};
use crate::numeric::BinaryOp::*;
use crate::numeric::UnaryOp::{Abs, Ceil, Floor, Neg, Round, ToReal, Trunc};
use crate::numeric::ode::Marks;

/// Each value that is piecewise linear in the time and has a step or kink at some marks, with its pace: its
/// derivative by the time. No pace changes but at a mark of one of them.
pub fn triggers<'t>(
    unroller: &Unroller<'t>,
    time: Index<'t>,
    rates: &[Term<'t>],
) -> Vec<(Term<'t>, Term<'t>, Marks)> {
    let terms = time.term().terms();
    let (zero, mut found) = (terms.constant(0.0), Vec::new());
    let mut paces = HashMap::from_iter([(time.term(), Some(terms.constant(1.0)))]);
    for rate in rates {
        for term in rate.subterms(|term| unroller.involves(term) && !paces.contains_key(&term)) {
            let of = |operand| paces.get(&operand).copied().unwrap_or(Some(zero));
            let mut mark = |value, pace: Term<'t>, marks| {
                found.extend((!pace.is(0.0)).then_some((value, pace, marks)));
            };
            let operands: Option<Vec<_>> = term.node().operands().into_iter().map(of).collect();
            let pace = operands.and_then(|paces| {
                Some(match (term.node(), &paces[..]) {
                    (Node::Index(_), _) => return None,
                    _ if paces.iter().all(|pace| pace.is(0.0)) => zero,
                    (Node::Unary(Neg, _), &[x]) => -x,
                    (Node::Unary(ToReal, _), &[x]) => x,
                    (&Node::Unary(Abs, x), &[pace]) => {
                        mark(x, pace, Marks::Zero);
                        x.less(0.0).select(-pace, pace)
                    }
                    (&Node::Unary(op @ (Floor | Ceil | Trunc | Round), x), &[pace]) => {
                        mark(if op == Round { x + 0.5 } else { x }, pace, Marks::Integers);
                        zero
                    }
                    (&Node::Binary(op @ (Add | Sub), ..), &[a, b]) => a.binary(op, b),
                    (&Node::Binary(Mul | Weigh, a, _), &[fixed, b]) if fixed.is(0.0) => a.weigh(b),
                    (&Node::Binary(Mul | Weigh, _, b), &[a, fixed]) if fixed.is(0.0) => a * b,
                    (&Node::Binary(Div, _, b), &[a, fixed]) if fixed.is(0.0) => a / b,
                    (&Node::Binary(Rem, a, b), &[pace, fixed]) if fixed.is(0.0) => {
                        mark(a / b, pace / b, Marks::Integers);
                        pace
                    }
                    (
                        &Node::Binary(op @ (Less | LessEqual | Min | Max), a, b),
                        &[first, second],
                    ) => {
                        mark(a - b, first - second, Marks::Zero);
                        match op {
                            Min => a.less(b).select(first, second),
                            Max => a.less(b).select(second, first),
                            _ => zero,
                        }
                    }
                    (&Node::Select(condition, ..), &[_, a, b]) => condition.select(a, b),
                    _ => return None,
                })
            });
            paces.insert(term, pace);
        }
    }
    found
}
