//! Kernels in vectors of 128 bits, which are NEON on ARM, SIMD in WebAssembly, and SSE2 on x86.
//!
//! A module takes over from `scalar` those kernels that compilers vectorise well enough.

pub mod cells;
pub mod distortion;
pub mod drift;
pub mod inter;
pub mod lanes;
#[cfg(any(test, not(target_arch = "x86_64")))]
pub mod lines;
pub mod resample;
pub mod transform;
mod vector;

pub use super::scalar::{intra, levels, products};
