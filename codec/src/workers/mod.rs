//! The threads of one encoder or decoder.

mod placement;

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use placement::Placement;

/// How long a thread waits awake for the next step of a picture. The steps are so short that
/// waking a thread for each would take back much of what it gains.
const PATIENCE: Duration = Duration::from_micros(1000);

/// A private thread pool. Work is divided the same way for any number of threads, so the
/// results never depend on it.
pub struct Workers {
    pool: Option<rayon::ThreadPool>,
    placement: Arc<Placement>,
    vigil: Arc<Vigil>,
    /// The helpers that have been given a side job by [`Workers::join`].
    occupied: AtomicUsize,
}

/// Keeps one helper awake while a picture is under way.
#[derive(Default)]
struct Vigil {
    wanted: AtomicBool,
    kept: AtomicBool,
}

impl Workers {
    /// Works on `threads` threads, or one a core for 0. The caller's is one of them, and the only
    /// one if the system gives no others.
    pub fn new(threads: usize) -> Self {
        let threads = match threads {
            0 => std::thread::available_parallelism().map_or(1, usize::from),
            threads => threads,
        };
        let placement = Arc::new(Placement::default());
        let shared = Arc::clone(&placement);
        let builder = rayon::ThreadPoolBuilder::new()
            .num_threads(threads - 1)
            .start_handler(move |_| shared.enlist())
            .thread_name(|index| format!("tessera-{index}"));
        Self {
            pool: (threads > 1).then(|| builder.build().ok()).flatten(),
            placement,
            vigil: Arc::default(),
            occupied: AtomicUsize::new(0),
        }
    }

    pub fn has_helpers(&self) -> bool {
        self.pool.is_some()
    }

    /// Runs `work`, which has many short parallel steps. No thread stays awake after it.
    pub fn attend<Output>(&self, work: impl FnOnce() -> Output) -> Output {
        self.vigil.wanted.store(true, Relaxed);
        let output = work();
        self.vigil.wanted.store(false, Relaxed);
        output
    }

    /// Runs `work` on every job. Jobs start in their order.
    pub fn for_each<Job>(&self, jobs: impl Iterator<Item = Job> + Send, work: impl Fn(Job) + Sync) {
        self.run(self.occupied.load(Relaxed), jobs, work);
    }

    /// The same for jobs that are worth waiting for a helper to finish its side job.
    pub fn for_each_long<Job>(&self, jobs: impl Iterator<Item = Job> + Send, work: impl Fn(Job) + Sync) {
        self.run(0, jobs, work);
    }

    fn run<Job>(&self, spared: usize, jobs: impl Iterator<Item = Job> + Send, work: impl Fn(Job) + Sync) {
        let free = self.pool.as_ref().map_or(0, |pool| pool.current_num_threads().saturating_sub(spared));
        let helpers = jobs.size_hint().1.map_or(free, |count| free.min(count.saturating_sub(1)));
        let Some(pool) = self.pool.as_ref().filter(|_| helpers > 0) else { return jobs.for_each(work) };
        let jobs = Mutex::new(jobs);
        let drain = || std::iter::from_fn(|| jobs.lock().ok()?.next()).for_each(&work);
        self.share(pool, helpers, &drain, &mut || drain());
    }

    /// Runs `work` on every job and returns the results in the jobs' order.
    pub fn map<Job, Output: Send>(
        &self,
        jobs: impl Iterator<Item = Job> + Send,
        work: impl Fn(Job) -> Output + Sync,
    ) -> Vec<Output> {
        if !self.has_helpers() {
            return jobs.map(work).collect();
        }
        let results = Mutex::new(Vec::with_capacity(jobs.size_hint().0));
        self.for_each(jobs.enumerate(), |(index, job)| {
            let output = work(job);
            results.lock().expect("a push does not panic").push((index, output));
        });
        let mut results = results.into_inner().expect("a push does not panic");
        results.sort_unstable_by_key(|&(index, _)| index);
        results.into_iter().map(|(_, output)| output).collect()
    }

    /// Runs `main`, and `side` meanwhile if a helper is free, or else afterwards.
    pub fn join(&self, main: impl FnOnce(), side: impl FnOnce() + Send) {
        let (mut main, side) = (Some(main), Mutex::new(Some(side)));
        let take = || side.lock().ok()?.take();
        let occupied = self.occupied.fetch_add(1, Relaxed);
        let side = || {
            if let Some(side) = take() {
                side();
                self.occupied.fetch_sub(1, Relaxed);
            }
        };
        let mut both = || {
            main.take().into_iter().for_each(|main| main());
            side();
        };
        match &self.pool {
            Some(pool) if occupied < pool.current_num_threads() => self.share(pool, 1, &side, &mut both),
            _ => both(),
        }
    }

    /// Runs `theirs` once for each of `helpers`, and `own` at once. Not generic, so that rayon is
    /// compiled once and not for every caller.
    fn share(
        &self,
        pool: &rayon::ThreadPool,
        helpers: usize,
        theirs: &(dyn Fn() + Sync),
        own: &mut dyn FnMut(),
    ) {
        let (finished, vigil) = (AtomicUsize::new(0), &self.vigil);
        self.placement.avoid_caller();
        pool.in_place_scope(|scope| {
            for _ in 0..helpers {
                scope.spawn(|_| {
                    theirs();
                    if vigil.wanted.load(Relaxed) && !vigil.kept.swap(true, Relaxed) {
                        let vigil = Arc::clone(vigil);
                        rayon::spawn(move || vigil.keep());
                    }
                    finished.fetch_add(1, Relaxed);
                });
            }
            own();
            // The end of the scope waits too, but asleep.
            let start = Instant::now();
            while finished.load(Relaxed) < helpers && start.elapsed() < PATIENCE {
                std::thread::yield_now();
            }
        });
    }
}

impl Vigil {
    fn keep(&self) {
        let mut last_job = Instant::now();
        while self.wanted.load(Relaxed) && last_job.elapsed() < PATIENCE {
            match rayon::yield_now() {
                Some(rayon::Yield::Executed) => last_job = Instant::now(),
                _ => std::thread::yield_now(),
            }
        }
        self.kept.store(false, Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_job_runs_once_and_results_keep_their_order() {
        for workers in [1, 2, 5].map(Workers::new) {
            let (mut squares, mut counts) = (Vec::new(), [0; 100]);
            workers.attend(|| {
                workers.join(
                    || squares = workers.map(0..100, |job| job * job),
                    || workers.for_each(counts.iter_mut(), |count| *count += 1),
                )
            });
            assert!(squares.into_iter().eq((0..100).map(|job| job * job)));
            assert_eq!(counts, [1; 100]);
        }
    }

    #[test]
    fn a_panic_in_a_job_reaches_the_caller() {
        let workers = std::panic::AssertUnwindSafe(Workers::new(3));
        let run = || workers.attend(|| workers.for_each(0..50, |job| assert_ne!(job, 30)));
        assert!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(run)).is_err());
    }
}
