//! Saving and loading a fit. `docs/files.md` gives the format.
//!
//! Invariant: a file of any released version loads. So a change to [`layout`] raises the version, keeps
//! reading the old layout, and adds a fixture.

mod layout;
mod validate;

use std::path::Path;

use super::spaced_draws;
use crate::criticism::{log_densities, with_likelihood};
use crate::error::{Error, ErrorKind};
use crate::fit::{Fingerprint, Fit, Outcome};
use crate::numeric::Arrange;
use crate::spec::{AsModel, Role, Spec};
use crate::store::{Envelope, Stored};

const FIT: Envelope = Envelope {
    magic: b"\x89mcdsl\r\n",
    version: 2,
    name: "a saved fit",
    instead: "give a file that `fit.save(..)` wrote",
    again: "copy it again from where it came, or save the fit again",
};

impl<M> Fit<M> {
    /// Saves the draws and all that the run saw, in a versioned format that every later release reads.
    ///
    /// # Errors
    /// If the file cannot be written. Any old one is then as it was.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        save(&self.outcome, path.as_ref())
    }

    /// Loads a saved fit. It gives all that it did, but for what needs the model's code: for predictions, LOO
    /// and the like, use [`load_with`](Self::load_with). The evidence of Markov chains is there only if it was
    /// estimated before they were saved.
    ///
    /// # Errors
    /// If the file cannot be read, is not a fit, is cut short or damaged, or is of a later version.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        load(path.as_ref()).map(Self::of)
    }

    /// Loads a saved fit of this model and these data.
    ///
    /// # Errors
    /// As [`load`](Self::load), and if the data differ, or the model gives a draw another density than it had.
    pub fn load_with(
        path: impl AsRef<Path>,
        model: &impl AsModel<Model = M>,
    ) -> Result<Self, Error> {
        load_with(path.as_ref(), model.labelled_spec()).map(Self::of)
    }
}

/// `None` if the model is not at hand.
fn fingerprint(outcome: &Outcome) -> Option<Fingerprint> {
    let mut data = crc32fast::Hasher::new();
    let mut declarations: Vec<_> = outcome.model().ok()?.declarations.iter().collect();
    declarations.arrange_by(|a, b| a.name.cmp(&b.name));
    for declaration in declarations {
        if let Role::Data(table) | Role::Observed(table) = &declaration.role {
            data.update(declaration.name.as_bytes());
            table
                .rows
                .iter()
                .flat_map(|own| own.iter())
                .for_each(|length| data.update(&(length as u64).to_le_bytes()));
            let bits = |x: &f64| if x.is_nan() { u64::MAX } else { x.to_bits() };
            table
                .values
                .iter()
                .for_each(|x| data.update(&bits(x).to_le_bytes()));
        }
    }
    let draw = spaced_draws(outcome, 1);
    let likelihood = with_likelihood(outcome, None, |own| {
        own.evaluate(&draw, 0..own.points.len())
    });
    Some(Fingerprint {
        data: data.finalize().into(),
        log_density: log_densities(outcome, &draw).map(|own| own[0]),
        log_likelihood: likelihood.ok().map(|own| own.iter().sum()),
    })
}

fn save(outcome: &Outcome, path: &Path) -> Result<(), Error> {
    FIT.write(path, |body| {
        outcome.record.put(body)?;
        outcome.plan.put(body)?;
        outcome.diagram().put(body)?;
        let evidence = outcome.evidence.get();
        evidence
            .and_then(|own| own.as_ref().ok().copied())
            .put(body)?;
        outcome
            .fingerprint
            .or_else(|| fingerprint(outcome))
            .put(body)?;
        outcome.running.put(body)
    })
}

fn load(path: &Path) -> Result<Outcome, Error> {
    FIT.read(path, |body, version| {
        let (record, plan, diagram) = Stored::take(body)?;
        validate::record(&record)?;
        validate::diagram(&diagram)?;
        let mut outcome = Outcome::new(record, plan);
        outcome.diagram = diagram.into();
        if let Some(evidence) = Stored::take(body)? {
            outcome.evidence = Ok(evidence).into();
        }
        outcome.fingerprint = Stored::take(body)?;
        if version >= 2 {
            outcome.running = Stored::take(body)?;
        }
        validate::running(&outcome.running, &outcome.record).map(|()| outcome)
    })
}

fn load_with(path: &Path, spec: Spec) -> Result<Outcome, Error> {
    let outcome = load(path)?.with_model(spec);
    // Another machine or release may round differently.
    let agree = |saved: Option<f64>, own: Option<f64>| {
        saved.is_none_or(|a| own.is_some_and(|b| a == b || (a - b).abs() <= 1e-6 + 1e-10 * a.abs()))
    };
    let problem = match outcome.fingerprint.zip(fingerprint(&outcome)) {
        None => "holds predictions, or a fit of shards, which have no model to go with",
        Some((saved, own)) if saved.data != own.data => "is a fit of other data",
        Some((saved, own))
            if agree(saved.log_density, own.log_density)
                && agree(saved.log_likelihood, own.log_likelihood) =>
        {
            return Ok(outcome);
        }
        Some(_) => "is a fit of another model, or of this one before a change",
    };
    let remedy = "give the model and data that made it, or use `Fit::load`, which needs neither";
    Err(Error::new(
        ErrorKind::InvalidFile,
        format!("`{}` {problem}", path.display()),
        remedy,
    ))
}
