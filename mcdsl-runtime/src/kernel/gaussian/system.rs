//! The density of a block as numbers: sparse matrices of the data, built once.
//!
//! Each predictor is Σ B[r][k] u[k], where the data decide B. A *feature* u[k] is a scalar times an
//! *element*: a member, the number 1, or a value in the state that the block does not move.

use std::collections::BTreeMap;

use super::builder::{Builder, MAX_ENTRIES, TOO_LARGE};
use super::curve::Curve;
use super::design::{Design, Reducer};
use super::scalars::{ONE, Scalars};
use super::shape::{Link, Shape};
use super::stand_in::{Parabola, StandIn};
use crate::joint::Posterior;
use crate::kernel::Failure;
use crate::numeric::sparse::Pattern;
use crate::tape::Slots;

/// A factorisation may take this many multiplications, and [`WORK_PER_ENTRY`] more for each entry of
/// the design. Beyond that, hundreds of single-site sweeps cost less than one block draw.
const BASE_WORK: f64 = 5e7;
const WORK_PER_ENTRY: f64 = 200.0;

/// The most terms of Q that are multiplied out afresh for each factorisation.
const MAX_PRODUCTS: usize = 1 << 23;

/// The normal rows of a factor that has more than this are reduced as they come.
const MAX_WHOLE: usize = 1 << 16;

const OVERFLOW: &str = "a coefficient or a precision overflows";

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Feature {
    pub scale: u32,
    pub element: u32,
}

/// A member of the block.
#[derive(Clone, Copy)]
pub struct Site {
    factor: usize,
    /// The position of its variable.
    pub variable: usize,
    pub slots: Slots,
    pub offset: usize,
    /// It lies strictly between these.
    pub bounds: [f64; 2],
}

impl Site {
    pub fn failure(self) -> Failure {
        let Self { factor, offset, .. } = self;
        Failure::Conditional { factor, offset }
    }
}

pub struct System {
    /// In the order of the pattern. They are the first elements; then come the 1 and the `others`.
    pub sites: Vec<Site>,
    /// Places in the state.
    pub others: Vec<usize>,
    pub features: Vec<Feature>,
    /// The feature that is 1.
    pub one: u32,
    pub scalars: Scalars,
    /// The part of the normal log densities that involves no member: Σ multiple · scalar.
    pub rest: Vec<(u32, f64)>,
    /// The normal rows, each times the root of that part of its precision which the data decide.
    pub normal: Design,
    /// How many there were before they were compressed.
    pub normal_rows: usize,
    pub curves: Vec<Curve>,
    /// For the curves, until one has been fitted. The solver takes it.
    pub(super) first_stand_in: Design,
    pub pattern: Pattern,
    products: usize,
}

impl System {
    /// The block of the active rows of these latent `factors`, or why it cannot be had.
    pub fn new<'t>(
        posterior: &Posterior<'_, 't>,
        factors: &[usize],
        shapes: &[Shape<'t>],
        compress: bool,
    ) -> Result<Self, String> {
        let (joint, mut sites) = (posterior.joint, Vec::new());
        for &number in factors {
            let factor = &joint.factors[number];
            let range = factor
                .law()
                .expect("a latent factor has a distribution")
                .range();
            sites.extend(
                posterior.active[number]
                    .iter()
                    .flat_map(|row| factor.statement.elements(row))
                    .filter(|&offset| !joint.variable(number).is_observed(offset))
                    .map(|offset| Site {
                        factor: number,
                        variable: factor.statement.target.variable,
                        slots: joint.slots(number),
                        offset,
                        bounds: [range.lo.at, range.hi.at],
                    }),
            );
        }
        let members = sites.len();
        let mut builder = Builder::new(posterior, &sites);
        let (mut normal, mut curves, mut sums) = (Reducer::default(), Vec::new(), BTreeMap::new());
        let batches = shapes.iter().flat_map(|shape| {
            let len = posterior.active[shape.factor].len();
            let whole = !(compress && shape.is_normal() && len > MAX_WHOLE);
            let each = if whole { len.max(1) } else { Reducer::BATCH };
            let firsts = (0..len.max(1)).step_by(each);
            firsts.map(move |first| (shape, first..len.min(first + each), whole))
        });
        for (shape, positions, whole) in batches {
            builder.scalars.remembers = !whole;
            let (weight, rest) = match shape.link {
                Link::Normal { weight, rest } => (weight, rest),
                Link::Curved { eta, derivatives } => {
                    curves.push(builder.curve(shape, eta, derivatives)?);
                    continue;
                }
            };
            if !whole {
                normal.relieve(builder.features.len());
                if normal.design.entries() > 4 * MAX_ENTRIES {
                    return Err(TOO_LARGE.into());
                }
            }
            let rows = posterior.active[shape.factor].part(positions);
            let rows = joint.factors[shape.factor].table().pick(rows);
            let (rows, _) = rows.nest(&shape.loops, &[], MAX_ENTRIES).ok_or(TOO_LARGE)?;
            if !shape.predictor.is_empty() {
                let (weights, multiples) = builder.precisions(&rows, weight);
                builder.predictors(&rows, &shape.predictor, &mut normal.design, |row| {
                    (weights[row], multiples[row].sqrt())
                })?;
            }
            builder.total(&rows, rest, &mut sums)?;
        }
        let ([spared_rows, spared_entries], normal) = (normal.spared, normal.design);
        if !(normal.is_moderate() && sums.values().all(|sum: &f64| sum.is_finite())) {
            return Err(OVERFLOW.into());
        }
        let entries =
            spared_entries + normal.entries() + curves.iter().map(Curve::entries).sum::<usize>();
        let budget = BASE_WORK + WORK_PER_ENTRY * entries as f64;
        let (pattern, places) =
            Pattern::find(&builder.neighbours(&normal, &curves)?, budget).ok_or(TOO_LARGE)?;
        let mut stand_in = StandIn::new(builder.features.len(), members as u32);
        for curve in &curves {
            (0..curve.rows.len()).for_each(|row| stand_in.add(curve, row, Parabola::BLIND));
        }
        let first_stand_in = Some(stand_in.finish())
            .filter(Design::is_moderate)
            .ok_or(OVERFLOW)?;

        let Builder {
            mut features,
            others,
            scalars,
            ..
        } = builder;
        for feature in &mut features {
            feature.element = places
                .get(feature.element as usize)
                .copied()
                .unwrap_or(feature.element);
        }
        let normal_rows = spared_rows + normal.rows();
        let normal = if compress {
            normal.compressed(features.len())
        } else {
            normal
        };
        // A pair of members with multipliers of their own is a term of Q that cannot be summed beforehand.
        let pairs = |design: &Design, row: usize| {
            let own = design
                .row(row)
                .map(|entry| features[entry.0 as usize])
                .filter(|feature| (feature.element as usize) < members);
            own.clone().count() * own.filter(|feature| feature.scale != ONE).count() / 2
        };
        let products = (0..normal.rows())
            .map(|row| pairs(&normal, row))
            .chain((0..first_stand_in.rows()).map(|row| pairs(&first_stand_in, row)))
            .sum();
        if products > MAX_PRODUCTS {
            return Err(TOO_LARGE.into());
        }
        let mut ordered = sites.clone();
        sites
            .iter()
            .zip(&places)
            .for_each(|(&site, &place)| ordered[place as usize] = site);
        Ok(Self {
            sites: ordered,
            others,
            one: members as u32,
            scalars: scalars.finish(),
            rest: sums.into_iter().filter(|sum| sum.1 != 0.0).collect(),
            normal_rows,
            normal,
            products,
            features,
            first_stand_in,
            curves,
            pattern,
        })
    }

    /// Whether the block is normal given the rest, so that its draws need no correction.
    pub fn is_exact(&self) -> bool {
        self.curves.is_empty()
            && self
                .sites
                .iter()
                .all(|site| site.bounds.iter().all(|bound| bound.is_infinite()))
    }

    /// Whether a sum of squares over the normal rows has become much cheaper than a pass over the data.
    pub fn is_compressed(&self) -> bool {
        self.normal_rows >= 2 * self.normal.rows() + 200
    }

    pub fn curved_entries(&self) -> usize {
        self.curves.iter().map(Curve::entries).sum()
    }

    /// The multiplications of one factorisation, with its set-up.
    pub fn work(&self) -> f64 {
        self.pattern.work()
            + (self.normal.entries() + self.curved_entries() + self.scalars.count() + self.products)
                as f64
    }
}
