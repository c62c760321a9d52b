//! The log density of some observed factors and its gradient, as functions of the values of the variables they read.

use super::compress::{MIN_ROWS, compress};
use super::pieces::{self, Addend, Piece};
use super::scratch::Scratch;
use super::totals::Total;
use super::transform::Sheet;
use crate::joint::{Factor, Posterior};
use crate::numeric::Kind;
use crate::tape::Machine;
use crate::term::extract::Extract;
use crate::term::{Array, Node};

pub struct Likelihood {
    /// The slot of each value: those of each variable in turn, with its logarithms after it.
    places: Vec<usize>,
    totals: Vec<Total>,
    /// `None` if some function has no derivative.
    addends: Option<Vec<Addend>>,
    sheet: Sheet,
}

impl Likelihood {
    /// The factors may read no variables but the `inputs`, which have slots.
    pub fn new(
        posterior: &Posterior<'_, '_>,
        factors: &[usize],
        inputs: &[usize],
        compresses: bool,
    ) -> Self {
        let (joint, variables) = (posterior.joint, &posterior.joint.network.variables);
        let mut moving = vec![false; variables.len()];
        inputs
            .iter()
            .for_each(|&own| moving[own] = variables[own].kind == Kind::Real);
        let (scratch, mut pieces, mut smooth) =
            (Scratch::new(posterior, &moving), Vec::new(), true);
        for &number in factors {
            let (factor, rows) = (&joint.factors[number], &posterior.active[number]);
            let mut calls = factor.formula.smooth_subterms().into_iter();
            smooth &= calls.all(|own| !matches!(own.node(), Node::Apply(routine, _) if !routine.is_differentiable()));
            let whole = compresses && rows.len() == factor.table().len();
            match whole
                .then(|| compress(factor.table(), factor.formula, factor.penalty()))
                .flatten()
            {
                Some(shorter) => pieces.extend(shorter),
                None => pieces.push(Piece {
                    table: factor.shared_table(),
                    rows: rows.clone(),
                    value: factor.log_density(),
                    smooth: factor.formula,
                }),
            }
        }
        let (pieces, arrays) = (
            pieces::merge(pieces),
            inputs.iter().map(|&own| variables[own].array()),
        );
        Self {
            places: arrays.flat_map(places).collect(),
            totals: pieces.iter().map(Total::new).collect(),
            addends: smooth.then(|| {
                pieces
                    .iter()
                    .map(|own| Addend::new(own, &scratch))
                    .collect()
            }),
            sheet: Sheet {
                slopes: vec![0.0; scratch.state.len()],
                state: scratch.state,
                jacobian: 0.0,
            },
        }
    }

    /// How many values it takes.
    pub fn width(&self) -> usize {
        self.places.len()
    }

    pub fn has_gradient(&self) -> bool {
        self.addends.is_some()
    }

    /// The state of the last values.
    pub fn state(&self) -> &[f64] {
        &self.sheet.state
    }

    fn set(&mut self, values: &[f64]) {
        for (&place, &value) in self.places.iter().zip(values) {
            self.sheet.state[place] = value;
        }
    }

    /// It may be NaN for −∞.
    pub fn value(&mut self, values: &[f64], machine: &mut Machine) -> f64 {
        self.set(values);
        let (states, mut total) = (std::slice::from_ref(&self.sheet.state), [0.0]);
        self.totals
            .iter()
            .for_each(|own| own.add(states, &mut total, machine));
        total[0]
    }

    pub fn gradient(&mut self, values: &[f64], machine: &mut Machine, gradient: &mut [f64]) {
        self.set(values);
        self.sheet.slopes.fill(0.0);
        for addend in self.addends.iter().flatten() {
            addend.evaluate(&mut self.sheet, machine);
        }
        for (slope, &place) in gradient.iter_mut().zip(&self.places) {
            *slope = self.sheet.slopes[place];
        }
    }
}

/// Sums with the same total as an observed factor, if it has sufficient statistics or so few rows that they serve as
/// their own. A factor with a check stays where it is, since only its rank could say which row fails.
pub fn statistics(factor: &Factor<'_, '_>) -> Option<Vec<Extract>> {
    let (table, penalty) = (factor.table(), factor.penalty());
    if !penalty.is(0.0) || factor.rows.len() < table.len() {
        return None;
    } else if table.len() < MIN_ROWS || factor.formula.free.is_empty() {
        return Some(vec![Extract::new(table, factor.formula)?]);
    }
    let pieces = compress(table, factor.formula, penalty)?;
    pieces
        .iter()
        .map(|own| Extract::new(&own.table, own.value))
        .collect()
}

fn places(array: Array<'_>) -> impl Iterator<Item = usize> {
    let slots = array.slots().expect("an input has slots");
    [Some(slots.value), slots.ln, slots.ln_1m]
        .into_iter()
        .flatten()
        .flat_map(move |first| first..first + array.len())
}
