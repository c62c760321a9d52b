//! Binds a [`Spec`](crate::spec::Spec) to its data: shapes, rows, and who reads whom.
//!
//! Invariant: there is one node per statement. Elements appear only as entries of flat arrays, so
//! binding is linear in the data, and nothing recurses to a depth that the data decide.
//! Invariant: observed variables are still random here; `joint` conditions on them.

mod arrays;
mod assign;
mod bind;
mod branches;
mod check;
mod declared;
mod define;
mod definers;
mod firsts;
mod holes;
mod law;
mod lower;
mod ode;
mod order;
mod query;
mod reach;
mod resolve;
mod schedule;
mod statement;

use std::rc::Rc;
use std::sync::Arc;

pub(crate) use assign::Assignment;
pub(crate) use check::Check;
use check::Complaint;
pub(crate) use definers::{Definer, Definers};
pub(crate) use firsts::Firsts;
pub use query::{Graph, Nodes};
pub(crate) use reach::{Reach, Read};
pub(crate) use resolve::{Evidence, Resolver};

use crate::dist::Law;
use crate::error::{Error, ErrorKind, Location};
use crate::numeric::Kind;
use crate::numeric::memory::shortage;
use crate::spec::Path;
use crate::tape::RowSet;
use crate::term::{Array, Precedence, Rows, Tensor, Term, Terms};

/// A model bound to its data.
pub(crate) struct Network<'t> {
    pub terms: &'t Terms<'t>,
    /// In the order of declaration.
    pub variables: Vec<Variable<'t>>,
    /// Parents before children, except within a recursion.
    pub statements: Vec<Statement<'t>>,
    /// Every row of every statement, after all that it reads.
    pub schedule: Vec<Step>,
    /// A line whose plate or indices use observed values.
    pub shaped_by_evidence: Option<Location>,
    /// The position of a latent to which the likelihood is raised.
    pub inverse_temperature: Option<usize>,
}

pub(crate) struct Variable<'t> {
    pub name: Arc<str>,
    pub kind: Kind,
    pub origin: Origin<'t>,
    pub visibility: Visibility,
    /// `None` only while its statements are waiting to be bound.
    pub bound: Option<Array<'t>>,
    pub statements: Vec<usize>,
    /// Who defines each element.
    pub definers: Definers,
    pub location: Location,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Visibility {
    /// The user named it.
    Named,
    /// A latent that the binder added.
    Hidden,
    /// It stands for a `factor` or `require`, and has an element for each row.
    Potential,
}

pub(crate) enum Origin<'t> {
    /// `data` or a size.
    Data,
    /// A deterministic variable of the data alone, with its values.
    Folded(Array<'t>),
    Observed {
        /// NaN where missing.
        values: Arc<[f64]>,
        /// The same, with an observed value in each gap so that its range is that of the data.
        table: Array<'t>,
        complete: bool,
    },
    /// Latent or deterministic, or some elements of each.
    Defined {
        /// Whether readers get its formula in place of its value. That holds for a deterministic
        /// variable outside any recursion of deterministic variables.
        inlined: bool,
    },
}

/// The left-hand side of a statement, over the rows of its plates.
#[derive(Clone)]
pub(crate) struct Target<'t> {
    pub variable: usize,
    pub rows: Rc<Rows<'t>>,
    pub indices: Vec<Term<'t>>,
    pub location: Location,
}

pub(crate) struct Statement<'t> {
    pub target: Target<'t>,
    pub body: Body<'t>,
    /// The checks that only a state can settle.
    pub checks: Vec<Check<'t>>,
    /// The offset of the first element that each row defines.
    pub firsts: Firsts,
    /// How many elements each row defines.
    pub width: usize,
    pub reads: Vec<Read<'t>>,
}

#[derive(Clone)]
pub(crate) enum Body<'t> {
    Random(Law<'t>),
    Deterministic(Tensor<'t>),
}

/// Rows of one statement that do not read each other.
#[derive(Clone)]
pub(crate) struct Step {
    pub statement: usize,
    pub rows: RowSet,
}

impl<'t> Variable<'t> {
    /// The refusal of an array that needs so many bytes, which are not free.
    pub fn too_large(&self, bytes: f64) -> Error {
        let problem = format!(
            "`{}` would have the shape {:?}, and take {}",
            self.name,
            self.array().lengths,
            shortage(bytes)
        );
        let remedy = "check its bounds, and number groups from 0 without gaps; or use a machine with more memory";
        Error::new(ErrorKind::TooLarge, problem, remedy).at(&self.location)
    }

    pub fn array(&self) -> Array<'t> {
        self.bound.expect("a variable is bound before its readers")
    }

    pub fn is_inlined(&self) -> bool {
        matches!(self.origin, Origin::Defined { inlined: true })
    }

    /// Whether the element at `offset` has an observed value.
    pub fn is_observed(&self, offset: usize) -> bool {
        matches!(&self.origin, Origin::Observed { values, .. } if !values[offset].is_nan())
    }

    /// `theta[3]`.
    pub fn element(&self, offset: usize) -> Path {
        Path::element(&self.name, &self.array().lengths, offset)
    }
}

impl<'t> Body<'t> {
    /// The expressions on the right-hand side.
    pub fn tensors(&self) -> Vec<Tensor<'t>> {
        match self {
            Self::Random(law) => law.tensors(),
            Self::Deterministic(value) => vec![value.clone()],
        }
    }
}

impl Statement<'_> {
    /// The offsets of the elements that `row` defines.
    pub fn elements(&self, row: usize) -> std::ops::Range<usize> {
        self.firsts.at(row)..self.firsts.at(row) + self.width
    }
}

impl<'t> Network<'t> {
    /// What one row defines: `theta[3]`.
    pub fn row_name(&self, target: &Target<'t>, row: usize) -> Path {
        let variable = &self.variables[target.variable];
        let indices = match (variable.visibility, target.rows.columns()) {
            (Visibility::Potential, [plates @ .., _]) => plates
                .iter()
                .map(|(_, values)| values.at(row) as usize)
                .collect(),
            _ => target
                .indices
                .iter()
                .map(|&index| target.rows.lean_column(index).at(row) as usize)
                .collect(),
        };
        Path {
            name: variable.name.to_string(),
            indices,
        }
    }

    /// The left-hand side as it was written: `theta[i]`.
    pub fn written(&self, target: &Target<'t>) -> String {
        if self.variables[target.variable].visibility == Visibility::Potential {
            return format!(
                "the {} at {}",
                self.variables[target.variable].name, target.location
            );
        }
        let indices = target
            .indices
            .iter()
            .map(|index| format!("[{}]", index.written(Precedence::Branch)));
        format!(
            "{}{}",
            self.variables[target.variable].name,
            indices.collect::<String>()
        )
    }
}
