//! Codes the pictures of one sequence.
