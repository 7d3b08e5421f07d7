//! Palette blocks: up to 32 colours, and a map of indices that is coded as runs.
//!
//! Frozen format: see `docs/format/palette.md`.

mod colours;
mod history;
mod indices;
pub mod runs;
#[cfg(test)]
mod tests;

use std::ops::Range;

pub use history::History;
pub use runs::Run;

use crate::block::transform;
use crate::dsp::{COEFFICIENT_BITS, clip, rounded_shift};
use crate::entropy::{Coder, Context};
use crate::picture::{Size, ViewMut};

pub const MAX_COLOURS: usize = 32;

/// One value for each plane of the [`Shape`], then zeros.
pub type Colour = [u8; 3];

/// The samples that one palette covers.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Shape {
    pub size: Size,
    /// `0..1`, `1..3` or `0..3`.
    pub planes: Range<usize>,
}

impl Shape {
    /// Tells the three ranges of planes apart, from 0 to 2.
    fn kind(&self) -> usize {
        self.planes.len() - 1
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Palette {
    /// A bit for each entry of the history that is in `colours`.
    pub reused: u64,
    /// The reused colours in the history's order, then new ones, by rising first component.
    pub colours: Vec<Colour>,
    /// Whether the components of new colours rise together, as they do in RGB.
    pub correlated: bool,
    /// Whether the index after the last colour is in use.
    pub has_escapes: bool,
    /// Whether the scan goes down columns rather than along rows.
    pub transposed: bool,
    /// Empty if there is only one index.
    pub runs: Vec<Run>,
    /// For every sample, in scan order.
    pub indices: Vec<u8>,
    /// The quantised components of every escape, in scan order.
    pub escapes: Vec<u8>,
}

#[derive(Clone, Debug, Default)]
pub struct Contexts {
    colours: [colours::Contexts; 3],
    has_escapes: [Context; 3],
    transposed: Context,
    pub runs: runs::Contexts,
}

impl Palette {
    /// The number of different indices.
    pub fn alphabet(&self) -> usize {
        self.colours.len() + usize::from(self.has_escapes)
    }

    /// The block as the scan sees it.
    pub fn scan_size(&self, shape: &Shape) -> Size {
        if self.transposed { Size::new(shape.size.height, shape.size.width) } else { shape.size }
    }

    /// Writes the samples of one of the shape's planes.
    pub fn paint(&self, shape: &Shape, plane: usize, qp: u8, target: ViewMut) {
        let component = plane - shape.planes.start;
        let step = transform::step(qp);
        let mut escapes = self.escapes.iter().skip(component).step_by(shape.planes.len());
        let (along, across) = if self.transposed { (target.stride, 1) } else { (1, target.stride) };
        for (line, indices) in self.indices.chunks_exact(self.scan_size(shape).width).enumerate() {
            for (position, &index) in indices.iter().enumerate() {
                target.samples[line * across + position * along] =
                    match self.colours.get(usize::from(index)) {
                        Some(colour) => colour[component],
                        None => escapes.next().map_or(0, |&level| escape_value(level, step)),
                    };
            }
        }
    }
}

/// The quantiser step of escapes, which is never finer than one sample value.
#[inline]
pub fn escape_step(step: i32) -> i32 {
    step.max(1 << COEFFICIENT_BITS)
}

#[inline]
pub fn escape_value(level: u8, step: i32) -> u8 {
    clip(rounded_shift(i32::from(level) * escape_step(step), COEFFICIENT_BITS))
}

/// Codes the colours, then all runs, then all indices, then all escapes. A reader overwrites
/// `palette`, and any bits give it a valid one.
pub fn code<C: Coder>(
    coder: &mut C,
    contexts: &mut Contexts,
    history: &History,
    shape: &Shape,
    palette: &mut Palette,
) {
    colours::code(
        coder,
        &mut contexts.colours[shape.kind()],
        history.colours(shape),
        shape,
        palette,
    );
    palette.has_escapes = palette.colours.is_empty()
        || coder.bit(&mut contexts.has_escapes[shape.kind()], palette.has_escapes);
    let flat = palette.colours.len() == 1 && !palette.has_escapes;
    palette.transposed = !flat && coder.bit(&mut contexts.transposed, palette.transposed);
    if palette.alphabet() > 1 {
        let size = palette.scan_size(shape);
        runs::code(coder, contexts.runs.for_alphabet(palette.alphabet()), size, &mut palette.runs);
        indices::code(coder, size.width, palette);
    } else if C::READS {
        palette.runs.clear();
        palette.indices.clear();
        palette.indices.resize(shape.size.area(), 0);
    }
    indices::code_escapes(coder, shape, palette);
}
