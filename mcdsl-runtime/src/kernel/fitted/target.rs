//! The posterior of a few free coordinates, with all the other latents summed or integrated out.

use std::sync::Arc;

use crate::kernel::collapsed::Redraw;
use crate::kernel::conjugate::{Census, Marginal, Rising};
use crate::kernel::gaussian::Integral;
use crate::kernel::gradient::Surface;
use crate::kernel::{Chain, Failure};
use crate::method::hamiltonian::Differentiable;
use crate::numeric::vector::{Pack, WIDTH};
use crate::store::resumable;

/// The most numbers in the states of all lanes. A large model gets fewer lanes.
const MAX_NUMBERS: usize = 1 << 22;

/// The step of a central difference.
const STEP: f64 = 1e-3;

/// What the surface leaves out.
#[derive(Default)]
pub struct Integrals {
    pub blocks: Vec<Integral>,
    /// Conjugate layers whose children read no other latent, and the updates that redraw them.
    pub layers: Vec<Marginal>,
    pub redraw: Redraw,
}

/// A *point* is a position on the surface, followed by the *noise*: the z of each block that is only nearly
/// normal. Its log density leaves out the standard normal density of the noise.
#[derive(Clone)]
pub struct Target {
    pub surface: Surface,
    blocks: Vec<Integral>,
    layers: Arc<[Marginal]>,
    counts: Vec<(Vec<f64>, Option<Census>)>,
    rising: Rising,
    redraw: Redraw,
    /// Whether anything outside the blocks is to be redrawn.
    redraws: bool,
    /// Whether an index could be out of range.
    faults: bool,
    /// The lengths of a position and of a point.
    pub dimension: usize,
    pub len: usize,
    /// For each lane.
    points: Vec<f64>,
    states: Vec<Vec<f64>>,
    pub log_densities: Pack,
    /// Whether the points count toward the next fit of the stand-ins.
    pub notes: bool,
}

impl Target {
    pub fn new(surface: Surface, integrals: Integrals, faults: bool) -> Self {
        let dimension = surface.dimension();
        let len = dimension + integrals.blocks.iter().map(Integral::noise).sum::<usize>();
        Self {
            surface,
            blocks: integrals.blocks,
            counts: vec![Default::default(); integrals.layers.len()],
            layers: integrals.layers.into(),
            rising: Rising::default(),
            redraw: integrals.redraw,
            redraws: true,
            faults,
            dimension,
            len,
            points: vec![0.0; WIDTH * len],
            states: Vec::new(),
            log_densities: Pack([0.0; WIDTH]),
            notes: false,
        }
    }

    /// Takes from the chain what no latent changes.
    pub fn prepare(&mut self, chain: &mut Chain) {
        let state = self.surface.adopt(&chain.state);
        self.states = vec![state.to_vec(); (MAX_NUMBERS / state.len()).clamp(1, WIDTH)];
        for (layer, (counts, census)) in self.layers.iter().zip(&mut self.counts) {
            layer.count(chain, counts);
            *census = layer.census(counts);
        }
    }

    pub fn lanes(&self) -> usize {
        self.states.len()
    }

    /// Whether the surface is all of it, and so knows its gradient.
    pub fn is_smooth(&self) -> bool {
        self.blocks.is_empty() && self.layers.is_empty()
    }

    #[inline]
    pub fn point(&self, lane: usize) -> &[f64] {
        &self.points[lane * self.len..][..self.len]
    }

    #[inline]
    pub fn point_mut(&mut self, lane: usize) -> &mut [f64] {
        &mut self.points[lane * self.len..][..self.len]
    }

    /// Sets the log densities of the points in the first `count` lanes, each to a number or −∞.
    pub fn evaluate(&mut self, count: usize, chain: &mut Chain) -> Result<(), Failure> {
        let (states, totals) = (&mut self.states[..count], &mut self.log_densities[..count]);
        let positions = self
            .points
            .chunks_exact(self.len)
            .map(|own| &own[..self.dimension]);
        self.surface
            .values(&mut chain.machine, positions, states, totals);
        let mut first = self.dimension;
        for block in &mut self.blocks {
            block.read(states, chain);
            block.factorise(
                self.points.chunks_exact(self.len).map(|own| &own[first..]),
                chain,
            );
            for (lane, total) in totals
                .iter_mut()
                .enumerate()
                .filter(|own| own.1.is_finite())
            {
                *total += chain.within(&mut states[lane], |chain| {
                    block.log_density(lane, self.notes, chain)
                });
            }
            first += block.noise();
        }
        for (state, total) in states.iter_mut().zip(totals) {
            for (layer, (counts, census)) in self.layers.iter().zip(&self.counts) {
                let own = chain.within(state, |chain| {
                    let quickly = census
                        .as_ref()
                        .and_then(|census| layer.by_census(census, chain));
                    quickly.unwrap_or_else(|| {
                        chain.machine.charge(15.0 * counts.len() as f64);
                        layer.log_density(0, counts, &mut self.rising, chain)
                    })
                });
                *total += if own.is_finite() {
                    own
                } else {
                    f64::NEG_INFINITY
                };
            }
            if *total == f64::INFINITY && self.faults {
                self.surface.publish(state, &mut chain.state);
                return Err(Failure::Infinite);
            } else if !total.is_finite() {
                *total = f64::NEG_INFINITY;
            }
        }
        Ok(())
    }

    /// The log density of one point, which takes the first lane.
    pub fn at(&mut self, point: &[f64], chain: &mut Chain) -> Result<f64, Failure> {
        self.point_mut(0).copy_from_slice(point);
        self.evaluate(1, chain).map(|()| self.log_densities[0])
    }

    /// Fits the blocks around a position. That changes what the noise means.
    pub fn centre(&mut self, position: &[f64], chain: &mut Chain) {
        let (state, mut total) = (&mut self.states[..1], [0.0]);
        if !self.blocks.is_empty() {
            self.surface.values(
                &mut chain.machine,
                [position].into_iter(),
                state,
                &mut total,
            );
        }
        for block in self.blocks.iter_mut().filter(|_| total[0].is_finite()) {
            chain.within(&mut state[0], |chain| block.centre(chain));
        }
    }

    /// The point of the chain's state.
    pub fn locate(&mut self, chain: &mut Chain) -> Vec<f64> {
        let mut point = Vec::new();
        self.surface
            .load(&chain.state, &mut chain.machine, &mut point);
        for block in &mut self.blocks {
            let first = point.len();
            point.resize(first + block.noise(), 0.0);
            block.whiten(chain, &mut point[first..]);
        }
        point
    }

    /// Gives the chain the values at the position of a lane. After warm-up, fails if those are at the limit of a
    /// block's digits.
    #[inline]
    pub fn publish(&self, lane: usize, chain: &mut Chain) -> Result<(), Failure> {
        self.surface.publish(&self.states[lane], &mut chain.state);
        let mut blocks = self.blocks.iter().filter(|_| !chain.warming_up);
        blocks.try_for_each(|block| block.check_digits(lane))
    }

    /// Spares what it can of the `deferred` variables that are not `needed`.
    pub fn need(&mut self, deferred: &[usize], needed: &[bool]) {
        self.blocks.iter_mut().for_each(|block| block.need(needed));
        let is_outside = |variable: usize| !self.blocks.iter().any(|block| block.has(variable));
        self.redraws = deferred.iter().any(|&own| needed[own] && is_outside(own));
    }

    /// Whether many points cost little more than one.
    pub fn has_blocks(&self) -> bool {
        !self.blocks.is_empty()
    }

    /// Draws the rest, given the `point` that was published last, and that a `lane` may still hold.
    pub fn complete(
        &mut self,
        point: &[f64],
        lane: Option<usize>,
        chain: &mut Chain,
    ) -> Result<(), Failure> {
        let mut noise = &point[self.dimension..];
        for block in &mut self.blocks {
            let own;
            (own, noise) = noise.split_at(block.noise());
            block.draw(lane, own, chain)?;
        }
        if self.redraws {
            self.redraw.step(chain)?;
            self.surface.redraw(chain)?;
        }
        Ok(())
    }
}

/// A target as a function of the position, with no noise. It takes differences where it has no gradient.
pub struct Profile<'a>(pub &'a mut Target, pub &'a mut Chain);

impl Differentiable for Profile<'_> {
    fn evaluate(&mut self, position: &[f64], gradient: &mut [f64]) -> f64 {
        let Self(target, chain) = self;
        if target.is_smooth() {
            return target
                .surface
                .evaluate(&mut chain.machine, position, gradient);
        }
        // The point itself, and then a step each way along each coordinate.
        let (wanted, mut values) = (1 + 2 * position.len(), Vec::new());
        while values.len() < wanted {
            let count = target.lanes().min(wanted - values.len());
            for (lane, number) in (values.len()..).take(count).enumerate() {
                let point = target.point_mut(lane);
                point.fill(0.0);
                point[..position.len()].copy_from_slice(position);
                if let Some(step) = number.checked_sub(1) {
                    point[step / 2] += [STEP, -STEP][step % 2];
                }
            }
            // A mistake in the model is reported if a proposal meets it.
            let saved = target.faults.then(|| chain.state.clone());
            if target.evaluate(count, chain).is_err() {
                chain.state = saved.expect("only a fault fails an evaluation");
                return f64::NEG_INFINITY;
            }
            values.extend_from_slice(&target.log_densities[..count]);
        }
        for (slope, ends) in gradient.iter_mut().zip(values[1..].chunks(2)) {
            *slope = (ends[0] - ends[1]) / (2.0 * STEP);
        }
        values[0]
    }
}

resumable! {
    Target {
        values: counts, points, states, log_densities, notes;
        parts: surface, blocks, redraw;
        others: layers, rising, redraws, faults, dimension, len;
    }
}
