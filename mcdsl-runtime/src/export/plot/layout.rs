//! Places the nodes of a diagram in rows, parents above children, with each plate a rectangle that holds
//! only its own.
//!
//! A node or plate is a block with a width and a range of rows. The blocks of one plate are ordered by
//! where their neighbours were in the last round, and packed so that those which share a row do not overlap.

use crate::numeric::Arrange;
use crate::spec::diagram::Diagram;

pub const HEIGHT: f64 = 36.0;
const GAP: [f64; 2] = [22.0, 34.0];

/// The room inside a plate: at the sides and the top, and at the bottom, where its title is.
const PADDING: [f64; 2] = [13.0, 24.0];

const ROUNDS: usize = 8;

#[derive(Clone, Copy, Default)]
pub struct Block {
    pub left: f64,
    pub width: f64,
    pub top: f64,
    pub bottom: f64,
    /// The first and the last.
    pub rows: [usize; 2],
}

impl Block {
    pub fn centre(&self) -> f64 {
        self.left + self.width / 2.0
    }

    fn shares_a_row(&self, other: &Self) -> bool {
        self.rows[0] <= other.rows[1] && other.rows[0] <= self.rows[1]
    }
}

pub struct Layout {
    /// The nodes, and then the plates.
    pub blocks: Vec<Block>,
    pub size: [f64; 2],
}

/// The row of each node: as low as its children allow. An arrow that closes a cycle does not count.
fn rows(diagram: &Diagram) -> Vec<usize> {
    fn visit(diagram: &Diagram, node: usize, seen: &mut [bool], order: &mut Vec<usize>) {
        if !std::mem::replace(&mut seen[node], true) {
            diagram.vertices[node]
                .parents
                .iter()
                .for_each(|&parent| visit(diagram, parent, seen, order));
            order.push(node);
        }
    }
    let count = diagram.vertices.len();
    let (mut seen, mut order) = (vec![false; count], Vec::new());
    (0..count)
        .rev()
        .for_each(|node| visit(diagram, node, &mut seen, &mut order));
    let is_arrow =
        |from: usize, to: usize| diagram.vertices[order[to]].parents.contains(&order[from]);
    let mut rows = vec![0; count];
    for place in 0..count {
        rows[order[place]] = (0..place)
            .filter(|&from| is_arrow(from, place))
            .map(|from| rows[order[from]] + 1)
            .fold(0, usize::max);
    }
    for place in (0..count).rev() {
        let above = (place + 1..count)
            .filter(|&to| is_arrow(place, to))
            .map(|to| rows[order[to]] - 1)
            .min();
        rows[order[place]] = above.unwrap_or(rows[order[place]]);
    }
    rows
}

impl Layout {
    /// `widths` are those of the nodes, and then of the titles of the plates.
    pub fn new(diagram: &Diagram, widths: &[f64]) -> Self {
        let (nodes, rows) = (diagram.vertices.len(), rows(diagram));
        let outers = diagram
            .vertices
            .iter()
            .map(|own| own.frame)
            .chain(diagram.frames.iter().map(|own| own.outer));
        let outers: Vec<_> = outers.map(|own| own.map(|frame| nodes + frame)).collect();
        let around = |block: usize| std::iter::successors(Some(block), |&own| outers[own]);
        let members: Vec<Vec<_>> = (0..widths.len())
            .map(|block| {
                (0..nodes)
                    .filter(|&node| around(node).any(|own| own == block))
                    .collect()
            })
            .collect();
        let block = |(&width, members): (&f64, &Vec<usize>)| {
            let own = || members.iter().map(|&node| rows[node]);
            Block {
                width,
                rows: [own().min().unwrap_or(0), own().max().unwrap_or(0)],
                ..Block::default()
            }
        };
        let mut this = Self {
            blocks: widths.iter().zip(&members).map(block).collect(),
            size: [0.0; 2],
        };
        let arrows = diagram
            .vertices
            .iter()
            .enumerate()
            .flat_map(|(child, own)| {
                own.parents
                    .iter()
                    .flat_map(move |&parent| [[parent, child], [child, parent]])
            });
        let arrows: Vec<_> = arrows.collect();
        for _ in 0..ROUNDS {
            let wish = |(block, members): (&Block, &Vec<usize>)| {
                let leaving = arrows
                    .iter()
                    .filter(|[from, to]| members.contains(from) && !members.contains(to));
                let (sum, count) = leaving.fold((block.centre(), 1.0), |own, &[_, to]| {
                    (own.0 + this.blocks[to].centre(), own.1 + 1.0)
                });
                sum / count
            };
            let wishes: Vec<_> = this.blocks.iter().zip(&members).map(wish).collect();
            for frame in (nodes..widths.len()).rev().map(Some).chain([None]) {
                let inside = (0..widths.len())
                    .filter(|&own| outers[own] == frame)
                    .collect();
                let (origin, least) =
                    frame.map_or((0.0, 0.0), |own| (this.blocks[own].left, widths[own]));
                let width = this.pack(inside, &wishes, origin, least);
                *frame.map_or(&mut this.size[0], |own| &mut this.blocks[own].width) = width;
            }
            for block in (nodes..widths.len()).chain(0..nodes) {
                this.blocks[block].left +=
                    outers[block].map_or(0.0, |outer| this.blocks[outer].left);
            }
        }
        this.stack(&outers, nodes);
        this
    }

    /// Puts blocks side by side, each as near its wish as the others allow, measured from the left of their plate,
    /// which was at `origin`. Returns the width of that.
    fn pack(&mut self, mut order: Vec<usize>, wishes: &[f64], origin: f64, least: f64) -> f64 {
        order.arrange_by(|&a, &b| wishes[a].total_cmp(&wishes[b]));
        let blocks = &mut self.blocks;
        let lowest = |blocks: &[Block], place: usize| {
            let before = order[..place]
                .iter()
                .map(|&own| &blocks[own])
                .filter(|own| own.shares_a_row(&blocks[order[place]]));
            before
                .map(|own| own.left + own.width + GAP[0])
                .fold(PADDING[0], f64::max)
        };
        let mut width = least + 2.0 * PADDING[0];
        for (place, &own) in order.iter().enumerate() {
            blocks[own].left = lowest(blocks, place);
            width = width.max(blocks[own].left + blocks[own].width + PADDING[0]);
        }
        let highest = |blocks: &[Block], place: usize| {
            let after = order[place + 1..]
                .iter()
                .map(|&own| &blocks[own])
                .filter(|own| own.shares_a_row(&blocks[order[place]]));
            after
                .map(|own| own.left - GAP[0])
                .fold(width - PADDING[0], f64::min)
                - blocks[order[place]].width
        };
        // Halfway between the packings to the left and to the right, each row is centred.
        let lefts: Vec<_> = order.iter().map(|&own| blocks[own].left).collect();
        (0..order.len())
            .rev()
            .for_each(|place| blocks[order[place]].left = highest(blocks, place));
        order
            .iter()
            .zip(lefts)
            .for_each(|(&own, left)| blocks[own].left = blocks[own].left.midpoint(left));
        for place in (0..order.len()).chain((0..order.len()).rev()) {
            let wish = wishes[order[place]] - origin - blocks[order[place]].width / 2.0;
            blocks[order[place]].left = wish.min(highest(blocks, place)).max(lowest(blocks, place));
        }
        width
    }

    /// Gives each block its top and bottom, with room between rows for the plates that end and begin there.
    fn stack(&mut self, outers: &[Option<usize>], nodes: usize) {
        let blocks = &mut self.blocks;
        let mut overhangs = vec![[0f64; 2]; blocks.len()];
        for frame in (nodes..blocks.len()).rev() {
            for end in 0..2 {
                overhangs[frame][end] += PADDING[end];
                if let Some(outer) = outers[frame]
                    .filter(|&outer| blocks[outer].rows[end] == blocks[frame].rows[end])
                {
                    overhangs[outer][end] = overhangs[outer][end].max(overhangs[frame][end]);
                }
            }
        }
        let most = |row: usize, end: usize| {
            blocks
                .iter()
                .zip(&overhangs)
                .filter(|own| own.0.rows[end] == row)
                .fold(0f64, |most, own| most.max(own.1[end]))
        };
        let (mut tops, mut height) = (Vec::new(), PADDING[0]);
        for row in 0..=blocks.iter().map(|own| own.rows[1]).fold(0, usize::max) {
            tops.push(height + most(row, 0));
            height = tops[row] + HEIGHT + most(row, 1) + GAP[1];
        }
        for (block, [above, below]) in blocks.iter_mut().zip(overhangs) {
            (block.top, block.bottom) = (
                tops[block.rows[0]] - above,
                tops[block.rows[1]] + HEIGHT + below,
            );
        }
        self.size[1] = height - GAP[1] + PADDING[0];
    }
}
