//! The least-squares problem of a block as a polynomial in its inputs, for several states at once.
//!
//! A *gain* is a scalar, or a scalar times an element that is no member. Measure the members from an origin, and the
//! gains g from their values g₀ at a centre. A row is then Σ B g δ over its members, plus Σ c (g − g₀), plus its residual
//! at the centre, and none of these is much larger than their sum. So each number of Q, of AᵀWb and of ‖b‖²_W is a sum of
//! constants times a weight and two gains. The constants are summed once, and a state costs no pass over the rows.

use foldhash::HashMap;

use super::design::Design;
use super::scalars::ONE;
use super::system::{Feature, System};
use crate::numeric::Arrange;
use crate::numeric::vector::{Pack, WIDTH, pack};
use crate::store::structs;

/// The places among the inputs of a scalar and of what it multiplies, and the bits of what is then taken off.
type Gain = (u32, u32, u64);

pub struct Assembly {
    pub origin: Vec<f64>,
    gains: Vec<Gain>,
    /// A weight and two gains.
    monomials: Vec<[u32; 3]>,
    /// A monomial and its multiple, in the order of the numbers that they add to. ‖b‖²_W is the last.
    terms: Vec<(u32, f64)>,
    /// Where the terms of each number but the last end.
    ends: Vec<u32>,
}

/// The place of an item in a list that grows to hold it.
fn intern<T: Copy + Eq + std::hash::Hash>(
    item: T,
    (list, places): &mut (Vec<T>, HashMap<T, u32>),
) -> u32 {
    *places.entry(item).or_insert_with(|| {
        list.push(item);
        list.len() as u32 - 1
    })
}

impl Assembly {
    /// The `centre` is a value for each input.
    pub fn new(system: &System, designs: [&Design; 2], origin: Vec<f64>, centre: &[f64]) -> Self {
        let (members, first_gain) = (system.sites.len() as u32, system.features.len() as u32);
        let (mut gains, mut monomials) = (Default::default(), Default::default());
        let one = intern((ONE, ONE, 0), &mut gains);
        // For each feature, its gain, that less its value at the centre, and that value.
        let gains_of = |&Feature { scale, element }: &Feature| {
            let other = element
                .checked_sub(members + 1)
                .map_or(ONE, |own| system.scalars.count() as u32 + own);
            let start = Some(centre[scale as usize] * centre[other as usize])
                .filter(|own| own.is_finite())
                .unwrap_or(0.0);
            let whole = intern((scale, other, 0), &mut gains);
            (
                whole,
                (whole != one).then(|| intern((scale, other, start.to_bits()), &mut gains)),
                if whole == one { 1.0 } else { start },
            )
        };
        let gain_of: Vec<_> = system.features.iter().map(gains_of).collect();

        // The gains become columns after those of the features.
        let (mut shifted, mut entries, mut constants) = (Design::default(), Vec::new(), Vec::new());
        for design in designs {
            for (row, &weight) in design.weights.iter().enumerate() {
                for (feature, value) in design.row(row) {
                    let start = origin.get(system.features[feature as usize].element as usize);
                    entries.extend(start.map(|_| (feature, value)));
                    let ((_, change, at_centre), value) =
                        (gain_of[feature as usize], value * start.unwrap_or(&1.0));
                    constants.push((first_gain + one, value * at_centre));
                    constants.extend(change.map(|gain| (first_gain + gain, value)));
                }
                constants.arrange_by_key(|own| own.0);
                let same = constants.chunk_by(|a, b| a.0 == b.0);
                entries
                    .extend(same.map(|own| (own[0].0, own.iter().map(|own| own.1).sum::<f64>())));
                shifted.push(weight, entries.drain(..));
                constants.clear();
            }
        }
        let (targets, mut terms) = (system.pattern.entries() as u32, Vec::new());
        let (wanted, mut last) = (vec![true; first_gain as usize + gains.0.len()], None);
        shifted.gram(&wanted, |weight, k, l, sum| {
            let [(a, left), (b, right)] =
                [k, l].map(|column| match column.checked_sub(first_gain) {
                    Some(gain) => (None, gain),
                    None => (
                        Some(system.features[column as usize].element),
                        gain_of[column as usize].0,
                    ),
                });
            // Both orders of two columns fall on one number if that is on the diagonal.
            let both = if k != l && a == b { 2.0 } else { 1.0 };
            let (number, multiple) = match (a, b) {
                (Some(a), Some(b)) => (system.pattern.place(a, b) as u32, both),
                (Some(member), None) | (None, Some(member)) => (targets + member, -1.0),
                (None, None) => (targets + members, both),
            };
            let key = [weight, left.min(right), left.max(right)];
            last.take_if(|own: &mut (_, _)| own.0 != key);
            let (_, monomial) = *last.get_or_insert_with(|| (key, intern(key, &mut monomials)));
            terms.extend((sum != 0.0).then_some((number, monomial, multiple * sum)));
        });
        terms.arrange_by_key(|term| term.0);
        let end = |number: u32| terms.partition_point(|term| term.0 <= number) as u32;
        Self {
            origin,
            gains: gains.0,
            monomials: monomials.0,
            ends: (0..targets + members).map(end).collect(),
            terms: terms.into_iter().map(|term| (term.1, term.2)).collect(),
        }
    }

    /// The rough nanoseconds of [`sum`](Self::sum).
    pub fn work(&self) -> f64 {
        (self.terms.len() + 2 * self.monomials.len()) as f64 + 0.5 * self.ends.len() as f64
    }

    /// Writes Q and then AᵀWb to `numbers`. Returns ‖b‖²_W, and the sum of the sizes of its terms.
    #[inline(always)]
    pub fn sum(
        &self,
        inputs: &[Pack],
        monomials: &mut Vec<Pack>,
        numbers: &mut [Pack],
    ) -> [Pack; 2] {
        monomials.resize(self.monomials.len(), Pack([0.0; WIDTH]));
        for (value, &[weight, left, right]) in monomials.iter_mut().zip(&self.monomials) {
            *value = inputs[weight as usize];
            for gain in [left, right] {
                let (scale, other, start) = self.gains[gain as usize];
                let (scale, other, start) = (
                    &inputs[scale as usize],
                    &inputs[other as usize],
                    f64::from_bits(start),
                );
                *value = pack(|lane| value[lane] * (scale[lane] * other[lane] - start));
            }
        }
        let mut start = 0;
        for (number, &end) in numbers.iter_mut().zip(&self.ends) {
            let mut sum = Pack([0.0; WIDTH]);
            for &(monomial, multiple) in &self.terms[start..end as usize] {
                let value = &monomials[monomial as usize];
                sum = pack(|lane| sum[lane] + multiple * value[lane]);
            }
            (*number, start) = (sum, end as usize);
        }
        let [mut total, mut size] = [Pack([0.0; WIDTH]); 2];
        for &(monomial, multiple) in &self.terms[start..] {
            let term = pack(|lane| multiple * monomials[monomial as usize][lane]);
            total = pack(|lane| total[lane] + term[lane]);
            size = pack(|lane| size[lane] + term[lane].abs());
        }
        [total, size]
    }
}

structs! {
    Assembly { origin, gains, monomials, terms, ends }
}
