//! Each strategy, with each of its options.

use std::ops::Range;
use std::sync::mpsc;
use std::time::Duration;

use mcdsl::build::Dist;
use mcdsl::prelude::*;
use mcdsl::{Approximation, Exact, Forward, Markov, Rejection, Smc};
use mcdsl::{Cancel, Cluster, Error, ErrorKind, Mode, Plan, Progress, Running, Scan, WarningKind};

use super::{LEVEL_EVIDENCE, Level, Outcome, Walk, assert_close, assert_evidence, assert_fails};
use super::{assert_mean, assert_within, folder, level, walk};

/// Sets the options that all strategies share, and runs 2,000 draws of a variable with this mean.
macro_rules! run {
    ($builder:expr, $variable:expr, $mean:expr) => {{
        let builder = $builder.seed(1_u64).draws(2_000_usize).threads(1_usize);
        let _: Plan = builder.plan()?;
        let fit: Fit<_> = builder.keep($variable).run()?;
        assert_eq!(fit.draws_per_chain(), 2_000_usize);
        assert_mean(fit.get($variable), $mean);
        fit
    }};
}

#[test]
fn every_strategy_finds_the_posterior_and_the_evidence() -> Outcome {
    let m = level();
    let chains: [Markov<Level>; 4] = [m.sample(), m.gibbs(), m.nuts(), m.metropolis()];
    for chains in chains.into_iter().chain([m.independence()]) {
        let fit = run!(chains.chains(2).warmup(200), Level::mu, 1.5);
        assert_eq!(fit.chains(), 2_usize);
        assert_evidence(fit.log_evidence()?, LEVEL_EVIDENCE);
    }
    let wide = Dist::of::<Normal>().arg(1).arg(1);
    let weighted: Forward<Level> = m.likelihood_weighting();
    let proposed = weighted.clone().propose(Level::mu, move |_| wide.clone());
    let smc: Smc<Level> = m.smc().without(Rule::Conjugacy);
    let exact: Exact<Level> = m.exact();
    let laplace: Approximation<Level> = m.laplace().init(Level::mu, 1.0);
    for fit in [
        run!(weighted, Level::mu, 1.5),
        run!(proposed, Level::mu, 1.5),
        run!(smc, Level::mu, 1.5),
        run!(exact, Level::mu, 1.5),
        run!(laplace, Level::mu, 1.5),
    ] {
        assert_evidence(fit.log_evidence()?, LEVEL_EVIDENCE);
    }
    let prior: Forward<Level> = m.ancestral();
    run!(prior, Level::y.at(2), 0.0);
    let filter = run!(walk().smc(), Walk::x.at(0), 0.8);
    assert_mean::<f64>(filter.filtered(Walk::x.at(0))?, 0.5);
    Ok(())
}

model! {
    /// Given 7 heads, `p` is Beta(9, 5), and the evidence is 16 / 143.
    struct Coin {
        observed heads: i64;

        p ~ Beta(2, 2);
        heads ~ Binomial(10, p);
    }
}

#[test]
fn rejection_and_the_mode() -> Outcome {
    let coin = Coin { heads: 7 };
    let rejection: Rejection<Coin> = coin.rejection().max_tries(1_000_000_usize);
    let fit = run!(rejection, Coin::p, 9.0 / 14.0);
    assert_within(fit.acceptance_rate(Coin::p)?, 16.0 / 143.0, 0.015);
    assert_fails(level().rejection().run(), ErrorKind::Unavailable);

    let modes: [Mode<Coin>; 2] = [coin.mode()?, coin.laplace().init("p", 0.5).mode()?];
    for mode in modes {
        for p in [
            mode.get(Coin::p),
            mode.try_get(Coin::p)?,
            mode.by_name("p")?,
        ] {
            assert_within(p, 2.0 / 3.0, 1e-4);
        }
        assert_close(mode.log_density(), f64::ln(720.0 * 256.0 / 531_441.0));
        assert_eq!(mode.warnings(), Vec::<mcdsl::Warning>::new());
    }
    Ok(())
}

#[test]
fn options_leave_the_posterior_as_it_is() -> Outcome {
    use Rule::*;
    let rules = [Forward, Conjugacy, Enumeration, GaussianBlock, GlmBlock];
    let more = [SufficientStatistics, Collapsing, Interweaving, ChangePoints];
    let rest = [ForwardBackward, DiscreteBlock, Gradients, SummingOut];
    let rules = [&rules[..], &more, &rest, &[NonCentring, FittedProposals]].concat();
    let (gibbs, nuts) = (walk().gibbs(), walk().nuts());
    for chains in [
        rules.into_iter().fold(walk().sample(), Markov::without),
        gibbs.clone().scan(Scan::Systematic).thin(2),
        gibbs.clone().scan(Scan::Random).init(Walk::x, [0, 1]),
        gibbs.clone().scan(Scan::Permuted).init("x[1]", 0.5),
        gibbs.clone().tempered(3).progress_bars(false),
        nuts.init_near_mode().target_acceptance(0.9).max_depth(8),
    ] {
        run!(chains.chains(1).warmup(200), Walk::x.at(1), 1.4);
    }
    let fit = gibbs.clone().until_ess(500).max_draws(50_000).run()?;
    assert!(fit.get(Walk::x.at(0)).ess() >= 500.0);
    assert_fails(gibbs.chains(0).run(), ErrorKind::InvalidOption);
    Ok(())
}

#[test]
fn variables_are_selected_by_handles_and_names() -> Outcome {
    let (chains, name) = (walk().gibbs().draws(10), String::from("x[1]"));
    for chains in [
        chains.clone().keep("x[1]").keep(&name).keep(name.clone()),
        chains.clone().keep((Walk::x.at(1), "y")).keep([Walk::y]),
        chains.keep(vec![name]).keep(&["y"][..]),
    ] {
        let fit = chains.run()?;
        assert_eq!(fit.try_get(Walk::x.at(1))?.draws().len(), 40);
        assert_fails(fit.try_get(Walk::x.at(0)), ErrorKind::UnknownVariable);
    }
    Ok(())
}

#[test]
fn long_runs_are_summarised_streamed_and_resumed() -> Outcome {
    let folder = folder("long");
    let chains = walk().gibbs().seed(1).summarise(Walk::x.at(0));
    let chains = chains.stream(Walk::x.at(1), folder.join("stream"));
    let chains = chains.checkpoint(folder.join("run.ckpt"));
    let chains = chains.checkpoint_every(Duration::from_secs(60));
    chains.clone().draws(500).run()?;
    assert!(folder.join("run.ckpt").is_file() && folder.join("stream/chain-0.npy").is_file());
    let running: Running = chains.draws(1_000).run()?.running(Walk::x.at(1))?;
    assert_within(running.mean(), 1.4, 5.0 * running.mcse());
    assert_within(running.sd(), f64::sqrt(0.6), 0.1);
    assert_within(running.r_hat(), 1.0, 0.05);
    assert!(running.ess() > 100_f64);

    let longer: Fit<Level> = level().gibbs().draws(10).run()?.extended(5)?;
    assert_eq!(longer.draws_per_chain(), 15);
    Ok(())
}

#[test]
fn a_run_reports_its_progress_and_is_cancelled() -> Outcome {
    let (cancel, (sender, reports)) = (Cancel::new(), mpsc::channel());
    let switch: Cancel = cancel.clone();
    let chains = level().gibbs().chains(1).thin(1_000).draws(1_000_000);
    let chains = chains
        .cancel_with(&cancel)
        .on_progress(move |at: &Progress| {
            if !at.is_warming_up() && at.draws() > 0_usize {
                let report: (usize, f64, Duration) = (at.chain(), at.fraction(), at.elapsed());
                sender.send(report).unwrap();
                switch.cancel();
            }
        });
    let fit = chains.run()?;
    let (chain, fraction, _) = reports.try_recv().unwrap();
    assert!(chain == 0 && (0.0..1.0).contains(&fraction));
    assert!(cancel.is_cancelled() && fit.is_cancelled());
    let mut kinds = fit.warnings().into_iter().map(|warning| warning.kind());
    assert!(kinds.any(|kind| kind == WarningKind::Cancelled));
    assert_fails(chains.run(), ErrorKind::Cancelled);
    Ok(())
}

fn on_a_cluster(cluster: &Cluster) -> Result<[Fit<Level>; 4], Error> {
    let _: (usize, usize, Range<usize>) = (cluster.rank(), cluster.rank_count(), cluster.share(3));
    Ok([
        level().sample().across(cluster).run()?,
        level().sample().sharded(cluster, Level::y).run()?,
        level().likelihood_weighting().across(cluster).run()?,
        level().smc().across(cluster).run()?,
    ])
}

#[test]
fn programs_for_a_cluster_compile() {
    let _: fn(&Cluster) -> _ = on_a_cluster;
    #[cfg(feature = "mpi")]
    let _: fn() -> Result<Cluster, Error> = mcdsl::mpi::world;
}
