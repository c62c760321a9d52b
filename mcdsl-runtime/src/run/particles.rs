//! Draws particles forward, a block of them at a time in the lanes of each tape.

use std::collections::HashMap;

use super::columns::Columns;
use super::mishap::Mishap;
use super::{Options, all_rows, all_zero};
use crate::error::Error;
use crate::fit::{Record, Sampling};
use crate::graph::Evidence;
use crate::joint::{Joint, Role};
use crate::kernel::custom::{Proposer, Unit};
use crate::kernel::{Failure, Forward, Scratch};
use crate::numeric::variate::Stream;
use crate::numeric::{Rng, pages, threads};
use crate::tape::{Frame, LANES, Lanes, Machine, Pass, RowSet, Tape};

/// The most numbers in the states of one block. A large model gets fewer particles in each.
const MAX_BLOCK: usize = 1 << 22;

/// The user's proposal for some rows of one factor, each with its units.
pub struct Guide {
    pub proposer: Proposer,
    pub rows: Vec<Vec<Unit>>,
}

/// What threads need of the model.
pub struct Program<'a> {
    /// By factor, with whether it is observed; none if it would do nothing.
    factors: Vec<Option<(Forward, bool)>>,
    schedule: Vec<(usize, &'a RowSet)>,
    initial: &'a [f64],
    evidence: Evidence,
    guides: Vec<(Guide, Tape)>,
    /// By factor and row, its guide, and its place there.
    guided: HashMap<(usize, usize), (usize, usize)>,
}

/// Some particles, with the buffers that drawing them needs.
pub struct Block {
    /// Place after place, each with a lane for each particle.
    state: Vec<f64>,
    count: usize,
    pub rng: Rng,
    machine: Machine,
    scratch: Scratch,
    proposers: Vec<Proposer>,
}

impl Block {
    pub fn new(program: &Program<'_>, count: usize, rng: Rng) -> Self {
        Self {
            state: program
                .initial
                .iter()
                .flat_map(|&value| std::iter::repeat_n(value, count))
                .collect(),
            count,
            rng,
            machine: Machine::new(),
            scratch: Scratch::default(),
            proposers: program
                .guides
                .iter()
                .map(|guide| guide.0.proposer.clone())
                .collect(),
        }
    }

    pub fn lanes(&self, place: usize) -> &[f64] {
        &self.state[place * self.count..][..self.count]
    }

    pub fn lanes_mut(&mut self, place: usize) -> &mut [f64] {
        &mut self.state[place * self.count..][..self.count]
    }

    /// Writes the values at these slots, one particle after another.
    fn record(&self, slots: &[usize], values: &mut [f64]) {
        // A cache line of each slot at a time, so that neither side leaves the cache.
        const TILE: usize = 8;
        let width = slots.len();
        for (tile, values) in values.chunks_mut((TILE * width).max(1)).enumerate() {
            for (column, &slot) in slots.iter().enumerate() {
                let lanes = &self.lanes(slot)[tile * TILE..];
                match lanes.first_chunk::<TILE>() {
                    Some(lanes) => {
                        (0..TILE).for_each(|lane| values[lane * width + column] = lanes[lane])
                    }
                    None => (0..lanes.len())
                        .for_each(|lane| values[lane * width + column] = lanes[lane]),
                }
            }
        }
    }

    pub fn particle(&self, lane: usize) -> Vec<f64> {
        self.state
            .iter()
            .skip(lane)
            .step_by(self.count)
            .copied()
            .collect()
    }
}

impl<'a> Program<'a> {
    /// A later guide wins.
    pub fn new(joint: &'a Joint<'_, '_>, evidence: Evidence, guides: Vec<Guide>) -> Self {
        let compile = |number: usize| {
            let forward = Forward::new(joint, number, Lanes::Particles);
            (!forward.is_idle()).then_some((forward, joint.factors[number].role == Role::Observed))
        };
        let (factors, mut guided): (Vec<_>, _) = (
            (0..joint.factors.len()).map(compile).collect(),
            HashMap::new(),
        );
        let with_density = |(number, guide): (usize, Guide)| {
            guided.extend(
                guide
                    .rows
                    .iter()
                    .enumerate()
                    .map(|(place, units)| ((units[0].factor, units[0].row), (number, place))),
            );
            let factor = &joint.factors[guide.rows[0][0].factor];
            (
                guide,
                factor
                    .table()
                    .compile(&[factor.log_density()], Lanes::Particles, None),
            )
        };
        let guides = guides.into_iter().enumerate().map(with_density).collect();
        let steps = joint
            .schedule
            .iter()
            .filter(|step| factors[step.statement].is_some());
        let schedule = steps.map(|step| (step.statement, &step.rows)).collect();
        Self {
            factors,
            schedule,
            initial: &joint.initial,
            evidence,
            guides,
            guided,
        }
    }

    /// How many particles a block should have.
    pub fn block_size(&self) -> usize {
        (MAX_BLOCK / self.initial.len().max(1)).clamp(1, LANES)
    }

    /// Draws every row for the particles of a block, and adds to their log weights.
    pub fn draw(&self, block: &mut Block, log_weights: &mut [f64]) -> Result<(), Mishap> {
        let rows = self
            .schedule
            .iter()
            .flat_map(|&(factor, rows)| rows.iter().map(move |row| (factor, row)));
        self.run(block, rows, log_weights)
    }

    /// The same for some rows, each given with its factor.
    pub fn run(
        &self,
        block: &mut Block,
        rows: impl Iterator<Item = (usize, usize)>,
        log_weights: &mut [f64],
    ) -> Result<(), Mishap> {
        let count = block.count;
        for (factor, row) in rows {
            let Some((forward, observed)) = &self.factors[factor] else {
                continue;
            };
            if let Some(&guide) = (!self.guides.is_empty())
                .then(|| self.guided.get(&(factor, row)))
                .flatten()
            {
                self.propose(block, guide, log_weights)?;
                continue;
            }
            let parts = (&mut block.state[..], &mut block.machine, &mut block.rng);
            forward.run(Pass::Particles { row, count }, parts, &mut block.scratch);
            let terms = &block.scratch.log_weights;
            if block.scratch.weightless
                || terms.iter().fold(0, |bits, term| bits | term.to_bits()) == 0
            {
                continue;
            } else if !observed {
                // With weights, a parameter outside its domain just has density zero. After an
                // overflow or an index out of range, a live particle has no value to go on with.
                let fails = |&lane: &usize| match self.evidence {
                    Evidence::Used if terms[lane] < f64::INFINITY => false,
                    _ => terms[lane] != 0.0 && log_weights[lane].is_finite(),
                };
                if let Some(lane) = (0..count).find(fails) {
                    return Err(Mishap::new(
                        Failure::Draw { factor, row },
                        block.particle(lane),
                    ));
                }
            }
            log_weights
                .iter_mut()
                .zip(terms)
                .for_each(|(total, term)| *total += term);
        }
        if let Some(lane) = log_weights
            .iter()
            .position(|&weight| weight == f64::INFINITY)
        {
            return Err(Mishap::new(Failure::Infinite, block.particle(lane)));
        }
        log_weights
            .iter_mut()
            .filter(|weight| weight.is_nan())
            .for_each(|weight| *weight = f64::NEG_INFINITY);
        Ok(())
    }

    /// Draws a row from its guide q, and weighs it by p / q.
    fn propose(
        &self,
        block: &mut Block,
        (number, place): (usize, usize),
        log_weights: &mut [f64],
    ) -> Result<(), Error> {
        let ((guide, density), count) = (&self.guides[number], block.count);
        let (units, proposer) = (&guide.rows[place], &mut block.proposers[number]);
        for (lane, weight) in log_weights
            .iter_mut()
            .enumerate()
            .filter(|own| own.1.is_finite())
        {
            proposer.load(&[], &block.state, (lane, count));
            let points = proposer.draw(&mut block.machine, &mut block.rng)?;
            let proposal = proposer.log_density(&points, &mut block.machine);
            let admitted =
                proposal.is_finite() && points.iter().all(|point| units[0].admits(point.value));
            *weight = if admitted {
                *weight - proposal
            } else {
                f64::NEG_INFINITY
            };
            for (offset, point) in (units[0].offsets.start..).zip(points) {
                units[0]
                    .slots
                    .write_lane(&mut block.state, (lane, count), offset, point);
            }
        }
        block.machine.run(
            density,
            &Frame::new(
                &block.state,
                Pass::Particles {
                    row: units[0].row,
                    count,
                },
            ),
        );
        let terms = block.machine.output(density, 0);
        log_weights
            .iter_mut()
            .enumerate()
            .for_each(|(lane, total)| *total += terms.at(lane));
        Ok(())
    }
}

pub fn run(
    joint: &Joint<'_, '_>,
    columns: Columns,
    options: &Options,
    (evidence, guides): (Evidence, Vec<Guide>),
) -> Result<Record, Error> {
    columns.check_room(options.draws, 1)?;
    let weighted = evidence == Evidence::Used
        || !guides.is_empty()
        || joint
            .factors
            .iter()
            .any(|factor| factor.role == Role::Observed);
    let (program, slots, seed) = (
        &Program::new(joint, evidence, guides),
        &columns.slots(joint.network),
        options.seed,
    );
    let (mut values, mut log_weights) = (
        pages::zeros(options.draws * slots.len()),
        pages::zeros(options.draws),
    );
    let mut rest = &mut values[..];
    let jobs = log_weights
        .chunks_mut(program.block_size())
        .map(|log_weights| {
            let values = rest.split_off_mut(..log_weights.len() * slots.len());
            (log_weights, values.expect("each draw has its columns"))
        });
    let (size, crew) = (program.block_size(), options.crew.as_ref());
    let own = crew.map_or(0..jobs.len(), |crew| crew.part(crew.rank, jobs.len()));
    let (first, jobs) = (
        own.start,
        Vec::from_iter(jobs)
            .into_iter()
            .take(own.end)
            .skip(own.start),
    );
    let outcome = threads::share(options.threads, jobs, || {
        let mut kept: Option<Block> = None;
        move |number, (log_weights, values): (&mut [f64], &mut [f64])| {
            let (count, rng) = (
                log_weights.len(),
                Stream::Particles.rng(seed, first + number),
            );
            kept.take_if(|block| block.count != count);
            let block = kept.get_or_insert_with(|| Block::new(program, count, rng.clone()));
            block.rng = rng;
            program.draw(block, log_weights)?;
            block.record(slots, values);
            Ok(())
        }
    });
    outcome.map_err(|mishap: Mishap| mishap.explain(joint, &all_rows(joint)))?;
    if let Some(crew) = crew {
        let (width, [start, end]) = (
            slots.len(),
            [own.start, own.end].map(|own| (own * size).min(options.draws)),
        );
        let all = crew.share(&(
            values[start * width..end * width].to_vec(),
            log_weights[start..end].to_vec(),
        ))?;
        values.clear();
        log_weights.clear();
        for (more, weights) in all {
            values.extend(more);
            log_weights.extend(weights);
        }
    }
    if log_weights
        .iter()
        .all(|&weight| weight == f64::NEG_INFINITY)
    {
        let mut block = Block::new(program, 1, Stream::Particles.rng(seed, 0));
        _ = program.draw(&mut block, &mut [0.0]);
        return Err(all_zero(
            joint,
            &all_rows(joint),
            options.draws,
            &block.state,
        ));
    }
    let sampling = if weighted {
        Sampling::Weighted { log_weights }
    } else {
        Sampling::Independent
    };
    Ok(columns.record(options.draws, vec![values], sampling))
}
