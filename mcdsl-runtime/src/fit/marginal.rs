//! The public face of one element's draws.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use super::Weights;
use super::sample::{Design, Sample};
use crate::numeric::Kind;
use crate::spec::Scalar;

/// The marginal distribution of one element, whose draws have the type `T`: `f64`, `i64` or `bool`.
///
/// Every estimate honours the weights of the draws, if they have any, and counts `true` as 1.
///
/// A diagnostic that cannot be estimated takes its most pessimistic value: ∞ for [`mcse`] and
/// [`r_hat`], and 0 for [`ess`] and [`ess_tail`]. That happens to chains of fewer than four draws,
/// and when a draw is NaN, which also makes the mean, sd and quantiles NaN. The fit warns of both.
///
/// Where `.exact()` found a closed form, the mean, sd, quantiles and probabilities come from that
/// and not from the draws: [`mcse`] is 0, and [`ess`] is ∞.
///
/// [`mcse`]: Self::mcse
/// [`r_hat`]: Self::r_hat
/// [`ess`]: Self::ess
/// [`ess_tail`]: Self::ess_tail
#[derive(Clone)]
pub struct Marginal<T> {
    sample: Sample,
    draw: PhantomData<T>,
}

impl Marginal<f64> {
    pub(crate) fn of_independent(values: Vec<f64>) -> Self {
        Self::new(Sample::new(values, Kind::Real, Design::Independent))
    }

    /// Of this many chains of one length, one after the other.
    pub(crate) fn of_chains(values: Vec<f64>, chains: usize) -> Self {
        Self::new(Sample::new(values, Kind::Real, Design::Chains(chains)))
    }

    pub(crate) fn of_weighted(
        values: Vec<f64>,
        weights: Arc<Weights>,
        families: Option<Arc<[u32]>>,
    ) -> Self {
        Self::new(Sample::new(
            values,
            Kind::Real,
            Design::Weighted(weights, families),
        ))
    }
}

impl<T> Marginal<T> {
    pub(super) fn new(sample: Sample) -> Self {
        Self {
            sample,
            draw: PhantomData,
        }
    }

    /// The mean.
    pub fn mean(&self) -> f64 {
        self.sample.mean()
    }

    /// The standard deviation, with the divisor n − 1 or its weighted analogue; 0 for one draw.
    pub fn sd(&self) -> f64 {
        self.sample.moments().sd
    }

    /// The value below which lies a share `p` of the distribution.
    ///
    /// Unweighted real draws are interpolated, as R and NumPy do by default. Otherwise it is the
    /// least draw at which the cumulative weight reaches `p`, so that of a count is a count.
    ///
    /// # Panics
    /// Unless 0 ≤ `p` ≤ 1.
    #[track_caller]
    pub fn quantile(&self, p: f64) -> f64 {
        assert!(
            (0.0..=1.0).contains(&p),
            "`quantile` takes a probability between 0 and 1, not {p}"
        );
        self.sample.quantile(p)
    }

    /// The highest-density interval: the shortest that holds the probability `p`, as `(lower, upper)`.
    ///
    /// It is one interval even if there are several modes.
    ///
    /// # Panics
    /// Unless 0 < `p` ≤ 1.
    #[track_caller]
    #[doc(alias = "hpd")]
    pub fn hdi(&self, p: f64) -> (f64, f64) {
        assert!(
            p > 0.0 && p <= 1.0,
            "`hdi` takes a probability above 0 and up to 1, not {p}"
        );
        self.sample.hdi(p).into()
    }

    /// The Monte Carlo standard error of the [`mean`](Self::mean), which allows for the
    /// autocorrelation of chains and the unevenness of weights.
    ///
    /// It is ∞ if a draw is infinite, or if independent draws are worth fewer than two.
    pub fn mcse(&self) -> f64 {
        self.sample.mcse()
    }

    /// The bulk effective sample size: how many independent draws would locate the centre of the
    /// distribution as well as these.
    ///
    /// For chains it is that of the split, rank-normalised draws (Vehtari et al. 2021). For
    /// weighted draws it is that of the weights, (Σw)² / Σw², and less for particles that share ancestors.
    pub fn ess(&self) -> f64 {
        self.sample.diagnostics().ess_bulk
    }

    /// The tail effective sample size: the smaller of those for the 5% and 95% quantiles.
    pub fn ess_tail(&self) -> f64 {
        self.sample.diagnostics().ess_tail
    }

    /// The rank-normalised split R-hat (Vehtari et al. 2021): the larger of those for location
    /// and for scale. Above 1.01, the chains do not yet agree.
    ///
    /// A single chain is compared with itself, half against half. Independent draws have nothing
    /// to converge and give 1, as do draws that are all equal.
    pub fn r_hat(&self) -> f64 {
        self.sample.diagnostics().r_hat
    }

    /// The [`draws`](Self::draws) as reals, chain after chain.
    pub fn to_f64(&self) -> Vec<f64> {
        self.sample.values().to_vec()
    }
}

impl<T: Scalar> Marginal<T> {
    /// The probability that `event` holds: `.prob(|switch| switch < 40)`.
    ///
    /// `event` never sees a draw of weight zero. With a continuous closed form, the boundaries of
    /// the event are found by probing, which can miss an isolated interval of probability below 10⁻⁴.
    pub fn prob(&self, mut event: impl FnMut(T) -> bool) -> f64 {
        self.sample.probability(&mut |x| event(T::from_f64(x)))
    }

    /// The marginal of whether `event` holds. Its mean is [`prob`](Self::prob), and its
    /// [`mcse`](Self::mcse) the error of that probability.
    ///
    /// `event` never sees a draw of weight zero, which counts as `false`.
    pub fn indicator(&self, mut event: impl FnMut(T) -> bool) -> Marginal<bool> {
        Marginal::new(self.sample.indicator(&mut |x| event(T::from_f64(x))))
    }

    /// The draws in the element's own type, chain after chain.
    ///
    /// Weighted draws describe the posterior only together with
    /// [`Fit::weights`](super::Fit::weights). Where one of weight zero is not finite, a draw of
    /// positive weight stands in its place, so that it adds nothing to a weighted sum.
    pub fn draws(&self) -> Vec<T> {
        let values = self.sample.values().iter();
        values.map(|&x| T::from_f64(x)).collect()
    }
}

/// Leaves out the draws, which may run to millions.
impl<T> fmt::Debug for Marginal<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let moments = self.sample.moments();
        f.debug_struct("Marginal")
            .field("mean", &moments.mean)
            .field("sd", &moments.sd)
            .field("draws", &self.sample.values().len())
            .finish_non_exhaustive()
    }
}
