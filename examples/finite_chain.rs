//! A Markov chain on three states: estimates from a simulated path, beside the exact answers.

use mcdsl::finite::Chain;
use mcdsl::rand::{SeedableRng, rngs::Xoshiro256PlusPlus};

const STEPS: usize = 100_000;

fn main() -> Result<(), mcdsl::Error> {
    let chain = Chain::from_rows(&[[0.1, 0.9, 0.0], [0.0, 0.7, 0.3], [0.2, 0.8, 0.0]])?;
    let path = chain.simulate(0, STEPS, &mut Xoshiro256PlusPlus::seed_from_u64(1))?;
    compare("Share of time in each state", &path, &chain.stationary()?);

    let first = [1.0, 0.0, 0.0];
    let from_first = path.windows(4).filter(|stretch| stretch[0] == 0);
    let ends: Vec<usize> = from_first.map(|stretch| stretch[3]).collect();
    compare(
        "Three steps after state 0",
        &ends,
        &chain.distribution_after(&first, 3)?,
    );

    println!(
        "Period {}, reversible: {}",
        chain.period()?,
        chain.is_reversible()?
    );
    println!(
        "Second eigenvalue modulus {:.6}",
        chain.second_eigenvalue_modulus()?
    );
    for steps in [1, 2, 4, 8] {
        let distance = chain.distance_after(&first, steps)?;
        println!("Distance from stationarity at step {steps}: {distance:.2e}");
    }
    Ok(())
}

/// Prints how often each state is among `states`, and its exact probability.
fn compare(title: &str, states: &[usize], law: &[f64]) {
    println!("{title}\n  state  estimate   exact");
    for (state, exact) in law.iter().enumerate() {
        let visits = states.iter().filter(|&&own| own == state).count();
        let estimate = visits as f64 / states.len() as f64;
        println!("  {state:5}  {estimate:8.4}  {exact:.4}");
    }
    println!();
}
