//! The rows of each piece that involve each site of a blanket, at four bytes a row.

use std::slice;

/// Stands for every active row of a factor.
pub const ALL: u32 = u32::MAX;

/// The rows of one piece that involve one site.
#[derive(Clone, Copy)]
pub struct Contact {
    pub site: u32,
    pub piece: u32,
    len: u32,
    /// The row if there is just one, and else where they start in the list of the piece.
    first: u32,
}

#[derive(Default)]
pub struct Contacts {
    /// In order, once they have been sorted.
    all: Vec<Contact>,
    /// By piece.
    lists: Vec<Vec<u32>>,
}

/// The run of sorted `items` whose key is `wanted`.
pub fn run_of<T>(items: &[T], wanted: u32, key: impl Fn(&T) -> u32) -> &[T] {
    let rest = &items[items.partition_point(|item| key(item) < wanted)..];
    &rest[..rest.partition_point(|item| key(item) == wanted)]
}

impl Contacts {
    fn list(&mut self, piece: u32) -> &mut Vec<u32> {
        self.lists
            .resize(self.lists.len().max(piece as usize + 1), Vec::new());
        &mut self.lists[piece as usize]
    }

    /// Adds pairs of a piece and a row, which are all that a site has of those pieces.
    pub fn add_site(&mut self, site: u32, pairs: &mut [(u32, u32)]) {
        pairs.sort_unstable();
        for same in pairs.chunk_by(|a, b| a.0 == b.0) {
            let ((piece, mut first), len) = (same[0], same.len() as u32);
            if len > 1 {
                first = self.list(piece).len() as u32;
                self.list(piece).extend(same.iter().map(|pair| pair.1));
            }
            self.all.push(Contact {
                site,
                piece,
                len,
                first,
            });
        }
    }

    /// Adds all of a piece, as pairs of a row and one of so many `sites`, in the order of the rows. It is a counting sort.
    pub fn add_piece(
        &mut self,
        piece: u32,
        sites: usize,
        pairs: impl Iterator<Item = (u32, u32)> + Clone,
    ) {
        let mut places = vec![0u32; sites + 1];
        pairs
            .clone()
            .for_each(|(_, site)| places[site as usize + 1] += 1);
        (0..sites).for_each(|site| places[site + 1] += places[site]);
        let mut rows = vec![0; places[sites] as usize];
        for (row, site) in pairs {
            rows[places[site as usize] as usize] = row;
            places[site as usize] += 1;
        }
        let (mut start, mut is_listed) = (0, false);
        for (site, &end) in (0..).zip(&places[..sites]) {
            let len = end - start;
            let first = if len == 1 {
                rows[start as usize]
            } else {
                start
            };
            self.all.extend((len > 0).then_some(Contact {
                site,
                piece,
                len,
                first,
            }));
            (start, is_listed) = (end, is_listed || len > 1);
        }
        if is_listed {
            *self.list(piece) = rows;
        }
    }

    /// It must be called after the last addition.
    pub fn sort(&mut self) {
        self.all.sort_unstable_by_key(|own| (own.site, own.piece));
    }

    pub fn of(&self, site: usize) -> &[Contact] {
        run_of(&self.all, site as u32, |own| own.site)
    }

    /// In order. [`ALL`] comes alone.
    pub fn rows<'a>(&'a self, contact: &'a Contact) -> &'a [u32] {
        match contact.len {
            1 => slice::from_ref(&contact.first),
            len => &self.lists[contact.piece as usize][contact.first as usize..][..len as usize],
        }
    }
}
