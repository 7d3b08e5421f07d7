//! Recognises a Tessera stream by its content.

use gst::TypeFindProbability;
use tessera_codec::PacketError;
use tessera_codec::stream::{Packet, Scan, Scanner};

use crate::caps;

/// How far to look for a packet in a stream whose start is cut off or damaged.
const SEARCH_BYTES: u32 = 256 << 10;
/// More than any packet header, and less than any key frame.
const HEADER_BYTES: u32 = 16;
/// A length from here on is only reported once the header's own checksum has matched.
const PROVEN_LENGTH: usize = 8192;

pub fn register(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    let possible = caps::stream();
    // The common formats are recognised first, and so are spared the search.
    gst::TypeFind::register(
        Some(plugin),
        caps::NAME,
        gst::Rank::SECONDARY,
        Some("tess"),
        Some(&possible),
        |find| {
            if starts_with_packet(find) {
                find.suggest(TypeFindProbability::Maximum, &caps::stream());
            } else if holds_packet(find) {
                find.suggest(TypeFindProbability::Likely, &caps::stream());
            }
        },
    )
}

fn starts_with_packet(find: &mut gst::TypeFind) -> bool {
    let mut length = HEADER_BYTES;
    loop {
        match find.peek(0, length).map(Packet::parse) {
            Some(Ok(_)) | Some(Err(PacketError::CutShort { needed: PROVEN_LENGTH.. })) => {
                return true;
            }
            Some(Err(PacketError::CutShort { needed })) => length = needed as u32,
            _ => return false,
        }
    }
}

fn holds_packet(find: &mut gst::TypeFind) -> bool {
    let mut length =
        find.length().map_or(SEARCH_BYTES, |length| length.min(SEARCH_BYTES.into()) as u32);
    while length >= HEADER_BYTES && find.peek(0, length).is_none() {
        length /= 2;
    }
    // A container that holds our packets is claimed with more certainty by its own type finder.
    let mut bytes =
        if length < HEADER_BYTES { &[] } else { find.peek(0, length).unwrap_or_default() };
    let mut scanner = Scanner::default();
    loop {
        match scanner.scan(bytes, false) {
            Scan::Packet(_) => return true,
            Scan::Junk { length, .. } => bytes = &bytes[length..],
            Scan::Incomplete(needed) => return needed >= PROVEN_LENGTH,
        }
    }
}
