//! The kernels of the loop filters and of intra smoothing, written once against [`Lanes`].

pub mod alf;
pub mod deblock;
pub mod sao;
pub mod smoothing;

use super::lanes::Lanes;
use crate::picture::{View, ViewMut};

/// A copy of one plane of a superblock with the samples around it, which a filter reads while it
/// writes the picture.
#[derive(Clone)]
pub struct Window(pub [[u8; Window::STRIDE]; Window::ROWS]);

impl Window {
    pub const STRIDE: usize = 80;
    /// With a spare one, so that every neighbourhood has the same length.
    pub const ROWS: usize = 64 + 2 * Self::MARGIN + 1;
    /// The samples kept on each side.
    pub const MARGIN: usize = 2;
    pub const EMPTY: Self = Self([[0; _]; _]);

    /// The superblock's own samples.
    pub fn view(&self) -> View<'_> {
        View::new(self.0.as_flattened(), Self::STRIDE).offset(Self::MARGIN, Self::MARGIN)
    }

    /// The neighbourhood of the 16 samples, or 32, from a position on.
    #[inline(always)]
    fn around(&self, x: usize, y: usize) -> Around<'_> {
        Around(
            self.0.as_flattened()[y * Self::STRIDE + x..]
                .first_chunk()
                .expect("the position is in the window"),
        )
    }
}

#[derive(Clone, Copy)]
struct Around<'a>(&'a [u8; 2 * Window::MARGIN * (Window::STRIDE + 1) + 32]);

impl<'a> Around<'a> {
    #[inline(always)]
    fn samples<const COUNT: usize>(self, (x, y): Offset) -> &'a [u8; COUNT] {
        let margin = Window::MARGIN as isize;
        let start = (isize::from(y) + margin) * Window::STRIDE as isize + isize::from(x) + margin;
        self.0[start as usize..].first_chunk().expect("the offset is within the margin")
    }

    #[inline(always)]
    fn at<L: Lanes>(self, offset: Offset) -> L {
        L::load(self.samples(offset))
    }
}

/// Samples to the right and down.
pub type Offset = (i8, i8);

/// The blocks of 4x4 that a filter may change: bit `x` of entry `y`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct BlockMask(pub [u16; 16]);

impl BlockMask {
    /// Each group of 16x4 samples that has such a block: its column, its row and its four bits.
    #[inline(always)]
    pub fn groups(&self) -> impl Iterator<Item = (usize, usize, u16)> {
        let group = |index: usize| {
            (index % 4 * 16, index / 4 * 4, self.0[index / 4] >> (index % 4 * 4) & 15)
        };
        (0..64).map(group).filter(|group| group.2 != 0)
    }
}

#[inline(always)]
fn load_row<L: Lanes>(view: View, x: usize, y: usize) -> L {
    L::load(view.samples[y * view.stride + x..].first_chunk().expect("strides are multiples of 16"))
}

/// Writes the quads whose bit is set.
#[inline(always)]
fn store_row<L: Lanes>(target: &mut ViewMut, x: usize, y: usize, bits: u16, values: L) {
    let row = target.samples[y * target.stride + x..]
        .first_chunk_mut()
        .expect("strides are multiples of 16");
    *row = if bits == 0b1111 { values } else { L::quad_mask(bits).select(values, L::load(row)) }
        .to_samples();
}
