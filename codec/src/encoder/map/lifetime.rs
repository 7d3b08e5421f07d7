//! Guesses how long new content will stay, from how long that before it did.

use crate::entropy::log2;

/// Fewer new cells than this are typing, which adds to the picture and does not replace it.
const MIN_CELLS: u32 = 6;
/// After this many pictures without new cells, what went before says nothing.
const MEMORY: u8 = 24;

/// How long the new cells of one superblock last.
#[derive(Clone, Copy, Debug)]
pub struct Lifetime {
    /// The logarithm in 256ths of a number of pictures.
    pub expected: u32,
    /// The last new cells, and the pictures since.
    cells: u64,
    age: u8,
}

impl Lifetime {
    /// What is assumed of content that nothing speaks against.
    pub const LONGEST: u32 = log2(MEMORY as u32);
    pub const UNKNOWN: Self = Self { expected: Self::LONGEST, cells: 0, age: u8::MAX };
    /// A picture of an animation passes on some of its errors to the next.
    const ANIMATED: u32 = log2(2) / 2;

    /// Takes note of a picture's new `cells`. Those that replace others tell how long those
    /// lasted, unless they have scrolled on.
    pub fn note(&mut self, cells: u64, scrolls: bool) {
        self.age = self.age.saturating_add(1);
        if cells == 0 {
            return;
        }
        let replaced = (cells & self.cells).count_ones();
        let replaces = replaced >= MIN_CELLS && 3 * replaced > cells.count_ones() && !scrolls;
        self.expected = match self.age {
            MEMORY.. => Self::LONGEST,
            age if replaces => self.expected.midpoint(log2(age.into())),
            _ => self.expected.midpoint(Self::LONGEST),
        };
        self.cells = cells;
        self.age = 0;
    }

    /// The cells are part of an animation.
    pub fn shorten(&mut self) {
        self.expected = self.expected.min(Self::ANIMATED);
    }

    /// Whether the cells are expected to be gone within so many pictures.
    pub fn is_below(&self, pictures: u32) -> bool {
        self.expected < log2(pictures)
    }
}
