//! Conditions that a model must meet, and the errors that explain a failure.
//!
//! A check is a term. One that depends on data alone is settled while binding; the rest are
//! compiled into the density and evaluated again, here, only to word an error.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::{Network, Target};
use crate::dist::{Facts, Requirement, Wording};
use crate::error::{Error, ErrorKind};
use crate::numeric::show;
use crate::tape::{MAX_TERMS, RowSet};
use crate::term::{MAX_ROWS, Rows, Term};

#[derive(Clone)]
pub struct Check<'t> {
    /// Fails if this holds for some value of the indices that the row does not set.
    pub violated: Term<'t>,
    pub complaint: Complaint,
    /// The terms that the complaint quotes.
    pub values: Vec<Term<'t>>,
}

/// What a check is about. Each lists the values it quotes.
#[derive(Clone)]
pub enum Complaint {
    /// The index, and the length of this array.
    Index(Arc<str>),
    /// The start, the end, and the length of this array.
    Slice(Arc<str>),
    /// The lengths of these two.
    Lengths([Arc<str>; 2]),
    /// The length of `[x; n]`, or of a row.
    Length,
    /// The number of terms of a sum.
    Terms,
    /// Whatever a distribution asks for.
    Worded(Wording),
}

impl<'t> From<Requirement<'t>> for Check<'t> {
    fn from(
        Requirement {
            holds,
            values,
            wording,
        }: Requirement<'t>,
    ) -> Self {
        Self {
            violated: !holds,
            complaint: Complaint::Worded(wording),
            values,
        }
    }
}

impl<'t> Check<'t> {
    /// A check that `holds`, unless that is already known.
    pub fn that(holds: Term<'t>, complaint: Complaint, values: &[Term<'t>]) -> Option<Self> {
        (!holds.is(1.0)).then(|| Self {
            violated: !holds,
            complaint,
            values: values.to_vec(),
        })
    }

    /// A check that an array could have this length.
    pub fn length(count: Term<'t>) -> Option<Self> {
        let sensible = count.terms().constant(0.0).at_most(count) & count.at_most(MAX_TERMS);
        Self::that(sensible, Complaint::Length, &[count])
    }

    /// The same check, which counts only where `condition` holds.
    pub fn only_if(self, condition: Term<'t>) -> Self {
        let values = self
            .values
            .iter()
            .map(|value| value.only_if(condition))
            .collect();
        Self {
            violated: condition & self.violated.only_if(condition),
            values,
            ..self
        }
    }

    /// Whether it fails on a row.
    pub fn on_row(&self, rows: &Rows<'t>) -> Term<'t> {
        rows.unset(self.violated)
            .into_iter()
            .rfold(self.violated, Term::for_some)
    }

    /// The error for the first of these rows on which it fails in `state`.
    pub fn verify(
        &self,
        network: &Network<'t>,
        target: &Target<'t>,
        among: &RowSet,
        state: &[f64],
    ) -> Result<(), Error> {
        self.verify_rows(&target.rows, among, state, |row| {
            format!("`{}`", network.row_name(target, row))
        })
        .map_err(|error| error.at(&target.location))
    }

    /// The same for any rows, each of which `name` describes.
    pub fn verify_rows(
        &self,
        rows: &Rows<'t>,
        among: &RowSet,
        state: &[f64],
        name: impl Fn(usize) -> String,
    ) -> Result<(), Error> {
        let failure = rows.scan(self.on_row(rows), state, |first, failures| {
            let mut own = (first..).zip(failures);
            let found = own.find(|&(row, &failed)| failed != 0.0 && among.contains(row));
            found.map_or(ControlFlow::Continue(()), |own| ControlFlow::Break(own.0))
        });
        let Some(row) = failure else {
            return Ok(());
        };
        let mut loops: Vec<_> = self
            .values
            .iter()
            .chain([&self.violated])
            .flat_map(|&term| rows.unset(term))
            .collect();
        loops.sort();
        loops.dedup();
        let values = rows
            .pick([row].into_iter())
            .nest(&loops, state, MAX_ROWS)
            .and_then(|(cases, _)| {
                let case = cases
                    .evaluate(self.violated, state)
                    .iter()
                    .position(|&x| x != 0.0)?;
                Some(
                    self.values
                        .iter()
                        .map(|&value| cases.evaluate(value, state)[case])
                        .collect(),
                )
            });
        Err(self.error(
            &name(row),
            &values.unwrap_or(vec![f64::NAN; self.values.len()]),
        ))
    }

    fn error(&self, owner: &str, values: &[f64]) -> Error {
        use ErrorKind::*;
        let describe = |(term, &value): (&Term<'t>, &f64)| match term.value() {
            // A check that fails in every state is reported before any latent has a value.
            _ if term.random && !self.violated.random && value.is_nan() => {
                let range = term.range();
                [(); 2].map(|()| {
                    format!(
                        "`{term}` (between {} and {})",
                        show(range.lo.at),
                        show(range.hi.at)
                    )
                })
            }
            Some(_) => [show(value), show(value)],
            None => [show(value), format!("`{term}` = {}", show(value))],
        };
        let texts: Vec<_> = self.values.iter().zip(values).map(describe).collect();
        let facts = Facts {
            owner,
            values,
            texts: &texts,
        };
        let (number, quoted) = (|i| facts.number(i), |i| facts.quoted(i));
        let keep_inside = match self.values.iter().any(|value| value.random) {
            true => {
                "give the latent a distribution that stays in range, or guard the access with `if`"
            }
            false => {
                "indices start at 0 and end one before the length; subtract 1 from data that count from 1, as `.one_based(..)` does for a file"
            }
        };
        match &self.complaint {
            Complaint::Index(array) => Error::new(
                IndexOutOfRange,
                format!(
                    "in {owner}, the index {} is outside {array}, whose length is {}",
                    quoted(0),
                    number(1)
                ),
                keep_inside,
            ),
            Complaint::Slice(array) => Error::new(
                IndexOutOfRange,
                format!(
                    "in {owner}, the slice {}..{} does not fit {array}, whose length is {}",
                    number(0),
                    number(1),
                    number(2)
                ),
                "a slice needs 0 <= start <= end <= length",
            ),
            Complaint::Lengths([a, b]) => Error::new(
                LengthMismatch,
                format!(
                    "in {owner}, {a} has length {} but {b} has length {}",
                    number(0),
                    number(1)
                ),
                "make the two lengths agree",
            ),
            Complaint::Length => Error::new(
                LengthMismatch,
                format!("in {owner}, an array would have length {}", quoted(0)),
                format!("a length must lie in 0..={MAX_TERMS}"),
            ),
            Complaint::Terms => Error::new(
                TooLarge,
                format!("in {owner}, a sum would have {} terms", number(0)),
                format!("keep it to {MAX_TERMS} or fewer"),
            ),
            Complaint::Worded(wording) => wording(&facts),
        }
    }
}
