//! One statement's part of the joint density.

use std::rc::Rc;

use foldhash::HashSet;

use crate::dist::{Law, Support};
use crate::error::Error;
use crate::graph::{Body, Check, Network, Origin, Read, Resolver, Statement};
use crate::numeric::BinaryOp;
use crate::tape::RowSet;
use crate::term::{MAX_ROWS, Node, Rows, Structure, Tensor, Term};

/// The most states of discrete parents that are tried in order to prove that a check never fails.
const MAX_STATES: f64 = 4096.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Latent,
    Observed,
    /// Deterministic, and read from the state.
    Stored,
    /// Deterministic, and computed only to be recorded.
    Inlined,
    /// The terms of a sum in the density of another factor, each as a row of its own.
    Summands,
}

pub struct Factor<'a, 't> {
    pub statement: &'a Statement<'t>,
    pub role: Role,
    /// Whether each row is a latent vector of which some elements are observed.
    pub partial: bool,
    table: Rc<Rows<'t>>,
    pub rows: RowSet,
    /// For summands, the factor that they belong to, and its row for each of theirs.
    pub whole: Option<(usize, Vec<u32>)>,
    /// The right-hand side, resolved.
    pub body: Body<'t>,
    /// The left-hand side: loads of the state, or of the data.
    pub value: Tensor<'t>,
    /// The log density where no check fails; 0 if it is deterministic.
    pub formula: Term<'t>,
    /// The power to which the density has been raised: the inverse temperature for evidence, if there is one.
    pub power: Term<'t>,
    /// The checks on indices and lengths that the data alone do not settle.
    pub faults: Vec<Check<'t>>,
    /// The same for the domains of parameters.
    pub domains: Vec<Check<'t>>,
    /// The same for the support of the value.
    pub supports: Vec<Check<'t>>,
    /// What its density and checks read, its own value included, and what a stored value reads.
    pub reads: Vec<Read<'t>>,
    /// What it read before its summands were split off, if they were.
    all_reads: Option<Vec<Read<'t>>>,
}

impl<'a, 't> Factor<'a, 't> {
    pub(super) fn new(
        network: &'a Network<'t>,
        resolver: &Resolver<'_, 't>,
        statement: &'a Statement<'t>,
        (role, partial, rows): (Role, bool, RowSet),
        initial: &[f64],
    ) -> Result<Self, Error> {
        let (target, mut session) = (&statement.target, resolver.session());
        let variable = &network.variables[target.variable];
        let array = match variable.origin {
            Origin::Observed { table, .. } if role == Role::Observed => table,
            _ => variable.array(),
        };
        let value = target
            .indices
            .iter()
            .fold(Tensor::whole(network.terms, array), |row, &index| {
                row.at(index)
            });
        let faults = statement
            .checks
            .iter()
            .map(|check| session.check(check))
            .collect();
        let power = match network
            .inverse_temperature
            .filter(|_| role == Role::Observed)
        {
            Some(position) => network
                .terms
                .load(network.variables[position].array(), Vec::new()),
            None => network.terms.constant(1.0),
        };
        let mut body = statement.body.clone();
        let (formula, domains, supports) = match &mut body {
            Body::Deterministic(value) => {
                *value = session.tensor(value);
                (network.terms.constant(0.0), Vec::new(), Vec::new())
            }
            Body::Random(law) => {
                *law = law.map(&mut |parameter| session.tensor(parameter).map(Term::tighten));
                let checks =
                    |requirements: Vec<_>| requirements.into_iter().map(Check::from).collect();
                let mut constraints = law.constraints(&value, role == Role::Latent);
                constraints.extend(law.ambiguities(&value));
                (
                    power * law.formula(&value),
                    checks(law.requirements()),
                    checks(constraints),
                )
            }
        };

        let settle = |checks: Vec<Check<'t>>| {
            let mut open = Vec::new();
            for check in checks {
                if !check.violated.random {
                    check.verify(network, target, &rows, initial)?;
                } else if !never_fails(&check, &target.rows) {
                    open.push(check);
                }
            }
            Ok::<_, Error>(open)
        };
        let (faults, domains, supports) = (settle(faults)?, settle(domains)?, settle(supports)?);
        let mut factor = Self {
            statement,
            role,
            partial,
            table: target.rows.clone(),
            whole: None,
            all_reads: None,
            rows,
            body,
            value,
            formula,
            power,
            faults,
            domains,
            supports,
            reads: Vec::new(),
        };
        let mut roots = vec![factor.log_density()];
        match (role, &factor.body) {
            (Role::Stored, Body::Deterministic(value)) => roots.push(value.body),
            (Role::Latent, _) => roots.push(factor.value.body),
            _ => {}
        }
        factor.reads = Read::all(&target.rows, &roots)?;
        Ok(factor)
    }

    /// Takes the sums out of the density of a field, which is factor `number`. With a row for each
    /// pair of neighbours, an element's blanket is its neighbourhood instead of the whole vector.
    pub(super) fn split_off_summands(&mut self, number: usize) -> Result<Vec<Self>, Error> {
        let mut all = Vec::new();
        if self.role != Role::Latent
            || self
                .law()
                .is_none_or(|law| law.structure() != Structure::Field)
        {
            return Ok(all);
        }
        while let Node::Binary(BinaryOp::Add, rest, mut formula) = *self.formula.node() {
            let mut loops = Vec::new();
            while let Node::Fold(BinaryOp::Add, index, body) = *formula.node() {
                (loops, formula) = ([loops, vec![index]].concat(), body);
            }
            let fixed = !loops.is_empty() && loops.iter().all(|index| !index.term().random);
            let own: Vec<_> = self.rows.iter().collect();
            let Some((table, origins)) = fixed
                .then(|| {
                    self.table
                        .pick(own.iter().copied())
                        .nest(&loops, &[], MAX_ROWS)
                })
                .flatten()
            else {
                break;
            };
            self.formula = rest;
            let [faults, domains, supports] = Default::default();
            all.push(Self {
                role: Role::Summands,
                partial: false,
                rows: table.all(),
                whole: Some((
                    number,
                    origins
                        .into_iter()
                        .map(|place| own[place as usize] as u32)
                        .collect(),
                )),
                reads: Read::all(&table, &[formula])?,
                table: Rc::new(table),
                all_reads: None,
                statement: self.statement,
                body: self.body.clone(),
                value: self.value.clone(),
                formula,
                power: self.power,
                faults,
                domains,
                supports,
            });
        }
        if !all.is_empty() {
            let reads = Read::all(&self.table, &[self.log_density()])?;
            self.all_reads = Some(std::mem::replace(&mut self.reads, reads));
        }
        Ok(all)
    }

    /// What it and its summands read.
    pub fn all_reads(&self) -> &[Read<'t>] {
        self.all_reads.as_ref().unwrap_or(&self.reads)
    }

    /// The table that its rows belong to.
    pub fn table(&self) -> &Rows<'t> {
        &self.table
    }

    pub fn shared_table(&self) -> Rc<Rows<'t>> {
        self.table.clone()
    }

    /// The row of the statement that one of its rows is part of.
    pub fn statement_row(&self, row: usize) -> usize {
        self.whole
            .as_ref()
            .map_or(row, |(_, origins)| origins[row] as usize)
    }

    pub fn law(&self) -> Option<&Law<'t>> {
        match &self.body {
            Body::Random(law) => Some(law),
            Body::Deterministic(_) => None,
        }
    }

    /// The values that it can draw, if it is random.
    pub fn support(&self) -> Option<Support<'t>> {
        self.law().map(Law::support)
    }

    /// Whether it is a term of the joint density.
    pub fn has_density(&self) -> bool {
        self.law().is_some() || !self.faults.is_empty()
    }

    /// The conditions under which its density is zero although its formula may not say so.
    pub fn violations(&self) -> impl Iterator<Item = Term<'t>> {
        self.domains
            .iter()
            .chain(&self.supports)
            .map(|check| check.on_row(self.table()))
    }

    pub fn log_density(&self) -> Term<'t> {
        self.guarded(self.formula)
    }

    /// What its checks add to its formula: 0, −∞ or +∞.
    pub fn penalty(&self) -> Term<'t> {
        self.guarded(self.formula.terms().constant(0.0))
    }

    /// A term where none of its checks fails, and its penalty elsewhere.
    pub fn guarded(&self, term: Term<'t>) -> Term<'t> {
        self.guard(term, self.violations(), |_| true)
    }

    /// 0 where it can be drawn or computed, else −∞ or +∞ as its log density would be.
    pub fn status(&self) -> Term<'t> {
        let domains = self.domains.iter().map(|check| check.on_row(self.table()));
        self.guard(self.formula.terms().constant(0.0), domains, |_| true)
    }

    /// The subterms of its formula and of its checks that contain one of `loads`.
    ///
    /// Those of the whole log density would not do: simplifying it can absorb a check's own term.
    pub fn dependents(&self, loads: &[Term<'t>]) -> HashSet<Term<'t>> {
        let faults = self.faults.iter().map(|check| check.on_row(self.table()));
        let parts = faults.chain(self.violations()).chain([self.formula]);
        parts.flat_map(|part| part.dependents(loads)).collect()
    }

    /// The log density, less all that is the same whatever the values of `loads`. What is dropped
    /// is finite, since a chain is only ever in states of positive density.
    pub fn varying_with(&self, loads: &[Term<'t>]) -> Term<'t> {
        let varying = self.dependents(loads);
        let formula = self.formula.addends_in(&varying);
        self.guard(formula, self.violations(), |condition| {
            varying.contains(&condition)
        })
    }

    fn guard(
        &self,
        formula: Term<'t>,
        violations: impl Iterator<Item = Term<'t>>,
        counts: impl Fn(Term<'t>) -> bool,
    ) -> Term<'t> {
        let never = formula.terms().constant(0.0);
        let any = |so_far: Term<'t>, condition: Term<'t>| {
            if counts(condition) {
                so_far | condition
            } else {
                so_far
            }
        };
        let fault = self
            .faults
            .iter()
            .map(|check| check.on_row(self.table()))
            .fold(never, any);
        fault.select(
            f64::INFINITY,
            violations
                .fold(never, any)
                .select(f64::NEG_INFINITY, formula),
        )
    }
}

/// Whether a check passes for every value of the discrete variables in it, as the rows of a
/// conditional probability table do.
fn never_fails<'t>(check: &Check<'t>, rows: &Rows<'t>) -> bool {
    let everywhere = check.on_row(rows).over_all_states(MAX_STATES);
    everywhere
        .and_then(Term::exact_range)
        .is_some_and(|range| range.point() == Some(0.0))
}
