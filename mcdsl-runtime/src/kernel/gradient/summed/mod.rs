//! Discrete latents that are summed out of a surface, and redrawn after each move on it.
//!
//! With w(k) the log density at their values k, the surface gets ln Σ exp w(k). Its gradient is that of
//! w averaged over the conditional of k, so each tape is run backwards with probabilities for weights.

mod mixture;
mod switch;

use std::collections::BTreeMap;

use petgraph::unionfind::UnionFind;

use super::pieces::Piece;
use super::scratch::Scratch;
use super::transform::Sheet;
use crate::joint::{Posterior, Role};
use crate::kernel::discrete::{DiscreteBlock, Grounder, System, finite_variables};
use crate::kernel::{Chain, Failure, Kernel};
use crate::tape::Machine;
use mixture::Mixture;
use switch::Switch;

/// The most entries of a junction tree.
const MAX_ENTRIES: f64 = (1 << 22) as f64;

/// A tree may cost this many entries, or else this many times what updates of one site at a time do.
const FREE_ENTRIES: f64 = 65_536.0;
const MAX_RATIO: f64 = 64.0;

#[derive(Clone)]
pub enum Sum {
    Mixture(Mixture),
    Switch(Switch),
    Tree(Box<DiscreteBlock>),
}

/// Finite variables that factors link.
pub struct Group {
    /// By variable.
    pub members: Vec<bool>,
    /// Their latent factors.
    pub factors: Vec<usize>,
}

impl Group {
    /// The groups among the latent factors that are `free`.
    pub fn all(posterior: &Posterior<'_, '_>, free: &dyn Fn(usize) -> bool) -> Vec<Self> {
        let finite = finite_variables(posterior, free);
        let mut sets = UnionFind::<usize>::new(finite.len());
        for (_, factor) in posterior.factors() {
            let stored = (factor.role == Role::Stored).then_some(factor.statement.target.variable);
            let variables = factor.reads.iter().map(|read| read.variable).chain(stored);
            let linked: Vec<_> = variables.filter(|&variable| finite[variable]).collect();
            linked
                .iter()
                .for_each(|&other| _ = sets.union(linked[0], other));
        }
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for (number, factor) in posterior.factors().filter(|own| own.1.role == Role::Latent) {
            let variable = factor.statement.target.variable;
            if finite[variable] {
                groups.entry(sets.find(variable)).or_default().push(number);
            }
        }
        let group = |(root, factors)| Self {
            members: (0..finite.len()).map(|own| sets.equiv(own, root)).collect(),
            factors,
        };
        groups.into_iter().map(group).collect()
    }

    /// What to report if none of its states is possible.
    fn vanished(&self, posterior: &Posterior<'_, '_>) -> Failure {
        let factor = self.factors[0];
        let row = posterior.active[factor].iter().next().unwrap_or(0);
        let offset = posterior.joint.factors[factor].statement.firsts.at(row);
        Failure::Conditional { factor, offset }
    }
}

impl Sum {
    /// The sum over a group with the words for it, or why there is none. It stands for every factor that
    /// reads the group. This must come before anything else takes scratch slots.
    pub fn new<'t>(
        posterior: &Posterior<'_, 't>,
        group: &Group,
        scratch: &mut Scratch<'t>,
        pieces: &mut Vec<Piece<'t>>,
    ) -> Result<(Self, String), String> {
        if let Some((mixture, piece)) = Mixture::new(posterior, group) {
            pieces.push(piece);
            return Ok((Self::Mixture(mixture), "row by row".into()));
        } else if let Some(switch) = Switch::new(posterior, group, scratch) {
            return Ok((Self::Switch(switch), "by running sums".into()));
        }
        let moves = |array| scratch.moves(array);
        let system = Grounder::with_gradients(posterior, &group.members, &moves, MAX_ENTRIES)
            .and_then(|grounder| System::new(grounder, MAX_ENTRIES, MAX_ENTRIES))
            .map_err(|obstacle| obstacle.reason())?;
        let ratio = system.work() / system.singly;
        if !system.faults.is_empty() {
            return Err("some of its values could put an index out of range".into());
        } else if system.is_varying() && system.work() > FREE_ENTRIES && ratio > MAX_RATIO {
            return Err(format!("that would cost {ratio:.0} times as much"));
        }
        let words = format!("with cliques of up to {} states", system.largest());
        let (varying, len) = (
            system.is_varying(),
            posterior.joint.initial.len() + system.inputs(),
        );
        let block = DiscreteBlock::new(system, group.vanished(posterior));
        let mut block = block.ok_or("some of its values have an infinite density")?;
        if !varying {
            block
                .collect()
                .map_err(|_| "none of its states is possible")?;
        }
        scratch.state.resize(len.max(scratch.state.len()), 0.0);
        Ok((Self::Tree(Box::new(block)), words))
    }

    /// Its part of the log density. It adds to the slopes.
    #[inline]
    pub fn evaluate(&mut self, sheet: &mut Sheet, machine: &mut Machine) -> f64 {
        match self {
            Self::Mixture(_) => 0.0,
            Self::Switch(switch) => switch.evaluate(sheet, machine),
            Self::Tree(block) => block.sum_out(&mut sheet.state, &mut sheet.slopes, machine),
        }
    }

    /// The same, with no promise about the slopes.
    #[inline]
    pub fn value(&mut self, sheet: &mut Sheet, machine: &mut Machine) -> f64 {
        match self {
            Self::Tree(block) => block.log_total(&mut sheet.state, machine),
            _ => self.evaluate(sheet, machine),
        }
    }

    /// Draws the latents from their conditional.
    pub fn redraw(&mut self, chain: &mut Chain) -> Result<(), Failure> {
        match self {
            Self::Mixture(mixture) => mixture.redraw(chain),
            Self::Switch(switch) => switch.redraw(chain),
            Self::Tree(block) => block.step(chain),
        }
    }
}
