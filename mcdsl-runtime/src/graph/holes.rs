//! Elements that no statement defines.

use super::{Network, Statement, Variable};
use crate::error::{Error, ErrorKind};

impl<'t> Network<'t> {
    /// Makes an axis of a variable ragged, if its statements fill only the start of some row along it.
    /// A row with a gap keeps the full length, so that to read it is an error. So does a row with nothing
    /// in it, unless rows have plates or lengths of their own, which may be empty.
    pub(super) fn find_extents(&self, position: usize) {
        let (variable, array) = (&self.variables[position], self.variables[position].array());
        if array.lengths.len() < 2 || array.lengths.contains(&0) || variable.definers.is_complete()
        {
            return;
        }
        let definers = Vec::from_iter(variable.definers.iter());
        let extent = |axis: usize| {
            let room = array.lengths[axis];
            let stride: usize = array.lengths[axis + 1..].iter().product();
            let varies = |&number: &usize| {
                let Statement { target, width, .. } = &self.statements[number];
                target.indices.get(axis).map_or(*width == 0, |index| {
                    index.free.iter().any(|own| own.term().free.len() > 1)
                })
            };
            let may_be_empty = variable.statements.iter().any(varies);
            let filled = |row: &[Option<super::Definer>]| {
                let items = || {
                    row.chunks(stride)
                        .map(|item| item.iter().any(Option::is_some))
                };
                let length = items().take_while(|&is_defined| is_defined).count();
                let is_start = (length > 0 || may_be_empty)
                    && !items().skip(length).any(|is_defined| is_defined);
                (if is_start { length } else { room }) as f64
            };
            let lengths: Vec<f64> = definers.chunks(room * stride).map(filled).collect();
            lengths.iter().any(|&length| length < room as f64).then(|| {
                let name = format!("length_of_{}", variable.name);
                self.terms
                    .table(name, &array.lengths[..axis], lengths.into())
            })
        };
        let extents: Vec<_> = [None]
            .into_iter()
            .chain((1..array.lengths.len()).map(extent))
            .collect();
        if extents.iter().any(Option::is_some) {
            array.extents.get_or_init(|| extents);
        }
    }

    /// An element without a statement may not be read, unless it is observed. An observed one
    /// without a statement must be read, as the start of an autoregression is: else it would be lost.
    pub(super) fn check_holes(&self) -> Result<(), Error> {
        let unread = |Variable { definers, .. }: &Variable<'t>| match definers.is_complete() {
            true => Vec::new(),
            false => definers.iter().map(|own| own.is_none()).collect(),
        };
        let mut unread: Vec<Vec<bool>> = self.variables.iter().map(unread).collect();
        let holed: Vec<bool> = unread.iter().map(|holes| holes.contains(&true)).collect();
        for Statement { target, reads, .. } in &self.statements {
            for read in reads.iter().filter(|read| holed[read.variable]) {
                let (variable, mut hole) = (&self.variables[read.variable], None);
                read.reach.visit(0..target.rows.len(), |row, offset| {
                    unread[read.variable][offset] = false;
                    if variable.definers.get(offset).is_none() && !variable.is_observed(offset) {
                        hole.get_or_insert((row, offset));
                    }
                });
                if let Some((row, offset)) = hole {
                    let problem = format!(
                        "`{}` reads `{}`, which no statement defines",
                        self.row_name(target, row),
                        variable.element(offset)
                    );
                    let remedy = "add a statement for that element, or widen the plate that defines the others";
                    return Err(
                        Error::new(ErrorKind::NeverDefined, problem, remedy).at(&target.location)
                    );
                }
            }
        }
        for (variable, unread) in self.variables.iter().zip(unread) {
            if let Some(offset) =
                (0..unread.len()).find(|&offset| unread[offset] && variable.is_observed(offset))
            {
                let problem = format!(
                    "`{}` is observed, but no statement gives it a distribution",
                    variable.element(offset)
                );
                let remedy = "widen the plate to cover it, or leave it out of the data";
                let location = &self.statements[variable.statements[0]].target.location;
                return Err(Error::new(ErrorKind::NeverDefined, problem, remedy).at(location));
            }
        }
        Ok(())
    }
}
