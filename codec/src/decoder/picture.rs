//! Decodes the pictures of one sequence.
