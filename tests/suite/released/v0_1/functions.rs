//! Each built-in function: as a function and as a method in `model!`, and as a method of `Expr`.

use std::f64::consts::{E, FRAC_PI_2, FRAC_PI_3, FRAC_PI_4, FRAC_PI_6, LN_2};

use mcdsl::build::Expr;
use mcdsl::prelude::*;

use super::{Outcome, assert_built, assert_vector};

const V: [f64; 3] = [3.0, 1.0, 8.0];
const M: [[f64; 2]; 2] = [[4.0, 2.0], [6.0, 5.0]];

/// An entry is `function(arguments)[indices] => value`.
macro_rules! functions {
    ($($name:ident($x:tt $(, $y:tt)?) $([$i:tt])* => $expected:expr,)*) => {
        model! {
            struct Table {
                called = [$($name($x $(, $y)?) $([$i])*),*];
                methods = [$($x.$name($($y)?) $([$i])*),*];
            }
        }

        #[test]
        fn the_functions_keep_their_values() -> Outcome {
            let (fit, expected) = (Table {}.ancestral().draws(1).run()?, [$(f64::from($expected)),*]);
            assert_vector(&fit, "called", &expected);
            assert_vector(&fit, "methods", &expected);
            assert_built(vec![$(Expr::from($x).$name($($y)?) $(.at($i))*),*], &expected)
        }
    };
}

functions! {
    exp(1) => E, ln(2) => LN_2, sqrt(9) => 3, exp_m1(1) => E - 1.0, ln_1p(1) => LN_2, log10(100) => 2, log2(8) => 3,
    sin(FRAC_PI_6) => 0.5, cos(FRAC_PI_3) => 0.5, tan(FRAC_PI_4) => 1, hypot(3, 4) => 5,
    asin(0.5) => FRAC_PI_6, acos(0.5) => FRAC_PI_3, atan(1) => FRAC_PI_4, atan2(1, 0) => FRAC_PI_2,
    sinh(LN_2) => 0.75, cosh(LN_2) => 1.25, tanh(LN_2) => 0.6,
    asinh(0.75) => LN_2, acosh(1.25) => LN_2, atanh(0.6) => LN_2,
    logistic(LN_2) => 2.0 / 3.0, logit(0.8) => 2.0 * LN_2, softplus(0) => LN_2,
    normal_cdf(1.959964) => 0.975, probit(0.975) => 1.959964,
    cloglog(0.5) => LN_2.ln(), inverse_cloglog(0) => 1.0 - 1.0 / E,
    ln_gamma(3) => LN_2, ln_factorial(2) => LN_2, ln_beta(1, 2) => -LN_2, ln_choose(4, 1) => 2.0 * LN_2,
    pow(2, 3) => 8, abs([-2, 1])[0] => 2, min(2, 3) => 2, max(2, 3) => 3, to_real(true) => 1,
    floor([-1.5])[0] => -2, ceil(1.2) => 2, round(2.5) => 3, trunc([-1.7])[0] => -1,

    sum(V) => 12, product(V) => 24, mean(V) => 4, log_sum_exp([0, 0]) => LN_2,
    variance(V) => 13, sd([1, 3, 5]) => 2, norm([3, 4]) => 5, any([true, false]) => 1, all([true, false]) => 0,
    cumsum(V)[1] => 4, softmax([0.0, LN_2])[0] => 1.0 / 3.0, sort(V)[0] => 1, stick_breaking([0.5, 0.2])[2] => 0.4,
    dot(V, V) => 74, outer([1, 2], V)[1][2] => 16, matmul(M, M)[0][1] => 18, matmul([1, 2], M)[0] => 16,
    transpose(M)[0][1] => 6, inverse(M)[0][1] => -0.25, cholesky([[4, 2], [2, 2]])[1][0] => 1,
    solve(M, [8, 16])[1] => 2, trace(M) => 9, det(M) => 8, ln_det(M) => 3.0 * LN_2,
    diagonal(M)[1] => 5, diagonal(V)[2][2] => 8, identity(2)[1][1] => 1, add_diagonal(M, 2)[1][1] => 7,

    distances([1, 5], V)[1][2] => 3, squared_exponential(4, 2) => E.powi(-2), matern12(6, 2) => E.powi(-3),
    matern32(1, 2) => 0.784888, matern52(1, 2) => 0.828649, periodic(0.25, 2) => E.powf(-0.25),
}

model! {
    /// The functions that the builder spells in another way.
    struct Others {
        found = [
            V.len(), min(V), V.max(), powi(2, 3), 4.powf(0.5),
            sum(0..3, |j| V[j]), array(1..=2, |j| V[j])[1], ode(1, 0, [1, 2], |t, z| z / (1 + t))[1],
        ];
        ranges = [
            product(0..2, |j| V[j]), min(0..3, |j| V[j]), max(0..3, |j| V[j]), mean(0..2, |j| V[j]),
            exp(log_sum_exp(0..3, |j| ln(V[j]))), any(0..3, |j| V[j] > 7), all(0..3, |j| V[j] > 7),
            sum(0..2, |j| M[j])[1], ode([0, 1], 0, [2], |t, z| [z[1], t])[0][1],
        ];
    }
}

#[test]
fn functions_take_ranges_and_closures() -> Outcome {
    let (fit, v) = (Others {}.ancestral().draws(1).run()?, Expr::from(V));
    let expected = [3, 1, 8, 8, 2, 12, 8, 3].map(f64::from);
    assert_vector(&fit, "found", &expected);
    assert_vector(&fit, "ranges", &[3, 1, 8, 2, 12, 1, 0, 7, 3].map(f64::from));
    let mut built = vec![v.length(), v.minimum(), v.maximum()];
    built.extend([Expr::from(2).pow(3), Expr::from(4).pow(0.5)]);
    built.push(Expr::sum_over("j", 0, 3, |j| v.at(j)));
    built.push(Expr::array_over("j", 1, 3, |j| v.at(j)).at(1));
    built.push(Expr::ode(1, 0, [1, 2], |t, z| z / (1.0 + t)).at(1));
    assert_built(built, &expected)
}
