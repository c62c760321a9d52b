//! A user's involution on the elements of one site and some auxiliary draws.

use std::sync::Arc;

use super::Proposer;
use super::target::{Target, count};
use crate::error::Error;
use crate::kernel::{Chain, Experience, Failure, Kernel};
use crate::method::{Dual, accepts, involution};
use crate::numeric::{Kind, Point};
use crate::store::resumable;

pub type JumpMap = Arc<dyn Fn(&mut [Dual], &mut [Dual]) + Send + Sync>;

#[derive(Clone)]
pub struct Jump {
    target: Arc<Target>,
    auxiliary: Proposer,
    map: JumpMap,
    checked: bool,
    /// The places of the continuous values among the elements and the auxiliaries.
    real: Vec<usize>,
    experience: Vec<Experience>,
}

impl Jump {
    pub fn new(target: Target, auxiliary: Proposer, map: JumpMap, checked: bool) -> Self {
        let site = &target.sites[0];
        let drawn = auxiliary
            .parts()
            .iter()
            .flat_map(|part| std::iter::repeat_n(!part.discrete, part.width));
        let kinds = site
            .elements()
            .map(|(unit, _)| unit.kind == Kind::Real)
            .chain(drawn);
        Self {
            real: kinds
                .enumerate()
                .filter(|own| own.1)
                .map(|own| own.0)
                .collect(),
            experience: site.experience().collect(),
            target: Arc::new(target),
            auxiliary,
            map,
            checked,
        }
    }

    /// Moves to the image of the `old` values, and returns the log acceptance ratio.
    fn propose(&mut self, old: &[Point], chain: &mut Chain) -> Result<Result<f64, Failure>, Error> {
        let (target, site, auxiliary) = (&*self.target, &self.target.sites[0], &mut self.auxiliary);
        let map: involution::Map<'_> = &mut |values| {
            let (elements, drawn) = values.split_at_mut(old.len());
            (self.map)(elements, drawn);
        };
        let current = target.density(site, chain);
        auxiliary.load(old, &chain.state, (0, 1));
        let drawn = auxiliary.draw(&mut chain.machine, &mut chain.rng)?;
        let forward = auxiliary.log_density(&drawn, &mut chain.machine);
        let before = [old, &drawn].concat();
        let point: Vec<_> = before.iter().map(|point| point.value).collect();
        let image = involution::apply(map, &point)?;
        let after = with_logarithms(&image, &before);
        let (new, reverse) = after.split_at(old.len());
        let (current, density) = match (current, target.attempt(site, new, chain)) {
            (Err(failure), _) | (_, Err(failure)) => return Ok(Err(failure)),
            (Ok(current), Ok(density)) if density.is_finite() && forward.is_finite() => {
                (current, density)
            }
            _ => return Ok(Ok(f64::NEG_INFINITY)),
        };
        if self.checked {
            involution::check_round_trip(map, &point, &image)?;
        }
        auxiliary.load(new, &chain.state, (0, 1));
        let backward = auxiliary.log_density(reverse, &mut chain.machine);
        Ok(Ok(density - current + backward - forward
            + involution::ln_jacobian(map, &point, &self.real)?))
    }
}

/// The image of some points, in which a value that stays or is only moved keeps its logarithm.
///
/// Values that have underflowed are equal, and differ only in that. So each is used once: in its own
/// place if that is unchanged, and otherwise in order, which the way back undoes.
fn with_logarithms(image: &[f64], before: &[Point]) -> Vec<Point> {
    let pairs = || image.iter().copied().zip(before.iter().copied());
    let mut moved: Vec<Point> = pairs()
        .filter_map(|(x, own)| (x != own.value).then_some(own))
        .collect();
    let point = |(x, own): (f64, Point)| {
        if x == own.value {
            return own;
        }
        let source = moved.iter().position(|point| point.value == x);
        source.map_or(x.into(), |place| moved.remove(place))
    };
    pairs().map(point).collect()
}

impl Kernel for Jump {
    fn step(&mut self, chain: &mut Chain) -> Result<(), Failure> {
        let old = self.target.sites[0].read(chain);
        let ratio = self
            .propose(&old, chain)
            .map_err(|error| chain.complain(self.auxiliary.locate(error)))??;
        let accepted = accepts(ratio, &mut chain.rng);
        if !accepted {
            self.target.write(&self.target.sites[0], &old, chain);
        }
        count(&mut self.experience, accepted, chain);
        Ok(())
    }

    fn fork(&self) -> Box<dyn Kernel> {
        Box::new(self.clone())
    }

    fn experience(&self) -> &[Experience] {
        &self.experience
    }
}

resumable! {
    Jump { values: checked, real, experience; others: target, auxiliary, map; }
}
