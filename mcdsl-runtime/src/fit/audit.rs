//! The checks behind a fit's warnings.
//!
//! A warning that is often false teaches its reader to skip the true ones, so each check says what
//! it leaves alone, and why.

use std::convert::Infallible;

use super::convergence::{Estimator, MIN_DRAWS, order_statistic};
use super::outcome::{Outcome, element};
use super::warning::{
    Finding, MAX_R_HAT, MAX_UNSOLVED, MIN_ACCEPTANCE, MIN_ARRIVALS, MIN_CHAIN_ESS, MIN_WEIGHTS_ESS,
};
use super::{ChainReport, Record, Sampling, Summaries, Warning, WarningKind};
use super::{Recorded, hamiltonian, labels, laplace};
use crate::numeric::{Kind, threads};
use crate::spec::Path;

/// The checks on single elements, with causes before their symptoms.
const ORDER: [WarningKind; 9] = [
    WarningKind::NonFinite,
    WarningKind::SharedAncestry,
    WarningKind::Stuck,
    WarningKind::Frozen,
    WarningKind::LowAcceptance,
    WarningKind::LabelSwitching,
    WarningKind::HighRHat,
    WarningKind::LowBulkEss,
    WarningKind::LowTailEss,
];

/// With fewer draws of all elements together, starting threads would take longer than the checks.
const MIN_SHARED: usize = 100_000;

/// Every warning of a run: at most one of each kind.
pub(super) fn warnings(outcome: &Outcome) -> Vec<Warning> {
    let mut findings = check_elements(outcome);
    if let Some(report) = outcome.chain_report() {
        findings.extend(check_report(&outcome.record, report));
        findings.extend(check_running(outcome));
    }
    let grouped = ORDER.into_iter().filter_map(|kind| {
        let of_kind = findings.extract_if(.., |(found, _)| *found == kind);
        Warning::of_elements(
            kind,
            of_kind.map(|(_, finding)| finding).collect(),
            &outcome.record,
        )
    });
    let of_chains = outcome.chain_report().into_iter().flat_map(|report| {
        let unmet = check_goal(&outcome.record, report);
        check_cancelled(&outcome.record, report)
            .into_iter()
            .chain(check_model(report))
            .chain(hamiltonian::warnings(report))
            .chain(unmet)
    });
    check_size(outcome)
        .into_iter()
        .chain(laplace::warnings(&outcome.record.sampling))
        .chain(of_chains)
        .chain(grouped)
        .collect()
}

/// How well chains have mixed in the worst of the elements that the warnings judge.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Mixing {
    /// The least bulk or tail ESS.
    pub ess: f64,
    /// Whether no R-hat is high.
    pub agrees: bool,
}

impl Mixing {
    /// Of `chains` that are laid out as in a [`Record`].
    pub fn of(variables: &[Recorded], draws: usize, chains: &[&[f64]]) -> Self {
        let Some(estimator) = Estimator::new(chains.len(), draws) else {
            return Self {
                ess: 0.0,
                agrees: false,
            };
        };
        let mut worst = Self {
            ess: f64::INFINITY,
            agrees: true,
        };
        let (width, mut values) = (chains[0].len() / draws, Vec::new());
        for variable in variables {
            for column in (variable.first_column..).take(variable.kept.len()) {
                values.clear();
                values.extend(
                    chains
                        .iter()
                        .flat_map(|chain| chain[column..].iter().step_by(width)),
                );
                if is_judged(variable, &values, draws) {
                    let found = estimator.diagnose(&values);
                    worst.ess = worst.ess.min(found.ess_bulk).min(found.ess_tail);
                    worst.agrees &= found.r_hat <= MAX_R_HAT;
                }
            }
        }
        worst
    }

    /// The same, counting the elements of so many chains that have running summaries in place of draws.
    pub fn with_running(mut self, variables: &[Recorded], all: &Summaries, chains: usize) -> Self {
        for (variable, summaries) in variables.iter().zip(all) {
            for &(offset, ref own) in summaries {
                if own.is_judged(variable) && variable.place(offset as usize).is_none() {
                    self.ess = self.ess.min(own.ess());
                    self.agrees &= chains == 1 || own.r_hat <= MAX_R_HAT;
                }
            }
        }
        self
    }
}

/// Faults of the model that chains can hide by mixing well.
fn check_model(report: &ChainReport) -> impl Iterator<Item = Warning> {
    let ChainReport {
        sweeps, unsolved, ..
    } = *report;
    let unsolved = (unsolved as f64 > MAX_UNSOLVED * sweeps as f64).then(|| {
        Warning::of_run(
            WarningKind::UnsolvedEquation,
            &format!("in {unsolved} of {sweeps} sweeps"),
        )
    });
    let runaway = report
        .runaway
        .iter()
        .map(|words| Warning::of_run(WarningKind::Improper, words));
    runaway.chain(unsolved)
}

fn check_cancelled(record: &Record, report: &ChainReport) -> Option<Warning> {
    let [chains, draws] = report.cancelled?;
    let details = format!(
        "it has {} × {} of its {chains} × {draws} draws",
        record.chains.len(),
        record.draws
    );
    Some(Warning::of_run(WarningKind::Cancelled, &details))
}

fn check_goal(record: &Record, report: &ChainReport) -> Option<Warning> {
    let (wanted, Mixing { ess, agrees }) = report.unmet?;
    let details = format!(
        "{wanted} was asked for, and with {} draws in each chain the least is {:.0}{}",
        record.draws,
        ess.floor(),
        if agrees { "" } else { ", with a high R-hat" }
    );
    Some(Warning::of_run(WarningKind::OutOfDraws, &details))
}

/// Whether R-hat and the ESS of these draws say anything about mixing.
fn is_judged(variable: &Recorded, values: &[f64], draws: usize) -> bool {
    !values.iter().any(|x| x.is_nan())
        && (should_move(variable, values)
            || !(is_constant(values, variable.kind) || rarely_varies(values, draws)))
}

/// Whether the run as a whole has enough draws, or enough even weights, to estimate its error.
fn check_size(outcome: &Outcome) -> Option<Warning> {
    let draws = outcome.record.draws;
    let too_few = |details: String| Warning::of_run(WarningKind::TooFewDraws, &details);
    if let Some(weights) = outcome.weights() {
        return weights.warning();
    }
    match outcome.record.sampling {
        Sampling::Chains(_) if draws < MIN_DRAWS => Some(too_few(format!(
            "R-hat and the ESS need {MIN_DRAWS} in each chain, which has {draws}"
        ))),
        Sampling::Chains(ChainReport {
            arrivals: Some(arrivals @ ..MIN_ARRIVALS),
            ..
        }) => Some(Warning::of_run(
            WarningKind::FewRoundTrips,
            &format!("{arrivals} came from the prior to the posterior"),
        )),
        Sampling::Accepted { tries, wanted } if draws < wanted => Some(Warning::of_run(
            WarningKind::OutOfTries,
            &format!("{tries} tries gave {draws} of the {wanted} draws"),
        )),
        Sampling::Independent | Sampling::Accepted { .. } if draws == 1 => {
            Some(too_few("there is only one".into()))
        }
        Sampling::Exact { .. } if draws == 1 && outcome.is_partly_exact() => {
            Some(too_few("there is only one".into()))
        }
        _ => None,
    }
}

fn check_elements(outcome: &Outcome) -> Vec<(WarningKind, Finding)> {
    let record = &outcome.record;
    let estimator = outcome
        .chain_report()
        .and_then(|_| Estimator::new(record.chains.len(), record.draws));
    let elements = record
        .variables
        .iter()
        .flat_map(|variable| (0..variable.kept.len()).map(move |place| (variable, place)));
    let elements = Vec::from_iter(elements);
    let threads = (elements.len() * outcome.total_draws() < MIN_SHARED).then_some(1);
    let Ok(found) = threads::share(threads, elements.iter(), || {
        |_, &(variable, place): &_| {
            Ok::<_, Infallible>(check_element(outcome, estimator.as_ref(), variable, place))
        }
    });
    let (mut findings, mut suspects) = (Vec::new(), Vec::new());
    for ((variable, place), failed) in elements.into_iter().zip(found) {
        for (kind, figure) in failed {
            let element = element(variable, variable.kept[place] as usize);
            let is_suspect = kind == WarningKind::HighRHat
                && variable.kind == Kind::Real
                && figure > labels::SUSPECT;
            if is_suspect && suspects.len() < labels::MAX_SUSPECTS {
                suspects.push((
                    element.clone(),
                    outcome.sample(variable, place).values().to_vec(),
                ));
            }
            findings.push((
                kind,
                Finding {
                    element,
                    figure: Some(figure),
                },
            ));
        }
    }
    let switched = estimator
        .iter()
        .flat_map(|estimator| labels::switched(&suspects, estimator));
    findings.extend(switched.map(|element| {
        (
            WarningKind::LabelSwitching,
            Finding {
                element,
                figure: None,
            },
        )
    }));
    findings
}

/// The checks that one element fails, each with its figure.
fn check_element(
    outcome: &Outcome,
    estimator: Option<&Estimator>,
    variable: &Recorded,
    place: usize,
) -> Vec<(WarningKind, f64)> {
    let (record, sample, mut failed) =
        (&outcome.record, outcome.sample(variable, place), Vec::new());
    let mut check = |kind, figure: f64, fails: bool| failed.extend(fails.then_some((kind, figure)));
    let non_finite = sample
        .weighted()
        .filter(|(x, _)| !x.is_finite() || *x == f64::MAX)
        .count();
    check(WarningKind::NonFinite, non_finite as f64, non_finite > 0);

    if matches!(record.sampling, Sampling::Particles { .. })
        && non_finite == 0
        && record.draws as f64 >= MIN_WEIGHTS_ESS
    {
        let ess = sample.diagnostics().ess_bulk;
        check(WarningKind::SharedAncestry, ess, ess < MIN_WEIGHTS_ESS);
    }

    let values = sample.values();
    if let Some(estimator) = estimator.filter(|_| is_judged(variable, values, record.draws)) {
        if variable.kind == Kind::Real {
            let stuck = stuck_chains(values, record.draws);
            check(WarningKind::Stuck, stuck as f64, stuck > 0);
        }
        let found = *sample
            .diagnostics
            .get_or_init(|| estimator.diagnose(values));
        let (bulk, tail) = (found.ess_bulk, found.ess_tail);
        check(WarningKind::HighRHat, found.r_hat, found.r_hat > MAX_R_HAT);
        check(WarningKind::LowBulkEss, bulk, bulk < MIN_CHAIN_ESS);
        check(WarningKind::LowTailEss, tail, tail < MIN_CHAIN_ESS);
    }
    failed
}

/// The checks that running summaries allow, of the elements that have no draws.
fn check_running(outcome: &Outcome) -> Vec<(WarningKind, Finding)> {
    let (record, mut findings) = (&outcome.record, Vec::new());
    for (variable, summaries) in record.variables.iter().zip(&outcome.running) {
        for &(offset, ref own) in summaries
            .iter()
            .filter(|own| variable.place(own.0 as usize).is_none())
        {
            let mut check = |kind, figure: Option<f64>, fails: bool| {
                findings.extend(fails.then(|| {
                    (
                        kind,
                        Finding {
                            element: element(variable, offset as usize),
                            figure,
                        },
                    )
                }));
            };
            check(WarningKind::NonFinite, None, !own.mean.is_finite());
            if own.is_judged(variable) && record.draws >= MIN_DRAWS {
                check(
                    WarningKind::HighRHat,
                    Some(own.r_hat),
                    record.chains.len() > 1 && own.r_hat > MAX_R_HAT,
                );
                check(
                    WarningKind::LowBulkEss,
                    Some(own.ess()),
                    own.ess() < MIN_CHAIN_ESS,
                );
            }
        }
    }
    findings
}

/// What the chains themselves saw, which covers the elements that were not kept.
fn check_report(record: &Record, report: &ChainReport) -> Vec<(WarningKind, Finding)> {
    let mut findings = Vec::new();
    for name in &report.frozen {
        let element = Path::parse(name).unwrap_or_else(|_| Path::element(name, &[], 0));
        let figure = None;
        findings.push((WarningKind::Frozen, Finding { element, figure }));
    }
    for update in &report.acceptance {
        // A discrete element whose posterior sits on one value rightly refuses every other.
        let variable = &record.variables[update.variable];
        if variable.kind == Kind::Real && update.rate < MIN_ACCEPTANCE {
            let (element, figure) = (element(variable, update.offsets.start), Some(update.rate));
            findings.push((WarningKind::LowAcceptance, Finding { element, figure }));
        }
    }
    findings
}

/// Whether standing still is a fault of the chain. A continuous draw may rest where it is reported
/// as the last `f64` of its support.
fn should_move(variable: &Recorded, values: &[f64]) -> bool {
    let usual = order_statistic(values, values.len() / 2);
    variable.continuous && ![f64::MIN_POSITIVE, 1f64.next_down(), f64::MAX].contains(&usual)
}

/// Whether the draws differ by no more than rounding, as those of the sum of a simplex do.
fn is_constant(values: &[f64], kind: Kind) -> bool {
    let first = values[0];
    let rounding = match kind {
        Kind::Real if first.is_finite() => 64.0 * f64::EPSILON * first.abs(),
        _ => 0.0,
    };
    values
        .iter()
        .all(|&x| x == first || (x - first).abs() <= rounding)
}

/// Whether one value fills 99% of all draws and 95% of each chain. The few visits elsewhere then
/// fall unevenly among the chains however well those mix.
fn rarely_varies(values: &[f64], draws: usize) -> bool {
    let usual = order_statistic(values, values.len() / 2);
    let others = |values: &[f64]| values.iter().filter(|&&x| x != usual).count();
    100 * others(values) <= values.len()
        && values
            .chunks(draws)
            .all(|chain| 20 * others(chain) <= draws)
}

/// How many chains stand still at a value that no moving chain takes. One that a moving chain does
/// take is an atom, such as the 0 of `if included { slope } else { 0.0 }`, where a chain may rest.
fn stuck_chains(values: &[f64], draws: usize) -> usize {
    let (still, moving): (Vec<&[f64]>, Vec<&[f64]>) = values
        .chunks(draws)
        .partition(|chain| chain.iter().all(|&x| x == chain[0]));
    let is_atom = |x: &f64| moving.iter().any(|chain| chain.contains(x));
    still.iter().filter(|chain| !is_atom(&chain[0])).count()
}
