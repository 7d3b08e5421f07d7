//! Proves from usage counts that the conformance streams leave no part of the format out.
//!
//! In tests, the decoder reports what it reads. Every report also names what it could have been,
//! so that a choice which no stream makes shows as a count of zero.

mod block;

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fmt::Debug;

pub use block::{block, filters, layer, split};

use crate::container::PacketReader;
use crate::map::{Entry, Fill, Layout};
use crate::payload::header::PictureHeader;
use crate::picture::Channel;
use crate::samples::{SampleSettings, Strength};
use crate::{Decoder, DecoderSettings, PixelFormat, Tools};

thread_local! {
    static COUNTS: RefCell<Option<BTreeMap<String, u64>>> = const { RefCell::new(None) };
}

fn is_running() -> bool {
    COUNTS.with_borrow(Option::is_some)
}

fn count(name: &str, happened: bool) {
    COUNTS.with_borrow_mut(|counts| {
        if let Some(counts) = counts {
            *counts.entry(name.to_owned()).or_default() += u64::from(happened);
        }
    });
}

fn choice<Value: Debug + PartialEq>(
    name: &str,
    value: Value,
    all: impl IntoIterator<Item = Value>,
) {
    all.into_iter().for_each(|other| count(&format!("{name}: {other:?}"), other == value));
}

/// A tool counts where it has an effect, and not where a header allows it.
fn tool(tool: Tools, used: bool) {
    count(&format!("{tool:?}"), used);
}

pub fn header(header: &PictureHeader) {
    count("a picture is shown again", header.target.is_none());
    count("a hidden picture", header.ahead > 0);
    count("a base other than the picture on show", header.base.is_some());
    count("a repair", header.repair.is_some());
}

/// `lead` is the number of rows before the first slice.
pub fn pattern_slices(channel: Channel, slices: usize, lead: usize) {
    count("patterns that could have slices and have none", slices == 0);
    if slices > 0 {
        choice("slices of patterns", channel, [Channel::Luma, Channel::Chroma, Channel::Rgb]);
        choice("slices of patterns after a lead", lead > 0, [false, true]);
    }
}

pub fn cells(layout: &Layout, settings: Option<SampleSettings>) {
    use Channel::*;
    for region in layout.regions().filter(|_| is_running()) {
        let channel = Channel::all(layout.geometry.sampling)[region.channel];
        let model = (channel, settings.expect("cells follow a reset").strength);
        let strengths = [Strength::Fast, Strength::Medium, Strength::Strong, Strength::Quick];
        let models =
            [Luma, Chroma, Yuv, Rgb].map(|channel| strengths.map(|strength| (channel, strength)));
        tool(Tools::PATTERNS, region.entry == Entry::Pattern);
        tool(Tools::QUICK_PATTERNS, region.entry == Entry::Pattern && model.1 == Strength::Quick);
        match region.entry {
            Entry::Pattern => choice("patterns", model, models.concat()),
            Entry::Photo(shift) => {
                choice("exact photos", model, models.concat());
                count("an exact photo with a vector", shift.x | shift.y != 0);
            }
            Entry::Split(split) => {
                choice("a split cell, side by side", split.side_by_side, [false, true]);
                count(
                    "a split through a chroma sample",
                    channel == Chroma && split.offset % 2 == 1,
                );
            }
            Entry::Fill(Fill::Copy(shift)) => {
                count("a copy from an older picture", shift.reference > 0);
                if channel == Chroma {
                    choice(
                        "a copy's parity",
                        [shift.x & 1, shift.y & 1],
                        [[0, 0], [0, 1], [1, 0], [1, 1]],
                    );
                }
            }
            Entry::Fill(Fill::Flat(_)) | Entry::Raw | Entry::Blocks => {}
        }
        count("flat cells", matches!(region.entry, Entry::Fill(Fill::Flat(_))));
        count("split cells", matches!(region.entry, Entry::Split(_)));
        count("exact photo cells", matches!(region.entry, Entry::Photo(_)));
        count("raw cells", region.entry == Entry::Raw);
    }
}

#[test]
fn the_conformance_streams_use_every_tool_format_and_packet_type() {
    COUNTS.set(Some(BTreeMap::new()));
    Tools::SIGNALLED.iter().for_each(|each| tool(each, false));
    let folder =
        std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/conformance")).unwrap();
    let paths = folder.map(|entry| entry.unwrap().path());
    for path in paths.filter(|path| path.extension().is_some_and(|extension| extension == "tess")) {
        // The counts are this thread's.
        let mut decoder =
            Decoder::new(DecoderSettings { threads: 1, ..DecoderSettings::default() });
        let bytes = std::fs::read(path).unwrap();
        let mut reader = PacketReader::new(&bytes[..]);
        while let Some((offset, packet)) = reader.next_packet().unwrap() {
            const FIRST_RESERVED_TYPE: u8 = 7;
            let header = &bytes[offset as usize..];
            choice("packet type", FIRST_RESERVED_TYPE.min(header[2] >> 4), 0..=FIRST_RESERVED_TYPE);
            // The length is a varint from byte 4 on, and these bytes make it 4096 or more.
            let is_long = header[4] >= 0x80 && header[5] >= 0x20;
            count("a packet with a checksum on its header", is_long);
            if let Some(picture) = decoder.decode(&packet).unwrap() {
                choice(
                    "pixel format",
                    picture.format().pixel_format,
                    PixelFormat::ALL.iter().copied(),
                );
            }
        }
    }
    let counts = COUNTS.take().unwrap();
    println!("{counts:#?}");
    let unused: Vec<_> =
        counts.iter().filter(|&(_, &count)| count == 0).map(|(name, _)| name).collect();
    assert!(unused.is_empty(), "no stream has {unused:#?}");
}
