//! The one evaluator: a flat list of instructions, each run over a block of lanes.
//!
//! A register is either a scalar, the same in every lane and computed once per block, or a vector
//! with a value per lane. Both branches of a condition are computed and one is kept, so a dead
//! branch may hold NaN or index anywhere: loads clamp their offset. Whether a *live* index is in
//! range is for the binder's checks, which are tapes like any other.
//!
//! Invariant: every instruction set gives the same bits.

mod abreast;
mod allocation;
mod backward;
mod buffer;
mod design;
mod interpreter;
mod machine;
mod rows;
mod stripes;
mod work;

use std::sync::Arc;

pub use backward::{BackwardStep, Pullback, chain};
pub use buffer::{BufferId, Operand};
pub use design::{Coefficients, Design};
pub use machine::{Frame, Machine, Output};
pub use rows::{Block, Pass, RowSet};
pub use stripes::Stripes;
pub use work::Work;

use crate::numeric::{BinaryOp, Point, Routine, UnaryOp};

/// The most lanes in a block: enough to hide dispatch, few enough to stay in cache.
pub const LANES: usize = 256;

/// The most terms that a sum may have, so that no value of a latent bound can hang a run.
pub const MAX_TERMS: f64 = (1u32 << 27) as f64;

/// What the lanes of a tape are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lanes {
    /// Rows of a plate, in one state.
    Rows,
    /// States, on one row. Slot s of particle p is at s · particles + p.
    Particles,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Register {
    Scalar(u32),
    Vector(u32),
}

impl Register {
    pub fn is_vector(self) -> bool {
        matches!(self, Self::Vector(_))
    }

    #[inline(always)]
    pub fn number(self) -> u32 {
        let (Self::Scalar(number) | Self::Vector(number)) = self;
        number
    }
}

/// An array to load from, which is never empty.
#[derive(Clone, Debug)]
pub enum Source {
    Constant(Arc<[f64]>),
    State { first: usize, len: usize },
}

/// Which element of an array each lane loads.
#[derive(Clone, Debug)]
pub enum Offset {
    /// The same one always.
    Fixed(usize),
    /// Its row's number, plus this.
    Row(usize),
    /// One known for each row.
    PerRow(Arc<[u32]>),
    /// One computed.
    Computed(Register),
}

/// A step of a tape. A vector result has another register than its operands.
#[derive(Clone, Debug)]
pub enum Instruction {
    Unary(UnaryOp, Register, Register),
    Binary(BinaryOp, [Register; 2], Register),
    /// The second operand where the first is not 0, else the third.
    Select([Register; 3], Register),
    Load(Source, Offset, Register),
    /// Copies [`Frame::argument`].
    Argument(Register),
    /// One of the results in a buffer, at the offset in the first register.
    Part(BufferId, Register, Register),
    /// The product of a design with its coefficients.
    Combine(Design, Coefficients, Register),
    /// A product that is 0 if either factor is.
    Chain([Register; 2], Register),
    Buffer(BufferStep),
    Backward(BackwardStep),
    /// Sets the total to `identity` and the counter to 0, and skips the body if no lane has terms.
    Begin {
        repeat: Repeat,
        count: Register,
        identity: f64,
        /// About how often the body runs.
        rounds: f64,
    },
    /// Folds `term` into the total, and repeats the body until the counter reaches every count.
    End {
        repeat: Repeat,
        op: BinaryOp,
        term: Register,
    },
}

impl Instruction {
    /// The register that it sets, unless it is a step of its own kind.
    #[inline(always)]
    fn result(&self) -> Option<Register> {
        match self {
            Self::Unary(.., result)
            | Self::Binary(.., result)
            | Self::Select(_, result)
            | Self::Load(.., result)
            | Self::Part(.., result)
            | Self::Combine(.., result)
            | Self::Chain(_, result)
            | Self::Argument(result) => Some(*result),
            Self::Begin { repeat, .. } | Self::End { repeat, .. } => Some(repeat.total),
            Self::Buffer(_) | Self::Backward(_) => None,
        }
    }
}

/// An instruction that writes to a buffer.
#[derive(Clone, Debug)]
pub enum BufferStep {
    Clear(BufferId),
    Push(BufferId, Register),
    Apply(Routine, Vec<Operand>, BufferId),
}

/// What the two ends of a loop share.
#[derive(Clone, Copy, Debug)]
pub struct Repeat {
    /// The scalar register of the counter; the next one holds its limit.
    pub counter: u32,
    pub total: Register,
    /// The position of the other end.
    pub partner: usize,
}

/// A compiled list of expressions.
#[derive(Clone, Debug)]
pub struct Tape {
    pub lanes: Lanes,
    pub instructions: Vec<Instruction>,
    /// The scalar registers as a run starts, which is how constants get there.
    pub scalars: Vec<f64>,
    pub vectors: usize,
    pub buffers: usize,
    pub outputs: Vec<Operand>,
    pub work: Work,
}

/// Where a variable lies in the state: its values, and the logarithms that are kept beside them.
#[derive(Clone, Copy, Debug)]
pub struct Slots {
    pub value: usize,
    pub ln: Option<usize>,
    pub ln_1m: Option<usize>,
}

impl Slots {
    #[inline]
    pub fn read(self, state: &[f64], offset: usize) -> Point {
        Point {
            value: state[self.value + offset],
            ln: self.ln.map(|first| state[first + offset]),
            ln_1m: self.ln_1m.map(|first| state[first + offset]),
        }
    }

    #[inline]
    pub fn write(self, state: &mut [f64], offset: usize, point: Point) {
        self.write_lane(state, (0, 1), offset, point);
    }

    /// Writes to one `lane` of a state that interleaves `lanes` particles.
    #[inline]
    pub fn write_lane(
        self,
        state: &mut [f64],
        (lane, lanes): (usize, usize),
        offset: usize,
        point: Point,
    ) {
        state[(self.value + offset) * lanes + lane] = point.value;
        if let Some(first) = self.ln {
            state[(first + offset) * lanes + lane] = point.ln();
        }
        if let Some(first) = self.ln_1m {
            state[(first + offset) * lanes + lane] = point.ln_1m();
        }
    }
}
