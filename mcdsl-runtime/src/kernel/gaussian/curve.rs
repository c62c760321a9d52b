//! The rows of a block that are not normal, and their predictors.

use super::design::Design;
use crate::tape::{Block, LANES, RowSet, Tape};
use crate::term::Column;

/// The rows of one factor.
pub struct Curve {
    pub rows: RowSet,
    /// The log density of a row, with its predictor as the argument.
    pub density: Tape,
    /// Its first two derivatives.
    pub derivatives: Tape,
    pub predictors: Predictors,
}

pub enum Predictors {
    /// Every row has one entry of each. The numbers are read from the data where those lie.
    Regular(Vec<Strand>),
    /// A row for each, in order.
    Listed(Design),
}

/// One addend of every predictor: `multiple` · value · feature.
pub struct Strand {
    pub multiple: f64,
    /// By the row of the table.
    pub values: Column,
    pub features: Features,
}

pub enum Features {
    Same(u32),
    /// By the position of the row.
    Each(Vec<u32>),
}

impl Curve {
    pub fn entries(&self) -> usize {
        match &self.predictors {
            Predictors::Regular(strands) => strands.len() * self.rows.len(),
            Predictors::Listed(design) => design.entries(),
        }
    }

    /// The rough nanoseconds of all its predictors.
    pub fn work(&self) -> f64 {
        match &self.predictors {
            Predictors::Regular(strands) => {
                strands.len() as f64 * (8.0 + 0.5 * self.rows.len() as f64)
            }
            Predictors::Listed(design) => design.work(),
        }
    }

    /// Writes the predictors of the block that starts at this position. `spare` is working space.
    #[inline]
    pub fn predict<'a>(
        &self,
        (first, block): (usize, Block<'_>),
        features: &[f64],
        [etas, spare]: &'a mut [[f64; LANES]; 2],
    ) -> &'a [f64] {
        let etas = &mut etas[..block.len()];
        let strands = match &self.predictors {
            Predictors::Regular(strands) => strands,
            Predictors::Listed(design) => {
                (first..)
                    .zip(&mut *etas)
                    .for_each(|(row, eta)| *eta = design.dot(row, features));
                return etas;
            }
        };
        etas.fill(0.0);
        for strand in strands {
            let pairs = etas.iter_mut().zip(strand.values.on(block, spare));
            match &strand.features {
                &Features::Same(feature) => {
                    let slope = strand.multiple * features[feature as usize];
                    pairs.for_each(|(eta, x)| *eta += x * slope);
                }
                Features::Each(each) => {
                    pairs.zip(&each[first..]).for_each(|((eta, x), &feature)| {
                        *eta += x * strand.multiple * features[feature as usize]
                    })
                }
            }
        }
        etas
    }

    /// Sets `entries` to the features of the row at a position, each once and in order, with their multiples.
    pub fn row(&self, position: usize, entries: &mut Vec<(u32, f64)>) {
        entries.clear();
        let strands = match &self.predictors {
            Predictors::Regular(strands) => strands,
            Predictors::Listed(design) => return entries.extend(design.row(position)),
        };
        let row = self.rows.at(position);
        entries.extend(strands.iter().map(|own| {
            let feature = match &own.features {
                Features::Same(feature) => *feature,
                Features::Each(each) => each[position],
            };
            (feature, own.multiple * own.values.at(row))
        }));
        entries.sort_by_key(|entry| entry.0);
        entries.dedup_by(|later, kept| {
            let same = later.0 == kept.0;
            kept.1 += if same { later.1 } else { 0.0 };
            same
        });
    }
}
