//! What a fit and a graph give: estimates, diagnostics, criticism and files.

use std::fs;

use mcdsl::build::Spec;
use mcdsl::prelude::*;
use mcdsl::{Calibration, Elpd, LogLikelihood, Pointwise, Predictive, Ranked};
use mcdsl::{ErrorKind, Marginal};
use mcdsl::{Graph, MetricKind, Nodes, Plan, Plot, Summary, Trajectories, Warning, WarningKind};

use super::{Level, Outcome, Walk, assert_close, assert_evidence, assert_fails, assert_mean};
use super::{assert_within, folder, level, walk};

#[test]
fn a_marginal_has_estimates_and_diagnostics() -> Outcome {
    let exact: Marginal<f64> = level().exact().run()?.get(Level::mu);
    assert_close(exact.sd(), 0.5);
    assert_close(exact.quantile(0.975), 1.5 + 0.979_982);
    assert_close(exact.prob(|mu: f64| mu < 1.5), 0.5);
    assert_mean::<bool>(exact.indicator(|mu| mu > 1.5), 0.5);
    assert_eq!((exact.mcse(), exact.ess()), (0_f64, f64::INFINITY));

    let fit: Fit<Level> = level().nuts().seed(1).draws(1_000).run()?;
    let mu: Marginal<f64> = fit.try_get(Level::mu)?;
    let ((lower, upper), draws): ((f64, f64), Vec<f64>) = (mu.hdi(0.95), mu.draws());
    assert_within(upper - lower, 1.96, 0.3);
    assert_within(mu.r_hat(), 1.0, 0.05);
    assert!(mu.ess_tail() > 100_f64 && draws.len() == 4_000);
    assert_eq!(mu.to_f64(), draws);
    assert!(fit.weights().is_none() && fit.divergences() == 0_u64);
    let (plan, summary): (&Plan, Summary) = (fit.plan(), fit.summary().with_histograms());
    assert!(plan.to_string().contains("mu") && format!("{summary:#}").contains("mu"));

    let all: &[Trajectories] = fit.trajectories();
    let (last, metric): (_, MetricKind) = (&all[3], all[3].metric());
    let counts: [u64; 3] = [last.count(), last.divergences(), last.at_max_depth()];
    assert_eq!((last.chain(), counts), (3_usize, [1_000, 0, 0]));
    assert!(last.gradients() >= 1_000_u64 && !metric.to_string().is_empty());
    let figures: [f64; 3] = [last.mean_depth(), last.step_size(), last.e_bfmi()];
    assert!(figures.iter().all(|&figure| figure > 0.0));
    assert_within(last.mean_acceptance(), 0.75, 0.25);
    Ok(())
}

#[test]
fn weights_and_warnings() -> Outcome {
    let fit = level().likelihood_weighting().draws(2_000).seed(1).run()?;
    let (weights, logs): (Option<&[f64]>, Option<&[f64]>) = (fit.weights(), fit.log_weights());
    assert_close(weights.unwrap().iter().sum(), 1.0);
    assert_eq!(logs.unwrap().len(), 2_000);
    assert!(fit.weights_ess() > Some(100_f64) && fit.pareto_k().is_some_and(|k: f64| k < 0.7));
    assert_evidence(fit.log_bayes_factor(&level().exact().run()?)?, 0.0);

    let warnings: Vec<Warning> = level().metropolis().draws(20).run()?.warnings();
    let is_low = |warning: &&Warning| warning.kind() == WarningKind::LowBulkEss;
    let elements: &[String] = warnings.iter().find(is_low).unwrap().elements();
    assert_eq!(elements, ["mu"]);
    Ok(())
}

#[test]
fn the_graph_knows_its_neighbours() -> Outcome {
    let graph: Graph<Walk> = walk().graph()?;
    let blanket: Nodes = graph.markov_blanket(Walk::x.at(1))?;
    let mut elements: Vec<String> = blanket.elements();
    elements.sort();
    assert_eq!(elements, ["x[0]", "y[1]"]);
    assert_eq!(graph.parents("y[1]")?.elements(), ["x[1]"]);
    assert_eq!(graph.children(Walk::x.at(1))?.elements(), ["y[1]"]);
    let order: Nodes = graph.topological_order();
    let variables: Vec<&str> = order.variables();
    assert_eq!(variables, ["x", "y"]);
    let dots: [String; 2] = [graph.to_dot(), graph.to_dot_with_blanket(Walk::x.at(0))?];
    assert!(dots.iter().all(|dot| dot.contains("digraph")));
    let plot: Plot = graph.plot()?;
    assert!(plot.to_string().contains("<svg"));
    Ok(())
}

#[test]
fn a_fit_predicts() -> Outcome {
    let fit = walk().exact().draws(2_000).seed(1).run()?;
    let predictive: Predictive<Walk> = fit.predict().seed(2).threads(1);
    let replicates: Fit<Walk> = predictive.run()?;
    assert_mean(replicates.get(Walk::y.at(0)), 0.8);
    let afresh = predictive.clone().redraw(Walk::x).run()?;
    assert_mean(afresh.get(Walk::y.at(0)), 0.0);
    let ahead = predictive.on(&Walk { y: vec![0.0; 3] }).reuse(Walk::x);
    assert_mean(ahead.keep(Walk::x).run()?.get(Walk::x.at(2)), 1.4);
    Ok(())
}

#[test]
fn fits_are_scored_and_compared() -> Outcome {
    let fit = level().exact().draws(4_000).seed(1).run()?;
    let middle: Pointwise = fit.pointwise(Level::y.at(1));
    let (all, one): (LogLikelihood, _) = (fit.log_likelihood()?, middle.log_likelihood()?);
    let (names, terms): (&[String], Vec<f64>) = (all.observations(), all.at(1));
    assert!(names == ["y[0]", "y[1]", "y[2]"] && terms == one.at(0));
    let mu: f64 = fit.get(Level::mu).draws()[0];
    assert_close(terms[0], -0.918_938_533 - 0.5 * (2.0 - mu).powi(2));

    // Given the others, `y[1]` is Normal(4 / 3, var = 4 / 3).
    assert_within(middle.loo()?.value(), -1.229_446, 0.05);
    assert_within(middle.waic()?.value(), -1.229_446, 0.05);
    let (loo, waic): (Elpd, Elpd) = (fit.loo()?, fit.waic()?);
    let (terms, shapes): (&[f64], &[f64]) = (loo.pointwise(), loo.pareto_k());
    assert_close(terms.iter().sum(), loo.value());
    assert!(shapes.len() == 3 && loo.observations() == names);
    assert!(waic.se() > 0_f64 && waic.effective_parameters() > 0_f64);
    let _: Vec<Warning> = loo.warnings();

    let comparison: Comparison = Comparison::of([("a", loo.clone()), ("b", loo.clone())])?;
    let (ranked, _): (&[Ranked], Vec<(&str, Warning)>) =
        (comparison.models(), comparison.warnings());
    let (name, elpd): (&String, &Elpd) = (&ranked[1].name, &ranked[1].elpd);
    assert!(*name != ranked[0].name && elpd.value() == loo.value());
    assert_close(ranked[1].difference, 0.0);
    assert_close(ranked[1].difference_se, 0.0);

    let chains = level().gibbs().seed(1).chains(1).warmup(10).draws(200);
    let calibration: Calibration = chains.calibrate(50)?;
    let (ranks, p): (Option<&[usize]>, f64) = (calibration.ranks("mu"), calibration.p_value());
    assert!(ranks.unwrap().len() == 50 && p > 1e-6);
    assert_eq!(calibration.passes(), p >= 0.01);
    Ok(())
}

#[test]
fn a_fit_is_written_and_loaded() -> Outcome {
    use PlotKind::*;
    let (folder, fit) = (folder("files"), level().gibbs().draws(100).run()?);
    let read = |name: &str| fs::read_to_string(folder.join(name)).unwrap();
    let of_mu = [Density, Trace, Ranks, Autocorrelation].map(|kind| (kind, "mu"));
    let of_y = [Predictive, PredictiveIntervals].map(|kind| (kind, "y"));
    for (kind, variable) in of_mu.into_iter().chain(of_y) {
        assert!(fit.plot(kind, variable)?.to_string().contains("<svg"));
    }
    let plot: Plot = walk().exact().run()?.plot(Intervals, Walk::x)?;
    plot.write_svg(folder.join("x.svg"))?;
    fit.write_html(folder.join("fit.html"))?;
    fit.write_csv(folder.join("fit.csv"))?;
    fit.write_zarr(folder.join("fit.zarr"))?;
    assert!(read("x.svg").contains("<svg") && read("fit.html").contains("<html"));
    assert!(read("fit.csv").starts_with(".chain,.iteration,.draw,mu"));
    assert!(folder.join("fit.zarr/posterior/mu").is_dir());

    let (path, draws) = (folder.join("fit"), fit.get(Level::mu).draws());
    fit.save(&path)?;
    assert_eq!(Fit::<Level>::load(&path)?.get(Level::mu).draws(), draws);
    assert_eq!(Fit::<Spec>::load(&path)?.by_name("mu")?.draws(), draws);
    let whole: Fit<Level> = Fit::load_with(&path, &level())?;
    assert_close(whole.waic()?.value(), fit.waic()?.value());
    assert_fails(
        Fit::<Level>::load(folder.join("x.svg")),
        ErrorKind::InvalidFile,
    );
    assert_fails(fit.save(folder.join("absent/fit")), ErrorKind::NotWritten);
    Ok(())
}
