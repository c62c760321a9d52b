//! Passes over many factors of one state: forward draws, and sums of densities.

use crate::graph::{Body, Step};
use crate::joint::{Factor, Joint, Posterior, Role};
use crate::kernel::{Chain, Failure, Forward, Scratch};
use crate::tape::{Block, Frame, Lanes, Pass, RowSet, Slots, Tape};
use crate::term::Rows;

/// Draws or computes some rows, given all that they read.
pub struct Ancestral {
    /// By factor, with whether it is partly observed.
    forwards: Vec<Option<(Forward, bool)>>,
    steps: Vec<Step>,
    /// One tape for the scalars that are only reported, and where each goes.
    reported: (Tape, Vec<(Slots, usize)>),
}

impl Ancestral {
    pub fn new<'a>(joint: &Joint<'_, '_>, steps: impl IntoIterator<Item = &'a Step>) -> Self {
        let mut forwards: Vec<_> = joint.factors.iter().map(|_| None).collect();
        let counts = |step: &&Step| {
            let (number, factor) = (step.statement, &joint.factors[step.statement]);
            let compile = || (Forward::new(joint, number, Lanes::Rows), factor.partial);
            factor.role != Role::Observed
                && !forwards[number].get_or_insert_with(compile).0.is_idle()
        };
        let mut steps: Vec<_> = steps.into_iter().filter(counts).cloned().collect();
        let (mut values, mut places) = (Vec::new(), Vec::new());
        steps.retain(|step| {
            let factor = &joint.factors[step.statement];
            let alone = factor.role == Role::Inlined && factor.table().columns().is_empty();
            match (&factor.body, joint.variable(step.statement).array().slots()) {
                (Body::Deterministic(value), Some(slots))
                    if alone && value.rank() == 0 && factor.status().is(0.0) =>
                {
                    values.push(value.body);
                    places.push((slots, factor.statement.firsts.at(0)));
                    false
                }
                _ => true,
            }
        });
        Self {
            steps,
            forwards,
            reported: (Rows::unit().compile(&values, Lanes::Rows, None), places),
        }
    }

    /// Whether any of its rows reads the variable at this position.
    pub fn reads(&self, joint: &Joint<'_, '_>, position: usize) -> bool {
        let compiled = joint.factors.iter().zip(&self.forwards);
        let mut running = compiled.filter(|own| own.1.as_ref().is_some_and(|own| !own.0.is_idle()));
        running.any(|(factor, _)| {
            let value = match &factor.body {
                Body::Deterministic(value) => Some(value.pack()),
                Body::Random(_) => None,
            };
            let terms = value.into_iter().chain([factor.status()]);
            let reads = factor.all_reads().iter().map(|read| read.variable);
            reads
                .chain(terms.flat_map(|term| term.variables()))
                .any(|own| own == position)
        })
    }

    /// Visits each status that is not 0, with whether its row is partly observed, and its failure.
    fn run(
        &self,
        chain: &mut Chain,
        scratch: &mut Scratch,
        mut visit: impl FnMut(f64, bool, Failure) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        for step in &self.steps {
            let (forward, partial) = self.forwards[step.statement]
                .as_ref()
                .expect("each step is compiled");
            for (_, block) in step.rows.blocks() {
                let parts = (&mut chain.state[..], &mut chain.machine, &mut chain.rng);
                forward.run(Pass::Rows(block), parts, scratch);
                for (lane, &status) in scratch
                    .log_weights
                    .iter()
                    .enumerate()
                    .filter(|own| *own.1 != 0.0)
                {
                    visit(
                        status,
                        *partial,
                        Failure::Draw {
                            factor: step.statement,
                            row: block.row(lane),
                        },
                    )?;
                }
            }
        }
        let (tape, places) = &self.reported;
        if !places.is_empty() {
            let row = Block::Span { first: 0, len: 1 };
            chain.machine.run(tape, &Frame::rows(&chain.state, row));
        }
        for (number, &(slots, offset)) in places.iter().enumerate() {
            let value = chain.machine.output(tape, number).at(0);
            slots.write(&mut chain.state, offset, value.into());
        }
        Ok(())
    }

    /// Fails at the first row that cannot be drawn.
    pub fn complete(&self, chain: &mut Chain, scratch: &mut Scratch) -> Result<(), Failure> {
        // The status of a row that is partly observed is the log density of that part.
        self.run(chain, scratch, |status, partial, failure| {
            if partial && status.is_finite() {
                Ok(())
            } else {
                Err(failure)
            }
        })
    }

    /// Returns the log weight: that of the observed parts of vectors, or −∞ after an invalid parameter.
    /// A draw that overflows counts as impossible too, as it does for the kernels.
    pub fn weigh(&self, chain: &mut Chain, scratch: &mut Scratch) -> Result<f64, Failure> {
        let mut total = 0f64;
        let visit = |status: f64, partial: bool, failure| {
            if total.is_finite() && (status == f64::INFINITY || (partial && status.is_nan())) {
                return Err(failure);
            }
            total += if status < f64::INFINITY {
                status
            } else {
                f64::NEG_INFINITY
            };
            Ok(())
        };
        self.run(chain, scratch, visit).map(|()| total)
    }
}

/// The log density of the active rows of some factors.
pub struct Density(Vec<(Tape, RowSet)>);

impl Density {
    pub fn new(posterior: &Posterior<'_, '_>, counts: impl Fn(&Factor<'_, '_>) -> bool) -> Self {
        Self::of_rows(posterior.joint, &posterior.active, counts)
    }

    /// Of these rows of each factor.
    pub fn of_rows(
        joint: &Joint<'_, '_>,
        rows: &[RowSet],
        counts: impl Fn(&Factor<'_, '_>) -> bool,
    ) -> Self {
        let factors = joint.factors.iter().zip(rows);
        let compile = |(factor, rows): (&Factor<'_, '_>, &RowSet)| {
            (
                factor
                    .table()
                    .compile(&[factor.log_density()], Lanes::Rows, None),
                rows.clone(),
            )
        };
        Self(
            factors
                .filter(|(factor, rows)| counts(factor) && !rows.is_empty())
                .map(compile)
                .collect(),
        )
    }

    /// A number or −∞.
    pub fn at(&self, chain: &mut Chain) -> Result<f64, Failure> {
        let mut total = 0.0;
        for (tape, rows) in &self.0 {
            for (_, block) in rows.blocks() {
                chain.machine.run(tape, &Frame::rows(&chain.state, block));
                total += chain.machine.output(tape, 0).sum(block.len());
            }
        }
        match total {
            f64::INFINITY => Err(Failure::Infinite),
            _ if total.is_nan() => Ok(f64::NEG_INFINITY),
            _ => Ok(total),
        }
    }
}

/// The path from the prior to the posterior, along which the likelihood is raised to a power β.
///
/// β is a latent of the model that no kernel moves, so every rule of the planner applies at any β > 0.
pub struct Heat {
    slots: Slots,
    prior: Ancestral,
    likelihood: Density,
}

impl Heat {
    /// `None` unless the model was given an inverse temperature.
    pub fn new(posterior: &Posterior<'_, '_>) -> Option<Self> {
        let (joint, position) = (
            posterior.joint,
            posterior.joint.network.inverse_temperature?,
        );
        let other =
            |step: &&Step| joint.factors[step.statement].statement.target.variable != position;
        Some(Self {
            slots: joint.network.variables[position].array().slots()?,
            prior: Ancestral::new(joint, posterior.steps.iter().filter(other)),
            likelihood: Density::new(posterior, |factor| factor.role == Role::Observed),
        })
    }

    pub fn set(&self, state: &mut [f64], beta: f64) {
        self.slots.write(state, 0, beta.into());
    }

    /// The log likelihood, after which β is as given.
    pub fn log_likelihood(&self, chain: &mut Chain, beta: f64) -> Result<f64, Failure> {
        self.set(&mut chain.state, 1.0);
        let value = self.likelihood.at(chain)?;
        self.set(&mut chain.state, beta);
        Ok(value)
    }

    /// Draws from the prior. Returns the log weight as β tends to 0, and the log likelihood.
    pub fn draw(&self, chain: &mut Chain, scratch: &mut Scratch) -> Result<[f64; 2], Failure> {
        let weight = self.prior.weigh(chain, scratch)?;
        let likelihood = if weight.is_finite() {
            self.log_likelihood(chain, 1.0)?
        } else {
            weight
        };
        Ok([
            if likelihood.is_finite() {
                weight
            } else {
                likelihood
            },
            likelihood,
        ])
    }
}
