//! Patterns: samples predicted by what followed the same neighbourhood before.
//!
//! Hash tables offer *candidates* for a sample, and a *hit model* gives the probability that each
//! is right. A candidate that is wrong is *refused*. A value that no table predicted is a
//! *literal*.
//!
//! Frozen format: see `patterns-fast.md` and `patterns-strong.md` in `docs/format/`.

mod fast;
mod guess;
mod hash;
mod miss;
mod quick;
mod shapes;
mod strong;

pub use fast::FastModel;
pub use quick::QuickModel;
pub use shapes::log2;
pub use strong::StrongModel;
