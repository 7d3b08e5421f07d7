//! Chooses palettes.
