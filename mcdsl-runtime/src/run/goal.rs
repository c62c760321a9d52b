//! How long chains run when they are to reach an effective sample size.

use crate::error::{Error, ErrorKind};
use crate::fit::Mixing;

/// Shorter chains cannot show that they mix badly.
const FEWEST_DRAWS: usize = 250;

/// Chains are lengthened by a factor in this range, so that checking them costs a bounded share of the run
/// and one low estimate wastes little.
const GROWTH: [f64; 2] = [1.25, 4.0];

/// They aim this much beyond the goal, since an ESS is only estimated.
const MARGIN: f64 = 1.1;

/// R-hat does not say how many more draws it needs.
const GROWTH_FOR_R_HAT: f64 = 1.5;

#[derive(Clone, Copy, Debug)]
pub struct Goal {
    /// `None` if the number of draws is fixed.
    pub ess: Option<usize>,
    /// The draws of each chain, if the user has set a least or a most.
    pub least: Option<usize>,
    pub most: Option<usize>,
}

impl Goal {
    pub const NONE: Self = Self {
        ess: None,
        least: None,
        most: None,
    };

    pub fn check(&self) -> Result<(), Error> {
        super::at_least_one("until_ess", self.ess.unwrap_or(1))?;
        super::at_least_one("max_draws", self.most.unwrap_or(1))?;
        let (problem, remedy) = match (self.ess, self.least, self.most) {
            (None, _, Some(_)) => (
                "`max_draws` is set, but `until_ess` is not".into(),
                "add `.until_ess(..)`, or fix the number with `.draws(..)`",
            ),
            (_, Some(least), Some(most)) if least > most => (
                format!("`draws` is {least}, which is more than `max_draws`, {most}"),
                "lower the one or raise the other",
            ),
            _ => return Ok(()),
        };
        Err(Error::new(ErrorKind::InvalidOption, problem, remedy))
    }

    /// The most draws of each chain.
    pub fn cap(&self) -> usize {
        const MOST_DRAWS: usize = 100_000;
        self.most.unwrap_or(MOST_DRAWS.max(self.least.unwrap_or(0)))
    }

    /// The draws of each of so many chains before the first check; `None` if there is no goal.
    pub fn first(&self, chains: usize) -> Option<usize> {
        let least = self.least.unwrap_or(FEWEST_DRAWS);
        Some(least.max(self.ess?.div_ceil(chains)).min(self.cap()))
    }

    pub fn is_met(&self, mixing: &Mixing) -> bool {
        self.ess
            .is_none_or(|ess| mixing.ess >= ess as f64 && mixing.agrees)
    }

    /// The draws of each chain at the next check, after so many fell short; `None` at the cap.
    pub fn next(&self, draws: usize, mixing: &Mixing) -> Option<usize> {
        let least = if mixing.agrees {
            GROWTH[0]
        } else {
            GROWTH_FOR_R_HAT
        };
        let growth = (MARGIN * self.ess? as f64 / mixing.ess).clamp(least, GROWTH[1]);
        (draws < self.cap()).then(|| ((draws as f64 * growth).ceil() as usize).min(self.cap()))
    }
}
