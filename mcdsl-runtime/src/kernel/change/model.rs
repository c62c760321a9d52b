//! Sorts the factors around a [`Layout`] into priors of levels, weights of jumps and likelihoods, and
//! compiles them. Any that would tie two segments together is a reason to decline.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;

use super::Layout;
use super::layout::{Element, Opening};
use super::share::{
    Density, Level, Outputs, Reader, Share, common_range, definers, family_of, loads, name_of,
    offset_of,
};
use crate::graph::Origin;
use crate::joint::{Posterior, Role};
use crate::kernel::Forward;
use crate::kernel::conjugate::Family;
use crate::numeric::{Arrange, Interval};
use crate::tape::{Lanes, RowSet};
use crate::term::{Index, Rows, Term};

/// The rows of a factor at one value of the jumps that they read.
pub struct JumpWeights {
    pub reader: Reader,
    /// For each row, the place of its jump, and whether that value opens a segment.
    pub targets: Vec<(usize, bool)>,
}

/// The density of a series of segments.
pub struct Model {
    pub family: Family,
    /// By the number that makes it the owner of a row of the `priors`.
    pub levels: Vec<Option<Level>>,
    /// For each place, the level of a segment that opens there. With a counter, that of the first.
    pub fresh: Vec<Option<usize>>,
    pub priors: Vec<Reader>,
    /// Their owners are offsets in the recursion.
    pub likelihoods: Vec<Reader>,
    pub jumps: Vec<JumpWeights>,
    /// Latent rows that read the levels and that nothing reads, such as missing observations, with
    /// their factors. They integrate to 1, and are drawn last.
    pub leaves: Vec<(usize, Forward, RowSet)>,
    /// The latent factors that are drawn whole.
    pub covers: Vec<usize>,
    /// The factors of which every active row is accounted for.
    pub counted: BTreeSet<usize>,
    /// Those among them that read levels, and the variables that the priors of the levels read.
    pub integrated: Vec<usize>,
    pub hyperparameters: BTreeSet<usize>,
}

struct Builder<'a, 't> {
    posterior: &'a Posterior<'a, 't>,
    layout: &'a Layout,
    /// The place of each jump, and the value at which it opens a segment.
    jumps: HashMap<Element, (usize, f64)>,
    jump_variables: BTreeSet<usize>,
    /// The number of the first element of each variable of levels.
    bases: BTreeMap<usize, usize>,
}

impl Model {
    /// The model of a layout, or why it has none. The latents that it draws must be `free`.
    pub fn new(
        posterior: &Posterior<'_, '_>,
        layout: &Layout,
        free: &dyn Fn(usize) -> bool,
    ) -> Result<Self, String> {
        let builder = Builder::new(posterior, layout);
        builder.check_definitions(free)?;
        builder.build(free)
    }

    /// Whether nothing but the data decides its density.
    pub fn is_fixed(&self) -> bool {
        let jumps = self.jumps.iter().map(|own| &own.reader);
        let mut readers = self.priors.iter().chain(&self.likelihoods).chain(jumps);
        readers.all(|reader| reader.is_fixed)
    }
}

impl<'a, 't> Builder<'a, 't> {
    fn new(posterior: &'a Posterior<'a, 't>, layout: &'a Layout) -> Self {
        let (mut jumps, mut bases, mut count) = (HashMap::default(), BTreeMap::new(), 0);
        for (place, link) in layout.links.iter().enumerate() {
            if let Opening::Jump(element, [_, opens]) = link.opening {
                jumps.insert(element, (place, opens));
            }
            if let Some((variable, _)) = link.fresh.or(layout.counter) {
                bases.entry(variable).or_insert_with(|| {
                    let len = posterior.joint.network.variables[variable].array().len();
                    count += len;
                    count - len
                });
            }
        }
        Self {
            posterior,
            layout,
            jump_variables: jumps.keys().map(|element| element.0).collect(),
            jumps,
            bases,
        }
    }

    /// The variables that a step writes.
    fn members(&self) -> impl Iterator<Item = usize> {
        let latents = self.bases.keys().chain(&self.jump_variables);
        latents.copied().chain([self.layout.variable])
    }

    fn latent_factors<'v>(&self, variables: impl IntoIterator<Item = &'v usize>) -> Vec<usize> {
        let of = |&variable: &usize| definers(self.posterior, variable, Role::Latent);
        variables.into_iter().flat_map(of).collect()
    }

    /// Declines unless the members are free latents, and no other stored variable would go stale.
    fn check_definitions(&self, free: &dyn Fn(usize) -> bool) -> Result<(), String> {
        let (posterior, joint) = (self.posterior, self.posterior.joint);
        let is_member = |variable: usize| self.members().any(|own| own == variable);
        let active = |own: &usize| !posterior.active[*own].is_empty();
        for number in (0..joint.factors.len()).filter(active) {
            let factor = &joint.factors[number];
            let (variable, name) = (factor.statement.target.variable, || name_of(joint, number));
            let reads = || factor.reads.iter().any(|read| is_member(read.variable));
            let observed = matches!(joint.variable(number).origin, Origin::Observed { .. });
            match factor.role {
                Role::Stored if variable == self.layout.variable => {}
                Role::Stored if is_member(variable) || reads() => {
                    return Err(format!(
                        "{} is stored too, and would change with it",
                        name()
                    ));
                }
                _ if observed && self.bases.contains_key(&variable) => {
                    return Err(format!("{} is observed", name()));
                }
                Role::Latent if is_member(variable) && !free(number) => {
                    return Err(format!("{} has an update of its own", name()));
                }
                Role::Latent if is_member(variable) && factor.value.rank() > 0 => {
                    return Err(format!("{} is a vector", name()));
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn build(&self, free: &dyn Fn(usize) -> bool) -> Result<Model, String> {
        let (posterior, joint) = (self.posterior, self.posterior.joint);
        let priors = self.latent_factors(self.bases.keys());
        let is_proper = |&own: &usize| joint.factors[own].law().is_some_and(|law| law.is_proper());
        let range = common_range(joint, &priors)
            .filter(|_| priors.iter().all(is_proper))
            .ok_or("the levels do not have proper priors on one range")?;
        let theta = joint.network.terms.symbol("the level", range);
        let readers = |variable: &usize| posterior.readers[*variable].iter().copied();
        let of_levels = self.bases.keys().chain([&self.layout.variable]);
        let mut counted: BTreeSet<_> = of_levels.flat_map(readers).collect();
        let (mut covers, mut leaves, mut shares) = (priors.clone(), Vec::new(), Vec::new());
        for &number in &counted {
            let (factor, active) = (&joint.factors[number], &posterior.active[number]);
            let (rows, density) = (factor.table().pick(active.iter()), Density::of(factor));
            let share = if priors.contains(&number) {
                let (value, variable) = (factor.value.body, factor.statement.target.variable);
                let level = offset_of(value) + self.bases[&variable] as f64;
                let owner = |load: Term<'t>| (load == value).then_some(level);
                Share::new(density, &rows, theta, &owner, Some(value))
            } else if free(number) && self.is_leaf(number, theta) {
                let forward = Forward::new(joint, number, Lanes::Rows);
                leaves.push((number, forward, active.clone()));
                covers.push(number);
                continue;
            } else {
                self.likelihood(density, &rows, theta)
            };
            shares.push((number, rows, share.map_err(|why| self.about(number, &why))?));
        }
        let statistics = shares.iter().flat_map(|own| own.2.statistics()).collect();
        let family = family_of(&statistics, theta)?;
        let levels = self.levels(family);
        let mut model = Model {
            family,
            fresh: self.fresh(&levels),
            levels,
            priors: Vec::new(),
            likelihoods: Vec::new(),
            jumps: Vec::new(),
            leaves,
            covers,
            counted: BTreeSet::new(),
            integrated: counted.iter().copied().collect(),
            hyperparameters: BTreeSet::new(),
        };
        let mut first_prior = None;
        for (number, rows, share) in shares {
            let outputs = share.outputs(family);
            let reader = self.reader(number, &rows, outputs)?;
            if !priors.contains(&number) {
                model.likelihoods.push(reader);
                continue;
            }
            // With a counter, a segment's level depends on how many came before it.
            let alike = first_prior.get_or_insert(outputs)[1..] == outputs[1..]
                && outputs[1..].iter().all(|term| term.free.is_empty());
            if self.layout.counter.is_some() && !alike {
                return Err("the levels that are counted have different priors".into());
            }
            model.priors.push(reader);
            let parents = loads(&outputs).filter_map(Term::variable);
            model.hyperparameters.extend(parents);
        }
        let of_jumps: BTreeSet<_> = self.jump_variables.iter().flat_map(readers).collect();
        for number in &of_jumps - &counted {
            if self.add_jump_weights(number, &mut model)? {
                counted.insert(number);
            }
        }
        let jumps = self.latent_factors(&self.jump_variables).into_iter();
        model
            .covers
            .extend(jumps.filter(|own| counted.contains(own)));
        model.covers.sort_unstable();
        self.check_supply(&model)?;
        Ok(Model { counted, ..model })
    }

    fn levels(&self, family: Family) -> Vec<Option<Level>> {
        let mut variables: Vec<_> = self.bases.keys().copied().collect();
        variables.arrange_by_key(|variable| self.bases[variable]);
        let all = |variable: usize| Level::all(self.posterior, variable, family);
        variables.into_iter().flat_map(all).collect()
    }

    fn fresh(&self, levels: &[Option<Level>]) -> Vec<Option<usize>> {
        let number = |(variable, offset): Element| self.bases[&variable] + offset;
        let links = self.layout.links.iter();
        links
            .map(|link| link.fresh.or(self.layout.counter).map(number))
            .map(|own| own.filter(|&own| matches!(levels.get(own), Some(Some(_)))))
            .collect()
    }

    /// The values that a counter can reach.
    fn counts(&self) -> Option<std::ops::Range<usize>> {
        let links = self.layout.links.iter();
        let most = links.filter(|link| link.opening != Opening::Never).count();
        self.layout.counter.map(|(_, first)| first..first + most)
    }

    /// Declines unless every segment that can open has a latent level.
    fn check_supply(&self, model: &Model) -> Result<(), String> {
        let mut places = self.layout.links.iter().zip(&model.fresh);
        let mut counts = self.counts().into_iter().flatten();
        let supplied = places.all(|(link, own)| own.is_some() || link.opening == Opening::Never)
            && counts.all(|count| matches!(model.levels.get(count), Some(Some(_))));
        match supplied {
            true => Ok(()),
            false => Err("there can be more segments than levels".into()),
        }
    }

    /// A density as a function of the level at the element of the recursion that it reads.
    fn likelihood(
        &self,
        mut density: Density<'t>,
        rows: &Rows<'t>,
        theta: Index<'t>,
    ) -> Result<Share<'t>, String> {
        if let Some(counts) = self.counts() {
            // Knowing the range of the counter settles the checks that it is a valid index.
            let range = Interval::integers(counts.start as f64, counts.end as f64 - 1.0);
            let count = theta.term().terms().symbol("count", range);
            let pair = |load: Term<'t>| match self.layout.element(load) {
                Some(_) => Some((load, load)),
                None => (load.variable()? == self.layout.variable).then(|| (load, count.term())),
            };
            let pairs: Vec<_> = density.loads().into_iter().filter_map(pair).collect();
            density = density.replace(&pairs);
            if density.formula.mentions(count) {
                return Err("reads the counter otherwise than to choose one level".into());
            } else if density.penalty.mentions(count) {
                return Err("does not allow every number of segments".into());
            }
        }
        Share::new(density, rows, theta, &|own| self.layout.element(own), None)
    }

    /// Whether a latent factor integrates to 1 whatever the levels, and nothing reads what it draws.
    fn is_leaf(&self, number: usize, theta: Index<'t>) -> bool {
        let (posterior, factor) = (self.posterior, &self.posterior.joint.factors[number]);
        let variable = factor.statement.target.variable;
        let checks = Density {
            formula: theta.term().terms().constant(0.0),
            penalty: factor.status(),
        };
        let mut own = factor.reads.iter().filter(|read| read.variable == variable);
        (factor.role == Role::Latent && posterior.readers[variable] == [number])
            && posterior.feeds[variable].is_empty()
            && self.members().all(|member| member != variable)
            && factor.value.rank() == 0
            && own.all(|read| read.load == factor.value.body)
            && factor.law().is_some_and(|law| law.is_proper())
            && (self.likelihood(checks, factor.table(), theta)).is_ok_and(|own| own.is_unchecked())
    }

    /// Adds the rows of a factor that read the jump of a place, and says whether that is all of them.
    fn add_jump_weights(&self, number: usize, model: &mut Model) -> Result<bool, String> {
        let factor = &self.posterior.joint.factors[number];
        let reads = factor.reads.iter();
        let reads: Vec<_> = reads
            .filter(|read| self.jump_variables.contains(&read.variable))
            .collect();
        let read = match reads[..] {
            [read] if factor.table().decide(offset_of(read.load)) => read,
            _ => return Err(self.about(number, "reads several jumps at once")),
        };
        let offsets = factor.table().column(offset_of(read.load));
        let jump = |row: usize| self.jumps.get(&(read.variable, offsets[row] as usize));
        let active = &self.posterior.active[number];
        let kept = active.filter(|row| jump(row).is_some());
        let (rows, range) = (factor.table().pick(kept.iter()), read.load.range());
        for value in [range.lo.at, range.hi.at] {
            let pair = (read.load, read.load.terms().constant(value));
            let outputs = Density::of(factor).replace(&[pair]).outputs();
            let target = |&(place, opens): &(usize, f64)| (place, opens == value);
            model.jumps.push(JumpWeights {
                reader: self.reader(number, &rows, outputs)?,
                targets: kept.iter().filter_map(jump).map(target).collect(),
            });
        }
        Ok(kept.len() == active.len())
    }

    /// Compiles outputs of a factor, unless they still read something that a step writes.
    fn reader(
        &self,
        factor: usize,
        rows: &Rows<'t>,
        outputs: Outputs<'t>,
    ) -> Result<Reader, String> {
        let mut read = loads(&outputs).filter_map(Term::variable);
        match read.find(|&variable| self.members().any(|own| own == variable)) {
            None => Ok(Reader::new(rows, outputs)),
            Some(variable) => {
                let name = &self.posterior.joint.network.variables[variable].name;
                Err(self.about(factor, &format!("also reads {name}")))
            }
        }
    }

    fn about(&self, factor: usize, problem: &str) -> String {
        let name = name_of(self.posterior.joint, factor);
        format!("the density of {name} {problem}")
    }
}
