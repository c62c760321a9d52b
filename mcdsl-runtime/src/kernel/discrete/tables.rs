//! Lays out one table of log weights for each set of sites, and fills it by running tapes.
//!
//! A table is row-major over its sites in ascending order. Tables that would be equal, such as those
//! of the steps of a homogeneous chain, are one table, and are evaluated once.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashMap;

use super::formula::Formula;
use crate::numeric::Arrange;
use crate::tape::{Frame, LANES, Machine, Output, Pass, RowSet, Tape};

/// What an input of a formula is.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Binding {
    /// The site at this place of the scope.
    Axis(usize),
    /// The number with these bits.
    Bits(u64),
}

/// A formula with its inputs bound. Many rows share one.
#[derive(Clone)]
pub struct Pattern {
    tape: Arc<Tape>,
    gradient: Option<Arc<Tape>>,
    varying: bool,
    by_row: bool,
    /// For each input, its values and how many entries of the table pass before it takes the next.
    inputs: Vec<(Arc<[f64]>, usize)>,
    /// How many entries its table has.
    pub len: usize,
}

impl Pattern {
    pub fn new(formula: &Formula, bindings: &[Binding], domains: Vec<Arc<[f64]>>) -> Self {
        let entries = |from: usize| domains[from..].iter().map(|own| own.len()).product();
        let input = |binding: &Binding| match *binding {
            Binding::Axis(axis) => (domains[axis].clone(), entries(axis + 1)),
            Binding::Bits(bits) => ([f64::from_bits(bits)].into(), 1),
        };
        Self {
            tape: formula.tape.clone(),
            gradient: formula.gradient.clone(),
            varying: formula.varying,
            by_row: formula.by_row,
            inputs: bindings.iter().map(input).collect(),
            len: entries(0),
        }
    }

    /// Writes the inputs of one entry of its table to the first of these slots.
    #[inline]
    fn set(&self, entry: usize, slots: &mut [f64]) {
        for (slot, (values, stride)) in slots.iter_mut().zip(&self.inputs) {
            *slot = values[entry / stride % values.len()];
        }
    }

    /// Adds its values on one row to a table, with the entries in the lanes. It must not be varying.
    pub fn add_fixed(&self, row: usize, machine: &mut Machine, table: &mut [f64]) {
        let mut state = Vec::with_capacity(self.inputs.len() * table.len().min(LANES));
        for (block, entries) in table.chunks_mut(LANES).enumerate() {
            let (first, count) = (block * LANES, entries.len());
            state.clear();
            for (values, stride) in &self.inputs {
                let (mut place, mut left) =
                    (first / stride % values.len(), stride - first % stride);
                state.extend((0..count).map(|_| {
                    if left == 0 {
                        place = if place + 1 == values.len() {
                            0
                        } else {
                            place + 1
                        };
                        left = *stride;
                    }
                    left -= 1;
                    values[place]
                }));
            }
            machine.run(
                &self.tape,
                &Frame::new(&state, Pass::Particles { row, count }),
            );
            let output = machine.output(&self.tape, 0);
            for (lane, entry) in entries.iter_mut().enumerate() {
                *entry += output.at(lane);
            }
        }
    }
}

pub struct Potential {
    /// Its sites, in ascending order.
    pub scope: Vec<u32>,
    pub source: Source,
}

pub enum Source {
    /// A pattern, on a row.
    Formula(u32, u32),
    /// The last site is a function of the others: for each of their states, the place of its value.
    Function(Vec<u32>),
    /// Zeros.
    Neutral,
}

pub struct Table {
    pub scope: Vec<u32>,
    /// Where it starts among the log weights.
    pub first: usize,
}

/// The rows of one pattern, each with the start of the table that it adds to.
struct Group {
    pattern: Pattern,
    rows: RowSet,
    firsts: Vec<usize>,
}

pub struct Tables {
    pub all: Vec<Table>,
    /// How many log weights they have.
    pub len: usize,
    /// The start of each table of a function, the number of values of its last site, and its places.
    functions: Vec<(usize, usize, Vec<u32>)>,
    groups: Vec<Group>,
}

impl Tables {
    /// Lays out the tables over sites of these sizes, and evaluates nothing.
    pub fn new(mut potentials: Vec<Potential>, patterns: &[Pattern], sizes: &[usize]) -> Self {
        potentials.arrange_by(|a, b| a.scope.cmp(&b.scope));
        let (mut all, mut len, mut functions) = (Vec::new(), 0, Vec::new());
        let (mut shared, mut rows) = (HashMap::default(), BTreeMap::<u32, Vec<_>>::new());
        for same in potentials.chunk_by_mut(|a, b| a.scope == b.scope) {
            let scope = std::mem::take(&mut same[0].scope);
            let first = match (&same[0].source, same.len()) {
                (&Source::Formula(own, _), 1) if !patterns[own as usize].by_row => {
                    *shared.entry(own).or_insert(len)
                }
                _ => len,
            };
            let sizes = scope.iter().map(|&site| sizes[site as usize]);
            if first == len {
                len += sizes.clone().product::<usize>();
                for potential in same {
                    match std::mem::replace(&mut potential.source, Source::Neutral) {
                        Source::Formula(own, row) => {
                            rows.entry(own).or_default().push((row, first))
                        }
                        Source::Function(places) => {
                            functions.push((first, sizes.clone().next_back().unwrap_or(1), places))
                        }
                        Source::Neutral => {}
                    }
                }
            }
            all.push(Table { scope, first });
        }
        let group = |(pattern, mut pairs): (u32, Vec<(u32, usize)>)| {
            pairs.sort_unstable();
            let (rows, firsts): (Vec<_>, Vec<_>) = pairs.into_iter().unzip();
            Group {
                pattern: patterns[pattern as usize].clone(),
                rows: rows.into(),
                firsts,
            }
        };
        Self {
            all,
            len,
            functions,
            groups: rows.into_iter().map(group).collect(),
        }
    }

    fn groups(&self, varying: bool) -> impl Iterator<Item = &Group> {
        let groups = self.groups.iter();
        groups.filter(move |group| group.pattern.varying == varying)
    }

    /// How many entries are evaluated for the formulas that are `varying`, or for the others.
    pub fn evaluations(&self, varying: bool) -> f64 {
        let count = |group: &Group| group.pattern.len as f64 * group.rows.len() as f64;
        self.groups(varying).map(count).sum()
    }

    /// The part of the log weights that is the same in every state.
    pub fn fixed(&self) -> Vec<f64> {
        let (mut weights, mut machine) = (vec![0.0; self.len], Machine::new());
        for (first, size, places) in &self.functions {
            for (row, &place) in weights[*first..].chunks_mut(*size).zip(places) {
                row.fill(f64::NEG_INFINITY);
                row[place as usize] = 0.0;
            }
        }
        for Group {
            pattern,
            rows,
            firsts,
        } in self.groups(false)
        {
            for (row, &first) in rows.iter().zip(firsts) {
                pattern.add_fixed(row, &mut machine, &mut weights[first..][..pattern.len]);
            }
        }
        weights
    }

    /// The most inputs of a formula that is varying.
    pub fn inputs(&self) -> usize {
        let counts = self.groups(true).map(|group| group.pattern.inputs.len());
        counts.max().unwrap_or(0)
    }

    /// Adds the gradient of the rest, with each entry weighted by its belief. The state is as for
    /// [`add_varying`](Self::add_varying).
    pub fn pull(
        &self,
        (state, end): (&mut [f64], usize),
        slopes: &mut [f64],
        machine: &mut Machine,
        beliefs: &[f64],
    ) {
        let mut weights = std::mem::take(&mut machine.spare);
        for Group {
            pattern,
            rows,
            firsts,
        } in self.groups(true)
        {
            let Some(gradient) = &pattern.gradient else {
                continue;
            };
            for (position, block) in rows.blocks() {
                let firsts = &firsts[position..][..block.len()];
                for entry in 0..pattern.len {
                    pattern.set(entry, &mut state[end..]);
                    weights.clear();
                    weights.extend(firsts.iter().map(|first| beliefs[first + entry]));
                    let frame = Frame::rows(state, block).with(Output::Each(&weights));
                    machine.run_back(gradient, &frame, slopes);
                }
            }
        }
        machine.spare = weights;
    }

    /// Adds the rest, with the rows in the lanes. What does not depend on the row is a scalar there.
    /// After the `end` of the model's own slots, the state must have room for the inputs.
    pub fn add_varying(
        &self,
        (state, end): (&mut [f64], usize),
        machine: &mut Machine,
        weights: &mut [f64],
    ) {
        for Group {
            pattern,
            rows,
            firsts,
        } in self.groups(true)
        {
            for (position, block) in rows.blocks() {
                let firsts = &firsts[position..][..block.len()];
                for entry in 0..pattern.len {
                    pattern.set(entry, &mut state[end..]);
                    machine.run(&pattern.tape, &Frame::rows(state, block));
                    let weights = &mut weights[entry..];
                    match machine.output(&pattern.tape, 0) {
                        Output::Same(x) => firsts.iter().for_each(|&first| weights[first] += x),
                        Output::Each(lanes) => {
                            let pairs = firsts.iter().zip(lanes);
                            pairs.for_each(|(&first, x)| weights[first] += x);
                        }
                    }
                }
            }
        }
    }
}

/// Makes each NaN −∞, as the joint density does. Returns whether no log weight is +∞.
pub fn settle(weights: &mut [f64]) -> bool {
    let mut bounded = true;
    for weight in weights {
        *weight = if weight.is_nan() {
            f64::NEG_INFINITY
        } else {
            *weight
        };
        bounded &= *weight < f64::INFINITY;
    }
    bounded
}
