//! Raw frames: those that go into the elements, and those that come out.

use gst_video::prelude::*;
use gst_video::{VideoFrameRef, VideoInfo};
use tessera_codec::{PixelFormat, VideoFormat};
use tessera_scenes::Scene;

/// A scene as raw GStreamer video.
#[derive(Clone)]
pub struct Video {
    pub scene: Scene,
    pub info: VideoInfo,
}

impl Video {
    pub const FORMATS: [&str; 6] = ["I420", "NV12", "Y444", "GBR", "BGRx", "RGBx"];

    /// The formats that a stream stores as one of those.
    pub const LAYOUTS: [(&str, PixelFormat); 9] = [
        ("xRGB", PixelFormat::Xrgb),
        ("xBGR", PixelFormat::Xbgr),
        ("BGRA", PixelFormat::Bgra),
        ("RGBA", PixelFormat::Rgba),
        ("ARGB", PixelFormat::Argb),
        ("ABGR", PixelFormat::Abgr),
        ("RGB", PixelFormat::Rgb),
        ("BGR", PixelFormat::Bgr),
        ("AYUV", PixelFormat::Ayuv),
    ];

    /// I420 at 30 frames a second.
    pub fn new(scene: Scene, width: u32, height: u32) -> Self {
        Self::with(scene, width, height, "")
    }

    /// `fields` are caps fields, which override those of [`Video::new`].
    pub fn with(scene: Scene, width: u32, height: u32, fields: &str) -> Self {
        super::init();
        let caps = format!(
            "video/x-raw,format=I420,framerate=30/1,multiview-mode=mono,\
             width={width},height={height},{fields}"
        );
        let caps: gst::Caps = caps.trim_end_matches(',').parse().unwrap();
        Self { scene, info: VideoInfo::from_caps(&caps).unwrap() }
    }

    pub fn caps(&self) -> gst::Caps {
        self.info.to_caps().unwrap()
    }

    /// Frame `number` without padding.
    pub fn samples(&self, number: usize) -> Vec<u8> {
        let mut formats =
            Self::FORMATS.into_iter().zip(PixelFormat::ALL.iter().copied()).chain(Self::LAYOUTS);
        let (_, pixel_format) = formats.find(|(name, _)| *name == self.info.name()).unwrap();
        let format =
            VideoFormat::new(pixel_format, self.info.width() as usize, self.info.height() as usize);
        self.scene.render(&format, number)
    }

    pub fn timestamp(number: usize) -> gst::ClockTime {
        gst::ClockTime::SECOND * number as u64 / 30
    }

    pub fn frame(&self, number: usize) -> gst::Buffer {
        let mut bytes = vec![0; self.info.size()];
        let mut samples = &self.samples(number)[..];
        for (plane, row, length) in rows(&self.info) {
            let start = self.info.offset()[plane] + row * self.info.stride()[plane] as usize;
            bytes[start..][..length].copy_from_slice(samples.split_off(..length).unwrap());
        }
        Self::timed(gst::Buffer::from_mut_slice(bytes), number)
    }

    pub fn frames(&self, count: usize) -> impl Iterator<Item = gst::Buffer> {
        (0..count).map(|number| self.frame(number))
    }

    /// `buffer` with the times of frame `number`.
    pub fn timed(mut buffer: gst::Buffer, number: usize) -> gst::Buffer {
        buffer.make_mut().set_pts(Self::timestamp(number));
        buffer.make_mut().set_duration(Self::timestamp(number + 1) - Self::timestamp(number));
        buffer
    }
}

/// The plane, index and length of each row of a frame.
fn rows(info: &VideoInfo) -> impl Iterator<Item = (usize, usize, usize)> {
    (0..info.n_planes() as u8).flat_map(move |plane| {
        let length = info.comp_width(plane) as usize * info.comp_pstride(plane) as usize;
        (0..info.comp_height(plane) as usize).map(move |row| (plane.into(), row, length))
    })
}

/// A decoded frame.
#[derive(Clone)]
pub struct Shown {
    pub info: VideoInfo,
    pub timestamp: gst::ClockTime,
    pub duration: Option<gst::ClockTime>,
    /// Without padding.
    pub samples: Vec<u8>,
}

impl Shown {
    pub fn new(buffer: &gst::BufferRef, caps: &gst::CapsRef) -> Self {
        let info = VideoInfo::from_caps(caps).unwrap();
        let frame = VideoFrameRef::from_buffer_ref_readable(buffer, &info).unwrap();
        let planes = frame.planes_data();
        let strides = frame.plane_stride();
        let rows = rows(&info)
            .map(|(plane, row, length)| &planes[plane][row * strides[plane] as usize..][..length]);
        let samples = rows.collect::<Vec<_>>().concat();
        Self { info, timestamp: buffer.pts().unwrap(), duration: buffer.duration(), samples }
    }

    /// The number of the frame at 30 frames a second.
    pub fn number(&self) -> usize {
        ((self.timestamp * 30 + gst::ClockTime::SECOND / 2).seconds()) as usize
    }
}

#[track_caller]
pub fn assert_same_pictures(shown: &[Shown], expected: &[Shown]) {
    assert_eq!(shown.len(), expected.len(), "the number of frames");
    let differs =
        shown.iter().zip(expected).position(|(shown, expected)| shown.samples != expected.samples);
    assert_eq!(differs, None, "the first frame that differs");
}
