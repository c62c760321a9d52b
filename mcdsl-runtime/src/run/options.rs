//! The options that every strategy has, and the methods that set them.

use super::cluster::Crew;
use crate::error::{Error, ErrorKind};
use crate::graph::Network;
use crate::plan::Plan;
use crate::spec::{Dimensions, Path, Spec, Spelling};
use crate::store::{Stored, checksum};
use crate::term::Terms;

/// `seed`, `threads` and `keep`, for a builder of the model `M` that has `spec` and `options` at this path.
macro_rules! common_setters {
    ($($field:ident).*) => {
        /// Sets the seed, which is 0 by default. The same seed gives the same bits on any number of threads.
        pub fn seed(mut self, seed: u64) -> Self {
            self$(.$field)*.options.seed = seed;
            self
        }

        /// Sets the most threads to use, by default one per core.
        pub fn threads(mut self, threads: usize) -> Self {
            self$(.$field)*.options.threads = Some(threads);
            self
        }

        /// Records only these variables or elements, and those of earlier calls, instead of all.
        pub fn keep(mut self, variables: impl $crate::spec::Selection<M>) -> Self {
            self$(.$field)*.options.keep(&self$(.$field)*.spec, variables.spellings());
            self
        }
    };
}
pub(super) use common_setters;

/// The options that every strategy has.
#[derive(Clone, Debug)]
pub(crate) struct Options {
    pub seed: u64,
    pub draws: usize,
    pub threads: Option<usize>,
    /// `None` keeps everything that is not summarised.
    pub keep: Option<Vec<Path>>,
    /// What chains reduce to running summaries, and those of them that they stream.
    pub summarised: Vec<Path>,
    pub streamed: Vec<Path>,
    /// The ranks over which chains or particles are spread.
    pub crew: Option<Crew>,
    /// The first mistake made while building, to be reported by `plan` or `run`.
    pub(super) mistake: Option<Error>,
}

impl Options {
    pub fn new(draws: usize) -> Self {
        Self {
            seed: 0,
            draws,
            threads: None,
            keep: None,
            summarised: Vec::new(),
            streamed: Vec::new(),
            crew: None,
            mistake: None,
        }
    }

    pub fn note<T>(&mut self, result: Result<T, Error>) -> Option<T> {
        result
            .map_err(|error| self.mistake.get_or_insert(error))
            .ok()
    }

    /// The paths of some variables of a model; none, if there is a mistake in their names.
    pub fn paths(&mut self, spec: &Spec, spellings: Vec<Spelling<'_>>) -> Vec<Path> {
        self.note(resolve(spec, spellings)).unwrap_or_default()
    }

    pub fn keep(&mut self, spec: &Spec, spellings: Vec<Spelling<'_>>) {
        let paths = self.paths(spec, spellings);
        self.keep.get_or_insert_default().extend(paths);
    }

    /// Whether this is the one process that reads and writes the files of the whole run.
    pub fn leads(&self) -> bool {
        self.crew.as_ref().is_none_or(|own| own.rank == 0)
    }

    /// Does this process's part of a run, which fails on all ranks if it fails on one.
    pub fn together<T>(&self, work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
        match &self.crew {
            Some(crew) => crew.together(work),
            None => work(),
        }
    }

    /// Fails unless all ranks are about to draw the same particles, and to keep the same `slots`.
    pub fn agree(
        &self,
        spec: &Spec,
        plan: &Plan,
        slots: impl Fn() -> Vec<usize>,
    ) -> Result<(), Error> {
        let Some(crew) = &self.crew else {
            return Ok(());
        };
        let data = spec
            .data_checksums()
            .into_iter()
            .map(|own| (format!("`{}`", own.0), own.1.into()));
        let rest = [
            ("the model", spec.formula_checksum()),
            ("the plan", checksum(|out| plan.put(out)).into()),
            ("`seed`", self.seed),
            ("`draws`", self.draws as u64),
            ("`keep`", checksum(|out| slots().put(out)).into()),
        ];
        crew.agree(data.chain(rest.map(|own| (own.0.into(), own.1))).collect())
    }

    pub fn check(&self) -> Result<(), Error> {
        self.mistake.clone().map_or(Ok(()), Err)?;
        at_least_one("draws", self.draws)?;
        at_least_one("threads", self.threads.unwrap_or(1))
    }
}

pub(crate) fn at_least_one(option: &str, value: usize) -> Result<(), Error> {
    match value {
        0 => Err(Error::new(
            ErrorKind::InvalidOption,
            format!("`{option}` is 0"),
            "give 1 or more",
        )),
        _ => Ok(()),
    }
}

/// Which axes have labels depends on their lengths, so a name that may have a label takes a binding of the model.
pub(crate) fn resolve(spec: &Spec, spellings: Vec<Spelling<'_>>) -> Result<Vec<Path>, Error> {
    if spec.labels.is_empty() || !spellings.iter().any(Spelling::may_have_labels) {
        return spellings.into_iter().map(Spelling::unlabelled).collect();
    }
    let (terms, dimensions) = (Terms::default(), Dimensions::of(spec));
    let network = Network::bind(&terms, spec)?;
    let axes = |name: &str| {
        let variable = network.variables.iter().find(|own| *own.name == *name);
        variable.map_or(Vec::new(), |own| {
            dimensions.axes(name, &own.array().lengths)
        })
    };
    spellings
        .into_iter()
        .map(|own| own.resolve(&axes))
        .collect()
}
