//! The kernels that define the results, in loops that compilers can vectorise for any CPU.

pub mod cells;
pub mod distortion;
pub mod drift;
pub mod inter;
pub mod intra;
pub mod lanes;
pub mod levels;
pub mod products;
pub mod resample;
pub mod transform;
