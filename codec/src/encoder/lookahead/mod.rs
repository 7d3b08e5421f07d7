//! Holds frames back, to code them in a better order and with QPs that follow what is coming.
//!
//! Frames are coded in groups. A group's last picture, its *alt-ref*, is coded first and shown when
//! it is due. Nothing here is format, so all of it is free to change.

mod denoise;
mod motion;
mod order;
mod persistence;
mod propagation;

use std::collections::VecDeque;

pub use self::order::Step;
use self::persistence::Persistence;
use super::settings::EncoderSettings;
use crate::api::format::VideoFormat;
use crate::api::frame::{Frame, FrameMut};
use crate::api::tools::Tools;
use crate::container::stamp::{Basis, Stamp};
use crate::convert::Strips;
use crate::dsp::copy_area;
use crate::limits::MAX_PACKET_BYTES;
use crate::picture::{CELL, Picture, Plane, Rect, Size};
use crate::workers::Workers;

/// The most pictures from one alt-ref to the next. Their hidden pictures must fit the slots.
const LONGEST_GROUP: usize = 16;
/// A short lookahead still allows groups of this many pictures.
const SHORTEST_LIMIT: usize = 4;
/// A picture is denoised if at least this many after it are predicted from it.
const MIN_DENOISED_USES: usize = 3;
/// It is blended with up to this many frames each way.
const DENOISING_REACH: usize = 3;
/// A packet must have room for the five pictures that start a group, even if they are noise.
const MAX_REORDERED_BYTES: usize = MAX_PACKET_BYTES / 8;

/// A frame that waits for its turn.
pub struct Held {
    pub basis: Basis,
    pub stamp: Stamp,
    pub settings: EncoderSettings,
    /// The frame's planes, without padding.
    pub bytes: Vec<u8>,
    persistence: Persistence,
    /// Whether its turn has come once already, as a hidden picture.
    is_coded: bool,
}

impl Held {
    /// Whether nothing of the frames before it carries on.
    fn starts_afresh(&self) -> bool {
        self.basis != Basis::Previous || self.persistence.is_cut
    }

    /// Hidden pictures come in bursts that no rate buffer would take, and help only video.
    fn may_be_reordered(&self) -> bool {
        let settings = &self.settings;
        !settings.lossless
            && settings.bitrate == 0
            && settings.tools.contains(Tools::REORDERING)
            && self.persistence.is_video
            && self.bytes.len() <= MAX_REORDERED_BYTES
    }
}

/// The frames that are held, and the order in which they will be coded.
#[derive(Default)]
pub struct Lookahead {
    /// In display order, from the next to be shown.
    frames: VecDeque<Held>,
    /// What is left of the present group.
    steps: VecDeque<Step>,
    /// The luma of the latest frame, and of the one before.
    luma: [Option<Plane>; 2],
    /// The buffers of frames that were shown, to be used again.
    spare: Vec<Vec<u8>>,
}

impl Lookahead {
    pub fn holds_key_frame(&self) -> bool {
        self.frames.iter().any(|held| matches!(held.basis, Basis::Key(_)))
    }

    pub fn len(&self) -> usize {
        self.frames.len()
    }

    pub fn push(&mut self, frame: &Frame, basis: Basis, stamp: Stamp, settings: EncoderSettings) {
        let geometry = frame.format.geometry(frame.size);
        self.luma.swap(0, 1);
        let [latest, before] = &mut self.luma;
        let luma = latest.get_or_insert_with(|| Plane::new(geometry.plane_size(0)));
        let mut strips = Strips::new(frame);
        for row in 0..geometry.cells().height {
            copy_area(
                strips.get(Rect::new(0, row * CELL, geometry.width, CELL))[0],
                luma.view_mut(0, row * CELL),
                Size::new(geometry.width, CELL),
            );
        }
        let earlier = self.frames.back().map(|held| &held.persistence);
        let persistence = Persistence::measure(luma, before.as_ref(), earlier, settings.qp);

        let mut bytes = self.spare.pop().unwrap_or_default();
        bytes.clear();
        for (plane, &(samples, stride)) in
            frame.planes.iter().enumerate().take(frame.format.plane_count())
        {
            let size = frame.format.plane_bytes(plane, frame.size);
            (0..size.height)
                .for_each(|y| bytes.extend_from_slice(&samples[y * stride..][..size.width]));
        }
        self.frames.push_back(Held { basis, stamp, settings, bytes, persistence, is_coded: false });
    }

    /// The next picture to code, with a frame held. After a step that shows its picture,
    /// [`Lookahead::pop`] must follow.
    pub fn next_step(&mut self) -> Step {
        if self.steps.is_empty() {
            self.steps = order::group(self.group_length());
        }
        self.steps.pop_front().expect("a group has a picture")
    }

    /// Denoises the frame of a step, if it is video that many pictures will be predicted from.
    pub fn prepare(&mut self, step: Step, format: &VideoFormat, workers: &Workers) {
        let is_reference = step.later.is_none_or(|later| later >= MIN_DENOISED_USES);
        let held = &mut self.frames[step.ahead];
        let settings = held.settings;
        if std::mem::replace(&mut held.is_coded, true)
            || !is_reference
            || settings.exact_text
            || settings.refine
        {
            return;
        }
        // Each frame tells how it follows from the one before.
        let continues = |index: &usize| {
            self.frames
                .get(*index)
                .is_some_and(|held| held.may_be_reordered() && !held.persistence.is_cut)
        };
        let earlier = (1..=step.ahead)
            .rev()
            .take(DENOISING_REACH)
            .take_while(continues)
            .map(|index| index - 1);
        let later = (step.ahead + 1..).take(DENOISING_REACH).take_while(continues);
        let picture_of = |index: usize| {
            let frame = Frame::packed(
                format.pixel_format,
                format.width,
                format.height,
                &self.frames[index].bytes,
            );
            Picture::import(&frame.expect("a held frame is whole"))
        };
        let neighbours: Vec<_> = earlier.chain(later).map(picture_of).collect();
        if neighbours.is_empty() {
            return;
        }
        let output = denoise::denoise(&picture_of(step.ahead), &neighbours, settings.qp);
        let frame = FrameMut::packed(
            format.pixel_format,
            format.width,
            format.height,
            &mut self.frames[step.ahead].bytes,
        );
        output.export(&mut frame.expect("a held frame is whole"), workers);
    }

    pub fn frame(&self, step: Step) -> &Held {
        &self.frames[step.ahead]
    }

    pub fn pop(&mut self) {
        self.spare.extend(self.frames.pop_front().map(|held| held.bytes));
    }

    /// For each superblock of a step's picture, the logarithm in 256ths of the number of pictures
    /// that will show its errors.
    pub fn importance(&self, step: Step) -> Vec<u16> {
        let after = self.frames.iter().skip(step.ahead + 1).take(step.later.unwrap_or(usize::MAX));
        let after: Vec<_> = after
            .take_while(|held| held.basis == Basis::Previous)
            .map(|held| &held.persistence)
            .collect();
        let up_to: Vec<_> =
            self.frames.iter().take(step.ahead + 1).map(|held| &held.persistence).collect();
        propagation::importance(&up_to, &after, step.later.is_none())
    }

    fn group_length(&self) -> usize {
        let first = &self.frames[0];
        if first.starts_afresh() {
            return 1;
        }
        // The frames past a group's alt-ref tell how much it matters.
        let longest = (first.settings.lookahead as usize / 2).clamp(SHORTEST_LIMIT, LONGEST_GROUP);
        let frames = self.frames.iter().take(longest + longest / 4);
        match frames.take_while(|held| held.may_be_reordered() && !held.starts_afresh()).count() {
            // Better two middling groups than a last one of a picture or two.
            available if available > longest && available < longest + longest / 4 => {
                available.div_ceil(2)
            }
            available => available.clamp(1, longest),
        }
    }
}
