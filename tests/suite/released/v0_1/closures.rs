//! Monte Carlo with no model: `monte_carlo`, `variates` and `finite`.

use mcdsl::custom::{Dual, Random};
use mcdsl::finite::{Chain, Class};
use mcdsl::monte_carlo::{Chains, Estimate, Estimator, MarkovChain, Move, Particles, Sequential};
use mcdsl::monte_carlo::{estimate, importance, markov_chain, sequential};
use mcdsl::nalgebra::DMatrix;
use mcdsl::rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use mcdsl::rand_distr::Open01;
use mcdsl::variates::{AdaptiveRejection, BoxMuller, CdfInversion, Distribution};
use mcdsl::variates::{Inversion, KnuthYao, Rejection};
use mcdsl::{Scan, Warning};

use super::{Outcome, assert_close, assert_evidence, assert_mean, assert_within};

#[track_caller]
fn assert_expectation(draw: impl FnMut(&mut Random<'_>) -> f64, expected: f64) {
    let estimator: Estimator<_> = estimate(draw).seed(1).draws(2_000);
    let found: Estimate = estimator.run().unwrap();
    assert_within(found.value, expected, 5.0 * found.se);
    assert_eq!(found.draws, 2_000_usize);
}

#[test]
fn estimates_and_variates() -> Outcome {
    assert_expectation(|random| random.uniform() + random.normal(), 0.5);
    assert_expectation(|random| random.exponential() + random.gamma(2.0), 3.0);
    assert_expectation(|random| (random.bits() % 2_u64) as f64, 0.5);
    assert_expectation(|random| random.random_range(0.0..2.0), 1.0);
    let six = estimate(|random| random.below(6) == 5_usize);
    let found = six.until_se(0.01).max_draws(1_000_000).run()?;
    let (lower, upper): (f64, f64) = found.interval(0.999_999);
    assert!(found.se <= 0.01 && (lower..upper).contains(&(1.0 / 6.0)));

    let inversion = Inversion::new(f64::sqrt);
    let bisection = CdfInversion::new(|x| x * x, 0.0, 1.0)?;
    let rejection = Rejection::new(Open01, |x: &f64| x.ln(), |_| 0.0).max_tries(1_000_usize);
    let adaptive = AdaptiveRejection::new(|x| -(x - 2.0) * (x - 2.0), 0.0)?;
    assert_expectation(|random| inversion.sample(random).unwrap(), 2.0 / 3.0);
    assert_expectation(|random| bisection.sample(random).unwrap(), 2.0 / 3.0);
    assert_expectation(|random| rejection.sample(random).unwrap(), 2.0 / 3.0);
    assert_expectation(|random| adaptive.sample(random).unwrap(), 2.0);
    assert_expectation(|random| BoxMuller::new().sample(random)[1].powi(2), 1.0);
    let (coin, die) = (
        KnuthYao::new(&[1.0, 3.0])?,
        KnuthYao::from_integers(&[1; 6])?,
    );
    assert_expectation(|random| coin.sample(random) as f64, 0.75);

    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let (x, tries): (f64, u64) = rejection.sample_counted(&mut rng)?;
    let (face, bits): (usize, u64) = die.sample_counted(&mut rng);
    assert!(x < 1.0 && tries >= 1 && face < 6 && bits >= 3);
    assert_eq!(die.decode([true]), None::<usize>);
    Ok(())
}

#[test]
fn particles() -> Outcome {
    // The density x on (0, 1) has the mass 1 / 2 and the mean 2 / 3.
    let weighted: Sequential<'_, f64> = importance(|random| random.uniform(), |_| 0.0, |x| x.ln());
    let stepped = sequential(0.0, 3, |x: &mut f64, _: usize, random: &mut Random<'_>| {
        *x = random.uniform();
        x.ln()
    });
    for (builder, mass) in [(weighted, 0.5), (stepped.resample_below(0.8), 0.125)] {
        let particles: Particles<f64> = builder.seed(1).draws(2_000).run()?;
        assert_evidence(particles.log_evidence(), f64::ln(mass));
        assert_mean::<f64>(particles.marginal(|&x| x), 2.0 / 3.0);
        let (states, weights): (&[f64], &[f64]) = (particles.states(), particles.weights());
        assert_close(weights.iter().sum(), 1.0);
        assert!(states.len() == 2_000 && particles.weights_ess() > 100_f64);
        let (_, _): (f64, Vec<Warning>) = (particles.pareto_k(), particles.warnings());
    }
    Ok(())
}

#[test]
fn markov_chains() -> Outcome {
    // The target is the standard exponential.
    type State = ((), Vec<f64>);
    let target = |(_, x): &State| if x[0] > 0.0 { -x[0] } else { f64::NEG_INFINITY };
    let at = |x: f64| ((), vec![x]);
    let stretch = Move::involution(
        |_: &State, random| vec![random.normal()],
        |_, u: &[f64]| -0.5 * u[0] * u[0],
        |_, x: &mut Vec<Dual>, u: &mut Vec<Dual>| (x[0], u[0]) = (x[0] * u[0].exp(), -u[0]),
    );
    let step = Move::symmetric(|(_, x): &State, random| at(x[0] + random.normal()));
    let moves: [Move<'_, State>; 4] = [
        Move::gibbs(|_, random| at(random.exponential())),
        Move::asymmetric(
            |_, random| at(2.0 * random.exponential()),
            |_, to| -to.1[0] / 2.0,
        ),
        step.with_probability(|(_, x)| if x[0] < 1.0 { 0.5 } else { 1.0 }),
        stretch.unchecked(),
    ];
    for own in moves {
        let builder: MarkovChain<'_, State> = markov_chain(at(1.0), target).start(at(2.0));
        let builder = builder.with_move(own).scan(Scan::Random).seed(1);
        let chains: Chains<State> = builder.chains(2).warmup(100).thin(2).draws(5_000).run()?;
        assert_mean::<f64>(chains.marginal(|(_, x)| x[0] < 1.0), 1.0 - f64::exp(-1.0));
        let (states, rates): (&[State], &[f64]) = (chains.states(), chains.acceptance_rates());
        assert_eq!((states.len(), rates.len()), (10_000, 1));
    }
    Ok(())
}

#[test]
fn finite_chains() -> Outcome {
    let swap: Chain = Chain::from_rows(&[[0.0, 1.0], [1.0, 0.0]])?;
    let path: Vec<usize> = swap.simulate(0, 2, &mut Xoshiro256PlusPlus::seed_from_u64(1))?;
    assert!(path == [0, 1, 0] && swap.period()? == 2_usize && swap.state_count() == 2_usize);
    let lazy: Chain = swap.mix(&Chain::from_matrix(DMatrix::identity(2, 2))?, 0.25)?;
    let matrix: &DMatrix<f64> = lazy.matrix();
    assert_close(matrix[(0, 0)], 0.25);

    let chain: Chain = Chain::metropolis_hastings(&[4.0, 1.0], &swap)?;
    assert!(chain.is_irreducible() && chain.is_reversible()?);
    assert!(chain.satisfies_detailed_balance(&[0.8, 0.2])?);
    let laws: [Vec<f64>; 2] = [
        chain.stationary()?,
        chain.distribution_after(&[1.0, 0.0], 1_u64)?,
    ];
    assert_close(laws[0][0], 0.8);
    assert_close(laws[1][0], 0.75);
    assert_close(chain.distance_after(&[1.0, 0.0], 1_u64)?, 0.05);
    assert_close(chain.second_eigenvalue_modulus()?, 0.25);
    assert_close(chain.spectral_gap()?, 0.75);

    let absorbed = Chain::from_rows(&[vec![0.0, 1.0], vec![0.0, 1.0]])?;
    let (classes, transient): (Vec<Class>, Vec<usize>) =
        (absorbed.classes(), absorbed.transient_states());
    let closed: &Class = classes.iter().find(|class| class.is_closed()).unwrap();
    assert!(transient == [0] && closed.states() == [1_usize] && closed.period() == Some(1_usize));
    Ok(())
}
