//! The log density of the model as a function of some of its elements.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

use foldhash::HashMap;

use crate::error::{Error, ErrorKind};
use crate::graph::Reach;
use crate::joint::{Joint, Posterior, Role};
use crate::kernel::{Chain, Coordinate, Experience, Failure, Grain, Regions};
use crate::numeric::{Arrange, Interval, Kind, Point};
use crate::spec::Path;
use crate::tape::{Frame, Lanes, RowSet, Slots, Tape};
use crate::term::Structure;

/// The least that can move alone: an element, or a whole simplex or matrix.
#[derive(Clone)]
pub struct Unit {
    pub factor: usize,
    pub row: usize,
    pub variable: usize,
    pub slots: Slots,
    pub offsets: Range<usize>,
    /// Of each element.
    pub range: Interval,
    pub kind: Kind,
    /// [`Structure::Free`] for an element.
    pub structure: Structure,
    pub coordinate: Coordinate,
    pub name: Path,
}

impl Unit {
    /// The latent units among these offsets of a variable, in order. Fails if they cut one in two.
    pub fn all(
        joint: &Joint<'_, '_>,
        position: usize,
        offsets: &Range<usize>,
    ) -> Result<Vec<Self>, Error> {
        let (variable, mut units) = (&joint.network.variables[position], Vec::new());
        for (number, factor) in joint.factors.iter().enumerate() {
            if factor.role != Role::Latent || factor.statement.target.variable != position {
                continue;
            }
            for unit in Self::of_factor(joint, number, &factor.rows) {
                let named = |own: &usize| offsets.contains(own) && !variable.is_observed(*own);
                match unit.offsets.clone().filter(named).count() {
                    0 => {}
                    count if count == unit.offsets.len() => units.push(unit),
                    _ => {
                        let problem = format!(
                            "the elements of `{}` cannot change apart, and only some are named or missing",
                            unit.name
                        );
                        return Err(Error::new(
                            ErrorKind::InvalidOption,
                            problem,
                            "name all of it, or leave it to the planner",
                        ));
                    }
                }
            }
        }
        units.arrange_by_key(|unit| unit.offsets.start);
        Ok(units)
    }

    /// The units on these rows of a latent factor that have an element with no observed value.
    pub fn of_factor(joint: &Joint<'_, '_>, number: usize, rows: &RowSet) -> Vec<Self> {
        let (factor, variable) = (&joint.factors[number], joint.variable(number));
        let law = factor.law().expect("a latent factor has a distribution");
        let (width, structure) = match Grain::of(factor) {
            Grain::Element => (1, Structure::Free),
            Grain::Row => (factor.statement.width, law.structure()),
        };
        let (range, coordinate, mut units) =
            (law.range(), Coordinate::of(factor, width), Vec::new());
        for row in rows.iter() {
            let firsts = factor.statement.elements(row).step_by(width);
            let hidden =
                |&first: &usize| (first..first + width).any(|own| !variable.is_observed(own));
            units.extend(firsts.filter(hidden).map(|first| Self {
                factor: number,
                row,
                variable: factor.statement.target.variable,
                slots: joint.slots(number),
                offsets: first..first + width,
                range,
                kind: variable.kind,
                structure,
                coordinate,
                name: match width {
                    1 => variable.element(first),
                    _ => joint.network.row_name(&factor.statement.target, row),
                },
            }));
        }
        units
    }

    /// Whether an element could have this value in some state. A latent's own density takes that for granted.
    pub fn admits(&self, x: f64) -> bool {
        self.range.contains(x) && (self.kind == Kind::Real || x.fract() == 0.0)
    }
}

/// Units that move together.
pub struct Site {
    pub units: Vec<Unit>,
    /// The rows of each factor that read them.
    rows: Vec<(usize, RowSet)>,
    regions: Vec<u32>,
}

impl Site {
    /// Each element, with its unit.
    pub fn elements(&self) -> impl Iterator<Item = (&Unit, usize)> {
        self.units
            .iter()
            .flat_map(|unit| unit.offsets.clone().map(move |offset| (unit, offset)))
    }

    pub fn read(&self, chain: &Chain) -> Vec<Point> {
        self.elements()
            .map(|(unit, offset)| unit.slots.read(&chain.state, offset))
            .collect()
    }

    /// A blank record for each unit.
    pub fn experience(&self) -> impl Iterator<Item = Experience> {
        self.units.iter().map(|unit| Experience {
            variable: Some(unit.variable),
            offsets: unit.offsets.clone(),
            free: true,
            ..Experience::default()
        })
    }
}

pub struct Target {
    pub sites: Vec<Site>,
    /// By factor.
    densities: HashMap<usize, Tape>,
    regions: Arc<Regions>,
}

impl Target {
    pub fn new(
        posterior: &Posterior<'_, '_>,
        regions: &Arc<Regions>,
        sites: Vec<Vec<Unit>>,
    ) -> Self {
        let joint = posterior.joint;
        // The sites that each element belongs to, and those that feed each region.
        let (mut owners, mut feeders) = (
            HashMap::<_, Vec<_>>::default(),
            HashMap::<_, Vec<_>>::default(),
        );
        let mut fed = vec![BTreeSet::new(); sites.len()];
        for (site, unit) in sites
            .iter()
            .enumerate()
            .flat_map(|(site, units)| units.iter().map(move |unit| (site, unit)))
        {
            for offset in unit.offsets.clone() {
                owners
                    .entry((unit.variable, offset))
                    .or_default()
                    .push(site);
                let feeds = &posterior.feeds[unit.variable];
                let own = feeds[feeds.partition_point(|pair| (pair.0 as usize) < offset)..].iter();
                for &(_, region) in own.take_while(|pair| pair.0 as usize == offset) {
                    if fed[site].insert(region) {
                        feeders.entry(region).or_default().push(site);
                    }
                }
            }
        }
        let variables: BTreeSet<_> = owners.keys().map(|key| key.0).collect();
        // By site and factor, the rows that read it; `None` for all.
        let mut rows = vec![BTreeMap::<usize, Option<BTreeSet<u32>>>::new(); sites.len()];
        for (number, factor) in joint
            .factors
            .iter()
            .enumerate()
            .filter(|own| own.1.has_density())
        {
            let reads = factor.reads.iter();
            for read in
                reads.filter(|read| variables.contains(&read.variable) || posterior.is_stored(read))
            {
                read.reach
                    .visit(posterior.active[number].iter(), |row, offset| {
                        let through = posterior
                            .region(read.variable, offset)
                            .and_then(|region| feeders.get(&region));
                        for &site in owners
                            .get(&(read.variable, offset))
                            .into_iter()
                            .chain(through)
                            .flatten()
                        {
                            match (
                                &read.reach,
                                rows[site].entry(number).or_insert(Some(BTreeSet::new())),
                            ) {
                                (Reach::Shared(_), own) => *own = None,
                                (_, Some(own)) => _ = own.insert(row as u32),
                                (_, None) => {}
                            }
                        }
                    });
            }
        }
        let mut densities = HashMap::default();
        let mut site =
            |((units, rows), regions): ((Vec<Unit>, BTreeMap<usize, _>), BTreeSet<u32>)| {
                let own = |(number, rows): (usize, Option<BTreeSet<u32>>)| {
                    let factor = &joint.factors[number];
                    densities.entry(number).or_insert_with(|| {
                        factor
                            .table()
                            .compile(&[factor.log_density()], Lanes::Rows, None)
                    });
                    (
                        number,
                        rows.map_or_else(
                            || posterior.active[number].clone(),
                            |rows| Vec::from_iter(rows).into(),
                        ),
                    )
                };
                Site {
                    units,
                    rows: rows.into_iter().map(own).collect(),
                    regions: regions.into_iter().collect(),
                }
            };
        let sites = sites
            .into_iter()
            .zip(rows)
            .zip(fed)
            .map(&mut site)
            .collect();
        Self {
            sites,
            densities,
            regions: regions.clone(),
        }
    }

    /// The log density of some rows of a factor that reads a site.
    pub fn rows_density(&self, factor: usize, rows: &RowSet, chain: &mut Chain) -> f64 {
        let (tape, mut sum) = (&self.densities[&factor], 0.0);
        for (_, block) in rows.blocks() {
            chain.machine.run(tape, &Frame::rows(&chain.state, block));
            sum += chain.machine.output(tape, 0).sum(block.len());
        }
        sum
    }

    /// The log conditional of a site, up to a constant: a number or −∞.
    pub fn density(&self, site: &Site, chain: &mut Chain) -> Result<f64, Failure> {
        match site
            .rows
            .iter()
            .map(|(factor, rows)| self.rows_density(*factor, rows, chain))
            .sum::<f64>()
        {
            f64::INFINITY => Err(Failure::Infinite),
            sum if sum.is_nan() => Ok(f64::NEG_INFINITY),
            sum => Ok(sum),
        }
    }

    /// Recomputes the stored variables that a site feeds.
    pub fn refresh(&self, site: &Site, chain: &mut Chain) {
        site.regions
            .iter()
            .for_each(|&region| self.regions.refresh(region, chain));
    }

    pub fn write(&self, site: &Site, values: &[Point], chain: &mut Chain) {
        for ((unit, offset), &point) in site.elements().zip(values) {
            unit.slots.write(&mut chain.state, offset, point);
        }
        self.refresh(site, chain);
    }

    /// The log conditional at these values, which are written unless one is out of its range.
    pub fn attempt(
        &self,
        site: &Site,
        values: &[Point],
        chain: &mut Chain,
    ) -> Result<f64, Failure> {
        if !site
            .elements()
            .zip(values)
            .all(|((unit, _), point)| unit.admits(point.value))
        {
            return Ok(f64::NEG_INFINITY);
        }
        self.write(site, values, chain);
        self.density(site, chain)
    }
}

/// Counts a proposal in these records, unless the chain is warming up.
pub fn count(experience: &mut [Experience], accepted: bool, chain: &Chain) {
    for own in experience.iter_mut().filter(|_| !chain.warming_up) {
        own.proposed += 1;
        own.accepted += u64::from(accepted);
    }
}
