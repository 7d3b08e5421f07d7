//! The plain types of the public interface. `lib.rs` exports them, with the encoder and the decoder.

pub mod error;
pub mod format;
pub mod frame;
pub mod recovery;
pub mod tools;
pub mod usage;
