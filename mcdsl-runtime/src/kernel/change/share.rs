//! What each row of a factor adds to the level that it reads.
//!
//! Every load of a level is replaced by one symbol θ, and the density is expanded in the statistics of
//! θ. That is sound if a row reads one level at most, in any state: its *owner*.

use std::collections::BTreeSet;

use foldhash::HashMap;

use super::Sums;
use crate::joint::{Factor, Joint, Posterior, Role};
use crate::kernel::conjugate::Family;
use crate::kernel::conjugate::statistics::{Coefficient, Expansion, Statistic, expand};
use crate::kernel::{Chain, Failure};
use crate::numeric::{Interval, Point};
use crate::tape::{Frame, Lanes, Machine, RowSet, Slots, Tape};
use crate::term::{Index, Node, Rows, Term};

/// The owner of a row that reads no level.
const NOBODY: f64 = -1.0;

/// A log density, with what its checks add kept apart.
#[derive(Clone, Copy)]
pub struct Density<'t> {
    pub formula: Term<'t>,
    /// 0, −∞ or +∞.
    pub penalty: Term<'t>,
}

impl<'t> Density<'t> {
    pub fn of(factor: &Factor<'_, 't>) -> Self {
        Self {
            formula: factor.formula,
            penalty: factor.penalty(),
        }
    }

    pub fn map(self, mut rewrite: impl FnMut(Term<'t>) -> Term<'t>) -> Self {
        Self {
            formula: rewrite(self.formula),
            penalty: rewrite(self.penalty),
        }
    }

    pub fn replace(self, pairs: &[(Term<'t>, Term<'t>)]) -> Self {
        self.map(|term| term.replace(pairs))
    }

    /// Its subterms that depend on the state.
    pub fn random(self) -> BTreeSet<Term<'t>> {
        let parts = [self.formula, self.penalty].into_iter();
        parts
            .flat_map(|part| part.subterms(|term| term.random))
            .collect()
    }

    /// Its loads of variables.
    pub fn loads(self) -> BTreeSet<Term<'t>> {
        let mut loads = self.random();
        loads.retain(|term| term.variable().is_some());
        loads
    }

    /// The outputs of a [`Reader`] for rows that read no level.
    pub fn outputs(self) -> Outputs<'t> {
        let [nobody, zero] = [NOBODY, 0.0].map(|x| self.formula.terms().constant(x));
        let log = self.penalty.equals(0.0).select(self.formula, self.penalty);
        [nobody, log, zero, zero, zero]
    }
}

/// The offset of the element that a load reads.
pub fn offset_of(load: Term<'_>) -> Term<'_> {
    let Node::Load(array, indices) = load.node() else {
        unreachable!("only a load has an offset");
    };
    array.offset(load.terms(), indices)
}

/// The left-hand side of a factor, as it was written.
pub fn name_of(joint: &Joint<'_, '_>, factor: usize) -> String {
    let target = &joint.factors[factor].statement.target;
    joint.network.written(target)
}

/// The factors in the chain that have this role and define part of a variable.
pub fn definers(posterior: &Posterior<'_, '_>, variable: usize, role: Role) -> Vec<usize> {
    let defines = |&number: &usize| {
        let factor = &posterior.joint.factors[number];
        (factor.role, factor.statement.target.variable) == (role, variable)
            && !posterior.active[number].is_empty()
    };
    (0..posterior.active.len()).filter(defines).collect()
}

/// The owner of a row, and the fields of its [`Sums`].
pub type Outputs<'t> = [Term<'t>; 5];

/// The loads of variables that outputs make.
pub fn loads<'t>(outputs: &Outputs<'t>) -> impl Iterator<Item = Term<'t>> {
    let random = outputs
        .iter()
        .flat_map(|own| own.subterms(|own| own.random));
    random.filter(|term| term.variable().is_some())
}

/// A density as a function of its owner.
pub struct Share<'t> {
    owner: Term<'t>,
    theta: Index<'t>,
    /// With θ for each level.
    density: Density<'t>,
    expansion: Expansion<'t>,
    is_prior: bool,
}

impl<'t> Share<'t> {
    /// `number` gives the owner that a load stands for, if it is of a level. The density is the prior
    /// of the load `own`, if there is one. An error completes "the density of x …".
    pub fn new(
        density: Density<'t>,
        rows: &Rows<'t>,
        theta: Index<'t>,
        number: &dyn Fn(Term<'t>) -> Option<Term<'t>>,
        own: Option<Term<'t>>,
    ) -> Result<Self, String> {
        let several = || "reads several levels at once".to_string();
        let nobody = theta.term().terms().constant(NOBODY);
        let found = owner(density.formula, nobody, number).ok_or_else(several)?;
        let owner = agree(found, own.and_then(number).unwrap_or(nobody))
            .filter(|&owner| rows.unset(owner).is_empty())
            .ok_or_else(several)?;
        let levels = density.loads().into_iter();
        let pairs: Vec<_> = levels
            .filter_map(|load| number(load).map(|_| (load, theta.term())))
            .collect();
        let density = density.replace(&pairs);
        if density.penalty.mentions(theta) {
            return Err(format!("bounds {}", theta.name));
        }
        let expansion = expand(density.formula, theta).map_err(|obstacle| {
            format!("depends on {} through {}", theta.name, obstacle.outline())
        })?;
        Ok(Self {
            owner,
            theta,
            density,
            expansion,
            is_prior: own.is_some(),
        })
    }

    /// Whether no check can fail, whatever the level and the state.
    pub fn is_unchecked(&self) -> bool {
        self.density.penalty.is(0.0)
    }

    pub fn statistics(&self) -> impl Iterator<Item = Statistic> {
        let all = self.expansion.0.keys().copied();
        all.filter(|&statistic| statistic != Statistic::Halves(0))
    }

    /// Its terms as a member of a family that has all its statistics.
    pub fn outputs(&self, family: Family) -> Outputs<'t> {
        let terms = self.owner.terms();
        let zero = terms.constant(0.0);
        let coefficient = |statistic: Statistic, scale: f64| {
            let mut sum = self
                .expansion
                .0
                .get(&statistic)
                .cloned()
                .unwrap_or_default();
            // A shape α gives the coefficient α − 1; the 1 is put back once, with the prior.
            if self.is_prior && matches!(statistic, Statistic::Ln | Statistic::Ln1m) {
                sum.add(Coefficient::of(terms.constant(1.0)));
            }
            sum.scaled(scale).term().unwrap_or(zero)
        };
        let [first, second] = family
            .parameters()
            .map(|(statistic, scale)| coefficient(statistic, scale));
        let (formula, first, centre) = if family == Family::Normal {
            // The value at θ = 0 would hold the square of the data. That at the row's mode does not.
            let flat = second.equals(0.0);
            let mode = flat.select(0.0, first / second);
            let at_mode = self.density.formula.substitute(&[(self.theta, mode)]);
            (at_mode, flat.select(first, 0.0), mode)
        } else {
            (coefficient(Statistic::Halves(0), 1.0), first, zero)
        };
        let log = Density {
            formula,
            ..self.density
        };
        [self.owner, log.outputs()[1], first, second, centre]
    }
}

/// The one level that a term reads, as a term. `None` if it may read several.
fn owner<'t>(
    term: Term<'t>,
    nobody: Term<'t>,
    number: &dyn Fn(Term<'t>) -> Option<Term<'t>>,
) -> Option<Term<'t>> {
    let mut owners: HashMap<Term<'t>, Term<'t>> = HashMap::default();
    for term in term.subterms(|term| term.random) {
        let of = |operand: Term<'t>| owners.get(&operand).copied().unwrap_or(nobody);
        let found = match (term.variable().and_then(|_| number(term)), term.node()) {
            (Some(level), _) => level,
            (_, &Node::Select(test, a, b)) if of(test) == nobody => test.select(of(a), of(b)),
            (_, node) => node
                .operands()
                .into_iter()
                .map(of)
                .try_fold(nobody, agree)?,
        };
        owners.insert(term, found);
    }
    Some(owners.get(&term).copied().unwrap_or(nobody))
}

/// The owner of a term whose operands have these.
fn agree<'t>(a: Term<'t>, b: Term<'t>) -> Option<Term<'t>> {
    match a.is(NOBODY) {
        true => Some(b),
        false => (a == b || b.is(NOBODY)).then_some(a),
    }
}

/// The family that has these statistics on the whole range of θ, or why there is none.
pub fn family_of(statistics: &BTreeSet<Statistic>, theta: Index<'_>) -> Result<Family, String> {
    let (name, range) = (&theta.name, theta.term().range());
    match Family::of(statistics, theta) {
        Ok(family) if family.bounds() == [range.lo.at, range.hi.at] => Ok(family),
        Ok(_) => Err(format!("the range of {name} is truncated")),
        Err(reason) => Err(format!("{name} is not conjugate: {reason}")),
    }
}

/// The range of what these latent factors draw, if that is one and the same and they draw real scalars.
pub fn common_range(joint: &Joint<'_, '_>, priors: &[usize]) -> Option<Interval> {
    let range = |&prior: &usize| {
        let factor = &joint.factors[prior];
        let range = factor.support()?.range();
        let lumpy = matches!(factor.support()?, crate::dist::Support::Lumpy(..));
        (factor.value.rank() == 0 && !range.whole && !lumpy).then_some(range)
    };
    let first = range(priors.first()?)?;
    let same = priors.iter().all(|prior| range(prior) == Some(first));
    same.then_some(first)
}

/// An element that is integrated out and redrawn.
#[derive(Clone, Copy)]
pub struct Level {
    pub factor: usize,
    pub variable: usize,
    pub offset: usize,
    pub family: Family,
    slots: Slots,
}

impl Level {
    /// An entry for each element of a variable, which is a level if it is latent and in the chain.
    pub fn all(
        posterior: &Posterior<'_, '_>,
        variable: usize,
        family: Family,
    ) -> Vec<Option<Self>> {
        let joint = posterior.joint;
        let mut levels = vec![None; joint.network.variables[variable].array().len()];
        for factor in definers(posterior, variable, Role::Latent) {
            for row in posterior.active[factor].iter() {
                let offset = joint.factors[factor].statement.firsts.at(row);
                levels[offset] = Some(Self {
                    factor,
                    variable,
                    offset,
                    family,
                    slots: joint.slots(factor),
                });
            }
        }
        levels
    }

    pub fn failure(&self) -> Failure {
        Failure::Conditional {
            factor: self.factor,
            offset: self.offset,
        }
    }

    /// Draws it in proportion to `sums`.
    #[inline]
    pub fn redraw(&self, sums: Sums, chain: &mut Chain) -> Result<Point, Failure> {
        let point = sums.draw(self.family, &mut chain.rng);
        if !point.value.is_finite() {
            return Err(self.failure());
        }
        self.slots.write(&mut chain.state, self.offset, point);
        Ok(point)
    }
}

/// The compiled [`Outputs`] of some rows.
pub struct Reader {
    tape: Tape,
    rows: RowSet,
    /// Whether they depend on the data alone.
    pub is_fixed: bool,
}

impl Reader {
    pub fn new<'t>(rows: &Rows<'t>, outputs: Outputs<'t>) -> Self {
        Self {
            tape: rows.compile(&outputs, Lanes::Rows, None),
            rows: rows.all(),
            is_fixed: !outputs.iter().any(|term| term.random),
        }
    }

    /// Visits each row in order, with its owner and its sums in this state.
    #[inline]
    pub fn visit(
        &self,
        state: &[f64],
        machine: &mut Machine,
        mut visit: impl FnMut(usize, Option<usize>, Sums),
    ) {
        for (first_row, block) in self.rows.blocks() {
            machine.run(&self.tape, &Frame::rows(state, block));
            let outputs = [0, 1, 2, 3, 4].map(|output| machine.output(&self.tape, output));
            for lane in 0..block.len() {
                let [owner, log, first, second, centre] = outputs.map(|output| output.at(lane));
                let sums = Sums {
                    log,
                    first,
                    second,
                    centre,
                };
                let owner = (owner >= 0.0).then_some(owner as usize);
                visit(first_row + lane, owner, sums);
            }
        }
    }
}
