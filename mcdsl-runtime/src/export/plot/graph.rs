//! Draws a model's diagram.

use super::layout::{Block, Layout};
use super::svg::{Anchor, EM, GREY, INK, Svg, shortened};
use super::{Plot, unavailable};
use crate::error::Error;
use crate::spec::diagram::{Diagram, Part};

/// A larger graph could not be read on a page.
const MAX_NODES: usize = 150;

const LONGEST: usize = 28;
const ARROW: f64 = 7.0;

pub fn fill(part: Part) -> &'static str {
    match part {
        Part::Latent | Part::Deterministic => "#ffffff",
        Part::Observed => "#b9d5ec",
        Part::Data | Part::Potential => "#eef1f4",
    }
}

pub fn plot(diagram: &Diagram) -> Result<Plot, Error> {
    let count = diagram.vertices.len();
    if count.max(diagram.frames.len()) > MAX_NODES {
        let problem = format!("the graph has {count} variables, too many to draw on a page");
        return Err(unavailable(
            problem,
            "give `model.graph()?.to_dot()` to Graphviz",
        ));
    }
    let law = |law: &str| {
        if law.is_empty() {
            String::new()
        } else {
            shortened(&format!("~ {law}"), LONGEST)
        }
    };
    let texts: Vec<_> = diagram
        .vertices
        .iter()
        .map(|own| [shortened(&own.name, LONGEST), law(&own.law)])
        .collect();
    let titles: Vec<_> = diagram
        .frames
        .iter()
        .map(|own| shortened(&own.title, LONGEST))
        .collect();
    let length = |text: &String| text.chars().count() as f64 * EM;
    let widths = texts
        .iter()
        .map(|[name, law]| (1.25 * length(name)).max(0.92 * length(law)).max(16.0) + 22.0);
    let Layout { blocks, size } = Layout::new(
        diagram,
        &Vec::from_iter(widths.chain(titles.iter().map(length))),
    );
    let (nodes, frames) = blocks.split_at(count);

    let mut svg = Svg::new(size, "The graph of the model");
    for (frame, title) in frames.iter().zip(&titles) {
        rectangle(&mut svg, frame, 6.0, "none", "#9aa5b1");
        svg.text(
            [frame.left + frame.width - 6.0, frame.bottom - 6.0],
            Anchor::End,
            GREY,
            title,
        );
    }
    for (child, vertex) in diagram.vertices.iter().enumerate() {
        vertex
            .parents
            .iter()
            .for_each(|&parent| arrow(&mut svg, nodes, parent, child));
    }
    for ((node, vertex), [name, law]) in nodes.iter().zip(&diagram.vertices).zip(&texts) {
        let (radius, outline) = match vertex.part {
            Part::Latent | Part::Observed => (18.0, INK),
            Part::Deterministic | Part::Potential => (0.0, INK),
            Part::Data => (4.0, "none"),
        };
        rectangle(&mut svg, node, radius, fill(vertex.part), outline);
        let drop = if law.is_empty() { 22.0 } else { 16.0 };
        svg.styled(
            [node.centre(), node.top + drop],
            Anchor::Middle,
            INK,
            " font-size=\"12\" font-weight=\"600\"",
            name,
        );
        if !law.is_empty() {
            svg.styled(
                [node.centre(), node.top + 29.0],
                Anchor::Middle,
                "#3e4c59",
                " font-size=\"10\"",
                law,
            );
        }
    }
    Ok(svg.finish())
}

fn rectangle(
    svg: &mut Svg,
    &Block {
        left,
        width,
        top,
        bottom,
        ..
    }: &Block,
    radius: f64,
    fill: &str,
    outline: &str,
) {
    let height = bottom - top;
    svg.raw(format_args!(
        "<rect x=\"{left:.1}\" y=\"{top:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" rx=\"{radius}\" fill=\"{fill}\" stroke=\"{outline}\"/>"
    ));
}

/// The point at `t` of a cubic Bézier curve.
fn along(points: &[[f64; 2]; 4], t: f64) -> [f64; 2] {
    let weights = [
        (1.0 - t).powi(3),
        3.0 * t * (1.0 - t).powi(2),
        3.0 * t * t * (1.0 - t),
        t.powi(3),
    ];
    [0, 1].map(|axis| {
        points
            .iter()
            .zip(weights)
            .map(|(point, weight)| point[axis] * weight)
            .sum()
    })
}

/// Straight, or else bent as little as keeps it clear of the nodes between.
fn arrow(svg: &mut Svg, nodes: &[Block], parent: usize, child: usize) {
    let (from, to) = (&nodes[parent], &nodes[child]);
    let toward = |own: &Block, other: &Block| {
        own.centre()
            + (0.2 * (other.centre() - own.centre())).clamp(-0.25 * own.width, 0.25 * own.width)
    };
    let (start, end) = match from.top < to.top {
        true => ([toward(from, to), from.bottom], [toward(to, from), to.top]),
        false => (
            [toward(from, to) + 8.0, from.top],
            [toward(to, from) + 8.0, to.bottom],
        ),
    };
    let bent = |[upper, lower]: [f64; 2]| {
        let controls = [(0.0, 0.0), (0.3, upper), (0.8, lower), (1.0, 0.0)];
        controls.map(|(t, shift)| {
            [
                start[0] + t * (end[0] - start[0]) + shift,
                start[1] + t * (end[1] - start[1]),
            ]
        })
    };
    let [top, bottom] = [start[1].min(end[1]), start[1].max(end[1])];
    let between = Vec::from_iter(
        nodes
            .iter()
            .filter(|own| own.bottom > top && own.top < bottom),
    );
    let faults = |points: &[[f64; 2]; 4]| {
        let hits = |&[x, y]: &[f64; 2]| {
            !(0.0..svg.size[0]).contains(&x)
                || between.iter().any(|own| {
                    (x - own.centre()).abs() < own.width / 2.0 + 4.0
                        && (own.top - 2.0..own.bottom + 2.0).contains(&y)
                })
        };
        (1..32)
            .map(|step| along(points, f64::from(step) / 32.0))
            .filter(hits)
            .count()
    };
    let right = from.left + from.width;
    let shifts = || (-8..=8).map(|step| 20.0 * f64::from(step));
    let bends = shifts().flat_map(|upper| shifts().map(move |lower| [upper, lower]));
    let cost = |&bend: &[f64; 2]| (faults(&bent(bend)), bend[0].hypot(bend[1]) as usize);
    let points = match parent == child {
        true => [
            [right - 28.0, from.top],
            [right - 26.0, from.top - 12.0],
            [right + 4.0, from.top - 16.0],
            [right - 7.0, from.top + 4.0],
        ],
        false if faults(&bent([0.0; 2])) == 0 => bent([0.0; 2]),
        false => bent(bends.min_by_key(cost).unwrap_or_default()),
    };
    let [[a, b], [c, d], [e, f], [x, y]] = points;
    svg.raw(format_args!("<path d=\"M{a:.1} {b:.1}C{c:.1} {d:.1} {e:.1} {f:.1} {x:.1} {y:.1}\" fill=\"none\" stroke=\"{GREY}\"/>"));
    let length = (x - e).hypot(y - f);
    let [dx, dy] = [x - e, y - f].map(|own| ARROW * own / length);
    svg.polygon(
        GREY,
        [
            [x, y],
            [x - dx + 0.4 * dy, y - dy - 0.4 * dx],
            [x - dx - 0.4 * dy, y - dy + 0.4 * dx],
        ],
    );
}
