//! The syntax of the block layer.
