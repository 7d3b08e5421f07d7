//! The parts of the `tessera` command, which the example programs share. They are no interface for
//! other programs, and may change in any release.

#![doc(hidden)]
#![forbid(unsafe_code)]

pub mod arguments;
pub mod capture;
pub mod convert;
pub mod drawing;
pub mod encoding;
pub mod frame;
pub mod info;
mod output;
mod packets;
mod page;
pub mod pipeline;
pub mod play;
pub mod progress;
mod raw;
pub mod record;
pub mod share;
mod time;
