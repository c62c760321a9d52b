//! Spots rows that have the shape of data and are none: totals, notes and comments.

use std::collections::HashMap;

use super::cell::{Cell, shown};
use super::number;
use crate::Error;

/// Words for a row that sums up others. They count wherever they stand, also as in "North Total".
const TOTALS: [&str; 14] = [
    "total",
    "totals",
    "subtotal",
    "totale",
    "totaal",
    "totalt",
    "summe",
    "gesamt",
    "gesamtergebnis",
    "insgesamt",
    "suma",
    "итого",
    "合计",
    "合計",
];

/// These are also ordinary names, so they count only alone, in the first row or the last few.
const SUMMARIES: [&str; 7] = ["sum", "mean", "average", "median", "all", "overall", "sd"];
const LAST_FEW: usize = 4;

/// It is shown each row in turn.
#[derive(Default)]
pub struct Strays<'a> {
    rows: usize,
    /// By column and text: its first cell and row, whether it is among the `TOTALS`, and how often it came.
    words: HashMap<(u32, String), (Cell<'a>, usize, bool, usize)>,
    /// The first cell of the last row, and how many rows had a number there.
    last: Cell<'a>,
    numbered: usize,
    comments: Vec<Cell<'a>>,
}

impl<'a> Strays<'a> {
    pub fn add(&mut self, row: &[Cell<'a>]) {
        for cell in row
            .iter()
            .filter(|own| own.text.len() < 40 && own.text.contains(char::is_alphabetic))
        {
            let text = cell.text.trim_end_matches(':').to_lowercase();
            let is_total = text.split(' ').count() <= 2
                && text.split(' ').any(|word| TOTALS.contains(&word))
                || text.ends_with(" total");
            if is_total || SUMMARIES.contains(&&*text) {
                self.words
                    .entry((cell.column, text))
                    .or_insert((cell.clone(), self.rows, is_total, 0))
                    .3 += 1;
            }
        }
        self.comments.extend(
            (row[0].text.starts_with('#') && !row[0].is_quoted && !row[0].is_missing())
                .then(|| row[0].clone()),
        );
        self.numbered +=
            usize::from(row[0].text.parse::<u64>().is_ok() || number::is_number(&row[0].text));
        (self.rows, self.last) = (self.rows + 1, row[0].clone());
    }

    /// A first column that `is_read` needs no look: what is wrong with it shows when it is parsed.
    pub fn check(self, file: &str, is_read: bool) -> Result<(), Error> {
        // A word that comes again and again in its column is a category.
        let words = self
            .words
            .into_values()
            .filter(|&(_, row, is_total, count)| {
                count == 1 && (is_total || row == 0 || row + LAST_FEW >= self.rows)
            });
        let breaks_off = !is_read
            && self.rows > 2
            && self.numbered + 1 == self.rows
            && !number::is_number(&self.last.text);
        let (cell, problem) = if let Some((cell, ..)) =
            words.min_by_key(|own| (own.1, own.0.column))
        {
            (
                cell.clone(),
                format!(
                    "this row has {}, so it seems to sum up others",
                    shown(&cell.text)
                ),
            )
        } else if breaks_off {
            (
                self.last,
                "the last row alone has no number here, so it seems to be a total or a note".into(),
            )
        } else if let Some(cell) = self
            .comments
            .first()
            .filter(|_| !is_read && self.comments.len() < self.rows)
        {
            (
                cell.clone(),
                format!(
                    "this row starts with {}, so it seems to be a comment",
                    shown(&cell.text)
                ),
            )
        } else {
            return Ok(());
        };
        Err(cell.error(
            file,
            &problem,
            "remove it; if it is data, use `reader()` with `.every_row()`",
        ))
    }
}
