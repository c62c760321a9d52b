//! Binds the declarations: takes sizes from the data, and checks its values and lengths.

use std::cell::Cell;
use std::sync::Arc;

use foldhash::HashSet;

use super::lower::{Lowerer, malformed};
use super::{Definers, Network, Origin, Variable, Visibility};
use crate::error::{Error, ErrorKind};
use crate::numeric::{Interval, Kind};
use crate::spec::{Declaration, Expr, Flaw, Node, Padded, Path, Role, Spec, Table};
use crate::term::{Contents, MAX_ROWS, Rows, Structure, Terms};

/// The length that a size took, and the declaration that it came from.
type Size<'a> = Option<(usize, &'a str)>;

impl<'t> Network<'t> {
    /// A network with these declarations and no statements yet.
    pub(super) fn declare(terms: &'t Terms<'t>, spec: &Spec) -> Result<Self, Error> {
        let (variables, statements, schedule) = (Vec::new(), Vec::new(), Vec::new());
        let mut network = Self {
            terms,
            variables,
            statements,
            schedule,
            shaped_by_evidence: None,
            inverse_temperature: None,
        };
        let (sizes, mut names) = (sizes(spec), HashSet::default());
        for (position, declaration) in spec.declarations.iter().enumerate() {
            let name = &declaration.name;
            let variable = if !matches!(declaration.role, Role::Potential) && !names.insert(name) {
                Err(malformed(
                    format!("`{name}` is declared twice"),
                    "rename one of them",
                ))
            } else if name.contains('[') || name.trim() != &**name {
                Err(malformed(
                    format!("`{name}` cannot be looked up by name"),
                    "leave brackets and outer spaces out of names",
                ))
            } else {
                network.variable(position, declaration, sizes[position])
            };
            network
                .variables
                .push(variable.map_err(|error| error.at(&declaration.location))?);
        }
        for (position, declaration) in spec.declarations.iter().enumerate() {
            network
                .check_lengths(position, declaration, &sizes)
                .map_err(|error| error.at(&declaration.location))?;
        }
        Ok(network)
    }

    fn variable(
        &self,
        position: usize,
        declaration: &Declaration,
        size: Size<'_>,
    ) -> Result<Variable<'t>, Error> {
        let name = &declaration.name;
        let mut variable = Variable {
            name: name.clone(),
            kind: Kind::Integer,
            origin: Origin::Data,
            visibility: match declaration.role {
                Role::Hidden => Visibility::Hidden,
                Role::Potential => Visibility::Potential,
                _ => Visibility::Named,
            },
            bound: None,
            statements: Vec::new(),
            definers: Definers::default(),
            location: declaration.location.clone(),
        };
        match &declaration.role {
            Role::Defined | Role::Hidden | Role::Potential => {
                variable.origin = Origin::Defined { inlined: false };
                variable.kind = Kind::Bool;
            }
            Role::Size => {
                let (length, _) = size.ok_or_else(|| {
                    malformed(
                        format!("no array gives the size `{name}` a value"),
                        "name it in the lengths of an array",
                    )
                })?;
                variable.bound = Some(self.terms.table(name.clone(), &[], [length as f64].into()));
            }
            Role::Data(table) | Role::Observed(table) => {
                check_values(declaration, table)?;
                variable.kind = table.kind;
                self.fill(
                    &mut variable,
                    position,
                    declaration,
                    table.padded(&declaration.ragged),
                );
            }
        }
        Ok(variable)
    }

    fn fill(
        &self,
        variable: &mut Variable<'t>,
        position: usize,
        declaration: &Declaration,
        padded: Padded,
    ) {
        let (
            Padded {
                lengths,
                values,
                extents,
            },
            name,
        ) = (padded, variable.name.clone());
        let present = values
            .iter()
            .copied()
            .find(|value| !value.is_nan())
            .unwrap_or(0.0);
        let filled: Arc<[f64]> = match values.iter().any(|value| value.is_nan()) {
            false => values.clone(),
            true => values
                .iter()
                .map(|&x| if x.is_nan() { present } else { x })
                .collect(),
        };
        let table = self.terms.table(name.clone(), &lengths, filled);
        let extent = |(axis, extent): (usize, Option<Arc<[f64]>>)| {
            Some(
                self.terms
                    .table(format!("length_of_{name}"), &lengths[..axis], extent?),
            )
        };
        let extents = table
            .extents
            .get_or_init(|| extents.into_iter().enumerate().map(extent).collect());
        variable.bound = Some(table);
        if let Role::Observed(given) = &declaration.role {
            let contents = Contents::Variable {
                position,
                structure: Structure::Free,
                slots: Cell::new(None),
            };
            let array = self
                .terms
                .array(name.clone(), &lengths, Interval::ANY, contents);
            array.extents.get_or_init(|| extents.clone());
            let complete = !given.values.iter().any(|value| value.is_nan());
            (variable.bound, variable.origin) = (
                Some(array),
                Origin::Observed {
                    values,
                    table,
                    complete,
                },
            );
        }
    }

    fn check_lengths(
        &mut self,
        position: usize,
        declaration: &Declaration,
        sizes: &[Size<'_>],
    ) -> Result<(), Error> {
        let (Role::Data(table) | Role::Observed(table)) = &declaration.role else {
            return Ok(());
        };
        let (name, axes) = (&declaration.name, even_axes(declaration, table));
        let rank = axes.len();
        if declaration.lengths.is_empty() {
            return Ok(());
        } else if declaration.lengths.len() != rank {
            let problem = format!(
                "`{name}` has {rank} axes, but {} lengths are given",
                declaration.lengths.len()
            );
            return Err(malformed(problem, "give one length for each axis"));
        }
        let mut padded = table.padded(&declaration.ragged);
        for (expr, (axis, actual)) in declaration.lengths.iter().zip(axes) {
            let value = Lowerer::new(self, Vec::new()).integer(expr, "a length")?;
            let (unit, owner) = (Rows::unit(), format!("the length of `{name}`"));
            let term = self.fixed(value, &unit, &owner, &declaration.location)?;
            let declared = unit.column(term)[0];
            if actual.map_or((0.0..=MAX_ROWS as f64).contains(&declared), |actual| {
                actual as f64 == declared
            }) {
                padded.lengths[axis] = declared as usize;
                continue;
            }
            let what = if axis == 0 {
                format!("`{name}` has")
            } else {
                format!("along axis {axis}, `{name}` has")
            };
            let why = match *expr.0 {
                Node::Variable(id) => {
                    let source = sizes[id.position].map(|(_, source)| format!(", from `{source}`"));
                    format!(
                        "`{}` is {declared}{}",
                        self.variables[id.position].name,
                        source.unwrap_or_default()
                    )
                }
                _ => format!("it is declared with {declared}"),
            };
            return Err(Error::new(
                ErrorKind::LengthMismatch,
                format!("{what} length {}, but {why}", actual.unwrap_or(0)),
                "make the lengths agree; if they should differ, give each its own size",
            ));
        }
        // Below an empty axis only the declaration knows the lengths.
        if table.lengths.contains(&None) && declaration.ragged.is_empty() {
            let mut variable = self.variables.remove(position);
            self.fill(&mut variable, position, declaration, padded);
            self.variables.insert(position, variable);
        }
        Ok(())
    }
}

/// The axes that are not ragged, each with its length if the data show it.
fn even_axes(declaration: &Declaration, table: &Table) -> Vec<(usize, Option<usize>)> {
    table
        .lengths
        .iter()
        .copied()
        .enumerate()
        .filter(|(axis, _)| !declaration.ragged.contains(axis))
        .collect()
}

/// Each size takes the first length that the data show for it, or 0 if only empty arrays name it.
fn sizes(spec: &Spec) -> Vec<Size<'_>> {
    let mut sizes = vec![None; spec.declarations.len()];
    for fallback in [None, Some(0)] {
        for declaration in &spec.declarations {
            let (Role::Data(table) | Role::Observed(table)) = &declaration.role else {
                continue;
            };
            for (Expr(node), (_, length)) in declaration
                .lengths
                .iter()
                .zip(even_axes(declaration, table))
            {
                if let (Node::Variable(id), Some(length)) = (&**node, length.or(fallback))
                    && matches!(spec.declarations[id.position].role, Role::Size)
                {
                    sizes[id.position].get_or_insert((length, &*declaration.name));
                }
            }
        }
    }
    sizes
}

fn check_values(declaration: &Declaration, table: &Table) -> Result<(), Error> {
    let name = &*declaration.name;
    let observed = matches!(declaration.role, Role::Observed(_));
    if table.values.len() > MAX_ROWS {
        let problem = format!("`{name}` has {} elements", table.values.len());
        return Err(Error::new(
            ErrorKind::TooLarge,
            problem,
            format!("an array holds at most {MAX_ROWS}"),
        ));
    }
    if let Some(axis) = declaration
        .ragged
        .iter()
        .find(|&&axis| axis == 0 || axis >= table.rows.len())
    {
        return Err(malformed(
            format!("`{name}` cannot be ragged along axis {axis}"),
            "name an axis of its rows",
        ));
    } else if table
        .room()
        .iter()
        .map(|&length| length as f64)
        .product::<f64>()
        > MAX_ROWS as f64
        && !declaration.ragged.is_empty()
    {
        let problem = format!(
            "`{name}`, padded to its longest row, has the shape {:?}",
            table.room()
        );
        return Err(Error::new(
            ErrorKind::TooLarge,
            problem,
            "put the values in one list, with an array of group indices",
        ));
    }
    if let Some((indices, flaw)) = &table.first_flaw(&declaration.ragged) {
        let at = Path {
            name: name.into(),
            indices: indices.clone(),
        };
        return Err(match flaw {
            Flaw::NotANumber => Error::new(
                ErrorKind::InvalidData,
                format!("`{at}` is NaN"),
                match observed {
                    true => {
                        "if it is missing, declare the elements as `Option<f64>` and give `None`"
                    }
                    false => {
                        "give it a value; to infer it, declare it `observed` with `Option<f64>` elements and a distribution"
                    }
                },
            ),
            Flaw::Inexact(value) => Error::new(
                ErrorKind::InvalidData,
                format!("`{at}` is {value}, which a model cannot hold exactly"),
                "integers must lie within ±2⁵³; rescale, or use `f64`",
            ),
            Flaw::Ragged { length, expected } => Error::new(
                ErrorKind::LengthMismatch,
                format!(
                    "`{at}` has length {length}, but the rows before it have length {expected}"
                ),
                "give every row the same length, or declare that length as `_`",
            ),
        });
    }
    match table
        .values
        .iter()
        .position(|value| value.is_nan())
        .filter(|_| !observed)
    {
        Some(offset) => {
            let at = Path {
                name: name.into(),
                indices: table.position(table.rows.len(), offset),
            };
            Err(Error::new(
                ErrorKind::InvalidData,
                format!("`{at}` is `None`, but data cannot be missing"),
                "give it a value, or declare it `observed` and give it a distribution",
            ))
        }
        None => Ok(()),
    }
}
