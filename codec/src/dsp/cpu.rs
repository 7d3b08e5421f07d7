//! What the CPU can do.

use std::sync::LazyLock;

/// The forms of the kernels, slowest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Form {
    Scalar,
    Portable,
    Avx2,
}

impl Form {
    /// The fastest that the CPU has, unless `TESSERA_SCALAR` is set to anything but 0.
    #[inline(always)]
    pub fn get() -> Self {
        // A browser has no environment, and a constant leaves the scalar forms out of the module.
        if cfg!(all(target_family = "wasm", target_os = "unknown")) {
            return Self::Portable;
        }
        static FASTEST: LazyLock<Form> = LazyLock::new(|| {
            // The portable kernels take words apart as a little-endian CPU stores them.
            if cfg!(target_endian = "big")
                || std::env::var_os("TESSERA_SCALAR").is_some_and(|value| value != "0")
            {
                Form::Scalar
            } else if supported() {
                Form::Avx2
            } else {
                Form::Portable
            }
        });
        #[cfg(test)]
        return FASTEST_ALLOWED.get().min(*FASTEST);
        #[cfg(not(test))]
        *FASTEST
    }
}

#[cfg(test)]
thread_local! {
    /// Lets one test thread run every twin of a kernel.
    pub static FASTEST_ALLOWED: std::cell::Cell<Form> = const { std::cell::Cell::new(Form::Avx2) };
}

/// Whether the CPU has all that [`Form::Avx2`] may use.
#[cfg(target_arch = "x86_64")]
fn supported() -> bool {
    is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("lzcnt")
        && is_x86_feature_detected!("popcnt")
}

#[cfg(not(target_arch = "x86_64"))]
fn supported() -> bool {
    false
}

/// Runs `work`, compiled a second time for CPUs that have [`Form::Avx2`]. Only what is inlined
/// gains, so mark the closure and its callees `#[inline(always)]`.
#[inline(always)]
pub fn vectorized<Output>(work: impl FnOnce() -> Output) -> Output {
    #[cfg(target_arch = "x86_64")]
    if Form::get() == Form::Avx2 {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        fn run<Output>(work: impl FnOnce() -> Output) -> Output {
            work()
        }
        // SAFETY: the form proves that the CPU has these features.
        return unsafe { run(work) };
    }
    work()
}
