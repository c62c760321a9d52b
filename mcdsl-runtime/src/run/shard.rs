//! One rank's rows, and the messages by which rank 0 has all ranks evaluate theirs.

use std::sync::{Arc, Mutex, PoisonError};

use super::cluster::Crew;
use crate::kernel::gradient::Likelihood;
use crate::numeric::{Interval, Provenance, Routine};
use crate::store::structs;
use crate::tape::Machine;

/// The rough nanoseconds of a broadcast and a sum.
const LATENCY: f64 = 5e3;

/// The first number of a broadcast.
#[derive(Clone, Copy)]
enum Order {
    Stop,
    Value,
    Gradient,
}

/// One rank's rows.
pub struct Shard {
    crew: Crew,
    pub likelihood: Likelihood,
    machine: Machine,
    /// An order, and the values that it is for.
    message: Vec<f64>,
    own: Vec<f64>,
    totals: Vec<f64>,
    /// The last value of its own.
    pub last: f64,
}

/// What a rank tells of its shard.
pub struct Manifest {
    pub rows: usize,
    pub data: u32,
    pub work: f64,
    pub has_gradient: bool,
}

structs! { Manifest { rows, data, work, has_gradient } }

impl Shard {
    pub fn new(crew: Crew, likelihood: Likelihood, threads: Option<usize>) -> Self {
        let (mut machine, message) = (Machine::new(), vec![f64::NAN; 1 + likelihood.width()]);
        machine.threads = threads;
        Self {
            crew,
            likelihood,
            machine,
            message,
            own: Vec::new(),
            totals: Vec::new(),
            last: 0.0,
        }
    }

    /// The rough nanoseconds of a value, which are counted and so the same for any values.
    pub fn work(&mut self) -> f64 {
        let before = self.machine.work();
        self.likelihood.value(&self.message[1..], &mut self.machine);
        self.machine.work() - before
    }

    /// On any other rank than 0: obeys that one, until it says to [`stop`](Self::stop).
    pub fn serve(&mut self) {
        while self.obey() {}
    }

    pub fn stop(&mut self) {
        self.command(Order::Stop, &[]);
    }

    /// On rank 0: gives an order, and returns the sums.
    fn command(&mut self, order: Order, values: &[f64]) -> &[f64] {
        self.message[0] = f64::from(order as u8);
        self.message[1..][..values.len()].copy_from_slice(values);
        self.obey();
        &self.totals
    }

    /// Takes part in one order. Returns false if that is to stop.
    fn obey(&mut self) -> bool {
        self.crew
            .with_link(|link| link.broadcast(&mut self.message));
        let (order, values) = (self.message[0] as u8, &self.message[1..]);
        if order == Order::Value as u8 {
            let failures = self.machine.failures();
            self.last = self.likelihood.value(values, &mut self.machine);
            // NaN tells rank 0 that a solver has failed.
            let unsolved = self.machine.failures() > failures && !self.last.is_finite();
            self.own.clear();
            self.own.push(if unsolved {
                f64::NAN
            } else {
                self.last.max(f64::NEG_INFINITY)
            });
        } else if order == Order::Gradient as u8 {
            self.own.resize(values.len(), 0.0);
            self.likelihood
                .gradient(values, &mut self.machine, &mut self.own);
        } else {
            return false;
        }
        self.totals.resize(self.own.len(), 0.0);
        self.crew
            .with_link(|link| link.sum(&self.own, &mut self.totals));
        true
    }
}

/// The log likelihood of all the shards.
pub fn routine(shard: &Arc<Mutex<Shard>>, all: &[Manifest]) -> Routine {
    let (forward, backward) = (shard.clone(), shard.clone());
    let mut routine = Routine::new(
        "shards",
        Interval::ANY,
        Provenance::Foreign,
        move |arguments, results| {
            let mut shard = forward.lock().unwrap_or_else(PoisonError::into_inner);
            results.extend(shard.command(Order::Value, arguments.values()));
        },
    )
    .solving();
    routine.work = LATENCY + all.iter().map(|own| own.work).fold(0.0, f64::max);
    match all.iter().all(|own| own.has_gradient) {
        true => routine.with_pullback(move |pull| {
            let mut shard = backward.lock().unwrap_or_else(PoisonError::into_inner);
            let totals = shard.command(Order::Gradient, pull.arguments.values());
            pull.slopes
                .iter_mut()
                .zip(totals)
                .for_each(|(slope, total)| *slope = pull.seeds[0] * total);
        }),
        false => routine,
    }
}
