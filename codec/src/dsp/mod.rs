//! Kernels. Each has a scalar form and an AVX2 twin that gives the same result.
#![allow(unsafe_code)]

mod cpu;

pub use cpu::{Avx2, vectorized};
