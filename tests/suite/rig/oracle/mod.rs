//! A slow, plain evaluator of a model, against which the fast one is checked.
//!
//! Invariant: it takes only the syntax tree from the runtime. Its shapes, order of evaluation,
//! operators, densities and variates are its own, so the two cannot share a mistake.
//!
//! It expects a well-formed model, and recurses as deep as the longest chain of dependence.

mod arrays;
mod formulas;
mod law;
mod multivariate;
mod sites;
mod tails;
#[cfg(test)]
mod tests;
mod value;
mod walk;

use std::collections::BTreeMap;

use mcdsl::Model;
use mcdsl::build::Spec;
use mcdsl_runtime::spec::{Definition, inspect};
use rand::SeedableRng;

use super::Rng;
use sites::Sites;
use walk::{Source, Walk};

/// Where an element's value comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Random and unknown, as a missing observation also is.
    Latent,
    /// Random and given.
    Observed,
    /// Computed from others.
    Deterministic,
}

/// One scalar that a statement defines.
#[derive(Clone, Debug)]
pub struct Element {
    /// The name of its variable.
    pub variable: String,
    /// Its row-major offset in that variable.
    pub offset: usize,
    /// Its own name, as in `w[1,0]`.
    pub name: String,
    /// The name of what its statement defines at once: the element itself, or the row that holds it.
    pub target: String,
    pub role: Role,
}

/// A value for every element of a model, and the density there.
#[derive(Clone, Debug)]
pub struct Point {
    /// Each variable in row-major order; NaN where no statement defines an element.
    values: BTreeMap<String, Vec<f64>>,
    /// The sum of the log densities of the latent elements.
    pub log_prior: f64,
    /// The sum of the log densities of the observed elements.
    pub log_likelihood: f64,
    /// Whether Φ was rounded to 1, as it is beyond 8.3. A failure, whose chance is below e⁻³⁶, then seems impossible.
    pub is_rounded: bool,
}

impl Point {
    /// The element at a row-major `offset` of `variable`.
    pub fn get(&self, variable: &str, offset: usize) -> f64 {
        self.values[variable][offset]
    }

    /// The value of `element`.
    pub fn of(&self, element: &Element) -> f64 {
        self.get(&element.variable, element.offset)
    }

    /// The joint log density, all constants included. It is −∞ if a value is outside its support,
    /// a parameter outside its domain, or an index that a parameter needs out of range.
    pub fn log_density(&self) -> f64 {
        self.log_prior + self.log_likelihood
    }
}

/// A model with its data, ready to be evaluated.
pub struct Oracle {
    sites: Sites,
    /// The length of each axis, by declaration.
    shapes: Vec<Vec<usize>>,
    elements: Vec<Element>,
}

impl Oracle {
    pub fn new(model: &impl Model) -> Self {
        let sites = Sites::new(model.spec());
        // Rows take their length from their values, so any one pass over the model shows them.
        let mut rng = Rng::seed_from_u64(0);
        let mut walk = Walk::new(&sites, Source::Shapes(&mut rng));
        let (mut shapes, mut elements) = (Vec::new(), Vec::new());
        for (variable, declaration) in inspect::declarations(&sites.spec).iter().enumerate() {
            let mut leaves = Vec::new();
            for site in sites.of(variable) {
                let scalars = walk.site(site).leaves(&site.indices);
                leaves.extend(scalars.into_iter().map(|(indices, _)| (site, indices)));
            }
            let shape = sites.given_shape(variable).unwrap_or_else(|| {
                let rank = leaves.iter().map(|(_, i)| i.len()).max().unwrap_or(0);
                let ends = |axis: usize| leaves.iter().map(move |(_, i)| i[axis] + 1);
                (0..rank).filter_map(|axis| ends(axis).max()).collect()
            });
            leaves.sort_by(|(_, a), (_, b)| a.cmp(b));
            elements.extend(leaves.iter().map(|(site, indices)| Element {
                variable: declaration.name.to_string(),
                offset: offset(&shape, indices),
                name: name(&declaration.name, indices),
                target: name(&declaration.name, &site.indices),
                role: match sites.definition(site) {
                    Definition::Deterministic(_) => Role::Deterministic,
                    Definition::Random(_) if sites.observation(site).is_some() => Role::Observed,
                    Definition::Random(_) => Role::Latent,
                },
            }));
            shapes.push(shape);
        }
        Self {
            sites,
            shapes,
            elements,
        }
    }

    /// The elements that have this role, by declaration and then by offset.
    pub fn elements(&self, role: Role) -> Vec<&Element> {
        self.elements.iter().filter(|e| e.role == role).collect()
    }

    /// The length of each axis of `variable`.
    pub fn shape(&self, variable: &str) -> &[usize] {
        &self.shapes[self.position(variable)]
    }

    /// The point with the model's own observations, where each latent element has the value that
    /// `latents` gives for its variable and row-major offset.
    pub fn at(&self, latents: impl Fn(&str, usize) -> f64) -> Point {
        self.given(&|variable, indices| {
            let (name, offset) = self.locate(variable, indices);
            let observed = self.sites.given(variable, indices).scalar();
            match observed.is_nan() {
                true => latents(name, offset),
                false => observed,
            }
        })
    }

    /// As [`at`](Self::at), but with the observations of `from`.
    pub fn moved(&self, from: &Point, latents: impl Fn(&str, usize) -> f64) -> Point {
        self.given(&|variable, indices| {
            let (name, offset) = self.locate(variable, indices);
            match self.sites.given(variable, indices).scalar().is_nan() {
                true => latents(name, offset),
                false => from.get(name, offset),
            }
        })
    }

    /// A forward draw of the whole model, its observed elements included.
    pub fn draw(&self, rng: &mut Rng) -> Point {
        self.complete(Source::Forward(rng))
    }

    /// The model with the observations of `point` for its own. Missing ones stay missing.
    pub fn conditioned_on(&self, point: &Point) -> Spec {
        let mut spec = self.sites.spec.clone();
        for element in self.elements(Role::Observed) {
            let values = inspect::observed_mut(&mut spec, self.position(&element.variable));
            values.expect("an observed element has a table")[element.offset] = point.of(element);
        }
        spec
    }

    fn given(&self, values: &dyn Fn(usize, &[usize]) -> f64) -> Point {
        self.complete(Source::Given(values))
    }

    fn complete(&self, source: Source) -> Point {
        let mut walk = Walk::new(&self.sites, source);
        let mut values = BTreeMap::new();
        for (variable, shape) in self.shapes.iter().enumerate() {
            let mut flat = vec![f64::NAN; shape.iter().product()];
            let mut leaves = self.sites.given(variable, &[]).leaves(&[]);
            for site in self.sites.of(variable) {
                leaves.extend(walk.site(site).leaves(&site.indices));
            }
            for (indices, x) in leaves.into_iter().filter(|(_, x)| !x.is_nan()) {
                flat[offset(shape, &indices)] = x;
            }
            values.insert(self.name(variable).to_owned(), flat);
        }
        Point {
            values,
            log_prior: walk.log_prior,
            log_likelihood: walk.log_likelihood,
            is_rounded: walk.is_rounded,
        }
    }

    fn locate(&self, variable: usize, indices: &[usize]) -> (&str, usize) {
        (self.name(variable), offset(&self.shapes[variable], indices))
    }

    fn name(&self, variable: usize) -> &str {
        &inspect::declarations(&self.sites.spec)[variable].name
    }

    fn position(&self, name: &str) -> usize {
        (0..self.shapes.len())
            .find(|&variable| self.name(variable) == name)
            .unwrap_or_else(|| panic!("the model has no variable `{name}`"))
    }
}

fn offset(shape: &[usize], indices: &[usize]) -> usize {
    let axes = shape.iter().zip(indices);
    axes.fold(0, |offset, (length, index)| offset * length + index)
}

fn name(variable: &str, indices: &[usize]) -> String {
    match indices {
        [] => variable.to_owned(),
        _ => format!("{variable}{indices:?}").replace(' ', ""),
    }
}
