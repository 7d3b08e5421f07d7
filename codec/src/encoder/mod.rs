//! The encoder.

mod blocks;
mod filter;
mod palette;
mod picture;
mod screen;
