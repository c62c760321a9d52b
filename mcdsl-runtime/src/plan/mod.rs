//! Assigns a kernel to every latent site.
//!
//! Rules are tried from most to least specific; each gives a kernel or a reason, and a general
//! kernel comes last.
//!
//! Invariant: every kernel leaves the posterior unchanged and every site is covered, so the choice
//! of rule affects mixing and cost, never the target.
//! Invariant: planning draws no random numbers.

mod change_points;
mod collapsing;
mod discrete;
pub(crate) mod fitted;
mod funnels;
mod gaussian;
mod gradients;
mod hazards;
mod laplace;
mod recentre;
mod recipe;
mod report;
mod requests;
mod rules;
mod search;

use std::ops::Range;
use std::sync::Arc;

pub use crate::kernel::custom::{Context, State};
pub use recipe::Kernel;
pub use report::{Plan, Rule};

pub(crate) use self::gradients::Gradients;
pub(crate) use self::recentre::recentre;
pub(crate) use self::recipe::Recipe;
pub(crate) use self::report::{Line, Method};
pub(crate) use self::requests::Request;
use crate::graph::Visibility;
use crate::joint::{Joint, Posterior, Role};
use crate::kernel::{self, Regions};
use crate::tape::RowSet;

/// The kernels that apply to any site.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum General {
    Slice,
    Metropolis,
}

/// What the user has asked of the planner.
pub(crate) struct Wishes {
    /// [`General::Slice`] comes after the Gibbs rules; [`General::Metropolis`] stands alone.
    pub fallback: General,
    pub gradients: Gradients,
    pub disabled: Vec<Rule>,
    /// A variable, offsets in it, and their kernel; none if the planner is to leave them alone. A later entry wins.
    pub chosen: Vec<(usize, Range<usize>, Option<General>)>,
    pub requests: Vec<Request>,
    /// The variables that the user's kernels move.
    pub moved: Vec<usize>,
}

/// A kernel with what the chain needs to know about it.
pub(crate) struct Update {
    pub kernel: Box<dyn kernel::Kernel>,
    pub variable: usize,
    /// Whether it waits out the first sweeps of warm-up.
    pub settles_late: bool,
    /// Whether it is a slice step, for want of a rule.
    pub is_general: bool,
    /// The offsets of the sites that a hard constraint ties to other latents, in order.
    pub tied: Vec<u32>,
}

/// The updates of one sweep.
pub(crate) struct Sweep {
    pub updates: Vec<Update>,
    pub regions: Arc<Regions>,
    pub plan: Plan,
}

impl Wishes {
    pub fn allows(&self, rule: Rule) -> bool {
        self.fallback == General::Slice && !self.disabled.contains(&rule)
    }

    /// Whether a latent factor belongs in the chain even if no evidence bears on it.
    pub fn wants(&self, joint: &Joint<'_, '_>, factor: usize) -> bool {
        let variable = joint.factors[factor].statement.target.variable;
        self.disabled.contains(&Rule::Forward) || self.moved.contains(&variable)
    }
}

impl Sweep {
    pub fn new(posterior: &Posterior<'_, '_>, wishes: &Wishes) -> Self {
        let (joint, regions) = (posterior.joint, Regions::new(posterior));
        let (mut updates, mut lines) = (Vec::new(), Vec::new());
        let planner = rules::Planner {
            posterior,
            wishes,
            regions: &regions,
        };
        let mut search = search::Search::run(posterior, wishes, &regions);
        for number in
            (0..joint.factors.len()).filter(|&own| joint.factors[own].role == Role::Latent)
        {
            let active = &posterior.active[number];
            lines.append(&mut search.notes[number]);
            let mut own = std::mem::take(&mut search.found[number]);
            if !active.is_empty() && !search.is_taken(number) {
                own.extend(planner.choose(number));
            }
            for (update, mut line) in own {
                line.declined.splice(0..0, search.declined[number].clone());
                updates.push(update);
                lines.push(line);
            }
            lines.extend(predictive_line(posterior, number));
        }
        // Children first: they meet the data, and their parents should follow them, not the start.
        updates.reverse();
        let title = match wishes.fallback {
            General::Slice if !lines.iter().any(|line| line.method == Method::Nuts) => {
                "Gibbs sampling"
            }
            General::Slice if updates.len() == 1 => "No-U-turn sampling",
            General::Slice => "No-U-turn steps within Gibbs sampling",
            General::Metropolis => "Metropolis sampling",
        };
        Self {
            updates,
            regions,
            plan: Plan {
                title: title.into(),
                lines,
                notes: Vec::new(),
            },
        }
    }
}

impl Plan {
    /// The plan of a strategy that runs every factor forward.
    pub(crate) fn forward(joint: &Joint<'_, '_>, title: &str) -> Self {
        let random = joint
            .factors
            .iter()
            .enumerate()
            .filter(|(_, factor)| factor.law().is_some() && factor.role != Role::Summands);
        Self {
            title: title.into(),
            lines: random
                .map(|(number, factor)| forward_line(joint, number, &factor.rows))
                .collect(),
            notes: Vec::new(),
        }
    }
}

/// The line for the rows of a latent factor that are left out of the chain, if any are.
fn predictive_line(posterior: &Posterior<'_, '_>, number: usize) -> Option<Line> {
    let mut taken = posterior.active[number].iter().peekable();
    let rest =
        (posterior.joint.factors[number].rows).filter(|row| taken.next_if_eq(&row).is_none());
    (!rest.is_empty()).then(|| {
        let mut line = forward_line(posterior.joint, number, &rest);
        line.detail += ", as no evidence depends on it";
        line
    })
}

fn forward_line(joint: &Joint<'_, '_>, number: usize, rows: &RowSet) -> Line {
    let factor = &joint.factors[number];
    let name = factor.law().map(|law| law.name()).unwrap_or_default();
    let (method, detail) = match factor.role {
        _ if joint.variable(number).visibility == Visibility::Potential => {
            (Method::Weight, "as it says".into())
        }
        _ if factor.partial => (
            Method::Weight,
            format!("by the {name} density of its observed part; the rest is drawn given that"),
        ),
        Role::Observed => (Method::Weight, format!("by its {name} density")),
        _ => (
            Method::Forward,
            format!("from its {name} given its parents"),
        ),
    };
    Line {
        variables: rows_name(joint, number, &rows.iter().collect::<Vec<_>>()),
        method,
        detail,
        declined: Vec::new(),
    }
}

/// `theta[i]` for all the rows of a statement, and else `theta[3], theta[5]` or `7 of theta[i]`.
pub(crate) fn rows_name(joint: &Joint<'_, '_>, factor: usize, rows: &[usize]) -> String {
    let target = &joint.factors[factor].statement.target;
    match rows.len() {
        count if count == target.rows.len() => joint.network.written(target),
        ..=2 => rows
            .iter()
            .map(|&row| joint.network.row_name(target, row).to_string())
            .collect::<Vec<_>>()
            .join(", "),
        count => format!("{count} of {}", joint.network.written(target)),
    }
}

/// `alpha, beta[j]`: the left-hand sides of the active rows of these factors.
pub(crate) fn names(posterior: &Posterior<'_, '_>, factors: &[usize]) -> String {
    let name = |&factor: &usize| {
        let rows: Vec<_> = posterior.active[factor].iter().collect();
        rows_name(posterior.joint, factor, &rows)
    };
    let names: Vec<_> = factors.iter().map(name).collect();
    match names.len() {
        ..=6 => names.join(", "),
        count => format!("{} and {} more", names[..4].join(", "), count - 4),
    }
}
