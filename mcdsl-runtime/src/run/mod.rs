//! The strategies: their builders, and the loops that run them.
//!
//! Invariant: each chain and each block of particles has a random stream of its own, made from the
//! seed and its number, so the result does not depend on the number of threads.

mod audition;
mod bars;
mod chains;
mod chart;
mod checkpoint;
mod cluster;
pub(crate) mod columns;
mod evidence;
mod exact;
mod extension;
mod extremes;
mod filter;
mod forward;
mod goal;
mod guides;
mod journey;
mod ladder;
mod laplace;
pub(crate) mod markov;
pub(crate) mod mishap;
mod particles;
pub(crate) mod passes;
mod pilot;
mod population;
mod probe;
mod progress;
mod recording;
mod rejection;
mod resume;
mod room;
mod runner;
mod scan;
pub(crate) mod setup;
mod shard;
mod sharding;
mod smc;
mod spool;
mod start;
mod summit;
mod tally;
mod tempering;
mod timeline;
mod track;
mod trial;
mod turns;

pub use cluster::{Cluster, Link};
pub use exact::Exact;
pub use forward::Forward;
pub use laplace::Approximation;
pub use markov::Markov;
pub use probe::{Probe, probe};
pub use progress::{Cancel, Progress};
pub use rejection::Rejection;
pub use scan::Scan;
pub use smc::Smc;

use crate::error::{Error, ErrorKind};
use crate::fit::Mode;
use crate::graph::{Evidence, Graph, Network, Origin, Visibility};
use crate::joint::{Joint, Role};
use crate::plan::{General, Gradients, Plan};
use crate::spec::{AsModel, Path, Spec};
use crate::store::{Stored, checksum};
use crate::tape::RowSet;
use crate::term::Terms;

/// The ways to run a model. Every [`Model`](crate::spec::Model) has them, with or without labels.
///
/// Each returns a builder with good defaults; finish with `run`, or with `plan` to see what it would do.
pub trait Strategies: AsModel {
    /// Markov chains with whichever of derived updates, NUTS and fitted proposals does best in a short trial. This
    /// is the one to reach for. The plan says what was chosen, and why.
    fn sample(&self) -> Markov<Self::Model> {
        self.gibbs().named("`sample`").with_trial()
    }

    /// Forward draws of every variable, observed ones included: the prior predictive. If the model has a
    /// `require` or a `factor`, the draws carry their weights.
    fn ancestral(&self) -> Forward<Self::Model> {
        Forward::new(self.labelled_spec(), Evidence::Ignored)
    }

    /// Forward draws that match the evidence, which must be discrete. They are independent draws of the
    /// posterior, and the share that is accepted estimates the evidence.
    fn rejection(&self) -> Rejection<Self::Model> {
        Rejection::new(self.labelled_spec())
    }

    /// Forward draws, each weighted by the density of the evidence. It also estimates the log
    /// evidence. It suits models with little evidence; with much, a few draws take all the weight.
    /// With [`propose`](Forward::propose) it is importance sampling from proposals of your own.
    #[doc(alias = "importance")]
    fn likelihood_weighting(&self) -> Forward<Self::Model> {
        Forward::new(self.labelled_spec(), Evidence::Used)
    }

    /// Metropolis steps on one element at a time, each evaluating only its Markov blanket.
    fn metropolis(&self) -> Markov<Self::Model> {
        Markov::new(self.labelled_spec(), General::Metropolis).named("`metropolis`")
    }

    /// Draws from full conditionals: conjugate or enumerated where they can be derived, and by slice
    /// steps elsewhere.
    fn gibbs(&self) -> Markov<Self::Model> {
        Markov::new(self.labelled_spec(), General::Slice)
    }

    /// No-U-turn Hamiltonian sampling of all the continuous latents together. Discrete ones are summed out
    /// and redrawn. Whatever can be neither gets the update that [`gibbs`](Self::gibbs) gives it.
    #[doc(alias = "hmc")]
    fn nuts(&self) -> Markov<Self::Model> {
        self.gibbs().named("`nuts`").with_gradients(Gradients::All)
    }

    /// An independence sampler on up to 64 continuous elements, from a proposal that warm-up fits to their posterior.
    /// All the other latents are summed or integrated out, and redrawn. Where that cannot be done, `run` gives an error
    /// that says why not.
    fn independence(&self) -> Markov<Self::Model> {
        self.gibbs().named("`independence`").with_fitted_proposals()
    }

    /// Sequential Monte Carlo, with the log evidence: a particle filter for a state-space model, and
    /// tempering from the prior for any other. It weighs distant modes rightly.
    fn smc(&self) -> Smc<Self::Model> {
        Smc::new(self.labelled_spec())
    }

    /// Marginals and the log evidence with no Monte Carlo error, where the model allows. Otherwise
    /// `run` gives an error that says why not.
    fn exact(&self) -> Exact<Self::Model> {
        Exact::new(self.labelled_spec())
    }

    /// A quick look at the posterior: a normal approximation at its mode, with the log evidence. The fit
    /// warns where that is poor.
    fn laplace(&self) -> Approximation<Self::Model> {
        Approximation::new(self.labelled_spec())
    }

    /// The values of the continuous latents, as the model writes them, at which the posterior density is highest.
    /// For other starts, call [`Approximation::mode`].
    ///
    /// # Errors
    /// If a latent can be neither differentiated nor summed out, or the density has no smooth peak.
    #[doc(alias = "map", alias = "optimize")]
    fn mode(&self) -> Result<Mode<Self::Model>, Error> {
        self.laplace().mode()
    }

    /// Binds the model to its data, and returns its graph.
    fn graph(&self) -> Result<Graph<Self::Model>, Error> {
        let (terms, spec) = (Terms::default(), self.labelled_spec());
        let network = Network::bind(&terms, &spec)?;
        Joint::new(&network, Evidence::Used, |_| false)?;
        Ok(Graph::new(&network, &spec))
    }
}

impl<M: AsModel> Strategies for M {}

/// The joint log density that the samplers' tapes compute, given the value at each offset of each
/// latent variable. Test rigs compare it with a plain evaluator.
#[doc(hidden)]
pub fn log_density(spec: &Spec, value: impl Fn(&str, usize) -> f64) -> Result<f64, Error> {
    let terms = Terms::default();
    let network = Network::bind(&terms, spec)?;
    let joint = Joint::new(&network, Evidence::Used, |_| false)?;
    Ok(start::log_density_at(&joint, value))
}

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
    pub crew: Option<cluster::Crew>,
    /// The first mistake made while building, to be reported by `plan` or `run`.
    mistake: Option<Error>,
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

    pub fn keep(&mut self, paths: Result<Vec<Path>, Error>) {
        let paths = self.note(paths).unwrap_or_default();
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

/// The variable that a path names, and the offsets that it covers.
pub(crate) fn locate(
    network: &Network<'_>,
    path: &Path,
) -> Result<(usize, std::ops::Range<usize>), Error> {
    let position = path.find(network.variables.iter().map(|variable| &*variable.name))?;
    let variable = &network.variables[position];
    if matches!(variable.origin, Origin::Data) || variable.visibility != Visibility::Named {
        let problem = format!("`{path}` is data, not a variable that the model reports");
        return Err(Error::new(
            ErrorKind::InvalidOption,
            problem,
            "name a latent, deterministic or observed variable",
        ));
    }
    Ok((position, path.offsets(&variable.array().lengths)?))
}

/// The rows of each factor.
pub(crate) fn all_rows(joint: &Joint<'_, '_>) -> Vec<RowSet> {
    joint
        .factors
        .iter()
        .map(|factor| factor.rows.clone())
        .collect()
}

/// The first latent factor whose distribution is improper.
fn improper(joint: &Joint<'_, '_>) -> Option<usize> {
    let mut factors = joint.factors.iter();
    factors.position(|factor| {
        factor.role == Role::Latent && factor.law().is_some_and(|law| !law.is_proper())
    })
}

/// Fails unless every latent can be drawn from its prior.
fn check_proper(joint: &Joint<'_, '_>, remedy: &str) -> Result<(), Error> {
    improper(joint).map_or(Ok(()), |factor| {
        let target = &joint.factors[factor].statement.target;
        let problem = format!(
            "`{}` has an improper distribution, which cannot be drawn from",
            joint.network.written(target)
        );
        Err(Error::new(ErrorKind::Unavailable, problem, remedy).at(&target.location))
    })
}

/// The error for particles that all have weight zero, from these rows of the `state` of one.
fn all_zero(joint: &Joint<'_, '_>, rows: &[RowSet], count: usize, state: &[f64]) -> Error {
    let context = format!("all {count} draws have weight zero; in one of them");
    let remedy = "if the evidence is possible but rare, take more draws, or use `gibbs`";
    joint
        .explain_zero(rows, state)
        .within(ErrorKind::NoValidState, &context, remedy)
}
