//! The methods that start each builder.

use super::{Approximation, Exact, Forward, Markov, Rejection, Smc};
use crate::error::Error;
use crate::fit::Mode;
use crate::graph::{Evidence, Graph, Network};
use crate::joint::Joint;
use crate::plan::{General, Gradients};
use crate::spec::AsModel;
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
        Joint::new(&network, Evidence::Used, &|_| false)?;
        Ok(Graph::new(&network, &spec))
    }
}

impl<M: AsModel> Strategies for M {}
