//! The values of a model's variables at the mode of its posterior.

use std::fmt;

use super::digits::{constant, to_place};
use super::outcome::element;
use super::{Fit, Record, Warning, WarningKind};
use crate::error::{Error, ErrorKind};
use crate::plan::Plan;
use crate::spec::{Handle, Path, SameModel, Scalar, Spec};

/// The highest point that was found of the posterior of the model `M`. It displays as a table, with its warnings.
///
/// The density is that of the continuous latents as the model writes them, with no Jacobian, so the mode of a
/// variance is not the square of that of an sd. Discrete latents, and variables that no evidence depends on, are
/// summed or integrated out, and have no value here.
pub struct Mode<M> {
    /// It has one draw, which is NaN where there is no value.
    fit: Fit<M>,
    log_density: f64,
    /// What was seen of another mode.
    rival: Option<String>,
}

impl<M> Mode<M> {
    pub(crate) fn new(
        mut record: Record,
        spec: &Spec,
        log_density: f64,
        rival: Option<String>,
    ) -> Self {
        record.name_axes(spec);
        Self {
            fit: Fit::new(record, Plan::default()),
            log_density,
            rival,
        }
    }

    /// The value of one element: `mode.get(Pumps::theta.at(3))`.
    ///
    /// # Panics
    /// Where [`try_get`](Self::try_get) returns an error, with that error's message.
    #[track_caller]
    pub fn get<Of: SameModel<M>, T: Scalar>(&self, handle: Handle<Of, T>) -> T {
        match self.try_get(handle) {
            Ok(value) => value,
            Err(error) => panic!("{error}"),
        }
    }

    /// The value of one element, as [`get`](Self::get) gives it.
    ///
    /// # Errors
    /// If it has no value at the mode, and wherever [`Fit::try_get`] fails.
    pub fn try_get<Of: SameModel<M>, T: Scalar>(&self, handle: Handle<Of, T>) -> Result<T, Error> {
        self.at(&handle.to_path()).map(T::from_f64)
    }

    /// The value of an element whose name is known only at run time, as [`Fit::by_name`] takes it.
    ///
    /// # Errors
    /// If the name is not that of one element, and wherever [`try_get`](Self::try_get) fails.
    pub fn by_name(&self, name: &str) -> Result<f64, Error> {
        self.at(&self.fit.path(&name)?)
    }

    /// The joint log density of the evidence and those latents there, all constants included.
    pub fn log_density(&self) -> f64 {
        self.log_density
    }

    /// Every reason found to think that this is not the only mode that matters, each with a remedy.
    pub fn warnings(&self) -> Vec<Warning> {
        Vec::from_iter(
            self.rival
                .iter()
                .map(|details| Warning::of_run(WarningKind::OtherModes, details)),
        )
    }

    fn at(&self, path: &Path) -> Result<f64, Error> {
        let value = self.fit.outcome.sample_at(path)?.values()[0];
        if !value.is_nan() {
            return Ok(value);
        }
        Err(Error::new(
            ErrorKind::Unavailable,
            format!(
                "`{path}` has no value at the mode: it is summed out, no evidence depends on it, or it is computed from one such or is NaN"
            ),
            "use `.laplace()` or `.sample()`, which draw it",
        ))
    }
}

impl<M> fmt::Display for Mode<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (record, mut rows) = (&self.fit.outcome.record, Vec::new());
        for variable in &record.variables {
            let values = variable
                .kept
                .iter()
                .zip(&record.chains[0][variable.first_column..]);
            let row = |(&offset, &value): (&u32, &f64)| {
                (
                    element(variable, offset as usize).to_string(),
                    constant(value),
                )
            };
            rows.extend(values.filter(|own| !own.1.is_nan()).map(row));
        }
        write!(
            f,
            "the mode, of log density {}",
            to_place(self.log_density, -3)
        )?;
        let width = rows
            .iter()
            .map(|row| row.0.chars().count())
            .max()
            .unwrap_or(0);
        for (name, value) in rows {
            write!(f, "\n{name:width$}  {value}")?;
        }
        self.warnings()
            .iter()
            .try_for_each(|warning| write!(f, "\n\nwarning: {warning}"))
    }
}

/// Prints the table.
impl<M> fmt::Debug for Mode<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl<M> Clone for Mode<M> {
    fn clone(&self) -> Self {
        Self {
            fit: self.fit.clone(),
            log_density: self.log_density,
            rival: self.rival.clone(),
        }
    }
}
