//! Kernels. Each has a scalar form and an AVX2 twin that gives the same result.
#![allow(unsafe_code)]

pub mod anchors;
mod area;
#[cfg(target_arch = "x86_64")]
mod avx2;
mod block;
#[cfg(test)]
pub mod check;
pub mod cells;
mod cpu;
pub mod packing;
mod filters;
mod lanes;
mod parameters;
mod scalar;
pub mod simd;
mod twins;

pub use cpu::{Avx2, vectorized};
pub use block::{copy, fill};
pub use filters::alf::{CLASSES, Neighbourhood, ORIENTATIONS, Observation, Products, TAP_BITS, TAPS, Weights};
pub use filters::deblock::Segments;
pub use filters::sao::{Categories, Tally};
pub use filters::{BlockMask, Tile};
pub use parameters::*;
pub use twins::*;
