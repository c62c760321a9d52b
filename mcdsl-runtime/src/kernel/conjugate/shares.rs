//! Writes the densities that read a simplex p as sums of c · ln p[k], where no c involves p.
//!
//! A probability θ counts as the simplex (θ, 1 − θ). Each component is a *cell*, and the conditional is
//! a Dirichlet whose concentration in a cell is the sum of the exponents there, with 1 added to the prior's.

use std::collections::BTreeSet;
use std::ops::Range;

use foldhash::HashSet;

use super::statistics::Coefficient;
use super::{check_smooth, through};
use crate::joint::Factor;
use crate::kernel::Blanket;
use crate::kernel::summary::Source;
use crate::kernel::tally::{Addend, Batch, Link, Owners, Tally};
use crate::numeric::BinaryOp::{Add, Mul, Sub, Weigh};
use crate::numeric::UnaryOp::{Ln, Ln1m, Neg};
use crate::term::{Index, MAX_ROWS, Node, Rows, Structure, Term};

/// The most subterms of one density that are visited.
const BUDGET: usize = 10_000;

/// What one term of a density adds to one cell, on each of its rows.
pub struct Exponent<'t> {
    pub factor: usize,
    pub load: Term<'t>,
    /// The active rows of the factor, with any sums around the term run inside them.
    pub rows: Rows<'t>,
    /// The row of the factor that each of those is part of.
    pub origins: Vec<u32>,
    pub addend: Addend<'t>,
    pub cell: Term<'t>,
}

/// The exponents in the blanket of a factor's simplexes or probabilities.
pub struct Shares<'a, 't> {
    pub blanket: &'a Blanket<'a, 't>,
    pub exponents: Vec<Exponent<'t>>,
    /// How many cells a site has.
    pub width: usize,
}

/// Σ over `loops` of `coefficient` · ln `load`, or · ln(1 − `load`) for a `complement`.
struct Power<'t> {
    load: Term<'t>,
    complement: bool,
    loops: Vec<Index<'t>>,
    coefficient: Coefficient<'t>,
}

struct Decomposition<'t> {
    /// The subterms that involve the variable.
    varying: HashSet<Term<'t>>,
    /// Whether it is a probability rather than a simplex.
    scalar: bool,
    powers: Vec<Power<'t>>,
    visits: usize,
}

impl<'t> Decomposition<'t> {
    /// Adds `weight` · `term`, summed over `loops`, or returns the subterm that is not log-linear.
    fn add(
        &mut self,
        term: Term<'t>,
        weight: &Coefficient<'t>,
        loops: &[Index<'t>],
    ) -> Result<(), Term<'t>> {
        let fixed = |term: Term<'t>| !self.varying.contains(&term);
        let (negated, nothing) = (weight.clone().scaled(-1.0), Coefficient::default());
        self.visits += 1;
        match *term.node() {
            _ if fixed(term) => Ok(()),
            _ if self.visits > BUDGET => Err(term),
            Node::Unary(Neg, x) => self.add(x, &negated, loops),
            Node::Binary(Add, a, b) => self.add(a, weight, loops).and(self.add(b, weight, loops)),
            Node::Binary(Sub, a, b) => self.add(a, weight, loops).and(self.add(b, &negated, loops)),
            Node::Binary(Mul | Weigh, a, b) if fixed(a) => {
                self.add(b, &weight.times(Weigh, &Coefficient::of(a)), loops)
            }
            Node::Binary(Mul, a, b) if fixed(b) => {
                self.add(a, &weight.times(Weigh, &Coefficient::of(b)), loops)
            }
            Node::Select(condition, a, b) if fixed(condition) => {
                self.add(a, &Coefficient::select(condition, weight, &nothing), loops)?;
                self.add(b, &Coefficient::select(condition, &nothing, weight), loops)
            }
            Node::Fold(Add, index, body) if !index.term().random => {
                self.add(body, weight, &[loops, &[index]].concat())
            }
            Node::Unary(op @ (Ln | Ln1m), load)
                if (op == Ln || self.scalar)
                    && load.variable().is_some()
                    && load.node().operands().into_iter().all(fixed) =>
            {
                self.push(load, op == Ln1m, loops, weight.clone());
                Ok(())
            }
            _ => Err(term),
        }
    }

    fn push(
        &mut self,
        load: Term<'t>,
        complement: bool,
        loops: &[Index<'t>],
        coefficient: Coefficient<'t>,
    ) {
        match self.powers.iter_mut().find(|power| {
            (power.load, power.complement) == (load, complement) && power.loops == loops
        }) {
            Some(power) => power.coefficient.add(coefficient),
            None => self.powers.push(Power {
                load,
                complement,
                loops: loops.to_vec(),
                coefficient,
            }),
        }
    }
}

impl<'a, 't> Shares<'a, 't> {
    /// Whether each row of a factor draws a whole simplex, or a number anywhere between 0 and 1.
    pub fn suit(factor: &Factor<'_, '_>) -> bool {
        use crate::dist::Support::{Between, Unit};
        factor
            .law()
            .is_some_and(|law| match (law.structure(), law.support()) {
                (Structure::Simplex, _) => !factor.partial,
                _ if factor.value.rank() > 0 => false,
                (_, Between(lo, hi)) => lo.is(0.0) && hi.is(1.0),
                (_, support) => support == Unit,
            })
    }

    /// The exponents for a factor that [suits](Self::suit), or why its conditional is no Dirichlet.
    pub fn of(blanket: &'a Blanket<'a, 't>) -> Result<Self, String> {
        let (posterior, own) = (blanket.posterior, blanket.own());
        let (terms, scalar) = (posterior.joint.network.terms, own.value.rank() == 0);
        let one = Coefficient::of(terms.constant(1.0));
        let (mut exponents, mut seen) = (Vec::new(), BTreeSet::new());
        for piece in &blanket.pieces {
            let reader = blanket.reader(piece);
            let reads = reader
                .reads
                .iter()
                .filter(|read| read.variable == own.statement.target.variable);
            let varying = reader.dependents(&reads.map(|read| read.load).collect::<Vec<_>>());
            check_smooth(blanket, piece, |term| varying.contains(&term))?;
            if !seen.insert(piece.factor) {
                continue;
            }
            let mut sum = Decomposition {
                varying,
                scalar,
                powers: Vec::new(),
                visits: 0,
            };
            sum.add(reader.formula, &one, &[])
                .map_err(|obstacle| through(blanket, reader, obstacle))?;
            // A concentration α gives the coefficient α − 1. The 1 is put back in the same term, exactly.
            if piece.factor == blanket.factor && scalar {
                sum.push(own.value.body, false, &[], one.clone());
                sum.push(own.value.body, true, &[], one.clone());
            } else if piece.factor == blanket.factor {
                let whole = |axis: &Index<'t>| {
                    axis.start().is(0.0)
                        && own.law().is_some_and(|law| law.lengths() == [axis.end()])
                };
                let mut axes = sum
                    .powers
                    .iter()
                    .filter(|power| power.loops.len() == 1)
                    .map(|power| power.loops[0]);
                let axis = axes.find(whole).unwrap_or(own.value.axes[0]);
                sum.push(own.value.along(&[axis]), false, &[axis], one.clone());
            }
            let active: Vec<usize> = posterior.active[piece.factor].iter().collect();
            for power in sum.powers {
                let (Some((weight, term)), Node::Load(array, indices)) =
                    (power.coefficient.collapse(), power.load.node())
                else {
                    continue;
                };
                let (rows, places) = reader
                    .table()
                    .pick(active.iter().copied())
                    .nest(&power.loops, &[], MAX_ROWS)
                    .ok_or("its terms are too many to list")?;
                let offset = array.offset(terms, indices);
                exponents.push(Exponent {
                    factor: piece.factor,
                    load: power.load,
                    rows,
                    origins: places
                        .iter()
                        .map(|&place| active[place as usize] as u32)
                        .collect(),
                    addend: Addend {
                        sum: 0,
                        weight,
                        term,
                    },
                    cell: match scalar {
                        true => 2.0 * offset + f64::from(power.complement),
                        false => offset,
                    },
                });
            }
        }
        let width = if scalar { 2 } else { blanket.width };
        Ok(Self {
            blanket,
            exponents,
            width,
        })
    }

    /// How many cells the whole variable has.
    pub fn len(&self) -> usize {
        let variable = self.blanket.posterior.joint.variable(self.blanket.factor);
        variable.array().len() * (self.width / self.blanket.width)
    }

    pub fn cells(&self, site: usize) -> Range<u32> {
        let first = self.blanket.firsts[site] * (self.width / self.blanket.width) as u32;
        first..first + self.width as u32
    }

    /// The cells of these sites, with those rows of the factors that `count` for each exponent, by its number.
    pub fn batch(&self, sites: &[usize], count: impl Fn(usize, usize) -> bool) -> Batch {
        let link = |(piece, own): (usize, &Exponent<'t>)| Link {
            piece,
            rows: own
                .rows
                .all()
                .filter(|row| count(piece, own.origins[row] as usize)),
            owners: Owners::Computed,
        };
        let links = self.exponents.iter().enumerate().map(link);
        Batch {
            sites: sites.iter().flat_map(|&site| self.cells(site)).collect(),
            links: links.filter(|link| !link.rows.is_empty()).collect(),
            regions: Vec::new(),
        }
    }

    /// The tally that sums the exponents of these batches by cell.
    pub fn tally(&self, batches: &mut [Batch]) -> Tally {
        let sources = self.exponents.iter().map(|own| Source {
            rows: &own.rows,
            addends: std::slice::from_ref(&own.addend),
            owner: None,
            computed: Some(own.cell),
        });
        Tally {
            summands: self
                .blanket
                .summands_of(&sources.collect::<Vec<_>>(), batches),
            sums: 1,
            len: self.len(),
        }
    }
}
