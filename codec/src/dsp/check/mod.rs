//! Compares the twins of every kernel on seeded random input. Without AVX2 there is nothing to
//! compare, and each test says so. To time the twins as well:
//!
//! ```sh
//! TESSERA_BENCH=1 cargo test --release -p tessera-codec --lib dsp::check -- \
//!     --nocapture --test-threads 1
//! ```

mod blocks;
mod filters;

use std::cell::Cell;
use std::fmt::Debug;
use std::hint::black_box;
use std::io::Write;
use std::time::Instant;

use fastrand::Rng;

use super::cpu::{Avx2, FORCE_SCALAR};
use crate::picture::{Plane, Size};

/// A time is that of the fastest batch of calls.
const BATCHES: usize = 30;
const SAMPLES_PER_BATCH: u32 = 8192;

/// Runs `kernel` on a copy of `state` with each twin, and demands the same state from both.
///
/// Without AVX2 it reports the skip, and runs the scalar twin alone, which can still overflow.
pub fn compare<State: Clone + PartialEq>(
    case: impl Debug,
    state: &State,
    mut kernel: impl FnMut(&mut State),
) {
    if Avx2::get().is_none() {
        report_skip();
        return kernel(&mut state.clone());
    }
    let [scalar, fast] = with_each_twin(|| {
        let mut state = state.clone();
        kernel(&mut state);
        state
    });
    assert!(scalar == fast, "the twins differ on {case:?}");
}

/// [`compare`]s, and if `TESSERA_BENCH` is set and the block is square, prints both twins' times.
pub fn compare_and_time<State: Clone + PartialEq>(
    name: &str,
    size: Size,
    state: &State,
    mut kernel: impl FnMut(&mut State),
) {
    compare((name, size), state, &mut kernel);
    if Avx2::get().is_none()
        || size.width != size.height
        || !size.width.is_power_of_two()
        || std::env::var_os("TESSERA_BENCH").is_none()
    {
        return;
    }
    let mut state = state.clone();
    let calls = 1 + SAMPLES_PER_BATCH / size.area() as u32;
    let [scalar, fast] = with_each_twin(|| {
        let batch = |_| {
            let start = Instant::now();
            (0..calls).for_each(|_| kernel(black_box(&mut state)));
            start.elapsed().as_secs_f64() * 1e9 / f64::from(calls)
        };
        (0..BATCHES).map(batch).fold(f64::MAX, f64::min)
    });
    println!("{name:>28} {:>3}: scalar {scalar:9.1} ns, AVX2 {fast:8.1} ns", size.width);
}

/// Says once in each test, which has a thread of its own name, that it compares nothing.
fn report_skip() {
    thread_local!(static IS_REPORTED: Cell<bool> = const { Cell::new(false) });
    if !IS_REPORTED.replace(true) {
        let line = format!(
            "SKIPPED in {}: kernels not compared; AVX2 is missing or TESSERA_SCALAR is set\n",
            std::thread::current().name().unwrap_or("a test")
        );
        // The harness would capture `eprintln!`, and hide it because the test passes.
        std::io::stderr().write_all(line.as_bytes()).unwrap();
    }
}

fn with_each_twin<Output>(mut work: impl FnMut() -> Output) -> [Output; 2] {
    [true, false].map(|scalar| {
        FORCE_SCALAR.set(scalar);
        work()
    })
}

/// Noise, of which a part is only black and white, to reach the limits of the arithmetic.
pub fn noise(random: &mut Rng, size: Size) -> Plane {
    let mut plane = Plane::new(size);
    let extreme = random.bool();
    random.fill(&mut plane.samples);
    if extreme {
        plane.samples.iter_mut().for_each(|sample| *sample = *sample / 128 * 255);
    }
    plane
}
