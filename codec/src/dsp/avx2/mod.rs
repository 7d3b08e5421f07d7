//! The AVX2 twins of the kernels under `scalar`.

/// Calls `$kernel::<WIDTH>` with the widest of 16, 8 and 4 that divides `$width`.
macro_rules! by_chunk_width {
    ($width:expr, $kernel:ident($($argument:expr),*)) => {
        if $width.is_multiple_of(16) {
            $kernel::<16>($($argument),*)
        } else if $width.is_multiple_of(8) {
            $kernel::<8>($($argument),*)
        } else {
            $kernel::<4>($($argument),*)
        }
    };
}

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
mod vector;
