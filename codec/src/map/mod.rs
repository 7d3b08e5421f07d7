//! The map, the first of a picture's three layers: where the samples of each cell come from.
//!
//! A [`Map`] gives every cell of 8 by 8 samples an [`Entry`]. Copies and flat colours need nothing
//! more, and the [`Painter`] reconstructs them first. The sample layer then codes its cells sample
//! by sample, and the block layer gets the rest.
//!
//! Frozen format: `docs/format/picture.md`.

mod entry;
mod layout;
mod paint;
mod syntax;

pub use entry::{Entry, Fill, Map, Shift, SplitFill, label};
pub use layout::{Layout, Region};
pub use paint::Painter;
pub use syntax::MapSyntax;
