//! Checks that a planner's choice is the one expected, and that it leaves the answer alone.

use mcdsl::build::Spec;
use mcdsl::{Fit, Markov, Model, Plan, Rule, Strategies};
use rand::SeedableRng;

use super::Rng;
use super::oracle::{Oracle, Role};
use super::tolerance::STANDARD_ERRORS;

/// Declares the model `M` from its body, and makes one with the fields in brackets.
macro_rules! instance {
    ([$($fields:tt)*] $($body:tt)*) => {{
        mcdsl::model! { struct M { $($body)* } }
        M { $($fields)* }
    }};
}
pub(crate) use instance;

/// A test for each `name: [fields] { model } => "line of the plan";`.
macro_rules! cases {
    ($check:path; $($name:ident: [$($fields:tt)*] { $($body:tt)* } => $line:literal;)*) => {$(
        #[test]
        fn $name() {
            $check(&crate::rig::compare::instance!([$($fields)*] $($body)*), $line);
        }
    )*};
}
pub(crate) use cases;

/// The rules that update several variables together.
pub const JOINT_RULES: [Rule; 7] = {
    use Rule::*;
    [
        GaussianBlock,
        GlmBlock,
        Collapsing,
        Interweaving,
        ForwardBackward,
        DiscreteBlock,
        ChangePoints,
    ]
};

/// Gibbs sampling without those rules.
pub fn singly<M: Model>(model: &M) -> Markov<M> {
    JOINT_RULES.into_iter().fold(model.gibbs(), Markov::without)
}

/// Asserts that a line of the plan starts with `expected`, taking each run of spaces as one.
#[track_caller]
pub fn assert_line(plan: &Plan, expected: &str) {
    let text = plan.to_string();
    let squeeze = |line: &str| line.split_whitespace().collect::<Vec<_>>().join(" ");
    let lines: Vec<_> = text.lines().map(squeeze).collect();
    assert!(
        lines.iter().any(|line| line.starts_with(expected)),
        "no line starts with `{expected}` in\n{}",
        lines.join("\n")
    );
}

/// Asserts that two strategies agree on every latent, given observations drawn from the model.
#[track_caller]
pub fn assert_same_posterior(
    model: &impl Model,
    first: impl Fn(&Spec) -> Markov<Spec>,
    second: impl Fn(&Spec) -> Markov<Spec>,
) {
    let oracle = Oracle::new(model);
    let spec = oracle.conditioned_on(&oracle.draw(&mut Rng::seed_from_u64(1)));
    let names = oracle
        .elements(Role::Latent)
        .into_iter()
        .map(|element| element.name.clone());
    assert_agree_on(names, first(&spec), second(&spec));
}

/// Asserts that two strategies for `spec` agree on every element that is not observed.
#[track_caller]
pub fn assert_agree(spec: &Spec, first: Markov<Spec>, second: Markov<Spec>) {
    let trial = first.clone().warmup(0).draws(4).run().unwrap();
    let order = spec.graph().unwrap().topological_order();
    let varies = |name: &String| trial.by_name(name).is_ok_and(|own| own.sd() > 0.0);
    let names: Vec<_> = order.elements().into_iter().filter(varies).collect();
    assert!(!names.is_empty());
    assert_agree_on(names.into_iter(), first, second);
}

/// It compares the probabilities below three quantiles, which have errors whatever the tails.
#[track_caller]
fn assert_agree_on(names: impl Iterator<Item = String>, first: Markov<Spec>, second: Markov<Spec>) {
    let run = |chain: Markov<Spec>, seed| chain.draws(10_000).threads(1).seed(seed).run().unwrap();
    let (a, b) = (run(first, 1), run(second, 2));
    for name in names {
        let (a, b) = (a.by_name(&name).unwrap(), b.by_name(&name).unwrap());
        for cut in [0.2, 0.5, 0.8].map(|p| a.quantile(p)) {
            let (a, b) = (a.indicator(|x| x <= cut), b.indicator(|x| x <= cut));
            // An event that never fails has no estimated error; that of one draw is the floor.
            let floor = 1.0 / a.to_f64().len() as f64;
            let error = a.mcse().max(floor).hypot(b.mcse().max(floor));
            assert!(error < 0.05, "`{name}` mixes too slowly to judge");
            let (a, b) = (a.mean(), b.mean());
            assert!(
                (a - b).abs() <= STANDARD_ERRORS * error,
                "P({name} <= {cut}) is {a} or {b}, with an error of {error}"
            );
        }
    }
}

/// Runs of the strategies that condition on the evidence: likelihood weighting, Metropolis, Gibbs.
pub fn posteriors<M: Model>(model: &M) -> [Fit<M>; 3] {
    let weighted = model.likelihood_weighting().draws(200_000).seed(1).run();
    let [metropolis, gibbs] = chains(model);
    [weighted.unwrap(), metropolis, gibbs]
}

/// Runs of Metropolis and Gibbs sampling.
pub fn chains<M: Model>(model: &M) -> [Fit<M>; 2] {
    [model.metropolis(), model.gibbs()].map(|chain| chain.draws(10_000).seed(1).run().unwrap())
}
