//! Effects of a hierarchy, each non-centred as far as its own evidence calls for.
//!
//! Let θ = m + s z, with a random scale s, and let the rest of the density be near exp(g θ − ½ h θ²). If z
//! is standard normal, then given m and s it has the variance q = 1 / (1 + h s²) and the mean s q (g − h m).
//! So the coordinate u, with
//!
//! z = s q (g − h m) + √q u,
//!
//! is nearly standard normal whatever s is, and there is no funnel. With no evidence, h = 0 and this is
//! the non-centred form. With much, θ ≈ g / h + u / √h, which is the centred form. The idea is that of
//! Papaspiliopoulos, Roberts and Sköld (2003). Any fixed g and h ≥ 0 give the same posterior, so they are
//! learnt in warm-up, from the slopes that reach θ.
//!
//! The density of z stands for that of θ, which would lose its digits where s is tiny beside m. That also
//! keeps the prior out of the slopes that reach θ.
//!
//! A vector θ = m + L z is taken one element at a time. Element j has the scale L[j, j], and the location
//! m[j] + Σ L[j, k] z[k] over the elements k before it.

use super::{MAX_LN, Sheet};
use crate::numeric::{Point, ln};
use crate::store::{resumable, structs};
use crate::tape::Slots;

/// Products of variances are turned into logarithms before they come near this.
const SMALL: f64 = 1e-140;

/// ln 2π.
const LN_TAU: f64 = 1.837_877_066_409_345_3;

#[derive(Clone, Copy)]
pub struct Effect {
    pub offset: u32,
    /// The slots of m and s.
    pub location: u32,
    pub scale: u32,
    /// How many elements of its vector come before it. Their entries of L are in the slots before `scale`.
    pub earlier: u32,
    /// The slot from which a tape takes z for its density, unless z is standard normal.
    pub standard: Option<u32>,
}

/// An effect with what has been learnt of it, and what the latest evaluation found.
#[derive(Clone, Copy)]
struct Entry {
    effect: Effect,
    g: f64,
    h: f64,
    m: f64,
    z: f64,
    /// √q.
    root: f64,
    /// The slope by z through the locations of later elements.
    by_z: f64,
}

/// What the probes of one window saw of one effect.
#[derive(Clone, Copy, Default)]
struct Tally {
    /// θ and its slope at the point from which the probes start.
    base: [f64; 2],
    /// The sums of those two, and those of a regression of the slope's fall on the step in θ.
    sums: [f64; 4],
    count: f64,
}

/// Effects that do not read each other.
#[derive(Clone)]
pub struct Standardised {
    slots: Slots,
    /// Whether θ is the logarithm of the value.
    logarithmic: bool,
    entries: Vec<Entry>,
    tallies: Vec<Tally>,
}

impl Standardised {
    pub fn new(slots: Slots, effects: Vec<Effect>, logarithmic: bool) -> Self {
        let entry = |effect| Entry {
            effect,
            g: 0.0,
            h: 0.0,
            m: 0.0,
            z: 0.0,
            root: 1.0,
            by_z: 0.0,
        };
        Self {
            slots,
            logarithmic,
            tallies: vec![Tally::default(); effects.len()],
            entries: effects.into_iter().map(entry).collect(),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    /// Finds m and √q of effect `k`, from the z of those before it. Returns s, and the mean of z.
    #[inline(always)]
    fn locate(&mut self, k: usize, state: &[f64]) -> (f64, f64) {
        let Entry { effect, g, h, .. } = self.entries[k];
        let (scale, mut m) = (effect.scale as usize, state[effect.location as usize]);
        for back in 1..=effect.earlier as usize {
            m += state[scale - back] * self.entries[k - back].z;
        }
        let (s, entry) = (state[scale], &mut self.entries[k]);
        let q = 1.0 / (1.0 + h * s * s);
        (entry.m, entry.root) = (m, q.sqrt());
        (s, s * q * (g - h * m))
    }

    #[inline]
    pub(super) fn forward(&mut self, u: &[f64], state: &mut [f64]) -> Option<f64> {
        let (mut squares, mut logs, mut product, mut valid) = (0.0, 0.0, 1.0, true);
        let limit = if self.logarithmic {
            MAX_LN
        } else {
            f64::INFINITY
        };
        for (k, u) in u.iter().enumerate() {
            let (s, mean) = self.locate(k, state);
            let entry = &mut self.entries[k];
            (entry.z, entry.by_z) = (mean + entry.root * u, 0.0);
            let (theta, offset) = (entry.m + s * entry.z, entry.effect.offset as usize);
            match self.logarithmic {
                true => self.slots.write(state, offset, Point::from_ln(theta)),
                false => state[self.slots.value + offset] = theta,
            }
            valid &= (s > 0.0) & (theta.abs() < limit);
            match entry.effect.standard {
                Some(slot) => state[slot as usize] = entry.z,
                None => squares += entry.z * entry.z + LN_TAU,
            }
            product *= entry.root;
            if !(SMALL..1.0 / SMALL).contains(&product) {
                logs += ln(std::mem::replace(&mut product, 1.0));
            }
        }
        valid.then(|| logs + ln(product) - 0.5 * squares)
    }

    /// θ, and the slope by it.
    #[inline]
    fn theta(&self, offset: usize, sheet: &Sheet) -> [f64; 2] {
        let slot = self.slots.value + offset;
        if !self.logarithmic {
            return [sheet.state[slot], sheet.slopes[slot]];
        }
        let [plain, by_ln, _] = sheet.parts(self.slots, offset);
        [
            self.slots.read(&sheet.state, offset).ln(),
            plain * sheet.state[slot] + by_ln,
        ]
    }

    #[inline]
    pub(super) fn backward(&mut self, u: &[f64], sheet: &mut Sheet, gradient: &mut [f64]) {
        // Neighbours mostly share their parents, whose slopes are then summed in registers.
        let mut pending = [(0, 0.0); 2];
        for k in (0..u.len()).rev() {
            let Entry {
                effect,
                g,
                h,
                m,
                z,
                root,
                by_z,
            } = self.entries[k];
            let ([_, slope], scale) = (
                self.theta(effect.offset as usize, sheet),
                effect.scale as usize,
            );
            let (s, q) = (sheet.state[scale], root * root);
            let prior = effect
                .standard
                .map_or(-z, |slot| sheet.slopes[slot as usize]);
            let (by_z, shrink) = (by_z + slope * s + prior, h * s * q);
            let z_by_s = (g - h * m) * q * (2.0 * q - 1.0) - u[k] * shrink * root;
            let (by_m, by_s) = (slope - by_z * shrink, slope * z + by_z * z_by_s - shrink);
            gradient[k] = by_z * root;
            for back in 1..=effect.earlier as usize {
                let other = &mut self.entries[k - back];
                other.by_z += by_m * sheet.state[scale - back];
                sheet.slopes[scale - back] += by_m * other.z;
            }
            for (sum, (slot, share)) in pending
                .iter_mut()
                .zip([(effect.location, by_m), (effect.scale, by_s)])
            {
                if sum.0 != slot {
                    sheet.slopes[sum.0 as usize] += sum.1;
                    *sum = (slot, 0.0);
                }
                sum.1 += share;
            }
        }
        pending
            .iter()
            .for_each(|&(slot, sum)| sheet.slopes[slot as usize] += sum);
    }

    pub(super) fn invert(&mut self, state: &[f64], u: &mut [f64]) {
        for (k, u) in u.iter_mut().enumerate() {
            let (s, mean) = self.locate(k, state);
            let entry = &mut self.entries[k];
            let point = self.slots.read(state, entry.effect.offset as usize);
            entry.z = (if self.logarithmic {
                point.ln()
            } else {
                point.value
            } - entry.m)
                / s;
            *u = (entry.z - mean) / entry.root;
        }
    }

    /// Notes the point of the latest evaluation as that from which a probe starts.
    pub fn note_base(&mut self, sheet: &Sheet) {
        for (k, entry) in self.entries.iter().enumerate() {
            self.tallies[k].base = self.theta(entry.effect.offset as usize, sheet);
        }
    }

    /// Notes a probe that moved each effect up or down at random. What the others do to an effect's slope
    /// then has mean 0, so the change of that slope estimates its own curvature.
    pub fn note_probe(&mut self, sheet: &Sheet) {
        for (k, entry) in self.entries.iter().enumerate() {
            let [theta, slope] = self.theta(entry.effect.offset as usize, sheet);
            let tally = &mut self.tallies[k];
            let step = theta - tally.base[0];
            let seen = [
                tally.base[0],
                tally.base[1],
                (tally.base[1] - slope) * step,
                step * step,
            ];
            if seen.iter().all(|own| own.is_finite()) {
                tally.sums = std::array::from_fn(|i| tally.sums[i] + seen[i]);
                tally.count += 1.0;
            }
        }
    }

    /// Takes g and h from the probes since the last time. That changes the coordinates of every state.
    pub fn refit(&mut self) {
        for (entry, tally) in self.entries.iter_mut().zip(&mut self.tallies) {
            let Tally { sums, count, .. } = std::mem::take(tally);
            let [theta, slope, products, squares] = sums.map(|sum| sum / count);
            let curvature = products / squares;
            if curvature.is_finite() {
                // Without curvature nothing would bound the shift s² g.
                entry.h = curvature.max(0.0);
                entry.g = if entry.h > 0.0 {
                    slope + entry.h * theta
                } else {
                    0.0
                };
            }
        }
    }
}

structs! {
    Effect { offset, location, scale, earlier, standard }
    Entry { effect, g, h, m, z, root, by_z }
    Tally { base, sums, count }
}

resumable! {
    Standardised { values: entries, tallies; others: slots, logarithmic; }
}
