//! Runs that stop and go on.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::sync::{Arc, OnceLock};
use std::time::Duration;
use std::{fs, thread};

use mcdsl::build::{Dist, Spec};
use mcdsl::prelude::*;
use mcdsl::{Cancel, ErrorKind, Markov, Progress, Scan};
use rand::{RngExt, SeedableRng};

use super::{Groups, assert_normal, assert_refused, file, folder, towns};
use crate::rig::Rng;
use crate::rig::child;
use crate::rig::compare::instance;
use crate::rig::files::disown;

/// All that a fit holds, as bytes.
fn bytes<M>(fit: &Fit<M>) -> Vec<u8> {
    let path = folder().join("saved.fit");
    fit.save(&path).unwrap();
    fs::read(path).unwrap()
}

/// A run begins with one step and a checkpoint, so this takes one step.
fn one_step<M>(run: &Markov<M>) -> Option<Fit<M>> {
    let cancel = Cancel::new();
    let switch = cancel.clone();
    match run
        .clone()
        .threads(1)
        .cancel_with(&cancel)
        .on_progress(move |_| switch.cancel())
        .run()
    {
        Err(error) if error.kind() == ErrorKind::Cancelled => None,
        other => Some(other.unwrap()).filter(|fit| !fit.is_cancelled()),
    }
}

/// Asserts that a run whose plan has these `words` can stop after every sweep, and can be extended.
#[track_caller]
fn assert_resumes(run: Markov<Spec>, words: &str) {
    const WARMUP: usize = 160;
    const DRAWS: usize = 24;
    let run = run.chains(1).warmup(WARMUP).draws(DRAWS).seed(3);
    let whole = run.run().unwrap();
    let (plan, expected) = (whole.plan().to_string(), bytes(&whole));
    assert!(
        words.split(" & ").all(|own| plan.contains(own)),
        "{words:?} is not in\n{plan}"
    );
    let extended = run
        .clone()
        .draws(5)
        .run()
        .unwrap()
        .extended(9)
        .unwrap()
        .extended(DRAWS - 14)
        .unwrap();
    assert!(bytes(&extended) == expected, "extending changes\n{plan}");
    let run = run.checkpoint(folder().join("run.ckpt"));
    assert!((1..WARMUP + DRAWS).all(|_| one_step(&run).is_none()));
    assert!(
        bytes(&one_step(&run).unwrap()) == expected,
        "stopping changes\n{plan}"
    );
}

fn hierarchy() -> Spec {
    instance! { [g: vec![0, 0, 1, 1, 2, 2], y: vec![1.0, 1.4, -0.5, 0.1, 2.2, 1.6]]
        data g: [usize; n];
        observed y: [f64; n];
        mu ~ Normal(0, 5);
        tau ~ HalfNormal(1);
        sigma ~ HalfNormal(1);
        for j in 0..3 { a[j] ~ Normal(mu, tau); }
        for i in 0..n { y[i] ~ Normal(a[g[i]], sigma); }
        fresh ~ Normal(mu, tau);
    }
    .spec()
}

fn glmm() -> Spec {
    instance! { [r: vec![3, 9, 5, 12, 7]]
        observed r: [i64; n];
        mu ~ Normal(0, 2);
        tau ~ HalfNormal(1);
        for i in 0..n { b[i] ~ Normal(mu, tau); r[i] ~ Binomial(20, logit = b[i]); }
    }
    .spec()
}

fn rates() -> Spec {
    instance! { [y: vec![5, 1, 5, 14, 3, 0]]
        observed y: [i64; n];
        alpha ~ Exponential(rate = 1);
        beta ~ Gamma(1, rate = 1);
        for i in 0..n { theta[i] ~ Gamma(alpha, rate = beta); y[i] ~ Poisson(theta[i]); }
    }
    .spec()
}

fn hidden_chain() -> Spec {
    instance! { [y: vec![-1.0, -0.8, 1.2, 0.9, 1.1, -1.3]]
        observed y: [f64; n];
        stay ~ Beta(3, 2);
        gap ~ HalfNormal(2);
        z[0] ~ Bernoulli(0.5);
        for t in 1..n { z[t] ~ Bernoulli(if z[t - 1] { stay } else { 1 - stay }); }
        for t in 0..n { y[t] ~ Normal(if z[t] { gap } else { -gap }, 1); }
    }
    .spec()
}

fn switch() -> Spec {
    instance! { [y: vec![4, 5, 4, 1, 0, 1, 0]]
        observed y: [i64; n];
        s ~ DiscreteUniform(0, n - 1);
        top ~ HalfNormal(2);
        early ~ Gamma(2, rate = top);
        late ~ Gamma(2, rate = 1);
        for t in 0..n { y[t] ~ Poisson(if t <= s { early } else { late }); }
    }
    .spec()
}

#[test]
fn derived_updates_resume_at_every_sweep() {
    let topics = instance! { [w: vec![0, 1, 2, 2, 1, 0, 0, 2]]
        observed w: [usize; n];
        theta ~ Dirichlet([1.0; 2]);
        for k in 0..2 { phi[k] ~ Dirichlet([0.5; 3]); }
        for i in 0..n { z[i] ~ Categorical(theta); w[i] ~ Categorical(phi[z[i]]); }
    };
    let selection = instance! { [x: vec![0.5, -1.0, 1.5, 0.2], y: vec![0.4, -0.9, 1.9, 0.1]]
        data x: [f64; n];
        observed y: [f64; n];
        for j in 0..2 { on[j] ~ Bernoulli(0.5); b[j] ~ Normal(0, if on[j] { 2.0 } else { 0.1 }); }
        for i in 0..n { y[i] ~ Normal(b[0] + b[1] * x[i], 1); }
    };
    assert_resumes(hierarchy().gibbs(), "block & collapsed");
    assert_resumes(
        hierarchy()
            .gibbs()
            .without(Rule::GaussianBlock)
            .scan(Scan::Permuted),
        "conjugate & slice",
    );
    assert_resumes(glmm().gibbs(), "block");
    assert_resumes(rates().gibbs(), "collapsed");
    assert_resumes(hidden_chain().gibbs(), "block");
    assert_resumes(switch().gibbs(), "change point");
    assert_resumes(topics.spec().gibbs(), "collapsed");
    assert_resumes(selection.spec().gibbs(), "collapsed");
}

#[test]
fn gradients_and_fitted_proposals_resume_at_every_sweep() {
    assert_resumes(hierarchy().nuts(), "non-centred");
    assert_resumes(hidden_chain().nuts().thin(2), "summed out");
    assert_resumes(hierarchy().independence(), "integrated out");
    assert_resumes(glmm().independence(), "proposed given those");
    assert_resumes(rates().independence(), "integrated out");
}

#[test]
fn tempering_and_kernels_of_the_users_resume_at_every_sweep() {
    let multiply = Kernel::proposal(|now| Dist::of::<LogNormal>().arg(now.value().ln()).arg(1));
    let mixture = Kernel::mixture([(0.5, multiply), (0.5, Kernel::slice())]);
    let own = hierarchy()
        .gibbs()
        .update(("mu", "tau"), Kernel::random_walk().jointly())
        .update("sigma", mixture);
    assert_resumes(own.update("a", Kernel::elliptical_slice()), "elliptical");
    assert_resumes(
        rates().metropolis().tempered(3),
        "3 temperatures & metropolis",
    );
}

#[test]
fn segments_counts_and_matrices_resume_at_every_sweep() {
    let segments = instance! { [y: vec![4, 5, 4, 1, 0, 1, 7]]
        observed y: [i64; n];
        top ~ HalfNormal(2);
        for t in 0..n { jump[t] ~ Bernoulli(0.2); fresh[t] ~ Gamma(2, rate = top); }
        rate[0] = fresh[0];
        for t in 1..n { rate[t] = if jump[t] { fresh[t] } else { rate[t - 1] }; }
        for t in 0..n { y[t] ~ Poisson(rate[t]); }
    };
    let thinned = instance! { [seen: 7]
        observed seen: i64;
        p ~ Beta(4, 4);
        total ~ Poisson(15);
        seen ~ Binomial(total, p);
    };
    let vectors = instance! { [y: vec![vec![0.5, 1.0], vec![-0.3, 0.2], vec![1.4, 1.9]]]
        observed y: [[f64; 2]; n];
        mu ~ MvNormal([0.0; 2], cov = [[4.0, 0.0], [0.0, 4.0]]);
        q ~ Wishart(4, scale = [[1.0, 0.0], [0.0, 1.0]]);
        for i in 0..n { y[i] ~ MvNormal(mu, precision = q); }
    };
    let mixture = instance! { [y: vec![-1.0, -0.8, 1.2, 0.9, 1.1]]
        observed y: [f64; n];
        w ~ Dirichlet([2.0; 2]);
        for k in 0..2 { m[k] ~ Normal(2 * k - 1, 1); }
        for i in 0..n { z[i] ~ Categorical(w); y[i] ~ Normal(m[z[i]], 0.5); }
    };
    assert_resumes(segments.spec().gibbs(), "change points");
    assert_resumes(thinned.spec().gibbs().without(Rule::Collapsing), "Poisson(");
    assert_resumes(vectors.spec().gibbs(), "Wishart(");
    assert_resumes(vectors.spec().nuts(), "nuts");
    assert_resumes(mixture.spec().nuts(), "summed out");
    assert_resumes(mixture.spec().independence(), "summed out");
    assert_resumes(switch().nuts(), "summed out");
    assert_resumes(glmm().gibbs().without(Rule::GlmBlock), "stretching");
}

#[test]
fn jumps_resume_at_every_sweep() {
    let curve = instance! { [y: vec![0.1, 0.4, 0.5, 0.9, 1.4]]
        observed y: [f64; n];
        degree ~ DiscreteUniform(0, 2);
        sd ~ HalfNormal(1);
        for k in 0..3 { b[k] ~ Normal(0, 2); }
        for i in 0..n { y[i] ~ Normal(sum(0..=degree, |k| b[k] * pow(i / n, k)), sd); }
    };
    let stretch = Kernel::involution(
        |_| vec![Dist::of::<Gamma>().arg(10).named("rate", 10)],
        |x, u| (x[0], u[0]) = (x[0] * u[0], 1.0 / u[0]),
    );
    let run = curve
        .spec()
        .gibbs()
        .update("degree", Kernel::birth_death("b"));
    let run = run.also("sd", stretch).also(
        "b",
        Kernel::cycle([Kernel::nuts(), Kernel::adaptive_rejection()]),
    );
    assert_resumes(run, "births & involution & NUTS & rejection");
}

/// The test is its own child process, which tells how far it has come.
#[test]
fn a_process_that_is_killed_at_any_moment_resumes_with_the_same_bits() {
    const SWEEPS: u64 = 6_000;
    let sweeps = |at: &Progress| (at.fraction() * SWEEPS as f64).round() as u64;
    let run = |folder: &Path| {
        let run = glmm()
            .nuts()
            .chains(3)
            .warmup(SWEEPS as usize / 2)
            .draws(SWEEPS as usize / 2)
            .seed(5);
        run.stream("b", folder)
            .checkpoint(folder.join("run.ckpt"))
            .checkpoint_every(Duration::from_millis(1))
    };
    if let Some(folder) = child::order() {
        run(folder.as_ref())
            .threads(1)
            .on_progress(move |at| println!("\nsweeps {}", sweeps(at)))
            .run()
            .unwrap();
        return;
    }
    let result = |fit: &Fit<Spec>, folder: &Path| {
        (bytes(fit), fs::read(folder.join("chain-2.npy")).unwrap())
    };
    let (mut rng, mut resumed, first) = (Rng::seed_from_u64(1), 0, folder());
    let plain = glmm()
        .nuts()
        .chains(3)
        .warmup(SWEEPS as usize / 2)
        .draws(SWEEPS as usize / 2)
        .seed(5);
    let expected = result(&plain.stream("b", &first).run().unwrap(), &first);
    for _ in 0..20 {
        let (folder, moment) = (folder(), rng.random_range(1..SWEEPS * 9 / 10));
        let mut command = child::command(&folder);
        let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap())
            .lines()
            .map(Result::unwrap);
        assert!(lines.any(|line| {
            line.strip_prefix("sweeps ")
                .is_some_and(|own| own.parse::<u64>().unwrap() >= moment)
        }));
        thread::sleep(Duration::from_micros(rng.random_range(0..3_000)));
        child.kill().unwrap();
        child.wait().unwrap();

        let start = Arc::new(OnceLock::new());
        let seen = start.clone();
        let run = run(&folder)
            .checkpoint_every(Duration::MAX)
            .on_progress(move |at| _ = seen.set(sweeps(at)));
        assert!(
            result(&run.run().unwrap(), &folder) == expected,
            "killed after {moment} sweeps"
        );
        resumed += usize::from(start.get().is_some_and(|&sweeps| sweeps > 1));
        assert_eq!(
            fs::read_dir(&folder).unwrap().count(),
            5,
            "a temporary file is left"
        );
    }
    assert!(resumed >= 5, "only {resumed} runs went on from the middle");
}

#[test]
fn a_trial_a_goal_and_a_longer_run_resume_too() {
    for run in [rates().sample().until_ess(3_000), hidden_chain().sample()] {
        let (whole, run) = (
            run.run().unwrap(),
            run.checkpoint(folder().join("run.ckpt")),
        );
        let cancel = Cancel::new();
        cancel.cancel();
        for _ in 0..3 {
            assert_refused(run.clone().cancel_with(&cancel).run(), "cancelled");
            assert!(one_step(&run).is_none());
        }
        assert!((0..2).all(|_| bytes(&run.run().unwrap()) == bytes(&whole)));
    }
    let run = rates().sample().draws(300);
    let (short, long) = (run.run().unwrap(), run.clone().draws(500).run().unwrap());
    let run = run.checkpoint(folder().join("run.ckpt"));
    let saved = run.clone().checkpoint_every(Duration::ZERO).run().unwrap();
    assert!(bytes(&saved.extended(200).unwrap()) == bytes(&long));
    assert!(bytes(&run.clone().draws(500).run().unwrap()) == bytes(&long));
    assert!(bytes(&short.extended(200).unwrap()) == bytes(&long));
    assert_refused(run.run(), "has 500 draws & only 300");
}

#[test]
fn only_finished_chains_can_be_extended() {
    assert_refused(
        rates().ancestral().run().unwrap().extended(1),
        "not of Markov chains",
    );
    let fit = rates().gibbs().draws(10).run().unwrap();
    assert_refused(
        Fit::<Spec>::load(file(bytes(&fit))).unwrap().extended(1),
        "does not hold its chains & checkpoint",
    );
    assert_refused(fit.extended(usize::MAX), "would take");
}

#[test]
fn a_checkpoint_of_another_run_is_refused_and_left_alone() {
    macro_rules! model {
        ($y:expr, $prior:expr, $top:expr) => {
            instance! { [y: vec![$y, 0.3]]
                observed y: [f64; n];
                mu ~ $prior;
                high = mu > $top;
                for i in 0..n { y[i] ~ Normal(mu, 1); }
            }
            .spec()
        };
    }
    let (path, spec) = (folder().join("run.ckpt"), model!(1.0, Normal(0, 2), 50));
    let run = |run: Markov<Spec>| run.draws(20).checkpoint(&path).run();
    run(spec.gibbs()).unwrap();
    let written = fs::read(&path).unwrap();
    assert_refused(
        run(model!(1.5, Normal(0, 2), 50).gibbs()),
        "run.ckpt & other data & `y`",
    );
    assert_refused(run(model!(1.0, Normal(0, 2), 60).gibbs()), "another model");
    assert_refused(
        run(model!(1.0, Cauchy(0, 2), 50).gibbs()),
        "another model & `mu`",
    );
    assert_refused(
        run(spec.nuts()),
        "the strategy was `gibbs`, and now it is `nuts`",
    );
    assert_refused(run(spec.gibbs().seed(4)), "`seed` was 0, and now it is 4");
    assert_refused(run(spec.gibbs().chains(2)), "`chains` was 4");
    assert_refused(run(spec.gibbs().keep("mu")), "`keep` was 2 elements");
    assert_refused(
        run(spec.gibbs().update("mu", Kernel::slice())),
        "other kernels",
    );
    assert_eq!(fs::read(&path).unwrap(), written);
    assert_refused(
        spec.gibbs().checkpoint_every(Duration::ZERO).run(),
        "`checkpoint` is not",
    );
    assert_refused(
        spec.gibbs()
            .checkpoint(path.with_file_name("no/such"))
            .run(),
        "create its folder",
    );

    let resume = |content: &[u8]| {
        fs::write(&path, content)
            .map(|()| run(spec.gibbs()))
            .unwrap()
    };
    for at in (1..written.len()).step_by(37) {
        assert_refused(resume(&written[..at]), "cut short");
        let mut damaged = written.clone();
        damaged[at] ^= 4;
        assert_eq!(resume(&damaged).unwrap_err().kind(), ErrorKind::InvalidFile);
    }
    assert_refused(
        resume(&[&written[..8], &[2], &written[9..]].concat()),
        "version 2 & update mcdsl",
    );
    assert_refused(resume(b"y\n1.0\n"), "is not a checkpoint");
}

fn fixture() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/checkpoints/v1-nuts.ckpt")
}

fn fixture_run(path: &Path) -> Markov<Groups> {
    towns(["Oslo", "Tromsø"])
        .nuts()
        .chains(2)
        .summarise(Groups::doubled)
        .checkpoint(path)
}

/// The fixture names a build that is not this one.
#[test]
fn a_checkpoint_of_version_1_keeps_its_draws_and_goes_on() {
    let path = file(fs::read(fixture()).unwrap());
    let (old, draws) = (
        fixture_run(&path).draws(50).run().unwrap(),
        |fit: &Fit<Groups>| fit.get(Groups::a.at(0)).to_f64(),
    );
    let stored = fs::read_to_string(fixture().with_extension("txt")).unwrap();
    assert_eq!(
        draws(&old),
        Vec::from_iter(stored.lines().map(|own| own.parse::<f64>().unwrap()))
    );
    assert!(old.plan().to_string().contains("another version"));
    let new = fixture_run(&path).draws(3_000).run().unwrap();
    assert_eq!(draws(&new)[..50], draws(&old)[..50]);
    assert!(draws(&new)[50..100] != draws(&old)[..50]);
    assert_eq!(
        new.trajectories()
            .iter()
            .map(|own| own.count())
            .sum::<u64>(),
        6_000
    );
    let (mean, variance) = towns(["Oslo", "Tromsø"]).posterior(0, None);
    assert_normal(new.get(Groups::a.at(0)), mean, variance);
    assert!(
        (new.running(Groups::doubled.at(0)).unwrap().mean()
            - 2.0 * new.get(Groups::a.at(0)).mean())
        .abs()
            < 1e-12
    );
}

#[test]
#[ignore = "writes the fixture of a new version of the format"]
fn write_fixture() {
    assert!(
        !fixture().exists(),
        "the fixtures of a version never change"
    );
    let path = folder().join("run.ckpt");
    let draws = fixture_run(&path)
        .draws(50)
        .run()
        .unwrap()
        .get(Groups::a.at(0))
        .to_f64();
    let mut bytes = fs::read(path).unwrap();
    disown(&mut bytes);
    fs::create_dir_all(fixture().parent().unwrap()).unwrap();
    fs::write(fixture(), bytes).unwrap();
    fs::write(
        fixture().with_extension("txt"),
        String::from_iter(draws.iter().map(|x| format!("{x:?}\n"))),
    )
    .unwrap();
}
