//! A sum over rows, taken out of its model: a formula and its columns as plain values, which can be sent to another rank.
//!
//! Every number is a column, constants too. So sums of the same form have the same steps, and join by their rows.

use foldhash::HashMap;

use super::{Index, Node, Rows, Term};
use crate::numeric::{BinaryOp, UnaryOp};
use crate::store::{enums, structs};

/// An operand is the number of an earlier step.
#[derive(Clone, PartialEq)]
pub enum Step {
    /// The row's entry of the next column; within a sum, that for each value of its `counter`.
    Column {
        counter: Option<usize>,
    },
    /// The index of a sum, which runs from 0.
    Counter {
        count: usize,
    },
    /// Of the variable that is declared at this position.
    Element {
        position: usize,
        indices: Vec<usize>,
    },
    Unary {
        op: UnaryOp,
        x: usize,
    },
    Binary {
        op: BinaryOp,
        a: usize,
        b: usize,
    },
    Select {
        condition: usize,
        a: usize,
        b: usize,
    },
    Sum {
        counter: usize,
        body: usize,
    },
}

#[derive(Clone)]
pub struct Column {
    pub name: String,
    /// How many numbers each row has.
    pub width: usize,
    /// Row after row, or just one row if all are the same. They are finite.
    pub values: Vec<f64>,
}

#[derive(Clone)]
pub struct Extract {
    pub rows: usize,
    /// The last gives the addend of a row.
    pub steps: Vec<Step>,
    pub columns: Vec<Column>,
}

impl Extract {
    /// The sum of a term over a table with some rows. `None` if it calls a routine, has a loop whose bounds vary or a
    /// number that is not finite, or looks up data by a latent.
    pub fn new<'t>(table: &Rows<'t>, term: Term<'t>) -> Option<Self> {
        let (steps, columns, done) = Default::default();
        let mut writer = Writer {
            table,
            extract: Self {
                rows: table.len(),
                steps,
                columns,
            },
            done,
        };
        writer.step(term)?;
        Some(writer.extract)
    }

    pub fn numbers(&self) -> usize {
        self.columns.iter().map(|own| own.values.len()).sum()
    }

    /// Joins those that have the same form.
    pub fn join(all: impl IntoIterator<Item = Self>) -> Vec<Self> {
        let mut joined: Vec<Self> = Vec::new();
        for own in all {
            let Some(first) = joined.iter_mut().find(|other| other.steps == own.steps) else {
                joined.push(own);
                continue;
            };
            for (column, more) in first.columns.iter_mut().zip(own.columns) {
                if column.is_uniform() && column.values == more.values {
                    continue;
                } else if column.is_uniform() {
                    column.values = column.values.repeat(first.rows);
                }
                column
                    .values
                    .extend(more.values.iter().cycle().take(own.rows * more.width));
            }
            first.rows += own.rows;
        }
        joined
    }
}

impl Column {
    /// Whether one row stands for all.
    pub fn is_uniform(&self) -> bool {
        self.values.len() == self.width
    }
}

struct Writer<'a, 't> {
    table: &'a Rows<'t>,
    extract: Extract,
    done: HashMap<Term<'t>, usize>,
}

impl<'t> Writer<'_, 't> {
    fn step(&mut self, term: Term<'t>) -> Option<usize> {
        if let Some(&known) = self.done.get(&term) {
            return Some(known);
        }
        let (loops, terms) = (self.table.unset(term), term.terms());
        let by_row = loops.len() < term.free.len();
        let step = match *term.node() {
            Node::Pack(..) | Node::Apply(..) => return None,
            Node::Index(index) if !by_row && index.start().is(0.0) => Step::Counter {
                count: index.count()?,
            },
            // Arithmetic on counters stays a formula, so that the planner sees which elements it picks.
            Node::Unary(..) | Node::Binary(..) if !by_row && !loops.is_empty() => {
                self.operator(term)?
            }
            _ if !term.random => self.column(term, &loops)?,
            Node::Load(array, ref indices) => {
                // An index may be out of range in a branch that is not taken, where the weight of the row is 0.
                let inside = |(index, &len): (&Term<'t>, &usize)| {
                    self.step(
                        index
                            .binary(BinaryOp::Max, 0.0)
                            .binary(BinaryOp::Min, len as f64 - 1.0),
                    )
                };
                Step::Element {
                    position: array.variable()?,
                    indices: indices
                        .iter()
                        .zip(&array.lengths)
                        .map(inside)
                        .collect::<Option<_>>()?,
                }
            }
            Node::Fold(BinaryOp::Add, index, body) => {
                let counter = terms.constant(index.count()? as f64).axis();
                let body = body.substitute(&[(index, index.start() + counter.term())]);
                Step::Sum {
                    counter: self.step(counter.term())?,
                    body: self.step(body)?,
                }
            }
            _ => self.operator(term)?,
        };
        self.extract.steps.push(step);
        self.done.insert(term, self.extract.steps.len() - 1);
        Some(self.extract.steps.len() - 1)
    }

    fn operator(&mut self, term: Term<'t>) -> Option<Step> {
        Some(match *term.node() {
            Node::Unary(op, x) => Step::Unary {
                op,
                x: self.step(x)?,
            },
            Node::Binary(op, a, b) => Step::Binary {
                op,
                a: self.step(a)?,
                b: self.step(b)?,
            },
            Node::Select(condition, a, b) => Step::Select {
                condition: self.step(condition)?,
                a: self.step(a)?,
                b: self.step(b)?,
            },
            _ => return None,
        })
    }

    fn column(&mut self, term: Term<'t>, loops: &[Index<'t>]) -> Option<Step> {
        let (counter, width) = match loops {
            [] => (None, 1),
            [only] => (
                Some(self.step(only.term())?),
                only.count().filter(|&own| own > 0)?,
            ),
            _ => return None,
        };
        let (cells, _) = self.table.nest(loops, &[], super::MAX_ROWS)?;
        let mut values = cells.evaluate(term, &[]).to_vec();
        if values
            .chunks_exact(width)
            .all(|row| *row == values[..width])
        {
            values.truncate(width);
        }
        let name = match term.node() {
            Node::Load(array, _) if !array.name.contains('[') => array.name.to_string(),
            _ => "sum".into(),
        };
        let is_finite = values.iter().all(|x| x.is_finite());
        self.extract.columns.push(Column {
            name,
            width,
            values,
        });
        is_finite.then_some(Step::Column { counter })
    }
}

structs! {
    Column { name, width, values }
    Extract { rows, steps, columns }
}

enums! {
    Step {
        0 Column { counter }, 1 Counter { count }, 2 Element { position, indices }, 3 Unary { op, x },
        4 Binary { op, a, b }, 5 Select { condition, a, b }, 6 Sum { counter, body }
    }
    UnaryOp {
        0 Neg, 1 Not, 2 Abs, 3 Exp, 4 ExpM1, 5 Ln, 6 Ln1p, 7 Ln1m, 8 Sqrt, 9 Sin, 10 Cos,
        11 Tan, 12 Atan, 13 Asin, 14 Acos, 15 Sinh, 16 Cosh, 17 Asinh, 18 Acosh, 19 Atanh, 20 Tanh, 21 Logistic,
        22 Logit, 23 Softplus, 24 LnGamma, 25 Phi, 26 LnPhi, 27 Probit, 28 Floor, 29 Ceil, 30 Round, 31 Trunc, 32 ToReal,
        33 IsNumber
    }
    BinaryOp {
        0 Add, 1 Sub, 2 Mul, 3 Weigh, 4 Div, 5 Rem, 6 Pow, 7 Atan2, 8 Min, 9 Max, 10 Less,
        11 LessEqual, 12 Equal, 13 NotEqual, 14 And, 15 Or, 16 Xor
    }
}
