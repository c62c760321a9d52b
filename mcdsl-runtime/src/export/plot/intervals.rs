//! The intervals of the elements of an array, side by side.

use std::ops::Range;

use super::svg::{Anchor, Axes, BLUE, EM, GREY, INK, PALE, RULE, Svg, WIDE, extent, shortened};
use super::{Plot, unavailable};
use crate::error::Error;
use crate::export::spaced_draws;
use crate::fit::{Outcome, Recorded, Sampling};
use crate::numeric::{Arrange, Kind};

/// Up to so many elements get a row and a name each; more if they have labels. Beyond that they are
/// thin columns, of at most `MAX_COLUMNS` evenly spaced elements.
const MAX_ROWS: [usize; 2] = [30, 100];
const MAX_COLUMNS: usize = 200;

const ROW: f64 = 15.0;
const LONGEST_NAME: usize = 24;

/// Quantiles from so many draws are as exact as a pixel.
const DRAWS: usize = 4_000;

pub const LEVELS: [f64; 5] = [0.05, 0.25, 0.5, 0.75, 0.95];

/// At the [`LEVELS`].
pub type Quantiles = [f64; 5];

pub fn quantiles(mut values: Vec<f64>) -> Quantiles {
    values.sort_unstable_by(f64::total_cmp);
    LEVELS.map(|p| values[(p * (values.len() - 1) as f64).round() as usize])
}

/// So many of some items, evenly spaced.
pub fn some_of<T: Copy>(items: &[T], most: usize) -> Vec<T> {
    let count = most.min(items.len());
    (0..count).map(|k| items[k * items.len() / count]).collect()
}

pub fn plot(outcome: &Outcome, variable: &Recorded, offsets: Range<usize>) -> Result<Plot, Error> {
    let places =
        (0..variable.kept.len()).filter(|&own| offsets.contains(&(variable.kept[own] as usize)));
    let (places, draws) = (Vec::from_iter(places), spaced_draws(outcome, DRAWS));
    let of = |place: usize| {
        let column = variable.first_column + place;
        let found = match &outcome.record.sampling {
            _ if variable.kind == Kind::Bool => {
                Some([outcome.sample(variable, place).moments().mean; 5])
            }
            Sampling::Exact { marginals, .. } => marginals[column]
                .as_ref()
                .map(|form| LEVELS.map(|p| form.quantile(p))),
            _ => None,
        };
        let of_draws = || {
            quantiles(
                draws
                    .iter()
                    .map(|&draw| outcome.record.draw(draw)[column])
                    .collect(),
            )
        };
        (
            variable.kept[place] as usize,
            found.unwrap_or_else(of_draws),
        )
    };
    let mut shown: Vec<_> = some_of(&places, MAX_COLUMNS).into_iter().map(of).collect();
    let range = extent(shown.iter().flat_map(|own| own.1)).ok_or_else(|| {
        unavailable(
            format!("`{}` has no finite draws to plot", variable.name),
            "name a variable that is kept, and not observed",
        )
    })?;
    let (range, what) = match variable.kind {
        Kind::Bool => ([-0.03, 1.03], "probability of true"),
        _ => (range, "median, 50% and 90% intervals"),
    };
    let (whole, title) = (
        variable.kind == Kind::Integer,
        format!("{}: {what}", variable.name),
    );
    let is_labelled = (0..variable.lengths.len()).any(|axis| variable.labels(axis).is_some());
    if places.len() <= MAX_ROWS[usize::from(is_labelled)] {
        // A long list of groups reads best in the order of its values.
        if places.len() > MAX_ROWS[0] {
            shown.arrange_by(|a, b| b.1[2].total_cmp(&a.1[2]));
        }
        let named = shown
            .iter()
            .map(|&(offset, own)| (shortened(&variable.name_of(offset), LONGEST_NAME), own));
        return Ok(rows(&title, &Vec::from_iter(named), (range, whole)));
    }
    let mut svg = Svg::new(WIDE, &title);
    svg.heading(&title);
    let axes = columns(&mut svg, &shown, (range, whole), places.len());
    svg.dots(
        INK,
        1.2,
        shown
            .iter()
            .map(|(offset, own)| axes.at(*offset as f64, own[2])),
    );
    Ok(svg.finish())
}

fn rows(title: &str, rows: &[(String, Quantiles)], (range, whole): ([f64; 2], bool)) -> Plot {
    let mut svg = Svg::new([WIDE[0], 46.0 + ROW * rows.len() as f64], title);
    svg.heading(title);
    let left = 12.0
        + 1.08
            * EM
            * rows
                .iter()
                .map(|own| own.0.chars().count())
                .fold(0, usize::max) as f64;
    let axes = Axes::new(&svg, range, [0.0, rows.len() as f64], [left, 22.0]);
    let at = |row: usize, x: f64| axes.at(x, (rows.len() - row) as f64 - 0.5);
    svg.strokes(
        RULE,
        (1.0, 1.0),
        axes.x
            .ticks(8, whole)
            .iter()
            .map(|own| axes.y.pixels.map(|y| [axes.x.at(own.0), y])),
    );
    if range[0] < 0.0 && range[1] > 0.0 {
        svg.strokes(
            GREY,
            (1.0, 0.7),
            [axes.y.pixels.map(|y| [axes.x.at(0.0), y])],
        );
    }
    for (ends, width) in [([0, 4], 1.2), ([1, 3], 4.0)] {
        svg.strokes(
            BLUE,
            (width, 1.0),
            rows.iter()
                .enumerate()
                .map(|(row, own)| ends.map(|end| at(row, own.1[end]))),
        );
    }
    svg.dots(
        INK,
        3.0,
        rows.iter().enumerate().map(|(row, own)| at(row, own.1[2])),
    );
    for (row, (name, _)) in rows.iter().enumerate() {
        svg.text([left - 8.0, at(row, 0.0)[1] + 4.0], Anchor::End, INK, name);
    }
    axes.baseline(&mut svg, if whole { Kind::Integer } else { Kind::Real });
    svg.finish()
}

/// An upright pair of intervals for each of some elements, by offset, which were picked from `total`.
pub fn columns(
    svg: &mut Svg,
    shown: &[(usize, Quantiles)],
    range: ([f64; 2], bool),
    total: usize,
) -> Axes {
    let [first, last] = [shown[0].0, shown[shown.len() - 1].0].map(|own| own as f64);
    let margin = (last - first + 1.0) / shown.len() as f64 * 0.7;
    let axes = Axes::ruled(svg, [first - margin, last + margin], range, 36.0);
    let width = ((axes.x.pixels[1] - axes.x.pixels[0]) / shown.len() as f64 * 0.75).min(9.0);
    for (ends, colour) in [([0, 4], PALE), ([1, 3], "#6aa5d6")] {
        svg.strokes(
            colour,
            (width, 1.0),
            shown
                .iter()
                .map(|(offset, own)| ends.map(|end| axes.at(*offset as f64, own[end]))),
        );
    }
    axes.baseline(svg, Kind::Integer);
    let note = if shown.len() < total {
        format!("element; {} of {total} are shown", shown.len())
    } else {
        "element".into()
    };
    svg.text(
        [
            axes.x.pixels[0].midpoint(axes.x.pixels[1]),
            svg.size[1] - 4.0,
        ],
        Anchor::Middle,
        GREY,
        &note,
    );
    axes
}
