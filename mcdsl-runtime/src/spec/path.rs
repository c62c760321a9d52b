//! The name of a variable with some of its indices, and the offsets that it covers.

use std::fmt;

use crate::error::{Error, ErrorKind};

/// A variable's name, with none, some or all of its indices.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Path {
    pub(crate) name: String,
    pub(crate) indices: Vec<usize>,
}

impl Path {
    /// Reads `theta`, `theta[3]`, `w[1,0]` or `w[1][0]`.
    pub(crate) fn parse(text: &str) -> Result<Self, Error> {
        let Some((name, rest)) = text.split_once('[') else {
            return Ok(Self {
                name: text.trim().into(),
                indices: Vec::new(),
            });
        };
        let list = rest
            .trim_end()
            .strip_suffix(']')
            .map(|list| list.replace("][", ","));
        let indices =
            list.and_then(|list| list.split(',').map(|i| i.trim().parse().ok()).collect());
        match indices {
            Some(indices) => Ok(Self {
                name: name.trim().into(),
                indices,
            }),
            None => Err(Error::new(
                ErrorKind::UnknownVariable,
                format!("`{text}` is not the name of a variable or an element"),
                "write `mu`, `theta[3]` or `w[1,0]`, with indices from 0",
            )),
        }
    }

    /// The element at `offset` of a row-major array with these axis lengths.
    pub(crate) fn element(name: &str, lengths: &[usize], mut offset: usize) -> Self {
        let mut indices = vec![0; lengths.len()];
        for (index, &length) in indices.iter_mut().zip(lengths).rev() {
            (*index, offset) = (offset % length.max(1), offset / length.max(1));
        }
        Self {
            name: name.into(),
            indices,
        }
    }

    /// The row-major offsets that this path covers in an array with these axis lengths.
    pub(crate) fn offsets(&self, lengths: &[usize]) -> Result<std::ops::Range<usize>, Error> {
        let name = &self.name;
        if self.indices.len() > lengths.len() {
            return Err(Error::new(
                ErrorKind::UnknownVariable,
                format!(
                    "`{self}` has too many indices: `{name}` takes {}",
                    lengths.len()
                ),
                "remove the extra indices",
            ));
        }
        let mut start = 0;
        for (&index, &length) in self.indices.iter().zip(lengths) {
            if index >= length {
                return Err(Error::new(
                    ErrorKind::IndexOutOfRange,
                    format!("`{self}` does not exist: index {index} is outside 0..{length}"),
                    "indices start at 0 and end one before the length",
                ));
            }
            start = start * length + index;
        }
        let width: usize = lengths[self.indices.len()..].iter().product();
        Ok(start * width..(start + 1) * width)
    }

    /// The place of this path's variable among `names`, or an error that suggests the nearest.
    pub(crate) fn find<'a>(
        &self,
        names: impl Iterator<Item = &'a str> + Clone,
    ) -> Result<usize, Error> {
        names
            .clone()
            .position(|name| name == self.name)
            .ok_or_else(|| {
                let nearest =
                    names.min_by_key(|name| strsim::damerau_levenshtein(name, &self.name));
                Error::new(
                    ErrorKind::UnknownVariable,
                    format!("the model has no variable `{}`", self.name),
                    nearest.map_or("add a statement that defines it".into(), |name| {
                        format!("did you mean `{name}`?")
                    }),
                )
            })
    }
}

impl fmt::Display for Path {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let indices: Vec<String> = self.indices.iter().map(usize::to_string).collect();
        match indices.as_slice() {
            [] => f.pad(&self.name),
            _ => f.pad(&format!("{}[{}]", self.name, indices.join(","))),
        }
    }
}
