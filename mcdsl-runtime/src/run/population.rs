//! Particles that are whole states, and that the planner's kernels can move.

use super::Options;
use super::ladder::Kernels;
use super::mishap::Mishap;
use super::passes::Ancestral;
use super::setup::Prepared;
use crate::error::{Error, ErrorKind};
use crate::kernel::{Chain, Failure, Scratch};
use crate::numeric::memory::{has_room, shortage};
use crate::numeric::threads;
use crate::numeric::variate::Stream;
use crate::store::Stored;

/// How many particles share a stream of random numbers.
const BLOCK: usize = 128;

/// The sweeps in which kernels tune themselves, on a copy of one particle.
const TUNING: usize = 100;

pub struct Population<'a, 't> {
    pub prepared: &'a Prepared<'a, 't>,
    options: &'a Options,
    pub states: Vec<Vec<f64>>,
    /// How many streams have been used.
    streams: usize,
}

impl<'a, 't> Population<'a, 't> {
    /// With nothing drawn yet. Fails unless there is room for this many `copies` of it.
    pub fn new(
        prepared: &'a Prepared<'a, 't>,
        options: &'a Options,
        copies: usize,
    ) -> Result<Self, Error> {
        let (initial, count) = (&prepared.posterior.joint.initial, options.draws);
        let bytes = 8.0 * count as f64 * ((initial.len() + 8) * copies) as f64;
        if count > u32::MAX as usize || !has_room(bytes) {
            let problem = format!(
                "{count} particles of {} values would take {}",
                initial.len(),
                shortage(bytes)
            );
            return Err(Error::new(
                ErrorKind::TooLarge,
                problem,
                "take fewer with `.draws(..)`",
            ));
        }
        Ok(Self {
            prepared,
            options,
            states: vec![initial.clone(); count],
            streams: 1,
        })
    }

    /// Gives each particle of positive weight to a worker, and returns what they make of them.
    pub fn each<T: Send + Default + Stored, W: FnMut(&mut Chain) -> Result<T, Failure>>(
        &mut self,
        log_weights: &[f64],
        worker: impl Fn() -> W + Sync,
    ) -> Result<Vec<T>, Error> {
        let (crew, blocks) = (
            self.options.crew.as_ref(),
            self.states.len().div_ceil(BLOCK),
        );
        let own = crew.map_or(0..blocks, |crew| crew.part(crew.rank, blocks));
        let (seed, first) = (self.options.seed, self.streams + own.start);
        let [start, end] = [own.start, own.end].map(|block| self.states.len().min(block * BLOCK));
        let jobs = self.states[start..end]
            .chunks_mut(BLOCK)
            .zip(log_weights[start..].chunks(BLOCK));
        self.streams += blocks;
        let outcome = threads::share(self.options.threads, jobs, || {
            |number, (states, log_weights): (&mut [Vec<f64>], &[f64])| {
                let (mut chain, mut work) = (
                    Chain::new(Vec::new(), Stream::Chain.rng(seed, first + number)),
                    worker(),
                );
                let one = |(state, weight): (&mut Vec<f64>, &f64)| {
                    if !weight.is_finite() {
                        return Ok(T::default());
                    }
                    std::mem::swap(&mut chain.state, state);
                    let result =
                        work(&mut chain).map_err(|failure| Mishap::of(failure, &mut chain));
                    std::mem::swap(&mut chain.state, state);
                    result
                };
                states
                    .iter_mut()
                    .zip(log_weights)
                    .map(one)
                    .collect::<Result<Vec<_>, _>>()
            }
        });
        let results = outcome
            .map_err(|mishap| self.explain(mishap))?
            .into_iter()
            .flatten();
        let Some(crew) = crew else {
            return Ok(results.collect());
        };
        let own = Vec::from_iter(self.states.drain(start..end).zip(results));
        let results;
        (self.states, results) = crew.share(&own)?.into_iter().flatten().unzip();
        Ok(results)
    }

    fn explain(&self, mishap: Mishap) -> Error {
        mishap.explain(
            self.prepared.posterior.joint,
            &self.prepared.posterior.active,
        )
    }

    /// The planner's kernels, tuned to the distribution that the particles stand for.
    pub fn tune(&mut self, log_weights: &[f64]) -> Result<Kernels, Error> {
        let mut kernels: Kernels = self
            .prepared
            .sweep
            .updates
            .iter()
            .map(|update| update.kernel.fork())
            .collect();
        let heaviest = (0..log_weights.len())
            .max_by(|&a, &b| log_weights[a].total_cmp(&log_weights[b]))
            .unwrap_or(0);
        let mut chain = Chain::new(
            self.states[heaviest].clone(),
            Stream::Chain.rng(self.options.seed, self.streams),
        );
        (self.streams, chain.warming_up) = (self.streams + 1, true);
        let tuned = (0..TUNING).try_for_each(|_| {
            kernels
                .iter_mut()
                .try_for_each(|kernel| kernel.step(&mut chain))
        });
        tuned.map_err(|failure| self.explain(Mishap::of(failure, &mut chain)))?;
        Ok(kernels)
    }

    /// Sweeps each particle once, and then measures it.
    pub fn sweep(
        &mut self,
        kernels: &Kernels,
        log_weights: &[f64],
        measure: impl Fn(&mut Chain) -> Result<f64, Failure> + Sync,
    ) -> Result<Vec<f64>, Error> {
        self.each(log_weights, || {
            let (mut kernels, measure): (Kernels, _) = (
                kernels.iter().map(|kernel| kernel.fork()).collect(),
                &measure,
            );
            move |chain: &mut Chain| {
                kernels
                    .iter_mut()
                    .try_for_each(|kernel| kernel.step(chain))?;
                measure(chain)
            }
        })
    }

    /// Draws what no evidence depends on, and returns the kept values, particle after particle.
    pub fn record(mut self, log_weights: &[f64]) -> Result<Vec<f64>, Error> {
        let posterior = self.prepared.posterior;
        let predictive = &Ancestral::new(posterior.joint, &posterior.predictive);
        self.each(log_weights, || {
            let mut scratch = Scratch::default();
            move |chain: &mut Chain| predictive.complete(chain, &mut scratch).map(|()| true)
        })?;
        let slots = self.prepared.columns.slots(posterior.joint.network);
        Ok(self
            .states
            .into_iter()
            .flat_map(|state| slots.iter().map(move |&slot| state[slot]))
            .collect())
    }
}
