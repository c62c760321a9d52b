//! Gives each field its values, from the one place that has them.

use super::cell::{Cell, in_file, misuse, shown};
use super::claims::open;
use super::decode;
use super::field::{Array, Declared, MAX_INTEGER, Values};
use super::groups::{Assembled, Groups};
use super::labels::{self, Coding};
use super::number;
use super::reader::{Coded, Recipe, Use};
use super::source::Source;
use crate::{Error, ErrorKind};

/// The cells of a field, and the file that they are in.
type Found<'s, 'a> = Option<(&'s Source<'a>, &'s Array<Cell<'a>>)>;

struct Assembly<'s, 'a> {
    recipe: &'s Recipe,
    fields: &'s [Declared],
    sources: &'s [Source<'a>],
    found: Vec<Found<'s, 'a>>,
    /// For each of the recipe's.
    codings: Vec<Coding>,
}

/// The name of the element with this number in an array with these rows.
fn element(name: &str, rows: &[Vec<usize>], mut number: usize) -> String {
    let mut indices = Vec::new();
    for lengths in rows.iter().rev() {
        let mut row = 0;
        while number >= lengths[row] {
            (number, row) = (number - lengths[row], row + 1);
        }
        indices.insert(0, std::mem::replace(&mut number, row).to_string());
    }
    if rows.is_empty() {
        name.into()
    } else {
        format!("{name}[{}]", indices.join(","))
    }
}

pub fn fields(recipe: &Recipe, fields: &[Declared]) -> Result<Assembled, Error> {
    let (open, mut texts, mut sources) = (open(recipe, fields)?, Vec::new(), Vec::new());
    for file in &recipe.files {
        texts.push((
            file.path.display().to_string(),
            decode::read(&file.path, file.encoding)?,
        ));
    }
    let mut found = vec![None; fields.len()];
    for (file, (name, text)) in recipe.files.iter().zip(&texts) {
        sources.push(Source::new(file, name, text, fields, &open)?);
    }
    for source in &sources {
        for (place, cells) in &source.fields {
            if let Some((first, _)) = found[*place].replace((source, cells)) {
                let name = fields[*place].name;
                let problem = format!("both `{}` and `{}` have `{name}`", first.name, source.name);
                return Err(misuse(
                    problem,
                    format!(
                        "put `.column(\"{name}\", ..)` after the one that is meant, or `.key(\"{name}\", ..)` after one with a row for each group"
                    ),
                ));
            }
        }
    }
    let mut assembly = Assembly {
        recipe,
        fields,
        sources: &sources,
        found,
        codings: Vec::new(),
    };
    assembly.codings = recipe
        .codings
        .iter()
        .map(|own| assembly.coding(own))
        .collect::<Result<_, _>>()?;
    assembly.finish()
}

impl Assembly<'_, '_> {
    fn names(&self, purpose: &Use) -> Option<&Vec<String>> {
        self.sources
            .iter()
            .flat_map(|own| &own.names)
            .find(|own| own.0 == purpose)
            .map(|own| &own.1)
    }

    fn key(&self, coded: &Coded) -> Option<&Vec<String>> {
        coded
            .fields
            .iter()
            .find_map(|own| self.names(&Use::Key(own.clone())))
    }

    fn coding(&self, coded: &Coded) -> Result<Coding, Error> {
        let found = self
            .fields
            .iter()
            .zip(&self.found)
            .filter(|own| coded.fields.iter().any(|name| name == own.0.name));
        let cells = found
            .clone()
            .flat_map(|own| own.1)
            .flat_map(|own| &own.1.items);
        match (self.key(coded), &coded.levels) {
            (Some(_), Some(_)) => Err(misuse(
                format!("`{}` has both `key` and `levels`", coded.fields[0]),
                "keep one of them",
            )),
            (Some(key), None) => Ok(Coding::new(key.clone(), [].iter())),
            (None, Some(levels)) if !coded.is_open => Ok(Coding::new(levels.clone(), [].iter())),
            (None, levels) => {
                let coding = Coding::new(levels.clone().unwrap_or_default(), cells.clone());
                let Some([first, second]) = coding.twins(levels.as_ref().map_or(0, Vec::len))
                else {
                    return Ok(coding);
                };
                let mut places = found
                    .flat_map(|own| own.1)
                    .flat_map(|(source, array)| array.items.iter().map(|cell| (source.name, cell)));
                let (file, cell) = places
                    .find(|own| own.1.text == second)
                    .expect("a label that was not given comes from a cell");
                let problem = format!(
                    "{} and {} may or may not be one group of `{}`",
                    shown(second),
                    shown(first),
                    coded.fields[0]
                );
                Err(cell.error(
                    file,
                    &problem,
                    "spell them alike, or list all the labels in `.levels(..)`",
                ))
            }
        }
    }

    fn coding_of(&self, name: &str) -> Option<&Coding> {
        let place = self
            .recipe
            .codings
            .iter()
            .position(|own| own.fields.iter().any(|own| own == name));
        place.map(|own| &self.codings[own])
    }

    /// What a number of a field stands for, if it can be one.
    fn adjusted(&self, field: &Declared, value: f64) -> Result<f64, number::Complaint> {
        number::check(value, field)?;
        match self.recipe.one_based.iter().any(|own| own == field.name) {
            true if value < 1.0 => Err((
                "but it is said to count from 1".into(),
                "remove `.one_based(..)` if it counts from 0".into(),
            )),
            true => Ok(value - 1.0),
            false => Ok(value),
        }
    }

    fn parse(
        &self,
        field: &Declared,
        source: &Source<'_>,
        array: &Array<Cell<'_>>,
    ) -> Result<Array<f64>, Error> {
        let (coding, file) = (self.coding_of(field.name), source.name);
        let width = array
            .rows
            .get(1)
            .filter(|_| field.rank() == 2)
            .and_then(|own| own.first())
            .map_or(1, |&own| own.max(1));
        let conventions = source.conventions(&array.items, width, |own| {
            self.coding_of(self.fields[own].name).is_none()
        });
        let value = |(number, cell): (usize, &Cell<'_>)| {
            let name = || element(field.name, &array.rows, number);
            let unknown = || {
                (
                    "which no row of its `key`, or entry of its `levels`, names".into(),
                    "correct the spelling, or add it there".into(),
                )
            };
            let value = match coding {
                Some(_) if labels::is_missing(cell) && !field.is_optional => Err((
                    "but it may not be missing".into(),
                    "fill it in or remove its row; if that is its name, put it in quotes".into(),
                )),
                Some(coding) => coding.index(cell).ok_or_else(unknown),
                None => Ok(conventions[number % width].read(file, cell, field, name)?),
            };
            value
                .and_then(|own| self.adjusted(field, own))
                .map_err(|complaint| number::explain(file, cell, &name(), complaint))
        };
        // A scalar may be written in every row, or in one.
        let is_blank = |cell: &Cell<'_>| {
            field.rank() == 0
                && cell.text.is_empty()
                && array.items.iter().any(|own| !own.text.is_empty())
        };
        let cells: Vec<_> = array
            .items
            .iter()
            .enumerate()
            .filter(|own| !is_blank(own.1))
            .collect();
        let mut items = cells
            .iter()
            .copied()
            .map(value)
            .collect::<Result<Vec<_>, _>>()?;
        if field.rank() == 0 {
            if let Some(other) = items
                .iter()
                .position(|own| own.to_bits() != items[0].to_bits())
            {
                let problem = format!(
                    "but it is one value, and line {} has {}",
                    cells[0].1.line,
                    shown(&cells[0].1.text)
                );
                return Err(number::explain(
                    file,
                    cells[other].1,
                    field.name,
                    (
                        problem,
                        "declare it as an array, or give it by `reader()` with `.set(..)`".into(),
                    ),
                ));
            }
            items.truncate(1);
        }
        Ok(Array {
            rows: array.rows.clone(),
            items,
        })
    }

    /// A value that the program gave.
    fn convert(
        &self,
        field: &Declared,
        rows: &[Vec<usize>],
        values: &[f64],
        are_integers: bool,
    ) -> Result<Array<f64>, Error> {
        if rows.len() != field.rank() {
            let problem = format!(
                "`{}` is declared with {} axes, and is given {}",
                field.name,
                field.rank(),
                rows.len()
            );
            return Err(misuse(problem, "give it a value of its own rank"));
        }
        let value = |(number, &value): (usize, &f64)| {
            let exact = match are_integers && value.abs() >= MAX_INTEGER {
                true => Err((
                    "which is too large to hold exactly".into(),
                    "rescale it".into(),
                )),
                false => self.adjusted(field, value),
            };
            let explain = |(problem, remedy)| {
                Error::raised(
                    ErrorKind::InvalidData,
                    format!(
                        "`{}` is {value}, {problem}",
                        element(field.name, rows, number)
                    ),
                    remedy,
                    None,
                )
            };
            exact.map_err(explain)
        };
        Ok(Array {
            rows: rows.into(),
            items: values
                .iter()
                .enumerate()
                .map(value)
                .collect::<Result<_, _>>()?,
        })
    }

    /// The values of a field, unless nothing gives them directly.
    fn direct(&self, field: &Declared, found: Found<'_, '_>) -> Result<Option<Array<f64>>, Error> {
        let given = self.recipe.values.iter().find(|own| own.0 == field.name);
        let counted = self.recipe.counts.iter().find(|own| own.0 == field.name);
        match (given, counted.and_then(|own| self.coding_of(&own.1)), found) {
            (Some((_, table)), ..) => self.convert(
                field,
                &table.row_lengths(),
                &table.values,
                table.kind == mcdsl_runtime::numeric::Kind::Integer,
            ),
            (_, Some(coding), _) => self.convert(field, &[], &[coding.labels.len() as f64], true),
            (.., Some((source, cells))) => self.parse(field, source, cells),
            _ => return Ok(None),
        }
        .map(Some)
    }

    fn absent(&self, field: &Declared) -> Error {
        let has = self
            .sources
            .iter()
            .map(|own| format!("; `{}` has {}", own.name, own.contents));
        let name = field.name;
        let remedy = match field.rank() {
            0 => format!(
                "add it to the file, or use `reader()` with `.set(\"{name}\", ..)`, or with `.count(\"{name}\", ..)` if it counts groups"
            ),
            2 => format!(
                "call its columns `{name}1`, `{name}2` and so on, or use `reader()` with `.columns(\"{name}\", [..])`"
            ),
            _ => format!(
                "give a column that heading, or use `reader()` with `.column(\"{name}\", ..)`"
            ),
        };
        Error::raised(
            ErrorKind::InvalidFile,
            format!("there are no data for `{name}`{}", has.collect::<String>()),
            remedy,
            None,
        )
    }

    /// Files are matched row by row, so those that name their rows for one purpose must agree.
    fn check_names(&self) -> Result<(), Error> {
        for source in self.sources {
            if let Some((Use::Key(name) | Use::RowLabels(name), _)) = source
                .names
                .iter()
                .find(|own| self.names(own.0) != Some(&own.1))
            {
                let problem = format!("names the rows of `{name}` otherwise than an earlier file");
                return Err(in_file(
                    source.name,
                    &problem,
                    "give both the same rows, in the same order",
                ));
            }
        }
        Ok(())
    }

    fn finish(self) -> Result<Assembled, Error> {
        let direct = self
            .fields
            .iter()
            .zip(&self.found)
            .map(|(field, &found)| self.direct(field, found));
        let mut arrays = direct.collect::<Result<Vec<_>, _>>()?;
        // Arrays first, since a missing one would leave its length missing too.
        let mut missing: Vec<_> = (0..arrays.len())
            .filter(|&own| arrays[own].is_none())
            .collect();
        missing.sort_by_key(|&own| self.fields[own].rank() == 0);
        for place in missing {
            let field = &self.fields[place];
            let length = self.fields.iter().zip(&arrays).find_map(|(other, array)| {
                array.as_ref()?.rows[other.lengths.iter().position(|&own| own == field.name)?]
                    .first()
            });
            let length = *length
                .filter(|_| field.rank() == 0)
                .ok_or_else(|| self.absent(field))?;
            arrays[place] = Some(self.convert(field, &[], &[length as f64], true)?);
        }

        self.check_names()?;
        let (mut labels, mut groups) = (Vec::new(), Vec::new());
        for (purpose, headings) in self.recipe.files.iter().flat_map(|own| &own.uses) {
            match purpose {
                Use::RowLabels(size) => {
                    labels.extend(self.names(purpose).map(|own| (size.clone(), own.clone())))
                }
                Use::Field(name) => labels.extend(
                    self.size_of_columns(name, headings)
                        .map(|size| (size.into(), headings.clone())),
                ),
                Use::Key(_) => {}
            }
        }
        for (coded, coding) in self.recipe.codings.iter().zip(&self.codings) {
            labels.extend(
                coded
                    .fields
                    .iter()
                    .map(|own| (own.clone(), coding.labels.clone())),
            );
            let has_key = |source: &Source<'_>| {
                source
                    .names
                    .iter()
                    .any(|own| matches!(own.0, Use::Key(name) if coded.fields.contains(name)))
            };
            groups.extend(coded.fields.iter().map(|field| {
                Groups {
                    field: field.clone(),
                    count: coding.labels.len(),
                    is_ordered: coded.levels.is_some() || self.key(coded).is_some(),
                    keyed: (0..self.sources.len())
                        .filter(|&own| has_key(&self.sources[own]))
                        .collect(),
                }
            }));
        }
        let tables = self.sources.iter().enumerate().filter(|own| own.1.is_table);
        let tabled = tables
            .flat_map(|(number, source)| source.fields.iter().map(move |own| (own.0, number)));
        let tabled = tabled
            .map(|(field, number)| (self.fields[field].name, number))
            .collect();
        Ok(Assembled {
            values: Values(Vec::from_iter(arrays.into_iter().flatten()).into_iter()),
            labels,
            groups,
            tabled,
        })
    }

    /// The size that runs over the columns of a matrix, if their headings can label it: no other array has it
    /// that could call its columns something else, and none comes twice.
    fn size_of_columns(&self, name: &str, headings: &[String]) -> Option<&'static str> {
        let &[_, size] = self.fields.iter().find(|own| own.name == name)?.lengths else {
            return None;
        };
        let is_name = size != "_"
            && size.chars().all(|c| c.is_alphanumeric() || c == '_')
            && !size.starts_with(char::is_numeric);
        let is_own = self
            .fields
            .iter()
            .all(|own| own.name == name || own.lengths.get(1) != Some(&size));
        let are_distinct = (1..headings.len()).all(|own| !headings[..own].contains(&headings[own]));
        (is_name && is_own && are_distinct).then_some(size)
    }
}
