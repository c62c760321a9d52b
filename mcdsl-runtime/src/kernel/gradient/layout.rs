//! Orders the latents of a surface, and gives each its transform.

use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashMap;

use super::bounds::{Bounder, Limits};
use super::members::reads_any;
use super::pieces::Piece;
use super::scratch::{Scratch, Source};
use super::transform::{Block, Bounded, Effect, Formula, Shape, Stage, Standardised};
use crate::dist::LocationScale;
use crate::graph::{Body, Step};
use crate::joint::{Posterior, Role};
use crate::kernel::Coordinate;
use crate::kernel::custom::Unit;
use crate::term::{Structure, Term};

pub struct Layout<'a, 't> {
    posterior: &'a Posterior<'a, 't>,
    scratch: &'a mut Scratch<'t>,
    /// By variable.
    moving: &'a [bool],
    summed: &'a [bool],
    /// The units of each step of the posterior.
    units: Vec<Vec<&'a Unit>>,
    /// By factor, once they are needed.
    supports: HashMap<usize, Vec<(Source, bool)>>,
    formulas: HashMap<usize, Arc<Formula>>,
    pub stages: Vec<Stage>,
    /// The factors that are non-centred. Their densities are left to the stages and to `pieces`.
    pub standardised: Vec<usize>,
    pub pieces: Vec<Piece<'t>>,
}

impl<'a, 't> Layout<'a, 't> {
    /// The stages for these units. They may be non-centred if that is `allowed`.
    pub fn new(
        posterior: &'a Posterior<'a, 't>,
        units: &'a [Unit],
        [moving, summed]: [&'a [bool]; 2],
        scratch: &'a mut Scratch<'t>,
        allowed: bool,
    ) -> Self {
        let mut by_row = HashMap::<_, Vec<_>>::default();
        for unit in units {
            by_row
                .entry((unit.factor, unit.row))
                .or_default()
                .push(unit);
        }
        let of_step = |step: &Step| {
            let rows = step.rows.iter();
            rows.filter_map(|row| by_row.remove(&(step.statement, row)))
                .flatten()
                .collect()
        };
        let mut this = Self {
            posterior,
            scratch,
            moving,
            summed,
            units: posterior.steps.iter().map(of_step).collect(),
            supports: HashMap::default(),
            formulas: HashMap::default(),
            stages: Vec::new(),
            standardised: Vec::new(),
            pieces: Vec::new(),
        };
        let mut limits = this.limits().into_iter();
        for (step, units) in posterior.steps.iter().zip(std::mem::take(&mut this.units)) {
            let limits: Vec<_> = limits.by_ref().take(units.len()).collect();
            if posterior.joint.factors[step.statement].role == Role::Stored {
                this.add_stored(step);
            } else if !(units.is_empty() || allowed && this.add_effects(step, &units, &limits)) {
                this.add_latents(step, &units, limits);
            }
        }
        this
    }

    fn reads_summed(&self, term: Term<'t>) -> bool {
        term.variables().any(|variable| self.summed[variable])
    }

    /// For each unit in order, the bounds of its range and those that checks give it.
    fn limits(&mut self) -> Vec<Option<Limits>> {
        let units = || self.units.iter().flatten();
        let limits = |unit: &&Unit| {
            let element = Bounded {
                slots: unit.slots,
                offset: unit.offsets.start,
                fixed: [unit.range.lo.at, unit.range.hi.at],
                held: Default::default(),
                circular: false,
            };
            let formulas = Vec::new();
            (unit.structure == Structure::Free).then_some(Limits { element, formulas })
        };
        let mut limits: Vec<_> = units().map(limits).collect();
        let slots = units().enumerate().flat_map(|(number, unit)| {
            (unit.offsets.clone()).map(move |offset| ((unit.slots.value + offset) as u32, number))
        });
        let mut unsettled = self.summed.to_vec();
        for (_, factor) in self
            .posterior
            .factors()
            .filter(|own| own.1.role == Role::Stored)
        {
            unsettled[factor.statement.target.variable] |= reads_any(factor, self.moving);
        }
        let mut bounder = Bounder {
            order: &slots.collect(),
            scratch: self.scratch,
            limits: &mut limits,
            unsettled: &unsettled,
        };
        bounder.apply(self.posterior, self.moving);
        limits
    }

    fn add_stored(&mut self, step: &Step) {
        let factor = &self.posterior.joint.factors[step.statement];
        let (Body::Deterministic(value), true) = (&factor.body, reads_any(factor, self.moving))
        else {
            return;
        };
        let formula = self.formulas.entry(step.statement).or_insert_with(|| {
            let (statement, array) = (
                factor.statement,
                self.posterior.joint.variable(step.statement).array(),
            );
            let target = (
                array,
                &statement.target.indices[..],
                statement.firsts.clone(),
            );
            Arc::new(Formula::new(factor.table(), target, value, self.scratch))
        });
        self.stages
            .push(Stage::Formula(formula.clone(), step.rows.clone()));
    }

    /// Non-centres the units of a step, if they are a whole factor with a random scale and no bounds.
    fn add_effects(&mut self, step: &Step, units: &[&Unit], limits: &[Option<Limits>]) -> bool {
        let (number, factor) = (
            step.statement,
            &self.posterior.joint.factors[step.statement],
        );
        let Some(LocationScale {
            location,
            scale,
            logarithmic,
            standard,
        }) = factor
            .law()
            .and_then(|law| law.family.location_scale(&law.parameters))
        else {
            return false;
        };
        let support = [
            if logarithmic { 0.0 } else { f64::NEG_INFINITY },
            f64::INFINITY,
        ];
        let unbounded = |limits: &Option<Limits>| {
            let element = limits.as_ref().map(|own| &own.element);
            element.is_some_and(|own| own.fixed == support && own.held.iter().all(Vec::is_empty))
        };
        // In a recursion each step would need a tape of its own.
        let (statement, width) = (factor.statement, factor.statement.width);
        let mut parents = location.body.variables().chain(scale.body.variables());
        if !scale.body.random
            || parents.any(|variable| variable == statement.target.variable)
            || units.len() < width * self.posterior.active[number].len()
            || scale
                .lengths()
                .iter()
                .any(|length| !length.is(width as f64))
            || reads_any(factor, self.summed)
            || !limits.iter().all(unbounded)
        {
            return false;
        }
        let sources = [location, scale].map(|own| match own.rank() {
            0 => self.scratch.source(own.body, factor.table()),
            rank => self
                .scratch
                .computed(&own, &vec![width; rank], factor.table()),
        });
        let formulas = sources
            .iter()
            .filter_map(|source| source.formula(&step.rows));
        self.stages
            .extend(formulas.map(|(formula, rows)| Stage::Formula(formula, rows)));
        let first = standard.zip(factor.law()).map(|(standard, law)| {
            let (terms, first) = (self.scratch.terms, self.scratch.state.len());
            let (table, row) = factor.table().numbered(terms);
            let z = terms.load(self.scratch.moving_vector(table.len()), vec![row]);
            let density = law.family.log_density(&standard, &z.into());
            self.pieces.push(Piece {
                table: Rc::new(table),
                rows: step.rows.clone(),
                value: density,
                smooth: density,
            });
            first
        });
        let effect = |unit: &&Unit| {
            let [location, scale] = sources
                .each_ref()
                .map(|source| self.scratch.slot(source, unit.row));
            let earlier = (unit.offsets.start - statement.firsts.at(unit.row)) as u32;
            Effect {
                offset: unit.offsets.start as u32,
                location: location + earlier,
                scale: scale + earlier * (width as u32 + 1),
                earlier,
                standard: first.map(|first| (first + unit.row) as u32),
            }
        };
        let effects = Standardised::new(
            units[0].slots,
            units.iter().map(effect).collect(),
            logarithmic,
        );
        self.stages.push(Stage::Standardised(Box::new(effects)));
        self.standardised.push(number);
        true
    }

    /// The bounds of a factor's own support that its range does not tell, each with whether it is the upper.
    fn support(&mut self, number: usize) -> Vec<(Source, bool)> {
        let factor = &self.posterior.joint.factors[number];
        let bounds = factor
            .support()
            .into_iter()
            .flat_map(|support| support.bounds(self.scratch.terms));
        let mut bounds: Vec<_> = bounds.zip([false, true]).collect();
        bounds.retain(|&(bound, _)| {
            bound.value().is_none()
                && !self.reads_summed(bound)
                && factor.table().unset(bound).is_empty()
        });
        let source = |(bound, upper)| (self.scratch.source(bound, factor.table()), upper);
        bounds.into_iter().map(source).collect()
    }

    fn add_latents(&mut self, step: &Step, units: &[&Unit], limits: Vec<Option<Limits>>) {
        let number = step.statement;
        let support = self
            .supports
            .remove(&number)
            .unwrap_or_else(|| self.support(number));
        let formulas = support.iter().filter_map(|own| own.0.formula(&step.rows));
        self.stages
            .extend(formulas.map(|(formula, rows)| Stage::Formula(formula, rows)));
        for (unit, limits) in units.iter().zip(limits) {
            let Some(mut limits) = limits else {
                let shape = match unit.structure {
                    Structure::Covariance => Shape::Covariance,
                    Structure::Correlation => Shape::Correlation,
                    Structure::CorrelationFactor => Shape::CorrelationFactor,
                    _ => Shape::Simplex,
                };
                self.stages.push(Stage::Block(Block::new(
                    shape,
                    unit.slots,
                    unit.offsets.clone(),
                )));
                continue;
            };
            support
                .iter()
                .for_each(|(source, upper)| limits.add(source, unit.row, *upper));
            let Limits {
                mut element,
                formulas,
            } = limits;
            self.stages.extend(
                formulas
                    .into_iter()
                    .map(|(formula, rows)| Stage::Formula(formula, rows)),
            );
            element.circular = unit.coordinate == Coordinate::Circle
                && element.fixed == [unit.range.lo.at, unit.range.hi.at]
                && element.held.iter().all(Vec::is_empty);
            self.add_element(element);
        }
        self.supports.insert(number, support);
    }

    /// Adds an element to the last stage if it can.
    fn add_element(&mut self, element: Bounded) {
        let slot = element.slots.value + element.offset;
        match (self.stages.last_mut(), element.is_free()) {
            (Some(Stage::Free { first, len }), true) if *first + *len == slot => *len += 1,
            (_, true) => self.stages.push(Stage::Free {
                first: slot,
                len: 1,
            }),
            (Some(Stage::Bounded(elements)), false) => elements.push(element),
            (_, false) => self.stages.push(Stage::Bounded(vec![element])),
        }
    }
}
