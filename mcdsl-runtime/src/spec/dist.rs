//! A distribution with its arguments, as a statement or an expression names it.

use std::any::TypeId;
use std::ops::{Bound, RangeBounds};
use std::sync::Arc;

use super::{Argument, Expr, IndexName, Node};
use crate::dist::derived::{Branch, Censored, Truncated};
use crate::dist::{Distribution, Family, Form, Nesting, Query, Signature};
use crate::numeric::Type;

/// A distribution with its arguments: `Gamma(2, rate = 1)` is
/// `Dist::of::<Gamma>().arg(2).named("rate", 1)`.
#[derive(Clone, Debug)]
#[must_use]
pub struct Dist {
    id: TypeId,
    pub(crate) signature: Signature,
    pub(crate) nesting: Nesting,
    pub(crate) family: &'static dyn Family,
    pub(crate) arguments: Vec<Argument>,
    pub(crate) components: Vec<Dist>,
    /// The index over which its one component stands for all.
    pub(crate) each: Option<IndexName>,
}

impl Dist {
    /// The distribution `D`, with no arguments yet.
    pub fn of<D: Distribution>() -> Self {
        let (arguments, components, each) = Default::default();
        Self {
            id: TypeId::of::<D>(),
            signature: D::SIGNATURE,
            nesting: D::NESTING,
            family: D::FAMILY,
            arguments,
            components,
            each,
        }
    }

    /// Adds an argument by position.
    pub fn arg(self, value: impl Into<Expr>) -> Self {
        self.with(None, value.into())
    }

    /// Adds an argument by name.
    pub fn named(self, name: &str, value: impl Into<Expr>) -> Self {
        self.with(Some(name.into()), value.into())
    }

    fn with(mut self, name: Option<Arc<str>>, value: Expr) -> Self {
        self.arguments.push(Argument { name, value });
        self
    }

    /// Adds a distribution that it is made from: the one inside `ZeroInflated`, `Hurdle` or `Ordered`,
    /// or the next of a `Mixture`.
    pub fn component(mut self, component: Self) -> Self {
        self.components.push(component);
        self
    }

    /// Gives a `Mixture` a component for each of its weights, as `|index| component` does.
    pub fn component_for(mut self, index: &str, component: impl FnOnce(Expr) -> Self) -> Self {
        let index = IndexName(index.into());
        self.each = Some(index.clone());
        self.component(component(Expr::new(Node::Index(index))))
    }

    /// The same distribution restricted to a range, and renormalised. For a discrete one, it matters
    /// whether the range includes its ends.
    pub fn truncated<E: Into<Expr> + Clone>(self, range: impl RangeBounds<E>) -> Self {
        let add = |dist: Self, bound: Bound<&E>, [included, excluded]: [Form; 2], none: f64| {
            match bound {
                Bound::Included(end) => dist.named(included.name, end.clone()),
                Bound::Excluded(end) => dist.named(excluded.name, end.clone()),
                Bound::Unbounded => dist.named(included.name, none),
            }
        };
        let dist = add(
            Self::of::<Truncated>().component(self),
            range.start_bound(),
            Truncated::LOWER,
            f64::NEG_INFINITY,
        );
        add(dist, range.end_bound(), Truncated::UPPER, f64::INFINITY)
    }

    /// The law of a draw clamped to a range: a value at either end means "there or beyond".
    pub fn censored<E: Into<Expr> + Clone>(self, range: impl RangeBounds<E>) -> Self {
        let end = |bound: Bound<&E>, none: f64| match bound {
            Bound::Included(end) | Bound::Excluded(end) => end.clone().into(),
            Bound::Unbounded => Expr::from(none),
        };
        let (lo, hi) = (
            end(range.start_bound(), f64::NEG_INFINITY),
            end(range.end_bound(), f64::INFINITY),
        );
        Self::of::<Censored>().component(self).arg(lo).arg(hi)
    }

    /// Its log density at `x`, which is −∞ outside the support.
    pub fn log_density(self, x: impl Into<Expr>) -> Expr {
        self.ask(Query::LogDensity, x.into())
    }

    /// ln P(X ≤ x).
    pub fn log_cdf(self, x: impl Into<Expr>) -> Expr {
        self.ask(Query::LogCdf, x.into())
    }

    /// ln P(X > x).
    pub fn log_survival(self, x: impl Into<Expr>) -> Expr {
        self.ask(Query::LogSurvival, x.into())
    }

    /// The least x with P(X ≤ x) ≥ p, as a real.
    pub fn quantile(self, p: impl Into<Expr>) -> Expr {
        self.ask(Query::Quantile, p.into())
    }

    fn ask(self, query: Query, x: Expr) -> Expr {
        Expr::new(Node::Query(query, Box::new(self), x))
    }

    pub(crate) fn either(condition: &Expr, then: Self, otherwise: Self) -> Self {
        Self::of::<Branch>()
            .arg(condition)
            .component(then)
            .component(otherwise)
    }

    pub(crate) fn is<D: 'static>(&self) -> bool {
        self.id == TypeId::of::<D>()
    }

    pub(crate) fn is_like(&self, other: &Self) -> bool {
        self.id == other.id
    }

    /// The type of a draw, or what is wrong with its components.
    pub(crate) fn value(&self) -> Result<Type, String> {
        let takes = |what: &str| format!("{} takes {what}", self.signature.name);
        let types = self
            .components
            .iter()
            .map(Self::value)
            .collect::<Result<Vec<_>, _>>()?;
        let several = matches!(
            self.nesting,
            Nesting::Several | Nesting::Alternatives | Nesting::StandIn
        );
        let Some(&first) = types.first() else {
            return if self.nesting == Nesting::None {
                Ok(self.signature.value)
            } else {
                Err(takes("a distribution"))
            };
        };
        if (types.len() > 1 && (!several || self.each.is_some()))
            || (self.each.is_some() && self.nesting != Nesting::Several)
        {
            return Err(takes("just one distribution"));
        }
        let common = types.into_iter().try_fold(first, Nesting::common);
        let common = common.ok_or(
            "these distributions must have one rank, and be all discrete or all continuous",
        )?;
        self.nesting
            .value(self.signature.value, common)
            .map_err(takes)
    }

    /// Its arguments, and those of its components.
    pub(crate) fn operands(&self) -> Vec<&Expr> {
        let own = self.arguments.iter().map(|argument| &argument.value);
        own.chain(self.components.iter().flat_map(Self::operands))
            .collect()
    }

    pub(crate) fn map(&self, f: &mut impl FnMut(&Expr) -> Expr) -> Self {
        let mut dist = self.clone();
        dist.arguments
            .iter_mut()
            .for_each(|argument| argument.value = f(&argument.value));
        dist.components
            .iter_mut()
            .for_each(|component| *component = component.map(f));
        dist
    }
}
