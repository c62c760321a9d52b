//! One pass over a model.
//!
//! A site is evaluated when it is first needed, so parents come before children without any
//! sorting, and a branch that is not taken is never looked at.

use std::collections::HashMap;

use mcdsl::build::{Dist, Expr};
use mcdsl_runtime::dist::Query;
use mcdsl_runtime::numeric::UnaryOp;
use mcdsl_runtime::spec::{Definition, IndexName, Node, Reduction, inspect};

use super::arrays;
use super::law::{Arguments, Law};
use super::sites::{Scope, Site, Sites};
use super::value::Value;
use crate::rig::Rng;

/// Where random elements get their values.
pub enum Source<'a> {
    /// All are drawn.
    Forward(&'a mut Rng),
    /// The same, but a whole number that cannot be drawn is its lowest value, so that it can be an index.
    Shapes(&'a mut Rng),
    /// The latent are drawn, and the observed keep their values.
    Latents(&'a mut Rng),
    /// All are looked up, by the position of their variable and their indices.
    Given(&'a dyn Fn(usize, &[usize]) -> f64),
}

pub struct Walk<'a, 'b> {
    sites: &'a Sites,
    source: Source<'b>,
    visited: HashMap<(usize, &'a [usize]), Value>,
    /// Summed over the latent sites visited so far.
    pub log_prior: f64,
    /// Summed over the observed sites visited so far.
    pub log_likelihood: f64,
    /// Whether a value of Φ has been rounded to 1.
    pub is_rounded: bool,
}

impl<'a, 'b> Walk<'a, 'b> {
    pub fn new(sites: &'a Sites, source: Source<'b>) -> Self {
        Self {
            sites,
            source,
            visited: HashMap::new(),
            log_prior: 0.0,
            log_likelihood: 0.0,
            is_rounded: false,
        }
    }

    /// The value of a site.
    pub fn site(&mut self, site: &'a Site) -> Value {
        let key = (site.variable, site.indices.as_slice());
        if let Some(value) = self.visited.get(&key) {
            return value.clone();
        }
        let value = match self.sites.definition(site) {
            Definition::Deterministic(expr) => self.part(expr, &[], &site.scope),
            Definition::Random(dist) => {
                let law = self.law(dist, &site.scope);
                self.realise(site, &law)
            }
        };
        self.visited.insert(key, value.clone());
        value
    }

    fn law(&mut self, dist: &Dist, scope: &Scope) -> Law {
        let (signature, arguments) = inspect::call(dist);
        let arguments = arguments.iter().map(|argument| {
            let value = self.part(&argument.value, &[], scope);
            (argument.name.as_deref(), value.flatten())
        });
        let arguments = Arguments(arguments.collect());
        let parts = match inspect::components(dist) {
            (parts, None) => parts.iter().map(|part| self.law(part, scope)).collect(),
            (parts, Some(index)) => (0..arguments.list(0, "weights").len())
                .map(|k| {
                    self.law(
                        &parts[0],
                        &[&scope[..], &[(index.clone(), k as f64)]].concat(),
                    )
                })
                .collect(),
        };
        Law::new(signature.name, &arguments, parts)
    }

    /// An index. One that is negative or undefined lies beyond every array.
    pub fn index(&mut self, expr: &Expr, scope: &Scope) -> usize {
        match self.scalar(expr, scope) {
            index if index >= 0.0 => index as usize,
            _ => usize::MAX,
        }
    }

    /// The scope of each pass through `for index in start..end`.
    pub fn passes(
        &mut self,
        index: &IndexName,
        start: &Expr,
        end: &Expr,
        outer: &Scope,
    ) -> Vec<Scope> {
        let range = self.scalar(start, outer) as i64..self.scalar(end, outer) as i64;
        let scope = |i: i64| [outer.as_slice(), &[(index.clone(), i as f64)]].concat();
        range.map(scope).collect()
    }

    /// Gives a random site its value, and counts its density.
    fn realise(&mut self, site: &Site, law: &Law) -> Value {
        let observation = self.sites.observation(site);
        let value = match (&mut self.source, &observation) {
            (Source::Latents(_), Some(value)) => value.clone(),
            (Source::Shapes(_), _)
                if law.shape().is_empty() && !law.can_draw() && law.support().discrete =>
            {
                Value::Scalar(law.support().lo)
            }
            (Source::Forward(rng) | Source::Shapes(rng) | Source::Latents(rng), _) => law.draw(rng),
            (Source::Given(given), _) => {
                Value::filled(&law.shape(), &site.indices, &|at| given(site.variable, at))
            }
        };
        let log_density = law.log_density(&value.flatten());
        match observation {
            Some(_) => self.log_likelihood += log_density,
            None => self.log_prior += log_density,
        }
        value
    }

    fn scalar(&mut self, expr: &Expr, scope: &Scope) -> f64 {
        self.part(expr, &[], scope).scalar()
    }

    /// The row or element of `expr` at `path`. Indices are passed inward, so that `x[t - 1]` and
    /// `x[0..t]` do not need the rest of `x`.
    fn part(&mut self, expr: &Expr, path: &[usize], scope: &Scope) -> Value {
        match inspect::node(expr) {
            Node::Literal(x, _) => Value::Scalar(*x),
            Node::Variable(id) => self.variable(id.position, path),
            Node::Index(name) => {
                let binding = scope.iter().rfind(|(bound, _)| bound == name);
                Value::Scalar(binding.expect("an index is used inside its plate").1)
            }
            Node::Element(array, index) => {
                let index = self.index(index, scope);
                self.part(array, &[&[index], path].concat(), scope)
            }
            Node::Slice(array, start, end) => {
                let range = self.index(start, scope)..self.index(end, scope);
                if range.start > range.end || range.end > self.length(array, 0, scope) {
                    return Value::NOTHING;
                }
                match path.split_first() {
                    None => range.map(|i| self.part(array, &[i], scope)).collect(),
                    Some((&i, rest)) if i < range.len() => {
                        self.part(array, &[&[range.start + i], rest].concat(), scope)
                    }
                    Some(_) => Value::NOTHING,
                }
            }
            Node::If(condition, then, otherwise) => match self.scalar(condition, scope) {
                1.0 => self.part(then, path, scope),
                0.0 => self.part(otherwise, path, scope),
                _ => Value::NOTHING,
            },
            Node::Unary(op, a) => {
                let value = self.part(a, path, scope).unary(*op);
                self.is_rounded |= *op == UnaryOp::Phi && value.flatten().contains(&1.0);
                value
            }
            Node::Binary(op, a, b) => {
                let (a, b) = (self.part(a, &[], scope), self.part(b, &[], scope));
                a.binary(*op, &b).at(path)
            }
            Node::Array(items) => {
                let items = items.iter().map(|item| self.part(item, &[], scope));
                items.collect::<Value>().at(path)
            }
            Node::Repeat(item, length) => {
                let length = self.scalar(length, scope) as usize;
                Value::Array(vec![self.part(item, &[], scope); length]).at(path)
            }
            Node::Length(array) => Value::Scalar(self.length(array, 0, scope) as f64),
            Node::Reduce(reduction, array) => {
                let values = self.part(array, &[], scope).flatten();
                let sum: f64 = values.iter().sum();
                Value::Scalar(match reduction {
                    Reduction::Sum => sum,
                    Reduction::Mean => sum / values.len() as f64,
                })
            }
            Node::Sum(index, start, end, body) => {
                let passes = self.passes(index, start, end, scope);
                Value::Scalar(passes.iter().map(|pass| self.scalar(body, pass)).sum())
            }
            Node::Generate(index, start, end, item) => {
                let passes = self.passes(index, start, end, scope);
                passes
                    .iter()
                    .map(|pass| self.part(item, &[], pass))
                    .collect::<Value>()
                    .at(path)
            }
            Node::Function(function, operands) => {
                let values: Vec<_> = operands.iter().map(|x| self.part(x, &[], scope)).collect();
                arrays::apply(*function, &values[0], &values[values.len() - 1]).at(path)
            }
            Node::Call(function, operands) => {
                let values: Vec<_> = operands
                    .iter()
                    .map(|x| self.part(x, &[], scope).flatten())
                    .collect();
                let (results, shape) = (
                    inspect::invoke(function, &values),
                    vec![function.length; function.result.rank],
                );
                let result =
                    |at: &[usize]| *results.get(at.iter().sum::<usize>()).unwrap_or(&f64::NAN);
                Value::filled(&shape, &[], &result).at(path)
            }
            Node::Query(query, dist, x) => {
                let (law, x) = (self.law(dist, scope), self.part(x, path, scope));
                Value::Scalar(match query {
                    Query::LogDensity => law.log_density(&x.flatten()),
                    Query::LogCdf => law.mass(f64::NEG_INFINITY, x.scalar()).ln(),
                    Query::LogSurvival => law.survival(x.scalar()).ln(),
                    Query::Quantile => law.quantile(x.scalar()),
                })
            }
            other => panic!("the oracle does not know {other:?}"),
        }
    }

    /// The length of an axis, found without evaluating the elements where that can be done.
    fn length(&mut self, array: &Expr, axis: usize, scope: &Scope) -> usize {
        let known = match inspect::node(array) {
            Node::Variable(id) => self.sites.length(id.position, axis),
            Node::Element(outer, _) => Some(self.length(outer, axis + 1, scope)),
            _ => None,
        };
        known.unwrap_or_else(|| match self.part(array, &vec![0; axis], scope) {
            Value::Array(items) => items.len(),
            Value::Scalar(_) => 0,
        })
    }

    fn variable(&mut self, variable: usize, path: &[usize]) -> Value {
        let sites = self.sites.of(variable);
        if let Some(site) = sites.iter().find(|site| path.starts_with(&site.indices)) {
            return self.site(site).at(&path[site.indices.len()..]);
        }
        if !sites.iter().any(|site| site.indices.starts_with(path)) {
            return self.sites.given(variable, path);
        }
        let length = self.sites.length(variable, path.len());
        (0..length.expect("a site lies below this axis"))
            .map(|i| self.variable(variable, &[path, &[i]].concat()))
            .collect()
    }
}
