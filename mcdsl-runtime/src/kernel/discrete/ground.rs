//! Lists the sites of some rows of the model, and the potentials over them.
//!
//! A deterministic element is a site too. Its values are those that its formula takes over the values
//! of its inputs, so a running sum gets just the totals that it can reach.

use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashMap;

use super::Obstacle;
use super::formula::{Density, Formulas, Input};
use super::tables::{Binding, Pattern, Potential, Source};
use crate::graph::{Body, Origin};
use crate::joint::{Joint, Posterior, Role};
use crate::tape::Machine;
use crate::term::Array;

/// The most values of one latent.
const MAX_VALUES: f64 = (1 << 22) as f64;

/// The most states over which one deterministic element is evaluated.
const MAX_STATES: f64 = (1 << 20) as f64;

/// The most elements that one row of a deterministic statement may define.
const MAX_WIDTH: usize = 4096;

#[derive(Clone, Copy, PartialEq)]
pub enum Element {
    Site(u32),
    /// It has this value in every state.
    Known(f64),
}

/// The least value of a latent factor and the number of its values, or why they cannot be listed.
pub fn values_of(joint: &Joint<'_, '_>, factor: usize) -> Result<(f64, usize), Obstacle> {
    let own = &joint.factors[factor];
    let support = own.support().expect("a latent factor has a distribution");
    let (range, name) = (support.range(), || {
        joint.network.written(&own.statement.target)
    });
    if !support.is_discrete() {
        Err(Obstacle::NotFinite(format!("`{}` is continuous", name())))
    } else if range.count() <= MAX_VALUES {
        Ok((range.lo.at, range.count() as usize))
    } else if range.count() < 1e15 {
        let subject = format!("the values of `{}`", name());
        Err(Obstacle::entries(&subject, range.count(), MAX_VALUES))
    } else {
        let reason = format!("the values of `{}` have no bound", name());
        Err(Obstacle::NotFinite(reason))
    }
}

/// The sites and potentials so far.
pub struct Grounder<'a, 't> {
    pub(super) joint: &'a Joint<'a, 't>,
    /// Whether the densities are conditional on latents that are not sites.
    conditional: bool,
    /// The most entries of all tables.
    limit: f64,
    formulas: Formulas<'a, 't>,
    /// By factor, once they are needed.
    densities: Vec<Option<Result<Rc<Density>, Obstacle>>>,
    definitions: Vec<Option<Result<Rc<[usize]>, Obstacle>>>,
    latent_domains: Vec<Option<u32>>,
    /// By variable and offset.
    pub(super) elements: Vec<Vec<Option<Element>>>,
    /// By part and row.
    parts: HashMap<(usize, usize), Element>,
    /// For each site, the number of its domain: a list of values in ascending order.
    pub(super) sites: Vec<u32>,
    pub(super) domains: Vec<Arc<[f64]>>,
    domain_numbers: HashMap<Vec<u64>, u32>,
    pub(super) patterns: Vec<Pattern>,
    pattern_numbers: HashMap<(usize, Vec<Binding>, Vec<u32>), u32>,
    pub(super) potentials: Vec<Potential>,
    /// The entries of the tables of deterministic sites.
    defined: f64,
    /// For each row that could index out of range, whether it does.
    pub(super) faults: Vec<Element>,
    /// The log of the number of states of the sites that were given up, and have no potential.
    pub(super) surplus: f64,
    machine: Machine,
}

impl<'a, 't> Grounder<'a, 't> {
    /// Grounds the active rows that involve the variables that are `members`, or, unless the
    /// result is to be `conditional` on the others, all active rows.
    pub fn new(
        posterior: &'a Posterior<'a, 't>,
        members: &'a [bool],
        conditional: bool,
        limit: f64,
    ) -> Result<Self, Obstacle> {
        Self::ground(
            posterior,
            Formulas::new(posterior.joint, members),
            conditional,
            limit,
        )
    }

    /// Grounds the whole densities of the rows that involve the `members`, with their gradients by the
    /// arrays that `move`.
    pub fn with_gradients(
        posterior: &'a Posterior<'a, 't>,
        members: &'a [bool],
        moves: &'a dyn Fn(Array<'t>) -> bool,
        limit: f64,
    ) -> Result<Self, Obstacle> {
        let mut formulas = Formulas::new(posterior.joint, members);
        formulas.moves = Some(moves);
        Self::ground(posterior, formulas, true, limit)
    }

    fn ground(
        posterior: &'a Posterior<'a, 't>,
        formulas: Formulas<'a, 't>,
        conditional: bool,
        limit: f64,
    ) -> Result<Self, Obstacle> {
        let (joint, members) = (posterior.joint, formulas.members);
        let count = joint.factors.len();
        let mut this = Self {
            joint,
            conditional,
            limit,
            formulas,
            densities: vec![None; count],
            definitions: vec![None; count],
            latent_domains: vec![None; count],
            elements: vec![Vec::new(); members.len()],
            parts: HashMap::default(),
            sites: Vec::new(),
            domains: Vec::new(),
            domain_numbers: HashMap::default(),
            patterns: Vec::new(),
            pattern_numbers: HashMap::default(),
            potentials: Vec::new(),
            defined: 0.0,
            faults: Vec::new(),
            surplus: 0.0,
            machine: Machine::new(),
        };
        for step in &posterior.steps {
            let (number, factor) = (step.statement, &joint.factors[step.statement]);
            let counts = !conditional || members[factor.statement.target.variable];
            for row in step.rows.iter().filter(|_| counts) {
                match factor.role {
                    Role::Latent => this.add_latent(number, row)?,
                    Role::Stored => this.add_definition(number, row)?,
                    _ => {}
                }
            }
        }
        for (number, factor) in joint.factors.iter().enumerate() {
            let involved = factor.reads.iter().any(|read| members[read.variable]);
            if factor.has_density() && (involved || !conditional) {
                let mut rows = posterior.active[number].iter();
                rows.try_for_each(|row| this.add_density(number, row))?;
            }
        }
        Ok(this)
    }

    /// Adds a row on which no evidence bears, if it is finite and affordable, after those that it reads.
    pub fn extend(&mut self, factor: usize, row: usize) {
        if self.joint.factors[factor].role != Role::Latent {
            return self.add_definition(factor, row).unwrap_or(());
        }
        let (sites, potentials) = (self.sites.len(), self.potentials.len());
        if self.add_latent(factor, row).is_err() {
            return;
        }
        let own = sites..self.sites.len();
        if self.add_density(factor, row).is_err() {
            // The parts that it added sum to 1 over their own values, and may be shared.
            let added = self.potentials.split_off(potentials).into_iter();
            let parts = added.filter(|own| matches!(own.source, Source::Function(_)));
            self.potentials.extend(parts);
            self.surplus += own
                .map(|site| (self.size(site as u32) as f64).ln())
                .sum::<f64>();
            let statement = self.joint.factors[factor].statement;
            self.elements[statement.target.variable][statement.elements(row)].fill(None);
        }
    }

    pub(super) fn size(&self, site: u32) -> usize {
        self.domains[self.sites[site as usize] as usize].len()
    }

    fn name(&self, factor: usize) -> String {
        let target = &self.joint.factors[factor].statement.target;
        self.joint.network.written(target)
    }

    fn set(&mut self, factor: usize, offset: usize, element: Element) {
        let variable = self.joint.factors[factor].statement.target.variable;
        let len = self.joint.variable(factor).definers.len();
        self.elements[variable].resize(len, None);
        self.elements[variable][offset] = Some(element);
    }

    fn domain(&mut self, values: Vec<f64>) -> u32 {
        let key = values.iter().map(|value| value.to_bits()).collect();
        *self.domain_numbers.entry(key).or_insert_with(|| {
            self.domains.push(values.into());
            self.domains.len() as u32 - 1
        })
    }

    /// A new element with the values of a domain.
    fn element(&mut self, domain: u32) -> Element {
        if let [value] = *self.domains[domain as usize] {
            return Element::Known(value);
        }
        self.sites.push(domain);
        Element::Site(self.sites.len() as u32 - 1)
    }

    fn add_latent(&mut self, factor: usize, row: usize) -> Result<(), Obstacle> {
        let domain = match self.latent_domains[factor] {
            Some(domain) => domain,
            None => {
                let (lowest, count) = values_of(self.joint, factor)?;
                self.domain((0..count).map(|step| lowest + step as f64).collect())
            }
        };
        self.latent_domains[factor] = Some(domain);
        let (statement, variable) = (
            self.joint.factors[factor].statement,
            self.joint.variable(factor),
        );
        for offset in statement
            .elements(row)
            .filter(|&offset| !variable.is_observed(offset))
        {
            let element = self.element(domain);
            self.set(factor, offset, element);
        }
        Ok(())
    }

    fn add_definition(&mut self, factor: usize, row: usize) -> Result<(), Obstacle> {
        if self.definitions[factor].is_none() {
            self.definitions[factor] = Some(self.formulas_of_elements(factor));
        }
        let formulas = self.definitions[factor]
            .clone()
            .expect("it was just made")?;
        let offsets = self.joint.factors[factor].statement.elements(row);
        for (offset, &formula) in offsets.zip(formulas.iter()) {
            let element = self.define(factor, formula, row)?;
            self.set(factor, offset, element);
        }
        Ok(())
    }

    /// A formula for each element that a row of a deterministic factor defines.
    fn formulas_of_elements(&mut self, factor: usize) -> Result<Rc<[usize]>, Obstacle> {
        let (own, terms) = (&self.joint.factors[factor], self.joint.network.terms);
        let Body::Deterministic(value) = &own.body else {
            unreachable!("only a deterministic factor is a definition");
        };
        let lengths = value
            .axes
            .iter()
            .map(|axis| Some(axis.end().value()? as usize));
        let (lengths, width) = (lengths.collect::<Option<Vec<_>>>(), own.statement.width);
        let Some(lengths) = lengths.filter(|l| width <= MAX_WIDTH && width == l.iter().product())
        else {
            let reason = format!(
                "the rows of `{}` are ragged or very long",
                self.name(factor)
            );
            return Err(Obstacle::TooLarge(reason));
        };
        let formula = |mut place: usize| {
            let mut indices = vec![terms.constant(0.0); lengths.len()];
            for (index, &length) in indices.iter_mut().zip(&lengths).rev() {
                (*index, place) = (terms.constant((place % length) as f64), place / length);
            }
            self.formulas.add(value.get(&indices), own.table())
        };
        (0..width).map(formula).collect()
    }

    fn add_density(&mut self, factor: usize, row: usize) -> Result<(), Obstacle> {
        let (own, conditional) = (&self.joint.factors[factor], self.conditional);
        let make = || self.formulas.density(own, conditional).map(Rc::new);
        let density = self.densities[factor].get_or_insert_with(make).clone()?;
        if let Some(fault) = density.fault {
            let fault = self.define(factor, fault, row)?;
            self.faults
                .extend((fault != Element::Known(0.0)).then_some(fault));
        }
        for (formula, origins) in &density.addends {
            let rows = origins.as_ref().map_or(row..row + 1, |origins| {
                let place = |row: usize| origins.partition_point(|&other| (other as usize) < row);
                place(row)..place(row + 1)
            });
            for row in rows {
                let (pattern, scope) = self.bind(factor, *formula, row, conditional, self.limit)?;
                if !(conditional && scope.is_empty()) || self.formulas.moves.is_some() {
                    let source = Source::Formula(pattern, row as u32);
                    self.potentials.push(Potential { scope, source });
                }
            }
        }
        Ok(())
    }

    /// The element that equals a formula on a row.
    fn define(&mut self, factor: usize, formula: usize, row: usize) -> Result<Element, Obstacle> {
        let (pattern, mut scope) = self.bind(factor, formula, row, false, MAX_STATES)?;
        let mut results = vec![0.0; self.patterns[pattern as usize].len];
        self.patterns[pattern as usize].add_fixed(row, &mut self.machine, &mut results);
        let mut values = results.clone();
        values.sort_unstable_by(f64::total_cmp);
        values.dedup_by_key(|value| value.to_bits());

        let defined = self.defined + (results.len() * values.len()) as f64;
        if defined > self.limit {
            let subject = format!("the values of `{}`", self.name(factor));
            return Err(Obstacle::entries(&subject, defined, self.limit));
        }
        self.defined = defined;
        let place = |result: &f64| values.partition_point(|x| x.total_cmp(result).is_lt()) as u32;
        let source = Source::Function(results.iter().map(place).collect());
        let domain = self.domain(values);
        let element = self.element(domain);
        if let Element::Site(site) = element {
            scope.push(site);
            self.potentials.push(Potential { scope, source });
        }
        Ok(element)
    }

    /// The pattern of a formula on a row, and its sites in ascending order.
    fn bind(
        &mut self,
        factor: usize,
        formula: usize,
        row: usize,
        may_vary: bool,
        limit: f64,
    ) -> Result<(u32, Vec<u32>), Obstacle> {
        let mut inputs = Vec::new();
        for place in 0..self.formulas.all[formula].inputs.len() {
            inputs.push(self.input(factor, formula, place, row)?);
        }
        let own = &self.formulas.all[formula];
        if own.varying && !may_vary {
            let reason = format!(
                "`{}` depends on a latent that is not finite",
                self.name(factor)
            );
            return Err(Obstacle::NotFinite(reason));
        }
        let site = |input: &Element| match *input {
            Element::Site(site) => Some(site),
            Element::Known(_) => None,
        };
        let mut scope: Vec<_> = inputs.iter().filter_map(site).collect();
        scope.sort_unstable();
        scope.dedup();
        let states: f64 = scope.iter().map(|&site| self.size(site) as f64).product();
        if states > limit {
            let subject = format!("`{}`", self.name(factor));
            return Err(Obstacle::entries(&subject, states, limit));
        }
        let binding = |input: &Element| match *input {
            Element::Site(site) => Binding::Axis(scope.partition_point(|&other| other < site)),
            Element::Known(value) => Binding::Bits(value.to_bits()),
        };
        let domains = scope
            .iter()
            .map(|&site| self.sites[site as usize])
            .collect();
        let key = (formula, inputs.iter().map(binding).collect(), domains);
        let entry = self.pattern_numbers.entry(key);
        let number = entry.or_insert_with_key(|(_, bindings, domains)| {
            let domains = domains
                .iter()
                .map(|&own| self.domains[own as usize].clone());
            self.patterns
                .push(Pattern::new(own, bindings, domains.collect()));
            self.patterns.len() as u32 - 1
        });
        Ok((*number, scope))
    }

    /// What one input of a formula is on a row. In a dead branch any value will do.
    fn input(
        &mut self,
        factor: usize,
        formula: usize,
        place: usize,
        row: usize,
    ) -> Result<Element, Obstacle> {
        match self.formulas.all[formula].inputs[place] {
            Input::Variable(_, ref reach) | Input::Part(_, ref reach)
                if reach.of(row).is_empty() =>
            {
                Ok(Element::Known(0.0))
            }
            Input::Variable(position, ref reach) => {
                let (variable, offset) = (
                    &self.joint.network.variables[position],
                    reach.of(row)[0] as usize,
                );
                match (&variable.origin, self.elements[position].get(offset)) {
                    (_, Some(&Some(element))) => Ok(element),
                    (Origin::Observed { values, .. }, _) if variable.is_observed(offset) => {
                        Ok(Element::Known(values[offset]))
                    }
                    _ => Err(Obstacle::NotFinite(format!(
                        "the values of `{}` cannot be listed",
                        variable.element(offset)
                    ))),
                }
            }
            Input::Part(part, _) => {
                let own = &self.formulas.parts[part];
                let (formula, row) = (own.formula, if own.shared { 0 } else { row });
                if let Some(&known) = self.parts.get(&(part, row)) {
                    return Ok(known);
                }
                let element = self.define(factor, formula, row)?;
                self.parts.insert((part, row), element);
                Ok(element)
            }
        }
    }
}
