//! Raw frames between GStreamer's samples and plain bytes.

use anyhow::{Context, Result, ensure};
use gst_video::prelude::*;
use gst_video::{
    VideoConverter, VideoConverterConfig, VideoFormat, VideoFrameRef, VideoInfo, VideoMeta,
};
use tessera_codec::limits::MAX_SIDE;

/// Refuses a size past the limit, before any memory is taken for it.
pub fn builder<'a>(
    format: VideoFormat,
    width: u64,
    height: u64,
) -> Result<gst_video::VideoInfoBuilder<'a>> {
    let fits = [width, height].iter().all(|side| (1..=MAX_SIDE as u64).contains(side));
    ensure!(fits, "a size of {width}x{height} is outside the limits of 1 to {MAX_SIDE} a side");
    crate::pipeline::init()?;
    Ok(VideoInfo::builder(format, width as u32, height as u32))
}

/// The bytes in a row of each plane, and its number of rows.
fn planes(info: &VideoInfo) -> impl Iterator<Item = (usize, usize)> {
    (0..info.n_planes()).map(|plane| {
        let component =
            info.format_info().plane().iter().position(|&own| own == plane).unwrap_or(0) as u8;
        let row = info.comp_width(component) as usize * info.comp_pstride(component) as usize;
        (row, info.comp_height(component) as usize)
    })
}

pub fn packed_length(info: &VideoInfo) -> usize {
    planes(info).map(|(row, rows)| row * rows).sum()
}

/// `bytes` are a frame without padding.
pub fn sample(
    info: &VideoInfo,
    bytes: Vec<u8>,
    start: gst::ClockTime,
    duration: Option<gst::ClockTime>,
) -> Result<gst::Sample> {
    let (mut offsets, mut strides, mut offset) = (Vec::new(), Vec::new(), 0);
    for (row, rows) in planes(info) {
        offsets.push(offset);
        strides.push(row as i32);
        offset += row * rows;
    }
    let mut buffer = gst::Buffer::from_mut_slice(bytes);
    let writable = buffer.make_mut();
    VideoMeta::add_full(
        writable,
        gst_video::VideoFrameFlags::empty(),
        info.format(),
        info.width(),
        info.height(),
        &offsets,
        &strides,
    )?;
    writable.set_pts(start);
    writable.set_duration(duration);
    Ok(gst::Sample::builder().buffer(&buffer).caps(&info.to_caps()?).build())
}

pub fn info_of(sample: &gst::Sample) -> Result<VideoInfo> {
    Ok(VideoInfo::from_caps(sample.caps().context("a frame has no format")?)?)
}

/// The frame without padding.
pub fn pack(buffer: &gst::Buffer, info: &VideoInfo) -> Result<Vec<u8>> {
    let frame = VideoFrameRef::from_buffer_ref_readable(buffer, info)?;
    let mut bytes = Vec::with_capacity(packed_length(info));
    for ((samples, &stride), (row, rows)) in
        frame.planes_data().into_iter().zip(frame.plane_stride()).zip(planes(info))
    {
        samples
            .chunks(stride as usize)
            .take(rows)
            .for_each(|samples| bytes.extend(&samples[..row]));
    }
    Ok(bytes)
}

/// Brings frames to a format and a size. One that is smaller gets a black border, and one that is
/// larger is scaled down with its proportions kept.
#[derive(Default)]
pub struct Fitter(Vec<([VideoInfo; 2], VideoConverter)>);

impl Fitter {
    pub fn fit(&mut self, sample: &gst::Sample, target: &VideoInfo) -> Result<gst::Buffer> {
        let (source, buffer) =
            (info_of(sample)?, sample.buffer_owned().context("a frame is empty")?);
        let look =
            |info: &VideoInfo| (info.format(), info.width(), info.height(), info.colorimetry());
        if look(&source) == look(target) {
            return Ok(buffer);
        }
        // GStreamer's 8-bit matrices turn white into 253. Lossy 4:2:0 is not worth the detour.
        if source.is_yuv() == target.is_yuv() || target.format() == VideoFormat::I420 {
            return self.convert(&buffer, [&source, target]);
        }
        let format = if target.is_yuv() { VideoFormat::Ayuv64 } else { VideoFormat::Argb64 };
        let deep = VideoInfo::builder(format, source.width(), source.height());
        let deep = deep.colorimetry(&target.colorimetry()).build()?;
        let buffer = self.convert(&buffer, [&source, &deep])?;
        self.convert(&buffer, [&deep, target])
    }

    fn convert(&mut self, buffer: &gst::Buffer, ends: [&VideoInfo; 2]) -> Result<gst::Buffer> {
        /// The steps of one frame.
        const KEPT: usize = 2;
        let [source, target] = ends;
        let known = self.0.iter().position(|(known, _)| known.each_ref() == ends);
        let step = match known {
            Some(index) => self.0.remove(index),
            None => (ends.map(VideoInfo::clone), converter(source, target)?),
        };
        let mut fitted = gst::Buffer::with_size(target.size())?;
        let writable = fitted.make_mut();
        writable.set_pts(buffer.pts());
        writable.set_duration(buffer.duration());
        let input = VideoFrameRef::from_buffer_ref_readable(buffer, source)?;
        step.1.frame_ref(&input, &mut VideoFrameRef::from_buffer_ref_writable(writable, target)?);
        self.0.insert(0, step);
        self.0.truncate(KEPT);
        Ok(fitted)
    }
}

fn converter(source: &VideoInfo, target: &VideoInfo) -> Result<VideoConverter> {
    let ratio = |own: u32, other: u32| f64::from(other) / f64::from(own);
    let scale =
        ratio(source.width(), target.width()).min(ratio(source.height(), target.height())).min(1.0);
    let scaled = |side: u32| ((f64::from(side) * scale).round() as i32).max(1);
    let mut config = VideoConverterConfig::new();
    config.set_dest_width(Some(scaled(source.width())));
    config.set_dest_height(Some(scaled(source.height())));
    config.set_dither_method(gst_video::VideoDitherMethod::None);
    // A converter cannot change the rate or the interlacing, and need not know of them.
    let still = |info: &VideoInfo| {
        VideoInfo::builder(info.format(), info.width(), info.height())
            .colorimetry(&info.colorimetry())
            .chroma_site(info.chroma_site())
            .build()
    };
    Ok(VideoConverter::new(&still(source)?, &still(target)?, Some(config))?)
}
