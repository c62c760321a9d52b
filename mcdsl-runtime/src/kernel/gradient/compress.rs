//! Sufficient statistics for gradients: replaces the rows of a factor by far fewer with the same total.
//!
//! The density is separated into products of data and of what sees the row only through its keys. Rows
//! with the same keys form a class, and their data are summed. A squared deviation (Σⱼ dᵢⱼ fⱼ)² is not
//! expanded, since its terms would cancel. Its sum over a class is |D f|² = |R f|², where D = Q R, so the
//! rows of R stand for those of D. The columns whose fⱼ all classes share come last, and the rows of R
//! that have only those are pooled and factorised once more.

use std::ops::ControlFlow;
use std::rc::Rc;
use std::sync::Arc;

use super::pieces::Piece;
use crate::numeric::{Arrange, BinaryOp};
use crate::tape::Machine;
use crate::term::{Node, Product, Rows, Scanner, Separator, Tensor, Term};

/// Fewer rows than this cost no more than the start of a tape.
pub const MIN_ROWS: usize = 64;

/// The most products that a density, and a deviation, is expanded into.
const MAX_ADDENDS: usize = 16;
const MAX_TERMS: usize = 64;

/// The most multiplications of a factorisation, unless it has at most so many columns. It costs about ten
/// gradients for each column, and a run takes thousands.
const MAX_WORK: f64 = 4e9;
const ANY_LENGTH: usize = 128;

/// Pieces with the total of a `formula` and a `penalty` over a table, if they have at most half its rows.
pub fn compress<'t>(
    table: &Rows<'t>,
    formula: Term<'t>,
    penalty: Term<'t>,
) -> Option<Vec<Piece<'t>>> {
    if table.len() < MIN_ROWS || formula.free.is_empty() {
        return None;
    }
    let (mut pieces, mut linear) = (Vec::new(), Vec::new());
    for product in Separator::new(table, MAX_ADDENDS, false).products(formula) {
        let squares = square(product.rest)
            .and_then(|(outer, deviation)| Squares::new(table, product.data, outer, deviation));
        match squares.and_then(|own| own.factorise()) {
            Some(own) => pieces.extend(own),
            None => linear.push(product),
        }
    }
    let (shared, keyed): (Vec<_>, Vec<_>) =
        linear.into_iter().partition(|own| own.rest.free.is_empty());
    let keyed = sums(table, &keyed, formula)?;
    pieces.extend([sums(table, &shared, formula)?, keyed]);
    let (data, rest, over) = (formula.terms().constant(1.0), penalty, None);
    let mut checks = sums(table, &[Product { data, rest, over }], formula)?;
    checks.smooth = formula.terms().constant(0.0);
    pieces.push(checks);
    pieces.retain(|piece| !piece.value.is(0.0));
    (pieces
        .iter()
        .all(|piece| 2 * piece.rows.len() <= table.len()))
    .then_some(pieces)
}

/// The first row of each class.
fn firsts(classes: &[u32]) -> Vec<usize> {
    let mut firsts = Vec::new();
    for (row, &class) in classes.iter().enumerate() {
        firsts.extend((class as usize == firsts.len()).then_some(row));
    }
    firsts
}

/// How a plan refers to the sums of a term of the data.
fn name_of_sums(data: Term<'_>) -> Arc<str> {
    match data.node() {
        Node::Load(array, _) => array.name.clone(),
        Node::Constant(_) => "count".into(),
        _ => "sum".into(),
    }
}

/// A row for each class, with its data summed. `any` is a term of the model.
fn sums<'t>(table: &Rows<'t>, products: &[Product<'t>], any: Term<'t>) -> Option<Piece<'t>> {
    let (terms, classes) = (
        any.terms(),
        table.classes(products.iter().map(|own| own.rest))?,
    );
    let (rows, mut number) = table.pick(firsts(&classes).into_iter()).numbered(terms);
    if rows.len() == 1 {
        number = terms.constant(0.0);
    }
    let mut total = terms.constant(0.0);
    for product in products {
        let mut sums = vec![0.0; rows.len()];
        table.scan(product.data, &[], |first, values| {
            let pairs = classes[first..].iter().zip(values);
            pairs.for_each(|(&class, value)| sums[class as usize] += value);
            ControlFlow::<()>::Continue(())
        });
        if !sums.iter().all(|sum| sum.is_finite()) {
            return None;
        }
        let sums = terms.table(name_of_sums(product.data), &[rows.len()], sums.into());
        // A sum of 0 stands for no rows at all, whatever the rest would be there.
        total = total + terms.load(sums, vec![number]).weigh(product.rest);
    }
    Some(Piece::whole(rows, total))
}

/// a and d, if a term is a · d² and d depends on the row.
fn square(term: Term<'_>) -> Option<(Term<'_>, Term<'_>)> {
    match *term.node() {
        Node::Binary(BinaryOp::Mul, a, b) if a == b => {
            (!a.free.is_empty()).then(|| (a.terms().constant(1.0), a))
        }
        Node::Binary(op @ (BinaryOp::Mul | BinaryOp::Weigh), a, b) if term.depth < 64 => {
            let right = || square(b).map(|(outer, deviation)| (a.binary(op, outer), deviation));
            right().or_else(|| square(a).map(|(outer, deviation)| (outer.binary(op, b), deviation)))
        }
        _ => None,
    }
}

/// How many columns a product has.
fn count(product: &Product<'_>) -> usize {
    product.over.and_then(|index| index.count()).unwrap_or(1)
}

/// Σᵢ wᵢ a (Σⱼ dᵢⱼ fⱼ)², over the rows of a table.
struct Squares<'a, 't> {
    table: &'a Rows<'t>,
    /// a, with the sign of the weights.
    outer: Term<'t>,
    /// w.
    weight: Term<'t>,
    /// Those whose fⱼ depend on the row come first.
    products: Vec<Product<'t>>,
    /// How many columns there are, and how many of them belong to such products.
    width: usize,
    keyed: usize,
}

impl<'a, 't> Squares<'a, 't> {
    fn new(
        table: &'a Rows<'t>,
        weight: Term<'t>,
        outer: Term<'t>,
        deviation: Term<'t>,
    ) -> Option<Self> {
        let has_sign = |sign: &f64| {
            let check = |_, weights: &[f64]| match weights.iter().all(|own| own * sign >= 0.0) {
                true => ControlFlow::Continue(()),
                false => ControlFlow::Break(()),
            };
            table.scan(weight, &[], check).is_none()
        };
        let sign = [1.0, -1.0].into_iter().find(has_sign)?;
        let by_row = |term: Term<'t>| term.free.iter().any(|&index| table.has(index));
        let mut products = Separator::new(table, MAX_TERMS, true).products(deviation);
        products.arrange_by_key(|own| !by_row(own.rest));
        let width: usize = products.iter().map(count).sum();
        let keyed = products
            .iter()
            .filter(|own| by_row(own.rest))
            .map(count)
            .sum();
        let work = (table.len() * width) as f64 * width as f64;
        (2 * width <= table.len() && (work <= MAX_WORK || width <= ANY_LENGTH)).then(|| Self {
            table,
            outer: sign * outer,
            weight,
            products,
            width,
            keyed,
        })
    }

    /// The columns of D, in order.
    fn columns(&self) -> Vec<Scanner> {
        let of = |own: &Product<'t>| {
            let Product { data, over, .. } = *own;
            (0..count(own)).map(move |k| {
                let value = over.map(|index| (index, index.start() + k as f64));
                Scanner::new(self.table, data.substitute(value.as_slice()))
            })
        };
        self.products.iter().flat_map(of).collect()
    }

    fn factorise(&self) -> Option<Vec<Piece<'t>>> {
        let (len, width) = (self.table.len(), self.width);
        let keys = self.products.iter().map(|own| own.rest);
        let classes = self.table.classes(keys.chain([self.outer]))?;
        let heads = firsts(&classes);
        // Rows can be pooled only if they have the same outer factor.
        let own = if self.outer.free.is_empty() {
            self.keyed
        } else {
            width
        };
        if width == 0 || heads.len() * own > 2 * len {
            return None;
        }
        let (mut triangles, mut pooled) = (
            vec![Triangle::new(width); heads.len()],
            Triangle::new(width),
        );
        let (mut weights, mut columns) = (Scanner::new(self.table, self.weight), self.columns());
        let (mut rows, mut machine) = (Vec::new(), Machine::new());
        for (first, block) in self.table.all().blocks() {
            rows.resize(block.len() * width, 0.0);
            for (j, column) in columns.iter_mut().enumerate() {
                let pairs = rows
                    .chunks_exact_mut(width)
                    .zip(column.on(block, &[], &mut machine));
                pairs.for_each(|(row, &entry)| row[j] = entry);
            }
            let weights = weights.on(block, &[], &mut machine);
            for ((row, weight), &class) in rows
                .chunks_exact_mut(width)
                .zip(weights)
                .zip(&classes[first..])
            {
                let root = weight.abs().sqrt();
                row.iter_mut().for_each(|entry| *entry *= root);
                triangles[class as usize].absorb(row, 0..own);
                pooled.absorb(row, own..width);
            }
        }
        let (mut origins, mut entries) = (Vec::new(), Vec::new());
        for (triangle, head) in triangles.into_iter().zip(heads) {
            for row in triangle.rows() {
                origins.push(head);
                entries.extend_from_slice(row);
            }
        }
        let rest: Vec<_> = pooled.rows().flatten().copied().collect();
        let valid = entries.iter().chain(&rest).all(|entry| entry.is_finite());
        let pieces = [
            self.piece(&origins, &entries),
            self.piece(&vec![0; rest.len() / width], &rest),
        ];
        (valid && 2 * origins.len() <= len).then(|| pieces.into_iter().flatten().collect())
    }

    /// The piece with these rows of R, each of which has the keys of a row of the table.
    fn piece(&self, origins: &[usize], entries: &[f64]) -> Option<Piece<'t>> {
        let terms = self.outer.terms();
        let (rows, number) = self.table.pick(origins.iter().copied()).numbered(terms);
        let (mut deviation, mut first) = (terms.constant(0.0), 0);
        for product @ Product { rest, over, .. } in &self.products {
            let count = count(product);
            let own: Arc<[f64]> = entries
                .chunks_exact(self.width)
                .flat_map(|row| &row[first..][..count])
                .copied()
                .collect();
            first += count;
            if own.iter().all(|&entry| entry == 0.0) {
                continue;
            }
            let own = terms.table("root", &[origins.len(), count], own);
            // An entry of 0 may stand for a branch that is not taken, where the rest is not a number.
            deviation = deviation
                + match *over {
                    None => terms
                        .load(own, vec![number, terms.constant(0.0)])
                        .weigh(*rest),
                    Some(index) => Tensor::vector(terms.constant(count as f64), |k| {
                        terms
                            .load(own, vec![number, k])
                            .weigh(rest.substitute(&[(index, k + index.start())]))
                    })
                    .sum(),
                };
        }
        let term = self.outer * deviation.square();
        (!origins.is_empty()).then(|| Piece {
            rows: rows.all(),
            table: Rc::new(rows),
            value: term,
            smooth: term,
        })
    }
}

/// An upper triangular R, to which rows are added by Givens rotations.
#[derive(Clone)]
struct Triangle {
    width: usize,
    /// Its rows, as far as any is in use.
    entries: Vec<f64>,
}

impl Triangle {
    fn new(width: usize) -> Self {
        let entries = Vec::new();
        Self { width, entries }
    }

    /// Rotates a row into it until these entries of the row are 0. Those before them must be 0 already.
    fn absorb(&mut self, row: &mut [f64], columns: std::ops::Range<usize>) {
        self.entries.resize(columns.end * self.width, 0.0);
        for j in columns {
            let (own, row) = (
                &mut self.entries[j * self.width..][j..self.width],
                &mut row[j..],
            );
            if row[0] != 0.0 {
                let length = (own[0] * own[0] + row[0] * row[0]).sqrt();
                let (cos, sin) = (own[0] / length, row[0] / length);
                for (a, b) in own.iter_mut().zip(row.iter_mut()) {
                    (*a, *b) = (cos * *a + sin * *b, cos * *b - sin * *a);
                }
                row[0] = 0.0;
            }
        }
    }

    /// Those that are not 0.
    fn rows(&self) -> impl Iterator<Item = &[f64]> {
        let rows = self.entries.chunks_exact(self.width.max(1));
        rows.filter(|row| row.iter().any(|&entry| entry != 0.0))
    }
}
