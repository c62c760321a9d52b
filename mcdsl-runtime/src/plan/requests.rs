//! Binds the kernels that a user has asked for.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

use foldhash::HashSet;

use super::recipe::Recipe;
use super::report::{Line, Method};
use super::rules::Planner;
use super::{General, Sweep, Update, Wishes, gradients};
use crate::dist::Support;
use crate::error::{Error, ErrorKind};
use crate::joint::Posterior;
use crate::kernel::custom::{
    AdaptiveRejection, BirthDeath, Composition, Directory, Elliptical, Hastings, JointWalk, Jump,
    Proposal, Proposer, Stride, Target, Unit, UserConditional,
};
use crate::kernel::gaussian::{Members, Shape, Solver, System};
use crate::kernel::gradient::{Hamiltonian, Outline};
use crate::kernel::{Forward, Kernel};
use crate::numeric::Kind;
use crate::spec::Path;
use crate::tape::Lanes;
use crate::term::Structure;

/// The most elements of a move whose cost is cubic in them.
const MAX_DENSE: usize = 1_000;

/// A kernel, and what it is to move.
pub struct Request {
    /// Each name, with its variable and offsets.
    pub selection: Vec<(Path, usize, Range<usize>)>,
    pub recipe: Recipe,
    /// Whether they have no other update.
    pub alone: bool,
}

/// A kernel with the words for it.
type Bound = (Box<dyn Kernel>, String);

/// By factor, the proposals that may be drawn for its units.
type Proposers = BTreeMap<usize, Vec<Proposer>>;

struct Binder<'a, 't> {
    planner: Planner<'a, 't>,
    directory: Arc<Directory>,
    units: Vec<Unit>,
}

impl Sweep {
    /// Puts the requests at the end of the sweep.
    pub fn add_requests(
        &mut self,
        posterior: &Posterior<'_, '_>,
        wishes: &Wishes,
    ) -> Result<(), Error> {
        if wishes.requests.is_empty() {
            return Ok(());
        }
        let directory = Arc::new(Directory::new(posterior.joint, &posterior.active));
        for Request {
            selection,
            recipe,
            alone,
        } in &wishes.requests
        {
            let (mut units, mut seen) = (Vec::new(), HashSet::default());
            for (_, variable, offsets) in selection {
                units.extend(Unit::all(posterior.joint, *variable, offsets)?);
            }
            units.retain(|unit| seen.insert((unit.variable, unit.offsets.start)));
            let Some(variable) = units.first().map(|unit| unit.variable) else {
                continue;
            };
            let planner = Planner {
                posterior,
                wishes,
                regions: &self.regions,
            };
            let binder = Binder {
                planner,
                directory: directory.clone(),
                units,
            };
            let mut proposers = Proposers::new();
            let (kernel, detail) = binder.bind(recipe, &mut proposers)?;
            if *alone && recipe.only_proposes() {
                binder.check_reach(&proposers)?;
            }
            let names: Vec<_> = selection.iter().map(|own| own.0.to_string()).collect();
            self.updates.push(Update {
                kernel,
                variable,
                settles_late: false,
                is_general: false,
                tied: Vec::new(),
            });
            self.plan.lines.push(Line {
                variables: names.join(", "),
                method: Method::Custom,
                detail,
                declined: Vec::new(),
            });
        }
        Ok(())
    }
}

fn unsuited(problem: String, remedy: &str) -> Error {
    Error::new(ErrorKind::InvalidOption, problem, remedy)
}

impl Binder<'_, '_> {
    fn target(&self, sites: Vec<Vec<Unit>>) -> Target {
        Target::new(self.planner.posterior, self.planner.regions, sites)
    }

    fn together(&self) -> Target {
        self.target(vec![self.units.clone()])
    }

    /// Fails unless every unit is an element with a density, and real if it must be.
    fn check_elements(&self, kernel: &str, real: bool) -> Result<(), Error> {
        self.check_lumps(kernel)?;
        let odd =
            |unit: &&Unit| unit.structure != Structure::Free || (real && unit.kind != Kind::Real);
        self.units.iter().find(odd).map_or(Ok(()), |unit| {
            let what = if unit.structure == Structure::Free {
                "is discrete"
            } else {
                "has constraints among its elements"
            };
            Err(unsuited(
                format!("{kernel} cannot move `{}`, which {what}", unit.name),
                "use `Kernel::proposal`, or leave it to the planner",
            ))
        })
    }

    fn check_lumps(&self, kernel: &str) -> Result<(), Error> {
        let factors = &self.planner.posterior.joint.factors;
        let lumpy =
            |unit: &&Unit| matches!(factors[unit.factor].support(), Some(Support::Lumpy(..)));
        self.units.iter().find(lumpy).map_or(Ok(()), |unit| {
            Err(unsuited(
                format!(
                    "{kernel} cannot move `{}`, whose single values have probability",
                    unit.name
                ),
                "leave it to the planner",
            ))
        })
    }

    fn check_size(&self, kernel: &str) -> Result<(), Error> {
        if self.units.len() <= MAX_DENSE {
            return Ok(());
        }
        let problem = format!(
            "{kernel} is given {} elements, and takes at most {MAX_DENSE}",
            self.units.len()
        );
        Err(Error::new(
            ErrorKind::TooLarge,
            problem,
            "split them among several calls",
        ))
    }

    /// Fails unless the proposals between them reach every value. The units of a factor have one range.
    fn check_reach(&self, proposers: &Proposers) -> Result<(), Error> {
        self.units
            .chunk_by(|a, b| a.factor == b.factor)
            .try_for_each(|units| {
                let own: Vec<&Proposer> = proposers[&units[0].factor].iter().collect();
                Proposer::check_reach(&own, &units[0])
            })
    }

    /// Adds the proposals that the kernel may draw from to `proposers`.
    fn bind(&self, recipe: &Recipe, proposers: &mut Proposers) -> Result<Bound, Error> {
        Ok(match recipe {
            Recipe::Mistake(error) => return Err(error.clone()),
            &Recipe::General(general) => self.general(general),
            &Recipe::Joint(general) => {
                let (stride, name) = match general {
                    General::Slice => (Stride::Slice, "slice steps along random lines"),
                    General::Metropolis => (Stride::Metropolis, "a joint random walk"),
                };
                self.check_elements(name, true).and(self.check_size(name))?;
                (
                    Box::new(JointWalk::new(self.together(), stride)),
                    format!("{name}, shaped during warm-up"),
                )
            }
            Recipe::Proposal { proposal, jointly } => {
                self.hastings(proposal, *jointly, proposers)?
            }
            Recipe::Elliptical => self.elliptical()?,
            Recipe::Nuts => self.nuts()?,
            Recipe::AdaptiveRejection => {
                self.check_elements("adaptive rejection", true)?;
                let target =
                    self.target(self.units.iter().map(|unit| vec![unit.clone()]).collect());
                (
                    Box::new(AdaptiveRejection(Arc::new(target))),
                    "adaptive rejection".into(),
                )
            }
            Recipe::Conditional(draw, location) => {
                let kernel = UserConditional::new(
                    self.together(),
                    self.directory.clone(),
                    draw.clone(),
                    location.clone(),
                );
                (
                    Box::new(kernel),
                    "an update of your own, always accepted".into(),
                )
            }
            Recipe::Involution {
                auxiliary,
                map,
                checked,
            } => {
                self.check_elements("an involution", false)
                    .and(self.check_size("an involution"))?;
                let auxiliary = Proposer::new(auxiliary, &self.directory, &self.units)?;
                if let Some(part) = auxiliary
                    .parts()
                    .iter()
                    .find(|part| part.structure != Structure::Free)
                {
                    let problem = format!(
                        "the auxiliary {} has constraints among its elements",
                        part.name
                    );
                    return Err(auxiliary
                        .mistake(problem, "draw free values, and transform them in the map"));
                }
                let check = if *checked {
                    ", checked at every step"
                } else {
                    ""
                };
                (
                    Box::new(Jump::new(self.together(), auxiliary, map.clone(), *checked)),
                    format!("an involution{check}"),
                )
            }
            Recipe::BirthDeath(vector) => self.birth_death(vector)?,
            Recipe::Composition(recipes, weights) => {
                let bound = recipes
                    .iter()
                    .enumerate()
                    .map(|(part, recipe)| match weights {
                        Some(weights) if weights[part] == 0.0 => {
                            self.bind(recipe, &mut Proposers::new())
                        }
                        _ => self.bind(recipe, proposers),
                    });
                let (kernels, mut words): (Vec<_>, Vec<_>) = bound.collect::<Result<_, _>>()?;
                let total: f64 = weights.iter().flatten().sum();
                for (words, weight) in words.iter_mut().zip(weights.iter().flatten()) {
                    *words = format!("{:.0}% {words}", 100.0 * weight / total);
                }
                let words = format!(
                    "({})",
                    words.join(if weights.is_some() { " | " } else { "; then " })
                );
                (
                    Box::new(Composition {
                        kernels,
                        weights: weights.clone(),
                    }),
                    words,
                )
            }
        })
    }

    fn general(&self, general: General) -> Bound {
        let mut firsts = BTreeMap::<_, BTreeSet<_>>::new();
        for unit in &self.units {
            firsts
                .entry(unit.factor)
                .or_default()
                .insert(unit.offsets.start);
        }
        let kernels = firsts
            .iter()
            .flat_map(|(&factor, firsts)| self.planner.asked(factor, firsts, general));
        let words = if general == General::Slice {
            "slice steps"
        } else {
            "a random walk"
        };
        (
            Box::new(Composition {
                kernels: kernels.collect(),
                weights: None,
            }),
            words.into(),
        )
    }

    fn hastings(
        &self,
        proposal: &Proposal,
        jointly: bool,
        proposers: &mut Proposers,
    ) -> Result<Bound, Error> {
        self.check_lumps("a proposal")?;
        let sites: Vec<_> = self
            .units
            .chunks(if jointly { self.units.len() } else { 1 })
            .map(<[Unit]>::to_vec)
            .collect();
        let (mut kernels, mut name) = (Vec::new(), String::new());
        // The units of one factor have one shape, and so can share a proposer.
        for sites in sites.chunk_by(|a, b| a[0].factor == b[0].factor) {
            let proposer = Proposer::new(proposal, &self.directory, &sites[0])?;
            proposer.check_measure(&sites[0])?;
            for factor in BTreeSet::from_iter(sites[0].iter().map(|unit| unit.factor)) {
                proposers.entry(factor).or_default().push(proposer.clone());
            }
            name.clone_from(&proposer.parts()[0].name);
            kernels.push(
                Box::new(Hastings::new(self.target(sites.to_vec()), proposer)) as Box<dyn Kernel>,
            );
        }
        Ok((
            Box::new(Composition {
                kernels,
                weights: None,
            }),
            format!("Metropolis-Hastings with {name} proposals"),
        ))
    }

    fn nuts(&self) -> Result<Bound, Error> {
        let Planner {
            posterior, wishes, ..
        } = self.planner;
        let outline = Outline::of_units(posterior, &self.units, wishes.surface_settings())
            .map_err(|(unit, reason)| {
                unsuited(
                    format!("NUTS cannot move `{}`: {reason}", unit.name),
                    "leave it out of the kernel, so that the planner updates it",
                )
            })?;
        let words = format!("NUTS {}", gradients::describe(posterior, &outline));
        let names = format!("`{}`", super::names(posterior, &outline.members));
        Ok((Box::new(Hamiltonian::new(outline.surface, &names)), words))
    }

    fn elliptical(&self) -> Result<Bound, Error> {
        self.check_elements("an elliptical slice", true)?;
        let (posterior, joint) = (self.planner.posterior, self.planner.posterior.joint);
        let refuse = |reason: &str| {
            let problem = format!(
                "an elliptical slice cannot move `{}`: {reason}",
                self.units[0].name
            );
            unsuited(
                problem,
                "name whole variables whose prior is jointly normal, or use `Kernel::slice().jointly()`",
            )
        };
        let factors = Vec::from_iter(BTreeSet::from_iter(
            self.units.iter().map(|unit| unit.factor),
        ));
        let variables = Vec::from_iter(BTreeSet::from_iter(
            self.units.iter().map(|unit| unit.variable),
        ));
        let mut shapes = Vec::new();
        for (number, factor) in joint.factors.iter().enumerate() {
            if factors.contains(&factor.whole.as_ref().map_or(number, |whole| whole.0)) {
                let stored = factor.reads.iter().any(|read| posterior.is_stored(read))
                    && variables
                        .iter()
                        .any(|&own| !posterior.feeds[own].is_empty());
                if stored || !factor.law().is_some_and(|law| law.is_proper()) {
                    return Err(refuse(
                        "its prior is improper, or runs through a recursion of deterministic variables",
                    ));
                }
                shapes.extend(
                    Shape::all(number, factor, Members(&variables))
                        .map_err(|reason| refuse(&format!("its prior {reason}")))?,
                );
            }
        }
        let system =
            System::new(posterior, &factors, &shapes, false).map_err(|reason| refuse(&reason))?;
        if !system.is_exact() {
            return Err(refuse("its prior is not normal"));
        } else if system.sites.len() != self.units.len() {
            return Err(refuse("only part of a statement is named"));
        }
        let kernel = Elliptical {
            target: Arc::new(self.together()),
            prior: Solver::new(system),
        };
        Ok((Box::new(kernel), "elliptical slice steps".into()))
    }

    fn birth_death(&self, vector: &Path) -> Result<Bound, Error> {
        let (joint, (entry, offsets)) =
            (self.planner.posterior.joint, self.directory.find(vector)?);
        let refuse = |reason: String| {
            unsuited(
                format!("birth and death moves on `{vector}` {reason}"),
                "see `Kernel::birth_death`",
            )
        };
        let length = match &self.units[..] {
            [unit] if unit.kind != Kind::Real && unit.structure == Structure::Free => unit,
            _ => return Err(refuse("need one integer to update".into())),
        };
        let units = Unit::all(joint, entry.position, &offsets)?;
        let items: Vec<_> = units
            .chunk_by(|a, b| (a.factor, a.row) == (b.factor, b.row))
            .collect();
        let steps = length.range.count() - 1.0;
        if entry.lengths.get(vector.indices.len()) != Some(&items.len())
            || entry.position == length.variable
        {
            return Err(refuse(
                "need each of its elements to be a latent, drawn by a row of a plate".into(),
            ));
        } else if !(1.0..=items.len() as f64).contains(&steps) {
            return Err(refuse(format!(
                "need `{}` to have from 2 to {} values",
                length.name,
                items.len() + 1
            )));
        }
        let (items, mut forwards) = (&items[items.len() - steps as usize..], BTreeMap::new());
        let mut priors = Vec::new();
        for unit in items.iter().map(|units| &units[0]) {
            let factor = &joint.factors[unit.factor];
            if factor.partial
                || !factor
                    .law()
                    .is_some_and(|law| law.is_proper() && law.structure() != Structure::Field)
            {
                return Err(refuse(format!(
                    "cannot draw `{}` from its prior",
                    unit.name
                )));
            }
            let forward = forwards
                .entry(unit.factor)
                .or_insert_with(|| Arc::new(Forward::new(joint, unit.factor, Lanes::Rows)));
            priors.push(forward.clone());
        }
        let target = self.target(
            items
                .iter()
                .map(|units| [std::slice::from_ref(length), units].concat())
                .collect(),
        );
        Ok((
            Box::new(BirthDeath::new(target, priors)),
            format!("births and deaths of elements of {vector}"),
        ))
    }
}
