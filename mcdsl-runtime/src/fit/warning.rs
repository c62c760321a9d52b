//! Reasons not to trust a run: their kinds, thresholds and wording.

use std::fmt;

use super::Record;
use super::digits::{significant, to_place};
use crate::numeric::Arrange;
use crate::spec::Path;

/// The thresholds for R-hat and the ESS that Vehtari et al. (2021) recommend.
pub(super) const MAX_R_HAT: f64 = 1.01;
pub(super) const MIN_CHAIN_ESS: f64 = 400.0;

/// With fewer effective draws than this, the standard errors of weighted draws are themselves
/// unreliable.
pub(super) const MIN_WEIGHTS_ESS: f64 = 100.0;

/// Above this shape of their tail, weights need impossibly many draws (Vehtari et al. 2024).
pub(super) const MAX_PARETO_K: f64 = 0.7;

/// Each state that comes down from the prior is at best one independent choice of a mode.
pub(crate) const MIN_ARRIVALS: u64 = 50;

/// Adaptation aims for rates between 0.2 and 0.5, so one below this means that it failed.
pub(super) const MIN_ACCEPTANCE: f64 = 0.05;

/// A rare trajectory that is cut short costs nothing; it biases nothing either way.
pub(super) const MAX_CUT_SHORT: f64 = 0.01;

/// Kernels try points well beyond the draws, so failures in fewer sweeps than this cut off far less mass.
pub(super) const MAX_UNSOLVED: f64 = 0.01;

/// The threshold that Betancourt (2016) suggests.
pub(super) const MIN_E_BFMI: f64 = 0.3;

/// How many variables a message names.
const NAMED: usize = 4;

/// A reason not to trust a run. It displays as the problem, then a remedy.
///
/// All the elements with the same kind of problem share one warning, which names the worst.
#[derive(Clone, Debug, PartialEq)]
pub struct Warning {
    kind: WarningKind,
    problem: String,
    elements: Vec<String>,
}

/// The class of a [`Warning`], for programs that react to it.
///
/// R-hat and the ESS raise no warning for an element that is constant, to rounding, or that keeps
/// one value in 99% of all draws and 95% of each chain: a few rare events say nothing about mixing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum WarningKind {
    /// There are too few draws to estimate their error.
    TooFewDraws,
    /// A few draws carry most of the weight: its ESS is below 100, and below half of the draws.
    WeightCollapse,
    /// Some draws of positive weight are NaN, infinite or beyond the largest `f64`.
    NonFinite,
    /// A real element never moved in some chain, from a value that no other chain took.
    Stuck,
    /// Discrete elements that a hard constraint ties together had values that were never possible.
    Frozen,
    /// Chains disagree about some elements, but agree once those are sorted.
    LabelSwitching,
    /// R-hat is above 1.01.
    HighRHat,
    /// The bulk ESS of chains is below 400.
    LowBulkEss,
    /// The tail ESS of chains is below 400.
    LowTailEss,
    /// Fewer than 5% of the Metropolis proposals for a real element were accepted.
    LowAcceptance,
    /// The Pareto k of the weights is above 0.7.
    HeavyTail,
    /// Particles share so many ancestors that the ESS of some elements is below 100.
    SharedAncestry,
    /// Rejection sampling used up its tries before it had all its draws.
    OutOfTries,
    /// Under parallel tempering, fewer than 50 states came all the way from the prior.
    FewRoundTrips,
    /// Some trajectories of NUTS diverged after warm-up.
    Divergences,
    /// More than 1% of the trajectories of NUTS reached the limit of depth.
    MaxDepth,
    /// NUTS is the only update, and the E-BFMI of some chain is below 0.3.
    LowEBfmi,
    /// Under `until_ess`, the chains reached their most draws first.
    OutOfDraws,
    /// The posterior is too far from normal for importance weights to correct a Laplace approximation.
    PoorApproximation,
    /// Searches for the mode ended at different points.
    OtherModes,
    /// In more than 1% of sweeps, a differential equation could not be solved at a point that was tried.
    UnsolvedEquation,
    /// A latent with an improper prior took a scale above 10⁵⁰ or below 10⁻⁵⁰.
    Improper,
    /// The run was cancelled, and has fewer draws than were asked for.
    Cancelled,
    /// In PSIS-LOO, the Pareto k of some observations is too high for the number of draws.
    InfluentialObservations,
    /// In WAIC, the log likelihood of some observations has a variance above 0.4.
    UnstableWaic,
    /// In LOO or WAIC, some observations alone read a discrete latent, or have a support that latents bound.
    SelfInformed,
}

/// An element that failed a check.
pub(super) struct Finding {
    pub element: Path,
    /// What the check measured, if it measures anything.
    pub figure: Option<f64>,
}

impl Warning {
    /// A warning about the run as a whole.
    pub(crate) fn of_run(kind: WarningKind, details: &str) -> Self {
        Self {
            kind,
            problem: format!("{}: {details}", kind.problem()),
            elements: Vec::new(),
        }
    }

    /// One warning for all the `findings` of a check, unless there are none.
    pub(super) fn of_elements(
        kind: WarningKind,
        mut findings: Vec<Finding>,
        record: &Record,
    ) -> Option<Self> {
        if findings.is_empty() {
            return None;
        }
        let severity = |finding: &Finding| finding.figure.map_or(0.0, |x| kind.severity(x));
        findings.arrange_by(|a, b| severity(b).total_cmp(&severity(a)));

        // The worst finding of each of the worst variables, and how many more that variable has.
        let (mut named, mut unnamed) = (Vec::<(&Finding, usize)>::new(), 0);
        for finding in &findings {
            let same = |(worst, _): &(&Finding, _)| worst.element.name == finding.element.name;
            match named.iter().position(same) {
                Some(i) => named[i].1 += 1,
                None if named.len() < NAMED => named.push((finding, 0)),
                None => unnamed += 1,
            }
        }
        let describe = |&(worst, more): &(&Finding, usize)| {
            let mut text = format!("`{}`", record.show(&worst.element));
            if let Some(figure) = worst.figure {
                text += &format!(" ({})", kind.show(figure));
            }
            if more > 0 {
                text += &format!(" and {more} more of `{}`", worst.element.name);
            }
            text
        };
        let mut list: Vec<String> = named.iter().map(describe).collect();
        list.extend((unnamed > 0).then(|| format!("and {unnamed} more")));
        Some(Self {
            elements: findings.iter().map(|f| record.show(&f.element)).collect(),
            ..Self::of_run(kind, &list.join(", "))
        })
    }

    /// A warning about observations, each with its name and any figure that is too high, unless there are none.
    pub(crate) fn of_observations(
        kind: WarningKind,
        mut found: Vec<(&str, Option<f64>)>,
        total: usize,
    ) -> Option<Self> {
        found.arrange_by(|a, b| b.1.unwrap_or(0.0).total_cmp(&a.1.unwrap_or(0.0)));
        let describe = |&(name, figure): &(&str, Option<f64>)| {
            format!("`{name}`")
                + &figure.map_or(String::new(), |own| format!(" ({})", to_place(own, -2)))
        };
        let named = Vec::from_iter(found.iter().take(NAMED).map(describe)).join(", ");
        let details = format!(
            "{} of {total}, {}{named}",
            found.len(),
            if found.len() > NAMED {
                "among them "
            } else {
                ""
            }
        );
        (!found.is_empty()).then(|| Self {
            elements: found.iter().map(|own| own.0.into()).collect(),
            ..Self::of_run(kind, &details)
        })
    }

    /// The problem and its remedy.
    pub(crate) fn words(&self) -> [&str; 2] {
        [&self.problem, self.kind.remedy()]
    }

    /// The class of this warning.
    pub fn kind(&self) -> WarningKind {
        self.kind
    }

    /// Every element that has the problem, worst first, named as
    /// [`Fit::by_name`](super::Fit::by_name) takes it. Empty if the problem is the whole run's.
    pub fn elements(&self) -> &[String] {
        &self.elements
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\n  help: {}", self.problem, self.kind.remedy())
    }
}

impl WarningKind {
    fn problem(self) -> String {
        match self {
            Self::TooFewDraws => "there are too few draws to estimate their error".into(),
            Self::WeightCollapse => {
                "the weights have collapsed, so estimates and their errors are unreliable".into()
            }
            Self::NonFinite => "some draws are NaN or infinite".into(),
            Self::Stuck => "a continuous variable never moved in some chains".into(),
            Self::Frozen => {
                "discrete variables tied by a hard constraint could never take some of their \
                 values, so the chains may miss states that the data allow"
                    .into()
            }
            Self::LabelSwitching => "chains give the same components different labels (label switching), which is why R-hat is high".into(),
            Self::HighRHat => format!("R-hat is above {MAX_R_HAT}, so the chains have not mixed"),
            Self::LowBulkEss => {
                format!("the bulk ESS is below {MIN_CHAIN_ESS}, so means are unreliable")
            }
            Self::LowTailEss => {
                format!("the tail ESS is below {MIN_CHAIN_ESS}, so intervals are unreliable")
            }
            Self::HeavyTail => "the weights have so heavy a tail that estimates and their errors are unreliable".into(),
            Self::SharedAncestry => format!("the particles descend from so few that the ESS is below {MIN_WEIGHTS_ESS}"),
            Self::Divergences => "trajectories of NUTS diverged, so the chains may miss a narrow part of the posterior".into(),
            Self::MaxDepth => "trajectories of NUTS were cut short at the limit of depth, so the chains move slowly".into(),
            Self::LowEBfmi => format!("E-BFMI is below {MIN_E_BFMI}, so NUTS may not reach the tails"),
            Self::OutOfDraws => "the chains were stopped before they reached their ESS with a good R-hat".into(),
            Self::PoorApproximation => "the posterior is too far from normal for weights to correct the approximation, so every estimate is biased by an unknown amount".into(),
            Self::OtherModes => "the posterior has more than this one mode".into(),
            Self::UnsolvedEquation => "an `ode` could not be solved near the draws, and the posterior is cut off where that happens".into(),
            Self::Cancelled => "the run was cancelled".into(),
            Self::SelfInformed => "some observations have a discrete latent of their own, or bound a latent, so the elpd may be far too high whatever their Pareto k".into(),
            Self::InfluentialObservations => "some observations move the posterior too far to be left out by reweighting, so LOO is too optimistic".into(),
            Self::UnstableWaic => "the log likelihood of some observations varies too much for WAIC to be reliable".into(),
            Self::Improper => "the posterior seems to be improper".into(),
            Self::OutOfTries => "rejection sampling ran out of tries".into(),
            Self::FewRoundTrips => "too few states passed through all the temperatures to weigh distant modes".into(),
            Self::LowAcceptance => format!("the acceptance rate is below {MIN_ACCEPTANCE}"),
        }
    }

    fn remedy(self) -> &'static str {
        match self {
            Self::TooFewDraws => "raise `.draws(..)`",
            Self::WeightCollapse => {
                "raise `.draws(..)`, or use `.gibbs()`, which does not need the prior to cover the \
                 posterior well"
            }
            Self::HeavyTail => {
                "propose from a distribution with wider tails than the target, or use `.smc()` or `.gibbs()`"
            }
            Self::SharedAncestry => {
                "raise `.draws(..)`; after a filter this concerns only the smoothing marginals, and not `fit.filtered(..)`"
            }
            Self::OutOfTries => {
                "raise `.max_tries(..)`, or use `.likelihood_weighting()` or `.gibbs()`"
            }
            Self::Divergences => {
                "raise `.target_acceptance(..)` to 0.95 or 0.99; if they remain, look for a scale that can come near 0 or a hard bound, or use `.gibbs()`"
            }
            Self::MaxDepth => {
                "raise `.warmup(..)` or `.max_depth(..)`, and look for parameters that the data cannot tell apart"
            }
            Self::LowEBfmi => "give scales priors with lighter tails, or use `.gibbs()`",
            Self::OutOfDraws => {
                "raise `.max_draws(..)` or `.thin(..)`, or `.keep(..)` only the variables that matter"
            }
            Self::PoorApproximation => "use `.sample()`",
            Self::UnsolvedEquation => {
                "keep the rates defined a little beyond where the state can go, as in `sqrt(max(z, 0))`; if the solution blows up, bound the latents"
            }
            Self::Cancelled => {
                "run it to the end before reporting it; draws up to a time that they decided may be biased"
            }
            Self::InfluentialObservations => {
                "look at them for outliers and try a heavier tail; if each has a latent of its own, integrate that out, as `Mixture` and `NegativeBinomial` do, or refit without them and `predict`"
            }
            Self::UnstableWaic => "use `loo`",
            Self::SelfInformed => {
                "sum such latents out, as `Mixture` and `ZeroInflated` do, or refit without some observations and `predict` them"
            }
            Self::Improper => "give that latent a proper prior",
            Self::OtherModes => {
                "order the components if it is a mixture; otherwise use `.sample()`, or `.smc()` to weigh distant modes"
            }
            Self::FewRoundTrips => "raise `.tempered(..)` or `.draws(..)`",
            Self::NonFinite => {
                "look for a division by zero, a logarithm or root of a negative number, or a prior \
                 so vague that its draws overflow"
            }
            Self::Stuck => {
                "start it nearer the posterior with `.init(..)`, raise `.warmup(..)`, or rescale it"
            }
            Self::Frozen => {
                "compare with `.likelihood_weighting()`, or let the constraint fail with a small \
                 probability"
            }
            Self::LabelSwitching => {
                "order the components, as in `mu ~ Ordered(Normal(0, 10), 2)`, or report only what does not depend on the labels"
            }
            Self::HighRHat => {
                "raise `.warmup(..)` and `.draws(..)`; if it stays high, look for several modes \
                 or an improper posterior"
            }
            Self::LowBulkEss | Self::LowTailEss => {
                "raise `.draws(..)`, or weaken the dependence between variables, for instance by \
                 centring covariates"
            }
            Self::LowAcceptance => {
                "raise `.warmup(..)` so that the proposals can adapt, or use `.gibbs()`"
            }
        }
    }

    /// Orders the figures of a check so that the worst is the largest.
    fn severity(self, figure: f64) -> f64 {
        match self {
            Self::LowBulkEss | Self::LowTailEss | Self::LowAcceptance | Self::SharedAncestry => {
                -figure
            }
            _ => figure,
        }
    }

    fn show(self, figure: f64) -> String {
        let plural = if figure == 1.0 { "" } else { "s" };
        match self {
            Self::NonFinite => format!("{figure} draw{plural}"),
            Self::Stuck => format!("{figure} chain{plural}"),
            Self::HighRHat => to_place(figure, -3),
            Self::LowAcceptance => significant(figure, 2),
            // It is rounded as in the summary, but never up to the threshold that it misses.
            _ if [MIN_CHAIN_ESS, MIN_WEIGHTS_ESS].contains(&figure.round()) => {
                to_place(figure.floor(), 0)
            }
            _ => to_place(figure, 0),
        }
    }
}
