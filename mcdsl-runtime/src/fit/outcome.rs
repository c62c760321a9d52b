//! The part of a fit that does not depend on the model's type: it finds an element's draws, and
//! holds what is computed once for all of them.

use std::panic::AssertUnwindSafe;
use std::sync::{Arc, OnceLock};

use super::convergence::Diagnostics;
use super::sample::{Design, Sample};
use super::weights::Weights;
use super::{
    Acceptance, ChainReport, Fingerprint, LogEvidence, Record, Recorded, Sampling, Snapshot,
    Subject, Summaries, Warning, audit,
};
use crate::error::{Error, ErrorKind};
use crate::plan::Plan;
use crate::spec::diagram::Diagram;
use crate::spec::{Path, Spec};

/// Estimates the evidence when it is first asked for.
pub(crate) type LateEvidence = Box<dyn Fn() -> Result<LogEvidence, Error> + Send + Sync>;

/// Makes the outcome with so many more draws.
pub(crate) type Sequel = Box<dyn Fn(&Outcome, usize) -> Result<Outcome, Error> + Send + Sync>;

/// A finished run.
pub(crate) struct Outcome {
    pub record: Record,
    pub plan: Plan,
    pub running: Summaries,
    pub sequel: AssertUnwindSafe<Option<Sequel>>,
    /// The model and data that the draws are of, unless they were loaded without, or are predictions.
    model: AssertUnwindSafe<Option<Spec>>,
    /// If they were loaded, that of the model and data that they came from.
    pub fingerprint: Option<Fingerprint>,
    pub diagram: OnceLock<Diagram>,
    weights: OnceLock<Arc<Weights>>,
    warnings: OnceLock<Vec<Warning>>,
    /// By column, as far as they have been computed.
    diagnostics: OnceLock<Vec<Arc<OnceLock<Diagnostics>>>>,
    /// If it panics, `evidence` stays empty, and nothing else has changed.
    late_evidence: AssertUnwindSafe<Option<LateEvidence>>,
    pub evidence: OnceLock<Result<LogEvidence, Error>>,
}

/// The error for the evidence of a model in which this variable has an improper prior.
pub(crate) fn no_evidence(name: &str) -> Error {
    let problem = format!("the model has no evidence, since the prior of `{name}` is improper");
    Error::new(ErrorKind::Unavailable, problem, "give it a proper prior")
}

impl Outcome {
    pub fn new(record: Record, plan: Plan) -> Self {
        let (diagram, weights, warnings, diagnostics, evidence) = Default::default();
        Self {
            record,
            plan,
            running: Vec::new(),
            sequel: AssertUnwindSafe(None),
            model: AssertUnwindSafe(None),
            fingerprint: None,
            diagram,
            weights,
            warnings,
            diagnostics,
            late_evidence: AssertUnwindSafe(None),
            evidence,
        }
    }

    pub fn of_model(mut record: Record, plan: Plan, spec: &Spec) -> Self {
        record.name_axes(spec);
        Self::new(record, plan).with_model(spec.clone())
    }

    /// Of predictions from this model, or of its rows with those of other shards.
    pub fn without_model(record: Record, plan: Plan, spec: &Spec) -> Self {
        let mut this = Self::of_model(record, plan, spec);
        this.diagram();
        *this.model = None;
        this
    }

    pub fn with_model(mut self, spec: Spec) -> Self {
        *self.model = Some(spec);
        self
    }

    /// With a way to estimate the evidence, if the draws do not give it.
    pub fn with_evidence(mut self, estimate: LateEvidence) -> Self {
        *self.late_evidence = Some(estimate);
        self
    }

    pub fn with_sequel(mut self, sequel: Sequel) -> Self {
        *self.sequel = Some(sequel);
        self
    }

    pub fn model(&self) -> Result<&Spec, Error> {
        self.model.as_ref().ok_or_else(|| {
            let (problem, remedy) = match self.record.subject {
                Subject::Posterior if self.fingerprint.is_none() => (
                    "this needs all the data, and the rows of this fit were sharded",
                    "compute it from the draws, or run a part of the data without `sharded`",
                ),
                Subject::Posterior | Subject::Prior => (
                    "this needs the model, which is code, and is not saved with a fit",
                    "load it with `Fit::load_with(path, &model)`",
                ),
                Subject::Predictions => (
                    "this needs draws of the latents, and these are predictions",
                    "ask the fit that they were made from",
                ),
            };
            Error::new(ErrorKind::Unavailable, problem, remedy)
        })
    }

    pub fn diagram(&self) -> &Diagram {
        self.diagram
            .get_or_init(|| self.model.as_ref().map(Diagram::of).unwrap_or_default())
    }

    /// Where the diagnostics of a column are kept, so that each is computed once.
    pub(super) fn diagnostics(&self, column: usize) -> &Arc<OnceLock<Diagnostics>> {
        let blank = || (0..self.record.width).map(|_| Arc::default()).collect();
        &self.diagnostics.get_or_init(blank)[column]
    }

    pub fn weights(&self) -> Option<&Arc<Weights>> {
        self.record
            .sampling
            .log_weights()
            .map(|own| self.normalise(own))
    }

    pub fn log_evidence(&self) -> Result<LogEvidence, Error> {
        match (&self.record.sampling, &*self.late_evidence) {
            (Sampling::Exact { log_evidence, .. }, _) => log_evidence
                .as_ref()
                .map(|&value| LogEvidence { value, se: 0.0 })
                .map_err(|name| no_evidence(name)),
            (
                Sampling::Laplace {
                    log_mass: Err(name),
                    ..
                },
                _,
            ) => Err(no_evidence(name)),
            (
                &Sampling::Laplace {
                    log_weights: Err(_),
                    log_mass: Ok(value),
                    ..
                },
                _,
            ) => Ok(LogEvidence {
                value,
                se: f64::INFINITY,
            }),
            (
                Sampling::Weighted { log_weights }
                | Sampling::Laplace {
                    log_weights: Ok(log_weights),
                    ..
                },
                _,
            ) => Ok(self.normalise(log_weights).log_evidence(None)),
            (
                Sampling::Particles {
                    log_weights,
                    genealogy,
                    ..
                },
                _,
            ) => Ok(self.normalise(log_weights).log_evidence(Some(genealogy))),
            // For a share p of n tries, the sd of the log of the share is about √((1 − p) / (n p)).
            (&Sampling::Accepted { tries, .. }, _) => {
                let (accepted, refused) =
                    (self.record.draws as f64, (tries - self.record.draws) as f64);
                let se = (refused.max(1.0) / tries as f64 / accepted).sqrt();
                Ok(LogEvidence {
                    value: (accepted / tries as f64).ln(),
                    se,
                })
            }
            (_, Some(estimate)) => self.evidence.get_or_init(estimate).clone(),
            (Sampling::Chains(_), None) => self.evidence.get().cloned().unwrap_or_else(|| {
                Err(Error::new(
                    ErrorKind::Unavailable,
                    "the evidence is estimated by running the chains again, which a fit that was sharded, loaded or predicted cannot do",
                    "call `log_evidence` on the original fit; if that comes before `save`, the result is saved",
                ))
            }),
            _ => Err(Error::new(
                ErrorKind::Unavailable,
                "this fit has no estimate of the evidence, since its draws ignore it",
                "run the model with `.likelihood_weighting()`, or any other strategy",
            )),
        }
    }

    /// The observed values of all variables, in ascending order.
    pub fn observations(&self) -> Vec<f64> {
        let arrays = self
            .record
            .variables
            .iter()
            .filter_map(|variable| variable.observed.as_deref());
        let mut values: Vec<_> = arrays.flatten().copied().filter(|x| !x.is_nan()).collect();
        values.sort_unstable_by(f64::total_cmp);
        values
    }

    /// The particles of the one element that `path` names, as a filter saw them.
    pub fn filtered(&self, path: &Path) -> Result<Sample, Error> {
        self.sample_at(path)?;
        let variable = &self.record.variables[self.position(path)?];
        let place = variable
            .kept
            .binary_search(&(path.offsets(&variable.lengths)?.start as u32));
        let reason = match &self.record.sampling {
            Sampling::Particles {
                filtered: Ok(columns),
                ..
            } => match place
                .ok()
                .and_then(|place| columns[variable.first_column + place].as_ref())
            {
                Some(Snapshot {
                    values,
                    log_weights,
                    families,
                }) => {
                    let design = Design::Weighted(
                        Arc::new(Weights::new(log_weights)),
                        Some(families.clone()),
                    );
                    return Ok(Sample::new(values.clone(), variable.kind, design));
                }
                None => "it is observed, or belongs to no one time",
            },
            Sampling::Particles {
                filtered: Err(reason),
                ..
            } => reason,
            _ => "no particle filter was run",
        };
        let problem = format!("`{path}` has no filtering marginal: {reason}");
        Err(Error::new(
            ErrorKind::Unavailable,
            problem,
            "run `.smc()` on a state-space model whose parameters are data",
        ))
    }

    /// Whether the model was solved exactly, and some kept element has no closed form all the same.
    pub fn is_partly_exact(&self) -> bool {
        matches!(&self.record.sampling, Sampling::Exact { marginals, .. } if marginals.iter().any(Option::is_none))
    }

    pub fn chain_report(&self) -> Option<&ChainReport> {
        match &self.record.sampling {
            Sampling::Chains(report) => Some(report),
            _ => None,
        }
    }

    pub fn warnings(&self) -> &[Warning] {
        self.warnings.get_or_init(|| audit::warnings(self))
    }

    /// The draws of the element that is `place`-th among those kept of `variable`.
    pub fn sample(&self, variable: &Recorded, place: usize) -> Sample {
        let Record { chains, width, .. } = &self.record;
        let column = variable.first_column + place;
        let mut values = crate::numeric::pages::with_capacity(self.total_draws());
        for chain in chains {
            values.extend(chain.chunks_exact(*width).map(|draw| draw[column]));
        }
        let design = match &self.record.sampling {
            Sampling::Independent
            | Sampling::Accepted { .. }
            | Sampling::Laplace {
                log_weights: Err(_),
                ..
            } => Design::Independent,
            Sampling::Weighted { log_weights }
            | Sampling::Laplace {
                log_weights: Ok(log_weights),
                ..
            } => Design::Weighted(self.normalise(log_weights).clone(), None),
            Sampling::Particles {
                log_weights,
                genealogy,
                epochs,
                ..
            } => Design::Weighted(
                self.normalise(log_weights).clone(),
                Some(genealogy.families(epochs[column])),
            ),
            Sampling::Chains(_) => Design::Chains(chains.len()),
            Sampling::Exact { marginals, .. } => marginals[column]
                .clone()
                .map_or(Design::Independent, Design::Exact),
        };
        let mut sample = Sample::new(values, variable.kind, design);
        sample.diagnostics = self.diagnostics(column).clone();
        sample
    }

    /// The position of the variable, and the offset, of the one element that `path` names.
    pub(super) fn element_at(&self, path: &Path) -> Result<(usize, usize), Error> {
        let position = self.position(path)?;
        let variable = &self.record.variables[position];
        let offset = path.offsets(&variable.lengths)?.start;
        if path.indices.len() < variable.lengths.len() {
            let mut first = path.clone();
            first.indices.resize(variable.lengths.len(), 0);
            return Err(Error::new(
                ErrorKind::UnknownVariable,
                format!("`{path}` is an array, and a marginal is of one element"),
                format!("give every index, as in `{first}`"),
            ));
        }
        Ok((position, offset))
    }

    /// The draws of that element.
    pub fn sample_at(&self, path: &Path) -> Result<Sample, Error> {
        let (position, offset) = self.element_at(path)?;
        let variable = &self.record.variables[position];
        let find = |offsets: &[u32]| offsets.binary_search_by_key(&offset, |&o| o as usize).ok();
        if find(&variable.undefined).is_some() {
            return Err(Error::new(
                ErrorKind::NeverDefined,
                format!("no statement defines `{path}`"),
                "ask for an element that the model's plates reach",
            ));
        }
        if let Some(place) = find(&variable.kept) {
            return Ok(self.sample(variable, place));
        }
        match variable.observed.as_ref().map(|values| values[offset]) {
            Some(value) if !value.is_nan() => {
                let values = vec![value; self.total_draws()];
                Ok(Sample::new(values, variable.kind, Design::Observed))
            }
            _ => Err(Error::new(
                ErrorKind::UnknownVariable,
                format!("the draws of `{path}` were not kept"),
                match self.summary_of(position, offset) {
                    Some(_) => "read its running summary with `fit.running(..)`".into(),
                    None => format!("add `{}` to `.keep(..)`, and run again", path.name),
                },
            )),
        }
    }

    /// The mean acceptance rate of the updates that move any element under `path`.
    pub fn acceptance_rate(&self, path: &Path) -> Result<f64, Error> {
        let position = self.position(path)?;
        let wanted = path.offsets(&self.record.variables[position].lengths)?;
        if let Sampling::Accepted { tries, .. } = self.record.sampling {
            return Ok(self.record.draws as f64 / tries as f64);
        }
        let overlaps = |update: &&Acceptance| {
            update.variable == position
                && update.offsets.start < wanted.end
                && wanted.start < update.offsets.end
        };
        let updates = self.chain_report().into_iter().flat_map(|r| &r.acceptance);
        let rates: Vec<f64> = updates.filter(overlaps).map(|update| update.rate).collect();
        if rates.is_empty() {
            return Err(Error::new(
                ErrorKind::Unavailable,
                format!("`{path}` has no acceptance rate, since no Metropolis step updated it"),
                "`fit.plan()` shows how each variable was drawn",
            ));
        }
        Ok(rates.iter().sum::<f64>() / rates.len() as f64)
    }

    pub fn total_draws(&self) -> usize {
        self.record.chains.len() * self.record.draws
    }

    pub fn position(&self, path: &Path) -> Result<usize, Error> {
        path.find(self.record.variables.iter().map(|variable| &*variable.name))
    }

    fn normalise(&self, log_weights: &[f64]) -> &Arc<Weights> {
        self.weights
            .get_or_init(|| Arc::new(Weights::new(log_weights)))
    }
}

/// The name of the element at a row-major `offset` of `variable`.
pub(super) fn element(variable: &Recorded, offset: usize) -> Path {
    Path::element(&variable.name, &variable.lengths, offset)
}
