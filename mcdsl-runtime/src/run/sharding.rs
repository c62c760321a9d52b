//! Runs chains on a model whose rows are sharded over ranks.
//!
//! Rank 0 runs them, on the model with other factors in place of those rows. Rows that have sufficient statistics are
//! reduced on their ranks, and sent once. For the others, rank 0 broadcasts the latents that they read, each rank
//! evaluates its own, and the values or gradients are summed. So the density is that of all the data, and only one rank
//! makes any choice.

use std::collections::{BTreeSet, HashMap};
use std::sync::{Arc, Mutex, PoisonError};

use super::cluster::Crew;
use super::setup::Setup;
use super::shard::{Manifest, Shard, routine};
use crate::error::{Error, ErrorKind};
use crate::graph::{Evidence, Network, Origin};
use crate::joint::{Joint, Posterior, Role};
use crate::kernel::gradient::{Likelihood, statistics};
use crate::numeric::UnaryOp;
use crate::plan::Rule;
use crate::spec::{Path, ShardInput, Spec, Split, cannot_shard};
use crate::store::{Stored, checksum};
use crate::tape::RowSet;
use crate::term::extract::Extract;
use crate::term::{Contents, Terms};

/// The most numbers in the sufficient statistics of one factor, over all ranks.
const MAX_STATISTICS: usize = 1 << 25;

/// The observed arrays of which each rank has rows of its own.
#[derive(Clone)]
pub struct Sharding {
    pub crew: Crew,
    pub observed: Vec<Path>,
}

/// The sharded factors, and the variables that they may read.
fn parts(joint: &Joint<'_, '_>, split: &Split) -> Result<(Vec<usize>, Vec<usize>), Error> {
    let variables = &joint.network.variables;
    let is_input = |&position: &usize| {
        let array = variables[position].array();
        let is_ragged = array
            .extents
            .get()
            .is_some_and(|own| own.iter().any(Option::is_some));
        let variable = &variables[position];
        let is_set =
            |offset| variable.definers.get(offset).is_some() || variable.is_observed(offset);
        split.read[position]
            && !split.is_sharded(position)
            && array.slots().is_some()
            && !is_ragged
            && (0..array.len()).all(is_set)
    };
    let (inputs, mut factors) = (
        Vec::from_iter((0..split.read.len()).filter(is_input)),
        Vec::new(),
    );
    for (number, factor) in joint.factors.iter().enumerate() {
        let target = &factor.statement.target;
        if !split.is_sharded(target.variable) {
            continue;
        }
        let name = joint.network.written(target);
        let stranger = factor
            .reads
            .iter()
            .find(|read| !inputs.contains(&read.variable));
        let (reason, remedy) = match (factor.role, stranger) {
            (Role::Latent, _) => {
                let name = joint
                    .network
                    .row_name(target, factor.rows.iter().next().unwrap_or(0));
                (
                    format!("`{name}` is missing"),
                    "leave out the rows with no outcome",
                )
            }
            _ if !factor.faults.is_empty() => (
                format!("an index in `{name}` depends on a latent, and could be out of range"),
                "give that latent a distribution that stays in range",
            ),
            (Role::Inlined, _) => continue,
            (Role::Observed, None) => {
                factors.push(number);
                continue;
            }
            (_, stranger) => (
                format!(
                    "`{name}` needs `{}`, which is ragged, partly undefined, censored, chosen by an `if` or too deep a formula to send",
                    variables[stranger.map_or(target.variable, |own| own.variable)].name
                ),
                "spread chains with `across` instead",
            ),
        };
        return Err(cannot_shard(reason, remedy).at(&target.location));
    }
    Ok((factors, inputs))
}

/// The sharded rows, once the ranks have pooled what they can.
struct Pooled {
    statistics: Vec<Extract>,
    /// This rank's factors that those do not stand for.
    factors: Vec<usize>,
    /// The positions of the variables that such factors read on any rank; `None` if no rank has one.
    inputs: Option<Vec<usize>>,
}

/// Pools each observed variable that every rank can reduce, if that is `allowed`.
fn pool(
    crew: &Crew,
    joint: &Joint<'_, '_>,
    factors: &[usize],
    allowed: bool,
) -> Result<Pooled, Error> {
    let variable = |factor: usize| joint.factors[factor].statement.target.variable;
    let is_small = |own: &Vec<Extract>| {
        own.iter().map(Extract::numbers).sum::<usize>() <= MAX_STATISTICS / crew.ranks
    };
    let reduce = |&factor: &usize| {
        let found = allowed
            .then(|| statistics(&joint.factors[factor]))
            .flatten();
        (factor, found.filter(is_small))
    };
    let reduced = Vec::from_iter(factors.iter().map(reduce));
    let failed = Vec::from_iter(
        reduced
            .iter()
            .filter(|own| own.1.is_none())
            .map(|own| variable(own.0)),
    );
    let staying = BTreeSet::from_iter(crew.share(&failed)?.concat());
    let (stay, go): (Vec<_>, Vec<_>) = reduced
        .into_iter()
        .partition(|own| staying.contains(&variable(own.0)));
    let reads = stay.iter().flat_map(|own| &joint.factors[own.0].reads);
    let inputs = crew
        .share(&Vec::from_iter(reads.map(|read| read.variable)))?
        .concat();
    let own = Vec::from_iter(go.into_iter().filter_map(|own| own.1).flatten());
    Ok(Pooled {
        statistics: Extract::join(crew.share(&own)?.into_iter().flatten()),
        factors: stay.iter().map(|own| own.0).collect(),
        inputs: (!staying.is_empty()).then(|| BTreeSet::from_iter(inputs).into_iter().collect()),
    })
}

/// What a rank sends for each of these variables: its values, and any logarithms that the state keeps.
fn shard_inputs(network: &Network<'_>, positions: &[usize]) -> Vec<ShardInput> {
    let parts = |&position: &usize| {
        let array = network.variables[position].array();
        let logs = (array.slots().into_iter()).flat_map(|own| {
            [
                own.ln.and(Some(UnaryOp::Ln)),
                own.ln_1m.and(Some(UnaryOp::Ln1m)),
            ]
        });
        let all = [None].into_iter().chain(logs.filter(Option::is_some));
        all.map(move |logarithm| ShardInput {
            position,
            rank: array.lengths.len(),
            logarithm,
        })
    };
    positions.iter().flat_map(parts).collect()
}

/// A sentence for the plan.
fn note(all: &[Manifest], pooled: &Pooled) -> String {
    let (rows, ranks) = (all.iter().map(|own| own.rows).sum::<usize>(), all.len());
    let sums: usize = pooled.statistics.iter().map(|own| own.rows).sum();
    let how = match (sums, &pooled.inputs) {
        (0, _) => String::new(),
        (_, None) => format!(", and pooled as {sums} rows of sufficient statistics"),
        (_, Some(_)) => format!("; some are pooled as {sums} rows of sufficient statistics"),
    };
    format!(
        "{rows} observed rows are sharded over {ranks} rank{}{how}.",
        if ranks == 1 { "" } else { "s" }
    )
}

/// Checksums of all that must be the same on every rank.
fn common(
    spec: &Spec,
    network: &Network<'_>,
    split: &Split,
    inputs: &[usize],
) -> Vec<(String, u64)> {
    let mut all = vec![("the model".into(), spec.formula_checksum())];
    for (position, variable) in network.variables.iter().enumerate() {
        let labels = spec.labels.get(&position);
        let sum = checksum(|out| labels.cloned().put(out));
        all.push((format!("the labels of `{}`", variable.name), sum.into()));
        if !split.is_sharded(position) {
            let values = match (&variable.origin, &variable.array().contents) {
                (Origin::Observed { values, .. }, _) | (_, Contents::Constant(values)) => {
                    Some(values.clone())
                }
                _ => None,
            };
            let sum = checksum(|out| {
                (
                    variable.array().lengths.clone(),
                    values,
                    (variable
                        .array()
                        .slots()
                        .filter(|_| inputs.contains(&position)))
                    .map(|own| [own.ln.is_some(), own.ln_1m.is_some()]),
                )
                    .put(out)
            });
            all.push((
                format!("`{}`, which is not sharded", variable.name),
                sum.into(),
            ));
        }
    }
    all
}

/// Equal shards are most likely one file that was read twice.
fn check_distinct(all: &[Manifest]) -> Result<(), Error> {
    let mut seen = HashMap::new();
    let mut filled = all.iter().enumerate().filter(|own| own.1.rows > 0);
    match filled.find_map(|(rank, own)| Some((seen.insert((own.rows, own.data), rank)?, rank))) {
        Some((first, second)) => Err(cannot_shard(
            format!("ranks {first} and {second} have the same ones, which would count twice"),
            "give each rank only its own, as `cluster.share(n)` tells; if they are equal by chance, move a row from one to the other",
        )),
        None => Ok(()),
    }
}

/// No rank has all the values of a sharded variable, so none can be recorded.
fn check_records(setup: &Setup, split: &Split) -> Result<(), Error> {
    for path in setup
        .options
        .keep
        .iter()
        .flatten()
        .chain(&setup.options.summarised)
    {
        if split.is_sharded(path.find(setup.spec.declarations.iter().map(|own| &*own.name))?) {
            return Err(Error::new(
                ErrorKind::InvalidOption,
                format!("`{path}` has a value for each sharded row, and those cannot be recorded"),
                "record the latents, and compute it from their draws on each rank",
            ));
        }
    }
    Ok(())
}

impl Sharding {
    /// Has rank 0 `lead` with the setup of the whole posterior and a note for its plan, while the others serve it.
    /// All get the result.
    pub fn run<T: Stored>(
        &self,
        setup: &Setup,
        lead: impl FnOnce(&Setup, String) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let (crew, spec) = (&self.crew, &setup.spec);
        crew.together(|| {
            setup.options.check()?;
            let terms = Terms::default();
            let network = Network::bind(&terms, spec)?;
            let split = Split::new(spec, &self.observed)?;
            check_records(setup, &split)?;
            let joint = Joint::new(&network, Evidence::Used, &|_| false)?;
            let (posterior, (factors, inputs)) =
                (Posterior::new(&joint, &|_| false), parts(&joint, &split)?);
            crew.agree(common(spec, &network, &split, &inputs))?;

            let compresses = !setup.disabled.contains(&Rule::SufficientStatistics);
            let pooled = pool(crew, &joint, &factors, compresses)?;
            let inputs = pooled.inputs.as_deref();
            let likelihood = Likelihood::new(
                &posterior,
                &pooled.factors,
                inputs.unwrap_or(&[]),
                compresses,
            );
            let mut shard = Shard::new(crew.clone(), likelihood, setup.options.threads);
            let all = crew.share(&Manifest {
                rows: factors.iter().map(|&own| posterior.active[own].len()).sum(),
                data: checksum(|out| spec.data_checksums().put(out)),
                work: shard.work(),
                has_gradient: shard.likelihood.has_gradient(),
            })?;
            check_distinct(&all)?;
            let shard = Arc::new(Mutex::new(shard));
            let lock = || shard.lock().unwrap_or_else(PoisonError::into_inner);

            let outcome = (crew.rank == 0).then(|| {
                let size =
                    |position: usize| network.variables[position].array().range.hi.at as usize;
                let mut whole = Setup {
                    spec: split.without_rows(spec, size),
                    sharding: None,
                    ..setup.clone()
                };
                // A checkpoint then tells if any shard has changed.
                whole.spec.data("the number of ranks", all.len());
                whole
                    .spec
                    .data("the shards", Vec::from_iter(all.iter().map(|own| own.data)));
                (pooled.statistics.iter()).for_each(|own| whole.spec.add_statistics(own));
                if let Some(inputs) = inputs {
                    whole
                        .spec
                        .add_shards(routine(&shard, &all), &shard_inputs(&network, inputs));
                    whole.options.threads = Some(1);
                }
                let outcome = lead(&whole, note(&all, &pooled));
                lock().stop();
                outcome
            });
            if crew.rank > 0 {
                lock().serve();
            }

            // Only the rank that has a row can say what is wrong with it.
            let is_blocked = |error: &Error| {
                matches!(error.kind(), ErrorKind::NoValidState | ErrorKind::Numerical)
            };
            let blocked = self
                .crew
                .share(&matches!(&outcome, Some(Err(error)) if is_blocked(error)))?[0];
            let shard = lock();
            if blocked && !shard.last.is_finite() {
                let mut rows = vec![RowSet::Span(0..0); joint.factors.len()];
                (pooled.factors.iter()).for_each(|&own| rows[own] = posterior.active[own].clone());
                return Err(match shard.last {
                    f64::INFINITY => joint.explain_infinity(&rows, shard.likelihood.state()),
                    _ => joint.explain_zero(&rows, shard.likelihood.state()).within(
                        ErrorKind::NoValidState,
                        "no state of positive density was found; in the last one",
                        "if the data are possible, give a start with `init`",
                    ),
                });
            }
            crew.share(&blocked)?;
            let first = crew.share(&outcome.transpose()?)?.swap_remove(0);
            first.ok_or_else(|| super::cluster::discord("what they are running"))
        })
    }
}
