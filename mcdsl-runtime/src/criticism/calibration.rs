//! Simulation-based calibration (Talts, Betancourt, Simpson, Vehtari and Gelman 2018).
//!
//! Draw θ from the prior and y given θ, and fit y. Then θ is one more draw of that posterior, so its rank
//! among the fit's draws is uniform. A sampler that returned the prior would pass too, so the log likelihood
//! is ranked as well (Modrák et al. 2023).

use std::convert::Infallible;
use std::fmt;
use std::sync::Arc;

use rand::RngExt;

use super::pointwise::with_likelihood;
use super::uniformity::{self, Departure, LEVELS};
use crate::error::{Error, ErrorKind};
use crate::fit::digits::significant;
use crate::fit::histogram::Histogram;
use crate::fit::{Outcome, Record, Sampling};
use crate::numeric::threads;
use crate::numeric::variate::Stream;
use crate::numeric::{Arrange, Rng, exp};
use crate::plan::Plan;
use crate::run::setup::Setup;
use crate::run::{Markov, Strategies, markov};
use crate::spec::{Role, Spec, Table};

/// With fewer the tests are not near their limits, and have no power.
const MIN_SIMULATIONS: usize = 50;

/// Unless the user has set their length, chains run until they have this ESS, or these draws.
const ESS: usize = 4 * LEVELS;
const MAX_DRAWS: usize = 5_000;

/// The chance that a right sampler is found wanting, over all the elements.
const LEVEL: f64 = 0.01;

/// The tries at a draw of the prior that meets its `require`s.
const MAX_TRIES: usize = 10_000;

/// The table shows no more elements than the worst so many.
const MAX_ROWS: usize = 20;

const LIKELIHOOD: &str = "log likelihood";

/// The ranks of the true values among the draws, in fits of data that were simulated from the model itself.
/// It displays as a verdict, and a histogram of the ranks of each element, which should be flat.
#[derive(Clone, Debug)]
pub struct Calibration {
    /// Each element that ever varies, and the log likelihood.
    quantities: Vec<Quantity>,
    simulations: usize,
    /// The number of each that gave no fit, with its error.
    failures: Vec<(usize, Error)>,
    warned: usize,
}

#[derive(Clone, Debug)]
struct Quantity {
    name: String,
    ranks: Vec<usize>,
    /// Allowing for the number of quantities.
    p_value: f64,
    departure: Departure,
}

/// What one simulation gave.
struct Trial {
    /// Each with its name, and whether it varied.
    ranks: Vec<(String, usize, bool)>,
    warned: bool,
}

impl<M> Markov<M> {
    /// Checks this sampler on this model by simulation-based calibration: so many times, it draws the latents
    /// from their priors and the observed values from those, fits them, and ranks each true value among the draws.
    ///
    /// The data give only the design: covariates, sizes and gaps. Unless [`draws`](Self::draws) or
    /// [`until_ess`](Self::until_ess) is set, each fit runs to an ESS of 400, or 5,000 draws a chain. With 200
    /// simulations, a bias of a third of a posterior sd usually shows.
    ///
    /// # Errors
    /// If there are fewer than 50 simulations or fits, a prior is improper, or the model has a `factor` above 0.
    #[doc(alias = "sbc")]
    pub fn calibrate(&self, simulations: usize) -> Result<Calibration, Error> {
        calibrate(&self.setup, simulations)
    }
}

fn calibrate(setup: &Setup, simulations: usize) -> Result<Calibration, Error> {
    if simulations < MIN_SIMULATIONS {
        let problem =
            format!("`calibrate` is given {simulations} simulations, too few to show anything");
        return Err(Error::new(
            ErrorKind::InvalidOption,
            problem,
            format!("give {MIN_SIMULATIONS} or more; 200 is usual"),
        ));
    }
    let mut each = setup.clone();
    (each.options.threads, each.audience.bars) = (Some(1), false);
    let goal = &mut each.course.goal;
    if goal.least.is_none() && goal.ess.is_none() {
        (goal.ess, goal.most) = (Some(ESS), goal.most.or(Some(MAX_DRAWS)));
    }
    setup.options.check()?;
    // Whatever keeps the prior from being drawn would stop every simulation.
    let rng = |number: usize| Stream::Start.rng(setup.options.seed, (1 << 29) + number);
    setup.spec.ancestral().plan()?;
    let Ok(trials) = threads::share(setup.options.threads, 0..simulations, || {
        |_, number| Ok::<_, Infallible>(trial(each.clone(), &mut rng(number)))
    });
    if setup.audience.cancel.is_cancelled() {
        return Err(Error::new(
            ErrorKind::Cancelled,
            "the calibration was cancelled",
            "let it finish, or ask for fewer simulations",
        ));
    }
    let failures = trials
        .iter()
        .enumerate()
        .filter_map(|(number, own)| Some((number, own.as_ref().err()?.clone())));
    let failures: Vec<_> = failures.collect();
    let trials: Vec<_> = trials.into_iter().flatten().collect();
    if trials.len() < MIN_SIMULATIONS {
        let (context, first) = (
            format!(
                "{} of {simulations} simulations failed; in the first",
                failures.len()
            ),
            &failures[0].1,
        );
        return Err(first.clone().within(
            first.kind(),
            &context,
            "calibration needs priors whose draws are plausible",
        ));
    }
    let mut quantities = Vec::new();
    for (place, (name, ..)) in trials[0].ranks.iter().enumerate() {
        let own = || trials.iter().filter_map(|trial| trial.ranks.get(place));
        if own().any(|own| own.2) {
            let ranks: Vec<_> = own().map(|own| own.1).collect();
            let (p_value, departure) = uniformity::test(&ranks);
            quantities.push(Quantity {
                name: name.clone(),
                ranks,
                p_value,
                departure,
            });
        }
    }
    if quantities.is_empty() {
        return Err(Error::new(
            ErrorKind::Unavailable,
            "no variable that is kept varies, so there is nothing to rank",
            "`keep` a latent",
        ));
    }
    let count = quantities.len() as f64;
    quantities
        .iter_mut()
        .for_each(|own| own.p_value = (own.p_value * count).min(1.0));
    Ok(Calibration {
        quantities,
        simulations,
        failures,
        warned: trials.iter().filter(|own| own.warned).count(),
    })
}

/// One draw of every variable. Weights of at most 1 are met by rejection.
fn simulate(spec: &Spec, rng: &mut Rng) -> Result<Record, Error> {
    let has_potentials = spec
        .declarations
        .iter()
        .any(|own| matches!(own.role, Role::Potential));
    let mut draws = if has_potentials { 16 } else { 1 };
    loop {
        let fit = spec
            .ancestral()
            .draws(draws)
            .threads(1)
            .seed(rng.random())
            .run();
        let record = match fit.as_ref().map(|fit| &fit.outcome.record) {
            Err(error) if error.kind() != ErrorKind::NoValidState => return Err(error.clone()),
            other => other.ok(),
        };
        let log_weights =
            record.map_or(&[][..], |own| own.sampling.log_weights().unwrap_or(&[0.0]));
        if log_weights.iter().any(|&own| own > 0.0) {
            let problem = "a `factor` is above 0, so the prior cannot be drawn by rejection";
            return Err(Error::new(
                ErrorKind::Unavailable,
                problem,
                "subtract an upper bound from it",
            ));
        }
        if let Some((record, draw)) = record.zip(
            log_weights
                .iter()
                .position(|&own| rng.random::<f64>() < exp(own)),
        ) {
            let (variables, chains) = (record.variables.clone(), vec![record.draw(draw).to_vec()]);
            return Ok(Record {
                subject: record.subject,
                variables,
                width: record.width,
                draws: 1,
                chains,
                sampling: Sampling::Independent,
            });
        } else if draws > MAX_TRIES {
            let problem =
                format!("none of {draws} draws of the prior met its `require`s and `factor`s");
            return Err(Error::new(
                ErrorKind::NoValidState,
                problem,
                "put the constraint into a distribution, as `.truncated(..)` and `Ordered` do",
            ));
        }
        draws *= 8;
    }
}

/// Puts simulated values in the place of those that are observed.
fn observe(spec: &mut Spec, truth: &Record) {
    for declaration in &mut spec.declarations {
        let (Role::Observed(table), Some(variable)) =
            (&mut declaration.role, truth.variable(&declaration.name))
        else {
            continue;
        };
        // Padding a table of its own positions tells where each element of a ragged array lies.
        let positions = Table {
            values: (0..table.values.len()).map(|own| own as f64).collect(),
            ..table.clone()
        };
        let (positions, values) = (
            positions.padded(&declaration.ragged).values,
            Arc::make_mut(&mut table.values),
        );
        for (&offset, &value) in variable
            .kept
            .iter()
            .zip(&truth.draw(0)[variable.first_column..])
        {
            let own = &mut values[positions[offset as usize] as usize];
            *own = if own.is_nan() { f64::NAN } else { value };
        }
    }
}

fn trial(mut setup: Setup, rng: &mut Rng) -> Result<Trial, Error> {
    let truth = simulate(&setup.spec, rng)?;
    observe(&mut setup.spec, &truth);
    setup.options.seed = rng.random();
    let setup = setup.detached();
    let finished = markov::run(&setup)?;
    let (truth, fit) = (
        Outcome::of_model(truth, Plan::default(), &setup.spec),
        Outcome::of_model(finished.record, finished.plan, &setup.spec),
    );
    let total = fit.total_draws();
    if total < LEVELS - 1 {
        let problem = format!(
            "a fit has {total} draws, and ranks are taken among {}",
            LEVELS - 1
        );
        return Err(Error::new(
            ErrorKind::InvalidOption,
            problem,
            "raise `.draws(..)`",
        ));
    }
    // Evenly spaced draws are as good as independent if the ESS is well above their number.
    let spaced: Vec<_> = (0..LEVELS - 1).map(|k| k * total / (LEVELS - 1)).collect();
    let mut rank = |name: String, truth: f64, draws: &mut dyn Iterator<Item = f64>| {
        let (below, ties) = draws.fold((0, 0), |own, x| {
            {
                // NaN comes after every number.
                let order = x
                    .partial_cmp(&truth)
                    .unwrap_or(x.is_nan().cmp(&truth.is_nan()));
                (
                    own.0 + usize::from(order.is_lt()),
                    own.1 + usize::from(order.is_eq()),
                )
            }
        });
        (name, below + rng.random_range(0..=ties), ties < LEVELS - 1)
    };
    let mut ranks = Vec::new();
    for (variable, known) in fit.record.variables.iter().zip(&truth.record.variables) {
        for (column, &offset) in (variable.first_column..).zip(&variable.kept) {
            if let Some(place) = known.place(offset as usize) {
                let mut draws = spaced.iter().map(|&draw| fit.record.draw(draw)[column]);
                ranks.push(rank(
                    variable.name_of(offset as usize),
                    truth.record.draw(0)[known.first_column + place],
                    &mut draws,
                ));
            }
        }
    }
    let totals = |outcome: &Outcome, draws: &[usize]| {
        with_likelihood(outcome, None, |own| {
            let values = own.evaluate(draws, 0..own.points.len())?;
            Ok(Vec::from_iter(
                values
                    .chunks(own.points.len())
                    .map(|own| own.iter().sum::<f64>()),
            ))
        })
    };
    // It is left out where the latents that it needs were not kept.
    if let (Ok(truth), Ok(draws)) = (totals(&truth, &[0]), totals(&fit, &spaced)) {
        ranks.push(rank(LIKELIHOOD.into(), truth[0], &mut draws.into_iter()));
    }
    Ok(Trial {
        ranks,
        warned: !fit.warnings().is_empty(),
    })
}

impl Calibration {
    /// Whether every simulation gave a fit, and no ranks depart from uniform at the 1% level over all elements.
    pub fn passes(&self) -> bool {
        self.failures.is_empty() && self.p_value() >= LEVEL
    }

    /// The least p-value of the tests of uniformity, multiplied by their number and capped at 1.
    pub fn p_value(&self) -> f64 {
        self.quantities
            .iter()
            .map(|own| own.p_value)
            .fold(1.0, f64::min)
    }

    /// The ranks, from 0 to 99, of an element or of `"log likelihood"`; `None` if it was not ranked.
    pub fn ranks(&self, name: &str) -> Option<&[usize]> {
        self.quantities
            .iter()
            .find(|own| own.name == name)
            .map(|own| &*own.ranks)
    }
}

impl fmt::Display for Calibration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = match (self.p_value() >= LEVEL, self.failures.is_empty()) {
            (true, true) => "no sign of a fault",
            (true, false) => "some gave no fit",
            (false, _) => "the draws are not those of the posterior",
        };
        write!(
            f,
            "Calibration by {} simulations: {verdict}",
            self.simulations
        )?;
        let mut shown: Vec<_> = self.quantities.iter().collect();
        if shown.len() > MAX_ROWS {
            shown.arrange_by(|a, b| a.p_value.total_cmp(&b.p_value));
            shown.truncate(MAX_ROWS);
        }
        let width = shown
            .iter()
            .map(|own| own.name.chars().count())
            .fold(0, usize::max);
        write!(f, "\n{:width$}  {:10}  p-value", "", "ranks")?;
        for Quantity {
            name,
            ranks,
            p_value,
            departure,
        } in &shown
        {
            let bars = Histogram {
                start: 0.0,
                width: 1.0,
                masses: uniformity::counts(ranks).into(),
            };
            write!(
                f,
                "\n{name:width$}  {}  {:>7}",
                bars.sparkline(),
                significant(*p_value, 2)
            )?;
            f.write_str(match departure {
                _ if *p_value >= LEVEL => "",
                Departure::TooHigh => "  the draws are too high",
                Departure::TooLow => "  the draws are too low",
                Departure::TooNarrow => "  the draws are too narrow",
                Departure::TooWide => "  the draws are too wide",
                Departure::Other => "  the draws have the wrong shape",
            })?;
        }
        if shown.len() < self.quantities.len() {
            write!(
                f,
                "\n… and {} with higher p-values",
                self.quantities.len() - shown.len()
            )?;
        }
        if self.warned > 0 {
            write!(
                f,
                "\n\n{} of the fits had warnings. Chains that mix slowly make draws look too narrow.",
                self.warned
            )?;
        }
        if let Some((number, error)) = self.failures.first() {
            write!(
                f,
                "\n\n{} simulations failed, and are left out of the ranks. In number {number}: {error}",
                self.failures.len()
            )?;
        }
        Ok(())
    }
}
