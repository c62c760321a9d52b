//! The joint density: a factor per statement, conditioned on the evidence, over one flat state.
//!
//! A log density is a number, −∞ or +∞. It is −∞ where a parameter leaves its domain or a value its
//! support. It is +∞ where an index leaves its array: that is a mistake in the model, and becomes
//! an error. A sum of both is NaN, which counts as −∞, so a bad index in an impossible state is harmless.

mod diagnose;
mod factor;
mod posterior;

pub use factor::{Factor, Role};
pub use posterior::Posterior;

use crate::error::{Error, ErrorKind};
use crate::graph::{
    Body, Evidence, Network, Origin, Resolver, Statement, Step, Variable, Visibility,
};
use crate::numeric::memory::has_room;
use crate::tape::{RowSet, Slots};
use crate::term::{Contents, Structure};

pub struct Joint<'a, 't> {
    pub network: &'a Network<'t>,
    /// Parents before children, except within a recursion.
    pub factors: Vec<Factor<'a, 't>>,
    /// As the network's, but numbering factors instead of statements.
    pub schedule: Vec<Step>,
    /// A state that holds the known values, and NaN elsewhere.
    pub initial: Vec<f64>,
}

impl<'a, 't> Joint<'a, 't> {
    /// Conditions a network. A variable that no factor loads gets a place in the state only if it is `kept`.
    pub fn new(
        network: &'a Network<'t>,
        evidence: Evidence,
        kept: &dyn Fn(usize) -> bool,
    ) -> Result<Self, Error> {
        if let (Evidence::Ignored, Some(location)) = (evidence, &network.shaped_by_evidence) {
            return Err(Error::new(
                ErrorKind::Unavailable,
                "an observed value sets a bound, length or index here, so it cannot be drawn afresh",
                "declare a copy of it as `data`, and use that here",
            )
            .at(location));
        }
        let mut initial = Vec::new();
        for (position, variable) in network.variables.iter().enumerate() {
            let needed = match variable.origin {
                Origin::Data => false,
                _ if variable.visibility == Visibility::Potential => false,
                Origin::Observed { complete, .. } => !complete || evidence == Evidence::Ignored,
                Origin::Folded(_) | Origin::Defined { inlined: true } => kept(position),
                Origin::Defined { inlined: false } => true,
            };
            if needed {
                // The state may double as it grows.
                let bytes = 16.0 * (initial.len() + variable.array().len()) as f64;
                if !has_room(bytes) {
                    return Err(variable.too_large(bytes));
                }
                lay_out(network, variable, &mut initial);
            }
        }

        let mut joint = Self {
            network,
            factors: Vec::new(),
            schedule: Vec::new(),
            initial,
        };
        let (resolver, mut factors_of) = (Resolver::new(network, evidence), Vec::new());
        for statement in &network.statements {
            let first = joint.factors.len();
            for part in parts(network, statement, evidence)? {
                let factor = Factor::new(network, &resolver, statement, part, &joint.initial);
                joint
                    .factors
                    .push(factor.map_err(|error| error.at(&statement.target.location))?);
            }
            factors_of.push(first..joint.factors.len());
        }
        for step in &network.schedule {
            let own = factors_of[step.statement].clone();
            for number in own.clone() {
                let rows = match own.len() {
                    1 => step.rows.clone(),
                    _ => step
                        .rows
                        .filter(|row| joint.factors[number].rows.contains(row)),
                };
                joint.schedule.push(Step {
                    statement: number,
                    rows,
                });
            }
        }
        for number in 0..joint.factors.len() {
            let summands = joint.factors[number].split_off_summands(number)?;
            joint.factors.extend(summands);
        }
        Ok(joint)
    }

    pub fn variable(&self, factor: usize) -> &'a Variable<'t> {
        &self.network.variables[self.factors[factor].statement.target.variable]
    }

    /// The place in the state of the variable that a factor defines.
    pub fn slots(&self, factor: usize) -> Slots {
        self.variable(factor)
            .array()
            .slots()
            .expect("a variable that is drawn has slots")
    }
}

/// Gives a variable its slots at the end of `state`, and fills in what is known of it.
fn lay_out(network: &Network<'_>, variable: &Variable<'_>, state: &mut Vec<f64>) {
    let array = variable.array();
    let mut reserve = || {
        state.resize(state.len() + array.len(), f64::NAN);
        state.len() - array.len()
    };
    let random = |&number: &usize| matches!(network.statements[number].body, Body::Random(_));
    let positive =
        variable.statements.iter().any(random) && !array.range.whole && array.range.lo.at == 0.0;
    let slots = Slots {
        value: reserve(),
        ln: positive.then(&mut reserve),
        ln_1m: (positive && array.range.hi.at == 1.0).then(&mut reserve),
    };
    array.place(slots);
    let known = match &variable.origin {
        Origin::Observed { values, .. } => &values[..],
        Origin::Folded(table) => match &table.contents {
            Contents::Constant(values) => values,
            Contents::Variable { .. } => &[][..],
        },
        _ => &[],
    };
    known
        .iter()
        .enumerate()
        .for_each(|(offset, &value)| slots.write(state, offset, value.into()));
}

/// The rows of a statement by role, and by whether they are partly observed.
fn parts<'t>(
    network: &Network<'t>,
    statement: &Statement<'t>,
    evidence: Evidence,
) -> Result<Vec<(Role, bool, RowSet)>, Error> {
    let (target, all) = (&statement.target, statement.target.rows.all());
    let variable = &network.variables[target.variable];
    let mut parts = match (&statement.body, &variable.origin) {
        (Body::Random(law), _)
            if statement.width == 0 && !all.is_empty() && law.structure() == Structure::Simplex =>
        {
            let problem = format!(
                "the {} distribution of `{}` has no components",
                law.name(),
                network.written(target)
            );
            return Err(
                Error::new(ErrorKind::OutsideDomain, problem, "give it at least one")
                    .at(&target.location),
            );
        }
        _ if statement.width == 0 => vec![],
        (Body::Deterministic(_), _) if variable.is_inlined() => vec![(Role::Inlined, false, all)],
        (Body::Deterministic(_), _) => vec![(Role::Stored, false, all)],
        (Body::Random(law), Origin::Observed { .. })
            if evidence == Evidence::Used || variable.visibility == Visibility::Potential =>
        {
            let known = |row: usize| {
                statement
                    .elements(row)
                    .filter(|&offset| variable.is_observed(offset))
                    .count()
            };
            let partial = all.filter(|row| known(row) != 0 && known(row) != statement.width);
            if let Some(row) = partial.iter().next().filter(|_| law.value.rank > 1) {
                let problem = format!(
                    "`{}` is one matrix, and only part of it is observed",
                    network.row_name(target, row)
                );
                return Err(Error::new(
                    ErrorKind::InvalidData,
                    problem,
                    "give all its elements, or `None` for all",
                )
                .at(&target.location));
            }
            let (missing, observed) = (
                all.filter(|row| known(row) == 0),
                all.filter(|row| known(row) == statement.width),
            );
            vec![
                (Role::Latent, false, missing),
                (Role::Latent, true, partial),
                (Role::Observed, false, observed),
            ]
        }
        _ => vec![(Role::Latent, false, all)],
    };
    parts.retain(|(.., rows)| !rows.is_empty());
    Ok(parts)
}
