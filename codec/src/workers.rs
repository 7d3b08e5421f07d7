//! The threads of one encoder or decoder.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

/// A private thread pool. Work is divided the same way for any number of threads, so the
/// results never depend on it.
pub struct Workers {
    pool: Option<rayon::ThreadPool>,
}

impl Workers {
    /// Works on `threads` threads, or one a core for 0. The caller's is one of them, and the only
    /// one if the system gives no others.
    pub fn new(threads: usize) -> Self {
        let threads = match threads {
            0 => std::thread::available_parallelism().map_or(1, usize::from),
            threads => threads,
        };
        let builder = rayon::ThreadPoolBuilder::new()
            .num_threads(threads - 1)
            .thread_name(|index| format!("tessera-{index}"));
        Self { pool: (threads > 1).then(|| builder.build().ok()).flatten() }
    }

    /// Runs `work` on every job and returns the results in the jobs' order.
    pub fn map<Job: Send, Output: Send>(
        &self,
        jobs: impl IntoIterator<Item = Job>,
        work: impl Fn(Job) -> Output + Sync + Send,
    ) -> Vec<Output> {
        let Some(pool) = &self.pool else {
            return jobs.into_iter().map(work).collect();
        };
        let slots: Vec<_> = jobs.into_iter().map(|job| Mutex::new((Some(job), None))).collect();
        run_all(pool, slots.len(), &|index| {
            let mut slot = slots[index].lock().expect("each slot is locked once");
            slot.1 = slot.0.take().map(&work);
        });
        slots.into_iter().filter_map(|slot| slot.into_inner().ok()?.1).collect()
    }
}

/// The caller starts at once, and the others take jobs from the same queue as they wake. Not
/// generic, so that rayon is compiled once and not for every caller.
fn run_all(pool: &rayon::ThreadPool, count: usize, run: &(dyn Fn(usize) + Sync)) {
    let next = AtomicUsize::new(0);
    let take = || Some(next.fetch_add(1, Ordering::Relaxed)).filter(|&index| index < count);
    let drain = || std::iter::from_fn(take).for_each(run);
    pool.in_place_scope(|scope| {
        for _ in 1..count.min(pool.current_num_threads() + 1) {
            scope.spawn(|_| drain());
        }
        drain();
    });
}
