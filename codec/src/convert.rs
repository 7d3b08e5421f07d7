//! Converts between an application's raw frames and the codec's planes.

use std::cell::Cell;

use crate::api::frame::{Filler, Frame, FrameMut, Packing, PixelFormat};
use crate::dsp::copy_area;
use crate::dsp::packing::{
    mark_changed_pixels, pack_pairs, pack_pixels, unpack_pairs, unpack_pixels,
};
use crate::picture::{CELL, Geometry, Picture, Rect, SUPERBLOCK, Size, View, ViewMut, spans};
use crate::workers::Workers;

/// Fewer superblocks than this are exported sooner than a thread wakes.
const MIN_SHARED_EXPORT: usize = 128;

/// Presents a frame as planes, one row of cells at a time. Planes that the frame holds as the
/// codec does are not copied.
pub struct Strips<'a> {
    frame: &'a Frame<'a>,
    geometry: Geometry,
    staged: [Vec<u8>; 3],
}

thread_local! {
    /// The rows that a thread staged last, whose memory is likely to be in its cache.
    static STAGING: Cell<[Vec<u8>; 3]> = Cell::default();
}

impl Drop for Strips<'_> {
    fn drop(&mut self) {
        STAGING.set(std::mem::take(&mut self.staged));
    }
}

impl<'a> Strips<'a> {
    pub fn new(frame: &'a Frame<'a>) -> Self {
        Self { frame, geometry: frame.format.geometry(frame.size), staged: STAGING.take() }
    }

    /// The planes from the corner of a `strip` on, which is part of a row of cells. The last row
    /// and column fill the padding.
    pub fn get(&mut self, strip: Rect) -> [View<'_>; 3] {
        let frame = self.frame;
        let geometry = self.geometry;
        let whole = strip.right() <= frame.size.width && strip.bottom() <= frame.size.height;
        let planar = match frame.format {
            PixelFormat::I420 | PixelFormat::Y444 | PixelFormat::Gbr => 3,
            PixelFormat::Nv12 => 1,
            _ => 0,
        };
        let direct = if whole { planar } else { 0 };
        (direct..planar).for_each(|plane| self.stage(plane, strip, copy_row));
        if let Some(Packing { filler, planes }) = frame.format.packing() {
            self.stage(0, strip, |row, mut staged: [&mut [u8]; 3]| {
                unpack_pixels(row, filler, planes.map(|plane| std::mem::take(&mut staged[plane])));
            });
        } else if frame.format == PixelFormat::Nv12 {
            self.stage(1, strip, unpack_pairs);
        }
        std::array::from_fn(|plane| {
            let (bytes, stride) = frame.planes[plane];
            let area = strip.shrunk(geometry.sampling.shift(plane));
            if plane < direct {
                View::new(bytes, stride).offset(area.x, area.y)
            } else {
                View::new(&self.staged[plane], area.width)
            }
        })
    }

    /// If the frame has four bytes a pixel, compares a `strip` of it as it is with `planes`, and
    /// returns true. Each byte of `marks` stands for eight cells, and gains those that differ.
    pub fn compare_packed(&self, strip: Rect, planes: [View; 3], marks: &mut [u8]) -> bool {
        let frame = self.frame;
        let packing =
            frame.format.packing().filter(|packing| !matches!(packing.filler, Filler::None));
        let Some(Packing { filler, planes: order }) = packing else { return false };
        let (bytes, stride) = frame.planes[0];
        let pixels = View::new(bytes, stride).offset(4 * strip.x, strip.y);
        let size = Size::new(
            strip.width.min(frame.size.width - strip.x),
            strip.height.min(frame.size.height - strip.y),
        );
        mark_changed_pixels(pixels, filler, order.map(|plane| planes[plane]), size, marks);
        true
    }

    /// Unpacks the frame's `plane` into the `COUNT` staged planes from that index on.
    fn stage<const COUNT: usize>(
        &mut self,
        plane: usize,
        strip: Rect,
        unpack: impl Fn(&[u8], [&mut [u8]; COUNT]),
    ) {
        let shift = self.geometry.sampling.shift(plane);
        let area = strip.shrunk(shift);
        let samples = self.frame.size.width.div_ceil(1 << shift);
        let visible = area.width.min(samples - area.x);
        let size = self.frame.format.plane_bytes(plane, self.frame.size);
        let sample_bytes = size.width / samples;
        let (bytes, stride) = self.frame.planes[plane];
        let source = View::new(&bytes[area.x * sample_bytes..], stride);
        let staged: &mut [_; COUNT] =
            self.staged[plane..].first_chunk_mut().expect("there are three planes");
        staged.iter_mut().for_each(|plane| plane.resize(plane.len().max(area.size().area()), 0));
        for y in 0..area.height {
            let row = source.row((area.y + y).min(size.height - 1), visible * sample_bytes);
            unpack(row, staged.each_mut().map(|plane| &mut plane[y * area.width..][..visible]));
            for plane in staged.iter_mut() {
                let (row, padding) = plane[y * area.width..][..area.width].split_at_mut(visible);
                padding.fill(row[visible - 1]);
            }
        }
    }
}

fn copy_row(row: &[u8], [target]: [&mut [u8]; 1]) {
    target.copy_from_slice(row);
}

impl Picture {
    /// The planes of a whole frame.
    pub fn import(frame: &Frame) -> Self {
        let geometry = frame.format.geometry(frame.size);
        let mut picture = Self::try_new(geometry).expect("out of memory");
        let mut strips = Strips::new(frame);
        for y in (0..geometry.height).step_by(CELL) {
            let strip = Rect::new(0, y, geometry.width, CELL);
            for (plane, samples) in strips.get(strip).into_iter().enumerate() {
                let area = strip.shrunk(geometry.sampling.shift(plane));
                copy_area(samples, picture.planes[plane].view_mut(0, area.y), area.size());
            }
        }
        picture
    }

    /// Writes the visible part to a frame of this geometry.
    pub fn export(&self, frame: &mut FrameMut, workers: &Workers) {
        self.export_some(frame, &|_| true, workers);
    }

    /// The same for the superblocks that `is_wanted` accepts by their index.
    pub fn export_some(
        &self,
        frame: &mut FrameMut,
        is_wanted: &(dyn Fn(usize) -> bool + Sync),
        workers: &Workers,
    ) {
        let (format, size) = (frame.format, frame.size);
        let superblocks = self.geometry.superblocks();
        let planes = frame.planes.iter_mut().take(format.plane_count()).enumerate();
        let jobs = planes.flat_map(|(plane, (bytes, stride))| {
            let stride = *stride;
            let rows = bytes.chunks_mut(
                stride.saturating_mul(SUPERBLOCK >> self.geometry.sampling.shift(plane)),
            );
            rows.take(superblocks.height)
                .enumerate()
                .map(move |(row, bytes)| (plane, row, ViewMut::new(bytes, stride)))
        });
        let export = |(plane, row, mut target): (usize, usize, ViewMut)| {
            for span in
                spans(superblocks.width, |column| is_wanted(row * superblocks.width + column))
            {
                let (left, top) = (span.start * SUPERBLOCK, row * SUPERBLOCK);
                let pixels = Size::new(
                    size.width.min(span.end * SUPERBLOCK) - left,
                    SUPERBLOCK.min(size.height - top),
                );
                let shift = self.geometry.sampling.shift(plane);
                let Size { width, height } = format.plane_bytes(plane, pixels);
                let before = format.plane_bytes(plane, Size::new(left, top)).width;
                self.export_rows(
                    format,
                    plane,
                    Rect::new(left >> shift, top >> shift, width, height),
                    target.offset(before, 0),
                );
            }
        };
        if (0..superblocks.area()).filter(|&index| is_wanted(index)).count() < MIN_SHARED_EXPORT {
            jobs.for_each(export);
        } else {
            workers.for_each(jobs, export);
        }
    }

    /// The width of `area` counts the bytes of the frame's `plane`.
    fn export_rows(&self, format: PixelFormat, plane: usize, area: Rect, mut target: ViewMut) {
        for y in 0..area.height {
            let row = |plane: usize| &self.planes[plane].row(area.y + y)[area.x..];
            match (format.packing(), format, plane) {
                (Some(Packing { filler, planes }), ..) => {
                    pack_pixels(planes.map(row), filler, target.row(y, area.width));
                }
                (_, PixelFormat::Nv12, 1) => pack_pairs([1, 2].map(row), target.row(y, area.width)),
                _ => {
                    return copy_area(self.planes[plane].view(area.x, area.y), target, area.size());
                }
            }
        }
    }
}
