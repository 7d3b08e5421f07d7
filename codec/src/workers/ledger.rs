//! Keeps the caller working alone while helpers cost more time than they save.
//!
//! On a busy machine a helper can lose its core in the middle of a job, or take the caller's. Both
//! show in one measure: shared work then takes longer than the CPU time that went into it.

use std::time::Duration;

/// After a loss the caller works alone for this many times as long, so that finding out whether
/// helpers pay again takes only that small share of its time.
const PENALTY: u32 = 25;
const LONGEST_PENALTY: Duration = Duration::from_secs(1);
/// Earlier gains excuse losses up to this: about one time slice of another process.
const MAX_CREDIT: Duration = Duration::from_millis(4);

/// The time that helpers have saved or lost lately.
#[derive(Default)]
pub struct Ledger {
    /// The time saved, which later losses are set against.
    credit: Duration,
    /// The work that is still to be done alone.
    penalty: Duration,
}

impl Ledger {
    pub fn allows_sharing(&self) -> bool {
        self.penalty.is_zero()
    }

    pub fn note_alone(&mut self, elapsed: Duration) {
        self.penalty = self.penalty.saturating_sub(elapsed);
    }

    /// `worked` is the CPU time of all threads that took part.
    pub fn note_shared(&mut self, elapsed: Duration, worked: Duration) {
        let earned = self.credit + worked;
        self.penalty = (elapsed.saturating_sub(earned) * PENALTY).min(LONGEST_PENALTY);
        self.credit = earned.saturating_sub(elapsed).min(MAX_CREDIT);
    }
}

/// The CPU time that this thread spends on `work`.
#[cfg(any(target_os = "linux", target_os = "android", target_vendor = "apple"))]
pub fn cpu_time(work: impl FnOnce()) -> Duration {
    use rustix::time::{ClockId, clock_gettime};
    let now = || Duration::try_from(clock_gettime(ClockId::ThreadCPUTime)).unwrap_or_default();
    let start = now();
    work();
    now().saturating_sub(start)
}

/// Without a clock for it, this counts the time off the core too, and helpers always seem to pay.
#[cfg(not(any(target_os = "linux", target_os = "android", target_vendor = "apple")))]
pub fn cpu_time(work: impl FnOnce()) -> Duration {
    let start = std::time::Instant::now();
    work();
    start.elapsed()
}

#[cfg(test)]
mod tests {
    use super::*;

    const MILLISECOND: Duration = Duration::from_millis(1);

    /// The time that 2000 steps of a millisecond take, if sharing makes each take `shared(step)`.
    fn total(shared: impl Fn(usize) -> Duration) -> Duration {
        let mut ledger = Ledger::default();
        let step = |step| {
            if ledger.allows_sharing() {
                ledger.note_shared(shared(step), MILLISECOND);
                shared(step)
            } else {
                ledger.note_alone(MILLISECOND);
                MILLISECOND
            }
        };
        (0..2000).map(step).sum()
    }

    #[test]
    fn helpers_that_cost_time_are_left_out_and_come_back_when_they_pay() {
        for slow in [MILLISECOND * 11 / 10, 2 * MILLISECOND, 10 * MILLISECOND] {
            assert!(total(|_| slow) < 2100 * MILLISECOND, "{slow:?}");
        }
        let busy_at_first =
            total(|step| if step < 100 { 4 * MILLISECOND } else { MILLISECOND / 2 });
        assert!(busy_at_first < 1100 * MILLISECOND, "{busy_at_first:?}");
        let rare_stalls =
            total(|step| if step % 50 == 49 { 4 * MILLISECOND } else { MILLISECOND / 2 });
        assert_eq!(rare_stalls, (1960 / 2 + 40 * 4) * MILLISECOND);
    }
}
