//! Output buffers that remember their pictures, so that only what has changed is written.
//!
//! What goes downstream is a second buffer on the same memory. GStreamer copies shared memory
//! before it lets anyone write to it, so a canvas keeps its picture whatever happens there.

use gst_video::{VideoFrameFlags, VideoInfo, VideoMeta};
use tessera_codec::{DecodedPicture, FrameState};

/// A sink holds one, and one is being written. A longer queue gets buffers from the pool too.
const MAX_CANVASES: usize = 3;
/// Starts each canvas on a cache line.
const ALIGNMENT_MASK: usize = 63;

/// All of one size and layout, the last one used first.
#[derive(Default)]
pub struct Canvases(Vec<Canvas>);

pub struct Canvas {
    pub buffer: gst::Buffer,
    pub state: FrameState,
}

impl Canvases {
    /// One that has the picture already, or else one that may be written to.
    pub fn choose(&mut self, picture: &DecodedPicture, info: &VideoInfo) -> Option<&mut Canvas> {
        let complete = self.0.iter().position(|canvas| picture.is_in(&canvas.state));
        let free = || self.0.iter().position(|canvas| canvas.buffer.is_all_memory_writable());
        match complete.or_else(free) {
            Some(index) => self.0[..=index].rotate_right(1),
            None if self.0.len() < MAX_CANVASES => self.0.insert(0, Canvas::new(info)?),
            None => return None,
        }
        self.0.first_mut()
    }
}

impl Canvas {
    fn new(info: &VideoInfo) -> Option<Self> {
        let parameters =
            gst::AllocationParams::new(gst::MemoryFlags::empty(), ALIGNMENT_MASK, 0, 0);
        let allocator = gst::Allocator::find(None::<&str>)?;
        let memory =
            gst::prelude::AllocatorExt::alloc(&allocator, info.size(), Some(&parameters)).ok()?;
        let mut buffer = gst::Buffer::from_iter([memory]);
        let (width, height) = (info.width(), info.height());
        VideoMeta::add(buffer.make_mut(), VideoFrameFlags::empty(), info.format(), width, height)
            .ok()?;
        Some(Self { buffer, state: FrameState::default() })
    }
}

/// Whether downstream's answer to an allocation query leaves the memory up to the decoder.
pub fn are_allowed(query: &gst::query::Allocation) -> bool {
    query.allocation_pools().all(|(pool, ..)| pool.is_none())
        && query.allocation_params().next().is_none()
}
