//! The decoder.

mod blocks;
mod picture;
