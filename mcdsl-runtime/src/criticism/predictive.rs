//! Posterior predictive draws, for the data of a fit or for new data.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use super::novelty::Novelty;
use super::replay::{self, Needs, Replay};
use super::scope::{self, Scope};
use crate::error::{Error, ErrorKind};
use crate::fit::{ChainReport, Fit, Outcome, Record, Sampling, Subject};
use crate::graph::{Evidence, Network};
use crate::joint::{Joint, Role};
use crate::kernel::{Failure, Forward};
use crate::plan::{Line, Method, Plan};
use crate::run::Options;
use crate::run::columns::Columns;
use crate::spec::{AsModel, Path, Selection, Spec, Spelling};
use crate::tape::{Lanes, Pass, Slots};
use crate::term::Terms;

/// Predictions from a fit of the model `M`, being set up.
///
/// For each draw of the fit, every element of every `observed` variable is drawn anew from its
/// distribution. Where that reads other observed values, as in an autoregression, it reads the real ones.
#[must_use = "nothing happens until `run` is called"]
pub struct Predictive<M> {
    outcome: Arc<Outcome>,
    new: Option<Spec>,
    scope: Scope,
    options: Options,
    model: PhantomData<fn() -> M>,
}

impl<M> Fit<M> {
    /// Sets up posterior predictive draws, for the same data or [for others](Predictive::on).
    #[doc(alias = "posterior_predictive")]
    pub fn predict(&self) -> Predictive<M> {
        Predictive {
            outcome: self.outcome.clone(),
            new: None,
            scope: Scope::default(),
            options: Options::new(1),
            model: PhantomData,
        }
    }
}

impl<M> Predictive<M> {
    /// Predicts for new data. Their observed values change no latent. Those that are `None` are drawn and
    /// passed on to whatever reads them, as a forecast needs; where nothing reads them, any valid value will do.
    ///
    /// Latents keep the draws of the fit, index by index. Elements that the fit did not have, such as new groups
    /// or later times, are drawn from their priors. A latent with an element for each row of an outcome, or whose
    /// prior reads data that have changed, must be named in [`redraw`](Self::redraw) or [`reuse`](Self::reuse). So must an
    /// observed variable that is read, and has a gap where the fit had one.
    pub fn on(mut self, data: &impl AsModel<Model = M>) -> Self {
        (self.new, self.scope.is_new) = (Some(data.labelled_spec()), true);
        self
    }

    /// Draws these latents, and those that depend on them, afresh from their priors: predictions for new
    /// groups or individuals.
    pub fn redraw(mut self, variables: impl Selection<M>) -> Self {
        let paths = self.paths(variables.spellings());
        self.scope.redrawn.extend(paths);
        self
    }

    /// Says that the new data start with the same rows as the old, so that these latents, or the gaps in these
    /// observed variables, keep their draws.
    pub fn reuse(mut self, variables: impl Selection<M>) -> Self {
        let paths = self.paths(variables.spellings());
        self.scope.reused.extend(paths);
        self
    }

    /// Records these variables or elements, and those of earlier calls, in place of the observed variables.
    /// They may be latent or deterministic too.
    pub fn keep(mut self, variables: impl Selection<M>) -> Self {
        let paths = self.paths(variables.spellings());
        self.options.keep.get_or_insert_default().extend(paths);
        self
    }

    /// Sets the seed, which is 0 by default. The same seed gives the same bits on any number of threads.
    pub fn seed(mut self, seed: u64) -> Self {
        self.options.seed = seed;
        self
    }

    /// Sets the most threads to use, by default one per core.
    pub fn threads(mut self, threads: usize) -> Self {
        self.options.threads = Some(threads);
        self
    }

    /// Labels are those of the new data, once these are given.
    fn paths(&mut self, spellings: Vec<Spelling<'_>>) -> Vec<Path> {
        let spec = self.new.as_ref().or(self.outcome.model().ok());
        spec.map_or(Vec::new(), |spec| self.options.paths(spec, spellings))
    }

    /// Draws the predictions. They have the chains and the weights of the fit.
    ///
    /// # Errors
    /// If the fit did not keep a latent that is needed, or a `factor` or `require` reads what would be drawn.
    /// For new data, also if they code their labels differently, or change a summary such as `mean(x)` that is used.
    pub fn run(&self) -> Result<Fit<M>, Error> {
        run(&self.outcome, self.new.as_ref(), &self.scope, &self.options).map(Fit::of)
    }
}

fn run(
    outcome: &Outcome,
    new: Option<&Spec>,
    scope: &Scope,
    options: &Options,
) -> Result<Outcome, Error> {
    options.check()?;
    let (spec, old) = (new.map_or_else(|| outcome.model(), Ok)?, &outcome.record);
    let (columns, plan, values) = draw(
        outcome,
        spec,
        scope,
        options,
        &Vec::from_iter(0..outcome.total_draws()),
    )?;
    let (width, mut values) = (columns.width(), values);
    let split = |chain: usize| values.split_off(chain * old.draws * width);
    let mut chains: Vec<_> = (1..old.chains.len()).rev().map(split).collect();
    values.shrink_to_fit();
    chains.push(values);
    chains.reverse();
    let record = columns.record(old.draws, chains, sampling(&old.sampling, width));
    Ok(Outcome::without_model(record, plan, spec))
}

/// One chain of replicates of the observed variables, from these draws of a fit. It has no weights.
pub(crate) fn replicate(outcome: &Outcome, draws: &[usize]) -> Result<Record, Error> {
    let (columns, _, values) = draw(
        outcome,
        outcome.model()?,
        &Scope::default(),
        &Options::new(1),
        draws,
    )?;
    Ok(columns.record(draws.len(), vec![values], Sampling::Independent))
}

/// Predictions relate to each other as the draws behind them do.
fn sampling(old: &Sampling, width: usize) -> Sampling {
    match old {
        Sampling::Chains(report) => Sampling::Chains(ChainReport {
            acceptance: Vec::new(),
            ..report.clone()
        }),
        Sampling::Exact { log_evidence, .. } => Sampling::Exact {
            marginals: vec![None; width],
            log_evidence: log_evidence.clone(),
        },
        // They may depend on what was drawn first, which has the fewest ancestors.
        Sampling::Particles {
            log_weights,
            genealogy,
            epochs,
            ..
        } => Sampling::Particles {
            log_weights: log_weights.clone(),
            genealogy: genealogy.clone(),
            epochs: vec![epochs.iter().copied().min().unwrap_or(0); width],
            filtered: Err("these are predictions".into()),
        },
        other => other.clone(),
    }
}

fn columns(network: &Network<'_>, options: &Options) -> Result<Columns, Error> {
    let mut options = options.clone();
    let outcomes = network
        .variables
        .iter()
        .filter(|own| scope::is_outcome(own));
    let kept = options.keep.get_or_insert_with(|| {
        outcomes
            .map(|own| Path::element(&own.name, &[], 0))
            .collect()
    });
    if kept.is_empty() {
        let remedy = "declare the outcome as `observed`, or name variables in `.keep(..)`";
        return Err(Error::new(
            ErrorKind::Unavailable,
            "there is nothing to predict",
            remedy,
        ));
    }
    let mut columns = Columns::new(network, &options, Evidence::Ignored)?;
    columns.subject = Subject::Predictions;
    Ok(columns)
}

fn draw(
    fit: &Outcome,
    spec: &Spec,
    scope: &Scope,
    options: &Options,
    draws: &[usize],
) -> Result<(Columns, Plan, Vec<f64>), Error> {
    let terms = Terms::default();
    let network = replay::bind(&terms, spec)?;
    let columns = columns(&network, options)?;
    columns.check_room(draws.len(), 1)?;
    let joint = &Joint::new(&network, Evidence::Used, &|variable| {
        columns.keeps(variable)
    })?;
    let is_replicated = |position: usize| {
        scope::is_outcome(&network.variables[position]) && columns.keeps(position)
    };
    scope::check_potentials(
        &network,
        is_replicated,
        "draws from its distribution alone would be wrong",
    )?;

    // Replicates go after the state, where no factor reads them.
    let (mut needs, mut end) = (Needs::new(&network), joint.initial.len());
    let mut firsts = vec![0; network.variables.len()];
    for position in (0..firsts.len()).filter(|&own| is_replicated(own)) {
        (firsts[position], end) = (end, end + network.variables[position].array().len());
    }
    let mut slots = Vec::new();
    for (position, offset) in columns.elements() {
        let variable = &network.variables[position];
        let is_passed_on = scope.is_new && !variable.is_observed(offset);
        match variable
            .array()
            .slots()
            .filter(|_| !is_replicated(position) || is_passed_on)
        {
            Some(own) => {
                needs.element(position, offset);
                slots.push(own.value + offset);
            }
            None => slots.push(firsts[position] + offset),
        }
    }
    let mut replicas = Vec::new();
    for (number, factor) in joint.factors.iter().enumerate() {
        let position = factor.statement.target.variable;
        let is_wanted = is_replicated(position) && factor.role != Role::Summands;
        // In new data a row with gaps is drawn in place, given the part of it that is known.
        let is_in_place = scope.is_new && factor.role == Role::Latent;
        let Some(law) = factor
            .law()
            .filter(|_| is_wanted && (!is_in_place || factor.partial))
        else {
            continue;
        };
        if !law.is_proper() {
            let problem = format!(
                "`{}` has an improper distribution, which cannot be drawn from",
                network.written(&factor.statement.target)
            );
            return Err(Error::new(
                ErrorKind::Unavailable,
                problem,
                "leave it out with `.keep(..)`",
            )
            .at(&factor.statement.target.location));
        }
        let slots = Slots {
            value: firsts[position],
            ln: None,
            ln_1m: None,
        };
        needs.parents(joint, number, factor.rows.iter());
        replicas.push((
            number,
            &factor.rows,
            is_in_place,
            Forward::drawing(joint, number, law, slots, is_in_place, Lanes::Rows),
        ));
    }

    let mut replay = Replay::new(joint, &fit.record, scope, needs)?;
    if scope.is_new {
        let novelty = Novelty {
            old: fit.model()?,
            record: &fit.record,
            new: spec,
            network: &network,
            scope,
            counts: &replay.counts,
        };
        novelty.check(|variable| columns.keeps(variable))?;
    }
    replay.initial.resize(end, f64::NAN);
    let values = replay.run(
        joint,
        draws,
        (options.seed, options.threads),
        slots.len(),
        |chain, scratch, values| {
            for (factor, rows, is_completed, forward) in &replicas {
                for (_, block) in rows.blocks() {
                    let parts = (&mut chain.state[..], &mut chain.machine, &mut chain.rng);
                    forward.run(Pass::Rows(block), parts, scratch);
                    let fails = |status: &f64| {
                        if *is_completed {
                            !status.is_finite()
                        } else {
                            *status != 0.0
                        }
                    };
                    if let Some(lane) = scratch.log_weights.iter().position(fails) {
                        return Err(Failure::Draw {
                            factor: *factor,
                            row: block.row(lane),
                        });
                    }
                }
            }
            values
                .iter_mut()
                .zip(&slots)
                .for_each(|(value, &slot)| *value = chain.state[slot]);
            Ok(())
        },
    )?;
    let plan = plan(&network, &replay.counts, is_replicated);
    Ok((columns, plan, values))
}

fn plan(
    network: &Network<'_>,
    counts: &[[usize; 2]],
    is_replicated: impl Fn(usize) -> bool,
) -> Plan {
    let line = |(position, counts): (usize, &[usize; 2])| {
        let detail = match *counts {
            _ if is_replicated(position) => "predicted".into(),
            [0, 0] => return None,
            [_, 0] => "taken from the fit".into(),
            [0, _] => "drawn afresh from its prior".into(),
            [old, new] => {
                format!("{old} taken from the fit, and {new} drawn afresh from its prior")
            }
        };
        let variables = network.variables[position].name.to_string();
        Some(Line {
            variables,
            method: Method::Forward,
            detail,
            declined: Vec::new(),
        })
    };
    Plan {
        title: "Posterior predictive draws".into(),
        lines: counts.iter().enumerate().filter_map(line).collect(),
        notes: Vec::new(),
    }
}

impl<M> Clone for Predictive<M> {
    fn clone(&self) -> Self {
        Self {
            outcome: self.outcome.clone(),
            new: self.new.clone(),
            scope: self.scope.clone(),
            options: self.options.clone(),
            model: PhantomData,
        }
    }
}

impl<M> fmt::Debug for Predictive<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Predictive")
            .field("scope", &self.scope)
            .field("options", &self.options)
            .finish_non_exhaustive()
    }
}
