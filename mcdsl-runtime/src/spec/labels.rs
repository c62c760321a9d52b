//! Words for the groups of a model, which its fits show in place of indices.

use std::collections::HashSet;
use std::ops::Deref;
use std::sync::Arc;

use super::{Dimensions, Model, Node, Path, Role, Spec};
use crate::error::{Error, ErrorKind};
use crate::numeric::{Kind, show};

/// The label of each index along an axis. No two are the same.
pub(crate) type Labels = Arc<[String]>;

/// A model with labels for its groups, so that a fit says `a[Oslo]` where it would say `a[3]`.
///
/// It has the model's [strategies](crate::run::Strategies), whose fits take the model's handles, and
/// its fields can be read through it.
#[derive(Clone, Debug)]
pub struct Labelled<M> {
    model: M,
    labels: Vec<(String, Labels)>,
}

/// A model, with or without labels.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a model",
    label = "give a struct that `model!` made"
)]
pub trait AsModel {
    /// The type that has the handles.
    type Model;

    #[doc(hidden)]
    fn labelled_spec(&self) -> Spec;
}

impl<M: Model> AsModel for M {
    type Model = M;

    fn labelled_spec(&self) -> Spec {
        self.spec()
    }
}

impl<M: Model> AsModel for Labelled<M> {
    type Model = M;

    fn labelled_spec(&self) -> Spec {
        let mut spec = self.model.spec();
        for (name, labels) in &self.labels {
            let position = spec.declarations.iter().position(|own| *own.name == **name);
            spec.labels
                .extend(position.map(|position| (position, labels.clone())));
        }
        spec
    }
}

impl<M: Model> Labelled<M> {
    /// A model with no labels yet.
    pub fn new(model: M) -> Self {
        let labels = Vec::new();
        Self { model, labels }
    }

    /// Labels the values 0, 1, … of an integer array, or the places along a size.
    ///
    /// With labels for `county`, they go to every axis that the model indexes by it, as in
    /// `a[county[i]]`, and to the other arrays of the same plates.
    ///
    /// # Errors
    /// If the name is not that of integer data or a size, a label repeats, the number of labels does
    /// not suit the data, or two arrays that index one axis have different labels.
    pub fn with_labels(
        mut self,
        name: &str,
        labels: impl IntoIterator<Item = impl Into<String>>,
    ) -> Result<Self, Error> {
        let labels: Labels = labels.into_iter().map(Into::into).collect();
        self.labels.retain(|own| own.0 != name);
        self.labels.push((name.into(), labels.clone()));
        check(&self.labelled_spec(), name, &labels).map(|()| self)
    }

    /// The labels that this array or size was given, in the order of their indices.
    pub fn labels(&self, name: &str) -> Option<&[String]> {
        let own = self.labels.iter().find(|own| own.0 == name);
        own.map(|own| &*own.1)
    }

    /// The model as the builder holds it, with its labels.
    pub fn spec(&self) -> Spec {
        self.labelled_spec()
    }

    /// The model, without its labels.
    pub fn into_inner(self) -> M {
        self.model
    }
}

impl<M> Deref for Labelled<M> {
    type Target = M;

    fn deref(&self) -> &M {
        &self.model
    }
}

fn check(spec: &Spec, name: &str, labels: &[String]) -> Result<(), Error> {
    let names = spec.declarations.iter().map(|own| &*own.name);
    let position = Path::element(name, &[], 0).find(names)?;
    let (count, mut seen) = (labels.len(), HashSet::new());
    let invalid =
        |problem: String, remedy| Err(Error::new(ErrorKind::InvalidData, problem, remedy));
    if let Some(label) = labels.iter().find(|&label| !seen.insert(label)) {
        let problem = format!("`{name}` has the label {label:?} twice");
        return invalid(problem, "give each index a label of its own");
    }
    let length = match &spec.declarations[position].role {
        Role::Size => size(spec, position),
        Role::Data(table) if table.kind == Kind::Integer && table.rows.is_empty() => {
            Some(table.values[0])
        }
        Role::Data(table) | Role::Observed(table) if table.kind != Kind::Real => {
            let outside = |x: &f64| *x < 0.0 || *x >= count as f64;
            if let Some(number) = table.values.iter().position(outside) {
                let element = Path {
                    name: name.into(),
                    indices: table.position(table.rows.len(), number),
                };
                let value = show(table.values[number]);
                let problem = format!("`{element}` is {value}, but there are {count} labels");
                return invalid(problem, "give a label for each value, starting from 0");
            }
            None
        }
        _ => {
            let problem = format!("`{name}` cannot have labels");
            return invalid(
                problem,
                "name a size, or declared integers such as group indices",
            );
        }
    };
    if let Some(length) = length.filter(|&length| length != count as f64) {
        let problem = format!("`{name}` is {}, but has {count} labels", show(length));
        return invalid(problem, "give one label for each index");
    }
    match Dimensions::of(spec).conflict {
        Some([first, second, array]) => invalid(
            format!("`{first}` and `{second}` both index `{array}`, but their labels differ"),
            "code both by one list of labels",
        ),
        None => Ok(()),
    }
}

/// The value of a size, from the first array that tells it.
fn size(spec: &Spec, position: usize) -> Option<f64> {
    spec.declarations.iter().find_map(|array| {
        let (Role::Data(table) | Role::Observed(table)) = &array.role else {
            return None;
        };
        let is_size = |node: &Node| matches!(node, Node::Variable(id) if id.position == position);
        let (axis, _) = array.stated().find(|(_, length)| is_size(&length.0))?;
        Some((*table.lengths.get(axis)?)? as f64)
    })
}
