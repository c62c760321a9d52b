//! Kernels, distributions and derivatives of a user's own.

use mcdsl::ErrorKind;
use mcdsl::build::{Dist, Expr};
use mcdsl::custom::{Context, Domain, Dual, Parameter, Random, State, Univariate};
use mcdsl::prelude::*;

use super::walk;
use super::{Level, Outcome, Walk, assert_close, assert_fails, assert_mean, assert_within, level};

fn normal(mean: impl Into<Expr>) -> Dist {
    Dist::of::<Normal>().arg(mean).arg(1)
}

#[test]
fn every_kernel_keeps_the_posterior() -> Outcome {
    let by_hand = Kernel::conditional(|state: &mut State<'_, Walk>, random: &mut Random<'_>| {
        let first = (state.get(Walk::x.at(1)) + 1_f64) / 3.0;
        state.set(Walk::x.at(0), first + random.normal() / f64::sqrt(3.0));
        let x: Vec<f64> = state.get_all("x");
        let second = (x[0] + 2.0) / 2.0 + random.normal() / f64::sqrt(2.0);
        state.set(Walk::x, [x[0], second]);
    });
    let shift = Kernel::involution(
        |_: &Context<'_, Walk>| vec![normal(0)],
        |x: &mut [Dual], u: &mut [Dual]| (x[0], x[1], u[0]) = (x[1] + u[0], x[0] + u[0], -u[0]),
    );
    let (slice, step): (Kernel<Walk>, _) = (Kernel::slice(), Kernel::random_walk());
    let chains = walk().gibbs().seed(1).chains(2).warmup(200).draws(2_000);
    for kernel in [
        Kernel::cycle([slice.clone().jointly(), step.clone().jointly()]),
        Kernel::mixture([(0.3, slice), (0.7, step)]),
        Kernel::nuts(),
        Kernel::elliptical_slice(),
        Kernel::adaptive_rejection(),
        Kernel::independence(normal(1)),
        Kernel::proposal(|now: &Context<'_, Walk>| normal(now.value())),
        by_hand,
    ] {
        let fit = chains.clone().update(Walk::x, kernel).run()?;
        assert_mean(fit.get(Walk::x.at(1)), 1.4);
    }
    let follow = Kernel::proposal(|now| normal(now.get(Walk::x.at(0))));
    let chains = chains
        .also(Walk::x, shift.clone())
        .also("x", shift.unchecked());
    let fit = chains.also(Walk::x.at(1), follow).run()?;
    assert_mean(fit.get(Walk::x.at(1)), 1.4);
    assert_within(fit.acceptance_rate(Walk::x.at(1))?, 0.5, 0.49);

    let negative = Kernel::independence(Dist::of::<Poisson>().arg(1));
    let unsuited = level().gibbs().update(Level::mu, negative);
    assert_fails(unsuited.run(), ErrorKind::InvalidMove);
    Ok(())
}

/// An exponential wait, with every optional method.
struct Wait;

impl Univariate for Wait {
    const NAME: &'static str = "Wait";
    const PARAMETERS: &'static [Parameter] =
        &[Parameter::new("rate", Domain::Positive).always_named()];
    const SUPPORT: Domain = Domain::NonNegative;

    fn log_density(x: f64, parameters: &[f64]) -> f64 {
        parameters[0].ln() - parameters[0] * x
    }

    fn draw(parameters: &[f64], random: &mut Random<'_>) -> f64 {
        random.exponential() / parameters[0]
    }

    fn dual_log_density(x: Dual, parameters: &[Dual]) -> Option<Dual> {
        Some(parameters[0].ln() - parameters[0] * x)
    }

    fn log_cdf(x: f64, parameters: &[f64]) -> Option<f64> {
        Some((-(-parameters[0] * x).exp_m1()).ln())
    }

    fn log_survival(x: f64, parameters: &[f64]) -> Option<f64> {
        Some(-parameters[0] * x)
    }
}

/// A uniform choice below a bound, with only the required methods.
struct Below;

impl Univariate for Below {
    const NAME: &'static str = "Below";
    const PARAMETERS: &'static [Parameter] = &[Parameter::new("bound", Domain::Count)];
    const SUPPORT: Domain = Domain::Count;

    fn log_density(x: f64, parameters: &[f64]) -> f64 {
        (f64::from(x < parameters[0]) / parameters[0]).ln()
    }

    fn draw(parameters: &[f64], random: &mut Random<'_>) -> f64 {
        random.below(parameters[0] as usize) as f64
    }
}

fn square(x: Dual) -> Dual {
    x.chain(x.value() * x.value(), 2.0 * x.value())
}

model! {
    struct Own {
        observed wait: f64;

        rate ~ Wait(rate = 1);
        wait ~ Wait(rate = sqrt(square(rate)));
        late ~ Wait(rate = 2).truncated(1..);
        face ~ Below(6);
    }

    /// Given y = 0, the lengths 0, 1 and 2 have the weights 1, 1 / √2 and 1 / √3.
    struct Terms {
        observed y: f64;

        length ~ DiscreteUniform(0, 2);
        for k in 0..2 { b[k] ~ Normal(0, 1); }
        y ~ Normal(sum(b[..length]), 1);
    }
}

#[test]
fn own_distributions_and_jumps() -> Outcome {
    let fit = Own { wait: 3.0 }.nuts().seed(1).draws(1_000).run()?;
    assert_mean::<f64>(fit.get(Own::rate), 0.5);
    assert_mean::<f64>(fit.get(Own::late), 1.5);
    assert_mean::<i64>(fit.get(Own::face), 2.5);

    let chains = Terms { y: 0.0 }.gibbs().seed(1).draws(1_000);
    let fit = chains
        .update(Terms::length, Kernel::birth_death(Terms::b))
        .run()?;
    assert_mean(fit.get(Terms::length).indicator(|k| k == 0), 0.437_741);
    Ok(())
}

#[test]
fn domains_and_duals() {
    use Domain::*;
    let domains = [
        Real,
        Positive,
        NonNegative,
        Probability,
        Integer,
        Count,
        Extended,
    ];
    let values = [-1.0, 0.0, 0.5, 0.7, 2.0, f64::INFINITY, 2.5];
    let inside = domains.map(|domain| values.iter().filter(|&&x| domain.contains(x)).count());
    assert_eq!(inside, [6, 4, 5, 3, 3, 2, 7]);

    macro_rules! as_for_f64 {
        ($($name:ident)*) => {$(assert_close(Dual::from(0.5).$name().value(), f64::$name(0.5));)*};
    }
    as_for_f64!(exp ln exp_m1 ln_1p tanh sqrt abs sin cos atan);
    let two: Dual = 2.0.into();
    let mut x: Dual = (1.0 + two) * (5.0 - two) / (3.0 * two) - 1.0 / two + two.ln_gamma();
    x += two.powf(3.0);
    x -= 1.0;
    x *= two.pow(two);
    x /= 2.0;
    assert_close([x, -two].into_iter().sum::<Dual>().value(), 14.0);
}
