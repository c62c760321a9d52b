//! The less common distributions of single values, as textbook densities alone.
//!
//! They cannot be drawn from, and they take their parameters to lie in their domains.

use std::f64::consts::{LN_2, PI, SQRT_2};
use std::fmt;

use libm::{erfc, exp, lgamma, log, log1p, pow};

use super::law::{Arguments, Form, LOG_1M_P, LOG_P, Law, RATE, SD, times};

const FAR: f64 = f64::INFINITY;
const SCALE: [Form; 2] = [
    ("scale", |scale| scale),
    ("precision", |precision| 1.0 / precision.sqrt()),
];

/// Where a distribution of single values puts its mass.
#[derive(Clone, Copy)]
pub struct Support {
    pub lo: f64,
    pub hi: f64,
    pub discrete: bool,
    /// A point at which the density may have a kink or a narrow peak.
    pub kink: f64,
}

impl Support {
    pub const REAL: Self = Self::between(-FAR, FAR);
    pub const POSITIVE: Self = Self::between(0.0, FAR);

    pub const fn between(lo: f64, hi: f64) -> Self {
        Self {
            lo,
            hi,
            discrete: false,
            kink: 0.0,
        }
    }

    pub const fn whole(lo: f64, hi: f64) -> Self {
        Self {
            discrete: true,
            ..Self::between(lo, hi)
        }
    }
}

type LogDensity = dyn Fn(&[f64]) -> f64;

pub struct Formula {
    /// The length of each axis of a value.
    pub shape: Vec<usize>,
    pub support: Support,
    pub log_density: Box<LogDensity>,
}

impl fmt::Debug for Formula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Formula").finish_non_exhaustive()
    }
}

impl Formula {
    pub fn scalar(support: Support, log_density: impl Fn(f64) -> f64 + 'static) -> Self {
        let inside = move |x: f64| support.lo <= x && x <= support.hi;
        let log_density = Box::new(move |x: &[f64]| {
            if inside(x[0]) {
                log_density(x[0])
            } else {
                -FAR
            }
        });
        Self {
            shape: Vec::new(),
            support,
            log_density,
        }
    }

    pub fn array(shape: &[usize], log_density: impl Fn(&[f64]) -> f64 + 'static) -> Self {
        Self {
            shape: shape.to_vec(),
            support: Support::REAL,
            log_density: Box::new(log_density),
        }
    }
}

pub fn ln_beta(a: f64, b: f64) -> f64 {
    lgamma(a) + lgamma(b) - lgamma(a + b)
}

fn ln_choose(n: f64, k: f64) -> f64 {
    lgamma(n + 1.0) - lgamma(k + 1.0) - lgamma(n - k + 1.0)
}

fn ln_normal(z: f64) -> f64 {
    -0.5 * (z * z + log(2.0 * PI))
}

fn normal_cdf(z: f64) -> f64 {
    0.5 * erfc(-z / SQRT_2)
}

fn ln_student(df: f64, t: f64) -> f64 {
    -ln_beta(0.5, df / 2.0) - 0.5 * log(df) - (df + 1.0) / 2.0 * log1p(t * t / df)
}

fn ln_chi_squared(df: f64, x: f64) -> f64 {
    (df / 2.0 - 1.0) * log(x) - x / 2.0 - df / 2.0 * LN_2 - lgamma(df / 2.0)
}

fn ln_logistic(z: f64) -> f64 {
    -z.abs() - 2.0 * log1p(exp(-z.abs()))
}

/// The logarithm of a series that has converged by its sixtieth term.
fn ln_series(term: impl Fn(f64) -> f64) -> f64 {
    log((0..60).map(f64::from).map(term).sum())
}

/// The law of `location` + `scale` · z.
fn shifted(location: f64, scale: f64, standard: impl Fn(f64) -> f64 + 'static) -> Formula {
    let support = Support {
        kink: location,
        ..Support::REAL
    };
    Formula::scalar(support, move |x| {
        standard((x - location) / scale) - log(scale)
    })
}

/// The law of the exponential of a variable.
fn exponential_of(logarithm: Formula) -> Formula {
    Formula::scalar(Support::POSITIVE, move |x| {
        (logarithm.log_density)(&[log(x)]) - log(x)
    })
}

/// (x / `scale`) to the `power` is Gamma(`shape`, 1).
fn stacy(shape: f64, power: f64, scale: f64) -> Formula {
    Formula::scalar(Support::POSITIVE, move |x| {
        log(power / x) + shape * power * log(x / scale) - pow(x / scale, power) - lgamma(shape)
    })
}

pub fn continuous(name: &str, arguments: &Arguments) -> Option<Formula> {
    let plain = |position, name| arguments.plain(position, name);
    Some(match name {
        "Flat" => Formula::scalar(Support::REAL, |_| 0.0),
        "HalfFlat" => Formula::scalar(Support::POSITIVE, |_| 0.0),
        "StudentT" => {
            let df = plain(0, "df");
            shifted(
                plain(1, "location"),
                arguments.scalar(2, &SCALE),
                move |t| ln_student(df, t),
            )
        }
        "HalfStudentT" => {
            let (df, scale) = (plain(0, "df"), arguments.scalar(1, &SCALE));
            Formula::scalar(Support::POSITIVE, move |x| {
                log(2.0 / scale) + ln_student(df, x / scale)
            })
        }
        "NoncentralT" => {
            let (df, shift) = (plain(0, "df"), plain(1, "noncentrality"));
            shifted(0.0, arguments.scalar(2, &SCALE), move |t| {
                let base = t * shift * (2.0 / (df + t * t)).sqrt();
                let weight = |j: f64| {
                    lgamma((df + j + 1.0) / 2.0) - lgamma((df + 1.0) / 2.0) - lgamma(j + 1.0)
                };
                ln_student(df, t) - shift * shift / 2.0
                    + ln_series(|j| pow(base, j) * exp(weight(j)))
            })
        }
        "Laplace" => shifted(
            plain(0, "location"),
            arguments.scalar(1, &RATE).recip(),
            |z| -z.abs() - LN_2,
        ),
        "Logistic" => shifted(
            plain(0, "location"),
            arguments.scalar(1, &RATE).recip(),
            ln_logistic,
        ),
        "Gumbel" => shifted(plain(0, "location"), plain(1, "scale"), |z| -z - exp(-z)),
        "SkewNormal" => {
            let shape = plain(2, "shape");
            shifted(plain(0, "location"), plain(1, "scale"), move |z| {
                ln_normal(z) + log(2.0 * normal_cdf(shape * z))
            })
        }
        "LogNormal" => exponential_of(shifted(
            plain(0, "mean"),
            arguments.scalar(1, &SD),
            ln_normal,
        )),
        "LogLogistic" => exponential_of(shifted(
            log(plain(1, "scale")),
            plain(0, "shape").recip(),
            ln_logistic,
        )),
        "GeneralizedGamma" => stacy(
            plain(0, "shape"),
            plain(1, "power"),
            arguments.scalar(2, &RATE).recip(),
        ),
        "Weibull" => match plain(0, "shape") {
            shape if arguments.has("rate") => {
                stacy(1.0, shape, pow(plain(1, "rate"), -1.0 / shape))
            }
            shape => stacy(1.0, shape, plain(1, "scale")),
        },
        "ChiSquared" => stacy(plain(0, "df") / 2.0, 1.0, 2.0),
        "NoncentralChiSquared" => {
            let (df, rate) = (plain(0, "df"), plain(1, "noncentrality") / 2.0);
            Formula::scalar(Support::POSITIVE, move |x| {
                ln_series(|j| {
                    exp(j * log(rate) - rate - lgamma(j + 1.0) + ln_chi_squared(df + 2.0 * j, x))
                })
            })
        }
        "FisherF" => {
            let (a, b) = (plain(0, "df1") / 2.0, plain(1, "df2") / 2.0);
            Formula::scalar(Support::POSITIVE, move |x| {
                a * log(a * x) + b * log(b) - (a + b) * log(a * x + b) - log(x) - ln_beta(a, b)
            })
        }
        "InverseGaussian" => {
            let (mean, shape) = (plain(0, "mean"), plain(1, "shape"));
            Formula::scalar(Support::POSITIVE, move |x| {
                ln_normal((x / mean - 1.0) * (shape / x).sqrt()) + 0.5 * log(shape) - 1.5 * log(x)
            })
        }
        "Pareto" => {
            let (shape, scale) = (plain(0, "shape"), plain(1, "scale"));
            Formula::scalar(Support::between(scale, FAR), move |x| {
                log(shape / x) + shape * log(scale / x)
            })
        }
        "VonMises" => {
            let (mean, kappa) = (plain(0, "mean"), plain(1, "concentration"));
            let total =
                log(2.0 * PI) + ln_series(|j| exp(2.0 * (j * log(kappa / 2.0) - lgamma(j + 1.0))));
            Formula::scalar(Support::between(-PI, PI), move |x| {
                kappa * (x - mean).cos() - total
            })
        }
        _ => return None,
    })
}

pub fn discrete(name: &str, arguments: &Arguments) -> Option<Formula> {
    let plain = |position, name| arguments.plain(position, name);
    let failures = |successes: f64, log_p: f64, log_1m_p: f64| {
        Formula::scalar(Support::whole(0.0, FAR), move |x| {
            ln_choose(x + successes - 1.0, x) + successes * log_p + times(x, log_1m_p)
        })
    };
    let ordinal = |cdf: fn(f64) -> f64| {
        let (location, cuts) = (plain(0, "location"), arguments.list(1, "cutpoints"));
        let cuts = [&[-FAR][..], &cuts, &[FAR]].concat();
        Formula::scalar(Support::whole(0.0, cuts.len() as f64 - 2.0), move |x| {
            let (lo, hi) = (cuts[x as usize] - location, cuts[x as usize + 1] - location);
            // Both distributions are symmetric, and only the lower tail keeps its digits.
            log(if lo > 0.0 {
                cdf(-lo) - cdf(-hi)
            } else {
                cdf(hi) - cdf(lo)
            })
        })
    };
    let urn = |odds: f64| {
        let (good, bad, draws) = (
            plain(0, "successes"),
            plain(1, "failures"),
            plain(2, "draws"),
        );
        let support = Support::whole((draws - bad).max(0.0), draws.min(good));
        let weight = move |x: f64| ln_choose(good, x) + ln_choose(bad, draws - x) + x * log(odds);
        let total: f64 = (support.lo as i32..=support.hi as i32)
            .map(|x| exp(weight(x.into())))
            .sum();
        Formula::scalar(support, move |x| weight(x) - log(total))
    };
    Some(match name {
        "Geometric" => failures(
            1.0,
            arguments.scalar(0, &LOG_P),
            arguments.scalar(0, &LOG_1M_P),
        ),
        "NegativeBinomial" => {
            let r = arguments.scalar(0, &[("successes", |r| r), ("dispersion", |r| r)]);
            let p = if arguments.has("mean") {
                r / (r + plain(1, "mean"))
            } else {
                plain(1, "p")
            };
            failures(r, log(p), log1p(-p))
        }
        "BetaBinomial" => {
            let (n, a, b) = (plain(0, "n"), plain(1, "a"), plain(2, "b"));
            Formula::scalar(Support::whole(0.0, n), move |x| {
                ln_choose(n, x) + ln_beta(a + x, b + n - x) - ln_beta(a, b)
            })
        }
        "Hypergeometric" => urn(1.0),
        "NoncentralHypergeometric" => urn(plain(3, "odds")),
        "OrderedLogistic" => ordinal(|z| 1.0 / (1.0 + exp(-z))),
        "OrderedProbit" => ordinal(normal_cdf),
        "Exactly" => Formula::scalar(Support::whole(plain(0, "value"), plain(0, "value")), |_| {
            0.0
        }),
        _ => return None,
    })
}

/// The distributions that are made from others.
pub fn derived(name: &str, arguments: &Arguments, mut parts: Vec<Law>) -> Option<Formula> {
    let plain = |position, name| arguments.plain(position, name);
    let support = parts.first()?.support();
    if name == "Mixture" {
        let weights = arguments.list(0, "weights");
        let hull = |a: Support, b: Support| Support {
            lo: a.lo.min(b.lo),
            hi: a.hi.max(b.hi),
            ..a
        };
        let support = parts.iter().map(Law::support).fold(support, hull);
        let shape = parts[0].shape();
        let mixed = Formula::array(&shape, move |x| {
            let shares = weights
                .iter()
                .zip(&parts)
                .map(|(w, part)| w * exp(part.log_density(x)));
            log(shares.sum::<f64>() / weights.iter().sum::<f64>())
        });
        return Some(Formula { support, ..mixed });
    }
    let inner = parts.pop()?;
    let clipped = || Support {
        lo: plain(0, "lo").max(support.lo),
        hi: plain(1, "hi").min(support.hi),
        ..support
    };
    Some(match name {
        "truncated" => {
            let ln_mass = inner.ln_mass(plain(0, "lo"), plain(1, "hi"));
            Formula::scalar(clipped(), move |x| inner.log_density(&[x]) - ln_mass)
        }
        "censored" => {
            let (lo, hi) = (plain(0, "lo"), plain(1, "hi"));
            Formula::scalar(clipped(), move |x| match x {
                _ if x == lo => log(inner.mass(-FAR, lo)),
                _ if x == hi => log(inner.mass(hi, FAR)),
                _ => inner.log_density(&[x]),
            })
        }
        "ZeroInflated" | "Hurdle" => {
            let (zero, own, hurdle) = (plain(0, "zero"), inner.mass(0.0, 0.0), name == "Hurdle");
            Formula::scalar(
                Support {
                    lo: support.lo.min(0.0),
                    ..support
                },
                move |x| match (x == 0.0, hurdle) {
                    (true, true) => log(zero),
                    (true, false) => log(zero + (1.0 - zero) * own),
                    (false, true) => log((1.0 - zero) / (1.0 - own)) + inner.log_density(&[x]),
                    (false, false) => log(1.0 - zero) + inner.log_density(&[x]),
                },
            )
        }
        "Ordered" => Formula::array(&[plain(0, "len") as usize], move |x| match x.is_sorted() {
            true => {
                lgamma(x.len() as f64 + 1.0)
                    + x.iter().map(|&x| inner.log_density(&[x])).sum::<f64>()
            }
            false => -FAR,
        }),
        _ => return None,
    })
}
