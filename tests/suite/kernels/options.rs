//! Rules switched off, kernels chosen, starts, thinning and adaptation.

use mcdsl::build::Spec;
use mcdsl::prelude::*;

use crate::rig::compare::{assert_line, assert_same_posterior, instance};
use crate::rig::geweke::check_strategy;

model! {
    struct Mixture {
        observed y: [Option<f64>; n];
        for k in 0..2 {
            mu[k] ~ Normal(2 * k, 1);
        }
        for i in 0..n {
            z[i] ~ Categorical([1, 2]);
            y[i] ~ Normal(mu[z[i]], 1);
        }
        next ~ Normal(mu[0], 1);
    }

    struct Scaled {
        data sd: f64;
        observed y: f64;
        x ~ Normal(0, sd);
        y ~ Normal(x, sd);
    }
}

fn mixture() -> Mixture {
    Mixture {
        y: vec![Some(0.1), None, Some(2.5)],
    }
}

#[test]
fn switching_a_rule_off_changes_the_plan_and_not_the_posterior() {
    for (rule, on, off) in [
        (Rule::Forward, "next forward", "next conjugate"),
        (
            Rule::Enumeration,
            "z[0], z[2] enumeration",
            "z[0], z[2] slice",
        ),
    ] {
        assert_line(&mixture().gibbs().plan().unwrap(), on);
        assert_line(&mixture().gibbs().without(rule).plan().unwrap(), off);
        assert_same_posterior(&mixture(), Spec::gibbs, |m| m.gibbs().without(rule));
    }
}

#[test]
fn update_replaces_the_kernel_of_one_element() {
    let mixed = |m: &Spec| {
        m.gibbs()
            .update("mu[1]", Kernel::random_walk())
            .update("z", Kernel::slice())
    };
    let plan = mixed(&mixture().spec()).plan().unwrap();
    for line in ["mu[0] conjugate", "mu[1] metropolis", "z[i] slice"] {
        assert_line(&plan, line);
    }
    assert_eq!(check_strategy(&mixture(), 1000, mixed), Ok(()));
}

#[test]
fn init_sets_where_every_chain_starts() {
    let chain = Scaled { sd: 1.0, y: 0.0 }.metropolis().warmup(0).draws(1);
    let fit = chain.init(Scaled::x, 500.0).run().unwrap();
    let draws = fit.get(Scaled::x).to_f64();
    assert!(draws.iter().all(|x| (x - 500.0).abs() < 30.0), "{draws:?}");
}

#[test]
fn thin_records_every_third_sweep_of_the_same_chain() {
    let chain = mixture().metropolis().chains(1).seed(1);
    let draws = |chain: mcdsl::Markov<_>| chain.run().unwrap().get(Mixture::mu.at(0)).to_f64();
    let all = draws(chain.clone().draws(60));
    let thirds: Vec<_> = all.into_iter().skip(2).step_by(3).collect();
    assert_eq!(draws(chain.draws(20).thin(3)), thirds);
}

#[test]
fn keep_records_only_what_it_names() {
    let fit = mixture()
        .gibbs()
        .draws(10)
        .keep(Mixture::mu.at(1))
        .keep("next")
        .run()
        .unwrap();
    let kept = ["mu[0]", "mu[1]", "z[0]", "next"].map(|name| fit.by_name(name).is_ok());
    assert_eq!(kept, [false, true, false, true]);
}

/// The best rate for a walk in one dimension is 0.44, and the optimum is flat around it.
#[test]
fn warmup_tunes_the_acceptance_rate_at_any_scale() {
    for sd in [1e-6, 1.0, 1e6] {
        let fit = Scaled { sd, y: 0.0 }.metropolis().seed(1).run().unwrap();
        let rate = fit.acceptance_rate(Scaled::x).unwrap();
        assert!((0.35..0.53).contains(&rate), "{rate} at an sd of {sd}");
    }
}

#[test]
fn nothing_adapts_after_warmup() {
    let model = instance! {
        [y: 0.0]
        observed y: f64;
        x ~ Normal(0, 1);
        y ~ Normal(x, 0.001);
    };
    let fit = model
        .metropolis()
        .warmup(0)
        .draws(10_000)
        .seed(1)
        .run()
        .unwrap();
    let rate = fit.acceptance_rate("x").unwrap();
    assert!(rate < 0.02, "{rate}");
}

/// An interval starts 2 wide and spans at most 32 widths, which bounds a jump until it adapts.
#[test]
fn slice_widths_adapt_only_in_warmup() {
    let longest_jump = |warmup| {
        let chain = Scaled { sd: 1e4, y: 0.0 }.gibbs().chains(1).seed(1);
        let chain = chain.update(Scaled::x, Kernel::slice()).warmup(warmup);
        let draws = chain.run().unwrap().get(Scaled::x).to_f64();
        let jumps = draws.windows(2).map(|pair| (pair[1] - pair[0]).abs());
        jumps.fold(0.0, f64::max)
    };
    assert!(longest_jump(0) <= 64.0);
    assert!(longest_jump(200) > 1e4);
}

/// Near the centre of its prior the shape makes the density underflow.
#[test]
fn a_start_is_found_where_the_centre_of_the_prior_is_impossible() {
    model! {
        struct Lifetimes {
            observed t: [f64; n];
            shape ~ Exponential(rate = 1e-5);
            for i in 0..n {
                t[i] ~ Weibull(shape = shape, scale = 1);
            }
        }
    }
    let chains = Lifetimes {
        t: vec![12.0, 30.0],
    }
    .metropolis()
    .chains(50)
    .warmup(0)
    .draws(1);
    assert!(chains.run().unwrap().get(Lifetimes::shape).quantile(1.0) < 10.0);
}
