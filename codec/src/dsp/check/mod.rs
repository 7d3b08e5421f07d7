//! Compares the twins of every kernel on seeded random input. If the CPU's fastest are left
//! out, each test says so. To time the twins as well:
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

use super::cpu::{FASTEST_ALLOWED, Form};
use crate::picture::{Plane, Size};

/// A time is that of the fastest batch of calls.
const BATCHES: usize = 30;
const SAMPLES_PER_BATCH: u32 = 8192;

/// Runs `kernel` on a copy of `state` with each twin, and demands the same state from all.
pub fn compare<State: Clone + PartialEq>(
    case: impl Debug,
    state: &State,
    mut kernel: impl FnMut(&mut State),
) {
    let fastest = if cfg!(target_arch = "x86_64") { Form::Avx2 } else { Form::Portable };
    if Form::get() < fastest {
        report_skip();
    }
    let states = with_each_twin(|| {
        let mut state = state.clone();
        kernel(&mut state);
        state
    });
    for (form, state) in &states[1..] {
        assert!(*state == states[0].1, "the {form:?} twin differs on {case:?}");
    }
}

/// [`compare`]s, and if `TESSERA_BENCH` is set and the block is square, prints the twins' times.
pub fn compare_and_time<State: Clone + PartialEq>(
    name: &str,
    size: Size,
    state: &State,
    mut kernel: impl FnMut(&mut State),
) {
    compare((name, size), state, &mut kernel);
    if size.width != size.height
        || !size.width.is_power_of_two()
        || std::env::var_os("TESSERA_BENCH").is_none()
    {
        return;
    }
    let mut state = state.clone();
    let calls = 1 + SAMPLES_PER_BATCH / size.area() as u32;
    let times = with_each_twin(|| {
        let batch = |_| {
            let start = Instant::now();
            (0..calls).for_each(|_| kernel(black_box(&mut state)));
            start.elapsed().as_secs_f64() * 1e9 / f64::from(calls)
        };
        (0..BATCHES).map(batch).fold(f64::MAX, f64::min)
    });
    let times: Vec<_> =
        times.iter().map(|(form, time)| format!("{form:?} {time:9.1} ns")).collect();
    println!("{name:>28} {:>3}: {}", size.width, times.join(", "));
}

/// Says once in each test, which has a thread of its own name, that it leaves twins out.
fn report_skip() {
    thread_local!(static IS_REPORTED: Cell<bool> = const { Cell::new(false) });
    if !IS_REPORTED.replace(true) {
        let line = format!(
            "SKIPPED in {}: some twins not compared; AVX2 is missing or TESSERA_SCALAR is set\n",
            std::thread::current().name().unwrap_or("a test")
        );
        // The harness would capture `eprintln!`, and hide it because the test passes.
        std::io::stderr().write_all(line.as_bytes()).unwrap();
    }
}

fn with_each_twin<Output>(mut work: impl FnMut() -> Output) -> Vec<(Form, Output)> {
    let fastest = Form::get();
    let forms =
        [Form::Scalar, Form::Portable, Form::Avx2].into_iter().filter(|&form| form <= fastest);
    // The last leaves the limit where it has no effect.
    forms
        .map(|form| {
            FASTEST_ALLOWED.set(form);
            (form, work())
        })
        .collect()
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
