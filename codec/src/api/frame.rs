//! Raw frames as applications hold them.

use crate::picture::{Geometry, Sampling, Size};

/// The layout of a raw frame. All have 8 bits a sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PixelFormat {
    /// Planes of Y, U and V, the last two at half the width and height.
    I420,
    /// A plane of Y, and one of U and V in turn at half the width and height.
    Nv12,
    /// Planes of Y, U and V at full size.
    Y444,
    /// Planes of green, blue and red.
    Gbr,
    /// Blue, green, red and an unused byte, which is decoded as 255.
    Bgrx,
    /// Red, green, blue and an unused byte, which is decoded as 255.
    Rgbx,
    /// An unused byte, which is decoded as 255, then red, green and blue.
    Xrgb,
    /// An unused byte, which is decoded as 255, then blue, green and red.
    Xbgr,
    /// Blue, green, red and alpha. Alpha is not coded, and is decoded as 255.
    Bgra,
    /// Red, green, blue and alpha. Alpha is not coded, and is decoded as 255.
    Rgba,
    /// Alpha, red, green and blue. Alpha is not coded, and is decoded as 255.
    Argb,
    /// Alpha, blue, green and red. Alpha is not coded, and is decoded as 255.
    Abgr,
    /// Red, green and blue, in three bytes.
    Rgb,
    /// Blue, green and red, in three bytes.
    Bgr,
    /// Alpha, Y, U and V. Alpha is not coded, and is decoded as 255.
    Ayuv,
}

/// How a format with one plane holds a pixel's three samples.
#[derive(Clone, Copy)]
pub(crate) struct Packing {
    pub filler: Filler,
    /// The plane of the picture that each sample belongs to.
    pub planes: [usize; 3],
}

/// Where a packed pixel has a byte that is not coded.
#[derive(Clone, Copy)]
pub(crate) enum Filler {
    None,
    First,
    Last,
}

impl PixelFormat {
    /// The formats that every decoder knows. Each of the others is stored as one of these, with a
    /// note of its layout.
    pub const ALL: &[Self] =
        &[Self::I420, Self::Nv12, Self::Y444, Self::Gbr, Self::Bgrx, Self::Rgbx];

    /// The number of planes in a frame.
    pub const fn plane_count(self) -> usize {
        match self {
            Self::I420 | Self::Y444 | Self::Gbr => 3,
            Self::Nv12 => 2,
            _ => 1,
        }
    }

    /// Whether the formats hold the same samples, so that a picture of one can be written as the
    /// other.
    pub fn has_samples_of(self, other: Self) -> bool {
        self.sampling() == other.sampling()
    }

    /// The one of [`Self::ALL`] that a stream names for this format.
    pub(crate) const fn stored_as(self) -> Self {
        match self {
            Self::Xbgr | Self::Bgra | Self::Abgr | Self::Bgr => Self::Bgrx,
            Self::Xrgb | Self::Rgba | Self::Argb | Self::Rgb => Self::Rgbx,
            Self::Ayuv => Self::Y444,
            _ => self,
        }
    }

    /// `None` for a format with several planes.
    pub(crate) const fn packing(self) -> Option<Packing> {
        let filler = match self {
            Self::I420 | Self::Nv12 | Self::Y444 | Self::Gbr => return None,
            Self::Rgb | Self::Bgr => Filler::None,
            Self::Xrgb | Self::Xbgr | Self::Argb | Self::Abgr | Self::Ayuv => Filler::First,
            Self::Bgrx | Self::Rgbx | Self::Bgra | Self::Rgba => Filler::Last,
        };
        // A picture's planes are green, blue and red.
        let planes = match self.stored_as() {
            Self::Bgrx => [1, 0, 2],
            Self::Rgbx => [2, 0, 1],
            _ => [0, 1, 2],
        };
        Some(Packing { filler, planes })
    }

    /// The bytes of a frame whose rows and planes follow each other without padding.
    pub fn packed_length(self, width: usize, height: usize) -> usize {
        let plane_length = |plane| {
            let size = self.plane_bytes(plane, Size::new(width, height));
            size.width.saturating_mul(size.height)
        };
        (0..self.plane_count()).map(plane_length).fold(0, usize::saturating_add)
    }

    /// The bytes in a row of `plane`, and its number of rows, in a frame of the given size.
    pub const fn plane_size(self, plane: usize, width: usize, height: usize) -> (usize, usize) {
        let size = self.plane_bytes(plane, Size::new(width, height));
        (size.width, size.height)
    }

    /// The bytes in a row of `plane`, and its number of rows.
    pub(crate) const fn plane_bytes(self, plane: usize, size: Size) -> Size {
        let half = Size::new(size.width.div_ceil(2), size.height.div_ceil(2));
        match (self, plane) {
            (Self::Rgb | Self::Bgr, _) => Size::new(size.width.saturating_mul(3), size.height),
            _ if self.packing().is_some() => Size::new(size.width.saturating_mul(4), size.height),
            (Self::I420, 1..) => half,
            (Self::Nv12, 1..) => Size::new(half.width.saturating_mul(2), half.height),
            _ => size,
        }
    }

    /// How the codec holds a frame of this format and of the given size.
    pub(crate) const fn geometry(self, size: Size) -> Geometry {
        Geometry::covering(size, self.sampling())
    }

    const fn sampling(self) -> Sampling {
        match self.stored_as() {
            Self::I420 | Self::Nv12 => Sampling::Yuv420,
            Self::Y444 => Sampling::Yuv444,
            _ => Sampling::Rgb,
        }
    }
}

/// Memory that cannot hold the frame that it is said to hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FrameError {
    /// The width or the height is zero.
    #[error("a frame of {width}x{height} has no samples")]
    Empty { width: usize, height: usize },
    /// The format has another number of planes.
    #[error("{format:?} has {} planes, not {given}", format.plane_count())]
    PlaneCount { format: PixelFormat, given: usize },
    /// Rows would overlap.
    #[error("plane {plane} has rows of {row} bytes but a stride of only {stride}")]
    Stride { plane: usize, row: usize, stride: usize },
    /// A plane ends before its last row does.
    #[error("plane {plane} is too short: it needs {needed} bytes and has {given}")]
    TooShort { plane: usize, needed: usize, given: usize },
}

/// A rectangle of pixels that may have changed since the frame before. It may reach past the frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Damage {
    /// Its first column.
    pub x: usize,
    /// Its first row.
    pub y: usize,
    /// Its number of columns.
    pub width: usize,
    /// Its number of rows.
    pub height: usize,
}

/// A borrowed frame whose planes are known to be long enough. See [`Frame`] and [`FrameMut`].
#[derive(Clone, Copy, Debug)]
pub struct RawFrame<Bytes> {
    pub(crate) format: PixelFormat,
    pub(crate) size: Size,
    /// Each plane's bytes and stride. Planes that the format lacks are empty.
    pub(crate) planes: [(Bytes, usize); 3],
}

/// A frame to be read.
pub type Frame<'a> = RawFrame<&'a [u8]>;
/// A frame to be written.
pub type FrameMut<'a> = RawFrame<&'a mut [u8]>;

impl<Bytes: AsRef<[u8]> + Default> RawFrame<Bytes> {
    /// Takes each plane as its bytes and its stride. A plane's last row needs no padding.
    pub fn new(
        format: PixelFormat,
        width: usize,
        height: usize,
        planes: impl IntoIterator<Item = (Bytes, usize)>,
    ) -> Result<Self, FrameError> {
        if width == 0 || height == 0 {
            return Err(FrameError::Empty { width, height });
        }
        let mut frame = Self { format, size: Size::new(width, height), planes: Default::default() };
        let mut given = 0;
        for plane in planes {
            if let Some(place) = frame.planes.get_mut(given) {
                *place = plane;
            }
            given += 1;
        }
        if given != format.plane_count() {
            return Err(FrameError::PlaneCount { format, given });
        }
        (0..given).try_for_each(|plane| frame.check(plane))?;
        Ok(frame)
    }

    fn check(&self, plane: usize) -> Result<(), FrameError> {
        let Size { width: row, height } = self.format.plane_bytes(plane, self.size);
        let (ref bytes, stride) = self.planes[plane];
        let given = bytes.as_ref().len();
        let needed = stride.saturating_mul(height - 1).saturating_add(row);
        if stride < row {
            Err(FrameError::Stride { plane, row, stride })
        } else if given < needed {
            Err(FrameError::TooShort { plane, needed, given })
        } else {
            Ok(())
        }
    }

    /// Cuts packed planes out of one buffer with `split`, which is given no index past the end.
    fn cut(
        format: PixelFormat,
        size: Size,
        mut bytes: Bytes,
        split: fn(Bytes, usize) -> (Bytes, Bytes),
    ) -> Result<Self, FrameError> {
        let planes = (0..format.plane_count()).map(|plane| {
            let Size { width, height } = format.plane_bytes(plane, size);
            let length = width.saturating_mul(height).min(bytes.as_ref().len());
            let (plane, rest) = split(std::mem::take(&mut bytes), length);
            bytes = rest;
            (plane, width)
        });
        Self::new(format, size.width, size.height, planes)
    }

    /// The layout of the samples.
    pub fn format(&self) -> PixelFormat {
        self.format
    }

    /// The width in pixels.
    pub fn width(&self) -> usize {
        self.size.width
    }

    /// The height in pixels.
    pub fn height(&self) -> usize {
        self.size.height
    }
}

impl<'a> Frame<'a> {
    /// A frame whose rows and planes follow each other without padding.
    pub fn packed(
        format: PixelFormat,
        width: usize,
        height: usize,
        bytes: &'a [u8],
    ) -> Result<Self, FrameError> {
        Self::cut(format, Size::new(width, height), bytes, <[u8]>::split_at)
    }
}

impl<'a> FrameMut<'a> {
    /// A frame whose rows and planes follow each other without padding.
    pub fn packed(
        format: PixelFormat,
        width: usize,
        height: usize,
        bytes: &'a mut [u8],
    ) -> Result<Self, FrameError> {
        Self::cut(format, Size::new(width, height), bytes, <[u8]>::split_at_mut)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_packed_frame_needs_exactly_its_length() {
        for (format, length) in PixelFormat::ALL.iter().copied().zip([27, 27, 45, 45, 60, 60]) {
            assert_eq!(format.packed_length(3, 5), length);
            assert!(Frame::packed(format, 3, 5, &vec![0; length]).is_ok());
            let error = Frame::packed(format, 3, 5, &vec![0; length - 1]).unwrap_err();
            assert!(matches!(error, FrameError::TooShort { .. }), "{error}");
        }
    }

    #[test]
    fn impossible_layouts_are_named() {
        let bytes = &[0; 64][..];
        let error =
            |width, planes: &[_]| Frame::new(PixelFormat::Bgrx, width, 2, planes.to_vec()).err();
        assert_eq!(error(4, &[(bytes, 48)]), None);
        assert_eq!(error(0, &[(bytes, 48)]), Some(FrameError::Empty { width: 0, height: 2 }));
        assert_eq!(
            error(4, &[(bytes, 15)]),
            Some(FrameError::Stride { plane: 0, row: 16, stride: 15 })
        );
        assert_eq!(
            error(4, &[(bytes, 49)]),
            Some(FrameError::TooShort { plane: 0, needed: 65, given: 64 })
        );
        assert_eq!(
            error(4, &[]),
            Some(FrameError::PlaneCount { format: PixelFormat::Bgrx, given: 0 })
        );
    }
}
