//! Draws one change point from all its values, in time linear in the rows.
//!
//! Row t has the density fₜ while the switch s is below a threshold kₜ, and gₜ from there on. So
//! ln p(s) = Σ_{kₜ > s} ln fₜ + Σ_{kₜ ≤ s} ln gₜ: a running sum from each end. Nothing is subtracted, so
//! an impossible row spoils no other value. Where the rows are conjugate to their levels, the same
//! running sums give each level's conditional at each s, whose integral is its part of p(s).

use std::collections::BTreeSet;
use std::sync::{Arc, OnceLock};

use super::Sums;
use super::cases::{Candidates, Span, rows_around, split};
use super::regimes::Around;
use super::share::{Level, Reader, loads};
use crate::kernel::{Blanket, Chain, Experience, Failure, Kernel};
use crate::numeric::{Interval, exp, ln, variate};
use crate::store::resumable;
use crate::tape::{Machine, Slots};
use crate::term::Term;

/// The compiled rows of one case.
struct Part {
    reader: Reader,
    span: Span,
    places: Vec<u32>,
}

/// The update of one switch.
pub struct Scan {
    factor: usize,
    offset: usize,
    slots: Slots,
    pub candidates: Candidates,
    parts: Vec<Part>,
    pub levels: Vec<Option<Level>>,
    /// The factors of which it has rows.
    pub factors: BTreeSet<usize>,
    /// Why a parameter of the regimes is not among the levels, if one is not.
    pub refusal: Option<String>,
    /// Whether the levels have no latent parents, and share no row with a latent on the real line.
    /// Otherwise another rule may want to move them together with those.
    pub is_isolated: bool,
    /// The table, if it depends on the data alone.
    fixed: Option<OnceLock<Result<Table, Trouble>>>,
}

/// The marginal of a switch, and the conditionals of its levels.
#[derive(Clone, Default)]
pub struct Table {
    /// The logarithm of the density, summed over the switch and integrated over the levels.
    pub log_total: f64,
    /// In proportion to the probability of each value.
    pub weights: Vec<f64>,
    /// For each level, and each value.
    pub sums: Vec<Sums>,
    /// Whether each value has positive density, however small.
    possible: Vec<bool>,
    /// The running sum of the weights.
    cumulative: Vec<f64>,
    /// Working space for the rows that count up to a value, and from one.
    logs: [Vec<f64>; 2],
    later: Vec<Sums>,
}

/// A failure, and the place among the values at which it happens.
type Trouble = (Failure, usize);

impl Scan {
    /// The update of a site, or why it is no change point. Only factors that are `free` become levels.
    pub fn new(
        blanket: &Blanket<'_, '_>,
        site: usize,
        candidates: Candidates,
        free: &dyn Fn(usize) -> bool,
    ) -> Result<Self, String> {
        let (posterior, rows) = (blanket.posterior, rows_around(blanket, site));
        let mut cases = Vec::new();
        for (&factor, rows) in &rows {
            cases.extend(split(blanket, site, candidates, (factor, rows))?);
        }
        let around = Around {
            posterior,
            rows: &rows,
            cases: &cases,
            count: candidates.count,
        };
        let (regimes, refusal) = around.regimes(free);
        cases.extend(regimes.further);
        let is_isolated = cases.iter().zip(&regimes.outputs).all(|(case, outputs)| {
            let is_prior = regimes
                .levels
                .iter()
                .flatten()
                .any(|own| own.factor == case.factor);
            let is_free = |load: Term<'_>| !(is_prior || load.range() == Interval::REAL);
            loads(outputs).all(is_free)
        });
        let factors = cases.iter().map(|case| case.factor).collect();
        let parts: Vec<_> = (cases.into_iter().zip(regimes.outputs))
            .map(|(case, outputs)| Part {
                reader: Reader::new(&case.rows, outputs),
                span: case.span,
                places: case.places,
            })
            .collect();
        let is_fixed = parts.iter().all(|part| part.reader.is_fixed);
        Ok(Self {
            factor: blanket.factor,
            offset: blanket.firsts[site] as usize,
            slots: posterior.joint.slots(blanket.factor),
            candidates,
            parts,
            levels: regimes.levels,
            factors,
            refusal,
            is_isolated,
            fixed: is_fixed.then(OnceLock::new),
        })
    }

    /// Whether its table depends on the data alone.
    pub fn is_fixed(&self) -> bool {
        self.fixed.is_some()
    }

    /// The latent factors of its levels, in order.
    pub fn priors(&self) -> Vec<usize> {
        let factors = self.levels.iter().flatten().map(|level| level.factor);
        factors.collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// The table, if it depends on the data alone. It is computed by the first to ask.
    pub fn fixed(&self) -> Option<&Result<Table, Trouble>> {
        let compute = || {
            let mut table = Table::default();
            self.tabulate(&[], &mut Machine::new(), &mut table)?;
            (table.logs, table.later) = Default::default();
            Ok(table)
        };
        Some(self.fixed.as_ref()?.get_or_init(compute))
    }

    fn tabulate(
        &self,
        state: &[f64],
        machine: &mut Machine,
        table: &mut Table,
    ) -> Result<(), Trouble> {
        self.gather(state, machine, table);
        self.anchor(table);
        let (count, weights) = (self.candidates.count, &mut table.weights);
        machine.charge((count * (15 + 40 * self.levels.len())) as f64);
        let [up_to, from] = &table.logs;
        let add = |sum: f64, (weight, log): (&mut f64, &f64)| {
            *weight += sum + log;
            sum + log
        };
        weights.iter_mut().zip(up_to).rev().fold(0.0, add);
        weights.iter_mut().zip(from).fold(0.0, add);
        if let Some(place) = weights.iter().position(|&log| log == f64::INFINITY) {
            return Err((Failure::Infinite, place));
        }
        let bins = table.sums.chunks_mut(count).zip(table.later.chunks(count));
        for (level, (sums, later)) in self.levels.iter().zip(bins) {
            let Some(level) = level else { continue };
            let (family, mut running) = (level.family, Sums::default());
            for own in sums.iter_mut().rev() {
                running = running.times(*own, family);
                *own = running;
            }
            running = Sums::default();
            for (place, weight) in weights.iter_mut().enumerate() {
                running = running.times(later[place], family);
                sums[place] = sums[place].times(running, family);
                if weight.is_finite() {
                    *weight += sums[place].log_integral(family);
                    if weight.is_nan() || *weight == f64::INFINITY {
                        return Err((level.failure(), place));
                    }
                }
            }
        }
        let top = weights.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        if top == f64::NEG_INFINITY {
            let (factor, offset) = (self.factor, self.offset);
            return Err((Failure::Conditional { factor, offset }, 0));
        }
        table.possible.clear();
        table
            .possible
            .extend(weights.iter().map(|log| log.is_finite()));
        // NaN is a bad index in an impossible state, which counts as −∞.
        weights
            .iter_mut()
            .for_each(|own| *own = exp(*own - top).max(0.0));
        let mut total = 0.0;
        table.cumulative.clear();
        table.cumulative.extend(weights.iter().map(|weight| {
            total += weight;
            total
        }));
        table.log_total = top + ln(total);
        Ok(())
    }

    /// Adds each row to the bin of its place: its constant to the logs, and the rest to its owner.
    fn gather(&self, state: &[f64], machine: &mut Machine, table: &mut Table) {
        let count = self.candidates.count;
        let [up_to, from] = &mut table.logs;
        for logs in [&mut *up_to, &mut *from, &mut table.weights] {
            logs.clear();
            logs.resize(count, 0.0);
        }
        for bins in [&mut table.sums, &mut table.later] {
            bins.clear();
            bins.resize(self.levels.len() * count, Sums::default());
        }
        for part in &self.parts {
            let (logs, bins) = match part.span {
                Span::UpTo => (&mut up_to[..], &mut table.sums[..]),
                Span::From => (&mut from[..], &mut table.later[..]),
                Span::At => (&mut table.weights[..], &mut [][..]),
            };
            part.reader.visit(state, machine, |row, owner, sums| {
                let place = part.places[row] as usize;
                logs[place] += sums.log;
                if let Some(owner) = owner
                    && let Some(Some(level)) = self.levels.get(owner)
                {
                    let bin = &mut bins[owner * count + place];
                    *bin = bin.times(Sums { log: 0.0, ..sums }, level.family);
                }
            });
        }
    }

    /// Anchors the bins of each level that needs it, and moves what that adds to the logs.
    fn anchor(&self, table: &mut Table) {
        let count = self.candidates.count;
        let bins = table
            .sums
            .chunks_mut(count)
            .zip(table.later.chunks_mut(count));
        for (level, (up_to, from)) in self.levels.iter().zip(bins) {
            if let Some(Level { family, .. }) = *level
                && let Some(anchor) = Sums::anchor(up_to.iter().chain(&*from).copied(), family)
            {
                let logs = table.logs.iter_mut().flatten();
                for (bin, log) in up_to.iter_mut().chain(from).zip(logs) {
                    *bin = Sums { log: *log, ..*bin }.anchored(anchor, family);
                    *log = std::mem::take(&mut bin.log);
                }
            }
        }
    }

    fn set(&self, place: usize, chain: &mut Chain) {
        let value = self.candidates.lowest + place as f64;
        self.slots
            .write(&mut chain.state, self.offset, value.into());
    }

    /// Draws the switch, and then its levels given it.
    fn draw(&self, table: &Table, chain: &mut Chain) -> Result<(), Failure> {
        let (count, cumulative) = (self.candidates.count, &table.cumulative);
        let threshold = variate::uniform(&mut chain.rng) * cumulative[count - 1];
        let place = cumulative.partition_point(|&below| below < threshold);
        self.set(place, chain);
        for (level, sums) in self.levels.iter().zip(table.sums.chunks(count)) {
            if let Some(level) = level {
                level.redraw(sums[place], chain)?;
            }
        }
        Ok(())
    }
}

/// The updates of the switches of one latent factor, each given the others.
#[derive(Clone)]
pub struct Switches {
    scans: Arc<[Scan]>,
    table: Table,
    experience: Vec<Experience>,
}

impl Switches {
    /// Where they are `ordered`, it is no news that some values are never possible.
    pub fn new(scans: Vec<Scan>, ordered: bool) -> Self {
        let blank = |scan: &Scan| Experience {
            offsets: scan.offset..scan.offset + 1,
            never_possible: match scan.candidates.count {
                count @ ..=64 if !ordered => u64::MAX >> (64 - count),
                _ => 0,
            },
            ..Experience::default()
        };
        Self {
            experience: scans.iter().map(blank).collect(),
            scans: scans.into(),
            table: Table::default(),
        }
    }
}

impl Kernel for Switches {
    fn step(&mut self, chain: &mut Chain) -> Result<(), Failure> {
        for (scan, experience) in self.scans.iter().zip(&mut self.experience) {
            let table = match scan.fixed() {
                Some(table) => table.as_ref().map_err(|&trouble| trouble),
                None => scan
                    .tabulate(&chain.state, &mut chain.machine, &mut self.table)
                    .map(|()| &self.table),
            };
            let table = table.map_err(|(failure, place)| {
                scan.set(place, chain);
                failure
            })?;
            if (!experience.free || experience.never_possible != 0) && !chain.warming_up {
                let possible = table.possible.iter().enumerate().filter(|pair| *pair.1);
                for (earlier, (place, _)) in possible.enumerate() {
                    experience.note(place as f64, earlier > 0);
                }
            }
            scan.draw(table, chain)?;
        }
        Ok(())
    }

    fn fork(&self) -> Box<dyn Kernel> {
        Box::new(self.clone())
    }

    fn experience(&self) -> &[Experience] {
        &self.experience
    }
}

resumable! {
    Switches { values: experience; others: scans, table; }
}
