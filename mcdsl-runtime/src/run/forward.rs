//! The builder of the strategies that draw forward.

use std::fmt;
use std::marker::PhantomData;

use super::columns::Columns;
use super::options::common_setters;
use super::particles::{self, Guide};
use super::{Cluster, Options, check_proper, guides};
use crate::error::Error;
use crate::fit::Fit;
use crate::graph::{Evidence, Network};
use crate::joint::Joint;
use crate::kernel::custom::{Context, Proposal};
use crate::plan::Plan;
use crate::spec::{Dist, Path, Selection, Spec};
use crate::term::Terms;

/// A run of independent forward draws of the model `M`, being set up.
#[must_use = "nothing happens until `run` or `plan` is called"]
pub struct Forward<M> {
    spec: Spec,
    evidence: Evidence,
    options: Options,
    proposals: Vec<(Path, Proposal)>,
    model: PhantomData<fn() -> M>,
}

impl<M> Forward<M> {
    pub(super) fn new(spec: Spec, evidence: Evidence) -> Self {
        Self {
            spec,
            evidence,
            options: Options::new(10_000),
            proposals: Vec::new(),
            model: PhantomData,
        }
    }

    common_setters!();

    /// Sets the number of draws, which is 10,000 by default.
    pub fn draws(mut self, draws: usize) -> Self {
        self.options.draws = draws;
        self
    }

    /// Spreads the draws over the ranks of a cluster. Each rank needs all the data, and gets the whole fit, with the bits
    /// that one process would give.
    pub fn across(mut self, cluster: &Cluster) -> Self {
        self.options.crew = Some(cluster.0.clone());
        self
    }

    /// Draws these latents, rows or elements from a proposal in place of their priors, and weighs them by
    /// the ratio of the two. The proposal may depend on latents that are drawn earlier, and must reach
    /// every value that the prior does. The closure is called once for each statement, when the model is bound.
    #[track_caller]
    pub fn propose(
        mut self,
        variables: impl Selection<M>,
        dist: impl Fn(&Context<'_, M>) -> Dist + Send + Sync + 'static,
    ) -> Self
    where
        M: 'static,
    {
        let proposal = Proposal::new(move |context| vec![dist(context)]);
        let paths = self.options.paths(&self.spec, variables.spellings());
        self.proposals
            .extend(paths.into_iter().map(|path| (path, proposal.clone())));
        self
    }

    /// Binds the model, and says what a run would do.
    pub fn plan(&self) -> Result<Plan, Error> {
        self.prepared(|_, _, plan| Ok(plan))
    }

    /// Binds the model and draws.
    pub fn run(&self) -> Result<Fit<M>, Error> {
        let record = self.options.together(|| {
            self.prepared(|joint, (columns, guides), plan| {
                self.options
                    .agree(&self.spec, &plan, || columns.slots(joint.network))?;
                Ok((
                    particles::run(joint, columns, &self.options, (self.evidence, guides))?,
                    plan,
                ))
            })
        });
        record.map(|(record, plan)| Fit::of_model(record, plan, &self.spec))
    }

    fn prepared<T>(
        &self,
        then: impl FnOnce(&Joint<'_, '_>, (Columns, Vec<Guide>), Plan) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.options.check()?;
        let terms = Terms::default();
        let network = Network::bind(&terms, &self.spec)?;
        let columns = Columns::new(&network, &self.options, self.evidence)?;
        let joint = Joint::new(&network, self.evidence, &|variable| columns.keeps(variable))?;
        check_proper(
            &joint,
            "give it a proper one, or use `gibbs` or `metropolis`",
        )?;
        let (guides, lines) = guides::bind(&joint, &self.proposals)?;
        let title = match self.evidence {
            _ if !guides.is_empty() => "Importance sampling",
            Evidence::Ignored => "Ancestral sampling",
            Evidence::Used => "Likelihood weighting",
        };
        let mut plan = Plan::forward(&joint, title);
        plan.lines.extend(lines);
        then(&joint, (columns, guides), plan)
    }
}

impl<M> Clone for Forward<M> {
    fn clone(&self) -> Self {
        Self {
            options: self.options.clone(),
            proposals: self.proposals.clone(),
            ..Self::new(self.spec.clone(), self.evidence)
        }
    }
}

impl<M> fmt::Debug for Forward<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Forward")
            .field("options", &self.options)
            .finish_non_exhaustive()
    }
}
