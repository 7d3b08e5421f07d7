//! Keeps the helpers off the caller's core.
//!
//! In a virtual machine Linux takes an idle core for one that the host has withdrawn, and wakes a
//! thread on the core of its waker. The two then take turns there for many pictures.

#[cfg(target_os = "linux")]
pub use linux::Placement;

#[cfg(target_os = "linux")]
mod linux {
    use std::sync::Mutex;
    use std::sync::atomic::AtomicUsize;
    use std::sync::atomic::Ordering::Relaxed;

    use rustix::thread::{CpuSet, Pid, gettid, sched_getaffinity, sched_getcpu, sched_setaffinity};

    #[derive(Default)]
    pub struct Placement {
        helpers: Mutex<Vec<Pid>>,
        /// The core that they avoid, plus one.
        avoided: AtomicUsize,
    }

    impl Placement {
        /// Every helper calls this as it starts.
        pub fn enlist(&self) {
            self.helpers.lock().expect("no holder panics").push(gettid());
            self.avoided.store(0, Relaxed);
        }

        /// Allows the helpers every core that the calling thread may use, but the one that it is on.
        pub fn avoid_caller(&self) {
            let core = sched_getcpu();
            if self.avoided.swap(core + 1, Relaxed) == core + 1 || core >= CpuSet::MAX_CPU {
                return;
            }
            let Ok(mut cores) = sched_getaffinity(None) else { return };
            cores.unset(core);
            if cores.count() > 0 {
                for &helper in self.helpers.lock().expect("no holder panics").iter() {
                    // A refusal costs only speed.
                    _ = sched_setaffinity(Some(helper), &cores);
                }
            }
        }
    }
}

#[cfg(not(target_os = "linux"))]
#[derive(Default)]
pub struct Placement;

#[cfg(not(target_os = "linux"))]
impl Placement {
    pub fn enlist(&self) {}

    pub fn avoid_caller(&self) {}
}
