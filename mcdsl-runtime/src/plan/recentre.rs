//! Rewrites a recursion over normal innovations as a chain of normal states.
//!
//! If x = f + c·e, where e ~ Normal(m, s) enters nothing else and c is never 0, then x ~ Normal(f + c·m,
//! |c|·s) and e = (x − f) / c. The joint distribution is the same. But a density reads two or three
//! states where it read the whole past of the innovations, so the path can be a banded Gaussian block.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::rc::Rc;

use super::report::{Line, Method};
use crate::dist::Law;
use crate::graph::{
    Body, Definer, Evidence, Network, Origin, Read, Resolver, Statement, Step, Target,
};
use crate::kernel::gaussian::Members;
use crate::numeric::Arrange;
use crate::term::{Node, Tensor, Term};

/// A stored statement turned round.
struct Exchange<'t> {
    statement: usize,
    law: Law<'t>,
    /// The statement that now computes its innovations.
    innovations: Statement<'t>,
}

/// Rewrites every recursion that it can, but for the innovations that are `pinned`, by position.
/// Returns a line of the plan for each variable that is no longer drawn.
pub fn recentre(network: &mut Network<'_>, pinned: &[usize]) -> Vec<Line> {
    let stored = network
        .statements
        .iter()
        .filter(|own| is_stored(network, own));
    let candidates: BTreeSet<_> = stored.flat_map(|own| reads(network, own)).collect();
    let mut candidates: Vec<_> = candidates
        .into_iter()
        .filter(|own| !pinned.contains(own))
        .collect();
    // In `x[0] = level + e[0]` either term would do, and only the array leaves the later rows a chain.
    candidates.arrange_by_key(|&own| Reverse(network.variables[own].definers.len()));
    let line = |variable: usize| {
        let exchanges = exchanges(network, variable)?;
        let state = network.statements[exchanges.first()?.statement]
            .target
            .variable;
        let line = Line {
            variables: network.variables[variable].name.to_string(),
            method: Method::Forward,
            detail: format!(
                "computed from {}, which is drawn in its place",
                network.variables[state].name
            ),
            declined: Vec::new(),
        };
        apply(network, variable, exchanges);
        Some(line)
    };
    candidates.into_iter().filter_map(line).collect()
}

fn is_stored(network: &Network<'_>, statement: &Statement<'_>) -> bool {
    matches!(statement.body, Body::Deterministic(_))
        && !network.variables[statement.target.variable].is_inlined()
}

/// The variables that a statement reads, directly or through those that are inlined.
fn reads<'t>(network: &Network<'t>, statement: &Statement<'t>) -> BTreeSet<usize> {
    let (mut found, mut waiting) = (BTreeSet::new(), vec![statement]);
    while let Some(statement) = waiting.pop() {
        for read in &statement.reads {
            let variable = &network.variables[read.variable];
            if found.insert(read.variable) && variable.is_inlined() {
                waiting.extend(
                    variable
                        .statements
                        .iter()
                        .map(|&own| &network.statements[own]),
                );
            }
        }
    }
    found
}

/// The exchanges of all the statements that read a variable, if each of its elements enters one row at most.
fn exchanges<'t>(network: &Network<'t>, position: usize) -> Option<Vec<Exchange<'t>>> {
    let variable = &network.variables[position];
    let (&[prior], Origin::Defined { .. }) = (&variable.statements[..], &variable.origin) else {
        return None;
    };
    let (prior, mut unread) = (&network.statements[prior], variable.definers.clone());
    let readers = network.statements.iter().enumerate().filter(|(_, own)| {
        !network.variables[own.target.variable].is_inlined()
            && reads(network, own).contains(&position)
    });
    let checked = |(number, _)| {
        let exchange = exchange(network, prior, number)?;
        let fresh = (exchange.innovations.firsts.iter())
            .all(|offset| unread.replace(offset, None).is_some());
        fresh.then_some(exchange)
    };
    readers.map(checked).collect()
}

fn exchange<'t>(
    network: &Network<'t>,
    prior: &Statement<'t>,
    number: usize,
) -> Option<Exchange<'t>> {
    let (statement, resolver) = (
        &network.statements[number],
        Resolver::new(network, Evidence::Used),
    );
    let (Body::Random(law), Body::Deterministic(value)) = (&prior.body, &statement.body) else {
        return None;
    };
    let (position, Target { rows, indices, .. }) = (prior.target.variable, &statement.target);
    let state = &network.variables[statement.target.variable];
    let value = resolver.session().term(value.body);
    // The states of a recursion that is not affine would form no block.
    let affine = Members(&[position, statement.target.variable])
        .decompose(value)
        .is_ok();
    if !(affine
        && prior.checks.is_empty()
        && statement.width == 1
        && indices.len() == state.array().lengths.len())
    {
        return None;
    }
    let mut monomials = Members(&[position]).decompose(value).ok()?;
    monomials.retain(|monomial| monomial.load.is_some());
    let [monomial] = &monomials[..] else {
        return None;
    };
    let (load, scale) = (monomial.load?, monomial.data * monomial.random);
    let Node::Load(array, at) = load.node() else {
        return None;
    };
    let nonzero = scale.range().is_positive() || (-scale).range().is_positive();
    if !(nonzero
        && monomial.loops.is_empty()
        && monomial.live.is(1.0)
        && at.iter().all(|&index| rows.decide(index)))
    {
        return None;
    }

    // The prior of the element that a row reads, in the indices of that row.
    let written = prior.target.indices.iter().zip(at);
    let values: Vec<_> = written
        .filter_map(|(written, &index)| match *written.node() {
            Node::Index(own) => Some((own, index)),
            _ => None,
        })
        .collect();
    let known = |index| values.iter().any(|value| value.0 == index);
    if !law
        .tensors()
        .iter()
        .all(|own| own.free().into_iter().all(known))
    {
        return None;
    }
    let shift: Term<'t> = value.replace(&[(load, network.terms.constant(0.0))]);
    let mut law = law.map(&mut |parameter| parameter.substitute(&values));
    law.parameters = law.family.of_affine(&law.parameters, shift, scale)?;

    let innovation = (network.terms.load(state.array(), indices.clone()) - shift) / scale;
    let offsets = rows.column(array.offset(network.terms, at));
    let innovations = Statement {
        target: Target {
            variable: position,
            rows: rows.clone(),
            indices: at.clone(),
            location: prior.target.location.clone(),
        },
        body: Body::Deterministic(innovation.into()),
        checks: Vec::new(),
        firsts: offsets.iter().map(|&offset| offset as usize).collect(),
        width: 1,
        reads: Read::all(rows, &[innovation]).ok()?,
    };
    // A check on the innovation would read it before it is computed.
    let mut session = resolver.session();
    let mut checks = statement
        .checks
        .iter()
        .map(|check| session.term(check.violated));
    checks
        .all(|check| !Members(&[position]).occur_in(check))
        .then_some(Exchange {
            statement: number,
            law,
            innovations,
        })
}

fn apply<'t>(network: &mut Network<'t>, position: usize, exchanges: Vec<Exchange<'t>>) {
    let prior = network.variables[position].statements[0];
    for Exchange {
        statement,
        law,
        innovations,
    } in exchanges
    {
        let own = &mut network.statements[statement];
        let parameters: Vec<_> = law
            .tensors()
            .iter()
            .map(|own: &Tensor<'t>| own.body)
            .collect();
        own.reads.retain(|read| read.variable != position);
        own.reads.extend(
            Read::all(&own.target.rows, &parameters)
                .into_iter()
                .flatten(),
        );
        own.body = Body::Random(law);
        let state = own.target.variable;
        network.narrow(state);
        network.variables[position]
            .statements
            .push(network.statements.len());
        network.statements.push(innovations);
        define(network, network.statements.len() - 1);
    }

    // The prior keeps the rows that nothing reads.
    let (own, definers) = (
        &mut network.statements[prior],
        &network.variables[position].definers,
    );
    let is_own = |&row: &usize| {
        definers
            .get(own.firsts.at(row))
            .is_some_and(|definer| definer.statement as usize == prior)
    };
    let rows: Vec<_> = (0..own.firsts.len()).filter(is_own).collect();
    own.firsts = rows.iter().map(|&row| own.firsts.at(row)).collect();
    own.target.rows = Rc::new(own.target.rows.pick(rows.iter().copied()));
    let loads: Vec<_> = own.reads.iter().map(|read| read.load).collect();
    own.reads = Read::all(&own.target.rows, &loads).unwrap_or_default();
    define(network, prior);

    // Only inlined variables read the innovations now, and nothing loads those, so both can come last.
    let variables = &network.variables;
    let is_inlined = |step: &mut Step| {
        variables[network.statements[step.statement].target.variable].is_inlined()
    };
    let inlined: Vec<_> = network.schedule.extract_if(.., is_inlined).collect();
    network.schedule.retain(|step| step.statement != prior);
    let whole = |&statement: &usize| Step {
        statement,
        rows: network.statements[statement].target.rows.all(),
    };
    network.schedule.extend(
        variables[position]
            .statements
            .iter()
            .map(whole)
            .chain(inlined),
    );
}

/// Records a scalar statement as the definer of its elements.
fn define(network: &mut Network<'_>, number: usize) {
    let statement = &network.statements[number];
    for (row, offset) in statement.firsts.iter().enumerate() {
        let definer = Definer {
            statement: number as u32,
            row: row as u32,
        };
        network.variables[statement.target.variable]
            .definers
            .replace(offset, Some(definer));
    }
}
