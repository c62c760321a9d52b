//! Draws all the jumps and levels of a series together.
//!
//! The jumps are drawn with the levels integrated out. Each level is then drawn given its segment, or
//! from its prior if it has none, and the recursion is brought up to date. The parameters of the priors
//! move first, given the jumps alone.

use std::cell::OnceCell;
use std::sync::{Arc, OnceLock};

use super::model::Model;
use super::series::{Place, Series};
use super::{Layout, Opening, Sums};
use crate::joint::Posterior;
use crate::kernel::{Chain, Failure, Kernel, Scratch, Slice};
use crate::numeric::Point;
use crate::store::resumable;
use crate::tape::{Machine, Pass, Slots};

/// The recursion is quadratic in the length of a series. It takes one whole up to the first of these
/// lengths if it is run in every sweep, and up to the second if it is run once.
const MAX_VARYING: usize = 512;
const MAX_FIXED: usize = 1 << 16;

/// A longer series is drawn in windows of this many places.
const WINDOW: usize = 256;

/// A series of segments, ready to be drawn.
pub struct Segments {
    pub layout: Layout,
    pub model: Model,
    /// The width of its windows, unless it is drawn whole.
    pub window: Option<usize>,
    /// Those of each variable.
    slots: Vec<Option<Slots>>,
    failure: Failure,
    /// The weights, if they depend on the data alone.
    fixed: Option<OnceLock<Weights>>,
}

/// The density of a series in one state of the other latents.
#[derive(Clone)]
pub struct Weights {
    pub series: Series,
    /// The prior of each level.
    pub priors: Vec<Sums>,
    /// The logarithm of the density, summed over the jumps and integrated over the levels. It is not
    /// computed for a series that is drawn in windows.
    pub log_total: f64,
}

impl Segments {
    /// The series of a layout whose jumps include the latent `factor`, or why it cannot be drawn.
    pub fn new(
        posterior: &Posterior<'_, '_>,
        factor: usize,
        layout: Layout,
        free: &dyn Fn(usize) -> bool,
    ) -> Result<Self, String> {
        let (joint, model) = (posterior.joint, Model::new(posterior, &layout, free)?);
        let most = if model.is_fixed() {
            MAX_FIXED
        } else {
            MAX_VARYING
        };
        let row = posterior.active[factor].iter().next().unwrap_or(0);
        let offset = joint.factors[factor].statement.firsts.at(row);
        let variables = joint.network.variables.iter();
        Ok(Self {
            window: (layout.longest() > most).then_some(WINDOW),
            slots: variables.map(|own| own.array().slots()).collect(),
            failure: Failure::Conditional { factor, offset },
            fixed: model.is_fixed().then(OnceLock::new),
            layout,
            model,
        })
    }

    /// The weights, if they depend on the data alone. They are computed by the first to ask.
    pub fn fixed(&self) -> Option<&Weights> {
        let compute = || self.weigh(&[], &mut Machine::new());
        Some(self.fixed.as_ref()?.get_or_init(compute))
    }

    fn weigh(&self, state: &[f64], machine: &mut Machine) -> Weights {
        let mut weights = self.gather(state, machine);
        if self.window.is_none() {
            machine.charge(20.0 * (weights.series.places.len() as f64).powi(2));
            weights.log_total += weights.series.sum();
        }
        weights
    }

    /// The weights before the recursion. Their total is as yet that of the rows that read no level.
    fn gather(&self, state: &[f64], machine: &mut Machine) -> Weights {
        let (model, family) = (&self.model, self.model.family);
        let mut priors = vec![Sums::default(); model.levels.len()];
        for reader in &model.priors {
            reader.visit(state, machine, |_, owner, sums| {
                owner.into_iter().for_each(|level| priors[level] = sums);
            });
        }
        let (mut series, mut log_total) = (Series::new(family), 0.0);
        let log = |possible: bool| if possible { 0.0 } else { f64::NEG_INFINITY };
        let links = self.layout.links.iter().zip(&model.fresh);
        series.places.extend(links.map(|(link, fresh)| Place {
            rows: Sums::default(),
            prior: fresh.map_or(Sums::default(), |level| priors[level]),
            log_open: log(link.opening != Opening::Never),
            log_stay: log(link.opening != Opening::Always),
        }));
        let places = &mut series.places;
        for reader in &model.likelihoods {
            reader.visit(state, machine, |_, owner, sums| {
                match owner.and_then(|offset| *self.layout.place_of.get(offset)?) {
                    Some(place) => places[place].rows = places[place].rows.times(sums, family),
                    None => log_total += sums.log,
                }
            });
        }
        if let Some(anchor) = Sums::anchor(places.iter().map(|place| place.rows), family) {
            let parts = places
                .iter_mut()
                .flat_map(|own| [&mut own.rows, &mut own.prior]);
            for sums in parts.chain(&mut priors) {
                *sums = sums.anchored(anchor, family);
            }
        }
        for weights in &model.jumps {
            weights.reader.visit(state, machine, |row, _, sums| {
                // NaN counts as −∞.
                let log = sums.log.max(f64::NEG_INFINITY);
                match weights.targets[row] {
                    (place, true) => places[place].log_open += log,
                    (place, false) => places[place].log_stay += log,
                }
            });
        }
        Weights {
            series,
            priors,
            log_total,
        }
    }

    fn slots(&self, variable: usize) -> Slots {
        self.slots[variable].expect("a variable in the chain has slots")
    }

    /// Whether a segment opens at each place in this state.
    fn openings(&self, state: &[f64]) -> impl Iterator<Item = bool> {
        self.layout.links.iter().map(|link| match link.opening {
            Opening::Jump((variable, offset), [_, opens]) => {
                state[self.slots(variable).value + offset] == opens
            }
            opening => opening == Opening::Always,
        })
    }

    /// The level in force at each place, given the openings.
    fn in_force(&self, opens: &[bool]) -> impl Iterator<Item = usize> {
        let (mut level, counts) = (0, self.layout.counter.is_some());
        let places = self.model.fresh.iter().zip(opens).enumerate();
        places.map(move |(place, (fresh, &open))| {
            level = match fresh.filter(|_| open) {
                Some(_) if counts && place > 0 => level + 1,
                fresh => fresh.unwrap_or(level),
            };
            level
        })
    }

    /// The conditional of each level, given the openings.
    fn conditionals(&self, weights: &Weights, opens: &[bool]) -> Vec<Sums> {
        let mut sums = weights.priors.clone();
        for (level, place) in self.in_force(opens).zip(&weights.series.places) {
            sums[level] = sums[level].times(place.rows, self.model.family);
        }
        sums
    }

    /// The log density of all that reads the levels, given the openings, with the levels integrated out.
    fn log_evidence(&self, opens: &[bool], chain: &mut Chain) -> f64 {
        let weights = self.gather(&chain.state, &mut chain.machine);
        let levels = self
            .model
            .levels
            .iter()
            .zip(self.conditionals(&weights, opens));
        let logs =
            levels.filter_map(|(level, sums)| Some(sums.log_integral(level.as_ref()?.family)));
        weights.log_total + logs.sum::<f64>()
    }

    /// Redraws the openings, and sets the jumps accordingly.
    fn draw_jumps(
        &self,
        weights: &Weights,
        opens: &mut [bool],
        chain: &mut Chain,
    ) -> Result<(), Failure> {
        let (links, series) = (&self.layout.links, &weights.series);
        let drawn = match self.window {
            Some(width) => series.draw_by_windows(width, opens, &mut chain.rng),
            None if weights.log_total.is_finite() => {
                series.draw(opens, &mut chain.rng);
                true
            }
            None => false,
        };
        if !drawn {
            return Err(self.failure);
        }
        for (link, &open) in links.iter().zip(&*opens) {
            if let Opening::Jump((variable, offset), values) = link.opening {
                let value = values[usize::from(open)].into();
                self.slots(variable).write(&mut chain.state, offset, value);
            }
        }
        Ok(())
    }

    /// Draws the levels given the openings, and sets the recursion.
    fn draw_levels(
        &self,
        weights: &Weights,
        opens: &[bool],
        chain: &mut Chain,
    ) -> Result<(), Failure> {
        let levels = self
            .model
            .levels
            .iter()
            .zip(self.conditionals(weights, opens));
        let points = levels.map(|(level, sums)| match level {
            Some(level) => level.redraw(sums, chain),
            None => Ok(Point::default()),
        });
        let points = points.collect::<Result<Vec<_>, _>>()?;
        let slots = self.slots(self.layout.variable);
        for (link, level) in self.layout.links.iter().zip(self.in_force(opens)) {
            let point = match self.layout.counter {
                Some(_) => (level as f64).into(),
                None => points[level],
            };
            slots.write(&mut chain.state, link.offset, point);
        }
        Ok(())
    }
}

/// The kernel that draws [`Segments`].
#[derive(Clone)]
pub struct Segmentation {
    segments: Arc<Segments>,
    hyperparameters: Vec<Slice>,
    scratch: Scratch,
}

impl Segmentation {
    /// The conditionals of the `hyperparameters` must leave out the factors that read levels.
    pub fn new(segments: Segments, hyperparameters: Vec<Slice>) -> Self {
        Self {
            segments: Arc::new(segments),
            hyperparameters,
            scratch: Scratch::default(),
        }
    }

    fn draw_leaves(&mut self, chain: &mut Chain) -> Result<(), Failure> {
        for &(factor, ref forward, ref rows) in &self.segments.model.leaves {
            for (_, block) in rows.blocks() {
                let parts = (&mut chain.state[..], &mut chain.machine, &mut chain.rng);
                forward.run(Pass::Rows(block), parts, &mut self.scratch);
                if let Some(lane) = self.scratch.log_weights.iter().position(|&x| x != 0.0) {
                    let row = block.row(lane);
                    return Err(Failure::Draw { factor, row });
                }
            }
        }
        Ok(())
    }
}

impl Kernel for Segmentation {
    fn step(&mut self, chain: &mut Chain) -> Result<(), Failure> {
        let (segments, current) = (&*self.segments, OnceCell::new());
        let mut opens: Vec<_> = segments.openings(&chain.state).collect();
        for slice in &mut self.hyperparameters {
            slice.step_with(
                chain,
                Some(&mut |chain| segments.log_evidence(&opens, chain)),
            )?;
        }
        let weights = segments.fixed().unwrap_or_else(|| {
            current.get_or_init(|| segments.weigh(&chain.state, &mut chain.machine))
        });
        segments.draw_jumps(weights, &mut opens, chain)?;
        segments.draw_levels(weights, &opens, chain)?;
        self.draw_leaves(chain)
    }

    fn fork(&self) -> Box<dyn Kernel> {
        Box::new(self.clone())
    }

    fn mends(&self) -> bool {
        self.segments.window.is_none() && self.hyperparameters.is_empty()
    }
}

resumable! {
    Segmentation { parts: hyperparameters; others: segments, scratch; }
}
