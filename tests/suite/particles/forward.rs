//! Proposals in place of priors, and the limits of rejection.

use mcdsl::build::Dist;
use mcdsl::prelude::*;
use mcdsl::{ErrorKind, WarningKind};

use super::assert_evidence;
use crate::rig::compare::{assert_line, instance};
use crate::rig::tolerance::assert_mean;

#[test]
fn a_proposal_that_reads_another_latent_makes_the_weights_even() {
    let model = instance! { [x: 3.0]
        observed x: f64;
        a ~ Normal(1, var = 4);
        b ~ Normal(-1, var = 9);
        x ~ Normal(a + b, var = 0.01);
    };
    let fit = model.likelihood_weighting().propose("b", |now| {
        Dist::of::<StudentT>()
            .arg(5)
            .arg(3.0 - now.get("a"))
            .arg(0.1)
    });
    let fit = fit.seed(1).run().unwrap();
    assert_line(fit.plan(), "b weight from its StudentT proposal");
    assert_evidence(&fit, -2.547_685, 0.01);
    assert_mean(&fit.by_name("a").unwrap(), 1.922_367);
    assert!(
        fit.weights_ess().unwrap() > 5_000.0
            && fit.pareto_k().unwrap() < 0.5
            && fit.warnings().is_empty()
    );
}

#[test]
fn proposals_serve_simplexes_counts_and_wider_ranges() {
    let model = instance! { [y: vec![0, 2, 2]]
        observed y: [i64; 3];
        p ~ Dirichlet([1.0; 3]);
        for i in 0..3 { y[i] ~ Categorical(p); }
        for j in 0..2 { k[j] ~ Binomial(4, 0.25); }
        r ~ Gamma(3, rate = 2);
    };
    let sampler = model
        .likelihood_weighting()
        .propose("p", |_| Dist::of::<Dirichlet>().arg([1.5, 1.0, 2.0]));
    let sampler = sampler
        .propose("k", |_| Dist::of::<Poisson>().arg(1.5))
        .propose("r", |_| Dist::of::<Cauchy>().arg(1).arg(1));
    let fit = sampler.draws(50_000).seed(1).run().unwrap();
    assert_evidence(&fit, f64::ln(1.0 / 3.0 * 1.0 / 4.0 * 2.0 / 5.0), 0.01);
    for (name, exact) in [("p[2]", 0.5), ("k[1]", 1.0), ("r", 1.5)] {
        assert_mean(&fit.by_name(name).unwrap(), exact);
    }
}

#[test]
fn rejection_is_bounded_and_the_same_on_any_threads() {
    let rare = |y| {
        instance! { [y] observed y: i64; p ~ Beta(1, 9); y ~ Binomial(30, p); }
            .rejection()
            .max_tries(20_000)
    };
    let fit = rare(8).run().unwrap();
    assert!(fit.draws_per_chain() < 1_000);
    assert_eq!(fit.warnings()[0].kind(), WarningKind::OutOfTries);
    assert_mean(&fit.by_name("p").unwrap(), 9.0 / 40.0);
    assert_eq!(rare(30).run().unwrap_err().kind(), ErrorKind::NoValidState);
    let [one, three] = [1, 3].map(|threads| rare(3).draws(1_000).threads(threads).run().unwrap());
    assert_eq!(
        one.by_name("p").unwrap().to_f64(),
        three.by_name("p").unwrap().to_f64()
    );
    assert_eq!(one.log_evidence().unwrap(), three.log_evidence().unwrap());
}

#[test]
fn rejection_refuses_what_is_no_probability() {
    let continuous = instance! { [y: 0.5] observed y: f64; m ~ Normal(0, 1); y ~ Normal(m, 1); };
    assert!(
        continuous
            .rejection()
            .run()
            .unwrap_err()
            .to_string()
            .contains("`y` is continuous")
    );
    let tilted = instance! { [] m ~ Normal(0, 1); factor(m); };
    assert!(
        tilted
            .rejection()
            .run()
            .unwrap_err()
            .to_string()
            .contains("no probability")
    );
    let damped = instance! { [] m ~ Normal(0, 1); factor(-m * m / 2); };
    assert_evidence(
        &damped.rejection().seed(1).run().unwrap(),
        -0.5 * 2f64.ln(),
        0.01,
    );
}

/// Rows of a table are drawn by comparisons, or by a search if they are long; computed weights in vector instructions.
#[test]
fn categories_have_their_weights_however_they_are_drawn() {
    for width in [2, 3, 4, 5, 12] {
        let weight = |row: usize, k: usize| ((row + k) % 3) as f64;
        let table = Vec::from_iter((0..2).map(|row| (0..width).map(|k| weight(row, k)).collect()));
        let model = crate::rig::compare::instance! { [table, seen: 1]
            data table: [[f64; k]; 2];
            observed seen: i64;
            row ~ Bernoulli(0.4);
            looked_up ~ Categorical(table[row]);
            for j in 0..k { weights[j] = table[row][j] * (1 + row); }
            computed ~ Categorical(weights);
            seen ~ Categorical(table[row]);
        };
        let fit = model
            .likelihood_weighting()
            .draws(100_000)
            .seed(1)
            .run()
            .unwrap();
        let share =
            |row: usize, k: usize| weight(row, k) / (0..width).map(|k| weight(row, k)).sum::<f64>();
        let rows = [0.6 * share(0, 1), 0.4 * share(1, 1)];
        for (name, k) in ["looked_up", "computed"]
            .into_iter()
            .flat_map(|name| (0..width).map(move |k| (name, k)))
        {
            let found = fit.by_name(name).unwrap().indicator(|x| x == k as f64);
            let expected = (rows[0] * share(0, k) + rows[1] * share(1, k)) / (rows[0] + rows[1]);
            let error = crate::rig::tolerance::STANDARD_ERRORS * found.mcse();
            assert!(
                (found.mean() - expected).abs() <= error,
                "{name} = {k} of {width}"
            );
        }
    }
}
