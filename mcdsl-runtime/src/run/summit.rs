//! Searches a posterior for its mode, and words what stands in the way.

use super::mishap::Mishap;
use crate::error::{Error, ErrorKind};
use crate::fit::digits::significant;
use crate::graph::Body;
use crate::joint::{Joint, Posterior};
use crate::kernel::gradient::{Outline, Settings, Slope, Surface};
use crate::kernel::{Chain, Failure};
use crate::method::laplace::{NoMode, Obstacle, Peak};
use crate::numeric::variate::Stream;
use crate::numeric::{Arrange, exp};
use crate::tape::Machine;

/// The Hessian is dense, and this many coordinates make its factorisation take seconds.
const MAX_DIMENSION: usize = 2_000;

/// Another mode matters if it holds this share of the mass of the highest.
const RIVAL_SHARE: f64 = 1e-3;

/// How many draws around the mode are tried for one of positive density.
const MAX_TRIES: usize = 100;

/// Whose density is climbed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Space {
    /// That of the latents as the model writes them.
    Values,
    /// That of their free coordinates, which has the Jacobian.
    Unconstrained,
}

/// The surface over all the latents of the posterior, or an error for one that is not on it.
pub fn outline(posterior: &Posterior<'_, '_>, space: Space) -> Result<Outline, Error> {
    let joint = posterior.joint;
    let settings = Settings {
        jacobian: space == Space::Unconstrained,
        constants: true,
        non_centre: false,
        compress: true,
        sum_out: true,
    };
    let beta = joint.network.inverse_temperature;
    let free = |factor: usize| Some(joint.factors[factor].statement.target.variable) != beta;
    let outline = Outline::new(posterior, &free, settings);
    let immovable = outline
        .immovable
        .iter()
        .map(|own| (own, "cannot be differentiated"));
    let unsummed = outline
        .unsummed
        .iter()
        .map(|own| (own, "is discrete and cannot be summed out"));
    if let Some(((factor, reason), fault)) = immovable.chain(unsummed).next() {
        let target = &joint.factors[*factor].statement.target;
        let problem = format!(
            "the mode is found by gradients, but `{}` {fault}: {reason}",
            joint.network.written(target)
        );
        return Err(Error::new(
            ErrorKind::Unavailable,
            problem,
            "use `.sample()`, which needs no mode",
        )
        .at(&target.location));
    }
    match outline.surface.dimension() {
        0 => Err(Error::new(
            ErrorKind::Unavailable,
            "there is no mode to find, since no evidence depends on a continuous latent",
            "use `.exact()` for discrete latents, or `.ancestral()` for a prior",
        )),
        count if count > MAX_DIMENSION => Err(Error::new(
            ErrorKind::TooLarge,
            format!(
                "the curvature at the mode is a dense matrix, and the posterior has {count} dimensions where {MAX_DIMENSION} is the most"
            ),
            "use `.sample()`",
        )),
        _ => Ok(outline),
    }
}

/// The highest mode that searches from some states reach.
#[derive(Clone)]
pub struct Summit {
    pub surface: Surface,
    pub peak: Peak,
    /// What they saw of another mode that matters, or of a higher density.
    pub rival: Option<String>,
}

impl Summit {
    pub fn find(
        posterior: &Posterior<'_, '_>,
        outline: &Outline,
        starts: &[Vec<f64>],
    ) -> Result<Self, Error> {
        let (mut surface, machine) = (outline.surface.clone(), &mut Machine::new());
        let (mut peaks, mut failures, mut position) = (Vec::new(), Vec::new(), Vec::new());
        for start in starts {
            surface.load(start, machine, &mut position);
            let found = Peak::find(&mut Slope(&mut surface, machine), &position, &peaks);
            if let Some(position) = surface.take_fault() {
                let mut state = start.clone();
                surface.store(&position, machine, &mut state);
                return Err(Mishap::new(Failure::Infinite, state)
                    .explain(posterior.joint, &posterior.active));
            }
            match found {
                Ok(peak) => peaks.push(peak),
                Err(failure) => failures.push((failure, start)),
            }
            // A search that fails takes many Hessians.
            if failures.len() * surface.dimension() >= MAX_DIMENSION / 2 && failures.len() > 1 {
                break;
            }
        }
        peaks.arrange_by(|a, b| b.log_density().total_cmp(&a.log_density()));
        let failure = failures
            .iter()
            .max_by(|a, b| a.0.log_density.total_cmp(&b.0.log_density));
        let Some((peak, others)) = peaks.split_first() else {
            let (failure, start) = failure.expect("there is a start");
            return Err(explain(posterior, outline, failure, start));
        };
        let matters = |other: &&Peak| {
            peak.differs_from(other) && exp(other.log_mass() - peak.log_mass()) > RIVAL_SHARE
        };
        let rival = match (failure, others.iter().find(matters)) {
            (Some((failure, start)), _) if failure.log_density > peak.log_density() + 1.0 => {
                let (_, place) = culprit(posterior, outline, failure, start);
                Some(format!(
                    "a search found a higher density, and no peak, with {place}"
                ))
            }
            (_, other) => other.map(|other| {
                let gap = peak.log_density() - other.log_density();
                format!("another has a log density that is lower by {gap:.2}")
            }),
        };
        Ok(Self {
            surface,
            peak: peak.clone(),
            rival,
        })
    }

    /// Moves a chain to a position and draws what is summed out. Returns the log density; where that is
    /// −∞, the state is as it was.
    pub fn visit(&mut self, position: &[f64], chain: &mut Chain) -> Result<f64, Failure> {
        let surface = &mut self.surface;
        let log_density = surface.evaluate(&mut chain.machine, position, &mut position.to_vec());
        let fault = surface.take_fault();
        if log_density.is_finite() || fault.is_some() {
            surface.store(position, &mut chain.machine, &mut chain.state);
            fault.map_or_else(|| surface.redraw(chain), |_| Err(Failure::Infinite))?;
        }
        Ok(log_density)
    }

    /// Moves a chain to a possible draw of the normal approximation, or failing that to the mode.
    pub fn scatter(&mut self, chain: &mut Chain) -> Result<(), Failure> {
        for _ in 0..MAX_TRIES {
            let position = self.peak.normal(&mut chain.rng);
            if self.visit(&position, chain)?.is_finite() {
                return Ok(());
            }
        }
        let mode = self.peak.position().to_vec();
        self.visit(&mode, chain).map(drop)
    }
}

/// Replaces the `starts` of chains by draws from around the highest mode that is reached from them.
pub fn gather(
    posterior: &Posterior<'_, '_>,
    starts: &mut [Vec<f64>],
    seed: u64,
) -> Result<(), Error> {
    let mut summit = Summit::find(
        posterior,
        &outline(posterior, Space::Unconstrained)?,
        starts,
    )?;
    for (number, start) in starts.iter_mut().enumerate() {
        let mut chain = Chain::new(std::mem::take(start), Stream::Particles.rng(seed, number));
        let outcome = summit.scatter(&mut chain);
        outcome.map_err(|failure| {
            Mishap::of(failure, &mut chain).explain(posterior.joint, &posterior.active)
        })?;
        *start = chain.state;
    }
    Ok(())
}

fn explain(
    posterior: &Posterior<'_, '_>,
    outline: &Outline,
    failure: &NoMode,
    start: &[f64],
) -> Error {
    let (factor, place) = culprit(posterior, outline, failure, start);
    let (problem, remedy) = match failure.obstacle {
        Obstacle::Start => {
            let problem = "no search for the mode could start, since the gradient was not finite";
            return Error::new(
                ErrorKind::Numerical,
                problem,
                "give another start with `init`, or use `.gibbs()`",
            );
        }
        Obstacle::Rising => (
            format!(
                "no mode was found: the density was still rising, or had a kink or an edge, with {place}"
            ),
            "use `.sample()`, without `init_near_mode`; where a scale can shrink to 0 together with its effects, the density has no highest point",
        ),
        Obstacle::Sloping => (
            format!(
                "no mode was found: the gradient is 0 with {place}, but the density is not level there"
            ),
            "check the derivatives that your own functions and distributions give",
        ),
        Obstacle::Level => (
            format!("no single mode was found: the density levels out with {place}"),
            "if that is at a bound, use `.laplace()` or `.sample()`; otherwise the data do not identify it, so give it a proper prior",
        ),
    };
    Error::new(ErrorKind::Unavailable, problem, remedy)
        .at(&posterior.joint.factors[factor].statement.target.location)
}

/// The factor of the first latent element that the failure's coordinate moves, and "`tau` at 1e-30".
fn culprit(
    posterior: &Posterior<'_, '_>,
    outline: &Outline,
    failure: &NoMode,
    start: &[f64],
) -> (usize, String) {
    let (joint, mut surface, machine) = (
        posterior.joint,
        outline.surface.clone(),
        &mut Machine::new(),
    );
    let mut position = Vec::new();
    surface.load(start, machine, &mut position);
    let mut moved = position.clone();
    moved[failure.coordinate] += 1e-3 * moved[failure.coordinate].abs().max(1.0);
    let [before, after, end] = [&position, &moved, &failure.position].map(|position| {
        let mut state = start.to_vec();
        surface.store(position, machine, &mut state);
        state
    });
    let slot = |&(factor, offset): &(usize, usize)| joint.slots(factor).value + offset;
    let elements = || elements(posterior, &outline.members);
    let found = elements().find(|own| before[slot(own)] != after[slot(own)]);
    let (factor, offset) = found
        .or_else(|| elements().next())
        .expect("a surface has a latent");
    let value = significant(end[slot(&(factor, offset))], 3);
    (
        factor,
        format!("`{}` at {value}", joint.variable(factor).element(offset)),
    )
}

/// The factor and offset of each element that these factors define in the posterior.
fn elements(
    posterior: &Posterior<'_, '_>,
    factors: &[usize],
) -> impl Iterator<Item = (usize, usize)> {
    factors.iter().flat_map(move |&factor| {
        let statement = posterior.joint.factors[factor].statement;
        let offsets = posterior.active[factor]
            .iter()
            .flat_map(|row| statement.elements(row));
        offsets.map(move |offset| (factor, offset))
    })
}

/// For each element of each variable, whether a position leaves it open: it is a latent that is not on
/// the surface, or is computed from one.
pub fn open_elements(posterior: &Posterior<'_, '_>, outline: &Outline) -> Vec<Vec<bool>> {
    let Joint {
        network,
        factors,
        schedule,
        ..
    } = posterior.joint;
    let mut open: Vec<_> = network
        .variables
        .iter()
        .map(|own| vec![false; own.definers.len()])
        .collect();
    for step in schedule {
        let (statement, active) = (
            factors[step.statement].statement,
            &posterior.active[step.statement],
        );
        let (variable, member) = (
            statement.target.variable,
            outline.members.contains(&step.statement),
        );
        for row in step.rows.iter() {
            let is_open = match statement.body {
                Body::Random(_) => !(member && active.contains(row)),
                Body::Deterministic(_) => statement.reads.iter().any(|read| {
                    let own = &open[read.variable];
                    read.reach
                        .of(row)
                        .iter()
                        .any(|&offset| own.get(offset as usize) == Some(&true))
                }),
            };
            for offset in statement.elements(row) {
                open[variable][offset] =
                    is_open && !network.variables[variable].is_observed(offset);
            }
        }
    }
    open
}
