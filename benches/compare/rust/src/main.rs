//! Times the Rust peers and prints JSON; `compare.py` drives it.

use cpu_time::ProcessTime;
use fugue::{
    addr, observe, plate, prob, pure, sample, Bernoulli, Exponential, Gamma, Model, Poisson,
};
use rand::{rngs::StdRng, SeedableRng};
use serde_json::{json, Value};

/// P(wet | sprinkler, rain).
pub fn wet_chance(sprinkler: bool, rain: bool) -> f64 {
    [[0.0, 0.8], [0.9, 0.99]][usize::from(sprinkler)][usize::from(rain)]
}

ferric::make_model! {
    name lawn;
    use ferric::distributions::Bernoulli;
    use crate::wet_chance;

    let rain: bool ~ Bernoulli::new(0.2);
    let sprinkler: bool ~ Bernoulli::new(if rain { 0.01 } else { 0.4 });
    let wet: bool ~ Bernoulli::new(wet_chance(sprinkler, rain));

    observe wet;
    query rain;
}

fn fugue_lawn() -> Model<bool> {
    prob! {
        let rain <- sample(addr!("rain"), Bernoulli::new(0.2).unwrap());
        let sprinkler <- sample(addr!("sprinkler"), Bernoulli::new(if rain { 0.01 } else { 0.4 }).unwrap());
        observe(addr!("wet"), Bernoulli::new(wet_chance(sprinkler, rain)).unwrap(), true);
        pure(rain)
    }
}

/// Likelihood weighting for P(rain | wet), which is 0.3577.
fn weigh(particles: impl Iterator<Item = (bool, f64)>) -> Value {
    const COUNT: usize = 5_000_000;
    let start = ProcessTime::now();
    let (mut total, mut squares, mut rainy) = (0.0, 0.0, 0.0);
    for (rain, log_weight) in particles.take(COUNT) {
        let weight = log_weight.exp();
        total += weight;
        squares += weight * weight;
        rainy += if rain { weight } else { 0.0 };
    }
    let seconds = start.elapsed().as_secs_f64();
    json!({"p_rain": rainy / total, "particles_per_s": COUNT as f64 / seconds, "ess_per_s": total * total / squares / seconds})
}

fn fugue_pumps(pumps: &'static [(f64, u64)]) -> Model<(f64, f64)> {
    prob! {
        let alpha <- sample(addr!("alpha"), Exponential::new(1.0).unwrap());
        let beta <- sample(addr!("beta"), Gamma::new(0.1, 1.0).unwrap());
        let _all <- plate!(i in 0..pumps.len() => prob! {
            let theta <- sample(addr!("theta", i), Gamma::new(alpha.max(1e-300), beta.max(1e-300)).unwrap());
            observe(addr!("x", i), Poisson::new((theta * pumps[i].0).clamp(1e-300, 1e300)).unwrap(), pumps[i].1)
        });
        pure((alpha, beta))
    }
}

/// One Metropolis step moves one site, so a draw is kept once per as many steps as there are sites.
fn pumps(path: &str, warmup: usize, draws: usize, seed: u64) -> Value {
    let data: Value = serde_json::from_str(&std::fs::read_to_string(path).unwrap()).unwrap();
    let rows = 0..data["n"].as_u64().unwrap() as usize;
    let pumps: &[_] = rows
        .map(|i| {
            (
                data["t"][i].as_f64().unwrap(),
                data["x"][i].as_u64().unwrap(),
            )
        })
        .collect::<Vec<_>>()
        .leak();
    let sites = pumps.len() + 2;
    let mut rng = StdRng::seed_from_u64(seed);
    let start = ProcessTime::now();
    let chains: Vec<Vec<_>> = (0..4)
        .map(|_| {
            fugue::adaptive_mcmc_chain_thinned(
                &mut rng,
                || fugue_pumps(pumps),
                draws * sites,
                warmup * sites,
                sites,
            )
        })
        .map(|chain| chain.into_iter().map(|(value, _)| value).collect())
        .collect();
    json!({"seconds": start.elapsed().as_secs_f64(), "chains": chains})
}

fn main() {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let report = if let [path, warmup, draws, seed] = &args[..] {
        pumps(
            path,
            warmup.parse().unwrap(),
            draws.parse().unwrap(),
            seed.parse().unwrap(),
        )
    } else {
        let mut rng = StdRng::seed_from_u64(1);
        let fugue_particles = std::iter::repeat_with(|| {
            let handler = fugue::PriorHandler {
                rng: &mut rng,
                trace: fugue::Trace::default(),
            };
            let (rain, trace) = fugue::runtime::handler::run(handler, fugue_lawn());
            (rain, trace.log_likelihood)
        });
        let model = lawn::Model { wet: true };
        let ferric_particles = model
            .weighted_sample_iter()
            .map(|p| (p.sample.rain, p.log_weight));
        json!({"fugue": weigh(fugue_particles), "ferric": weigh(ferric_particles)})
    };
    println!("{report}");
}
