//! Palette blocks.
