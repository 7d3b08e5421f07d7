//! Patterns: samples predicted by what followed the same neighbourhood before.

mod fast;
mod guess;
mod hash;
mod miss;
mod shapes;
mod strong;

pub use fast::FastModel;
pub use shapes::log2;
pub use strong::StrongModel;
