//! Lowers the two sides of a statement.

use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashMap;

use super::lower::{Lowerer, Value, malformed};
use super::{Body, Check, Evidence, Network, Origin, Resolver, Target, Visibility, order};
use crate::error::{Error, ErrorKind, Location};
use crate::numeric::{Interval, Kind, show};
use crate::spec::{self, Definition, IndexName, Spec};
use crate::term::{Index, MAX_ROWS, Rows, Structure, Term};

/// The plates and arms around a statement.
#[derive(Clone)]
pub struct Scope<'t> {
    indices: Vec<(IndexName, Index<'t>)>,
    rows: Rc<Rows<'t>>,
    /// What the rows have been filtered by.
    condition: Term<'t>,
}

impl<'t> Scope<'t> {
    fn lowerer<'a>(&self, network: &'a Network<'t>) -> Lowerer<'a, 't> {
        let mut lowerer = Lowerer::new(network, self.indices.clone());
        lowerer.condition = self.condition;
        lowerer
    }
}

/// The scope inside each plate that has been met, so that its statements share their rows.
pub type Scopes<'t> = HashMap<*const str, Scope<'t>>;

/// A right-hand side, with what it says about its variable.
#[derive(Clone)]
pub struct Lowered<'t> {
    pub body: Body<'t>,
    pub checks: Vec<Check<'t>>,
    pub kind: Kind,
    /// The lengths of the axes that each row defines.
    pub lengths: Vec<usize>,
    /// The length of each row, if they are vectors and differ. `lengths` then has the greatest.
    pub widths: Option<Arc<[f64]>>,
    pub range: Interval,
    pub structure: Structure,
}

/// " where i = 2, j = 0", or nothing outside a plate.
fn place(rows: &Rows<'_>, row: usize) -> String {
    let values: Vec<_> = rows
        .columns()
        .iter()
        .map(|(index, values)| format!("{} = {}", index.name, values.at(row)))
        .collect();
    if values.is_empty() {
        String::new()
    } else {
        format!(" where {}", values.join(", "))
    }
}

impl<'t> Network<'t> {
    /// An integer that shapes the model, and so may depend on data and observed values only.
    pub(super) fn fixed(
        &mut self,
        value: Value<'t>,
        rows: &Rows<'t>,
        owner: &str,
        location: &Location,
    ) -> Result<Term<'t>, Error> {
        let resolver = Resolver::new(self, Evidence::Used);
        let mut session = resolver.session();
        let term = session.term(value.tensor.body);
        let checks: Vec<_> = value
            .checks
            .iter()
            .map(|check| session.check(check))
            .collect();
        let parts = checks
            .iter()
            .flat_map(|check| check.values.iter().chain([&check.violated]));
        if let Some(part) = [&term].into_iter().chain(parts).find(|part| part.random) {
            let latent = part
                .subterms(|term| term.random)
                .into_iter()
                .find_map(Term::variable);
            let name = latent.map_or("a latent", |variable| &self.variables[variable].name);
            return Err(malformed(
                format!("{owner} depends on `{name}`, which the data do not fix"),
                "use data and outer indices only; to vary a size, take the largest and choose with `if`",
            ));
        }
        for check in checks {
            check.verify_rows(rows, &rows.all(), &[], |row| {
                format!("{owner}{}", place(rows, row))
            })?;
        }
        let column = rows.lean_column(term);
        if let Some(row) = column.iter().position(|value| !value.is_finite()) {
            let problem = format!("{owner}{} is {}", place(rows, row), column.at(row));
            return Err(Error::new(
                ErrorKind::InvalidData,
                problem,
                "make it a finite integer",
            ));
        }
        if value.tensor.body.random {
            self.shaped_by_evidence
                .get_or_insert_with(|| location.clone());
        }
        Ok(term)
    }

    pub(super) fn scope(
        &mut self,
        statement: &spec::Statement,
        known: &mut Scopes<'t>,
    ) -> Result<Scope<'t>, Error> {
        let key = |plate: &spec::Plate| Arc::as_ptr(&plate.index.0);
        let innermost = statement
            .plates
            .iter()
            .rposition(|plate| known.contains_key(&key(plate)));
        let outermost = || Scope {
            indices: Vec::new(),
            rows: Rc::new(Rows::unit()),
            condition: self.terms.constant(1.0),
        };
        let mut scope = innermost.map_or_else(outermost, |depth| {
            known[&key(&statement.plates[depth])].clone()
        });
        for depth in innermost.map_or(0, |depth| depth + 1)..=statement.plates.len() {
            for condition in statement
                .conditions
                .iter()
                .filter(|condition| condition.depth == depth)
            {
                scope = self
                    .filter(scope, condition)
                    .map_err(|error| error.at(&condition.location))?;
            }
            if let Some(plate) = statement.plates.get(depth) {
                scope = self
                    .enter(scope, plate)
                    .map_err(|error| error.at(&plate.location))?;
                known.insert(key(plate), scope.clone());
            }
        }
        Ok(scope)
    }

    /// Keeps the rows on which an arm is taken.
    fn filter(
        &mut self,
        scope: Scope<'t>,
        condition: &spec::Condition,
    ) -> Result<Scope<'t>, Error> {
        let value = scope.lowerer(self).logical(&condition.test, true)?;
        if value.tensor.rank() > 0 {
            return Err(malformed(
                "the condition of this `if` is an array",
                "index it down to one element",
            ));
        }
        let test = self.fixed(
            value,
            &scope.rows,
            "the condition of this `if`",
            &condition.location,
        )?;
        let test = if condition.holds { test } else { !test };
        let taken = scope.rows.column(test);
        let rows = scope
            .rows
            .pick((0..taken.len()).filter(|&row| taken[row] != 0.0));
        Ok(Scope {
            rows: Rc::new(rows),
            condition: scope.condition & test,
            ..scope
        })
    }

    fn enter(&mut self, mut scope: Scope<'t>, plate: &spec::Plate) -> Result<Scope<'t>, Error> {
        let name = &plate.index.0;
        let owner = format!("a bound of the plate over `{name}`");
        let mut bound = |expr| {
            let value = scope.lowerer(self).integer(expr, &owner)?;
            self.fixed(value, &scope.rows, &owner, &plate.location)
        };
        let (start, end) = (bound(&plate.start)?, bound(&plate.end)?);
        let index = self
            .terms
            .index(name.clone(), start.tighten(), end.tighten());
        let (rows, _) = scope.rows.nest(&[index], &[], MAX_ROWS).ok_or_else(|| {
            let problem = format!(
                "the plate over `{name}`, in {start}..{end}, has more than {MAX_ROWS} rows, or more than memory holds"
            );
            Error::new(ErrorKind::TooLarge, problem, "check its bounds")
        })?;
        scope.indices.push((plate.index.clone(), index));
        Ok(Scope {
            rows: Rc::new(rows),
            ..scope
        })
    }

    pub(super) fn target(
        &mut self,
        spec: &Spec,
        statement: &spec::Statement,
        scope: &Scope<'t>,
    ) -> Result<Target<'t>, Error> {
        let (id, exprs) = statement
            .split_target()
            .expect("ordering has checked each target");
        let variable = order::position(spec, id)?;
        if self.variables[variable].visibility == Visibility::Potential {
            let ((rows, number), name) = (
                scope.rows.numbered(self.terms),
                self.variables[variable].name.clone(),
            );
            let values: Arc<[f64]> = vec![0.0; rows.len()].into();
            let table = self.terms.table(name, &[rows.len()], values.clone());
            self.variables[variable].origin = Origin::Observed {
                values,
                table,
                complete: true,
            };
            return Ok(Target {
                variable,
                rows: Rc::new(rows),
                indices: vec![number],
                location: statement.location.clone(),
            });
        }
        let owner = format!("an index of `{}`", self.variables[variable].name);
        let mut indices = Vec::new();
        for expr in exprs {
            let value = scope.lowerer(self).integer(expr, &owner)?;
            let index = self.fixed(value, &scope.rows, &owner, &statement.location)?;
            let column = scope.rows.lean_column(index);
            if let Some(row) = column.iter().position(|value| value < 0.0) {
                let problem = format!(
                    "{owner} is {}{}",
                    show(column.at(row)),
                    place(&scope.rows, row)
                );
                return Err(Error::new(
                    ErrorKind::IndexOutOfRange,
                    problem,
                    "indices start at 0",
                ));
            }
            indices.push(index);
        }
        Ok(Target {
            variable,
            rows: scope.rows.clone(),
            indices,
            location: statement.location.clone(),
        })
    }

    pub(super) fn right_side(
        &mut self,
        definition: &Definition,
        target: &Target<'t>,
        scope: &Scope<'t>,
    ) -> Result<Lowered<'t>, Error> {
        let mut lowerer = scope.lowerer(self);
        let (body, checks, kind, range, axes, structure) = match definition {
            Definition::Deterministic(expr) => {
                let Value {
                    tensor,
                    kind,
                    checks,
                } = lowerer.value(expr)?;
                if tensor.is_ragged() {
                    return Err(malformed(
                        "the rows of this value differ in length",
                        "define one row at a time, inside a plate",
                    ));
                }
                let (axes, range) = (tensor.lengths(), tensor.body.tighten().range());
                (
                    Body::Deterministic(tensor),
                    checks,
                    kind,
                    range,
                    axes,
                    Structure::Free,
                )
            }
            Definition::Random(dist) => {
                let (law, checks) = lowerer.law(dist)?;
                let (kind, range, axes, structure) =
                    (law.value.kind, law.range(), law.lengths(), law.structure());
                (Body::Random(law), checks, kind, range, axes, structure)
            }
        };
        let (mut lengths, mut widths) = (Vec::new(), None);
        for &length in &axes {
            let owner = format!("the length of `{}`", self.written(target));
            let checks = Check::length(length).into_iter().collect();
            let length = self.fixed(
                Value {
                    tensor: length.into(),
                    kind: Kind::Integer,
                    checks,
                },
                &target.rows,
                &owner,
                &target.location,
            )?;
            let column = target.rows.lean_column(length);
            lengths.push(column.iter().fold(length.value().unwrap_or(0.0), f64::max) as usize);
            match column.iter().position(|other| other != column.at(0)) {
                None => {}
                Some(_) if axes.len() == 1 => widths = Some(column.listed()),
                Some(row) => {
                    let [other, first] = [row, 0].map(|row| {
                        format!(
                            "`{}` has length {}",
                            self.row_name(target, row),
                            column.at(row)
                        )
                    });
                    return Err(Error::new(
                        ErrorKind::LengthMismatch,
                        format!("{other}, but {first}"),
                        "give every matrix of an array the same shape",
                    ));
                }
            }
        }
        Ok(Lowered {
            body,
            checks,
            kind,
            lengths,
            widths,
            range,
            structure,
        })
    }
}

impl<'t> Lowered<'t> {
    /// It with its left-hand side, once for each length that its rows have.
    pub fn by_width(self, target: Target<'t>) -> Vec<(Target<'t>, Self)> {
        let Some(widths) = self.widths.clone() else {
            return vec![(target, self)];
        };
        let mut rows: Vec<_> = (0..widths.len()).collect();
        rows.sort_by_key(|&row| widths[row] as usize);
        let part = |rows: &[usize]| {
            let target = Target {
                rows: Rc::new(target.rows.pick(rows.iter().copied())),
                ..target.clone()
            };
            (
                target,
                Self {
                    lengths: vec![widths[rows[0]] as usize],
                    ..self.clone()
                },
            )
        };
        rows.chunk_by(|&a, &b| widths[a] == widths[b])
            .map(part)
            .collect()
    }
}
