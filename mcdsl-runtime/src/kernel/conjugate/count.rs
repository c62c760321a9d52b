//! Gibbs update of a count whose log conditional is c θ plus a few terms in ln Γ(±θ + s).
//!
//! Equal terms of opposite sign cancel, as θ! does between a Poisson prior and a binomial child. If what
//! remains is −ln (θ − m)! then, with k = θ − m,
//!
//! - alone, k is Poisson with rate eᶜ;
//! - with +ln Γ(θ + r), k is negative binomial with r + m successes and failure probability eᶜ;
//! - with −ln (N − θ)!, k is binomial with N − m trials and log odds c.

use std::sync::Arc;

use super::derivative::Unknown;
use super::{check_checks, through};
use crate::kernel::blanket::{Access, Piece};
use crate::kernel::tally::{Addend, Batch, Summand, Tally, each_site};
use crate::kernel::{Blanket, Chain, Failure, Kernel, SiteDensity};
use crate::numeric::{Arrange, BinaryOp, Interval, UnaryOp, exp, logistic, variate};
use crate::store::resumable;
use crate::tape::Slots;
use crate::term::{Node, Term};

#[derive(Clone, Copy)]
enum Family {
    Poisson,
    NegativeBinomial,
    Binomial,
}

/// `sign` · ln Γ(`slope` · θ + `shift`), in one piece.
#[derive(Clone, Copy, PartialEq)]
struct Factorial<'t> {
    piece: usize,
    sign: f64,
    slope: f64,
    shift: Term<'t>,
}

#[derive(Clone)]
pub struct Count {
    factor: usize,
    slots: Slots,
    family: Family,
    /// Each site's sums are c, m, and r or N.
    shared: Arc<(Tally, Vec<Batch>)>,
}

/// The coefficient of θ in a piece, and its factorials.
fn expand<'t>(
    blanket: &Blanket<'_, 't>,
    number: usize,
    piece: &Piece,
    theta: Unknown<'t>,
) -> Result<(Term<'t>, Vec<Factorial<'t>>), String> {
    let (reader, terms) = (blanket.reader(piece), blanket.posterior.joint.network.terms);
    let obstacle = |term| through(blanket, reader, term);
    let site = |&(read, access): &(usize, Access)| match access {
        Access::Exact => Ok((reader.reads[read].load, terms.load(theta.0, Vec::new()))),
        _ => Err(obstacle(reader.reads[read].load)),
    };
    let values = piece
        .accesses
        .iter()
        .map(site)
        .collect::<Result<Vec<_>, _>>()?;
    let unit = |unknown: Unknown<'t>, term| {
        unknown
            .derivative(term, &[])
            .ok()?
            .value()
            .filter(|slope| slope.abs() == 1.0)
    };
    let line = |term| Some((unit(theta, term)?, theta.at_zero(term)));

    let mut formula = reader.formula.replace(&values);
    let mut factorials = Vec::new();
    for gamma in formula
        .subterms(|term| term.random)
        .into_iter()
        .filter(|&term| theta.occurs_in(term))
    {
        if let Node::Unary(UnaryOp::LnGamma, argument) = *gamma.node() {
            let unknown = Unknown::new(terms, &gamma.to_string(), &[], Interval::REAL);
            let marked = formula.replace(&[(gamma, terms.load(unknown.0, Vec::new()))]);
            let found = unit(unknown, marked)
                .zip(line(argument))
                .filter(|_| reader.table().unset(gamma).is_empty());
            let (sign, (slope, shift)) = found.ok_or_else(|| obstacle(gamma))?;
            factorials.push(Factorial {
                piece: number,
                sign,
                slope,
                shift,
            });
            formula = unknown.at_zero(marked);
        }
    }
    let slope = theta.derivative(formula, &[]).and_then(|slope| {
        if theta.occurs_in(slope) {
            Err(slope)
        } else {
            Ok(slope)
        }
    });
    // A bound a ≤ b does no harm if the density has 1 / (b − a)!, which is 0 beyond it anyway.
    let implied = |violated: Term<'t>| match *(!violated).node() {
        Node::Binary(BinaryOp::LessEqual, a, b) => {
            line(b - a + 1.0).is_some_and(|(slope, shift)| {
                factorials.contains(&Factorial {
                    piece: number,
                    sign: -1.0,
                    slope,
                    shift,
                })
            })
        }
        _ => false,
    };
    let involves = |term: Term<'t>| theta.occurs_in(term.replace(&values));
    check_checks(blanket, piece, involves, |term| {
        involves(term) && !implied(term.replace(&values))
    })?;
    Ok((slope.map_err(obstacle)?, factorials))
}

impl Count {
    /// The update of these sites and their conditional in words, or why there is none.
    pub fn recognise<'t>(
        blanket: &Blanket<'_, 't>,
        sites: &[usize],
    ) -> Result<(Self, String), String> {
        let (joint, own) = (blanket.posterior.joint, blanket.own());
        let name = joint.network.written(&own.statement.target);
        let range = own
            .support()
            .expect("a latent factor has a distribution")
            .range();
        let theta = Unknown::new(joint.network.terms, &name, &[], range);
        let pieces: Vec<_> = blanket.pieces_of(sites[0]).collect();
        if !sites
            .iter()
            .all(|&site| blanket.pieces_of(site).eq(pieces.iter().copied()))
        {
            return Err("its elements have children of different kinds".into());
        }
        let (mut addends, mut left) = (
            vec![Vec::new(); blanket.pieces.len()],
            Vec::<Factorial<'t>>::new(),
        );
        for (number, many) in pieces {
            let (slope, factorials) = expand(blanket, number, &blanket.pieces[number], theta)?;
            addends[number].push(Addend {
                sum: 0,
                weight: 1.0,
                term: slope,
            });
            for new in factorials {
                // Shifts of different rows can be compared only if no row changes them.
                let cancels = |old: &Factorial<'t>| {
                    (old.sign, old.slope, old.shift) == (-new.sign, new.slope, new.shift)
                        && new.shift.is(1.0)
                        && new.slope == 1.0
                };
                match left.iter().position(cancels) {
                    _ if many => return Err("several children each bring a factorial of it".into()),
                    Some(old) => _ = left.remove(old),
                    None => left.push(new),
                }
            }
        }
        left.arrange_by(|a, b| b.slope.total_cmp(&a.slope).then(a.sign.total_cmp(&b.sign)));
        let shape: Vec<_> = left
            .iter()
            .map(|factorial| (factorial.sign, factorial.slope))
            .collect();
        let whole = left
            .iter()
            .all(|factorial| factorial.sign > 0.0 || factorial.shift.range().whole);
        let family = match shape[..] {
            _ if !whole => return Err("a factorial of it is shifted by a fraction".into()),
            [(-1.0, 1.0)] => Family::Poisson,
            [(-1.0, 1.0), (1.0, 1.0)] => Family::NegativeBinomial,
            [(-1.0, 1.0), (-1.0, -1.0)] => Family::Binomial,
            _ => {
                return Err(
                    "its conditional is no shifted Poisson, NegativeBinomial or Binomial".into(),
                );
            }
        };
        // The family must have no value that the site's own range, which no check guards, rules out.
        let (least, other) = (
            1.0 - left[0].shift,
            left.last().map(|last| {
                if last.slope < 0.0 {
                    last.shift - 1.0
                } else {
                    last.shift
                }
            }),
        );
        let other = other.filter(|_| left.len() == 2);
        let most = other
            .filter(|_| matches!(family, Family::Binomial))
            .map_or(f64::INFINITY, |most| most.range().hi.at);
        if least.range().lo.at < range.lo.at || most > range.hi.at {
            return Err("its own bounds cut its range".into());
        }
        let c = addends
            .iter()
            .flatten()
            .fold(least.terms().constant(0.0), |c, addend| c + addend.term);
        let shifted = least.terms().load(theta.0, Vec::new()) - least;
        let formula = match (family, other) {
            (Family::Binomial, Some(most)) => {
                format!("{shifted} ~ Binomial({}, logit = {c})", most - least)
            }
            (_, Some(successes)) => format!(
                "{shifted} ~ NegativeBinomial(successes = {}, p = {})",
                successes + least,
                1.0 - c.exp()
            ),
            (_, None) => format!("{shifted} ~ Poisson(log_rate = {c})"),
        };
        addends[left[0].piece].push(Addend {
            sum: 1,
            weight: 1.0,
            term: least,
        });
        addends[left[left.len() - 1].piece].extend(other.map(|term| Addend {
            sum: 2,
            weight: 1.0,
            term,
        }));
        let summands = blanket.pieces.iter().zip(&addends).map(|(piece, addends)| {
            Summand::new(blanket.reader(piece).table(), addends, None, None)
        });
        let tally = Tally {
            summands: summands.collect(),
            sums: 3,
            len: joint.variable(blanket.factor).array().len(),
        };
        let shared = Arc::new((tally, blanket.batches(sites)));
        Ok((
            Self {
                factor: blanket.factor,
                slots: joint.slots(blanket.factor),
                family,
                shared,
            },
            formula,
        ))
    }
}

impl Kernel for Count {
    fn step(&mut self, chain: &mut Chain) -> Result<(), Failure> {
        let (tally, batches) = &*self.shared;
        for batch in batches {
            tally.run(batch, chain);
            chain.machine.charge(100.0 * batch.sites.len() as f64);
            for &site in &batch.sites {
                let ([c, least, other], rng) = (
                    [0, 1, 2].map(|sum| tally.get(chain, site, sum)),
                    &mut chain.rng,
                );
                let count = least
                    + match self.family {
                        Family::Poisson => variate::poisson(exp(c), rng),
                        // A Poisson whose rate is gamma, with the odds of failure as its scale.
                        Family::NegativeBinomial => variate::poisson(
                            variate::gamma(other + least, rng).value / libm::expm1(-c),
                            rng,
                        ),
                        Family::Binomial => variate::binomial(other - least, logistic(c), rng),
                    };
                if !count.is_finite() {
                    return Err(Failure::Conditional {
                        factor: self.factor,
                        offset: site as usize,
                    });
                }
                self.slots
                    .write(&mut chain.state, site as usize, count.into());
            }
        }
        Ok(())
    }

    fn conditionals(&mut self, chain: &mut Chain) -> Vec<SiteDensity> {
        let (tally, batches) = &*self.shared;
        let density = |chain: &Chain, site: u32| {
            let [c, least, other] = [0, 1, 2].map(|sum| tally.get(chain, site, sum));
            let x = self.slots.read(&chain.state, site as usize).value;
            // ln Γ is +∞ at 0 and below, so a count outside the family's range gets −∞.
            let second = match self.family {
                Family::Poisson => 0.0,
                Family::NegativeBinomial => libm::lgamma((x + other).max(least + other)),
                Family::Binomial => -libm::lgamma(other - x + 1.0),
            };
            (
                vec![site as usize],
                c * x - libm::lgamma(x - least + 1.0) + second,
            )
        };
        each_site(
            batches,
            chain,
            |batch, chain| tally.run(batch, chain),
            density,
        )
    }

    fn fork(&self) -> Box<dyn Kernel> {
        Box::new(self.clone())
    }
}

resumable! {
    Count { others: factor, slots, family, shared; }
}
