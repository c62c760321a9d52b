//! Which latents gradients can move, and what moves with them.

use foldhash::HashMap;

use crate::dist::Support;
use crate::graph::Body;
use crate::joint::{Factor, Posterior, Role};
use crate::term::{Node, Structure, Term};

/// Why gradients cannot move the latents of some variables.
pub struct Obstacles<'a, 't> {
    posterior: &'a Posterior<'a, 't>,
    /// By variable, the name of a routine with no derivative that it reaches.
    opaque: HashMap<usize, String>,
}

impl<'a, 't> Obstacles<'a, 't> {
    pub fn new(posterior: &'a Posterior<'a, 't>) -> Self {
        let smooth_in = |term: Term<'t>| {
            term.smooth_subterms()
                .into_iter()
                .filter_map(Term::variable)
        };
        let mut opaque = HashMap::default();
        for (_, factor) in posterior.factors() {
            for term in roots(factor).into_iter().flat_map(Term::smooth_subterms) {
                if let Node::Apply(routine, _) = term.node()
                    && !routine.is_differentiable()
                {
                    for variable in smooth_in(term) {
                        opaque
                            .entry(variable)
                            .or_insert_with(|| routine.name.to_string());
                    }
                }
            }
        }
        // What a stored variable reaches, its inputs reach.
        let mut known = 0;
        while std::mem::replace(&mut known, opaque.len()) < opaque.len() {
            for (_, factor) in posterior.factors().filter(|own| own.1.role == Role::Stored) {
                if let Some(name) = opaque.get(&factor.statement.target.variable).cloned() {
                    for variable in roots(factor).into_iter().flat_map(smooth_in) {
                        opaque.entry(variable).or_insert_with(|| name.clone());
                    }
                }
            }
        }
        Self { posterior, opaque }
    }

    /// What stops gradients from moving a latent factor, as a sentence about "it".
    pub fn of(&self, factor: usize) -> Option<String> {
        let own = &self.posterior.joint.factors[factor];
        let law = own.law()?;
        let free = matches!(law.structure(), Structure::Free | Structure::Field);
        match law.support() {
            Support::Integers(..) => Some("it is discrete".into()),
            Support::Lumpy(..) if free => Some("single values of it have probability".into()),
            _ if own.partial && !free => Some("part of it is observed".into()),
            _ => (self.opaque.get(&own.statement.target.variable))
                .map(|name| format!("it reaches `{name}`, which has no derivative")),
        }
    }
}

/// The terms whose derivatives a factor needs.
fn roots<'t>(factor: &Factor<'_, 't>) -> Vec<Term<'t>> {
    match (&factor.body, factor.role) {
        (Body::Deterministic(value), Role::Stored) => vec![value.body],
        (Body::Random(law), Role::Latent) => {
            let bounds = law.support().bounds(factor.formula.terms());
            [factor.formula].into_iter().chain(bounds).collect()
        }
        _ => vec![factor.formula],
    }
}

/// Whether a factor reads one of these variables.
pub fn reads_any(factor: &Factor<'_, '_>, variables: &[bool]) -> bool {
    factor.reads.iter().any(|read| variables[read.variable])
}

/// For each variable, whether it is one of these or is stored and computed from them.
pub fn moving(posterior: &Posterior<'_, '_>, variables: impl Iterator<Item = usize>) -> Vec<bool> {
    let mut moving = vec![false; posterior.joint.network.variables.len()];
    variables.for_each(|variable| moving[variable] = true);
    while let Some((_, factor)) = posterior.factors().find(|(_, factor)| {
        factor.role == Role::Stored
            && !moving[factor.statement.target.variable]
            && reads_any(factor, &moving)
    }) {
        moving[factor.statement.target.variable] = true;
    }
    moving
}
