//! The events that go before and between the pictures: caps, segment, tags and gaps.

use gst::prelude::*;
use tessera_codec::VideoFormat;

use super::Flow;
use crate::parse::imp::TesseraParse;
use crate::{caps, common};

/// A muxer takes other tracks only up to the start of the gap that it was last told of. Pieces this
/// long let it go on before a queue of the default size fills.
const GAP_PIECE: gst::ClockTime = gst::ClockTime::from_mseconds(250);
/// Bounds the events for one gap, however long it claims to be.
const MAX_GAP_PIECES: u64 = 10_000;

/// What downstream has been told, and is yet to be.
#[derive(Default)]
pub struct Announcements {
    /// That of the seek or of upstream's segment. The events that answer it carry it too.
    pub seqnum: Option<gst::Seqnum>,
    /// In bits a second, over the whole file.
    pub bitrate: Option<u32>,
    /// What the source caps were made from.
    format: Option<VideoFormat>,
    has_segment: bool,
    has_tags: bool,
    upstream_tags: Option<gst::TagList>,
    /// Upstream's events that wait for the caps and the segment. Only the last of a kind is kept.
    deferred: Vec<gst::Event>,
}

impl Announcements {
    /// Has the segment sent before the next picture.
    pub fn renew_segment(&mut self, seqnum: gst::Seqnum) {
        self.seqnum = Some(seqnum);
        self.has_segment = false;
        // A flush may have overtaken them.
        self.has_tags = false;
    }

    /// Has `event` sent before the next picture.
    pub fn defer(&mut self, event: gst::Event) {
        if let gst::EventView::Tag(tags) = event.view()
            && tags.tag().scope() == gst::TagScope::Stream
        {
            self.upstream_tags = Some(tags.tag_owned());
            self.has_tags = false;
            return;
        }
        let name = |event: &gst::Event| event.structure().map(|fields| fields.name().to_owned());
        self.deferred.retain(|older| older.type_() != event.type_() || name(older) != name(&event));
        self.deferred.push(event);
    }

    /// Forgets the tags of a stream that has ended.
    pub fn start_stream(&mut self) {
        self.upstream_tags = None;
        self.has_tags = false;
    }

    fn tags(&self) -> gst::TagList {
        let mut tags = self.upstream_tags.clone().unwrap_or_default();
        tags.make_mut().insert(&common::codec_tags(), gst::TagMergeMode::Replace);
        if let Some(bitrate) = self.bitrate {
            tags.make_mut().add::<gst::tags::Bitrate>(&bitrate, gst::TagMergeMode::Keep);
        }
        tags
    }
}

impl TesseraParse {
    /// Sets the caps for pictures of `format`.
    pub(super) fn announce_format(&self, format: VideoFormat) -> Flow {
        let mut state = self.state();
        let format = state.input.overrule(format);
        let is_new = state.output.announcements.format.replace(format) != Some(format);
        drop(state);
        // A new peer may know the stream under another name.
        let pad = &self.src_pad;
        if pad.check_reconfigure() || is_new || !pad.has_current_caps() {
            let info = caps::info_of(&format).map_err(|error| self.fail(&error))?;
            self.set_caps(&caps::encoded_for_peer(pad, &info));
        }
        Ok(gst::FlowSuccess::Ok)
    }

    fn set_caps(&self, caps: &gst::Caps) {
        let pad = &self.src_pad;
        // A refusal shows as the result of the next push.
        if pad.current_caps().as_ref() != Some(caps) && !pad.push_event(gst::event::Caps::new(caps))
        {
            pad.mark_reconfigure();
        }
    }

    /// Sends the segment, the tags and the deferred events, as far as they are new.
    pub(in crate::parse) fn announce_segment(&self) {
        let mut events = Vec::new();
        let mut state = self.state();
        let output = &mut state.output;
        let announcements = &mut output.announcements;
        if !std::mem::replace(&mut announcements.has_segment, true) {
            let segment = output.clock.shifted_segment();
            events.push(
                gst::event::Segment::builder(&segment).seqnum_if_some(announcements.seqnum).build(),
            );
        }
        if !std::mem::replace(&mut announcements.has_tags, true) {
            events.push(gst::event::Tag::new(announcements.tags()));
        }
        events.append(&mut announcements.deferred);
        drop(state);
        for event in events {
            self.src_pad.push_event(event);
        }
    }

    /// Sends what must precede an event that comes without a picture. Returns whether there are
    /// caps: a muxer must not be given a size that is a guess.
    pub(in crate::parse) fn announce_without_picture(&self) -> bool {
        if !self.src_pad.has_current_caps() {
            let mut state = self.state();
            let format = state.output.format.or(state.input.expected_format());
            let info = format.and_then(|format| caps::info_of(&state.input.overrule(format)).ok());
            drop(state);
            match info {
                Some(info) => {
                    self.set_caps(&without_colours(caps::encoded_for_peer(&self.src_pad, &info)))
                }
                None if self.takes_bare_caps() => self.set_caps(&caps::stream()),
                None => return false,
            }
        }
        self.announce_segment();
        true
    }

    fn takes_bare_caps(&self) -> bool {
        !self.src_pad.is_linked() || self.src_pad.peer_query_accept_caps(&caps::stream())
    }

    /// Passes on a stretch of upstream's time without pictures.
    pub(in crate::parse) fn deliver_gap(&self, gap: &gst::event::Gap) -> bool {
        let (start, duration) = gap.get();
        let end = start.saturating_add(duration.unwrap_or_default());
        let state = self.state();
        let is_before_segment = state.output.held.is_some() && end <= state.output.clock.start();
        drop(state);
        if is_before_segment {
            return true;
        }
        self.release(Some(end)).ok();
        if !self.announce_without_picture() {
            return true;
        }
        let is_muxed =
            self.src_pad.current_caps().is_some_and(|caps| !caps.can_intersect(&caps::stream()));
        if !is_muxed || end - start <= GAP_PIECE {
            return self.src_pad.push_event(gap.event().to_owned());
        }
        let step = GAP_PIECE.max((end - start) / MAX_GAP_PIECES);
        std::iter::successors(Some(start), |time| time.checked_add(step).filter(|next| *next < end))
            .all(|time| {
                self.src_pad.push_event(
                    gst::event::Gap::builder(time).duration(step.min(end - time)).build(),
                )
            })
    }
}

/// Only a key frame knows them.
fn without_colours(mut caps: gst::Caps) -> gst::Caps {
    for fields in caps.make_mut().iter_mut() {
        fields.remove_fields(["colorimetry", "chroma-site"]);
    }
    caps
}
