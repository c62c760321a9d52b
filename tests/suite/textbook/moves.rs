//! The problems that name a move.

use mcdsl::build::Dist;
use mcdsl::custom::Dual;
use mcdsl::monte_carlo::{Move, markov_chain};
use mcdsl::prelude::*;

use super::models;
use crate::rig::compare::instance;
use crate::rig::tolerance::{assert_mean, assert_prob};

#[test]
fn ranges_give_a_position() {
    let model = instance! { [at: vec![vec![-1.0, 0.0], vec![1.0, 0.0], vec![0.0, 1.0]], y: vec![1.7, 0.4, 1.1]]
        data at: [[f64; 2]; 3];
        observed y: [f64; 3];
        for k in 0..2 { p[k] ~ Flat(); }
        for j in 0..3 { y[j] ~ Normal(hypot(p[0] - at[j][0], p[1] - at[j][1]), var = 0.3); }
        across = pow((p[0] - 0.699399) / 0.416100, 2);
        up = pow((p[1] - 0.170418) / 0.544729, 2);
    };
    for chain in [
        model.gibbs(),
        model.gibbs().update("p", Kernel::random_walk().jointly()),
    ] {
        let fit = chain.draws(10_000).seed(1).run().unwrap();
        for (name, exact) in [
            ("p[0]", 0.699_399),
            ("p[1]", 0.170_418),
            ("across", 1.0),
            ("up", 1.0),
        ] {
            assert_mean(&fit.by_name(name).unwrap(), exact);
        }
        assert!(
            fit.log_evidence()
                .unwrap_err()
                .to_string()
                .contains("`p` is improper")
        );
    }
}

#[test]
fn a_direction_is_found_by_a_von_mises_walk() {
    let model = instance! { [x: vec![2.9, -3.0, 2.6, -2.7, 3.1, 2.4]]
        observed x: [f64; 6];
        z ~ VonMises(0, concentration = 1);
        for i in 0..6 { x[i] ~ VonMises(z, concentration = 2); }
        east = cos(z);
        north = sin(z);
    };
    let walk = Kernel::proposal(|now| Dist::of::<VonMises>().arg(now.value()).arg(3));
    for chain in [model.gibbs(), model.gibbs().update("z", walk)] {
        let fit = chain.seed(1).run().unwrap();
        assert_mean(&fit.by_name("east").unwrap(), -0.933_655);
        assert_mean(&fit.by_name("north").unwrap(), 0.170_087);
    }
}

#[test]
fn births_and_deaths_find_the_degree() {
    let chain = models::degree()
        .gibbs()
        .update("degree", Kernel::birth_death("s"));
    let fit = chain.draws(20_000).seed(1).run().unwrap();
    for (degree, exact) in [(2.0, 0.81739), (3.0, 0.13801), (4.0, 0.04461)] {
        assert_prob(&fit.by_name("degree").unwrap(), |own| own == degree, exact);
    }
    assert!((0.01..0.5).contains(&fit.acceptance_rate("degree").unwrap()));
}

#[test]
fn a_chain_jumps_between_a_line_and_a_triangle() {
    type State = ((), Vec<f64>);
    let target = |(_, s): &State| match s[..] {
        [s] if 0.0 < s && s < 1.0 => 0.6f64.ln(),
        [s1, s2] if 0.0 < s2 && s2 < s1 && s1 < 1.0 => (0.4f64 * 2.0).ln(),
        _ => f64::NEG_INFINITY,
    };
    let within = Move::symmetric(|(_, s): &State, random| match s[..] {
        [s1, s2] => ((), vec![1.0 - s2, 1.0 - s1]),
        _ => ((), vec![s[0] + 0.4 * random.uniform() - 0.2]),
    });
    let jump = Move::involution(
        |(_, s): &State, random| {
            if s.len() == 1 {
                vec![random.uniform()]
            } else {
                vec![]
            }
        },
        |_, _| 0.0,
        |_, s: &mut Vec<Dual>, u: &mut Vec<Dual>| {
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
        .draws(20_000)
        .seed(1)
        .run()
        .unwrap();
    let mean_where = |length: usize, k: usize| {
        chains.marginal(|(_, s)| if s.len() == length { s[k] } else { 0.0 })
    };
    assert_mean(&chains.marginal(|(_, s)| s.len() == 1), 0.6);
    assert_mean(&mean_where(1, 0), 0.6 / 2.0);
    assert_mean(&mean_where(2, 0), 0.4 * 2.0 / 3.0);
    assert_mean(&mean_where(2, 1), 0.4 / 3.0);
}

#[test]
fn a_walk_covers_two_discs_evenly() {
    let inside = |[x, y]: [f64; 2], centre: f64| (x - centre).hypot(y) < 1.0;
    let target = |&p: &[f64; 2]| f64::from(inside(p, 0.0) || inside(p, 1.0)).ln();
    let walk = Move::symmetric(|p: &[f64; 2], random| p.map(|x| x + random.normal()));
    let chains = markov_chain([0.0; 2], target)
        .with_move(walk)
        .draws(20_000)
        .seed(1)
        .run()
        .unwrap();
    assert_mean(
        &chains.marginal(|&p| inside(p, 0.0) && inside(p, 1.0)),
        0.243_010,
    );
}

/// A tree is its root, and each other vertex's neighbour toward that. When the walk steps, the old root
/// points to the new one. So each vertex keeps the edge by which the walk last left it, which is the one by
/// which the walk, run backward, first entered it.
#[test]
fn a_random_walk_visits_every_spanning_tree_equally() {
    const NEIGHBOURS: [&[usize]; 6] = [&[1, 3], &[0, 2, 4], &[1, 5], &[0, 4], &[1, 3, 5], &[2, 4]];
    let step = Move::gibbs(|&(root, mut toward): &(usize, [usize; 6]), random| {
        toward[root] = NEIGHBOURS[root][random.below(NEIGHBOURS[root].len())];
        (toward[root], toward)
    });
    let chains = markov_chain((0, [1, 0, 1, 0, 1, 2]), |_| 0.0)
        .with_move(step)
        .thin(5)
        .seed(1)
        .run()
        .unwrap();
    let edges = |&(root, toward): &(usize, [usize; 6])| {
        (0..6)
            .filter(|&own| own != root)
            .map(|own| 1u64 << (6 * own.min(toward[own]) + own.max(toward[own])))
            .sum::<u64>()
    };
    let trees: std::collections::BTreeSet<_> = chains.states().iter().map(edges).collect();
    assert_eq!(trees.len(), 15);
    for tree in trees {
        assert_mean(&chains.marginal(|state| edges(state) == tree), 1.0 / 15.0);
    }
}
