//! A model as it was written, with its data: what `model!` builds and the binder reads.
//!
//! Invariant: building never fails. A mistake is kept, and reported when the model is bound.

mod array;
mod builder;
mod checksum;
mod compare;
mod correlations;
mod data;
pub(crate) mod diagram;
mod dimensions;
mod dist;
mod expr;
mod foreign;
mod functions;
mod handle;
pub mod inspect;
mod labels;
mod part;
mod path;
mod ragged;
mod selection;
mod shard;
mod spelling;
mod statistics;
mod syntax;

pub use array::ArrayFunction;
pub use builder::Spec;
pub(crate) use compare::Renamer;
pub(crate) use data::Flaw;
pub use data::{Data, Table};
pub(crate) use dimensions::{Axis, Dimensions};
pub use dist::Dist;
pub use expr::Expr;
pub use foreign::{Foreign, Function, Input, Returned};
pub use handle::{Handle, Part, SameModel, Scalar, Shape};
pub(crate) use labels::Labels;
pub use labels::{AsModel, Labelled};
pub use path::Path;
pub(crate) use ragged::Padded;
pub use selection::{Selection, ValueOf, VariableOf};
pub(crate) use shard::{ShardInput, Split, cannot_shard};
pub use spelling::Spelling;
pub(crate) use spelling::{labelled_name, printable};
pub use syntax::{
    Argument, Condition, Declaration, Definition, IndexName, Node, Plate, Reduction, Role,
    Statement, VariableId,
};

/// A model with its data. `model!` implements it.
pub trait Model: Sized {
    /// The statements and data, as the builder holds them.
    fn spec(&self) -> Spec;
}

impl Model for Spec {
    fn spec(&self) -> Spec {
        self.clone()
    }
}
