//! A junction tree with one clique for each site: the site and its separator.
//!
//! Going up, the clique of site v sends its parent the message m(s) = ln Σᵥ exp w(v, s), where w is the
//! sum of its tables and of its children's messages, and s is a state of its separator. Then
//! P(v | s) ∝ exp w(v, s), whatever lies above s, which gives draws and marginals on the way down.
//! On a chain this is forward filtering, and backward sampling or smoothing.
//!
//! All of it is in logarithms, so a state that is 10⁻⁴⁰⁰ times as likely as another is not lost if later
//! evidence rules that one out. No clique is stored, only the messages.

use std::ops::Range;

use super::order::Order;
use super::tables::Table;
use crate::numeric::{Rng, batches, exp, ln, variate};

/// The most states of a separator whose conditionals are tabulated, and the most entries of all those tables.
const MAX_STATES: usize = 1_024;
const MAX_TABULATED: usize = 1 << 22;

/// How many draws are made side by side.
pub const ABREAST: usize = 64;

pub struct Tree {
    /// Children before parents.
    cliques: Vec<Clique>,
    /// The sites of the separators, each with its size.
    separators: Vec<(u32, u32)>,
    inputs: Vec<Input>,
    strides: Vec<u32>,
    /// The place of the table over no site, if there is one.
    pub constant: Option<usize>,
    /// How many log weights there are.
    pub len: usize,
    /// The most entries of a clique.
    pub largest: usize,
}

struct Clique {
    site: u32,
    size: usize,
    separator: Range<usize>,
    inputs: Range<usize>,
    message: Range<usize>,
}

/// A table or a message.
struct Input {
    first: usize,
    /// Its stride for the clique's own site.
    own: usize,
    /// Where its strides for the sites of the separator start.
    strides: usize,
}

/// Buffers that the passes reuse.
#[derive(Clone, Default)]
pub struct Cursor {
    /// A state of a separator.
    digits: Vec<u32>,
    /// Where each input has that state, with the first value of the site.
    places: Vec<usize>,
    /// For each value of the site.
    weights: Vec<f64>,
}

/// For the small cliques of a tree whose weights never change, the running sums of P(v | s) for each s in turn.
#[derive(Default)]
pub struct Conditionals(Vec<Vec<f64>>);

impl Conditionals {
    /// Whether no clique was too large.
    pub fn are_complete(&self) -> bool {
        self.0.iter().all(|sums| !sums.is_empty())
    }
}

impl Tree {
    /// The tree of tables that have `len` log weights.
    pub fn new(sizes: &[usize], tables: &[Table], len: usize, order: &Order) -> Self {
        let mut positions = vec![0; sizes.len()];
        for (position, step) in order.steps.iter().enumerate() {
            positions[step.0 as usize] = position;
        }
        let home = |scope: &[u32]| scope.iter().map(|&site| positions[site as usize]).min();
        let entries = |sites: &[u32]| {
            sites
                .iter()
                .map(|&own| sizes[own as usize])
                .product::<usize>()
        };
        let mut tree = Self {
            cliques: Vec::new(),
            separators: Vec::new(),
            inputs: Vec::new(),
            strides: Vec::new(),
            constant: None,
            len,
            largest: 1,
        };
        let mut waiting: Vec<Vec<(&[u32], usize)>> = vec![Vec::new(); sizes.len()];
        for Table { scope, first } in tables {
            match home(scope) {
                Some(position) => waiting[position].push((scope, *first)),
                None => tree.constant = Some(*first),
            }
        }
        for (position, (site, separator)) in order.steps.iter().enumerate() {
            let (first_input, first_site) = (tree.inputs.len(), tree.separators.len());
            for (scope, first) in std::mem::take(&mut waiting[position]) {
                let stride = |site: &u32| {
                    scope
                        .binary_search(site)
                        .map_or(0, |at| entries(&scope[at + 1..]))
                };
                tree.inputs.push(Input {
                    first,
                    own: stride(site),
                    strides: tree.strides.len(),
                });
                tree.strides
                    .extend(separator.iter().map(|site| stride(site) as u32));
            }
            let sized = |&site: &u32| (site, sizes[site as usize] as u32);
            tree.separators.extend(separator.iter().map(sized));
            let (size, message) = (
                sizes[*site as usize],
                tree.len..tree.len + entries(separator),
            );
            if let Some(parent) = home(separator) {
                waiting[parent].push((separator, message.start));
            }
            (tree.len, tree.largest) = (message.end, tree.largest.max(size * message.len()));
            tree.cliques.push(Clique {
                site: *site,
                size,
                separator: first_site..tree.separators.len(),
                inputs: first_input..tree.inputs.len(),
                message,
            });
        }
        tree
    }

    /// Writes the messages after the tables. Returns the log of the total weight, or, if that weight is
    /// zero, the site at which this was found.
    pub fn collect(&self, weights: &mut [f64], cursor: &mut Cursor) -> Result<f64, u32> {
        let mut total = self.constant.map_or(0.0, |place| weights[place]);
        for clique in &self.cliques {
            let (inputs, message) =
                weights[..clique.message.end].split_at_mut(clique.message.start);
            self.start(clique, cursor);
            for entry in message.iter_mut() {
                *entry = match self.weigh(clique, inputs, cursor) {
                    f64::NEG_INFINITY => f64::NEG_INFINITY,
                    top => top + ln(cursor.weights.iter().sum()),
                };
                self.advance(clique, cursor);
            }
            // Messages stay near 0, so that they lose no digits along a long chain.
            let top = message.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            if top == f64::NEG_INFINITY {
                return Err(clique.site);
            }
            message.iter_mut().for_each(|entry| *entry -= top);
            total += top;
        }
        Ok(total)
    }

    /// What makes many draws from the same weights quick, after [`collect`](Self::collect).
    pub fn conditionals(&self, weights: &[f64], cursor: &mut Cursor) -> Conditionals {
        let mut room = MAX_TABULATED;
        let tabulate = |clique: &Clique| {
            let (states, mut sums) = (clique.message.len(), Vec::new());
            if let Some(left) = room
                .checked_sub(states * clique.size)
                .filter(|_| states <= MAX_STATES)
            {
                room = left;
                self.start(clique, cursor);
                for _ in 0..states {
                    self.weigh(clique, weights, cursor);
                    let (total, mut below) = (cursor.weights.iter().sum::<f64>(), 0.0);
                    sums.extend(cursor.weights.iter().map(|weight| {
                        below += weight;
                        below / total
                    }));
                    self.advance(clique, cursor);
                }
            }
            sums
        };
        Conditionals(self.cliques.iter().map(tabulate).collect())
    }

    /// Draws the place of each site's value, after [`collect`](Self::collect) has found a positive total.
    pub fn draw(
        &self,
        (weights, known): (&[f64], &Conditionals),
        cursor: &mut Cursor,
        rng: &mut Rng,
        drawn: &mut [u32],
    ) {
        for (number, clique) in self.cliques.iter().enumerate().rev() {
            let separator = &self.separators[clique.separator.clone()];
            if let Some(sums) = known.0.get(number).filter(|own| !own.is_empty()) {
                let state = separator.iter().fold(0, |state, &(site, size)| {
                    state * size + drawn[site as usize]
                });
                let (row, share) = (
                    &sums[state as usize * clique.size..][..clique.size - 1],
                    variate::uniform(rng),
                );
                drawn[clique.site as usize] =
                    row.iter().map(|&below| u32::from(below <= share)).sum();
                continue;
            }
            let place = |input: &Input| {
                let steps = separator.iter().zip(&self.strides[input.strides..]);
                let steps =
                    steps.map(|(&(site, _), &stride)| (drawn[site as usize] * stride) as usize);
                input.first + steps.sum::<usize>()
            };
            cursor.places.clear();
            cursor
                .places
                .extend(self.inputs[clique.inputs.clone()].iter().map(place));
            self.weigh(clique, weights, cursor);
            let value = variate::categorical(&cursor.weights, rng);
            drawn[clique.site as usize] =
                value.expect("a drawn separator has positive weight") as u32;
        }
    }

    /// As many draws as there are lanes, each site in all of them before the next. All must be tabulated.
    pub fn draw_abreast(&self, known: &Conditionals, rng: &mut Rng, drawn: &mut [[u32; ABREAST]]) {
        let mut shares = [0.0; ABREAST];
        for (clique, sums) in self.cliques.iter().zip(&known.0).rev() {
            let (mut rows, mut places) = ([0u32; ABREAST], [0u32; ABREAST]);
            for &(site, size) in &self.separators[clique.separator.clone()] {
                let pairs = rows.iter_mut().zip(&drawn[site as usize]);
                pairs.for_each(|(row, place)| *row = *row * size + place);
            }
            rows.iter_mut().for_each(|row| *row *= clique.size as u32);
            batches::uniforms(&mut shares, rng);
            for value in 0..clique.size - 1 {
                for ((place, &row), &share) in places.iter_mut().zip(&rows).zip(&shares) {
                    *place += u32::from(sums[row as usize + value] <= share);
                }
            }
            drawn[clique.site as usize] = places;
        }
    }

    /// The probability of each value of each site, after [`collect`](Self::collect).
    pub fn marginals(&self, weights: &[f64]) -> Vec<Vec<f64>> {
        let mut marginals = vec![Vec::new(); self.cliques.len()];
        let (cursor, beliefs) = (&mut Cursor::default(), &mut vec![0.0; self.len]);
        self.distribute(weights, cursor, beliefs, |site, shares| {
            let marginal: &mut Vec<f64> = &mut marginals[site as usize];
            marginal.resize(shares.len(), 0.0);
            marginal
                .iter_mut()
                .zip(shares)
                .for_each(|(sum, share)| *sum += share);
        });
        marginals
    }

    /// After [`collect`](Self::collect), adds the probability of each entry of each table and message to
    /// `beliefs`. It `shows` each site with the probabilities of its values and one state of its separator.
    pub fn distribute(
        &self,
        weights: &[f64],
        cursor: &mut Cursor,
        beliefs: &mut [f64],
        mut show: impl FnMut(u32, &[f64]),
    ) {
        for clique in self.cliques.iter().rev() {
            self.start(clique, cursor);
            for entry in clique.message.clone() {
                let belief = if clique.separator.is_empty() {
                    1.0
                } else {
                    beliefs[entry]
                };
                if belief > 0.0 {
                    self.weigh(clique, weights, cursor);
                    let scale = belief / cursor.weights.iter().sum::<f64>();
                    cursor
                        .weights
                        .iter_mut()
                        .for_each(|weight| *weight *= scale);
                    show(clique.site, &cursor.weights);
                    for (input, place) in self.inputs[clique.inputs.clone()]
                        .iter()
                        .zip(&cursor.places)
                    {
                        for (value, weight) in cursor.weights.iter().enumerate() {
                            beliefs[place + value * input.own] += weight;
                        }
                    }
                }
                self.advance(clique, cursor);
            }
        }
    }

    /// Goes to the first state of the separator.
    fn start(&self, clique: &Clique, cursor: &mut Cursor) {
        cursor.digits.clear();
        cursor.digits.resize(clique.separator.len(), 0);
        cursor.places.clear();
        let inputs = &self.inputs[clique.inputs.clone()];
        cursor.places.extend(inputs.iter().map(|input| input.first));
    }

    /// Goes to the next, as an odometer does.
    #[inline]
    fn advance(&self, clique: &Clique, cursor: &mut Cursor) {
        let inputs = &self.inputs[clique.inputs.clone()];
        let digits = cursor
            .digits
            .iter_mut()
            .zip(&self.separators[clique.separator.clone()]);
        for (axis, (digit, &(_, size))) in digits.enumerate().rev() {
            let strides = inputs
                .iter()
                .map(|input| self.strides[input.strides + axis] as usize);
            let places = cursor.places.iter_mut().zip(strides);
            if *digit + 1 < size {
                *digit += 1;
                return places.for_each(|(place, stride)| *place += stride);
            }
            places.for_each(|(place, stride)| *place -= stride * *digit as usize);
            *digit = 0;
        }
    }

    /// Weighs the values of the site where the cursor stands, with the largest weight scaled to 1.
    /// Returns the log of that scale; if it is −∞, the weights mean nothing.
    #[inline]
    fn weigh(&self, clique: &Clique, log_weights: &[f64], cursor: &mut Cursor) -> f64 {
        let Cursor {
            places, weights, ..
        } = cursor;
        weights.clear();
        weights.resize(clique.size, 0.0);
        for (input, &place) in self.inputs[clique.inputs.clone()].iter().zip(&*places) {
            for (value, weight) in weights.iter_mut().enumerate() {
                *weight += log_weights[place + value * input.own];
            }
        }
        let top = weights.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        if top > f64::NEG_INFINITY {
            for weight in weights {
                *weight = match *weight - top {
                    0.0 => 1.0,
                    f64::NEG_INFINITY => 0.0,
                    below => exp(below),
                };
            }
        }
        top
    }
}
