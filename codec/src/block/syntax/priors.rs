//! The probabilities that a key frame starts from.
//!
//! `priors.bin` has a table for each class of picture. A table has two bytes for every context, in
//! the order of declaration: the probability of true in 256ths, and how many decisions that
//! guess counts for. It is part of the format.

use crate::block::Parameters;
use crate::entropy::Context;

/// Fine and coarse QPs.
const CLASSES: usize = 2;
const FIRST_COARSE_QP: u8 = 26;

const TABLES: &[u8] = include_bytes!("priors.bin");

pub fn class(parameters: &Parameters) -> usize {
    usize::from(parameters.qp >= FIRST_COARSE_QP)
}

pub fn of(class: usize) -> impl Iterator<Item = Context> {
    let table = &TABLES[class * TABLES.len() / CLASSES..][..TABLES.len() / CLASSES];
    table.as_chunks().0.iter().map(|&[guess, weight]| Context::primed(guess, weight))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::block::syntax::Contexts;

    #[test]
    fn there_is_a_prior_for_every_context() {
        let mut contexts = 0;
        Contexts::untrained().visit(|_| contexts += 1);
        assert_eq!(TABLES.len(), 2 * contexts * CLASSES);
    }
}
