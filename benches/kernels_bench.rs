//! Times the hot kernels, each through a model that does little else, on generated data.
//!
//! A figure is the difference between a run and one twice as long, so binding and warm-up cancel. Each is
//! timed five times, and the quickest counts.

#[expect(dead_code, reason = "only some of the benchmark's models are used")]
mod models;

use std::time::Instant;

use mcdsl::build::Spec;
use mcdsl::prelude::*;
use mcdsl::{Error, Markov};

use models::{GaussMix, HiddenMarkov, LocalLevel, LogisticRegression};

const ROWS: usize = 2_048;
const COLUMNS: usize = 16;

model! {
    struct Noise {
        for i in 0..ROWS {
            x[i] ~ Normal(0, 1);
        }
    }
}

model! {
    struct Walk {
        data table: [[f64; k]; k];

        z[0] ~ Categorical(table[0]);
        for t in 1..ROWS {
            z[t] ~ Categorical(table[z[t - 1]]);
        }
    }
}

/// A number between −1 and 1 that looks random.
fn scatter(number: usize) -> f64 {
    ((number * number) as f64).sin()
}

/// Prints the nanoseconds that one more draw takes for each row.
fn time(kernel: &str, draws: usize, run: impl Fn(usize) -> Result<(), Error>) -> Result<(), Error> {
    let mut quickest = [f64::INFINITY; 2];
    for round in 0..10 {
        let start = Instant::now();
        run(draws << (round % 2))?;
        quickest[round % 2] = quickest[round % 2].min(start.elapsed().as_secs_f64());
    }
    let each = (quickest[1] - quickest[0]) / (draws * ROWS) as f64;
    println!("| {kernel} | {:.1} |", 1e9 * each);
    Ok(())
}

fn time_chain(kernel: &str, chain: Markov<Spec>, kept: &str) -> Result<(), Error> {
    let chain = chain.chains(1).warmup(100).keep(kept);
    time(kernel, 3_000, |draws| {
        chain.clone().draws(draws).run().map(drop)
    })
}

fn time_forward(kernel: &str, spec: Spec, kept: &str) -> Result<(), Error> {
    let forward = spec.ancestral().threads(1).keep(kept);
    time(kernel, 10_000, |draws| {
        forward.clone().draws(draws).run().map(drop)
    })
}

fn main() -> Result<(), Error> {
    let series = |level: fn(usize) -> f64| Vec::from_iter((0..ROWS).map(|t| level(t) + scatter(t)));
    let regression = LogisticRegression {
        x: (0..ROWS)
            .map(|i| (0..COLUMNS).map(|j| scatter(i * COLUMNS + j)).collect())
            .collect(),
        y: (0..ROWS)
            .map(|i| i64::from(scatter(7 * i + 1) > 0.0))
            .collect(),
    }
    .spec();
    let mixture = GaussMix {
        y: series(|t| [-2.0, 2.0][t % 2]),
    }
    .spec();
    let mu_prior = vec![-2.0, 0.0, 2.0];
    let hidden = HiddenMarkov {
        mu_prior: mu_prior.clone(),
        y: series(|t| 2.0 * (t / 10 % 3) as f64 - 2.0),
    }
    .spec();
    let level = LocalLevel {
        y: series(|t| 5.0 * (0.02 * t as f64).sin()),
    }
    .spec();
    let walk = Walk {
        table: vec![
            vec![0.8, 0.1, 0.1],
            vec![0.3, 0.4, 0.3],
            vec![0.0, 0.5, 0.5],
        ],
    }
    .spec();

    println!("| Kernel | ns for each row |\n|---|--:|");
    time_chain(
        "A design of 16 columns, and a softplus",
        regression.independence(),
        "alpha",
    )?;
    time_chain(
        "Summing out one of two normals",
        mixture.independence(),
        "theta",
    )?;
    time_chain(
        "The forward filter, with three states",
        hidden.independence().init("mu", mu_prior),
        "tau",
    )?;
    time_chain(
        "A tridiagonal factorisation, in lanes",
        level.independence(),
        "tau_obs",
    )?;
    time_chain(
        "The same, and a draw of the path",
        level.independence(),
        "x[0]",
    )?;
    time_forward("A normal variate", Noise {}.spec(), "x[0]")?;
    time_forward("A categorical variate from a table", walk, "z[0]")
}
