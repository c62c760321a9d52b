//! Lowers the functions of whole arrays.
//!
//! Products and transposes stay symbolic, so that algebra sees through them. Factorisations are routines.

use super::Check;
use super::lower::{Lowerer, Value, malformed};
use crate::dist::Requirement;
use crate::error::Error;
use crate::numeric::distances::DISTANCES;
use crate::numeric::{BinaryOp, Interval, Kind, Routine, linear};
use crate::spec::{ArrayFunction, Expr, Foreign};
use crate::term::{Tensor, Term};

impl<'t> Lowerer<'_, 't> {
    fn values(&mut self, operands: &[Expr]) -> Result<Vec<Value<'t>>, Error> {
        operands.iter().map(|operand| self.value(operand)).collect()
    }

    pub(super) fn function(
        &mut self,
        function: ArrayFunction,
        operands: &[Expr],
    ) -> Result<Value<'t>, Error> {
        use ArrayFunction::*;
        let values = self.values(operands)?;
        let types: Vec<_> = values.iter().map(Value::ty).collect();
        let wrong = |what| {
            malformed(
                format!("`{}` takes {what}", function.name()),
                "add or remove an index",
            )
        };
        let kind = function
            .result(&types)
            .ok_or_else(|| wrong(function.takes()))?
            .kind;
        let (a, b) = (&values[0].tensor, &values[values.len() - 1].tensor);
        let (terms, mut sizes) = (a.body.terms(), Vec::new());
        if matches!(
            function,
            Matmul
                | Transpose
                | Diagonal
                | Trace
                | Inverse
                | Solve
                | Cholesky
                | Det
                | LnDet
                | Distances
                | AddDiagonal
        ) && (a.is_ragged() || b.is_ragged())
        {
            return Err(wrong("a matrix, whose rows have one length"));
        }
        if matches!(
            function,
            Diagonal | Trace | Inverse | Solve | Cholesky | Det | LnDet | AddDiagonal
        ) && a.rank() == 2
        {
            sizes.push([
                ("a matrix that must be square", a.length()),
                ("its row", a.axes[1].end()),
            ]);
        }
        let count = || a.map(|_| terms.constant(1.0)).sum();
        let variance = || {
            let mean = a.sum() / count();
            a.map(|x| (x - mean).square()).sum() / (count() - 1.0)
        };
        let call = |routine: &Routine| {
            terms.apply(
                routine,
                &values
                    .iter()
                    .map(|value| value.tensor.clone())
                    .collect::<Vec<_>>(),
            )
        };
        let tensor = match function {
            Product => a.fold(BinaryOp::Mul).into(),
            Minimum => a.fold(BinaryOp::Min).into(),
            Maximum => a.fold(BinaryOp::Max).into(),
            Variance => variance().into(),
            Sd => variance().sqrt().into(),
            Norm => a.map(Term::square).sum().sqrt().into(),
            LogSumExp => a.log_sum_exp().into(),
            Any => terms.constant(0.0).less(a.sum()).into(),
            All => a.all().into(),
            Cumsum => Tensor::vector(a.length(), |j| {
                Tensor::vector(j + 1.0, |k| a.get(&[k])).sum()
            }),
            Softmax => a.map(|x| (x - a.log_sum_exp()).exp()),
            Sort => call(&linear::SORT.within(a.body.range())).parts(0.0, &a.lengths()),
            StickBreaking => {
                let shares = a.body.range().hull(Interval::UNIT);
                let range = if shares == Interval::UNIT {
                    Interval::UNIT.hull(Interval::closed(1.0, 1.0))
                } else {
                    Interval::ANY
                };
                call(&linear::STICKS.within(range)).parts(0.0, &[a.length() + 1.0])
            }
            Matmul => {
                let inner = a.axes[a.rank() - 1].end();
                sizes.push([
                    ("a row on the left of `matmul`", inner),
                    ("a column on its right", b.length()),
                ]);
                let entry = |row: &[Term<'t>], column: &[Term<'t>]| {
                    Tensor::vector(inner, |k| {
                        a.get(&[row, &[k]].concat()) * b.get(&[&[k], column].concat())
                    })
                    .sum()
                };
                match (a.rank(), b.rank()) {
                    (2, 2) => Tensor::matrix(a.length(), b.axes[1].end(), |j, k| entry(&[j], &[k])),
                    (2, _) => Tensor::vector(a.length(), |j| entry(&[j], &[])),
                    _ => Tensor::vector(b.axes[1].end(), |k| entry(&[], &[k])),
                }
            }
            Outer => Tensor::matrix(a.length(), b.length(), |j, k| a.get(&[j]) * b.get(&[k])),
            Transpose => Tensor::matrix(a.axes[1].end(), a.length(), |j, k| a.get(&[k, j])),
            Diagonal if a.rank() == 1 => Tensor::matrix(a.length(), a.length(), |j, k| {
                j.equals(k).select(a.get(&[j]), 0.0)
            }),
            Diagonal => Tensor::vector(a.length(), |j| a.get(&[j, j])),
            Identity => Tensor::matrix(a.body, a.body, |j, k| j.equals(k)),
            Trace => Tensor::vector(a.length(), |j| a.get(&[j, j])).sum().into(),
            Inverse => call(&linear::INVERSE).parts(0.0, &a.lengths()),
            Solve => {
                sizes.push([
                    ("the matrix of `solve`", a.length()),
                    ("its right-hand side", b.length()),
                ]);
                call(&linear::SOLVE).parts(0.0, &b.lengths())
            }
            Cholesky => call(&linear::CHOLESKY).parts(0.0, &a.lengths()),
            Det => call(&linear::DET).part(0.0).into(),
            LnDet => call(&linear::LN_DET).part(0.0).into(),
            Distances => {
                let width = |points: &Tensor<'t>| {
                    points
                        .axes
                        .get(1)
                        .map_or(terms.constant(1.0), |axis| axis.end())
                };
                sizes.push([
                    ("a point on the left of `distances`", width(a)),
                    ("one on its right", width(b)),
                ]);
                let nan = !(a.body.range().is_finite() && b.body.range().is_finite());
                let range = if nan {
                    Interval::ANY
                } else {
                    Interval::closed(0.0, f64::MAX)
                };
                let operands = [a.clone(), b.clone(), width(a).into()];
                terms
                    .apply(&DISTANCES.within(range), &operands)
                    .parts(0.0, &[a.length(), b.length()])
            }
            AddDiagonal => {
                if b.rank() == 1 {
                    sizes.push([
                        ("the matrix of `add_diagonal`", a.length()),
                        ("what is added", b.length()),
                    ]);
                }
                Tensor::matrix(a.length(), a.length(), |j, k| {
                    a.get(&[j, k]) + j.equals(k).select(b.get(&[j]), 0.0)
                })
            }
        };
        let side = (function == Identity)
            .then(|| Check::length(a.body))
            .flatten();
        let checks = sizes
            .into_iter()
            .map(Requirement::lengths)
            .map(Check::from)
            .chain(side);
        Ok(Value::new(tensor, kind)
            .checking(values.into_iter().flat_map(|value| value.checks))
            .checking(checks))
    }

    pub(super) fn call(
        &mut self,
        foreign: &Foreign,
        operands: &[Expr],
    ) -> Result<Value<'t>, Error> {
        let (values, name) = (self.values(operands)?, &foreign.routine.name);
        if values.len() != foreign.parameters.len() {
            let problem = format!(
                "`{name}` takes {} arguments, not {}",
                foreign.parameters.len(),
                values.len()
            );
            return Err(malformed(problem, "give one for each parameter"));
        }
        for (position, (value, wanted)) in values.iter().zip(&foreign.parameters).enumerate() {
            if value.tensor.rank() != wanted.rank || value.kind > wanted.kind {
                let needed = match (wanted.rank, wanted.kind) {
                    (1.., _) => "a vector",
                    (_, Kind::Real) => "a single number",
                    (_, Kind::Integer) => "a single integer",
                    (_, Kind::Bool) => "a single `bool`",
                };
                return Err(malformed(
                    format!("argument {} of `{name}` must be {needed}", position + 1),
                    "convert it, or change the function",
                ));
            }
        }
        let terms = self.constant(0.0).terms();
        let operand = |(value, barrier): (&Value<'t>, &Option<Routine>)| match barrier {
            Some(barrier) if value.tensor.body.random && value.kind == Kind::Real => {
                let copy = terms.apply(barrier, std::slice::from_ref(&value.tensor));
                copy.parts(0.0, &value.tensor.lengths())
            }
            _ => value.tensor.clone(),
        };
        let operands: Vec<_> = values.iter().zip(&foreign.barriers).map(operand).collect();
        let call = terms.apply(&foreign.routine, &operands);
        let lengths = vec![self.constant(foreign.length as f64); foreign.result.rank];
        let tensor = call.only_if(self.condition).parts(0.0, &lengths);
        Ok(Value::new(tensor, foreign.result.kind)
            .checking(values.into_iter().flat_map(|value| value.checks)))
    }
}
