//! The one error type: what is wrong, where in the source, and what to do about it.

use std::fmt;
use std::sync::Arc;

/// Why a model could not be bound, planned, run or queried.
///
/// The message names the variable, the index, the value and the source line where there are any,
/// and ends with a remedy.
#[derive(Clone, thiserror::Error)]
#[error("{}{}\n  help: {}", .0.problem, Pointer(&.0.location), .0.remedy)]
pub struct Error(Box<Details>);

#[derive(Clone)]
struct Details {
    kind: ErrorKind,
    problem: String,
    remedy: String,
    location: Option<Location>,
}

/// The class of an [`Error`], for programs that react to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A model built at run time has a mistake that `model!` would have refused to compile.
    Malformed,
    /// Two lengths that must agree do not.
    LengthMismatch,
    /// An index lies outside its array.
    IndexOutOfRange,
    /// A datum is NaN, missing where it may not be, or too large to hold exactly.
    InvalidData,
    /// An observed value is one that its distribution cannot produce.
    OutsideSupport,
    /// A parameter of a distribution lies outside its domain.
    OutsideDomain,
    /// Two statements, or two rows of one, define the same element.
    DefinedTwice,
    /// An element is needed and no statement defines it.
    NeverDefined,
    /// An element depends on itself.
    Cycle,
    /// No state of positive density was found.
    NoValidState,
    /// The arithmetic overflowed, or a density was infinite.
    Numerical,
    /// An option of the run is out of range or does not suit its variable.
    InvalidOption,
    /// A name or handle refers to nothing that the fit or graph holds.
    UnknownVariable,
    /// The strategy that was run does not give this result.
    Unavailable,
    /// The model or its draws would not fit in memory.
    TooLarge,
    /// A file could not be read, or breaks the rules of its format.
    InvalidFile,
    /// A proposal, map, envelope or update that you wrote breaks a rule of its method.
    InvalidMove,
    /// A file could not be written.
    NotWritten,
    /// The run was cancelled before it had a draw.
    Cancelled,
}

impl Error {
    pub(crate) fn new(
        kind: ErrorKind,
        problem: impl Into<String>,
        remedy: impl Into<String>,
    ) -> Self {
        Self(Box::new(Details {
            kind,
            problem: problem.into(),
            remedy: remedy.into(),
            location: None,
        }))
    }

    /// An error that the `mcdsl` crate raises, with the file and line that it is about.
    #[doc(hidden)]
    pub fn raised(
        kind: ErrorKind,
        problem: String,
        remedy: String,
        at: Option<(&str, u32)>,
    ) -> Self {
        let mut error = Self::new(kind, problem, remedy);
        error.0.location = at.map(|(file, line)| Location {
            file: file.into(),
            line,
        });
        error
    }

    /// Points the error at a source line, unless it already points at one.
    pub(crate) fn at(mut self, location: &Location) -> Self {
        self.0.location.get_or_insert_with(|| location.clone());
        self
    }

    /// The same error as an example of a wider one, with a further remedy.
    pub(crate) fn within(mut self, kind: ErrorKind, context: &str, remedy: &str) -> Self {
        self.0.kind = kind;
        self.0.problem = format!("{context}: {}", self.0.problem);
        self.0.remedy = format!("{}; {remedy}", self.0.remedy);
        self
    }

    /// What is wrong, without the remedy.
    pub(crate) fn problem(&self) -> &str {
        &self.0.problem
    }

    pub(crate) fn remedy(&self) -> &str {
        &self.0.remedy
    }

    pub(crate) fn prefixed(mut self, context: &str) -> Self {
        self.0.problem = format!("{context}: {}", self.0.problem);
        self
    }

    pub(crate) fn location(&self) -> Option<&Location> {
        self.0.location.as_ref()
    }

    /// The class of this error.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }
}

/// Prints the message, since this is what a `main` that returns the error shows.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// The source line of a declaration, plate or statement.
#[derive(Clone, Debug)]
pub struct Location {
    pub(crate) file: Arc<str>,
    pub(crate) line: u32,
}

impl Location {
    /// The line of the user's call.
    #[track_caller]
    pub(crate) fn caller() -> Self {
        let caller = std::panic::Location::caller();
        Self {
            file: caller.file().into(),
            line: caller.line(),
        }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.line)
    }
}

struct Pointer<'a>(&'a Option<Location>);

impl fmt::Display for Pointer<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Some(location) => write!(f, "\n  --> {location}"),
            None => Ok(()),
        }
    }
}
