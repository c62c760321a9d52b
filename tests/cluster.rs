//! Runs over several ranks: `cargo test --features mpi --test cluster`. It needs Open MPI.
//!
//! Each test starts itself again under `mpirun`, on this machine's shared memory and loopback address alone.

#[path = "suite/rig/reference.rs"]
mod reference;
#[path = "suite/rig/tolerance/mod.rs"]
mod tolerance;

use std::path::PathBuf;
use std::process::{Command, Output};
use std::sync::{Mutex, PoisonError};
use std::{env, fs, thread};

use mcdsl::prelude::*;
use mcdsl::{Cancel, Cluster, Error, ErrorKind};
use reference::Case;
use serde_json::from_value;
use tolerance::assert_mean;

/// Open MPI's exit status when its time is up.
const TIMED_OUT: i32 = 110;

/// In a rank, does the work and returns `None`. Otherwise starts so many ranks, and returns what they printed.
fn launch(ranks: usize, work: impl FnOnce(Cluster)) -> Option<Output> {
    // Waiting ranks spin, so jobs take turns.
    static MACHINE: Mutex<()> = Mutex::new(());
    if let Ok(size) = env::var("OMPI_COMM_WORLD_SIZE") {
        if size == ranks.to_string() {
            work(mcdsl::mpi::world().unwrap());
        }
        return None;
    }
    let _turn = MACHINE.lock().unwrap_or_else(PoisonError::into_inner);
    let options = "--allow-run-as-root --oversubscribe --bind-to none --timeout 300 --mca pml ob1 --mca btl self,vader \
                   --mca oob_tcp_if_include lo --mca mpi_yield_when_idle 1 --mca btl_vader_single_copy_mechanism none";
    let mut command = Command::new("mpirun");
    command
        .args(options.split_whitespace())
        .args(["-n", &ranks.to_string()])
        .arg(env::current_exe().unwrap());
    Some(
        command
            .args(["--exact", thread::current().name().unwrap(), "--nocapture"])
            .output()
            .expect("mpirun is on the PATH"),
    )
}

fn printed(output: &Output) -> String {
    String::from_utf8_lossy(&[&output.stdout[..], &output.stderr].concat()).into()
}

/// Asserts that the work succeeds on every rank, for each number of ranks.
fn on(counts: &[usize], work: impl Fn(&Cluster)) {
    for &ranks in counts {
        let done = |cluster: Cluster| (work(&cluster), println!("[done]")).0;
        if let Some(output) = launch(ranks, done) {
            let text = printed(&output);
            assert!(
                output.status.success() && text.matches("[done]").count() == ranks,
                "on {ranks} ranks:\n{text}"
            );
        }
    }
}

#[track_caller]
fn assert_refused<T>(result: Result<T, Error>, parts: &str) {
    let message = result.err().expect("it fails").to_string();
    assert!(
        parts.split(" & ").all(|part| message.contains(part)),
        "{parts:?} is not in: {message}"
    );
}

fn draws<M>(fit: &Fit<M>, name: &str) -> Vec<f64> {
    fit.by_name(name).unwrap().to_f64()
}

model! {
    struct Radon {
        data n_counties: usize;
        data county: [usize; n];
        data floor: [f64; n];
        observed y: [f64; n];

        mu_a ~ Normal(0, 10);
        beta ~ Normal(0, 10);
        sigma_a ~ HalfNormal(1);
        sigma_y ~ HalfNormal(1);
        for j in 0..n_counties { a[j] ~ Normal(mu_a, sigma_a); }
        for i in 0..n { y[i] ~ Normal(a[county[i]] + beta * floor[i], sigma_y); }
    }
}

model! {
    struct Regression {
        data x: [[f64; k]; n];
        observed y: [i64; n];

        alpha ~ Normal(0, 2.5);
        for j in 0..k { beta[j] ~ Normal(0, 2.5); }
        for i in 0..n { y[i] ~ Bernoulli(logistic(alpha + dot(x[i], beta))); }
    }
}

/// Runs a reference case by chains and by shards. `model` makes it from its data, and `pools` says whether
/// it has sufficient statistics.
fn passes<M: Model>(
    name: &str,
    pools: bool,
    model: impl Fn(&dyn Fn(&str) -> serde_json::Value) -> M,
) {
    on(&[1, 2, 4], |cluster| {
        let case = Case::load(name, &[]);
        let shard = |field: &str| match case.data[field].as_array() {
            Some(rows) => rows[cluster.share(rows.len())].into(),
            None => case.data[field].clone(),
        };
        let whole = model(&|field| case.data[field].clone())
            .sample()
            .across(cluster);
        for (run, is_pooled) in [
            (whole, false),
            (model(&shard).sample().sharded(cluster, "y"), pools),
        ] {
            let fit = run
                .seed(1)
                .threads(1)
                .draws(1_500)
                .keep(case.names())
                .run()
                .unwrap();
            case.assert_passes(&fit);
            assert_eq!(fit.plan().to_string().contains("pooled"), is_pooled);
        }
    });
}

#[test]
#[cfg_attr(not(reference), ignore = "MCDSL_REFERENCE is not set")]
fn radon_passes_by_chains_and_by_shards() {
    passes("radon", true, |field| Radon {
        n_counties: from_value(field("n_counties")).unwrap(),
        county: from_value(field("county")).unwrap(),
        floor: from_value(field("floor")).unwrap(),
        y: from_value(field("y")).unwrap(),
    });
}

#[test]
#[cfg_attr(not(reference), ignore = "MCDSL_REFERENCE is not set")]
fn logistic_10k_passes_by_chains_and_by_shards() {
    passes("logistic_10k", false, |field| Regression {
        x: from_value(field("x")).unwrap(),
        y: from_value(field("y")).unwrap(),
    });
}

model! {
    /// Its posterior is Gamma(2 + Σ y, 1 + Σ t) × Beta(1 + Σ z, 1 + n − Σ z), and its tapes read ln x and ln(1 − x).
    struct Counts {
        data shape: f64;
        data t: [f64; n];
        observed y: [i64; n];
        observed z: [bool; n];

        rate ~ Gamma(shape, rate = 1);
        p ~ Beta(1, 1);
        doubled = 2 * rate;
        for i in 0..n {
            mean[i] = doubled * t[i] / 2;
            y[i] ~ Poisson(mean[i]);
            z[i] ~ Bernoulli(p);
        }
    }
}

fn counts(rows: std::ops::Range<usize>) -> Counts {
    Counts {
        shape: 2.0,
        t: [1.0, 0.5, 2.5][rows.clone()].into(),
        y: [3, 0, 5][rows.clone()].into(),
        z: [true, false, true][rows].into(),
    }
}

/// A path that all the ranks of this test share, with nothing there.
fn shared_path(cluster: &Cluster, name: &str) -> PathBuf {
    let path = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(format!("cluster-{name}"));
    if cluster.rank() == 0 {
        _ = fs::remove_file(&path);
    }
    path
}

#[test]
fn chains_and_particles_have_the_bits_of_one_process() {
    on(&[2, 4], |cluster| {
        let model = counts(0..3);
        for run in [
            model.nuts().chains(3).until_ess(2_000),
            model.sample().summarise("p").keep("rate"),
        ] {
            let (alone, spread) = (run.run().unwrap(), run.across(cluster).run().unwrap());
            for (alone, spread) in [
                (alone.extended(50).unwrap(), spread.extended(50).unwrap()),
                (alone, spread),
            ] {
                assert_eq!(draws(&alone, "rate"), draws(&spread, "rate"));
                assert_eq!(alone.summary().to_string(), spread.summary().to_string());
            }
        }
        let (weighting, smc) = (
            model.likelihood_weighting().draws(600),
            model.smc().draws(300),
        );
        for pair in [
            [weighting.run(), weighting.across(cluster).run()],
            [smc.run(), smc.across(cluster).run()],
        ] {
            let [alone, spread] = pair.map(Result::unwrap);
            assert_eq!(
                (draws(&alone, "p"), alone.log_weights()),
                (draws(&spread, "p"), spread.log_weights())
            );
        }
    });
}

/// One of the four shards is empty.
#[test]
fn shards_give_the_posterior_on_paper_under_every_kind_of_kernel() {
    on(&[4], |cluster| {
        let model = counts(cluster.share(3));
        let runs = [model.nuts(), model.gibbs(), model.independence()];
        let served = runs
            .clone()
            .map(|run| run.without(Rule::SufficientStatistics));
        for run in served.into_iter().chain([model.nuts(), model.gibbs()]) {
            let fit = run.sharded(cluster, Counts::y).draws(1_000).run().unwrap();
            assert_mean(&fit.get(Counts::doubled), 4.0);
            assert_mean(&fit.get(Counts::p), 0.6);
            assert!(
                fit.warnings().is_empty()
                    && fit
                        .plan()
                        .to_string()
                        .contains("6 observed rows are sharded over 4 ranks")
            );
            // A wrong gradient would leave the posterior right, and the steps short.
            assert!(
                fit.trajectories()
                    .iter()
                    .all(|own| own.gradients() < 8 * own.count())
            );
            assert_refused(fit.loo(), "needs all the data");
        }
    });
}

/// With u = −ln(1 − p), which is Exponential(0.01), the posterior of u is Normal(49.99, 1). There p rounds to 1.
#[test]
fn shards_get_exact_logarithms() {
    model! { struct Near { observed y: [f64; n]; p ~ Beta(1, 0.01); u = -ln(1 - p); for i in 0..n { y[i] ~ Normal(u, 1); } } }
    on(&[2], |cluster| {
        let model = Near {
            y: vec![50.0; cluster.rank()],
        };
        for run in [
            model.nuts(),
            model.nuts().without(Rule::SufficientStatistics),
        ] {
            assert_mean(
                &run.sharded(cluster, "y").run().unwrap().get(Near::u),
                49.99,
            );
        }
    });
}

/// Rows of unequal shards: one empty, one too short to reduce, and two that differ in the groups that they have.
fn uneven(cluster: &Cluster) -> std::ops::Range<usize> {
    [0..700, 700..700, 700..705, 705..1_000][cluster.rank()].clone()
}

/// The posteriors are Gamma(2 + Σ y, 1 + Σ t) for each group and Beta(1 + Σ z, 1 + n − Σ z). A group of −1 means none.
#[test]
fn pooled_statistics_give_conjugate_updates_beside_rows_that_stay() {
    model! {
        struct Mixed {
            data g: [i64; n];
            data t: [f64; n];
            observed y: [i64; n];
            observed z: [bool; n];
            observed w: [f64; n];
            for j in 0..3 { rate[j] ~ Gamma(2, rate = 1); }
            p ~ Beta(1, 1);
            m ~ Normal(0, 1);
            for i in 0..n {
                y[i] ~ Poisson(t[i] * if g[i] >= 0 { rate[g[i]] } else { 1.0 });
                z[i] ~ Bernoulli(p);
                w[i] ~ Laplace(m, scale = 1);
            }
        }
    }
    let of = |rows: std::ops::Range<usize>| Mixed {
        g: rows
            .clone()
            .map(|i| if i % 11 == 0 { -1 } else { i as i64 / 400 })
            .collect(),
        t: rows.clone().map(|i| 1.5 + (i as f64).sin()).collect(),
        y: rows.clone().map(|i| i as i64 % 5).collect(),
        z: rows.clone().map(|i| i % 4 == 0 && i < 700).collect(),
        // They are symmetric about 0, and so is the posterior of `m`.
        w: rows.map(|i| (i as f64 - 499.5) / 300.0).collect(),
    };
    on(&[4], |cluster| {
        let (fit, all) = (
            of(uneven(cluster))
                .gibbs()
                .sharded(cluster, "y")
                .draws(500)
                .run()
                .unwrap(),
            of(0..1_000),
        );
        let plan = fit.plan().to_string();
        assert!(
            ["rate[j] ~ Gamma(", "p ~ Beta(", "some are pooled"]
                .iter()
                .all(|own| plan.contains(own)),
            "{plan}"
        );
        for j in 0..3 {
            let rows = (0..1_000).filter(|&i| all.g[i] == j as i64);
            let (shape, rate) = rows.fold((2.0, 1.0), |sums, i| {
                (sums.0 + all.y[i] as f64, sums.1 + all.t[i])
            });
            assert_mean(&fit.get(Mixed::rate.at(j)), shape / rate);
        }
        assert_mean(&fit.get(Mixed::p), 176.0 / 1_002.0);
        assert_mean(&fit.get(Mixed::m), 0.0);
    });
}

/// With flat priors on the coefficients and on the precision τ, the coefficients have the means of least squares, and
/// τ ~ Gamma((n − k) / 2 + 1, S / 2). The outcomes lie near 10⁷, so sums of their squares would lose S.
#[test]
fn pooled_squares_give_least_squares_and_keep_their_digits() {
    use nalgebra::{DMatrix, DVector};
    model! {
        struct Linear {
            data g: [usize; n];
            data x: [[f64; 2]; n];
            observed y: [f64; n];
            for j in 0..3 { a[j] ~ Flat(); }
            for j in 0..2 { b[j] ~ Flat(); }
            tau ~ HalfFlat();
            for i in 0..n { y[i] ~ Normal(a[g[i]] + dot(x[i], b), precision = tau); }
        }
    }
    const LEVEL: f64 = 1e7;
    let x = |i: usize| vec![(i as f64).sin(), (i % 7) as f64];
    let y = |i: usize| (i / 400) as f64 + 2.0 * x(i)[0] - x(i)[1] + (2.7 * i as f64).cos();
    on(&[4], |cluster| {
        let entry = |i: usize, j: usize| {
            if j < 3 {
                f64::from(i / 400 == j)
            } else {
                x(i)[j - 3]
            }
        };
        let (design, outcomes) = (
            DMatrix::from_fn(1_000, 5, entry),
            DVector::from_fn(1_000, |i, _| y(i)),
        );
        let best = design.tr_mul(&design).try_inverse().unwrap() * design.tr_mul(&outcomes);
        let least = (outcomes - design * &best).norm_squared();
        let rows = uneven(cluster);
        let model = Linear {
            g: rows.clone().map(|i| i / 400).collect(),
            x: rows.clone().map(x).collect(),
            y: rows.map(|i| LEVEL + y(i)).collect(),
        };
        for run in [model.gibbs(), model.sample()] {
            let fit = run.sharded(cluster, "y").draws(500).run().unwrap();
            let plan = fit.plan().to_string();
            assert!(
                plan.contains("5 jointly normal") && plan.contains(", and pooled"),
                "{plan}"
            );
            (0..3).for_each(|j| assert_mean(&fit.get(Linear::a.at(j)), LEVEL + best[j]));
            (0..2).for_each(|j| assert_mean(&fit.get(Linear::b.at(j)), best[3 + j]));
            assert_mean(&fit.get(Linear::tau), 997.0 / least);
        }
    });
}

#[test]
fn a_stopped_job_resumes_with_the_same_bits() {
    on(&[2], |cluster| {
        let runs = [
            counts(0..3).nuts().across(cluster),
            counts(cluster.share(3)).nuts().sharded(cluster, "y"),
        ];
        for (run, name) in runs.into_iter().zip(["chains", "shards"]) {
            let (whole, path) = (run.run().unwrap(), shared_path(cluster, name));
            let (run, cancel) = (run.checkpoint(&path), Cancel::new());
            assert_eq!(
                draws(&run.clone().draws(100).run().unwrap(), "p")[..100],
                draws(&whole, "p")[..100]
            );
            let switch = cancel.clone();
            let stopped = run
                .clone()
                .cancel_with(&cancel)
                .on_progress(move |_| switch.cancel())
                .run();
            assert!(stopped.map_or_else(
                |error| error.kind() == ErrorKind::Cancelled,
                |fit| fit.is_cancelled()
            ));
            assert_eq!(draws(&run.run().unwrap(), "p"), draws(&whole, "p"));
            if name == "shards" {
                let mut other = counts(cluster.share(3));
                other.y[0] += cluster.rank() as i64;
                assert_refused(
                    other.nuts().sharded(cluster, "y").checkpoint(&path).run(),
                    "other data & the shards",
                );
            }
        }
    });
}

#[test]
fn a_mistake_on_one_rank_is_the_error_of_all() {
    on(&[2], |cluster| {
        let odd = cluster.rank() as i64;
        let changed = |rows, change: &dyn Fn(&mut Counts)| {
            let mut model = counts(rows);
            change(&mut model);
            model.gibbs()
        };
        let sharded = |change: &dyn Fn(&mut Counts)| {
            changed(cluster.share(3), change)
                .sharded(cluster, "y")
                .run()
        };
        assert_refused(sharded(&|own| own.y[0] = -odd), "on rank 1 & `y[0]` & -1");
        assert_refused(
            sharded(&|own| own.shape += odd as f64),
            "the ranks differ in `shape`",
        );
        assert_refused(
            changed(0..3, &|own| own.y[0] = odd).across(cluster).run(),
            "the ranks differ in `y`",
        );
        assert_refused(
            counts(0..3).gibbs().seed(odd as u64).across(cluster).run(),
            "the ranks differ in `seed`",
        );
        assert_refused(
            counts(0..3)
                .ancestral()
                .draws(9 + odd as usize)
                .across(cluster)
                .run(),
            "differ in `draws`",
        );
        assert_refused(
            counts(0..3).gibbs().sharded(cluster, "y").run(),
            "ranks 0 and 1 have the same ones",
        );
        // The other rank would run for ever.
        let kernel = Kernel::conditional(move |state, _| state.set(Counts::rate, 0.5 - odd as f64));
        let endless = counts(0..3)
            .gibbs()
            .warmup(usize::MAX)
            .update(Counts::rate, kernel);
        assert_refused(endless.across(cluster).run(), "on rank 1 & rate");

        // With x = 1 the sd is negative in every state, which only a search shows.
        model! {
            struct Impossible {
                data x: [f64; n];
                observed y: [f64; n];
                b ~ Normal(0, 1);
                for i in 0..n { y[i] ~ Normal(0, 1 - x[i] * (exp(b) + exp(-b))); }
            }
        }
        let model = Impossible {
            x: vec![odd as f64],
            y: vec![0.5],
        };
        assert_refused(
            model.gibbs().sharded(cluster, "y").run(),
            "on rank 1 & no state of positive density & y[0]",
        );
    });
}

#[test]
fn a_model_whose_rows_are_not_independent_terms_is_refused() {
    macro_rules! refused {
        ($cluster:expr, $parts:literal, $($body:tt)*) => {{
            model! { struct M { data x: [f64; n]; observed y: [Option<f64>; n]; $($body)* } }
            let y = vec![Some(0.1), ($parts != "`y[1]` is missing").then_some(0.4)];
            assert_refused(M { x: vec![1.0, 2.0], y }.gibbs().sharded($cluster, "y").run(), $parts);
        }};
    }
    on(&[1], |own| {
        assert_refused(
            counts(0..3).gibbs().keep("mean").sharded(own, "y").run(),
            "`mean` has a value for each sharded row",
        );
        model! { struct Two { observed y: [f64; n]; observed z: [f64; m]; for i in 0..n { y[i] ~ Normal(0, 1); z[i] ~ Normal(0, m); } } }
        assert_refused(
            Two {
                y: vec![1.0],
                z: vec![1.0],
            }
            .gibbs()
            .sharded(own, "y")
            .run(),
            "`z` is defined along `n`",
        );
        refused!(own, "`x` differs", b ~ Normal(0, 1); for i in 0..n { y[i] ~ Normal(b * (x[i] - sum(x)), 1); });
        refused!(own, "`n` differs", b ~ Normal(0, n); for i in 0..n { y[i] ~ Normal(b * x[i], 1); });
        refused!(own, "`i` differs", b ~ Normal(0, 1); for i in 0..n { y[i] ~ Normal(b * i + x[i], 1); });
        refused!(own, "`x` differs", b ~ Normal(x[0], 1); for i in 0..n { y[i] ~ Normal(b, 1); });
        refused!(own, "`y` differs", b ~ Normal(0, 1); y[0] ~ Normal(0, 1); for i in 1..n { y[i] ~ Normal(b * y[i - 1], x[i]); });
        refused!(own, "`e` is a latent for each row", for i in 0..n { e[i] ~ Normal(0, 1); y[i] ~ Normal(e[i], x[i]); });
        refused!(own, "`y[1]` is missing", b ~ Normal(0, 1); for i in 0..n { y[i] ~ Normal(b, x[i]); });
        refused!(own, "needs `b` & partly undefined", b[1] ~ Normal(0, 1); for i in 0..n { y[i] ~ Normal(b[1], x[i]); });
        refused!(own, "could be out of range", k ~ Poisson(1); for i in 0..n { y[i] ~ Normal([0.0, 1.0][k], x[i]); });
        assert_refused(
            counts(0..3).gibbs().sharded(own, "rate").run(),
            "`rate` is not a whole observed array",
        );
    });
}

#[test]
fn a_rank_that_leaves_or_panics_ends_the_job() {
    on(&[3], |cluster| {
        if cluster.rank() != 1 {
            assert_refused(
                counts(0..3).gibbs().across(cluster).run(),
                "rank 1 has left",
            );
        }
    });
    let panics = |cluster: Cluster| {
        assert!(cluster.rank() == 0, "its file is lost");
        _ = counts(0..3).gibbs().across(&cluster).run();
    };
    if let Some(output) = launch(2, panics) {
        assert!(
            ![Some(0), Some(TIMED_OUT)].contains(&output.status.code())
                && printed(&output).contains("its file is lost")
        );
    }
}
