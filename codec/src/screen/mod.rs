//! The cell map and its copies.
