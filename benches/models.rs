//! The reference problems that both the benchmark and the tests run.
//!
//! Each is written as its source states it: no latent is summed out, and no effect is non-centred.

use mcdsl::build::Spec;
use mcdsl::prelude::*;
use mcdsl::{Fit, Marginal, Markov};
use serde_json::{Result, Value};

model! {
    /// Yearly counts of coal-mine explosions, whose rate changes once (Jarrett 1979).
    pub struct Coal {
        observed y: [i64; n];

        switch ~ DiscreteUniform(0, n - 1);
        early ~ Gamma(2, rate = 1);
        late ~ Gamma(2, rate = 1);
        for t in 0..n {
            rate[t] = if t <= switch { early } else { late };
            y[t] ~ Poisson(rate[t]);
        }
    }
}

model! {
    /// Failures of pumps that were watched for different times (George, Makov and Smith 1993).
    pub struct Pumps {
        data t: [f64; n];
        observed x: [i64; n];

        alpha ~ Exponential(rate = 1);
        beta ~ Gamma(0.1, rate = 1);
        for i in 0..n {
            theta[i] ~ Gamma(alpha, rate = beta);
            x[i] ~ Poisson(theta[i] * t[i]);
        }
    }
}

model! {
    /// A line of growth for each rat (Gelfand, Hills, Racine-Poon and Smith 1990).
    pub struct Rats {
        data x: [f64; n_times];
        data xbar: f64;
        observed y: [[f64; n_times]; n_rats];

        alpha_c ~ Normal(0, precision = 1e-6);
        beta_c ~ Normal(0, precision = 1e-6);
        tau_c ~ Gamma(0.001, rate = 0.001);
        tau_alpha ~ Gamma(0.001, rate = 0.001);
        tau_beta ~ Gamma(0.001, rate = 0.001);
        for i in 0..n_rats {
            alpha[i] ~ Normal(alpha_c, precision = tau_alpha);
            beta[i] ~ Normal(beta_c, precision = tau_beta);
            for j in 0..n_times {
                y[i][j] ~ Normal(alpha[i] + beta[i] * (x[j] - xbar), precision = tau_c);
            }
        }
        sigma = 1 / sqrt(tau_c);
        sigma_alpha = 1 / sqrt(tau_alpha);
        sigma_beta = 1 / sqrt(tau_beta);
        alpha0 = alpha_c - xbar * beta_c;
    }
}

model! {
    /// Germination in a 2 × 2 layout, with an effect for each plate (Breslow and Clayton 1993).
    pub struct Seeds {
        data n: [i64; n_plates];
        data x1: [f64; n_plates];
        data x2: [f64; n_plates];
        observed r: [i64; n_plates];

        alpha0 ~ Normal(0, precision = 1e-6);
        alpha1 ~ Normal(0, precision = 1e-6);
        alpha2 ~ Normal(0, precision = 1e-6);
        alpha12 ~ Normal(0, precision = 1e-6);
        tau ~ Gamma(0.001, rate = 0.001);
        for i in 0..n_plates {
            b[i] ~ Normal(0, precision = tau);
            p[i] = logistic(
                alpha0 + alpha1 * x1[i] + alpha2 * x2[i] + alpha12 * x1[i] * x2[i] + b[i]
            );
            r[i] ~ Binomial(n[i], p[i]);
        }
        sigma = 1 / sqrt(tau);
    }
}

model! {
    /// Effects of coaching in eight schools, in the centred form (Rubin 1981).
    pub struct EightSchools {
        data sigma: [f64; n];
        observed y: [f64; n];

        mu ~ Normal(0, 5);
        tau ~ HalfCauchy(5);
        for j in 0..n {
            theta[j] ~ Normal(mu, tau);
            y[j] ~ Normal(theta[j], sigma[j]);
        }
    }
}

model! {
    /// Log prices of diamonds on nearly collinear predictors (Wickham 2016).
    pub struct Diamonds {
        data x: [[f64; k]; n];
        observed y: [f64; n];

        for j in 0..k {
            centre[j] = sum(0..n, |i| x[i][j]) / n;
            b[j] ~ Normal(0, 1);
        }
        intercept ~ StudentT(3, 8, 10);
        sigma ~ StudentT(3, 0, 10).truncated(0..);
        for i in 0..n {
            y[i] ~ Normal(intercept + sum(0..k, |j| (x[i][j] - centre[j]) * b[j]), sigma);
        }
    }
}

model! {
    /// A mixture of two normals with ordered means.
    pub struct GaussMix {
        observed y: [f64; n];

        for c in 0..2 {
            mu[c] ~ Normal(0, 2);
            sigma[c] ~ HalfNormal(2);
        }
        require(mu[0] < mu[1]);
        theta ~ Beta(5, 5);
        for i in 0..n {
            z[i] ~ Categorical([theta, 1 - theta]);
            y[i] ~ Normal(mu[z[i]], sigma[z[i]]);
        }
    }
}

model! {
    /// A logistic regression.
    pub struct LogisticRegression {
        data x: [[f64; k]; n];
        observed y: [i64; n];

        alpha ~ Normal(0, 2.5);
        for j in 0..k {
            beta[j] ~ Normal(0, 2.5);
        }
        for i in 0..n {
            y[i] ~ Bernoulli(logistic(alpha + dot(x[i], beta)));
        }
    }
}

model! {
    /// Log radon levels in homes, with an intercept for each county (Gelman and Hill 2006).
    pub struct Radon {
        data n_counties: usize;
        data county: [usize; n];
        data floor: [f64; n];
        observed y: [f64; n];

        mu_a ~ Normal(0, 10);
        beta ~ Normal(0, 10);
        sigma_a ~ HalfNormal(1);
        sigma_y ~ HalfNormal(1);
        for j in 0..n_counties {
            a[j] ~ Normal(mu_a, sigma_a);
        }
        for i in 0..n {
            y[i] ~ Normal(a[county[i]] + beta * floor[i], sigma_y);
        }
    }
}

model! {
    /// A hidden Markov model with normal emissions.
    pub struct HiddenMarkov {
        data mu_prior: [f64; k];
        observed y: [f64; n];

        for j in 0..k {
            transition[j] ~ Dirichlet([1; k]);
            mu[j] ~ Normal(mu_prior[j], 1);
            stay[j] = transition[j][j];
        }
        tau ~ Gamma(2, rate = 2);
        z[0] ~ Categorical([1; k]);
        for t in 1..n {
            z[t] ~ Categorical(transition[z[t - 1]]);
        }
        for t in 0..n {
            y[t] ~ Normal(mu[z[t]], precision = tau);
        }
    }
}

model! {
    /// A random walk observed with noise.
    pub struct LocalLevel {
        observed y: [f64; n];

        tau_state ~ Gamma(1, rate = 0.1);
        tau_obs ~ Gamma(1, rate = 0.1);
        x[0] ~ Normal(0, 10);
        for t in 1..n {
            x[t] ~ Normal(x[t - 1], precision = tau_state);
        }
        for t in 0..n {
            y[t] ~ Normal(x[t], precision = tau_obs);
        }
        sigma_state = 1 / sqrt(tau_state);
        sigma_obs = 1 / sqrt(tau_obs);
    }
}

model! {
    /// A regression whose slopes each come from a narrow spike or a wide slab.
    pub struct SpikeSlab {
        data x: [[f64; k]; n];
        observed y: [f64; n];

        for j in 0..k {
            include[j] ~ Bernoulli(0.1);
            beta[j] ~ Normal(0, if include[j] { 2 } else { 0.02 });
        }
        tau ~ Gamma(1, rate = 1);
        for i in 0..n {
            y[i] ~ Normal(dot(x[i], beta), precision = tau);
        }
        sigma = 1 / sqrt(tau);
        n_included = sum(include);
    }
}

/// A model that takes its data from the fields of a case's `data.json`.
pub trait FromJson: Model {
    fn from_value(data: Value) -> Result<Self>;
}

/// Implements [`FromJson`] for each `Model { its fields }`.
macro_rules! by_field_name {
    ($($model:ident { $($field:ident),* })*) => {$(
        impl FromJson for $model {
            fn from_value(mut data: serde_json::Value) -> serde_json::Result<Self> {
                Ok(Self { $($field: serde_json::from_value(data[stringify!($field)].take())?),* })
            }
        }
    )*};
}
pub(crate) use by_field_name;

self::by_field_name! {
    Coal { y }
    Pumps { t, x }
    Rats { x, xbar, y }
    Seeds { n, x1, x2, r }
    EightSchools { sigma, y }
    Diamonds { x, y }
    GaussMix { y }
    LogisticRegression { x, y }
    Radon { n_counties, county, floor, y }
    HiddenMarkov { mu_prior, y }
    LocalLevel { y }
    SpikeSlab { x, y }
}

/// Each benchmark case, with the variables over which the least effective sample size is taken.
pub const MONITORED: [(&str, &[&str]); 13] = [
    ("coal", &["switch", "early", "late"]),
    ("changepoint_2k", &["switch", "early", "late"]),
    ("pumps", &["alpha", "beta"]),
    (
        "rats",
        &["alpha_c", "beta_c", "sigma", "sigma_alpha", "sigma_beta"],
    ),
    ("seeds", &["alpha0", "alpha1", "alpha2", "alpha12", "sigma"]),
    ("eight_schools", &["mu", "tau"]),
    ("diamonds", &["intercept", "b", "sigma"]),
    ("gauss_mix", &["mu", "sigma", "theta"]),
    ("logistic_10k", &["alpha", "beta"]),
    ("radon", &["mu_a", "beta", "sigma_a", "sigma_y"]),
    ("hmm_2k", &["mu", "tau", "stay"]),
    ("local_level_1k", &["sigma_state", "sigma_obs"]),
    ("spike_slab", &["n_included", "sigma"]),
];

/// A strategy that runs chains, such as `Spec::gibbs`.
pub type Strategy = fn(&Spec) -> Markov<Spec>;

/// The chains of a benchmark case.
pub fn chains(case: &str, data: Value, strategy: Strategy) -> Result<Markov<Spec>> {
    fn of<M: FromJson>(data: Value) -> Result<Spec> {
        Ok(M::from_value(data)?.spec())
    }
    let spec = match case {
        "coal" | "changepoint_2k" => of::<Coal>(data),
        "pumps" => of::<Pumps>(data),
        "rats" => of::<Rats>(data),
        "seeds" => of::<Seeds>(data),
        "eight_schools" => of::<EightSchools>(data),
        "diamonds" => of::<Diamonds>(data),
        "gauss_mix" => of::<GaussMix>(data),
        "logistic_10k" => of::<LogisticRegression>(data),
        "radon" => of::<Radon>(data),
        "local_level_1k" => of::<LocalLevel>(data),
        "spike_slab" => of::<SpikeSlab>(data),
        // Its answers describe the main mode alone, so every sampler starts there.
        "hmm_2k" => {
            let model = HiddenMarkov::from_value(data)?;
            return Ok(strategy(&model.spec()).init("mu", model.mu_prior));
        }
        _ => Err(serde_json::Error::io(std::io::Error::other(format!(
            "there is no case `{case}`"
        )))),
    };
    Ok(strategy(&spec?))
}

/// The marginals of these scalars, and of each element of these vectors.
pub fn marginals(fit: &Fit<Spec>, variables: &[&str]) -> Vec<Marginal<f64>> {
    let elements = |name: &&str| match fit.by_name(name) {
        Ok(scalar) => vec![scalar],
        Err(_) => (0..)
            .map_while(|i| fit.by_name(&format!("{name}[{i}]")).ok())
            .collect(),
    };
    variables.iter().flat_map(elements).collect()
}
