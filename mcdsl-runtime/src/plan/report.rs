//! The plan as the user reads it.

use std::fmt;

/// How a strategy draws each variable, and why. Print it to see a line per update: its variables,
/// the method, the derived conditional where there is one, and why a better rule declined.
#[derive(Clone, Debug, Default)]
pub struct Plan {
    pub(crate) title: String,
    pub(crate) lines: Vec<Line>,
    /// Sentences on how the whole was chosen.
    pub(crate) notes: Vec<String>,
}

#[derive(Clone, Debug)]
pub(crate) struct Line {
    pub variables: String,
    pub method: Method,
    pub detail: String,
    /// The better rules that did not apply, each with its reason.
    pub declined: Vec<(Rule, String)>,
}

/// A rule of the planner. Switching one off with `without` changes the speed, never the posterior.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Rule {
    /// Variables with no observed descendant are left out of the chain, and drawn forward from it.
    Forward,
    /// A conditional that lies in a standard family is drawn from directly.
    Conjugacy,
    /// A discrete variable with at most 4,096 values is drawn by evaluating every one.
    Enumeration,
    /// Latents that are jointly normal given the rest are drawn together.
    GaussianBlock,
    /// Sums over the data are taken once, before the first sweep.
    SufficientStatistics,
    /// A variable is updated with a conjugate neighbour integrated out, which is then redrawn.
    Collapsing,
    /// The coefficients of a generalised linear model, and normal latents with other priors, join a
    /// Gaussian block through a Metropolis correction.
    GlmBlock,
    /// A scale whose effects cannot be integrated out also moves with them, in the non-centred form.
    Interweaving,
    /// A chain of discrete states is drawn whole.
    ForwardBackward,
    /// Discrete variables that hard constraints tie together are drawn as one block.
    DiscreteBlock,
    /// Change points are drawn from running sums over the series.
    ChangePoints,
    /// Under `nuts` and `sample`, continuous latents move together along their gradient.
    Gradients,
    /// Under gradients, discrete latents with finitely many values are summed out, and then redrawn.
    SummingOut,
    /// Under gradients, effects with a random scale are non-centred as far as their data are weak.
    NonCentring,
    /// Under `independence` and `sample`, a few continuous latents are proposed together from a fit to their
    /// posterior, with all the others summed or integrated out.
    FittedProposals,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    Forward,
    Weight,
    Conjugate,
    Enumeration,
    Slice,
    Metropolis,
    Block,
    Collapsed,
    Nuts,
    Custom,
    Exact,
    Estimated,
    Laplace,
}

impl Method {
    pub fn name(self) -> &'static str {
        match self {
            Self::Forward => "forward",
            Self::Weight => "weight",
            Self::Conjugate => "conjugate",
            Self::Enumeration => "enumeration",
            Self::Slice => "slice",
            Self::Block => "block",
            Self::Collapsed => "collapsed",
            Self::Nuts => "nuts",
            Self::Metropolis => "metropolis",
            Self::Custom => "custom",
            Self::Exact => "exact",
            Self::Laplace => "laplace",
            Self::Estimated => "estimated",
        }
    }
}

impl Line {
    /// Its detail, and why each better rule declined.
    pub fn explanation(&self) -> String {
        let mut text = self.detail.clone();
        for (rule, reason) in &self.declined {
            let verdict = match rule {
                Rule::Forward => "not drawn forward",
                Rule::Conjugacy => "not conjugate",
                Rule::Enumeration => "not enumerated",
                Rule::GaussianBlock | Rule::GlmBlock | Rule::DiscreteBlock => "not in a block",
                Rule::SufficientStatistics => "no sufficient statistics",
                Rule::Collapsing => "not collapsed",
                Rule::Interweaving => "not interwoven",
                Rule::ForwardBackward => "not drawn as a chain",
                Rule::ChangePoints => "not a change point",
                Rule::Gradients => "no gradient",
                Rule::SummingOut => "not summed out",
                Rule::NonCentring => "not non-centred",
                Rule::FittedProposals => "no fitted proposal",
            };
            text += &format!("; {verdict}: {reason}");
        }
        text
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.title)?;
        let widest = |width: fn(&Line) -> usize| self.lines.iter().map(width).max().unwrap_or(0);
        let (names, methods) = (
            widest(|line| line.variables.chars().count()),
            widest(|line| line.method.name().len()),
        );
        for line in &self.lines {
            let (variables, method) = (&line.variables, line.method.name());
            write!(
                f,
                "\n  {variables:names$}  {method:methods$}  {}",
                line.explanation()
            )?;
        }
        if self.lines.is_empty() {
            write!(f, "\n  nothing is left to draw")?;
        }
        self.notes.iter().try_for_each(|note| write!(f, "\n{note}"))
    }
}
