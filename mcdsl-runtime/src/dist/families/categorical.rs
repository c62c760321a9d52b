use crate::dist::family::prelude::*;
use crate::numeric::BinaryOp;
use crate::term::Node;

/// `Categorical(weights)` or `Categorical(logits = ..)`, with one entry per category.
///
/// On 0..K, with probabilities in proportion to the K weights w = exp(logits), which need not sum to 1:
///
/// ln P(x) = ln wₓ − ln Σ wₖ.
///
/// The first category is 0, where JAGS and Stan have 1.
///
/// JAGS `dcat(weights)`. Stan `categorical(weights)`, for weights that sum to 1, or
/// `categorical_logit(logits)`. SciPy `rv_discrete(values=(range(K), weights))`, likewise.
#[derive(Debug)]
#[non_exhaustive]
pub struct Categorical {}

const WEIGHTS: Form = Form::vector("weights", Domain::NonNegative);
pub(in crate::dist) const LOGITS: Form = Form::vector("logits", Domain::Real);

impl Distribution for Categorical {
    const SIGNATURE: Signature = Signature {
        name: "Categorical",
        usage: "`Categorical(weights)` or `Categorical(logits = ..)`, with one entry per category",
        value: Type::scalar(Kind::Integer),
        parameters: &[Parameter::positional(&[WEIGHTS, LOGITS])],
        bounds: None,
    };

    const FAMILY: &'static dyn Family = &Self {};
}

impl Family for Categorical {
    fn support<'t>(&self, p: &Parameters<'t>) -> Support<'t> {
        Support::Integers(p.constant(0.0), p.vector(0).length() - 1.0)
    }

    fn log_density<'t>(&self, p: &Parameters<'t>, x: &Tensor<'t>) -> Term<'t> {
        let weights = weights(p);
        weights.at(x.body).body.ln() - weights.sum().ln()
    }

    fn requirements<'t>(&self, p: &Parameters<'t>) -> Vec<Requirement<'t>> {
        let mass =
            (p.last_form() == WEIGHTS).then(|| Requirement::mass("Categorical", p.vector(0).sum()));
        mass.into_iter().collect()
    }

    fn standardise<'t>(&self, p: &Parameters<'t>) -> Vec<Tensor<'t>> {
        vec![weights(p)]
    }

    fn draw(&self, standard: Standard<'_>, rng: &mut Rng, value: &mut [Point]) {
        value[0] = variate::categorical(standard.part(0), rng)
            .map_or(f64::NAN, |k| k as f64)
            .into();
    }

    fn category_weights<'t>(&self, p: &Parameters<'t>) -> Option<Tensor<'t>> {
        Some(weights(p))
    }

    fn draw_each(&self) -> Option<DrawEach> {
        Some(|standard, rng, values| batches::categoricals(standard.part(0), rng, values))
    }

    fn tails(&self, x: f64, standard: Standard<'_>) -> Tails {
        let weights = standard.part(0);
        let (below, above) = weights.split_at(((x + 1.0) as usize).min(weights.len()));
        Tails::from_masses(below.iter().sum(), above.iter().sum())
    }
}

/// The last parameter as weights, whether it was given so or as logits.
pub(in crate::dist) fn weights<'t>(p: &Parameters<'t>) -> Tensor<'t> {
    let given = p.vector(p.values.len() - 1);
    // Positive latents may have underflowed, and then only their logarithms tell them apart.
    let may_vanish = given.body.random
        && given.body.range().is_positive()
        && given.body.range().lo.at == 0.0
        && !given.sum().is(1.0);
    let given = match p.last_form() {
        LOGITS => given.clone(),
        _ if may_vanish
            && matches!(given.body.node(), Node::Load(array, _) if array.structure() == Structure::Free) =>
        {
            given.map(Term::ln)
        }
        _ => return given.clone(),
    };
    // With the largest logit moved to 0, no weight overflows and not all underflow.
    let top = given.fold(BinaryOp::Max);
    given.map(|logit| (logit - top).exp())
}
