//! The builder of sequential Monte Carlo.

use std::fmt;
use std::marker::PhantomData;

use super::options::common_setters;
use super::population::Population;
use super::setup::{Prepared, Setup};
use super::timeline::{self, Moment};
use super::{check_proper, filter, tempering};
use crate::error::Error;
use crate::fit::{Fit, Record, Sampling};
use crate::plan::{General, Plan, Rule};
use crate::spec::Spec;

/// A run of sequential Monte Carlo on the model `M`, being set up.
///
/// A state-space model with no unknown parameters gets a particle filter. Any other is tempered from its
/// prior to its posterior, with the kernels of [`gibbs`](super::Strategies::gibbs) between the stages.
#[must_use = "nothing happens until `run` or `plan` is called"]
pub struct Smc<M> {
    setup: Setup,
    model: PhantomData<fn() -> M>,
}

impl<M> Smc<M> {
    pub(super) fn new(spec: Spec) -> Self {
        Self {
            setup: Setup::new(spec, General::Slice, 10_000),
            model: PhantomData,
        }
    }

    common_setters!(setup);

    /// Sets the number of particles, which is 10,000 by default.
    pub fn draws(mut self, particles: usize) -> Self {
        self.setup.options.draws = particles;
        self
    }

    /// Spreads the moves of the particles over the ranks of a cluster. Each rank needs all the data, and gets the whole
    /// fit, with the bits that one process would give. Every rank runs the forward pass of a filter in full.
    pub fn across(mut self, cluster: &super::Cluster) -> Self {
        self.setup.options.crew = Some(cluster.0.clone());
        self
    }

    /// Switches off a rule of the planner.
    pub fn without(mut self, rule: Rule) -> Self {
        self.setup.disabled.push(rule);
        self
    }

    /// Binds the model, and says what a run would do.
    pub fn plan(&self) -> Result<Plan, Error> {
        chosen(&self.setup, true, &|prepared, _| Ok(prepared.sweep.plan))
    }

    /// Binds the model and runs the particles.
    pub fn run(&self) -> Result<Fit<M>, Error> {
        (self.setup.options.together(|| run(&self.setup, true)))
            .map(|(record, plan)| Fit::of_model(record, plan, &self.setup.spec))
    }
}

/// The moments of a filter, or why there is none.
type Method = Result<Vec<Moment>, String>;

/// Whether the paths of a filter get a sweep at the end, which parts those that share their past.
/// Through a stored recursion a sweep can cost the square of its length.
fn is_swept(prepared: &Prepared<'_, '_>) -> bool {
    prepared.posterior.regions.iter().all(Vec::is_empty)
}

fn chosen<T>(
    setup: &Setup,
    may_filter: bool,
    then: &dyn Fn(Prepared<'_, '_>, Method) -> Result<T, Error>,
) -> Result<T, Error> {
    let filtered = setup.prepared(false, |mut prepared| {
        check_proper(
            prepared.posterior.joint,
            "give it a proper one, or use `gibbs`",
        )?;
        let found = may_filter.then(|| timeline::moments(prepared.posterior));
        let moments = match found.unwrap_or_else(|| Err("none is wanted".into())) {
            Ok(moments) => moments,
            Err(reason) => return Ok(Err(reason)),
        };
        let title = format!("A particle filter of {} steps", moments.len());
        prepared.sweep.plan = match is_swept(&prepared) {
            true => Plan {
                title: title + ", and then one sweep of each path",
                ..prepared.sweep.plan
            },
            false => Plan::forward(prepared.posterior.joint, &title),
        };
        then(prepared, Ok(moments)).map(Ok)
    })?;
    filtered.or_else(|reason| {
        setup.prepared(true, |mut prepared| {
            prepared.sweep.plan.title =
                format!("Tempering from the prior (no filter: {reason}), with these moves");
            then(prepared, Err(reason))
        })
    })
}

pub(super) fn run(setup: &Setup, may_filter: bool) -> Result<(Record, Plan), Error> {
    chosen(setup, may_filter, &|mut prepared, method| {
        let (options, width) = (&setup.options, prepared.columns.width());
        let slots = || prepared.columns.slots(prepared.posterior.joint.network);
        options.agree(&setup.spec, &prepared.sweep.plan, slots)?;
        let mut population =
            Population::new(&prepared, options, if method.is_ok() { 5 } else { 3 })?;
        let (resampler, epochs, filtered, stages) = match method {
            Ok(moments) => {
                let (resampler, seen) = filter::run(&mut population, &moments, options.seed)?;
                if is_swept(&prepared) {
                    let kernels = population.tune(&resampler.log_weights)?;
                    population.sweep(
                        &kernels,
                        &without_negligible(&resampler.log_weights),
                        |_| Ok(0.0),
                    )?;
                }
                let epochs = seen
                    .iter()
                    .map(|own| own.as_ref().map_or(0, |own| own.0))
                    .collect();
                (
                    resampler,
                    epochs,
                    Ok(seen.into_iter().map(|own| Some(own?.1)).collect()),
                    None,
                )
            }
            Err(reason) => {
                let (resampler, stages) = tempering::run(&mut population, options.seed)?;
                let epochs = vec![resampler.epoch(); width];
                (resampler, epochs, Err(reason), Some(stages))
            }
        };
        let values = population.record(&resampler.log_weights)?;
        if let Some(stages) = stages {
            prepared.sweep.plan.title += &format!(" at each of {stages} stages");
        }
        let (log_weights, genealogy) = resampler.finish();
        let sampling = Sampling::Particles {
            log_weights,
            genealogy,
            epochs,
            filtered,
        };
        Ok((
            prepared
                .columns
                .record(options.draws, vec![values], sampling),
            prepared.sweep.plan,
        ))
    })
}

/// Sets to zero the weights that are lost in a sum with the largest. Such a particle may lie so far out that a kernel
/// fails on it, and is properly weighted without being moved.
fn without_negligible(log_weights: &[f64]) -> Vec<f64> {
    let least = log_weights
        .iter()
        .copied()
        .fold(f64::NEG_INFINITY, f64::max)
        + f64::EPSILON.ln();
    log_weights
        .iter()
        .map(|&own| if own < least { f64::NEG_INFINITY } else { own })
        .collect()
}

impl<M> Clone for Smc<M> {
    fn clone(&self) -> Self {
        Self {
            setup: self.setup.clone(),
            model: PhantomData,
        }
    }
}

impl<M> fmt::Debug for Smc<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Smc")
            .field("options", &self.setup.options)
            .finish_non_exhaustive()
    }
}
