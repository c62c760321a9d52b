//! Sufficient statistics of a layer whose sites share one prior, and whose children add what never changes.
//!
//! For whole counts k, Σᵢ ln a⁽ᵏⁱ⁾ = Σⱼ nⱼ ln(a + j), where nⱼ is the number of counts above j. And sites with
//! one exposure t share their ln(1 + t / b). So the marginal costs by the distinct values, and in vector instructions.

use crate::numeric::vector::{total, vectorised};
use crate::numeric::{ln, ln_1p, special};
use crate::store::{enums, structs};

/// Counts up to this are always tallied, and larger ones where that takes no more logarithms than so many for each.
const SMALL: f64 = 32.0;
const WORTH: f64 = 16.0;

/// Σ ln a⁽ᵏ⁾ over some counts k, as a function of a.
#[derive(Clone)]
pub struct Risings {
    /// Each j with its nⱼ, and zeros to fill a vector.
    steps: Vec<f64>,
    tallies: Vec<f64>,
    /// The other counts, each with how often it occurs.
    others: Vec<(f64, f64)>,
}

fn padded(mut values: Vec<f64>) -> Vec<f64> {
    values.resize(values.len().next_multiple_of(4), 0.0);
    values
}

impl Risings {
    pub fn new(counts: impl Iterator<Item = f64>) -> Self {
        let mut counts = Vec::from_iter(counts.filter(|&k| k != 0.0));
        counts.sort_unstable_by(f64::total_cmp);
        let distinct = counts
            .chunk_by(|a, b| a == b)
            .map(|same| (same[0], same.len() as f64));
        let (whole, mut others): (Vec<_>, Vec<_>) =
            distinct.partition(|own| own.0 > 0.0 && own.0.fract() == 0.0);
        let pays = |(&(k, _), rank): (&(f64, f64), u32)| k <= SMALL.max(WORTH * f64::from(rank));
        let tallied = whole
            .iter()
            .zip(1..)
            .filter(|&own| pays(own))
            .last()
            .map_or(0, |own| own.1 as usize);
        others.extend(&whole[tallied..]);
        let mut tallies = vec![0.0; whole[..tallied].last().map_or(0, |own| own.0 as usize)];
        whole[..tallied]
            .iter()
            .for_each(|&(k, often)| tallies[k as usize - 1] = often);
        (1..tallies.len())
            .rev()
            .for_each(|j| tallies[j - 1] += tallies[j]);
        let tallies = padded(tallies);
        Self {
            steps: (0..tallies.len()).map(|j| j as f64).collect(),
            tallies,
            others,
        }
    }

    /// NaN unless a and each a + k are positive.
    #[inline]
    pub fn at(&self, a: f64) -> f64 {
        let rising = |&(k, often): &(f64, f64)| {
            if a + k > 0.0 {
                often * special::ln_rising(a, k)
            } else {
                f64::NAN
            }
        };
        let tallied = total(
            &self.steps,
            &self.tallies,
            #[inline(always)]
            |j, tally| tally * ln(a + j),
        );
        if a > 0.0 {
            tallied + self.others.iter().map(rising).sum::<f64>()
        } else {
            f64::NAN
        }
    }

    /// Its rough nanoseconds.
    pub fn work(&self) -> f64 {
        (10 + 2 * self.steps.len() + 40 * self.others.len()) as f64
    }
}

#[derive(Clone)]
pub enum Census {
    /// With each distinct exposure t, the number of its sites, and the sum of their counts.
    Gammas {
        shapes: Risings,
        exposures: [Vec<f64>; 3],
        total: f64,
    },
    /// For each cell, and for their sum.
    Dirichlets {
        cells: Vec<Risings>,
        trials: Risings,
    },
}

impl Census {
    /// Of what the children of each site add to the shape and the rate.
    pub fn of_gammas(mut sites: Vec<[f64; 2]>) -> Self {
        sites.sort_by(|a, b| a[1].total_cmp(&b[1]));
        let groups = || sites.chunk_by(|a, b| a[1] == b[1]);
        let summary = |own: &[[f64; 2]]| {
            [
                own[0][1],
                own.len() as f64,
                own.iter().map(|own| own[0]).sum(),
            ]
        };
        Self::Gammas {
            shapes: Risings::new(sites.iter().map(|own| own[0])),
            exposures: [0, 1, 2]
                .map(|column| padded(groups().map(|own| summary(own)[column]).collect())),
            total: sites.iter().map(|own| own[0]).sum(),
        }
    }

    /// Of the counts of each site, which has a cell or more.
    pub fn of_dirichlets(sites: &[&[f64]], width: usize) -> Self {
        Self::Dirichlets {
            cells: (0..width)
                .map(|k| Risings::new(sites.iter().map(|own| own[k])))
                .collect(),
            trials: Risings::new(sites.iter().map(|own| own.iter().sum())),
        }
    }

    /// The log marginal, given the prior's a, b and ln b, or else its concentrations. `None` if b is too extreme for it.
    #[inline]
    pub fn at(&self, prior: impl Fn(usize) -> f64) -> Option<f64> {
        match self {
            Self::Gammas {
                shapes,
                exposures: [ts, sites, counts],
                total: all,
            } => {
                let (a, b, mut growths) = (prior(0), prior(1), 0.0);
                vectorised(
                    #[inline(always)]
                    || {
                        let mut logs = [0.0; 32];
                        for ((ts, sites), counts) in
                            ts.chunks(32).zip(sites.chunks(32)).zip(counts.chunks(32))
                        {
                            for (log, t) in logs.iter_mut().zip(ts) {
                                *log = ln_1p(t / b);
                            }
                            let terms = logs.iter().zip(sites).zip(counts);
                            growths += terms
                                .map(|((log, sites), count)| (a * sites + count) * log)
                                .sum::<f64>();
                        }
                    },
                );
                (b > 1e-300 && growths.is_finite()).then(|| shapes.at(a) - growths - all * prior(2))
            }
            Self::Dirichlets { cells, trials } => {
                let each = cells.iter().enumerate().map(|(k, cell)| cell.at(prior(k)));
                Some(each.sum::<f64>() - trials.at((0..cells.len()).map(prior).sum()))
            }
        }
    }

    /// Its rough nanoseconds.
    pub fn work(&self) -> f64 {
        match self {
            Self::Gammas {
                shapes, exposures, ..
            } => shapes.work() + 4.0 * exposures[0].len() as f64,
            Self::Dirichlets { cells, trials } => {
                cells.iter().map(Risings::work).sum::<f64>() + trials.work()
            }
        }
    }
}

structs! {
    Risings { steps, tallies, others }
}

enums! {
    Census { 0 Gammas { shapes, exposures, total }, 1 Dirichlets { cells, trials } }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tallied_large_and_fractional_counts_agree_with_the_gamma_function() {
        let counts = [0.0, 1.0, 1.0, 7.0, 31.0, 40.0, 5_000.0, 2.5, 2.5];
        for a in [1e-3, 0.7, 300.0] {
            let expected: f64 = counts
                .iter()
                .map(|k| libm::lgamma(a + k) - libm::lgamma(a))
                .sum();
            assert!((Risings::new(counts.into_iter()).at(a) - expected).abs() < 1e-10);
        }
        assert!(Risings::new(counts.into_iter()).at(-0.5).is_nan());
    }
}
