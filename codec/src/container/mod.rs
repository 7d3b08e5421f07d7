//! Packets: their framing, the sequence header, timing, scanning and seeking.
//!
//! `packet`, `sequence` and `stamp` are frozen format: `docs/format/packets.md`.

pub mod packet;
mod probe;
mod reader;
mod scanner;
mod seeker;
pub mod sequence;
pub mod stamp;
mod timeline;

pub use packet::{Packet, PacketKind};
pub use reader::PacketReader;
pub use scanner::{Scan, Scanner};
pub use seeker::{SeekPoint, Seeker};
pub use stamp::Stamp;
pub use timeline::Timeline;
