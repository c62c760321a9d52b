//! Values as bytes, and files that are written whole or not at all.
//!
//! `codec` stores whole values, and `resumable` the part of a value that changes as a chain runs. An `envelope` gives
//! a file its version and checksum.

pub mod atomic;
mod codec;
mod envelope;
mod resumable;

pub use codec::{Reader, Stored, Writer, checksum, damaged, from_bytes, to_bytes};
pub(crate) use codec::{enums, structs};
pub use envelope::Envelope;
pub use resumable::Resumable;
pub(crate) use resumable::resumable;
