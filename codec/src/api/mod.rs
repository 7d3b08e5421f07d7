//! The plain types of the public interface, which `lib.rs` exports.

pub mod error;
pub mod format;
pub mod frame;
pub mod recovery;
pub mod tools;
pub mod usage;
