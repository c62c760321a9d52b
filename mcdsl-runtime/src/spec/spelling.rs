//! Names as users read and write them, with labels in place of indices.
//!
//! Invariant: a name means the same element wherever it is given or shown, outside a kernel.

use std::borrow::Cow;

use super::{Axis, Path};
use crate::error::{Error, ErrorKind};

/// How a user has named a variable, row or element.
pub enum Spelling<'a> {
    /// By a handle, whose indices are never labels.
    Handle(Path),
    /// As `theta`, `w[1,0]` or `a[Oslo]`.
    Text(&'a str),
}

impl Spelling<'_> {
    /// Whether labels could change its meaning.
    pub(crate) fn may_have_labels(&self) -> bool {
        matches!(self, Self::Text(text) if text.contains('['))
    }

    /// Its path if no axis has labels.
    pub(crate) fn unlabelled(self) -> Result<Path, Error> {
        self.resolve(&|_| Vec::new())
    }

    /// Its path, given the axes of each variable by its name.
    pub(crate) fn resolve(self, axes_of: &dyn Fn(&str) -> Vec<Axis>) -> Result<Path, Error> {
        let text = match self {
            Self::Handle(path) => return Ok(path),
            Self::Text(text) => text,
        };
        let Some((name, rest)) = text.split_once('[') else {
            return Path::parse(text);
        };
        let (name, axes) = (name.trim(), axes_of(name.trim()));
        let Some(labels) = axes.iter().find_map(|own| own.labels.as_deref()) else {
            return Path::parse(text);
        };
        let indices = read(&axes, rest).ok_or_else(|| {
            let wanted = rest.trim_end().trim_end_matches(']');
            let nearest = labels
                .iter()
                .min_by_key(|label| strsim::damerau_levenshtein(label, wanted));
            Error::new(
                ErrorKind::UnknownVariable,
                format!("`{}` names no element of `{name}`", printable(text)),
                format!(
                    "use its labels, such as `{}`, or a handle with `.at(index)`",
                    printable(nearest.map_or("", |own| own))
                ),
            )
        })?;
        Ok(Path {
            name: name.into(),
            indices,
        })
    }
}

/// The indices in `text`, which runs from within the brackets of the first of these axes to the end of a name.
fn read(axes: &[Axis], text: &str) -> Option<Vec<usize>> {
    let (axis, later) = axes.split_first()?;
    let labels = axis.labels.as_deref().unwrap_or_default();
    let then = |index: usize, rest: &str| {
        let indices = match rest.trim_end() {
            "]" => Vec::new(),
            _ => read(later, rest.strip_prefix(',').or(rest.strip_prefix("]["))?)?,
        };
        Some([vec![index], indices].concat())
    };
    let by_label = |text: &str| {
        let mut labels = labels.iter().enumerate();
        labels.find_map(|(index, label)| then(index, text.strip_prefix(&*printable(label))?))
    };
    by_label(text)
        .or_else(|| by_label(text.trim_start()))
        .or_else(|| {
            // Among labels such as 1 to 9, a number is never read as an index.
            let numbered = labels
                .iter()
                .any(|label| label.trim().parse::<usize>().is_ok());
            let (number, rest) = text.split_at(text.find([',', ']'])?);
            then(number.trim().parse().ok().filter(|_| !numbered)?, rest)
        })
}

/// "a[Oslo]" for the index 3; the name alone for no indices.
pub(crate) fn labelled_name(name: &str, indices: &[usize], axes: &[Axis]) -> String {
    let word = |(axis, &index): (usize, &usize)| {
        let label = axes
            .get(axis)
            .and_then(|own| own.labels.as_ref()?.get(index));
        label.map_or_else(|| index.to_string(), |own| printable(own).into_owned())
    };
    let words: Vec<_> = indices.iter().enumerate().map(word).collect();
    match words.is_empty() {
        true => printable(name).into(),
        false => format!("{}[{}]", printable(name), words.join(",")),
    }
}

/// Text on one line, with nothing in it that a terminal would obey.
pub(crate) fn printable(text: &str) -> Cow<'_, str> {
    // The marks of direction would reverse the figures that follow on the line.
    let hidden = |c: char| {
        c.is_control()
            || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
    };
    if !text.contains(hidden) {
        return text.into();
    }
    let shown = |c: char| {
        if hidden(c) {
            c.escape_default().to_string()
        } else {
            c.into()
        }
    };
    text.chars().map(shown).collect::<String>().into()
}
