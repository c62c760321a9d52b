//! Times likelihood weighting and exact inference on Bayesian networks, on one thread.

use std::error::Error;
use std::time::Instant;

use mcdsl::prelude::*;
use serde_json::{Value, json};

model! {
    /// Wet grass, from rain or from a sprinkler.
    struct Lawn {
        observed wet: bool;

        rain ~ Bernoulli(0.2);
        sprinkler ~ Bernoulli(if rain { 0.01 } else { 0.4 });
        wet ~ Bernoulli([[0.0, 0.8], [0.9, 0.99]][sprinkler][rain]);
    }
}

/// The result of some work, and its seconds. It runs once, so that it pays for its memory as a user's run does.
fn timed<T>(work: impl FnOnce() -> Result<T, mcdsl::Error>) -> Result<(T, f64), mcdsl::Error> {
    let start = Instant::now();
    Ok((work()?, start.elapsed().as_secs_f64()))
}

/// As many particles as the Rust peers draw. Like theirs, the time ends with P(rain | wet).
pub fn lawn() -> Result<Value, Box<dyn Error>> {
    const PARTICLES: usize = 5_000_000;
    let weighting = Lawn { wet: true }
        .likelihood_weighting()
        .draws(PARTICLES)
        .keep(Lawn::rain)
        .threads(1);
    let (rain, seconds) = timed(|| Ok(weighting.run()?.get(Lawn::rain).mean()))?;
    Ok(json!({ "p_rain": rain, "particles_per_s": PARTICLES as f64 / seconds }))
}

/// The evidence is given as `variable=state`. Every variable is recorded, and every exact marginal is read.
pub fn network(path: &str, evidence: &[String]) -> Result<Value, Box<dyn Error>> {
    const PARTICLES: usize = 100_000;
    let mut network = BayesNet::read(path)?;
    for pair in evidence {
        let (variable, state) = pair
            .split_once('=')
            .ok_or(format!("`{pair}` is not `variable=state`"))?;
        network = network.given(variable, state)?;
    }
    let weighting = network.likelihood_weighting().draws(PARTICLES).threads(1);
    let weighing = timed(|| weighting.run())?.1;
    let (marginals, solving) = timed(|| {
        let (fit, mut marginals) = (network.exact().threads(1).run()?, serde_json::Map::new());
        for variable in network.variables() {
            let of = |state: &String| Ok(network.marginal(&fit, variable, state)?.mean());
            let shares: Result<Vec<_>, mcdsl::Error> =
                network.states(variable)?.iter().map(of).collect();
            marginals.insert(variable.into(), shares?.into());
        }
        Ok(marginals)
    })?;
    Ok(
        json!({ "particles_per_s": PARTICLES as f64 / weighing, "exact_s": solving, "marginals": marginals }),
    )
}
