//! The Markov blankets of the rows of one latent factor.
//!
//! A *site* is what moves at once: an element, or a vector or matrix. A *piece* is one way in which a
//! factor reads a site: `x[t] ~ Normal(x[t - 1], 1)` gives two, since a site is the value of one row
//! and the mean of the next.

use std::cell::Cell;
use std::collections::BTreeSet;

use foldhash::HashMap;

use super::Coordinate;
use super::contacts::{ALL, Contacts, run_of};
use crate::graph::Reach;
use crate::joint::{Factor, Posterior};
use crate::term::{Node, Structure, Term};

/// Stands for a read of a stored variable that the site feeds.
const THROUGH_STORED: u32 = u32::MAX;

/// What a site is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Grain {
    /// One element that is not observed.
    Element,
    /// All that one row draws.
    Row,
}

impl Grain {
    /// The finest at which a factor can move.
    pub fn of(factor: &Factor<'_, '_>) -> Self {
        match factor.law().map(|law| law.structure()) {
            Some(Structure::Free | Structure::Field) => Self::Element,
            _ => Self::Row,
        }
    }
}

/// How a load relates to the site being updated.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Access {
    /// It is the site.
    Exact,
    /// It is the site for some values of its indices.
    Masked,
    /// All the row's loads of the variable are of the one site that the state picks, so the row belongs to that.
    Selected,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Piece {
    pub factor: usize,
    /// The reads of the factor that can load the site.
    pub accesses: Vec<(usize, Access)>,
    /// Whether the factor also reads stored variables that the site feeds.
    pub through_stored: bool,
    /// Whether it is known that no row of the factor involves two sites.
    pub exclusive: bool,
}

pub struct Blanket<'a, 't> {
    pub posterior: &'a Posterior<'a, 't>,
    /// The latent factor.
    pub factor: usize,
    /// The offset of the first element of each site.
    pub firsts: Vec<u32>,
    /// How many elements a site has, observed ones included.
    pub width: usize,
    /// How many indices name a site.
    pub depth: usize,
    pub pieces: Vec<Piece>,
    /// Whether its kernels may take sums over the data once, and whether the latest one did.
    pub summarises: bool,
    pub summarised: Cell<bool>,
    pub(super) contacts: Contacts,
    /// Each site with each region that it feeds, in order.
    pub(super) regions: Vec<(u32, u32)>,
}

impl<'a, 't> Blanket<'a, 't> {
    pub fn new(posterior: &'a Posterior<'a, 't>, factor: usize, grain: Grain) -> Self {
        let (joint, rows) = (posterior.joint, &posterior.active[factor]);
        let statement = joint.factors[factor].statement;
        let variable = statement.target.variable;
        let mut site_of = vec![None; joint.variable(factor).definers.len()];
        let (width, depth) = match grain {
            Grain::Element => (1, joint.variable(factor).array().lengths.len()),
            Grain::Row => (statement.width, statement.target.indices.len()),
        };
        let firsts = rows
            .iter()
            .flat_map(|row| statement.elements(row).step_by(width));
        let firsts: Vec<_> = firsts
            .filter(|&first| grain == Grain::Row || !joint.variable(factor).is_observed(first))
            .map(|first| first as u32)
            .collect();
        for (site, &first) in firsts.iter().enumerate() {
            site_of[first as usize..][..width].fill(Some(site as u32));
        }
        let fed = |&(offset, region): &(u32, u32)| Some((site_of[offset as usize]?, region));
        let regions: BTreeSet<_> = posterior.feeds[variable].iter().filter_map(fed).collect();

        let mut readers: BTreeSet<_> = posterior.readers[variable].iter().copied().collect();
        for region in regions.iter().map(|pair| pair.1).collect::<BTreeSet<_>>() {
            let stored = posterior.regions[region as usize]
                .iter()
                .map(|step| joint.factors[step.statement].statement.target.variable);
            stored.for_each(|variable| readers.extend(&posterior.readers[variable]));
        }
        let regions = regions.into_iter().collect();
        let mut blanket = Self {
            posterior,
            factor,
            firsts,
            width,
            depth,
            pieces: Vec::new(),
            summarises: false,
            summarised: Cell::new(false),
            contacts: Contacts::default(),
            regions,
        };
        readers
            .into_iter()
            .for_each(|reader| blanket.add_reader(reader, &site_of));
        blanket.contacts.sort();
        blanket
    }

    pub fn own(&self) -> &'a Factor<'a, 't> {
        &self.posterior.joint.factors[self.factor]
    }

    pub fn reader(&self, piece: &Piece) -> &'a Factor<'a, 't> {
        &self.posterior.joint.factors[piece.factor]
    }

    /// The row of the statement that a site belongs to.
    pub fn row(&self, site: usize) -> usize {
        let definer = self
            .posterior
            .joint
            .variable(self.factor)
            .definers
            .get(self.firsts[site] as usize);
        definer.expect("a site has a statement").row as usize
    }

    /// The places within a site of its elements that are not observed.
    pub fn missing(&self, site: usize) -> impl Iterator<Item = u32> {
        let (variable, first) = (
            self.posterior.joint.variable(self.factor),
            self.firsts[site],
        );
        (0..self.width as u32).filter(move |place| !variable.is_observed((first + place) as usize))
    }

    /// Whether two sites have the same elements missing.
    pub fn are_alike(&self, a: usize, b: usize) -> bool {
        !self.own().partial || self.missing(a).eq(self.missing(b))
    }

    pub fn coordinate(&self, site: usize) -> Coordinate {
        Coordinate::of(self.own(), self.missing(site).count())
    }

    /// Whether a piece is the density of the site's own row.
    pub fn is_prior(&self, piece: &Piece) -> bool {
        let own = self.own();
        piece.factor == self.factor
            && piece.accesses.iter().any(|&(read, access)| {
                access == Access::Exact && own.reads[read].load == own.value.body
            })
    }

    /// For each piece, whether one of these sites has several rows of it; `None` if none has any.
    pub fn repeated(&self, sites: &[usize]) -> Vec<Option<bool>> {
        let mut repeated = vec![None; self.pieces.len()];
        for (piece, many) in sites.iter().flat_map(|&site| self.pieces_of(site)) {
            *repeated[piece].get_or_insert(false) |= many;
        }
        repeated
    }

    /// The piece of each row that involves a site, with whether that stands for many rows.
    pub fn pieces_of(&self, site: usize) -> impl Iterator<Item = (usize, bool)> {
        self.contacts.of(site).iter().map(|contact| {
            let piece = contact.piece as usize;
            let rows = match self.contacts.rows(contact) {
                [ALL] => self.posterior.active[self.pieces[piece].factor].len(),
                listed => listed.len(),
            };
            (piece, rows > 1)
        })
    }

    /// The loads of a piece that change when its site does.
    pub fn loads(&self, piece: &Piece) -> Vec<Term<'t>> {
        let reads = &self.reader(piece).reads;
        let stored = reads
            .iter()
            .filter(|read| piece.through_stored && self.posterior.is_stored(read));
        piece
            .accesses
            .iter()
            .map(|&(read, _)| &reads[read])
            .chain(stored)
            .map(|read| read.load)
            .collect()
    }

    /// The offset of the site that a load of the variable falls in.
    pub fn site_offset(&self, load: Term<'t>) -> Term<'t> {
        let Node::Load(array, indices) = load.node() else {
            unreachable!("a read is a load");
        };
        array.offset(load.terms(), &indices[..self.depth])
    }

    /// The site that a row of the piece belongs to, if the state decides it.
    pub fn computed_owner(&self, piece: &Piece) -> Option<Term<'t>> {
        match piece.accesses[..] {
            [(read, Access::Selected), ..] => {
                Some(self.site_offset(self.reader(piece).reads[read].load))
            }
            _ => None,
        }
    }

    fn add_reader(&mut self, number: usize, site_of: &[Option<u32>]) {
        let (factor, rows) = (
            &self.posterior.joint.factors[number],
            &self.posterior.active[number],
        );
        let variable = self.own().statement.target.variable;
        // Each is a site, a row, and the read that links them.
        let mut touches = self.touches_through_stored(number);
        let reads = || {
            factor
                .reads
                .iter()
                .enumerate()
                .filter(|(_, read)| read.variable == variable)
        };
        let offsets: HashMap<_, _> = reads()
            .map(|(position, read)| (position, self.site_offset(read.load)))
            .collect();
        // Most often each row reads one element, which the data pick. That needs no list of touches.
        if let [(position, read)] = reads().collect::<Vec<_>>()[..]
            && let Reach::Single(elements) = &read.reach
            && touches.is_empty()
            && rows.len() >= self.firsts.len()
            && factor.table().decide(offsets[&position])
        {
            let pairs = (rows.iter())
                .filter_map(|row| Some((row as u32, site_of[elements[row] as usize]?)));
            if pairs.clone().next().is_some() {
                self.contacts
                    .add_piece(self.pieces.len() as u32, self.firsts.len(), pairs);
                self.pieces.push(Piece {
                    factor: number,
                    accesses: vec![(position, Access::Exact)],
                    through_stored: false,
                    exclusive: true,
                });
            }
            return;
        }
        let picked = |first: &Term<'t>| {
            first.random
                && factor.table().unset(*first).is_empty()
                && offsets.values().all(|other| other == first)
        };
        let selected = touches.is_empty() && offsets.values().next().is_some_and(picked);
        for (position, read) in reads() {
            read.reach.visit(rows.iter(), |row, offset| {
                let row = if matches!(read.reach, Reach::Shared(_)) {
                    ALL
                } else {
                    row as u32
                };
                touches.extend(site_of[offset].map(|site| (site, row, position as u32)));
            });
        }
        touches.sort_unstable();
        touches.dedup();

        let (mut known, mut pairs) = (HashMap::default(), Vec::new());
        let mut piece = Piece {
            factor: number,
            accesses: Vec::new(),
            through_stored: false,
            exclusive: selected,
        };
        for of_site in touches.chunk_by(|a, b| a.0 == b.0) {
            // If one read has the site on every row, the rows cannot be told apart by the others.
            let everywhere = of_site[of_site.len() - 1].1 == ALL;
            for group in of_site.chunk_by(|a, b| everywhere || a.1 == b.1) {
                let row = group[group.len() - 1].1;
                piece.through_stored = group.iter().any(|touch| touch.2 == THROUGH_STORED);
                piece.accesses.clear();
                for &(_, own_row, read) in group.iter().filter(|touch| touch.2 != THROUGH_STORED) {
                    let exact = own_row == row && factor.table().decide(offsets[&(read as usize)]);
                    piece.accesses.push((
                        read as usize,
                        if exact { Access::Exact } else { Access::Masked },
                    ));
                }
                // One piece for all sites, so that no row is counted twice.
                if selected {
                    piece.accesses = reads().map(|(read, _)| (read, Access::Selected)).collect();
                }
                piece.accesses.sort_unstable_by_key(|access| access.0);
                piece.accesses.dedup();
                let piece = known.get(&piece).copied().unwrap_or_else(|| {
                    self.pieces.push(piece.clone());
                    *known
                        .entry(piece.clone())
                        .or_insert(self.pieces.len() as u32 - 1)
                });
                pairs.push((piece, row));
            }
            self.contacts.add_site(of_site[0].0, &mut pairs);
            pairs.clear();
        }
    }

    /// The rows of a factor that read a region, with each site that feeds it.
    fn touches_through_stored(&self, number: usize) -> Vec<(u32, u32, u32)> {
        let (posterior, mut readers) = (self.posterior, Vec::new());
        let (factor, rows) = (&posterior.joint.factors[number], &posterior.active[number]);
        for read in factor
            .reads
            .iter()
            .filter(|read| !self.regions.is_empty() && posterior.is_stored(read))
        {
            read.reach.visit(rows.iter(), |row, offset| {
                let row = if matches!(read.reach, Reach::Shared(_)) {
                    ALL
                } else {
                    row as u32
                };
                readers.extend(
                    posterior
                        .region(read.variable, offset)
                        .map(|region| (region, row)),
                );
            });
        }
        readers.sort_unstable();
        readers.dedup();
        let rows_of = |region: u32| run_of(&readers, region, |pair| pair.0);
        // When many sites feed a long recursion, listing the pairs would take quadratic memory.
        let dense = self
            .regions
            .iter()
            .map(|pair| rows_of(pair.1).len())
            .sum::<usize>()
            > 16 * rows.len();
        let touches = self.regions.iter().flat_map(|&(site, region)| {
            let rows = rows_of(region)
                .iter()
                .take(if dense { 1 } else { usize::MAX });
            rows.map(move |pair| (site, if dense { ALL } else { pair.1 }, THROUGH_STORED))
        });
        touches.collect()
    }
}
