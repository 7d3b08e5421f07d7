//! Prediction of blocks.
