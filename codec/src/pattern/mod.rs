//! Pattern coding.
