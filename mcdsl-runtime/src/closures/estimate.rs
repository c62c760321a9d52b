//! The mean of independent draws.

use std::fmt;

use crate::dist::Random;
use crate::error::{Error, ErrorKind};
use crate::fit::digits;
use crate::numeric::variate::Stream;
use crate::numeric::{Tails, ln, ln_1p, normal, show};

const DRAWS: usize = 10_000;

/// The default limit on the draws that a goal may take.
const MAX_DRAWS: usize = 100_000_000;

/// The standard error is looked at after this many draws, and then each time that they have grown by a tenth.
const FIRST_LOOK: usize = 1_000;

/// A standard error may end a run once it rests on about this many draws: (Σd²)² / Σd⁴, for the
/// deviations d. For a rare event that is the number of times that it was seen.
const MIN_SUPPORT: f64 = 30.0;

/// Estimates the mean of what `draw` returns, a number or a `bool`, from independent calls.
pub fn estimate<T: Into<f64>, F: FnMut(&mut Random<'_>) -> T>(draw: F) -> Estimator<F> {
    Estimator {
        draw,
        seed: 0,
        draws: None,
        max_draws: MAX_DRAWS,
        goal: None,
    }
}

/// A run of [`estimate`], being set up.
#[must_use = "nothing happens until `run` is called"]
pub struct Estimator<F> {
    draw: F,
    seed: u64,
    draws: Option<usize>,
    max_draws: usize,
    /// The standard error to reach.
    goal: Option<f64>,
}

/// A mean with its standard error. It displays as `0.6366 ± 0.0010`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The mean of the draws.
    pub value: f64,
    /// Its standard error.
    pub se: f64,
    /// How many draws it took.
    pub draws: usize,
}

impl<T: Into<f64>, F: FnMut(&mut Random<'_>) -> T> Estimator<F> {
    /// Sets the seed, which is 0 by default.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets the number of draws, 10,000 by default. With [`until_se`](Self::until_se) it is the least.
    pub fn draws(self, draws: usize) -> Self {
        Self {
            draws: Some(draws),
            ..self
        }
    }

    /// Draws until the standard error is at most this.
    pub fn until_se(self, se: f64) -> Self {
        Self {
            goal: Some(se),
            ..self
        }
    }

    /// Sets the most draws that [`until_se`](Self::until_se) may take, 10⁸ by default.
    pub fn max_draws(self, draws: usize) -> Self {
        Self {
            max_draws: draws,
            ..self
        }
    }

    /// Draws.
    ///
    /// # Errors
    /// If a draw is not finite; if all are equal, which says nothing of the error; or if the standard error
    /// is not reached.
    pub fn run(mut self) -> Result<Estimate, Error> {
        let limit = match self.goal {
            Some(_) => self.max_draws.max(self.draws.unwrap_or(0)),
            None => self.draws.unwrap_or(DRAWS),
        };
        if limit < 2 || self.goal.is_some_and(|se| se.is_nan() || se <= 0.0) {
            let problem =
                "an estimate needs two draws or more, and a positive standard error to reach";
            return Err(Error::new(
                ErrorKind::InvalidOption,
                problem,
                "raise `.draws(..)` or `.until_se(..)`",
            ));
        }
        let (mut rng, mut look) = (
            Stream::Particles.rng(self.seed, 0),
            FIRST_LOOK.max(self.draws.unwrap_or(0)),
        );
        // Welford's recurrence. The sum of fourth powers need only be rough.
        let (mut mean, mut squares, mut fourths) = (0.0, 0.0, 0.0);
        let mut found = Estimate {
            value: 0.0,
            se: 0.0,
            draws: 0,
        };
        for count in 1..=limit {
            let x: f64 = (self.draw)(&mut Random(&mut rng)).into();
            let before = x - mean;
            mean += before / count as f64;
            let square = before * (x - mean);
            (squares, fourths) = (squares + square, fourths + square * square);
            if !squares.is_finite() {
                let problem = format!("draw number {count} is {}", show(x));
                return Err(Error::new(
                    ErrorKind::Numerical,
                    problem,
                    "make every draw finite, and below 1e150",
                ));
            } else if count == look || count == limit {
                let se = (squares / (count - 1) as f64 / count as f64).sqrt();
                (found, look) = (
                    Estimate {
                        value: mean,
                        se,
                        draws: count,
                    },
                    look.saturating_add(look / 10),
                );
                let supported = squares > 0.0 && squares * squares >= MIN_SUPPORT * fourths;
                if supported && self.goal.is_some_and(|wanted| se <= wanted) {
                    return Ok(found);
                }
            }
        }
        let problem = match self.goal {
            _ if squares == 0.0 => format!(
                "all {limit} draws are {}, so the error cannot be told",
                show(mean)
            ),
            Some(wanted) if found.se <= wanted => {
                format!("after {limit} draws the estimate {found} rests on a few extreme ones")
            }
            Some(wanted) => format!(
                "after {limit} draws the estimate is {found}, short of the standard error {}",
                show(wanted)
            ),
            None => return Ok(found),
        };
        Err(Error::new(
            ErrorKind::Unavailable,
            problem,
            format!(
                "raise `.{}(..)`; for a rare event, use `importance`",
                self.goal.map_or("draws", |_| "max_draws")
            ),
        ))
    }
}

impl Estimate {
    /// The normal confidence interval at a `level` such as 0.99.
    ///
    /// # Panics
    /// Unless 0 < `level` < 1.
    #[track_caller]
    pub fn interval(&self, level: f64) -> (f64, f64) {
        assert!(
            0.0 < level && level < 1.0,
            "`interval` takes a level between 0 and 1, not {level}"
        );
        let tail = 0.5 * (1.0 - level);
        let half_width = self.se
            * normal::at(Tails {
                lower: ln_1p(-tail),
                upper: ln(tail),
            });
        (self.value - half_width, self.value + half_width)
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let place = digits::leading_place(self.se).map_or(-6, |place| place - 1);
        write!(
            f,
            "{} ± {}",
            digits::to_place(self.value, place),
            digits::significant(self.se, 2)
        )
    }
}

impl<F> fmt::Debug for Estimator<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Estimator")
            .field("seed", &self.seed)
            .finish_non_exhaustive()
    }
}
