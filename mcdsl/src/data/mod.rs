//! A model's fields from files.
//!
//! Bytes are `decode`d to text. A `sheet` finds the table in delimited text, and `json` the arrays in an object.
//! Either gives `cell`s, which still know where they stood. A `source` matches them to the fields, and
//! `assemble` has them read as `number`s or `labels`.
//!
//! Invariant: a text that could be read in two ways is an error, never a guess.

mod assemble;
mod cell;
mod claims;
mod decode;
mod field;
mod groups;
mod header;
mod json;
mod labels;
mod number;
mod reader;
mod rows;
mod sheet;
mod source;
mod strays;

use std::path::Path;

pub use field::{Declared, Field, ToField, Values};
pub use reader::Reader;

use crate::{Error, Labelled, Model};

/// The ways to fill a model's struct from files. `model!` implements it.
pub trait FromData: Model {
    #[doc(hidden)]
    const FIELDS: &'static [Declared];

    #[doc(hidden)]
    fn from_values(values: &mut Values) -> Self;

    /// Reads each array from the column of its name, in a table as a spreadsheet, R or pandas saves it.
    ///
    /// A matrix `x` comes from the columns `x1`, `x2` and so on. A scalar comes from a column with one value, or
    /// is the length of the arrays that are declared with it.
    ///
    /// # Errors
    /// With the file, line, column and value of whatever is wrong or could be read in two ways.
    fn from_csv(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::reader().csv(path).read().map(Labelled::into_inner)
    }

    /// Reads each field from the key of its name in one JSON object, as Stan takes its data. Indices are taken as
    /// they stand; Stan's need [`Reader::one_based`].
    ///
    /// # Errors
    /// As [`from_csv`](Self::from_csv).
    fn from_json(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::reader().json(path).read().map(Labelled::into_inner)
    }

    /// A builder, for renamed columns, several files, values from the program, and text labels.
    fn reader() -> Reader<Self> {
        Reader::new()
    }
}
