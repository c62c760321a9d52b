//! The course of warm-up: when the metric is renewed, and how the step size follows it.

use super::axes::{self, FEWEST_SECANTS};
use super::metric::{Metric, MetricKind};
use super::quad::{self, dot};
use super::secants::Secants;
use super::tree::{Leapfrog, Point, Tree};
use super::{Differentiable, NutsOptions, Transition};
use crate::numeric::{Rng, exp, ln};
use crate::store::structs;

/// Each segment ends this many times later than the one before, and the metric is renewed then.
const GROWTH: f64 = 1.3;

/// After this share of warm-up only the step size is tuned.
const METRIC_SHARE: f64 = 0.8;

/// In this first share of warm-up, up to so many steps, trajectories are cut at this depth: a long one
/// under a bad metric teaches little more than a short one.
const EARLY_SHARE: f64 = 0.3;
const EARLY_STEPS: usize = 100;
const EARLY_DEPTH: usize = 5;

/// The most that a step may be, times the typical frequency. Three such steps make a little over half a turn.
const LONGEST_STEP: f64 = 1.2;
const FEWEST_LEAPFROGS: usize = 3;

/// A rise in energy of this much shows a region that is too curved for the step, and foretells divergences,
/// which are too rare to be counted in warm-up. Each multiplies the rate of refusals that is aimed at by the
/// second figure, down to the third.
const JOLT: f64 = 50.0;
const CAUTION: f64 = 0.8;
const FEWEST_REFUSALS: f64 = 0.07;

/// How many of the latest secants measure that frequency.
const RECENT: usize = 32;

/// A search for a step size doubles or halves it at most so often.
const MAX_PROBES: usize = 100;

/// What a transition needs, and warm-up changes.
#[derive(Clone)]
pub struct Tuning {
    pub metric: Metric,
    pub step_size: f64,
    /// The typical frequency of the target under the metric, or 0 while that is unknown.
    pub frequency: f64,
    /// The rough nanoseconds spent on estimating metrics.
    pub work: f64,
}

impl Tuning {
    pub fn new(dimension: usize) -> Self {
        Self {
            metric: Metric::diagonal(&vec![1.0; dimension]),
            step_size: 1.0,
            frequency: 0.0,
            work: 0.0,
        }
    }

    fn set_step_size(&mut self, size: f64) {
        self.step_size = size.clamp(1e-100, 1e100).min(LONGEST_STEP / self.frequency);
    }

    /// Doubles or halves the step size to about half of the largest that one leapfrog bears. Returns the
    /// number of gradients taken.
    fn search(&mut self, tree: &mut Tree, target: &mut dyn Differentiable, rng: &mut Rng) -> usize {
        let start = tree.launch(&self.metric, rng);
        let mut bears =
            |size: f64| tree.probe(target, &self.metric, Leapfrog::new(size, 0.0)) - start < 1.0;
        let grows = bears(self.step_size);
        let (mut size, mut probes) = (self.step_size, 1);
        while probes < MAX_PROBES {
            size *= if grows { 2.0 } else { 0.5 };
            probes += 1;
            if bears(size) != grows {
                break;
            }
        }
        self.set_step_size(size * if grows { 0.35 } else { 0.7 });
        probes
    }
}

#[derive(Clone)]
pub struct Tuner {
    warmup: usize,
    steps: usize,
    /// The steps after which the metric is still to be renewed, the last first.
    renewals: Vec<usize>,
    secants: Secants,
    scales: Vec<f64>,
    /// The rough nanoseconds that a perfect metric would have saved since axes were last sought.
    credit: f64,
    /// Whether the step size must be sought afresh.
    lost: bool,
    /// The steps since the step size was last disturbed, and a mean of its log that favours the later ones.
    settled: f64,
    mean_log_size: f64,
    /// The product of the factors for the jolts so far.
    caution: f64,
}

impl Tuner {
    pub fn new(dimension: usize, warmup: usize) -> Self {
        let last = (METRIC_SHARE * warmup as f64) as usize;
        let earlier = |&step: &usize| Some((step as f64 / GROWTH) as usize);
        let renewals = std::iter::successors(Some(last), earlier).take_while(|&step| step > 1);
        Self {
            warmup,
            steps: 0,
            renewals: renewals.collect(),
            secants: Secants::new(dimension),
            scales: vec![1.0; dimension],
            credit: 0.0,
            lost: true,
            settled: 0.0,
            mean_log_size: 0.0,
            caution: 1.0,
        }
    }

    fn is_early(&self) -> bool {
        self.steps < EARLY_STEPS.min((EARLY_SHARE * self.warmup as f64) as usize)
    }

    /// One transition, from which it learns.
    pub fn step(
        &mut self,
        (tree, tuning): (&mut Tree, &mut Tuning),
        target: &mut dyn Differentiable,
        options: NutsOptions,
        rng: &mut Rng,
    ) -> Transition {
        if self.steps == 0 && !self.renewals.is_empty() {
            self.guess_scales(tree.current());
            tuning.metric = Metric::diagonal(&self.scales);
        }
        let probes = match std::mem::take(&mut self.lost) {
            true => tuning.search(tree, target, rng),
            false => 0,
        };
        let depth = match self.is_early() {
            true => options.max_depth.min(EARLY_DEPTH),
            false => options.max_depth,
        };
        let learns = !self.renewals.is_empty();
        if learns {
            self.secants.begin(tree.current());
        }
        let step = Leapfrog::new(tuning.step_size, tuning.frequency);
        let mut transition = tree.transition(target, &tuning.metric, step, depth, rng);
        transition.leapfrogs += probes;
        self.steps += 1;
        if transition.rise > JOLT && self.settled >= 10.0 && !self.is_early() {
            self.caution *= CAUTION;
        }
        let refusals = 1.0 - options.target_acceptance;
        let refusals = (self.caution * refusals).max(refusals.min(FEWEST_REFUSALS));
        self.follow(tuning, transition.acceptance, 1.0 - refusals);
        if learns {
            let dimension = self.scales.len();
            let each = axes::gradient_work(dimension) + tuning.metric.work(dimension);
            self.credit += transition.leapfrogs.saturating_sub(FEWEST_LEAPFROGS) as f64 * each;
            self.secants.end(tree.current());
            if self.renewals.pop_if(|step| *step <= self.steps).is_some() {
                self.renew(tuning);
                self.secants.next_segment();
            }
        }
        transition
    }

    /// Fixes the step size for good. Returns the number of gradients that this took.
    pub fn finish(
        self,
        (tree, tuning): (&mut Tree, &mut Tuning),
        target: &mut dyn Differentiable,
        rng: &mut Rng,
    ) -> usize {
        if self.lost {
            return tuning.search(tree, target, rng);
        }
        if self.settled > 0.0 {
            tuning.set_step_size(exp(self.mean_log_size));
        }
        0
    }

    /// The scales from one gradient g, taking the distance to go as 1: s² = 1 / |g|. A small gradient may
    /// only mean that the start is central, so it widens nothing.
    fn guess_scales(&mut self, start: &Point) {
        for (scale, slope) in self.scales.iter_mut().zip(start.gradient.as_flattened()) {
            *scale = slope.abs().max(1.0).sqrt().recip();
        }
    }

    /// Moves the log step size toward the target by stochastic approximation (Robbins and Monro 1951).
    fn follow(&mut self, tuning: &mut Tuning, acceptance: f64, target: f64) {
        self.settled += 1.0;
        // Refusals grow about as the square of the step size, so a rarer target needs a larger gain.
        let gain = 0.5 / (1.0 - target) / (self.settled + 2.0).powf(0.7);
        let change = (gain * (acceptance - target)).max(-1.0);
        tuning.set_step_size(tuning.step_size * exp(change));
        self.mean_log_size +=
            (ln(tuning.step_size) - self.mean_log_size) * 2.0 / (self.settled + 1.0);
        // A trajectory that went nowhere, again and again, needs more than small corrections.
        self.lost = acceptance < 1e-3 && self.steps < 10;
    }

    fn renew(&mut self, tuning: &mut Tuning) {
        let (dimension, count) = (self.scales.len(), self.secants.kept.len());
        if count == 0 {
            self.lost = true;
            return;
        }
        self.secants.rescale(&mut self.scales);
        let before = self.squared_frequency(&tuning.metric);
        let work = axes::work(dimension, count);
        tuning.work += (dimension * (10 + 2 * count.min(RECENT))) as f64;
        if count >= FEWEST_SECANTS && (self.credit >= work || self.renewals.is_empty()) {
            tuning.metric = axes::fit(&self.secants, &self.scales);
            tuning.work += work;
            self.credit = 0.0;
        } else if tuning.metric.kind() == MetricKind::Diagonal {
            tuning.metric = Metric::diagonal(&self.scales);
        }
        let after = self.squared_frequency(&tuning.metric);
        let known = after.is_normal() && after > 0.0 && !self.is_early() && count >= FEWEST_SECANTS;
        tuning.frequency = if known { after.sqrt() } else { 0.0 };
        let ratio = (before / after).sqrt();
        if (0.7..1.4).contains(&ratio) {
            tuning.set_step_size(tuning.step_size * ratio);
            self.mean_log_size += ln(ratio);
            self.settled = self.settled.min(10.0);
        } else {
            (self.lost, self.settled) = (true, 0.0);
        }
    }

    /// The mean of ω² over the directions of the target, weighted by their energies: Σ |Lᵀ Δg|² / Σ −Δx · Δg.
    fn squared_frequency(&self, metric: &Metric) -> f64 {
        let mut force = quad::zeros(self.scales.len());
        let (mut forces, mut energies) = (0.0, 0.0);
        for secant in self.secants.kept.iter().rev().take(RECENT) {
            metric.whiten(&secant.change, &mut force);
            forces += dot(&force, &force);
            energies -= dot(&secant.shift, &secant.change);
        }
        forces / energies
    }
}

structs! {
    Tuning { metric, step_size, frequency, work }
    Tuner { warmup, steps, renewals, secants, scales, credit, lost, settled, mean_log_size, caution }
}
