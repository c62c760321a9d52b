//! Binds and plans a model for the strategies that use kernels.

use std::cell::RefCell;
use std::ops::Range;

use super::chains::Course;
use super::checkpoint::Storage;
use super::columns::Columns;
use super::goal::Goal;
use super::passes::Ancestral;
use super::progress::Audience;
use super::runner::Paused;
use super::sharding::Sharding;
use super::start::Given;
use super::{Options, Scan, at_least_one, check_proper, locate, room};
use crate::error::{Error, ErrorKind};
use crate::graph::{Body, Evidence, Network};
use crate::joint::{Joint, Posterior};
use crate::method::hamiltonian::NutsOptions;
use crate::plan::{self, General, Gradients, Line, Recipe, Request, Rule, Sweep, Wishes};
use crate::spec::{Path, Spec, Spelling, Table};
use crate::term::Terms;

/// The most temperatures of a chain.
const MAX_TEMPERATURES: usize = 1_000;

/// A call of `update`, which is `alone`, or of `also`.
#[derive(Clone)]
pub struct Asked {
    pub paths: Vec<Path>,
    pub recipe: Recipe,
    pub alone: bool,
}

/// All of a builder that does not depend on the model's type, so that it is compiled once.
#[derive(Clone)]
pub struct Setup {
    pub spec: Spec,
    pub options: Options,
    pub course: Course,
    pub fallback: General,
    pub gradients: Gradients,
    /// Whether the sweep is that of the independence sampler.
    pub independent: bool,
    /// Whether a trial is to choose the sweep.
    pub chooses: bool,
    /// Whether the user has set the sweeps for each draw.
    pub thinned: bool,
    pub disabled: Vec<Rule>,
    pub inits: Vec<(Path, Table)>,
    pub kernels: Vec<Asked>,
    pub audience: Audience,
    /// The method that the user called, in backticks.
    pub strategy: &'static str,
    pub storage: Storage,
    pub sharding: Option<Sharding>,
    /// Whether chains are to record their draws, so that too many can be refused before any work.
    pub records: bool,
}

/// A model with its data and starting values, on which any number of sweeps can be planned.
pub struct Bound<'a, 't> {
    pub posterior: &'a Posterior<'a, 't>,
    columns: Columns,
    given: Given,
    /// A line for each latent that has been exchanged for the states that it drives.
    pub recentred: Vec<Line>,
}

pub struct Prepared<'a, 't> {
    pub posterior: &'a Posterior<'a, 't>,
    pub sweep: Sweep,
    pub columns: Columns,
    pub given: Given,
    /// The first chains, if a trial has begun them. The run takes each out.
    pub tuned: RefCell<Vec<Option<Paused>>>,
}

impl Prepared<'_, '_> {
    /// For each variable, false if a kernel defers it, and it is neither in these slots nor read by the `predictive` rows.
    pub fn needed(&self, slots: &[usize], predictive: &Ancestral) -> Vec<bool> {
        let joint = self.posterior.joint;
        let mut needed = vec![true; joint.network.variables.len()];
        for &position in self
            .sweep
            .updates
            .iter()
            .flat_map(|own| own.kernel.deferred())
        {
            let array = joint.network.variables[position].array();
            let own = array
                .slots()
                .map_or(0..0, |own| own.value..own.value + array.len());
            needed[position] =
                slots.iter().any(|slot| own.contains(slot)) || predictive.reads(joint, position);
        }
        needed
    }
}

impl<'a, 't> Bound<'a, 't> {
    fn with(&self, mut sweep: Sweep) -> Prepared<'a, 't> {
        sweep.plan.lines.extend_from_slice(&self.recentred);
        Prepared {
            posterior: self.posterior,
            sweep,
            columns: self.columns.clone(),
            given: self.given.clone(),
            tuned: RefCell::default(),
        }
    }
}

impl Setup {
    pub fn new(spec: Spec, fallback: General, draws: usize) -> Self {
        let course = Course {
            chains: 4,
            warmup: 1_000,
            thin: 1,
            scan: Scan::Systematic,
            temperatures: 1,
            nuts: NutsOptions::default(),
            goal: Goal::NONE,
            near_mode: false,
        };
        let (disabled, inits, kernels) = Default::default();
        Self {
            spec,
            options: Options::new(draws),
            course,
            fallback,
            gradients: Gradients::None,
            independent: false,
            chooses: false,
            thinned: false,
            disabled,
            inits,
            kernels,
            audience: Audience {
                bars: true,
                ..Audience::default()
            },
            strategy: "`gibbs`",
            storage: Storage::NONE,
            sharding: None,
            records: false,
        }
    }

    pub fn paths(&mut self, spellings: Vec<Spelling<'_>>) -> Vec<Path> {
        self.options.paths(&self.spec, spellings)
    }

    pub fn init(&mut self, variable: Spelling<'_>, value: Table) {
        let path = self.paths(vec![variable]).pop();
        self.inits.extend(path.map(|path| (path, value)));
    }

    /// The same for runs on other data, in this process and with no files.
    pub fn detached(mut self) -> Self {
        (self.storage, self.sharding, self.options.crew) = (Storage::NONE, None, None);
        self
    }

    /// The draws of each chain, before any goal raises them.
    pub fn first_draws(&self) -> usize {
        self.course
            .goal
            .first(self.course.chains)
            .unwrap_or(self.options.draws)
    }

    /// Binds and plans for chains, which may be tempered.
    pub fn for_chains<T>(
        &self,
        then: impl FnOnce(Prepared<'_, '_>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.bound(self.course.temperatures > 1, |bound| {
            then(self.plan_chains(bound)?)
        })
    }

    pub fn plan_chains<'a, 't>(&self, bound: &Bound<'a, 't>) -> Result<Prepared<'a, 't>, Error> {
        let (mut prepared, joint) = (self.plan(bound)?, bound.posterior.joint);
        let temperatures = self.course.temperatures;
        if temperatures > 1 {
            prepared.sweep.plan.title += &format!(" at {temperatures} temperatures T");
            if let Some(factor) = joint.factors.iter().find(|factor| factor.partial) {
                let target = &factor.statement.target;
                let problem = format!(
                    "`{}` is a vector that is partly observed, which chains cannot temper",
                    joint.network.written(target)
                );
                return Err(
                    Error::new(ErrorKind::Unavailable, problem, "use `smc`").at(&target.location)
                );
            }
        }
        Ok(prepared)
    }

    /// If it is `heated`, the likelihood is raised to a power that starts at 1.
    pub fn prepared<T>(
        &self,
        heated: bool,
        then: impl FnOnce(Prepared<'_, '_>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.bound(heated, |bound| then(self.plan(bound)?))
    }

    fn plan<'a, 't>(&self, bound: &Bound<'a, 't>) -> Result<Prepared<'a, 't>, Error> {
        if self.independent {
            return self.plan_independence(bound, true)?.map_err(|reason| {
                let problem = format!("no proposal can be fitted, as {reason}");
                Error::new(
                    ErrorKind::Unavailable,
                    problem,
                    "use `sample`, which chooses a sampler that suits the model",
                )
            });
        }
        let (posterior, wishes) = (bound.posterior, self.wishes(bound.posterior.joint.network)?);
        if self.gradients != Gradients::All {
            room::check_rows(posterior)?;
        }
        let mut sweep = Sweep::new(posterior, &wishes);
        sweep.add_requests(posterior, &wishes)?;
        Ok(bound.with(sweep))
    }

    /// The independence sampler, or why there is none. Unless the user `insists`, one that is sure to lose is refused.
    pub fn plan_independence<'a, 't>(
        &self,
        bound: &Bound<'a, 't>,
        insists: bool,
    ) -> Result<Result<Prepared<'a, 't>, String>, Error> {
        let wishes = self.wishes(bound.posterior.joint.network)?;
        Ok(plan::fitted::sweep(bound.posterior, &wishes, insists).map(|sweep| bound.with(sweep)))
    }

    pub fn bound<T>(
        &self,
        heated: bool,
        then: impl FnOnce(&Bound<'_, '_>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.options.check()?;
        self.storage.check()?;
        self.course.goal.check()?;
        self.course.nuts.check()?;
        let Course {
            chains,
            thin,
            temperatures,
            ..
        } = self.course;
        [
            ("chains", chains),
            ("thin", thin),
            ("tempered", temperatures),
        ]
        .into_iter()
        .try_for_each(|(name, count)| at_least_one(name, count))?;
        if temperatures > MAX_TEMPERATURES {
            return Err(Error::new(
                ErrorKind::InvalidOption,
                format!("`tempered` is {temperatures}"),
                format!("give at most {MAX_TEMPERATURES}"),
            ));
        }
        let (terms, mut spec) = (Terms::default(), self.spec.clone());
        let beta = heated.then(|| spec.add_inverse_temperature());
        let mut network = Network::bind(&terms, &spec)?;
        network.inverse_temperature = beta;
        room::check_latents(
            &network,
            if self.records {
                chains.saturating_mul(temperatures)
            } else {
                1
            },
        )?;
        let columns = Columns::new(&network, &self.options, Evidence::Used)?;
        if self.records {
            columns.check_room(self.first_draws(), chains)?;
        }

        let start = |(path, _): &(Path, Table)| locate_latent(&network, path, "init");
        let starts: Vec<_> = self.inits.iter().map(start).collect::<Result<_, _>>()?;
        let wishes = self.wishes(&network)?;
        // A kernel of the user's own may read any latent by its name.
        let recentred = if wishes.allows(Rule::GaussianBlock)
            && wishes.requests.is_empty()
            && self.gradients != Gradients::All
        {
            let named = starts
                .iter()
                .map(|start| start.0)
                .chain(wishes.moved.iter().copied());
            plan::recentre(&mut network, &named.collect::<Vec<_>>())
        } else {
            Vec::new()
        };
        let joint = Joint::new(&network, Evidence::Used, &|variable| {
            columns.keeps(variable)
        })?;
        if heated {
            check_proper(&joint, "give it a proper one, which tempering starts from")?;
        }

        let mut given = Given::new(&network);
        for ((path, table), (variable, offsets)) in self.inits.iter().zip(starts) {
            given.add(&network, path, variable, offsets, table)?;
        }
        if let Some(beta) = beta {
            given.add(
                &network,
                &network.variables[beta].element(0),
                beta,
                0..1,
                &Table::of(&1.0),
            )?;
        }
        given.check(&joint)?;
        let posterior = &Posterior::new(&joint, &|factor| wishes.wants(&joint, factor));
        then(&Bound {
            posterior,
            columns,
            given,
            recentred,
        })
    }

    fn wishes(&self, network: &Network<'_>) -> Result<Wishes, Error> {
        let mut wishes = Wishes {
            fallback: self.fallback,
            gradients: self.gradients.clone(),
            disabled: self.disabled.clone(),
            chosen: Vec::from_iter(network.inverse_temperature.map(|beta| (beta, 0..1, None))),
            requests: Vec::new(),
            moved: Vec::from_iter(network.inverse_temperature),
        };
        for (
            number,
            Asked {
                paths,
                recipe,
                alone,
            },
        ) in self.kernels.iter().enumerate()
        {
            let replaces = |later: &Asked| *alone && later.alone && later.paths == *paths;
            if self.kernels[number + 1..].iter().any(replaces) {
                continue;
            }
            if let (Some(location), Some(_)) = (recipe.conditional(), network.inverse_temperature) {
                return Err(Error::new(
                    ErrorKind::InvalidOption,
                    "a `Kernel::conditional` cannot be tempered, since it is right only for the posterior itself",
                    "write it as a `Kernel::proposal`, which is corrected at each temperature",
                )
                .at(location));
            }
            let (option, mut selection) = (if *alone { "update" } else { "also" }, Vec::new());
            let general = match recipe {
                &Recipe::General(general) if *alone => Some(general),
                _ => None,
            };
            for path in paths {
                let (variable, offsets) = locate_latent(network, path, option)?;
                wishes
                    .chosen
                    .extend(alone.then(|| (variable, offsets.clone(), general)));
                wishes.moved.push(variable);
                selection.push((path.clone(), variable, offsets));
            }
            for path in recipe.others() {
                wishes
                    .moved
                    .push(locate_latent(network, path, "birth_death")?.0);
            }
            if general.is_none() {
                wishes.requests.push(Request {
                    selection,
                    recipe: recipe.clone(),
                    alone: *alone,
                });
            }
        }
        Ok(wishes)
    }
}

/// As [`locate`], for an `option` that takes latents.
pub fn locate_latent(
    network: &Network<'_>,
    path: &Path,
    option: &str,
) -> Result<(usize, Range<usize>), Error> {
    let (position, offsets) = locate(network, path)?;
    let variable = &network.variables[position];
    let latent = |offset: usize| {
        let definer = variable.definers.get(offset);
        definer.is_some_and(|definer| {
            matches!(
                network.statements[definer.statement as usize].body,
                Body::Random(_)
            )
        }) && !variable.is_observed(offset)
    };
    if offsets.is_empty() || offsets.clone().any(latent) {
        return Ok((position, offsets));
    }
    let problem = format!("`{option}` takes a latent, but `{path}` is observed or deterministic");
    Err(Error::new(
        ErrorKind::InvalidOption,
        problem,
        "name a variable that is drawn with `~` and has no observed value",
    ))
}
