//! Measures time and memory on large regressions with generated data.
//!
//! With no arguments it prints the table of `docs/scale.md`, from a process for each row.
//! `scale-bench MODEL ROWS STRATEGY CHAINS THREADS` measures one: the model is `hierarchical`, `logistic`, `multilevel`
//! or `latents`, and the strategy is `sample`, `gibbs` or `nuts`. With the feature `mpi`, a last argument `sharded` deals
//! the rows out over the ranks.

use std::error::Error;
use std::ops::Range;
use std::process::Command;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};
use std::{env, fs};

use mcdsl::Cluster;
use mcdsl::build::Spec;
use mcdsl::prelude::*;
use mcdsl::rand::rngs::Xoshiro256PlusPlus;
use mcdsl::rand::{RngExt, SeedableRng};
use mcdsl::rand_distr::StandardNormal;

model! {
    struct Hierarchical {
        data groups: usize;
        data group: [usize; n];
        data x: [f64; n];
        observed y: [f64; n];

        mu ~ Normal(0, 10);
        beta ~ Normal(0, 10);
        tau ~ HalfNormal(1);
        sigma ~ HalfNormal(1);
        for j in 0..groups {
            a[j] ~ Normal(mu, tau);
        }
        for i in 0..n {
            y[i] ~ Normal(a[group[i]] + beta * x[i], sigma);
        }
    }
}

model! {
    struct LogisticRegression {
        data x: [[f64; k]; n];
        observed y: [i64; n];

        alpha ~ Normal(0, 2.5);
        for j in 0..k {
            beta[j] ~ Normal(0, 2.5);
        }
        for i in 0..n {
            y[i] ~ Bernoulli(logistic(alpha + dot(x[i], beta)));
        }
    }
}

model! {
    struct Multilevel {
        data groups: usize;
        data group: [usize; n];
        data x: [f64; n];
        observed y: [i64; n];

        mu ~ Normal(0, 10);
        beta ~ Normal(0, 10);
        tau ~ HalfNormal(1);
        for j in 0..groups {
            a[j] ~ Normal(mu, tau);
        }
        for i in 0..n {
            y[i] ~ Bernoulli(logistic(a[group[i]] + beta * x[i]));
        }
    }
}

model! {
    /// A rate for each row, which is summarised and not kept.
    struct Latents {
        observed y: [i64; n];

        beta ~ Gamma(1, rate = 1);
        for i in 0..n {
            theta[i] ~ Gamma(2, rate = beta);
            y[i] ~ Poisson(theta[i]);
        }
    }
}

const GROUPS: usize = 1_000;
const SLOPES: [f64; 5] = [1.0, -0.5, 0.25, 0.0, 0.1];
const DRAWS: usize = 500;

const TABLE: [&str; 12] = [
    "hierarchical 100000 sample 4 2",
    "hierarchical 1000000 sample 4 2",
    "hierarchical 10000000 sample 4 2",
    "logistic 100000 sample 4 2",
    "logistic 1000000 sample 4 2",
    "logistic 10000000 sample 4 2",
    "logistic 1000000 sample 1 1",
    "logistic 1000000 sample 1 2",
    "hierarchical 10000000 nuts 4 2",
    "hierarchical 10000000 gibbs 4 2",
    "multilevel 1000000 gibbs 1 2",
    "latents 1000000 gibbs 2 2",
];

type Failure = Box<dyn Error>;

/// A figure of Linux's about the memory of this process, in bytes.
fn memory(key: &str) -> Result<f64, Failure> {
    let status = fs::read_to_string("/proc/self/status")?;
    let line = status.lines().find_map(|line| line.strip_prefix(key));
    Ok(line
        .ok_or("the system does not tell the memory")?
        .trim_end_matches("kB")
        .trim()
        .parse::<f64>()?
        * 1024.0)
}

/// A model that holds these rows. Each has random numbers of its own, so they are the same however they are sharded.
fn generate(model: &str, rows: Range<usize>) -> Result<Box<dyn Fn() -> Spec>, Failure> {
    let stream = |row: usize| Xoshiro256PlusPlus::seed_from_u64(row as u64);
    let normal = |rng: &mut Xoshiro256PlusPlus| rng.sample::<f64, _>(StandardNormal);
    let success = |eta: f64, rng: &mut Xoshiro256PlusPlus| {
        i64::from(rng.random_bool(1.0 / (1.0 + (-eta).exp())))
    };
    let effects = Vec::from_iter((0..GROUPS).map(|group| normal(&mut stream(!group))));
    let grouped = |rng: &mut Xoshiro256PlusPlus| {
        let (group, x) = (rng.random_range(0..GROUPS), normal(rng));
        (group, x, effects[group] + 0.5 * x)
    };
    let streams = rows.map(stream);
    Ok(match model {
        "multilevel" => {
            let row = |mut rng: Xoshiro256PlusPlus| {
                let (group, x, eta) = grouped(&mut rng);
                (group, x, success(eta, &mut rng))
            };
            let (group, x, y) = streams.map(row).collect();
            let model = Multilevel {
                groups: GROUPS,
                group,
                x,
                y,
            };
            Box::new(move || model.spec())
        }
        "hierarchical" => {
            let row = |mut rng: Xoshiro256PlusPlus| {
                let (group, x, mean) = grouped(&mut rng);
                (group, x, mean + normal(&mut rng))
            };
            let (group, x, y) = streams.map(row).collect();
            let model = Hierarchical {
                groups: GROUPS,
                group,
                x,
                y,
            };
            Box::new(move || model.spec())
        }
        "logistic" => {
            let row = |mut rng: Xoshiro256PlusPlus| {
                let x = SLOPES.map(|_| normal(&mut rng));
                let eta: f64 = x.iter().zip(SLOPES).map(|(x, slope)| x * slope).sum();
                (x.to_vec(), success(eta, &mut rng))
            };
            let (x, y) = streams.map(row).collect();
            let model = LogisticRegression { x, y };
            Box::new(move || model.spec())
        }
        "latents" => {
            let model = Latents {
                y: streams.map(|mut rng| rng.random_range(0..20)).collect(),
            };
            Box::new(move || model.spec())
        }
        _ => return Err(format!("there is no model `{model}`").into()),
    })
}

/// A row of the table.
fn measure(
    [model, rows, strategy, chains, threads]: [&str; 5],
    cluster: Option<&Cluster>,
) -> Result<String, Failure> {
    let (count, idle, mapped) = (rows.parse()?, memory("VmRSS:")?, memory("RssFile:")?);
    let spec = generate(model, cluster.map_or(0..count, |own| own.share(count)))?;
    let (data, start) = (memory("VmRSS:")? - idle, Instant::now());
    let mut run = match strategy {
        "sample" => spec().sample(),
        "gibbs" => spec().gibbs(),
        "nuts" => spec().nuts(),
        _ => return Err(format!("there is no strategy `{strategy}`").into()),
    };
    if model == "latents" {
        run = run.summarise("theta").warmup(100);
    }
    if let Some(cluster) = cluster {
        run = run.sharded(cluster, "y");
    }
    // The draws of the first chain at each turn after its warm-up, with the time.
    let turns = Arc::new(Mutex::new(Vec::<(usize, Duration)>::new()));
    let log = turns.clone();
    let run = run.on_progress(move |at| {
        if let (0, 1.., Ok(mut log)) = (at.chain(), at.draws(), log.lock()) {
            log.push((at.draws(), at.elapsed()));
        }
    });
    let fit = run
        .chains(chains.parse()?)
        .threads(threads.parse()?)
        .draws(DRAWS)
        .progress_bars(false)
        .run()?;
    let (seconds, peak) = (start.elapsed().as_secs_f64(), memory("VmHWM:")? - idle);
    // The pages of the program itself that have been read in since the start.
    let code = memory("RssFile:")? - mapped;

    let scalars = ["mu", "tau", "sigma", "alpha", "beta"].map(String::from);
    let elements =
        (0..GROUPS).flat_map(|index| ["a", "beta"].map(|name| format!("{name}[{index}]")));
    let sizes = Vec::from_iter(
        scalars
            .into_iter()
            .chain(elements)
            .filter_map(|name| Some(fit.by_name(&name).ok()?.ess())),
    );
    let draws = (8 * sizes.len() * fit.chains() * DRAWS) as f64;
    // Latents, not rows, take the memory of the third model.
    let ratio = if model == "latents" {
        String::new()
    } else {
        format!("{:.1}", (peak - draws) / data)
    };
    let each = match turns.lock().as_deref().map(Vec::as_slice) {
        Ok([first, .., last]) if fit.chains() == 1 => format!(
            "{:.2}",
            1e3 * (last.1 - first.1).as_secs_f64() / (last.0 - first.0) as f64
        ),
        _ => String::new(),
    };
    Ok(format!(
        "| {model} | {rows} | `.{strategy}()` | {chains} × {threads} | {seconds:.2} | {each} | {:.0} | {:.0} | {:.0} | {:.0} | {ratio} |",
        sizes.iter().copied().fold(f64::INFINITY, f64::min),
        data * 1e-6,
        peak * 1e-6,
        code * 1e-6,
    ))
}

fn main() -> Result<(), Failure> {
    let arguments = Vec::from_iter(env::args().skip(1));
    match Vec::from_iter(arguments.iter().map(String::as_str))[..] {
        [] => {
            println!(
                "| Model | Rows | Strategy | Chains × threads | Seconds | ms a draw | Least ESS | Data, MB | Peak, MB | Code, MB | (Peak − draws) ÷ data |"
            );
            println!("|---|--:|---|--:|--:|--:|--:|--:|--:|--:|--:|");
            for row in TABLE {
                let status = Command::new(env::current_exe()?)
                    .args(row.split(' '))
                    .status()?;
                status
                    .success()
                    .then_some(())
                    .ok_or(format!("`{row}` failed"))?;
            }
        }
        [model, rows, strategy, chains, threads] => println!(
            "{}",
            measure([model, rows, strategy, chains, threads], None)?
        ),
        #[cfg(feature = "mpi")]
        [model, rows, strategy, chains, threads, "sharded"] => {
            let cluster = mcdsl::mpi::world()?;
            let row = measure([model, rows, strategy, chains, threads], Some(&cluster))?;
            if cluster.rank() == 0 {
                println!("{row}");
            }
        }
        _ => {
            return Err("usage: scale-bench [MODEL ROWS STRATEGY CHAINS THREADS [sharded]]".into());
        }
    }
    Ok(())
}
