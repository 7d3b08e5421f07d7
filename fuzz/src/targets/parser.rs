//! Finds, times and seeks among the packets of mutated streams, with and without matching
//! checksums.

#![no_main]

use std::io::Cursor;

use libfuzzer_sys::fuzz_target;
use tessera_codec::stream::{Packet, PacketReader, Scan, Scanner, Seeker, Timeline};
use tessera_scenes::forged;

/// The offsets of the packets, when the bytes come `piece` at a time.
fn scan(file: &[u8], piece: usize) -> Vec<u64> {
    let mut scanner = Scanner::default();
    let mut offsets = Vec::new();
    let mut start = 0;
    let mut end = 0;
    while start < file.len() {
        match scanner.scan(&file[start..end], end == file.len()) {
            Scan::Packet(packet) => {
                offsets.push(start as u64);
                start += packet.bytes().len();
            }
            Scan::Junk { length, .. } => {
                assert!((1..=end - start).contains(&length));
                start += length;
            }
            Scan::Incomplete(needed) => {
                assert!(needed > end - start && end < file.len());
                end = file.len().min((start + needed).max(end + piece));
            }
        }
    }
    offsets
}

fn parse(file: &[u8]) {
    let mut reader = PacketReader::new(file);
    let mut timeline = Timeline::default();
    let mut offsets = Vec::new();
    while let Some((offset, packet)) = reader.next_packet().unwrap() {
        assert_eq!(Packet::parse(&file[offset as usize..]).unwrap().bytes(), packet.bytes());
        _ = (packet.kind(), packet.format(), timeline.follow(&packet));
        offsets.push(offset);
    }
    assert_eq!(scan(file, 7), offsets, "the packets depend on how the bytes come");

    let cursor = &mut Cursor::new(file);
    let seekers = [Seeker::new(cursor).unwrap(), Seeker::of_one_stream(cursor).unwrap()];
    for seeker in seekers.into_iter().flatten() {
        let times = seeker.times();
        for time in [0, times.start.midpoint(times.end), times.end, u64::MAX] {
            assert!(seeker.locate(cursor, time).unwrap().offset < file.len() as u64);
        }
    }
}

fuzz_target!(|bytes: &[u8]| {
    let sound: Vec<u8> = forged::reframed(bytes).flatten().collect();
    parse(bytes);
    parse(&sound);
    // Sound packets and junk together.
    parse(&[&sound[..sound.len() / 2], &bytes[bytes.len() / 3..], &sound].concat());
});
