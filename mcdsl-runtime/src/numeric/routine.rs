//! Functions that a tape calls without looking inside: matrix algebra, tails, and the user's own.

use std::cell::RefCell;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::Range;
use std::sync::Arc;

use super::Interval;

/// The operands of one call, each a scalar or an array in row-major order.
#[derive(Clone, Copy)]
pub struct Arguments<'a> {
    values: &'a [f64],
    /// Where each operand starts, and then where the last one ends.
    fences: &'a [usize],
}

impl<'a> Arguments<'a> {
    pub fn new(values: &'a [f64], fences: &'a [usize]) -> Self {
        Self { values, fences }
    }

    /// The elements of one operand.
    #[inline]
    pub fn part(self, position: usize) -> &'a [f64] {
        &self.values[self.fences[position]..self.fences[position + 1]]
    }

    /// An operand that is a scalar.
    #[inline]
    pub fn scalar(self, position: usize) -> f64 {
        self.values[self.fences[position]]
    }

    /// The elements of all the operands.
    pub fn values(self) -> &'a [f64] {
        self.values
    }

    /// Where one operand lies among [`values`](Self::values).
    pub fn span(self, position: usize) -> Range<usize> {
        self.fences[position]..self.fences[position + 1]
    }

    /// Other values in the same layout.
    pub fn with_values(self, values: &'a [f64]) -> Self {
        Self { values, ..self }
    }

    /// The operands after the first `count`.
    pub fn skip(self, count: usize) -> Self {
        Self {
            fences: &self.fences[count..],
            ..self
        }
    }
}

/// Room in which to lay out [`Arguments`].
#[derive(Clone, Default, PartialEq)]
pub struct ArgumentBuffer {
    values: Vec<f64>,
    fences: Vec<usize>,
}

impl ArgumentBuffer {
    /// Replaces its contents by `count` operands, each of which `fill` appends.
    #[inline]
    pub fn fill(
        &mut self,
        count: usize,
        mut fill: impl FnMut(usize, &mut Vec<f64>),
    ) -> Arguments<'_> {
        self.values.clear();
        self.fences.clear();
        self.fences.push(0);
        for position in 0..count {
            fill(position, &mut self.values);
            self.fences.push(self.values.len());
        }
        self.arguments()
    }

    /// How many elements the operands have.
    pub fn len(&self) -> usize {
        self.values.len()
    }

    #[inline]
    pub fn arguments(&self) -> Arguments<'_> {
        Arguments {
            values: &self.values,
            fences: &self.fences,
        }
    }
}

/// Where a routine comes from, which decides how a tape treats it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Provenance {
    /// Ours, and cheap enough to call every time.
    Cheap,
    /// Ours, and worth remembering recent results of, as a factorisation is.
    Costly,
    /// The user's. It may panic on values that the model never gives it, so it must not be called
    /// for a branch that is not taken. Such a call gets NaN operands, and is skipped.
    Foreign,
}

/// One call run backwards: the operands and results, and the derivative of the log density by each result.
pub struct Pull<'a> {
    pub arguments: Arguments<'a>,
    pub results: &'a [f64],
    /// One for each result, and not all 0. A result whose seed is 0 may be NaN.
    pub seeds: &'a [f64],
    /// For each operand, whether its slopes will be read.
    pub wanted: &'a [bool],
    /// Laid out as the operands are, and all 0 at first.
    pub slopes: &'a mut [f64],
}

impl Pull<'_> {
    /// Where Σ seed · ∂result/∂element goes, for each element of one operand.
    pub fn slopes_of(&mut self, position: usize) -> &mut [f64] {
        &mut self.slopes[self.arguments.span(position)]
    }
}

/// Lends an empty list from a pool of the thread's, so that a call allocates nothing after the first.
fn with_list<T>(then: impl FnOnce(&mut Vec<f64>) -> T) -> T {
    thread_local! {
        static POOL: RefCell<Vec<Vec<f64>>> = const { RefCell::new(Vec::new()) };
    }
    let mut list = POOL.with_borrow_mut(Vec::pop).unwrap_or_default();
    list.clear();
    let result = then(&mut list);
    POOL.with_borrow_mut(|pool| pool.push(list));
    result
}

/// Lends `len` zeros likewise.
pub fn with_scratch<T>(len: usize, then: impl FnOnce(&mut [f64]) -> T) -> T {
    with_list(|list| {
        list.resize(len, 0.0);
        then(list)
    })
}

type Pullback = dyn Fn(Pull<'_>) + Send + Sync;

type Code = dyn Fn(Arguments<'_>, &mut Vec<f64>) + Send + Sync;

/// A pure function from operands to a list of results. Two are equal only if one is a clone of the other.
#[derive(Clone)]
pub struct Routine {
    pub name: Arc<str>,
    /// A set that holds every result.
    pub range: Interval,
    pub provenance: Provenance,
    /// Whether a last result of NaN means that a method failed, where the model may well have a value.
    pub is_solver: bool,
    /// The rough nanoseconds of a call, beyond what its operands suggest.
    pub work: f64,
    code: Arc<Code>,
    pullback: Option<Arc<Pullback>>,
}

impl Routine {
    /// `code` appends its results. If it appends none, as when it fails, each reads as NaN.
    pub fn new(
        name: impl Into<Arc<str>>,
        range: Interval,
        provenance: Provenance,
        code: impl Fn(Arguments<'_>, &mut Vec<f64>) + Send + Sync + 'static,
    ) -> Self {
        Self {
            name: name.into(),
            range,
            provenance,
            is_solver: false,
            work: 0.0,
            code: Arc::new(code),
            pullback: None,
        }
    }

    /// The same routine with its derivative. Without one, gradients are kept away from its operands.
    pub fn with_pullback(self, pullback: impl Fn(Pull<'_>) + Send + Sync + 'static) -> Self {
        Self {
            pullback: Some(Arc::new(pullback)),
            ..self
        }
    }

    /// The same routine, whose failures are counted.
    pub fn solving(self) -> Self {
        Self {
            is_solver: true,
            ..self
        }
    }

    /// The same routine, whose operands are all whole numbers, so that it has no slopes.
    pub fn of_whole_numbers(self) -> Self {
        self.with_pullback(|_| {})
    }

    /// Whether these results of a call tell that a solver has failed.
    #[inline]
    pub fn has_failed(&self, results: &[f64]) -> bool {
        self.is_solver && results.last().is_some_and(|x| x.is_nan())
    }

    pub fn is_differentiable(&self) -> bool {
        self.pullback.is_some()
    }

    /// Runs a call backwards, unless it gave no results or none of them counts.
    pub fn pull(&self, pull: Pull<'_>) {
        match &self.pullback {
            Some(pullback) if pull.seeds.iter().any(|&seed| seed != 0.0) => pullback(pull),
            _ => {}
        }
    }

    #[inline]
    pub fn call(&self, arguments: Arguments<'_>, results: &mut Vec<f64>) {
        if self.provenance != Provenance::Foreign || !arguments.values.iter().any(|x| x.is_nan()) {
            (self.code)(arguments, results);
        }
    }

    /// Lends the results of a call.
    pub fn with_results<T>(&self, arguments: Arguments<'_>, then: impl FnOnce(&[f64]) -> T) -> T {
        with_list(|results| {
            self.call(arguments, results);
            then(results)
        })
    }

    /// The same routine, with what is known of its results for the operands at hand.
    pub fn within(&self, range: Interval) -> Self {
        Self {
            range,
            ..self.clone()
        }
    }

    /// Whether it runs the same code, whatever is known of its range.
    pub fn runs(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.code, &other.code)
    }
}

impl PartialEq for Routine {
    fn eq(&self, other: &Self) -> bool {
        self.runs(other) && self.range == other.range
    }
}

impl Eq for Routine {}

impl Hash for Routine {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name.hash(state);
    }
}

impl fmt::Debug for Routine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}

#[cfg(test)]
pub mod tests {
    use super::*;

    /// Compares a pullback with a central difference along a `direction` in all the operands' elements.
    pub fn check_along(routine: &Routine, operands: &[&[f64]], wanted: &[bool], direction: &[f64]) {
        let mut buffer = ArgumentBuffer::default();
        let arguments = buffer.fill(operands.len(), |at, into| into.extend(operands[at]));
        let at = |step: f64| {
            let moved = arguments.values.iter().zip(direction);
            let moved: Vec<f64> = moved.map(|(x, toward)| x + step * toward).collect();
            let mut results = Vec::new();
            routine.call(arguments.with_values(&moved), &mut results);
            results
        };
        let (results, mut slopes) = (at(0.0), vec![0.0; direction.len()]);
        assert!(!results.is_empty(), "{routine:?} gave no results");
        let seeds: Vec<f64> = (0..results.len())
            .map(|k| libm::cos(k as f64 + 0.4))
            .collect();
        routine.pull(Pull {
            arguments,
            results: &results,
            seeds: &seeds,
            wanted,
            slopes: &mut slopes,
        });
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let central = |h: f64| (dot(&seeds, &at(h)) - dot(&seeds, &at(-h))) / (2.0 * h);
        // Richardson's extrapolation.
        let expected = (4.0 * central(1e-4) - central(2e-4)) / 3.0;
        let found = dot(&slopes, direction);
        assert!(
            (found - expected).abs() < 1e-6 * (1.0 + expected.abs()),
            "{routine:?} at {operands:?} along {direction:?}: {found} is not {expected}"
        );
    }

    /// The same along each element of each operand that is `wanted`.
    pub fn check_pullback(routine: &Routine, operands: &[&[f64]], wanted: &[bool]) {
        let each = operands.iter().zip(wanted);
        let moves: Vec<bool> = each.flat_map(|(x, &moves)| vec![moves; x.len()]).collect();
        for offset in (0..moves.len()).filter(|&offset| moves[offset]) {
            let direction: Vec<f64> = (0..moves.len()).map(|k| f64::from(k == offset)).collect();
            check_along(routine, operands, wanted, &direction);
        }
    }
}
