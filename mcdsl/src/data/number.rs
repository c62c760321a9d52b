//! Reads cells as numbers and `bool`s.
//!
//! `1,234` and `1.234` each have two readings. The mark in them is taken as decimal only if the user says so,
//! the other values show it, or it is a point and nothing suggests thousands.

use super::cell::{Cell, shown};
use super::field::{Declared, Leaf};
use crate::Error;

/// The mark before the decimals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    Point,
    Comma,
}

impl Mark {
    /// Itself, and what may then set off thousands.
    fn chars(self) -> (char, [char; 7]) {
        let [own, other] = if self == Self::Point {
            ['.', ',']
        } else {
            [',', '.']
        };
        (
            own,
            [other, ' ', '\'', '’', '\u{A0}', '\u{2009}', '\u{202F}'],
        )
    }

    fn word(self) -> &'static str {
        if self == Self::Point {
            "point"
        } else {
            "comma"
        }
    }

    /// The number as Rust spells it, if it is one under this mark.
    fn plain(self, text: &str) -> Option<String> {
        let ((mark, groupers), text) = (self.chars(), text.replace('−', "-"));
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(&text);
        let (whole, rest) =
            unsigned.split_at(unsigned.find([mark, 'e', 'E']).unwrap_or(unsigned.len()));
        let groups: Vec<_> = whole.split(groupers).collect();
        let are_thousands = (1..=3).contains(&groups[0].len())
            && !groups[0].starts_with('0')
            && groups[1..].iter().all(|own| own.len() == 3);
        let plain = format!(
            "{}{}{}",
            &text[..text.len() - unsigned.len()],
            groups.concat(),
            rest.replacen(mark, ".", 1)
        );
        let is_valid = (groups.len() == 1 || are_thousands)
            && groups
                .iter()
                .all(|own| own.bytes().all(|own| own.is_ascii_digit()));
        (is_valid && plain.parse::<f64>().is_ok()).then_some(plain)
    }
}

pub fn is_number(text: &str) -> bool {
    [Mark::Point, Mark::Comma]
        .iter()
        .any(|mark| mark.plain(text).is_some())
}

pub fn has_decimal_comma(cell: &Cell<'_>) -> bool {
    cell.text.contains(',') && matches!(evidence([cell]), Some((Mark::Comma, _)))
}

/// The first cell that is a number under one mark alone, with that mark.
pub fn evidence<'a, 'b>(
    cells: impl IntoIterator<Item = &'b Cell<'a>>,
) -> Option<(Mark, &'b Cell<'a>)> {
    cells
        .into_iter()
        .filter(|cell| cell.text.contains(['.', ',']))
        .find_map(
            |cell| match [Mark::Point, Mark::Comma].map(|mark| mark.plain(&cell.text)) {
                [Some(_), None] => Some((Mark::Point, cell)),
                [None, Some(_)] => Some((Mark::Comma, cell)),
                _ => None,
            },
        )
}

/// What is known of the decimal mark of some cells.
#[derive(Clone, Copy)]
pub enum Convention<'a> {
    /// By the user's word, or the rules of the format.
    Given(Mark),
    /// By this cell.
    Shown(Mark, &'a Cell<'a>),
    /// Nothing shows it, but this is the custom in such files.
    Usual(Mark),
    Unknown,
}

/// What is wrong with a value, and the remedy.
pub type Complaint = (String, String);

fn complain<T>(problem: impl Into<String>, remedy: impl Into<String>) -> Result<T, Complaint> {
    Err((problem.into(), remedy.into()))
}

impl Convention<'_> {
    fn plain(self, text: &str) -> Result<Option<String>, Complaint> {
        let [point, comma] = [Mark::Point, Mark::Comma].map(|mark| mark.plain(text));
        let other = |own| {
            if own == Mark::Point {
                Mark::Comma
            } else {
                Mark::Point
            }
        };
        let (mark, plain) = match (self, point, comma) {
            (_, None, None) => return Ok(None),
            (_, point, comma) if point == comma => return Ok(point),
            (Self::Given(Mark::Point), Some(plain), _)
            | (Self::Given(Mark::Comma), _, Some(plain)) => return Ok(Some(plain)),
            (_, Some(plain), None) => (Mark::Point, plain),
            (_, None, Some(plain)) => (Mark::Comma, plain),
            (_, Some(point), Some(comma)) => {
                let (decimal, [fraction, whole]) = if text.contains('.') {
                    (Mark::Point, [point, comma])
                } else {
                    (Mark::Comma, [comma, point])
                };
                return match self {
                    Self::Shown(mark, _) | Self::Usual(mark) if mark == decimal => {
                        Ok(Some(fraction))
                    }
                    _ => complain(
                        format!("which is ambiguous: it could be {fraction} or {whole}"),
                        "remove any separators of thousands, or read it by `reader()` with `.decimal_mark('.')` or `.decimal_mark(',')`",
                    ),
                };
            }
        };
        match self {
            Self::Given(own) if own != mark => complain(
                format!("but the decimal mark is a {}", own.word()),
                format!("write it with a {}", own.word()),
            ),
            Self::Shown(own, cell) if own != mark => complain(
                format!(
                    "with a decimal {}, but {} on line {} has a {}",
                    mark.word(),
                    shown(&cell.text),
                    cell.line,
                    other(mark).word()
                ),
                "use one mark throughout",
            ),
            _ => Ok(Some(plain)),
        }
    }

    fn value(self, cell: &Cell<'_>, field: &Declared) -> Result<f64, Complaint> {
        let text = &*cell.text;
        // Most cells are plain digits, and need none of the rest.
        if text.len() < 16
            && text.bytes().all(|own| own.is_ascii_digit())
            && let Ok(value) = text.parse()
        {
            return Ok(value);
        } else if cell.is_missing() {
            return Ok(f64::NAN);
        }
        let is_any = |words: &[&str]| words.iter().any(|word| text.eq_ignore_ascii_case(word));
        let Some(plain) = self.plain(text)? else {
            return match field.leaf {
                Leaf::Bool
                    if is_any(&[
                        "true",
                        "t",
                        "yes",
                        "y",
                        "wahr",
                        "ja",
                        "vrai",
                        "oui",
                        "verdadero",
                        "vero",
                    ]) =>
                {
                    Ok(1.0)
                }
                Leaf::Bool
                    if is_any(&[
                        "false", "f", "no", "n", "falsch", "nein", "faux", "non", "falso",
                    ]) =>
                {
                    Ok(0.0)
                }
                Leaf::Bool => complain(NOT_BOOL[0], NOT_BOOL[1]),
                Leaf::Integer(..) if is_any(&["true", "false"]) => Ok(f64::from(is_any(&["true"]))),
                _ if is_any(&["inf", "+inf", "infinity", "+infinity"]) => Ok(f64::INFINITY),
                _ if is_any(&["-inf", "-infinity"]) => Ok(f64::NEG_INFINITY),
                Leaf::Integer(..) => complain(
                    "which is not a number",
                    format!(
                        "correct it; if these are names of groups, use `reader()` with `.labels(\"{}\")`",
                        field.name
                    ),
                ),
                Leaf::Real(_) => complain(
                    "which is not a number",
                    "write the number alone, with no unit or sign such as `%`, `$` or `<`, or `NA` if it is missing",
                ),
            };
        };
        let value: f64 = plain.parse().unwrap_or(f64::NAN);
        let is_rounded = plain
            .parse::<i128>()
            .is_ok_and(|exact| exact != value as i128);
        match !value.is_finite() || (is_rounded && matches!(field.leaf, Leaf::Integer(..))) {
            true => complain("which is too large to hold exactly", "rescale it"),
            false => Ok(value),
        }
    }

    /// The value of an element, whose `name` is asked for only in an error. NaN stands for `None`.
    pub fn read(
        self,
        file: &str,
        cell: &Cell<'_>,
        field: &Declared,
        name: impl FnOnce() -> String,
    ) -> Result<f64, Error> {
        let value = self
            .value(cell, field)
            .and_then(|value| check(value, field).map(|()| value));
        value.map_err(|complaint| explain(file, cell, &name(), complaint))
    }
}

pub fn explain(file: &str, cell: &Cell<'_>, name: &str, (problem, remedy): Complaint) -> Error {
    let text = if cell.text.is_empty() {
        "empty".into()
    } else {
        shown(&cell.text)
    };
    cell.error(file, &format!("`{name}` is {text}, {problem}"), remedy)
}

const NOT_BOOL: [&str; 2] = [
    "which is neither true nor false",
    "write TRUE or FALSE, yes or no, or 1 or 0",
];

/// Fails unless a field can hold this value, where NaN stands for `None`.
pub fn check(value: f64, field: &Declared) -> Result<(), Complaint> {
    match field.leaf {
        _ if value.is_nan() && field.is_optional => Ok(()),
        _ if value.is_nan() => complain(
            "but it may not be missing",
            format!(
                "fill it in or remove its row; or to infer it, declare `{}` as `observed`, with `Option` around its elements",
                field.name
            ),
        ),
        Leaf::Bool if value != 0.0 && value != 1.0 => complain(NOT_BOOL[0], NOT_BOOL[1]),
        Leaf::Integer(..) if value.fract() != 0.0 => complain(
            "which is not a whole number",
            format!("correct it, or declare `{}` with `f64`", field.name),
        ),
        Leaf::Integer(least, most) if !(least..=most).contains(&value) => complain(
            format!("and its type holds only {least} to {most}"),
            "correct it, or declare a wider type",
        ),
        Leaf::Real(most) if value.is_finite() && value.abs() > most => {
            complain("which is too large for an `f32`", "declare it with `f64`")
        }
        _ => Ok(()),
    }
}
