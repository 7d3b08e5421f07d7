//! Kernels. Each has a scalar form, and twins in AVX2 and in portable vectors with the same result.
//!
//! The results of those that the decoder calls are frozen format: see `prediction.md`,
//! `transforms.md` and `filters.md` in `docs/format/`. How they are computed is free to change.
#![allow(unsafe_code)]

pub mod anchors;
mod area;
#[cfg(target_arch = "x86_64")]
mod avx2;
mod block;
pub mod cells;
#[cfg(test)]
pub mod check;
mod cpu;
mod filters;
mod lanes;
pub mod packing;
mod parameters;
mod portable;
mod scalar;
pub mod simd;
mod twins;

pub use block::{copy, copy_area, fill};
use cpu::Form;
pub use cpu::vectorized;
pub use filters::alf::{
    CLASSES, Neighbourhood, ORIENTATIONS, Observation, Products, TAP_BITS, TAPS, Weights,
};
pub use filters::deblock::Segments;
pub use filters::sao::{Categories, Tally};
pub use filters::{BlockMask, Window};
pub use parameters::*;
pub use twins::*;
