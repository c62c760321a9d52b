//! Tells label switching from other causes of a large R-hat.
//!
//! If chains differ only in which component of a mixture has which label, then the elements disagree
//! but their order statistics agree.

use super::convergence::Estimator;
use crate::spec::Path;

/// The R-hat from which an element is a suspect, and up to which order statistics count as agreeing.
pub(super) const SUSPECT: f64 = 1.1;
const AGREEING: f64 = 1.05;

/// The most suspects that are examined.
pub(super) const MAX_SUSPECTS: usize = 64;

/// The most scalars that are tried in pairs.
const MAX_SCALARS: usize = 10;

/// The suspects that trade places: the elements of one array, or two scalars.
pub(super) fn switched(suspects: &[(Path, Vec<f64>)], estimator: &Estimator) -> Vec<Path> {
    let all: Vec<_> = suspects.iter().collect();
    let arrays = all
        .chunk_by(|a, b| a.0.name == b.0.name)
        .filter(|array| array.len() > 1);
    let scalars: Vec<_> = all
        .iter()
        .filter(|(path, _)| path.indices.is_empty())
        .take(MAX_SCALARS)
        .collect();
    let pairs = (0..scalars.len())
        .flat_map(|b| (0..b).map(move |a| (a, b)))
        .map(|(a, b)| vec![*scalars[a], *scalars[b]]);
    let mut paths = Vec::new();
    for group in arrays.map(<[_]>::to_vec).chain(pairs) {
        let mut ranks = vec![Vec::new(); group.len()];
        for draw in 0..group[0].1.len() {
            let mut values: Vec<_> = group.iter().map(|(_, draws)| draws[draw]).collect();
            values.sort_unstable_by(f64::total_cmp);
            ranks
                .iter_mut()
                .zip(values)
                .for_each(|(rank, value)| rank.push(value));
        }
        if ranks
            .iter()
            .all(|rank| estimator.diagnose(rank).r_hat <= AGREEING)
        {
            paths.extend(group.iter().map(|(path, _)| path.clone()));
        }
    }
    paths
}
