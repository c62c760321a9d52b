//! The table of marginals.

use std::fmt;
use std::sync::Arc;

use super::digits::{constant, leading_place, significant, to_place};
use super::outcome::Outcome;
use super::sample::Sample;
use super::{Recorded, Running, Sampling};
use crate::numeric::Kind;

/// The headings, from the left. Only chains have the last, and exact fits lack the last three.
pub(crate) const HEADINGS: [&str; 10] = [
    "", "mean", "sd", "mcse", "5%", "50%", "95%", "ess_bulk", "ess_tail", "r_hat",
];

const RUNNING_HEADINGS: [&str; 6] = ["running", "mean", "sd", "mcse", "ess", "r_hat"];

/// An array with more elements than this shows only its first [`HEAD`] and its last [`TAIL`].
const LONGEST: usize = 20;
const HEAD: usize = 6;
const TAIL: usize = 2;

/// The most bins of a histogram.
const BINS: usize = 12;

/// A fit as text: a row for each element that was kept, then the log evidence, if there is one,
/// then the warnings.
///
/// A mean is printed down to the first digit that its Monte Carlo error makes uncertain. An array
/// of more than 20 elements shows only its ends, unless the summary is formatted with `{:#}`; the
/// warnings cover every element either way.
#[derive(Clone)]
pub struct Summary {
    outcome: Arc<Outcome>,
    histograms: bool,
}

enum Line {
    /// A cell for each of the [`HEADINGS`], and a histogram if one is wanted.
    Cells(Vec<String>, Option<String>),
    /// Stands for so many elements of a variable.
    Gap(usize, Arc<str>),
}

impl Summary {
    pub(crate) fn new(outcome: Arc<Outcome>) -> Self {
        Self {
            outcome,
            histograms: false,
        }
    }

    /// Ends each row with a small histogram, `▁▂▅█▆▃▁`, which leaves out the far tails.
    #[must_use]
    pub fn with_histograms(self) -> Self {
        Self {
            histograms: true,
            ..self
        }
    }

    /// How many of the [`HEADINGS`] apply.
    pub(crate) fn columns(&self) -> usize {
        match self.outcome.record.sampling {
            Sampling::Chains(_) => HEADINGS.len(),
            Sampling::Exact { .. } => HEADINGS.len() - 3,
            _ => HEADINGS.len() - 1,
        }
    }

    pub(crate) fn title(&self) -> String {
        let record = &self.outcome.record;
        let count = |n: usize, noun: &str| format!("{n} {noun}{}", if n == 1 { "" } else { "s" });
        match record.sampling {
            Sampling::Independent => count(record.draws, "independent draw"),
            Sampling::Accepted { tries, .. } => {
                let rate = super::digits::significant(record.draws as f64 / tries as f64, 3);
                format!(
                    "{} of {tries} tries, an acceptance rate of {rate}",
                    count(record.draws, "independent draw")
                )
            }
            Sampling::Particles {
                filtered: Ok(_), ..
            } => format!(
                "{}, given all the evidence (smoothed)",
                count(record.draws, "particle")
            ),
            Sampling::Particles { .. } => count(record.draws, "particle"),
            Sampling::Weighted { .. } => count(record.draws, "weighted draw"),
            Sampling::Laplace {
                log_weights: Ok(_), ..
            } => count(record.draws, "weighted draw") + " from around the mode",
            Sampling::Laplace { .. } => {
                count(record.draws, "draw") + " of the normal approximation"
            }
            Sampling::Exact { .. } if self.outcome.is_partly_exact() => {
                let draws = count(record.draws, "independent draw");
                format!("exact marginals, and estimates from {draws} where the plan says so")
            }
            Sampling::Exact { .. } => "exact marginals".into(),
            Sampling::Chains(_) => {
                let chains = count(record.chains.len(), "chain");
                format!("{chains} of {}", count(record.draws, "draw"))
            }
        }
    }

    fn lines(&self, variable: &Recorded, in_full: bool) -> Vec<Line> {
        let row = |place: usize| {
            let (name, sample) = (
                variable.name_of(variable.kept[place] as usize),
                self.outcome.sample(variable, place),
            );
            let histogram = self.histograms.then(|| sample.histogram(BINS)).flatten();
            Line::Cells(
                cells(name, variable.kind, &sample),
                histogram.map(|own| own.sparkline()),
            )
        };
        abridged(variable, variable.kept.len(), in_full, row)
    }

    fn write_tables(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (variables, in_full) = (&self.outcome.record.variables, f.alternate());
        let lines = variables.iter().flat_map(|own| self.lines(own, in_full));
        if self.outcome.running.is_empty() {
            return Self::write_table(f, &HEADINGS[..self.columns()], lines);
        } else if self.outcome.record.width > 0 {
            Self::write_table(f, &HEADINGS[..self.columns()], lines)?;
            f.write_str("\n")?;
        }
        let lines = variables
            .iter()
            .zip(&self.outcome.running)
            .flat_map(|(variable, all)| {
                let row = |place: usize| {
                    Line::Cells(
                        running_cells(
                            variable.name_of(all[place].0 as usize),
                            all[place].1.clone(),
                        ),
                        None,
                    )
                };
                abridged(variable, all.len(), in_full, row)
            });
        Self::write_table(f, &RUNNING_HEADINGS, lines)
    }

    fn write_table(
        f: &mut fmt::Formatter<'_>,
        headings: &[&str],
        rows: impl Iterator<Item = Line>,
    ) -> fmt::Result {
        let mut lines = vec![Line::Cells(
            headings.iter().map(|&own| own.into()).collect(),
            None,
        )];
        lines.extend(rows);
        let mut widths = vec![0; headings.len()];
        for line in &lines {
            if let Line::Cells(cells, _) = line {
                for (width, cell) in widths.iter_mut().zip(cells) {
                    *width = cell.chars().count().max(*width);
                }
            }
        }
        for line in &lines {
            match line {
                Line::Gap(count, name) => write!(f, "\n… {count} more of {name}")?,
                Line::Cells(cells, histogram) => {
                    write!(f, "\n{:<1$}", cells[0], widths[0])?;
                    for (number, &width) in cells.iter().zip(&widths).skip(1) {
                        write!(f, "  {number:>width$}")?;
                    }
                    histogram.iter().try_for_each(|own| write!(f, "  {own}"))?;
                }
            }
        }
        Ok(())
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.title())?;
        self.write_tables(f)?;
        if let Some(line) = self
            .outcome
            .chain_report()
            .and_then(super::hamiltonian::line)
        {
            write!(f, "\n\n{line}")?;
        }
        // That of chains is costly, and so is left until it is asked for.
        if self.outcome.chain_report().is_none()
            && let Ok(evidence) = self.outcome.log_evidence()
        {
            write!(f, "\n\nlog evidence {evidence}")?;
        }
        for warning in self.outcome.warnings() {
            write!(f, "\n\nwarning: {warning}")?;
        }
        Ok(())
    }
}

/// Prints the table.
impl fmt::Debug for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// The rows of so many elements of a variable, or just the ends of them.
fn abridged(
    variable: &Recorded,
    count: usize,
    in_full: bool,
    row: impl Fn(usize) -> Line,
) -> Vec<Line> {
    if in_full || count <= LONGEST {
        return (0..count).map(row).collect();
    }
    let gap = Line::Gap(count - HEAD - TAIL, Arc::clone(&variable.name));
    let (head, tail) = ((0..HEAD).map(&row), (count - TAIL..count).map(&row));
    head.chain([gap]).chain(tail).collect()
}

/// In the order of [`RUNNING_HEADINGS`].
fn running_cells(name: String, own: Running) -> Vec<String> {
    let place = finest([leading_place(own.mcse), second_place(own.sd)]);
    let moment = |x| place.map_or_else(|| constant(x), |place| to_place(x, place));
    vec![
        name,
        moment(own.mean),
        moment(own.sd),
        significant(own.mcse, 2),
        to_place(own.ess(), 0),
        to_place(own.r_hat, -3),
    ]
}

/// One element's row, in the order of [`HEADINGS`].
pub(crate) fn cells(name: String, kind: Kind, sample: &Sample) -> Vec<String> {
    let (moments, mcse, diagnostics) = (sample.moments(), sample.mcse(), sample.diagnostics());
    // However large the error, the sd keeps two digits. With no error it keeps four.
    let fourth = sample
        .closed_form()
        .and(leading_place(moments.sd))
        .map(|place| place - 3);
    let place = finest([leading_place(mcse), second_place(moments.sd), fourth]);
    let moment = |x| place.map_or_else(|| constant(x), |place| to_place(x, place));

    // Heavy tails inflate the mcse and leave the quantiles precise, so these also resolve the width
    // of their own interval; and those of one sign, which may span many magnitudes, keep two digits.
    let quantiles @ [lower, _, upper] = [0.05, 0.5, 0.95].map(|p| sample.quantile(p));
    let one_sign = lower >= 0.0 || upper <= 0.0;
    let [lower, median, upper] = quantiles.map(|x| {
        let own = second_place(x).filter(|_| one_sign);
        match finest([place, second_place(upper - lower), own]) {
            Some(place) if kind == Kind::Real && lower != upper => to_place(x, place),
            _ => constant(x),
        }
    });
    vec![
        name,
        moment(moments.mean),
        moment(moments.sd),
        significant(mcse, 2),
        lower,
        median,
        upper,
        to_place(diagnostics.ess_bulk, 0),
        to_place(diagnostics.ess_tail, 0),
        to_place(diagnostics.r_hat, -3),
    ]
}

/// The place of the second significant digit.
fn second_place(x: f64) -> Option<i32> {
    leading_place(x).map(|place| place - 1)
}

fn finest<const N: usize>(places: [Option<i32>; N]) -> Option<i32> {
    places.into_iter().flatten().min()
}
