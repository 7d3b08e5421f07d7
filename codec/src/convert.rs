//! Converts between an application's raw frames and the codec's planes.

use std::cell::Cell;

use crate::api::frame::{Frame, FrameMut, Packing, PixelFormat};
use crate::dsp::copy_area;
use crate::dsp::packing::{pack_pairs, pack_pixels, unpack_pairs, unpack_pixels};
use crate::picture::{CELL, Geometry, Picture, Rect, View, ViewMut};
use crate::workers::Workers;

/// The rows that one thread exports at a time.
const EXPORT_ROWS: usize = 256;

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

    /// The planes from the given row of cells on. The last row and column fill the padding.
    pub fn get(&mut self, cell_row: usize) -> [View<'_>; 3] {
        let frame = self.frame;
        let geometry = self.geometry;
        let whole =
            frame.size.width == geometry.width && (cell_row + 1) * CELL <= frame.size.height;
        let planar = match frame.format {
            PixelFormat::I420 | PixelFormat::Y444 | PixelFormat::Gbr => 3,
            PixelFormat::Nv12 => 1,
            _ => 0,
        };
        let direct = if whole { planar } else { 0 };
        (direct..planar).for_each(|plane| self.stage(plane, cell_row, copy_row));
        if let Some(Packing { filler, planes }) = frame.format.packing() {
            self.stage(0, cell_row, |row, mut staged: [&mut [u8]; 3]| {
                unpack_pixels(row, filler, planes.map(|plane| std::mem::take(&mut staged[plane])));
            });
        } else if frame.format == PixelFormat::Nv12 {
            self.stage(1, cell_row, unpack_pairs);
        }
        std::array::from_fn(|plane| {
            let (bytes, stride) = frame.planes[plane];
            if plane < direct {
                View::new(bytes, stride)
                    .offset(0, (cell_row * CELL) >> geometry.sampling.shift(plane))
            } else {
                View::new(&self.staged[plane], geometry.plane_size(plane).width)
            }
        })
    }

    /// Unpacks the frame's `plane` into the `COUNT` staged planes from that index on.
    fn stage<const COUNT: usize>(
        &mut self,
        plane: usize,
        cell_row: usize,
        unpack: impl Fn(&[u8], [&mut [u8]; COUNT]),
    ) {
        let shift = self.geometry.sampling.shift(plane);
        let side = CELL >> shift;
        let width = self.geometry.width >> shift;
        let visible = self.frame.size.width.div_ceil(1 << shift);
        let size = self.frame.format.plane_bytes(plane, self.frame.size);
        let (bytes, stride) = self.frame.planes[plane];
        let source = View::new(bytes, stride);
        let staged: &mut [_; COUNT] =
            self.staged[plane..].first_chunk_mut().expect("there are three planes");
        staged.iter_mut().for_each(|plane| plane.resize(side * width, 0));
        for y in 0..side {
            let row = source.row((cell_row * side + y).min(size.height - 1), size.width);
            unpack(row, staged.each_mut().map(|plane| &mut plane[y * width..][..visible]));
            for plane in staged.iter_mut() {
                let (row, padding) = plane[y * width..][..width].split_at_mut(visible);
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
        for row in 0..geometry.cells().height {
            for (plane, strip) in strips.get(row).into_iter().enumerate() {
                let area = Rect::new(0, row * CELL, geometry.width, CELL)
                    .shrunk(geometry.sampling.shift(plane));
                copy_area(strip, picture.planes[plane].view_mut(0, area.y), area.size());
            }
        }
        picture
    }

    /// Writes the visible part to a frame of this geometry.
    pub fn export(&self, frame: &mut FrameMut, workers: &Workers) {
        let format = frame.format;
        let size = frame.size;
        let planes = frame.planes.iter_mut().take(format.plane_count()).enumerate();
        let jobs = planes.flat_map(|(plane, (bytes, stride))| {
            let size = format.plane_bytes(plane, size);
            let stride = *stride;
            let parts = bytes
                .chunks_mut(stride.saturating_mul(EXPORT_ROWS))
                .zip((0..size.height).step_by(EXPORT_ROWS));
            parts.map(move |(rows, top)| {
                let height = EXPORT_ROWS.min(size.height - top);
                (plane, ViewMut::new(rows, stride), Rect::new(0, top, size.width, height))
            })
        });
        workers
            .for_each(jobs, |(plane, target, area)| self.export_rows(format, plane, area, target));
    }

    /// `area` counts the bytes of the frame's `plane`.
    fn export_rows(&self, format: PixelFormat, plane: usize, area: Rect, mut target: ViewMut) {
        for y in 0..area.height {
            let row = |plane: usize| self.planes[plane].row(area.y + y);
            match (format.packing(), format, plane) {
                (Some(Packing { filler, planes }), ..) => {
                    pack_pixels(planes.map(row), filler, target.row(y, area.width));
                }
                (_, PixelFormat::Nv12, 1) => pack_pairs([1, 2].map(row), target.row(y, area.width)),
                _ => return copy_area(self.planes[plane].view(0, area.y), target, area.size()),
            }
        }
    }
}
