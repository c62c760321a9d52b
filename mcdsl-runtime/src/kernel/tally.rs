//! Sums terms over the blankets of a batch of sites, each row into the site that owns it.

use super::Chain;
use crate::tape::{Block, Frame, LANES, Lanes, Machine, Output, RowSet, Tape};
use crate::term::{Index, Rows, Tensor, Term};

/// Sites that are conditionally independent, with the rows that involve them.
pub struct Batch {
    /// The offset of each site's first element, which is also the place of its sums.
    pub sites: Vec<u32>,
    pub links: Vec<Link>,
    /// The regions to recompute when they change.
    pub regions: Vec<u32>,
}

/// The rows of one piece that involve a batch.
pub struct Link {
    pub piece: usize,
    pub rows: RowSet,
    pub owners: Owners,
}

impl Link {
    /// Runs a tape on the block that starts at this position of its rows.
    #[inline]
    fn run(
        &self,
        tape: &Tape,
        needs_owner: bool,
        (first, block): (usize, Block<'_>),
        machine: &mut Machine,
        state: &[f64],
    ) {
        let frame = Frame::rows(state, block);
        match &self.owners {
            Owners::One(owner) => machine.run(tape, &frame.with(Output::Same(f64::from(*owner)))),
            Owners::PerRow(owners, _) if needs_owner => {
                let mut offsets = [0.0; LANES];
                offsets
                    .iter_mut()
                    .zip(&owners[first..])
                    .for_each(|(offset, &owner)| *offset = owner.into());
                machine.run(tape, &frame.with(Output::Each(&offsets[..block.len()])));
            }
            _ => machine.run(tape, &frame),
        }
    }
}

/// The site that each row of a link belongs to.
pub enum Owners {
    One(u32),
    /// The owner of each row, and the same as runs of one owner where those are long enough to pay.
    PerRow(Vec<u32>, Option<Vec<Run>>),
    /// The last output of the tape. It may be a site outside the batch, whose sums nobody reads.
    Computed,
}

/// Consecutive rows of one owner, within one block.
pub struct Run {
    owner: u32,
    len: u32,
}

impl Owners {
    pub fn per_row(owners: Vec<u32>) -> Self {
        let runs = owners
            .chunks(LANES)
            .flat_map(|block| block.chunk_by(|a, b| a == b));
        let run = |run: &[u32]| Run {
            owner: run[0],
            len: run.len() as u32,
        };
        let long = 2 * runs.clone().count() <= owners.len();
        let runs = long.then(|| runs.map(run).collect());
        Self::PerRow(owners, runs)
    }
}

/// What each row of a piece adds: `weight` · `term` to sum number `sum` of its site.
#[derive(Clone, Copy)]
pub struct Addend<'t> {
    pub sum: usize,
    pub weight: f64,
    pub term: Term<'t>,
}

/// The compiled addends of a piece.
pub struct Summand {
    tape: Tape,
    destinations: Vec<(usize, f64)>,
    needs_owner: bool,
}

impl Summand {
    /// `None` if there is nothing to add. The terms may use `owner`, the offset of the row's site;
    /// `computed` gives that offset for [`Owners::Computed`].
    pub fn new<'t>(
        rows: &Rows<'t>,
        addends: &[Addend<'t>],
        owner: Option<Index<'t>>,
        computed: Option<Term<'t>>,
    ) -> Option<Self> {
        let addends: Vec<_> = addends
            .iter()
            .filter(|addend| !addend.term.is(0.0))
            .collect();
        let outputs: Vec<_> = addends
            .iter()
            .map(|addend| addend.term)
            .chain(computed)
            .collect();
        (!addends.is_empty()).then(|| Self {
            tape: rows.compile(&outputs, Lanes::Rows, owner),
            destinations: addends
                .iter()
                .map(|addend| (addend.sum, addend.weight))
                .collect(),
            needs_owner: owner.is_some_and(|owner| outputs.iter().any(|term| term.mentions(owner))),
        })
    }
}

pub struct Tally {
    /// One for each piece.
    pub summands: Vec<Option<Summand>>,
    /// How many sums each site has.
    pub sums: usize,
    /// The length of the variable.
    pub len: usize,
}

impl Tally {
    /// Sum `number` of a site, after [`run`](Self::run).
    #[inline]
    pub fn get(&self, chain: &Chain, site: u32, number: usize) -> f64 {
        chain.sums[number * self.len + site as usize]
    }

    pub fn run(&self, batch: &Batch, chain: &mut Chain) {
        let Chain {
            state,
            machine,
            sums,
            ..
        } = chain;
        if sums.len() < self.sums * self.len {
            sums.resize(self.sums * self.len, 0.0);
        }
        for number in 0..self.sums {
            batch
                .sites
                .iter()
                .for_each(|&site| sums[number * self.len + site as usize] = 0.0);
        }
        for link in &batch.links {
            let Some(Summand {
                tape,
                destinations,
                needs_owner,
            }) = &self.summands[link.piece]
            else {
                continue;
            };
            let mut runs_done = 0;
            for (first, block) in link.rows.blocks() {
                let first_run = runs_done;
                let lanes = block.len();
                link.run(tape, *needs_owner, (first, block), machine, state);
                let each = if matches!(link.owners, Owners::One(_)) {
                    0.2
                } else {
                    1.0
                };
                machine.charge(destinations.len() as f64 * (5.0 + each * lanes as f64));
                for (output, &(number, weight)) in destinations.iter().enumerate() {
                    let (sums, values) = (
                        &mut sums[number * self.len..][..self.len],
                        machine.output(tape, output),
                    );
                    match &link.owners {
                        Owners::One(owner) => sums[*owner as usize] += weight * values.sum(lanes),
                        Owners::PerRow(_, Some(runs)) => {
                            runs_done = first_run
                                + add_runs(sums, &runs[first_run..], lanes, weight, values)
                        }
                        Owners::PerRow(owners, None) => scatter(
                            sums,
                            owners[first..][..lanes].iter().copied(),
                            weight,
                            values,
                        ),
                        Owners::Computed => {
                            let (owners, last) = (
                                machine.output(tape, destinations.len()),
                                self.len as u32 - 1,
                            );
                            scatter(
                                sums,
                                (0..lanes).map(|lane| (owners.at(lane) as u32).min(last)),
                                weight,
                                values,
                            );
                        }
                    }
                }
            }
        }
    }
}

#[inline]
fn scatter(sums: &mut [f64], owners: impl Iterator<Item = u32>, weight: f64, values: Output<'_>) {
    match values {
        Output::Same(value) => owners.for_each(|owner| sums[owner as usize] += weight * value),
        Output::Each(values) => owners
            .zip(values)
            .for_each(|(owner, value)| sums[owner as usize] += weight * value),
    }
}

/// As [`scatter`], but adding up each run in a register. Returns how many runs the lanes made.
#[inline]
fn add_runs(
    sums: &mut [f64],
    runs: &[Run],
    lanes: usize,
    weight: f64,
    values: Output<'_>,
) -> usize {
    let (mut lane, mut count) = (0, 0);
    while lane < lanes {
        let Run { owner, len } = runs[count];
        let total = match values {
            Output::Same(value) => value * f64::from(len),
            Output::Each(values) => values[lane..lane + len as usize].iter().sum(),
        };
        sums[owner as usize] += weight * total;
        (lane, count) = (lane + len as usize, count + 1);
    }
    count
}

/// A [`Tally`] whose addends are arrays, and whose sums lie side by side for each site.
pub struct ArrayTally {
    /// For each piece, its tape and the first sum that each output adds to.
    summands: Vec<Option<(Tape, Vec<usize>)>>,
    sums: usize,
    /// How many elements a site has.
    width: usize,
    sites: usize,
}

impl ArrayTally {
    /// For a variable of `len` elements, each of whose sites has `width` of them and this many `sums`.
    pub fn new(sums: usize, width: usize, len: usize) -> Self {
        Self {
            summands: Vec::new(),
            sums,
            width,
            sites: len.div_ceil(width),
        }
    }

    /// Adds the next piece. The other arguments are as for [`Summand::new`].
    pub fn add<'t>(
        &mut self,
        rows: &Rows<'t>,
        arrays: &[(usize, Tensor<'t>)],
        owner: Index<'t>,
        computed: Option<Term<'t>>,
    ) {
        let (starts, packed): (Vec<_>, Vec<_>) = arrays
            .iter()
            .filter(|array| !array.1.body.is(0.0))
            .map(|(start, array)| (*start, array.pack()))
            .unzip();
        let outputs: Vec<_> = packed.into_iter().chain(computed).collect();
        self.summands.push(Some((
            rows.compile(&outputs, Lanes::Rows, Some(owner)),
            starts,
        )));
    }

    /// Passes over the next piece.
    pub fn skip(&mut self) {
        self.summands.push(None);
    }

    fn place(&self, site: u32) -> std::ops::Range<usize> {
        let first = (site as usize / self.width).min(self.sites - 1) * self.sums;
        first..first + self.sums
    }

    /// The sums of a site, after [`run`](Self::run).
    pub fn get<'a>(&self, sums: &'a [f64], site: u32) -> &'a [f64] {
        &sums[self.place(site)]
    }

    pub fn run(
        &self,
        batch: &Batch,
        Chain {
            state,
            machine,
            sums,
            ..
        }: &mut Chain,
    ) {
        sums.resize(sums.len().max(self.sites * self.sums), 0.0);
        batch
            .sites
            .iter()
            .for_each(|&site| sums[self.place(site)].fill(0.0));
        let mut values = Vec::new();
        for (link, (tape, starts)) in batch
            .links
            .iter()
            .filter_map(|link| Some((link, self.summands[link.piece].as_ref()?)))
        {
            for (first, block) in link.rows.blocks() {
                link.run(tape, true, (first, block), machine, state);
                for lane in 0..block.len() {
                    let owner = match &link.owners {
                        Owners::One(owner) => *owner,
                        Owners::PerRow(owners, _) => owners[first + lane],
                        Owners::Computed => machine.output(tape, starts.len()).at(lane) as u32,
                    };
                    for (output, &start) in starts.iter().enumerate() {
                        machine.gather(tape, output, lane, &mut values);
                        sums[self.place(owner)][start..]
                            .iter_mut()
                            .zip(values.drain(..))
                            .for_each(|(sum, value)| *sum += value);
                    }
                }
            }
        }
    }
}

/// What `read` gives for each site, after `run` has taken the sums of its batch.
pub fn each_site<T>(
    batches: &[Batch],
    chain: &mut Chain,
    run: impl Fn(&Batch, &mut Chain),
    read: impl Fn(&Chain, u32) -> T,
) -> Vec<T> {
    let mut results = Vec::new();
    for batch in batches {
        run(batch, chain);
        results.extend(batch.sites.iter().map(|&site| read(chain, site)));
    }
    results
}
