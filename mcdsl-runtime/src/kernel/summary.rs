//! Sufficient statistics: takes the sums over the data in a tally once, before the first sweep.
//!
//! What a row adds is separated into products of data and of what sees the row only through its keys. One
//! row can then stand for all with the same keys and owner, with the data summed over them.

use foldhash::HashMap;

use super::Blanket;
use super::tally::{Addend, Batch, Link, Owners, Summand};
use crate::tape::Machine;
use crate::term::{Index, Product, Rows, Scanner, Separator, Term};

/// Fewer rows than this cost no more than the start of a tape.
const MIN_ROWS: usize = 16;

/// The most products that one addend is expanded into.
const MAX_PRODUCTS: usize = 16;

/// What each row of one piece adds. The fields are as for [`Summand::new`].
pub struct Source<'a, 't> {
    pub rows: &'a Rows<'t>,
    pub addends: &'a [Addend<'t>],
    pub owner: Option<Index<'t>>,
    pub computed: Option<Term<'t>>,
}

impl<'t> Blanket<'_, 't> {
    /// The summands for these batches, from the addends of each piece, which may use `owner`.
    pub(super) fn summands(
        &self,
        addends: &[Vec<Addend<'t>>],
        owner: Option<Index<'t>>,
        batches: &mut [Batch],
    ) -> Vec<Option<Summand>> {
        let sources = self
            .pieces
            .iter()
            .zip(addends)
            .map(|(piece, addends)| Source {
                rows: self.reader(piece).table(),
                addends,
                owner,
                computed: self.computed_owner(piece),
            });
        self.summands_of(&sources.collect::<Vec<_>>(), batches)
    }

    /// The same for any pieces. Where it is allowed, a link is replaced by one with fewer rows.
    pub(super) fn summands_of(
        &self,
        sources: &[Source<'_, 't>],
        batches: &mut [Batch],
    ) -> Vec<Option<Summand>> {
        let compile =
            |own: &Source<'_, 't>| Summand::new(own.rows, own.addends, own.owner, own.computed);
        let mut summands: Vec<_> = sources.iter().map(compile).collect();
        for (piece, source) in sources.iter().enumerate().filter(|_| self.summarises) {
            let links = batches.iter_mut().flat_map(|batch| &mut batch.links);
            source.summarise(links.filter(|link| link.piece == piece), &mut summands);
        }
        self.summarised.set(summands.len() > sources.len());
        summands
    }
}

impl<'t> Source<'_, 't> {
    /// Gives each of these links of the piece a new summand over at most half as many rows, if it can.
    fn summarise<'l>(
        &self,
        links: impl Iterator<Item = &'l mut Link>,
        summands: &mut Vec<Option<Summand>>,
    ) {
        let mut links = links.filter(|link| link.rows.len() >= MIN_ROWS).peekable();
        if links.peek().is_none() || self.addends.iter().all(|addend| addend.term.is(0.0)) {
            return;
        }
        let mut separator = Separator::new(self.rows, MAX_PRODUCTS, false);
        let expand = |addend: &Addend<'t>| separator.products(addend.term);
        let products: Vec<_> = self.addends.iter().map(expand).collect();
        let rest = products.iter().flatten().map(|product| product.rest);
        let Some(classes) = self.rows.classes(rest.chain(self.computed)) else {
            return;
        };
        for link in links {
            if let Some((shorter, summand)) =
                self.shorten(link, &products, &classes, summands.len())
            {
                *link = shorter;
                summands.push(summand);
            }
        }
    }

    /// A link with one row for each class and owner of the old one, and its summand, which is number `piece`.
    fn shorten(
        &self,
        link: &Link,
        products: &[Vec<Product<'t>>],
        classes: &[u32],
        piece: usize,
    ) -> Option<(Link, Option<Summand>)> {
        let (mut numbers, mut firsts, mut owners) = (HashMap::default(), Vec::new(), Vec::new());
        let column = |own: &Product<'t>| (Scanner::new(self.rows, own.data), Vec::<f64>::new());
        let mut columns: Vec<_> = products.iter().flatten().map(column).collect();
        let (mut groups, mut machine) = (Vec::new(), Machine::new());
        for (first, block) in link.rows.blocks() {
            let group = |lane: usize| {
                let owner = match &link.owners {
                    Owners::PerRow(owners, _) => owners[first + lane],
                    Owners::One(_) | Owners::Computed => 0,
                };
                *numbers
                    .entry((owner, classes[block.row(lane)]))
                    .or_insert_with(|| {
                        firsts.push(block.row(lane));
                        owners.push(owner);
                        firsts.len() - 1
                    })
            };
            groups.splice(.., (0..block.len()).map(group));
            if 2 * firsts.len() > link.rows.len() {
                return None;
            }
            for (data, sums) in &mut columns {
                sums.resize(firsts.len(), 0.0);
                let pairs = groups.iter().zip(data.on(block, &[], &mut machine));
                pairs.for_each(|(&group, value)| sums[group] += value);
            }
        }
        let mut columns = columns.into_iter().map(|own| own.1);
        let terms = self.addends[0].term.terms();
        let (rows, number) = self.rows.pick(firsts.iter().copied()).numbered(terms);
        let mut addends = Vec::new();
        for (addend, products) in self.addends.iter().zip(products) {
            let mut term = terms.constant(0.0);
            for (&Product { rest, .. }, sums) in products.iter().zip(&mut columns) {
                if !sums.iter().all(|sum| sum.is_finite()) {
                    return None;
                }
                // A sum of 0 stands for no rows at all, whatever the rest would be there.
                let table = terms.table("sum", &[sums.len()], sums.into());
                term = term + terms.load(table, vec![number]).weigh(rest);
            }
            addends.push(Addend { term, ..*addend });
        }
        let owners = match link.owners {
            Owners::One(owner) => Owners::One(owner),
            Owners::PerRow(..) => Owners::per_row(owners),
            Owners::Computed => Owners::Computed,
        };
        let summand = Summand::new(&rows, &addends, self.owner, self.computed);
        let rows = rows.all();
        Some((
            Link {
                piece,
                rows,
                owners,
            },
            summand,
        ))
    }
}
