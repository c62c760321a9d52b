use crate::dist::family::prelude::*;

/// `Bernoulli(p)` or `Bernoulli(logit = ..)`.
///
/// `true` with probability p = logistic(logit). Observed integers must be 0 or 1.
///
/// ln P(true) = ln p, and ln P(false) = ln(1 − p).
///
/// JAGS `dbern(p)`. Stan `bernoulli(p)` or `bernoulli_logit(logit)`. SciPy `bernoulli(p)`.
#[derive(Debug)]
#[non_exhaustive]
pub struct Bernoulli {}

const P: Form = Form::scalar("p", Domain::Probability);
const LOGIT: Form = Form::scalar("logit", Domain::Real);

pub(super) const P_OR_LOGIT: Parameter = Parameter::positional(&[P, LOGIT]);

impl Distribution for Bernoulli {
    const SIGNATURE: Signature = Signature {
        name: "Bernoulli",
        usage: "`Bernoulli(p)` or `Bernoulli(logit = ..)`",
        value: Type::scalar(Kind::Bool),
        parameters: &[P_OR_LOGIT],
        bounds: None,
    };

    const FAMILY: &'static dyn Family = &Self {};
}

impl Family for Bernoulli {
    fn support<'t>(&self, p: &Parameters<'t>) -> Support<'t> {
        Support::Integers(p.constant(0.0), p.constant(1.0))
    }

    fn log_density<'t>(&self, p: &Parameters<'t>, x: &Tensor<'t>) -> Term<'t> {
        let [ln_success, ln_failure] = logs(p);
        x.body.select(ln_success, ln_failure)
    }

    fn standardise<'t>(&self, p: &Parameters<'t>) -> Vec<Tensor<'t>> {
        vec![probability(p).into(), logs(p)[1].into()]
    }

    fn draw(&self, standard: Standard<'_>, rng: &mut Rng, value: &mut [Point]) {
        value[0] = f64::from(variate::uniform(rng) < standard[0]).into();
    }

    fn draw_each(&self) -> Option<DrawEach> {
        Some(|standard, rng, values| {
            for (x, &p) in values.iter_mut().zip(standard.part(0)) {
                *x = f64::from(variate::uniform(rng) < p);
            }
        })
    }

    fn tails(&self, x: f64, standard: Standard<'_>) -> Tails {
        match x {
            ..0.0 => Tails::NONE,
            0.0 => Tails::from_lower(standard[1]),
            _ => Tails::ALL,
        }
    }
}

pub(super) fn probability<'t>(p: &Parameters<'t>) -> Term<'t> {
    if p.last_form() == P {
        p.last()
    } else {
        p.last().logistic()
    }
}

/// ln p and ln(1 − p). A constant logit would be rounded on its way through p.
pub(super) fn logs<'t>(p: &Parameters<'t>) -> [Term<'t>; 2] {
    if p.last_form() == P {
        [p.last().ln(), p.last().ln_1m()]
    } else {
        [-(-p.last()).softplus(), -p.last().softplus()]
    }
}
