//! Moves the sites of a batch along one coordinate, and puts them back.

use std::sync::Arc;

use super::{Chain, Conditional, Direction, Extra, Failure};
use crate::numeric::Point;
use crate::store::resumable;

#[derive(Clone)]
pub struct Walk {
    pub conditional: Arc<Conditional>,
    batch: usize,
    direction: Direction,
    /// The values of each site as the walk began.
    saved: Vec<Point>,
    moved: Vec<Point>,
    /// The position of each site as the walk began.
    origins: Vec<f64>,
    /// The log Jacobian of each site where it now stands, or −∞ if that is nowhere.
    jacobians: Vec<f64>,
}

impl Walk {
    pub fn new(conditional: Conditional) -> Self {
        let moved = vec![Point::default(); conditional.coordinate.width()];
        let (saved, origins, jacobians) = Default::default();
        Self {
            conditional: Arc::new(conditional),
            batch: 0,
            direction: Direction::default(),
            saved,
            moved,
            origins,
            jacobians,
        }
    }

    /// Starts on a batch, evaluates it where it stands, and returns how many sites it has.
    pub fn begin(&mut self, batch: usize, component: usize, chain: &mut Chain) -> usize {
        let Conditional {
            slots,
            coordinate,
            ref batches,
            ref places,
            ..
        } = *self.conditional;
        (self.batch, self.direction) = (batch, coordinate.direction(component, &mut chain.rng));
        self.saved.clear();
        self.origins.clear();
        self.jacobians.clear();
        for &site in &batches[batch].sites {
            let first = self.saved.len();
            self.saved.extend(
                places
                    .iter()
                    .map(|place| slots.read(&chain.state, (site + place) as usize)),
            );
            let origin = coordinate.position(&self.saved[first..], self.direction);
            self.origins.push(origin);
            self.jacobians
                .push(coordinate.log_jacobian(origin, self.direction));
        }
        self.evaluate(chain);
        self.origins.len()
    }

    #[inline]
    pub fn origin(&self, site: usize) -> f64 {
        self.origins[site]
    }

    /// Moves a site to position `u`, and returns whether it has a value there.
    #[inline]
    pub fn place(&mut self, site: usize, u: f64, chain: &mut Chain) -> bool {
        let (coordinate, width) = (self.conditional.coordinate, self.moved.len());
        let inside = coordinate.place(
            &self.saved[site * width..][..width],
            self.direction,
            u,
            &mut self.moved,
        );
        self.jacobians[site] = if inside {
            coordinate.log_jacobian(u, self.direction)
        } else {
            f64::NEG_INFINITY
        };
        if inside {
            self.write(site, &self.moved, chain);
        }
        inside
    }

    /// Puts a site back, exactly.
    #[inline]
    pub fn restore(&self, site: usize, chain: &mut Chain) {
        let width = self.moved.len();
        self.write(site, &self.saved[site * width..][..width], chain);
    }

    #[inline]
    fn write(&self, site: usize, values: &[Point], chain: &mut Chain) {
        let first = self.first(site);
        for (place, &point) in self.conditional.places.iter().zip(values) {
            self.conditional
                .slots
                .write(&mut chain.state, (first + place) as usize, point);
        }
    }

    #[inline]
    fn first(&self, site: usize) -> u32 {
        self.conditional.batches[self.batch].sites[site]
    }

    #[inline]
    pub fn evaluate(&self, chain: &mut Chain) {
        self.conditional
            .evaluate(&self.conditional.batches[self.batch], chain);
    }

    #[inline]
    pub fn add(&self, chain: &mut Chain, extra: &mut Option<Extra<'_>>) {
        self.conditional
            .extra(&self.conditional.batches[self.batch], chain, extra);
    }

    /// The log density of a site's position at the last evaluation.
    #[inline]
    pub fn log_density(&self, site: usize, chain: &Chain) -> Result<f64, Failure> {
        self.conditional
            .result(chain, self.first(site), self.jacobians[site])
    }

    /// The same without the Jacobian.
    pub fn sum(&self, site: usize, chain: &Chain) -> Result<f64, Failure> {
        self.conditional.result(chain, self.first(site), 0.0)
    }

    pub fn finish(&self, chain: &mut Chain) {
        self.conditional
            .refresh(&self.conditional.batches[self.batch], chain);
    }
}

resumable! {
    Walk { values: batch, direction, saved, moved, origins, jacobians; others: conditional; }
}
