//! Forward filtering and backward sampling without logarithms, where each site has at most one
//! neighbour left when its turn comes: chains, and trees.
//!
//! With αₜ the weights of site t given all before it, and A the exponential of the table that links it
//! to its parent, the parent's weights are multiplied by mⱼ = Σᵢ αₜ(i) A(i, j). Going back, site t is
//! drawn in proportion to αₜ(i) A(i, j) at its parent's value j.
//!
//! Every factor is scaled to be at most 1, so underflow costs each mⱼ less than 10⁻³⁰⁰. If every mⱼ is
//! far above that, nothing was lost. If one is not, the draw is left to the junction tree.

use foldhash::HashMap;

use super::order::Order;
use super::tables::Table;
use crate::numeric::{Rng, ln, variate, vector};

/// The least message that is trusted.
const FLOOR: f64 = 1e-250;

/// How far from 1 the messages of a chain may drift. Underflow then costs less than 10⁻²⁷⁰.
const DRIFT: f64 = 1e30;

pub struct Forest {
    /// Children before parents.
    nodes: Vec<Node>,
    /// Each with how many nodes use it.
    links: Vec<(Link, f64)>,
    /// Where the table over no site is, if there is one.
    constant: Option<usize>,
    /// Where the matrices start in the work space, after the weights of the sites.
    matrices: usize,
    len: usize,
    /// The size of all the sites, if they have one size.
    size: Option<usize>,
    /// Whether each parent is the next node.
    chained: bool,
}

struct Node {
    site: u32,
    size: u32,
    /// Where its weights start in the work space.
    first: u32,
    /// Where the table over it alone starts.
    table: Option<u32>,
    parent: Option<Parent>,
}

#[derive(Clone, Copy)]
struct Parent {
    site: u32,
    size: u32,
    first: u32,
    /// Where the matrix starts, which has a row for each value of the parent.
    matrix: u32,
    link: u32,
}

/// A table over two sites: its start, and the size and stride of the parent and of the child.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Link(usize, [(usize, usize); 2]);

impl Forest {
    /// `None` unless the order makes a forest.
    pub fn new(sizes: &[usize], tables: &[Table], order: &Order) -> Option<Self> {
        let starts: HashMap<_, _> = tables
            .iter()
            .map(|own| (&own.scope[..], own.first))
            .collect();
        let (mut firsts, mut matrices) = (vec![0; sizes.len()], 0);
        for &(site, _) in &order.steps {
            firsts[site as usize] = matrices as u32;
            matrices += sizes[site as usize];
        }
        let (mut nodes, mut links, mut known, mut len) =
            (Vec::new(), Vec::new(), HashMap::default(), 0);
        for &(site, ref separator) in &order.steps {
            let size = sizes[site as usize];
            let parent = match separator[..] {
                [] => None,
                [parent] => {
                    let rows = sizes[parent as usize];
                    let link = match site < parent {
                        true => Link(*starts.get(&[site, parent][..])?, [(rows, 1), (size, rows)]),
                        false => Link(*starts.get(&[parent, site][..])?, [(rows, size), (size, 1)]),
                    };
                    let (matrix, link) = *known.entry(link).or_insert_with(|| {
                        links.push((link, 0.0));
                        len += rows * size;
                        (len - rows * size, links.len() - 1)
                    });
                    links[link].1 += 1.0;
                    Some(Parent {
                        site: parent,
                        size: rows as u32,
                        first: firsts[parent as usize],
                        matrix: matrix as u32,
                        link: link as u32,
                    })
                }
                _ => return None,
            };
            nodes.push(Node {
                site,
                size: size as u32,
                first: firsts[site as usize],
                table: starts.get(&[site][..]).map(|&first| first as u32),
                parent,
            });
        }
        let follows = |node: &Node| {
            node.parent
                .is_none_or(|own| own.first == node.first + node.size)
        };
        Some(Self {
            chained: nodes.iter().all(follows),
            nodes,
            links,
            constant: starts.get(&[][..]).copied(),
            matrices,
            len: matrices + len,
            size: sizes
                .first()
                .copied()
                .filter(|first| sizes.iter().all(|size| size == first)),
        })
    }

    /// Draws the place of each site's value from these tables, unless underflow could matter.
    pub fn draw(
        &self,
        tables: &[f64],
        work: &mut Vec<f64>,
        rng: &mut Rng,
        drawn: &mut [u32],
    ) -> bool {
        work.resize(self.len, 0.0);
        // With a constant size the short loops are unrolled.
        match self.size {
            Some(2) => self.run(|_| 2, tables, work, rng, drawn),
            Some(3) => self.run(|_| 3, tables, work, rng, drawn),
            Some(4) => self.run(|_| 4, tables, work, rng, drawn),
            _ => self.run(|size| size as usize, tables, work, rng, drawn),
        }
    }

    /// The log of the total weight, unless underflow could matter.
    pub fn log_total(&self, tables: &[f64], work: &mut Vec<f64>) -> Option<f64> {
        work.resize(self.len, 0.0);
        self.filter(tables, work)
    }

    /// The same, and it adds the probability of each entry of the tables to `beliefs`, which are laid out as they are.
    pub fn smooth(&self, tables: &[f64], work: &mut Vec<f64>, beliefs: &mut [f64]) -> Option<f64> {
        work.resize(self.len + self.size.unwrap_or(self.matrices), 0.0);
        match self.size {
            Some(2) => self.believe(|_| 2, tables, work, beliefs),
            Some(3) => self.believe(|_| 3, tables, work, beliefs),
            _ => self.believe(|size| size as usize, tables, work, beliefs),
        }
    }

    /// Leaves a multiple of each αₜ and then each A in the work space, and returns the log of the total weight.
    fn filter(&self, tables: &[f64], work: &mut [f64]) -> Option<f64> {
        // With a constant size the short loops are unrolled, and along a chain the message stays in registers.
        match (self.size, self.chained) {
            (Some(2), true) => self.filter_chains::<2>(tables, work),
            (Some(3), true) => self.filter_chains::<3>(tables, work),
            (Some(4), true) => self.filter_chains::<4>(tables, work),
            (Some(5), true) => self.filter_chains::<5>(tables, work),
            (Some(2), false) => self.filter_trees(|_| 2, tables, work),
            _ => self.filter_trees(|size| size as usize, tables, work),
        }
    }

    /// Fills the work space with the exponentials of the tables, each scaled to be at most 1. Returns the log of all the scales.
    #[inline(always)]
    fn exponentiate(&self, size: impl Fn(u32) -> usize, tables: &[f64], work: &mut [f64]) -> f64 {
        let mut ln_total = self.constant.map_or(0.0, |place| tables[place]);
        for node in &self.nodes {
            let own = &mut work[node.first as usize..][..size(node.size)];
            let Some(first) = node.table else {
                own.fill(0.0);
                continue;
            };
            let table = &tables[first as usize..][..size(node.size)];
            let top = largest(table);
            own.iter_mut()
                .zip(table)
                .for_each(|(own, weight)| *own = weight - top);
            ln_total += top;
        }
        let mut rest = &mut work[self.matrices..];
        for &(Link(first, [(rows, down), (columns, across)]), uses) in &self.links {
            let matrix;
            (matrix, rest) = rest.split_at_mut(rows * columns);
            for (j, row) in matrix.chunks_exact_mut(columns).enumerate() {
                for (i, entry) in row.iter_mut().enumerate() {
                    *entry = tables[first + j * down + i * across];
                }
            }
            let top = largest(matrix);
            matrix.iter_mut().for_each(|weight| *weight -= top);
            ln_total += uses * top;
        }
        vector::exponentiate(work);
        ln_total
    }

    /// The message is scaled only when it drifts, which keeps a division out of each step.
    fn filter_chains<const K: usize>(&self, tables: &[f64], work: &mut [f64]) -> Option<f64> {
        let mut ln_total = self.exponentiate(|_| K, tables, work);
        let (weights, matrices) = work.split_at_mut(self.matrices);
        let (mut message, mut least) = ([1.0; K], f64::INFINITY);
        for (node, own) in self.nodes.iter().zip(weights.as_chunks_mut::<K>().0) {
            let alpha: [f64; K] = std::array::from_fn(|i| own[i] * message[i]);
            *own = alpha;
            let Some(parent) = node.parent else {
                let total: f64 = alpha.iter().sum();
                (message, least, ln_total) = ([1.0; K], least.min(total), ln_total + ln(total));
                continue;
            };
            let rows = matrices[parent.matrix as usize..][..K * K]
                .as_chunks::<K>()
                .0;
            message = std::array::from_fn(|j| {
                (1..K).fold(alpha[0] * rows[j][0], |sum, i| sum + alpha[i] * rows[j][i])
            });
            least = message
                .iter()
                .fold(least, |least, &own| if own < least { own } else { least });
            let top = largest(&message);
            if !(1.0 / DRIFT..DRIFT).contains(&top) {
                (message, ln_total) = (message.map(|own| own / top), ln_total + ln(top));
            }
        }
        (least >= FLOOR).then_some(ln_total)
    }

    #[inline(always)]
    fn filter_trees(
        &self,
        size: impl Fn(u32) -> usize,
        tables: &[f64],
        work: &mut [f64],
    ) -> Option<f64> {
        let mut ln_total = self.exponentiate(&size, tables, work);
        let (weights, matrices) = work.split_at_mut(self.matrices);
        let matrix = |node: &Node, parent: Parent| {
            &matrices[parent.matrix as usize..][..size(node.size) * size(parent.size)]
        };
        let (mut trusted, mut product) = (true, 1.0);
        for node in &self.nodes {
            let (own, later) = weights[node.first as usize..].split_at_mut(size(node.size));
            let total: f64 = own.iter().sum();
            trusted &= total >= FLOOR;
            product *= total;
            if !(1e-50..1e50).contains(&product) {
                ln_total += ln(std::mem::replace(&mut product, 1.0));
            }
            if let Some(parent) = node.parent {
                let above = &mut later[(parent.first - node.first) as usize - own.len()..];
                let rows = matrix(node, parent).chunks_exact(own.len());
                let scale = 1.0 / total;
                for (weight, row) in above[..size(parent.size)].iter_mut().zip(rows) {
                    let message: f64 = own.iter().zip(row).map(|(a, b)| a * b).sum();
                    trusted &= message >= FLOOR;
                    *weight *= message * scale;
                }
            }
            if !trusted {
                return None;
            }
        }
        Some(ln_total + ln(product))
    }

    /// Going back, values i of a site and j of its parent have the probability P(j) αₜ(i) A(i, j) / mⱼ.
    fn believe(
        &self,
        size: impl Fn(u32) -> usize,
        tables: &[f64],
        work: &mut [f64],
        beliefs: &mut [f64],
    ) -> Option<f64> {
        let (work, spare) = work.split_at_mut(self.len);
        let ln_total = self.filter(tables, work)?;
        let (weights, matrices) = work.split_at_mut(self.matrices);
        for node in self.nodes.iter().rev() {
            let (own, later) = weights[node.first as usize..].split_at_mut(size(node.size));
            if let Some(parent) = node.parent {
                let above =
                    &later[(parent.first - node.first) as usize - own.len()..][..size(parent.size)];
                let (Link(first, [(_, down), (_, across)]), _) = self.links[parent.link as usize];
                let rows = matrices[parent.matrix as usize..].chunks_exact(own.len());
                let shares = &mut spare[..own.len()];
                shares.fill(0.0);
                for (j, (belief, row)) in above.iter().zip(rows).enumerate() {
                    let scale = belief / own.iter().zip(row).map(|(a, b)| a * b).sum::<f64>();
                    for (i, (a, b)) in own.iter().zip(row).enumerate() {
                        beliefs[first + j * down + i * across] += a * b * scale;
                        shares[i] += a * b * scale;
                    }
                }
                own.copy_from_slice(shares);
            } else {
                let total: f64 = own.iter().sum();
                own.iter_mut().for_each(|weight| *weight /= total);
            }
            if let Some(first) = node.table {
                let pairs = beliefs[first as usize..].iter_mut().zip(&*own);
                pairs.for_each(|(sum, belief)| *sum += belief);
            }
        }
        Some(ln_total)
    }

    fn run(
        &self,
        size: impl Fn(u32) -> usize,
        tables: &[f64],
        work: &mut [f64],
        rng: &mut Rng,
        drawn: &mut [u32],
    ) -> bool {
        if self.filter(tables, work).is_none() {
            return false;
        }
        let (weights, matrices) = work.split_at_mut(self.matrices);
        let matrix = |node: &Node, parent: Parent| {
            &matrices[parent.matrix as usize..][..size(node.size) * size(parent.size)]
        };
        for node in self.nodes.iter().rev() {
            let own = &mut weights[node.first as usize..][..size(node.size)];
            if let Some(parent) = node.parent {
                let row = &matrix(node, parent)[drawn[parent.site as usize] as usize * own.len()..];
                let row = &row[..own.len()];
                own.iter_mut().zip(row).for_each(|(a, b)| *a *= b);
            }
            // Counting the running sums that do not pass the threshold takes no branch to mispredict.
            let (threshold, mut below) = (variate::uniform(rng) * own.iter().sum::<f64>(), 0.0);
            let passed = own[..own.len() - 1].iter().map(|weight| {
                below += weight;
                u32::from(below <= threshold)
            });
            drawn[node.site as usize] = passed.sum();
        }
        true
    }
}

/// The largest of some numbers, and finite if they are all −∞.
#[inline(always)]
fn largest(weights: &[f64]) -> f64 {
    weights.iter().fold(
        f64::MIN,
        |top, &weight| if weight > top { weight } else { top },
    )
}
