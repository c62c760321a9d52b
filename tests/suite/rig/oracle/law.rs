//! The distributions, each reduced to one parametrisation, with textbook densities and variates.

use std::f64::consts::{LN_2, PI};

use libm::{exp, lgamma, log, log1p};
use rand::RngExt;
use rand_distr::Distribution;
use rand_distr::weighted::WeightedIndex;

use super::formulas::{self, Formula};
use super::multivariate;
use super::value::{Value, softplus};
use crate::rig::Rng;

const IMPOSSIBLE: f64 = f64::NEG_INFINITY;

/// The arguments of a call as written: each name, if there is one, with the flattened value.
pub struct Arguments<'a>(pub Vec<(Option<&'a str>, Vec<f64>)>);

/// A way to give a parameter: its name, and the map to the parametrisation used here.
pub type Form = (&'static str, fn(f64) -> f64);

pub const SD: [Form; 3] = [
    ("sd", |sd| sd),
    ("var", f64::sqrt),
    ("precision", |precision| 1.0 / precision.sqrt()),
];
pub const RATE: [Form; 2] = [("rate", |rate| rate), ("scale", f64::recip)];
const LOG_RATE: [Form; 2] = [("rate", log), ("log_rate", finite)];
const LOG_WEIGHTS: [Form; 2] = [("weights", log), ("logits", finite)];
pub const LOG_P: [Form; 2] = [("p", log), ("logit", |x| -softplus(-finite(x)))];
pub const LOG_1M_P: [Form; 2] = [("p", |p| log1p(-p)), ("logit", |x| -softplus(x))];

impl Arguments<'_> {
    /// The parameter at `position`, in whichever form it was given. Without a name it has the first.
    pub fn vector(&self, position: usize, forms: &[Form]) -> Vec<f64> {
        let named = self.0.iter().find_map(|(name, values)| {
            let form = forms.iter().find(|form| Some(form.0) == *name)?;
            Some((form.1, values))
        });
        let (convert, values) = named.unwrap_or_else(|| match &self.0[position] {
            (None, values) => (forms[0].1, values),
            (Some(name), _) => panic!("`{name}` stands where `{}` is needed", forms[0].0),
        });
        values.iter().copied().map(convert).collect()
    }

    pub fn scalar(&self, position: usize, forms: &[Form]) -> f64 {
        self.vector(position, forms)[0]
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.iter().any(|argument| argument.0 == Some(name))
    }

    pub fn list(&self, position: usize, name: &'static str) -> Vec<f64> {
        self.vector(position, &[(name, |x| x)])
    }

    pub fn plain(&self, position: usize, name: &'static str) -> f64 {
        self.scalar(position, &[(name, |x| x)])
    }
}

/// A distribution with its parameters, which may lie outside their domains.
#[derive(Debug)]
pub enum Law {
    Normal {
        mean: f64,
        sd: f64,
    },
    Cauchy {
        location: f64,
        scale: f64,
    },
    /// The absolute value of a law that is symmetric about 0.
    Half(Box<Law>),
    Uniform {
        lo: f64,
        hi: f64,
    },
    Gamma {
        shape: f64,
        rate: f64,
    },
    InverseGamma {
        shape: f64,
        scale: f64,
    },
    Beta {
        a: f64,
        b: f64,
    },
    Dirichlet {
        alpha: Vec<f64>,
    },
    Binomial {
        n: f64,
        log_p: f64,
        log_1m_p: f64,
    },
    Poisson {
        log_rate: f64,
    },
    Categorical {
        log_weights: Vec<f64>,
    },
    DiscreteUniform {
        lo: f64,
        hi: f64,
    },
    /// A density with no variates.
    Formula(Formula),
}

impl Law {
    /// The law that a model means by `name(arguments)`, made from these `parts` if from any.
    pub fn new(name: &str, arguments: &Arguments, parts: Vec<Self>) -> Self {
        let plain = |position, name| arguments.plain(position, name);
        let normal = |mean, sd| Self::Normal { mean, sd };
        let cauchy = |location, scale| Self::Cauchy { location, scale };
        let gamma = |shape, rate| Self::Gamma { shape, rate };
        let binomial = |n, position| Self::Binomial {
            n,
            log_p: arguments.scalar(position, &LOG_P),
            log_1m_p: arguments.scalar(position, &LOG_1M_P),
        };
        match name {
            "Normal" => normal(plain(0, "mean"), arguments.scalar(1, &SD)),
            "HalfNormal" => Self::Half(normal(0.0, arguments.scalar(0, &SD)).into()),
            "Cauchy" => cauchy(plain(0, "location"), plain(1, "scale")),
            "HalfCauchy" => Self::Half(cauchy(0.0, plain(0, "scale")).into()),
            "Uniform" => Self::Uniform {
                lo: plain(0, "lo"),
                hi: plain(1, "hi"),
            },
            "Exponential" => gamma(1.0, arguments.scalar(0, &RATE)),
            "Gamma" => gamma(plain(0, "shape"), arguments.scalar(1, &RATE)),
            "InverseGamma" => Self::InverseGamma {
                shape: plain(0, "shape"),
                scale: plain(1, "scale"),
            },
            "Beta" => Self::Beta {
                a: plain(0, "a"),
                b: plain(1, "b"),
            },
            "Dirichlet" => Self::Dirichlet {
                alpha: arguments.vector(0, &[("alpha", |x| x)]),
            },
            "Bernoulli" => binomial(1.0, 0),
            "Binomial" => binomial(plain(0, "n"), 1),
            "Poisson" => Self::Poisson {
                log_rate: arguments.scalar(0, &LOG_RATE),
            },
            "Categorical" => Self::Categorical {
                log_weights: arguments.vector(0, &LOG_WEIGHTS),
            },
            "DiscreteUniform" => Self::DiscreteUniform {
                lo: plain(0, "lo"),
                hi: plain(1, "hi"),
            },
            _ => Self::Formula(
                formulas::continuous(name, arguments)
                    .or_else(|| formulas::discrete(name, arguments))
                    .or_else(|| multivariate::formula(name, arguments))
                    .or_else(|| formulas::derived(name, arguments, parts))
                    .unwrap_or_else(|| panic!("the oracle has no formulas for `{name}`")),
            ),
        }
    }

    /// The length of each axis of a draw.
    pub fn shape(&self) -> Vec<usize> {
        match self {
            Self::Dirichlet { alpha } => vec![alpha.len()],
            Self::Formula(formula) => formula.shape.clone(),
            _ => Vec::new(),
        }
    }

    /// Whether every parameter lies in its domain.
    fn is_proper(&self) -> bool {
        let positive = |x: &f64| x.is_finite() && *x > 0.0;
        match self {
            Self::Normal {
                mean: at,
                sd: scale,
            }
            | Self::Cauchy {
                location: at,
                scale,
            } => at.is_finite() && positive(scale),
            Self::Half(law) => law.is_proper(),
            Self::Uniform { lo, hi } => positive(&(hi - lo)),
            Self::Gamma { shape: a, rate: b }
            | Self::InverseGamma { shape: a, scale: b }
            | Self::Beta { a, b } => positive(a) && positive(b),
            Self::Dirichlet { alpha } => alpha.iter().all(positive),
            Self::Binomial { n, log_p, log_1m_p } => {
                is_count(*n) && *log_p <= 0.0 && *log_1m_p <= 0.0
            }
            Self::Poisson { log_rate } => *log_rate < f64::INFINITY,
            Self::Categorical { log_weights } => log_sum_exp(log_weights).is_finite(),
            Self::DiscreteUniform { lo, hi } => is_count(lo.abs()) && is_count(hi - lo),
            Self::Formula(_) => true,
        }
    }

    /// The log density or mass at `value`, which has one entry unless the law is of a vector.
    pub fn log_density(&self, value: &[f64]) -> f64 {
        if !self.is_proper() || value.iter().any(|x| !x.is_finite()) {
            return IMPOSSIBLE;
        }
        let x = value[0];
        match *self {
            Self::Normal { mean, sd } => {
                -0.5 * (((x - mean) / sd).powi(2) + log(2.0 * PI)) - log(sd)
            }
            Self::Cauchy { location, scale } => {
                -log(PI * scale) - log1p(((x - location) / scale).powi(2))
            }
            Self::Half(ref law) if x >= 0.0 => LN_2 + law.log_density(value),
            Self::Uniform { lo, hi } if lo <= x && x <= hi => -log(hi - lo),
            Self::Gamma { shape, rate } if x >= 0.0 => {
                shape * log(rate) - lgamma(shape) + times(shape - 1.0, log(x)) - rate * x
            }
            Self::InverseGamma { shape, scale } if x > 0.0 => {
                shape * log(scale) - lgamma(shape) - (shape + 1.0) * log(x) - scale / x
            }
            Self::Beta { a, b } if (0.0..=1.0).contains(&x) => {
                let log_beta = lgamma(a) + lgamma(b) - lgamma(a + b);
                times(a - 1.0, log(x)) + times(b - 1.0, log1p(-x)) - log_beta
            }
            // With respect to Lebesgue measure on all the components but one.
            Self::Dirichlet { ref alpha } if is_simplex(value) => {
                let term = |(&a, &x): (&f64, &f64)| times(a - 1.0, log(x)) - lgamma(a);
                lgamma(alpha.iter().sum()) + alpha.iter().zip(value).map(term).sum::<f64>()
            }
            Self::Binomial { n, log_p, log_1m_p } if is_count(x) && x <= n => {
                let log_choose = lgamma(n + 1.0) - lgamma(x + 1.0) - lgamma(n - x + 1.0);
                log_choose + times(x, log_p) + times(n - x, log_1m_p)
            }
            Self::Poisson { log_rate } if is_count(x) => {
                times(x, log_rate) - exp(log_rate) - lgamma(x + 1.0)
            }
            Self::Categorical { ref log_weights }
                if is_count(x) && x < log_weights.len() as f64 =>
            {
                log_weights[x as usize] - log_sum_exp(log_weights)
            }
            Self::DiscreteUniform { lo, hi } if is_count(x - lo) && x <= hi => -log(hi - lo + 1.0),
            Self::Formula(ref formula) => (formula.log_density)(value),
            _ => IMPOSSIBLE,
        }
    }

    /// A variate, which is NaN if a parameter lies outside its domain, or if the law is a formula.
    pub fn draw(&self, rng: &mut Rng) -> Value {
        match self.can_draw() {
            true => self.draw_proper(rng),
            false => Value::filled(&self.shape(), &[], &|_| f64::NAN),
        }
    }

    pub fn can_draw(&self) -> bool {
        self.is_proper() && !matches!(self, Self::Formula(_))
    }

    fn draw_proper(&self, rng: &mut Rng) -> Value {
        let mut gamma = |shape| rand_distr::Gamma::new(shape, 1.0).unwrap().sample(rng);
        Value::Scalar(match *self {
            Self::Gamma { shape, rate } => gamma(shape) / rate,
            Self::InverseGamma { shape, scale } => scale / gamma(shape),
            Self::Dirichlet { ref alpha } => {
                let gammas: Vec<f64> = alpha.iter().copied().map(gamma).collect();
                let total: f64 = gammas.iter().sum();
                return gammas.iter().map(|g| Value::Scalar(g / total)).collect();
            }
            Self::Normal { mean, sd } => rand_distr::Normal::new(mean, sd).unwrap().sample(rng),
            Self::Cauchy { location, scale } => rand_distr::Cauchy::new(location, scale)
                .unwrap()
                .sample(rng),
            Self::Half(ref law) => law.draw(rng).scalar().abs(),
            Self::Uniform { lo, hi } => rng.random_range(lo..hi),
            Self::Beta { a, b } => rand_distr::Beta::new(a, b).unwrap().sample(rng),
            Self::Binomial { n, log_p, .. } => rand_distr::Binomial::new(n as u64, exp(log_p))
                .unwrap()
                .sample(rng) as f64,
            // rand_distr refuses a rate of 0, and one so large that the count overflows.
            Self::Poisson { log_rate } if exp(log_rate) == 0.0 => 0.0,
            Self::Poisson { log_rate } => {
                rand_distr::Poisson::new(exp(log_rate)).map_or(f64::NAN, |law| law.sample(rng))
            }
            Self::Categorical { ref log_weights } => {
                let total = log_sum_exp(log_weights);
                let weights = log_weights.iter().map(|w| exp(w - total));
                WeightedIndex::new(weights).unwrap().sample(rng) as f64
            }
            Self::DiscreteUniform { lo, hi } => rng.random_range(lo as i64..=hi as i64) as f64,
            Self::Formula(_) => unreachable!("a formula has no variates"),
        })
    }
}

/// NaN for an infinite argument, which lies in no domain.
fn finite(x: f64) -> f64 {
    if x.is_finite() { x } else { f64::NAN }
}

fn is_count(x: f64) -> bool {
    x >= 0.0 && x.fract() == 0.0
}

fn is_simplex(x: &[f64]) -> bool {
    x.iter().all(|&x| x >= 0.0) && (x.iter().sum::<f64>() - 1.0).abs() < 1e-9
}

/// The product, with 0 · ln 0 = 0.
pub fn times(count: f64, log: f64) -> f64 {
    if count == 0.0 { 0.0 } else { count * log }
}

fn log_sum_exp(logs: &[f64]) -> f64 {
    let largest = logs.iter().copied().fold(IMPOSSIBLE, f64::max);
    largest + log(logs.iter().map(|x| exp(x - largest)).sum())
}
