//! Rewrites `if` statements whose conditions the data do not settle, so that each element again has
//! one statement. Conditions that the data do settle are left for the binder, which filters rows by them.
//!
//! Two arms that draw from one family, or that are observed, become one distribution that branches.
//! Otherwise each arm that draws gets a hidden variable that always exists, and the element is
//! whichever the condition picks. That keeps the dimension fixed, so a chain can cross between arms.
//! A latent with lumps of probability among continuous values is split the same way.

use super::lower::malformed;
use super::order;
use crate::dist::all::{Bernoulli, Cauchy, Exactly, Hurdle, Poisson, ZeroInflated};
use crate::dist::derived::{Censored, Dormant, Require};
use crate::error::Error;
use crate::numeric::{Kind, Type};
use crate::spec::{Condition, Definition, Dist, Expr, Node, Renamer, Role, Spec, Statement};

/// What a value depends on, from least to most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Dependence {
    Data,
    Evidence,
    Latent,
}

#[derive(Clone)]
enum Case {
    Plain(Definition),
    Either(Expr, Box<Case>, Box<Case>),
}

/// A statement whose own definition has given way to `case`.
struct Item {
    statement: Statement,
    case: Case,
}

/// `None` if there is nothing to rewrite.
pub fn expand(original: &Spec) -> Result<Option<Spec>, Error> {
    let depths = original.statements.iter().map(|own| own.conditions.len());
    let levels = depths.max().unwrap_or(0);
    let lumpy =
        |own: &Statement| matches!(&own.definition, Definition::Random(dist) if is_lumpy(dist));
    if levels == 0 && !original.statements.iter().any(lumpy) {
        return Ok(None);
    }
    let mut spec = original.clone();
    let statements = std::mem::take(&mut spec.statements);
    let item = |statement: Statement| Item {
        case: Case::Plain(statement.definition.clone()),
        statement,
    };
    let mut items: Vec<_> = statements.into_iter().map(item).collect();
    if levels > 0 {
        let dependences = dependences(original)?;
        for level in (0..levels).rev() {
            items = merge_level(original, items, level, &dependences)?;
        }
    }
    for Item {
        mut statement,
        case,
    } in items
    {
        let variable = statement
            .split_target()
            .and_then(|(id, _)| order::position(&spec, id).ok());
        let latent = variable
            .is_some_and(|variable| matches!(spec.declarations[variable].role, Role::Defined));
        statement.definition = match case.direct(latent) {
            Some(definition) => definition,
            None => Definition::Deterministic(hide(&mut spec, &statement, case, None)),
        };
        spec.statements.push(statement);
    }
    Ok(Some(spec))
}

fn dependence(spec: &Spec, roots: Vec<&Expr>, of: &[Dependence]) -> Result<Dependence, Error> {
    Ok(order::read(spec, roots)?
        .into_iter()
        .map(|variable| of[variable])
        .max()
        .unwrap_or(Dependence::Data))
}

fn dependences(spec: &Spec) -> Result<Vec<Dependence>, Error> {
    let own = |role: &Role| match role {
        Role::Observed(table) if table.values.iter().any(|value| value.is_nan()) => {
            Dependence::Latent
        }
        Role::Observed(_) => Dependence::Evidence,
        _ => Dependence::Data,
    };
    let mut all: Vec<_> = spec
        .declarations
        .iter()
        .map(|declaration| own(&declaration.role))
        .collect();
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for statement in &spec.statements {
            let here = |error: Error| error.at(&statement.location);
            let variable = statement
                .split_target()
                .map(|(id, _)| order::position(spec, id))
                .transpose()
                .map_err(here)?;
            let Some(variable) = variable
                .filter(|&variable| matches!(spec.declarations[variable].role, Role::Defined))
            else {
                continue;
            };
            let found = match &statement.definition {
                Definition::Random(_) => Dependence::Latent,
                Definition::Deterministic(value) => {
                    let tests = statement.conditions.iter().map(|condition| &condition.test);
                    dependence(spec, tests.chain([value]).collect(), &all).map_err(here)?
                }
            };
            changed |= found > all[variable];
            all[variable] = all[variable].max(found);
        }
    }
    Ok(all)
}

/// Merges the arms of those `if`s that lie inside `level` others, where that is needed.
fn merge_level(
    spec: &Spec,
    items: Vec<Item>,
    level: usize,
    of: &[Dependence],
) -> Result<Vec<Item>, Error> {
    let block_of = |item: &Item| {
        item.statement
            .conditions
            .get(level)
            .map(|condition| condition.block)
    };
    let (mut merged, mut items) = (Vec::new(), items.into_iter().peekable());
    while let Some(first) = items.next() {
        let (key, mut block) = (block_of(&first), vec![first]);
        while let Some(next) = items.next_if(|next| key.is_some() && block_of(next) == key) {
            block.push(next);
        }
        let Some(conditions) = block[0].statement.conditions.get(..=level) else {
            merged.extend(block);
            continue;
        };
        let depends = |conditions: &[Condition]| {
            let tests = conditions.iter().map(|condition| &condition.test).collect();
            dependence(spec, tests, of).map_err(|error| error.at(&conditions[0].location))
        };
        let (own, any) = (depends(&conditions[level..])?, depends(conditions)?);
        match merge(spec, &block, level) {
            Ok(items) if any == Dependence::Latent => merged.extend(items),
            // Merged, a condition on observed values can also be drawn afresh by `ancestral`.
            Ok(items)
                if own == Dependence::Evidence
                    && items.iter().all(|item| is_observed(spec, &item.statement)) =>
            {
                merged.extend(items)
            }
            Err(error) if own == Dependence::Latent => return Err(error),
            _ => merged.extend(block),
        }
    }
    Ok(merged)
}

fn role<'a>(spec: &'a Spec, statement: &Statement) -> Option<&'a Role> {
    let variable = order::position(spec, statement.split_target()?.0).ok()?;
    Some(&spec.declarations[variable].role)
}

fn is_observed(spec: &Spec, statement: &Statement) -> bool {
    matches!(
        role(spec, statement),
        Some(Role::Observed(_) | Role::Potential)
    )
}

fn merge(spec: &Spec, block: &[Item], level: usize) -> Result<Vec<Item>, Error> {
    let (mut merged, mut used) = (Vec::new(), vec![false; block.len()]);
    for (
        number,
        Item {
            statement: original,
            case,
        },
    ) in block.iter().enumerate()
    {
        let mut statement = original.clone();
        let Condition { test, holds, .. } = statement.conditions.remove(level);
        if let (Some(Role::Potential), Case::Plain(Definition::Random(dist))) =
            (role(spec, original), case)
        {
            let neutral = if dist.is::<Require>() {
                Expr::from(true)
            } else {
                Expr::from(0.0)
            };
            let dist = dist.map(&mut |value| {
                if holds {
                    test.if_else(value, &neutral)
                } else {
                    test.if_else(&neutral, value)
                }
            });
            merged.push(Item {
                statement,
                case: Case::Plain(Definition::Random(dist)),
            });
        } else if !used[number] {
            let others = (0..block.len()).filter(|&other| {
                holds && !used[other] && !block[other].statement.conditions[level].holds
            });
            let partner = others
                .into_iter()
                .find_map(|other| Some((other, counterpart(original, &block[other], level)?)));
            let Some((other, otherwise)) = partner else {
                let id = original
                    .split_target()
                    .map(|(id, _)| &spec.declarations[id.position].name);
                let problem = format!(
                    "`{}` is defined in only one arm of an `if` whose condition is random",
                    id.map_or("this", |name| name)
                );
                return Err(malformed(
                    problem,
                    "define it in both, with the same indices and plates",
                )
                .at(&original.location));
            };
            used[other] = true;
            merged.push(Item {
                statement,
                case: Case::Either(test, case.clone().into(), otherwise.into()),
            });
        }
    }
    Ok(merged)
}

/// The case of `other`, in the indices of `ours`, if the two define the same elements.
fn counterpart(
    ours: &Statement,
    Item {
        statement: theirs,
        case,
    }: &Item,
    level: usize,
) -> Option<Case> {
    let (depth, mut renamer) = (ours.conditions[level].depth, Renamer::default());
    let plates = || ours.plates.iter().zip(&theirs.plates).skip(depth);
    renamer.pairs = plates()
        .map(|(a, b)| (b.index.clone(), a.index.clone()))
        .collect();
    let mut like = |a: &Expr, b: &Expr| a.is_like(&renamer.expr(b));
    let mut conditions = ours
        .conditions
        .iter()
        .zip(&theirs.conditions)
        .skip(level + 1);
    let same = (ours.plates.len(), ours.conditions.len())
        == (theirs.plates.len(), theirs.conditions.len())
        && like(&ours.target, &theirs.target)
        && plates().all(|(a, b)| like(&a.start, &b.start) && like(&a.end, &b.end))
        && conditions
            .all(|(a, b)| (a.holds, a.depth) == (b.holds, b.depth) && like(&a.test, &b.test));
    same.then(|| case.renamed(&mut renamer))
}

/// Whether it is continuous but for lumps that its outermost distribution adds, and has no check that
/// splitting it would lose.
fn is_lumpy(dist: &Dist) -> bool {
    let literal = |position: usize| match dist
        .arguments
        .get(position)
        .map(|argument| &*argument.value.0)
    {
        Some(&Node::Literal(value, _)) => Some(value),
        _ => None,
    };
    let ordered = match (literal(0), literal(1)) {
        (Some(lo), Some(hi)) => lo < hi,
        (lo, hi) => lo == Some(f64::NEG_INFINITY) || hi == Some(f64::INFINITY),
    };
    // A hurdle also removes the zeros of what is inside it, which only a nested distribution can have.
    let plain = || {
        dist.components
            .iter()
            .all(|inner| inner.components.is_empty())
    };
    ((dist.is::<Censored>() && ordered)
        || dist.is::<ZeroInflated>()
        || (dist.is::<Hurdle>() && plain()))
        && dist.value() == Ok(Type::scalar(Kind::Real))
        && dist.arguments.len() == dist.signature.parameters.len()
}

impl Case {
    fn renamed(&self, renamer: &mut Renamer) -> Self {
        match self {
            Self::Plain(Definition::Deterministic(value)) => {
                Self::Plain(Definition::Deterministic(renamer.expr(value)))
            }
            Self::Plain(Definition::Random(dist)) => Self::Plain(Definition::Random(
                dist.map(&mut |value| renamer.expr(value)),
            )),
            Self::Either(test, a, b) => Self::Either(
                renamer.expr(test),
                a.renamed(renamer).into(),
                b.renamed(renamer).into(),
            ),
        }
    }

    /// The distribution of its first arm, if every arm draws from that family and all have one support.
    fn family(&self) -> Option<&Dist> {
        match self {
            Self::Plain(Definition::Random(dist)) => Some(dist).filter(|dist| {
                dist.components.is_empty()
                    && dist.signature.bounds.is_none()
                    && !dist.is::<Exactly>()
            }),
            Self::Plain(_) => None,
            Self::Either(_, a, b) => a
                .family()
                .filter(|a| b.family().is_some_and(|b| a.is_like(b))),
        }
    }

    /// It as one definition, unless that needs hidden variables.
    fn direct(&self, latent: bool) -> Option<Definition> {
        use Definition::{Deterministic, Random};
        let (test, a, b) = match self {
            Self::Plain(Random(dist)) if latent && is_lumpy(dist) => return None,
            Self::Plain(definition) => return Some(definition.clone()),
            Self::Either(test, a, b) => (test, a.direct(latent)?, b.direct(latent)?),
        };
        let as_dist = |definition| match definition {
            Random(dist) => dist,
            Deterministic(value) => Dist::of::<Exactly>().arg(value),
        };
        match (a, b) {
            (Deterministic(a), Deterministic(b)) => Some(Deterministic(test.if_else(a, b))),
            (a, b) if !latent || self.family().is_some() => {
                Some(Random(Dist::either(test, as_dist(a), as_dist(b))))
            }
            _ => None,
        }
    }
}

/// The value of a case, given hidden variables for its draws. They count only where `taken` holds.
fn hide(spec: &mut Spec, statement: &Statement, case: Case, taken: Option<&Expr>) -> Expr {
    let and = |test: Expr| taken.map_or(test.clone(), |taken| taken & test);
    let draw = |dist: Dist| Case::Plain(Definition::Random(dist));
    match (case.direct(true), case) {
        (Some(Definition::Deterministic(value)), _) => value,
        (Some(Definition::Random(dist)), _) => {
            let stand_in = match dist.value().map(|value| (value.kind, value.rank)) {
                Ok((Kind::Bool, 0)) => Some(Dist::of::<Bernoulli>().arg(0.5)),
                Ok((Kind::Integer, 0)) => Some(Dist::of::<Poisson>().arg(1)),
                Ok((Kind::Real, 0)) => Some(Dist::of::<Cauchy>().arg(0).arg(1)),
                _ => None,
            };
            let dist = match taken {
                Some(taken) => [dist]
                    .into_iter()
                    .chain(stand_in)
                    .fold(Dist::of::<Dormant>().arg(taken), Dist::component),
                None => dist,
            };
            spec.hidden_twin(statement, dist)
        }
        (None, Case::Either(test, a, b)) => {
            let a = hide(spec, statement, *a, Some(&and(test.clone())));
            test.if_else(a, hide(spec, statement, *b, Some(&and(!&test))))
        }
        (None, Case::Plain(Definition::Random(dist))) => {
            let (inner, first) = (
                hide(spec, statement, draw(dist.components[0].clone()), taken),
                &dist.arguments[0].value,
            );
            match dist.is::<Censored>() {
                true => inner.max(first).min(&dist.arguments[1].value),
                false => hide(
                    spec,
                    statement,
                    draw(Dist::of::<Bernoulli>().arg(first)),
                    taken,
                )
                .if_else(0.0, inner),
            }
        }
        (None, Case::Plain(Definition::Deterministic(value))) => value,
    }
}
