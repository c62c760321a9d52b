//! Every function and operator of the language, and the user's own.

use mcdsl::build::{Dist, Expr};
use mcdsl::custom::{Domain, Dual, Parameter, Random, Univariate};
use mcdsl::prelude::*;
use mcdsl_runtime::run::probe;

use super::{Case, assert_all, compare};
use crate::rig::compare::instance;

const INSIDE: &str = "[0.3,0.55,0.8]";
const ABOVE: &str = "[1.3,2.6,4.4]";
const SIGNED: &str = "[-1.3,0.35,2.2]";
const GENERAL: &str = "[[0.1,2.1,-0.7],[1.5,0.3,0.4],[-0.6,0.9,1.8]]";
const DEFINITE: &str = "[[2.1,0.6,-0.4],[0.6,1.5,0.2],[-0.4,0.2,1.1]]";
const TALL: &str = "[[0.25,1.2],[-0.8,0.5],[1.7,-0.45]]";

/// A name, the operands, the rank of the result, and the call.
type Call = (
    &'static str,
    &'static [&'static str],
    usize,
    fn(&[Expr]) -> Expr,
);

/// A call for each `method(operands) -> rank`.
macro_rules! methods {
    ($($name:ident($first:expr $(, $second:expr)?) -> $rank:literal),* $(,)?) => {
        &[$((stringify!($name), &[$first $(, $second)?], $rank, |x| x[0].$name($(methods!(@second x $second))?))),*]
    };
    (@second $x:ident $second:expr) => { &$x[1] };
}

#[rustfmt::skip]
const METHODS: &[Call] = methods![
    abs(SIGNED) -> 1, floor(SIGNED) -> 1, ceil(SIGNED) -> 1, round(SIGNED) -> 1, trunc(SIGNED) -> 1,
    to_real(SIGNED) -> 1, exp(SIGNED) -> 1, exp_m1(SIGNED) -> 1, ln(ABOVE) -> 1, ln_1p(INSIDE) -> 1,
    log10(ABOVE) -> 1, log2(ABOVE) -> 1, sqrt(ABOVE) -> 1, sin(SIGNED) -> 1, cos(SIGNED) -> 1, tan(SIGNED) -> 1,
    asin(INSIDE) -> 1, acos(INSIDE) -> 1, atan(SIGNED) -> 1, sinh(SIGNED) -> 1, cosh(SIGNED) -> 1,
    tanh(SIGNED) -> 1, asinh(SIGNED) -> 1, acosh(ABOVE) -> 1, atanh(INSIDE) -> 1, logistic(SIGNED) -> 1,
    logit(INSIDE) -> 1, softplus(SIGNED) -> 1, normal_cdf(SIGNED) -> 1, probit(INSIDE) -> 1, cloglog(INSIDE) -> 1,
    inverse_cloglog(SIGNED) -> 1, ln_gamma(SIGNED) -> 1, ln_factorial(ABOVE) -> 1,
    pow(ABOVE, SIGNED) -> 1, pow(SIGNED, "3") -> 1, atan2(INSIDE, SIGNED) -> 1, hypot(ABOVE, SIGNED) -> 1,
    ln_beta(ABOVE, INSIDE) -> 1, ln_choose(ABOVE, INSIDE) -> 1, min(INSIDE, SIGNED) -> 1, max(INSIDE, SIGNED) -> 1,
    minimum(GENERAL) -> 0, maximum(SIGNED) -> 0, sum(TALL) -> 0, mean(TALL) -> 0, dot(ABOVE, SIGNED) -> 0,
    length(SIGNED) -> 0, product(SIGNED) -> 0, product("[0.3,0,1.4]") -> 0, variance(TALL) -> 0, sd(SIGNED) -> 0,
    norm(TALL) -> 0, log_sum_exp(SIGNED) -> 0, cumsum(SIGNED) -> 1, softmax(SIGNED) -> 1,
    sort("[0.9,-1.3,2.2,0.35]") -> 1, stick_breaking(INSIDE) -> 1,
    matmul(GENERAL, TALL) -> 2, matmul(GENERAL, SIGNED) -> 1, matmul(SIGNED, TALL) -> 1, outer(ABOVE, SIGNED) -> 2,
    transpose(TALL) -> 2, diagonal(GENERAL) -> 1, diagonal(SIGNED) -> 2, trace(GENERAL) -> 0, inverse(GENERAL) -> 2,
    solve(GENERAL, SIGNED) -> 1, solve(GENERAL, TALL) -> 2, cholesky(DEFINITE) -> 2, det(GENERAL) -> 0,
    ln_det(GENERAL) -> 0, distances(ABOVE, SIGNED) -> 2, distances(TALL, TALL) -> 2,
    add_diagonal(GENERAL, SIGNED) -> 2, add_diagonal(GENERAL, "0.7") -> 2,
    squared_exponential(SIGNED, "0.9") -> 1, matern12(SIGNED, "0.9") -> 1, matern32(SIGNED, "0.9") -> 1,
    matern52(SIGNED, "0.9") -> 1, periodic(SIGNED, "0.9") -> 1,
];

const FORMS: &[Call] = &[
    ("any", &[SIGNED], 0, |x| {
        x[0].lt(0).any().if_else(x[0].at(0), x[0].at(1))
    }),
    ("all", &[SIGNED], 0, |x| {
        x[0].lt(0).all().if_else(x[0].at(0), x[0].at(1))
    }),
    ("identity", &[GENERAL], 2, |x| {
        &x[0] * Expr::from(3).identity()
    }),
    ("+ - * /", &[ABOVE, SIGNED], 1, |x| {
        -(&x[0] + &x[1]) * &x[0] / (&x[1] - &x[0])
    }),
    ("%", &[ABOVE, "0.95"], 1, |x| &x[0] % &x[1]),
    ("a branch that would be NaN", &[SIGNED], 1, |x| {
        Expr::array_over("j", 0, 3, |j| {
            x[0].at(&j)
                .gt(0)
                .if_else(x[0].at(&j).sqrt(), x[0].at(&j).exp())
        })
    }),
    ("slices", &[SIGNED], 1, |x| {
        x[0].slice(1, 3) * x[0].slice(0, 2)
    }),
    ("a latent index", &[SIGNED, ABOVE], 0, |x| {
        x[0].at(x[1].at(0).floor()).exp()
    }),
    ("repetition", &["0.7"], 1, |x| x[0].repeat(3)),
    ("ln of a link", &[SIGNED], 1, |x| {
        x[0].normal_cdf().ln() + (1.0 - x[0].logistic()).ln()
    }),
    ("ln of a stick", &[INSIDE], 1, |x| {
        x[0].stick_breaking().ln()
    }),
    ("a function of duals", &["2", "0.7", SIGNED], 1, |x| {
        Expr::call("curve", curve, x)
    }),
];

fn curve(age: f64, rate: Dual, p: &[Dual]) -> [Dual; 2] {
    let cube_root = p[2].chain(p[2].value().cbrt(), p[2].value().powf(-2.0 / 3.0) / 3.0);
    [p[0] * (-rate * age).exp_m1(), p[1].pow(rate) + cube_root]
}

#[test]
fn every_function_has_a_case() {
    let source = include_str!("../../../mcdsl-macros/src/builtin.rs");
    let names = source
        .split("named(\"")
        .skip(1)
        .map(|rest| rest.split_once('"').unwrap().0);
    assert!(names.clone().count() > 60);
    for name in names {
        assert!(
            METHODS.iter().chain(FORMS).any(|call| call.0 == name),
            "`{name}` has no case"
        );
    }
}

#[test]
fn functions_and_operators() {
    assert_all(
        METHODS
            .iter()
            .chain(FORMS)
            .map(|&(name, operands, rank, call)| {
                let mut case = Case::default();
                let values: Vec<_> = operands.iter().map(|text| case.read(text)).collect();
                case.observe_all("y", &call(&values), rank);
                (format!("{name} of {operands:?}"), case.check())
            }),
    );
}

/// The density a b xᵃ⁻¹ (1 − xᵃ)ᵇ⁻¹ on (0, 1), with its derivatives or without.
struct Kumaraswamy<const SMOOTH: bool>;

impl<const SMOOTH: bool> Univariate for Kumaraswamy<SMOOTH> {
    const NAME: &str = "Kumaraswamy";
    const PARAMETERS: &[Parameter] = &[
        Parameter::new("a", Domain::Positive),
        Parameter::new("b", Domain::Positive),
    ];
    const SUPPORT: Domain = Domain::Probability;

    fn log_density(x: f64, p: &[f64]) -> f64 {
        (p[0] * p[1] * x.powf(p[0] - 1.0) * (1.0 - x.powf(p[0])).powf(p[1] - 1.0)).ln()
    }

    fn dual_log_density(x: Dual, p: &[Dual]) -> Option<Dual> {
        SMOOTH.then(|| {
            (p[0] * p[1]).ln() + (p[0] - 1.0) * x.ln() + (p[1] - 1.0) * (-x.pow(p[0])).ln_1p()
        })
    }

    fn draw(p: &[f64], random: &mut Random<'_>) -> f64 {
        (1.0 - random.uniform().powf(1.0 / p[1])).powf(1.0 / p[0])
    }
}

/// With a = 1 it is Beta(1, b), and with b = 1 it is Beta(a, 1).
#[test]
fn an_own_distribution() {
    let [own, beta] = [Dist::of::<Kumaraswamy<true>>(), Dist::of::<Beta>()].map(|dist| {
        let mut case = Case::default();
        let (a, b) = (case.near(1.6), case.near(2.4));
        let (x, y) = (case.spec.variable("x"), case.spec.observed("y", 0.4));
        case.spec.draw(&x, dist.clone().arg(a).arg(1));
        case.spec.draw(y, dist.arg(1).arg(b + x));
        case.spec
    });
    compare(&own, &beta, &[], 1e-8).unwrap();
}

fn plain(x: f64) -> f64 {
    x * x
}

fn scaled(factor: f64, x: Dual) -> Dual {
    factor * x
}

#[test]
fn what_has_no_derivative_is_named() {
    #[track_caller]
    fn assert_refused(model: impl Model, name: &str) {
        let error = probe(&model.spec(), &mut |_| None)
            .err()
            .expect("there is no gradient");
        assert!(error.to_string().contains(name), "{error}");
    }
    type Rough = Kumaraswamy<false>;
    assert_refused(
        instance! { [y: 0.4] observed y: f64; a ~ HalfNormal(1); y ~ Rough(a, 1); },
        "Kumaraswamy",
    );
    assert_refused(
        instance! { [y: 0.4] observed y: f64; a ~ Normal(0, 1); y ~ Normal(plain(a), 1); },
        "plain",
    );
    assert_refused(
        instance! { [y: 0.4] observed y: f64; a ~ Normal(0, 1); y ~ Normal(scaled(a, 2), 1); },
        "scaled::argument_1",
    );
    assert_refused(
        instance! { [y: 0.4] observed y: f64; a ~ HalfNormal(1); y ~ Normal(ode(a, 0, [1], |_, x| -plain(x))[0], 1); },
        "ode",
    );
}

#[test]
fn data_need_no_derivative() {
    let model = instance! {
        [y: vec![0.4, 1.2]]
        observed y: [f64; 2];
        a ~ Normal(0, 1);
        y[0] ~ Normal(a, 1);
        y[1] ~ Normal(scaled(y[0], a) + plain(y[0]), 1);
    };
    compare(&model.spec(), &model.spec(), &[], 1e-8).unwrap();
}
