//! Lowers a distribution with its arguments.

use super::Check;
use super::lower::{Lowerer, Value, malformed};
use crate::dist::all::Hurdle;
use crate::dist::derived::{Branch, Censored, Truncated};
use crate::dist::{Distribution, Law, Misplaced, Nesting, Parameters, Query, Requirement, Support};
use crate::error::{Error, ErrorKind};
use crate::numeric::{Arrange, Kind};
use crate::spec::{Dist, Expr};
use crate::term::{Index, Structure, Tensor, Term};

/// A law, with the checks on the indices in its arguments.
pub type Checked<'t> = (Law<'t>, Vec<Check<'t>>);

impl<'t> Lowerer<'_, 't> {
    pub fn law(&mut self, dist: &Dist) -> Result<Checked<'t>, Error> {
        let value = dist
            .value()
            .map_err(|problem| malformed(problem, format!("write {}", dist.signature.usage)))?;
        let (mut parameters, mut checks) = self.arguments(dist)?;
        let mut components = Vec::new();
        if dist.nesting == Nesting::Several {
            let (each, component) = self.mixed(dist, parameters.vector(0).length())?;
            (parameters.each, components) = (Some(each), vec![component]);
        } else {
            for component in &dist.components {
                components.push(self.law(component)?);
            }
        }
        if dist.nesting == Nesting::StandIn
            && components[0].1.is_empty()
            && components[0].0.requirements().is_empty()
            && components[0].0.is_proper()
        {
            return Ok(components.swap_remove(0));
        }
        if dist.nesting == Nesting::StandIn && components.len() == 1 {
            let problem = format!(
                "this {} is drawn in one arm of a random `if`, and may not be valid in the other",
                components[0].0.name()
            );
            return Err(malformed(
                problem,
                "draw it outside the `if`, with parameters that are always valid, and choose with `=`",
            ));
        }
        if matches!(dist.nesting, Nesting::Alternatives | Nesting::StandIn) {
            let [a, b] = [0, 1].map(|arm| components[arm].clone());
            let (law, inner) = either(parameters.scalar(0), a, b)?;
            return Ok((law, [checks, inner].concat()));
        }
        for (law, inner) in components {
            let needs_tails = dist.is::<Censored>()
                || (dist.is::<Truncated>() && law.is_proper())
                || (dist.is::<Hurdle>() && law.support().is_discrete());
            if dist.nesting == Nesting::Continuous && matches!(law.support(), Support::Lumpy(..)) {
                return Err(malformed(
                    format!("{} can give ties, which cannot be ordered", law.name()),
                    "draw the elements in a plate, and `sort` them",
                ));
            }
            if needs_tails {
                check_tails(&law)?;
            }
            parameters.components.push(law);
            checks.extend(inner);
        }
        Ok((
            Law {
                family: dist.family,
                signature: dist.signature,
                value,
                parameters,
            },
            checks,
        ))
    }

    fn arguments(&mut self, dist: &Dist) -> Result<(Parameters<'t>, Vec<Check<'t>>), Error> {
        let (signature, name) = (dist.signature, dist.signature.name);
        let wrong = |problem: String| malformed(problem, format!("write {}", signature.usage));
        let names: Vec<_> = dist
            .arguments
            .iter()
            .map(|argument| argument.name.as_deref())
            .collect();
        let (mut placed, mut checks) = (Vec::new(), Vec::new());
        for (i, argument) in dist.arguments.iter().enumerate() {
            let placement = signature.place(&names, i).map_err(|misplaced| {
                wrong(match misplaced {
                    Misplaced::UnknownName => {
                        format!("{name} has no parameter `{}`", names[i].unwrap_or_default())
                    }
                    Misplaced::NeedsName => format!("argument {} of {name} needs its name", i + 1),
                    Misplaced::Surplus => format!("{name} is given too many arguments"),
                    Misplaced::Repeated => {
                        format!("argument {} of {name} repeats an earlier one", i + 1)
                    }
                })
            })?;
            let (form, value) = (placement.form, self.value(&argument.value)?);
            if value.tensor.rank() != form.rank || (value.tensor.is_ragged() && !form.ragged) {
                let needed = ["a single value", "a vector", "a matrix"][form.rank];
                return Err(wrong(format!("`{}` of {name} must be {needed}", form.name)));
            }
            if form.domain.is_whole() && value.kind == Kind::Real {
                let problem = format!(
                    "`{}` of {name} must be an integer, which `{}` is not",
                    form.name, value.tensor.body
                );
                return Err(malformed(
                    problem,
                    "use an integer, or round it with `floor`",
                ));
            }
            checks.extend(value.checks);
            placed.push((placement.parameter, (form, value.tensor.map(Term::tighten))));
        }
        if let Some(parameter) = signature.missing(&names) {
            return Err(wrong(format!(
                "{name} lacks its `{}`",
                parameter.forms()[0].name
            )));
        }
        placed.arrange_by_key(|entry| entry.0);
        let (terms, values) = (
            self.constant(0.0).terms(),
            placed.into_iter().map(|entry| entry.1).collect(),
        );
        Ok((
            Parameters {
                terms,
                values,
                components: Vec::new(),
                each: None,
            },
            checks,
        ))
    }

    /// The components of a mixture with `count` weights, as one law that depends on an index.
    fn mixed(&mut self, dist: &Dist, count: Term<'t>) -> Result<(Index<'t>, Checked<'t>), Error> {
        let each = count.axis();
        if let Some(name) = &dist.each {
            return Ok((
                each,
                self.within(name, each, |this| this.law(&dist.components[0]))?,
            ));
        }
        let mut rest = None;
        for (number, component) in dist.components.iter().enumerate().rev() {
            let this = self.law(component)?;
            rest = Some(match rest {
                Some(rest) => either(each.term().equals(number as f64), this, rest)?,
                None => this,
            });
        }
        let (law, mut checks) = rest.expect("a mixture has a component");
        let listed = self.constant(dist.components.len() as f64);
        checks.push(
            Requirement::lengths([
                ("the vector of weights", count),
                ("the list of components", listed),
            ])
            .into(),
        );
        Ok((each, (law, checks)))
    }

    pub(super) fn query(
        &mut self,
        query: Query,
        dist: &Dist,
        x: &Expr,
    ) -> Result<Value<'t>, Error> {
        let ((law, mut checks), x) = (self.law(dist)?, self.value(x)?);
        if query != Query::LogDensity {
            check_tails(&law)?;
        }
        checks.extend(
            law.requirements()
                .into_iter()
                .filter(|requirement| !requirement.holds.random)
                .map(Check::from),
        );
        let answer = |value: &Tensor<'t>| {
            let whole = value
                .map(|x| x.unary(crate::numeric::UnaryOp::Floor).equals(x))
                .all();
            let answer = law.answer(query, value).only_if(self.condition);
            if query == Query::LogDensity && law.support().is_discrete() {
                whole.select(answer, f64::NEG_INFINITY)
            } else {
                answer
            }
        };
        let tensor = if law.value.rank == 0 {
            x.tensor.map(|x| answer(&x.into()))
        } else if law.value.rank == x.tensor.rank() && !x.tensor.is_ragged() {
            let lengths = law.lengths().into_iter().zip(x.tensor.lengths());
            checks.extend(lengths.map(|(drawn, given)| {
                Requirement::lengths([("a draw", drawn), ("the value", given)]).into()
            }));
            answer(&x.tensor).into()
        } else {
            return Err(malformed(
                format!(
                    "this value does not have the rank of a draw of {}",
                    law.name()
                ),
                "add or remove an index",
            ));
        };
        Ok(Value::new(tensor, Kind::Real)
            .checking(checks)
            .checking(x.checks))
    }
}

fn check_tails(law: &Law<'_>) -> Result<(), Error> {
    let remedy = match law.is_proper() {
        true => "use a distribution of single values; if it is your own, implement `log_cdf`",
        false => "use a proper distribution",
    };
    let error = || {
        Error::new(
            ErrorKind::Unavailable,
            format!("{} has no distribution function", law.name()),
            remedy,
        )
    };
    law.has_tails().then_some(()).ok_or_else(error)
}

fn either<'t>(
    condition: Term<'t>,
    (a, first): Checked<'t>,
    (b, second): Checked<'t>,
) -> Result<Checked<'t>, Error> {
    let loose = |law: &Law<'t>| matches!(law.structure(), Structure::Free | Structure::Field);
    let value = Nesting::common(a.value, b.value)
        .filter(|_| a.structure() == b.structure() || (loose(&a) && loose(&b)));
    let value = value.ok_or_else(|| {
        malformed(
            format!(
                "{} and {} do not give the same kind of value",
                a.name(),
                b.name()
            ),
            "use distributions that do",
        )
    })?;
    let first = first.into_iter().map(|check| check.only_if(condition));
    let checks = first
        .chain(second.into_iter().map(|check| check.only_if(!condition)))
        .collect();
    let guard = |law: Law<'t>, taken: Term<'t>| {
        law.map(&mut |tensor| tensor.map(|term| term.only_if(taken)))
    };
    let parameters = Parameters {
        terms: condition.terms(),
        values: vec![(Branch::SIGNATURE.parameters[0].forms()[0], condition.into())],
        components: vec![guard(a, condition), guard(b, !condition)],
        each: None,
    };
    Ok((
        Law {
            family: Branch::FAMILY,
            signature: Branch::SIGNATURE,
            value,
            parameters,
        },
        checks,
    ))
}
