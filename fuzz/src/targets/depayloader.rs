//! Gives the real element the packets of mutated streams in datagrams, which are lost, repeated,
//! damaged and mixed with those of other senders.

#![no_main]

use libfuzzer_sys::fuzz_target;
use tessera_codec::stream::{Packet, PacketKind};
use tessera_scenes::forged;

const CAPS: &str = "application/x-rtp, media=video, clock-rate=90000, encoding-name=TESSERA, \
    payload=96, rtcp-fb-nack-pli=true";
const MARKER: u8 = 0x80;
const START: u8 = 0x80;

/// As `docs/format/rtp.md` says.
fn datagrams(packets: &[Vec<u8>], piece_length: usize) -> Vec<Vec<u8>> {
    let (mut datagrams, mut key_number) = (Vec::new(), 0_u8);
    for (number, packet) in (0_u32..).zip(packets) {
        let is_key = Packet::parse(packet).is_ok_and(|packet| packet.kind() == PacketKind::Key);
        key_number = key_number.wrapping_add(is_key.into());
        let last = packet.len().div_ceil(piece_length) - 1;
        for (index, piece) in packet.chunks(piece_length).enumerate() {
            let parts: [&[u8]; _] = [
                &[0x80, 96 | if index == last { MARKER } else { 0 }],
                &(datagrams.len() as u16).wrapping_sub(9).to_be_bytes(),
                &(number * 30_000).to_be_bytes(),
                &[0, 0, 0, 1],
                &[if index == 0 { START } else { 0 }, key_number],
                piece,
            ];
            datagrams.push(parts.concat());
        }
    }
    datagrams
}

fuzz_target!(init: {
    gst::init().unwrap();
    gsttessera::plugin_register_static().unwrap();
}, |bytes: &[u8]| {
    let packets: Vec<_> = forged::reframed(bytes).collect();
    // The input's end says what happens to each datagram.
    let mut choices = bytes.iter().rev().copied().cycle();
    let mut choose = || choices.next().unwrap_or(0);
    let mut harness = gst_check::Harness::new("rtptesseradepay");
    harness.set_src_caps_str(CAPS);
    for mut datagram in datagrams(&packets, 20 + 5 * usize::from(choose())) {
        let place = usize::from(choose()) % datagram.len();
        match choose() {
            0..4 => continue,
            4..8 => _ = harness.push(gst::Buffer::from_slice(datagram.clone())),
            8..12 => datagram.truncate(place),
            12..16 => datagram[place] = choose(),
            16..24 => datagram[place % 14] ^= choose(),
            24 => {
                let request = gst::Structure::builder("GstForceKeyUnit")
                    .field("tessera-last-good", u32::from(choose()));
                harness.push_upstream_event(gst::event::CustomUpstream::new(request.build()));
            }
            _ => {}
        }
        harness.push(gst::Buffer::from_slice(datagram)).expect("no datagram ends the stream");
    }
    let mut has_key = false;
    while let Some(buffer) = harness.try_pull() {
        let given = buffer.map_readable().unwrap();
        let packet = Packet::parse(&given).expect("what comes out is whole");
        has_key |= packet.kind() == PacketKind::Key;
        assert!(has_key && packet.bytes().len() == given.len());
    }
});
