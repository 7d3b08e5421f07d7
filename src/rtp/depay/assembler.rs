//! Joins the pieces in datagrams into whole packets.

use tessera_codec::stream::{Packet, PacketKind};

use crate::rtp::header::{Header, KeyNumber};
use crate::rtp::{CLOCK_RATE, MAX_PACKET_BYTES};

/// How long to wait for a key frame before asking again, in ticks of the RTP clock.
const PATIENCE: u32 = CLOCK_RATE / 2;

pub struct Datagram<'a> {
    pub ssrc: u32,
    pub sequence_number: u16,
    pub timestamp: u32,
    pub marker: bool,
    pub payload: &'a [u8],
}

pub enum Outcome {
    Nothing,
    /// A packet whose checksum matches, and whose key frame has been given out.
    Packet {
        bytes: Vec<u8>,
        is_key: bool,
    },
    /// What arrives is of no use without a key frame, and it is time to ask for one.
    AskForKey,
}

/// A key frame and the pictures that build on it.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Group {
    ssrc: u32,
    key_number: KeyNumber,
}

/// A packet that has had no gap so far.
struct Partial {
    group: Group,
    next_sequence_number: u16,
    bytes: Vec<u8>,
}

struct KeyRequest {
    /// The group whose key frame was missed. If another's is missed, that was the answer.
    group: Group,
    timestamp: u32,
}

#[derive(Default)]
pub struct Assembler {
    partial: Option<Partial>,
    /// The group of the last key frame that was given out.
    current: Option<Group>,
    request: Option<KeyRequest>,
}

impl Assembler {
    pub fn push(&mut self, datagram: &Datagram) -> Outcome {
        let Some((header, piece)) = Header::split(datagram.payload) else {
            return Outcome::Nothing;
        };
        if piece.is_empty() {
            return Outcome::Nothing;
        }
        let group = Group { ssrc: datagram.ssrc, key_number: header.key_number };
        let follows = |partial: &Partial| {
            partial.group == group && partial.next_sequence_number == datagram.sequence_number
        };
        let before = self.partial.take().filter(follows).map(|partial| partial.bytes);
        let before = if header.start { Some(Vec::new()) } else { before };
        let Some(mut bytes) = before.filter(|bytes| bytes.len() + piece.len() <= MAX_PACKET_BYTES)
        else {
            return self.discard(group, datagram.timestamp);
        };
        bytes.extend_from_slice(piece);
        if !datagram.marker {
            let next_sequence_number = datagram.sequence_number.wrapping_add(1);
            self.partial = Some(Partial { group, next_sequence_number, bytes });
            return Outcome::Nothing;
        }

        let packet =
            Packet::parse(&bytes).ok().filter(|packet| packet.bytes().len() == bytes.len());
        match packet.map(|packet| packet.kind()) {
            Some(PacketKind::Key) => {
                self.current = Some(group);
                self.request = None;
                Outcome::Packet { bytes, is_key: true }
            }
            Some(_) if self.current == Some(group) => Outcome::Packet { bytes, is_key: false },
            _ => self.discard(group, datagram.timestamp),
        }
    }

    pub fn has_key_frame(&self) -> bool {
        self.current.is_some()
    }

    /// A loss after the key frame is left to the decoder, which knows what a repair can start from.
    fn discard(&mut self, group: Group, timestamp: u32) -> Outcome {
        let is_awaited = |request: &KeyRequest| {
            request.group == group && timestamp.wrapping_sub(request.timestamp) < PATIENCE
        };
        if self.current == Some(group) || self.request.as_ref().is_some_and(is_awaited) {
            return Outcome::Nothing;
        }
        self.request = Some(KeyRequest { group, timestamp });
        Outcome::AskForKey
    }
}
