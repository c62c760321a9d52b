//! Writes the sufficient statistics of sharded rows as statements, so that every rule of the planner applies to them.

use super::{Expr, IndexName, Node, Spec, VariableId};
use crate::numeric::{BinaryOp, UnaryOp};
use crate::term::extract::{Column, Extract, Step};

impl Spec {
    /// Adds the sum as a part of the log likelihood of the sharded rows.
    pub(crate) fn add_statistics(&mut self, extract: &Extract) {
        self.plate("row", 0, extract.rows, |spec, row| {
            let (mut all, mut columns) = (Vec::<Expr>::new(), extract.columns.iter());
            for step in &extract.steps {
                let of = |number: usize, is_logical: bool| match is_logical {
                    true => as_bool(&all[number]),
                    false => all[number].clone(),
                };
                let expr = match *step {
                    Step::Column { counter } => {
                        let column = columns.next().expect("each such step has a column");
                        spec.entry(column, &row, counter.map(|own| &all[own]))
                    }
                    Step::Counter { .. } => Expr::new(Node::Index(IndexName("k".into()))),
                    Step::Element {
                        position,
                        ref indices,
                    } => {
                        let whole = Expr::new(Node::Variable(VariableId {
                            spec: spec.id,
                            position,
                        }));
                        (indices.iter()).fold(whole, |array, &own| {
                            array.at(all[own].unary(UnaryOp::Trunc))
                        })
                    }
                    Step::Unary { op, x } => of(x, op.is_logical()).unary(op),
                    Step::Binary { op, a, b } => {
                        of(a, op.is_logical()).binary(op, of(b, op.is_logical()))
                    }
                    Step::Select { condition, a, b } => {
                        of(condition, true).if_else(&all[a], &all[b])
                    }
                    Step::Sum { counter, body } => {
                        match (&*all[counter].0, &extract.steps[counter]) {
                            (Node::Index(name), &Step::Counter { count }) => Expr::new(Node::Sum(
                                name.clone(),
                                0.into(),
                                count.into(),
                                all[body].clone(),
                            )),
                            _ => unreachable!("a sum runs over a counter"),
                        }
                    }
                };
                all.push(expr);
            }
            all.pop()
                .into_iter()
                .for_each(|addend| spec.add_sharded(addend));
        });
    }

    /// As [`factor`](Self::factor). All such have one name, so a checkpoint knows only their total.
    pub(super) fn add_sharded(&mut self, log_likelihood: Expr) {
        self.weigh("sharded rows", log_likelihood);
    }

    fn entry(&mut self, column: &Column, row: &Expr, counter: Option<&Expr>) -> Expr {
        if let (&[only], None) = (&column.values[..], counter) {
            return only.into();
        }
        let mut name = format!("{}′", column.name);
        while self.declarations.iter().any(|own| *own.name == name) {
            name = format!("{}′{}", column.name, self.declarations.len() + name.len());
        }
        self.statistics.push(self.declarations.len());
        match counter {
            None => self.data(&name, &column.values).at(row),
            Some(k) if column.is_uniform() => self.data(&name, &column.values).at(k),
            Some(k) => (self
                .data(&name, Vec::from_iter(column.values.chunks(column.width)))
                .at(row))
            .at(k),
        }
    }
}

/// A term does not say that it is a `bool`, and a condition must.
fn as_bool(expr: &Expr) -> Expr {
    use BinaryOp::*;
    match *expr.0 {
        Node::Unary(UnaryOp::Not | UnaryOp::IsNumber, _)
        | Node::Binary(Less | LessEqual | Equal | NotEqual | And | Or | Xor, ..) => expr.clone(),
        _ => expr.differs(0),
    }
}
