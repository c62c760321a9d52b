//! Which elements a run records.

use super::{Options, locate};
use crate::dist::Support;
use crate::error::{Error, ErrorKind};
use crate::fit::{Record, Recorded, Sampling, Subject};
use crate::graph::{Body, Evidence, Network, Origin, Visibility};
use crate::numeric::Interval;
use crate::term::Structure;

#[derive(Clone)]
pub struct Columns {
    variables: Vec<Recorded>,
    /// The place in the network of each of those.
    positions: Vec<usize>,
    pub subject: Subject,
}

impl Columns {
    pub fn new(
        network: &Network<'_>,
        options: &Options,
        evidence: Evidence,
    ) -> Result<Self, Error> {
        let mut wanted = vec![Vec::new(); network.variables.len()];
        for path in options.keep.iter().flatten() {
            let (variable, offsets) = locate(network, path)?;
            wanted[variable].resize(network.variables[variable].array().len(), false);
            wanted[variable][offsets].fill(true);
        }
        let (mut columns, mut width) = (
            Self {
                variables: Vec::new(),
                positions: Vec::new(),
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
            let defined = |offset: usize| variable.definers.get(offset).is_none_or(Option::is_some);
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
            let is_wanted = |offset: usize| {
                options.keep.is_none() || wanted[position].get(offset) == Some(&true)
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
                kept: list(&|offset| is_wanted(offset) && defined(offset) && !known(offset)),
                first_column: width,
                observed,
                undefined: list(&|offset| !defined(offset) && !known(offset)),
            };
            width += recorded.kept.len();
            columns.variables.push(recorded);
            columns.positions.push(position);
        }
        Ok(columns)
    }

    /// The place in the record of a variable of the network, unless it is data.
    pub fn place(&self, position: usize) -> Option<usize> {
        self.positions.binary_search(&position).ok()
    }

    pub fn variables(&self) -> &[Recorded] {
        &self.variables
    }

    pub fn keeps(&self, position: usize) -> bool {
        self.place(position)
            .is_some_and(|place| !self.variables[place].kept.is_empty())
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
        let width = self.width();
        let count = draws
            .checked_mul(chains)
            .and_then(|draws| draws.checked_mul(width + 1));
        if has_room(count) {
            return Ok(());
        }
        let gigabytes = draws as f64 * chains as f64 * (width + 1) as f64 * 8e-9;
        Err(Error::new(
            ErrorKind::TooLarge,
            format!("{chains} × {draws} draws of {width} values would take {gigabytes:.0} GB"),
            "`keep` fewer variables, write `let` for those that need no report, or take fewer draws",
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

/// Whether the system can give room for so many numbers.
pub fn has_room(count: Option<usize>) -> bool {
    let mut probe = Vec::<f64>::new();
    let given = count.is_some_and(|count| probe.try_reserve_exact(count).is_ok());
    // Without a use, the optimiser would remove the allocation and call it a success.
    std::hint::black_box(&probe);
    given
}
