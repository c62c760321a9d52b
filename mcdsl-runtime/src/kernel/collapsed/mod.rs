//! Updates with a conjugate neighbour integrated out: of the hyperparameters above it, or of the
//! assignments below it.
//!
//! A move under the marginal, followed by a draw of the neighbour from its conditional, is a move of
//! both under the posterior (van Dyk and Park 2008). So each kernel here ends with that draw.

mod assignments;
mod hits;
mod hyperparameters;
mod table;
mod tuning;

pub use assignments::Assignments;
pub use hits::Hits;
pub use hyperparameters::{Group, Hyperparameters};
pub use table::{Ownership, Table};

use super::{Chain, Failure, Kernel};
use crate::store::resumable;

/// The conjugate updates of what was integrated out. They ignore the values that it had.
#[derive(Default)]
pub struct Redraw(pub Vec<Box<dyn Kernel>>);

impl Redraw {
    pub fn step(&mut self, chain: &mut Chain) -> Result<(), Failure> {
        self.0.iter_mut().try_for_each(|kernel| kernel.step(chain))
    }
}

impl Clone for Redraw {
    fn clone(&self) -> Self {
        Self(self.0.iter().map(|kernel| kernel.fork()).collect())
    }
}

resumable! {
    Redraw { parts: 0; }
}
