//! Running summaries: what is known of an element whose draws are not kept.
//!
//! Each chain updates a mean and a sum of squares (Welford 1962), and notes the mean at the end of each batch of draws.
//! The spread of all the chains' batch means about the overall mean gives the Monte Carlo error (Gupta and Vats 2021),
//! so chains that disagree raise it too. Batches are joined in pairs as a chain grows, so they outgrow its memory.

use super::outcome::Outcome;
use super::{Fit, Recorded};
use crate::error::{Error, ErrorKind};
use crate::numeric::Kind;
use crate::spec::{Path, VariableOf};
use crate::store::structs;

/// A chain that has so many batches joins them. At an ESS of 100 for each chain, a batch is then at least four
/// autocorrelation times long.
const MAX_BATCHES: usize = 24;

/// The summary of an element that was [summarised](crate::run::Markov::summarise) or
/// [streamed](crate::run::Markov::stream).
#[derive(Clone, Debug, PartialEq)]
pub struct Running {
    pub(crate) mean: f64,
    pub(crate) sd: f64,
    pub(crate) mcse: f64,
    pub(crate) r_hat: f64,
}

impl Running {
    /// The mean of the draws.
    pub fn mean(&self) -> f64 {
        self.mean
    }

    /// Their standard deviation.
    pub fn sd(&self) -> f64 {
        self.sd
    }

    /// The Monte Carlo standard error of the mean, from 12 to 23 batches of each chain.
    pub fn mcse(&self) -> f64 {
        self.mcse
    }

    /// The effective sample size of the mean, (sd / mcse)². It is 0 if the draws never changed.
    pub fn ess(&self) -> f64 {
        (self.sd / self.mcse).powi(2).max(0.0)
    }

    /// Gelman and Rubin's R-hat, of whole chains and without ranks. It is ∞ with one chain.
    pub fn r_hat(&self) -> f64 {
        self.r_hat
    }

    /// Whether R-hat and the ESS say anything about mixing. As with draws, rounding does not, and nor do rare visits to
    /// another value.
    pub(super) fn is_judged(&self, variable: &Recorded) -> bool {
        self.mean.is_finite()
            && match variable.kind {
                Kind::Real => {
                    variable.continuous || self.sd > 64.0 * f64::EPSILON * self.mean.abs()
                }
                _ => self.sd > 0.1,
            }
    }
}

/// For each variable of a record, the offsets that were summarised, in ascending order, each with its summary.
/// Empty if there are none.
pub(crate) type Summaries = Vec<Vec<(u32, Running)>>;

/// A mean, and the sum of squares about it.
type Spread = [f64; 2];

/// What one chain holds of some elements.
#[derive(Clone, Default)]
pub(crate) struct Accumulator {
    count: usize,
    /// The draws of a batch.
    batch: usize,
    spreads: Vec<Spread>,
    /// For the end of each batch, the mean of each element over all the draws until then.
    marks: Vec<Vec<f64>>,
}

structs! { Accumulator { count, batch, spreads, marks } }

impl Accumulator {
    /// The most numbers that it holds for each element.
    pub const NUMBERS: usize = 2 + MAX_BATCHES;

    pub fn new(width: usize) -> Self {
        Self {
            count: 0,
            batch: 1,
            spreads: vec![[0.0; 2]; width],
            marks: Vec::new(),
        }
    }

    pub fn is_of(&self, width: usize, draws: usize) -> bool {
        (self.spreads.len(), self.count) == (width, draws)
            && (1..=draws.max(1)).contains(&self.batch)
            && self.marks.iter().all(|own| own.len() == width)
    }

    #[inline]
    pub fn add(&mut self, draw: impl Iterator<Item = f64>) {
        self.count += 1;
        if self.spreads.is_empty() {
            return;
        }
        let share = 1.0 / self.count as f64;
        for ([mean, squares], x) in self.spreads.iter_mut().zip(draw) {
            let step = x - *mean;
            *mean += share * step;
            *squares += step * (x - *mean);
        }
        if self.count.is_multiple_of(self.batch) {
            self.marks
                .push(self.spreads.iter().map(|own| own[0]).collect());
            if self.marks.len() >= MAX_BATCHES {
                self.marks = self.marks.drain(..).skip(1).step_by(2).collect();
                self.batch *= 2;
            }
        }
    }

    /// The length and the mean of each batch of an element.
    fn batches(&self, column: usize) -> impl Iterator<Item = (f64, Spread)> {
        self.marks.iter().enumerate().map(move |(earlier, marks)| {
            let (now, before) = (marks[column], self.marks[earlier.saturating_sub(1)][column]);
            (
                self.batch as f64,
                [now + earlier as f64 * (now - before), 0.0],
            )
        })
    }

    /// Of one element, over chains that have a draw at least.
    pub fn pool(chains: &[&Self], column: usize) -> Running {
        let of_draws = |own: &&Self| (own.count as f64, own.spreads[column]);
        let (total, mean, [within, between]) = analyse(chains.iter().map(of_draws));
        let (_, _, [_, of_batches]) = analyse(chains.iter().flat_map(|own| own.batches(column)));
        let batches = chains.iter().map(|own| own.marks.len()).sum::<usize>() as f64;
        // A sum of squares for each degree of freedom, if there is one.
        let each = |squares: f64, freedom: f64| {
            if freedom > 0.0 {
                squares / freedom
            } else {
                f64::NAN
            }
        };
        let count = chains.len() as f64;
        // With n draws in a chain, R-hat² = (n − 1) / n + B / (n W).
        let ratio = each(between, count - 1.0) / each(within, total - count);
        let pessimistic = |x: f64| if x.is_nan() { f64::INFINITY } else { x };
        Running {
            mean,
            sd: ((within + between) / (total - 1.0).max(1.0)).sqrt(),
            mcse: pessimistic((each(of_batches, batches - 1.0) / total).sqrt()),
            r_hat: pessimistic((1.0 + (ratio - 1.0) * count / total).sqrt()),
        }
    }
}

/// Of groups, each with its size: their whole size, their mean, and the sums of squares within and between them.
fn analyse(groups: impl Iterator<Item = (f64, Spread)>) -> (f64, f64, [f64; 2]) {
    let (mut total, mut mean, [mut within, mut between]) = (0.0, 0.0, [0.0; 2]);
    for (size, [own, squares]) in groups.filter(|group| group.0 > 0.0) {
        total += size;
        let step = own - mean;
        mean += size / total * step;
        (within, between) = (within + squares, between + size * step * (own - mean));
    }
    (total, mean, [within, between])
}

impl Outcome {
    /// The summary of an element of the variable at a position, if it has one.
    pub(super) fn summary_of(&self, position: usize, offset: usize) -> Option<Running> {
        let own = self.running.get(position)?;
        let place = own
            .binary_search_by_key(&offset, |own| own.0 as usize)
            .ok()?;
        Some(own[place].1.clone())
    }

    fn running_at(&self, path: &Path) -> Result<Running, Error> {
        let (position, offset) = self.element_at(path)?;
        self.summary_of(position, offset).ok_or_else(|| {
            Error::new(
                ErrorKind::UnknownVariable,
                format!("`{path}` has no running summary"),
                format!(
                    "read its draws with `get`, or add `{}` to `.summarise(..)` and run again",
                    path.name
                ),
            )
        })
    }
}

impl<M> Fit<M> {
    /// The running summary of an element, given by handle or name.
    ///
    /// # Errors
    /// Unless it is one element that was [summarised](crate::run::Markov::summarise) or
    /// [streamed](crate::run::Markov::stream).
    pub fn running(&self, element: impl VariableOf<M>) -> Result<Running, Error> {
        self.outcome.running_at(&self.path(&element)?)
    }
}
