//! The builder of the Laplace approximation, and of the search for the mode.

use std::fmt;
use std::marker::PhantomData;

use super::mishap::Mishap;
use super::options::common_setters;
use super::passes::Ancestral;
use super::setup::{Prepared, Setup};
use super::summit::{self, Space, Summit};
use super::{Options, improper, start};
use crate::error::Error;
use crate::fit::{self, Fit, Mode, Record, Sampling};
use crate::kernel::gradient::Outline;
use crate::kernel::{Chain, Failure, Scratch};
use crate::numeric::threads;
use crate::numeric::variate::Stream;
use crate::plan::{General, Plan};
use crate::spec::{Data, Spec, Table, ValueOf, VariableOf};

/// The mode is sought from this many starts, which may show that there are several.
const STARTS: usize = 6;

/// So many draws share a stream of random numbers.
const BLOCK: usize = 250;

/// A Laplace approximation to the posterior of the model `M`, being set up.
///
/// It is the normal distribution with the mode and the curvature of the continuous latents on their unconstrained
/// scales. Draws from around it carry importance weights, which correct it. Where they cannot, the fit has
/// the draws of the normal itself, and a warning.
#[must_use = "nothing happens until `run`, `mode` or `plan` is called"]
pub struct Approximation<M> {
    setup: Setup,
    model: PhantomData<fn() -> M>,
}

impl<M> Approximation<M> {
    pub(super) fn new(spec: Spec) -> Self {
        Self {
            // The sweep is never run, and this one costs least to plan.
            setup: Setup::new(spec, General::Metropolis, 4_000),
            model: PhantomData,
        }
    }

    common_setters!(setup);

    /// Sets the number of draws, which is 4,000 by default.
    pub fn draws(mut self, draws: usize) -> Self {
        self.setup.options.draws = draws;
        self
    }

    /// Starts every search with this value for a latent variable, row or element.
    pub fn init<V: VariableOf<M>>(mut self, variable: V, value: impl Data + ValueOf<V>) -> Self {
        self.setup.init(variable.spelling(), Table::of(&value));
        self
    }

    /// Binds the model, and says what a run would do.
    pub fn plan(&self) -> Result<Plan, Error> {
        outlined(&self.setup, Space::Unconstrained, &|prepared, outline| {
            Ok(Plan::laplace(prepared.posterior, outline))
        })
    }

    /// Binds the model, finds the mode and draws from around it.
    pub fn run(&self) -> Result<Fit<M>, Error> {
        let (record, plan) = outlined(&self.setup, Space::Unconstrained, &|prepared, outline| {
            let plan = Plan::laplace(prepared.posterior, outline);
            Ok((approximate(prepared, outline, &self.setup.options)?, plan))
        })?;
        Ok(Fit::of_model(record, plan, &self.setup.spec))
    }

    /// As [`Strategies::mode`](super::Strategies::mode), with this seed, these starts and what is kept.
    pub fn mode(&self) -> Result<Mode<M>, Error> {
        let seed = self.setup.options.seed;
        let (record, summit) = outlined(&self.setup, Space::Values, &|prepared, outline| {
            mode(prepared, outline, seed)
        })?;
        Ok(Mode::new(
            record,
            &self.setup.spec,
            summit.peak.log_density(),
            summit.rival,
        ))
    }
}

fn outlined<T>(
    setup: &Setup,
    space: Space,
    then: &dyn Fn(Prepared<'_, '_>, &Outline) -> Result<T, Error>,
) -> Result<T, Error> {
    setup.prepared(false, |prepared| {
        let outline = summit::outline(prepared.posterior, space)?;
        then(prepared, &outline)
    })
}

/// The summit, and a whole state.
fn search(
    prepared: &Prepared<'_, '_>,
    outline: &Outline,
    seed: u64,
) -> Result<(Summit, Vec<f64>), Error> {
    let mut starts = start::states(
        prepared.posterior,
        &prepared.sweep,
        &prepared.given,
        seed,
        STARTS,
    )?;
    Ok((
        Summit::find(prepared.posterior, outline, &starts)?,
        starts.swap_remove(0),
    ))
}

fn mode(
    prepared: Prepared<'_, '_>,
    outline: &Outline,
    seed: u64,
) -> Result<(Record, Summit), Error> {
    let (posterior, joint) = (prepared.posterior, prepared.posterior.joint);
    let (mut summit, state) = search(&prepared, outline, seed)?;
    let (mut chain, position) = (
        Chain::new(state, Stream::Predictive.rng(seed, 0)),
        summit.peak.position().to_vec(),
    );
    let predictive = Ancestral::new(joint, &posterior.predictive);
    summit
        .visit(&position, &mut chain)
        .and_then(|_| predictive.complete(&mut chain, &mut Scratch::default()))
        .map_err(|failure| Mishap::of(failure, &mut chain).explain(joint, &posterior.active))?;

    let open = summit::open_elements(posterior, outline);
    let columns = prepared
        .columns
        .elements()
        .zip(prepared.columns.slots(joint.network));
    let value =
        |((variable, offset), slot): ((usize, usize), usize)| match open[variable].get(offset) {
            Some(true) => f64::NAN,
            _ => chain.state[slot],
        };
    let values = columns.map(value).collect();
    Ok((
        prepared
            .columns
            .record(1, vec![values], Sampling::Independent),
        summit,
    ))
}

/// Moves a chain to a draw, and returns its log weight.
type Draw = dyn Fn(&mut Summit, &mut Chain) -> Result<f64, Failure> + Sync;

fn approximate(
    prepared: Prepared<'_, '_>,
    outline: &Outline,
    options: &Options,
) -> Result<Record, Error> {
    let (posterior, joint) = (prepared.posterior, prepared.posterior.joint);
    prepared.columns.check_room(options.draws, 1)?;
    let (summit, state) = search(&prepared, outline, options.seed)?;
    let (slots, predictive) = (
        prepared.columns.slots(joint.network),
        Ancestral::new(joint, &posterior.predictive),
    );
    let sample = |draw: &Draw| -> Result<(Vec<f64>, Vec<f64>), Error> {
        let blocks = threads::share(options.threads, (0..options.draws).step_by(BLOCK), || {
            let (mut summit, mut scratch) = (summit.clone(), Scratch::default());
            let (state, slots, predictive) = (&state, &slots, &predictive);
            move |number, first: usize| {
                let mut chain =
                    Chain::new(state.clone(), Stream::Particles.rng(options.seed, number));
                let (mut values, mut log_weights) = (Vec::new(), Vec::new());
                for _ in first..options.draws.min(first + BLOCK) {
                    let log_weight = draw(&mut summit, &mut chain).and_then(|own| {
                        predictive.complete(&mut chain, &mut scratch).map(|()| own)
                    });
                    log_weights
                        .push(log_weight.map_err(|failure| Mishap::of(failure, &mut chain))?);
                    values.extend(slots.iter().map(|&slot| chain.state[slot]));
                }
                Ok((values, log_weights))
            }
        });
        let blocks = blocks.map_err(|mishap: Mishap| mishap.explain(joint, &posterior.active))?;
        let (values, log_weights): (Vec<_>, Vec<_>) = blocks.into_iter().unzip();
        Ok((values.concat(), log_weights.concat()))
    };
    let (mut values, log_weights) = sample(&|summit, chain| {
        let (position, log_proposal) = summit.peak.student(&mut chain.rng);
        Ok(summit.visit(&position, chain)? - log_proposal)
    })?;
    let log_weights = fit::laplace::flaw(&log_weights).map_or(Ok(log_weights), Err);
    if log_weights.is_err() {
        (values, _) = sample(&|summit, chain| summit.scatter(chain).map(|()| 0.0))?;
    }
    let improper = improper(joint).map(|factor| joint.variable(factor).name.clone());
    let sampling = Sampling::Laplace {
        log_weights,
        log_mass: improper.map_or(Ok(summit.peak.log_mass()), Err),
        rival: summit.rival,
    };
    Ok(prepared
        .columns
        .record(options.draws, vec![values], sampling))
}

impl<M> Clone for Approximation<M> {
    fn clone(&self) -> Self {
        Self {
            setup: self.setup.clone(),
            model: PhantomData,
        }
    }
}

impl<M> fmt::Debug for Approximation<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Approximation")
            .field("options", &self.setup.options)
            .finish_non_exhaustive()
    }
}
