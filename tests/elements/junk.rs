//! Junk that looks like packets is skipped in linear time. Slower code runs into the cap on CPU
//! time.

use std::io::{self, Cursor, Read};

use gst::prelude::*;
use tessera_codec::stream::{PacketKind, PacketReader, Seeker};
use tessera_scenes::Scene;

use crate::support::*;

const MEGABYTE: usize = 1 << 20;
const FRAMES: usize = 5;
/// The parser does not seek unasked in bytes that another branch gets too.
const AS_A_STREAM: &str = "tee name=tee ! identity tee.";

/// The header of the longest body that must be summed before the header is known to be false.
fn short_claim() -> Vec<u8> {
    forged::header(forged::INTER, 0, forged::GUARDED_LENGTH - 1)
}

/// Kinds of junk. Each ends with room for the bodies that it claims, so that nothing good is in
/// doubt.
fn junk() -> [(&'static str, Vec<u8>); 5] {
    let unknown = forged::packet(forged::RESERVED, 0, &[]);
    let long = forged::header(forged::INTER, 0, 2 * MEGABYTE);
    let endless = forged::header(forged::INTER, 0, 1000 * MEGABYTE);
    [
        ("sync words", forged::SYNC.repeat(MEGABYTE / 2)),
        ("short claims", [short_claim().repeat(5000), vec![0; 5000]].concat()),
        ("long claims", [long.repeat(100_000), vec![0; 3 * MEGABYTE]].concat()),
        (
            "packets inside a long claim",
            [long, unknown.repeat(100_000), vec![0; 2 * MEGABYTE]].concat(),
        ),
        (
            "claims past the end",
            [[endless, unknown].concat().repeat(30_000), vec![0; 16 * MEGABYTE]].concat(),
        ),
    ]
}

/// Calls `check` with each kind of junk between two recordings.
fn with_each_junk(check: impl Fn(&str, &[u8])) {
    capped(200, || {
        let video = Video::new(Scene::Typing, 64, 48);
        let good = bytes_of(&encode("threads=1", &video, video.frames(FRAMES)));
        for (kind, junk) in junk() {
            // Shows which kind it was, if the cap ends the process.
            eprintln!("{kind}");
            check(kind, &[&good[..], &junk, &good].concat());
        }
    });
}

/// Gives a few bytes at a time.
struct Trickle<'a>(&'a [u8]);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        Read::take(&mut self.0, 7).read(buffer)
    }
}

fn count_pictures(source: impl Read) -> usize {
    let mut reader = PacketReader::new(source);
    let kinds =
        std::iter::from_fn(|| reader.next_packet().unwrap().map(|(_, packet)| packet.kind()));
    kinds.filter(|kind| *kind != PacketKind::Unknown).count()
}

#[test]
fn the_packet_reader_passes_it_whole_and_in_pieces() {
    with_each_junk(|kind, bytes| {
        assert_eq!(
            [count_pictures(bytes), count_pictures(Trickle(bytes))],
            [2 * FRAMES; 2],
            "{kind}"
        );
    });
}

#[test]
fn the_seeker_finds_the_key_frame_after_it() {
    with_each_junk(|kind, bytes| {
        let file = &mut Cursor::new(bytes);
        let seeker = Seeker::new(file).unwrap().expect(kind);
        let end = Video::timestamp(2 * FRAMES).nseconds();
        assert_eq!(seeker.times().end.div_ceil(1000), end.div_ceil(1000), "{kind}");
        assert_eq!(
            seeker.locate(file, u64::MAX).unwrap().timestamp,
            Video::timestamp(FRAMES).nseconds(),
            "{kind}"
        );
    });
}

fn play_with_source(elements: &str, block_size: u32) {
    with_each_junk(|kind, bytes| {
        let file = file_of(bytes);
        let player = Player::of_file(file.path(), &format!("{elements} ! tesseradec threads=1"));
        player.element("file").set_property("blocksize", block_size);
        let (shown, complaints) = player.run();
        complaints.assert_only_warning("Skipping data at byte");
        assert_eq!(
            shown.iter().map(Shown::number).collect::<Vec<_>>(),
            Vec::from_iter(0..2 * FRAMES),
            "{kind}"
        );
    });
}

#[test]
fn the_parser_pulls_past_it() {
    play_with_source("tesseraparse", 4096);
}

#[test]
fn the_parser_is_pushed_past_it_in_pieces() {
    play_with_source(&format!("{AS_A_STREAM} ! tesseraparse"), 199);
}

#[test]
fn the_parser_seeks_past_it_in_a_source_that_pushes() {
    play_with_source("queue ! tesseraparse", 4096);
}

#[test]
fn the_type_finder_gives_up_on_it() {
    capped(40, || {
        for junk in [forged::SYNC.to_vec(), [&short_claim()[..], &[0; 58]].concat()] {
            let (_, found) = gst::SliceTypeFind::type_find(junk.repeat(32 * MEGABYTE / junk.len()));
            assert!(
                found.is_none_or(|caps| caps.structure(0).unwrap().name() != "video/x-tessera")
            );
        }
    });
}

#[test]
fn pictures_inside_a_packet_that_was_cut_are_all_shown() {
    capped(200, || {
        const COUNT: usize = 60_000;
        let video = Video::new(Scene::Still, 16, 16);
        let start = bytes_of(&encode("threads=1", &video, video.frames(1)));
        // A packet without a payload shows the last picture again.
        let repeats: Vec<_> =
            (1..COUNT).flat_map(|number| forged::packet(forged::INTER, number, &[])).collect();
        let cut = forged::header(forged::INTER, 1, 8 * MEGABYTE);
        let file = file_of(&[cut, start, repeats, vec![0; 9 * MEGABYTE]].concat());
        let (shown, complaints) = Player::of_file(
            file.path(),
            &format!("{AS_A_STREAM} ! tesseraparse ! tesseradec threads=1"),
        )
        .run();
        complaints.assert_only_warning("checksum");
        assert!(shown.iter().map(Shown::number).eq(0..COUNT), "{} frames", shown.len());
    });
}
