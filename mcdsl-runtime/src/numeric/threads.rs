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
    let shared = Mutex::new((Some(jobs.enumerate()), Vec::new()));
    let lock = || {
        shared
            .lock()
            .expect("no thread panics while it holds the queue")
    };
    on_threads(threads, &|| {
        let mut worker = worker();
        let next = || lock().0.as_mut()?.next();
        while let Some((number, job)) = next() {
            let result = worker(number, job);
            let (queue, results) = &mut *lock();
            queue.take_if(|_| result.is_err());
            results.resize_with(results.len().max(number + 1), || None);
            results[number] = Some(result);
        }
    });
    let results = std::mem::take(&mut lock().1);
    results.into_iter().flatten().collect()
}

/// Does `work` on this thread, and on others up to `count` in all.
fn on_threads(count: usize, work: &(dyn Fn() + Sync)) {
    thread::scope(|scope| {
        // A thread that the system refuses just leaves more jobs for the others.
        let others: Vec<_> = (1..count)
            .filter_map(|_| thread::Builder::new().spawn_scoped(scope, work).ok())
            .collect();
        work();
        for other in others {
            other
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        }
    });
}
