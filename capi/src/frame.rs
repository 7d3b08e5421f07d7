//! What the encoder and the decoder have in common: formats, frames and requests.

use tessera_codec::{Colorimetry, Frame, FrameMut, PixelFormat, Recovery, VideoFormat};

use crate::status::{Failure, Outcome};

/// Planes of Y, U and V, the last two at half the width and height.
pub const TESSERA_I420: u32 = 0;
/// A plane of Y, and one of U and V in turn at half the width and height.
pub const TESSERA_NV12: u32 = 1;
/// Planes of Y, U and V at full size.
pub const TESSERA_Y444: u32 = 2;
/// Planes of green, blue and red.
pub const TESSERA_GBR: u32 = 3;
/// This and the following have one plane, with a pixel's bytes in the order of the name. X and A
/// are not coded, and are decoded as 255.
pub const TESSERA_BGRX: u32 = 4;
pub const TESSERA_RGBX: u32 = 5;
pub const TESSERA_XRGB: u32 = 6;
pub const TESSERA_XBGR: u32 = 7;
pub const TESSERA_BGRA: u32 = 8;
pub const TESSERA_RGBA: u32 = 9;
pub const TESSERA_ARGB: u32 = 10;
pub const TESSERA_ABGR: u32 = 11;
pub const TESSERA_RGB: u32 = 12;
pub const TESSERA_BGR: u32 = 13;
pub const TESSERA_AYUV: u32 = 14;

const PIXEL_FORMATS: [(u32, PixelFormat); 15] = [
    (TESSERA_I420, PixelFormat::I420),
    (TESSERA_NV12, PixelFormat::Nv12),
    (TESSERA_Y444, PixelFormat::Y444),
    (TESSERA_GBR, PixelFormat::Gbr),
    (TESSERA_BGRX, PixelFormat::Bgrx),
    (TESSERA_RGBX, PixelFormat::Rgbx),
    (TESSERA_XRGB, PixelFormat::Xrgb),
    (TESSERA_XBGR, PixelFormat::Xbgr),
    (TESSERA_BGRA, PixelFormat::Bgra),
    (TESSERA_RGBA, PixelFormat::Rgba),
    (TESSERA_ARGB, PixelFormat::Argb),
    (TESSERA_ABGR, PixelFormat::Abgr),
    (TESSERA_RGB, PixelFormat::Rgb),
    (TESSERA_BGR, PixelFormat::Bgr),
    (TESSERA_AYUV, PixelFormat::Ayuv),
];

fn pixel_format(code: u32) -> Outcome<PixelFormat> {
    let found = PIXEL_FORMATS.iter().find(|(known, _)| *known == code);
    Ok(found.ok_or_else(|| Failure::argument(format_args!("there is no pixel format {code}")))?.1)
}

/// What a stream says about its pictures.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct TesseraFormat {
    /// Such as TESSERA_BGRX.
    pub pixel_format: u32,
    /// From 1 to 16384.
    pub width: u32,
    pub height: u32,
    /// Frames a second as a fraction, or 0 and 1 if the rate varies.
    pub frame_rate: [u32; 2],
    /// A pixel's width and height in proportion.
    pub pixel_aspect: [u32; 2],
    /// As in ITU-T H.273, where 2 means unspecified.
    pub primaries: u8,
    pub transfer: u8,
    pub matrix: u8,
    /// 1 if samples span 0 to 255, 0 if they span 16 to 235, and -1 if that is not known.
    pub full_range: i8,
    pub reserved: [u8; 16],
}

impl TesseraFormat {
    pub(crate) fn new(format: VideoFormat) -> Self {
        let Colorimetry { primaries, transfer, matrix, full_range } = format.colorimetry;
        let code = PIXEL_FORMATS.iter().find(|(_, known)| *known == format.pixel_format);
        Self {
            pixel_format: code.expect("every pixel format has a code").0,
            width: format.width as u32,
            height: format.height as u32,
            frame_rate: format.frame_rate.into(),
            pixel_aspect: format.pixel_aspect.into(),
            primaries,
            transfer,
            matrix,
            full_range: full_range.map_or(-1, i8::from),
            reserved: [0; _],
        }
    }

    pub(crate) fn to_codec(self) -> Outcome<VideoFormat> {
        let Self { primaries, transfer, matrix, full_range, .. } = self;
        let mut format = VideoFormat::new(
            pixel_format(self.pixel_format)?,
            self.width as usize,
            self.height as usize,
        );
        format.frame_rate = self.frame_rate.into();
        format.pixel_aspect = self.pixel_aspect.into();
        let full_range = (full_range >= 0).then_some(full_range > 0);
        format.colorimetry = Colorimetry { primaries, transfer, matrix, full_range };
        Ok(format)
    }
}

/// A frame in the caller's memory. The library keeps no pointer into it.
#[repr(C)]
pub struct TesseraFrame {
    pub pixel_format: u32,
    pub width: u32,
    pub height: u32,
    /// The top row of each plane that the format has. Planes must not overlap.
    pub planes: [*mut u8; 3],
    /// The bytes from one row to the next.
    pub strides: [usize; 3],
}

impl TesseraFrame {
    /// Each plane's memory, and its stride.
    fn spans(&self) -> Outcome<Vec<(*mut [u8], usize)>> {
        let format = pixel_format(self.pixel_format)?;
        let span = |plane: usize| {
            let (row, rows) = format.plane_size(plane, self.width as usize, self.height as usize);
            let (start, stride) = (self.planes[plane], self.strides[plane]);
            let length = stride.saturating_mul(rows.saturating_sub(1)).saturating_add(row);
            if start.is_null() || stride < row || isize::try_from(length).is_err() {
                return Err(Failure::argument(format_args!(
                    "plane {plane} is null, or its stride does not fit rows of {row} bytes"
                )));
            }
            Ok((std::ptr::slice_from_raw_parts_mut(start, length), stride))
        };
        (0..format.plane_count()).map(span).collect()
    }

    /// # Safety
    /// The planes must be readable.
    pub(crate) unsafe fn readable(&self) -> Outcome<Frame<'_>> {
        // SAFETY: the caller vouches for the memory that the frame describes.
        let planes = self.spans()?.into_iter().map(|(span, stride)| (unsafe { &*span }, stride));
        Frame::new(
            pixel_format(self.pixel_format)?,
            self.width as usize,
            self.height as usize,
            planes,
        )
        .map_err(Failure::argument)
    }

    /// # Safety
    /// The planes must be writable, and apart.
    pub(crate) unsafe fn writable(&self) -> Outcome<FrameMut<'_>> {
        // SAFETY: the caller vouches for the memory that the frame describes.
        let planes =
            self.spans()?.into_iter().map(|(span, stride)| (unsafe { &mut *span }, stride));
        FrameMut::new(
            pixel_format(self.pixel_format)?,
            self.width as usize,
            self.height as usize,
            planes,
        )
        .map_err(Failure::argument)
    }
}

/// What a decoder asks of the encoder after a loss. All zeros ask for a key frame.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct TesseraRequest {
    /// Whether a repair frame will do, which needs only the picture `last_good`.
    pub is_repair: bool,
    /// Whether `last_seen` is known. With it, a request whose answer is on its way is ignored.
    pub has_last_seen: bool,
    /// The numbers of the last picture that was decoded, and of the newest packet that came.
    pub last_good: u32,
    pub last_seen: u32,
}

impl TesseraRequest {
    pub(crate) fn new(request: Recovery) -> Self {
        let Recovery::Repair { last_good, last_seen } = request else { return Self::default() };
        Self {
            is_repair: true,
            has_last_seen: last_seen.is_some(),
            last_good,
            last_seen: last_seen.unwrap_or(0),
        }
    }

    pub(crate) fn to_codec(self) -> Recovery {
        let last_seen = self.has_last_seen.then_some(self.last_seen);
        if self.is_repair {
            Recovery::Repair { last_good: self.last_good, last_seen }
        } else {
            Recovery::KeyFrame
        }
    }
}
