//! A block that is integrated out in several states at once, each in a lane.
//!
//! The lanes take the quick way. One that would lose digits by it is left to the [`Solver`].
//!
//! A block that is only nearly normal is written as x = μ(θ) + L(θ)⁻ᵀ D(θ)^(−½) z under its stand-in. The
//! density of θ and z is then the stand-in's integral, times the correction at x, times the standard normal
//! density of z. That last factor is left to the caller.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::MIN_HEADROOM;
use super::assembly::Assembly;
use super::solver::{MAX_EXPLAINED, Solver};
use super::surrogate::{Surrogate, correction};
use super::system::{Site, System};
use crate::kernel::{Chain, Failure};
use crate::numeric::batches;
use crate::numeric::sparse::Factors;
use crate::numeric::vector::{Pack, WIDTH, pack, vectorised};
use crate::store::resumable;

#[derive(Clone)]
pub struct Integral {
    solver: Solver,
    surrogate: Option<Surrogate>,
    /// `None` until it has been centred.
    assembly: Option<Arc<Assembly>>,
    inputs: Vec<Pack>,
    monomials: Vec<Pack>,
    factors: Factors,
    /// The solver's c in each lane, and its volume, which is NaN where the lane is not trusted.
    rests: Pack,
    volumes: Pack,
    /// In each lane, the member that is at the limit of its digits, if one is.
    tight: [Option<usize>; WIDTH],
    /// The headroom at the centre. A block that is near the limit even there owes that to its data.
    usual: f64,
    /// The z of every lane, and its x less the origin, once they are `coloured`.
    whites: Vec<[f64; WIDTH]>,
    shifts: Vec<Pack>,
    coloured: bool,
    /// The first member that must be drawn.
    first: usize,
    /// The slot of each member, unless some have logarithms too.
    slots: Option<Arc<[u32]>>,
    x: Vec<f64>,
    z: Vec<f64>,
}

impl Integral {
    pub fn new(system: System) -> Self {
        let (zeros, solver) = (vec![0.0; system.sites.len()], Solver::new(system));
        let slot = |site: &Site| {
            site.slots
                .ln
                .is_none()
                .then_some((site.slots.value + site.offset) as u32)
        };
        Self {
            whites: vec![[0.0; WIDTH]; zeros.len()],
            shifts: vec![Pack([0.0; WIDTH]); zeros.len()],
            coloured: false,
            first: 0,
            slots: solver.system.sites.iter().map(slot).collect(),
            surrogate: (!solver.system.is_exact()).then(Surrogate::default),
            assembly: None,
            inputs: vec![Pack([1.0; WIDTH]); solver.inputs.len()],
            monomials: Vec::new(),
            factors: Factors::new(&solver.system.pattern),
            rests: Pack([0.0; WIDTH]),
            volumes: Pack([f64::NAN; WIDTH]),
            tight: [None; WIDTH],
            usual: f64::INFINITY,
            x: zeros.clone(),
            z: zeros,
            solver,
        }
    }

    /// The length of z, which is 0 if the block is normal.
    pub fn noise(&self) -> usize {
        self.surrogate.as_ref().map_or(0, |_| self.x.len())
    }

    pub fn has(&self, variable: usize) -> bool {
        self.solver
            .system
            .sites
            .iter()
            .any(|site| site.variable == variable)
    }

    /// Spares the members before the first whose variable is `needed`, unless a correction needs them. Those
    /// that many others share come last.
    pub fn need(&mut self, needed: &[bool]) {
        let spared = self
            .solver
            .system
            .sites
            .iter()
            .take_while(|site| !needed[site.variable]);
        self.first = if self.surrogate.is_some() {
            0
        } else {
            spared.count()
        };
    }

    /// Makes the lanes most accurate near this state, whose members it ignores. It fits any stand-in to the
    /// points that have been noted since the last call, or else at the mode.
    pub fn centre(&mut self, chain: &mut Chain) {
        let solver = &mut self.solver;
        match &mut self.surrogate {
            Some(surrogate) if surrogate.has_draws() => surrogate.fit_to_draws(solver, chain),
            Some(_) => {
                let known = self.assembly.as_ref().map(|own| &own.origin);
                for (member, (x, site)) in self.x.iter_mut().zip(&solver.system.sites).enumerate() {
                    let ([lo, hi], last) =
                        (site.bounds, known.map_or(0.0, |origin| origin[member]));
                    let inside = [last, 0.0, lo.midpoint(hi), lo + 1.0, hi - 1.0];
                    *x = inside
                        .into_iter()
                        .find(|&x| lo < x && x < hi)
                        .unwrap_or(0.0);
                }
                Surrogate::fit_at_mode(solver, chain, &mut self.x);
            }
            None => {}
        }
        let mut origin = vec![0.0; self.x.len()];
        if solver.settle(chain) {
            self.z.fill(0.0);
            solver.colour(&self.z, &mut origin);
            self.usual = solver.tightest(&origin).1;
        }
        let assembly = Assembly::new(&solver.system, solver.designs(), origin, &solver.inputs);
        chain.machine.charge(50.0 * assembly.work());
        self.assembly = Some(Arc::new(assembly));
    }

    /// Takes a state for each of the first lanes.
    #[inline]
    pub fn read(&mut self, states: &mut [Vec<f64>], chain: &mut Chain) {
        let system = &self.solver.system;
        if system.scalars.abreast && states.len() > 1 {
            let (scalars, others) = self.inputs.split_at_mut(system.scalars.count());
            (system.scalars).evaluate_abreast(states, &mut chain.machine, scalars);
            for (pack, &place) in others.iter_mut().zip(&system.others) {
                (pack.iter_mut().zip(&*states)).for_each(|(value, state)| *value = state[place]);
            }
            self.rests = system
                .rest
                .iter()
                .fold(Pack::default(), |sum, &(scalar, multiple)| {
                    pack(|lane| sum[lane] + multiple * scalars[scalar as usize][lane])
                });
            self.solver.work += self.solver.work_of_reading() * states.len() as f64;
            return;
        }
        for (lane, state) in states.iter_mut().enumerate() {
            self.rests[lane] = chain.within(state, |chain| self.solver.read(chain));
            let pairs = self.inputs.iter_mut().zip(&self.solver.inputs);
            pairs.for_each(|(pack, &value)| pack[lane] = value);
        }
    }

    /// Factorises all the lanes. Each has a slice that starts with its z.
    pub fn factorise<'a>(&mut self, noises: impl Iterator<Item = &'a [f64]>, chain: &mut Chain) {
        self.coloured = false;
        for (lane, z) in noises.enumerate().filter(|_| self.surrogate.is_some()) {
            self.whites
                .iter_mut()
                .zip(z)
                .for_each(|(pack, &z)| pack[lane] = z);
        }
        let (Some(assembly), pattern) = (&self.assembly, &self.solver.system.pattern) else {
            return;
        };
        let ([total, size], reduction) = vectorised(
            #[inline(always)]
            || {
                let squares =
                    assembly.sum(&self.inputs, &mut self.monomials, &mut self.factors.numbers);
                (squares, self.factors.factorise(pattern))
            },
        );
        for (lane, volume) in self.volumes.iter_mut().enumerate() {
            let least = total[lane] - reduction.explained[lane];
            *volume = match size[lane] - least < MAX_EXPLAINED {
                true => -0.5 * (least + reduction.ln_det[lane]),
                false => f64::NAN,
            };
        }
        let work = assembly.work() + pattern.work() + 8.0 * pattern.side() as f64;
        chain
            .machine
            .charge(work + std::mem::take(&mut self.solver.work));
    }

    /// Its part of the log density in a lane, whose state the chain must hold. With `notes`, the point
    /// counts toward the next fit of the stand-in.
    #[inline]
    pub fn log_density(&mut self, lane: usize, notes: bool, chain: &mut Chain) -> f64 {
        self.tight[lane] = None;
        let trusted = !self.volumes[lane].is_nan();
        let integral = match self.rests[lane] {
            rest if !rest.is_finite() => return rest,
            rest if trusted => rest + self.volumes[lane] + 0.5 * self.x.len() as f64 * TAU.ln(),
            _ => self.carefully(lane, chain),
        };
        if self.surrogate.is_none() || !integral.is_finite() {
            return integral;
        }
        if trusted {
            self.colour_lane(lane, chain);
        } else {
            self.z
                .iter_mut()
                .zip(&self.whites)
                .for_each(|(z, pack)| *z = pack[lane]);
            self.colour_state(chain);
        }
        let pairs = self.solver.inputs.iter_mut().zip(&self.inputs);
        pairs.for_each(|(value, pack)| *value = pack[lane]);
        self.surrogate.as_mut().map_or(integral, |surrogate| {
            let correction = correction(&mut self.solver, chain, &self.x);
            if notes && correction.is_finite() {
                surrogate.observe(&mut self.solver, chain, &self.x);
            }
            integral + correction
        })
    }

    #[cold]
    fn carefully(&mut self, lane: usize, chain: &mut Chain) -> f64 {
        let integral = self.solver.integral(chain);
        if self.solver.settle(chain) {
            self.z.fill(0.0);
            self.solver.colour(&self.z, &mut self.x);
            let (member, headroom) = self.solver.tightest(&self.x);
            self.tight[lane] =
                (headroom < MIN_HEADROOM && self.usual > MIN_HEADROOM * headroom).then_some(member);
        }
        integral
    }

    /// Fails if a lane is at the limit of the block's digits. States beyond count as impossible, so a
    /// chain that comes there would leave out their mass, and no diagnostic would show it.
    #[inline]
    pub fn check_digits(&self, lane: usize) -> Result<(), Failure> {
        self.tight[lane].map_or(Ok(()), |member| {
            Err(self.solver.system.sites[member].failure())
        })
    }

    /// Sets x to that of a trusted lane. The first to be asked for colours them all, and a normal block draws their z.
    #[inline]
    fn colour_lane(&mut self, lane: usize, chain: &mut Chain) {
        let pattern = &self.solver.system.pattern;
        if !std::mem::replace(&mut self.coloured, true) {
            if self.surrogate.is_none() {
                batches::normals(self.whites[self.first..].as_flattened_mut(), &mut chain.rng);
            }
            vectorised(
                #[inline(always)]
                || {
                    self.factors
                        .colour(pattern, self.first, &self.whites, &mut self.shifts)
                },
            );
            let each = 24 + pattern.entries() / pattern.side();
            chain
                .machine
                .charge((each * (pattern.side() - self.first)) as f64);
        }
        let origin = self.assembly.as_ref().map_or(&[][..], |own| &own.origin);
        for ((x, shift), origin) in self
            .x
            .iter_mut()
            .zip(&self.shifts)
            .zip(origin)
            .skip(self.first)
        {
            *x = origin + shift[lane % WIDTH];
        }
    }

    /// Sets x from z, in the chain's state.
    fn colour_state(&mut self, chain: &mut Chain) {
        match self.solver.settle(chain) {
            true => self.solver.colour(&self.z, &mut self.x),
            false => self.x.fill(f64::NAN),
        }
    }

    /// The z of the members in the chain's state.
    pub fn whiten(&mut self, chain: &mut Chain, z: &mut [f64]) {
        if z.is_empty() {
        } else if self.solver.settle(chain) {
            self.solver.load(chain, &mut self.x);
            self.solver.whiten(&self.x, z);
        } else {
            z.fill(f64::NAN);
        }
    }

    /// Writes the members to the chain's state, which a `lane` may still hold. A normal block draws its own z.
    pub fn draw(
        &mut self,
        lane: Option<usize>,
        z: &[f64],
        chain: &mut Chain,
    ) -> Result<(), Failure> {
        if self.first == self.x.len() {
            return Ok(());
        } else if let Some(lane) = lane.filter(|&lane| !self.volumes[lane].is_nan()) {
            self.colour_lane(lane, chain);
        } else {
            match self.surrogate {
                Some(_) => self.z.copy_from_slice(z),
                None => batches::normals(&mut self.z, &mut chain.rng),
            }
            self.colour_state(chain);
        }
        let drawn = &self.x[self.first..];
        match &self.slots {
            Some(slots) => slots[self.first..]
                .iter()
                .zip(drawn)
                .for_each(|(&slot, &x)| chain.state[slot as usize] = x),
            None => self.solver.store(&self.x, chain),
        }
        chain.machine.charge(1.5 * drawn.len() as f64);
        if drawn.iter().fold(true, |all, x| all & x.is_finite()) {
            return Ok(());
        }
        let member = drawn.iter().position(|x| !x.is_finite()).unwrap_or(0);
        Err(self.solver.system.sites[self.first + member].failure())
    }
}

resumable! {
    Integral {
        values: surrogate, assembly, inputs, factors, rests, volumes, tight, usual, whites, shifts, coloured, x, z;
        parts: solver;
        others: monomials, first, slots;
    }
}
