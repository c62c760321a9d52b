//! The file from which a run resumes. `docs/scale.md` gives the format.
//!
//! Invariant: a file of any released version resumes. So a change to what is stored here or in a [`Track`] raises the
//! version, keeps reading the old layout, and adds a fixture. Kernels may change freely.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::all_rows;
use super::columns::Columns;
use super::passes::{Ancestral, Density};
use super::setup::{Prepared, Setup};
use super::track::{Track, Values};
use crate::error::{Error, ErrorKind};
use crate::graph::{Body, Step};
use crate::joint::{Factor, Joint};
use crate::kernel::{Chain, Scratch};
use crate::numeric::variate::Stream;
use crate::store::{Envelope, Stored, atomic, checksum, structs};

const FILE: Envelope = Envelope {
    magic: b"\x89mcdck\r\n",
    version: 1,
    name: "a checkpoint",
    instead: "give `.checkpoint(..)` a path of its own",
    again: "copy it again from where it came, or delete it to start afresh",
};

const EVERY: Duration = Duration::from_secs(60);

/// A run works at least so many times as long as its last checkpoint took to write.
const WORK_PER_WRITE: u32 = 4;

/// Where a run keeps what it does not hold in memory.
#[derive(Clone)]
pub struct Storage {
    pub checkpoint: Option<PathBuf>,
    pub every: Option<Duration>,
    /// For the draws that are streamed.
    pub folder: Option<PathBuf>,
}

impl Storage {
    pub const NONE: Self = Self {
        checkpoint: None,
        every: None,
        folder: None,
    };

    pub fn check(&self) -> Result<(), Error> {
        match (&self.checkpoint, self.every) {
            (None, Some(_)) => Err(Error::new(
                ErrorKind::InvalidOption,
                "`checkpoint_every` is set, but `checkpoint` is not",
                "name the file with `.checkpoint(..)`",
            )),
            _ => Ok(()),
        }
    }
}

/// What a run is of.
pub struct Identity {
    /// Each option by its name, as text.
    options: Vec<(String, String)>,
    data: Vec<(String, u32)>,
    /// A state, and a figure for each variable there. Any build can compute those again.
    witness: Values,
    figures: Vec<(String, f64)>,
    /// The checksums of the formulas and the plan mean something only to the same build.
    build: String,
    formulas: u64,
    plan: u32,
}

pub struct Checkpoint {
    pub identity: Identity,
    /// The sweeps of a draw, and the draws that the chains were heading for.
    pub thin: usize,
    pub target: usize,
    pub tracks: Vec<Track>,
}

structs! {
    Identity { options, data, witness, figures, build, formulas, plan }
    Checkpoint { identity, thin, target, tracks }
}

impl Checkpoint {
    /// `None` if there is no such file yet.
    pub fn read(path: &Path) -> Result<Option<Self>, Error> {
        atomic::sweep(path);
        match path.try_exists() {
            Ok(false) => Ok(None),
            _ => FILE.read(path, |body, _| Self::take(body)).map(Some),
        }
    }
}

pub fn refusal(path: &Path, problem: &str) -> Error {
    Error::new(
        ErrorKind::InvalidFile,
        format!("the checkpoint `{}` {problem}", path.display()),
        "run it as it was written; to start afresh, delete it or give another path",
    )
}

/// For each variable that has a statement: its log density in a state, or else the sum of its values there.
fn figures(joint: &Joint<'_, '_>, witness: &Values) -> Vec<(String, f64)> {
    let (mut chain, rows) = (
        Chain::new(joint.initial.clone(), Stream::Start.rng(0, 0)),
        all_rows(joint),
    );
    witness.write(joint.network, &mut chain.state);
    let is_formula =
        |step: &&Step| matches!(joint.factors[step.statement].body, Body::Deterministic(_));
    _ = Ancestral::new(joint, joint.schedule.iter().filter(is_formula))
        .complete(&mut chain, &mut Scratch::default());
    let mut all = BTreeMap::<String, f64>::new();
    for (position, variable) in joint
        .network
        .variables
        .iter()
        .enumerate()
        .filter(|own| !own.1.statements.is_empty())
    {
        let is_own = |factor: &Factor<'_, '_>| factor.statement.target.variable == position;
        let density = Density::of_rows(joint, &rows, is_own)
            .at(&mut chain)
            .unwrap_or(f64::INFINITY);
        let (array, is_random) = (
            variable.array(),
            joint
                .factors
                .iter()
                .any(|own| is_own(own) && own.law().is_some()),
        );
        let values = array
            .slots()
            .filter(|_| !is_random)
            .map_or(&[][..], |own| &chain.state[own.value..][..array.len()]);
        *all.entry(variable.name.to_string()).or_default() +=
            density + values.iter().filter(|x| x.is_finite()).sum::<f64>();
    }
    all.into_iter().collect()
}

/// The first name that only one list has, or that the two have with values that are not `alike`.
fn difference<'a, T>(
    lists: [&'a [(String, T)]; 2],
    alike: impl Fn(&T, &T) -> bool,
) -> Option<(&'a str, [Option<&'a T>; 2])> {
    let maps = lists.map(|list| BTreeMap::from_iter(list.iter().map(|own| (&*own.0, &own.1))));
    let both = |own: &'a (String, T)| {
        (
            &*own.0,
            maps.each_ref().map(|map| map.get(&*own.0).copied()),
        )
    };
    lists
        .into_iter()
        .flatten()
        .map(both)
        .find(|own| !matches!(own.1, [Some(a), Some(b)] if alike(a, b)))
}

impl Identity {
    /// The `witness` has a value for every latent.
    pub fn new(prepared: &Prepared<'_, '_>, setup: &Setup, witness: Values) -> Self {
        let (course, columns) = (setup.course, &prepared.columns);
        let elements = |columns: Option<&Columns>| {
            let kept = columns
                .iter()
                .flat_map(|own| own.variables())
                .filter(|own| !own.kept.is_empty());
            let sum = checksum(|out| {
                Vec::from_iter(kept.map(|own| (own.name.clone(), own.kept.clone()))).put(out)
            });
            format!("{} elements ({sum:08x})", columns.map_or(0, Columns::width))
        };
        let options = [
            ("the strategy", setup.strategy.into()),
            ("`seed`", setup.options.seed.to_string()),
            ("`chains`", course.chains.to_string()),
            ("`warmup`", course.warmup.to_string()),
            (
                "`thin`",
                if setup.thinned {
                    course.thin.to_string()
                } else {
                    "unset".into()
                },
            ),
            ("`tempered`", course.temperatures.to_string()),
            ("`scan`", format!("{:?}", course.scan)),
            (
                "`target_acceptance`",
                course.nuts.target_acceptance.to_string(),
            ),
            ("`max_depth`", course.nuts.max_depth.to_string()),
            ("`keep`", elements(Some(columns))),
            ("`summarise`", elements(columns.running.as_deref())),
            ("`stream`", elements(columns.streamed.as_deref())),
        ];
        // The plan may name lines of the source, which an edit elsewhere moves.
        let plan = format!("{}{:?}", prepared.sweep.plan, setup.disabled);
        let plan: String = plan
            .split(".rs:")
            .map(|own| own.trim_start_matches(|c: char| c.is_ascii_digit()))
            .collect();
        Self {
            options: options.map(|(name, value)| (name.into(), value)).into(),
            data: setup.spec.data_checksums(),
            figures: figures(prepared.posterior.joint, &witness),
            witness,
            build: env!("MCDSL_BUILD").into(),
            formulas: setup.spec.formula_checksum(),
            plan: checksum(|out| plan.put(out)),
        }
    }

    pub fn witness(&self) -> Values {
        self.witness.clone()
    }

    /// Whether one build made both, so that the tuning of the one serves the other.
    pub fn shares_build(&self, other: &Self) -> bool {
        self.build == other.build
    }

    /// What tells an `earlier` run from this one, if anything does. They must have one witness.
    pub fn objection(&self, earlier: &Self) -> Option<String> {
        // Another machine or release may round differently.
        let close = |a: &f64, b: &f64| {
            a.to_bits() == b.to_bits() || (a - b).abs() <= 1e-9 + 1e-11 * a.abs()
        };
        let is_comparable = self.shares_build(earlier);
        // A later release may have more options.
        let options = difference([&earlier.options, &self.options], String::eq);
        if let Some((name, _)) = difference([&earlier.data, &self.data], u32::eq) {
            Some(format!("is of other data: `{name}` has changed"))
        } else if is_comparable && self.formulas != earlier.formulas {
            Some("is of another model, or of this one before a change".into())
        } else if let Some((name, [Some(then), Some(now)])) = options {
            Some(format!(
                "is of a run in which {name} was {then}, and now it is {now}"
            ))
        } else if let Some((name, _)) = difference([&earlier.figures, &self.figures], close) {
            Some(format!("is of another model: `{name}` has changed"))
        } else {
            (is_comparable && self.plan != earlier.plan)
                .then(|| "is of a run with other kernels, rules or starting values".into())
        }
    }

    /// Checksums for ranks to compare.
    pub fn digest(&self) -> Vec<(String, u64)> {
        let options = self
            .options
            .iter()
            .map(|own| (own.0.clone(), checksum(|out| own.1.put(out)).into()));
        let data = self
            .data
            .iter()
            .map(|own| (format!("`{}`", own.0), own.1.into()));
        let rest = [
            ("their builds", checksum(|out| self.build.put(out)).into()),
            ("the model", self.formulas),
            (
                "the model or the start",
                checksum(|out| self.figures.put(out)).into(),
            ),
            ("the plan", self.plan.into()),
        ];
        data.chain(options)
            .chain(rest.map(|own| (own.0.into(), own.1)))
            .collect()
    }
}

/// Writes the checkpoints of a run.
pub struct Keeper {
    path: PathBuf,
    every: Duration,
    identity: Identity,
    /// `None` if that is never.
    pub due: Option<Instant>,
}

impl Keeper {
    /// The first is due at once, so that a path that cannot be written costs no time.
    pub fn new(path: &Path, every: Option<Duration>, identity: Identity) -> Self {
        Self {
            path: path.into(),
            every: every.unwrap_or(EVERY),
            identity,
            due: Some(Instant::now()),
        }
    }

    /// Writes the fields of a [`Checkpoint`], with no copy of the draws.
    pub fn write(&mut self, thin: usize, target: usize, tracks: &[&Track]) -> Result<(), Error> {
        let start = Instant::now();
        FILE.write(&self.path, |out| {
            self.identity.put(out)?;
            [thin, target, tracks.len()].put(out)?;
            tracks.iter().try_for_each(|track| track.put(out))
        })?;
        self.due = Instant::now().checked_add(self.every.max(WORK_PER_WRITE * start.elapsed()));
        Ok(())
    }
}
