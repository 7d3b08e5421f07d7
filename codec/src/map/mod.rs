//! The layers of a picture that come before its blocks, as encoder and decoder share them.
//!
//! A [`Map`] says for every cell where its samples come from. Copies and flat colours are painted
//! first, then the [`SampleLayer`] spells out its cells, and the block layer gets the rest.

mod entry;
mod layout;
mod paint;
mod syntax;

pub use entry::{Entry, Fill, Map, Shift, Split, label};
pub use layout::{Layout, Region};
pub use paint::Painter;
pub use syntax::MapSyntax;
