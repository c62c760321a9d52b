//! What the runtime needs from a distribution.

use super::{Form, Law, Requirement, Standard, Support};
use crate::numeric::{Arguments, Point, Rng, Tails};
use crate::term::{Index, Structure, Tensor, Term};

/// The imports of a distribution's file.
pub(super) mod prelude {
    pub use std::f64::consts::{LN_2, PI, TAU};

    pub use super::{DrawEach, Family, LocationScale, Parameters};
    pub use crate::dist::{Bounds, Distribution, Domain, Form, Nesting, Parameter, Signature};
    pub(crate) use crate::dist::{Requirement, Standard, Support};
    pub use crate::numeric::{Kind, Type};
    pub(crate) use crate::numeric::{
        MAX_INTEGER, Point, Rng, Tails, batches, exp, ln, ln_1p, variate,
    };
    pub use crate::term::{Structure, Tensor, Term};
}

/// The maths of a distribution. The methods on terms serve algebra and tapes; those on
/// [`Standard`] parameters are plain arithmetic, and are given only parameters in their domains.
pub trait Family: std::fmt::Debug + Sync {
    /// The values that an element of a draw can take.
    fn support<'t>(&self, p: &Parameters<'t>) -> Support<'t>;

    /// The log density, normalised, for parameters in their domains and `x` in the support.
    fn log_density<'t>(&self, p: &Parameters<'t>, x: &Tensor<'t>) -> Term<'t>;

    /// The parameters of `shift` + `scale` · x, if the family is closed under such maps. `scale` is never 0.
    fn of_affine<'t>(
        &self,
        _: &Parameters<'t>,
        _shift: Term<'t>,
        _scale: Term<'t>,
    ) -> Option<Parameters<'t>> {
        None
    }

    /// Its location and scale, if a draw is the one plus the other times a standard draw.
    fn location_scale<'t>(&self, _: &Parameters<'t>) -> Option<LocationScale<'t>> {
        None
    }

    /// The log density with its quadratic form as a sum of squares, where `log_density` has it otherwise.
    fn as_squares<'t>(&self, _: &Parameters<'t>, _x: &Tensor<'t>) -> Option<Term<'t>> {
        None
    }

    /// The parameters as the numerical methods take them.
    fn standardise<'t>(&self, p: &Parameters<'t>) -> Vec<Tensor<'t>>;

    /// Fills `value` with a draw, or with NaN if the parameters have overflowed.
    fn draw(&self, standard: Standard<'_>, rng: &mut Rng, value: &mut [Point]);

    /// If it gives each of 0..K in proportion to a weight, those weights.
    fn category_weights<'t>(&self, _: &Parameters<'t>) -> Option<Tensor<'t>> {
        None
    }

    /// Draws of a scalar for many lanes at once, where that is quicker.
    fn draw_each(&self) -> Option<DrawEach> {
        None
    }

    /// The tails of a scalar at any finite `x`, which is whole if the distribution is discrete.
    fn tails(&self, _x: f64, _standard: Standard<'_>) -> Tails {
        Tails::UNKNOWN
    }

    /// Whether a scalar has `tails`.
    fn has_tails(&self) -> bool {
        self.is_proper()
    }

    /// The point with these tails, where that is quicker than a search.
    fn quantile(&self, _target: Tails, _standard: Standard<'_>) -> Option<f64> {
        None
    }

    /// ln P(X > x) for `x` in the support of a continuous scalar, where it has a closed form.
    /// Conjugacy can then see through censoring.
    fn log_survival<'t>(&self, _: &Parameters<'t>, _x: Term<'t>) -> Option<Term<'t>> {
        None
    }

    /// ln P(X ≤ x) likewise. With both tails, the mass of any interval is a term.
    fn log_cdf<'t>(&self, _: &Parameters<'t>, _x: Term<'t>) -> Option<Term<'t>> {
        None
    }

    /// A moderate value of a continuous scalar, near which chains can start even under a vague prior.
    fn centre(&self, _standard: Standard<'_>) -> Option<f64> {
        None
    }

    /// Whether its density integrates to 1. If not, it cannot be drawn from.
    fn is_proper(&self) -> bool {
        true
    }

    /// What its parameters must satisfy beyond their domains.
    fn requirements<'t>(&self, _: &Parameters<'t>) -> Vec<Requirement<'t>> {
        Vec::new()
    }

    /// Whether `x` can be an element of a draw. For a continuous scalar this may say no more than the
    /// bounds of its support do, since conjugate updates truncate to those.
    fn contains<'t>(&self, p: &Parameters<'t>, x: Term<'t>) -> Term<'t> {
        self.support(p).contains(x)
    }

    /// What to do about an observed value that it cannot give.
    fn remedy(&self) -> &'static str {
        "correct the value, or choose a distribution that can give it"
    }

    /// Whether a scalar that is otherwise continuous may have positive probability at `x`.
    fn is_lump<'t>(&self, p: &Parameters<'t>, x: Term<'t>) -> Term<'t> {
        let any = p
            .components
            .iter()
            .fold(p.constant(0.0), |any, inner| any | inner.is_lump(x));
        p.each.map_or(any, |each| any.for_some(each))
    }

    /// The lengths of a draw that is an array.
    fn lengths<'t>(&self, _: &Parameters<'t>) -> Vec<Term<'t>> {
        Vec::new()
    }

    fn structure(&self, _: &Parameters<'_>) -> Structure {
        Structure::Free
    }

    /// What the elements of a draw must satisfy together. For a `latent`, only what kernels do not
    /// keep true by construction.
    fn constraints<'t>(
        &self,
        _: &Parameters<'t>,
        _x: &Tensor<'t>,
        _latent: bool,
    ) -> Vec<Requirement<'t>> {
        Vec::new()
    }

    /// What an observed value must satisfy for its density to be the whole of its likelihood.
    fn ambiguities<'t>(&self, _: &Parameters<'t>, _x: &Tensor<'t>) -> Vec<Requirement<'t>> {
        Vec::new()
    }

    /// As `centre`, for one element of an array.
    fn centre_of(&self, standard: Standard<'_>, _element: usize) -> Option<f64> {
        self.centre(standard)
    }

    /// Draws the elements of `value` that are NaN given the others, and returns the log marginal
    /// density of those others. `None` if it does not know how.
    fn complete(
        &self,
        _standard: Standard<'_>,
        _rng: &mut Rng,
        _value: &mut [Point],
    ) -> Option<f64> {
        None
    }

    /// The condition under which a component counts.
    fn uses<'t>(&self, _: &Parameters<'t>, _component: usize) -> Option<Term<'t>> {
        None
    }
}

/// Fills a slice with a draw for each lane. Each element of a standard parameter has a value for every lane,
/// before the next element has any.
pub type DrawEach = fn(Arguments<'_>, &mut Rng, &mut [f64]);

/// A draw is `location` + `scale` · z.
pub struct LocationScale<'t> {
    pub location: Tensor<'t>,
    /// For a vector, a lower triangular matrix.
    pub scale: Tensor<'t>,
    /// The parameters with which the family gives z, unless z is standard normal.
    pub standard: Option<Parameters<'t>>,
    /// Whether that sum is the logarithm of the draw. Then z is normal.
    pub logarithmic: bool,
}

impl<'t> LocationScale<'t> {
    pub fn normal(location: impl Into<Tensor<'t>>, scale: impl Into<Tensor<'t>>) -> Self {
        Self {
            location: location.into(),
            scale: scale.into(),
            standard: None,
            logarithmic: false,
        }
    }

    /// Of a family whose last two parameters are its location and a power of its scale.
    pub fn new(p: &Parameters<'t>, scale: Term<'t>) -> Self {
        let (mut standard, position) = (p.clone(), p.values.len() - 2);
        standard.values[position].1 = p.constant(0.0).into();
        standard.values[position + 1].1 = p.constant(1.0).into();
        Self {
            standard: Some(standard),
            ..Self::normal(p.scalar(position), scale)
        }
    }
}

/// The parameters of a distribution in the order of its signature.
#[derive(Clone)]
pub struct Parameters<'t> {
    pub terms: &'t crate::term::Terms<'t>,
    /// Each with the form that it was given in.
    pub values: Vec<(Form, Tensor<'t>)>,
    /// The distributions that it is made from.
    pub components: Vec<Law<'t>>,
    /// The index of a mixture, whose one component stands for all.
    pub each: Option<Index<'t>>,
}

impl<'t> Parameters<'t> {
    pub fn scalar(&self, position: usize) -> Term<'t> {
        self.values[position].1.body
    }

    /// A parameter that is an array.
    pub fn vector(&self, position: usize) -> &Tensor<'t> {
        &self.values[position].1
    }

    pub fn form(&self, position: usize) -> Form {
        self.values[position].0
    }

    /// The last parameter, which is usually the one that has several forms.
    pub fn last(&self) -> Term<'t> {
        self.scalar(self.values.len() - 1)
    }

    pub fn last_form(&self) -> Form {
        self.form(self.values.len() - 1)
    }

    pub fn as_given(&self) -> Vec<Tensor<'t>> {
        self.values.iter().map(|(_, value)| value.clone()).collect()
    }

    pub fn constant(&self, value: f64) -> Term<'t> {
        self.terms.constant(value)
    }

    /// The first component.
    pub fn inner(&self) -> &Law<'t> {
        &self.components[0]
    }
}
