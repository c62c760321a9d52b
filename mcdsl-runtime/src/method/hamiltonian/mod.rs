//! The no-U-turn sampler, with its step size and metric tuned in warm-up.

mod axes;
mod metric;
mod quad;
mod secants;
mod steps;
#[cfg(test)]
mod tests;
mod trajectories;
mod tree;
mod tuner;

pub use metric::MetricKind;
pub(crate) use steps::{DrawSteps, StepLog};
pub use trajectories::Trajectories;

use crate::error::{Error, ErrorKind};
use crate::numeric::Rng;
use crate::store::{resumable, structs};
use tree::{Leapfrog, Tree};
use tuner::{Tuner, Tuning};

/// A log density with its gradient.
pub(crate) trait Differentiable {
    /// The log density; −∞ or NaN outside the support, where the gradient is garbage.
    fn evaluate(&mut self, position: &[f64], gradient: &mut [f64]) -> f64;
}

/// What a user may set.
#[derive(Clone, Copy, Debug)]
pub(crate) struct NutsOptions {
    /// The mean acceptance that the step size is tuned to reach, strictly between 0 and 1.
    pub target_acceptance: f64,
    /// The most doublings of a trajectory, from 1 to [`DEEPEST`](Self::DEEPEST).
    pub max_depth: usize,
}

impl NutsOptions {
    /// A trajectory of this depth has a million points.
    pub const DEEPEST: usize = 20;

    pub fn check(&self) -> Result<(), Error> {
        let invalid = |problem: String, remedy: String| {
            Err(Error::new(ErrorKind::InvalidOption, problem, remedy))
        };
        if !(self.target_acceptance > 0.0 && self.target_acceptance < 1.0) {
            let problem = format!("`target_acceptance` is {}", self.target_acceptance);
            return invalid(
                problem,
                "give a number strictly between 0 and 1, such as 0.95".into(),
            );
        }
        if !(1..=Self::DEEPEST).contains(&self.max_depth) {
            let problem = format!("`max_depth` is {}", self.max_depth);
            return invalid(
                problem,
                format!("give a number from 1 to {}", Self::DEEPEST),
            );
        }
        Ok(())
    }
}

impl Default for NutsOptions {
    fn default() -> Self {
        Self {
            target_acceptance: 0.8,
            max_depth: 10,
        }
    }
}

/// What happened in one step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Transition {
    /// The number of gradients taken.
    pub leapfrogs: usize,
    /// The number of doublings that were completed.
    pub depth: usize,
    /// Whether the trajectory ended because its energy soared, or it left the support.
    pub divergent: bool,
    /// Whether it ended at the limit of depth, without having turned back.
    pub cut_short: bool,
    /// The Hamiltonian at the point that was drawn.
    pub energy: f64,
    /// The mean over the trajectory of min(1, exp(−the rise in energy)).
    pub acceptance: f64,
    /// The largest finite rise in energy along it.
    pub rise: f64,
}

impl Transition {
    fn at_rest(energy: f64) -> Self {
        Self {
            leapfrogs: 0,
            depth: 0,
            divergent: false,
            cut_short: false,
            energy,
            acceptance: 0.0,
            rise: 0.0,
        }
    }
}

/// One chain of multinomial NUTS.
#[derive(Clone)]
pub(crate) struct Nuts {
    dimension: usize,
    options: NutsOptions,
    tree: Tree,
    tuning: Tuning,
    /// `None` once the tuning is frozen.
    tuner: Option<Tuner>,
}

impl Nuts {
    /// A sampler that plans no warm-up, and has yet to be placed.
    pub fn new(dimension: usize, mut options: NutsOptions) -> Self {
        options.max_depth = options.max_depth.min(NutsOptions::DEEPEST);
        Self {
            dimension,
            options,
            tree: Tree::new(dimension),
            tuning: Tuning::new(dimension),
            tuner: Some(Tuner::new(dimension, 0)),
        }
    }

    /// Forgets all tuning, and plans a warm-up of this many steps.
    pub fn restart(&mut self, warmup: usize) {
        self.tuning = Tuning {
            work: self.tuning.work,
            ..Tuning::new(self.dimension)
        };
        self.tuner = Some(Tuner::new(self.dimension, warmup));
    }

    /// Puts it at a position and evaluates there, as it must be whenever the density has changed. It keeps
    /// its tuning. False if the density or the gradient is not finite; a step then stays, and is divergent.
    pub fn place(&mut self, target: &mut dyn Differentiable, position: &[f64]) -> bool {
        self.tree.place(target, position);
        self.tree.is_placed()
    }

    /// One transition. It tunes only while `adapting`, and the first step without freezes the tuning.
    /// The target's last evaluation is seldom at the new position.
    pub fn step(
        &mut self,
        target: &mut dyn Differentiable,
        adapting: bool,
        rng: &mut Rng,
    ) -> Transition {
        if !self.tree.is_placed() || self.dimension == 0 {
            return Transition {
                divergent: self.dimension > 0,
                ..Transition::at_rest(0.0)
            };
        }
        let (tree, tuning) = (&mut self.tree, &mut self.tuning);
        let mut probes = 0;
        if let Some(tuner) = self.tuner.as_mut().filter(|_| adapting) {
            return tuner.step((tree, tuning), target, self.options, rng);
        } else if self.tuner.is_some() {
            let tuner = self.tuner.take();
            probes = tuner.map_or(0, |tuner| tuner.finish((tree, tuning), target, rng));
        }
        let (step, depth) = (
            Leapfrog::new(tuning.step_size, tuning.frequency),
            self.options.max_depth,
        );
        let mut transition = tree.transition(target, &tuning.metric, step, depth, rng);
        transition.leapfrogs += probes;
        transition
    }

    /// Where it is.
    pub fn position(&self) -> &[f64] {
        &self.tree.current().position.as_flattened()[..self.dimension]
    }

    /// The rough nanoseconds that one leapfrog costs beside the gradient, from counts alone.
    pub fn leapfrog_work(&self) -> f64 {
        self.tuning.metric.work(self.dimension)
    }

    /// The rough nanoseconds of all estimation of metrics so far, restarts included.
    pub fn tuning_work(&self) -> f64 {
        self.tuning.work
    }
}

structs! {
    NutsOptions { target_acceptance, max_depth }
}

resumable! {
    Nuts { values: options, tuning, tuner; parts: tree; others: dimension; }
}
