//! Checks what a file holds against the invariants that the rest of the code relies on. A right checksum
//! shows only that the bytes are those that were written, by whomever.

use std::io;

use crate::exact::{ClosedForm, Component};
use crate::fit::{ChainReport, Record, Recorded, Sampling, Summaries};
use crate::spec::diagram::Diagram;
use crate::store::damaged;

/// The most draws of a fit in which nothing was kept, where the size of the file sets no limit.
const MAX_EMPTY_DRAWS: usize = 1 << 28;

/// The deepest nest of plates, and the most axes of a variable.
const MAX_DEPTH: usize = 256;

fn require(holds: bool, what: &str) -> io::Result<()> {
    if holds {
        Ok(())
    } else {
        Err(damaged(&format!("{what} do not fit together")))
    }
}

pub fn record(record: &Record) -> io::Result<()> {
    let Record {
        width,
        draws,
        ref chains,
        ..
    } = *record;
    let total = draws.saturating_mul(chains.len());
    let sizes = chains
        .iter()
        .all(|chain| Some(chain.len()) == draws.checked_mul(width));
    require(
        total > 0 && sizes && (width > 0 || total <= MAX_EMPTY_DRAWS),
        "the draws",
    )?;
    let mut column = 0;
    for variable in &record.variables {
        require(
            variable.first_column == column && is_whole(variable),
            "the elements of a variable",
        )?;
        column += variable.kept.len();
    }
    require(column == width, "the columns")?;
    let holds = match &record.sampling {
        Sampling::Chains(report) => {
            return require(is_report(report, record), "the reports of the chains");
        }
        Sampling::Independent | Sampling::Weighted { .. } | Sampling::Laplace { .. } => true,
        Sampling::Accepted { tries, .. } => *tries >= draws,
        Sampling::Exact { marginals, .. } => {
            marginals.len() == width && marginals.iter().flatten().all(|own| is_form(own))
        }
        Sampling::Particles {
            genealogy,
            epochs,
            filtered,
            ..
        } => {
            let mut snapshots = filtered.iter().flatten().flatten();
            genealogy
                .ancestors
                .iter()
                .all(|own| are_families(own, draws))
                && epochs.len() == width
                && epochs
                    .iter()
                    .all(|epoch| epoch.saturating_sub(1) < genealogy.ancestors.len())
                && filtered.iter().all(|own| own.len() == width)
                && snapshots.all(|own| {
                    own.values.len() == draws
                        && are_weights(&own.log_weights, draws)
                        && are_families(&own.families, draws)
                })
        }
    };
    let weighed = record
        .sampling
        .log_weights()
        .is_none_or(|own| are_weights(own, draws));
    require(
        holds && weighed && chains.len() == 1,
        "the draws and the way that they were made",
    )
}

pub fn running(summaries: &Summaries, record: &Record) -> io::Result<()> {
    let fits = |(own, variable): (&Vec<(u32, _)>, &Recorded)| {
        let size: usize = variable.lengths.iter().product();
        own.is_sorted_by(|a, b| a.0 < b.0) && own.last().is_none_or(|last| (last.0 as usize) < size)
    };
    let holds = summaries.len() <= record.variables.len()
        && summaries.iter().zip(&record.variables).all(fits);
    require(holds, "the running summaries")
}

fn is_whole(variable: &Recorded) -> bool {
    let Recorded {
        lengths,
        axes,
        observed,
        ..
    } = variable;
    // Without its empty axes too, the size must be one that offsets can have.
    let room = lengths.iter().try_fold(1u32, |size, &length| {
        size.checked_mul(length.max(1).try_into().ok()?)
    });
    if room.is_none() || lengths.len() > MAX_DEPTH {
        return false;
    }
    let size: usize = lengths.iter().product();
    let are_offsets = |own: &[u32]| {
        own.is_sorted_by(|a, b| a < b) && own.last().is_none_or(|&last| (last as usize) < size)
    };
    are_offsets(&variable.kept)
        && are_offsets(&variable.undefined)
        && observed.iter().all(|own| own.len() == size)
        && (axes.is_empty() || axes.len() == lengths.len())
        && axes
            .iter()
            .zip(lengths)
            .all(|(axis, &length)| axis.labels.iter().all(|own| own.len() == length))
}

fn are_weights(log_weights: &[f64], draws: usize) -> bool {
    log_weights.len() == draws
        && log_weights.iter().all(|&own| own < f64::INFINITY)
        && log_weights.iter().any(|own| own.is_finite())
}

fn are_families(families: &[u32], draws: usize) -> bool {
    families.len() == draws && families.iter().all(|&own| (own as usize) < draws)
}

fn is_report(report: &ChainReport, record: &Record) -> bool {
    report
        .acceptance
        .iter()
        .all(|own| own.variable < record.variables.len())
        && [0, record.draws * record.chains.len()].contains(&report.steps.len())
}

fn is_form(ClosedForm { atoms, densities }: &ClosedForm) -> bool {
    let is_density = |component: Component| match component {
        Component::Atom(_) => false,
        Component::Normal { sd, .. } => sd >= 0.0,
        Component::StudentT { df, scale, .. } => df > 0.0 && scale >= 0.0,
        Component::Gamma { shape, rate, power } => shape > 0.0 && rate > 0.0 && power.is_normal(),
        Component::Beta { a, b } => a > 0.0 && b > 0.0,
    };
    let masses = || {
        atoms
            .iter()
            .map(|own| own.1)
            .chain(densities.iter().map(|own| own.1))
    };
    masses().all(|mass| mass >= 0.0)
        && (masses().sum::<f64>() - 1.0).abs() < 1e-6
        && atoms.is_sorted_by(|a, b| a.0.total_cmp(&b.0).is_le())
        && densities
            .iter()
            .all(|own| own.0.is_defined() && is_density(own.0))
}

pub fn diagram(Diagram { vertices, frames }: &Diagram) -> io::Result<()> {
    let mut depths = Vec::new();
    for frame in frames {
        let depth = frame
            .outer
            .map_or(Some(0), |outer| depths.get(outer).map(|depth| depth + 1));
        require(
            depth.is_some_and(|depth: usize| depth < MAX_DEPTH),
            "the plates",
        )?;
        depths.extend(depth);
    }
    let holds = vertices.iter().all(|own| {
        own.frame.is_none_or(|frame| frame < frames.len())
            && own.parents.iter().all(|&parent| parent < vertices.len())
    });
    require(holds, "the nodes of the graph")
}
