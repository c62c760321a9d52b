//! The integration tests, as one binary.

mod bind_errors;
mod change_points;
mod collapsing;
mod compile_errors;
mod conjugacy;
mod constructs;
mod custom;
mod density;
mod discrete;
mod distributions;
mod exact;
mod finite;
mod fuzz;
mod gaussian;
mod gradients;
mod graph;
mod independence;
mod kernels;
mod laplace;
mod large_plates;
#[cfg(target_os = "linux")]
mod memory;
mod nuts;
mod particles;
mod pitfalls;
mod random;
mod reference;
mod released;
mod reproducibility;
mod rig;
mod submodels;
mod sufficient;
mod syntax;
mod textbook;
mod variates;
mod workflow;
