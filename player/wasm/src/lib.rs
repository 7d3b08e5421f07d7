//! The decoder as a WebAssembly module. `player/src/worker/module.ts` is its only caller.
//!
//! One instance serves one stream. Results go to the host through its functions in [`boundary`].
//! Times are in nanoseconds, and numbers that may pass 2^32 travel as doubles.

#![deny(unsafe_code)]

#[allow(unsafe_code)]
mod boundary;
mod colours;
mod file;
mod screen;
