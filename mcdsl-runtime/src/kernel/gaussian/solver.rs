//! The normal distribution of a block given the rest of the state, and its integral over the block.
//!
//! The rows give ln f(x) = c − ½ Σ w[r] (a[r] · x + b[r])². So x is normal with precision
//! Q = Σ w a aᵀ about the least-squares solution μ, and with S the least sum of squares,
//!
//! ln ∫ f(x) dx = c − ½ S − ½ ln det Q + ½ n ln 2π.
//!
//! A factorisation is kept with the scalars that it was made for, so it can never be stale.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::design::Design;
use super::system::{Feature, System};
use crate::kernel::Chain;
use crate::numeric::ln;
use crate::numeric::sparse::Factor;
use crate::store::{Reader, Resumable, Stored, Writer, resumable, structs};

/// The most that the step from the origin to μ may explain. S is a difference from that, so with
/// more it is measured again from μ.
pub(super) const MAX_EXPLAINED: f64 = 1e6;

/// How often the origin is moved to the solution, from where it was and then from 0. Each move gains many digits, but
/// an extreme state that was tried earlier may have left it hundreds away.
const MAX_MOVES: usize = 4;

/// S has at most this rounding error, relative to what is explained.
const ROUNDING: f64 = 1e-10;

/// How many rank-one updates may pile up their rounding before a fresh factorisation.
const MAX_UPDATES: usize = 64;

/// The least 1 + Δw · aᵀQ⁻¹a whose digits are trusted.
const MIN_GROWTH: f64 = 1e-6;

/// Adds `value` times three scalars to a place of Q.
struct Product {
    place: u32,
    scalars: [u32; 3],
    value: f64,
}

/// Normal rows, with their part of Q summed as far as the data allow.
pub struct Quadratic {
    design: Design,
    products: Vec<Product>,
}

impl Quadratic {
    pub fn new(system: &System, design: Design) -> Arc<Self> {
        let wanted: Vec<_> = system
            .features
            .iter()
            .map(|feature| (feature.element as usize) < system.sites.len())
            .collect();
        let mut products = Vec::new();
        design.gram(&wanted, |weight, k, l, sum| {
            let [a, b] = [k, l].map(|feature| system.features[feature as usize]);
            products.push(Product {
                place: system.pattern.place(a.element, b.element) as u32,
                scalars: [weight, a.scale, b.scale],
                // Both orders of two features of one member fall on the diagonal.
                value: if k != l && a.element == b.element {
                    2.0 * sum
                } else {
                    sum
                },
            });
        });
        Arc::new(Self { design, products })
    }
}

/// What a scalar does to the rows.
#[derive(Clone, Copy, PartialEq)]
enum Use {
    Nothing,
    /// It is the precision of this row alone.
    Row(u32),
    /// It is the precision of several.
    Rows,
    Multiplier,
}

#[derive(Clone)]
pub struct Solver {
    pub system: Arc<System>,
    /// The normal rows, and those that stand in for the curved ones.
    parts: [Arc<Quadratic>; 2],
    uses: Arc<[Use]>,
    /// The scalars and then the other elements, as last read from the state.
    pub(super) inputs: Vec<f64>,
    /// Those that `factor` is for; empty if none.
    factorised: Vec<f64>,
    factor: Factor,
    /// The point from which the solution is measured.
    origin: Vec<f64>,
    /// −½ S − ½ ln det Q, or −∞ if Q is singular.
    volume: f64,
    /// How many factorisations have found it so.
    pub singular: u64,
    updates: usize,
    /// The rough nanoseconds of its arithmetic since they were last taken.
    pub work: f64,
    /// Those of factorising Q once it is formed.
    work_of_factor: f64,
    /// The scalar whose change was last tried without an update.
    probed: Option<usize>,
    features: Vec<f64>,
    slopes: Vec<f64>,
    /// The sum of squares under each precision, and the inputs that it is for.
    squares: Vec<f64>,
    squared: Vec<f64>,
}

impl Solver {
    pub fn new(mut system: System) -> Self {
        let mut uses = vec![Use::Nothing; system.scalars.count()];
        for (row, &weight) in system.normal.weights.iter().enumerate() {
            let known = &mut uses[weight as usize];
            *known = if *known == Use::Nothing {
                Use::Row(row as u32)
            } else {
                Use::Rows
            };
        }
        system
            .features
            .iter()
            .for_each(|feature| uses[feature.scale as usize] = Use::Multiplier);
        uses.extend(system.others.iter().map(|_| Use::Multiplier));
        Self {
            parts: [
                system.normal.clone(),
                std::mem::take(&mut system.first_stand_in),
            ]
            .map(|design| Quadratic::new(&system, design)),
            inputs: vec![0.0; uses.len()],
            uses: uses.into(),
            factorised: Vec::new(),
            factor: Factor::new(&system.pattern),
            origin: vec![0.0; system.sites.len()],
            volume: f64::NEG_INFINITY,
            singular: 0,
            work: 0.0,
            work_of_factor: 0.35 * system.pattern.work() + 18.0 * system.sites.len() as f64,
            updates: 0,
            probed: None,
            features: vec![0.0; system.features.len()],
            slopes: vec![0.0; system.features.len()],
            squares: vec![0.0; system.scalars.count()],
            squared: Vec::new(),
            system: Arc::new(system),
        }
    }

    /// Sets the rows that stand in for the curved ones. They all have the precision 1.
    pub fn stand_in(&mut self, design: Design) {
        self.parts[1] = Quadratic::new(&self.system, design);
        self.factorised.clear();
    }

    /// The normal rows, and those that stand in for the curved ones.
    pub(super) fn designs(&self) -> [&Design; 2] {
        self.parts.each_ref().map(|part| &part.design)
    }

    pub(super) fn work_of_reading(&self) -> f64 {
        12.0 + 2.0 * self.inputs.len() as f64
    }

    /// Reads all but the members from the state, and returns c.
    pub fn read(&mut self, chain: &mut Chain) -> f64 {
        self.work += self.work_of_reading();
        let (scalars, others) = self.inputs.split_at_mut(self.system.scalars.count());
        self.system.scalars.evaluate(chain, scalars);
        others
            .iter_mut()
            .zip(&self.system.others)
            .for_each(|(value, &place)| *value = chain.state[place]);
        self.system
            .rest
            .iter()
            .map(|&(scalar, multiple)| multiple * scalars[scalar as usize])
            .sum()
    }

    /// The features where the members are `x`, with the inputs last read.
    pub fn features(&mut self, x: &[f64]) -> &[f64] {
        self.work += 1.2 * self.features.len() as f64;
        let others = &self.inputs[self.system.scalars.count()..];
        for (value, &Feature { scale, element }) in
            self.features.iter_mut().zip(&self.system.features)
        {
            let (scale, element) = (self.inputs[scale as usize], element as usize);
            *value = match element.checked_sub(x.len()) {
                None => scale * x[element],
                Some(0) => scale,
                // An element that is switched off may be undefined.
                Some(_) if scale == 0.0 => 0.0,
                Some(other) => scale * others[other - 1],
            };
        }
        &self.features
    }

    /// The same features, with the sum of squares of the stand-in there.
    pub fn squares_of_stand_in(&mut self, x: &[f64]) -> (&[f64], f64) {
        self.features(x);
        let design = &self.parts[1].design;
        self.work += design.work();
        let residuals = (0..design.rows()).map(|row| design.dot(row, &self.features));
        (&self.features, residuals.map(|own| own * own).sum())
    }

    /// Tells [`density`](Self::density) that the members have moved.
    pub fn moved(&mut self) {
        self.squared.clear();
    }

    /// The log density of the normal rows at `x`. While only precisions change, it touches no row.
    pub fn density(&mut self, chain: &mut Chain, x: &[f64]) -> f64 {
        let rest = self.read(chain);
        let same = |place: usize| {
            self.uses[place] != Use::Multiplier || self.inputs[place] == self.squared[place]
        };
        if self.squared.is_empty() || !(0..self.inputs.len()).all(same) {
            self.features(x);
            self.squares.fill(0.0);
            let design = &self.parts[0].design;
            self.work += design.work();
            for (row, &weight) in design.weights.iter().enumerate() {
                self.squares[weight as usize] += design.dot(row, &self.features).powi(2);
            }
            self.squared.clone_from(&self.inputs);
        }
        let terms = self
            .squares
            .iter()
            .zip(&self.inputs)
            .filter(|pair| *pair.0 != 0.0);
        rest - 0.5 * terms.map(|(squares, weight)| squares * weight).sum::<f64>()
    }

    /// ln ∫ f(x) dx in this state. A change to one row's precision costs a triangular solve.
    pub fn integral(&mut self, chain: &mut Chain) -> f64 {
        let rest = self.read(chain);
        if !rest.is_finite() {
            return rest;
        }
        let volume = self.follow(true).unwrap_or_else(|| self.factorise());
        rest + volume + 0.5 * self.origin.len() as f64 * TAU.ln()
    }

    /// Brings the factorisation to this state, and returns whether there is one.
    pub fn settle(&mut self, chain: &mut Chain) -> bool {
        self.read(chain);
        self.follow(false)
            .unwrap_or_else(|| self.factorise())
            .is_finite()
    }

    /// The volume by rank-one changes, if they suffice. To `probe` is to leave the newest one unmade.
    fn follow(&mut self, probe: bool) -> Option<f64> {
        let (mut changed, mut count) = ([(0, 0); 2], 0);
        if self.factorised.is_empty() {
            return None;
        }
        for (place, (now, then)) in self.inputs.iter().zip(&self.factorised).enumerate() {
            match self.uses[place] {
                _ if now.to_bits() == then.to_bits() => {}
                Use::Nothing => {}
                Use::Row(row)
                    if count < 2 && self.volume.is_finite() && self.updates < MAX_UPDATES =>
                {
                    changed[count] = (place, row as usize);
                    count += 1;
                }
                _ => return None,
            }
        }
        if count == 2 && Some(changed[1].0) == self.probed {
            changed.swap(0, 1);
        }
        if count > 0 {
            self.features_at_origin();
        }
        for (number, &(place, row)) in changed[..count].iter().enumerate() {
            let (design, pattern) = (&self.parts[0].design, &self.system.pattern);
            let (change, residual) = (
                self.inputs[place] - self.factorised[place],
                design.dot(row, &self.features),
            );
            let slopes = slopes(&self.system, &self.inputs, design, row);
            self.work += 50.0 + 0.3 * pattern.entries() as f64;
            // The matrix determinant lemma, and Sherman and Morrison's formula.
            let (variance, fitted) = self.factor.leverage(pattern, slopes.clone());
            let growth = Some(1.0 + change * variance).filter(|&growth| growth > MIN_GROWTH)?;
            let volume =
                self.volume - 0.5 * (ln(growth) + change * (residual + fitted).powi(2) / growth);
            if !volume.is_finite() {
                return None;
            } else if probe && number + 1 == count {
                self.probed = Some(place);
                return Some(volume);
            } else if !self
                .factor
                .rotate(pattern, slopes, -residual, change)
                .is_finite()
            {
                return None;
            }
            (self.volume, self.factorised[place]) = (volume, self.inputs[place]);
            self.updates += 1;
        }
        Some(self.volume)
    }

    fn features_at_origin(&mut self) {
        let origin = std::mem::take(&mut self.origin);
        self.features(&origin);
        self.origin = origin;
    }

    fn factorise(&mut self) -> f64 {
        self.factorised.clone_from(&self.inputs);
        self.updates = 0;
        let of_part =
            |part: &Arc<Quadratic>| 0.9 * part.products.len() as f64 + 2.0 * part.design.work();
        self.work += self.work_of_factor + self.parts.iter().map(of_part).sum::<f64>();
        self.factor.entries.fill(0.0);
        add_products(&self.parts, &self.inputs, &mut self.factor.entries);
        let least = match self.factor.factorise(&self.system.pattern) {
            true => self.least_squares(),
            false => self.rotate_rows(),
        };
        self.volume = -0.5 * (least + self.factor.ln_det(&self.system.pattern));
        if !self.volume.is_finite() {
            self.volume = f64::NEG_INFINITY;
            self.singular += 1;
            self.origin.fill(0.0);
        }
        self.volume
    }

    /// Solves with a fresh factorisation, and returns S.
    fn least_squares(&mut self) -> f64 {
        let mut tries = 0;
        loop {
            self.features_at_origin();
            self.slopes.fill(0.0);
            let mut total = 0.0;
            for Quadratic { design, .. } in self.parts.iter().map(|part| &**part) {
                for (row, &weight) in design.weights.iter().enumerate() {
                    let residual = design.dot(row, &self.features);
                    let pull = self.inputs[weight as usize] * residual;
                    design
                        .row(row)
                        .for_each(|(feature, value)| self.slopes[feature as usize] -= pull * value);
                    total += pull * residual;
                }
            }
            self.factor.target.fill(0.0);
            for (feature, slope) in self.system.features.iter().zip(&self.slopes) {
                if let Some(sum) = self.factor.target.get_mut(feature.element as usize) {
                    *sum += self.inputs[feature.scale as usize] * slope;
                }
            }
            let explained = self.factor.reduce(&self.system.pattern);
            tries += 1;
            if explained < MAX_EXPLAINED {
                return total - explained;
            } else if tries == 2 * MAX_MOVES {
                // The difference may be all rounding, which must not make this state look likely.
                return (total - explained).max(ROUNDING * explained);
            } else if tries == MAX_MOVES {
                self.origin.fill(0.0);
                continue;
            }
            let mut step = self.factor.target.clone();
            self.factor.solve_upper(&self.system.pattern, &mut step);
            self.origin
                .iter_mut()
                .zip(step)
                .for_each(|(origin, step)| *origin += step);
        }
    }

    /// Factorises where Q is too ill-conditioned to be formed, and returns S.
    fn rotate_rows(&mut self) -> f64 {
        self.origin.fill(0.0);
        self.features_at_origin();
        self.factor.entries.fill(0.0);
        self.factor.target.fill(0.0);
        let (system, inputs) = (&*self.system, &self.inputs);
        let designs = self.parts.iter().map(|part| &part.design);
        let mut rows: Vec<_> = designs
            .flat_map(|design| (0..design.rows()).map(move |row| (design, row)))
            .collect();
        // In this order a row soon meets an empty pivot, and stops.
        rows.sort_by_cached_key(|&(design, row)| {
            slopes(system, inputs, design, row)
                .map(|entry| entry.0)
                .min()
        });
        let rise = |(design, row): (&Design, usize)| {
            let (response, weight) = (
                -design.dot(row, &self.features),
                inputs[design.weights[row] as usize],
            );
            self.factor.rotate(
                &system.pattern,
                slopes(system, inputs, design, row),
                response,
                weight,
            )
        };
        let least: f64 = rows.into_iter().map(rise).sum();
        if self.factor.has_full_rank(&system.pattern) {
            least
        } else {
            f64::NAN
        }
    }

    /// Turns standard normals into a draw: x = μ + L⁻ᵀ D^(−½) z. The solver must be settled.
    pub fn colour(&self, z: &[f64], x: &mut [f64]) {
        let pattern = &self.system.pattern;
        for (j, x) in x.iter_mut().enumerate() {
            *x = self.factor.target[j] + z[j] / self.factor.pivot(pattern, j).sqrt();
        }
        self.factor.solve_upper(pattern, x);
        x.iter_mut()
            .zip(&self.origin)
            .for_each(|(x, origin)| *x += origin);
    }

    /// The inverse of [`colour`](Self::colour).
    pub fn whiten(&self, x: &[f64], z: &mut [f64]) {
        let pattern = &self.system.pattern;
        z.iter_mut()
            .enumerate()
            .for_each(|(j, z)| *z = x[j] - self.origin[j]);
        self.factor.multiply_upper(pattern, z);
        for (j, z) in z.iter_mut().enumerate() {
            *z = (*z - self.factor.target[j]) * self.factor.pivot(pattern, j).sqrt();
        }
    }

    /// The variance of each member. The solver must be settled.
    pub fn variances(&self) -> Vec<f64> {
        self.factor.variances(&self.system.pattern)
    }

    /// The member that is nearest to being lost to rounding where the members are `x`, with its
    /// [`headroom`](Factor::headroom). The solver must be settled.
    pub fn tightest(&self, x: &[f64]) -> (usize, f64) {
        let headroom = |member: usize| {
            self.factor
                .headroom(&self.system.pattern, member, x[member])
        };
        let all = (0..x.len()).map(|member| (member, headroom(member)));
        all.min_by(|a, b| a.1.total_cmp(&b.1))
            .expect("a block has a member")
    }

    /// The most by which the variance of a member exceeds that given the others: the largest Q[j, j] Q⁻¹[j, j].
    /// The solver must be settled.
    pub fn inflation(&self) -> f64 {
        let (pattern, mut entries) = (&self.system.pattern, vec![0.0; self.factor.entries.len()]);
        add_products(&self.parts, &self.inputs, &mut entries);
        let own =
            |(member, variance): (u32, f64)| variance * entries[pattern.place(member, member)];
        (0..).zip(self.variances()).map(own).fold(1.0, f64::max)
    }

    /// A member's share of the log density at the mean. The solver must be settled.
    pub fn ln_peak(&self, member: usize) -> f64 {
        0.5 * ln(self.factor.pivot(&self.system.pattern, member) / TAU)
    }

    pub fn load(&self, chain: &Chain, x: &mut [f64]) {
        for (x, site) in x.iter_mut().zip(&self.system.sites) {
            *x = chain.state[site.slots.value + site.offset];
        }
    }

    pub fn store(&self, x: &[f64], chain: &mut Chain) {
        for (&x, site) in x.iter().zip(&self.system.sites) {
            site.slots.write(&mut chain.state, site.offset, x.into());
        }
    }
}

/// Adds Q to its `entries`.
fn add_products(parts: &[Arc<Quadratic>], inputs: &[f64], entries: &mut [f64]) {
    for Product {
        place,
        scalars,
        value,
    } in parts.iter().flat_map(|part| &part.products)
    {
        let [weight, left, right] = scalars.map(|scalar| inputs[scalar as usize]);
        entries[*place as usize] += value * left * right * weight;
    }
}

/// The derivatives of a row by the members.
fn slopes(
    system: &System,
    inputs: &[f64],
    design: &Design,
    row: usize,
) -> impl Iterator<Item = (u32, f64)> + Clone {
    design.row(row).filter_map(|(feature, value)| {
        let Feature { scale, element } = system.features[feature as usize];
        ((element as usize) < system.sites.len()).then(|| (element, value * inputs[scale as usize]))
    })
}

structs! {
    Product { place, scalars, value }
    Quadratic { design, products }
}

resumable! {
    Solver {
        values: inputs, factorised, factor, origin, volume, singular, updates, work, probed, features, slopes,
            squares, squared;
        parts: parts;
        others: system, uses, work_of_factor;
    }
}

/// Only the stand-in changes.
impl Resumable for [Arc<Quadratic>; 2] {
    fn save(&self, out: &mut Writer<'_>) -> std::io::Result<()> {
        self[1].put(out)
    }

    fn load(&mut self, from: &mut Reader<'_>) -> std::io::Result<()> {
        Stored::take(from).map(|own| self[1] = own)
    }
}
