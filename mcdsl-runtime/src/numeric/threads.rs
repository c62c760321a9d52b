//! Shares numbered jobs among threads.

use std::sync::{Mutex, OnceLock};
use std::thread;

/// One for each core that this process may use.
pub fn available() -> usize {
    static CORES: OnceLock<usize> = OnceLock::new();
    *CORES.get_or_init(|| thread::available_parallelism().map_or(1, usize::from))
}

/// Does each job, with one `worker` per thread, and returns the results in order. After a failure
/// no new job starts. Jobs start in order, so the first failure is the same for any number of threads.
pub fn share<J: Send, T: Send, E: Send, W: FnMut(usize, J) -> Result<T, E>>(
    threads: Option<usize>,
    jobs: impl ExactSizeIterator<Item = J> + Send,
    worker: impl Fn() -> W + Sync,
) -> Result<Vec<T>, E> {
    let threads = if jobs.len() > 1 {
        threads.unwrap_or_else(available).min(jobs.len())
    } else {
        1
    };
    let queue = Mutex::new(Some(jobs.enumerate()));
    let lock = || queue.lock().expect("no thread panics while taking a job");
    let work = || {
        let (mut worker, mut results) = (worker(), Vec::new());
        let next = || lock().as_mut()?.next();
        while let Some((number, job)) = next() {
            let result = worker(number, job);
            if result.is_err() {
                *lock() = None;
            }
            results.push((number, result));
        }
        results
    };
    let mut results = thread::scope(|scope| {
        // A thread that the system refuses just leaves more jobs for the others.
        let others: Vec<_> = (1..threads)
            .filter_map(|_| thread::Builder::new().spawn_scoped(scope, work).ok())
            .collect();
        let mut results = work();
        for other in others {
            results.extend(
                other
                    .join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            );
        }
        results
    });
    results.sort_by_key(|result| result.0);
    results.into_iter().map(|result| result.1).collect()
}
