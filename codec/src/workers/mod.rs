//! The threads of one encoder or decoder.

mod ledger;
mod pool;

use std::sync::Mutex;

use pool::{Grain, Pool};

/// Work on fewer superblocks than this is done sooner than a thread wakes.
pub const MIN_SHARED_SUPERBLOCKS: usize = 32;

/// The caller's thread and its helpers. Work is divided the same way for any number of threads, so
/// the results never depend on it.
pub struct Workers {
    pool: Pool,
}

impl Workers {
    /// Works on `threads` threads, or one a core for 0. The caller's is one of them, and the only
    /// one if the system gives no others.
    pub fn new(threads: usize) -> Self {
        let threads = match threads {
            0 => std::thread::available_parallelism().map_or(1, usize::from),
            threads => threads,
        };
        Self { pool: Pool::new(threads - 1) }
    }

    pub fn has_helpers(&self) -> bool {
        self.pool.helpers() > 0
    }

    /// Runs `work` on every job. Jobs start in their order.
    pub fn for_each<Job>(&self, jobs: impl Iterator<Item = Job> + Send, work: impl Fn(Job) + Sync) {
        self.run(Grain::Fine, jobs, work);
    }

    /// The same for a few long jobs, such as slices.
    pub fn for_each_long<Job>(
        &self,
        jobs: impl Iterator<Item = Job> + Send,
        work: impl Fn(Job) + Sync,
    ) {
        self.run(Grain::Coarse, jobs, work);
    }

    fn run<Job>(
        &self,
        grain: Grain,
        jobs: impl Iterator<Item = Job> + Send,
        work: impl Fn(Job) + Sync,
    ) {
        let others = jobs.size_hint().1.map_or(usize::MAX, |count| count.saturating_sub(1));
        let seats = self.pool.helpers().min(others);
        if seats == 0 {
            return jobs.for_each(work);
        }
        let jobs = Mutex::new(jobs);
        let next = || jobs.lock().ok()?.next();
        let drain = || std::iter::from_fn(next).for_each(&work);
        // The first job is the longest. A helper that took it could lose its core halfway.
        let mut first = next();
        self.pool.share(grain, seats, &drain, &mut || {
            first.take().into_iter().for_each(&work);
            drain();
        });
    }

    /// Runs `work` on a few long jobs, and returns the results in the jobs' order.
    pub fn map<Job, Output: Send>(
        &self,
        jobs: impl Iterator<Item = Job> + Send,
        work: impl Fn(Job) -> Output + Sync,
    ) -> Vec<Output> {
        if !self.has_helpers() {
            return jobs.map(work).collect();
        }
        let results = Mutex::new(Vec::with_capacity(jobs.size_hint().0));
        self.for_each_long(jobs.enumerate(), |(index, job)| {
            let output = work(job);
            results.lock().expect("a push does not panic").push((index, output));
        });
        let mut results = results.into_inner().expect("a push does not panic");
        results.sort_unstable_by_key(|&(index, _)| index);
        results.into_iter().map(|(_, output)| output).collect()
    }

    /// Runs `main`, and `side` meanwhile if a helper is free, or else afterwards.
    pub fn join(&self, main: impl FnOnce(), side: impl FnOnce() + Send) {
        if !self.has_helpers() {
            main();
            return side();
        }
        let mut main = Some(main);
        let side = Mutex::new(Some(side));
        let take = || side.lock().ok()?.take();
        let side = || take().into_iter().for_each(|side| side());
        self.pool.share(Grain::Fine, 1, &side, &mut || {
            main.take().into_iter().for_each(|main| main());
            side();
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_job_runs_once_and_results_keep_their_order() {
        for workers in [1, 2, 5].map(Workers::new) {
            let mut squares = Vec::new();
            let mut counts = [0; 100];
            workers.join(
                || squares = workers.map(0..100, |job| job * job),
                || workers.for_each(counts.iter_mut(), |count| *count += 1),
            );
            assert!(squares.into_iter().eq((0..100).map(|job| job * job)));
            assert_eq!(counts, [1; 100]);
        }
    }
}
