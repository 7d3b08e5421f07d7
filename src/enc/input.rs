//! Maps a raw video buffer for the codec, without copying it.
//!
//! `gst_video_frame_map` trusts a `GstVideoMeta` without comparing it to the memory behind it.
//! Here each plane is a slice of real memory, whose length the codec then checks.

use gst::buffer::{BufferMap, Readable};
use gst_video::{VideoInfo, VideoMeta};
use tessera_codec::{Frame, PixelFormat};

pub struct MappedFrame<'a> {
    info: &'a VideoInfo,
    planes: Vec<MappedPlane<'a>>,
}

struct MappedPlane<'a> {
    map: BufferMap<'a, Readable>,
    start: usize,
    stride: usize,
}

impl<'a> MappedFrame<'a> {
    pub fn new(buffer: &'a gst::BufferRef, info: &'a VideoInfo) -> Result<Self, String> {
        let meta = buffer.meta::<VideoMeta>();
        let (offsets, strides) = match &meta {
            Some(meta) => (meta.offset(), meta.stride()),
            None if buffer.size() >= info.size() => (info.offset(), info.stride()),
            None => return Err(format!("it is too short, with {} bytes of {}", buffer.size(), info.size())),
        };
        let planes = offsets.iter().zip(strides).take(info.n_planes() as usize).enumerate();
        let planes = planes.map(|(plane, (&offset, &stride))| {
            let stride =
                usize::try_from(stride).map_err(|_| format!("plane {plane} has a negative stride"))?;
            let rows = info.comp_height(plane as u8) as usize;
            let end = offset.saturating_add(stride.saturating_mul(rows)).min(buffer.size());
            let found = (offset < end).then(|| buffer.find_memory(offset..end)).flatten();
            let (memories, start) = found.ok_or_else(|| format!("it is too short to hold plane {plane}"))?;
            let map = buffer.map_range_readable(memories).map_err(|error| error.to_string())?;
            Ok(MappedPlane { map, start, stride })
        });
        Ok(Self { info, planes: planes.collect::<Result<_, String>>()? })
    }

    pub fn frame(&self, format: PixelFormat) -> Result<Frame<'_>, String> {
        let planes = self.planes.iter().map(|plane| (&plane.map[plane.start..], plane.stride));
        Frame::new(format, self.info.width() as usize, self.info.height() as usize, planes)
            .map_err(|error| error.to_string())
    }
}
