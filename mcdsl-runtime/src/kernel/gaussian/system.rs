//! The density of a block as numbers: sparse matrices of the data, built once.
//!
//! Each predictor is Σ B[r][k] u[k], where the data decide B. A *feature* u[k] is a scalar times an
//! *element*: a member, the number 1, or a value in the state that the block does not move.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use super::affine::{Members, Monomial};
use super::design::Design;
use super::scalars::{ONE, Scalars, ScalarsBuilder};
use super::shape::{Link, Shape};
use crate::joint::Posterior;
use crate::kernel::Failure;
use crate::numeric::memory::{has_room, shortage};
use crate::numeric::sparse::Pattern;
use crate::tape::{Lanes, RowSet, Slots, Tape};
use crate::term::{Node, Rows, Term};

/// The most entries of one monomial, and the most pairs of members over the distinct rows.
const MAX_ENTRIES: usize = 1 << 26;

/// A factorisation may take this many multiplications, and [`WORK_PER_ENTRY`] more for each entry of
/// the design. Beyond that, hundreds of single-site sweeps cost less than one block draw.
const BASE_WORK: f64 = 5e7;
const WORK_PER_ENTRY: f64 = 200.0;

/// The most terms of Q that are multiplied out afresh for each factorisation.
const MAX_PRODUCTS: usize = 1 << 23;

/// The normal rows of a factor that has more than the first of these are reduced as they come, in batches of the second.
const MAX_WHOLE: usize = 1 << 16;
const BATCH: usize = 1 << 14;

const TOO_LARGE: &str = "a joint draw would cost too much";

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

/// The rows of a factor that is not normal.
pub struct Curve {
    pub rows: RowSet,
    /// The log density of a row, with its predictor as the argument.
    pub density: Tape,
    /// Its first two derivatives.
    pub derivatives: Tape,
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
    /// The predictors of the `curves`, one after another.
    pub curved: Design,
    pub curves: Vec<Curve>,
    pub pattern: Pattern,
    products: usize,
}

struct Builder<'a, 't> {
    posterior: &'a Posterior<'a, 't>,
    /// The element of each place in the state that has one.
    elements: HashMap<usize, u32>,
    members: usize,
    others: Vec<usize>,
    /// Each member, and the 1, is also the feature with its own number.
    features: Vec<Feature>,
    numbers: HashMap<Feature, u32>,
    scalars: ScalarsBuilder<'t>,
}

impl<'t> Builder<'_, 't> {
    fn feature(&mut self, feature: Feature) -> u32 {
        if feature.scale == ONE && feature.element as usize <= self.members {
            return feature.element;
        }
        *self.numbers.entry(feature).or_insert_with(|| {
            self.features.push(feature);
            self.features.len() as u32 - 1
        })
    }

    /// The terms of a monomial that count, with the row of each.
    fn spread(rows: &Rows<'t>, monomial: &Monomial<'t>) -> Result<(Rows<'t>, Vec<u32>), String> {
        let (terms, origins) = rows
            .nest(&monomial.loops, &[], MAX_ENTRIES)
            .ok_or(TOO_LARGE)?;
        if monomial.live.is(1.0) {
            return Ok((terms, origins));
        }
        let live = terms.evaluate(monomial.live, &[]);
        let kept = (0..terms.len()).filter(|&term| live[term] != 0.0);
        Ok((
            terms.pick(kept.clone()),
            kept.map(|term| origins[term]).collect(),
        ))
    }

    /// Appends the predictors of these rows to `design`, each with a weight and a multiple.
    fn predictors(
        &mut self,
        rows: &Rows<'t>,
        monomials: &[Monomial<'t>],
        design: &mut Design,
        weight: impl Fn(usize) -> (u32, f64),
    ) -> Result<(), String> {
        let (mut entries, one) = (Vec::new(), self.members as u32);
        for monomial in monomials {
            let (terms, origins) = Self::spread(rows, monomial)?;
            let (data, scales) = (
                terms.evaluate(monomial.data, &[]),
                self.scalars.add(&terms, monomial.random),
            );
            let load = monomial.load.and_then(|load| match load.node() {
                Node::Load(array, indices) => Some((
                    array.slots()?.value,
                    array.len(),
                    terms.evaluate(array.offset(load.terms(), indices), &[]),
                )),
                _ => None,
            });
            for (term, (&row, &scale)) in origins.iter().zip(&scales).enumerate() {
                let (element, multiple) = match &load {
                    None => (one, 1.0),
                    // Such a term is switched off, or else a check reports it.
                    Some((_, len, offsets)) if !(0.0..*len as f64).contains(&offsets[term]) => {
                        continue;
                    }
                    Some((first, _, offsets)) => self.element(first + offsets[term] as usize),
                };
                entries.push((
                    row,
                    self.feature(Feature { scale, element }),
                    data[term] * multiple,
                ));
            }
        }
        // The monomials gave runs in the order of the rows, which a stable sort merges.
        entries.sort_by_key(|entry| (entry.0, entry.1));
        let mut rest = &entries[..];
        for row in 0..rows.len() {
            let own;
            (own, rest) = rest.split_at(
                rest.iter()
                    .take_while(|entry| entry.0 as usize == row)
                    .count(),
            );
            let (weight, multiple) = weight(row);
            let total = |same: &[(u32, u32, f64)]| {
                (
                    same[0].1,
                    multiple * same.iter().map(|entry| entry.2).sum::<f64>(),
                )
            };
            design.push(weight, own.chunk_by(|a, b| a.1 == b.1).map(total));
        }
        Ok(())
    }

    /// A place in the state as a multiple of an element. An observed value is a multiple of 1.
    fn element(&mut self, place: usize) -> (u32, f64) {
        match self.posterior.joint.initial[place] {
            known if !known.is_nan() => (self.members as u32, known),
            _ => {
                let fresh = || {
                    self.others.push(place);
                    (self.members + self.others.len()) as u32
                };
                (*self.elements.entry(place).or_insert_with(fresh), 1.0)
            }
        }
    }

    /// The scalar of each row's precision, and the multiple of it.
    fn precisions(
        &mut self,
        rows: &Rows<'t>,
        weight: Term<'t>,
    ) -> (Vec<u32>, std::sync::Arc<[f64]>) {
        let mut parts = Members(&[]).decompose(weight).unwrap_or_default();
        let usable = |part: &Monomial<'t>| {
            part.is_plain() && rows.evaluate(part.data, &[]).iter().all(|&x| x >= 0.0)
        };
        let part = parts
            .pop()
            .filter(|part| parts.is_empty() && usable(part))
            .unwrap_or(Monomial::of(weight));
        (
            self.scalars.add(rows, part.random),
            rows.evaluate(part.data, &[]),
        )
    }

    /// Adds the sum of a term over the rows to the multiples of the scalars.
    fn total(
        &mut self,
        rows: &Rows<'t>,
        term: Term<'t>,
        sums: &mut BTreeMap<u32, f64>,
    ) -> Result<(), String> {
        for monomial in Members(&[]).decompose(term).map_err(|_| TOO_LARGE)? {
            let (terms, _) = Self::spread(rows, &monomial)?;
            let (data, scalars) = (
                terms.evaluate(monomial.data, &[]),
                self.scalars.add(&terms, monomial.random),
            );
            scalars
                .into_iter()
                .zip(data.iter())
                .for_each(|(scalar, value)| *sums.entry(scalar).or_default() += value);
        }
        Ok(())
    }

    /// For each member, those that share a row with it.
    fn neighbours(&self, designs: [&Design; 2]) -> Result<Vec<Vec<u32>>, String> {
        let (mut neighbours, mut seen, mut pairs) =
            (vec![Vec::new(); self.members], HashSet::default(), 0);
        let (mut clique, mut previous) = (Vec::new(), Vec::new());
        for (design, row) in designs
            .into_iter()
            .flat_map(|design| (0..design.rows()).map(move |row| (design, row)))
        {
            std::mem::swap(&mut clique, &mut previous);
            clique.splice(
                ..,
                design
                    .row(row)
                    .map(|entry| self.features[entry.0 as usize].element),
            );
            clique.retain(|&element| (element as usize) < self.members);
            if clique.len() < 2
                || clique == previous
                || (clique.len() > 2 && !seen.insert(clique.clone()))
            {
                continue;
            }
            pairs += clique.len().pow(2);
            if pairs > MAX_ENTRIES {
                return Err(TOO_LARGE.into());
            }
            for &member in &clique {
                neighbours[member as usize].extend(clique.iter().filter(|&&other| other != member));
            }
        }
        for list in &mut neighbours {
            list.sort_unstable();
            list.dedup();
        }
        Ok(neighbours)
    }
}

/// Each chain holds a normal stand-in for each curved row. The bytes of a row and of an entry are near the peaks of
/// logistic regressions with four chains.
fn check_room(rows: usize, predictor: &[Monomial<'_>]) -> Result<(), String> {
    let entries = |own: &Monomial<'_>| {
        own.loops
            .iter()
            .map(|index| index.count().unwrap_or(1) as f64)
            .product::<f64>()
    };
    let bytes = rows as f64 * (220.0 + 100.0 * predictor.iter().map(entries).sum::<f64>());
    match has_room(bytes) {
        true => Ok(()),
        false => Err(format!(
            "normal stand-ins for its {rows} rows would take {}",
            shortage(bytes)
        )),
    }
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
        let mut builder = Builder {
            posterior,
            elements: sites
                .iter()
                .map(|site| site.slots.value + site.offset)
                .zip(0..)
                .collect(),
            members,
            others: Vec::new(),
            features: (0..=members as u32)
                .map(|element| Feature {
                    scale: ONE,
                    element,
                })
                .collect(),
            numbers: HashMap::default(),
            scalars: ScalarsBuilder::default(),
        };
        let (mut normal, mut curved, mut curves, mut sums) = (
            Design::default(),
            Design::default(),
            Vec::new(),
            BTreeMap::new(),
        );
        let batches = shapes.iter().flat_map(|shape| {
            let len = posterior.active[shape.factor].len();
            let whole = !(compress && shape.is_normal() && len > MAX_WHOLE);
            let each = if whole { len.max(1) } else { BATCH };
            let firsts = (0..len.max(1)).step_by(each);
            firsts.map(move |first| (shape, first..len.min(first + each), whole))
        });
        // The rows and entries that have been reduced away, and the rows at which that is next done.
        let (mut spared_rows, mut spared_entries, mut due) = (0, 0, BATCH);
        for (shape, positions, whole) in batches {
            if !whole && normal.rows() >= due && normal.is_moderate() {
                let shorter = normal.compressed(builder.features.len());
                spared_rows += normal.rows().saturating_sub(shorter.rows());
                spared_entries += normal.entries().saturating_sub(shorter.entries());
                (due, normal) = (BATCH + 2 * shorter.rows(), shorter);
            }
            if !whole && normal.entries() > 4 * MAX_ENTRIES {
                return Err(TOO_LARGE.into());
            }
            builder.scalars.remembers = !whole;
            let rows = posterior.active[shape.factor].part(positions);
            let rows = joint.factors[shape.factor].table().pick(rows);
            let (rows, _) = rows.nest(&shape.loops, &[], MAX_ENTRIES).ok_or(TOO_LARGE)?;
            match shape.link {
                Link::Normal { rest, .. } if shape.predictor.is_empty() => {
                    builder.total(&rows, rest, &mut sums)?
                }
                Link::Normal { weight, rest } => {
                    let (weights, multiples) = builder.precisions(&rows, weight);
                    builder.predictors(&rows, &shape.predictor, &mut normal, |row| {
                        (weights[row], multiples[row].sqrt())
                    })?;
                    builder.total(&rows, rest, &mut sums)?;
                }
                Link::Curved { eta, derivatives } => {
                    check_room(rows.len(), &shape.predictor)?;
                    builder.predictors(&rows, &shape.predictor, &mut curved, |_| (ONE, 1.0))?;
                    curves.push(Curve {
                        rows: rows.all(),
                        density: rows.compile(&derivatives[..1], Lanes::Rows, Some(eta)),
                        derivatives: rows.compile(&derivatives[1..], Lanes::Rows, Some(eta)),
                    });
                }
            }
        }
        if !(normal.is_moderate()
            && curved.is_moderate()
            && sums.values().all(|sum: &f64| sum.is_finite()))
        {
            return Err("a coefficient or a precision overflows".into());
        }
        let budget = BASE_WORK
            + WORK_PER_ENTRY * (spared_entries + normal.entries() + curved.entries()) as f64;
        let (pattern, places) =
            Pattern::find(&builder.neighbours([&normal, &curved])?, budget).ok_or(TOO_LARGE)?;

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
            .chain((0..curved.rows()).map(|row| pairs(&curved, row)))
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
            curved,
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

    /// The multiplications of one factorisation, with its set-up.
    pub fn work(&self) -> f64 {
        self.pattern.work()
            + (self.normal.entries() + self.curved.entries() + self.scalars.count() + self.products)
                as f64
    }
}
