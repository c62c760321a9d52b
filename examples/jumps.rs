//! Reversible jump, twice: on plain closures between a line and a triangle (after Green), and on a
//! model between the degrees of a polynomial.

use mcdsl::monte_carlo::{Move, markov_chain};
use mcdsl::prelude::*;

/// One number with probability 0.6, uniform on (0, 1); or two, uniform on 0 < s2 < s1 < 1.
type State = ((), Vec<f64>);

fn line_and_triangle() -> Result<(), mcdsl::Error> {
    let target = |(_, s): &State| match s[..] {
        [s] if 0.0 < s && s < 1.0 => f64::ln(0.6),
        [s1, s2] if 0.0 < s2 && s2 < s1 && s1 < 1.0 => f64::ln(0.4 * 2.0),
        _ => f64::NEG_INFINITY,
    };
    let within = Move::symmetric(|(_, s): &State, random| match s[..] {
        [s1, s2] => ((), vec![1.0 - s2, 1.0 - s1]),
        _ => ((), vec![s[0] + 0.4 * random.uniform() - 0.2]),
    });
    // From the line it appends a uniform; from the triangle it hands the last number back.
    let jump = Move::involution(
        |(_, s): &State, random| {
            if s.len() == 1 {
                vec![random.uniform()]
            } else {
                vec![]
            }
        },
        |_, _| 0.0,
        |_, s, u| {
            if s.len() == 1 {
                s.append(u)
            } else {
                u.extend(s.pop())
            }
        },
    );
    let jump = jump.with_probability(|(_, s)| if s.len() == 1 { 0.3 } else { 0.9 });
    let chains = markov_chain(((), vec![0.5]), target)
        .with_move(within)
        .with_move(jump)
        .draws(50_000)
        .run()?;
    let on_line = chains.marginal(|(_, s)| s.len() == 1);
    println!(
        "Time on the line: {:.4} ± {:.4}, exactly 0.6\n",
        on_line.mean(),
        on_line.mcse()
    );
    Ok(())
}

model! {
    struct Polynomial {
        observed x: [f64; 11];

        degree ~ DiscreteUniform(0, 4);
        for k in 0..5 {
            s[k] ~ Normal(0, var = 4);
        }
        for j in 0..11 {
            x[j] ~ Normal(sum(0..=degree, |k| s[k] * pow(j / 5 - 1, k)), var = 0.04);
        }
    }
}

fn main() -> Result<(), mcdsl::Error> {
    line_and_triangle()?;
    let model = Polynomial {
        x: vec![
            2.31, 1.49, 1.27, 0.83, 0.95, 0.86, 1.29, 1.62, 2.30, 2.98, 3.93,
        ],
    };
    let jumps = model
        .gibbs()
        .update(Polynomial::degree, Kernel::birth_death(Polynomial::s));
    let (fit, exact) = (jumps.draws(50_000).run()?, model.exact().run()?);
    println!("{}\n", fit.plan());
    for degree in 2..=4 {
        let share = fit.get(Polynomial::degree).indicator(|own| own == degree);
        let exact = exact.get(Polynomial::degree).prob(|own| own == degree);
        println!(
            "P(degree = {degree}): {:.4} ± {:.4}, exactly {exact:.4}",
            share.mean(),
            share.mcse()
        );
    }
    Ok(())
}
