//! A marginal distribution as a finite mixture, with its moments, quantiles and probabilities.

use super::Component;
use crate::numeric::{Arrange, exp};

/// The line is cut into stretches of at most this probability, and an event is tried at [`PROBES`]
/// points of each.
const STRETCH: f64 = 1.0 / 32.0;
const PROBES: i128 = 4096;

/// A stretch of less probability is not cut further, and is probed only at its ends.
const NEGLIGIBLE: f64 = 1e-17;

#[derive(Clone, Debug)]
pub struct ClosedForm {
    /// Each value of positive probability, with that probability, in ascending order.
    pub atoms: Vec<(f64, f64)>,
    /// The continuous components, each with its weight.
    pub densities: Vec<(Component, f64)>,
}

/// A point, with the probabilities that the continuous components give to each side of it.
#[derive(Clone, Copy)]
struct Cut {
    rank: i128,
    below: f64,
    above: f64,
}

impl Cut {
    /// The probability up to a later cut, from the tail in which it does not cancel.
    fn mass_to(self, later: Self) -> f64 {
        if self.below < later.above {
            later.below - self.below
        } else {
            self.above - later.above
        }
    }
}

impl From<Component> for ClosedForm {
    fn from(component: Component) -> Self {
        Self::mixture([(1.0, component)])
    }
}

impl ClosedForm {
    /// The mixture of components with these weights, of which one is positive. They need not sum to 1.
    pub fn mixture(parts: impl IntoIterator<Item = (f64, Component)>) -> Self {
        let (mut atoms, mut densities, mut total) = (Vec::new(), Vec::new(), 0.0);
        for (weight, component) in parts.into_iter().filter(|part| part.0 > 0.0) {
            total += weight;
            match component {
                Component::Atom(value) => atoms.push((value + 0.0, weight)),
                _ => densities.push((component, weight)),
            }
        }
        atoms.arrange_by(|a, b| a.0.total_cmp(&b.0));
        atoms.dedup_by(|later, first| {
            first.1 += if later.0 == first.0 { later.1 } else { 0.0 };
            later.0 == first.0
        });
        atoms.iter_mut().for_each(|atom| atom.1 /= total);
        densities.iter_mut().for_each(|part| part.1 /= total);
        Self { atoms, densities }
    }

    fn parts(&self) -> impl Iterator<Item = (Component, f64)> + Clone {
        let atoms = self.atoms.iter().map(|&(x, p)| (Component::Atom(x), p));
        atoms.chain(self.densities.iter().copied())
    }

    /// The mean and the sd, by the law of total variance.
    pub fn moments(&self) -> (f64, f64) {
        let parts: Vec<_> = self.parts().map(|(c, p)| (c.moments(), p)).collect();
        let mean: f64 = parts.iter().map(|&((mean, _), p)| p * mean).sum();
        if !mean.is_finite() {
            return (mean, f64::INFINITY);
        }
        let spreads = parts
            .iter()
            .map(|&((own, sd), p)| p.sqrt() * libm::hypot(sd, own - mean));
        (mean, spreads.fold(0.0, libm::hypot))
    }

    /// The least value at which the distribution function reaches `p`.
    pub fn quantile(&self, p: f64) -> f64 {
        let [lo, hi] = bounds(self.parts());
        if p <= 0.0 || p >= 1.0 {
            return if p <= 0.0 { lo } else { hi };
        }
        // Probabilities that sum to p on paper may fall short of it by rounding.
        let slack = if self.atoms.is_empty() { 0.0 } else { 1e-12 };
        let reaches = |rank: i128| {
            let (cut, x) = (self.cut(rank), unrank(rank));
            let (below, above) = self
                .atoms
                .split_at(self.atoms.partition_point(|a| a.0 <= x));
            let mass = |atoms: &[(f64, f64)]| atoms.iter().map(|atom| atom.1).sum::<f64>();
            if p <= 0.5 {
                cut.below + mass(below) >= p * (1.0 - slack)
            } else {
                cut.above + mass(above) <= (1.0 - p) * (1.0 + slack)
            }
        };
        unrank(first(rank(lo) - 1, rank(hi), reaches)) + 0.0
    }

    /// The probabilities that `event` fails and that it holds.
    ///
    /// An event is known only by asking it. Where two neighbouring probes get different answers, the
    /// boundary between them is found to the last bit, and the mass between boundaries is exact. An
    /// interval that falls between two probes, which are about 10⁻⁵ apart in probability, is missed.
    pub fn split(&self, event: &mut dyn FnMut(f64) -> bool) -> [f64; 2] {
        let mut masses = [0.0; 2];
        for &(value, mass) in &self.atoms {
            masses[usize::from(event(value))] += mass;
        }
        if !self.densities.is_empty() {
            let [lo, hi] = bounds(self.densities.iter().copied()).map(rank);
            let (mut start, mut last) = (self.cut(lo), lo + 1);
            let mut holds = event(unrank(last));
            for probe in self.probes(lo + 1, hi - 1) {
                if event(unrank(probe)) != holds {
                    let end = self.cut(first(last, probe, |rank| event(unrank(rank)) != holds));
                    masses[usize::from(holds)] += start.mass_to(end).max(0.0);
                    (start, holds) = (end, !holds);
                }
                last = probe;
            }
            masses[usize::from(holds)] += start.above;
        }
        masses.map(|mass| mass / (masses[0] + masses[1]))
    }

    /// Ascending ranks after `lo` and up to `hi`, dense where the probability is.
    fn probes(&self, lo: i128, hi: i128) -> Vec<i128> {
        let weight: f64 = self.densities.iter().map(|part| part.1).sum();
        let (mut probes, mut stack) = (Vec::new(), vec![(self.cut(lo), self.cut(hi))]);
        while let Some((a, b)) = stack.pop() {
            let (mass, length) = (a.mass_to(b), b.rank - a.rank);
            if length < 2 || mass.is_nan() || mass < NEGLIGIBLE * weight {
                probes.push(b.rank);
                continue;
            }
            // Evenly spaced probes serve a stretch only if its probability is not all at one end.
            let middle = self.cut(a.rank + length / 2);
            if mass < STRETCH * weight && (0.1..0.9).contains(&(a.mass_to(middle) / mass)) {
                let count = (PROBES as f64 * mass / (STRETCH * weight)) as i128 + 16;
                probes.extend((1..=count).map(|step| a.rank + length * step / count));
            } else {
                stack.extend([(middle, b), (a, middle)]);
            }
        }
        probes
    }

    /// The probability that the continuous components give to values up to `x`.
    pub fn continuous_below(&self, x: f64) -> f64 {
        self.cut(rank(x)).below
    }

    fn cut(&self, rank: i128) -> Cut {
        let (mut below, mut above) = (0.0, 0.0);
        for (component, weight) in &self.densities {
            let tails = component.tails(unrank(rank));
            below += weight * exp(tails.lower);
            above += weight * exp(tails.upper);
        }
        Cut { rank, below, above }
    }
}

fn bounds(parts: impl Iterator<Item = (Component, f64)>) -> [f64; 2] {
    parts.fold([f64::INFINITY, f64::NEG_INFINITY], |[lo, hi], part| {
        let own = part.0.bounds();
        [lo.min(own[0]), hi.max(own[1])]
    })
}

/// The place of a number among all `f64`s. Bisecting places takes 64 steps at any scale.
fn rank(x: f64) -> i128 {
    i128::from(x.abs().to_bits()) * if x < 0.0 { -1 } else { 1 }
}

fn unrank(rank: i128) -> f64 {
    f64::from_bits(rank.unsigned_abs() as u64).copysign(rank as f64)
}

/// The rank after `no` and up to `yes` at which `holds` turns true.
fn first(mut no: i128, mut yes: i128, mut holds: impl FnMut(i128) -> bool) -> i128 {
    while yes - no > 1 {
        let middle = no + (yes - no) / 2;
        *(if holds(middle) { &mut yes } else { &mut no }) = middle;
    }
    yes
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{Beta, ContinuousCDF, Gamma, InverseGamma, Normal, StudentsT};
    use statrs::statistics::Distribution;

    use super::*;

    fn compare(component: Component, known: impl ContinuousCDF<f64, f64> + Distribution<f64>) {
        let form = ClosedForm::from(component);
        let (mean, sd) = form.moments();
        assert!((mean - known.mean().unwrap()).abs() < 1e-12 * mean.abs());
        assert!((sd - known.std_dev().unwrap()).abs() < 1e-12 * sd);
        let [a, b, c] = [0.001, 0.4, 0.97].map(|p| {
            let x = form.quantile(p);
            assert!((known.cdf(x) - p).abs() < 1e-7, "{component:?} at {p}");
            x
        });
        let [_, p] = form.split(&mut |x| x < a || (b..c).contains(&x));
        assert!((p - 0.571).abs() < 1e-7, "{component:?} gives {p}");
    }

    #[test]
    fn components_agree_with_statrs() {
        let (mean, sd) = (1e9, 2.0);
        compare(
            Component::Normal { mean, sd },
            Normal::new(mean, sd).unwrap(),
        );
        let (df, location, scale) = (4.5, -1.0, 0.3);
        let student = Component::StudentT {
            df,
            location,
            scale,
        };
        compare(student, StudentsT::new(location, scale, df).unwrap());
        let (shape, rate) = (3.5, 2.0);
        let gamma = |power| Component::Gamma { shape, rate, power };
        compare(gamma(1.0), Gamma::new(shape, rate).unwrap());
        compare(gamma(-1.0), InverseGamma::new(shape, rate).unwrap());
        compare(
            Component::Beta { a: 0.5, b: 7.0 },
            Beta::new(0.5, 7.0).unwrap(),
        );
        // The square root of a gamma has the gamma's mean for its second moment.
        let (mean, sd) = gamma(2.0).moments();
        assert!((mean * mean + sd * sd - shape / rate).abs() < 1e-12);
    }

    #[test]
    fn a_spike_and_a_slab_mix() {
        let slab = Component::Normal { mean: 2.0, sd: 1.0 };
        let form = ClosedForm::mixture([(1.0, Component::Atom(0.0)), (3.0, slab)]);
        assert_eq!(form.moments().0, 1.5);
        assert!((form.moments().1 - 1.5f64.sqrt()).abs() < 1e-15);
        assert_eq!(form.quantile(0.2), 0.0);
        assert!((form.split(&mut |x| x == 0.0)[1] - 0.25).abs() < 1e-15);
        // Φ(−10) = 7.619853024160527e-24.
        let far = form.split(&mut |x| x > 12.0)[1];
        assert!((far / (0.75 * 7.619853024160527e-24) - 1.0).abs() < 1e-10);
    }
}
