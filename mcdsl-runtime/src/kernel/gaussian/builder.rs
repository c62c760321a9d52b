//! Turns the monomials of a block's predictors into features and rows of numbers.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use super::affine::{Members, Monomial};
use super::curve::{Curve, Features, Predictors, Strand};
use super::design::Design;
use super::scalars::{ONE, ScalarsBuilder};
use super::shape::Shape;
use super::system::{Feature, Site};
use crate::joint::Posterior;
use crate::numeric::memory::{has_room, shortage};
use crate::numeric::{BinaryOp, UnaryOp};
use crate::tape::{Lanes, RowSet};
use crate::term::{Index, Node, Rows, Term};

/// The most entries of one monomial, and the most pairs of members over the distinct rows.
pub const MAX_ENTRIES: usize = 1 << 26;

/// With at most so many terms, regular predictors may have any number of rows. A stand-in costs their square for each.
const ANY_LENGTH: usize = 128;

/// The bytes of a row and of an entry while predictors are being listed.
const LISTING: [f64; 2] = [50.0, 70.0];

pub const TOO_LARGE: &str = "a joint draw would cost too much";

pub struct Builder<'a, 't> {
    posterior: &'a Posterior<'a, 't>,
    /// The element of each place in the state that has one.
    elements: HashMap<usize, u32>,
    members: usize,
    pub others: Vec<usize>,
    /// Each member, and the 1, is also the feature with its own number.
    pub features: Vec<Feature>,
    numbers: HashMap<Feature, u32>,
    pub scalars: ScalarsBuilder<'t>,
}

impl<'a, 't> Builder<'a, 't> {
    pub fn new(posterior: &'a Posterior<'a, 't>, sites: &[Site]) -> Self {
        let places = sites.iter().map(|site| site.slots.value + site.offset);
        let own = |element| Feature {
            scale: ONE,
            element,
        };
        Self {
            posterior,
            elements: places.zip(0..).collect(),
            members: sites.len(),
            others: Vec::new(),
            features: (0..=sites.len() as u32).map(own).collect(),
            numbers: HashMap::default(),
            scalars: ScalarsBuilder::default(),
        }
    }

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
    pub fn predictors(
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
            let load = (monomial.load.and_then(place))
                .map(|(first, len, offset)| (first, len, terms.evaluate(offset, &[])));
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

    /// The rows of a shape that is not normal, from its density and derivatives as functions of `eta`.
    pub fn curve(
        &mut self,
        shape: &Shape<'t>,
        eta: Index<'t>,
        derivatives: [Term<'t>; 3],
    ) -> Result<Curve, String> {
        let (table, active) = (
            self.posterior.joint.factors[shape.factor].table(),
            &self.posterior.active[shape.factor],
        );
        let nested = match shape.loops.is_empty() {
            true => None,
            false => Some(
                table
                    .pick(active.iter())
                    .nest(&shape.loops, &[], MAX_ENTRIES)
                    .ok_or(TOO_LARGE)?
                    .0,
            ),
        };
        let (table, rows) = nested
            .as_ref()
            .map_or((table, active.clone()), |own| (own, own.all()));
        let regular = self.regular(&shape.predictor, rows.len());
        let each = match &regular {
            Some(terms) => terms.iter().map(|own| bytes_of_strand(table, own)).sum(),
            None => {
                LISTING[0]
                    + LISTING[1]
                        * shape
                            .predictor
                            .iter()
                            .map(|own| terms_of(own).unwrap_or(1) as f64)
                            .sum::<f64>()
            }
        };
        let bytes = each * table.len() as f64;
        if !has_room(bytes) {
            return Err(format!(
                "the predictors of its {} rows would take {}",
                rows.len(),
                shortage(bytes)
            ));
        }
        let predictors = match regular {
            Some(terms) => Predictors::Regular(
                terms
                    .iter()
                    .map(|own| self.strand(table, &rows, own))
                    .collect(),
            ),
            None => {
                let mut design = Design::default();
                self.predictors(
                    &table.pick(rows.iter()),
                    &shape.predictor,
                    &mut design,
                    |_| (ONE, 1.0),
                )?;
                Predictors::Listed(design)
            }
        };
        Ok(Curve {
            density: table.compile(&derivatives[..1], Lanes::Rows, Some(eta)),
            derivatives: table.compile(&derivatives[1..], Lanes::Rows, Some(eta)),
            rows,
            predictors,
        })
    }

    /// The terms of a predictor, if they are few beside the `rows`, all count on each, and load only unknowns.
    fn regular(&self, monomials: &[Monomial<'t>], rows: usize) -> Option<Vec<Monomial<'t>>> {
        let is_plain = |own: &Monomial<'t>| {
            own.live.is(1.0)
                && own.load.is_none_or(|load| {
                    place(load).is_some_and(|(first, len, offset)| {
                        let (range, known) = (
                            offset.range(),
                            &self.posterior.joint.initial[first..][..len],
                        );
                        let is_inside =
                            range.is_non_negative() && range.hi.at < len as f64 && !range.nan;
                        is_inside && known.iter().all(|x| x.is_nan())
                    })
                })
        };
        let count = monomials
            .iter()
            .try_fold(0usize, |all, own| all.checked_add(terms_of(own)?))?;
        let is_narrow = count <= rows && (count <= ANY_LENGTH || count * rows <= MAX_ENTRIES);
        (is_narrow && monomials.iter().all(is_plain))
            .then(|| monomials.iter().flat_map(unrolled).collect())
    }

    fn strand(&mut self, table: &Rows<'t>, rows: &RowSet, term: &Monomial<'t>) -> Strand {
        let load = term.load.and_then(place);
        // A scalar, or an element, that all rows share is listed once.
        let scales = match term.random.free.is_empty() {
            true => self.scalars.add(&Rows::unit(), term.random),
            false => self.scalars.add(&table.pick(rows.iter()), term.random),
        };
        let offsets = load.map(|(first, len, offset)| match offset.free.is_empty() {
            true => (first, Rows::unit().offsets(offset, len)),
            false => (first, table.offsets(offset, len)),
        });
        let is_shared = scales.len() == 1 && offsets.as_ref().is_none_or(|own| own.1.len() == 1);
        let mut feature = |(position, row): (usize, usize)| {
            let element = match &offsets {
                Some((first, own)) => self.element(first + own[row.min(own.len() - 1)] as usize).0,
                None => self.members as u32,
            };
            self.feature(Feature {
                scale: scales[position.min(scales.len() - 1)],
                element,
            })
        };
        let features = match is_shared {
            true => Features::Same(feature((0, 0))),
            false => {
                let mut each = Vec::with_capacity(rows.len());
                each.extend(rows.iter().enumerate().map(feature));
                Features::Each(each)
            }
        };
        let (multiple, data) = unscaled(term.data);
        let values = table.lean_column(data);
        Strand {
            multiple,
            values,
            features,
        }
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
    pub fn precisions(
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
    pub fn total(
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
    pub fn neighbours(&self, normal: &Design, curves: &[Curve]) -> Result<Vec<Vec<u32>>, String> {
        let (mut neighbours, mut seen, mut pairs) =
            (vec![Vec::new(); self.members], HashSet::default(), 0);
        let (mut clique, mut previous, mut entries) = (Vec::new(), Vec::new(), Vec::new());
        let curved = curves
            .iter()
            .flat_map(|own| (0..own.rows.len()).map(move |row| (Some(own), row)));
        // Pairs are quicker to list than to look up, unless most of them are repeats.
        let rows = normal.rows() + curves.iter().map(|own| own.rows.len()).sum::<usize>();
        let listed = if rows > 8 * self.members { 1 } else { 2 };
        for (curve, row) in (0..normal.rows()).map(|row| (None, row)).chain(curved) {
            match curve {
                Some(curve) => curve.row(row, &mut entries),
                None => _ = entries.splice(.., normal.row(row)),
            }
            std::mem::swap(&mut clique, &mut previous);
            clique.splice(
                ..,
                entries
                    .iter()
                    .map(|entry| self.features[entry.0 as usize].element),
            );
            clique.retain(|&element| (element as usize) < self.members);
            if clique.len() < 2 || clique == previous || seen.contains(&clique) {
                continue;
            }
            seen.extend((clique.len() > listed).then(|| clique.clone()));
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

/// The first slot and the length of the array that a term loads, and the offset in it.
fn place(load: Term<'_>) -> Option<(usize, usize, Term<'_>)> {
    let Node::Load(array, indices) = load.node() else {
        return None;
    };
    Some((
        array.slots()?.value,
        array.len(),
        array.offset(load.terms(), indices),
    ))
}

/// A term as a constant times the rest.
fn unscaled(term: Term<'_>) -> (f64, Term<'_>) {
    let (multiple, rest) = match *term.node() {
        Node::Unary(UnaryOp::Neg, x) => (-1.0, x),
        Node::Binary(BinaryOp::Mul, a, b) if let Some(a) = a.value() => (a, b),
        Node::Binary(BinaryOp::Mul, a, b) if let Some(b) = b.value() => (b, a),
        _ => return (1.0, term),
    };
    let (inner, rest) = unscaled(rest);
    (multiple * inner, rest)
}

/// For each row: its value unless the data have that, and its feature and offset unless all rows share them.
fn bytes_of_strand<'t>(table: &Rows<'t>, term: &Monomial<'t>) -> f64 {
    let by_row = term
        .load
        .iter()
        .chain([&term.random])
        .any(|own| !own.free.is_empty());
    8.0 * (f64::from(!table.has_at_hand(unscaled(term.data).1)) + f64::from(by_row))
}

/// How many terms a monomial has in each row, if that is fixed.
fn terms_of(monomial: &Monomial<'_>) -> Option<usize> {
    let mut counts = monomial.loops.iter().map(|index| index.count());
    counts.try_fold(1usize, |all, own| all.checked_mul(own?))
}

/// The terms of a monomial whose loops have constant bounds, each as a monomial with none.
fn unrolled<'t>(monomial: &Monomial<'t>) -> Vec<Monomial<'t>> {
    let mut all = vec![Vec::new()];
    for &index in &monomial.loops {
        let values = (0..index.count().unwrap_or(0)).map(|k| (index, index.start() + k as f64));
        let longer =
            |outer: &Vec<_>| Vec::from_iter(values.clone().map(|own| [outer, &[own][..]].concat()));
        all = all.iter().flat_map(longer).collect();
    }
    let at = |values: &Vec<(Index<'t>, Term<'t>)>| Monomial {
        loops: Vec::new(),
        live: monomial.live.substitute(values),
        data: monomial.data.substitute(values),
        random: monomial.random.substitute(values),
        load: monomial.load.map(|load| load.substitute(values)),
    };
    all.iter().map(at).collect()
}
