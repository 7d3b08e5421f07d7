//! Pictures that know which of their superblocks they have in common.

use super::{Geometry, Picture, Size, View, ViewMut};
use crate::dsp::simd::prefetch_ahead;
use crate::dsp::vectorized;

/// A picture from a pool. Reusing one takes a copy of only the superblocks whose stamps differ.
pub struct Stamped {
    pub picture: Picture,
    /// For each superblock, the serial number of the picture that last changed it. Equal stamps at
    /// one place promise equal samples. Zero promises nothing.
    pub stamps: Vec<u64>,
}

impl Stamped {
    pub fn new(geometry: Geometry) -> std::io::Result<Self> {
        Ok(Self { picture: Picture::try_new(geometry)?, stamps: vec![0; geometry.superblocks().area()] })
    }

    /// Has the system provide the memory now, and not at its first use.
    pub fn touch(&mut self) {
        const PAGE: usize = 4096;
        let pages = self.picture.planes.iter_mut().flat_map(|plane| plane.samples.iter_mut().step_by(PAGE));
        pages.for_each(|byte| *byte = std::hint::black_box(0));
        self.stamps.fill(0);
    }
}

/// Copies between pictures, which are seldom in the cache, so it fetches the rows below early.
pub fn copy_area(source: View, mut target: ViewMut, size: Size) {
    const LINE: usize = 64;
    const ROWS_AHEAD: usize = 4;
    let (source_lead, target_lead) = (ROWS_AHEAD * source.stride, ROWS_AHEAD * target.stride);
    vectorized(
        #[inline(always)]
        || {
            for y in 0..size.height {
                let (source, target) = (source.row(y, size.width), target.row(y, size.width));
                let copy = |source: &[u8; LINE], target: &mut [u8; LINE]| {
                    prefetch_ahead(source, source_lead);
                    prefetch_ahead(target, target_lead);
                    *target = *source;
                };
                let (Some(last_source), Some(last_target)) = (source.last_chunk(), target.last_chunk_mut())
                else {
                    prefetch_ahead(source, source_lead);
                    prefetch_ahead(target, target_lead);
                    target.copy_from_slice(source);
                    continue;
                };
                copy(last_source, last_target);
                for (source, target) in source.as_chunks().0.iter().zip(target.as_chunks_mut().0) {
                    copy(source, target);
                }
            }
        },
    );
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
