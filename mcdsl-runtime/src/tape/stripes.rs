//! Shares the rows of a large plate among the threads of one chain.
//!
//! Invariant: the rows alone decide the stripes, each is summed by itself, and the sums are added in order. So the
//! bits are the same for any number of threads.

use std::convert::Infallible;
use std::ops::Range;

use super::{LANES, Machine};
use crate::numeric::threads;

/// The fewest rows of a stripe, and the fewest stripes. Less work would not pay for starting a thread.
const MIN_ROWS: usize = 1 << 13;
const MIN_STRIPES: usize = 8;

const MAX_STRIPES: usize = 256;

/// A division of the positions in a set of rows.
#[derive(Clone, Copy)]
pub struct Stripes {
    len: usize,
    each: usize,
}

impl Stripes {
    /// Of so many rows, with at least `least` in each stripe but the last. `None` if they are too few.
    #[inline]
    pub fn new(len: usize, least: usize) -> Option<Self> {
        let least = least.max(MIN_ROWS);
        (len / MIN_STRIPES >= least).then(|| Self {
            len,
            each: len.div_ceil(MAX_STRIPES).max(least).next_multiple_of(LANES),
        })
    }
}

impl Machine {
    /// The result of `work` on each stripe, in order. Each has a fresh machine, whose work counts as this one's.
    pub fn share<T: Send>(
        &mut self,
        Stripes { len, each }: Stripes,
        work: impl Fn(Range<usize>, &mut Self) -> T + Sync,
    ) -> Vec<T> {
        let Ok(results) = threads::share(self.threads, (0..len).step_by(each), || {
            |_, first: usize| {
                let mut machine = Self::new();
                let result = work(first..len.min(first + each), &mut machine);
                Ok::<_, Infallible>((result, machine.work(), machine.failures()))
            }
        });
        let count = |(result, work, failures)| {
            self.charge(work);
            self.caller.failures += failures;
            result
        };
        results.into_iter().map(count).collect()
    }
}
