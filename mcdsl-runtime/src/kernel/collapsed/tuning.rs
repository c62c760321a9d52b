//! What warm-up learns about a group of hyperparameters: whether it needs collapsed moves, and a
//! proposal for them.

use nalgebra::DMatrix;

use crate::numeric::{Rng, ln_1p, variate};
use crate::store::structs;

/// The sweeps of warm-up before the first window, and the length of that. Each is twice the last, so
/// that a slow start is forgotten.
const START: u64 = 20;
const FIRST_WINDOW: u64 = 60;

/// The plain updates suffice if successive draws by them are less correlated than this.
const MAX_CORRELATION: f64 = 0.3;

/// A proposal is relied on unless it is accepted less often than this.
const MIN_ACCEPTANCE: f64 = 0.3;

/// The degrees of freedom of the proposal, whose tails should be heavier than the target's.
const DF: f64 = 6.0;

/// A multivariate t distribution.
#[derive(Clone)]
pub struct Proposal {
    centre: Vec<f64>,
    /// The lower Cholesky factor of its scale matrix.
    factor: DMatrix<f64>,
    standard: Vec<f64>,
}

impl Proposal {
    /// Replaces a position x by a draw y, and returns ln q(x) − ln q(y).
    pub fn replace(&mut self, position: &mut [f64], rng: &mut Rng) -> f64 {
        let Self {
            centre,
            factor,
            standard,
        } = self;
        let log_density = |standard: &[f64]| {
            let squares: f64 = standard.iter().map(|z| z * z).sum();
            -0.5 * (DF + standard.len() as f64) * ln_1p(squares / DF)
        };
        for j in 0..centre.len() {
            let explained: f64 = (0..j).map(|k| factor[(j, k)] * standard[k]).sum();
            standard[j] = (position[j] - centre[j] - explained) / factor[(j, j)];
        }
        let (before, stretch) = (
            log_density(standard),
            (0.5 * DF / variate::gamma(0.5 * DF, rng).value).sqrt(),
        );
        for j in 0..centre.len() {
            standard[j] = stretch * variate::normal(rng);
            position[j] = centre[j] + (0..=j).map(|k| factor[(j, k)] * standard[k]).sum::<f64>();
        }
        before - log_density(standard)
    }
}

/// Sums over the sweeps of a window. Positions are measured from its first, so that squares do not cancel.
#[derive(Clone)]
struct Window {
    length: u64,
    sweeps: u64,
    origin: Vec<f64>,
    sums: Vec<f64>,
    products: DMatrix<f64>,
    /// Of the squared jumps that the plain updates made.
    jumps: Vec<f64>,
    proposed: u32,
    accepted: u32,
}

impl Window {
    fn new(length: u64, origin: &[f64]) -> Self {
        let size = origin.len();
        Self {
            length,
            sweeps: 0,
            origin: origin.to_vec(),
            sums: vec![0.0; size],
            products: DMatrix::zeros(size, size),
            jumps: vec![0.0; size],
            proposed: 0,
            accepted: 0,
        }
    }
}

#[derive(Clone)]
pub struct Tuning {
    window: Window,
    /// The position at the end of the last step.
    last: Vec<f64>,
    pub proposal: Option<Proposal>,
    /// Whether proposals were seldom accepted.
    pub fits_badly: bool,
    /// Whether the plain updates mix well by themselves.
    pub plain_suffices: bool,
}

impl Tuning {
    pub fn new(size: usize) -> Self {
        let last = vec![0.0; size];
        Self {
            window: Window::new(START, &last),
            last,
            proposal: None,
            fits_badly: false,
            plain_suffices: false,
        }
    }

    /// Notes where the rest of a sweep has left the group.
    pub fn begin(&mut self, position: &[f64]) {
        for ((jumps, now), last) in self.window.jumps.iter_mut().zip(position).zip(&self.last) {
            *jumps += (now - last).powi(2);
        }
    }

    pub fn note_proposal(&mut self, accepted: bool) {
        self.window.proposed += 1;
        self.window.accepted += u32::from(accepted);
    }

    /// Notes where the collapsed moves have left it.
    pub fn end(&mut self, position: &[f64]) {
        let window = &mut self.window;
        self.last.copy_from_slice(position);
        for j in 0..position.len() {
            let distance = |j: usize| position[j] - window.origin[j];
            window.sums[j] += distance(j);
            (0..position.len()).for_each(|k| window.products[(j, k)] += distance(j) * distance(k));
        }
        window.sweeps += 1;
        if window.sweeps == window.length {
            let length = FIRST_WINDOW.max(2 * window.length);
            let full = std::mem::replace(window, Window::new(length, position));
            if full.length >= FIRST_WINDOW {
                self.review(full);
            }
        }
    }

    fn review(&mut self, window: Window) {
        let (size, sweeps) = (window.sums.len(), window.sweeps as f64);
        let mean = |j: usize| window.sums[j] / sweeps;
        let covariance = DMatrix::from_fn(size, size, |j, k| {
            window.products[(j, k)] / sweeps - mean(j) * mean(k)
        });
        // At equilibrium a chain with lag-one correlation ρ has a mean squared jump of 2 (1 − ρ) Var.
        self.plain_suffices = (0..size)
            .all(|j| window.jumps[j] / sweeps > 2.0 * (1.0 - MAX_CORRELATION) * covariance[(j, j)]);
        self.fits_badly = f64::from(window.accepted) < MIN_ACCEPTANCE * f64::from(window.proposed);
        let factor = covariance.cholesky().map(|factor| factor.unpack());
        self.proposal = factor
            .filter(|factor| factor.iter().all(|x| x.is_finite()))
            .map(|factor| Proposal {
                centre: (0..size).map(|j| window.origin[j] + mean(j)).collect(),
                factor,
                standard: vec![0.0; size],
            });
    }
}

structs! {
    Proposal { centre, factor, standard }
    Window { length, sweeps, origin, sums, products, jumps, proposed, accepted }
    Tuning { window, last, proposal, fits_badly, plain_suffices }
}
