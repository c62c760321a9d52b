//! Markov chains on the user's own states.

use std::fmt;

use super::{Move, log_density, room};
use crate::error::{Error, ErrorKind};
use crate::fit::Marginal;
use crate::numeric::variate::Stream;
use crate::run::{Scan, at_least_one};

/// Markov chains from `start`, for a `log_target` that need not be normalised. Give them moves with
/// [`with_move`](MarkovChain::with_move).
pub fn markov_chain<'a, S: Clone>(
    start: S,
    log_target: impl FnMut(&S) -> f64 + 'a,
) -> MarkovChain<'a, S> {
    MarkovChain {
        starts: vec![start],
        log_target: Box::new(log_target),
        moves: Vec::new(),
        scan: Scan::Systematic,
        seed: 0,
        draws: 2_500,
        chains: 4,
        warmup: 1_000,
        thin: 1,
    }
}

/// A run of [`markov_chain`], being set up.
#[must_use = "nothing happens until `run` is called"]
pub struct MarkovChain<'a, S> {
    starts: Vec<S>,
    log_target: Box<dyn FnMut(&S) -> f64 + 'a>,
    moves: Vec<Move<'a, S>>,
    scan: Scan,
    seed: u64,
    draws: usize,
    chains: usize,
    warmup: usize,
    thin: usize,
}

impl<'a, S: Clone> MarkovChain<'a, S> {
    /// Adds a move to the sweep.
    pub fn with_move(mut self, step: Move<'a, S>) -> Self {
        self.moves.push(step);
        self
    }

    /// Adds another start. The chains take them in turn, and R-hat means more if they differ.
    pub fn start(mut self, start: S) -> Self {
        self.starts.push(start);
        self
    }

    /// Sets the order of the moves in a sweep.
    pub fn scan(self, scan: Scan) -> Self {
        Self { scan, ..self }
    }

    /// Sets the seed, which is 0 by default.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets the recorded draws of each chain, 2,500 by default.
    pub fn draws(self, draws: usize) -> Self {
        Self { draws, ..self }
    }

    /// Sets the number of chains, 4 by default.
    pub fn chains(self, chains: usize) -> Self {
        Self { chains, ..self }
    }

    /// Sets the sweeps of warm-up, 1,000 by default.
    pub fn warmup(self, warmup: usize) -> Self {
        Self { warmup, ..self }
    }

    /// Sets the sweeps for each recorded draw, 1 by default.
    pub fn thin(self, thin: usize) -> Self {
        Self { thin, ..self }
    }

    /// Runs the chains, one after another.
    ///
    /// # Errors
    /// If the target is zero at a start, a log density is NaN or +∞, or a move breaks its own rules.
    pub fn run(mut self) -> Result<Chains<S>, Error> {
        let counts = [
            ("draws", self.draws),
            ("chains", self.chains),
            ("thin", self.thin),
            ("the number of moves", self.moves.len()),
        ];
        counts
            .into_iter()
            .try_for_each(|(name, count)| at_least_one(name, count))?;
        let mut states = room(self.draws.saturating_mul(self.chains))?;
        let (mut tallies, mut order) = (vec![[0.0; 2]; self.moves.len()], Vec::new());
        let mut target = |state: &S| log_density("the log target", (self.log_target)(state));
        for (chain, start) in self.starts.iter().cycle().take(self.chains).enumerate() {
            let (mut rng, mut current) = (
                Stream::Chain.rng(self.seed, chain),
                (start.clone(), target(start)?),
            );
            if !current.1.is_finite() {
                let problem = format!("the target is zero at the start of chain {chain}");
                return Err(Error::new(
                    ErrorKind::NoValidState,
                    problem,
                    "start inside its support",
                ));
            }
            for draw in 0..=self.draws {
                for _ in 0..if draw == 0 { self.warmup } else { self.thin } {
                    self.scan.order(self.moves.len(), &mut rng, &mut order);
                    for &number in &order {
                        let outcome =
                            self.moves[number].step(&mut current, &mut target, &mut rng)?;
                        if let Some(accepted) = outcome.filter(|_| draw > 0) {
                            tallies[number][usize::from(accepted)] += 1.0;
                        }
                    }
                }
                states.extend((draw > 0).then(|| current.0.clone()));
            }
        }
        let rate = |[refused, accepted]: [f64; 2]| accepted / (refused + accepted).max(1.0);
        Ok(Chains {
            states,
            chains: self.chains,
            acceptance_rates: tallies.into_iter().map(rate).collect(),
        })
    }
}

/// The draws of a [`markov_chain`].
pub struct Chains<S> {
    states: Vec<S>,
    chains: usize,
    acceptance_rates: Vec<f64>,
}

impl<S> Chains<S> {
    /// The states, chain after chain.
    pub fn states(&self) -> &[S] {
        &self.states
    }

    /// The distribution of a function of the state, with its error, ESS and R-hat.
    pub fn marginal<T: Into<f64>>(&self, function: impl FnMut(&S) -> T) -> Marginal<f64> {
        Marginal::of_chains(
            self.states.iter().map(function).map(T::into).collect(),
            self.chains,
        )
    }

    /// For each move, the share of its tries that were accepted after warm-up; 0 if it had none.
    pub fn acceptance_rates(&self) -> &[f64] {
        &self.acceptance_rates
    }
}

impl<S> fmt::Debug for MarkovChain<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MarkovChain")
            .field("chains", &self.chains)
            .field("draws", &self.draws)
            .finish_non_exhaustive()
    }
}

impl<S> fmt::Debug for Chains<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Chains")
            .field("acceptance_rates", &self.acceptance_rates)
            .finish_non_exhaustive()
    }
}
