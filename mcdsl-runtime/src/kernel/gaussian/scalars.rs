//! The numbers through which other latents reach a block: precisions, multipliers and normalisers.
//!
//! Rows on which such a term reads the same elements and the same data share one number, so the
//! precision of a million rows is computed once.

use foldhash::HashMap;

use crate::kernel::Chain;
use crate::numeric::vector::Pack;
use crate::tape::{Frame, Lanes, Machine, RowSet, Tape};
use crate::term::{Rows, Term};

/// The place of the number 1.
pub const ONE: u32 = 0;

#[derive(Default)]
pub struct Scalars {
    /// Each with its rows, and the first place of each output.
    tapes: Vec<(Tape, RowSet, Vec<u32>)>,
    len: usize,
    /// Whether they all come from one tape, which can run in several states at once.
    pub abreast: bool,
}

#[derive(Default)]
pub struct ScalarsBuilder<'t> {
    scalars: Scalars,
    /// The terms that are the same on every row, with their places. They share a tape.
    shared: Vec<(Term<'t>, u32)>,
    /// Whether the rows come in batches, so that the same classes come again.
    pub remembers: bool,
    /// For a term and its keys, the place for the bits of those.
    known: HashMap<Vec<Term<'t>>, HashMap<Vec<u64>, u32>>,
}

impl<'t> ScalarsBuilder<'t> {
    /// The place of the value of a term on each row. The term is 1 or random.
    pub fn add(&mut self, rows: &Rows<'t>, term: Term<'t>) -> Vec<u32> {
        let next = self.scalars.len as u32 + 1;
        if term.is(1.0) {
            return vec![ONE; rows.len()];
        } else if term.free.is_empty() {
            let known = self
                .shared
                .iter()
                .find(|entry| entry.0 == term)
                .map(|entry| entry.1);
            if known.is_none() {
                self.shared.push((term, next));
                self.scalars.len += 1;
            }
            return vec![known.unwrap_or(next); rows.len()];
        }
        // Each column of the data that the term reads splits the classes of rows further.
        let (mut classes, keys) = (vec![0; rows.len()], keys(rows, term));
        let columns = Vec::from_iter(keys.iter().map(|&key| rows.evaluate(key, &[])));
        for column in &columns {
            let mut finer = HashMap::default();
            for (class, value) in classes.iter_mut().zip(column.iter()) {
                let fresh = finer.len() as u32;
                *class = *finer.entry((*class, value.to_bits())).or_insert(fresh);
            }
        }
        let mut known =
            (self.remembers).then(|| self.known.entry([keys, vec![term]].concat()).or_default());
        let (mut firsts, mut places) = (Vec::new(), Vec::new());
        for (row, &class) in classes.iter().enumerate() {
            if class as usize == places.len() {
                let fresh = next + firsts.len() as u32;
                let bits = || columns.iter().map(|own| own[row].to_bits()).collect();
                let place = known
                    .as_mut()
                    .map_or(fresh, |known| *known.entry(bits()).or_insert(fresh));
                firsts.extend((place == fresh).then_some(row));
                places.push(place);
            }
        }
        if !(self.remembers && firsts.is_empty()) {
            let picked = rows.pick(firsts.iter().copied());
            let tape = picked.compile(&[term], Lanes::Rows, None);
            self.scalars.tapes.push((tape, picked.all(), vec![next]));
        }
        self.scalars.len += firsts.len();
        classes
            .into_iter()
            .map(|class| places[class as usize])
            .collect()
    }

    pub fn finish(mut self) -> Scalars {
        let (terms, places): (Vec<_>, Vec<_>) = self.shared.into_iter().unzip();
        let unit = Rows::unit();
        self.scalars
            .tapes
            .push((unit.compile(&terms, Lanes::Rows, None), unit.all(), places));
        self.scalars.abreast = matches!(&self.scalars.tapes[..], [only] if only.0.runs_abreast());
        self.scalars
    }
}

/// Terms of the data, such that `term` is the same on all rows where they are.
fn keys<'t>(rows: &Rows<'t>, term: Term<'t>) -> Vec<Term<'t>> {
    let scalar = |term: Term<'t>| {
        !matches!(
            term.node(),
            crate::term::Node::Pack(..) | crate::term::Node::Apply(..)
        )
    };
    let is_key = |term: Term<'t>| rows.decide(term) && scalar(term);
    let inner = term.subterms(|term| !is_key(term));
    let mut keys: Vec<_> = inner
        .iter()
        .flat_map(|term| term.node().operands())
        .chain([term])
        .collect();
    keys.retain(|&key| is_key(key) && !key.free.is_empty());
    keys.sort_unstable();
    keys.dedup();
    keys
}

impl Scalars {
    /// How many there are, the 1 included.
    pub fn count(&self) -> usize {
        self.len + 1
    }

    /// Evaluates those that run [`abreast`](Self::abreast), with a state in each lane.
    pub fn evaluate_abreast(
        &self,
        states: &[Vec<f64>],
        machine: &mut Machine,
        values: &mut [Pack],
    ) {
        let (tape, _, places) = &self.tapes[0];
        machine.run_abreast(tape, states);
        for (number, &place) in places.iter().enumerate() {
            values[place as usize] = *machine.output_abreast(tape, number);
        }
    }

    pub fn evaluate(&self, chain: &mut Chain, values: &mut [f64]) {
        values[ONE as usize] = 1.0;
        for (tape, rows, places) in &self.tapes {
            for (first, block) in rows.blocks() {
                chain.machine.run(tape, &Frame::rows(&chain.state, block));
                for (number, &place) in places.iter().enumerate() {
                    let output = chain.machine.output(tape, number);
                    let values = values[place as usize + first..][..block.len()].iter_mut();
                    values
                        .enumerate()
                        .for_each(|(lane, value)| *value = output.at(lane));
                }
            }
        }
    }
}
