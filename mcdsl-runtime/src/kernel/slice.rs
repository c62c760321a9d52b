//! Slice sampling by stepping out and shrinking (Neal 2003, figures 3 and 5).
//!
//! Draw a level under the density at the current point, find an interval around the point whose
//! ends lie below that level, and draw from the interval until a point lies above. An integer k is
//! first spread uniformly over [k, k + 1), which gives a step density on the real line.
//!
//! Each site runs its own search, and all take one evaluation at a time.

use super::conditional::Move;
use super::walk::Walk;
use super::{Chain, Conditional, Experience, Extra, Failure, Kernel, SiteDensity};
use crate::numeric::variate;
use crate::store::resumable;

/// The most widths that an interval spans. They are split at random between its two ends, which
/// keeps the move reversible.
const MAX_WIDTHS: f64 = 32.0;

/// After this many contractions the interval is narrower than an `f64` can tell, and the site stays.
const MAX_SHRINKS: u32 = 300;

/// The width, in mean jumps. For a normal that is about 4 sd, where the fewest evaluations are needed.
const WIDTH_PER_JUMP: f64 = 4.0;

/// How far one jump moves the width during warm-up.
const ADAPTATION_RATE: f64 = 0.05;

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Left,
    Right,
    Shrink,
    Done,
}

#[derive(Clone)]
struct Search {
    phase: Phase,
    origin: f64,
    level: f64,
    width: f64,
    left: f64,
    right: f64,
    steps_left: u32,
    steps_right: u32,
    shrinks: u32,
    trial: f64,
}

impl Search {
    fn new(origin: f64, log_density: f64, width: f64, chain: &mut Chain) -> Self {
        let left = origin - width * variate::uniform(&mut chain.rng);
        let steps_left = (MAX_WIDTHS * variate::uniform(&mut chain.rng)) as u32;
        Self {
            phase: Phase::Left,
            origin,
            level: log_density - variate::exponential(&mut chain.rng),
            width,
            left,
            right: left + width,
            steps_left,
            steps_right: MAX_WIDTHS as u32 - 1 - steps_left,
            shrinks: 0,
            trial: origin,
        }
    }

    /// The next point to evaluate.
    fn propose(&mut self, chain: &mut Chain) -> f64 {
        if self.phase == Phase::Left && self.steps_left == 0 {
            self.phase = Phase::Right;
        }
        if self.phase == Phase::Right && self.steps_right == 0 {
            self.phase = Phase::Shrink;
        }
        self.trial = match self.phase {
            Phase::Left => self.left,
            Phase::Right => self.right,
            _ => self.left + variate::uniform(&mut chain.rng) * (self.right - self.left),
        };
        self.trial
    }

    fn observe(&mut self, log_density: f64) {
        match (self.phase, log_density > self.level) {
            (Phase::Left, true) => {
                (self.left, self.steps_left) = (self.left - self.width, self.steps_left - 1)
            }
            (Phase::Left, false) => self.phase = Phase::Right,
            (Phase::Right, true) => {
                (self.right, self.steps_right) = (self.right + self.width, self.steps_right - 1)
            }
            (Phase::Right, false) => self.phase = Phase::Shrink,
            (_, true) => self.phase = Phase::Done,
            (_, false) => {
                *(if self.trial < self.origin {
                    &mut self.left
                } else {
                    &mut self.right
                }) = self.trial;
                self.shrinks += 1;
            }
        }
    }
}

#[derive(Clone)]
pub struct Slice {
    walk: Walk,
    /// For each site, and each component of it.
    pub(super) widths: Vec<f64>,
    experience: Vec<Experience>,
    searches: Vec<Search>,
}

impl Slice {
    pub fn new(conditional: Conditional) -> Self {
        let experience = conditional.blank_experience();
        let widths = vec![2.0; experience.len() * conditional.coordinate.components()];
        Self {
            walk: Walk::new(conditional),
            widths,
            experience,
            searches: Vec::new(),
        }
    }

    fn update(
        &mut self,
        Move {
            batch,
            first,
            component,
        }: Move,
        chain: &mut Chain,
        extra: &mut Option<Extra<'_>>,
    ) -> Result<(), Failure> {
        let coordinate = self.walk.conditional.coordinate;
        let (integer, lowest) = (
            coordinate.integers().is_some(),
            coordinate.integers().map_or(0.0, |bounds| bounds.0),
        );
        let tuning = |site: usize| (first + site) * coordinate.components() + component;
        let mut searching = self.walk.begin(batch, component, chain);
        self.walk.add(chain, extra);
        self.searches.clear();
        for site in 0..searching {
            let origin = self.walk.origin(site)
                + if integer {
                    variate::uniform(&mut chain.rng)
                } else {
                    0.0
                };
            let log_density = self.walk.log_density(site, chain)?;
            self.searches.push(Search::new(
                origin,
                log_density,
                self.widths[tuning(site)],
                chain,
            ));
        }
        while searching > 0 {
            for (site, search) in self
                .searches
                .iter_mut()
                .enumerate()
                .filter(|(_, search)| search.phase != Phase::Done)
            {
                self.walk.place(site, search.propose(chain), chain);
            }
            self.walk.evaluate(chain);
            self.walk.add(chain, extra);
            for (site, search) in self
                .searches
                .iter_mut()
                .enumerate()
                .filter(|(_, search)| search.phase != Phase::Done)
            {
                let log_density = self.walk.log_density(site, chain)?;
                search.observe(log_density);
                if integer && !chain.warming_up && log_density.is_finite() {
                    self.experience[first + site].note(
                        search.trial - lowest,
                        search.trial.floor() != search.origin.floor(),
                    );
                }
                if search.shrinks == MAX_SHRINKS {
                    self.walk.restore(site, chain);
                    (search.phase, search.trial) = (Phase::Done, search.origin);
                }
                searching -= usize::from(search.phase == Phase::Done);
            }
        }
        self.walk.finish(chain);
        for (site, search) in self
            .searches
            .iter()
            .enumerate()
            .filter(|_| chain.warming_up)
        {
            let wanted = WIDTH_PER_JUMP * (search.trial - search.origin).abs().max(0.0);
            let width = search.width + ADAPTATION_RATE * (wanted - search.width);
            self.widths[tuning(site)] =
                width.clamp(if integer { 2.0 } else { 1e-300 }, coordinate.widest());
        }
        Ok(())
    }

    /// A step. With an `extra`, the conditional must come from [`Conditional::apart`].
    pub fn step_with(
        &mut self,
        chain: &mut Chain,
        mut extra: Option<Extra<'_>>,
    ) -> Result<(), Failure> {
        let mut cursor = Move::default();
        while let Some(next) = self.walk.conditional.next_move(&mut cursor) {
            self.update(next, chain, &mut extra)?;
        }
        Ok(())
    }
}

impl Kernel for Slice {
    fn step(&mut self, chain: &mut Chain) -> Result<(), Failure> {
        self.step_with(chain, None)
    }

    fn conditionals(&mut self, chain: &mut Chain) -> Vec<SiteDensity> {
        self.walk.conditional.densities(chain)
    }

    fn fork(&self) -> Box<dyn Kernel> {
        Box::new(self.clone())
    }

    fn experience(&self) -> &[Experience] {
        &self.experience
    }
}

resumable! {
    Slice { values: widths, experience; parts: walk; others: searches; }
}
