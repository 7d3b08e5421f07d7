//! The picture header.
