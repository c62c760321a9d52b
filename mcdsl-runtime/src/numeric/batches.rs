//! Variates by the slice, in vector instructions.

use std::f64::consts::PI;

use rand::RngExt;

use super::vector::vectorised;
use super::{Rng, ln, variate};

/// How many categorical variates are made at a time.
const CHUNK: usize = 64;

/// Fewer than these are quicker one by one.
const MIN_UNIFORMS: usize = 64;
const MIN_NORMALS: usize = 16;

/// The number in (0, 1) of the top 52 of some random bits.
#[inline(always)]
fn share(bits: u64) -> f64 {
    f64::from_bits(bits >> 12 | 1f64.to_bits()) - (1.0 - 0.5 * f64::EPSILON)
}

/// Uniforms on (0, 1). Many come from four generators side by side, which are seeded from the one and take
/// its steps: xoshiro256++ (Blackman and Vigna 2021).
pub fn uniforms(values: &mut [f64], rng: &mut Rng) {
    let together = if values.len() < MIN_UNIFORMS {
        0
    } else {
        values.len() / 4 * 4
    };
    let (quads, rest) = values.split_at_mut(together);
    if together > 0 {
        let seeds: [[u64; 4]; 4] = rng.random();
        vectorised(
            #[inline(always)]
            || abreast(seeds, quads.as_chunks_mut().0),
        );
    }
    rest.fill_with(|| share(rng.random()));
}

/// The state has a word of each generator in each of its rows.
#[inline(always)]
fn abreast([mut a, mut b, mut c, mut d]: [[u64; 4]; 4], quads: &mut [[f64; 4]]) {
    for quad in quads {
        for i in 0..4 {
            quad[i] = share(a[i].wrapping_add(d[i]).rotate_left(23).wrapping_add(a[i]));
            let (first, second) = (c[i] ^ a[i], d[i] ^ b[i]);
            (a[i], b[i], c[i], d[i]) = (
                a[i] ^ second,
                b[i] ^ first,
                first ^ b[i] << 17,
                second.rotate_left(45),
            );
        }
    }
}

/// The sine and cosine of an angle within π/4 of 0, where Taylor's series to x¹⁶ is off by under 10⁻¹⁶.
#[inline(always)]
fn sine_and_cosine(x: f64) -> (f64, f64) {
    const fn coefficients(first: u32) -> [f64; 8] {
        let (mut all, mut k, mut term) = ([0.0; 8], 0, 1.0);
        while k < 8 {
            let power = first + 2 * k as u32;
            term /= -((power * (power - 1)) as f64);
            all[k] = term;
            k += 1;
        }
        all
    }
    let z = x * x;
    let (z2, z4) = (z * z, (z * z) * (z * z));
    let series = |c: [f64; 8]| {
        let half = |c: &[f64]| (c[0] + z * c[1]) + z2 * (c[2] + z * c[3]);
        1.0 + z * (half(&c[..4]) + z4 * half(&c[4..]))
    };
    (
        x * series(const { coefficients(3) }),
        series(const { coefficients(2) }),
    )
}

/// Standard normals, by the method of Box and Muller (1958). The angle is one within a quarter of the circle, and
/// the first two bits of its uniform reflect it into any of the four.
pub fn normals(values: &mut [f64], rng: &mut Rng) {
    let pairs = if values.len() < MIN_NORMALS {
        0
    } else {
        values.len() / 8 * 4
    };
    let (together, rest) = values.split_at_mut(2 * pairs);
    if pairs > 0 {
        uniforms(together, rng);
        let (firsts, seconds) = together.split_at_mut(pairs);
        vectorised(
            #[inline(always)]
            || {
                for first in &mut *firsts {
                    *first = -2.0 * ln(*first);
                }
                for (first, second) in firsts.iter_mut().zip(seconds) {
                    let turned = *second >= 0.5;
                    let left = 2.0 * *second - if turned { 1.0 } else { 0.0 };
                    let (radius, middle) = if left >= 0.5 {
                        (-first.sqrt(), 0.75)
                    } else {
                        (first.sqrt(), 0.25)
                    };
                    let (sine, cosine) = sine_and_cosine((left - middle) * PI);
                    let (x, y) = if turned {
                        (sine, cosine)
                    } else {
                        (cosine, sine)
                    };
                    (*first, *second) = (radius * x, radius * y);
                }
            },
        );
    }
    rest.fill_with(|| variate::normal(rng));
}

/// A [`variate::categorical`] for each value, or NaN. All the `weights` of one category come before those of the next.
pub fn categoricals(weights: &[f64], rng: &mut Rng, values: &mut [f64]) {
    let lanes = values.len();
    uniforms(values, rng);
    vectorised(
        #[inline(always)]
        || {
            for (number, values) in values.chunks_mut(CHUNK).enumerate() {
                let [mut totals, mut below, mut passed] = [[0.0; CHUNK]; 3];
                let len = values.len();
                for category in weights.chunks_exact(lanes) {
                    let own = &category[number * CHUNK..][..len];
                    (0..len).for_each(|i| totals[i] += own[i]);
                }
                // The draw is the count of the running sums that do not pass the threshold. One that has reached the
                // total passes it, even where rounding says otherwise.
                for category in weights.chunks_exact(lanes) {
                    let own = &category[number * CHUNK..][..len];
                    for i in 0..len {
                        below[i] += own[i];
                        let short = (below[i] <= values[i] * totals[i]) & (below[i] < totals[i]);
                        passed[i] += if short { 1.0 } else { 0.0 };
                    }
                }
                for i in 0..len {
                    let proper = (totals[i] > 0.0) & (totals[i] < f64::INFINITY);
                    values[i] = if proper { passed[i] } else { f64::NAN };
                }
            }
        },
    );
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn the_sine_and_cosine_are_within_two_roundings() {
        for x in (-1_000..=1_000).map(|i| f64::from(i) / 4_000.0 * PI) {
            let (sine, cosine) = sine_and_cosine(x);
            assert!(
                (sine - libm::sin(x))
                    .abs()
                    .max((cosine - libm::cos(x)).abs())
                    <= f64::EPSILON
            );
        }
    }

    #[test]
    fn each_lane_takes_the_steps_of_the_named_generator() {
        let seeds: [[u64; 4]; 4] = Rng::seed_from_u64(1).random();
        let mut quads = [[0.0; 4]; 50];
        vectorised(
            #[inline(always)]
            || abreast(seeds, &mut quads),
        );
        for lane in 0..4 {
            let bytes = seeds.map(|row| row[lane].to_le_bytes());
            let mut own = Rng::from_seed(bytes.as_flattened().try_into().unwrap());
            assert!(quads.iter().all(|quad| quad[lane] == share(own.random())));
        }
    }

    /// Both of a pair, and the odd one out, are in the counts. The cells are those of the plane.
    #[test]
    fn normals_fill_the_plane_as_independent_ones_do() {
        const CUTS: [f64; 7] = [-3.0, -1.5, -0.4, 0.0, 0.7, 2.0, 3.3];
        let (rng, mut values, mut counts) =
            (&mut Rng::seed_from_u64(1), [0.0; 65], [[[0.0; 8]; 8]; 2]);
        let (draws, cell) = (400_000, |x: f64| CUTS.partition_point(|&cut| cut < x));
        for _ in 0..draws {
            normals(&mut values, rng);
            counts[0][cell(values[0])][cell(values[32])] += 1.0;
            counts[1][cell(values[63])][cell(values[64])] += 1.0;
        }
        let below = |k: usize| {
            CUTS.get(k)
                .map_or(1.0, |x| 0.5 * libm::erfc(-x / 2f64.sqrt()))
        };
        let mass = |k: usize| below(k) - k.checked_sub(1).map_or(0.0, below);
        for (table, j, k) in (0..128).map(|n| (n / 64, n / 8 % 8, n % 8)) {
            let expected = f64::from(draws) * mass(j) * mass(k);
            assert!((counts[table][j][k] - expected).abs() < 4.5 * expected.max(1.0).sqrt());
        }
    }
}
