//! Lets chains take short turns on the threads, so that all advance together.
//!
//! A run that is stopped then has about as many draws in each chain, and the time left is that of
//! the run. The clock decides only when a chain pauses, never what it draws.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use crate::numeric::threads;

const TURN: Duration = Duration::from_millis(40);

/// Reading the clock costs as much as a small sweep, so it is read about this often.
const GLANCE: Duration = Duration::from_micros(500);

/// Work that comes in steps.
pub trait Job: Send {
    type Failure: Send;

    /// Takes up to so many steps.
    fn advance(&mut self, steps: usize) -> Result<(), Self::Failure>;

    /// The steps that are still to come.
    fn left(&self) -> usize;
}

struct Queue<'a, J: Job> {
    /// Those that are not finished or under way, each with its number.
    waiting: Vec<(usize, &'a mut J)>,
    failure: Option<(usize, J::Failure)>,
}

/// Runs the jobs until they end, or for a step or more `until` a time, and shows each to `pause` after its turns. The failure is that of
/// the first job that has one, so it is the same for any number of threads.
pub fn take<J: Job>(
    threads: usize,
    jobs: &mut [J],
    until: Option<Instant>,
    pause: impl Fn(usize, &J) + Sync,
) -> Result<(), J::Failure> {
    let count = jobs.len();
    let queue = Mutex::new(Queue {
        waiting: jobs.iter_mut().enumerate().collect(),
        failure: None,
    });
    let lock = || queue.lock().expect("no thread panics while taking a job");
    let next = || {
        let mut queue = lock();
        let failed = queue.failure.as_ref().map_or(count, |own| own.0);
        queue
            .waiting
            .retain(|(number, job)| *number < failed && job.left() > 0);
        let behind = (0..queue.waiting.len())
            .rev()
            .max_by_key(|&own| queue.waiting[own].1.left())?;
        Some(queue.waiting.remove(behind))
    };
    let work = |_, _| {
        while let Some((number, job)) = next() {
            let left = until.map_or(TURN, |own| own.saturating_duration_since(Instant::now()));
            match turn(job, left.min(TURN)) {
                Ok(()) => {
                    pause(number, job);
                    lock().waiting.push((number, job));
                }
                Err(failure) => {
                    let first = &mut lock().failure;
                    first.take_if(|own| own.0 > number);
                    first.get_or_insert((number, failure));
                }
            }
            if left < TURN {
                break;
            }
        }
        Ok::<_, std::convert::Infallible>(())
    };
    let Ok(_) = threads::share(Some(threads), 0..count, || work);
    lock().failure.take().map_or(Ok(()), |own| Err(own.1))
}

fn turn<J: Job>(job: &mut J, length: Duration) -> Result<(), J::Failure> {
    let (start, mut before, mut steps) = (Instant::now(), Duration::ZERO, 1usize);
    while before <= length && job.left() > 0 {
        job.advance(steps)?;
        let now = start.elapsed().max(Duration::from_nanos(1));
        if now - before < GLANCE {
            steps = steps.saturating_mul(2);
        }
        before = now;
    }
    Ok(())
}
