//! Monte Carlo on plain closures: a probability, a rare event and a count, each beside its exact value.

use std::f64::consts::{FRAC_2_PI, PI};

use mcdsl::monte_carlo::{estimate, importance, sequential};

fn main() -> Result<(), mcdsl::Error> {
    // Buffon's needle is as long as the lines are apart.
    let needle = estimate(|random| random.uniform() < (PI * random.uniform()).sin());
    println!(
        "A needle crosses a line: {}, exactly {FRAC_2_PI:.5}",
        needle.until_se(0.0005).run()?
    );

    // A sum of two unit exponentials beyond 20, from exponentials of mean 10.
    let tail = importance(
        |random| [10.0 * random.exponential(), 10.0 * random.exponential()],
        |[a, b]| -(a + b) / 10.0 - 100f64.ln(),
        |[a, b]| {
            if a + b > 20.0 {
                -(a + b)
            } else {
                f64::NEG_INFINITY
            }
        },
    );
    let (tail, exact) = (tail.draws(100_000).run()?, 21f64.ln() - 20.0);
    println!(
        "ln P(a + b > 20): {}, exactly {exact:.3}; Pareto k {:.2}",
        tail.log_evidence(),
        tail.pareto_k()
    );

    // Each walk takes one of its free steps, and stands for as many walks as it had choices.
    let walks = sequential(vec![[0, 0]], 10, |path: &mut Vec<[i32; 2]>, _, random| {
        let [x, y] = path[path.len() - 1];
        let mut free = vec![[x + 1, y], [x - 1, y], [x, y + 1], [x, y - 1]];
        free.retain(|site| !path.contains(site));
        if !free.is_empty() {
            path.push(free[random.below(free.len())]);
        }
        (free.len() as f64).ln()
    });
    let log_count = walks.draws(100_000).run()?.log_evidence();
    let count = log_count.value.exp();
    println!(
        "Self-avoiding walks of 10 steps: {count:.0} ± {:.0}, exactly 44100",
        count * log_count.se
    );
    Ok(())
}
