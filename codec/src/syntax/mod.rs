//! Packets, headers and block syntax.

pub mod block;
pub mod header;
