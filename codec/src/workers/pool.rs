//! Helper threads that join in the caller's work if they get a core in time.
//!
//! A screen encoder shares the machine with what it records, so a helper may not run for many
//! milliseconds. The caller therefore only *offers* work, starts on it at once, and withdraws the
//! offer when it is done. It waits for no helper but one that is in the middle of a job.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Condvar, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use super::ledger::{Ledger, cpu_time};

/// How long a thread waits awake, for the next offer or for a helper's last job. Going to sleep
/// and being woken takes about as long, so at worst this doubles what a wait costs.
const SPIN_TIME: Duration = Duration::from_micros(50);

type Work = Arc<dyn Fn(()) + Send + Sync>;

/// How long the jobs of some work are. Helpers may well pay for one kind and not for the other.
#[derive(Clone, Copy)]
pub enum Grain {
    /// Not much longer than a thread takes to wake.
    Fine,
    /// A millisecond or more.
    Coarse,
}

/// The helper threads. It offers them work only while the [`Ledger`] shows that this pays.
pub struct Pool {
    board: Arc<Board>,
    helpers: usize,
    /// For each [`Grain`].
    ledgers: [Mutex<Ledger>; 2],
}

/// Where offers are posted.
#[derive(Default)]
struct Board {
    state: Mutex<State>,
    changed: Condvar,
    /// Counts the offers ever posted, for helpers to watch without the lock.
    posted: AtomicUsize,
}

#[derive(Default)]
struct State {
    offers: Vec<Offer>,
    sleepers: usize,
    closed: bool,
}

struct Offer {
    work: Work,
    /// How many more helpers may take part.
    seats: usize,
}

/// Withdraws an offer when dropped, so also if the caller's own part panics.
struct Posted<'a> {
    board: &'a Board,
    work: Work,
}

impl Pool {
    /// Starts up to `helpers` threads: fewer if the system refuses some.
    pub fn new(helpers: usize) -> Self {
        let board = Arc::new(Board::default());
        let start = |index: usize| {
            let board = Arc::clone(&board);
            std::thread::Builder::new()
                .name(format!("tessera-{index}"))
                .spawn(move || board.serve())
                .ok()
        };
        let helpers = (0..helpers).map_while(start).count();
        Self { board, helpers, ledgers: Default::default() }
    }

    pub fn helpers(&self) -> usize {
        self.helpers
    }

    /// Runs `own`, and lets up to `seats` helpers run `theirs` meanwhile. None may come, so `own`
    /// must do whatever they have not begun. A helper's panic continues in the caller.
    pub fn share(
        &self,
        grain: Grain,
        seats: usize,
        theirs: &(dyn Fn() + Sync),
        own: &mut dyn FnMut(),
    ) {
        let ledger = || self.ledgers[grain as usize].lock().expect("no holder panics");
        let start = Instant::now();
        if ledger().allows_sharing() {
            let worked = self.offer(seats, theirs, own);
            ledger().note_shared(start.elapsed(), worked);
        } else {
            own();
            ledger().note_alone(start.elapsed());
        }
    }

    /// Returns the CPU time that went into the work.
    fn offer(&self, seats: usize, theirs: &(dyn Fn() + Sync), own: &mut dyn FnMut()) -> Duration {
        let outcome = Mutex::new(Ok(Duration::ZERO));
        let add = |part: std::thread::Result<Duration>| {
            let mut outcome = outcome.lock().expect("no holder panics");
            if let Ok(worked) = *outcome {
                *outcome = part.map(|part| worked + part);
            }
        };
        let guarded = |()| add(catch_unwind(AssertUnwindSafe(|| cpu_time(theirs))));
        // The scope ends when the last helper has let go of the work.
        scope_lock::lock_scope(|scope| {
            let _posted = self.board.post(Arc::new(scope.fn_(&guarded)), seats);
            add(Ok(cpu_time(own)));
        });
        outcome
            .into_inner()
            .expect("no holder panics")
            .unwrap_or_else(|payload| resume_unwind(payload))
    }
}

impl Drop for Pool {
    /// The helpers hold nothing but the board, and end when they next run.
    fn drop(&mut self) {
        self.board.lock().closed = true;
        self.board.changed.notify_all();
    }
}

impl Board {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().expect("no holder panics")
    }

    fn post(&self, work: Work, seats: usize) -> Posted<'_> {
        let mut state = self.lock();
        state.offers.push(Offer { work: Arc::clone(&work), seats });
        self.posted.fetch_add(1, Relaxed);
        self.wake(state, 1);
        Posted { board: self, work }
    }

    fn wake(&self, state: MutexGuard<State>, count: usize) {
        let count = count.min(state.sleepers);
        drop(state);
        (0..count).for_each(|_| self.changed.notify_one());
    }

    fn serve(&self) {
        while let Some(work) = self.next_work() {
            let posted = self.posted.load(Relaxed);
            work(());
            drop(work);
            spin_until(|| self.posted.load(Relaxed) != posted);
        }
    }

    /// Sleeps until an offer has a free seat. Returns `None` when the pool is gone.
    fn next_work(&self) -> Option<Work> {
        let mut state = self.lock();
        while !state.closed {
            if let Some(offer) = state.offers.iter_mut().find(|offer| offer.seats > 0) {
                offer.seats -= 1;
                let work = Arc::clone(&offer.work);
                // Helpers wake each other, two each, so that the caller pays for one call.
                let seats: usize = state.offers.iter().map(|offer| offer.seats).sum();
                self.wake(state, seats.min(2));
                return Some(work);
            }
            state.sleepers += 1;
            state = self.changed.wait(state).expect("no holder panics");
            state.sleepers -= 1;
        }
        None
    }
}

impl Drop for Posted<'_> {
    fn drop(&mut self) {
        self.board.lock().offers.retain(|offer| !Arc::ptr_eq(&offer.work, &self.work));
        spin_until(|| Arc::strong_count(&self.work) == 1);
    }
}

/// Gives up after [`SPIN_TIME`]. It does not yield: beside a busy process that costs a time slice.
fn spin_until(condition: impl Fn() -> bool) {
    let start = Instant::now();
    while !condition() && start.elapsed() < SPIN_TIME {
        std::hint::spin_loop();
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use super::*;

    #[test]
    fn the_caller_does_not_wait_for_a_helper_that_has_not_started() {
        let pool = Pool::new(1);
        let barrier = Barrier::new(2);
        let late = AtomicUsize::new(0);
        // The only helper is held from the first meeting to the second.
        let hold = || (0..2).for_each(|_| _ = barrier.wait());
        pool.offer(1, &hold, &mut || {
            barrier.wait();
            pool.offer(1, &|| _ = late.fetch_add(1, Relaxed), &mut || {});
            barrier.wait();
        });
        // The helper takes the oldest offer first, so it would have run the withdrawn one by now.
        pool.offer(1, &|| _ = barrier.wait(), &mut || _ = barrier.wait());
        assert_eq!(late.into_inner(), 0);
    }

    #[test]
    fn every_seat_is_taken_if_the_work_lasts() {
        let pool = Pool::new(7);
        let barrier = Barrier::new(6);
        let came = AtomicUsize::new(0);
        for _ in 0..20 {
            let meet = || {
                came.fetch_add(1, Relaxed);
                barrier.wait();
            };
            pool.offer(5, &meet, &mut || meet());
        }
        assert_eq!(came.into_inner(), 20 * 6);
    }

    #[test]
    fn a_panic_on_either_side_reaches_the_caller_and_spares_the_pool() {
        let pool = Pool::new(1);
        let barrier = Barrier::new(2);
        let run = |they_fail: bool, we_fail: bool| {
            let part = |fails: bool| {
                barrier.wait();
                assert!(!fails);
            };
            catch_unwind(AssertUnwindSafe(|| {
                _ = pool.offer(1, &|| part(they_fail), &mut || part(we_fail))
            }))
            .is_ok()
        };
        assert_eq!([run(true, false), run(false, true), run(false, false)], [false, false, true]);
    }
}
