//! Maps a raw video buffer for the codec. Only a frame that is stored bottom-up is copied.
//!
//! `gst_video_frame_map` trusts a `GstVideoMeta` without comparing it to the memory behind it.
//! Here each plane is a slice of real memory, whose length the codec then checks.

use gst::buffer::{BufferMap, Readable};
use gst_video::{VideoInfo, VideoMeta};
use tessera_codec::{Frame, PixelFormat};

pub struct MappedFrame<'a> {
    info: &'a VideoInfo,
    format: PixelFormat,
    planes: Vec<Plane<'a>>,
}

enum Plane<'a> {
    Mapped { map: BufferMap<'a, Readable>, start: usize, stride: usize },
    Copied { bytes: Vec<u8>, stride: usize },
}

impl<'a> MappedFrame<'a> {
    pub fn new(
        buffer: &'a gst::BufferRef,
        info: &'a VideoInfo,
        format: PixelFormat,
    ) -> Result<Self, String> {
        let meta = buffer.meta::<VideoMeta>();
        let (offsets, strides) = match &meta {
            Some(meta) => (meta.offset(), meta.stride()),
            None if buffer.size() >= info.size() => (info.offset(), info.stride()),
            None => {
                return Err(format!(
                    "it is too short, with {} bytes of {}",
                    buffer.size(),
                    info.size()
                ));
            }
        };
        let planes = offsets.iter().zip(strides).take(format.plane_count()).zip(0..);
        let planes = planes.map(|((&offset, &stride), plane)| {
            let rows = info.comp_height(plane) as usize;
            let found = match usize::try_from(stride) {
                Ok(stride) => Plane::top_down(buffer, offset, stride, rows),
                Err(_) => {
                    let row_bytes =
                        info.comp_width(plane) as usize * info.comp_pstride(plane) as usize;
                    Plane::bottom_up(
                        buffer,
                        offset,
                        stride.unsigned_abs() as usize,
                        rows,
                        row_bytes,
                    )
                }
            };
            found.ok_or_else(|| format!("it is too short to hold plane {plane}, or cannot be read"))
        });
        Ok(Self { info, format, planes: planes.collect::<Result<_, String>>()? })
    }

    pub fn frame(&self) -> Result<Frame<'_>, String> {
        let planes = self.planes.iter().map(|plane| match plane {
            Plane::Mapped { map, start, stride } => (&map[*start..], *stride),
            Plane::Copied { bytes, stride } => (&bytes[..], *stride),
        });
        Frame::new(self.format, self.info.width() as usize, self.info.height() as usize, planes)
            .map_err(|error| error.to_string())
    }
}

impl<'a> Plane<'a> {
    fn top_down(
        buffer: &'a gst::BufferRef,
        offset: usize,
        stride: usize,
        rows: usize,
    ) -> Option<Self> {
        let end = offset.saturating_add(stride.saturating_mul(rows)).min(buffer.size());
        let (memories, start) = (offset < end).then(|| buffer.find_memory(offset..end))??;
        Some(Self::Mapped { map: buffer.map_range_readable(memories).ok()?, start, stride })
    }

    /// The top row is at `offset`, and each further row lies `stride` bytes before the last.
    fn bottom_up(
        buffer: &gst::BufferRef,
        offset: usize,
        stride: usize,
        rows: usize,
        row_bytes: usize,
    ) -> Option<Self> {
        let first = offset.checked_sub(stride.checked_mul(rows - 1)?)?;
        let end = offset
            .checked_add(row_bytes)
            .filter(|end| *end <= buffer.size() && stride >= row_bytes)?;
        let (memories, start) = buffer.find_memory(first..end)?;
        let map = buffer.map_range_readable(memories).ok()?;
        let rows = map[start..][..end - first].chunks(stride).rev().map(|row| &row[..row_bytes]);
        Some(Self::Copied { bytes: rows.collect::<Vec<_>>().concat(), stride: row_bytes })
    }
}
