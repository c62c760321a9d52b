//! A model in the BUGS language, with its plates unrolled. The spellings are those of the manual's table of distributions.
//!
//! Each element is a logical node, `w_1_0`, that copies a stochastic one. That hides where JAGS counts from 1.

use std::fmt::Write;

use mcdsl::build::{Dist, Expr, Spec};
use mcdsl_runtime::numeric::{BinaryOp, UnaryOp};
use mcdsl_runtime::spec::{Definition, IndexName, Node, Reduction, Role, Statement, inspect};

use crate::rig::oracle::Oracle;

/// The relations of a model, and its data in R's dump format.
#[derive(Default)]
pub struct Program {
    pub relations: String,
    pub data: String,
}

/// `None` if the model has a construct or a distribution that is not translated.
pub fn translate(spec: &Spec) -> Option<Program> {
    let mut own = Translator {
        spec,
        oracle: Oracle::new(spec),
        indices: Vec::new(),
        nodes: 0,
        program: Program::default(),
    };
    inspect::statements(spec)
        .iter()
        .try_for_each(|statement| own.unroll(statement, 0))?;
    Some(own.program)
}

/// The node of an element such as `w[1,0]`.
pub fn node_name(element: &str) -> String {
    element.replace(['[', ','], "_").replace(']', "")
}

#[derive(Clone)]
enum Value {
    Known(f64),
    Text(String),
    Array(Vec<Value>),
}

impl Value {
    fn of_shape(
        shape: &[usize],
        prefix: String,
        offset: usize,
        leaf: &dyn Fn(String, usize) -> Self,
    ) -> Self {
        match shape {
            [] => leaf(prefix, offset),
            [length, rest @ ..] => {
                let item =
                    |k| Self::of_shape(rest, format!("{prefix}_{k}"), offset * length + k, leaf);
                Self::Array((0..*length).map(item).collect())
            }
        }
    }

    fn leaves(&self) -> Vec<String> {
        match self {
            Self::Known(x) => vec![format!("({x:?})")],
            Self::Text(text) => vec![text.clone()],
            Self::Array(items) => items.iter().flat_map(Self::leaves).collect(),
        }
    }

    /// Applies a formula element by element, repeating scalars.
    fn map(operands: &[Self], formula: &dyn Fn(&[String]) -> String) -> Self {
        let length = operands.iter().find_map(|own| match own {
            Self::Array(items) => Some(items.len()),
            _ => None,
        });
        let item = |k: usize| {
            let pick = |own: &Self| match own {
                Self::Array(items) => items[k].clone(),
                _ => own.clone(),
            };
            Self::map(&Vec::from_iter(operands.iter().map(pick)), formula)
        };
        match length {
            Some(length) => Self::Array((0..length).map(item).collect()),
            None => Self::Text(formula(&Vec::from_iter(
                operands.iter().flat_map(Self::leaves),
            ))),
        }
    }
}

struct Translator<'a> {
    spec: &'a Spec,
    oracle: Oracle,
    indices: Vec<(IndexName, f64)>,
    nodes: usize,
    program: Program,
}

impl Translator<'_> {
    fn unroll(&mut self, statement: &Statement, depth: usize) -> Option<()> {
        let Some(plate) = statement.plates.get(depth) else {
            return self.define(statement);
        };
        for index in self.known(&plate.start)?..self.known(&plate.end)? {
            self.indices.push((plate.index.clone(), index as f64));
            self.unroll(statement, depth + 1)?;
            self.indices.pop();
        }
        Some(())
    }

    fn define(&mut self, statement: &Statement) -> Option<()> {
        statement.conditions.is_empty().then_some(())?;
        let targets = self.value(&statement.target)?.leaves();
        let values = match &statement.definition {
            Definition::Deterministic(value) => self.value(value)?.leaves(),
            Definition::Random(dist) => self.draw(statement, dist, targets.len())?,
        };
        for (target, value) in targets.iter().zip(values) {
            writeln!(self.program.relations, "{target} <- {value}").ok()?;
        }
        Some(())
    }

    /// Adds a stochastic node of so many elements, and returns them.
    fn draw(&mut self, statement: &Statement, dist: &Dist, length: usize) -> Option<Vec<String>> {
        let (law, node) = (self.law(dist)?, self.fresh());
        let (first, is_inverse) = (
            f64::from(law.starts_with("dcat")),
            inspect::call(dist).0.name == "InverseGamma",
        );
        let (extent, indices) = layout(&self.value(&statement.target)?);
        writeln!(self.program.relations, "{node}{extent} ~ {law}").ok()?;
        let (variable, at) = statement.split_target()?;
        if let Role::Observed(table) = &inspect::declarations(self.spec)[variable.position].role {
            let row = at
                .first()
                .map_or(Some(0), |own| self.known(own))
                .filter(|_| at.len() < 2)?;
            let values = &table.values[row * length..][..length];
            if !values[0].is_nan() {
                let values = Vec::from_iter(
                    values
                        .iter()
                        .map(|x| format!("{:?}", if is_inverse { 1.0 / x } else { x + first })),
                );
                writeln!(self.program.data, "\"{node}\" <- c({})", values.join(", ")).ok()?;
            }
        }
        // JAGS finds no conjugate child through arithmetic that does nothing.
        let shift = if first == 0.0 { "" } else { " - 1" };
        let over = if is_inverse { "1 / " } else { "" };
        Some(
            indices
                .iter()
                .map(|own| format!("{over}{node}{own}{shift}"))
                .collect(),
        )
    }

    fn fresh(&mut self) -> String {
        self.nodes += 1;
        format!("node{}", self.nodes)
    }

    /// An array gets a node of its own.
    fn argument(&mut self, expr: &Expr) -> Option<String> {
        let value = self.value(expr)?;
        let Value::Array(_) = value else {
            return value.leaves().pop();
        };
        let (node, (extent, indices)) = (self.fresh(), layout(&value));
        for (index, leaf) in indices.iter().zip(value.leaves()) {
            writeln!(self.program.relations, "{node}{index} <- {leaf}").ok()?;
        }
        Some(node + &extent)
    }

    fn law(&mut self, dist: &Dist) -> Option<String> {
        let (signature, arguments) = inspect::call(dist);
        let x: Vec<_> = arguments
            .iter()
            .map(|own| self.argument(&own.value))
            .collect::<Option<_>>()?;
        let named = |k: usize, name: &str| arguments[k].name.as_deref() == Some(name);
        let precision = |k: usize| match () {
            _ if named(k, "precision") => x[k].clone(),
            _ if named(k, "var") => format!("1 / {}", x[k]),
            _ => format!("pow({}, -2)", x[k]),
        };
        let rate = |k: usize| {
            if named(k, "scale") {
                format!("1 / {}", x[k])
            } else {
                x[k].clone()
            }
        };
        let chance = |k: usize| {
            if named(k, "logit") {
                format!("ilogit({})", x[k])
            } else {
                x[k].clone()
            }
        };
        let weights = |k: usize| {
            if named(k, "logits") {
                format!("exp({})", x[k])
            } else {
                x[k].clone()
            }
        };
        Some(match signature.name {
            "truncated" => {
                let inner = self
                    .law(&inspect::components(dist).0[0])
                    .filter(|own| !own.contains(" T("))?;
                let [lo, hi] = [0, 1].map(|k| if x[k].contains("inf") { "" } else { &x[k] });
                format!("{inner} T({lo}, {hi})")
            }
            "Normal" => format!("dnorm({}, {})", x[0], precision(1)),
            "LogNormal" => format!("dlnorm({}, {})", x[0], precision(1)),
            "HalfNormal" => format!("dnorm(0, {}) T(0,)", precision(0)),
            "StudentT" => format!("dt({}, {}, {})", x[1], precision(2), x[0]),
            "HalfStudentT" => format!("dt(0, {}, {}) T(0,)", precision(1), x[0]),
            "Cauchy" => format!("dt({}, {}, 1)", x[0], precision(1)),
            "Laplace" => format!("ddexp({}, {})", x[0], rate(1)),
            "Logistic" => format!("dlogis({}, {})", x[0], rate(1)),
            "Uniform" => format!("dunif({}, {})", x[0], x[1]),
            "Beta" => format!("dbeta({}, {})", x[0], x[1]),
            "Exponential" => format!("dexp({})", rate(0)),
            "Gamma" => format!("dgamma({}, {})", x[0], rate(1)),
            // Its reciprocal, which `draw` turns over.
            "InverseGamma" => format!("dgamma({}, {})", x[0], x[1]),
            "GeneralizedGamma" => format!("dgen.gamma({}, {}, {})", x[0], rate(2), x[1]),
            "ChiSquared" => format!("dchisqr({})", x[0]),
            "FisherF" => format!("df({}, {})", x[0], x[1]),
            "Pareto" => format!("dpar({}, {})", x[0], x[1]),
            "Weibull" if named(1, "rate") => format!("dweib({}, {})", x[0], x[1]),
            "Weibull" => format!("dweib({0}, pow({1}, -{0}))", x[0], x[1]),
            "Bernoulli" => format!("dbern({})", chance(0)),
            "Binomial" => format!("dbin({}, {})", chance(1), x[0]),
            "Geometric" => format!("dnegbin({}, 1)", chance(0)),
            "Poisson" if named(0, "log_rate") => format!("dpois(exp({}))", x[0]),
            "Poisson" => format!("dpois({})", x[0]),
            "NegativeBinomial" if named(0, "mean") => {
                format!("dnegbin({1} / ({1} + {0}), {1})", x[0], x[1])
            }
            "NegativeBinomial" => format!("dnegbin({}, {})", x[1], x[0]),
            "Categorical" => format!("dcat({})", weights(0)),
            "DiscreteUniform" if self.known(&arguments[0].value)? == 0 => {
                format!("dcat(rep(1, {} + 1))", x[1])
            }
            "Dirichlet" => format!("ddirch({})", x[0]),
            "Multinomial" => format!("dmulti({}, {})", weights(1), x[0]),
            "MvNormal" if named(1, "cov") => format!("dmnorm.vcov({}, {})", x[0], x[1]),
            "MvNormal" if named(1, "precision") => format!("dmnorm({}, {})", x[0], x[1]),
            "Wishart" if named(1, "rate") => format!("dwish({}, {})", x[1], x[0]),
            "Wishart" => format!("dwish(inverse({}), {})", x[1], x[0]),
            _ => return None,
        })
    }

    fn known(&self, expr: &Expr) -> Option<usize> {
        match self.value(expr)? {
            Value::Known(x) => Some(x as usize),
            _ => None,
        }
    }

    fn value(&self, expr: &Expr) -> Option<Value> {
        use Value::*;
        let node = inspect::node(expr);
        let x: Vec<_> = node
            .operands()
            .into_iter()
            .map(|own| self.value(own))
            .collect::<Option<_>>()?;
        let choose = |own: &[String]| format!("ifelse({}, {}, {})", own[0], own[1], own[2]);
        Some(match (node, &x[..]) {
            (Node::Literal(x, _), _) => Known(*x),
            (Node::Index(name), _) => Known(self.indices.iter().find(|own| own.0 == *name)?.1),
            (Node::Variable(id), _) => {
                let declaration = &inspect::declarations(self.spec)[id.position];
                let leaf = |name, offset: usize| match &declaration.role {
                    Role::Data(table) => Known(table.values[offset]),
                    _ => Text(name),
                };
                Value::of_shape(
                    self.oracle.shape(&declaration.name),
                    declaration.name.to_string(),
                    0,
                    &leaf,
                )
            }
            (Node::Element(..), [Array(items), Known(k)]) => items[*k as usize].clone(),
            (Node::Element(..), [Array(items), Text(index)]) => {
                let pick = |rest, (k, item): (usize, &Value)| {
                    Value::map(
                        &[Text(format!("{index} == {k}")), item.clone(), rest],
                        &choose,
                    )
                };
                items
                    .iter()
                    .enumerate()
                    .skip(1)
                    .fold(items[0].clone(), pick)
            }
            (Node::Array(_), _) => Array(x),
            (Node::Repeat(..), [item, Known(length)]) => {
                Array(vec![item.clone(); *length as usize])
            }
            (Node::If(..), _) => Value::map(&x, &choose),
            (Node::Reduce(Reduction::Sum, _), [items]) => {
                Text(format!("({})", items.leaves().join(" + ")))
            }
            (Node::Binary(BinaryOp::Sub, ..), [Known(a), Known(b)]) => Known(a - b),
            (Node::Binary(BinaryOp::Pow, ..), _) => {
                Value::map(&x, &|own| format!("pow({}, {})", own[0], own[1]))
            }
            (Node::Binary(op, ..), _) => {
                let sign = crate::rig::source::sign(*op)?;
                Value::map(&x, &|own| format!("({} {sign} {})", own[0], own[1]))
            }
            (Node::Unary(op, _), _) => {
                let formula = match op {
                    UnaryOp::Neg => "(-#)",
                    UnaryOp::Not => "(1 - #)",
                    UnaryOp::Exp => "exp(#)",
                    UnaryOp::Ln => "log(#)",
                    UnaryOp::Sqrt => "sqrt(#)",
                    UnaryOp::Sin => "sin(#)",
                    UnaryOp::Tanh => "tanh(#)",
                    UnaryOp::Phi => "phi(#)",
                    UnaryOp::Logistic => "ilogit(#)",
                    UnaryOp::Softplus => "log(1 + exp(#))",
                    _ => return None,
                };
                Value::map(&x, &|own| formula.replace('#', &own[0]))
            }
            _ => return None,
        })
    }
}

/// The subscript of the whole of a scalar, vector or square matrix, and that of each element.
fn layout(value: &Value) -> (String, Vec<String>) {
    match value {
        Value::Array(rows) if matches!(rows[0], Value::Array(_)) => {
            let n = rows.len();
            (
                format!("[1:{n},1:{n}]"),
                (0..n * n)
                    .map(|k| format!("[{},{}]", k / n + 1, k % n + 1))
                    .collect(),
            )
        }
        Value::Array(items) => (
            format!("[1:{}]", items.len()),
            (1..=items.len()).map(|k| format!("[{k}]")).collect(),
        ),
        _ => (String::new(), vec![String::new()]),
    }
}
