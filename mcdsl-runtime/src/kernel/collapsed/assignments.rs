//! Gibbs updates of assignments with the simplexes that they choose from integrated out.
//!
//! With concentrations α and counts n, the integral over a simplex is Π αₖ⁽ⁿᵏ⁾ / (Σ αₖ)⁽Σ ⁿᵏ⁾, in rising
//! factorials. So once a site's own hits are taken out of the counts, each hit of weight w on a counter
//! that holds m = α + n multiplies the probability of its value by m⁽ʷ⁾, or divides it for a total. For
//! a topic model that is (α + n_dk) (β + n_kw) / (Vβ + n_k).

use std::sync::Arc;

use super::Redraw;
use super::hits::{Column, Hits};
use crate::kernel::blanket::Piece;
use crate::kernel::conjugate::Rising;
use crate::kernel::{Blanket, Chain, Conditional, Failure, Kernel, Regions};
use crate::numeric::{exp, ln, variate};
use crate::store::{resumable, structs};
use crate::tape::Slots;
use crate::term::Term;

/// The most that the logarithm of a product may stray from 0. A value whose other weight underflows,
/// at e⁻⁷⁴⁵, is then still negligible beside the best.
const MAX_LOG: f64 = 300.0;

struct Shared {
    factor: usize,
    slots: Slots,
    offsets: Vec<u32>,
    values: (f64, usize),
    hits: Hits,
    /// As from [`Hits::runs`], or empty.
    runs: Vec<(u32, bool)>,
    /// The rest of each site's conditional, with the sites of each batch, unless there is nothing else.
    rest: Option<(Conditional, Vec<Vec<usize>>)>,
}

/// What each counter holds. A tiny α would not survive in one sum with counts that come and go.
#[derive(Clone, Default)]
struct Counts {
    bases: Vec<f64>,
    counts: Vec<f64>,
    /// What a hit of weight 1 multiplies by: base + count, or the reciprocal for a total.
    factors: Vec<f64>,
    /// How many factors a product can take within [`MAX_LOG`].
    room: u32,
}

impl Counts {
    /// Counts afresh, for sites that have the values with these numbers.
    fn reset(&mut self, hits: &Hits, choices: &[u32], chain: &mut Chain) {
        self.bases.clear();
        self.bases
            .extend(hits.counters.iter().map(|counter| counter.fixed));
        for (number, (tally, batch)) in hits.tables.iter().map(|table| &table.base).enumerate() {
            tally.run(batch, chain);
            for (base, counter) in self
                .bases
                .iter_mut()
                .zip(&hits.counters)
                .filter(|pair| pair.1.table == number)
            {
                *base += counter
                    .cells
                    .clone()
                    .map(|cell| tally.get(chain, cell, 0))
                    .sum::<f64>();
            }
        }
        self.counts.clear();
        self.counts.resize(self.bases.len(), 0.0);
        for (site, &k) in choices.iter().enumerate() {
            for hit in hits
                .of(site)
                .map(|column| hits.hits[(column.first + k) as usize])
            {
                self.counts[hit.counter as usize] += f64::from(hit.weight);
            }
        }
        let masses = self
            .bases
            .iter()
            .zip(&self.counts)
            .map(|(base, count)| base + count);
        self.factors.clear();
        self.factors.extend(
            masses
                .zip(&hits.counters)
                .map(|(mass, own)| if own.total { 1.0 / mass } else { mass }),
        );
        let (least, most) = self
            .bases
            .iter()
            .fold((1f64, 1f64), |(least, most), &base| {
                (least.min(base), most.max(base))
            });
        self.room = (MAX_LOG / ln(most + hits.weight + 1.0).max(-ln(least))) as u32;
    }

    /// Puts in the hits of one value of a site for a `sign` of 1, and takes them out for −1.
    #[inline(always)]
    fn shift(&mut self, hits: &Hits, site: usize, k: u32, sign: f64) {
        for column in hits.of(site) {
            let (counter, weight) = column.run.map_or_else(
                || {
                    let hit = hits.hits[(column.first + k) as usize];
                    (hit.counter as usize, sign * f64::from(hit.weight))
                },
                |first| ((first + k) as usize, sign),
            );
            self.add(counter, column.total, weight);
        }
    }

    #[inline(always)]
    fn add(&mut self, counter: usize, total: bool, weight: f64) {
        self.counts[counter] += weight;
        let mass = self.bases[counter] + self.counts[counter];
        self.factors[counter] = if total { 1.0 / mass } else { mass };
    }

    /// Multiplies the product for each value by the factor of a column.
    #[inline(always)]
    fn multiply(&self, hits: &Hits, column: &Column, products: &mut [f64]) {
        if let Some(first) = column.run {
            let factors = &self.factors[first as usize..][..products.len()];
            return products
                .iter_mut()
                .zip(factors)
                .for_each(|(product, factor)| *product *= factor);
        }
        for (product, hit) in products.iter_mut().zip(&hits.hits[column.first as usize..]) {
            let mass = self.bases[hit.counter as usize] + self.counts[hit.counter as usize];
            let rising: f64 = (0..hit.weight).map(|step| mass + f64::from(step)).product();
            *product *= if column.total { 1.0 / rising } else { rising };
        }
    }
}

#[derive(Clone)]
pub struct Assignments {
    shared: Arc<Shared>,
    redraw: Redraw,
    counts: Counts,
    /// The number of each site's value.
    choices: Vec<u32>,
    /// For each value, the weight that it has so far is its product times the exponential of its log.
    products: Vec<f64>,
    logs: Vec<f64>,
    /// The rest of the conditional, for each site of a batch and each value.
    rests: Vec<f64>,
    rising: Rising,
}

impl Assignments {
    /// The heaviest hit whose rising factorial is multiplied out.
    pub const MAX_WEIGHT: u32 = 8;

    /// The part of a piece's density that is left once these variables are integrated out.
    pub fn rest<'t>(blanket: &Blanket<'_, 't>, piece: &Piece, tables: &[usize]) -> Term<'t> {
        let (reader, zero) = (
            blanket.reader(piece),
            blanket.posterior.joint.network.terms.constant(0.0),
        );
        let reads = reader
            .reads
            .iter()
            .filter(|read| tables.contains(&read.variable));
        let logs: Vec<_> = reads
            .flat_map(|read| [(read.load.ln(), zero), (read.load.ln_1m(), zero)])
            .collect();
        reader.varying_with(&blanket.loads(piece)).replace(&logs)
    }

    /// The update of all the sites of a blanket, whose `hits` are on the variables of `tables`.
    pub fn new(
        blanket: &Blanket<'_, '_>,
        values: (f64, usize),
        (tables, hits): (&[usize], Hits),
        redraw: Redraw,
        regions: &Arc<Regions>,
    ) -> Self {
        let has_rest = blanket
            .pieces
            .iter()
            .any(|piece| !Self::rest(blanket, piece, tables).is(0.0));
        let rest = has_rest.then(|| {
            let sites: Vec<usize> = (0..blanket.firsts.len()).collect();
            let conditional = Conditional::of(blanket, &sites, regions, None, |piece| {
                Self::rest(blanket, piece, tables)
            });
            let mut site_of = vec![
                0;
                blanket
                    .posterior
                    .joint
                    .variable(blanket.factor)
                    .definers
                    .len()
            ];
            sites
                .iter()
                .for_each(|&site| site_of[blanket.firsts[site] as usize] = site);
            let batches = conditional.batches.iter();
            let order = batches
                .map(|batch| {
                    batch
                        .sites
                        .iter()
                        .map(|&offset| site_of[offset as usize])
                        .collect()
                })
                .collect();
            (conditional, order)
        });
        Self {
            shared: Arc::new(Shared {
                factor: blanket.factor,
                slots: blanket.posterior.joint.slots(blanket.factor),
                offsets: blanket.firsts.clone(),
                values,
                runs: hits.runs().filter(|_| rest.is_none()).unwrap_or_default(),
                hits,
                rest,
            }),
            redraw,
            counts: Counts::default(),
            choices: Vec::new(),
            products: vec![0.0; values.1],
            logs: vec![0.0; values.1],
            rests: Vec::new(),
            rising: Rising::default(),
        }
    }

    /// Sets `products` in proportion to the conditional of a site. `logged` says whether `logs` holds its rest.
    #[inline(always)]
    fn weigh(&mut self, hits: &Hits, site: usize, mut logged: bool) {
        let Self {
            counts,
            products,
            logs,
            rising,
            ..
        } = self;
        let mut room = counts.room;
        products.fill(1.0);
        for column in hits.of(site) {
            let light = column.heaviest <= Self::MAX_WEIGHT.min(counts.room);
            if !(logged || light && column.heaviest <= room) {
                logs.fill(0.0);
                logged = true;
            }
            if !light {
                let sign = if column.total { -1.0 } else { 1.0 };
                for (log, hit) in logs.iter_mut().zip(&hits.hits[column.first as usize..]) {
                    let mass =
                        counts.bases[hit.counter as usize] + counts.counts[hit.counter as usize];
                    *log += sign * rising.ln(mass, hit.weight.into());
                }
                continue;
            } else if column.heaviest > room {
                for (log, product) in logs.iter_mut().zip(products.iter_mut()) {
                    *log += ln(std::mem::replace(product, 1.0));
                }
                room = counts.room;
            }
            room -= column.heaviest;
            counts.multiply(hits, column, products);
        }
        if logged {
            let top = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            products
                .iter_mut()
                .zip(logs)
                .for_each(|(product, log)| *product *= exp(*log - top));
        }
    }

    #[inline(always)]
    fn update(
        &mut self,
        shared: &Shared,
        site: usize,
        logged: bool,
        chain: &mut Chain,
    ) -> Result<(), Failure> {
        self.counts
            .shift(&shared.hits, site, self.choices[site], -1.0);
        self.weigh(&shared.hits, site, logged);
        let mut total = 0.0;
        for product in &mut self.products {
            total += *product;
            *product = total;
        }
        let k = shared.choose(site, &self.products, chain)?;
        self.counts.shift(&shared.hits, site, k, 1.0);
        Ok(())
    }

    /// Updates every site in one fused loop, where each has `N` runs and nothing else.
    fn update_runs<const N: usize>(
        &mut self,
        shared: &Shared,
        chain: &mut Chain,
    ) -> Result<(), Failure> {
        let (counts, sums) = (&mut self.counts, &mut self.products[..]);
        let (sites, _) = shared.runs.as_chunks::<N>();
        for (site, (runs, &old)) in sites.iter().zip(&self.choices).enumerate() {
            let mut factors: [&[f64]; N] = [&[]; N];
            for &(first, total) in runs {
                counts.add(first as usize + old as usize, total, -1.0);
            }
            for column in 0..N {
                factors[column] = &counts.factors[runs[column].0 as usize..][..sums.len()];
            }
            let mut total = 0.0;
            for k in 0..sums.len() {
                let mut product = 1.0;
                for column in factors {
                    product *= column[k];
                }
                total += product;
                sums[k] = total;
            }
            let new = shared.choose(site, sums, chain)?;
            for &(first, total) in runs {
                counts.add(first as usize + new as usize, total, 1.0);
            }
        }
        Ok(())
    }
}

impl Shared {
    fn failure(&self, site: usize) -> Failure {
        Failure::Conditional {
            factor: self.factor,
            offset: self.offsets[site] as usize,
        }
    }

    /// Draws a site's value from the running sums of its weights, and returns the number of that.
    #[inline(always)]
    fn choose(&self, site: usize, sums: &[f64], chain: &mut Chain) -> Result<u32, Failure> {
        let (offset, total) = (self.offsets[site] as usize, sums[sums.len() - 1]);
        let threshold = variate::uniform(&mut chain.rng) * total;
        if !(threshold > 0.0 && total.is_finite()) {
            return Err(self.failure(site));
        }
        let k = sums.iter().take_while(|&&sum| sum < threshold).count() as u32;
        self.slots.write(
            &mut chain.state,
            offset,
            (self.values.0 + f64::from(k)).into(),
        );
        Ok(k)
    }
}

impl Kernel for Assignments {
    fn step(&mut self, chain: &mut Chain) -> Result<(), Failure> {
        let shared = self.shared.clone();
        let (lowest, count) = shared.values;
        let choice =
            |&offset: &u32| (chain.state[shared.slots.value + offset as usize] - lowest) as u32;
        chain
            .machine
            .charge((shared.offsets.len() * (20 + 2 * count)) as f64);
        self.choices.clear();
        self.choices.extend(shared.offsets.iter().map(choice));
        self.counts.reset(&shared.hits, &self.choices, chain);
        // A negative exponent, as from a `factor`, can leave an emptied cell with no finite integral.
        if !self.counts.bases.iter().all(|&base| base > 0.0) {
            return Err(shared.failure(0));
        }
        let runs = Some(shared.runs.len() / shared.offsets.len())
            .filter(|&runs| runs <= self.counts.room as usize);
        match (&shared.rest, runs) {
            (None, Some(2)) => self.update_runs::<2>(&shared, chain)?,
            (None, Some(3)) => self.update_runs::<3>(&shared, chain)?,
            (None, _) => (0..shared.offsets.len())
                .try_for_each(|site| self.update(&shared, site, false, chain))?,
            (Some((rest, order)), _) => {
                for (batch, sites) in rest.batches.iter().zip(order) {
                    rest.tabulate(batch, shared.values, &mut self.rests, chain, &mut None)?;
                    for (place, &site) in sites.iter().enumerate() {
                        self.logs
                            .copy_from_slice(&self.rests[place * count..][..count]);
                        self.update(&shared, site, true, chain)?;
                    }
                }
            }
        }
        self.redraw.step(chain)
    }

    fn fork(&self) -> Box<dyn Kernel> {
        Box::new(self.clone())
    }
}

structs! {
    Counts { bases, counts, factors, room }
}

resumable! {
    Assignments {
        values: counts;
        parts: redraw;
        others: shared, choices, products, logs, rests, rising;
    }
}
