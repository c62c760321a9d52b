//! Plots as SVG, whose size does not grow with the number of draws or elements.

pub(super) mod chains;
pub(super) mod density;
pub(super) mod graph;
pub(super) mod intervals;
mod layout;
pub(super) mod predictive;
pub(super) mod svg;

use std::fmt;
use std::io::Write;
use std::path::Path;

use super::atomic;
use crate::error::{Error, ErrorKind};
use crate::fit::{Fit, Outcome};
use crate::graph::Graph;
use crate::spec::{self, VariableOf};

/// A picture, as in the report. It displays as its SVG.
#[derive(Clone)]
pub struct Plot(String);

/// What [`Fit::plot`] draws.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PlotKind {
    /// The marginal of one element, with its median and 90% highest-density interval.
    Density,
    /// The draws of one element in each chain, in order, with a mark at each divergence.
    Trace,
    /// A histogram for each chain of the ranks of its draws among all. They are flat if the chains agree.
    Ranks,
    /// The autocorrelation of one element in each chain.
    Autocorrelation,
    /// The median and the central 50% and 90% intervals of the elements of an array or row.
    Intervals,
    /// The distribution of an observed variable's values, beside those of replicates from the fit.
    Predictive,
    /// Each observed value, beside the intervals of its replicates.
    PredictiveIntervals,
}

impl Plot {
    /// Writes it as a file of its own.
    ///
    /// # Errors
    /// If the file cannot be written. Any old one is then as it was.
    pub fn write_svg(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        atomic::write_file(path.as_ref(), |out| writeln!(out, "{self}"))
    }
}

impl fmt::Display for Plot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl fmt::Debug for Plot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Plot").finish_non_exhaustive()
    }
}

impl<M> Fit<M> {
    /// One of the report's plots, of any variable: `fit.plot(PlotKind::Trace, Coal::early)`.
    ///
    /// # Errors
    /// If the variable was not kept, or the plot does not suit it or the strategy.
    pub fn plot(&self, kind: PlotKind, of: impl VariableOf<M>) -> Result<Plot, Error> {
        plot(&self.outcome, kind, &self.path(&of)?)
    }
}

impl<M> Graph<M> {
    /// The graph with its plates, as in the report.
    ///
    /// # Errors
    /// If it has over 150 variables; Graphviz can draw it from [`to_dot`](Self::to_dot).
    pub fn plot(&self) -> Result<Plot, Error> {
        graph::plot(&self.diagram)
    }
}

fn unavailable(problem: String, remedy: &str) -> Error {
    Error::new(ErrorKind::Unavailable, problem, remedy)
}

fn plot(outcome: &Outcome, kind: PlotKind, path: &spec::Path) -> Result<Plot, Error> {
    let variable = &outcome.record.variables[outcome.position(path)?];
    let (name, offsets) = (outcome.record.show(path), path.offsets(&variable.lengths)?);
    let of_chains = || {
        let problem = || {
            unavailable(
                "this plot is of Markov chains, and the fit has none".into(),
                "use `PlotKind::Density`",
            )
        };
        outcome.chain_report().ok_or_else(problem)?;
        Ok::<_, Error>(chains::Chains::new(
            outcome,
            &name,
            outcome.sample_at(path)?,
        ))
    };
    let check =
        || predictive::Check::new(variable, &predictive::replicates(outcome)?, offsets.clone());
    let drawn = match kind {
        PlotKind::Density => density::plot(outcome, &name, &outcome.sample_at(path)?),
        PlotKind::Trace => of_chains()?.trace(),
        PlotKind::Ranks => Some(of_chains()?.ranks()),
        PlotKind::Autocorrelation => of_chains()?.autocorrelation(),
        PlotKind::Intervals => Some(intervals::plot(outcome, variable, offsets)?),
        PlotKind::Predictive => check()?.distribution(),
        PlotKind::PredictiveIntervals => check()?.intervals(),
    };
    drawn.ok_or_else(|| {
        unavailable(
            format!("the draws of `{name}` are not finite, or do not vary"),
            "look at the warnings of the fit",
        )
    })
}
