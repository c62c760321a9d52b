//! Shows test rigs the joint density, the derived conditionals, and the surface on which NUTS moves.

use super::setup::Setup;
use super::start;
use crate::error::{Error, ErrorKind};
use crate::graph::{Evidence, Network, Visibility};
use crate::joint::{Joint, Role};
use crate::kernel::gradient::{Outline, Settings};
use crate::kernel::{Chain, Forward, Outcome, Scratch};
use crate::numeric::Rng;
use crate::numeric::variate::Stream;
use crate::plan::{General, Rule};
use crate::spec::Spec;
use crate::tape::{Lanes, Machine, Pass};
use crate::term::Terms;

/// The value at each offset of each latent variable, by its name.
type Values<'a> = &'a dyn Fn(&str, usize) -> f64;

fn state_at(joint: &Joint<'_, '_>, value: Values<'_>) -> Vec<f64> {
    let (mut state, mut machine) = (joint.initial.clone(), Machine::new());
    let (mut scratch, mut rng) = (Scratch::default(), Stream::Start.rng(0, 0));
    for step in joint
        .schedule
        .iter()
        .filter(|step| joint.factors[step.statement].role != Role::Observed)
    {
        let forward = Forward::new(joint, step.statement, Lanes::Rows);
        let set = |outcome: Outcome<'_>, _: &mut Rng| {
            for (offset, point) in (outcome.offset..).zip(outcome.value) {
                *point = value(&joint.variable(step.statement).name, offset).into();
            }
        };
        for (_, block) in step.rows.blocks() {
            forward.run_adjusted(
                Pass::Rows(block),
                (&mut state, &mut machine, &mut rng),
                &mut scratch,
                set,
            );
        }
    }
    state
}

/// The joint log density that the samplers' tapes compute.
#[doc(hidden)]
pub fn log_density(spec: &Spec, value: impl Fn(&str, usize) -> f64) -> Result<f64, Error> {
    let terms = Terms::default();
    let network = Network::bind(&terms, spec)?;
    let joint = Joint::new(&network, Evidence::Used, &|_| false)?;
    let (state, mut total) = (state_at(&joint, &value), 0.0);
    for factor in &joint.factors {
        let densities = factor.table().evaluate(factor.log_density(), &state);
        total += factor.rows.iter().map(|row| densities[row]).sum::<f64>();
    }
    Ok(if total.is_nan() {
        f64::NEG_INFINITY
    } else {
        total
    })
}

/// Elements that a Gibbs update moves together.
#[doc(hidden)]
#[non_exhaustive]
pub struct Site {
    pub variable: String,
    pub offsets: Vec<usize>,
    /// The log of the ratio of its derived conditional at two values.
    pub ln_ratio: f64,
}

/// What the conditional of each site gains if that site alone moves `from` one state `to` another. The `disabled`
/// rules should be those that update several variables together.
#[doc(hidden)]
pub fn conditionals(
    spec: &Spec,
    disabled: &[Rule],
    from: Values<'_>,
    to: Values<'_>,
) -> Result<Vec<Site>, Error> {
    let mut setup = Setup::new(spec.clone(), General::Slice, 1);
    setup
        .disabled
        .extend([Rule::Forward].iter().chain(disabled));
    setup.prepared(false, |mut prepared| {
        let (joint, mut sites) = (prepared.posterior.joint, Vec::new());
        for update in &mut prepared.sweep.updates {
            let variable = &*joint.network.variables[update.variable].name;
            let mut at = |moved: &[usize]| {
                let value = |name: &str, offset| match name == variable && moved.contains(&offset) {
                    true => to(name, offset),
                    false => from(name, offset),
                };
                let mut chain = Chain::new(state_at(joint, &value), Stream::Chain.rng(0, 0));
                update.kernel.conditionals(&mut chain)
            };
            for (number, (offsets, before)) in at(&[]).into_iter().enumerate() {
                let ln_ratio = at(&offsets)[number].1 - before;
                sites.push(Site {
                    variable: variable.into(),
                    offsets,
                    ln_ratio,
                });
            }
        }
        Ok(sites)
    })
}

/// What the surface gives at one position.
#[doc(hidden)]
#[non_exhaustive]
pub struct Probe {
    /// With the Jacobian and every constant, and with finite latents summed out.
    pub log_density: f64,
    pub ln_jacobian: f64,
    pub gradient: Vec<f64>,
    /// Of each variable that is in the state.
    pub values: Vec<(String, Vec<f64>)>,
    /// The position that is found from those values.
    pub round_trip: Vec<f64>,
}

/// Evaluates the surface over all the latents at each position that `positions` gives for its dimension.
#[doc(hidden)]
pub fn probe(
    spec: &Spec,
    positions: &mut dyn FnMut(usize) -> Option<Vec<f64>>,
) -> Result<Vec<Probe>, Error> {
    let mut setup = Setup::new(spec.clone(), General::Metropolis, 1);
    setup.disabled.push(Rule::Forward);
    setup.prepared(false, |prepared| {
        let (posterior, machine) = (prepared.posterior, &mut Machine::new());
        let [own, mut plain] = [true, false].map(|jacobian| {
            let settings = Settings {
                jacobian,
                constants: true,
                non_centre: true,
                compress: jacobian,
                sum_out: true,
            };
            Outline::new(posterior, &|_| true, settings)
        });
        if let Some((factor, reason)) = own.immovable.first() {
            let problem = format!(
                "`{}` has no gradient: {reason}",
                posterior.joint.variable(*factor).name
            );
            return Err(Error::new(ErrorKind::Unavailable, problem, "give it one"));
        }
        let mut state = start::states(posterior, &prepared.sweep, &prepared.given, 0, 1)?.remove(0);
        let (mut surface, mut other, mut probes) = (own.surface, Vec::new(), Vec::new());
        surface.load(&state, machine, &mut other);
        surface.probe(machine, &other, &mut Stream::Chain.rng(0, 0));
        surface.refit();
        while let Some(position) = positions(surface.dimension()) {
            let (mut gradient, mut round_trip) = (position.clone(), Vec::new());
            let log_density = surface.evaluate(machine, &position, &mut gradient);
            surface.store(&position, machine, &mut state);
            surface.load(&state, machine, &mut round_trip);
            plain.surface.load(&state, machine, &mut other);
            let variables = posterior.joint.network.variables.iter();
            let values = variables
                .filter(|own| own.visibility != Visibility::Potential)
                .filter_map(|own| {
                    let first = own.bound?.slots()?.value;
                    Some((
                        own.name.to_string(),
                        state[first..][..own.array().len()].to_vec(),
                    ))
                });
            probes.push(Probe {
                log_density,
                ln_jacobian: log_density
                    - plain
                        .surface
                        .evaluate(machine, &other, &mut position.clone()),
                gradient,
                values: values.collect(),
                round_trip,
            });
        }
        Ok(probes)
    })
}
