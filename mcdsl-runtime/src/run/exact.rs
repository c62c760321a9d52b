//! The builder of the strategy that solves a model exactly.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use super::columns::Columns;
use super::mishap::Mishap;
use super::options::common_setters;
use super::passes::Ancestral;
use super::{Options, all_rows, improper};
use crate::error::Error;
use crate::exact::{self, Component, Problem, Solution};
use crate::fit::{Fit, Record, Sampling};
use crate::graph::{Evidence, Network};
use crate::joint::{Joint, Posterior};
use crate::kernel::{Chain, Scratch};
use crate::numeric::threads;
use crate::numeric::variate::Stream;
use crate::plan::{self, Line, Method, Plan};
use crate::spec::Spec;
use crate::term::Terms;

/// The default number of draws, unless they would hold more than [`MAX_VALUES`] values.
const DRAWS: usize = 1_000;
const MAX_VALUES: usize = 10_000_000;

/// How many draws share a stream of random numbers.
const BLOCK: usize = 1_024;

/// An exact solution of the model `M`, being set up.
///
/// In its fit, an element whose marginal has a closed form gives its mean, sd, quantiles and
/// probabilities from that form, with an `mcse` of 0. Any other is estimated from independent draws
/// of the exact posterior, and the plan names it.
#[must_use = "nothing happens until `run` or `plan` is called"]
pub struct Exact<M> {
    setup: Setup,
    model: PhantomData<fn() -> M>,
}

/// All of it that does not depend on `M`, so that it is compiled once.
#[derive(Clone)]
struct Setup {
    spec: Spec,
    options: Options,
    draws_given: bool,
}

impl<M> Exact<M> {
    pub(super) fn new(spec: Spec) -> Self {
        Self {
            setup: Setup {
                spec,
                options: Options::new(DRAWS),
                draws_given: false,
            },
            model: PhantomData,
        }
    }

    common_setters!(setup);

    /// Sets the number of independent joint draws. By default it is 1,000, and falls toward 100 as
    /// more than 10,000 elements are kept. Closed-form marginals do not depend on it.
    pub fn draws(mut self, draws: usize) -> Self {
        (self.setup.options.draws, self.setup.draws_given) = (draws, true);
        self
    }

    /// Binds and solves the model, and says how.
    ///
    /// # Errors
    /// As [`run`](Self::run).
    pub fn plan(&self) -> Result<Plan, Error> {
        self.setup.plan()
    }

    /// Binds and solves the model, and draws from its posterior.
    ///
    /// # Errors
    /// [`Unavailable`](crate::error::ErrorKind::Unavailable) or
    /// [`TooLarge`](crate::error::ErrorKind::TooLarge), with the reason of each method, if none can
    /// solve it; [`NoValidState`](crate::error::ErrorKind::NoValidState) if the evidence has
    /// probability zero.
    pub fn run(&self) -> Result<Fit<M>, Error> {
        let (record, plan) = self.setup.run()?;
        Ok(Fit::of_model(record, plan, &self.setup.spec))
    }
}

impl Setup {
    fn plan(&self) -> Result<Plan, Error> {
        self.solved(|_, _, _, plan| Ok(plan))
    }

    fn run(&self) -> Result<(Record, Plan), Error> {
        self.solved(|joint, mut solution, columns, plan| {
            let draws = match self.draws_given {
                true => self.options.draws,
                false => (MAX_VALUES / columns.width().max(1)).clamp(DRAWS / 10, DRAWS),
            };
            columns.check_room(draws, 1)?;
            let values = self.draw(joint, &solution, &columns.slots(joint.network), draws)?;
            let marginals = columns
                .elements()
                .map(|element| solution.marginals.remove(&element).map(Arc::new));
            let sampling = Sampling::Exact {
                marginals: marginals.collect(),
                log_evidence: improper(joint).map_or(Ok(solution.log_evidence), |factor| {
                    Err(joint.variable(factor).name.clone())
                }),
            };
            Ok((columns.record(draws, vec![values], sampling), plan))
        })
    }

    fn solved<T>(
        &self,
        then: impl FnOnce(&Joint<'_, '_>, Solution, Columns, Plan) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.options.check()?;
        let terms = Terms::default();
        let mut network = Network::bind(&terms, &self.spec)?;
        let columns = Columns::new(&network, &self.options, Evidence::Used)?;
        plan::recentre(&mut network, &[]);
        let keeps = |variable: usize| columns.keeps(variable);
        let joint = Joint::new(&network, Evidence::Used, &keeps)?;
        let mut solution = exact::solve(&Problem {
            posterior: &Posterior::new(&joint, &|_| false),
            keeps: &keeps,
        })?;
        for (element, slot) in columns.elements().zip(columns.slots(&network)) {
            // A function of the data alone.
            if joint.initial[slot].is_finite() {
                solution
                    .marginals
                    .insert(element, Component::Atom(joint.initial[slot]).into());
            }
        }
        let mut lines = std::mem::take(&mut solution.lines);
        lines.extend(estimated(&network, &columns, &solution));
        let title = "Exact inference".into();
        then(
            &joint,
            solution,
            columns,
            Plan {
                notes: Vec::new(),
                title,
                lines,
            },
        )
    }

    /// The values at `slots` in each draw.
    fn draw(
        &self,
        joint: &Joint<'_, '_>,
        solution: &Solution,
        slots: &[usize],
        draws: usize,
    ) -> Result<Vec<f64>, Error> {
        let rest = &Ancestral::new(joint, &solution.rest);
        let mut values = vec![0.0; draws * slots.len()];
        let (initial, sampler, seed) = (&joint.initial, &solution.sampler, self.options.seed);
        let jobs = values.chunks_mut(BLOCK * slots.len().max(1));
        let outcome = threads::share(self.options.threads, jobs, || {
            |number, values: &mut [f64]| {
                let mut chain = Chain::new(initial.clone(), Stream::Particles.rng(seed, number));
                let (mut sampler, mut scratch) = (sampler.fork(), Scratch::default());
                for draw in values.chunks_mut(slots.len()) {
                    let drawn = sampler.step(&mut chain);
                    if let Err(failure) =
                        drawn.and_then(|()| rest.complete(&mut chain, &mut scratch))
                    {
                        return Err(Mishap::of(failure, &mut chain));
                    }
                    for (value, &slot) in draw.iter_mut().zip(slots) {
                        *value = chain.state[slot];
                    }
                }
                Ok(())
            }
        });
        outcome.map_err(|mishap| mishap.explain(joint, &all_rows(joint)))?;
        Ok(values)
    }
}

/// A line for each variable that has kept elements without a closed form.
fn estimated(network: &Network<'_>, columns: &Columns, solution: &Solution) -> Vec<Line> {
    let open = columns.elements();
    let open: Vec<_> = open
        .filter(|element| !solution.marginals.contains_key(element))
        .collect();
    let line = |elements: &[(usize, usize)]| {
        let variable = &network.variables[elements[0].0];
        let variables = match elements.len() {
            count if count == variable.array().len() => variable.name.to_string(),
            1 => variable.element(elements[0].1).to_string(),
            count => format!("{count} of {}", variable.name),
        };
        Line {
            variables,
            method: Method::Estimated,
            detail: "from the independent draws, as no closed form was found".into(),
            declined: Vec::new(),
        }
    };
    open.chunk_by(|a, b| a.0 == b.0).map(line).collect()
}

impl<M> Clone for Exact<M> {
    fn clone(&self) -> Self {
        Self {
            setup: self.setup.clone(),
            model: PhantomData,
        }
    }
}

impl<M> fmt::Debug for Exact<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Exact")
            .field("options", &self.setup.options)
            .finish_non_exhaustive()
    }
}
