//! What NUTS did between one recorded draw and the next.

use super::Trajectories;
use crate::store::resumable;

/// Over all the trajectories that led to a draw. There is one, unless the chain is thinned or has several
/// NUTS updates.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct DrawSteps {
    pub gradients: u64,
    pub divergences: u64,
    /// Means over the trajectories.
    pub depth: f64,
    pub acceptance: f64,
    /// Of the last trajectory of the last update.
    pub energy: f64,
    pub step_size: f64,
}

/// Turns the running totals of a chain's updates into an entry for each draw.
#[derive(Default)]
pub(crate) struct StepLog {
    /// The totals over all updates, at the last draw and at this one.
    before: Trajectories,
    now: Trajectories,
}

impl StepLog {
    pub fn add(&mut self, log: &Trajectories) {
        let now = &mut self.now;
        now.transitions += log.transitions;
        now.leapfrogs += log.leapfrogs;
        now.divergences += log.divergences;
        now.total_depth += log.total_depth;
        now.total_acceptance += log.total_acceptance;
        (now.last_energy, now.step_size) = (log.last_energy, log.step_size);
    }

    /// Call it once the log of every update has been added.
    pub fn end_draw(&mut self) -> DrawSteps {
        let (before, now) = (&self.before, std::mem::take(&mut self.now));
        let count = (now.transitions - before.transitions).max(1) as f64;
        let steps = DrawSteps {
            gradients: now.leapfrogs - before.leapfrogs,
            divergences: now.divergences - before.divergences,
            depth: (now.total_depth - before.total_depth) as f64 / count,
            acceptance: ((now.total_acceptance - before.total_acceptance) / count).min(1.0),
            energy: now.last_energy,
            step_size: now.step_size,
        };
        self.before = now;
        steps
    }
}

resumable! {
    StepLog { values: before, now; }
}
