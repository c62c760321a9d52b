//! Moves a scale together with the effects under it (Yu and Meng 2011).
//!
//! The other updates hold the effects x while the scale θ moves, and are slow where the data say little
//! about x. This one holds (x − location) / θᵖ instead. In those coordinates the density gains the
//! Jacobian θ^(p n), whatever the location and the power p, so they matter only to the mixing.
//! Positive effects are stretched on the log scale, which adds the Jacobian Π x.

use std::sync::Arc;

use super::conjugate::statistics::{Statistic, expand};
use super::gaussian::Neighbour;
use super::{Blanket, Chain, Failure, Kernel, Regions};
use crate::dist::Support;
use crate::joint::Factor;
use crate::numeric::{BinaryOp, Interval, Point, exp};
use crate::store::resumable;
use crate::tape::{Frame, Lanes, RowSet, Slots, Tape};
use crate::term::{Node, Term};

/// A latent factor whose spread is a power of a scalar.
pub struct Effects<'t> {
    location: Term<'t>,
    power: f64,
    logarithmic: bool,
}

impl<'t> Effects<'t> {
    /// At its location, the density of a location-scale family is a constant over θᵖ.
    pub fn of(factor: &Factor<'_, 't>, scale: Term<'t>) -> Option<Self> {
        let (value, terms) = (factor.value.body, scale.terms());
        let x = match factor.support()? {
            Support::Real => value,
            Support::Positive => value.ln(),
            _ => return None,
        };
        let deviation = |term: &Term<'t>| match *term.node() {
            Node::Binary(BinaryOp::Sub, own, location) if own == x => Some(location),
            _ => None,
        };
        let subterms = factor.formula.subterms(|term| term.random);
        let location = subterms
            .iter()
            .find_map(deviation)
            .unwrap_or(terms.constant(0.0));
        // A positive effect that is more than its logarithm, such as a gamma, has no location.
        if x != value
            && factor
                .formula
                .replace(&[(x, location)])
                .variables()
                .any(|own| Some(own) == value.variable())
        {
            return None;
        }
        let moves =
            |term: &Term<'t>| [value.variable(), scale.variable()].contains(&term.variable());
        if location.subterms(|term| term.random).iter().any(moves)
            || !factor.table().unset(location).is_empty()
        {
            return None;
        }
        let theta = terms.symbol("θ", Interval::POSITIVE);
        let peak = factor
            .formula
            .replace(&[(x - location, terms.constant(0.0)), (scale, theta.term())]);
        let mut statistics = expand(peak, theta).ok()?.0;
        statistics.remove(&Statistic::Halves(0));
        let power = -statistics.remove(&Statistic::Ln)?.term()?.value()?;
        statistics.is_empty().then_some(Self {
            location,
            power,
            logarithmic: x != value,
        })
    }
}

struct Shared {
    slots: Slots,
    offsets: Vec<usize>,
    power: f64,
    logarithmic: bool,
    locations: (Tape, RowSet),
    /// Every density that reads the effects.
    densities: Vec<(Tape, RowSet)>,
}

#[derive(Clone)]
pub struct Interweave {
    shared: Arc<Shared>,
    scale: Neighbour,
    /// The location of each effect, and its distance from there as the step began.
    effects: Vec<[f64; 2]>,
    sweep: u64,
}

impl Interweave {
    /// For the one site of `scale`, and the effects of factor `number`. Neither may feed a stored variable.
    pub fn new<'t>(
        scale: &Blanket<'_, 't>,
        number: usize,
        effects: &Effects<'t>,
        regions: &Arc<Regions>,
    ) -> Self {
        let (posterior, joint) = (scale.posterior, scale.posterior.joint);
        let (factor, rows) = (&joint.factors[number], &posterior.active[number]);
        let moved = [factor, scale.own()].map(|factor| factor.statement.target.variable);
        let readers = &posterior.readers[moved[0]];
        let density = |&reader: &usize| {
            let own = &joint.factors[reader];
            let loads: Vec<_> = own
                .reads
                .iter()
                .filter(|read| moved.contains(&read.variable))
                .map(|read| read.load)
                .collect();
            (
                own.table()
                    .compile(&[own.varying_with(&loads)], Lanes::Rows, None),
                posterior.active[reader].clone(),
            )
        };
        let shared = Shared {
            slots: joint.slots(number),
            offsets: rows
                .iter()
                .map(|row| factor.statement.firsts.at(row))
                .collect(),
            power: effects.power,
            logarithmic: effects.logarithmic,
            locations: (
                factor
                    .table()
                    .compile(&[effects.location], Lanes::Rows, None),
                rows.clone(),
            ),
            densities: readers.iter().map(density).collect(),
        };
        Self {
            shared: Arc::new(shared),
            scale: Neighbour::new(scale, 0, regions, readers),
            effects: Vec::new(),
            sweep: 0,
        }
    }
}

impl Shared {
    /// Stretches the effects by e^`ln_ratio`, and returns the log of the Jacobian, up to a constant. That
    /// is −∞ if they are no longer numbers.
    fn stretch(&self, effects: &[[f64; 2]], ln_ratio: f64, chain: &mut Chain) -> f64 {
        let (ratio, mut ln_jacobian) = (exp(ln_ratio), effects.len() as f64 * ln_ratio);
        for (&offset, [location, deviation]) in self.offsets.iter().zip(effects) {
            let x = location + ratio * deviation;
            let point = if self.logarithmic {
                Point::from_ln(x)
            } else {
                x.into()
            };
            self.slots.write(&mut chain.state, offset, point);
            ln_jacobian += match x.is_finite() {
                true if self.logarithmic => x,
                true => 0.0,
                false => f64::NEG_INFINITY,
            };
        }
        ln_jacobian
    }

    fn density(&self, chain: &mut Chain) -> f64 {
        let mut sum = 0.0;
        for (tape, rows) in &self.densities {
            for (_, block) in rows.blocks() {
                chain.machine.run(tape, &Frame::rows(&chain.state, block));
                sum += chain.machine.output(tape, 0).sum(block.len());
            }
        }
        sum
    }
}

impl Kernel for Interweave {
    fn step(&mut self, chain: &mut Chain) -> Result<(), Failure> {
        let (shared, sweep) = (&*self.shared, self.sweep);
        self.sweep += 1;
        if !self.scale.is_due(sweep) {
            return Ok(());
        }
        self.effects.clear();
        let (tape, rows) = &shared.locations;
        for (first, block) in rows.blocks() {
            chain.machine.run(tape, &Frame::rows(&chain.state, block));
            self.effects.extend((0..block.len()).map(|lane| {
                let location = chain.machine.output(tape, 0).at(lane);
                let point = shared
                    .slots
                    .read(&chain.state, shared.offsets[first + lane]);
                let x = if shared.logarithmic {
                    point.ln()
                } else {
                    point.value
                };
                [location, x - location]
            }));
        }
        let (before, (slots, offset)) = (self.scale.value(chain), self.scale.place());
        let ln_ratio =
            |chain: &Chain| shared.power * (slots.read(&chain.state, offset).ln() - before.ln());
        self.scale.step(chain, &mut |chain| match shared.stretch(
            &self.effects,
            ln_ratio(chain),
            chain,
        ) {
            f64::NEG_INFINITY => f64::NEG_INFINITY,
            ln_jacobian => shared.density(chain) + ln_jacobian,
        })?;
        shared.stretch(&self.effects, ln_ratio(chain), chain);
        if chain.warming_up {
            self.scale.learn(sweep, before, chain);
        }
        Ok(())
    }

    fn learns_slowly(&self) -> bool {
        true
    }

    fn fork(&self) -> Box<dyn Kernel> {
        Box::new(self.clone())
    }
}

resumable! {
    Interweave { values: effects, sweep; parts: scale; others: shared; }
}
