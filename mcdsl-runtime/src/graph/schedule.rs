//! Orders the rows of statements that read each other, and finds cycles among their elements.

use std::ops::Range;

use super::{Network, Reach, Step};
use crate::error::{Error, ErrorKind};
use crate::numeric::memory::{has_room, shortage};

/// The most bytes that a row of a recursion takes: its level, its place on the path and in the order, and a step of its own.
const PER_ROW: f64 = 200.0;

const UNSEEN: u32 = u32::MAX;
const OPEN: u32 = u32::MAX - 1;

/// A row on the path of the search, and how far through its reads the search has come.
struct Visit {
    statement: usize,
    row: usize,
    read: usize,
    position: usize,
    level: u32,
}

impl Network<'_> {
    /// Steps that cover these statements, given that all earlier ones are done. A row's level is
    /// one more than the highest that it reads, and the rows of one level run together.
    pub(super) fn steps(&self, numbers: Range<usize>) -> Result<Vec<Step>, Error> {
        let statements = &self.statements[numbers.clone()];
        let internal = |variable: usize| {
            self.variables[variable]
                .statements
                .first()
                .is_some_and(|first| numbers.contains(first))
        };
        if !statements
            .iter()
            .flat_map(|statement| &statement.reads)
            .any(|read| internal(read.variable))
        {
            let whole = |statement: usize| Step {
                statement,
                rows: self.statements[statement].target.rows.all(),
            };
            return Ok(numbers.map(whole).collect());
        }

        let count: usize = statements.iter().map(|own| own.firsts.len()).sum();
        let bytes = count as f64 * PER_ROW;
        if !has_room(bytes) {
            let target = &statements[0].target;
            let problem = format!(
                "ordering the {count} rows of the recursion in `{}` would take {}",
                self.variables[target.variable].name,
                shortage(bytes)
            );
            let remedy = "use a shorter series, or a machine with more memory";
            return Err(Error::new(ErrorKind::TooLarge, problem, remedy).at(&target.location));
        }
        let mut levels: Vec<_> = statements
            .iter()
            .map(|statement| vec![UNSEEN; statement.firsts.len()])
            .collect();
        // The level that a shared read demands, once one row has gone through it.
        let mut shared: Vec<_> = statements
            .iter()
            .map(|statement| vec![None; statement.reads.len()])
            .collect();
        let enter = |statement, row| Visit {
            statement,
            row,
            read: 0,
            position: 0,
            level: 0,
        };
        let rows = (0..statements.len())
            .flat_map(|own| (0..statements[own].firsts.len()).map(move |row| (own, row)));
        let mut path = Vec::new();
        for (own, row) in rows.clone() {
            if levels[own][row] == UNSEEN {
                path.push(enter(own, row));
            }
            while let Some(visit) = path.last_mut() {
                levels[visit.statement][visit.row] = OPEN;
                let Some(read) = statements[visit.statement].reads.get(visit.read) else {
                    levels[visit.statement][visit.row] = visit.level;
                    path.pop();
                    continue;
                };
                let known = &mut shared[visit.statement][visit.read];
                let next = read.reach.of(visit.row).get(visit.position);
                let Some(&offset) = next.filter(|_| known.is_none() && internal(read.variable))
                else {
                    if matches!(read.reach, Reach::Shared(_)) {
                        visit.level = visit.level.max(*known.get_or_insert(visit.level));
                    }
                    (visit.read, visit.position) = (visit.read + 1, 0);
                    continue;
                };
                let Some(definer) = self.variables[read.variable].definers.get(offset as usize)
                else {
                    visit.position += 1;
                    continue;
                };
                let (statement, row) = (
                    definer.statement as usize - numbers.start,
                    definer.row as usize,
                );
                match levels[statement][row] {
                    UNSEEN => path.push(enter(statement, row)),
                    OPEN => return Err(self.cycle(&path, numbers.start, (statement, row))),
                    level => {
                        (visit.level, visit.position) =
                            (visit.level.max(level + 1), visit.position + 1)
                    }
                }
            }
        }

        let mut order: Vec<_> = rows
            .map(|(own, row)| (levels[own][row], own, row as u32))
            .collect();
        order.sort_unstable();
        let step = |group: &[(u32, usize, u32)]| Step {
            statement: numbers.start + group[0].1,
            rows: group.iter().map(|entry| entry.2).collect::<Vec<_>>().into(),
        };
        Ok(order
            .chunk_by(|a, b| (a.0, a.1) == (b.0, b.1))
            .map(step)
            .collect())
    }

    fn cycle(&self, path: &[Visit], first: usize, closing: (usize, usize)) -> Error {
        let rows = path
            .iter()
            .map(|visit| (visit.statement, visit.row))
            .skip_while(|&row| row != closing);
        let mut rows: Vec<_> = rows.chain([closing]).collect();
        let elided = rows.len() > 8;
        if elided {
            rows.drain(5..rows.len() - 2);
        }
        let name = |(own, row): (usize, usize)| {
            self.row_name(&self.statements[first + own].target, row)
                .to_string()
        };
        let mut names: Vec<_> = rows.into_iter().map(name).collect();
        if elided {
            names.insert(5, "…".into());
        }
        Error::new(
            ErrorKind::Cycle,
            format!("`{}` depends on itself: {}", names[0], names.join(" -> ")),
            "let each element read only earlier ones; a latent index counts as every element that it could pick",
        )
        .at(&self.statements[first + closing.0].target.location)
    }
}
