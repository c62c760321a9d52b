//! What a program sees of chains while they run, and how it stops them.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

/// How far one chain has got. [`Markov::on_progress`](super::Markov::on_progress) is given it.
#[derive(Clone, Debug)]
pub struct Progress {
    pub(super) chain: usize,
    pub(super) warmup: usize,
    pub(super) sweeps: u64,
    pub(super) total: u64,
    pub(super) draws: usize,
    pub(super) elapsed: Duration,
}

impl Progress {
    /// The number of the chain, from 0.
    pub fn chain(&self) -> usize {
        self.chain
    }

    /// Whether some of its warm-up is still to come.
    pub fn is_warming_up(&self) -> bool {
        self.sweeps < self.warmup as u64
    }

    /// The draws that it has recorded.
    pub fn draws(&self) -> usize {
        self.draws
    }

    /// The share of its sweeps that it has taken, warm-up included. Under `until_ess` this falls back
    /// each time that the chains are lengthened.
    pub fn fraction(&self) -> f64 {
        self.sweeps as f64 / self.total as f64
    }

    /// The time since the chains started.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }
}

/// A switch that stops a run, from another thread, a signal handler or a progress callback. Its clones
/// are the same switch.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// A switch that has not been thrown.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stops every run that has this switch, now or later, at the end of its current draw.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether [`cancel`](Self::cancel) has been called.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

pub(crate) type Callback = Arc<dyn Fn(&Progress) + Send + Sync>;

/// Who follows a run.
#[derive(Clone, Default)]
pub(crate) struct Audience {
    pub bars: bool,
    pub callback: Option<Callback>,
    pub cancel: Cancel,
}

impl fmt::Debug for Audience {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Audience")
            .field("bars", &self.bars)
            .finish_non_exhaustive()
    }
}
