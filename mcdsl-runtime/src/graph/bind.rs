//! Binds the statements, one group of mutually dependent variables at a time.

use std::cell::Cell;
use std::ops::Range;

use super::lower::malformed;
use super::order::{self, Component};
use super::statement::{Lowered, Scope, Scopes};
use super::{Assignment, Body, Definers, Network, Origin, Statement, Target, branches};
use crate::error::{Error, ErrorKind};
use crate::numeric::memory::has_room;
use crate::numeric::{Arrange, Interval, Kind};
use crate::spec::{Definition, Spec};
use crate::tape::{Lanes, Machine, Pass, Slots};
use crate::term::{Contents, MAX_ROWS, Structure, Terms};

/// The deepest formula that is inlined. A longer chain of deterministic variables is cut by storing one.
const MAX_INLINED_DEPTH: usize = 200;

/// The bytes of an element while it is folded: in the state, in its table, and in columns of what it is computed from.
const PER_FOLDED: f64 = 40.0;

/// A statement whose left-hand side is bound.
struct Pending<'a, 't> {
    definition: &'a Definition,
    scope: Scope<'t>,
    target: Target<'t>,
}

/// What the statements of a variable say that it is.
#[derive(Clone, PartialEq)]
struct Shape {
    lengths: Vec<usize>,
    kind: Kind,
    range: Interval,
    structure: Structure,
}

impl<'t> Network<'t> {
    pub fn bind(terms: &'t Terms<'t>, spec: &Spec) -> Result<Self, Error> {
        // The first pass refuses what would be too deep to rewrite.
        let (mut spec, mut order, expanded) = (spec, order::order(spec)?, branches::expand(spec)?);
        if let Some(expanded) = &expanded {
            (spec, order) = (expanded, order::order(expanded)?);
        }
        terms.reserve(spec.statements.len());
        let mut network = Self::declare(terms, spec)?;
        let (mut scopes, mut depths) = (Scopes::default(), vec![0; spec.declarations.len()]);
        for component in &order.components {
            if component.statements.is_empty() {
                network.check_needs_no_statement(component.variables[0])?;
                continue;
            }
            let numbers = network.bind_component(spec, component, &mut scopes)?;
            let steps = network.steps(numbers.clone())?;
            let scheduled = network.schedule.len();
            network.schedule.extend(steps);
            if network.is_constant(component, numbers.clone()) {
                network.fold(component, numbers.start, scheduled)?;
                continue;
            }
            for statement in &network.statements[numbers] {
                let below = statement
                    .reads
                    .iter()
                    .map(|read| depths[read.variable])
                    .max()
                    .unwrap_or(0);
                let own = statement
                    .body
                    .tensors()
                    .iter()
                    .map(|tensor| tensor.body.depth + 1)
                    .max()
                    .unwrap_or(0);
                let variable = statement.target.variable;
                depths[variable] = depths[variable].max(below + own);
            }
            for &variable in &component.variables {
                let inlined = order.inlinable[variable] && depths[variable] <= MAX_INLINED_DEPTH;
                depths[variable] *= usize::from(inlined);
                if let origin @ Origin::Defined { .. } = &mut network.variables[variable].origin {
                    *origin = Origin::Defined { inlined };
                }
            }
        }
        network.check_holes()?;
        Ok(network)
    }

    fn check_needs_no_statement(&self, position: usize) -> Result<(), Error> {
        let variable = &self.variables[position];
        let (name, remedy) = (&variable.name, "give it a distribution with `~`");
        let error = match variable.origin {
            Origin::Observed { .. } => malformed(
                format!("`{name}` is observed but has no distribution"),
                format!("{remedy}, or declare it as `data`"),
            ),
            Origin::Defined { .. } => malformed(
                format!("no statement defines `{name}`"),
                format!("{remedy}, or a value with `=`"),
            ),
            Origin::Data | Origin::Folded(_) => return Ok(()),
        };
        Err(error.at(&variable.location))
    }

    /// Adds the statements of a component, those of one variable side by side, and returns their numbers.
    fn bind_component(
        &mut self,
        spec: &Spec,
        component: &Component,
        scopes: &mut Scopes<'t>,
    ) -> Result<Range<usize>, Error> {
        let mut pending = Vec::new();
        for statement in component
            .statements
            .iter()
            .map(|&number| &spec.statements[number])
        {
            let scope = self.scope(statement, scopes)?;
            let target = self
                .target(spec, statement, &scope)
                .map_err(|error| error.at(&statement.location))?;
            pending.push(Pending {
                definition: &statement.definition,
                scope,
                target,
            });
        }
        pending.arrange_by_key(|statement| statement.target.variable);
        let groups: Vec<_> = pending
            .chunk_by(|a, b| a.target.variable == b.target.variable)
            .collect();

        let sides = match component.recursive {
            true => self.lower_recursion(&groups)?,
            false => {
                let sides = self
                    .lower_group(groups[0])
                    .into_iter()
                    .collect::<Result<Vec<_>, _>>()?;
                let shape = self.shape(groups[0], &sides.iter().map(Some).collect::<Vec<_>>())?;
                self.give_shape(groups[0][0].target.variable, &shape);
                sides
            }
        };
        let first = self.statements.len();
        for (statement, side) in pending.into_iter().zip(sides) {
            let location = statement.target.location.clone();
            for (target, side) in side.by_width(statement.target) {
                self.add(target, side)
                    .map_err(|error| error.at(&location))?;
            }
        }
        for &variable in &component.variables {
            if matches!(self.variables[variable].origin, Origin::Defined { .. }) {
                self.find_extents(variable);
            }
        }
        Ok(first..self.statements.len())
    }

    fn lower_group(&mut self, group: &[Pending<'_, 't>]) -> Vec<Result<Lowered<'t>, Error>> {
        let lower = |statement: &Pending<'_, 't>| {
            let side = self.right_side(statement.definition, &statement.target, &statement.scope);
            side.map_err(|error| error.at(&statement.target.location))
        };
        group.iter().map(lower).collect()
    }

    /// In a recursion, the types of variables are needed before the statements that give them. So
    /// guess, lower, and repeat until the guesses are confirmed. Ranges assume nothing until then;
    /// those that the last round finds are therefore sound, and one more round profits from them.
    fn lower_recursion(
        &mut self,
        groups: &[&[Pending<'_, 't>]],
    ) -> Result<Vec<Lowered<'t>>, Error> {
        let unknown = |group: &&[Pending<'_, 't>]| self.shape(group, &vec![None; group.len()]);
        let mut shapes = groups.iter().map(unknown).collect::<Result<Vec<_>, _>>()?;
        let loosen = |shape: &Shape| Shape {
            range: Interval::of_kind(shape.kind),
            structure: Structure::Free,
            ..shape.clone()
        };
        let mut settled = false;
        for _ in 0..3 * groups.len() + 3 {
            for (group, shape) in groups.iter().zip(&shapes) {
                self.give_shape(
                    group[0].target.variable,
                    &if settled {
                        shape.clone()
                    } else {
                        loosen(shape)
                    },
                );
            }
            let sides: Vec<_> = groups.iter().map(|group| self.lower_group(group)).collect();
            if settled {
                return sides.into_iter().flatten().collect();
            }
            let found = groups.iter().zip(&sides).map(|(group, sides)| {
                self.shape(
                    group,
                    &sides
                        .iter()
                        .map(|side| side.as_ref().ok())
                        .collect::<Vec<_>>(),
                )
            });
            let found = found.collect::<Result<Vec<_>, _>>()?;
            settled = found.iter().map(loosen).eq(shapes.iter().map(loosen));
            if let Some(error) = sides
                .into_iter()
                .flatten()
                .find_map(Result::err)
                .filter(|_| settled)
            {
                return Err(error);
            }
            shapes = found;
        }
        let target = &groups[0][0].target;
        let problem = format!(
            "`{}` has no consistent type and shape",
            self.variables[target.variable].name
        );
        Err(malformed(
            problem,
            "give all its elements one type and all its rows one length",
        )
        .at(&target.location))
    }

    /// The shape of a variable from its statements, of which only some may be lowered yet.
    fn shape(
        &self,
        group: &[Pending<'_, 't>],
        sides: &[Option<&Lowered<'t>>],
    ) -> Result<Shape, Error> {
        let variable = &self.variables[group[0].target.variable];
        let (mut lengths, mut kind, mut range) =
            (Vec::<usize>::new(), Kind::Bool, None::<Interval>);
        for (statement, side) in group.iter().zip(sides) {
            let Target { rows, indices, .. } = &statement.target;
            let extent = |&index| {
                rows.lean_column(index)
                    .iter()
                    .fold(0.0, |end, x| (x + 1.0).max(end)) as usize
            };
            let own = indices
                .iter()
                .map(extent)
                .chain(side.iter().flat_map(|side| side.lengths.clone()));
            for (axis, length) in own.enumerate() {
                lengths.resize(lengths.len().max(axis + 1), 0);
                lengths[axis] = lengths[axis].max(length);
            }
            if let Definition::Random(dist) = statement.definition {
                kind = kind.join(dist.value().map_or(Kind::Bool, |value| value.kind));
            }
            if let Some(side) = side {
                kind = kind.join(side.kind);
                range = Some(range.map_or(side.range, |range| range.hull(side.range)));
            }
        }
        let mut shape = Shape {
            lengths,
            kind,
            range: range.unwrap_or(Interval::of_kind(kind)),
            structure: sides
                .iter()
                .map(|side| side.map_or(Structure::Free, |side| side.structure))
                .reduce(|a, b| if a == b { a } else { Structure::Free })
                .unwrap_or(Structure::Free),
        };
        if let Origin::Observed { table, values, .. } = &variable.origin {
            if values.iter().any(|value| !value.is_nan()) {
                shape.range = shape.range.hull(table.range);
            }
            (shape.lengths, shape.kind, shape.structure) = (
                table.lengths.clone(),
                kind.join(variable.kind),
                Structure::Free,
            );
        }
        if shape
            .lengths
            .iter()
            .map(|&length| length.max(1) as f64)
            .product::<f64>()
            > MAX_ROWS as f64
        {
            let problem = format!(
                "`{}` would have the shape {:?}",
                variable.name, shape.lengths
            );
            let remedy = format!(
                "an array holds at most {MAX_ROWS} elements; number groups from 0 without gaps"
            );
            return Err(
                Error::new(ErrorKind::TooLarge, problem, remedy).at(&group[0].target.location)
            );
        }
        Ok(shape)
    }

    fn give_shape(&mut self, position: usize, shape: &Shape) {
        let variable = &mut self.variables[position];
        if matches!(variable.origin, Origin::Data) {
            return;
        }
        let contents = Contents::Variable {
            position,
            structure: shape.structure,
            slots: Cell::new(None),
        };
        let array = self
            .terms
            .array(variable.name.clone(), &shape.lengths, shape.range, contents);
        if let Origin::Observed { table, .. } = variable.origin {
            table
                .extents
                .get()
                .into_iter()
                .for_each(|extents| _ = array.extents.set(extents.clone()));
        }
        (variable.bound, variable.kind, variable.definers) =
            (Some(array), shape.kind, Definers::new(array.len()));
    }

    /// Whether a component is deterministic, complete, and reads nothing but data and itself.
    fn is_constant(&self, component: &Component, numbers: Range<usize>) -> bool {
        let complete = |&variable: &usize| self.variables[variable].definers.is_complete();
        let closed = |statement: &Statement<'t>| {
            let loads = statement
                .body
                .tensors()
                .into_iter()
                .flat_map(|tensor| tensor.body.subterms(|term| term.random));
            let mut read = loads
                .filter_map(|term| term.variable())
                .chain(statement.reads.iter().map(|read| read.variable));
            matches!(statement.body, Body::Deterministic(_))
                && read.all(|variable| component.variables.contains(&variable))
        };
        self.statements[numbers].iter().all(closed) && component.variables.iter().all(complete)
    }

    /// Computes a constant component, and replaces its statements and steps by tables.
    fn fold(&mut self, component: &Component, first: usize, scheduled: usize) -> Result<(), Error> {
        let mut state = Vec::new();
        for &variable in &component.variables {
            let array = self.variables[variable].array();
            let bytes = (state.len() + array.len()) as f64 * PER_FOLDED;
            if !has_room(bytes) {
                return Err(self.variables[variable].too_large(bytes));
            }
            array.place(Slots {
                value: state.len(),
                ln: None,
                ln_1m: None,
            });
            state.resize(state.len() + array.len(), f64::NAN);
        }
        let compile = |statement: &Statement<'t>| {
            let array = self.variables[statement.target.variable].array();
            Assignment::new(statement, array, &statement.body.tensors()[0], Lanes::Rows)
        };
        let (assignments, mut machine): (Vec<_>, _) = (
            self.statements[first..].iter().map(compile).collect(),
            Machine::new(),
        );
        for step in self.schedule.drain(scheduled..) {
            for (_, block) in step.rows.blocks() {
                assignments[step.statement - first].run(
                    &mut machine,
                    &mut state,
                    Pass::Rows(block),
                );
            }
        }
        for Statement { target, checks, .. } in &self.statements[first..] {
            checks
                .iter()
                .try_for_each(|check| check.verify(self, target, &target.rows.all(), &state))?;
        }
        let mut rest = &state[..];
        for &position in &component.variables {
            let variable = &mut self.variables[position];
            let values = rest
                .split_off(..variable.array().len())
                .expect("the state holds every variable");
            if let Some(offset) = values.iter().position(|value| value.is_nan()) {
                let definer = variable
                    .definers
                    .get(offset)
                    .expect("a folded variable is complete");
                let problem = format!("`{}` comes out as NaN", variable.element(offset));
                let remedy = "look for 0 / 0, or a logarithm or root of a negative number, in the data it uses";
                let location = &self.statements[definer.statement as usize].target.location;
                return Err(Error::new(ErrorKind::InvalidData, problem, remedy).at(location));
            }
            let table = self.terms.table(
                variable.name.clone(),
                &variable.array().lengths,
                values.into(),
            );
            (variable.origin, variable.statements, variable.definers) =
                (Origin::Folded(table), Vec::new(), Definers::default());
        }
        self.statements.truncate(first);
        Ok(())
    }
}
