//! Rigs that judge the runtime by means that share no code with it.

pub mod child;
pub mod compare;
pub mod files;
pub mod geweke;
pub mod gradient;
pub mod jags;
pub mod oracle;
pub mod reference;
pub mod simulated;
pub mod source;
pub mod tolerance;

/// The generator of the rigs' own draws.
pub type Rng = rand::rngs::Xoshiro256PlusPlus;

/// The seeds of random models: `MCDSL_RANDOM_MODELS` times as many as `usual`, from `MCDSL_FIRST_MODEL`.
pub fn random_seeds(usual: u64) -> std::ops::Range<u64> {
    let setting = |name, unset| std::env::var(name).map_or(unset, |own| own.parse().unwrap());
    let first = setting("MCDSL_FIRST_MODEL", 0);
    first..first + usual * setting("MCDSL_RANDOM_MODELS", 1)
}
