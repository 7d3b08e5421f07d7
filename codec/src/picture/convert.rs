//! Conversion between raw frames and pictures.

use super::Picture;
use crate::frame::{Frame, FrameMut, PixelFormat};

/// The frame's plane, first byte and step that hold a picture's plane.
fn place(format: PixelFormat, plane: usize) -> (usize, usize, usize) {
    match (format, plane) {
        (PixelFormat::Bgrx, _) => (0, [1, 0, 2][plane], 4),
        (PixelFormat::Rgbx, _) => (0, [1, 2, 0][plane], 4),
        (PixelFormat::Nv12, 1..) => (1, plane - 1, 2),
        _ => (plane, 0, 1),
    }
}

impl Picture {
    pub fn import(&mut self, frame: &Frame) {
        for (index, plane) in self.planes.iter_mut().enumerate() {
            let (source, first, step) = place(frame.format, index);
            let (size, (bytes, stride)) =
                (frame.format.plane_bytes(source, frame.size), frame.planes[source]);
            for y in 0..plane.height {
                let row = &bytes[y.min(size.height - 1) * stride..];
                for (x, sample) in plane.row_mut(y).iter_mut().enumerate() {
                    *sample = row[(x * step).min(size.width - step) + first];
                }
            }
        }
    }

    pub fn export(&self, frame: &mut FrameMut) {
        for (index, plane) in self.planes.iter().enumerate() {
            let (target, first, step) = place(frame.format, index);
            let size = frame.format.plane_bytes(target, frame.size);
            let (bytes, stride) = &mut frame.planes[target];
            for y in 0..size.height {
                for (pixel, &sample) in bytes[y * *stride..][..size.width].chunks_mut(step).zip(plane.row(y))
                {
                    pixel[3.min(step)..].fill(255);
                    pixel[first] = sample;
                }
            }
        }
    }
}
