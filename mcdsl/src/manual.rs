//! The README and the pages of the manual, so that their code is compiled and run as doctests.

#[doc = include_str!("../../README.md")]
struct Readme;

#[doc = include_str!("../../docs/running.md")]
struct Running;

#[doc = include_str!("../../docs/strategies.md")]
struct Strategies;

#[doc = include_str!("../../docs/kernels.md")]
struct Kernels;

#[doc = include_str!("../../docs/closures.md")]
struct Closures;

#[doc = include_str!("../../docs/rules.md")]
struct Rules;

#[doc = include_str!("../../docs/gradients.md")]
struct Gradients;

#[doc = include_str!("../../docs/independence.md")]
struct Independence;

#[doc = include_str!("../../docs/errors.md")]
struct Errors;

#[doc = include_str!("../../docs/migrating.md")]
struct Migrating;

#[doc = include_str!("../../docs/networks.md")]
struct Networks;

#[doc = include_str!("../../docs/variates.md")]
struct Variates;

#[doc = include_str!("../../docs/finite-chains.md")]
struct FiniteChains;

#[doc = include_str!("../../docs/tutorial.md")]
struct Tutorial;

#[doc = include_str!("../../docs/data.md")]
struct Data;

#[doc = include_str!("../../docs/criticism.md")]
struct Criticism;

#[doc = include_str!("../../docs/scale.md")]
struct Scale;

#[doc = include_str!("../../docs/files.md")]
struct Files;
