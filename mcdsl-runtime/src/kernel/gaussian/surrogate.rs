//! A normal stand-in, −½ h (η − m)², for the log density ℓ(η) of each row that is not normal.
//!
//! With it the block is normal again, and a Metropolis test on Σ [ℓ(η) + ½ h (η − m)²] makes up the
//! difference. Any h and m are valid. They start as Laplace's approximation, and warm-up then
//! regresses ℓ′ on η over its draws, which suits the bulk of the posterior and copes with a kink.

use super::design::Design;
use super::scalars::ONE;
use super::solver::Solver;
use crate::kernel::Chain;
use crate::store::structs;
use crate::tape::{Frame, Output};

const MAX_NEWTON_STEPS: usize = 50;
const MAX_HALVINGS: usize = 40;

/// Newton's method stops when a step gains less log density than this.
const TOLERANCE: f64 = 0.01;

/// Running sums of one row's predictor, less its first value, and of the slope there.
#[derive(Clone, Copy, Default)]
struct Moments {
    first: f64,
    eta: f64,
    square: f64,
    slope: f64,
    product: f64,
}

#[derive(Clone)]
pub struct Surrogate {
    /// h and m of each row.
    sites: Vec<[f64; 2]>,
    predictors: Vec<f64>,
    moments: Vec<Moments>,
    observations: f64,
}

impl Surrogate {
    pub fn new(solver: &mut Solver) -> Self {
        let rows = solver.system.curved.rows();
        let surrogate = Self {
            sites: vec![[1.0, 0.0]; rows],
            predictors: vec![0.0; rows],
            moments: Vec::new(),
            observations: 0.0,
        };
        surrogate.install(solver);
        surrogate
    }

    fn install(&self, solver: &mut Solver) {
        let (system, mut design) = (solver.system.clone(), Design::default());
        for (row, &[curvature, centre]) in self.sites.iter().enumerate() {
            let entries = system.curved.row(row);
            let constant: f64 = entries
                .clone()
                .filter(|entry| entry.0 == system.one)
                .map(|entry| entry.1)
                .sum();
            let entries = entries
                .filter(|entry| entry.0 != system.one)
                .chain([(system.one, constant - centre)]);
            let root = curvature.sqrt();
            design.push(ONE, entries.map(|(feature, value)| (feature, root * value)));
        }
        solver.stand_in(design.compressed(system.features.len()));
    }

    /// Σ ℓ(η) where the members are `x`, with the inputs that the solver last read.
    fn density(&mut self, solver: &mut Solver, chain: &mut Chain, x: &[f64]) -> f64 {
        let system = solver.system.clone();
        if !x
            .iter()
            .zip(&system.sites)
            .all(|(&x, site)| site.bounds[0] < x && x < site.bounds[1])
        {
            return f64::NEG_INFINITY;
        }
        solver.work += system.curved.work() + 12.0 * x.len() as f64;
        let features = solver.features(x);
        self.predictors
            .iter_mut()
            .enumerate()
            .for_each(|(row, eta)| *eta = system.curved.dot(row, features));
        let (mut sum, mut rest) = (0.0, &self.predictors[..]);
        for curve in &system.curves {
            for (_, block) in curve.rows.blocks() {
                let own;
                (own, rest) = rest.split_at(block.len());
                chain.machine.run(
                    &curve.density,
                    &Frame::rows(&chain.state, block).with(Output::Each(own)),
                );
                sum += chain.machine.output(&curve.density, 0).sum(block.len());
            }
        }
        if sum.is_nan() { f64::NEG_INFINITY } else { sum }
    }

    /// The log ratio of the true density to the stand-in.
    pub fn correction(&mut self, solver: &mut Solver, chain: &mut Chain, x: &[f64]) -> f64 {
        match self.density(solver, chain, x) {
            density if density.is_finite() => {
                let squares = self
                    .sites
                    .iter()
                    .zip(&self.predictors)
                    .map(|([h, m], eta)| h * (eta - m).powi(2));
                density + 0.5 * squares.sum::<f64>()
            }
            density => density,
        }
    }

    /// Visits each row with η, ℓ′ and ℓ″, at the predictors last computed.
    fn derivatives(
        predictors: &[f64],
        solver: &Solver,
        chain: &mut Chain,
        mut visit: impl FnMut(usize, [f64; 3]),
    ) {
        let mut first = 0;
        for curve in &solver.system.curves {
            for (_, block) in curve.rows.blocks() {
                let (own, tape) = (&predictors[first..][..block.len()], &curve.derivatives);
                chain.machine.run(
                    tape,
                    &Frame::rows(&chain.state, block).with(Output::Each(own)),
                );
                let [slopes, curvatures] = [0, 1].map(|number| chain.machine.output(tape, number));
                own.iter().enumerate().for_each(|(lane, &eta)| {
                    visit(first + lane, [eta, slopes.at(lane), curvatures.at(lane)])
                });
                first += block.len();
            }
        }
    }

    /// Moves `x` to the mode given the rest of the state, by Newton's method, and expands there.
    pub fn fit_at_mode(&mut self, solver: &mut Solver, chain: &mut Chain, x: &mut [f64]) {
        let (zeros, mut goal) = (vec![0.0; x.len()], x.to_vec());
        let objective = |own: &mut Self, solver: &mut Solver, chain: &mut Chain, x: &[f64]| {
            solver.moved();
            solver.density(chain, x) + own.density(solver, chain, x)
        };
        let mut best = objective(self, solver, chain, x);
        for _ in (0..MAX_NEWTON_STEPS).take_while({
            let finite = best.is_finite();
            move |_| finite
        }) {
            Self::derivatives(
                &self.predictors,
                solver,
                chain,
                |row, [eta, slope, curvature]| {
                    self.sites[row] = site(eta, slope, -curvature).unwrap_or(self.sites[row]);
                },
            );
            self.install(solver);
            if !solver.settle(chain) {
                return;
            }
            solver.colour(&zeros, &mut goal);
            let mut reached = f64::NEG_INFINITY;
            for _ in 0..MAX_HALVINGS {
                reached = objective(self, solver, chain, &goal);
                if reached >= best {
                    x.copy_from_slice(&goal);
                    break;
                }
                goal.iter_mut()
                    .zip(&*x)
                    .for_each(|(goal, x)| *goal = 0.5 * (*goal + x));
            }
            if !(reached > best + TOLERANCE && reached.is_finite()) {
                return;
            }
            best = reached;
        }
    }

    /// Notes the point of the last [`correction`](Self::correction) as a draw from the posterior.
    pub fn observe(&mut self, solver: &Solver, chain: &mut Chain) {
        if self.moments.is_empty() {
            self.moments
                .extend(self.predictors.iter().map(|&first| Moments {
                    first,
                    ..Moments::default()
                }));
        }
        Self::derivatives(&self.predictors, solver, chain, |row, [eta, slope, _]| {
            let sums = &mut self.moments[row];
            let eta = eta - sums.first;
            sums.eta += eta;
            sums.square += eta * eta;
            sums.slope += slope;
            sums.product += slope * eta;
        });
        self.observations += 1.0;
    }

    pub fn has_draws(&self) -> bool {
        self.observations > 1.0
    }

    /// Fits the stand-in to the draws noted since the last call.
    pub fn fit_to_draws(&mut self, solver: &mut Solver) {
        let count = std::mem::take(&mut self.observations);
        for (own, sums) in self.sites.iter_mut().zip(std::mem::take(&mut self.moments)) {
            let (eta, slope) = (sums.eta / count, sums.slope / count);
            let (variance, covariance) = (
                sums.square / count - eta * eta,
                sums.product / count - eta * slope,
            );
            let curvature = if variance > 0.0 {
                -covariance / variance
            } else {
                own[0]
            };
            *own = site(sums.first + eta, slope, curvature).unwrap_or(*own);
        }
        self.install(solver);
    }
}

/// The h and m with this slope at `eta`. Where ℓ is not concave h is tiny, but not so tiny that the
/// square h (η − m)² would swamp the digits of a sum.
fn site(eta: f64, slope: f64, curvature: f64) -> Option<[f64; 2]> {
    let curvature = curvature.max(1e-8 * slope * slope).max(1e-100);
    let centre = eta + slope / curvature;
    (curvature < 1e100 && centre.abs() < 1e80).then_some([curvature, centre])
}

structs! {
    Moments { first, eta, square, slope, product }
    Surrogate { sites, predictors, moments, observations }
}
