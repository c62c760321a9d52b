//! Gibbs updates from conditionals that lie in a standard family.
//!
//! Every term of a site's blanket, its prior included, is expanded in statistics of its value θ.
//! The statistics that occur, with the range of θ, decide the family; the sums of their
//! coefficients are its parameters. No pair of distributions is named anywhere.

mod block;
mod census;
mod count;
mod derivative;
mod dirichlet;
mod family;
mod formula;
mod layer;
mod shares;
pub(super) mod statistics;
mod truncated;

use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::HashMap;

pub use block::Block;
pub use census::Census;
pub use count::Count;
pub use dirichlet::Dirichlet;
pub use family::Family;
pub use layer::{Layer, Marginal, Rising};
pub use shares::Shares;

use self::formula::Part;
use self::statistics::{Coefficient, Expansion, Statistic, expand};
use super::blanket::{Access, Piece};
use super::tally::{Addend, Batch, Tally, each_site};
use super::{Blanket, Chain, Failure, Kernel, SiteDensity};
use crate::joint::Factor;
use crate::numeric::{ArgumentBuffer, Interval};
use crate::store::resumable;
use crate::tape::Slots;
use crate::term::{Index, Precedence, Term};

/// The expansions of the pieces of a blanket whose sites are scalars.
pub struct Analysis<'a, 't> {
    blanket: &'a Blanket<'a, 't>,
    theta: Index<'t>,
    /// The offset of the site that a row belongs to.
    owner: Index<'t>,
    expansions: Vec<Result<Expansion<'t>, String>>,
    /// The verdict for each combination of pieces that has been met.
    verdicts: HashMap<Vec<usize>, Result<Family, String>>,
}

impl<'a, 't> Analysis<'a, 't> {
    pub fn new(blanket: &'a Blanket<'a, 't>) -> Self {
        let (own, network) = (blanket.own(), blanket.posterior.joint.network);
        let range = own
            .support()
            .expect("a latent factor has a distribution")
            .range();
        let name =
            network.written(&own.statement.target) + if own.value.rank() > 0 { "[k]" } else { "" };
        let (theta, owner) = (network.terms.symbol(name, range), owner_symbol(blanket));
        let mut analysis = Self {
            blanket,
            theta,
            owner,
            expansions: Vec::new(),
            verdicts: HashMap::default(),
        };
        analysis.expansions = blanket
            .pieces
            .iter()
            .map(|piece| analysis.expand(piece))
            .collect();
        analysis
    }

    fn expand(&self, piece: &Piece) -> Result<Expansion<'t>, String> {
        let (blanket, theta) = (self.blanket, self.theta.term());
        let reader = blanket.reader(piece);
        let value = |&(read, access): &(usize, Access)| {
            let load = reader.reads[read].load;
            let is_site = || blanket.site_offset(load).equals(self.owner.term());
            (
                load,
                if access == Access::Masked {
                    is_site().select(theta, load)
                } else {
                    theta
                },
            )
        };
        let values: Vec<_> = piece.accesses.iter().map(value).collect();
        let involves = |term: Term<'t>| term.replace(&values).mentions(self.theta);
        // A scalar's own checks say only that it lies between its bounds, which truncate the conditional.
        let truncates = blanket.is_prior(piece) && !self.bounds().into_iter().any(involves);
        check_checks(blanket, piece, involves, |term| {
            !truncates && involves(term)
        })?;
        let mut expansion = expand(reader.formula.replace(&values), self.theta)
            .map_err(|obstacle| through(blanket, reader, obstacle))?;
        expansion.0.remove(&Statistic::Halves(0));
        Ok(expansion)
    }

    fn bounds(&self) -> [Term<'t>; 2] {
        let support = self
            .blanket
            .own()
            .support()
            .expect("a latent factor has a distribution");
        support.bounds(self.theta.term().terms())
    }

    /// The family of a site's conditional, or why it has none.
    pub fn family(&mut self, site: usize) -> &Result<Family, String> {
        let pieces = self
            .blanket
            .pieces_of(site)
            .map(|(piece, _)| piece)
            .collect();
        let (expansions, theta, scalar) = (
            &self.expansions,
            self.theta,
            self.blanket.own().value.rank() == 0,
        );
        self.verdicts.entry(pieces).or_insert_with_key(|pieces| {
            let mut statistics = BTreeSet::new();
            for &piece in pieces {
                statistics.extend(expansions[piece].as_ref().map_err(Clone::clone)?.0.keys());
            }
            match Family::of(&statistics, theta)? {
                family
                    if scalar
                        || (family == Family::Normal && theta.term().range() == Interval::REAL) =>
                {
                    Ok(family)
                }
                _ => Err("it is a bounded element of a vector".into()),
            }
        })
    }

    /// Whether the prior's bounds cut a conditional of this family.
    pub fn is_truncated(&self, family: Family) -> bool {
        !(0..2).all(|end| self.bounds()[end].is(family.bounds()[end]))
    }

    /// The variables that the parameters of the conditionals read, by position.
    pub fn inputs(&self) -> impl Iterator<Item = usize> {
        let expansions = self.expansions.iter().flatten();
        let terms = expansions.flat_map(|own| own.0.values().filter_map(Coefficient::term));
        terms.flat_map(Term::variables)
    }

    /// What a row of a piece adds to each parameter of `family`.
    fn addends(&self, number: usize, family: Family) -> Vec<Addend<'t>> {
        let Ok(expansion) = &self.expansions[number] else {
            return Vec::new();
        };
        let is_prior = self.blanket.is_prior(&self.blanket.pieces[number]);
        let addend = |(sum, (statistic, scale)): (usize, (Statistic, f64))| {
            let mut coefficient = expansion.0.get(&statistic).cloned().unwrap_or_default();
            // A shape α gives the coefficient α − 1; the 1 is put back once, with the prior.
            if is_prior && matches!(statistic, Statistic::Ln | Statistic::Ln1m) {
                coefficient.add(Coefficient::of(self.theta.term().terms().constant(1.0)));
            }
            coefficient.collapse().map(|(multiple, term)| Addend {
                sum,
                weight: scale * multiple,
                term,
            })
        };
        family
            .parameters()
            .into_iter()
            .enumerate()
            .filter_map(addend)
            .collect()
    }

    /// The update of sites that all have this family, and their conditional in words.
    pub fn kernel(&self, sites: &[usize], family: Family) -> (Conjugate, String) {
        let (blanket, joint) = (self.blanket, self.blanket.posterior.joint);
        let (repeated, bounds) = (blanket.repeated(sites), self.bounds());
        let truncated = self.is_truncated(family);
        let (mut all, mut parts) = (Vec::new(), Vec::new());
        for (number, piece) in blanket.pieces.iter().enumerate() {
            let addends = repeated[number].map_or(Vec::new(), |_| self.addends(number, family));
            let reader = blanket.reader(piece);
            let ends = (0..2)
                .filter(|_| truncated && blanket.is_prior(piece))
                .map(|end| Addend {
                    sum: 2 + end,
                    weight: 1.0,
                    term: bounds[end],
                });
            all.push(addends.iter().copied().chain(ends).collect());
            let load = piece
                .accesses
                .iter()
                .find(|access| access.1 != Access::Masked)
                .map(|access| reader.reads[access.0].load);
            let part = |addend| {
                Part::new(
                    blanket,
                    reader,
                    addend,
                    load,
                    repeated[number] == Some(true),
                )
            };
            parts.extend(addends.into_iter().map(part));
        }
        let mut batches = blanket.batches(sites);
        let tally = Tally {
            summands: blanket.summands(&all, Some(self.owner), &mut batches),
            sums: if truncated { 4 } else { 2 },
            len: joint.variable(blanket.factor).array().len(),
        };
        let shared = Arc::new((tally, batches));
        let kernel = Conjugate {
            factor: blanket.factor,
            slots: joint.slots(blanket.factor),
            family,
            shared,
            buffer: ArgumentBuffer::default(),
        };
        let [lo, hi] = bounds.map(|bound| {
            if bound.value().is_some_and(f64::is_infinite) {
                String::new()
            } else {
                bound.written(Precedence::Sum)
            }
        });
        let cut = if truncated {
            match family {
                Family::Gamma(halves) if halves.abs() != 2 => {
                    format!(" with {} in {lo}..{hi}", self.theta.name)
                }
                _ => format!(".truncated({lo}..{hi})"),
            }
        } else {
            String::new()
        };
        (
            kernel,
            formula::write(&parts, 2, |sums| {
                family.write(&self.theta.name, sums) + &cut
            }),
        )
    }
}

/// A symbol for the offset of the site that a row belongs to.
fn owner_symbol<'t>(blanket: &Blanket<'_, 't>) -> Index<'t> {
    let offset = blanket.site_offset(blanket.own().value.body);
    offset.terms().symbol(
        formula::site_name(offset),
        Interval::integers(0.0, f64::INFINITY),
    )
}

/// Declines unless the site reaches the reader through its formula alone.
fn check_smooth<'t>(
    blanket: &Blanket<'_, 't>,
    piece: &Piece,
    involves: impl Fn(Term<'t>) -> bool,
) -> Result<(), String> {
    check_checks(blanket, piece, &involves, &involves)
}

/// The same, where only those checks on the support count that `cut` the site's range.
fn check_checks<'t>(
    blanket: &Blanket<'_, 't>,
    piece: &Piece,
    involves: impl Fn(Term<'t>) -> bool,
    cut: impl Fn(Term<'t>) -> bool,
) -> Result<(), String> {
    let reader = blanket.reader(piece);
    let name = blanket
        .posterior
        .joint
        .network
        .written(&reader.statement.target);
    let any = |checks: &[crate::graph::Check<'t>]| {
        checks
            .iter()
            .any(|check| involves(check.on_row(reader.table())))
    };
    let loads = blanket.loads(piece);
    let nested = |load: &Term<'t>| {
        load.node()
            .operands()
            .iter()
            .any(|index| index.dependents(&loads).contains(index))
    };
    if piece.through_stored {
        Err(format!(
            "it reaches {name} through a deterministic variable that is stored, as in a recursion"
        ))
    } else if any(&reader.faults) || loads.iter().any(nested) {
        Err(format!("it chooses an element that {name} reads"))
    } else if reader
        .supports
        .iter()
        .any(|check| cut(check.on_row(reader.table())))
    {
        Err(format!("the bounds of {name} cut its range"))
    } else if any(&reader.domains) {
        Err(format!(
            "some of its values would put a parameter of {name} outside its domain"
        ))
    } else {
        Ok(())
    }
}

fn through<'t>(blanket: &Blanket<'_, 't>, reader: &Factor<'_, 't>, obstacle: Term<'t>) -> String {
    let name = blanket
        .posterior
        .joint
        .network
        .written(&reader.statement.target);
    format!(
        "the density of {name} depends on it through {}",
        obstacle.outline()
    )
}

#[derive(Clone)]
pub struct Conjugate {
    factor: usize,
    slots: Slots,
    family: Family,
    /// Each site's sums are the two parameters, and then its bounds if it is truncated.
    shared: Arc<(Tally, Vec<Batch>)>,
    buffer: ArgumentBuffer,
}

impl Conjugate {
    /// Visits the place in the state of each site, with the two parameters of its conditional.
    pub fn parameters(&self, chain: &mut Chain, mut visit: impl FnMut(usize, [f64; 2])) {
        let (tally, batches) = &*self.shared;
        for batch in batches {
            tally.run(batch, chain);
            for &site in &batch.sites {
                let sums = [0, 1].map(|number| tally.get(chain, site, number));
                visit(self.slots.value + site as usize, sums);
            }
        }
    }
}

impl Kernel for Conjugate {
    fn step(&mut self, chain: &mut Chain) -> Result<(), Failure> {
        let (tally, batches) = &*self.shared;
        for batch in batches {
            tally.run(batch, chain);
            let each = if tally.sums == 2 { 30.0 } else { 200.0 };
            chain.machine.charge(each * batch.sites.len() as f64);
            for &site in &batch.sites {
                let sum = |number| tally.get(chain, site, number);
                let point = if tally.sums == 2 {
                    self.family.draw(sum(0), sum(1), &mut chain.rng)
                } else {
                    let current = self.slots.read(&chain.state, site as usize);
                    self.family.draw_between(
                        [0, 1, 2, 3].map(sum),
                        current,
                        &mut self.buffer,
                        &mut chain.rng,
                    )
                };
                if !point.value.is_finite() {
                    return Err(Failure::Conditional {
                        factor: self.factor,
                        offset: site as usize,
                    });
                }
                self.slots.write(&mut chain.state, site as usize, point);
            }
        }
        Ok(())
    }

    fn conditionals(&mut self, chain: &mut Chain) -> Vec<SiteDensity> {
        let (tally, batches) = &*self.shared;
        let density = |chain: &Chain, site: u32| {
            let (sum, x) = (
                |number| tally.get(chain, site, number),
                self.slots.read(&chain.state, site as usize).value,
            );
            let is_cut = tally.sums == 4 && !(sum(2)..=sum(3)).contains(&x);
            let ln_density = if is_cut {
                f64::NEG_INFINITY
            } else {
                self.family.ln_kernel(sum(0), sum(1), x)
            };
            (vec![site as usize], ln_density)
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
    Conjugate { others: factor, slots, family, shared, buffer; }
}
