//! Lets the rest of a model settle around the starting values that the user gave.
//!
//! The other latents start far from their conditional, and the first trajectories would turn that
//! potential into momentum, which can throw the given ones out of the mode that they were put in.

use super::{Slope, Surface};
use crate::kernel::Chain;
use crate::method::hamiltonian::{Differentiable, Nuts};

/// The trajectories that the rest takes alone, and their most doublings.
const STEPS: usize = 20;
const DEPTH: usize = 5;

/// A density along some of its coordinates.
pub struct Section<'a> {
    whole: &'a mut dyn Differentiable,
    free: &'a [usize],
    position: Vec<f64>,
    gradient: Vec<f64>,
}

impl<'a> Section<'a> {
    pub fn new(whole: &'a mut dyn Differentiable, free: &'a [usize], position: Vec<f64>) -> Self {
        Self {
            whole,
            free,
            gradient: position.clone(),
            position,
        }
    }

    /// The free coordinates of the position that it was made with.
    pub fn start(&self) -> Vec<f64> {
        self.free.iter().map(|&own| self.position[own]).collect()
    }

    /// The whole position, with these free coordinates.
    pub fn finish(mut self, own: &[f64]) -> Vec<f64> {
        self.set(own);
        self.position
    }

    fn set(&mut self, own: &[f64]) {
        self.free
            .iter()
            .zip(own)
            .for_each(|(&place, &x)| self.position[place] = x);
    }
}

impl Differentiable for Section<'_> {
    fn evaluate(&mut self, position: &[f64], gradient: &mut [f64]) -> f64 {
        self.set(position);
        let log_density = self.whole.evaluate(&self.position, &mut self.gradient);
        gradient
            .iter_mut()
            .zip(self.free)
            .for_each(|(own, &place)| *own = self.gradient[place]);
        log_density
    }
}

/// The position of the chain's state, and the coordinates that stay when the values that the user gave are nudged.
pub fn free_coordinates(surface: &mut Surface, chain: &mut Chain) -> (Vec<f64>, Vec<usize>) {
    let (mut nudged, mut other, mut position) = (chain.state.clone(), Vec::new(), Vec::new());
    for (number, &slot) in chain.given.iter().enumerate() {
        nudged[slot] += 1e-7 * (1.0 + nudged[slot].abs()) / (1 + number % 7) as f64;
    }
    surface.load(&nudged, &mut chain.machine, &mut other);
    surface.load(&chain.state, &mut chain.machine, &mut position);
    let free = Vec::from_iter((0..position.len()).filter(|&own| position[own] == other[own]));
    (position, free)
}

/// It is a part of warm-up, so it need not leave the posterior as it is.
pub fn settle(surface: &mut Surface, chain: &mut Chain) {
    if chain.given.is_empty() {
        return;
    }
    let (position, free) = free_coordinates(surface, chain);
    if free.is_empty() || free.len() == position.len() {
        return;
    }
    let mut options = chain.nuts;
    options.max_depth = options.max_depth.min(DEPTH);
    let (mut nuts, mut slope) = (
        Nuts::new(free.len(), options),
        Slope(surface, &mut chain.machine),
    );
    let mut section = Section::new(&mut slope, &free, position);
    let start = section.start();
    nuts.restart(2 * STEPS);
    if nuts.place(&mut section, &start) {
        (0..STEPS).for_each(|_| _ = nuts.step(&mut section, true, &mut chain.rng));
        let position = section.finish(nuts.position());
        surface.store(&position, &mut chain.machine, &mut chain.state);
    }
}
