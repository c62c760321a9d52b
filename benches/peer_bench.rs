//! Times mcdsl on a benchmark case, for `compare/compare.py`. Each command prints one line of JSON.
//!
//! `peer-bench CASE DATA.json DRAWS SEED` runs four chains on one thread, each after 1,000 warm-up
//! sweeps, and prints `{"seconds": s, "draws": [chain][draw][column]}`. The columns are the case's
//! monitored quantities. The time covers binding, planning, warm-up and sampling; it leaves out
//! reading the data and writing the draws. These variables of the environment are options:
//!
//! - `STRATEGY` is `sample`, which is the default, `gibbs`, `nuts` or `independence`.
//! - `KEEP=all` records every variable, and not just the monitored ones.
//!
//! `peer-bench network FILE.bif VARIABLE=STATE..` and `peer-bench lawn` time Bayesian networks.

mod models;
mod networks;

use std::error::Error;
use std::process::ExitCode;
use std::time::Instant;
use std::{env, fs};

use mcdsl::build::Spec;
use mcdsl::prelude::*;
use serde_json::{Value, json};

const USAGE: &str =
    "usage: peer-bench CASE DATA.json DRAWS SEED | network FILE.bif VARIABLE=STATE.. | lawn";
const CHAINS: usize = 4;
const WARMUP: usize = 1000;

/// The most megabytes that this process has held, where the system says.
fn peak_megabytes() -> Option<f64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.trim_end_matches("kB").trim().parse::<f64>().ok()? / 1024.0)
}

fn sample([case, path, draws, seed]: [&str; 4]) -> Result<Value, Box<dyn Error>> {
    let text = fs::read_to_string(path).map_err(|error| format!("{path}: {error}"))?;
    let data = serde_json::from_str(&text).map_err(|error| format!("{path}: {error}"))?;
    let draws: usize = draws.parse().map_err(|error| format!("DRAWS: {error}"))?;
    let seed = seed.parse().map_err(|error| format!("SEED: {error}"))?;
    let known = models::MONITORED.iter().find(|known| known.0 == case);
    let (_, monitored) = known.ok_or(format!("there is no case `{case}`"))?;

    let strategy: models::Strategy = match env::var("STRATEGY").as_deref() {
        Err(_) | Ok("sample") => Spec::sample,
        Ok("gibbs") => Spec::gibbs,
        Ok("nuts") => Spec::nuts,
        Ok("independence") => Spec::independence,
        Ok(other) => {
            return Err(format!(
                "STRATEGY is `{other}`, not `sample`, `gibbs`, `nuts` or `independence`"
            )
            .into());
        }
    };
    let chains = models::chains(case, data, strategy)?
        .chains(CHAINS)
        .threads(1)
        .warmup(WARMUP);
    let chains = match env::var("KEEP").as_deref() {
        Err(_) => chains.keep(*monitored),
        Ok("all") => chains,
        Ok(other) => return Err(format!("KEEP is `{other}`, not `all`").into()),
    };
    let start = Instant::now();
    let fit = chains.draws(draws).seed(seed).run()?;
    let (seconds, peak) = (start.elapsed().as_secs_f64(), peak_megabytes());

    let mut rows = vec![Vec::new(); CHAINS * draws];
    for marginal in models::marginals(&fit, monitored) {
        rows.iter_mut()
            .zip(marginal.to_f64())
            .for_each(|(row, draw)| row.push(draw));
    }
    let draws: Vec<_> = rows.chunks(draws).collect();
    Ok(
        json!({ "seconds": seconds, "peak_mb": peak, "plan": fit.plan().to_string(), "draws": draws }),
    )
}

fn main() -> ExitCode {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let report = match arguments.as_slice() {
        [command] if command == "lawn" => networks::lawn(),
        [command, path, evidence @ ..] if command == "network" => networks::network(path, evidence),
        [case, path, draws, seed] => sample([case, path, draws, seed]),
        _ => Err("the arguments fit no command".into()),
    };
    match report {
        Ok(report) => {
            println!("{report}");
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("error: {error}\n{USAGE}");
            ExitCode::FAILURE
        }
    }
}
