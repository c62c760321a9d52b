//! The stages that turn a position into a state, and the slopes of the state into a gradient.
//!
//! They run in the order of the model, so a stage may read what earlier ones wrote. The Jacobian of
//! all is then triangular, and its determinant is the product of theirs.

mod arrays;
mod bounded;
mod formula;
mod standardised;

use std::sync::Arc;

pub use arrays::{Block, Shape};
pub use bounded::Bounded;
pub use formula::Formula;
pub use standardised::{Effect, Standardised};

use crate::store::{Reader, Resumable, Writer, structs};
use crate::tape::{Machine, RowSet, Slots, chain};

/// The greatest number whose exponential is taken to be finite.
const MAX_LN: f64 = 709.0;

#[derive(Clone)]
pub enum Stage {
    /// Real numbers with no constraint, in this many slots from the first.
    Free {
        first: usize,
        len: usize,
    },
    Bounded(Vec<Bounded>),
    Standardised(Box<Standardised>),
    Block(Block),
    Formula(Arc<Formula>, RowSet),
}

/// A state with its slopes: the derivatives of the log density by each slot.
#[derive(Clone)]
pub struct Sheet {
    pub state: Vec<f64>,
    pub slopes: Vec<f64>,
    /// 1 if the density is that of the position, and 0 if it is that of the values.
    pub jacobian: f64,
}

impl Stage {
    /// How many coordinates it takes.
    #[inline]
    pub fn dimension(&self) -> usize {
        match self {
            Self::Free { len, .. } => *len,
            Self::Bounded(elements) => elements.len(),
            Self::Standardised(effects) => effects.len(),
            Self::Block(block) => block.dimension(),
            Self::Formula(..) => 0,
        }
    }

    /// Its rough nanoseconds each way, beside those of tapes.
    pub fn work(&self) -> f64 {
        let each = match self {
            Self::Free { .. } => 0.2,
            Self::Standardised(_) => 8.0,
            _ => 20.0,
        };
        5.0 + each * self.dimension() as f64
    }

    /// Writes the values at its coordinates `u`. Returns what it adds to the log density, or `None` if
    /// rounding leaves no values there.
    #[inline]
    pub fn forward(&mut self, u: &[f64], state: &mut [f64], machine: &mut Machine) -> Option<f64> {
        match self {
            &mut Self::Free { first, len } => {
                state[first..first + len].copy_from_slice(u);
                u.iter()
                    .fold(true, |all, u| all & u.is_finite())
                    .then_some(0.0)
            }
            Self::Bounded(elements) => {
                let pairs = elements.iter().zip(u);
                pairs.map(|(own, &u)| own.forward(u, state)).sum()
            }
            Self::Standardised(effects) => effects.forward(u, state),
            Self::Block(block) => block.forward(u, state),
            Self::Formula(formula, rows) => {
                formula.forward(rows, state, machine);
                Some(0.0)
            }
        }
    }

    /// Turns the slopes of what it wrote into its part of the gradient, and adds to the slopes of what it read.
    #[inline]
    pub fn backward(
        &mut self,
        u: &[f64],
        sheet: &mut Sheet,
        machine: &mut Machine,
        gradient: &mut [f64],
    ) {
        match self {
            &mut Self::Free { first, len } => {
                gradient.copy_from_slice(&sheet.slopes[first..first + len])
            }
            Self::Bounded(elements) => {
                for (k, own) in elements.iter().enumerate().rev() {
                    gradient[k] = own.backward(u[k], sheet);
                }
            }
            Self::Standardised(effects) => effects.backward(u, sheet, gradient),
            Self::Block(block) => block.backward(u, sheet, gradient),
            Self::Formula(formula, rows) => formula.backward(rows, sheet, machine),
        }
    }

    /// Finds the coordinates of the values in a state.
    pub fn invert(&mut self, state: &mut [f64], machine: &mut Machine, u: &mut [f64]) {
        match self {
            &mut Self::Free { first, len } => u.copy_from_slice(&state[first..first + len]),
            Self::Bounded(elements) => {
                let pairs = elements.iter().zip(u);
                pairs.for_each(|(own, u)| *u = own.invert(state));
            }
            Self::Standardised(effects) => effects.invert(state, u),
            Self::Block(block) => block.invert(state, u),
            Self::Formula(formula, rows) => formula.forward(rows, state, machine),
        }
    }
}

impl Sheet {
    /// The slopes of an element by its value x, by ln x and by ln(1 − x), as if those were unrelated.
    #[inline]
    fn parts(&self, slots: Slots, offset: usize) -> [f64; 3] {
        let kept = |first: Option<usize>| first.map_or(0.0, |first| self.slopes[first + offset]);
        [
            self.slopes[slots.value + offset],
            kept(slots.ln),
            kept(slots.ln_1m),
        ]
    }

    /// The whole derivative by an element's value.
    #[inline]
    fn slope(&self, slots: Slots, offset: usize) -> f64 {
        let ([plain, ln, ln_1m], x) = (self.parts(slots, offset), self.state[slots.value + offset]);
        match slots.ln {
            None => plain,
            Some(_) => plain + chain(ln, 1.0 / x) - chain(ln_1m, 1.0 / (1.0 - x)),
        }
    }
}

structs! {
    Sheet { state, slopes, jacobian }
}

impl Resumable for Stage {
    fn save(&self, out: &mut Writer<'_>) -> std::io::Result<()> {
        match self {
            Self::Standardised(own) => own.save(out),
            Self::Free { .. } | Self::Bounded(_) | Self::Block(_) | Self::Formula(..) => Ok(()),
        }
    }

    fn load(&mut self, from: &mut Reader<'_>) -> std::io::Result<()> {
        match self {
            Self::Standardised(own) => own.load(from),
            Self::Free { .. } | Self::Bounded(_) | Self::Block(_) | Self::Formula(..) => Ok(()),
        }
    }
}
