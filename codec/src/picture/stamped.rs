//! Pictures that know which of their superblocks they have in common.

use super::{Geometry, Picture, Size, View, ViewMut};

/// A picture from a pool. Reusing one takes a copy of only the superblocks whose stamps differ.
pub struct Stamped {
    pub picture: Picture,
    /// For each superblock, the serial number of the picture that last changed it. Equal stamps at
    /// one place promise equal samples. Zero promises nothing.
    pub stamps: Vec<u64>,
}

impl Stamped {
    pub fn new(geometry: Geometry) -> Self {
        Self { picture: Picture::new(geometry), stamps: vec![0; geometry.superblocks().area()] }
    }
}

pub fn copy_area(source: View, mut target: ViewMut, size: Size) {
    // The C library copies longer pieces with an instruction that is slow for some alignments.
    const PIECE: usize = 2048;
    for y in 0..size.height {
        let pieces = target.row(y, size.width).chunks_mut(PIECE).zip(source.row(y, size.width).chunks(PIECE));
        pieces.for_each(|(target, source)| target.copy_from_slice(source));
    }
}

/// The ranges of `0..count` in which `wanted` holds.
pub fn spans(count: usize, wanted: impl Fn(usize) -> bool) -> impl Iterator<Item = std::ops::Range<usize>> {
    let mut next = 0;
    std::iter::from_fn(move || {
        let start = (next..count).find(|&index| wanted(index))?;
        next = (start + 1..count).find(|&index| !wanted(index)).unwrap_or(count);
        Some(start..next)
    })
}
