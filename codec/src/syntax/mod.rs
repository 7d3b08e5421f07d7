//! Packets, headers and block syntax.

pub mod block;
pub mod header;
pub mod packet;
pub mod sequence;
pub mod stamp;
