//! What warm-up remembers of its latest transitions: how far each moved, and how the gradient changed.
//!
//! Seyboldt, Carlson and Carpenter (2026) fit a metric to the covariances of the draws and of their gradients,
//! which for a normal target is exact however little of it has been explored. Here the differences across a
//! transition stand in for both. They need no mean, and both ends belong to one density, so they show the
//! conditional spread even when other kernels move the rest of a model in between.

use std::collections::VecDeque;

use super::quad::{self, Quad, accumulate, add, mul};
use super::tree::Point;
use crate::store::structs;

/// The window is this many of the latest segments of warm-up.
const SEGMENTS: usize = 3;

/// Whole secants are kept up to this many numbers in each half, within these counts.
const ROOM: usize = 2_000_000;
const KEPT: [usize; 2] = [36, 600];

/// A scale grows to at most this many times the typical move, since a gradient may be nearly constant.
const REACH: f64 = 3.0;

#[derive(Clone)]
pub struct Secant {
    /// Δx.
    pub shift: Vec<Quad>,
    /// Δ∇ ln p.
    pub change: Vec<Quad>,
}

impl Secant {
    fn zero(dimension: usize) -> Self {
        Self {
            shift: quad::zeros(dimension),
            change: quad::zeros(dimension),
        }
    }
}

#[derive(Clone)]
pub struct Secants {
    dimension: usize,
    /// The latest of the window, oldest first.
    pub kept: VecDeque<Secant>,
    /// For each segment, its number of secants and the sums of their squares.
    segments: VecDeque<(usize, Secant)>,
    /// The one under way, and then others to be used again.
    spare: Vec<Secant>,
}

impl Secants {
    pub fn new(dimension: usize) -> Self {
        Self {
            dimension,
            kept: VecDeque::new(),
            segments: VecDeque::new(),
            spare: Vec::new(),
        }
    }

    /// Notes where a transition starts.
    pub fn begin(&mut self, from: &Point) {
        if self.spare.is_empty() {
            self.spare.push(Secant::zero(self.dimension));
        }
        let last = self.spare.len() - 1;
        self.spare[last].shift.copy_from_slice(&from.position);
        self.spare[last].change.copy_from_slice(&from.gradient);
    }

    /// Notes where it ends. One that did not move says nothing.
    pub fn end(&mut self, to: &Point) {
        let Some(mut secant) = self.spare.pop_if(|from| from.shift != to.position) else {
            return;
        };
        accumulate(&mut secant.shift, -1.0, &to.position);
        accumulate(&mut secant.change, -1.0, &to.gradient);
        if self.segments.is_empty() {
            self.next_segment();
        }
        let last = self.segments.len() - 1;
        let (count, squares) = &mut self.segments[last];
        *count += 1;
        for (sums, terms) in [
            (&mut squares.shift, &secant.shift),
            (&mut squares.change, &secant.change),
        ] {
            for (sum, &term) in sums.iter_mut().zip(terms) {
                *sum = add(*sum, mul(term, term));
            }
        }
        self.kept.push_back(secant);
        self.keep((ROOM / self.dimension).clamp(KEPT[0], KEPT[1]));
    }

    fn keep(&mut self, count: usize) {
        let surplus = self.kept.len().saturating_sub(count);
        self.spare.extend(self.kept.drain(..surplus));
    }

    fn count(&self) -> usize {
        self.segments.iter().map(|segment| segment.0).sum()
    }

    /// Starts a segment, and forgets the oldest.
    pub fn next_segment(&mut self) {
        if self.segments.len() == SEGMENTS {
            self.segments.pop_front();
        }
        self.segments.push_back((0, Secant::zero(self.dimension)));
        self.keep(self.count());
    }

    /// Sets each scale s to the one that minimises the Fisher divergence from a standard normal,
    /// s⁴ = Σ Δx² / Σ Δg². One of which the window says nothing stays.
    pub fn rescale(&self, scales: &mut [f64]) {
        let count = self.count() as f64;
        for (k, scale) in scales.iter_mut().enumerate() {
            let (mut shifts, mut changes) = (0.0, 0.0);
            for (_, squares) in &self.segments {
                shifts += squares.shift.as_flattened()[k];
                changes += squares.change.as_flattened()[k];
            }
            let typical = (shifts / count).sqrt();
            let new = match changes > 0.0 {
                true => (shifts / changes)
                    .sqrt()
                    .sqrt()
                    .min(scale.max(REACH * typical)),
                false => typical.max(*scale / REACH),
            };
            if shifts > 0.0 && new.is_normal() {
                *scale = new;
            }
        }
    }
}

structs! {
    Secant { shift, change }
    Secants { dimension, kept, segments, spare }
}
