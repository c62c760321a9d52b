//! The names of elements as a fit shows and reads them, with labels in place of indices.

use super::{Record, Recorded};
use crate::error::Error;
use crate::spec::{Dimensions, Path, Spec, Spelling, labelled_name};

impl Recorded {
    pub fn labels(&self, axis: usize) -> Option<&[String]> {
        self.axes.get(axis)?.labels.as_deref()
    }

    /// "a[Oslo]" for the index 3; the name alone for no indices.
    pub fn name_at(&self, indices: &[usize]) -> String {
        labelled_name(&self.name, indices, &self.axes)
    }

    /// The name of the element at a row-major offset.
    pub fn name_of(&self, offset: usize) -> String {
        self.name_at(&Path::element("", &self.lengths, offset).indices)
    }
}

impl Record {
    /// Gives each axis the name and the labels that it has in the model.
    pub fn name_axes(&mut self, spec: &Spec) {
        if self.variables.iter().all(|own| own.lengths.is_empty()) {
            return;
        }
        let dimensions = Dimensions::of(spec);
        for variable in self
            .variables
            .iter_mut()
            .filter(|own| !own.lengths.is_empty())
        {
            variable.axes = dimensions.axes(&variable.name, &variable.lengths);
        }
    }

    pub fn variable(&self, name: &str) -> Option<&Recorded> {
        self.variables.iter().find(|own| *own.name == *name)
    }

    pub fn show(&self, path: &Path) -> String {
        self.variable(&path.name)
            .map_or_else(|| path.to_string(), |own| own.name_at(&path.indices))
    }

    pub fn path(&self, spelling: Spelling<'_>) -> Result<Path, Error> {
        spelling.resolve(&|name| {
            self.variable(name)
                .map_or(Vec::new(), |own| own.axes.clone())
        })
    }
}
