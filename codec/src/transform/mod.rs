//! Transforms and quantisation.
