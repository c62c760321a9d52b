//! Slots after the end of the state, for the values that only transforms need.

use std::sync::Arc;

use foldhash::HashSet;

use super::transform::Formula;
use crate::joint::Posterior;
use crate::numeric::Interval;
use crate::tape::{RowSet, Slots};
use crate::term::{Array, Contents, Node, Rows, Structure, Tensor, Term, Terms};

pub struct Scratch<'t> {
    pub terms: &'t Terms<'t>,
    /// The state of the model, and then the scratch slots.
    pub state: Vec<f64>,
    /// The arrays that get slopes.
    moving: HashSet<Array<'t>>,
    /// The bits of the latest constant that was given a slot, and the length of the state with it.
    constant: Option<(u64, usize)>,
}

/// Where the value of a term is found, on each row of a table.
pub enum Source {
    Fixed(Arc<[f64]>),
    /// In the slots of a variable.
    Held(Vec<u32>),
    /// In scratch slots, once the formula has run: `stride` of them for each row, or 0 if all rows share them.
    Computed {
        formula: Arc<Formula>,
        first: usize,
        stride: usize,
    },
}

impl Source {
    /// The number, or else the slot that holds it.
    pub fn at(&self, row: usize) -> Result<f64, u32> {
        match self {
            Self::Fixed(column) => Ok(column[row]),
            Self::Held(slots) => Err(slots[row]),
            &Self::Computed { first, stride, .. } => Err((first + stride * row) as u32),
        }
    }

    /// What must run before these rows are read.
    pub fn formula(&self, rows: &RowSet) -> Option<(Arc<Formula>, RowSet)> {
        let Self::Computed {
            formula, stride, ..
        } = self
        else {
            return None;
        };
        let rows = if *stride == 0 {
            RowSet::Span(0..1)
        } else {
            rows.clone()
        };
        Some((formula.clone(), rows))
    }
}

impl<'t> Scratch<'t> {
    /// For a surface on which these variables move.
    pub fn new(posterior: &Posterior<'_, 't>, moving: &[bool]) -> Self {
        let network = posterior.joint.network;
        let variables = network.variables.iter().zip(moving);
        Self {
            terms: network.terms,
            constant: None,
            state: posterior.joint.initial.clone(),
            moving: variables
                .filter(|own| *own.1)
                .map(|own| own.0.array())
                .collect(),
        }
    }

    pub fn moves(&self, array: Array<'t>) -> bool {
        self.moving.contains(&array)
    }

    /// The loads in a term of what moves.
    pub fn moving_loads(&self, term: Term<'t>) -> Vec<Term<'t>> {
        let mut loads = term.subterms(|term| term.random);
        loads.retain(|load| matches!(load.node(), Node::Load(array, _) if self.moves(*array)));
        loads
    }

    /// A new array that tapes can load from, and that gets no slopes from them.
    pub fn array(&mut self, lengths: &[usize]) -> Array<'t> {
        let slots = Slots {
            value: self.state.len(),
            ln: None,
            ln_1m: None,
        };
        let contents = Contents::Variable {
            position: usize::MAX,
            structure: Structure::Free,
            slots: Some(slots).into(),
        };
        let array = self
            .terms
            .array("…".into(), lengths, Interval::ANY, contents);
        self.state.resize(slots.value + array.len(), 0.0);
        array
    }

    /// A new vector that tapes can load from, and that gets slopes from them.
    pub fn moving_vector(&mut self, len: usize) -> Array<'t> {
        let array = self.array(&[len]);
        self.moving.insert(array);
        array
    }

    /// The slot of a source on a row, which is a new one if the source is fixed.
    pub fn slot(&mut self, source: &Source, row: usize) -> u32 {
        source.at(row).map_or_else(
            |slot| slot,
            |value| {
                // Neighbours that share a constant share its slot.
                if self.constant != Some((value.to_bits(), self.state.len())) {
                    self.state.push(value);
                    self.constant = Some((value.to_bits(), self.state.len()));
                }
                self.state.len() as u32 - 1
            },
        )
    }

    /// The source of a term that has no free index but those of the table.
    pub fn source(&mut self, term: Term<'t>, table: &Rows<'t>) -> Source {
        if !term.random {
            return Source::Fixed(table.column(term));
        } else if let Some(slots) = held(term, table) {
            return Source::Held(slots);
        }
        self.computed(&term.into(), &[], table)
    }

    /// The source of the first element of an array with these lengths. The others follow it.
    pub fn computed(&mut self, value: &Tensor<'t>, lengths: &[usize], table: &Rows<'t>) -> Source {
        let (shared, width) = (value.free().is_empty(), lengths.iter().product::<usize>());
        let (rows, number) = match shared {
            true => (Rows::unit(), self.terms.constant(0.0)),
            false => table.numbered(self.terms),
        };
        let (first, target) = (
            self.state.len(),
            self.array(&[&[rows.len()], lengths].concat()),
        );
        let firsts = (0..rows.len()).map(|row| row * width).collect();
        Source::Computed {
            formula: Arc::new(Formula::new(
                &rows,
                (target, &[number], firsts),
                value,
                self,
            )),
            first,
            stride: if shared { 0 } else { width },
        }
    }
}

/// The slot on each row of a load of a variable, if the data decide which element it reads.
pub fn held<'t>(term: Term<'t>, table: &Rows<'t>) -> Option<Vec<u32>> {
    let Node::Load(array, indices) = term.node() else {
        return None;
    };
    let (first, offset) = (array.slots()?.value, array.offset(term.terms(), indices));
    let slot = |&offset: &f64| (first + (offset as usize).min(array.len() - 1)) as u32;
    (table.decide(offset)).then(|| table.column(offset).iter().map(slot).collect())
}
