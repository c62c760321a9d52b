//! Posteriors in closed form: the solvers behind `.exact()`.
//!
//! Invariant: a solver estimates its cost before it allocates, and refuses what would not fit.
//! Invariant: a solution's draws are independent, and follow the posterior exactly.

mod change_points;
mod closed_form;
mod component;
mod discrete;
mod mixture;

use foldhash::HashMap;

pub use closed_form::ClosedForm;
pub use component::Component;

use crate::error::{Error, ErrorKind};
use crate::graph::Step;
use crate::joint::{Posterior, Role};
use crate::kernel::Kernel;
use crate::plan::Line;

/// What a solver is asked.
pub struct Problem<'a, 't> {
    /// The rows that the evidence bears on. The others integrate to 1.
    pub posterior: &'a Posterior<'a, 't>,
    /// Whether the fit reports some element of the variable at this position.
    pub keeps: &'a dyn Fn(usize) -> bool,
}

pub struct Solution {
    /// ln p(y), all constants included.
    pub log_evidence: f64,
    /// By the position of a variable and an offset in it. The fit estimates the rest from the draws.
    pub marginals: HashMap<(usize, usize), ClosedForm>,
    /// Each step writes a joint draw to the state, whatever the steps before it wrote.
    pub sampler: Box<dyn Kernel>,
    /// The rows that are computed, or drawn forward, after each step of the sampler.
    pub rest: Vec<Step>,
    pub lines: Vec<Line>,
}

impl Solution {
    /// A solution, as yet without marginals or lines, whose sampler draws the active latent rows.
    pub fn new(posterior: &Posterior<'_, '_>, log_evidence: f64, sampler: Box<dyn Kernel>) -> Self {
        let is_stored = |step: &&Step| posterior.joint.factors[step.statement].role == Role::Stored;
        let stored = posterior.steps.iter().filter(is_stored);
        Self {
            log_evidence,
            marginals: HashMap::default(),
            sampler,
            rest: stored.chain(&posterior.predictive).cloned().collect(),
            lines: Vec::new(),
        }
    }
}

/// Why a solver gives no solution.
pub enum Refusal {
    /// The model is not of its kind.
    Unsuited(String),
    /// The model is of its kind, and would take too much time or memory.
    TooLarge(String),
    /// The model has no posterior, so no other solver need be asked.
    Mistake(Error),
}

type Solver = fn(&Problem<'_, '_>) -> Result<Solution, Refusal>;

/// In the order in which they are tried, each with the words that complete "not as …".
const SOLVERS: &[(&str, Solver)] = &[
    ("a finite discrete model", discrete::solve),
    ("a model of change points", change_points::solve),
    (
        "a conjugate or linear-Gaussian model, or a finite mixture of those",
        mixture::solve,
    ),
];

/// The solution of the first solver that has one.
pub fn solve(problem: &Problem<'_, '_>) -> Result<Solution, Error> {
    let (mut kind, mut reasons) = (ErrorKind::Unavailable, String::new());
    for (name, solver) in SOLVERS {
        let reason = match solver(problem) {
            Ok(solution) => return checked(solution),
            Err(Refusal::Mistake(error)) => return Err(error),
            Err(Refusal::Unsuited(reason)) => reason,
            Err(Refusal::TooLarge(reason)) => {
                kind = ErrorKind::TooLarge;
                reason
            }
        };
        reasons += &format!("\n  not as {name}: {reason}");
    }
    Err(Error::new(
        kind,
        format!("the model cannot be solved exactly{reasons}"),
        "use `gibbs`, or `likelihood_weighting` for an estimate of the evidence",
    ))
}

fn checked(solution: Solution) -> Result<Solution, Error> {
    match solution.log_evidence {
        f64::NEG_INFINITY => Err(Error::new(
            ErrorKind::NoValidState,
            "the evidence has probability zero",
            "correct the observed values, or use a model that can give them",
        )),
        value if !value.is_finite() => Err(Error::new(
            ErrorKind::Numerical,
            format!("the log evidence is {value}"),
            "rescale the data, or use less extreme priors",
        )),
        _ => Ok(solution),
    }
}
