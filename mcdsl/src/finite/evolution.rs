//! The chain in time: a simulated path, and the exact law after some steps.

use nalgebra::DMatrix;
use rand::Rng;
use rand_distr::Distribution;
use rand_distr::weighted::WeightedIndex;

use super::{Chain, error, input, normalise_rows};
use crate::{Error, ErrorKind};

impl Chain {
    /// A simulated path of `steps + 1` states, the first of which is `start`.
    ///
    /// # Errors
    /// [`ErrorKind::IndexOutOfRange`], if there is no such state, and [`ErrorKind::TooLarge`], if the
    /// path cannot be allocated.
    pub fn simulate<R: Rng + ?Sized>(
        &self,
        start: usize,
        steps: usize,
        rng: &mut R,
    ) -> Result<Vec<usize>, Error> {
        let n = self.state_count();
        if start >= n {
            return Err(error(
                ErrorKind::IndexOutOfRange,
                format!("the path starts at state {start}, but the states are 0..{n}"),
                "count the states from 0",
            ));
        }
        let mut path: Vec<usize> = Vec::new();
        if path.try_reserve_exact(steps.saturating_add(1)).is_err() {
            return Err(error(
                ErrorKind::TooLarge,
                format!("a path of {steps} steps does not fit in memory"),
                "simulate it in pieces, or use `.distribution_after(..)`",
            ));
        }
        let rows: Vec<WeightedIndex<f64>> = self
            .matrix
            .row_iter()
            .map(|row| WeightedIndex::new(row.iter()).expect("each row of a chain is a law"))
            .collect();
        path.push(start);
        for step in 0..steps {
            path.push(rows[path[step]].sample(rng));
        }
        Ok(path)
    }

    /// The law of the state after `steps` steps from the law `initial`. The cost grows with the
    /// logarithm of `steps`.
    ///
    /// # Errors
    /// If `initial` is not a probability for each state, with a sum within 10⁻⁹ of 1.
    pub fn distribution_after(&self, initial: &[f64], steps: u64) -> Result<Vec<f64>, Error> {
        let n = self.state_count();
        input::check_initial(initial, n)?;
        let mut law: DMatrix<f64> = DMatrix::from_row_slice(1, n, initial);
        let (mut power, mut left): (DMatrix<f64>, u64) = (self.matrix.clone(), steps);
        // The answer is always law · power^left. A squaring costs as much as n steps of the law.
        while left > n as u64 {
            if left % 2 == 1 {
                law *= &power;
            }
            power = &power * &power;
            // Otherwise the error in a row's sum would double with each squaring.
            normalise_rows(&mut power);
            left /= 2;
        }
        for _ in 0..left {
            law *= &power;
        }
        normalise_rows(&mut law);
        Ok(law.as_slice().to_vec())
    }

    /// The total variation distance, ½ Σ |p(i) − π(i)|, between the law p after `steps` steps from
    /// `initial` and the stationary distribution π. A value near 10⁻¹⁵ or below is rounding.
    ///
    /// # Errors
    /// As [`distribution_after`](Self::distribution_after) and [`stationary`](Self::stationary).
    pub fn distance_after(&self, initial: &[f64], steps: u64) -> Result<f64, Error> {
        let (law, stationary) = (self.distribution_after(initial, steps)?, self.stationary()?);
        let sum: f64 = law
            .iter()
            .zip(stationary)
            .map(|(p, pi)| (p - pi).abs())
            .sum();
        Ok((sum / 2.0).min(1.0))
    }
}
