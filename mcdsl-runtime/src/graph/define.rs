//! Adds a lowered statement to the network, and records which elements it defines.

use std::cell::Cell;

use super::definers::Obstacle;
use super::lower::malformed;
use super::statement::Lowered;
use super::{Body, Definer, Firsts, Network, Origin, Read, Statement, Target};
use crate::error::{Error, ErrorKind};
use crate::numeric::{Interval, Kind};
use crate::term::{Column, Contents};

impl<'t> Network<'t> {
    pub(super) fn add(&mut self, target: Target<'t>, side: Lowered<'t>) -> Result<(), Error> {
        self.check_target(&target, &side)?;
        let (fixed, checks): (Vec<_>, Vec<_>) = side.checks.into_iter().partition(|check| {
            !check.violated.random && check.values.iter().all(|value| !value.random)
        });
        fixed
            .iter()
            .try_for_each(|check| check.verify(self, &target, &target.rows.all(), &[]))?;

        let (number, array) = (
            self.statements.len(),
            self.variables[target.variable].array(),
        );
        let firsts = Firsts::new(
            &target.rows,
            array.offset(self.terms, &target.indices),
            array.len(),
        );
        let tensors = side.body.tensors();
        let lengths = tensors
            .iter()
            .flat_map(|tensor| &tensor.axes)
            .map(|axis| axis.end());
        let roots = tensors.iter().map(|tensor| tensor.body).chain(lengths);
        let roots: Vec<_> = roots
            .chain(checks.iter().map(|check| check.violated))
            .collect();
        let statement = Statement {
            firsts,
            width: side.lengths.iter().product(),
            reads: Read::all(&target.rows, &roots)?,
            body: side.body,
            checks,
            target,
        };
        let variable = statement.target.variable;
        self.variables[variable].statements.push(number);
        let added = self.variables[variable].definers.add(
            number as u32,
            &statement.firsts,
            statement.width,
        );
        self.statements.push(statement);
        added.map_err(|obstacle| match obstacle {
            Obstacle::DefinedTwice(offset, both) => self.defined_twice(variable, offset, both),
            Obstacle::NoRoom(bytes) => self.variables[variable].too_large(bytes),
        })
    }

    /// Gives a variable the range that its statements now allow, after some have been replaced.
    pub fn narrow(&mut self, position: usize) {
        let (old, variable) = (
            self.variables[position].array(),
            &mut self.variables[position],
        );
        let ranges =
            variable
                .statements
                .iter()
                .map(|&number| match &self.statements[number].body {
                    Body::Random(law) => law.range(),
                    Body::Deterministic(value) => value.body.range(),
                });
        let range = ranges.reduce(Interval::hull).unwrap_or(old.range);
        let contents = Contents::Variable {
            position,
            structure: old.structure(),
            slots: Cell::new(None),
        };
        let array = self
            .terms
            .array(variable.name.clone(), &old.lengths, range, contents);
        if let Some(extents) = old.extents.get() {
            _ = array.extents.set(extents.clone());
        }
        variable.bound = Some(array);
    }

    fn defined_twice(
        &self,
        variable: usize,
        offset: usize,
        [earlier, later]: [Definer; 2],
    ) -> Error {
        let target = &self.statements[earlier.statement as usize].target;
        let element = self.variables[variable].element(offset);
        let (problem, remedy) = if earlier.statement == later.statement {
            let place = |definer: Definer| {
                let columns = target.rows.columns().iter();
                let values = columns.map(|(index, values)| {
                    format!("{} = {}", index.name, values.at(definer.row as usize))
                });
                values.collect::<Vec<_>>().join(", ")
            };
            let problem = format!(
                "`{element}` is defined twice: at {} and at {}",
                place(earlier),
                place(later)
            );
            (
                problem,
                "index it so that each row of the plate gets its own element, or give it a plate of its own",
            )
        } else {
            let problem = format!(
                "`{element}` is defined twice: here and at {}",
                target.location
            );
            (
                problem,
                "make the ranges of the two statements meet without overlap",
            )
        };
        Error::new(ErrorKind::DefinedTwice, problem, remedy)
    }

    /// Checks that a statement suits its variable, and stays inside it.
    fn check_target(&self, target: &Target<'t>, side: &Lowered<'t>) -> Result<(), Error> {
        let variable = &self.variables[target.variable];
        let (name, lengths) = (&variable.name, &variable.array().lengths);
        match (&variable.origin, &side.body) {
            (Origin::Data, _) => {
                return Err(malformed(
                    format!("`{name}` is data, which no statement may define"),
                    "declare it as `observed` to give it a distribution",
                ));
            }
            (Origin::Observed { .. }, Body::Deterministic(_)) => {
                return Err(malformed(
                    format!("`{name}` is observed, so it cannot be defined with `=`"),
                    "give it a distribution with `~`",
                ));
            }
            (Origin::Observed { .. }, Body::Random(law))
                if variable.kind == Kind::Real && side.kind != Kind::Real =>
            {
                let problem = format!(
                    "`{name}` holds reals, but {} gives whole numbers",
                    law.name()
                );
                return Err(malformed(problem, "declare it with an integer type"));
            }
            _ => {}
        }
        let rank = target.indices.len() + side.lengths.len();
        if rank != lengths.len() {
            let problem = format!(
                "`{name}` has {} axes, but this statement gives it {rank}",
                lengths.len()
            );
            return Err(malformed(
                problem,
                "write one index for each axis that the right-hand side does not fill",
            ));
        }
        let room = |axis: usize| {
            target
                .rows
                .lean_column(variable.array().length(self.terms, &target.indices[..axis]))
        };
        for (axis, &index) in target.indices.iter().enumerate() {
            let (values, room) = (target.rows.lean_column(index), room(axis));
            if let Some(row) = (0..values.len()).find(|&row| values.at(row) >= room.at(row)) {
                let problem = format!(
                    "`{}` is outside `{name}`, whose length along that axis is {}",
                    self.row_name(target, row),
                    room.at(row)
                );
                let remedy =
                    "indices start at 0 and end one before the length; check the plate's bounds";
                return Err(Error::new(ErrorKind::IndexOutOfRange, problem, remedy));
            }
        }
        // Vectors of a latent may be shorter than its longest; those of the data are as they are.
        let (depth, defined) = (
            target.indices.len(),
            matches!(variable.origin, Origin::Defined { .. }),
        );
        let mismatch = |row: usize, room: Option<&Column>| {
            let mut own = lengths[depth..].to_vec();
            room.into_iter()
                .for_each(|room| own[0] = room.at(row) as usize);
            (own != side.lengths && !(defined && own.len() == 1 && depth > 0)).then_some(own)
        };
        let room = (depth < lengths.len()).then(|| room(depth));
        match (0..target.rows.len())
            .filter(|_| room.is_some())
            .find_map(|row| Some((row, mismatch(row, room.as_ref())?)))
        {
            None => Ok(()),
            Some((row, own)) => {
                let problem = format!(
                    "`{}` has the shape {own:?}, but its right-hand side has {:?}",
                    self.row_name(target, row),
                    side.lengths
                );
                Err(Error::new(
                    ErrorKind::LengthMismatch,
                    problem,
                    "make the lengths agree",
                ))
            }
        }
    }
}
