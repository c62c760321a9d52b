//! The density of the children of a conjugate layer, with the layer integrated out.
//!
//! Let the prior of a site have the parameters φ in a family with the normaliser Z, and let its children
//! add c to them. As a function of φ, the integral over the site is Z(φ + c) / Z(φ). With the rising
//! factorial a⁽ᵏ⁾ = Γ(a + k) / Γ(a), that is
//!
//! - a⁽ˢ⁾ bᵃ / (b + t)ᵃ⁺ˢ for a gamma with shape a and rate b, to which the children add s and t;
//! - Π αₖ⁽ᶜᵏ⁾ / (Σ αₖ)⁽Σ ᶜᵏ⁾ for a Dirichlet or a beta.
//!
//! These forms keep their digits as φ grows without bound, where a difference of ln Z would not.

use std::collections::BTreeSet;

use super::{Analysis, Census, Family, Shares};
use crate::kernel::tally::{Addend, Batch, Tally};
use crate::kernel::{Blanket, Chain};
use crate::numeric::{ln, ln_1p, softplus, special};
use crate::term::Term;

/// The most factors of a rising factorial that are multiplied out, and the largest start for which
/// their product cannot overflow.
const MAX_FACTORS: f64 = 24.0;
const MAX_START: f64 = 1e12;

/// How many rising factorials are remembered.
const MEMORY: usize = 256;

enum Algebra<'a, 't> {
    /// With what each piece adds to the shape and the rate.
    Gamma(Analysis<'a, 't>, Vec<Vec<Addend<'t>>>),
    Dirichlet(Shares<'a, 't>),
}

/// The sites of a factor, if they are conjugate and independent of each other given all the rest.
pub struct Layer<'a, 't> {
    pub blanket: &'a Blanket<'a, 't>,
    algebra: Algebra<'a, 't>,
    /// Whether all its sites have the same prior.
    alike: bool,
    /// The variables that decide what its children add to the parameters of its prior.
    pub below: BTreeSet<usize>,
}

impl<'a, 't> Layer<'a, 't> {
    /// The layer, or what stands in the way. That is `None` if the sites are not even conjugate.
    pub fn of(blanket: &'a Blanket<'a, 't>) -> Result<Self, Option<&'static str>> {
        let (mut above, mut below) = (BTreeSet::new(), BTreeSet::new());
        let mut note = |prior: bool, term: Term<'t>| match prior {
            true => above.extend(term.variables()),
            false => below.extend(term.variables()),
        };
        let by_row = |term: Term<'t>| {
            term.free
                .iter()
                .any(|&index| blanket.own().table().has(index))
        };
        let (algebra, alike) = if Shares::suit(blanket.own()) {
            let shares = Shares::of(blanket).map_err(|_| None)?;
            for own in &shares.exponents {
                note(own.factor == blanket.factor, own.addend.term);
                note(own.factor == blanket.factor, own.cell);
            }
            let mut priors = shares
                .exponents
                .iter()
                .filter(|own| own.factor == blanket.factor);
            let alike = !priors.any(|own| by_row(own.addend.term));
            (Algebra::Dirichlet(shares), alike)
        } else {
            let mut analysis = Analysis::new(blanket);
            let family = analysis.family(0).clone().map_err(|_| None)?;
            if family == Family::Normal
                || (1..blanket.firsts.len()).any(|site| *analysis.family(site) != Ok(family))
            {
                return Err(None);
            }
            // A beta that does not suit `Shares` has narrower bounds.
            if family == Family::Beta || analysis.is_truncated(family) {
                return Err(Some("is truncated"));
            }
            let mut all = Vec::new();
            for (number, piece) in blanket.pieces.iter().enumerate() {
                let addends = analysis.addends(number, family);
                let terms = addends.iter().map(|addend| addend.term);
                terms
                    .chain(blanket.computed_owner(piece))
                    .for_each(|term| note(blanket.is_prior(piece), term));
                all.push(addends);
            }
            let priors = blanket
                .pieces
                .iter()
                .zip(&all)
                .filter(|pair| blanket.is_prior(pair.0));
            let alike = priors.clone().count() == 1
                && priors
                    .flat_map(|pair| pair.1)
                    .all(|own| own.term.free.is_empty());
            (Algebra::Gamma(analysis, all), alike)
        };
        let own = blanket.own().statement.target.variable;
        if above.contains(&own) || below.contains(&own) {
            return Err(Some("has elements that depend on each other"));
        }
        Ok(Self {
            blanket,
            algebra,
            alike,
            below,
        })
    }

    /// Its marginal density in parts, each the product over one list of sites, in order.
    pub fn marginal(&self, parts: &[&[usize]]) -> Marginal {
        let (blanket, alike) = (self.blanket, self.alike);
        let all: Vec<usize> = (0..blanket.firsts.len()).collect();
        let priors = parts.iter().map(|sites| {
            &sites[..if alike {
                sites.len().min(1)
            } else {
                sites.len()
            }]
        });
        let places = |place: &dyn Fn(usize) -> u32| {
            parts
                .iter()
                .map(|sites| sites.iter().map(|&site| place(site)).collect())
                .collect()
        };
        match &self.algebra {
            Algebra::Dirichlet(shares) => {
                let is_prior = |number: usize| shares.exponents[number].factor == blanket.factor;
                let part = |sites: &[usize]| {
                    let rows: Vec<usize> = sites.iter().map(|&site| blanket.row(site)).collect();
                    shares.batch(sites, |own, row| {
                        is_prior(own) && rows.binary_search(&row).is_ok()
                    })
                };
                let mut parts: Vec<Batch> = priors.map(part).collect();
                let mut batches = vec![shares.batch(&all, |own, _| !is_prior(own))];
                Marginal {
                    width: Some(shares.width),
                    alike,
                    places: places(&|site| shares.cells(site).start),
                    prior: shares.tally(&mut parts),
                    children: shares.tally(&mut batches),
                    parts,
                    batches,
                }
            }
            Algebra::Gamma(analysis, addends) => {
                let tally = |prior: bool, batches: &mut [Batch]| {
                    let counts = |piece: usize| blanket.is_prior(&blanket.pieces[piece]) == prior;
                    for batch in batches.iter_mut() {
                        batch.links.retain(|link| counts(link.piece));
                    }
                    let mut addends = addends.clone();
                    for (piece, own) in addends.iter_mut().enumerate() {
                        own.retain(|_| counts(piece));
                        // A rate that has underflowed still has its logarithm.
                        let rate = own.iter().find(|addend| prior && addend.sum == 1);
                        let term = rate.map(|rate| (rate.weight * rate.term).ln());
                        own.extend(term.map(|term| Addend {
                            sum: 2,
                            weight: 1.0,
                            term,
                        }));
                    }
                    Tally {
                        summands: blanket.summands(&addends, Some(analysis.owner), batches),
                        sums: if prior { 3 } else { 2 },
                        len: blanket
                            .posterior
                            .joint
                            .variable(blanket.factor)
                            .array()
                            .len(),
                    }
                };
                let mut parts: Vec<Batch> = priors.map(|sites| blanket.batch(sites)).collect();
                let mut batches = blanket.batches(&all);
                Marginal {
                    width: None,
                    alike,
                    places: places(&|site| blanket.firsts[site]),
                    prior: tally(true, &mut parts),
                    children: tally(false, &mut batches),
                    parts,
                    batches,
                }
            }
        }
    }
}

/// A layer's marginal density, as a function of the parameters of its prior.
pub struct Marginal {
    /// The cells of each Dirichlet; `None` for gammas.
    width: Option<usize>,
    /// For each part, where the sums of each of its sites begin.
    places: Vec<Vec<u32>>,
    /// Whether the prior is the same for all, so that a part's batch has only its first site.
    alike: bool,
    prior: Tally,
    parts: Vec<Batch>,
    children: Tally,
    batches: Vec<Batch>,
}

impl Marginal {
    /// Sums what the children add to the parameters of every site.
    pub fn count(&self, chain: &mut Chain, counts: &mut Vec<f64>) {
        let (tally, sums) = (&self.children, self.children.sums);
        counts.resize(sums * tally.len, 0.0);
        for batch in &self.batches {
            tally.run(batch, chain);
            for &site in &batch.sites {
                for number in 0..sums {
                    counts[site as usize * sums + number] = tally.get(chain, site, number);
                }
            }
        }
    }

    /// Those counts as sufficient statistics of its one part, if all the sites have the same prior.
    pub fn census(&self, counts: &[f64]) -> Option<Census> {
        let places = self.places[0].iter().map(|&place| place as usize);
        self.alike.then(|| match self.width {
            Some(width) => Census::of_dirichlets(
                &Vec::from_iter(places.map(|place| &counts[place..][..width])),
                width,
            ),
            None => Census::of_gammas(
                places
                    .map(|place| [counts[2 * place], counts[2 * place + 1]])
                    .collect(),
            ),
        })
    }

    /// The logarithm of that part, unless the census cannot give it.
    #[inline]
    pub fn by_census(&self, census: &Census, chain: &mut Chain) -> Option<f64> {
        self.prior.run(&self.parts[0], chain);
        chain.machine.charge(census.work());
        let first = self.places[0][0];
        census.at(|number| match self.width {
            Some(_) => self.prior.get(chain, first + number as u32, 0),
            None => self.prior.get(chain, first, number),
        })
    }

    /// The logarithm of one part, given its counts. It is not finite outside the prior's domain.
    pub fn log_density(
        &self,
        part: usize,
        counts: &[f64],
        rising: &mut Rising,
        chain: &mut Chain,
    ) -> f64 {
        let (prior, places, mut total) = (&self.prior, &self.places[part], 0.0);
        prior.run(&self.parts[part], chain);
        let source = |place: u32| if self.alike { places[0] } else { place };
        let Some(width) = self.width else {
            // ln((b + t) / b), for the last ln b and t.
            let (mut known, mut growth) = ((f64::NAN, f64::NAN), 0.0);
            for &place in places {
                let sum = |number: usize| prior.get(chain, source(place), number);
                let (a, b, ln_b) = (sum(0), sum(1), sum(2));
                let (s, t) = (counts[2 * place as usize], counts[2 * place as usize + 1]);
                growth = match t / b {
                    _ if known == (ln_b, t) => growth,
                    ratio if ratio < 1e300 && b > 1e-300 => ln_1p(ratio),
                    _ if t == 0.0 => 0.0,
                    _ => softplus(ln(t) - ln_b),
                };
                known = (ln_b, t);
                total += rising.ln(a, s) - (a + s) * growth - s * ln_b;
            }
            return total;
        };
        for &place in places {
            let (mut concentration, mut trials) = (0.0, 0.0);
            for (&count, cell) in counts[place as usize..][..width]
                .iter()
                .zip(source(place)..)
            {
                let alpha = prior.get(chain, cell, 0);
                total += rising.ln(alpha, count);
                (concentration, trials) = (concentration + alpha, trials + count);
            }
            total -= rising.ln(concentration, trials);
        }
        total
    }
}

/// Rising factorials, remembered by their operands, since most sites share a prior and a few counts.
#[derive(Clone)]
pub struct Rising(Box<[[f64; 3]; MEMORY]>);

impl Default for Rising {
    fn default() -> Self {
        Self(Box::new([[f64::NAN; 3]; MEMORY]))
    }
}

impl Rising {
    /// ln Γ(a + k) − ln Γ(a), or NaN unless a and a + k are positive.
    #[inline]
    pub fn ln(&mut self, a: f64, k: f64) -> f64 {
        if k == 0.0 && a > 0.0 {
            return 0.0;
        }
        // The start is mixed in, so that the two cells of a beta do not evict each other.
        let key = a.to_bits().wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 56;
        let known = &mut self.0[(key as usize).wrapping_add(k as usize) % MEMORY];
        if known[0] != a || known[1] != k {
            *known = [a, k, Self::compute(a, k)];
        }
        known[2]
    }

    fn compute(a: f64, k: f64) -> f64 {
        let factors = k as u32;
        if !(a > 0.0 && a + k > 0.0) {
            f64::NAN
        } else if f64::from(factors) == k && k <= MAX_FACTORS && a < MAX_START {
            ln((0..factors).map(|step| a + f64::from(step)).product())
        } else {
            special::ln_rising(a, k)
        }
    }
}
