//! Each distribution in each of its spellings. One log density fixes the meaning of its parameters.

use mcdsl::build::{Dist, Expr};
use mcdsl::prelude::*;

use super::{Outcome, assert_built, assert_vector};

const COV: [[f64; 2]; 2] = [[4.0, 2.0], [2.0, 2.0]];
const INVERSE: [[f64; 2]; 2] = [[0.5, -0.5], [-0.5, 1.0]];
const ROOT: [[f64; 2]; 2] = [[2.0, 0.0], [1.0, 1.0]];
const PAIR: [[usize; 1]; 2] = [[1], [0]];

/// A row is `x => log density: spellings;`. The arguments before a spelling's `;` may go without their names.
macro_rules! densities {
    ($($x:tt => $expected:literal:
        $($dist:ident($($free:ident = $a:tt),*; $($named:ident = $b:tt),*)),+;
    )*) => {
        model! {
            struct Table { found = [$($($dist($($a,)* $($named = $b),*).log_density($x),)+)*]; }
        }

        #[test]
        fn the_parameters_keep_their_names_and_meanings() -> Outcome {
            let (expected, placed, named): (Vec<f64>, Vec<Expr>, Vec<Expr>) = [$($((
                $expected,
                Dist::of::<$dist>()$(.arg($a))*$(.named(stringify!($named), $b))*.log_density($x),
                Dist::of::<$dist>()$(.named(stringify!($free), $a))*$(.named(stringify!($named), $b))*.log_density($x),
            ),)+)*].into_iter().collect();
            assert_vector(&Table {}.ancestral().draws(1).run()?, "found", &expected);
            assert_built(placed, &expected)?;
            assert_built(named, &expected)
        }
    };
}

// The values are SciPy's where it has the distribution, and otherwise those of the documented formula.
densities! {
    1.5 => -1.643336: Normal(mean = 1, sd = 2;), Normal(mean = 1; var = 4), Normal(mean = 1; precision = 0.25);
    1.5 => -1.735275: StudentT(df = 3, location = 1, scale = 2;), StudentT(df = 3, location = 1; precision = 0.25);
    1.5 => -1.752586: NoncentralT(df = 3, noncentrality = 1, scale = 2;),
        NoncentralT(df = 3, noncentrality = 1; precision = 0.25);
    1.5 => -1.898502: Cauchy(location = 1, scale = 2;);
    1.5 => -1.636294: Laplace(location = 1; scale = 2), Laplace(location = 1; rate = 0.5);
    1.5 => -2.095026: Logistic(location = 1; scale = 2), Logistic(location = 1; rate = 0.5);
    1.5 => -1.721948: Gumbel(location = 1, scale = 2;);
    1.5 => -1.207183: SkewNormal(location = 1, scale = 2, shape = 3;);
    1.5 => 0.0: Flat(;), HalfFlat(;);
    1.5 => -1.443147: Exponential(; rate = 0.5), Exponential(; scale = 2);
    1.5 => -2.711659: Gamma(shape = 3; rate = 0.5), Gamma(shape = 3; scale = 2);
    1.5 => -1.568899: InverseGamma(shape = 3; scale = 2);
    1.5 => -3.480909: GeneralizedGamma(; shape = 3, power = 4, rate = 0.5),
        GeneralizedGamma(; shape = 3, power = 4, scale = 2);
    1.5 => -1.466206: ChiSquared(df = 3;);
    1.5 => -2.008410: NoncentralChiSquared(df = 3, noncentrality = 2;);
    1.5 => -1.503063: FisherF(df1 = 3, df2 = 5;);
    1.5 => -0.591774: Weibull(; shape = 3, scale = 2), Weibull(; shape = 3, rate = 0.125);
    1.5 => -2.061735: LogNormal(mean = 1, sd = 2;), LogNormal(mean = 1; var = 4),
        LogNormal(mean = 1; precision = 0.25);
    1.5 => -0.873852: LogLogistic(; shape = 3, scale = 2);
    1.5 => -1.040330: InverseGaussian(mean = 2; shape = 3);
    2.5 => -0.487109: Pareto(; shape = 3, scale = 2);
    1.5 => -1.200189: HalfNormal(sd = 2;), HalfNormal(; var = 4), HalfNormal(; precision = 0.25);
    1.5 => -1.344589: HalfStudentT(df = 3, scale = 2;), HalfStudentT(df = 3; precision = 0.25);
    1.5 => -1.591017: HalfCauchy(scale = 2;);
    1.5 => -1.098612: Uniform(lo = 1, hi = 4;);
    0.2 => 0.429182: Beta(a = 2, b = 3;);
    1.5 => -0.906705: VonMises(mean = 1, concentration = 2;);
    true => -1.609438: Bernoulli(p = 0.2;);
    true => -0.313262: Bernoulli(; logit = 1);
    2 => -1.585721: Binomial(n = 5, p = 0.2;);
    2 => -2.263723: Binomial(n = 5; logit = 1);
    2 => -1.348073: BetaBinomial(n = 5, a = 3, b = 4;);
    2 => -1.495923: Poisson(rate = 3;);
    2 => -1.411429: Poisson(; log_rate = 1);
    2 => -2.055725: Geometric(p = 0.2;);
    2 => -2.939785: Geometric(; logit = 1);
    2 => -3.482841: NegativeBinomial(; successes = 3, p = 0.2), NegativeBinomial(; mean = 12, dispersion = 3);
    2 => -1.145132: Hypergeometric(; successes = 5, failures = 7, draws = 3);
    2 => -0.770439: NoncentralHypergeometric(; successes = 5, failures = 7, draws = 3, odds = 2);
    2 => -0.470004: Categorical(weights = [1, 2, 5];);
    2 => -0.065884: Categorical(; logits = [1, 2, 5]);
    1 => -0.491259: OrderedLogistic(location = 1, cutpoints = [0, 3];);
    1 => -0.200166: OrderedProbit(location = 1, cutpoints = [0, 3];);
    2 => -1.386294: DiscreteUniform(lo = 1, hi = 4;);
    2 => 0.0: Exactly(value = 2;);
    [2, 0] => -5.781024: MvNormal(mean = [1, 2]; cov = COV), MvNormal(mean = [1, 2]; precision = INVERSE),
        MvNormal(mean = [1, 2]; cholesky = ROOT);
    [2, 0] => -5.412723: MvStudentT(df = 3, location = [1, 2]; scale = COV),
        MvStudentT(df = 3, location = [1, 2]; precision = INVERSE),
        MvStudentT(df = 3, location = [1, 2]; cholesky = ROOT);
    [2, 1] => -3.743012: Car(neighbours = PAIR, dependence = 0.5, sd = 2;),
        Car(neighbours = PAIR, dependence = 0.5; var = 4), Car(neighbours = PAIR, dependence = 0.5; precision = 0.25);
    [2, 1] => -1.737086: IntrinsicCar(neighbours = PAIR, sd = 2;), IntrinsicCar(neighbours = PAIR; var = 4),
        IntrinsicCar(neighbours = PAIR; precision = 0.25);
    [0.2, 0.8] => 0.429182: Dirichlet(alpha = [2, 3];);
    [2, 3] => -1.585721: Multinomial(n = 5, p = [0.2, 0.8];);
    [2, 3] => -2.263723: Multinomial(n = 5; logits = [1, 0]);
    [2, 3] => -1.348073: DirichletMultinomial(n = 5, alpha = [3, 4];);
    [true, false, true] => -1.223775: WithoutReplacement(n = 2, weights = [1, 2, 5];);
    [0, 0, 1] => -3.583519: ChineseRestaurant(n = 3, concentration = 2;);
    [[2, 1], [1, 3]] => -6.110466: Wishart(df = 3; scale = COV), Wishart(df = 3; rate = INVERSE);
    [[2, 1], [1, 3]] => -6.479896: InverseWishart(df = 3; scale = COV);
    [[1.0, 0.6], [0.6, 1.0]] => -0.957113: Lkj(dimension = 2, eta = 3;);
    [[1.0, 0.0], [0.6, 0.8]] => -0.957113: LkjCholesky(dimension = 2, eta = 3;);
}

model! {
    struct Derived {
        found = [
            Mixture([1, 3], [Uniform(0, 1), Uniform(0, 2)]).log_density(0.5),
            Mixture(weights = [1, 3], |k| Uniform(0, k + 1)).log_density(0.5),
            ZeroInflated(Geometric(0.2), zero = 0.5).log_density(0),
            Hurdle(Geometric(0.2), zero = 0.5).log_density(1),
            Ordered(Uniform(0, 4), 2).log_density([1, 2]),
            Ordered(Uniform(0, 4), len = 2).log_density([1, 2]),
            DiscreteUniform(0, 9).truncated(1..4).log_density(2),
            DiscreteUniform(0, 9).truncated(..=4).log_density(2),
            DiscreteUniform(0, 9).truncated(2..).censored(..4).log_density(4),
            Uniform(0, 4).censored(1..=3).log_density(1),
            Uniform(0, 4).log_cdf(1),
            Uniform(0, 4).log_survival(1),
            ln(Uniform(0, 4).quantile(0.75)),
        ];
    }
}

#[test]
fn distributions_are_made_from_others() -> Outcome {
    let uniform = |hi: Expr| Dist::of::<Uniform>().arg(0).arg(hi);
    let (four, digit) = (|| uniform(4.into()), Dist::of::<DiscreteUniform>());
    let digit = || digit.clone().arg(0).arg(9);
    let half_zero = |dist: Dist| {
        dist.component(Dist::of::<Geometric>().arg(0.2))
            .named("zero", 0.5)
    };
    let mixture = || Dist::of::<Mixture>().arg([1, 3]);
    let listed = mixture().component(uniform(1.into()));
    let indexed = mixture().component_for("k", |k| uniform(k + 1));
    let ordered = || Dist::of::<Ordered>().component(four());
    let built = vec![
        listed.component(uniform(2.into())).log_density(0.5),
        indexed.log_density(0.5),
        half_zero(Dist::of::<ZeroInflated>()).log_density(0),
        half_zero(Dist::of::<Hurdle>()).log_density(1),
        ordered().arg(2).log_density([1, 2]),
        ordered().named("len", 2).log_density([1, 2]),
        digit().truncated(1..4).log_density(2),
        digit().truncated(..=4).log_density(2),
        digit().truncated(2..).censored(..4).log_density(4),
        four().censored(1..=3).log_density(1),
        four().log_cdf(1),
        four().log_survival(1),
        four().quantile(0.75).ln(),
    ];
    let in_120ths = [75, 75, 72, 12, 15, 15, 40, 24, 90, 30, 30, 90, 360];
    let expected = in_120ths.map(|k| (f64::from(k) / 120.0).ln());
    assert_vector(&Derived {}.ancestral().draws(1).run()?, "found", &expected);
    assert_built(built, &expected)
}
