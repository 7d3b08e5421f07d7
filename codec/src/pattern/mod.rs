//! Patterns: samples predicted by what followed the same neighbourhood before.

mod fast;
mod guess;
mod hash;
mod judge;
mod keys;
mod risk;
mod shapes;
mod spelling;
mod table;

pub use fast::FastModel;
