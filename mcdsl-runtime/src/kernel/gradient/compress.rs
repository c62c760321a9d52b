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
use crate::numeric::BinaryOp;
use crate::term::{Column, Node, Product, Rows, Separator, Tensor, Term};

/// Fewer rows than this cost no more than the start of a tape.
const MIN_ROWS: usize = 64;

/// The most products that a density, and a deviation, is expanded into.
const MAX_ADDENDS: usize = 16;
const MAX_TERMS: usize = 64;

/// The most multiplications of a factorisation.
const MAX_WORK: f64 = 4e9;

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

/// Links the rows of each class: for each, the next of its class, or 0 after the last. Returns the first of each.
fn link(classes: &mut [u32]) -> Vec<u32> {
    let mut heads = vec![0; classes.iter().max().map_or(0, |&last| last as usize + 1)];
    for (row, entry) in classes.iter_mut().enumerate().rev() {
        *entry = std::mem::replace(&mut heads[*entry as usize], row as u32);
    }
    heads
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
        let sums = terms.table("sum", &[rows.len()], sums.into());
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

/// Σᵢ wᵢ a (Σⱼ dᵢⱼ fⱼ)², over the rows of a table.
struct Squares<'a, 't> {
    table: &'a Rows<'t>,
    /// a, with the sign of the weights.
    outer: Term<'t>,
    /// w.
    weights: Column,
    /// Those whose fⱼ depend on the row come first. Each has its columns, one after another.
    products: Vec<(Product<'t>, Column)>,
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
        let weights = table.lean_column(weight);
        let sign = [1.0, -1.0]
            .into_iter()
            .find(|sign| weights.iter().all(|own| own * sign >= 0.0))?;
        let by_row = |term: Term<'t>| term.free.iter().any(|&index| table.has(index));
        let mut products = Separator::new(table, MAX_TERMS, true).products(deviation);
        products.sort_by_key(|own| !by_row(own.rest));
        let count = |own: &Product<'t>| own.over.and_then(|index| index.count()).unwrap_or(1);
        let width: usize = products.iter().map(count).sum();
        let keyed = products
            .iter()
            .filter(|own| by_row(own.rest))
            .map(count)
            .sum();
        if 2 * width > table.len() || (table.len() * width) as f64 * width as f64 > MAX_WORK {
            return None;
        }
        let columns = |own: Product<'t>| match own.over {
            Some(index) => Some((own, Column::Listed(table.columns_over(own.data, index)?))),
            None => Some((own, table.lean_column(own.data))),
        };
        Some(Self {
            table,
            outer: sign * outer,
            weights,
            products: products.into_iter().map(columns).collect::<Option<_>>()?,
            width,
            keyed,
        })
    }

    fn factorise(&self) -> Option<Vec<Piece<'t>>> {
        let (len, width) = (self.table.len(), self.width);
        let keys = self.products.iter().map(|own| own.0.rest);
        let mut links = self.table.classes(keys.chain([self.outer]))?;
        let heads = link(&mut links);
        let columns = self.products.iter().map(|own| &own.1);
        let columns = Vec::from_iter(
            columns.flat_map(|own| (0..own.len()).step_by(len).map(move |first| (own, first))),
        );
        // Rows can be pooled only if they have the same outer factor.
        let own = if self.outer.free.is_empty() {
            self.keyed
        } else {
            width
        };
        let (mut origins, mut entries, mut pooled) = (Vec::new(), Vec::new(), Triangle::new(width));
        let mut row = vec![0.0; width];
        for head in heads.into_iter().map(|head| head as usize) {
            let mut triangle = Triangle::new(width);
            let next = |&member: &usize| Some(links[member] as usize).filter(|&own| own > 0);
            for member in std::iter::successors(Some(head), next) {
                let root = self.weights.at(member).abs().sqrt();
                for (entry, (column, first)) in row.iter_mut().zip(&columns) {
                    *entry = root * column.at(first + member);
                }
                triangle.absorb(&mut row, 0..own);
                pooled.absorb(&mut row, own..width);
            }
            for row in triangle.rows() {
                origins.push(head);
                entries.extend_from_slice(row);
            }
        }
        let rest: Vec<_> = pooled.rows().flatten().copied().collect();
        let valid = entries.iter().chain(&rest).all(|entry| entry.is_finite());
        let pieces = [
            self.piece(&origins, &entries),
            self.piece(&vec![0; rest.len() / width.max(1)], &rest),
        ];
        (valid && 2 * origins.len() <= len).then(|| pieces.into_iter().flatten().collect())
    }

    /// The piece with these rows of R, each of which has the keys of a row of the table.
    fn piece(&self, origins: &[usize], entries: &[f64]) -> Option<Piece<'t>> {
        let terms = self.outer.terms();
        let (rows, number) = self.table.pick(origins.iter().copied()).numbered(terms);
        let (mut deviation, mut first) = (terms.constant(0.0), 0);
        for (Product { rest, over, .. }, columns) in &self.products {
            let count = columns.len() / self.table.len();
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
