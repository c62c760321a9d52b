//! Sparse matrices of the data, and their reduction to sufficient statistics.
//!
//! The rows B of one precision enter a density only as ‖B u‖². An orthogonal transformation leaves
//! that alone, and can leave B with no more rows than columns. Unlike the sums BᵀB, this keeps its
//! digits when the data have a large mean and a small spread.

use std::collections::BTreeMap;

use crate::store::structs;

/// How many rows one reflection combines. Reducing by a tree of them keeps every sum short.
const CHUNK: usize = 32;

/// Rows whose columns are features.
#[derive(Clone, Default)]
pub struct Design {
    ends: Vec<usize>,
    features: Vec<u32>,
    values: Vec<f64>,
    /// The scalar that is each row's precision.
    pub weights: Vec<u32>,
}

impl Design {
    /// Adds a row in which no feature is repeated.
    pub fn push(&mut self, weight: u32, entries: impl IntoIterator<Item = (u32, f64)>) {
        for (feature, value) in entries {
            self.features.push(feature);
            self.values.push(value);
        }
        self.ends.push(self.values.len());
        self.weights.push(weight);
    }

    pub fn rows(&self) -> usize {
        self.ends.len()
    }

    pub fn entries(&self) -> usize {
        self.values.len()
    }

    /// How many pairs of entries share a row.
    pub fn pairs(&self) -> usize {
        let lengths = (0..self.rows()).map(|row| self.row(row).count());
        lengths.map(|length| length * (length + 1) / 2).sum()
    }

    /// The rough nanoseconds of a product with every row.
    pub fn work(&self) -> f64 {
        1.2 * self.rows() as f64 + 0.5 * self.entries() as f64
    }

    /// Whether sums of its squares can be formed.
    pub fn is_moderate(&self) -> bool {
        self.values.iter().all(|value| value.abs() < 1e140)
    }

    #[inline]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (u32, f64)> + Clone {
        let places = if row == 0 { 0 } else { self.ends[row - 1] }..self.ends[row];
        self.features[places.clone()]
            .iter()
            .copied()
            .zip(self.values[places].iter().copied())
    }

    #[inline]
    pub fn dot(&self, row: usize, features: &[f64]) -> f64 {
        self.row(row)
            .map(|(feature, value)| value * features[feature as usize])
            .sum()
    }

    /// Fewer rows with the same sum of squares for each precision, and no new pair of features in a row.
    ///
    /// This is a multifrontal QR factorisation. Rows with the same features are reflected until one alone
    /// has the rarest; the others then join the rows that have just the remaining features.
    pub fn compressed(&self, features: usize) -> Self {
        let mut uses = vec![0u32; features];
        self.features
            .iter()
            .for_each(|&feature| uses[feature as usize] += 1);
        // By their number of features, the rows of each precision and list of features.
        let mut fronts: Vec<BTreeMap<Vec<u32>, Vec<f64>>> = Vec::new();
        let (mut entries, mut key) = (Vec::new(), Vec::new());
        for row in 0..self.rows() {
            entries.splice(.., self.row(row));
            entries.sort_unstable_by_key(|&(feature, _)| (uses[feature as usize], feature));
            key.splice(
                ..,
                entries
                    .iter()
                    .map(|entry| entry.0)
                    .chain([self.weights[row]]),
            );
            fronts.resize(fronts.len().max(key.len()), BTreeMap::new());
            let values = entries.iter().map(|entry| entry.1);
            match fronts[entries.len()].get_mut(&key) {
                Some(front) => front.extend(values),
                None => _ = fronts[entries.len()].insert(key.clone(), values.collect()),
            }
        }
        let mut result = Self::default();
        for width in (1..fronts.len()).rev() {
            for (key, mut rows) in std::mem::take(&mut fronts[width]) {
                let mut rest = Vec::with_capacity(rows.len());
                while rows.len() > width {
                    let chunks = rows.chunks_mut(CHUNK * width);
                    rows = chunks
                        .flat_map(|chunk| reflect(chunk, width, &mut rest))
                        .collect();
                }
                result.push(key[width], key.iter().copied().zip(rows));
                if !rest.is_empty() {
                    fronts[width - 1]
                        .entry(key[1..].to_vec())
                        .or_default()
                        .append(&mut rest);
                }
            }
        }
        result
    }

    /// Visits Σ B[r][k] B[r][l] over the rows r of each precision, for each pair k ≥ l of `wanted`
    /// features that share such a row. The arguments are the precision, k, l and the sum.
    pub fn gram(&self, wanted: &[bool], mut visit: impl FnMut(u32, u32, u32, f64)) {
        let mut uses = Vec::new();
        for row in 0..self.rows() {
            let entries = self.row(row).filter(|entry| wanted[entry.0 as usize]);
            uses.extend(
                entries.map(|(feature, value)| (self.weights[row], feature, row as u32, value)),
            );
        }
        uses.sort_unstable_by_key(|&(weight, feature, row, _)| (weight, feature, row));
        let (mut sums, mut met) = (vec![None; wanted.len()], Vec::new());
        for column in uses.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            let (weight, feature, ..) = column[0];
            for &(.., row, value) in column {
                for (other, partner) in self
                    .row(row as usize)
                    .filter(|entry| entry.0 <= feature && wanted[entry.0 as usize])
                {
                    *sums[other as usize].get_or_insert_with(|| {
                        met.push(other);
                        0.0
                    }) += value * partner;
                }
            }
            for other in met.drain(..) {
                visit(
                    weight,
                    feature,
                    other,
                    sums[other as usize].take().unwrap_or(0.0),
                );
            }
        }
    }
}

/// Takes rows as they come, and compresses them whenever they have grown by a batch.
#[derive(Default)]
pub struct Reducer {
    pub design: Design,
    /// How many rows were left by the last compression.
    left: usize,
    /// The rows and the entries that have been reduced away.
    pub spared: [usize; 2],
}

impl Reducer {
    pub const BATCH: usize = 1 << 12;

    /// Compresses if that is due. The rows have so many `features` among them.
    pub fn relieve(&mut self, features: usize) {
        let design = &mut self.design;
        if design.rows() < Self::BATCH + 2 * self.left {
            return;
        } else if design.is_moderate() {
            let shorter = design.compressed(features);
            self.spared[0] += design.rows().saturating_sub(shorter.rows());
            self.spared[1] += design.entries().saturating_sub(shorter.entries());
            *design = shorter;
        }
        self.left = design.rows();
    }
}

/// Reflects rows so that only the first has a first column (Householder). Returns that row, and
/// appends the others to `rest` without the column.
fn reflect(rows: &mut [f64], width: usize, rest: &mut Vec<f64>) -> Vec<f64> {
    let norm = rows
        .iter()
        .step_by(width)
        .map(|x| x * x)
        .sum::<f64>()
        .sqrt()
        .copysign(rows[0]);
    // The mirror v is the first column with the norm added on top; then vᵀv = 2 · norm · v[0].
    rows[0] += norm;
    let mut shares = vec![0.0; width - 1];
    if norm != 0.0 {
        for row in rows.chunks_exact(width) {
            let mirror = row[0] / norm / rows[0];
            shares
                .iter_mut()
                .zip(&row[1..])
                .for_each(|(share, x)| *share += mirror * x);
        }
    }
    let mut head = vec![-norm];
    for (number, row) in rows.chunks_exact(width).enumerate() {
        let reflected = row[1..]
            .iter()
            .zip(&shares)
            .map(|(x, share)| x - row[0] * share);
        if number == 0 { &mut head } else { &mut *rest }.extend(reflected);
    }
    head
}

structs! {
    Design { ends, features, values, weights }
}
