//! Turns expressions into terms, checking their types and collecting the checks on their indices.
//!
//! `model!` has made the type checks already; they are here for models built at run time.

use std::sync::Arc;

use foldhash::HashMap;

use super::{Check, Complaint, Network, Origin};
use crate::error::{Error, ErrorKind};
use crate::numeric::{BinaryOp, Kind, MAX_INTEGER, Type};
use crate::spec::{Expr, IndexName, Node, Reduction};
use crate::tape::MAX_TERMS;
use crate::term::{Index, Tensor, Term};

pub fn malformed(problem: impl Into<String>, remedy: impl Into<String>) -> Error {
    Error::new(ErrorKind::Malformed, problem, remedy)
}

/// `items[index]`, as a balanced tree of branches.
pub fn choose<'t>(index: Term<'t>, first: usize, items: &[Term<'t>]) -> Term<'t> {
    match items {
        [] => index.terms().constant(0.0),
        [only] => *only,
        _ => {
            let (low, high) = items.split_at(items.len() / 2);
            let middle = first + low.len();
            index
                .less(middle as f64)
                .select(choose(index, first, low), choose(index, middle, high))
        }
    }
}

/// A lowered expression.
#[derive(Clone)]
pub struct Value<'t> {
    pub tensor: Tensor<'t>,
    pub kind: Kind,
    /// What must hold for it to mean anything.
    pub checks: Vec<Check<'t>>,
}

impl<'t> Value<'t> {
    pub fn ty(&self) -> Type {
        Type {
            kind: self.kind,
            rank: self.tensor.rank(),
        }
    }

    pub fn new(tensor: impl Into<Tensor<'t>>, kind: Kind) -> Self {
        Self {
            tensor: tensor.into(),
            kind,
            checks: Vec::new(),
        }
    }

    pub fn checking(mut self, checks: impl IntoIterator<Item = Check<'t>>) -> Self {
        for check in checks {
            if !check.violated.is(0.0)
                && self
                    .checks
                    .iter()
                    .all(|known| known.violated != check.violated)
            {
                self.checks.push(check);
            }
        }
        self
    }

    /// The same value, which counts only where `condition` holds.
    fn only_if(self, condition: Term<'t>) -> Self {
        let checks = self
            .checks
            .into_iter()
            .map(|check| check.only_if(condition))
            .collect();
        Self {
            tensor: self.tensor.map(|term| term.only_if(condition)),
            checks,
            ..self
        }
    }

    fn term(&self) -> Term<'t> {
        self.tensor.body
    }
}

/// Lowers the expressions of one statement.
pub struct Lowerer<'a, 't> {
    network: &'a Network<'t>,
    scope: Vec<(IndexName, Index<'t>)>,
    /// What holds on the statement's rows, besides the bounds of its plates.
    pub(super) condition: Term<'t>,
    /// The time and the state of each enclosing equation.
    unknowns: Vec<(IndexName, Value<'t>)>,
    done: HashMap<*const Node, Value<'t>>,
}

impl<'a, 't> Lowerer<'a, 't> {
    pub fn new(network: &'a Network<'t>, scope: Vec<(IndexName, Index<'t>)>) -> Self {
        Self {
            network,
            scope,
            condition: network.terms.constant(1.0),
            unknowns: Vec::new(),
            done: HashMap::default(),
        }
    }

    pub fn value(&mut self, expr: &Expr) -> Result<Value<'t>, Error> {
        if let Some(value) = self.done.get(&Arc::as_ptr(&expr.0)) {
            return Ok(value.clone());
        }
        let value = self.lower(&expr.0)?;
        self.done.insert(Arc::as_ptr(&expr.0), value.clone());
        Ok(value)
    }

    /// A scalar that is an integer or a `bool`.
    pub fn integer(&mut self, expr: &Expr, what: &str) -> Result<Value<'t>, Error> {
        let value = self.value(expr)?;
        if value.kind == Kind::Real || value.tensor.rank() > 0 {
            let problem = format!(
                "{what} must be one integer, which `{}` is not",
                value.term()
            );
            return Err(malformed(
                problem,
                "index an array down to one element; round a real with `floor`",
            ));
        }
        Ok(value)
    }

    fn array(&mut self, expr: &Expr) -> Result<Value<'t>, Error> {
        let value = self.value(expr)?;
        if value.tensor.rank() == 0 {
            let problem = format!(
                "`{}` is a single value, where an array is needed",
                value.term()
            );
            return Err(malformed(problem, "remove an index, or give an array"));
        }
        Ok(value)
    }

    pub fn logical(&mut self, expr: &Expr, required: bool) -> Result<Value<'t>, Error> {
        let value = self.value(expr)?;
        if required && value.kind != Kind::Bool {
            let problem = format!("`{}` is a number, where a `bool` is needed", value.term());
            return Err(malformed(
                problem,
                "compare it with something, as in `x != 0`",
            ));
        }
        Ok(value)
    }

    /// How a message refers to an array.
    pub fn describe(&self, expr: &Expr) -> Arc<str> {
        match &*expr.0 {
            Node::Variable(id) => format!("`{}`", self.network.variables[id.position].name).into(),
            Node::Element(array, _) => format!("a row of {}", self.describe(array)).into(),
            Node::Slice(array, ..) => format!("a slice of {}", self.describe(array)).into(),
            Node::Unary(_, array) | Node::WithLength(array, ..) => self.describe(array),
            _ => "an array".into(),
        }
    }

    /// Lowers something in which an index is in scope.
    pub fn within<T>(
        &mut self,
        name: &IndexName,
        index: Index<'t>,
        lower: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let known = self.done.clone();
        self.scope.push((name.clone(), index));
        let result = lower(self);
        self.scope.pop();
        self.done = known;
        result
    }

    /// Lowers the rates of an equation, in which its time and its state are in scope.
    pub(super) fn rates(
        &mut self,
        unknowns: [(IndexName, Value<'t>); 2],
        rates: &Expr,
    ) -> Result<Value<'t>, Error> {
        let (known, outer) = (self.done.clone(), self.unknowns.len());
        self.unknowns.extend(unknowns);
        let result = self.value(rates);
        self.unknowns.truncate(outer);
        self.done = known;
        result
    }

    /// Whether an enclosing plate or sum gives this index its value.
    pub(super) fn is_in_scope(&self, index: Index<'t>) -> bool {
        self.scope.iter().any(|&(_, known)| known == index)
    }

    pub fn constant(&self, value: f64) -> Term<'t> {
        self.network.terms.constant(value)
    }

    fn lower(&mut self, node: &Node) -> Result<Value<'t>, Error> {
        match node {
            // 2⁵³ itself is refused, because 2⁵³ + 1 has been rounded to it by now.
            Node::Literal(value, Kind::Integer) if value.abs() >= MAX_INTEGER => Err(Error::new(
                ErrorKind::InvalidData,
                format!("the integer constant {value:e} is too large for a model to hold exactly"),
                "integers must lie within ±2⁵³; rescale, or use `f64`",
            )),
            Node::Literal(value, kind) => Ok(Value::new(self.constant(*value), *kind)),
            Node::Variable(id) => self.variable(id.position),
            Node::Index(name) => self.index(name),
            Node::Element(array, index) => self.element(array, index),
            Node::Slice(array, start, end) => self.slice(array, start, end),
            Node::Unary(op, x) => self.logical(x, op.is_logical()).map(|x| Value {
                tensor: x.tensor.map(|x| x.unary(*op)),
                kind: op.kind(x.kind),
                checks: x.checks,
            }),
            Node::Binary(op, a, b) => self.binary(*op, a, b),
            Node::If(condition, a, b) => self.branch(condition, a, b),
            Node::Array(items) => self.literal(items),
            Node::Repeat(item, length) => self.repeat(item, length),
            Node::Length(array) => self.array(array).map(|array| {
                Value::new(array.tensor.length(), Kind::Integer).checking(array.checks)
            }),
            Node::Reduce(reduction, array) => self.reduce(*reduction, array),
            Node::Sum(name, start, end, body) => self.sum(name, start, end, body),
            Node::Generate(name, start, end, item) => self.generate(name, start, end, item),
            Node::Ode(names, operands) => self.ode(names, operands),
            Node::Function(function, operands) => self.function(*function, operands),
            Node::Call(foreign, operands) => self.call(foreign, operands),
            Node::Query(query, dist, x) => self.query(*query, dist, x),
            Node::WithLength(array, axis, length) => self.with_length(array, *axis, length),
        }
    }

    fn variable(&self, position: usize) -> Result<Value<'t>, Error> {
        let variable = &self.network.variables[position];
        let array = match variable.origin {
            Origin::Folded(table) => Some(table),
            _ => variable.bound,
        };
        let array = array.ok_or_else(|| {
            let problem = format!(
                "`{}` cannot give a length, a plate's bound or an index on the left here",
                variable.name
            );
            malformed(problem, "those may depend on data and outer indices only")
        })?;
        Ok(Value::new(
            Tensor::whole(self.network.terms, array),
            variable.kind,
        ))
    }

    fn index(&self, name: &IndexName) -> Result<Value<'t>, Error> {
        if let Some((_, value)) = self.unknowns.iter().find(|(known, _)| known == name) {
            return Ok(value.clone());
        }
        match self.scope.iter().find(|(known, _)| known == name) {
            Some((_, index)) => Ok(Value::new(index.term(), Kind::Integer)),
            None => Err(malformed(
                format!("the index `{}` is used outside its plate or sum", name.0),
                "move this inside it",
            )),
        }
    }

    /// An array of indices gives an array of what each picks.
    fn element(&mut self, array: &Expr, index: &Expr) -> Result<Value<'t>, Error> {
        let complaint = Complaint::Index(self.describe(array));
        let array = self.array(array)?;
        let index = match self.value(index)? {
            several if several.tensor.rank() > 0 && several.kind == Kind::Integer => several,
            _ => self.integer(index, "an index")?,
        };
        let (picks, checked, length) = (
            index.tensor.renamed(),
            index.tensor.renamed().body,
            array.tensor.length(),
        );
        let inside = self.constant(0.0).at_most(checked) & checked.less(length);
        let mut tensor = array.tensor.at(picks.body);
        tensor.axes.splice(0..0, picks.axes);
        Ok(Value { tensor, ..array }
            .checking(index.checks)
            .checking(Check::that(inside, complaint, &[checked, length])))
    }

    fn with_length(
        &mut self,
        array: &Expr,
        axis: usize,
        length: &Expr,
    ) -> Result<Value<'t>, Error> {
        let complaint = Complaint::Lengths([self.describe(array), "what it stands for".into()]);
        let (array, length) = (self.array(array)?, self.integer(length, "a length")?);
        let actual = array.tensor.renamed().axes.get(axis).map(|axis| axis.end());
        let actual = actual.ok_or_else(|| {
            malformed(
                format!("`{}` has no axis {axis}", array.term()),
                "give an array of higher rank",
            )
        })?;
        let agree = Check::that(
            actual.equals(length.term()),
            complaint,
            &[actual, length.term()],
        );
        Ok(array.checking(length.checks).checking(agree))
    }

    fn slice(&mut self, array: &Expr, start: &Expr, end: &Expr) -> Result<Value<'t>, Error> {
        let (complaint, array) = (Complaint::Slice(self.describe(array)), self.array(array)?);
        let (start, end) = (
            self.integer(start, "a slice's start")?,
            self.integer(end, "a slice's end")?,
        );
        let (from, to, length) = (start.term(), end.term(), array.tensor.length());
        let fits = self.constant(0.0).at_most(from) & from.at_most(to) & to.at_most(length);
        let axis = (to - from).axis();
        let mut tensor = array.tensor.at(from + axis.term());
        tensor.axes.insert(0, axis);
        let fits = Check::that(fits, complaint, &[from, to, length]);
        Ok(Value { tensor, ..array }
            .checking(start.checks)
            .checking(end.checks)
            .checking(fits))
    }

    /// The axes that operands share, with the checks on their lengths. Where `broadcast`, a scalar
    /// pairs with any array.
    fn align(
        &self,
        operands: &[(&Expr, &Value<'t>)],
        broadcast: bool,
    ) -> Result<(Vec<Index<'t>>, Vec<Check<'t>>), Error> {
        let Some(&(leader, widest)) = operands
            .iter()
            .rev()
            .max_by_key(|(_, value)| value.tensor.rank())
        else {
            return Ok(Default::default());
        };
        let (axes, mut checks) = (widest.tensor.axes.clone(), Vec::new());
        for &(expr, value) in operands {
            let rank = value.tensor.rank();
            if rank != axes.len() && !(broadcast && rank == 0) {
                let problem = format!(
                    "`{}` has {} axes but `{}` has {rank}",
                    widest.term(),
                    axes.len(),
                    value.term()
                );
                return Err(malformed(problem, "give the two the same rank"));
            }
            for (own, shared) in value.tensor.axes.iter().zip(&axes) {
                let complaint = Complaint::Lengths([leader, expr].map(|expr| self.describe(expr)));
                let own = value.tensor.map(|_| own.end()).along(&axes);
                checks.extend(Check::that(
                    shared.end().equals(own),
                    complaint,
                    &[shared.end(), own],
                ));
            }
            checks.extend(value.checks.iter().cloned());
        }
        Ok((axes, checks))
    }

    fn binary(&mut self, op: BinaryOp, left: &Expr, right: &Expr) -> Result<Value<'t>, Error> {
        let (a, b) = (
            self.logical(left, op.is_logical())?,
            self.logical(right, op.is_logical())?,
        );
        let b = match op {
            BinaryOp::And if a.tensor.rank() == 0 => b.only_if(a.term()),
            BinaryOp::Or if a.tensor.rank() == 0 => b.only_if(!a.term()),
            _ => b,
        };
        let (axes, checks) = self.align(&[(left, &a), (right, &b)], true)?;
        let body = a.tensor.along(&axes).binary(op, b.tensor.along(&axes));
        Ok(Value::new(Tensor { axes, body }, op.kind(a.kind, b.kind)).checking(checks))
    }

    fn branch(
        &mut self,
        condition: &Expr,
        then: &Expr,
        otherwise: &Expr,
    ) -> Result<Value<'t>, Error> {
        let condition = self.logical(condition, true)?;
        let taken = condition.term();
        if condition.tensor.rank() > 0 {
            return Err(malformed(
                format!("the condition `{taken}` is an array"),
                "index it down to one element",
            ));
        }
        let (a, b) = (
            self.value(then)?.only_if(taken),
            self.value(otherwise)?.only_if(!taken),
        );
        let (axes, checks) = self.align(&[(then, &a), (otherwise, &b)], false)?;
        let body = taken.select(a.tensor.along(&axes), b.tensor.along(&axes));
        Ok(Value::new(Tensor { axes, body }, a.kind.join(b.kind))
            .checking(condition.checks)
            .checking(checks))
    }

    fn literal(&mut self, items: &[Expr]) -> Result<Value<'t>, Error> {
        let values = items
            .iter()
            .map(|item| self.value(item))
            .collect::<Result<Vec<_>, _>>()?;
        let (mut axes, checks) =
            self.align(&items.iter().zip(&values).collect::<Vec<_>>(), false)?;
        let bodies: Vec<_> = values
            .iter()
            .map(|value| value.tensor.along(&axes))
            .collect();
        let axis = self.constant(items.len() as f64).axis();
        let body = match bodies
            .iter()
            .map(|body| body.value())
            .collect::<Option<Arc<[f64]>>>()
        {
            Some(numbers) => {
                let name = match &bodies[..] {
                    [first, second, _, _, _, ..] => format!("[{first}, {second}, …]"),
                    few => format!(
                        "[{}]",
                        few.iter()
                            .map(Term::to_string)
                            .collect::<Vec<_>>()
                            .join(", ")
                    ),
                };
                let terms = self.network.terms;
                terms.load(
                    terms.table(name, &[items.len()], numbers),
                    vec![axis.term()],
                )
            }
            None => choose(axis.term(), 0, &bodies),
        };
        axes.insert(0, axis);
        let kind = values
            .iter()
            .fold(Kind::Bool, |kind, value| kind.join(value.kind));
        Ok(Value::new(Tensor { axes, body }, kind).checking(checks))
    }

    fn repeat(&mut self, item: &Expr, length: &Expr) -> Result<Value<'t>, Error> {
        let (mut item, length) = (self.value(item)?, self.integer(length, "a length")?);
        let count = length.term();
        item.tensor.axes.insert(0, count.axis());
        Ok(item.checking(length.checks).checking(Check::length(count)))
    }

    fn reduce(&mut self, reduction: Reduction, array: &Expr) -> Result<Value<'t>, Error> {
        let Value {
            tensor,
            kind,
            checks,
        } = self.array(array)?;
        let count = tensor.map(|_| self.constant(1.0)).sum();
        let value = match reduction {
            Reduction::Sum => Value::new(tensor.sum(), kind.join(Kind::Integer)),
            Reduction::Mean => Value::new(tensor.sum() / count, Kind::Real),
        };
        let counts = tensor.axes.iter().map(|axis| axis.end());
        let bounded = counts
            .filter_map(|count| Check::that(count.at_most(MAX_TERMS), Complaint::Terms, &[count]));
        Ok(value.checking(checks).checking(bounded))
    }

    /// The index of a loop, and its body, which carries the checks of the bounds too.
    fn looped(
        &mut self,
        name: &IndexName,
        start: &Expr,
        end: &Expr,
        body: &Expr,
    ) -> Result<(Index<'t>, Value<'t>), Error> {
        let (start, end) = (
            self.integer(start, "a range's start")?,
            self.integer(end, "a range's end")?,
        );
        let index = self
            .network
            .terms
            .index(name.0.clone(), start.term(), end.term());
        let mut body = self
            .within(name, index, |this| this.value(body))?
            .only_if(start.term().less(end.term()));
        // A lane whose own range has ended still runs with the others.
        body.tensor = body
            .tensor
            .map(|term| term.only_if(index.term().less(end.term())));
        let count = end.term() - start.term();
        let bounded = Check::that(count.at_most(MAX_TERMS), Complaint::Terms, &[count]);
        let Value {
            tensor,
            kind,
            checks,
        } = body;
        Ok((
            index,
            Value::new(tensor, kind)
                .checking(start.checks)
                .checking(end.checks)
                .checking(bounded)
                .checking(checks),
        ))
    }

    fn sum(
        &mut self,
        name: &IndexName,
        start: &Expr,
        end: &Expr,
        body: &Expr,
    ) -> Result<Value<'t>, Error> {
        let (index, body) = self.looped(name, start, end, body)?;
        if body
            .tensor
            .axes
            .iter()
            .any(|axis| axis.end().mentions(index))
        {
            return Err(malformed(
                "the terms of this sum have different lengths",
                "sum each term first",
            ));
        }
        let tensor = body.tensor.map(|term| term.fold(BinaryOp::Add, index));
        Ok(Value {
            tensor,
            kind: body.kind.join(Kind::Integer),
            checks: body.checks,
        })
    }

    fn generate(
        &mut self,
        name: &IndexName,
        start: &Expr,
        end: &Expr,
        item: &Expr,
    ) -> Result<Value<'t>, Error> {
        let (index, item) = self.looped(name, start, end, item)?;
        let axis = (index.end() - index.start())
            .binary(BinaryOp::Max, 0.0)
            .axis();
        let mut tensor = item
            .tensor
            .substitute(&[(index, index.start() + axis.term())]);
        tensor.axes.insert(0, axis);
        Ok(Value { tensor, ..item })
    }
}
