//! Several matrices of one pattern, factorised side by side.
//!
//! One sparse factorisation is a chain of divisions and short loops, which leaves a processor idle. With a
//! matrix in each lane, all of them cost about as much as one.

use std::f64::consts::LN_2;

use super::{CANCELLED, Pattern};
use crate::numeric::ln;
use crate::numeric::vector::{Pack, WIDTH, pack};
use crate::store::structs;

/// As [`Factor`](super::Factor), in each lane.
#[derive(Clone)]
pub struct Factors {
    /// The entries of Q by their places, and then AᵀWb. They become D⁻¹ and L, and D⁻¹L⁻¹AᵀWb.
    pub numbers: Vec<Pack>,
    diagonal: Vec<Pack>,
}

/// What a factorisation finds in each lane.
pub struct Reduction {
    /// NaN if a pivot has lost its digits.
    pub ln_det: Pack,
    /// How much of ‖b‖²_W the solution explains.
    pub explained: Pack,
}

impl Factors {
    pub fn new(pattern: &Pattern) -> Self {
        Self {
            numbers: vec![Pack([0.0; WIDTH]); pattern.entries() + pattern.side()],
            diagonal: vec![Pack([0.0; WIDTH]); pattern.side()],
        }
    }

    #[inline(always)]
    pub fn factorise(&mut self, pattern: &Pattern) -> Reduction {
        const FRACTION: u64 = (1 << 52) - 1;
        let (entries, target) = self.numbers.split_at_mut(pattern.entries());
        for (diagonal, &start) in self.diagonal.iter_mut().zip(&pattern.starts) {
            *diagonal = entries[start];
        }
        // The determinant is held as a fraction and a biased exponent, so that it cannot overflow.
        let (mut fraction, mut exponent, mut explained) =
            (Pack([1.0; WIDTH]), [0u64; WIDTH], Pack([0.0; WIDTH]));
        for (j, diagonal) in self.diagonal.iter().enumerate() {
            let below = pattern.below(j);
            let (pivot, value) = (entries[below.start - 1], target[j]);
            let inverse = pack(|lane| {
                let own = pivot[lane];
                let sound = (own > CANCELLED * diagonal[lane]) & (own > 1e-300) & (own < 1e300);
                (if sound { 1.0 } else { f64::NAN }) / own
            });
            for lane in 0..WIDTH {
                let bits = (fraction[lane] * pivot[lane]).to_bits();
                exponent[lane] += bits >> 52;
                fraction[lane] = f64::from_bits(bits & FRACTION | 1f64.to_bits());
            }
            let solved = pack(|lane| value[lane] * inverse[lane]);
            explained = pack(|lane| explained[lane] + value[lane] * solved[lane]);
            (entries[below.start - 1], target[j]) = (inverse, solved);

            let (done, later) = entries.split_at_mut(below.end);
            let (column, rows) = (&mut done[below.clone()], &pattern.rows[below.clone()]);
            for (a, &row) in rows.iter().enumerate() {
                let multiple = pack(|lane| column[a][lane] * inverse[lane]);
                let lower = |entry: &mut Pack, by: &Pack| {
                    *entry = pack(|lane| entry[lane] - multiple[lane] * by[lane])
                };
                let (start, end) = (
                    pattern.starts[row as usize],
                    pattern.starts[row as usize + 1],
                );
                if end - start == rows.len() - a {
                    for (entry, by) in later[start - below.end..end - below.end]
                        .iter_mut()
                        .zip(&column[a..])
                    {
                        lower(entry, by);
                    }
                } else {
                    // The rows are among those of the later column, and often in a run.
                    let mut place = start;
                    for (&other, by) in rows[a..].iter().zip(&column[a..]) {
                        if pattern.rows[place] != other {
                            place += 1;
                            if pattern.rows[place] != other {
                                place = pattern.place(row, other);
                            }
                        }
                        lower(&mut later[place - below.end], by);
                        place += 1;
                    }
                }
                lower(&mut target[row as usize], &value);
                column[a] = multiple;
            }
        }
        let bias = 1023.0 * pattern.side() as f64;
        Reduction {
            // A pivot that is not sound has left NaN in what is explained.
            ln_det: pack(|lane| {
                ln(fraction[lane]) + LN_2 * (exponent[lane] as f64 - bias) + 0.0 * explained[lane]
            }),
            explained,
        }
    }

    /// x = L⁻ᵀ (target + D^(−½) z), from the `first` element on. Those depend on no earlier one.
    #[inline(always)]
    pub fn colour(&self, pattern: &Pattern, first: usize, z: &[[f64; WIDTH]], x: &mut [Pack]) {
        let (entries, target) = self.numbers.split_at(pattern.entries());
        for j in (first..pattern.side()).rev() {
            let below = pattern.below(j);
            let (centre, z, inverse) = (&target[j], &z[j], &entries[below.start - 1]);
            let mut value = pack(|lane| centre[lane] + z[lane] * inverse[lane].sqrt());
            for (&row, entry) in pattern.rows[below.clone()].iter().zip(&entries[below]) {
                let later = &x[row as usize];
                value = pack(|lane| value[lane] - entry[lane] * later[lane]);
            }
            x[j] = value;
        }
    }
}

structs! {
    Factors { numbers, diagonal }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;
    use crate::numeric::vector::vectorised;

    /// A ring, which fills in. The last lane is singular, and the one before has a determinant that overflows.
    #[test]
    fn each_lane_agrees_with_dense_algebra_and_the_fallback_gives_the_same_bits() {
        const SIDE: usize = 7;
        let ring = |j: usize| {
            Vec::from_iter(
                (0..SIDE)
                    .filter(|k| [1, SIDE - 1].contains(&j.abs_diff(*k)))
                    .map(|k| k as u32),
            )
        };
        let neighbours = Vec::from_iter((0..SIDE).map(ring));
        let (pattern, places) = Pattern::find(&neighbours, 1e9).unwrap();
        let (excess, scale) = (
            |lane: usize| (WIDTH - 1 - lane) as f64,
            |lane: usize| if lane == WIDTH - 2 { 1e100 } else { 1.0 },
        );
        let (mut factors, shift) = (
            Factors::new(&pattern),
            DVector::from_fn(SIDE, |j, _| j as f64 - 2.0),
        );
        for (j, &place) in places.iter().enumerate() {
            factors.numbers[pattern.place(place, place)] =
                pack(|lane| scale(lane) * (2.0 + excess(lane)));
            factors.numbers[pattern.entries() + place as usize] =
                pack(|lane| scale(lane) * shift[j]);
            for &k in &neighbours[j] {
                factors.numbers[pattern.place(place, places[k as usize])] =
                    pack(|lane| -scale(lane));
            }
        }
        let plain = factors.clone().factorise(&pattern);
        let found = vectorised(
            #[inline(always)]
            || factors.factorise(&pattern),
        );
        let mut x = [Pack::default(); SIDE];
        factors.colour(&pattern, 0, &[[0.0; WIDTH]; SIDE], &mut x);
        assert!(found.ln_det[WIDTH - 1].is_nan());
        for (lane, ln_det) in found.ln_det[..WIDTH - 1].iter().enumerate() {
            assert_eq!(
                (found.ln_det[lane], found.explained[lane]),
                (plain.ln_det[lane], plain.explained[lane])
            );
            let entry = |j: usize, k: usize| {
                if j == k {
                    2.0 + excess(lane)
                } else {
                    -f64::from(neighbours[j].contains(&(k as u32)))
                }
            };
            let q = DMatrix::from_fn(SIDE, SIDE, entry);
            let solution = q.clone().try_inverse().unwrap() * &shift;
            assert!((ln_det - q.determinant().ln() - SIDE as f64 * scale(lane).ln()).abs() < 1e-10);
            assert!((found.explained[lane] / scale(lane) - shift.dot(&solution)).abs() < 1e-10);
            assert!((0..SIDE).all(|j| (x[places[j] as usize][lane] - solution[j]).abs() < 1e-10));
        }
    }
}
