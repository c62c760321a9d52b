//! A set of sites that is ready to be summed over, and the kernel that draws them together.

use std::sync::Arc;

use super::forest::Forest;
use super::order::Order;
use super::tables::{Potential, Source, Tables, settle};
use super::tree::{ABREAST, Conditionals, Cursor, Tree};
use super::{Element, Grounder, Obstacle};
use crate::kernel::{Chain, Failure, Kernel};
use crate::store::resumable;
use crate::tape::{Machine, Slots};

pub struct System {
    /// By variable and offset.
    pub elements: Vec<Vec<Option<Element>>>,
    /// The values of each site.
    pub values: Vec<Arc<[f64]>>,
    /// For each row that could index out of range, whether it does.
    pub faults: Vec<Element>,
    /// The entries of all cliques.
    pub entries: f64,
    /// How many entries updates of one site at a time would evaluate.
    pub singly: f64,
    /// Each element that has a place in the state, with that place.
    homes: Vec<(Slots, u32, Element)>,
    surplus: f64,
    /// How many slots the model has.
    slots: usize,
    tables: Tables,
    tree: Tree,
    forest: Option<Forest>,
}

impl System {
    /// Orders the sites, unless the cliques or the tables would have more than `limit` entries, or the
    /// tables need more than `evaluations`.
    pub fn new(
        mut grounder: Grounder<'_, '_>,
        limit: f64,
        evaluations: f64,
    ) -> Result<Self, Obstacle> {
        let values = grounder.sites.iter();
        let values: Vec<_> = values
            .map(|&own| grounder.domains[own as usize].clone())
            .collect();
        let sizes: Vec<_> = values.iter().map(|own| own.len()).collect();
        let scopes = grounder.potentials.iter().flat_map(|own| &own.scope);
        let singly = scopes.map(|&site| sizes[site as usize] as f64).sum();
        for fault in &grounder.faults {
            if let &Element::Site(site) = fault {
                let (scope, source) = (vec![site], Source::Neutral);
                grounder.potentials.push(Potential { scope, source });
            }
        }
        let tables = Tables::new(grounder.potentials, &grounder.patterns, &sizes);
        let needed = tables.evaluations(false) + tables.evaluations(true);
        if needed > evaluations {
            return Err(Obstacle::entries("the densities", needed, evaluations));
        } else if tables.len as f64 > limit {
            return Err(Obstacle::entries("the densities", tables.len as f64, limit));
        }
        let order = Order::find(&sizes, &tables.all, limit)
            .map_err(|entries| Obstacle::entries("the junction tree", entries, limit))?;

        let mut homes = Vec::new();
        for (variable, elements) in grounder
            .joint
            .network
            .variables
            .iter()
            .zip(&grounder.elements)
        {
            let home = |(offset, element): (u32, &Option<Element>)| {
                Some((variable.array().slots()?, offset, (*element)?))
            };
            homes.extend((0..).zip(elements).filter_map(home));
        }
        let varying = tables.evaluations(true) > 0.0;
        Ok(Self {
            elements: grounder.elements,
            values,
            faults: grounder.faults,
            entries: order.entries,
            singly,
            homes,
            surplus: grounder.surplus,
            slots: grounder.joint.initial.len(),
            tree: Tree::new(&sizes, &tables.all, tables.len, &order),
            forest: varying
                .then(|| Forest::new(&sizes, &tables.all, &order))
                .flatten(),
            tables,
        })
    }

    /// Writes its elements to the state, given the place of each site's value.
    #[inline]
    fn store(&self, drawn: impl Fn(usize) -> u32, state: &mut [f64]) {
        for (slots, offset, element) in &self.homes {
            let value = match *element {
                Element::Site(site) => self.values[site as usize][drawn(site as usize) as usize],
                Element::Known(value) => value,
            };
            match (slots.ln, slots.ln_1m) {
                (None, None) => state[slots.value + *offset as usize] = value,
                _ => slots.write(state, *offset as usize, value.into()),
            }
        }
    }

    /// The most entries of a clique.
    pub fn largest(&self) -> usize {
        self.tree.largest
    }

    /// Whether its tables depend on latents that are not among its sites.
    pub fn is_varying(&self) -> bool {
        self.tables.evaluations(true) > 0.0
    }

    /// How many slots it needs after those of the model.
    pub fn inputs(&self) -> usize {
        self.tables.inputs()
    }

    /// The rough nanoseconds of a pass over its sites, beside those of tapes.
    fn pass_work(&self) -> f64 {
        let (site, entry) = if self.forest.is_some() {
            (20.0, 2.0)
        } else {
            (60.0, 15.0)
        };
        site * self.values.len() as f64 + entry * self.entries
    }

    /// How many entries each draw evaluates or sums, if it is varying.
    pub fn work(&self) -> f64 {
        self.entries + self.tables.evaluations(true)
    }
}

/// Draws all the sites of a system from their joint conditional.
#[derive(Clone)]
pub struct DiscreteBlock {
    pub system: Arc<System>,
    /// The part of the tables that never changes. If that is all, the messages follow it.
    fixed: Arc<Vec<f64>>,
    conditionals: Arc<Conditionals>,
    /// What to report if no state has positive weight.
    vanished: Failure,
    weights: Vec<f64>,
    /// The probability of each entry of the tables and messages, summed over the scopes that share it.
    beliefs: Vec<f64>,
    /// The log of the total weight, if it never changes.
    total: f64,
    work: Vec<f64>,
    cursor: Cursor,
    drawn: Vec<u32>,
}

impl DiscreteBlock {
    /// Tabulates what never changes. `None` if some of that is +∞.
    pub fn new(system: System, vanished: Failure) -> Option<Self> {
        let mut fixed = system.tables.fixed();
        settle(&mut fixed).then(|| Self {
            drawn: vec![0; system.values.len()],
            system: Arc::new(system),
            fixed: Arc::new(fixed),
            conditionals: Arc::default(),
            vanished,
            weights: Vec::new(),
            beliefs: Vec::new(),
            total: 0.0,
            work: Vec::new(),
            cursor: Cursor::default(),
        })
    }

    /// Passes the messages of a system that is not varying, which its steps need. Returns the log of
    /// the total weight, or, if that weight is zero, the site at which this was found.
    pub fn collect(&mut self) -> Result<f64, u32> {
        let (weights, System { tree, surplus, .. }) =
            (Arc::make_mut(&mut self.fixed), &*self.system);
        weights.resize(tree.len, 0.0);
        self.total = tree.collect(weights, &mut self.cursor)? - surplus;
        self.conditionals = Arc::new(tree.conditionals(weights, &mut self.cursor));
        Ok(self.total)
    }

    /// Fills in the tables of a varying system. Returns whether no log weight is +∞.
    fn tabulate(&mut self, state: &mut [f64], machine: &mut Machine) -> bool {
        let System {
            tables,
            tree,
            slots,
            ..
        } = &*self.system;
        self.weights.resize(tree.len, 0.0);
        let own = &mut self.weights[..tables.len];
        own.copy_from_slice(&self.fixed);
        tables.add_varying((state, *slots), machine, own);
        settle(own)
    }

    /// The log of the total weight. The state must have room for the system's [`inputs`](System::inputs).
    pub fn log_total(&mut self, state: &mut [f64], machine: &mut Machine) -> f64 {
        if !self.system.is_varying() {
            return self.total;
        } else if !self.tabulate(state, machine) {
            return f64::INFINITY;
        }
        machine.charge(0.5 * self.system.pass_work());
        let quickly = |forest: &Forest| forest.log_total(&self.weights, &mut self.work);
        self.system
            .forest
            .as_ref()
            .and_then(quickly)
            .unwrap_or_else(|| {
                let total = self
                    .system
                    .tree
                    .collect(&mut self.weights, &mut self.cursor);
                total.unwrap_or(f64::NEG_INFINITY)
            })
    }

    /// The same, with its gradient added to the slopes.
    pub fn sum_out(&mut self, state: &mut [f64], slopes: &mut [f64], machine: &mut Machine) -> f64 {
        if !self.system.is_varying() {
            return self.total;
        } else if !self.tabulate(state, machine) {
            return f64::INFINITY;
        }
        let System {
            tables,
            tree,
            forest,
            slots,
            ..
        } = &*self.system;
        machine.charge(self.system.pass_work());
        self.beliefs.clear();
        self.beliefs.resize(tree.len, 0.0);
        let quickly =
            |forest: &Forest| forest.smooth(&self.weights, &mut self.work, &mut self.beliefs);
        let total = forest.as_ref().and_then(quickly).unwrap_or_else(|| {
            let total = tree.collect(&mut self.weights, &mut self.cursor);
            total.map_or(f64::NEG_INFINITY, |total| {
                tree.distribute(
                    &self.weights,
                    &mut self.cursor,
                    &mut self.beliefs,
                    |_, _| {},
                );
                total
            })
        });
        if let Some(constant) = tree.constant {
            self.beliefs[constant] = 1.0;
        }
        tables.pull((state, *slots), slopes, machine, &self.beliefs);
        total
    }

    /// The probability of each value of each site, after [`collect`](Self::collect).
    pub fn marginals(&self) -> Vec<Vec<f64>> {
        self.system.tree.marginals(&self.fixed)
    }

    /// The quickest source of many independent draws, after [`collect`](Self::collect).
    pub fn into_sampler(self) -> Box<dyn Kernel> {
        match self.conditionals.are_complete() {
            true => Box::new(Stock {
                block: self,
                drawn: Vec::new(),
                left: 0,
            }),
            false => Box::new(self),
        }
    }

    /// Rules out the states in which one of the system's faults does not happen.
    pub fn insist_on(&mut self, fault: u32) {
        let own = self
            .system
            .tables
            .all
            .iter()
            .find(|table| table.scope == [fault]);
        let first = own.expect("a fault has a table of its own").first;
        Arc::make_mut(&mut self.fixed)[first] = f64::NEG_INFINITY;
    }
}

/// Draws from a block whose tables never change, many at a time.
#[derive(Clone)]
struct Stock {
    block: DiscreteBlock,
    /// For each site, the place of its value in each draw.
    drawn: Vec<[u32; ABREAST]>,
    /// The draws that have not been handed out.
    left: usize,
}

impl Kernel for Stock {
    fn step(&mut self, chain: &mut Chain) -> Result<(), Failure> {
        let system = &*self.block.system;
        if self.left == 0 {
            self.drawn.resize(system.values.len(), [0; ABREAST]);
            (system.tree).draw_abreast(&self.block.conditionals, &mut chain.rng, &mut self.drawn);
            self.left = ABREAST;
        }
        self.left -= 1;
        let lane = self.left % ABREAST;
        system.store(|site| self.drawn[site][lane], &mut chain.state);
        Ok(())
    }

    fn fork(&self) -> Box<dyn Kernel> {
        Box::new(self.clone())
    }
}

impl Kernel for DiscreteBlock {
    fn step(&mut self, chain: &mut Chain) -> Result<(), Failure> {
        if self.system.is_varying() {
            let end = chain.state.len();
            chain.state.resize(end + self.system.inputs(), 0.0);
            let bounded = self.tabulate(&mut chain.state, &mut chain.machine);
            chain.state.truncate(end);
            if !bounded {
                return Err(Failure::Infinite);
            }
        }
        let (system, rng, drawn) = (&*self.system, &mut chain.rng, &mut self.drawn[..]);
        let tree = &system.tree;
        chain.machine.charge(system.pass_work());
        if system.is_varying() {
            let own = &self.weights;
            let quickly = |forest: &Forest| forest.draw(own, &mut self.work, rng, drawn);
            if !system.forest.as_ref().is_some_and(quickly) {
                let total = tree.collect(&mut self.weights, &mut self.cursor);
                total.map_err(|_| self.vanished)?;
                tree.draw(
                    (&self.weights, &self.conditionals),
                    &mut self.cursor,
                    rng,
                    drawn,
                );
            }
        } else {
            tree.draw(
                (&self.fixed, &self.conditionals),
                &mut self.cursor,
                rng,
                drawn,
            );
        }
        system.store(|site| drawn[site], &mut chain.state);
        Ok(())
    }

    fn mends(&self) -> bool {
        true
    }

    fn fork(&self) -> Box<dyn Kernel> {
        Box::new(self.clone())
    }
}

resumable! {
    DiscreteBlock {
        others: system, fixed, conditionals, vanished, weights, beliefs, total, work, cursor, drawn;
    }
    Stock { values: drawn, left; others: block; }
}
