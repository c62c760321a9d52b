//! Loops that are compiled once for each instruction set, outside the tapes.

use std::ops::{Deref, DerefMut};

use super::{exp_each, ln};
use crate::store::structs;

/// How many problems are solved side by side: enough to hide the latency of a division.
pub const WIDTH: usize = 8;

/// A number for each of them, in one line of the cache.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct Pack(pub [f64; WIDTH]);

impl Deref for Pack {
    type Target = [f64; WIDTH];

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Pack {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

/// Runs `work` with the best vector instructions of this processor. Only what is inlined into it gains, so
/// the closure must be `#[inline(always)]`.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

#[inline(always)]
pub fn pack(value: impl Fn(usize) -> f64) -> Pack {
    let mut result = [0.0; WIDTH];
    for (lane, result) in result.iter_mut().enumerate() {
        *result = value(lane);
    }
    Pack(result)
}

/// Σ `term`(x, y), in running sums whose order is always the same. A term that is costly must be `#[inline(always)]`.
#[inline(always)]
pub fn total(xs: &[f64], ys: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    vectorised(
        #[inline(always)]
        || {
            let mut sums = [0.0; 32];
            for (xs, ys) in xs.chunks(sums.len()).zip(ys.chunks(sums.len())) {
                for ((sum, &x), &y) in sums.iter_mut().zip(xs).zip(ys) {
                    *sum += term(x, y);
                }
            }
            let mut quad = [0.0; 4];
            for own in sums.as_chunks::<4>().0 {
                quad.iter_mut().zip(own).for_each(|(sum, own)| *sum += own);
            }
            (quad[0] + quad[1]) + (quad[2] + quad[3])
        },
    )
}

/// Replaces each x by eˣ.
pub fn exponentiate(values: &mut [f64]) {
    vectorised(
        #[inline(always)]
        || {
            let mut copy = [0.0; 128];
            for chunk in values.chunks_mut(copy.len()) {
                let copy = &mut copy[..chunk.len()];
                copy.copy_from_slice(chunk);
                exp_each(copy, chunk);
            }
        },
    );
}

/// Σ ln x, as the logarithm of a few products. Each term adds an absolute error of at most 2⁻⁵³, beside the
/// rounding of the sum.
pub fn sum_of_logs(values: &[f64]) -> f64 {
    // No product of sixteen factors in this range leaves the normal numbers.
    const RANGE: [f64; 2] = [1e-18, 1e18];
    vectorised(
        #[inline(always)]
        || {
            let mut total = 0.0;
            for group in values.chunks(16 * 16) {
                let (chunks, rest) = group.as_chunks::<16>();
                let (mut products, mut safe) = ([1.0; 16], true);
                for x in group {
                    safe &= (RANGE[0] < *x) & (*x < RANGE[1]);
                }
                for chunk in chunks {
                    products.iter_mut().zip(chunk).for_each(|(p, x)| *p *= x);
                }
                products.iter_mut().zip(rest).for_each(|(p, x)| *p *= x);
                if safe {
                    products.iter_mut().for_each(|p| *p = ln(*p));
                    total += products.iter().sum::<f64>();
                } else {
                    total += group.iter().map(|&x| ln(x)).sum::<f64>();
                }
            }
            total
        },
    )
}

structs! {
    Pack { 0 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sum_of_logs_holds_its_bound_in_and_out_of_range() {
        for (count, power) in [(1, 1), (15, 1), (256, 5), (700, 1), (700, 60)] {
            let values =
                Vec::from_iter((1..=count).map(|i| libm::tan(f64::from(i)).abs().powi(power)));
            let logs = values.iter().map(|&x| libm::log(x));
            let bound =
                f64::EPSILON * (f64::from(count) + 16.0 * logs.clone().map(f64::abs).sum::<f64>());
            assert!((sum_of_logs(&values) - logs.sum::<f64>()).abs() <= bound);
        }
        assert_eq!(sum_of_logs(&[2.0, 0.0]), f64::NEG_INFINITY);
        assert!(sum_of_logs(&[-2.0, -3.0]).is_nan());
    }
}
