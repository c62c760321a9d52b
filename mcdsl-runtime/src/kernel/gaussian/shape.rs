//! How the density of a factor depends on the members of a block: through affine predictors η.

use std::collections::BTreeSet;

use super::affine::{Members, Monomial, Presence};
use crate::joint::{Factor, Role};
use crate::kernel::conjugate::statistics::{Statistic, expand};
use crate::numeric::BinaryOp::{Add, Mul, Sub};
use crate::numeric::{Interval, UnaryOp};
use crate::term::{Index, Node, Term};

/// How many subterms are tried as the predictor, outermost first.
const MAX_TRIES: usize = 64;

/// The most addends that one density is split into.
const MAX_ADDENDS: usize = 64;

/// The relative step of a difference: the fourth root of the rounding error, which suits the second.
const STEP: f64 = 1e-4;

/// An addend of a factor's log density that has one predictor.
#[derive(Clone)]
pub struct Shape<'t> {
    pub factor: usize,
    /// The indices that it is summed over within a row.
    pub loops: Vec<Index<'t>>,
    pub predictor: Vec<Monomial<'t>>,
    pub presence: Presence,
    pub link: Link<'t>,
}

/// The addend, given its predictor.
#[derive(Clone)]
pub enum Link<'t> {
    /// `rest` − ½ `weight` η².
    Normal { weight: Term<'t>, rest: Term<'t> },
    /// Any smooth function of `eta`, with its first two derivatives.
    Curved {
        eta: Index<'t>,
        derivatives: [Term<'t>; 3],
    },
}

/// Finds the shapes of one factor.
struct Splitter<'a, 't> {
    number: usize,
    factor: &'a Factor<'a, 't>,
    members: Members<'a>,
    shapes: Vec<Shape<'t>>,
}

impl<'t> Splitter<'_, 't> {
    fn push(
        &mut self,
        loops: &[Index<'t>],
        (predictor, presence): (Vec<Monomial<'t>>, Presence),
        link: Link<'t>,
    ) {
        self.shapes.push(Shape {
            factor: self.number,
            loops: loops.to_vec(),
            predictor,
            presence,
            link,
        });
    }

    /// Adds `multiple` · `term`, summed over `loops`: whole if it can be, and else addend by addend.
    fn add(
        &mut self,
        multiple: Term<'t>,
        term: Term<'t>,
        loops: &[Index<'t>],
    ) -> Result<(), String> {
        let (members, zero) = (self.members, term.terms().constant(0.0));
        if !members.occur_in(term) {
            self.push(
                loops,
                (Vec::new(), Presence::None),
                Link::Normal {
                    weight: zero,
                    rest: multiple * term,
                },
            );
            return Ok(());
        }
        let reason = match self.whole(multiple * term, loops) {
            Err(reason) if self.shapes.len() < MAX_ADDENDS => reason,
            done => return done,
        };
        match *term.node() {
            Node::Unary(UnaryOp::Neg, x) => self.add(-multiple, x, loops),
            Node::Binary(op @ (Add | Sub), a, b) => {
                self.add(multiple, a, loops)?;
                self.add(zero.binary(op, multiple), b, loops)
            }
            Node::Binary(Mul, a, b) if !members.occur_in(a) => self.add(multiple * a, b, loops),
            Node::Binary(Mul, a, b) if !members.occur_in(b) => self.add(multiple * b, a, loops),
            Node::Fold(Add, index, body) if !index.term().random && !multiple.mentions(index) => {
                self.add(multiple, body, &[loops, &[index]].concat())
            }
            _ => Err(reason),
        }
    }

    fn whole(&mut self, term: Term<'t>, loops: &[Index<'t>]) -> Result<(), String> {
        let (members, eta) = (self.members, term.terms().symbol("η", Interval::REAL));
        let is_number = |term: &Term<'t>| !matches!(term.node(), Node::Pack(..) | Node::Apply(..));
        let mut varying: Vec<_> = term
            .dependents(&members.loads(term))
            .into_iter()
            .filter(is_number)
            .collect();
        varying.sort_unstable();
        let outside = |term: &&Term<'t>| {
            self.factor
                .table()
                .unset(**term)
                .iter()
                .all(|index| loops.contains(index))
        };
        let found = varying
            .iter()
            .rev()
            .filter(outside)
            .filter(|&&term| !is_signed_by_data(term))
            .take(MAX_TRIES)
            .find_map(|&predictor| {
                let monomials = members.decompose(predictor).ok()?;
                let density = term.replace(&[(predictor, eta.term()), (-predictor, -eta.term())]);
                (!members.occur_in(density))
                    .then(|| (monomials, density, members.presence(predictor)))
            });
        let through = |obstacle: Term<'t>| format!("depends on it through {}", obstacle.outline());
        let Some((predictor, density, presence)) = found else {
            return Err(through(
                *varying
                    .iter()
                    .find(|&&term| members.decompose(term).is_err())
                    .unwrap_or(&term),
            ));
        };
        let statistics = [Statistic::Halves(0), Statistic::Halves(4)];
        let link = match expand(density, eta) {
            Ok(expansion) if expansion.0.keys().all(|key| statistics.contains(key)) => {
                let zero = term.terms().constant(0.0);
                let [rest, square] = statistics.map(|key| {
                    expansion
                        .0
                        .get(&key)
                        .and_then(|sum| sum.term())
                        .unwrap_or(zero)
                });
                Link::Normal {
                    weight: -2.0 * square,
                    rest,
                }
            }
            _ if density
                .subterms(|term| term.mentions(eta))
                .iter()
                .any(|term| term.range().whole) =>
            {
                return Err("changes in steps with it".into());
            }
            _ => Link::Curved {
                eta,
                derivatives: derivatives(density, eta),
            },
        };
        self.push(loops, (predictor, presence), link);
        Ok(())
    }
}

/// Whether a term is ±η as the data decide, like that of a logistic regression. η is then the simpler predictor.
fn is_signed_by_data(term: Term<'_>) -> bool {
    matches!(*term.node(), Node::Select(condition, a, b) if !condition.random && (-a == b || -b == a))
}

/// A density with its first two derivatives. They only shape proposals, so where a routine hides them,
/// central differences will do.
fn derivatives<'t>(density: Term<'t>, eta: Index<'t>) -> [Term<'t>; 3] {
    let exact = |slope: Term<'t>| Ok([density, slope, slope.derivative(eta)?]);
    density.derivative(eta).and_then(exact).unwrap_or_else(|_| {
        let step = STEP * (1.0 + eta.term().unary(UnaryOp::Abs));
        let [below, above] =
            [-step, step].map(|step| density.substitute(&[(eta, eta.term() + step)]));
        [
            density,
            (above - below) / (2.0 * step),
            ((above - density) - (density - below)) / step.square(),
        ]
    })
}

impl<'t> Shape<'t> {
    /// The addends of the factor's whole log density, or none if it does not involve the members. The
    /// error completes "the density of y …".
    pub fn all(
        number: usize,
        factor: &Factor<'_, 't>,
        members: Members<'_>,
    ) -> Result<Vec<Self>, String> {
        let (penalty, one) = (factor.penalty(), factor.formula.terms().constant(1.0));
        if members.occur_in(penalty) {
            return Err("is zero for some of its values".into());
        } else if !members.occur_in(factor.formula) {
            return Ok(Vec::new());
        }
        let law = factor.law().filter(|_| factor.role != Role::Summands);
        let squares = law.and_then(|law| law.family.as_squares(&law.parameters, &factor.value));
        let mut splitter = Splitter {
            number,
            factor,
            members,
            shapes: Vec::new(),
        };
        let squares = squares.map(|squares| factor.power * squares);
        splitter.add(one, squares.unwrap_or(factor.formula), &[])?;
        if !penalty.is(0.0) {
            splitter.add(one, penalty, &[])?;
        }
        Ok(splitter.shapes)
    }

    pub fn is_normal(&self) -> bool {
        matches!(self.link, Link::Normal { .. })
    }

    /// The power of a positive variable, in halves, to which the weight is proportional, if the
    /// predictor is free of it. All its elements count as one.
    pub fn power_of(&self, variable: usize) -> Option<i32> {
        let Link::Normal { weight, .. } = self.link else {
            return None;
        };
        let theta = weight.terms().symbol("θ", Interval::POSITIVE);
        let loads = Members(&[variable]).loads(weight).into_iter();
        let pairs: Vec<_> = loads.map(|load| (load, theta.term())).collect();
        let expansion = expand(weight.replace(&pairs), theta).ok()?.0;
        match expansion.into_keys().collect::<Vec<_>>()[..] {
            _ if self.multipliers().contains(&variable) => None,
            [Statistic::Halves(halves)] if halves != 0 => Some(halves),
            _ => None,
        }
    }

    /// The other variables in the predictor.
    pub fn multipliers(&self) -> BTreeSet<usize> {
        self.predictor
            .iter()
            .flat_map(Monomial::variables)
            .collect()
    }

    /// The other variables in the link.
    pub fn parameters(&self) -> BTreeSet<usize> {
        match self.link {
            Link::Normal { weight, rest } => weight.variables().chain(rest.variables()).collect(),
            Link::Curved { derivatives, .. } => derivatives[0].variables().collect(),
        }
    }
}
