//! The kernels that a user can ask for, before they are bound to a model.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use super::General;
use crate::dist::Random;
use crate::error::{Error, ErrorKind, Location};
use crate::kernel::custom::{Context, Draw, JumpMap, Proposal, State};
use crate::method::Dual;
use crate::spec::{Dist, Path, VariableOf};

/// A way to update variables of the model `M`, for [`Markov::update`](crate::run::Markov::update) and
/// [`Markov::also`](crate::run::Markov::also).
///
/// Unless it says otherwise, a kernel moves the elements that it is given one at a time.
#[must_use = "a kernel does nothing until it is given to a chain"]
pub struct Kernel<M> {
    pub(crate) recipe: Recipe,
    model: PhantomData<fn() -> M>,
}

#[derive(Clone)]
pub(crate) enum Recipe {
    General(General),
    Joint(General),
    Proposal {
        proposal: Proposal,
        jointly: bool,
    },
    Elliptical,
    Nuts,
    AdaptiveRejection,
    Conditional(Draw, Location),
    Involution {
        auxiliary: Proposal,
        map: JumpMap,
        checked: bool,
    },
    BirthDeath(Path),
    /// With weights it is a mixture, and without, a cycle.
    Composition(Vec<Self>, Option<Vec<f64>>),
    /// To be reported by `plan` or `run`.
    Mistake(Error),
}

impl<M> Kernel<M> {
    fn new(recipe: Recipe) -> Self {
        Self {
            recipe,
            model: PhantomData,
        }
    }

    fn mistake(problem: &str, remedy: &str) -> Self {
        Self::new(Recipe::Mistake(Error::new(
            ErrorKind::InvalidOption,
            problem,
            remedy,
        )))
    }

    /// Slice steps, with a width that is tuned during warm-up.
    pub fn slice() -> Self {
        Self::new(Recipe::General(General::Slice))
    }

    /// Metropolis steps, with a scale that is tuned during warm-up.
    pub fn random_walk() -> Self {
        Self::new(Recipe::General(General::Metropolis))
    }

    /// No-U-turn steps on all its elements together, which must be continuous. Its step size and metric
    /// are tuned during warm-up.
    #[doc(alias = "hmc")]
    pub fn nuts() -> Self {
        Self::new(Recipe::Nuts)
    }

    /// Elliptical slice steps on whole variables together. Their prior must be jointly normal.
    pub fn elliptical_slice() -> Self {
        Self::new(Recipe::Elliptical)
    }

    /// Exact draws by adaptive rejection. A conditional that proves not to be log-concave ends the run
    /// with an error.
    pub fn adaptive_rejection() -> Self {
        Self::new(Recipe::AdaptiveRejection)
    }

    /// Birth and death moves for an integer that says how much of this vector is in use.
    ///
    /// The integer's greatest value stands for the whole vector, and each value below for one element
    /// fewer. A move changes it by one, and redraws the element at the boundary from its prior. The
    /// vector keeps its own updates too.
    pub fn birth_death(vector: impl VariableOf<M>) -> Self {
        Self::new(
            vector
                .spelling()
                .unlabelled()
                .map_or_else(Recipe::Mistake, Recipe::BirthDeath),
        )
    }

    /// Each of these kernels in turn.
    pub fn cycle(kernels: impl IntoIterator<Item = Self>) -> Self {
        match Vec::from_iter(kernels.into_iter().map(|kernel| kernel.recipe)) {
            recipes if recipes.is_empty() => {
                Self::mistake("a cycle has no kernels", "give it one or more")
            }
            recipes => Self::new(Recipe::Composition(recipes, None)),
        }
    }

    /// One of these kernels in each sweep, picked in proportion to the weights.
    pub fn mixture(kernels: impl IntoIterator<Item = (f64, Self)>) -> Self {
        let (weights, recipes): (Vec<_>, Vec<_>) = kernels
            .into_iter()
            .map(|(weight, kernel)| (weight, kernel.recipe))
            .unzip();
        let total: f64 = weights.iter().sum();
        match total.is_normal() && weights.iter().all(|&weight| weight >= 0.0) {
            true => Self::new(Recipe::Composition(recipes, Some(weights))),
            false => Self::mistake(
                &format!("the weights of a mixture of kernels are {weights:?}"),
                "make them finite, none negative and one positive",
            ),
        }
    }

    /// Makes [`slice`](Self::slice), [`random_walk`](Self::random_walk), [`independence`](Self::independence)
    /// or [`proposal`](Self::proposal) move all its elements at once. The first two learn the covariance
    /// during warm-up. The others must propose a vector, in the order in which the variables are named.
    pub fn jointly(self) -> Self {
        Self::new(match self.recipe {
            Recipe::General(general) => Recipe::Joint(general),
            Recipe::Proposal { proposal, .. } => Recipe::Proposal {
                proposal,
                jointly: true,
            },
            Recipe::AdaptiveRejection | Recipe::Composition(..) => {
                return Self::mistake(
                    "`jointly` is on a cycle, a mixture or adaptive rejection",
                    "put it on a slice, a walk or a proposal",
                );
            }
            already => already,
        })
    }

    /// Stops checking that the map of an [`involution`](Self::involution) undoes itself.
    pub fn unchecked(mut self) -> Self {
        if let Recipe::Involution { checked, .. } = &mut self.recipe {
            *checked = false;
        }
        self
    }
}

impl<M: 'static> Kernel<M> {
    /// Metropolis-Hastings steps with proposals from this one distribution.
    #[track_caller]
    pub fn independence(dist: Dist) -> Self {
        Self::proposal(move |_| dist.clone())
    }

    /// Metropolis-Hastings steps with any proposal, which may depend on the present value and on other
    /// latents. The Hastings ratio is worked out. The closure is called once, when the model is bound.
    #[track_caller]
    pub fn proposal(dist: impl Fn(&Context<'_, M>) -> Dist + Send + Sync + 'static) -> Self {
        let proposal = Proposal::new(move |context| vec![dist(context)]);
        Self::new(Recipe::Proposal {
            proposal,
            jointly: false,
        })
    }

    /// An update of your own, such as a draw from a full conditional, which is called once in each sweep
    /// and always accepted. That it leaves the posterior unchanged is up to you; a full conditional that
    /// is written as a [`proposal`](Self::proposal) is right even if it has a mistake. Only the
    /// latter can be [`tempered`](crate::run::Markov::tempered).
    #[track_caller]
    pub fn conditional(
        draw: impl Fn(&mut State<'_, M>, &mut Random<'_>) + Send + Sync + 'static,
    ) -> Self {
        let draw: Draw = Arc::new(move |view, random| draw(&mut State::new(view), random));
        Self::new(Recipe::Conditional(draw, Location::caller()))
    }

    /// Involutive Metropolis-Hastings steps, of which reversible jumps are one kind.
    ///
    /// A step draws from the `auxiliary` distributions, and gives `map` all the elements, in the order in
    /// which they are named, and those draws. It changes both in place, and must undo itself. That is
    /// checked at every step, and the acceptance ratio is worked out, with the Jacobian of the reals.
    #[track_caller]
    pub fn involution(
        auxiliary: impl Fn(&Context<'_, M>) -> Vec<Dist> + Send + Sync + 'static,
        map: impl Fn(&mut [Dual], &mut [Dual]) + Send + Sync + 'static,
    ) -> Self {
        Self::new(Recipe::Involution {
            auxiliary: Proposal::new(auxiliary),
            map: Arc::new(map),
            checked: true,
        })
    }
}

impl Recipe {
    /// Where it was given an update that is always accepted, if it has one.
    pub fn conditional(&self) -> Option<&Location> {
        match self {
            Self::Conditional(_, location) => Some(location),
            Self::Composition(recipes, _) => recipes.iter().find_map(Self::conditional),
            _ => None,
        }
    }

    /// Whether every step that it can take is to a draw of one of the user's proposals.
    pub fn only_proposes(&self) -> bool {
        match self {
            Self::Proposal { .. } => true,
            Self::Composition(recipes, weights) => {
                recipes.iter().enumerate().all(|(part, recipe)| {
                    weights.as_ref().is_some_and(|own| own[part] == 0.0) || recipe.only_proposes()
                })
            }
            _ => false,
        }
    }

    /// The variables that it moves besides those that it is given.
    pub fn others(&self) -> Vec<&Path> {
        match self {
            Self::BirthDeath(path) => vec![path],
            Self::Composition(recipes, _) => recipes.iter().flat_map(Self::others).collect(),
            _ => Vec::new(),
        }
    }
}

impl<M> Clone for Kernel<M> {
    fn clone(&self) -> Self {
        Self::new(self.recipe.clone())
    }
}

impl<M> fmt::Debug for Kernel<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Kernel").finish_non_exhaustive()
    }
}
