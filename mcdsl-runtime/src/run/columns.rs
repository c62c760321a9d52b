//! Which elements a run records.

use super::{Options, locate};
use crate::dist::Support;
use crate::error::{Error, ErrorKind};
use crate::fit::{Accumulator, Record, Recorded, Sampling, Subject};
use crate::graph::{Body, Evidence, Network, Origin, Visibility};
use crate::numeric::Interval;
use crate::numeric::memory::{has_room, shortage};
use crate::spec::Path;
use crate::term::Structure;

#[derive(Clone)]
pub struct Columns {
    variables: Vec<Recorded>,
    /// The place in the network of each of those.
    positions: Vec<usize>,
    pub subject: Subject,
    /// The elements that are reduced to running summaries, and those of them that are streamed, if any are.
    pub running: Option<Box<Self>>,
    pub streamed: Option<Box<Self>>,
}

/// For each variable, whether these paths cover each of its elements; nothing if they cover none.
fn flags(network: &Network<'_>, paths: &[Path]) -> Result<Vec<Vec<bool>>, Error> {
    let mut flags = vec![Vec::new(); network.variables.len()];
    for path in paths {
        let (variable, offsets) = locate(network, path)?;
        flags[variable].resize(network.variables[variable].array().len(), false);
        flags[variable][offsets].fill(true);
    }
    Ok(flags)
}

impl Columns {
    pub fn new(
        network: &Network<'_>,
        options: &Options,
        evidence: Evidence,
    ) -> Result<Self, Error> {
        let only = |paths: &[Path], covered: bool| {
            let flags = flags(network, paths)?;
            let is_wanted = |position: usize, offset: usize| {
                (flags[position].get(offset) == Some(&true)) == covered
            };
            Ok::<_, Error>(Self::of(network, evidence, &is_wanted))
        };
        let part = |paths: &[Path]| {
            (!paths.is_empty())
                .then(|| only(paths, true).map(Box::new))
                .transpose()
        };
        Ok(Self {
            running: part(&options.summarised)?,
            streamed: part(&options.streamed)?,
            ..only(
                options.keep.as_ref().unwrap_or(&options.summarised),
                options.keep.is_some(),
            )?
        })
    }

    /// Of the elements that are wanted, by the position of their variable and their offset.
    fn of(
        network: &Network<'_>,
        evidence: Evidence,
        is_wanted: &dyn Fn(usize, usize) -> bool,
    ) -> Self {
        let (mut columns, mut width) = (
            Self {
                variables: Vec::new(),
                positions: Vec::new(),
                running: None,
                streamed: None,
                subject: if evidence == Evidence::Used {
                    Subject::Posterior
                } else {
                    Subject::Prior
                },
            },
            0,
        );
        let is_continuous = |&statement: &usize| match &network.statements[statement].body {
            Body::Random(law) => {
                law.structure() != Structure::Simplex
                    && !matches!(law.support(), Support::Integers(..) | Support::Lumpy(..))
                    || law.range() == Interval::UNIT
            }
            Body::Deterministic(_) => false,
        };
        for (position, variable) in network.variables.iter().enumerate() {
            let defined = |offset: usize| {
                offset >= variable.definers.len() || variable.definers.get(offset).is_some()
            };
            let known = |offset: usize| {
                variable.is_observed(offset) && (evidence == Evidence::Used || !defined(offset))
            };
            let offsets = || 0..variable.array().len();
            let observed = match &variable.origin {
                Origin::Data => continue,
                _ if variable.visibility != Visibility::Named => continue,
                Origin::Observed { values, .. } if evidence == Evidence::Used => {
                    Some(values.clone())
                }
                Origin::Observed { values, .. } if offsets().any(known) => Some(
                    offsets()
                        .map(|offset| {
                            if known(offset) {
                                values[offset]
                            } else {
                                f64::NAN
                            }
                        })
                        .collect(),
                ),
                _ => None,
            };
            let list = |keep: &dyn Fn(usize) -> bool| {
                offsets()
                    .filter(|&offset| keep(offset))
                    .map(|offset| offset as u32)
                    .collect()
            };
            let recorded = Recorded {
                name: variable.name.clone(),
                kind: variable.kind,
                continuous: !variable.statements.is_empty()
                    && variable.statements.iter().all(is_continuous),
                lengths: variable.array().lengths.clone(),
                axes: Vec::new(),
                kept: list(&|offset| {
                    !known(offset) && defined(offset) && is_wanted(position, offset)
                }),
                first_column: width,
                observed,
                undefined: list(&|offset| !defined(offset) && !known(offset)),
            };
            width += recorded.kept.len();
            columns.variables.push(recorded);
            columns.positions.push(position);
        }
        columns
    }

    /// The place in the record of a variable of the network, unless it is data.
    pub fn place(&self, position: usize) -> Option<usize> {
        self.positions.binary_search(&position).ok()
    }

    pub fn variables(&self) -> &[Recorded] {
        &self.variables
    }

    /// Whether some element of a variable is kept or summarised.
    pub fn keeps(&self, position: usize) -> bool {
        self.place(position)
            .is_some_and(|place| !self.variables[place].kept.is_empty())
            || self.running.as_ref().is_some_and(|own| own.keeps(position))
    }

    /// The element of each column: the position of its variable, and its offset.
    pub fn elements(&self) -> impl Iterator<Item = (usize, usize)> {
        let variables = self.variables.iter().zip(&self.positions);
        variables.flat_map(|(recorded, &position)| {
            let kept = recorded.kept.iter();
            kept.map(move |&offset| (position, offset as usize))
        })
    }

    /// The slot of each column, once the state is laid out.
    pub fn slots(&self, network: &Network<'_>) -> Vec<usize> {
        let of = |(recorded, &position): (&Recorded, &usize)| {
            let first = network.variables[position]
                .array()
                .slots()
                .map_or(0, |slots| slots.value);
            recorded
                .kept
                .iter()
                .map(|&offset| first + offset as usize)
                .collect::<Vec<_>>()
        };
        self.variables
            .iter()
            .zip(&self.positions)
            .flat_map(of)
            .collect()
    }

    /// Fails unless the system can give room for this many draws, each with one number to spare.
    pub fn check_room(&self, draws: usize, chains: usize) -> Result<(), Error> {
        let (width, summarised) = (
            self.width(),
            self.running.as_ref().map_or(0, |own| own.width()),
        );
        let bytes = 8.0
            * chains as f64
            * (draws as f64 * (width + 1) as f64 + (Accumulator::NUMBERS * summarised) as f64);
        if has_room(bytes) {
            return Ok(());
        }
        let widest = self
            .variables
            .iter()
            .max_by_key(|own| own.kept.len())
            .filter(|own| own.kept.len() > 1);
        let most = widest.map_or(String::new(), |own| {
            format!(", {} of them of `{}`,", own.kept.len(), own.name)
        });
        Err(Error::new(
            ErrorKind::TooLarge,
            format!(
                "{chains} × {draws} draws of {width} values{most} would take {}",
                shortage(bytes)
            ),
            "`keep` fewer variables, or take fewer draws; chains can also `thin` them, `stream` them to disk, or `summarise` them as they go",
        ))
    }

    pub fn width(&self) -> usize {
        self.variables
            .iter()
            .map(|variable| variable.kept.len())
            .sum()
    }

    pub fn record(self, draws: usize, chains: Vec<Vec<f64>>, sampling: Sampling) -> Record {
        Record {
            subject: self.subject,
            width: self.width(),
            variables: self.variables,
            draws,
            chains,
            sampling,
        }
    }
}
