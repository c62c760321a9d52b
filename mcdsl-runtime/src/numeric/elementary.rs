//! Exponentials and logarithms without branches or tables, so that loops over them vectorise.
//!
//! They use no fused multiply-add, so every instruction set gives the same bits. The tests hold
//! them to a relative error of 3 · 2⁻⁵².

/// ln 2 in two parts. The first has 21 trailing zero bits, so its product with an exponent is exact.
const LN_2_HIGH: f64 = f64::from_bits(0x3fe6_2e42_fee0_0000);
const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;

/// Adding 1.5 · 2⁵² rounds a number to an integer, which lands in the low bits of the sum.
const ROUNDER: f64 = 6_755_399_441_055_744.0;

/// 2ᵏ, given k + `ROUNDER`, for k in −1022..=1023.
#[inline(always)]
fn power_of_two(rounded: f64) -> f64 {
    f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52)
}

/// The k and r with eˣ = 2ᵏ eʳ and |r| ≤ ½ ln 2.
#[inline(always)]
fn reduce(x: f64) -> (f64, f64) {
    // Beyond these the result is 0 or ∞ anyway. NaN passes through.
    let x = x.clamp(-746.0, 710.0);
    let k = (x * std::f64::consts::LOG2_E + ROUNDER) - ROUNDER;
    (k, (x - k * LN_2_HIGH) - k * LN_2_LOW)
}

/// Such an eʳ. Taylor's series to r¹³ is off by under 2⁻⁵⁷.
#[inline(always)]
fn series(r: f64) -> f64 {
    let r2 = r * r;
    let r4 = r2 * r2;
    let low = (1.0 / 2.0 + r * (1.0 / 6.0)) + r2 * (1.0 / 24.0 + r * (1.0 / 120.0));
    let middle = (1.0 / 720.0 + r * (1.0 / 5040.0)) + r2 * (1.0 / 40320.0 + r * (1.0 / 362_880.0));
    let high = (1.0 / 3_628_800.0 + r * (1.0 / 39_916_800.0))
        + r2 * (1.0 / 479_001_600.0 + r * (1.0 / 6_227_020_800.0));
    1.0 + (r + r2 * (low + r4 * (middle + r4 * high)))
}

/// x · 2ᵏ, by two factors, because 2ᵏ alone can overflow or be subnormal where the result is not.
#[inline(always)]
fn scale(x: f64, k: f64) -> f64 {
    let half = k * 0.5 + ROUNDER;
    x * power_of_two(half) * power_of_two(k - (half - ROUNDER) + ROUNDER)
}

/// eˣ.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    let (k, r) = reduce(x);
    scale(series(r), k)
}

/// The same bits for each of a slice. It takes two passes, since a processor cannot overlap the
/// rounds of one long loop.
#[inline(always)]
pub fn exp_each(xs: &[f64], results: &mut [f64]) {
    let mut powers = [0.0; 128];
    for (xs, results) in xs
        .chunks(powers.len())
        .zip(results.chunks_mut(powers.len()))
    {
        for ((result, k), &x) in results.iter_mut().zip(&mut powers).zip(xs) {
            (*k, *result) = reduce(x);
        }
        for (result, &k) in results.iter_mut().zip(&powers) {
            *result = scale(series(*result), k);
        }
    }
}

/// ln x.
#[inline(always)]
pub fn ln(x: f64) -> f64 {
    const TWO_52: f64 = 4_503_599_627_370_496.0;
    const ROOT_HALF: u64 = std::f64::consts::FRAC_1_SQRT_2.to_bits();
    let subnormal = x < f64::MIN_POSITIVE;
    let normal = if subnormal { x * TWO_52 } else { x };
    // x = 2ᵏ (1 + f) with √½ ≤ 1 + f < √2.
    let shifted = normal.to_bits().wrapping_add(1f64.to_bits() - ROOT_HALF);
    let bias = if subnormal { 1075.0 } else { 1023.0 };
    let k = (f64::from_bits(TWO_52.to_bits() | shifted >> 52) - TWO_52) - bias;
    let f = f64::from_bits((shifted & ((1 << 52) - 1)) + ROOT_HALF) - 1.0;
    // ln(1 + f) = 2 artanh s = 2s + s Σⱼ 2s²ʲ / (2j + 1), with s = f / (2 + f) and 2s = f − s f.
    let s = f / (2.0 + f);
    let z = s * s;
    let z2 = z * z;
    let z4 = z2 * z2;
    let low = (2.0 / 3.0 + z * (2.0 / 5.0)) + z2 * (2.0 / 7.0 + z * (2.0 / 9.0));
    let middle = (2.0 / 11.0 + z * (2.0 / 13.0)) + z2 * (2.0 / 15.0 + z * (2.0 / 17.0));
    let tail = z * (low + z4 * (middle + z4 * (2.0 / 19.0 + z * (2.0 / 21.0))));
    let result = k * LN_2_HIGH + (f - (s * (f - tail) - k * LN_2_LOW));
    let result = if x == f64::INFINITY { x } else { result };
    let edge = if x == 0.0 {
        f64::NEG_INFINITY
    } else {
        f64::NAN
    };
    if x > 0.0 { result } else { edge }
}

/// ln(1 + x), accurate near 0.
#[inline(always)]
pub fn ln_1p(x: f64) -> f64 {
    // The sum u loses ε = x − (u − 1) to rounding, and ln(u + ε) ≈ ln u + ε / u.
    let u = 1.0 + x;
    let correction = (x - (u - 1.0)) / u;
    ln(u) + if correction.is_nan() { 0.0 } else { correction }
}

/// ln(1 + eˣ).
#[inline(always)]
pub fn softplus(x: f64) -> f64 {
    (if x > 0.0 { x } else { 0.0 }) + ln_1p(exp(-x.abs()))
}

/// 1 / (1 + e⁻ˣ).
#[inline(always)]
pub fn logistic(x: f64) -> f64 {
    let small = exp(-x.abs());
    (if x > 0.0 { 1.0 } else { small }) / (1.0 + small)
}

/// ln Σ eˣ, which is −∞ for no terms.
pub fn log_sum_exp(terms: impl Iterator<Item = f64> + Clone) -> f64 {
    let top = terms.clone().fold(f64::NEG_INFINITY, f64::max);
    if !top.is_finite() {
        return top;
    }
    // The largest term contributes exactly 1; ln_1p keeps what the others add to it.
    let (mut rest, mut seen) = (0.0, false);
    for x in terms {
        if x == top && !seen {
            seen = true;
        } else {
            rest += exp(x - top);
        }
    }
    top + ln_1p(rest)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Every magnitude with both signs, a fine grid around 0 and 1, and the special values.
    fn arguments() -> impl Iterator<Item = f64> {
        let magnitudes = (0..0x7ff0_0000_0000_0000_u64)
            .step_by(0x0000_3a5f_1234_5677)
            .map(f64::from_bits);
        let grid = (0..80_000).map(|i| f64::from(i) * 0.009_37);
        let near_one = (-2_000..2_000).map(|i| 1.0 + f64::from(i).powi(3) * 1e-11);
        let special = [f64::INFINITY, f64::NAN, f64::MAX, f64::MIN_POSITIVE, 1.0];
        (magnitudes.chain(grid).chain(near_one).chain(special)).flat_map(|x| [x, -x])
    }

    fn assert_close(ours: fn(f64) -> f64, reference: fn(f64) -> f64) {
        for x in arguments() {
            let (got, expected) = (ours(x), reference(x));
            let tolerance = 3.0 * f64::EPSILON * expected.abs().max(f64::MIN_POSITIVE);
            let same = got == expected || (got.is_nan() && expected.is_nan());
            assert!(
                same || (expected.is_finite() && (got - expected).abs() <= tolerance),
                "at {x:e}: {got:e}, not {expected:e}"
            );
        }
    }

    #[test]
    fn exponentials_and_logarithms_agree_with_libm() {
        assert_close(exp, libm::exp);
        assert_close(ln, libm::log);
        assert_close(ln_1p, libm::log1p);
    }

    #[test]
    fn links_hold_in_both_tails() {
        assert_close(softplus, |x| match x > 700.0 {
            true => x,
            false => libm::log1p(libm::exp(x)),
        });
        assert_close(logistic, |x| match x < -700.0 {
            true => libm::exp(x),
            false => 1.0 / (1.0 + libm::exp(-x)),
        });
    }
}
