//! Streams of format version 1, which every later decoder must decode to the same pictures.
//!
//! Beside each `.tess` file, a `.frames` file has a line for each picture. Neither is ever made
//! anew: if this test fails, the decoder is wrong.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use sha2::{Digest, Sha256};
use tessera_codec::stream::PacketReader;
use tessera_codec::{Decoder, DecoderSettings, Timing, VideoFormat};

/// The number of streams, so that none can go missing unnoticed.
const STREAMS: usize = 67;

fn streams() -> Vec<PathBuf> {
    let folder =
        std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/conformance")).unwrap();
    let paths = folder.map(|entry| entry.unwrap().path());
    paths.filter(|path| path.extension().is_some_and(|extension| extension == "tess")).collect()
}

/// For each picture: its number, timestamp, duration, pixel format and size, and the SHA-256 of
/// its samples without padding.
fn describe(stream: &Path, threads: usize) -> String {
    let mut settings = DecoderSettings::default();
    settings.threads = threads;
    let mut decoder = Decoder::new(settings);
    let mut lines = String::new();
    let mut reader = PacketReader::new(std::fs::File::open(stream).unwrap());
    while let Some((_, packet)) = reader.next_packet().unwrap() {
        let Some(picture) = decoder.decode(&packet).unwrap() else { continue };
        let (number, Timing { timestamp, duration }) =
            (picture.stamp().number, picture.stamp().timing);
        let VideoFormat { pixel_format, width, height, .. } = picture.format();
        let format = format!("{pixel_format:?}").to_uppercase();
        write!(lines, "{number} {timestamp} {duration} {format} {width}x{height} ").unwrap();
        Sha256::digest(picture.to_vec())
            .iter()
            .for_each(|byte| write!(lines, "{byte:02x}").unwrap());
        lines.push('\n');
    }
    lines
}

#[test]
fn every_stream_decodes_to_its_hashes() {
    assert_eq!(streams().len(), STREAMS);
    for stream in streams() {
        let expected = std::fs::read_to_string(stream.with_extension("frames")).unwrap();
        for threads in [1, 3] {
            assert_eq!(describe(&stream, threads), expected, "{stream:?} on {threads} threads");
        }
    }
}

#[test]
fn the_scalar_kernels_give_the_same_hashes() {
    let mut test = Command::new(std::env::current_exe().unwrap());
    let output = test
        .args(["--exact", "every_stream_decodes_to_its_hashes"])
        .env("TESSERA_SCALAR", "1")
        .output();
    let report = String::from_utf8(output.unwrap().stdout).unwrap();
    assert!(report.contains("1 passed"), "{report}");
}
