//! The log density as a smooth function of free real numbers, and the kernel that moves on it.
//!
//! `members` says which latents can be differentiated, and `layout` gives each a `transform` from the
//! real line, within the `bounds` that the model implies. The factors that read them become `pieces`,
//! which `compress` shortens by sufficient statistics, and discrete latents are `summed` out. A `surface`
//! runs all that forwards and backwards, and `hamiltonian` is NUTS on a surface. `totals` give values alone.
//!
//! Invariant: an evaluation of a small model allocates nothing, once the buffers have grown.
//! Invariant: a surface works on a state of its own, so a rejected point never reaches the chain.

mod bounds;
mod compress;
mod hamiltonian;
mod hold;
mod layout;
mod likelihood;
mod members;
mod outline;
mod pieces;
mod scratch;
mod summed;
mod surface;
mod totals;
mod transform;

pub use hamiltonian::Hamiltonian;
pub use hold::{Section, free_coordinates};
pub use likelihood::{Likelihood, statistics};
pub use outline::{Outline, Settings};
pub use surface::{Slope, Surface};
