//! Lists the counts that each value of each assignment adds to, once, from the data.
//!
//! A table has a *counter* for each cell, and one for the total of each simplex. A value of a site
//! *hits* some counters, each with a whole weight. Hits on one counter are merged, which is what gets
//! the rising factorials right when several children of a site read one simplex.
//!
//! The hits of a site are laid out in *columns*, with one hit for each value. Sites share columns: a
//! topic model has one for each document, one for each word, and one for the totals of the topics.

use std::ops::Range;

use foldhash::HashMap;

use super::Table;
use crate::tape::Machine;

/// The most hits that all the columns may hold together.
const MAX_HITS: usize = 1 << 26;

/// The most pairs of a site and a value whose hits are gathered at once.
const CHUNK: usize = 1 << 14;

/// A count of a table, by its first cell.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Place {
    total: bool,
    table: u32,
    cell: u32,
}

/// The sum of some cells of a table: one, or all those of a simplex.
pub(super) struct Counter {
    pub table: usize,
    pub cells: Range<u32>,
    pub total: bool,
    /// The weight of the hits that are made whatever the values of their sites.
    pub fixed: f64,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Hit {
    pub counter: u32,
    pub weight: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Column {
    /// The place of its first hit.
    pub first: u32,
    pub heaviest: u32,
    /// Its first counter, if the others follow that one and every weight is 1.
    pub run: Option<u32>,
    pub total: bool,
}

#[derive(Default)]
pub struct Hits {
    pub(super) tables: Vec<Table>,
    /// Counter 0 belongs to no table. It is hit with weight 0 by a value that has fewer hits than another.
    pub(super) counters: Vec<Counter>,
    pub(super) hits: Vec<Hit>,
    pub(super) columns: Vec<Column>,
    /// Site s has the columns `uses[starts[s]..starts[s + 1]]`.
    pub(super) uses: Vec<u32>,
    pub(super) starts: Vec<usize>,
    /// A bound on what the sites can add to one counter.
    pub(super) weight: f64,
    /// The least, over the tables, of the mean count in a cell.
    pub density: f64,
}

/// Numbers the counters and the columns in the order in which they are met.
struct Lister {
    listed: Hits,
    /// For each table, each cell, and whether it stands for a total: its counter, or 0 if it has none yet.
    counters: Vec<Vec<[u32; 2]>>,
    columns: HashMap<Vec<Hit>, u32>,
    column: Vec<Hit>,
    /// In the same layout as `counters`.
    fixed: Vec<Vec<[f64; 2]>>,
}

impl Hits {
    /// The hits of this many sites on these tables, or why they cannot be listed.
    pub fn new(
        tables: Vec<Table>,
        sites: usize,
        (lowest, count): (f64, usize),
    ) -> Result<Self, &'static str> {
        let lengths = tables.iter().map(|table| table.simplexes.len());
        let mut lister = Lister {
            listed: Self {
                counters: vec![Counter {
                    table: 0,
                    cells: 0..0,
                    total: false,
                    fixed: 1.0,
                }],
                starts: vec![0],
                ..Self::default()
            },
            counters: lengths.clone().map(|len| vec![[0; 2]; len]).collect(),
            columns: HashMap::default(),
            column: Vec::new(),
            fixed: lengths.map(|len| vec![[0.0; 2]; len]).collect(),
        };
        let (mut machine, step) = (Machine::new(), (CHUNK / count).max(1));
        let (mut found, mut weights) = (
            vec![Vec::new(); step.min(sites) * count],
            vec![0.0; tables.len()],
        );
        for first in (0..sites).step_by(step) {
            let chunk = first..sites.min(first + step);
            for (number, table) in tables.iter().enumerate() {
                table.visit(
                    chunk.clone(),
                    (lowest, count),
                    &mut machine,
                    |site, k, [cell, simplex], weight| {
                        let place = |total: bool, cell: u32| Place {
                            total,
                            table: number as u32,
                            cell,
                        };
                        found[(site - first) * count + k]
                            .extend([(place(false, cell), weight), (place(true, simplex), weight)]);
                        weights[number] += weight;
                    },
                )?;
            }
            for lists in found.chunks_exact_mut(count).take(chunk.len()) {
                lister.add_site(lists, &tables)?;
            }
        }
        let Lister {
            mut listed, fixed, ..
        } = lister;
        for own in &mut listed.counters[1..] {
            own.fixed = fixed[own.table][own.cells.start as usize][usize::from(own.total)];
        }
        listed.weight = weights.iter().sum();
        let densities = tables
            .iter()
            .zip(weights)
            .map(|(table, weight)| weight / (count * table.base.1.sites.len()) as f64);
        listed.density = densities.fold(f64::INFINITY, f64::min);
        Ok(Self { tables, ..listed })
    }

    #[inline]
    pub(super) fn of(&self, site: usize) -> impl Iterator<Item = &Column> + Clone {
        let uses = &self.uses[self.starts[site]..self.starts[site + 1]];
        uses.iter().map(|&number| &self.columns[number as usize])
    }

    /// If all sites have as many columns, and each is a run: the first counter of each, and whether it is of totals.
    pub(super) fn runs(&self) -> Option<Vec<(u32, bool)>> {
        let even = self
            .starts
            .windows(2)
            .all(|pair| pair[1] - pair[0] == self.starts[1]);
        let columns = self
            .uses
            .iter()
            .map(|&number| self.columns[number as usize]);
        even.then(|| columns.map(|own| Some((own.run?, own.total))).collect())?
    }

    /// The mean number of columns of a site.
    pub fn breadth(&self) -> f64 {
        self.uses.len() as f64 / (self.starts.len() - 1) as f64
    }

    /// The share of the sites' columns that have a weight above this.
    pub fn share_above(&self, weight: u32) -> f64 {
        let heavy = self
            .uses
            .iter()
            .filter(|&&number| self.columns[number as usize].heaviest > weight);
        heavy.count() as f64 / self.uses.len().max(1) as f64
    }
}

impl Lister {
    /// Adds the next site from the hits of each of its values, and empties those lists.
    fn add_site(
        &mut self,
        lists: &mut [Vec<(Place, f64)>],
        tables: &[Table],
    ) -> Result<(), &'static str> {
        for list in lists.iter_mut() {
            list.sort_unstable_by_key(|hit| hit.0);
            list.dedup_by(|later, first| {
                first.1 += if later.0 == first.0 { later.1 } else { 0.0 };
                later.0 == first.0
            });
        }
        // A hit that every value makes, as on the total of a document, cancels from the conditional.
        let find = |list: &[(Place, f64)], place: Place| {
            list.binary_search_by_key(&place, |hit| hit.0).ok()
        };
        for position in (0..lists[0].len()).rev() {
            let (place, weight) = lists[0][position];
            if lists
                .iter()
                .all(|list| find(list, place).is_some_and(|at| list[at].1 == weight))
            {
                self.fixed[place.table as usize][place.cell as usize][usize::from(place.total)] +=
                    weight;
                lists
                    .iter_mut()
                    .for_each(|list| list.retain(|hit| hit.0 != place));
            }
        }
        // The totals sort last, so they come off first.
        for total in [true, false] {
            let is_next = |hit: &(Place, f64)| hit.0.total == total;
            while lists.iter().any(|list| list.last().is_some_and(is_next)) {
                self.column.clear();
                for list in lists.iter_mut() {
                    let hit = match list.pop_if(|hit| is_next(hit)) {
                        Some((_, weight)) if weight > f64::from(u32::MAX) => {
                            return Err("its counts are too large");
                        }
                        Some((place, weight)) => Hit {
                            counter: self.counter(place, tables),
                            weight: weight as u32,
                        },
                        None => Hit::default(),
                    };
                    self.column.push(hit);
                }
                self.use_column(total);
            }
        }
        self.listed.starts.push(self.listed.uses.len());
        match self.listed.hits.len() {
            ..=MAX_HITS => Ok(()),
            _ => Err("its counts are too many to list"),
        }
    }

    fn counter(&mut self, Place { total, table, cell }: Place, tables: &[Table]) -> u32 {
        let number = &mut self.counters[table as usize][cell as usize][usize::from(total)];
        if *number == 0 {
            *number = self.listed.counters.len() as u32;
            self.listed.counters.push(Counter {
                table: table as usize,
                cells: cell..cell
                    + if total {
                        tables[table as usize].width
                    } else {
                        1
                    },
                total,
                fixed: 0.0,
            });
        }
        *number
    }

    fn use_column(&mut self, total: bool) {
        let (listed, column) = (&mut self.listed, &self.column);
        let number = self.columns.get(column).copied().unwrap_or_else(|| {
            let mut steps = column.iter().zip(column[0].counter..);
            let consecutive = steps.all(|(&hit, counter)| hit == Hit { counter, weight: 1 });
            listed.columns.push(Column {
                first: listed.hits.len() as u32,
                heaviest: column.iter().fold(0, |most, hit| most.max(hit.weight)),
                run: consecutive.then_some(column[0].counter),
                total,
            });
            listed.hits.extend(column);
            *self
                .columns
                .entry(column.clone())
                .or_insert(listed.columns.len() as u32 - 1)
        });
        listed.uses.push(number);
    }
}
