//! The threads of one encoder or decoder.

use std::sync::Mutex;

use rayon::prelude::*;

/// A private thread pool. Work is divided the same way for any number of threads, so the
/// results never depend on it.
pub struct Workers {
    pool: Option<rayon::ThreadPool>,
}

impl Workers {
    /// Starts `threads` threads, or one a core for 0. With one thread, or if the system gives
    /// none, work runs on the caller's.
    pub fn new(threads: usize) -> Self {
        let threads = match threads {
            0 => std::thread::available_parallelism().map_or(1, usize::from),
            threads => threads,
        };
        let builder = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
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

    /// Runs two pieces of work side by side.
    pub fn join<First: Send, Second: Send>(
        &self,
        first: impl FnOnce() -> First + Send,
        second: impl FnOnce() -> Second + Send,
    ) -> (First, Second) {
        match &self.pool {
            Some(pool) => pool.join(first, second),
            None => (first(), second()),
        }
    }
}

/// Not generic, so that rayon is compiled once and not for every caller.
fn run_all(pool: &rayon::ThreadPool, count: usize, run: &(dyn Fn(usize) + Sync)) {
    match count {
        0 | 1 => (0..count).for_each(run),
        _ => pool.install(|| (0..count).into_par_iter().for_each(run)),
    }
}
