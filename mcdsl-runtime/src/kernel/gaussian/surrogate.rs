//! Fits a normal stand-in, −½ h (η − m)², to the log density ℓ(η) of each row that is not normal.
//!
//! With it the block is normal again, and a Metropolis test on Σ [ℓ(η) + ½ h (η − m)²] makes up the
//! difference. Any h and m are valid. They start as Laplace's approximation, and warm-up then
//! regresses ℓ′ on η over its draws, which suits the bulk of the posterior and copes with a kink.
//!
//! Invariant: h and m are kept only as the solver's reduced rows, so a chain holds nothing for each of many rows.

use std::ops::Range;

use super::curve::Curve;
use super::solver::Solver;
use super::stand_in::{Parabola, StandIn};
use crate::kernel::Chain;
use crate::store::structs;
use crate::tape::{Block, Frame, LANES, Machine, Output, Stripes};

const MAX_NEWTON_STEPS: usize = 50;
const MAX_HALVINGS: usize = 40;

/// Newton's method stops when a step gains less log density than this.
const TOLERANCE: f64 = 0.01;

/// Beyond so many rows, up to so many draws are kept in place of their moments, if those are smaller.
const MANY_ROWS: usize = 1 << 12;
const MAX_SNAPSHOTS: usize = 32;

/// Working space for the predictors of a block.
type Space = [[f64; LANES]; 2];

/// Running sums of one row's predictor, less its first value, and of the slope there.
#[derive(Clone, Copy, Default)]
struct Moments {
    first: f64,
    /// −ℓ″ at that first value.
    curvature: f64,
    eta: f64,
    square: f64,
    slope: f64,
    product: f64,
}

impl Moments {
    fn add(&mut self, [eta, slope, second]: [f64; 3], is_first: bool) {
        if is_first {
            *self = Self {
                first: eta,
                curvature: -second,
                ..Self::default()
            };
        }
        let eta = eta - self.first;
        self.eta += eta;
        self.square += eta * eta;
        self.slope += slope;
        self.product += slope * eta;
    }

    /// The regression over so many points, which is Laplace's approximation if they are all one.
    fn parabola(&self, count: f64) -> Parabola {
        let (eta, slope) = (self.eta / count, self.slope / count);
        let variance = self.square / count - eta * eta;
        let curvature = match variance > 0.0 {
            true => (eta * slope - self.product / count) / variance,
            false => self.curvature,
        };
        Parabola::new(self.first + eta, slope, curvature)
    }
}

/// All that the curved rows read.
#[derive(Clone)]
struct Snapshot {
    features: Vec<f64>,
    state: Vec<f64>,
}

impl Snapshot {
    fn new(solver: &mut Solver, chain: &Chain, x: &[f64]) -> Self {
        Self {
            features: solver.features(x).to_vec(),
            state: chain.state.clone(),
        }
    }

    /// Adds it to the moments of the rows of a block.
    fn add_to(
        &self,
        (moments, is_first): (&mut [Moments], bool),
        (curve, block): (&Curve, (usize, Block<'_>)),
        space: &mut Space,
        machine: &mut Machine,
    ) {
        let (etas, tape) = (
            curve.predict(block, &self.features, space),
            &curve.derivatives,
        );
        machine.run(
            tape,
            &Frame::rows(&self.state, block.1).with(Output::Each(etas)),
        );
        let [slopes, seconds] = [0, 1].map(|number| machine.output(tape, number));
        for (lane, (sums, &eta)) in moments.iter_mut().zip(etas).enumerate() {
            sums.add([eta, slopes.at(lane), seconds.at(lane)], is_first);
        }
    }
}

/// The draws since the last fit: as the moments of each row, or else as evenly spaced snapshots.
#[derive(Clone, Default)]
pub struct Surrogate {
    observations: usize,
    moments: Vec<Moments>,
    snapshots: Vec<Snapshot>,
}

fn blocks(curves: &[Curve]) -> impl Iterator<Item = (&Curve, (usize, Block<'_>))> {
    (curves.iter()).flat_map(|curve| curve.rows.blocks().map(move |block| (curve, block)))
}

/// Σ ℓ(η), and the stand-in's Σ h (η − m)², where the members are `x`, with the inputs that the solver last read.
fn sums(solver: &mut Solver, chain: &mut Chain, x: &[f64]) -> [f64; 2] {
    let system = solver.system.clone();
    let mut sites = x.iter().zip(&system.sites);
    if !sites.all(|(&x, site)| site.bounds[0] < x && x < site.bounds[1]) {
        return [f64::NEG_INFINITY, 0.0];
    }
    solver.work += system.curves.iter().map(Curve::work).sum::<f64>() + 12.0 * x.len() as f64;
    let ((features, squares), mut total) = (solver.squares_of_stand_in(x), 0.0);
    for curve in &system.curves {
        let part = |positions: Range<usize>, machine: &mut Machine| {
            let (mut space, mut sum) = ([[0.0; LANES]; 2], 0.0);
            for block in curve.rows.blocks_of(positions) {
                let etas = curve.predict(block, features, &mut space);
                machine.run(
                    &curve.density,
                    &Frame::rows(&chain.state, block.1).with(Output::Each(etas)),
                );
                sum += machine.output(&curve.density, 0).sum(etas.len());
            }
            sum
        };
        total += match Stripes::new(curve.rows.len(), 0) {
            Some(stripes) => chain.machine.share(stripes, part).iter().sum(),
            None => part(0..curve.rows.len(), &mut chain.machine),
        };
    }
    [
        if total.is_nan() {
            f64::NEG_INFINITY
        } else {
            total
        },
        squares,
    ]
}

/// The log ratio of the true density to the stand-in.
pub fn correction(solver: &mut Solver, chain: &mut Chain, x: &[f64]) -> f64 {
    match sums(solver, chain, x) {
        [density, squares] if density.is_finite() => density + 0.5 * squares,
        [density, _] => density,
    }
}

impl Surrogate {
    /// Moves `x` to the mode given the rest of the state, by Newton's method, and expands there.
    pub fn fit_at_mode(solver: &mut Solver, chain: &mut Chain, x: &mut [f64]) {
        let (zeros, mut goal) = (vec![0.0; x.len()], x.to_vec());
        let objective = |solver: &mut Solver, chain: &mut Chain, x: &[f64]| {
            solver.moved();
            solver.density(chain, x) + sums(solver, chain, x)[0]
        };
        let mut best = objective(solver, chain, x);
        for _ in 0..if best.is_finite() {
            MAX_NEWTON_STEPS
        } else {
            0
        } {
            let snapshots = vec![Snapshot::new(solver, chain, x)];
            Self {
                snapshots,
                ..Self::default()
            }
            .fit_to_draws(solver, chain);
            if !solver.settle(chain) {
                return;
            }
            solver.colour(&zeros, &mut goal);
            let mut reached = f64::NEG_INFINITY;
            for _ in 0..MAX_HALVINGS {
                reached = objective(solver, chain, &goal);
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

    /// Notes a draw from the posterior, whose members are `x`, with the inputs that the solver last read.
    pub fn observe(&mut self, solver: &mut Solver, chain: &mut Chain, x: &[f64]) {
        let (system, number) = (solver.system.clone(), self.observations);
        let rows: usize = system.curves.iter().map(|own| own.rows.len()).sum();
        let numbers = MAX_SNAPSHOTS * (system.features.len() + chain.state.len());
        self.observations += 1;
        if rows > MANY_ROWS && numbers * size_of::<f64>() < rows * size_of::<Moments>() {
            // Each time that the room runs out, every other one goes, and the spacing doubles.
            let spacing = (number / MAX_SNAPSHOTS + 1).next_power_of_two();
            if number.is_multiple_of(spacing) {
                if self.snapshots.len() == MAX_SNAPSHOTS {
                    self.snapshots = self.snapshots.drain(..).step_by(2).collect();
                }
                self.snapshots.push(Snapshot::new(solver, chain, x));
            }
            return;
        }
        self.moments.resize(rows, Moments::default());
        let (snapshot, mut space, mut done) =
            (Snapshot::new(solver, chain, x), [[0.0; LANES]; 2], 0);
        for (curve, block) in blocks(&system.curves) {
            let moments = (&mut self.moments[done..], number == 0);
            snapshot.add_to(moments, (curve, block), &mut space, &mut chain.machine);
            done += block.1.len();
        }
    }

    pub fn has_draws(&self) -> bool {
        self.observations > 1
    }

    /// Fits the stand-in to the draws noted since the last call, if there are any.
    pub fn fit_to_draws(&mut self, solver: &mut Solver, chain: &mut Chain) {
        let (
            Self {
                observations,
                moments,
                snapshots,
            },
            system,
        ) = (std::mem::take(self), solver.system.clone());
        let count = if moments.is_empty() {
            snapshots.len()
        } else {
            observations
        };
        if count == 0 {
            return;
        }
        let mut stand_in = StandIn::new(system.features.len(), system.one);
        let (mut fresh, mut space, mut done) = ([Moments::default(); LANES], [[0.0; LANES]; 2], 0);
        for (curve, block @ (first, rows)) in blocks(&system.curves) {
            for (number, snapshot) in snapshots.iter().enumerate() {
                snapshot.add_to(
                    (&mut fresh, number == 0),
                    (curve, block),
                    &mut space,
                    &mut chain.machine,
                );
            }
            let sums = if moments.is_empty() {
                &fresh
            } else {
                &moments[done..]
            };
            for (position, own) in (first..).zip(&sums[..rows.len()]) {
                stand_in.add(curve, position, own.parabola(count as f64));
            }
            done += rows.len();
        }
        solver.stand_in(stand_in.finish());
    }
}

structs! {
    Moments { first, curvature, eta, square, slope, product }
    Snapshot { features, state }
    Surrogate { observations, moments, snapshots }
}
