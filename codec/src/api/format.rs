//! What a stream says about its pictures, apart from their samples.

use crate::api::error::{FormatMismatch, Unsupported};
use crate::api::frame::{PixelFormat, RawFrame};
use crate::limits::MAX_SIDE;
use crate::picture::Size;

/// The description that every key frame repeats. Only the size and the pixel format affect
/// coding; the rest is carried from encoder to decoder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct VideoFormat {
    /// The layout of the frames that go in and come out.
    pub pixel_format: PixelFormat,
    /// The width in pixels.
    pub width: usize,
    /// The height in pixels.
    pub height: usize,
    /// What the sample values mean.
    pub colorimetry: Colorimetry,
    /// Where subsampled chroma lies.
    pub chroma_siting: ChromaSiting,
    /// A pixel's width and height in proportion.
    pub pixel_aspect: (u32, u32),
    /// Frames a second as a fraction, or `(0, 1)` if the rate varies.
    pub frame_rate: (u32, u32),
}

impl VideoFormat {
    /// Square pixels, a variable frame rate, and nothing said about colour.
    pub fn new(pixel_format: PixelFormat, width: usize, height: usize) -> Self {
        Self {
            pixel_format,
            width,
            height,
            colorimetry: Colorimetry::default(),
            chroma_siting: ChromaSiting::default(),
            pixel_aspect: (1, 1),
            frame_rate: (0, 1),
        }
    }

    /// The bytes of a frame without padding.
    pub fn packed_length(&self) -> usize {
        self.pixel_format.packed_length(self.width, self.height)
    }

    pub(crate) fn size(&self) -> Size {
        Size::new(self.width, self.height)
    }

    pub(crate) fn check_size(&self) -> Result<(), Unsupported> {
        let allowed = [self.width, self.height].iter().all(|side| (1..=MAX_SIDE).contains(side));
        allowed.then_some(()).ok_or(Unsupported::Size(self.width, self.height))
    }

    pub(crate) fn check_frame<Bytes>(&self, frame: &RawFrame<Bytes>) -> Result<(), FormatMismatch> {
        (frame.format == self.pixel_format && frame.size == self.size())
            .then_some(())
            .ok_or(FormatMismatch)
    }
}

/// A colour space, in the code points of ITU-T H.273, where 2 means unspecified.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Colorimetry {
    /// The colour primaries.
    pub primaries: u8,
    /// The transfer characteristics.
    pub transfer: u8,
    /// The matrix coefficients.
    pub matrix: u8,
    /// Whether samples span 0-255 and not 16-235, if that is known.
    pub full_range: Option<bool>,
}

impl Default for Colorimetry {
    fn default() -> Self {
        const UNSPECIFIED: u8 = 2;
        Self {
            primaries: UNSPECIFIED,
            transfer: UNSPECIFIED,
            matrix: UNSPECIFIED,
            full_range: None,
        }
    }
}

/// Where a chroma sample lies among the four luma samples that share it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ChromaSiting {
    /// Not known, or not subsampled.
    #[default]
    Unspecified,
    /// In the middle, as in JPEG.
    Center,
    /// Between the left two, as in MPEG-2.
    Left,
    /// Between the top two.
    Top,
    /// On the top left one.
    TopLeft,
    /// U and V on alternate lines, as in PAL DV.
    Alternating,
}

/// When a picture is shown, in nanoseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Timing {
    /// The time from the start of the stream.
    pub timestamp: u64,
    /// How long the picture stays, or 0 if that is not known.
    pub duration: u64,
}

impl Timing {
    /// The time at which the picture ends.
    pub fn end(&self) -> u64 {
        self.timestamp.saturating_add(self.duration)
    }
}
