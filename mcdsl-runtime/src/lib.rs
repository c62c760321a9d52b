//! The graph, planner and samplers behind `mcdsl`.
//!
//! Only what the `mcdsl` crate re-exports is a stable interface.
//!
//! There is one module per stage, listed here in order; each imports only from those above it.

pub mod error;

mod store;

pub mod numeric;

pub mod method;

mod tape;

mod term;

pub mod dist;

pub mod spec;

pub mod graph;

mod joint;

mod kernel;

pub mod plan;

mod exact;

pub mod fit;

pub mod run;

pub mod criticism;

pub mod export;

pub mod closures;
