use crate::dist::family::prelude::*;
use crate::numeric::{UnaryOp, normal};

/// `Normal(mean, sd)`, `Normal(mean, var = ..)` or `Normal(mean, precision = ..)`.
///
/// On all the reals, with mean μ and precision τ = 1 / sd²:
///
/// ln f(x) = ½ ln τ − ½ ln 2π − ½ τ (x − μ)².
///
/// The second parameter is a standard deviation unless it is named, as in Stan and PyMC.
///
/// JAGS `dnorm(mean, precision)`. Stan `normal(mean, sd)`. SciPy `norm(mean, sd)`.
#[derive(Debug)]
#[non_exhaustive]
#[doc(alias("Gaussian"))]
pub struct Normal {}

const SD: Form = Form::scalar("sd", Domain::Positive);
const VAR: Form = Form::scalar("var", Domain::Positive);
const PRECISION: Form = Form::scalar("precision", Domain::Positive);

pub(in crate::dist) const SPREAD: Parameter = Parameter::positional(&[SD, VAR, PRECISION]);

impl Distribution for Normal {
    const SIGNATURE: Signature = Signature {
        name: "Normal",
        usage: "`Normal(mean, sd)`, `Normal(mean, var = ..)` or `Normal(mean, precision = ..)`",
        value: Type::scalar(Kind::Real),
        parameters: &[
            Parameter::positional(&[Form::scalar("mean", Domain::Real)]),
            SPREAD,
        ],
        bounds: None,
    };

    const FAMILY: &'static dyn Family = &Self {};
}

impl Family for Normal {
    fn support<'t>(&self, _: &Parameters<'t>) -> Support<'t> {
        Support::Real
    }

    fn log_density<'t>(&self, p: &Parameters<'t>, x: &Tensor<'t>) -> Term<'t> {
        log_density(p, x.body - p.scalar(0))
    }

    fn log_cdf<'t>(&self, p: &Parameters<'t>, x: Term<'t>) -> Option<Term<'t>> {
        Some(((x - p.scalar(0)) / sd(p)).unary(UnaryOp::LnPhi))
    }

    fn log_survival<'t>(&self, p: &Parameters<'t>, x: Term<'t>) -> Option<Term<'t>> {
        Some(((p.scalar(0) - x) / sd(p)).unary(UnaryOp::LnPhi))
    }

    fn of_affine<'t>(
        &self,
        p: &Parameters<'t>,
        shift: Term<'t>,
        scale: Term<'t>,
    ) -> Option<Parameters<'t>> {
        let mut moved = p.clone();
        moved.values[0].1 = (shift + scale * p.scalar(0)).into();
        moved.values[1].1 = Tensor::from(match p.last_form() {
            SD => scale.unary(UnaryOp::Abs) * p.last(),
            VAR => scale.square() * p.last(),
            _ => p.last() / scale.square(),
        });
        Some(moved)
    }

    fn location_scale<'t>(&self, p: &Parameters<'t>) -> Option<LocationScale<'t>> {
        Some(LocationScale::normal(p.scalar(0), sd(p)))
    }

    fn standardise<'t>(&self, p: &Parameters<'t>) -> Vec<Tensor<'t>> {
        vec![p.scalar(0).into(), sd(p).into()]
    }

    fn draw(&self, standard: Standard<'_>, rng: &mut Rng, value: &mut [Point]) {
        value[0] = (standard[0] + standard[1] * variate::normal(rng)).into();
    }

    fn draw_each(&self) -> Option<DrawEach> {
        Some(|standard, rng, values| {
            batches::normals(values, rng);
            for ((x, mean), sd) in values
                .iter_mut()
                .zip(standard.part(0))
                .zip(standard.part(1))
            {
                *x = mean + sd * *x;
            }
        })
    }

    fn tails(&self, x: f64, standard: Standard<'_>) -> Tails {
        normal::tails((x - standard[0]) / standard[1])
    }

    fn quantile(&self, target: Tails, standard: Standard<'_>) -> Option<f64> {
        Some(standard[0] + standard[1] * normal::at(target))
    }

    fn centre(&self, standard: Standard<'_>) -> Option<f64> {
        Some(standard[0])
    }
}

/// The log density of a deviation from the mean, with the spread that `p` gives.
pub(super) fn log_density<'t>(p: &Parameters<'t>, deviation: Term<'t>) -> Term<'t> {
    let (precision, half_ln_precision) = precision(p);
    (half_ln_precision - 0.5 * TAU.ln()) - (0.5 * precision) * deviation.square()
}

/// τ and ½ ln τ, from the last parameter in any of its forms.
pub(in crate::dist) fn precision<'t>(p: &Parameters<'t>) -> (Term<'t>, Term<'t>) {
    let spread = p.last();
    match p.last_form() {
        SD => (1.0 / spread.square(), -spread.ln()),
        VAR => (1.0 / spread, -0.5 * spread.ln()),
        _ => (spread, 0.5 * spread.ln()),
    }
}

pub(super) fn sd<'t>(p: &Parameters<'t>) -> Term<'t> {
    match p.last_form() {
        SD => p.last(),
        VAR => p.last().sqrt(),
        _ => 1.0 / p.last().sqrt(),
    }
}
