//! The probabilities that a key frame starts from.

use crate::entropy::Context;

pub fn for_qp(_qp: u8) -> impl Iterator<Item = Context> {
    std::iter::empty()
}
