//! The rule that integrates out gammas, betas and Dirichlets: under their hyperparameters, and above
//! the assignments that choose among them.

mod assignments;
mod hyperparameters;

pub(super) use self::hyperparameters::may_be_layer;
use super::Rule;
use super::report::{Line, Method};
use super::rules::Planner;
use super::search::Search;
use crate::kernel::{Blanket, Grain, Kernel};

pub fn find(search: &mut Search<'_, '_>) {
    if !(search.wishes.allows(Rule::Collapsing) && search.wishes.allows(Rule::Conjugacy)) {
        return;
    }
    // Each kernel is a whole move, so a factor that one of them takes stays open to the others.
    let (posterior, factors) = (search.posterior, &search.posterior.joint.factors);
    let is_open = |number: usize| {
        let own = &factors[number];
        search.is_free(number)
            && !own.partial
            && posterior.feeds[own.statement.target.variable].is_empty()
    };
    let open: Vec<usize> = (0..factors.len())
        .filter(|&number| is_open(number))
        .collect();
    hyperparameters::find(search, &open);
    if search.wishes.allows(Rule::Enumeration) {
        assignments::find(search, &open);
    }
}

fn variable(search: &Search<'_, '_>, factor: usize) -> usize {
    search.posterior.joint.factors[factor]
        .statement
        .target
        .variable
}

fn blanket<'a, 't>(search: &Search<'a, 't>, factor: usize) -> Blanket<'a, 't> {
    let grain = Grain::of(&search.posterior.joint.factors[factor]);
    let mut blanket = Blanket::new(search.posterior, factor, grain);
    blanket.summarises = search.wishes.allows(Rule::SufficientStatistics);
    blanket
}

/// The one conjugate update of all the sites of a factor, with its line, if there is one.
fn conjugate(search: &Search<'_, '_>, factor: usize) -> Option<(Box<dyn Kernel>, Line)> {
    let planner = Planner {
        posterior: search.posterior,
        wishes: search.wishes,
        regions: search.regions,
    };
    let [(update, line)] = planner.choose(factor).try_into().ok()?;
    (line.method == Method::Conjugate).then_some((update.kernel, line))
}

fn collapsed_line(search: &Search<'_, '_>, factors: &[usize], detail: String) -> Line {
    Line {
        variables: search.names(factors),
        method: Method::Collapsed,
        detail,
        declined: Vec::new(),
    }
}
