//! A latent outside a block that is updated with the block integrated out.

use crate::kernel::{
    Blanket, Chain, Conditional, Coordinate, Direction, Enumerate, Extra, Failure, Regions, Slice,
};
use crate::numeric::Point;
use crate::store::{Reader, Resumable, Writer, resumable};
use crate::tape::Slots;

/// The sweeps of warm-up over which the plain update is judged.
pub const TRIAL: std::ops::Range<u64> = 60..260;

/// The plain update suffices if successive draws by it are less correlated than this.
const MAX_CORRELATION: f64 = 0.65;

/// The collapsed update still comes this often then, since a funnel's neck may not have been met.
const PERIOD: u64 = 8;

#[derive(Clone)]
enum Move {
    Slice(Slice),
    Enumerate(Enumerate),
}

#[derive(Clone)]
pub struct Neighbour {
    slots: Slots,
    offset: usize,
    coordinate: Coordinate,
    step: Move,
    /// Its position after the last collapsed update.
    last: f64,
    /// Over the trial: the first position, and the sums of the distance from it, of the square of
    /// that, and of the squared jumps that plain updates made.
    sums: [f64; 4],
    rare: bool,
}

impl Neighbour {
    /// One site, whose conditional from the factors of the block is left to an [`Extra`].
    pub fn new(
        blanket: &Blanket<'_, '_>,
        site: usize,
        regions: &std::sync::Arc<Regions>,
        block: &[usize],
    ) -> Self {
        let conditional = Conditional::apart(blanket, &[site], regions, block);
        Self {
            slots: conditional.slots,
            offset: blanket.firsts[site] as usize,
            coordinate: conditional.coordinate,
            step: match Enumerate::values(conditional.coordinate) {
                Ok(values) => Move::Enumerate(Enumerate::new(conditional, values)),
                Err(_) => Move::Slice(Slice::new(conditional)),
            },
            last: 0.0,
            sums: [0.0; 4],
            rare: false,
        }
    }

    pub fn is_discrete(&self) -> bool {
        matches!(self.step, Move::Enumerate(_))
    }

    /// Whether warm-up has shown that its plain update mixes well.
    pub fn is_rare(&self) -> bool {
        self.rare
    }

    pub fn is_due(&self, sweep: u64) -> bool {
        !self.rare || sweep.is_multiple_of(PERIOD)
    }

    /// A move that is reversible under its conditional.
    pub fn step(&mut self, chain: &mut Chain, extra: Extra<'_>) -> Result<(), Failure> {
        match &mut self.step {
            Move::Slice(slice) => slice.step_with(chain, Some(extra)),
            Move::Enumerate(enumerate) => enumerate.step_with(chain, Some(extra)),
        }
    }

    /// The width of its slice steps, which they tune in warm-up.
    pub fn width(&mut self) -> Option<&mut f64> {
        match &mut self.step {
            Move::Slice(slice) => slice.widths.first_mut(),
            Move::Enumerate(_) => None,
        }
    }

    pub fn place(&self) -> (Slots, usize) {
        (self.slots, self.offset)
    }

    pub fn value(&self, chain: &Chain) -> Point {
        self.slots.read(&chain.state, self.offset)
    }

    pub fn restore(&self, chain: &mut Chain, value: Point) {
        self.slots.write(&mut chain.state, self.offset, value);
    }

    fn position(&self, chain: &Chain) -> f64 {
        self.coordinate
            .position(&[self.value(chain)], Direction::default())
    }

    /// Learns from a sweep of warm-up, in which a plain update took it from `self.last` to `before`.
    ///
    /// At equilibrium a chain with lag-one correlation ρ has a mean squared jump of 2 (1 − ρ) Var.
    pub fn learn(&mut self, sweep: u64, before: Point, chain: &Chain) {
        let jump = self.coordinate.position(&[before], Direction::default()) - self.last;
        self.last = self.position(chain);
        let [first, sum, squares, jumps] = &mut self.sums;
        if sweep < TRIAL.start {
            *first = self.last;
        } else if sweep < TRIAL.end {
            *sum += self.last - *first;
            *squares += (self.last - *first).powi(2);
            *jumps += jump * jump;
        } else if sweep == TRIAL.end && matches!(self.step, Move::Slice(_)) {
            let spread = *squares - *sum * *sum / (TRIAL.end - TRIAL.start) as f64;
            self.rare = *jumps > 2.0 * (1.0 - MAX_CORRELATION) * spread;
        }
    }
}

resumable! {
    Neighbour { values: last, sums, rare; parts: step; others: slots, offset, coordinate; }
}

impl Resumable for Move {
    fn save(&self, out: &mut Writer<'_>) -> std::io::Result<()> {
        match self {
            Self::Slice(own) => own.save(out),
            Self::Enumerate(own) => own.save(out),
        }
    }

    fn load(&mut self, from: &mut Reader<'_>) -> std::io::Result<()> {
        match self {
            Self::Slice(own) => own.load(from),
            Self::Enumerate(own) => own.load(from),
        }
    }
}
