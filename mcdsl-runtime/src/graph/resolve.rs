//! Puts formulas in place of deterministic variables, and data in place of observed ones.
//!
//! After this, algebra sees through `mu[i] = a + b * x[i]`, and nothing has to keep `mu` up to date.

use std::cell::RefCell;

use foldhash::HashMap;

use super::lower::choose;
use super::{Body, Check, Network, Origin, Statement, Variable};
use crate::term::{Index, Node, Rewriter, Tensor, Term};

/// Whether observed values count.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Evidence {
    Used,
    /// Observed variables are drawn like latent ones.
    Ignored,
}

type Rule<'t> = fn(Term<'t>) -> Option<Term<'t>>;

pub struct Resolver<'a, 't> {
    network: &'a Network<'t>,
    evidence: Evidence,
    /// The resolved formula of each inlined variable, over all its axes.
    formulas: RefCell<HashMap<usize, Tensor<'t>>>,
}

impl<'a, 't> Resolver<'a, 't> {
    pub fn new(network: &'a Network<'t>, evidence: Evidence) -> Self {
        Self {
            network,
            evidence,
            formulas: RefCell::default(),
        }
    }

    /// Resolves the terms of one statement, which must agree on any index whose bounds change.
    pub fn session(&self) -> Session<'_, 'a, 't> {
        Session {
            resolver: self,
            rewriter: Rewriter::new(|term| (!term.random).then_some(term)),
        }
    }

    fn load(&self, term: Term<'t>) -> Term<'t> {
        let (Node::Load(array, indices), Some(position)) = (term.node(), term.variable()) else {
            return term;
        };
        let variable = &self.network.variables[position];
        match variable.origin {
            Origin::Observed {
                table,
                complete: true,
                ..
            } if self.evidence == Evidence::Used => term.terms().load(table, indices.clone()),
            Origin::Defined { inlined: true } => {
                let known = self.formulas.borrow().get(&position).cloned();
                let formula = known.unwrap_or_else(|| self.formula(variable));
                self.formulas.borrow_mut().insert(position, formula.clone());
                let values = formula.axes.iter().copied().zip(indices.iter().copied());
                formula.body.substitute(&values.collect::<Vec<_>>())
            }
            // Its range may have been narrowed since the load was made.
            Origin::Defined { inlined: false } if *array != variable.array() => {
                term.terms().load(variable.array(), indices.clone())
            }
            _ => term,
        }
    }

    fn formula(&self, variable: &Variable<'t>) -> Tensor<'t> {
        let terms = self.network.terms;
        let whole = Tensor::whole(terms, variable.array());
        let cases: Vec<_> = variable
            .statements
            .iter()
            .map(|&number| self.case(variable, number, &whole.axes))
            .collect();
        let first = variable.statements[0];
        let which = lookup(variable, &whole, "statement", |definer| {
            (definer.statement as usize - first) as f64
        });
        whole.map(|_| {
            if cases.len() == 1 {
                cases[0]
            } else {
                choose(which(), 0, &cases)
            }
        })
    }

    /// The value that one statement gives to the element at `axes`.
    fn case(&self, variable: &Variable<'t>, number: usize, axes: &[Index<'t>]) -> Term<'t> {
        let Statement { target, body, .. } = &self.network.statements[number];
        let Body::Deterministic(value) = body else {
            unreachable!("an inlined variable has only deterministic statements");
        };
        let body = self
            .session()
            .tensor(value)
            .along(&axes[target.indices.len()..]);
        let whole = Tensor {
            axes: axes.to_vec(),
            body,
        };
        let inverse = |(index, column): &(Index<'t>, crate::term::Column)| {
            let row = |definer: super::Definer| match definer.statement as usize == number {
                true => column.at(definer.row as usize),
                false => column.iter().next().unwrap_or(0.0),
            };
            match target
                .indices
                .iter()
                .position(|&written| written == index.term())
            {
                Some(axis) => (*index, axes[axis].term()),
                None => (*index, lookup(variable, &whole, &index.name, row)()),
            }
        };
        let used = target
            .rows
            .columns()
            .iter()
            .filter(|(index, _)| body.mentions(*index));
        body.substitute(&used.map(inverse).collect::<Vec<_>>())
    }
}

/// Makes, on demand, a table with the shape of `variable`, and loads from it at the axes of `whole`.
fn lookup<'t>(
    variable: &Variable<'t>,
    whole: &Tensor<'t>,
    name: &str,
    entry: impl Fn(super::Definer) -> f64,
) -> impl Fn() -> Term<'t> {
    move || {
        let filler = variable
            .definers
            .iter()
            .flatten()
            .next()
            .map_or(0.0, &entry);
        let values = variable
            .definers
            .iter()
            .map(|definer| definer.map_or(filler, &entry))
            .collect();
        let terms = whole.body.terms();
        let table = terms.table(
            format!("{name}_of_{}", variable.name),
            &variable.array().lengths,
            values,
        );
        terms.load(table, whole.axes.iter().map(|axis| axis.term()).collect())
    }
}

pub struct Session<'r, 'a, 't> {
    resolver: &'r Resolver<'a, 't>,
    rewriter: Rewriter<'t, Rule<'t>>,
}

impl<'t> Session<'_, '_, 't> {
    pub fn term(&mut self, term: Term<'t>) -> Term<'t> {
        self.rewriter
            .term_then(term, &|term| self.resolver.load(term))
    }

    pub fn tensor(&mut self, tensor: &Tensor<'t>) -> Tensor<'t> {
        let axis = |&axis| {
            self.rewriter
                .index_then(axis, &|term| self.resolver.load(term))
        };
        let axes = tensor.axes.iter().map(axis).collect();
        Tensor {
            axes,
            body: self.term(tensor.body),
        }
    }

    pub fn check(&mut self, check: &Check<'t>) -> Check<'t> {
        Check {
            violated: self.term(check.violated),
            complaint: check.complaint.clone(),
            values: check.values.iter().map(|&value| self.term(value)).collect(),
        }
    }
}
