//! A stable sort that is compiled once.
//!
//! The standard one is compiled anew for each comparison, at about 10 kB of code each. So it is kept for the sorts
//! that run in a sweep or over all the data, and the rest come here.

use std::cmp::Ordering;

pub trait Arrange<T> {
    fn arrange_by(&mut self, compare: impl Fn(&T, &T) -> Ordering);

    fn arrange_by_key<K: Ord>(&mut self, key: impl Fn(&T) -> K) {
        self.arrange_by(|a, b| key(a).cmp(&key(b)));
    }
}

impl<T> Arrange<T> for [T] {
    fn arrange_by(&mut self, compare: impl Fn(&T, &T) -> Ordering) {
        for (a, b) in swaps(self.len(), &|a, b| compare(&self[a], &self[b])) {
            self.swap(a, b);
        }
    }
}

/// The exchanges that put so many items in order: those that follow each cycle of the permutation.
fn swaps(len: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<(usize, usize)> {
    let (mut sources, mut swaps) = (Vec::from_iter(0..len), Vec::new());
    sources.sort_by(|&a, &b| compare(a, b));
    for start in 0..len {
        let mut place = start;
        loop {
            let source = std::mem::replace(&mut sources[place], place);
            if source == start {
                break;
            }
            swaps.push((place, source));
            place = source;
        }
    }
    swaps
}

#[cfg(test)]
mod tests {
    use super::Arrange;

    #[test]
    fn agrees_with_the_standard_sort_on_ties_too() {
        for len in 0..60 {
            let mut found = Vec::from_iter((0..len).map(|k| ((k * k + len) % 7, k)));
            let mut expected = found.clone();
            found.arrange_by_key(|own| own.0);
            expected.sort_by_key(|own| own.0);
            assert_eq!(found, expected);
        }
    }
}
