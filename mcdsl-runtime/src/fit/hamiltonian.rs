//! What the trajectories of NUTS add to the summary and the warnings.

use super::digits::significant;
use super::warning::{MAX_CUT_SHORT, MIN_E_BFMI};
use super::{ChainReport, Warning, WarningKind};
use crate::method::hamiltonian::Trajectories;
use crate::numeric::Arrange;

/// With fewer trajectories than this, E-BFMI is mostly noise.
const FEWEST_ENERGIES: u64 = 100;

/// It saturates, as the counts may come from a file.
pub(super) fn total(all: &[Trajectories], count: fn(&Trajectories) -> u64) -> u64 {
    all.iter().map(count).fold(0, u64::saturating_add)
}

/// The E-BFMI of each chain, where it can be read: other updates would add their own changes to the energy.
fn e_bfmis(report: &ChainReport) -> impl Iterator<Item = f64> {
    let readable = |own: &&Trajectories| report.one_kernel && own.count() >= FEWEST_ENERGIES;
    report
        .trajectories
        .iter()
        .filter(readable)
        .map(Trajectories::e_bfmi)
}

pub(super) fn warnings(report: &ChainReport) -> Vec<Warning> {
    let (all, mut warnings) = (&report.trajectories, Vec::new());
    let count = total(all, Trajectories::count);
    let mut warn = |kind, details: String| warnings.push(Warning::of_run(kind, &details));
    let divergences = total(all, Trajectories::divergences);
    if divergences > 0 {
        warn(
            WarningKind::Divergences,
            format!("{divergences} of {count}"),
        );
    }
    let cut_short = total(all, Trajectories::at_max_depth);
    if cut_short as f64 > MAX_CUT_SHORT * count as f64 {
        warn(WarningKind::MaxDepth, format!("{cut_short} of {count}"));
    }
    if let Some(lowest) = e_bfmis(report).reduce(f64::min).filter(|&x| x < MIN_E_BFMI) {
        warn(
            WarningKind::LowEBfmi,
            format!("{} in the worst chain", significant(lowest, 2)),
        );
    }
    warnings
}

/// A line on all chains together, unless NUTS had no part in them.
pub(crate) fn line(report: &ChainReport) -> Option<String> {
    let all = &report.trajectories;
    let mut metrics: Vec<_> = all.iter().map(Trajectories::metric).collect();
    metrics.arrange_by_key(|&own| own as u8);
    metrics.dedup();
    let metrics: Vec<_> = metrics.iter().map(ToString::to_string).collect();
    let gradients =
        total(all, Trajectories::gradients) as f64 / total(all, Trajectories::count) as f64;
    let mut line = format!(
        "NUTS: {} metric, step size {}, depth {}, {gradients:.1} gradients a trajectory, {} divergent",
        metrics.join(" or "),
        range(all.iter().map(Trajectories::step_size))?,
        range(all.iter().map(Trajectories::mean_depth))?,
        total(all, Trajectories::divergences),
    );
    line.extend(range(e_bfmis(report)).map(|range| format!(", E-BFMI {range}")));
    Some(line)
}

fn range(figures: impl Iterator<Item = f64>) -> Option<String> {
    let ends = figures
        .map(|x| [x, x])
        .reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])?;
    let [low, high] = ends.map(|x| significant(x, 2));
    Some(if low == high {
        low
    } else {
        format!("{low} to {high}")
    })
}
