//! The builder of the strategies that run Markov chains.

use std::fmt;
use std::marker::PhantomData;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::journey::{self, Finished};
use super::options::common_setters;
use super::setup::{Asked, Setup};
use super::sharding::Sharding;
use super::{Cancel, Cluster, Progress, Scan, trial};
use crate::error::{Error, ErrorKind};
use crate::fit::{Fit, Outcome};
use crate::plan::{General, Gradients, Kernel, Plan, Rule};
use crate::spec::{Data, Selection, Spec, Table, ValueOf, VariableOf};

/// A run of Markov chains on the model `M`, being set up.
#[must_use = "nothing happens until `run` or `plan` is called"]
pub struct Markov<M> {
    pub(crate) setup: Setup,
    model: PhantomData<fn() -> M>,
}

impl<M> Markov<M> {
    pub(super) fn new(spec: Spec, fallback: General) -> Self {
        Self {
            setup: Setup::new(spec, fallback, 2_500),
            model: PhantomData,
        }
    }

    pub(super) fn named(mut self, strategy: &'static str) -> Self {
        self.setup.strategy = strategy;
        self
    }

    pub(super) fn with_gradients(mut self, gradients: Gradients) -> Self {
        self.setup.gradients = gradients;
        self
    }

    pub(super) fn with_fitted_proposals(mut self) -> Self {
        self.setup.independent = true;
        self
    }

    pub(super) fn with_trial(mut self) -> Self {
        self.setup.chooses = true;
        self
    }

    common_setters!(setup);

    /// Sets the number of draws that each chain records, which is 2,500 by default.
    pub fn draws(mut self, draws: usize) -> Self {
        self.setup.options.draws = draws;
        self.setup.course.goal.least = Some(draws);
        self
    }

    /// Lengthens the chains until every kept or summarised element has this bulk and tail ESS, over all chains, and an
    /// R-hat of at most 1.01. If [`max_draws`](Self::max_draws) comes first, the fit warns.
    /// [`draws`](Self::draws), if it is set too, is the least that each chain records.
    pub fn until_ess(mut self, ess: usize) -> Self {
        self.setup.course.goal.ess = Some(ess);
        self
    }

    /// Sets the most draws that each chain records under [`until_ess`](Self::until_ess), which is 100,000 by default.
    pub fn max_draws(mut self, draws: usize) -> Self {
        self.setup.course.goal.most = Some(draws);
        self
    }

    /// Reduces these variables or elements to [running summaries](Fit::running), which take no memory for each draw.
    /// Their draws are then recorded only if [`keep`](Self::keep) names them.
    #[doc(alias = "summarize")]
    pub fn summarise(mut self, variables: impl Selection<M>) -> Self {
        let paths = self.setup.paths(variables.spellings());
        self.setup.options.summarised.extend(paths);
        self
    }

    /// [Summarises](Self::summarise) these variables or elements, and writes their draws to a folder as they are made.
    /// It gets NumPy's `chain-0.npy` and so on, with a row for each draw, and the names in `columns.txt`. Any old files
    /// of those names are replaced.
    pub fn stream(mut self, variables: impl Selection<M>, folder: impl Into<PathBuf>) -> Self {
        let (folder, options) = (folder.into(), &mut self.setup.options);
        let paths = match self
            .setup
            .storage
            .folder
            .replace(folder.clone())
            .filter(|own| *own != folder)
        {
            Some(other) => Err(Error::new(
                ErrorKind::InvalidOption,
                format!(
                    "`stream` is given both `{}` and `{}`",
                    other.display(),
                    folder.display()
                ),
                "give every call the same folder",
            )),
            None => super::resolve(&self.setup.spec, variables.spellings()),
        };
        let paths = options.note(paths).unwrap_or_default();
        options.summarised.extend_from_slice(&paths);
        options.streamed.extend(paths);
        self
    }

    /// Saves the run to this file every minute, when it is cancelled and when it ends, and resumes from the file if that
    /// is there. The fit has the bits of a run that never stopped. To lengthen a run that has ended, raise its
    /// [`draws`](Self::draws). A file of another model, other data or other options is refused, as is a damaged one.
    #[doc(alias = "resume")]
    pub fn checkpoint(mut self, path: impl Into<PathBuf>) -> Self {
        self.setup.storage.checkpoint = Some(path.into());
        self
    }

    /// Sets the time between [checkpoints](Self::checkpoint). It is lengthened where writing them would take more than a
    /// fifth of the run.
    pub fn checkpoint_every(mut self, interval: Duration) -> Self {
        self.setup.storage.every = Some(interval);
        self
    }

    /// Spreads the chains over the ranks of a cluster. Each rank needs all the data, and gets the whole fit, with the bits
    /// that one process would give. It replaces [`sharded`](Self::sharded).
    pub fn across(mut self, cluster: &Cluster) -> Self {
        (self.setup.options.crew, self.setup.sharding) = (Some(cluster.0.clone()), None);
        self
    }

    /// Says that each rank of a cluster has rows of its own of these observed arrays, and of all arrays of the same named
    /// length. Each gets the fit of all the rows together. It replaces [`across`](Self::across).
    ///
    /// Those arrays may be read only as `x[i]`, in plates `for i in 0..n` that define no latent. All other data must be the
    /// same on every rank. Rank 0 runs the chains, so only its options and its [`Cancel`] count.
    pub fn sharded(mut self, cluster: &Cluster, observed: impl Selection<M>) -> Self {
        let observed = self.setup.paths(observed.spellings());
        let crew = cluster.0.clone();
        (self.setup.options.crew, self.setup.sharding) = (None, Some(Sharding { crew, observed }));
        self
    }

    /// Sets the number of chains, which is 4 by default.
    pub fn chains(mut self, chains: usize) -> Self {
        self.setup.course.chains = chains;
        self
    }

    /// Sets the number of sweeps that are discarded first, which is 1,000 by default. Kernels tune
    /// themselves during these, and only then.
    pub fn warmup(mut self, sweeps: usize) -> Self {
        self.setup.course.warmup = sweeps;
        self
    }

    /// Sets the number of sweeps for each recorded draw. By default it is 1, and `sample` raises it for a
    /// model that mixes slowly.
    pub fn thin(mut self, sweeps: usize) -> Self {
        (self.setup.course.thin, self.setup.thinned) = (sweeps, true);
        self
    }

    /// Starts every chain with this value for a latent variable, row or element. The rest start near
    /// the centres of their priors.
    pub fn init<V: VariableOf<M>>(mut self, variable: V, value: impl Data + ValueOf<V>) -> Self {
        self.setup.init(variable.spelling(), Table::of(&value));
        self
    }

    /// Starts each chain from a draw of the [Laplace approximation](super::Strategies::laplace) at the highest mode
    /// that is reached from their usual starts. It fails where that strategy does.
    pub fn init_near_mode(mut self) -> Self {
        self.setup.course.near_mode = true;
        self
    }

    /// Updates these latent variables, rows or elements with this kernel, in place of the planner's choice.
    pub fn update(self, variables: impl Selection<M>, kernel: Kernel<M>) -> Self {
        self.ask(variables, kernel, true)
    }

    /// Adds this kernel to the sweep. The variables keep the updates that they have.
    pub fn also(self, variables: impl Selection<M>, kernel: Kernel<M>) -> Self {
        self.ask(variables, kernel, false)
    }

    fn ask(mut self, variables: impl Selection<M>, kernel: Kernel<M>, alone: bool) -> Self {
        let paths = self.setup.paths(variables.spellings());
        self.setup.kernels.push(Asked {
            paths,
            recipe: kernel.recipe,
            alone,
        });
        self
    }

    /// Sets the order of the updates in a sweep, which is [`Scan::Systematic`] by default.
    pub fn scan(mut self, scan: Scan) -> Self {
        self.setup.course.scan = scan;
        self
    }

    /// Runs each chain at this many temperatures, which swap their states: parallel tempering. That lets
    /// it pass between distant modes, at as many times the cost. Every prior must be proper.
    pub fn tempered(mut self, temperatures: usize) -> Self {
        self.setup.course.temperatures = temperatures;
        self
    }

    /// Sets the mean acceptance to which NUTS tunes its step size, which is 0.8 by default. A higher one gives
    /// shorter steps, and fewer divergences.
    #[doc(alias = "adapt_delta")]
    pub fn target_acceptance(mut self, acceptance: f64) -> Self {
        self.setup.course.nuts.target_acceptance = acceptance;
        self
    }

    /// Sets how often NUTS may double a trajectory, from 1 to 20. It is 10 by default.
    #[doc(alias = "max_treedepth")]
    pub fn max_depth(mut self, depth: usize) -> Self {
        self.setup.course.nuts.max_depth = depth;
        self
    }

    /// Switches the progress bars off or on. By default they appear on standard error, if that is a
    /// terminal, once the chains have run for two seconds. They need the default feature `progress`.
    pub fn progress_bars(mut self, shown: bool) -> Self {
        self.setup.audience.bars = shown;
        self
    }

    /// Calls this for each chain after every 40 ms or so of its work, and when it ends. The calls come
    /// from the threads of the chains.
    pub fn on_progress(mut self, callback: impl Fn(&Progress) + Send + Sync + 'static) -> Self {
        self.setup.audience.callback = Some(Arc::new(callback));
        self
    }

    /// Lets this switch stop the run. [`run`](Self::run) then returns the draws so far, with the chains
    /// cut to one length, in a fit that [says so](Fit::is_cancelled). Before the first draw it returns an error.
    pub fn cancel_with(mut self, cancel: &Cancel) -> Self {
        self.setup.audience.cancel = cancel.clone();
        self
    }

    /// Switches off a rule of the planner.
    pub fn without(mut self, rule: Rule) -> Self {
        self.setup.disabled.push(rule);
        self
    }

    /// Binds the model, and says what a run would do. For `sample`, that takes the trial.
    pub fn plan(&self) -> Result<Plan, Error> {
        plan(&self.setup)
    }

    /// Binds the model, finds starting values and runs the chains.
    pub fn run(&self) -> Result<Fit<M>, Error> {
        outcome(&self.setup).map(Fit::of)
    }
}

fn noted(mut plan: Plan, note: String) -> Plan {
    plan.notes.insert(0, note);
    plan
}

fn plan(setup: &Setup) -> Result<Plan, Error> {
    match &setup.sharding {
        Some(sharding) => {
            sharding.run(setup, |whole, note| plan(whole).map(|own| noted(own, note)))
        }
        None => prepared(setup, &|_, prepared| Ok(prepared.sweep.plan)),
    }
}

fn outcome(setup: &Setup) -> Result<Outcome, Error> {
    let Some(sharding) = &setup.sharding else {
        return setup
            .options
            .together(|| run(setup))
            .map(Finished::into_outcome);
    };
    let lead = |whole: &Setup, note| {
        run(whole).map(|own| (own.record, noted(own.plan, note), own.running))
    };
    let (record, plan, running) = sharding.run(setup, lead)?;
    // No rank has the data of the posterior, so what needs the model is not to be had.
    let mut outcome = Outcome::without_model(record, plan, &setup.spec);
    outcome.running = running;
    Ok(outcome)
}

pub(crate) fn run(setup: &Setup) -> Result<Finished, Error> {
    let setup = Setup {
        records: true,
        ..setup.clone()
    };
    prepared(&setup, &|setup, prepared| {
        journey::run(prepared, setup, None)
    })
}

/// Binds and plans, after a trial if there is to be one.
fn prepared<T>(setup: &Setup, then: trial::Then<'_, T>) -> Result<T, Error> {
    match setup.chooses {
        true => trial::decide(setup, then),
        false => setup.for_chains(|prepared| then(setup, prepared)),
    }
}

impl<M> Clone for Markov<M> {
    fn clone(&self) -> Self {
        Self {
            setup: self.setup.clone(),
            model: PhantomData,
        }
    }
}

impl<M> fmt::Debug for Markov<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Setup {
            options, course, ..
        } = &self.setup;
        f.debug_struct("Markov")
            .field("options", options)
            .field("course", course)
            .finish_non_exhaustive()
    }
}
