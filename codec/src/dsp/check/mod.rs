//! Compares the twins of every kernel on seeded random input. To time them as well:
//!
//! ```sh
//! TESSERA_BENCH=1 cargo test --release -p tessera-codec --lib dsp::check -- --nocapture --test-threads 1
//! ```

mod blocks;
mod filters;

use std::fmt::Debug;
use std::hint::black_box;
use std::time::Instant;

use fastrand::Rng;

use super::cpu::FORCE_SCALAR;
use crate::picture::{Plane, Size};

/// Runs `kernel` on a copy of `state` with each twin, and demands the same state from both.
pub fn compare<State: Clone + PartialEq>(
    case: impl Debug,
    state: &State,
    mut kernel: impl FnMut(&mut State),
) {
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
    if size.width != size.height
        || !size.width.is_power_of_two()
        || std::env::var_os("TESSERA_BENCH").is_none()
    {
        return;
    }
    let (mut state, calls) = (state.clone(), 1 + 8192 / size.area() as u32);
    let [scalar, fast] = with_each_twin(|| {
        let batch = |_| {
            let start = Instant::now();
            (0..calls).for_each(|_| kernel(black_box(&mut state)));
            start.elapsed().as_secs_f64() * 1e9 / f64::from(calls)
        };
        (0..30).map(batch).fold(f64::MAX, f64::min)
    });
    println!("{name:>28} {:>3}: scalar {scalar:9.1} ns, AVX2 {fast:8.1} ns", size.width);
}

fn with_each_twin<Output>(mut work: impl FnMut() -> Output) -> [Output; 2] {
    [true, false].map(|scalar| {
        FORCE_SCALAR.set(scalar);
        work()
    })
}

/// Noise, of which a part is only black and white, to reach the limits of the arithmetic.
pub fn noise(random: &mut Rng, size: Size) -> Plane {
    let (mut plane, extreme) = (Plane::new(size), random.bool());
    random.fill(&mut plane.samples);
    if extreme {
        plane.samples.iter_mut().for_each(|sample| *sample = *sample / 128 * 255);
    }
    plane
}
