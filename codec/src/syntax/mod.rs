//! Packets, headers and block syntax.

pub mod block;
mod entries;
pub mod header;
pub mod map;
pub mod packet;
pub mod sequence;
pub mod stamp;
