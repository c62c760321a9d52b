//! Rejection sampling: forward draws that match the discrete evidence.
//!
//! Drawing the observations and comparing them would accept a draw with the probability that they have
//! given its latents. That is its likelihood weight, so one uniform per draw does the same.

use std::fmt;
use std::marker::PhantomData;

use super::columns::Columns;
use super::mishap::Mishap;
use super::options::common_setters;
use super::particles::{Block, Program};
use super::{Options, all_rows, at_least_one, check_proper};
use crate::error::{Error, ErrorKind};
use crate::fit::{Fit, Record, Sampling};
use crate::graph::{Evidence, Network};
use crate::joint::{Joint, Role};
use crate::method::accepts;
use crate::numeric::show;
use crate::numeric::threads;
use crate::numeric::variate::Stream;
use crate::plan::Plan;
use crate::spec::Spec;
use crate::term::Terms;

/// By default the tries end when they have drawn or weighed this many rows: some tens of seconds.
const MAX_ROWS: usize = 2_000_000_000;

/// The most blocks between two looks at how many draws are still missing.
const MAX_ROUND: usize = 1_024;

/// A run of rejection sampling on the model `M`, being set up.
#[must_use = "nothing happens until `run` or `plan` is called"]
pub struct Rejection<M> {
    setup: Setup,
    model: PhantomData<fn() -> M>,
}

/// All of it that does not depend on `M`, so that it is compiled once.
#[derive(Clone)]
struct Setup {
    spec: Spec,
    options: Options,
    max_tries: Option<usize>,
}

impl<M> Rejection<M> {
    pub(super) fn new(spec: Spec) -> Self {
        Self {
            setup: Setup {
                spec,
                options: Options::new(10_000),
                max_tries: None,
            },
            model: PhantomData,
        }
    }

    common_setters!(setup);

    /// Sets the number of draws to accept, which is 10,000 by default.
    pub fn draws(mut self, draws: usize) -> Self {
        self.setup.options.draws = draws;
        self
    }

    /// Sets the most tries. A run that uses them up gives the draws that it has, with a warning. By
    /// default they are 2·10⁹ over the number of rows of the model, and at most 10⁸.
    pub fn max_tries(mut self, tries: usize) -> Self {
        self.setup.max_tries = Some(tries);
        self
    }

    /// Binds the model, and says what a run would do.
    pub fn plan(&self) -> Result<Plan, Error> {
        self.setup.prepared(&|_, _, plan| Ok(plan))
    }

    /// Binds the model and draws.
    ///
    /// # Errors
    /// If some evidence is continuous, if `factor`s make a weight above 1, or if no try is accepted.
    pub fn run(&self) -> Result<Fit<M>, Error> {
        self.setup
            .run()
            .map(|(record, plan)| Fit::of_model(record, plan, &self.setup.spec))
    }
}

type Then<'a, T> = &'a dyn Fn(&Joint<'_, '_>, Columns, Plan) -> Result<T, Error>;

impl Setup {
    fn prepared<T>(&self, then: Then<'_, T>) -> Result<T, Error> {
        self.options
            .check()
            .and(at_least_one("max_tries", self.max_tries.unwrap_or(1)))?;
        let terms = Terms::default();
        let network = Network::bind(&terms, &self.spec)?;
        let columns = Columns::new(&network, &self.options, Evidence::Used)?;
        let joint = Joint::new(&network, Evidence::Used, &|variable| {
            columns.keeps(variable)
        })?;
        check_proper(
            &joint,
            "give it a proper one, or use `gibbs` or `metropolis`",
        )?;
        let mut evidence = joint
            .factors
            .iter()
            .filter(|factor| factor.role == Role::Observed || factor.partial);
        if let Some(factor) = evidence.find(|factor| {
            factor
                .support()
                .is_some_and(|support| !support.is_discrete())
        }) {
            let target = &factor.statement.target;
            let problem = format!(
                "`{}` is continuous, so no forward draw would match it",
                network.written(target)
            );
            return Err(Error::new(
                ErrorKind::Unavailable,
                problem,
                "use `likelihood_weighting` or `gibbs`",
            )
            .at(&target.location));
        }
        then(
            &joint,
            columns,
            Plan::forward(
                &joint,
                "Rejection sampling, which accepts a draw with its weight as the chance",
            ),
        )
    }

    fn run(&self) -> Result<(Record, Plan), Error> {
        self.prepared(&|joint, columns, plan| Ok((self.draw(joint, columns)?, plan)))
    }

    fn draw(&self, joint: &Joint<'_, '_>, columns: Columns) -> Result<Record, Error> {
        let (wanted, seed) = (self.options.draws, self.options.seed);
        columns.check_room(wanted, 1)?;
        let (program, slots) = (
            &Program::new(joint, Evidence::Used, Vec::new()),
            &columns.slots(joint.network),
        );
        let rows: usize = joint.factors.iter().map(|factor| factor.rows.len()).sum();
        let (limit, size) = (
            self.max_tries
                .unwrap_or((MAX_ROWS / rows.max(20)).max(wanted)),
            program.block_size(),
        );
        let (mut values, mut accepted, mut tries, mut blocks) = (Vec::new(), 0, 0, 0..0);
        while accepted < wanted && tries < limit {
            blocks = blocks.end
                ..limit
                    .div_ceil(size)
                    .min(blocks.end + blocks.end.clamp(8, MAX_ROUND));
            let outcome = threads::share(self.options.threads, blocks.clone(), || {
                let mut block = Block::new(program, size, Stream::Particles.rng(seed, 0));
                move |_, number| {
                    block.rng = Stream::Particles.rng(seed, number);
                    try_block(program, &mut block, slots).map(|found| (number, found))
                }
            });
            let found = outcome.map_err(|mishap| mishap.explain(joint, &all_rows(joint)))?;
            let found = found.into_iter().flat_map(|(number, found)| {
                found
                    .into_iter()
                    .map(move |(lane, own)| (number * size + lane + 1, own))
            });
            tries = limit.min(blocks.end.saturating_mul(size));
            for (count, own) in found.filter(|own| own.0 <= limit).take(wanted - accepted) {
                values.extend(own);
                accepted += 1;
                tries = if accepted == wanted { count } else { tries };
            }
        }
        if accepted == 0 {
            let problem = format!("none of {tries} tries matched the evidence");
            let remedy = "raise `.max_tries(..)`, or use `likelihood_weighting`, which also says if it is impossible";
            return Err(Error::new(ErrorKind::NoValidState, problem, remedy));
        }
        Ok(columns.record(accepted, vec![values], Sampling::Accepted { tries, wanted }))
    }
}

/// The lane and the kept values of each particle of a block that is accepted.
fn try_block(
    program: &Program<'_>,
    block: &mut Block,
    slots: &[usize],
) -> Result<Vec<(usize, Vec<f64>)>, Mishap> {
    let (mut log_weights, mut found) = (vec![0.0; program.block_size()], Vec::new());
    program.draw(block, &mut log_weights)?;
    for (lane, weight) in log_weights.into_iter().enumerate() {
        if weight > 1e-9 {
            let problem = format!(
                "`factor` gave a draw the log weight {}, which is no probability",
                show(weight)
            );
            return Err(Error::new(
                ErrorKind::Unavailable,
                problem,
                "subtract an upper bound from it, or use `likelihood_weighting`",
            )
            .into());
        } else if weight.is_finite() && accepts(weight, &mut block.rng) {
            found.push((
                lane,
                slots.iter().map(|&slot| block.lanes(slot)[lane]).collect(),
            ));
        }
    }
    Ok(found)
}

impl<M> Clone for Rejection<M> {
    fn clone(&self) -> Self {
        Self {
            setup: self.setup.clone(),
            model: PhantomData,
        }
    }
}

impl<M> fmt::Debug for Rejection<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Rejection")
            .field("options", &self.setup.options)
            .finish_non_exhaustive()
    }
}
