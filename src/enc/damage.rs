//! Reads a source's hints of what has changed.
//!
//! A hint compares a frame with the one before it at the source, so it is of no use once a frame
//! has gone missing on the way.

use gst_video::VideoRegionOfInterestMeta;
use tessera_codec::Damage;

const ROI_TYPE: &str = "damage";

/// The last buffer that was encoded, unless the next cannot be relied on to follow it.
#[derive(Default)]
pub struct DamageHints(Option<Place>);

/// Where a buffer is in its stream.
#[derive(Clone, Copy)]
struct Place {
    offset: Option<u64>,
    end_offset: Option<u64>,
    timestamp: Option<gst::ClockTime>,
}

impl DamageHints {
    /// For when a frame is dropped, or the stream starts anew.
    pub fn interrupt(&mut self) {
        self.0 = None;
    }

    /// Takes note of the next buffer, and returns all that has changed if that is known.
    /// `frame_duration` is `None` if the frame rate varies.
    pub fn next(
        &mut self,
        buffer: &gst::BufferRef,
        frame_duration: Option<gst::ClockTime>,
    ) -> Option<Vec<Damage>> {
        let known =
            |offset| Some(offset).filter(|&offset| offset != gst::format::Buffers::OFFSET_NONE);
        let place = Place {
            offset: known(buffer.offset()),
            end_offset: known(buffer.offset_end()),
            timestamp: buffer.pts(),
        };
        let last = self.0.replace(place)?;
        if buffer.flags().contains(gst::BufferFlags::DISCONT)
            || !place.follows(last, frame_duration)
        {
            return None;
        }
        let regions = buffer.iter_meta::<VideoRegionOfInterestMeta>();
        let damage = regions.filter(|region| region.roi_type() == ROI_TYPE).map(|region| {
            let [x, y, width, height] = <[u32; 4]>::from(region.rect()).map(|side| side as usize);
            Damage { x, y, width, height }
        });
        Some(damage.collect::<Vec<_>>()).filter(|damage| !damage.is_empty())
    }
}

impl Place {
    /// Not every element that drops a buffer marks the next one, so numbers and times count too.
    fn follows(self, last: Self, frame_duration: Option<gst::ClockTime>) -> bool {
        match (last.offset, self.offset) {
            (Some(before), Some(offset)) if offset != before => {
                offset == last.end_offset.unwrap_or(before + 1)
            }
            _ => match (last.timestamp, self.timestamp, frame_duration) {
                (Some(before), Some(timestamp), Some(duration)) => {
                    timestamp.checked_sub(before).is_some_and(|step| step < duration * 3 / 2)
                }
                _ => true,
            },
        }
    }
}
