//! The declarations, statements and expressions of `model!`.

use mcdsl::custom::Dual;
use mcdsl::prelude::*;
use mcdsl::{Handle, Part};

use super::{Level, Outcome, assert_mean, assert_vector};

const K: usize = 2;

/// It hides the built-in function, but not the method.
fn exp(x: f64) -> f64 {
    x + 10.0
}

fn pick(values: &[f64], place: usize, negate: bool, scale: f32) -> [f64; 2] {
    let value = values[place] * f64::from(scale);
    [if negate { -value } else { value }, 0.0]
}

fn is_even(n: i32) -> bool {
    n % 2 == 0
}

fn scaled(by: Dual, values: &[Dual]) -> [Dual; 1] {
    [by * values[0]]
}

model! {
    /// Attributes pass through.
    #[derive(Clone, Debug, Default, PartialEq)]
    pub(crate) struct Forms {
        /// So do those of a declaration.
        data flag: bool;
        data count: u8;
        data scale: f32;
        data x: [f64; n];
        data order: [usize; n - 1];
        data grid: [[i32; { K }]; 1];
        data rows: [[u64; _]; count];

        /// A statement may precede what it reads.
        arithmetic = [-last + 2 * 3 - 1, 1 / 2, -7 % 4, (1 + 1) * 1e-1, 1_000, flag + 1, -1.7 as i64, count as f64];
        last = x[n - 1];
        logic = [n < 3, n <= 3, n > 3, n >= 3, n == 3, n != 3, flag && !flag, flag || false, flag & true, false | flag, flag ^ true];
        arrays = [x[order][0], x[flag], grid[0][1], rows[1].len(), sum([scale; n]), sum(x * x + 1)];
        slices = [sum(x[1..2]), sum(x[..2]), sum(x[1..]), sum(x[0..=2]), sum(x[..=1])];
        let twice = { let a = count; a + a };
        choices = [
            if !flag { 1 } else if twice == 4 { 2 } else { 3 },
            match n { ..0 => 1, 0 | 1 => 2, 2..=3 if !flag => 3, 2..4 => 4, 4.. => 5 },
            match (flag, -n) { (false, _) => 1, (true, -3) => 2, _ => 3 },
        ];
        rust = [K, std::f64::consts::PI.floor(), exp(0), self::exp(1), 0.exp(), f64::cbrt(8), is_even(n)];
        returned = [pick(x, 1, flag, scale)[0], scaled(3, x)[0]];
        mean = mean(x);
        for t in 0..=2 {
            if t == 0 { steps[t] = mean * 3; } else if t == 1 { steps[t] = steps[t - 1] + 1; } else {
                let before = steps[t - 1];
                steps[t] = 2 * before;
            }
        }
        for g in 0..count {
            for j in 0..rows[g].len() { copy[g][j] = rows[g][j]; }
            if g == 0 { first = copy[g]; }
        }
    }
}

#[test]
fn expressions_keep_their_values() -> Outcome {
    let model = Forms {
        flag: true,
        count: 2_u8,
        scale: 0.5_f32,
        x: vec![1_f64, 2.0, 4.0],
        order: vec![2_usize, 0],
        grid: vec![vec![5_i32, 6]],
        rows: vec![vec![7_u64], vec![8, 9]],
    };
    assert_ne!(model.clone(), Forms::default());
    let fit: Fit<Forms> = model.ancestral().draws(1).run()?;
    let whole = |name, expected: &[i8]| {
        let expected: Vec<f64> = expected.iter().map(|&k| k.into()).collect();
        assert_vector(&fit, name, &expected);
    };
    let arithmetic = [1.0, 0.5, -3.0, 0.2, 1e3, 2.0, -1.0, 2.0];
    assert_vector(&fit, "arithmetic", &arithmetic);
    whole("logic", &[0, 1, 0, 1, 1, 0, 0, 1, 1, 1, 0]);
    assert_vector(&fit, "arrays", &[4.0, 2.0, 6.0, 2.0, 1.5, 24.0]);
    whole("slices", &[2, 3, 6, 7, 3]);
    whole("choices", &[2, 4, 2]);
    whole("rust", &[2, 3, 10, 11, 1, 2, 0]);
    whole("returned", &[-1, 3]);
    whole("steps", &[7, 8, 16]);
    whole("first", &[7]);
    let copy: Handle<Forms, Vec<Vec<i64>>> = Forms::copy;
    assert_eq!(fit.get(copy.at(1).at(1)).draws(), [9_i64]);
    assert_eq!(fit.get(Forms::logic.at(1)).draws(), [true]);
    Ok(())
}

model! {
    /// Parts that are independent, so that each has a posterior in closed form.
    pub struct Random {
        observed count: i64;
        observed gaps: [Option<f64>; 2];
        observed unseen: Option<bool>;
        observed lasted: f64;

        z ~ Categorical([1, 1, 2]);
        match z {
            0 => x ~ Normal(mean = 8, sd = 1),
            1 => x = 4,
            _ => { x ~ Exponential(rate = 1).truncated(1..); }
        }
        picked = [10, 20, 40][z];

        absent ~ Bernoulli(0.5);
        if absent { count = 0; } else { count ~ Geometric(0.25); }

        a ~ Bernoulli(0.5);
        b ~ Bernoulli(0.5);
        require(a || b);
        if a { factor(ln(3)); }
        match b { true => (), false => factor(ln(2)) }
        unseen ~ Bernoulli(if b { 1 } else { 0.5 });

        mu ~ Normal(0, 1);
        for i in 0..2 { gaps[i] ~ Normal(mu, 1); }

        rate ~ Gamma(2, rate = 1);
        lasted ~ Exponential(rate = rate).censored(..1);

        for j in 0..2 { shares[j] ~ Dirichlet([1, j + 1]); }
    }

    struct Pair {
        data shift: f64;
        observed y: [[f64; _]; 2];

        for g in 0..2 { group[g] = Level { y: y[g] }; }
        gap = group[1].mu - group[0].mu + shift;
        total = sum(group.mu);
    }

    struct Nested {
        observed y: [[f64; _]; 2];

        shift ~ Normal(10, 1);
        pair = Pair { shift, y };
        again = pair.group[1].mu;
    }
}

#[test]
fn statements_keep_their_meanings() -> Outcome {
    let model = Random {
        count: 0,
        gaps: vec![Some(2.0), None],
        unseen: None,
        lasted: 1.0,
    };
    let fit: Fit<Random> = model.likelihood_weighting().draws(40_000).seed(1).run()?;
    assert_mean::<i64>(fit.get(Random::z), 1.25);
    assert_mean::<f64>(fit.get(Random::x), 4.0);
    assert_mean::<i64>(fit.get(Random::picked), 27.5);
    assert_mean::<bool>(fit.get(Random::absent), 0.8);
    // The weights of (a, b) = (1, 1), (1, 0) and (0, 1) are 3, 6 and 1.
    assert_mean::<bool>(fit.get(Random::b), 0.4);
    assert_mean::<bool>(fit.get(Random::unseen), 0.7);
    assert_mean::<f64>(fit.get(Random::gaps.at(1)), 1.0);
    assert_mean::<f64>(fit.get(Random::rate), 1.0);
    assert_mean::<f64>(fit.by_name("shares[1,0]")?, 1.0 / 3.0);
    Ok(())
}

#[test]
fn models_are_parts_of_others() -> Outcome {
    let y = vec![vec![1.0], vec![1.0, 2.0, 3.0]];
    let fit: Fit<Nested> = Nested { y }.gibbs().draws(500).seed(1).run()?;
    let pair: Handle<Nested, Part<Pair>> = Nested::pair;
    let groups: Handle<Nested, Vec<Part<Level>>> = pair.of(Pair::group);
    let mu: Handle<Nested, f64> = groups.at(0).of(Level::mu);
    assert_mean(fit.by_name(&mu.to_string())?, 0.5);
    assert_mean(fit.by_name("pair.group.mu[1]")?, 1.5);
    assert_mean(fit.get(Nested::again), 1.5);
    assert_mean(fit.get(pair.of(Pair::gap)), 11.0);
    assert_mean(fit.get(pair.of(Pair::total)), 2.0);
    Ok(())
}
