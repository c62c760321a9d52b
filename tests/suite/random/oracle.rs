//! The densities, gradients and derived conditionals of random models, against the oracle.

use std::collections::BTreeMap;

use mcdsl_runtime::run::{conditionals, log_density};

use super::{Case, DRAWS, cases, fault, report};
use crate::rig::compare::JOINT_RULES;
use crate::rig::gradient;
use crate::rig::oracle::{Element, Oracle, Point, Role};
use crate::rig::random_seeds;

/// Below this, the plain formulas and the quadrature of the oracle lose their digits, or underflow.
const LEAST_LOG_DENSITY: f64 = -300.0;

/// How many seeds are tried as a rule.
const MODELS: u64 = 200;

/// What has been compared on a model.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Compared {
    Nothing,
    Density,
    Gradient,
    Conditionals,
    /// Counted for each move of a site to another value.
    Site,
}

/// Whether a point has a real so large that the oracle loses digits.
fn is_far(oracle: &Oracle, point: &Point) -> bool {
    let elements = [Role::Latent, Role::Observed]
        .into_iter()
        .flat_map(|own| oracle.elements(own));
    elements
        .map(|own| point.of(own))
        .any(|x| x.abs() > 5.0 && x.fract() != 0.0)
}

/// Whether the oracle takes a point for impossible only because it has rounded Φ to 1.
fn is_lost(point: &Point, found: f64) -> bool {
    point.is_rounded && point.log_density() == f64::NEG_INFINITY && found < -36.0
}

impl Case {
    fn values(&self, draw: usize) -> impl Fn(&str, usize) -> f64 + Copy {
        move |name, offset| self.value(draw, name, offset).unwrap()
    }

    fn compare(&self) -> Result<Vec<Compared>, String> {
        if !self.sketch.is_plain {
            return Ok(vec![Compared::Nothing]);
        }
        let (spec, mut compared) = (&self.sketch.spec, Vec::new());
        let oracle = Oracle::new(spec);
        let moderate = self.compare_densities(&oracle)?;
        compared.push(if moderate > 0 {
            Compared::Density
        } else {
            Compared::Nothing
        });
        // Whole numbers have no gradient, and the elements of a simplex or a matrix are not all free.
        let is_free = |own: &&Element| {
            own.name == own.target
                && (0..DRAWS)
                    .any(|draw| self.values(draw)(&own.variable, own.offset).fract() != 0.0)
        };
        let latents = oracle.elements(Role::Latent);
        if self.sketch.is_smooth
            && moderate == DRAWS
            && !latents.is_empty()
            && latents.iter().all(is_free)
        {
            gradient::compare(spec, spec, &[], 1e-5).map_err(|own| own.to_string())?;
            compared.push(Compared::Gradient);
        }
        let sites = self.compare_conditionals(&oracle)?;
        compared.extend((sites > 0).then_some(Compared::Conditionals));
        compared.extend((0..sites).map(|_| Compared::Site));
        Ok(compared)
    }

    /// Returns at how many of the draws they were compared.
    fn compare_densities(&self, oracle: &Oracle) -> Result<usize, String> {
        let mut count = 0;
        for value in (0..DRAWS).map(|draw| self.values(draw)) {
            let (found, point) = (
                log_density(&self.sketch.spec, value).map_err(|own| own.to_string())?,
                oracle.at(value),
            );
            let expected = point.log_density();
            if is_far(oracle, &point)
                || is_lost(&point, found)
                || !(found > LEAST_LOG_DENSITY || expected > LEAST_LOG_DENSITY)
            {
                continue;
            } else if !((found - expected).abs() <= 1e-6 * (1.0 + expected.abs())
                && expected.is_finite())
            {
                return Err(format!(
                    "the log density is {found}, not {expected}, at {point:?}"
                ));
            }
            count += 1;
        }
        Ok(count)
    }

    /// Moves each site from the draw that made the observations to its value in another. Its conditional must change
    /// as the joint density does. Returns how many moves were compared.
    fn compare_conditionals(&self, oracle: &Oracle) -> Result<usize, String> {
        let (from, mut count) = (self.values(DRAWS - 1), 0);
        let origin = oracle.at(from);
        if is_far(oracle, &origin) || origin.log_density() < LEAST_LOG_DENSITY {
            return Ok(0);
        }
        for to in (0..2).map(|draw| self.values(draw)) {
            for site in conditionals(&self.sketch.spec, &JOINT_RULES, &from, &to)
                .map_err(|own| own.to_string())?
            {
                let point = oracle.at(|name, offset| {
                    match name == site.variable && site.offsets.contains(&offset) {
                        true => to(name, offset),
                        false => from(name, offset),
                    }
                });
                let (found, expected) = (site.ln_ratio, point.log_density() - origin.log_density());
                let are_nil = found.max(expected) + origin.log_density() < LEAST_LOG_DENSITY
                    && !found.is_nan();
                if is_far(oracle, &point)
                    || are_nil
                    || is_lost(&point, found + origin.log_density())
                {
                    continue;
                } else if !((found - expected).abs() <= 1e-6 * (1.0 + point.log_density().abs())
                    && expected.is_finite())
                {
                    let (name, offsets) = (&site.variable, &site.offsets);
                    return Err(format!(
                        "the conditional of {name} at {offsets:?} gains {found}, not {expected}, from {origin:?} to {point:?}"
                    ));
                }
                let moves = |&own: &usize| to(&site.variable, own) != from(&site.variable, own);
                count += usize::from(site.offsets.iter().any(moves));
            }
        }
        Ok(count)
    }
}

#[test]
fn tapes_gradients_and_conditionals_agree_with_it() {
    let (mut counts, mut failures) = (BTreeMap::<_, usize>::new(), Vec::new());
    for (seed, case) in cases(MODELS) {
        let add = |all: Vec<_>| {
            all.into_iter()
                .for_each(|own| *counts.entry(own).or_default() += 1)
        };
        let found = fault(|| case.compare().map(add).err());
        failures.extend(found.map(|found| report(seed, &case, found, |own| own.compare().err())));
    }
    println!("{counts:#?}");
    assert!(failures.is_empty(), "{} models fail", failures.len());
    // So much is passed over that the test could come to compare nothing. These are about half of the usual shares.
    for (what, least_share) in [
        (Compared::Density, 0.3),
        (Compared::Gradient, 0.04),
        (Compared::Conditionals, 0.25),
        (Compared::Site, 3.0),
    ] {
        let share = counts[&what] as f64 / random_seeds(MODELS).count() as f64;
        assert!(share >= least_share, "{what:?}: {share} to a seed");
    }
}
