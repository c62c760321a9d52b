//! The evidence of a model whose Markov chains have been run.
//!
//! A fit need not hold every latent, so the chains are run again with the same seed. The first half of
//! each fits a proposal, and the second is bridged to it. Where a bridge cannot be built or trusted,
//! particles are tempered from the prior instead.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};

use super::chains::{self, Course};
use super::chart::Chart;
use super::mishap::Mishap;
use super::passes::Density;
use super::setup::{Prepared, Setup};
use super::{Options, improper, smc};
use crate::error::Error;
use crate::fit::{Fit, LogEvidence, MIN_ARRIVALS, Marginal, no_evidence};
use crate::graph::Reach;
use crate::joint::{Posterior, Role};
use crate::kernel::{Chain, Failure};
use crate::method::Bridge;
use crate::numeric::variate::{self, Stream};
use crate::numeric::{Kind, Rng, ln};
use crate::plan::{General, Gradients};

/// The most latent elements that a bridge is tried for, and the most places of a state.
const MAX_SIZE: usize = 500;
const MAX_PLACES: usize = 5_000;

/// The draws of each chain are thinned to at most this many, or raised to at least that many.
const DRAWS: [usize; 2] = [500, 10_000];

/// A bridge with a larger standard error overlaps too little to know its own error.
const MAX_SE: f64 = 0.2;

/// Chains that disagree by more may weigh their modes wrongly.
const MAX_R_HAT: f64 = 1.05;

const PARTICLES: usize = 2_000;

pub fn estimate(setup: &Setup) -> Result<LogEvidence, Error> {
    let bridged = setup.prepared(setup.course.temperatures > 1, |prepared| {
        match improper(prepared.posterior.joint) {
            Some(factor) => Err(no_evidence(&prepared.posterior.joint.variable(factor).name)),
            None => bridge(&prepared, setup),
        }
    })?;
    bridged.map_or_else(
        || {
            let mut setup = setup.clone();
            (setup.options.draws, setup.options.keep, setup.fallback) =
                (PARTICLES, Some(Vec::new()), General::Slice);
            // The user's kernels were made for the posterior. At another power of the likelihood a full
            // conditional is wrong, and a proposal may never be accepted.
            setup.kernels.clear();
            // Particles have no warm-up in which to tune NUTS, or to fit a proposal.
            (setup.gradients, setup.independent) = (Gradients::None, false);
            // A filter would draw each step from its prior, and use none of the derived kernels.
            let (record, plan) = smc::run(&setup, false)?;
            Fit::<()>::new(record, plan).log_evidence()
        },
        Ok,
    )
}

/// Whether the model has the look of a mixture. Chains keep to one of its labellings, and all of them
/// may pick the same, so that no diagnostic could tell that the rest are missing from the evidence.
fn has_labels(posterior: &Posterior<'_, '_>) -> bool {
    let (joint, variables) = (posterior.joint, &posterior.joint.network.variables);
    joint
        .factors
        .iter()
        .zip(&posterior.active)
        .filter(|own| own.1.len() > 1)
        .any(|(factor, _)| {
            let others = factor
                .reads
                .iter()
                .filter(|read| read.variable != factor.statement.target.variable);
            let (real, discrete): (Vec<_>, Vec<_>) =
                others.partition(|read| variables[read.variable].kind == Kind::Real);
            let labels = discrete
                .iter()
                .any(|read| !matches!(read.reach, Reach::Shared(_)) && !posterior.is_stored(read));
            let real = real
                .iter()
                .any(|read| Some(read.variable) != joint.network.inverse_temperature);
            real && (labels
                || factor
                    .law()
                    .is_some_and(|law| law.parameters.each.is_some()))
        })
}

/// A normal distribution for the free coordinates, and the observed frequencies for each discrete value.
struct Proposal {
    mean: DVector<f64>,
    factor: DMatrix<f64>,
    /// For each discrete element, its values and their shares.
    tables: Vec<(Vec<f64>, Vec<f64>)>,
}

/// A state, as a chart sees it.
struct Spot {
    position: DVector<f64>,
    discrete: Vec<f64>,
}

impl Proposal {
    fn fit(spots: &[&Spot]) -> Option<Self> {
        let (count, size) = (spots.len() as f64, spots[0].position.len());
        let mean = spots
            .iter()
            .fold(DVector::zeros(size), |sum, spot| sum + &spot.position)
            / count;
        let deviations = DMatrix::from_fn(size, spots.len(), |j, i| spots[i].position[j] - mean[j]);
        let covariance = &deviations * deviations.transpose() / count;
        let table = |element: usize| {
            let mut shares = BTreeMap::new();
            spots.iter().for_each(|spot| {
                *shares.entry(spot.discrete[element] as i64).or_insert(0.0) += 1.0 / count
            });
            shares
                .into_iter()
                .map(|(value, share)| (value as f64, share))
                .unzip()
        };
        Some(Self {
            mean,
            factor: covariance.cholesky()?.unpack(),
            tables: (0..spots[0].discrete.len()).map(table).collect(),
        })
    }

    fn draw(&self, rng: &mut Rng) -> Spot {
        let normals = DVector::from_fn(self.mean.len(), |_, _| variate::normal(rng));
        let value = |(values, shares): &(Vec<f64>, Vec<f64>)| {
            values[variate::categorical(shares, rng).unwrap_or(0)]
        };
        Spot {
            position: &self.mean + &self.factor * normals,
            discrete: self.tables.iter().map(value).collect(),
        }
    }

    fn log_density(&self, spot: &Spot) -> f64 {
        let normals = self
            .factor
            .solve_lower_triangular_unchecked(&(&spot.position - &self.mean));
        let constant: f64 = self
            .factor
            .diagonal()
            .iter()
            .map(|sd| ln(sd * TAU.sqrt()))
            .sum();
        let share = |((values, shares), x): (&(Vec<f64>, Vec<f64>), &f64)| {
            values
                .binary_search_by(|own| own.total_cmp(&(x + 0.0)))
                .map_or(f64::NEG_INFINITY, |place| ln(shares[place]))
        };
        self.tables
            .iter()
            .zip(&spot.discrete)
            .map(share)
            .sum::<f64>()
            - 0.5 * normals.norm_squared()
            - constant
    }
}

/// `None` where a bridge cannot be built or trusted.
fn bridge(prepared: &Prepared<'_, '_>, setup: &Setup) -> Result<Option<LogEvidence>, Error> {
    let (posterior, joint) = (prepared.posterior, prepared.posterior.joint);
    let suits = joint.initial.len() <= MAX_PLACES
        && (setup.course.temperatures > 1 || !has_labels(posterior));
    let Some(chart) = suits
        .then(|| Chart::new(posterior))
        .flatten()
        .filter(|chart| chart.size() <= MAX_SIZE)
    else {
        return Ok(None);
    };
    let stride = setup.options.draws.div_ceil(DRAWS[1]);
    let half = (setup.options.draws / stride).max(DRAWS[0]) / 2;
    let options = Options {
        draws: 2 * half,
        ..setup.options.clone()
    };
    let course = Course {
        thin: setup.course.thin * stride,
        ..setup.course
    };
    let slots: Vec<_> = (0..joint.initial.len()).collect();
    let (states, report) = chains::draw(prepared, &slots, &options, course)?;
    let spot = |state: &[f64]| Spot {
        position: chart.position(state).into(),
        discrete: chart.discrete.iter().map(|&place| state[place]).collect(),
    };
    let of_chain = |states: &Vec<f64>| {
        (0..2 * half)
            .map(|draw| spot(&states[draw * slots.len()..]))
            .collect::<Vec<_>>()
    };
    let spots: Vec<_> = states.iter().flat_map(of_chain).collect();

    let agree = |value: &dyn Fn(&Spot) -> f64| {
        Marginal::of_chains(spots.iter().map(value).collect(), course.chains).r_hat() <= MAX_R_HAT
    };
    // Tempered chains visit every labelling only if states come to them from the prior.
    let mixed = report.frozen.is_empty()
        && report.arrivals.is_none_or(|count| count >= MIN_ARRIVALS)
        && (0..spots[0].position.len()).all(|j| agree(&|spot| spot.position[j]))
        && (0..chart.discrete.len()).all(|j| agree(&|spot| spot.discrete[j]));
    let [first, second] = [0, 1].map(|part| {
        spots
            .chunks(half)
            .skip(part)
            .step_by(2)
            .flatten()
            .collect::<Vec<_>>()
    });
    let Some(proposal) = mixed.then(|| Proposal::fit(&first)).flatten() else {
        return Ok(None);
    };

    let beta = joint.network.inverse_temperature;
    let density = Density::new(posterior, |factor| {
        factor.role == Role::Observed || Some(factor.statement.target.variable) != beta
    });
    let mut chain = Chain::new(
        states[0][..slots.len()].to_vec(),
        Stream::Particles.rng(options.seed, 0),
    );
    let drawn: Vec<_> = second
        .iter()
        .map(|_| proposal.draw(&mut chain.rng))
        .collect();
    let mut log_ratio = |spot: &Spot| -> Result<f64, Failure> {
        let ln_jacobian = chart.place(spot.position.as_slice(), &mut chain.state);
        if !ln_jacobian.is_finite() {
            return Ok(f64::NEG_INFINITY);
        }
        chart
            .discrete
            .iter()
            .zip(&spot.discrete)
            .for_each(|(&place, &x)| chain.state[place] = x);
        prepared.sweep.regions.refresh_all(&mut chain);
        let target = density.at(&mut chain)?;
        Ok(if target.is_finite() {
            target + ln_jacobian - proposal.log_density(spot)
        } else {
            target
        })
    };
    let ratios = second
        .iter()
        .copied()
        .chain(&drawn)
        .map(&mut log_ratio)
        .collect::<Result<Vec<_>, _>>();
    let ratios = ratios
        .map_err(|failure| Mishap::of(failure, &mut chain).explain(joint, &posterior.active))?;
    let (of_target, of_proposal) = ratios.split_at(second.len());
    Ok(Bridge::solve(of_target, of_proposal).and_then(
        |Bridge {
             log_constant,
             terms: [own, proposed],
         }| {
            let (own, proposed) = (
                Marginal::of_chains(own, course.chains),
                Marginal::of_independent(proposed),
            );
            // The floor is for a proposal that is the posterior, where nothing is left but rounding.
            let se = (own.mcse() / own.mean())
                .hypot(proposed.mcse() / proposed.mean())
                .max(1e-12 * (1.0 + log_constant.abs()));
            (se <= MAX_SE).then_some(LogEvidence {
                value: log_constant,
                se,
            })
        },
    ))
}
