//! Splits the sites of a blanket into batches.
//!
//! Sites that share no row of any factor are conditionally independent, so a batch of them is updated in lockstep,
//! with one run of a tape per piece.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;

use super::Blanket;
use super::contacts::{ALL, Contact, run_of};
use super::tally::{Batch, Link, Owners};
use crate::tape::RowSet;

/// The most sites in a batch, which bounds working memory and the wait for the slowest site.
const MAX_BATCH: usize = 2048;

/// Marks a row that is not in a link.
const NOBODY: u32 = u32::MAX;

impl Blanket<'_, '_> {
    /// Greedy colouring, with one bit per colour on each row.
    pub fn batches(&self, sites: &[usize]) -> Vec<Batch> {
        // The factor and the row of each contact that another site could have too.
        let shared = |site: usize| {
            let contacts = self.contacts.of(site).iter();
            let pieces = contacts.map(|own| (own, &self.pieces[own.piece as usize]));
            pieces
                .filter(|own| !own.1.exclusive)
                .flat_map(|(contact, piece)| {
                    let rows = self.contacts.rows(contact).iter();
                    rows.map(|&row| (piece.factor, row))
                })
        };
        // A factor that some site touches everywhere counts as a single row.
        let mut used: HashMap<usize, Vec<u64>> = HashMap::default();
        for (factor, row) in sites.iter().flat_map(|&site| shared(site)) {
            let rows = match row {
                ALL => 1,
                _ => self.posterior.joint.factors[factor].table().len(),
            };
            used.entry(factor)
                .or_insert_with(|| vec![0; rows])
                .truncate(rows);
        }
        let (mut colours, mut alone) = (vec![Vec::new(); 64], Vec::new());
        for &site in sites {
            let taken = shared(site).fold(0, |taken, (factor, row)| {
                let masks = &used[&factor];
                taken | masks[(row as usize).min(masks.len() - 1)]
            });
            let Some(colour) = colours.get_mut(taken.trailing_ones() as usize) else {
                alone.push(site);
                continue;
            };
            colour.push(site);
            for (factor, row) in shared(site) {
                let masks = used.entry(factor).or_default();
                let row = (row as usize).min(masks.len() - 1);
                masks[row] |= 1 << taken.trailing_ones();
            }
        }
        let groups = colours
            .iter()
            .flat_map(|colour| colour.chunks(MAX_BATCH))
            .chain(alone.chunks(1));
        groups.map(|sites| self.batch(sites)).collect()
    }

    pub(super) fn batch(&self, sites: &[usize]) -> Batch {
        let mut by_piece: BTreeMap<u32, Vec<&Contact>> = BTreeMap::new();
        let mut regions = BTreeSet::new();
        for &site in sites {
            for contact in self.contacts.of(site) {
                by_piece.entry(contact.piece).or_default().push(contact);
            }
            let fed = run_of(&self.regions, site as u32, |pair| pair.0);
            regions.extend(fed.iter().map(|pair| pair.1));
        }
        Batch {
            sites: sites.iter().map(|&site| self.firsts[site]).collect(),
            links: by_piece.values().map(|own| self.link(own)).collect(),
            regions: regions.into_iter().collect(),
        }
    }

    /// Of some contacts of one piece.
    fn link(&self, contacts: &[&Contact]) -> Link {
        let number = contacts[0].piece as usize;
        let (rows, owners) = self.owned_rows(contacts);
        let owners = match owners[0] {
            _ if self.computed_owner(&self.pieces[number]).is_some() => Owners::Computed,
            first if owners.iter().all(|&own| own == first) => Owners::One(first),
            _ => Owners::per_row(owners),
        };
        Link {
            piece: number,
            rows,
            owners,
        }
    }

    /// Their rows, and the offset of a site that has each. [`ALL`] has just one entry among those.
    fn owned_rows(&self, contacts: &[&Contact]) -> (RowSet, Vec<u32>) {
        let piece = &self.pieces[contacts[0].piece as usize];
        let (active, len) = (
            &self.posterior.active[piece.factor],
            self.reader(piece).table().len(),
        );
        let lists = contacts
            .iter()
            .map(|own| (self.contacts.rows(own), self.firsts[own.site as usize]));
        let pairs =
            (lists.clone()).flat_map(|(rows, owner)| rows.iter().map(move |&row| (row, owner)));
        let everywhere = lists.clone().any(|own| own.0 == [ALL]);
        // With much of the table, a place for each of its rows takes less memory than the pairs, and no sorting.
        if !everywhere && 3 * lists.map(|own| own.0.len()).sum::<usize>() >= len {
            let mut owners = vec![NOBODY; len];
            pairs.for_each(|(row, owner)| owners[row as usize] = owner);
            let rows = active.filter(|row| owners[row] != NOBODY);
            owners.retain(|&own| own != NOBODY);
            owners.shrink_to_fit();
            return (rows, owners);
        }
        let mut pairs: Vec<_> = pairs.collect();
        pairs.sort_unstable();
        pairs.dedup_by_key(|pair| pair.0);
        let (rows, owners): (Vec<_>, _) = pairs.into_iter().unzip();
        (
            if everywhere {
                active.clone()
            } else {
                rows.into()
            },
            owners,
        )
    }
}
