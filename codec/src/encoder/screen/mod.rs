//! Finds copies and sorts cells into layers.
