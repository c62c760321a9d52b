//! Moves hyperparameters with the conjugate layers under them integrated out.
//!
//! A slice step takes about six evaluations of the marginal for each hyperparameter, and cannot follow
//! the ridge between a shape and a rate. So once warm-up has fitted a proposal, those that share sites
//! move together by one independence Metropolis step. Slice steps still come now and then, since such
//! a step sticks in any tail that its proposal has missed.

use std::sync::Arc;

use super::Redraw;
use super::tuning::Tuning;
use crate::kernel::blanket::Piece;
use crate::kernel::conjugate::{Layer, Marginal, Rising};
use crate::kernel::walk::Walk;
use crate::kernel::{
    Blanket, Chain, Conditional, Coordinate, Direction, Failure, Kernel, Regions, Slice,
};
use crate::numeric::{Point, variate};
use crate::store::resumable;

/// A move that is seldom needed is made once in this many chances.
const PERIOD: u64 = 16;

/// Hyperparameters that move together.
pub struct Group<'a, 't> {
    /// Each is a site of a blanket.
    pub members: Vec<(&'a Blanket<'a, 't>, usize)>,
    /// For each layer, the sites whose priors read them.
    pub reach: Vec<Vec<usize>>,
}

/// The marginals of the layers, with what their children add in the present state.
#[derive(Clone)]
struct Integral {
    marginals: Arc<[Marginal]>,
    counts: Vec<Vec<f64>>,
    rising: Rising,
}

impl Integral {
    fn count(&mut self, chain: &mut Chain) {
        for (marginal, counts) in self.marginals.iter().zip(&mut self.counts) {
            marginal.count(chain, counts);
        }
    }

    /// The part of its logarithm that a group changes: a number or −∞.
    fn log_density(&mut self, group: usize, chain: &mut Chain) -> f64 {
        let layers = self.marginals.iter().zip(&self.counts);
        let parts =
            layers.map(|(own, counts)| own.log_density(group, counts, &mut self.rising, chain));
        Some(parts.sum::<f64>())
            .filter(|sum| sum.is_finite())
            .unwrap_or(f64::NEG_INFINITY)
    }
}

/// The moves of one group. Their conditionals have all but the layers' densities.
#[derive(Clone)]
struct Moves {
    number: usize,
    slices: Vec<Slice>,
    walks: Vec<Walk>,
    /// Whether every member is a point on a line, as a proposal needs.
    linear: bool,
    tuning: Tuning,
    turns: u64,
    position: Vec<f64>,
    points: Vec<Point>,
}

impl Moves {
    fn is_due(&self, sweep: u64) -> bool {
        !self.tuning.plain_suffices || sweep.is_multiple_of(PERIOD)
    }

    /// Sets `position`. A simplex is represented by its first component.
    fn locate(&mut self, chain: &Chain) {
        for (position, walk) in self.position.iter_mut().zip(&self.walks) {
            let own = &*walk.conditional;
            let read = |place: &u32| {
                own.slots
                    .read(&chain.state, (own.batches[0].sites[0] + place) as usize)
            };
            self.points.clear();
            self.points.extend(own.places.iter().map(read));
            *position = own.coordinate.position(&self.points, Direction::default());
        }
    }

    fn step(&mut self, integral: &mut Integral, chain: &mut Chain) -> Result<(), Failure> {
        // Where the marginal overflows, no move leads in, so none may lead out.
        let current = integral.log_density(self.number, chain);
        if !current.is_finite() {
            return Ok(());
        }
        self.locate(chain);
        let proposal = self.tuning.proposal.as_mut().filter(|_| self.linear);
        let odds = proposal.map(|proposal| proposal.replace(&mut self.position, &mut chain.rng));
        if let Some(odds) = odds {
            let accepted = self.try_position(odds - current, integral, chain)?;
            if chain.warming_up {
                self.tuning.note_proposal(accepted);
            }
        }
        self.turns += 1;
        if odds.is_none() || self.tuning.fits_badly || self.turns.is_multiple_of(PERIOD) {
            for slice in &mut self.slices {
                slice.step_with(
                    chain,
                    Some(&mut |chain| integral.log_density(self.number, chain)),
                )?;
            }
        }
        Ok(())
    }

    /// The Metropolis test of `position`, given the log odds from the proposal and the present marginal.
    ///
    /// The members move in turn, and the changes in their conditionals add up to that in the joint
    /// density. A constraint between them may forbid a state on the way, so the order is reversed half
    /// of the time, which gives the way back the same states.
    fn try_position(
        &mut self,
        mut odds: f64,
        integral: &mut Integral,
        chain: &mut Chain,
    ) -> Result<bool, Failure> {
        let (size, reversed) = (self.walks.len(), variate::uniform(&mut chain.rng) < 0.5);
        let member = |turn: usize| if reversed { size - 1 - turn } else { turn };
        let mut moved = 0;
        while moved < size && odds.is_finite() {
            let (walk, target) = (&mut self.walks[member(moved)], self.position[member(moved)]);
            walk.begin(0, 0, chain);
            odds -= walk.log_density(0, chain)?;
            walk.place(0, target, chain);
            walk.evaluate(chain);
            odds += walk.log_density(0, chain)?;
            moved += 1;
        }
        let accepted = odds.is_finite()
            && odds + integral.log_density(self.number, chain)
                > -variate::exponential(&mut chain.rng);
        if !accepted {
            (0..moved).for_each(|turn| self.walks[member(turn)].restore(0, chain));
        }
        Ok(accepted)
    }
}

#[derive(Clone)]
pub struct Hyperparameters {
    integral: Integral,
    groups: Vec<Moves>,
    redraw: Redraw,
    sweep: u64,
}

impl Hyperparameters {
    /// The layers must be independent given the rest. The members must be continuous, feed no stored
    /// variable, and have no part in what any child adds to a layer.
    pub fn new<'t>(
        layers: &[Layer<'_, 't>],
        groups: &[Group<'_, 't>],
        redraw: Redraw,
        regions: &Arc<Regions>,
    ) -> Self {
        let marginal = |(number, layer): (usize, &Layer<'_, 't>)| {
            let parts: Vec<&[usize]> = groups
                .iter()
                .map(|group| &group.reach[number][..])
                .collect();
            layer.marginal(&parts)
        };
        let conditional = |&(blanket, site): &(&Blanket<'_, 't>, usize)| {
            let term = |piece: &Piece| match layers
                .iter()
                .any(|layer| layer.blanket.factor == piece.factor)
            {
                true => blanket.reader(piece).status(),
                false => blanket.reader(piece).varying_with(&blanket.loads(piece)),
            };
            Conditional::of(blanket, &[site], regions, None, term)
        };
        let moves = |(number, group): (usize, &Group<'_, 't>)| {
            let (members, size) = (group.members.iter(), group.members.len());
            let mut coordinates = members
                .clone()
                .map(|&(blanket, site)| blanket.coordinate(site));
            Moves {
                number,
                slices: members.clone().map(conditional).map(Slice::new).collect(),
                walks: members.map(conditional).map(Walk::new).collect(),
                linear: coordinates.all(|own| own.width() == 1 && own != Coordinate::Circle),
                tuning: Tuning::new(size),
                turns: 0,
                position: vec![0.0; size],
                points: Vec::new(),
            }
        };
        Self {
            integral: Integral {
                marginals: layers.iter().enumerate().map(marginal).collect(),
                counts: vec![Vec::new(); layers.len()],
                rising: Rising::default(),
            },
            groups: groups.iter().enumerate().map(moves).collect(),
            redraw,
            sweep: 0,
        }
    }
}

impl Kernel for Hyperparameters {
    fn step(&mut self, chain: &mut Chain) -> Result<(), Failure> {
        if self.groups.iter().any(|group| group.is_due(self.sweep)) {
            self.integral.count(chain);
        }
        for group in &mut self.groups {
            if chain.warming_up {
                group.locate(chain);
                group.tuning.begin(&group.position);
            }
            if group.is_due(self.sweep) {
                group.step(&mut self.integral, chain)?;
            }
            if chain.warming_up {
                group.locate(chain);
                group.tuning.end(&group.position);
            }
        }
        self.sweep += 1;
        self.redraw.step(chain)
    }

    fn learns_slowly(&self) -> bool {
        true
    }

    fn fork(&self) -> Box<dyn Kernel> {
        Box::new(self.clone())
    }
}

resumable! {
    Integral { values: counts; others: marginals, rising; }
    Moves {
        values: linear, tuning, turns, position, points;
        parts: slices, walks;
        others: number;
    }
    Hyperparameters { values: sweep; parts: integral, groups, redraw; }
}
