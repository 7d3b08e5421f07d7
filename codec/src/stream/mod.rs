//! Byte streams and files: finding packets in them, timing the packets, and seeking.
//!
//! A `.tess` file is packets and nothing else. It has no index and needs no finalising, and two
//! files joined end to end are a file.

mod probe;
mod reader;
mod scanner;
mod seeker;
mod timeline;

pub use crate::syntax::packet::{Packet, PacketKind};
pub use crate::syntax::stamp::Stamp;
pub use reader::PacketReader;
pub use scanner::{Scan, Scanner};
pub use seeker::{SeekPoint, Seeker};
pub use timeline::Timeline;
