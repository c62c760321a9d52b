//! The addends of the log density, for when no gradient is wanted.
//!
//! A sum of logarithms over rows is the logarithm of a product, which spares nearly all of them. That
//! serves mixtures and Student's t, and logistic regression too, since softplus x = max(x, 0) + ln(1 + e^−|x|).

use std::ops::Range;
use std::sync::Arc;

use super::pieces::Piece;
use crate::numeric::vector::{WIDTH, sum_of_logs};
use crate::numeric::{BinaryOp, Interval, UnaryOp, ln};
use crate::tape::{Design, Frame, LANES, Lanes, Machine, Output, RowSet, Stripes, Tape};
use crate::term::{Node, Term};

/// Fewer rows than this gain nothing from products.
const MIN_ROWS: usize = 48;

/// The most nodes of a sum that are looked at.
const MAX_NODES: usize = 256;

#[derive(Clone)]
pub struct Total {
    /// Gives the operand of each logarithm, and then the rest.
    tape: Arc<Tape>,
    multiples: Vec<f64>,
    /// A design and the first slot of its coefficients, if their product is the argument of the tape.
    product: Option<(Design, usize)>,
    rows: RowSet,
    /// Whether it is one row of scalars, which all the states can take at once.
    abreast: bool,
}

/// Takes the logarithms out of a sum.
struct Extractor<'t> {
    found: Vec<(f64, Term<'t>)>,
    budget: usize,
}

impl<'t> Extractor<'t> {
    /// What is left of a term that counts `multiple` times.
    fn rest(&mut self, term: Term<'t>, multiple: f64) -> Term<'t> {
        use {BinaryOp::*, UnaryOp::*};
        if self.budget == 0 || term.free.is_empty() || !term.random || term.place().is_some() {
            return term;
        }
        self.budget -= 1;
        match *term.node() {
            Node::Unary(Neg, x) => -self.rest(x, -multiple),
            Node::Binary(Add, a, b) => self.rest(a, multiple) + self.rest(b, multiple),
            Node::Binary(Sub, a, b) => self.rest(a, multiple) - self.rest(b, -multiple),
            Node::Binary(Mul, a, b) if let Some(by) = a.value().filter(|by| by.is_normal()) => {
                a * self.rest(b, multiple * by)
            }
            // Where the check fails the total is −∞ or NaN, whatever the logarithms are, and both mean zero density.
            Node::Select(check, fails, x) if fails.is(f64::NEG_INFINITY) => {
                check.select(fails, self.rest(x, multiple))
            }
            Node::Unary(Ln, x) => {
                self.found.push((multiple, x));
                term.terms().constant(0.0)
            }
            Node::Unary(Softplus, x) => {
                self.found.push((multiple, 1.0 + (-x.unary(Abs)).exp()));
                x.binary(Max, 0.0)
            }
            _ => term,
        }
    }
}

impl Total {
    pub fn new(piece: &Piece<'_>) -> Self {
        let mut extractor = Extractor {
            found: Vec::new(),
            budget: if piece.rows.len() < MIN_ROWS {
                0
            } else {
                MAX_NODES
            },
        };
        let rest = extractor.rest(piece.value, 1.0);
        let (multiples, mut outputs): (_, Vec<_>) = extractor.found.into_iter().unzip();
        outputs.push(rest);
        // One product of matrices serves all the states.
        let candidates = piece.value.subterms(|term| term.random).into_iter();
        let mut candidates = candidates
            .filter(|_| matches!(piece.rows, RowSet::Span(_)) && piece.rows.len() >= LANES);
        let found = candidates.find_map(|term| Some((term, piece.table.design_product(term)?)));
        let eta = rest.terms().symbol("η", Interval::ANY);
        if let Some((term, _)) = found {
            outputs
                .iter_mut()
                .for_each(|own| *own = own.replace(&[(term, eta.term())]));
        }
        let tape = piece.table.compile(&outputs, Lanes::Rows, Some(eta));
        Self {
            abreast: piece.rows.len() == 1 && tape.runs_abreast(),
            tape: Arc::new(tape),
            product: found.map(|own| own.1),
            multiples,
            rows: piece.rows.clone(),
        }
    }

    /// Adds its value in each of up to [`WIDTH`] states to each finite total.
    #[inline]
    pub fn add(&self, states: &[Vec<f64>], totals: &mut [f64], machine: &mut Machine) {
        if self.abreast && states.len() > 1 {
            machine.run_abreast(&self.tape, states);
            let pairs = totals
                .iter_mut()
                .zip(machine.output_abreast(&self.tape, 0).iter());
            return (pairs.filter(|own| own.0.is_finite())).for_each(|(total, own)| *total += own);
        }
        let Some(stripes) = Stripes::new(self.rows.len(), 0) else {
            return self.add_rows(0..self.rows.len(), states, totals, machine);
        };
        let before = &*totals;
        let parts = machine.share(stripes, |positions, machine| {
            let mut own =
                Vec::from_iter(before.iter().map(|&x| if x.is_finite() { 0.0 } else { x }));
            self.add_rows(positions, states, &mut own, machine);
            own
        });
        for part in parts {
            let pairs = totals.iter_mut().zip(part).filter(|own| own.0.is_finite());
            pairs.for_each(|(total, own)| *total += own);
        }
    }

    /// The same for the rows at these positions. The states take a block in turn, while its data are in the cache.
    fn add_rows(
        &self,
        positions: Range<usize>,
        states: &[Vec<f64>],
        totals: &mut [f64],
        machine: &mut Machine,
    ) {
        let mut products = vec![[0.0; LANES]; self.product.as_ref().map_or(0, |_| states.len())];
        for (_, block) in self.rows.blocks_of(positions) {
            if let Some((design, first)) = &self.product {
                let of = |lane: usize| {
                    states
                        .get(lane)
                        .map_or(&[][..], |own| &own[*first..][..design.width()])
                };
                let coefficients: [_; WIDTH] = std::array::from_fn(of);
                design.combine_each(
                    (block.row(0), block.len()),
                    &coefficients[..states.len()],
                    &mut products,
                    &mut machine.spare,
                );
                machine.charge(0.1 * (design.width() * block.len() * states.len()) as f64);
            }
            for (lane, total) in totals
                .iter_mut()
                .enumerate()
                .filter(|own| own.1.is_finite())
            {
                let product = products
                    .get(lane)
                    .map_or(Output::Same(0.0), |own| Output::Each(&own[..block.len()]));
                machine.run(&self.tape, &Frame::rows(&states[lane], block).with(product));
                for (number, multiple) in self.multiples.iter().enumerate() {
                    *total += multiple
                        * match machine.output(&self.tape, number) {
                            Output::Same(x) => block.len() as f64 * ln(x),
                            Output::Each(values) => sum_of_logs(values),
                        };
                }
                *total += machine
                    .output(&self.tape, self.multiples.len())
                    .sum(block.len());
            }
        }
    }
}
