//! Gibbs updates of a whole vector or matrix.
//!
//! - If ln f(θ) = bᵀθ − ½ θᵀPθ on the reals, then θ is normal with precision P and mean P⁻¹b.
//! - If ln f(X) = c ln det X − ½ tr(RX) on d × d positive definite matrices, then X is Wishart with
//!   2c + d + 1 degrees of freedom and rate R.
//! - If ln f(X) = c ln det X − ½ tr(RX⁻¹), then X⁻¹ is Wishart with −2c − d − 1 and rate R.

use std::sync::Arc;

use nalgebra::DVector;

use super::derivative::Unknown;
use super::{check_smooth, owner_symbol, through};
use crate::kernel::blanket::{Access, Piece};
use crate::kernel::tally::{ArrayTally, Batch, each_site};
use crate::kernel::{Blanket, Chain, Failure, Kernel, SiteDensity};
use crate::numeric::{Interval, Point, linear};
use crate::store::resumable;
use crate::tape::Slots;
use crate::term::{Index, Node, Structure, Tensor, Term};

/// The longest vector, and the widest matrix, whose coefficients are listed for every row that reads it.
const MAX_SIDE: usize = 256;

#[derive(Clone, Copy, PartialEq)]
enum Family {
    Normal,
    Wishart,
    InverseWishart,
}

#[derive(Clone)]
pub struct Block {
    factor: usize,
    slots: Slots,
    family: Family,
    side: usize,
    /// Each site's sums are b or c, and then P or R.
    shared: Arc<(ArrayTally, Vec<Batch>)>,
    value: Vec<Point>,
}

struct Analysis<'a, 't> {
    blanket: &'a Blanket<'a, 't>,
    owner: Index<'t>,
    /// The indices of a coefficient.
    axes: [Index<'t>; 2],
    theta: Unknown<'t>,
    ln_det: Unknown<'t>,
    inverse: Unknown<'t>,
}

impl<'t> Analysis<'_, 't> {
    /// Puts the unknowns in place of the site, and of its log determinant and inverse.
    fn symbolic(&self, piece: &Piece, term: Term<'t>) -> Term<'t> {
        let (blanket, terms) = (self.blanket, term.terms());
        let value = |&(read, access): &(usize, Access)| {
            let load = blanket.reader(piece).reads[read].load;
            let own = terms.load(
                self.theta.0,
                load.node().operands()[blanket.depth..].to_vec(),
            );
            (
                load,
                if access == Access::Masked {
                    blanket
                        .site_offset(load)
                        .equals(self.owner.term())
                        .select(own, load)
                } else {
                    own
                },
            )
        };
        let term = term.replace(&piece.accesses.iter().map(value).collect::<Vec<_>>());
        let statistics = term
            .subterms(|term| term.random)
            .into_iter()
            .filter_map(|part| Some((part, self.statistic(part)?)));
        term.replace(&statistics.collect::<Vec<_>>())
    }

    fn statistic(&self, part: Term<'t>) -> Option<Term<'t>> {
        let (&Node::Part(call, offset), terms, side) =
            (part.node(), part.terms(), self.axes[0].end())
        else {
            return None;
        };
        let Node::Apply(routine, operands) = call.node() else {
            return None;
        };
        let matrix = Tensor::unpack(
            *operands
                .first()
                .filter(|_| routine.runs(&linear::DEFINITE))?,
        );
        if matrix.lengths() != [side, side]
            || matrix.body
                != terms.load(
                    self.theta.0,
                    matrix.axes.iter().map(|axis| axis.term()).collect(),
                )
        {
            return None;
        } else if offset.is(0.0) {
            return Some(terms.load(self.ln_det.0, Vec::new()));
        }
        let indices = || offset.free.iter().map(|index| index.term());
        let (j, k) = indices()
            .flat_map(|j| indices().map(move |k| (j, k)))
            .find(|&(j, k)| j * side + k + 1.0 == offset)?;
        Some(terms.load(self.inverse.0, vec![j, k]))
    }

    fn involves(&self, term: Term<'t>) -> bool {
        [self.theta, self.ln_det, self.inverse]
            .iter()
            .any(|unknown| unknown.occurs_in(term))
    }

    /// A derivative that must be a coefficient, or the subterm that stands in the way.
    fn coefficient(
        &self,
        unknown: Unknown<'t>,
        term: Term<'t>,
        at: &[Term<'t>],
    ) -> Result<Term<'t>, Term<'t>> {
        let derivative = unknown.derivative(term, at)?;
        if self.involves(derivative) {
            Err(derivative)
        } else {
            Ok(derivative)
        }
    }

    /// b and P, or c and R, with the family that R belongs to unless it is zero.
    fn coefficients(&self, formula: Term<'t>) -> Result<([Term<'t>; 2], Option<Family>), Term<'t>> {
        let [a, b] = self.axes.map(Index::term);
        if self.theta.0.lengths.len() == 1 {
            let slope = self.theta.derivative(formula, &[a])?;
            return Ok((
                [
                    self.theta.at_zero(slope),
                    -self.coefficient(self.theta, slope, &[b])?,
                ],
                Some(Family::Normal),
            ));
        }
        // The direct derivative comes first, since it is what trips over any other use of the matrix.
        let direct = self.coefficient(self.theta, formula, &[a, b])?;
        let (inverse, power) = (
            self.coefficient(self.inverse, formula, &[a, b])?,
            self.coefficient(self.ln_det, formula, &[])?,
        );
        match (direct.is(0.0), inverse.is(0.0)) {
            (true, true) => Ok(([power, direct], None)),
            (false, true) => Ok(([power, -2.0 * direct], Some(Family::Wishart))),
            (true, false) => Ok(([power, -2.0 * inverse], Some(Family::InverseWishart))),
            (false, false) => Err(formula),
        }
    }
}

impl Block {
    /// The update of these sites, which are whole rows, and their conditional in words; or why there is none.
    pub fn recognise<'t>(
        blanket: &Blanket<'_, 't>,
        sites: &[usize],
    ) -> Result<(Self, String), String> {
        let (own, joint) = (blanket.own(), blanket.posterior.joint);
        let (law, terms) = (
            own.law().expect("a latent factor has a distribution"),
            joint.network.terms,
        );
        let (name, width) = (
            joint.network.written(&own.statement.target),
            own.statement.width,
        );
        let lengths = match law.structure() {
            Structure::Free if law.range() == Interval::REAL => vec![width],
            Structure::Covariance => vec![width.isqrt(); 2],
            _ => return Err("no family here has its range".into()),
        };
        let side = Some(lengths[0])
            .filter(|&side| side <= MAX_SIDE)
            .ok_or(format!("it is longer than {MAX_SIDE}"))?;
        let unknown =
            |name: &str, lengths: &[usize]| Unknown::new(terms, name, lengths, Interval::REAL);
        let analysis = Analysis {
            blanket,
            owner: owner_symbol(blanket),
            axes: ["a", "b"]
                .map(|name| terms.index(name, terms.constant(0.0), terms.constant(side as f64))),
            theta: unknown(&name, &lengths),
            ln_det: unknown(&format!("ln_det({name})"), &[]),
            inverse: unknown(&format!("inverse({name})"), &lengths),
        };

        let (mut family, mut sources) = (None, Vec::new());
        let first_len = if lengths.len() == 1 { side } else { 1 };
        let mut tally = ArrayTally::new(
            first_len + side * side,
            width,
            joint.variable(blanket.factor).array().len(),
        );
        for (piece, many) in blanket.pieces.iter().zip(blanket.repeated(sites)) {
            let (reader, Some(_)) = (blanket.reader(piece), many) else {
                tally.skip();
                continue;
            };
            check_smooth(blanket, piece, |term| {
                analysis.involves(analysis.symbolic(piece, term))
            })?;
            let ([first, second], found) = analysis
                .coefficients(analysis.symbolic(piece, reader.formula))
                .map_err(|obstacle| through(blanket, reader, obstacle))?;
            if found.is_some_and(|found| *family.get_or_insert(found) != found) {
                return Err("its densities involve both it and its inverse".into());
            }
            let arrays = [
                (0, &analysis.axes[..usize::from(lengths.len() == 1)], first),
                (first_len, &analysis.axes[..], second),
            ];
            let arrays = arrays.map(|(start, axes, body)| {
                (
                    start,
                    Tensor {
                        axes: axes.to_vec(),
                        body,
                    },
                )
            });
            tally.add(
                reader.table(),
                &arrays,
                analysis.owner,
                blanket.computed_owner(piece),
            );
            let source = joint.network.written(&reader.statement.target);
            if !(sources.contains(&source) || (first.is(0.0) && second.is(0.0))) {
                sources.push(source);
            }
        }
        let family = family.ok_or("its conditional is flat")?;
        let (call, kernel) = match family {
            Family::Normal => ("MvNormal(solve(P, h), precision = P)".into(), "hᵀx - ½xᵀPx"),
            Family::Wishart => (
                format!("Wishart(2c + {}, rate = R)", side + 1),
                "c·ln det X - ½tr(RX)",
            ),
            Family::InverseWishart => (
                format!("InverseWishart(2c - {}, scale = S)", side + 1),
                "-c·ln det X - ½tr(SX⁻¹)",
            ),
        };
        let formula = format!(
            "{name} ~ {call}, from {kernel} in the densities of {}",
            sources.join(", ")
        );
        let (shared, value) = (
            Arc::new((tally, blanket.batches(sites))),
            vec![Point::default(); width],
        );
        Ok((
            Self {
                factor: blanket.factor,
                slots: joint.slots(blanket.factor),
                family,
                side,
                shared,
                value,
            },
            formula,
        ))
    }
}

impl Kernel for Block {
    fn step(&mut self, chain: &mut Chain) -> Result<(), Failure> {
        let ((tally, batches), side) = (&*self.shared, self.side);
        for batch in batches {
            tally.run(batch, chain);
            chain
                .machine
                .charge(batch.sites.len() as f64 * (600.0 + (side * side * (20 + side)) as f64));
            for &site in &batch.sites {
                let (first, second) =
                    tally
                        .get(&chain.sums, site)
                        .split_at(if self.family == Family::Normal {
                            side
                        } else {
                            1
                        });
                // Only the symmetric part of a quadratic form or a trace counts.
                let matrix = (linear::square(second) + linear::square(second).transpose()) * 0.5;
                let failure = Failure::Conditional {
                    factor: self.factor,
                    offset: site as usize,
                };
                if self.family == Family::Normal {
                    let draw = linear::canonical_normal(
                        matrix,
                        &DVector::from_column_slice(first),
                        &mut chain.rng,
                    )
                    .ok_or(failure)?;
                    self.value
                        .iter_mut()
                        .zip(draw.iter())
                        .for_each(|(point, &x)| *point = x.into());
                } else {
                    let (df, inverted) = (
                        2.0 * first[0] + side as f64 + 1.0,
                        self.family == Family::InverseWishart,
                    );
                    let draw = linear::wishart(
                        if inverted { -df } else { df },
                        matrix,
                        inverted,
                        &mut chain.rng,
                    )
                    .ok_or(failure)?;
                    linear::write_symmetric(&draw, &mut self.value);
                }
                if !self.value.iter().all(|point| point.value.is_finite()) {
                    return Err(failure);
                }
                (site as usize..)
                    .zip(&self.value)
                    .for_each(|(offset, &point)| self.slots.write(&mut chain.state, offset, point));
            }
        }
        Ok(())
    }

    fn conditionals(&mut self, chain: &mut Chain) -> Vec<SiteDensity> {
        let ((tally, batches), side) = (&*self.shared, self.side);
        let density = |chain: &Chain, site: u32| {
            let offsets = site as usize..site as usize + self.value.len();
            let (x, sums) = (
                &chain.state[self.slots.value..][offsets.clone()],
                tally.get(&chain.sums, site),
            );
            let (first, second) = sums.split_at(sums.len() - side * side);
            let ln_density = match self.family {
                Family::Normal => {
                    let x = DVector::from_column_slice(x);
                    x.dot(&(DVector::from_column_slice(first) - linear::square(second) * &x * 0.5))
                }
                family => linear::square(x)
                    .cholesky()
                    .map_or(f64::NEG_INFINITY, |factor| {
                        let statistic = if family == Family::Wishart {
                            linear::square(x)
                        } else {
                            factor.inverse()
                        };
                        first[0] * factor.ln_determinant()
                            - 0.5 * linear::square(second).dot(&statistic)
                    }),
            };
            (offsets.collect(), ln_density)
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
    Block { others: factor, slots, family, side, shared, value; }
}
