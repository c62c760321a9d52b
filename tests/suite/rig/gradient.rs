//! Holds a gradient, and the map to unconstrained space, against finite differences of the oracle.

use mcdsl::build::Spec;
use mcdsl_runtime::run::{Probe, probe};
use nalgebra::DMatrix;
use rand::{RngExt, SeedableRng};

use super::Rng;
use super::oracle::{Oracle, Role};

/// What a check finds wrong.
pub type Outcome = Result<(), Box<dyn std::error::Error>>;

/// How many random positions each model is checked at.
const POSITIONS: usize = 2;

/// The step of the differences, which are of fourth order.
const STEP: f64 = 1e-3;

/// The multiples of the step at which the differences look, with their weights.
const STENCIL: [(f64, f64); 4] = [
    (-2.0, 1.0 / 12.0),
    (-1.0, -8.0 / 12.0),
    (1.0, 8.0 / 12.0),
    (2.0, -1.0 / 12.0),
];

pub fn ensure_close(what: &str, found: f64, expected: f64, tolerance: f64) -> Outcome {
    match (found - expected).abs() <= tolerance * (1.0 + expected.abs()) && expected.is_finite() {
        true => Ok(()),
        false => Err(format!("{what} is {found}, not {expected}").into()),
    }
}

/// A random position, and then the points of the stencil around it along each coordinate in turn.
pub fn survey(spec: &Spec, rng: &mut Rng) -> Result<(Vec<f64>, Vec<Probe>), mcdsl::Error> {
    let (mut centre, mut around) = (
        Vec::new(),
        (0..).flat_map(|k| STENCIL.map(|(steps, _)| (k, steps))),
    );
    let probes = probe(spec, &mut |dimension| {
        if centre.is_empty() && dimension > 0 {
            centre = (0..dimension)
                .map(|_| rng.random_range(-1.0..1.0))
                .collect();
            return Some(centre.clone());
        }
        let ((k, steps), mut position) = (around.next()?, centre.clone());
        *position.get_mut(k)? += steps * STEP;
        Some(position)
    })?;
    Ok((centre, probes))
}

/// Compares the runtime on `spec` with the oracle on `reference`, which has the same latents and density.
pub fn compare(spec: &Spec, reference: &Spec, tied: &[(&str, usize)], tolerance: f64) -> Outcome {
    let (oracle, mut rng) = (Oracle::new(reference), Rng::seed_from_u64(1));
    let value = |at: &Probe, name: &str, offset: usize| {
        let variable = at.values.iter().find(|variable| variable.0 == name);
        variable.map_or(f64::NAN, |variable| variable.1[offset])
    };
    let density = |at: &Probe| {
        oracle
            .at(|name, offset| value(at, name, offset))
            .log_density()
            + at.ln_jacobian
    };
    let mut free = oracle.elements(Role::Latent);
    free.retain(|element| !tied.contains(&(&element.variable, element.offset)));
    for _ in 0..POSITIONS {
        let (centre, probes) = survey(spec, &mut rng)?;
        if centre.is_empty() || centre.len() != free.len() {
            return Err(format!(
                "{} coordinates stand for {} elements",
                centre.len(),
                free.len()
            )
            .into());
        }
        let slope = |k: usize, f: &dyn Fn(&Probe) -> f64| {
            let points = probes[1 + k * STENCIL.len()..].iter().zip(STENCIL);
            points.map(|(at, (_, weight))| weight * f(at)).sum::<f64>() / STEP
        };
        let here = &probes[0];
        ensure_close(
            "the log density",
            here.log_density,
            density(here),
            tolerance,
        )?;
        let jacobian = DMatrix::from_fn(free.len(), free.len(), |j, k| {
            slope(k, &|at| value(at, &free[j].variable, free[j].offset))
        });
        ensure_close(
            "the log Jacobian",
            here.ln_jacobian,
            jacobian.determinant().abs().ln(),
            1e-7,
        )?;
        for (k, &coordinate) in centre.iter().enumerate() {
            ensure_close(
                &format!("slope {k}"),
                here.gradient[k],
                slope(k, &density),
                10.0 * tolerance,
            )?;
            ensure_close(
                &format!("the round trip of {k}"),
                here.round_trip[k],
                coordinate,
                1e-9,
            )?;
        }
    }
    Ok(())
}
