//! The choices that make a model, recorded so that a failure can be shrunk (MacIver and Donaldson 2020).
//!
//! Invariant: every list of choices gives a model, and a choice of 0 is the simplest.

use rand::{RngExt, SeedableRng};

use crate::rig::Rng;

pub struct Choices {
    /// `None` in a replay, where the choices past the end are 0.
    rng: Option<Rng>,
    made: Vec<usize>,
    next: usize,
}

impl Choices {
    pub fn seeded(seed: u64) -> Self {
        Self {
            rng: Some(Rng::seed_from_u64(seed)),
            ..Self::replay(&[])
        }
    }

    pub fn replay(made: &[usize]) -> Self {
        Self {
            rng: None,
            made: made.into(),
            next: 0,
        }
    }

    pub fn below(&mut self, end: usize) -> usize {
        if self.next == self.made.len() {
            self.made
                .push(self.rng.as_mut().map_or(0, |rng| rng.random_range(0..end)));
        }
        self.made[self.next] %= end;
        self.next += 1;
        self.made[self.next - 1]
    }

    /// True once in so many times.
    pub fn rarely(&mut self, times: usize) -> bool {
        self.below(times) == times - 1
    }

    pub fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())].clone()
    }

    pub fn finish(mut self) -> Vec<usize> {
        self.made.truncate(self.next);
        self.made
    }
}

/// The simplest choices that are found to fail in so many `tries`. `fails` gives those that it used, if they do.
pub fn shrink(
    mut best: Vec<usize>,
    mut tries: usize,
    fails: impl Fn(&[usize]) -> Option<Vec<usize>>,
) -> Vec<usize> {
    let size = |choices: &[usize]| (choices.len(), choices.iter().sum::<usize>());
    for (width, cuts) in [(8, true), (4, false), (2, true), (1, false), (1, true)] {
        for start in (0..best.len()).rev() {
            let (mut shorter, end) = (best.clone(), best.len().min(start + width));
            if start >= end || tries == 0 {
                continue;
            }
            shorter.splice(start..end, vec![0; if cuts { 0 } else { end - start }]);
            if shorter != best {
                tries -= 1;
                best = fails(&shorter)
                    .filter(|own| size(own) < size(&best))
                    .unwrap_or(best);
            }
        }
    }
    best
}
