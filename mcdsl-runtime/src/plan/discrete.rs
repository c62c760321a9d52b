//! Finds the discrete latents to draw together: chains, and those that constraints tie.
//!
//! A factor *links* the finite variables that one of its rows reads at two elements or more. The
//! variables that strong links connect form a group, which is drawn by a junction tree given the rest.

use std::collections::BTreeMap;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;
use petgraph::unionfind::UnionFind;

use super::search::Search;
use super::{Line, Method, Rule};
use crate::graph::{Read, Visibility};
use crate::joint::{Factor, Role};
use crate::kernel::Failure;
use crate::kernel::discrete::{DiscreteBlock, Grounder, System, finite_variables};

/// The most entries of a junction tree, and the most that tapes evaluate for it.
const MAX_ENTRIES: f64 = (1 << 24) as f64;

/// A tree that is summed afresh in every sweep may cost this many entries, or else this many times
/// what updates of one site at a time do. A step of a chain of k states costs k / 3 times as much.
const FREE_ENTRIES: f64 = 16_384.0;
const MAX_RATIO: f64 = 64.0;

/// A link is nearly deterministic if one state is this many times as likely as another.
const MIN_ODDS: f64 = 19.0;

/// The most states over which that is measured. A wider link counts as nearly deterministic.
const MAX_STATES: f64 = 65_536.0;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Strength {
    /// It reads nothing but finite variables, so it costs nothing in each sweep.
    Loose,
    /// It rules out some combinations, or nearly does.
    Tie,
    /// It is a step of a recursion, or a weight on pairs of elements of one array.
    Chain,
    /// It defines a stored variable, which must move with what it reads.
    Definition,
}

struct Link {
    variables: Vec<usize>,
    strength: Strength,
}

pub fn discrete_blocks(search: &mut Search<'_, '_>) {
    let rules = [Rule::ForwardBackward, Rule::DiscreteBlock];
    let [chains, ties] = rules.map(|rule| search.wishes.allows(rule));
    if !(chains || ties) {
        return;
    }
    let finite = finite_variables(search.posterior, &|factor| search.is_free(factor));
    let (links, recursive) = links(search, &finite);
    let (mut tried, mut reasons) = (Vec::new(), BTreeMap::new());
    // A wider group mixes better, so it comes first; its strongly linked parts are the fallback.
    for weakest in [Strength::Loose, Strength::Tie, Strength::Chain] {
        let counts = |link: &&Link| match link.strength {
            Strength::Definition => true,
            Strength::Chain => chains,
            strength => ties && strength >= weakest,
        };
        let mut sets = UnionFind::<usize>::new(finite.len());
        for link in links.iter().filter(counts) {
            link.variables
                .iter()
                .for_each(|&own| _ = sets.union(link.variables[0], own));
        }
        let mut groups = BTreeMap::new();
        for link in links.iter().filter(counts) {
            let chained = link.strength == Strength::Chain
                || (link.strength == Strength::Definition && recursive[link.variables[0]]);
            let root = sets.find(link.variables[0]);
            if chained && chains {
                groups.insert(root, Rule::ForwardBackward);
            } else if link.strength == Strength::Tie {
                groups.entry(root).or_insert(Rule::DiscreteBlock);
            }
        }
        for (root, rule) in groups {
            let members: Vec<_> = (0..finite.len()).map(|own| sets.equiv(own, root)).collect();
            let factors = search.posterior.factors().filter(|(_, own)| {
                own.role == Role::Latent && members[own.statement.target.variable]
            });
            let factors: Vec<_> = factors.map(|(number, _)| number).collect();
            let open = factors.iter().all(|&factor| search.is_free(factor));
            if factors.is_empty() || !open || tried.contains(&factors) {
                continue;
            }
            if let Err(reason) = add_block(search, &members, &factors, rule) {
                reasons.insert(factors[0], (rule, reason));
            }
            tried.push(factors);
        }
    }
    for (factor, (rule, reason)) in reasons {
        if !search.is_taken(factor) {
            search.decline(factor, rule, reason);
        }
    }
}

/// The links, and for each variable whether its elements descend from each other.
fn links<'t>(search: &Search<'_, 't>, finite: &[bool]) -> (Vec<Link>, Vec<bool>) {
    let joint = search.posterior.joint;
    let mut parents = DiGraph::<(), ()>::new();
    let nodes: Vec<_> = finite.iter().map(|_| parents.add_node(())).collect();
    let mut found = Vec::new();
    for (number, factor) in search.posterior.factors() {
        let own = factor.statement.target.variable;
        let reads: Vec<_> = factor
            .reads
            .iter()
            .filter(|read| finite[read.variable])
            .collect();
        let defines = finite[own] && matches!(factor.role, Role::Latent | Role::Stored);
        for read in reads
            .iter()
            .filter(|read| defines && read.load != factor.value.body)
        {
            parents.add_edge(nodes[read.variable], nodes[own], ());
        }
        if (defines && factor.role == Role::Stored) || reads_several(search, number, &reads) {
            found.push((number, factor, defines, reads));
        }
    }
    let mut cycles = vec![0; finite.len()];
    for (cycle, variables) in kosaraju_scc(&parents).into_iter().enumerate() {
        variables
            .iter()
            .for_each(|node| cycles[node.index()] = cycle);
    }

    let (mut links, mut recursive) = (Vec::new(), vec![false; finite.len()]);
    for (number, factor, defines, reads) in found {
        let own = factor.statement.target.variable;
        let recurs = |read: &&Read<'t>| {
            read.load != factor.value.body && cycles[read.variable] == cycles[own]
        };
        let step = defines && reads.iter().any(recurs);
        recursive[own] |= step;
        let mut variables: Vec<_> = reads.iter().map(|read| read.variable).collect();
        let pairs = joint.variable(number).visibility == Visibility::Potential
            && factor.supports.is_empty()
            && variables.len() > 1
            && variables.iter().all(|&other| other == variables[0]);
        let strength = if defines && factor.role == Role::Stored {
            variables.insert(0, own);
            Strength::Definition
        } else if step || pairs {
            // The other parents of a chain, such as a regime for all its steps, would only widen it.
            let chain = variables.extract_if(.., |other| pairs || cycles[*other] == cycles[own]);
            links.push(Link {
                variables: chain.collect(),
                strength: Strength::Chain,
            });
            match strength(factor, &reads).filter(|_| !variables.is_empty()) {
                Some(strength) => (variables.push(own), strength).1,
                None => continue,
            }
        } else {
            let Some(strength) = strength(factor, &reads) else {
                continue;
            };
            strength
        };
        links.push(Link {
            variables,
            strength,
        });
    }
    (links, recursive)
}

/// Whether some active row of a factor reaches two unobserved elements through these reads.
fn reads_several(search: &Search<'_, '_>, factor: usize, reads: &[&Read<'_>]) -> bool {
    let (posterior, variables) = (search.posterior, &search.posterior.joint.network.variables);
    let several = |row: usize| {
        let elements = reads.iter().flat_map(|read| {
            let offsets = read.reach.of(row).iter();
            offsets.map(|&offset| (read.variable, offset as usize))
        });
        let mut open = elements.filter(|&(own, offset)| !variables[own].is_observed(offset));
        open.next()
            .is_some_and(|first| open.any(|other| other != first))
    };
    !reads.is_empty() && posterior.active[factor].iter().any(several)
}

/// How strongly a density links the variables of these reads, if a block would gain by it.
fn strength<'t>(factor: &Factor<'_, 't>, reads: &[&Read<'t>]) -> Option<Strength> {
    let loads: Vec<_> = reads.iter().map(|read| read.load).collect();
    let varying = factor.dependents(&loads);
    let mut supports = factor
        .supports
        .iter()
        .map(|check| check.on_row(factor.table()));
    let discrete = factor
        .support()
        .is_some_and(|support| support.is_discrete());
    let vanishes = factor.formula.range().contains(f64::NEG_INFINITY);
    if supports.any(|violated| varying.contains(&violated)) {
        return Some(Strength::Tie);
    } else if reads.len() < factor.reads.len() {
        return (discrete && vanishes).then_some(Strength::Tie);
    }
    // The rows multiply the work of the measurement, so a long plate is judged by its intervals.
    let states = factor
        .formula
        .over_all_states(MAX_STATES / factor.table().len() as f64);
    let range = states.and_then(|term| term.exact_range());
    let range = range.unwrap_or(factor.formula.range());
    let loose = range.hi.at - range.lo.at < MIN_ODDS.ln() - 1e-9;
    Some(if loose {
        Strength::Loose
    } else {
        Strength::Tie
    })
}

/// Gives the latent `factors` of the variables that are `members` one update, or says why not.
fn add_block(
    search: &mut Search<'_, '_>,
    members: &[bool],
    factors: &[usize],
    rule: Rule,
) -> Result<(), String> {
    let system = Grounder::new(search.posterior, members, true, MAX_ENTRIES)
        .and_then(|grounder| System::new(grounder, MAX_ENTRIES, MAX_ENTRIES))
        .map_err(|obstacle| obstacle.reason())?;
    let (varying, ratio) = (system.is_varying(), system.work() / system.singly);
    if !system.faults.is_empty() {
        return Err("some of its values could put an index out of range".into());
    } else if varying && system.work() > FREE_ENTRIES && ratio > MAX_RATIO {
        return Err(format!(
            "that would cost {ratio:.0} times as much in each sweep"
        ));
    }
    let method = match rule {
        Rule::ForwardBackward => "by forward filtering and backward sampling",
        _ => "from a junction tree",
    };
    let once = if varying { "" } else { ", summed once" };
    let line = Line {
        variables: search.names(factors),
        method: Method::Block,
        detail: format!(
            "{method}, with cliques of up to {} states{once}",
            system.largest()
        ),
        declined: Vec::new(),
    };
    let (factor, posterior) = (factors[0], search.posterior);
    let row = posterior.active[factor].iter().next().unwrap_or(0);
    let offset = posterior.joint.factors[factor].statement.firsts.at(row);
    let block = DiscreteBlock::new(system, Failure::Conditional { factor, offset });
    let mut block = block.ok_or("some of its values have an infinite density")?;
    if !varying {
        block
            .collect()
            .map_err(|_| "none of its states is possible")?;
    }
    search.add(factor, factors, Box::new(block), line);
    Ok(())
}
