//! What the CPU can do.

use std::sync::LazyLock;

/// Proof that the CPU has AVX2, BMI1, BMI2, LZCNT and POPCNT.
#[derive(Clone, Copy, Debug)]
pub struct Avx2(());

impl Avx2 {
    /// The token, unless the CPU lacks a feature or `TESSERA_SCALAR` is set to anything but 0.
    #[inline(always)]
    pub fn get() -> Option<Self> {
        static TOKEN: LazyLock<Option<Avx2>> = LazyLock::new(|| {
            let forced = std::env::var_os("TESSERA_SCALAR").is_some_and(|value| value != "0");
            (!forced && supported()).then_some(Avx2(()))
        });
        #[cfg(test)]
        if FORCE_SCALAR.get() {
            return None;
        }
        *TOKEN
    }
}

#[cfg(test)]
thread_local! {
    /// Lets one test thread run both twins of a kernel.
    pub static FORCE_SCALAR: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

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

/// Runs `work`, compiled a second time for CPUs that have an [`Avx2`] token. Only what is inlined
/// gains, so mark the closure and its callees `#[inline(always)]`.
#[inline(always)]
pub fn vectorized<Output>(work: impl FnOnce() -> Output) -> Output {
    #[cfg(target_arch = "x86_64")]
    if Avx2::get().is_some() {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        fn run<Output>(work: impl FnOnce() -> Output) -> Output {
            work()
        }
        // SAFETY: the token proves that the CPU has these features.
        return unsafe { run(work) };
    }
    work()
}
