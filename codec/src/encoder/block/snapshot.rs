//! Samples of a block, set aside while other ways to code it are tried.

use std::ops::Range;

use crate::block::Canvas;
use crate::dsp;
use crate::picture::{Rect, SUPERBLOCK, View, ViewMut};

pub struct Snapshot {
    pub planes: Box<[[u8; SUPERBLOCK * SUPERBLOCK]; 3]>,
}

impl Snapshot {
    // Not inlined: the value passes through the stack, which may be small.
    #[inline(never)]
    pub fn new() -> Self {
        Self { planes: Box::new([[0; SUPERBLOCK * SUPERBLOCK]; 3]) }
    }

    #[inline]
    pub fn view(&self, plane: usize) -> View<'_> {
        View::new(&self.planes[plane], SUPERBLOCK)
    }

    #[inline]
    pub fn view_mut(&mut self, plane: usize) -> ViewMut<'_> {
        ViewMut::new(&mut self.planes[plane], SUPERBLOCK)
    }

    #[inline]
    pub fn save(&mut self, canvas: &Canvas, area: Rect, planes: Range<usize>) {
        for plane in planes {
            let area = area.shrunk(canvas.sampling().shift(plane));
            dsp::copy(self.view_mut(plane), canvas.rows[plane].view(area.x, area.y), area.size());
        }
    }

    #[inline]
    pub fn restore(&self, canvas: &mut Canvas, area: Rect, planes: Range<usize>) {
        for plane in planes {
            let area = area.shrunk(canvas.sampling().shift(plane));
            dsp::copy(canvas.rows[plane].view_mut(area.x, area.y), self.view(plane), area.size());
        }
    }
}
