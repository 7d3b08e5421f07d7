//! What a stranger's few bytes can make the decoder allocate, under caps on memory and CPU time.

use tessera_codec::stream::{Packet, PacketReader};
use tessera_codec::{DecodeError, Decoder, DecoderSettings};
use tessera_scenes::Scene;

use crate::support::*;

const SLOTS: u8 = 12;
/// The flag of a picture header that starts the models afresh; the slot is in the low four bits.
const RESET: u8 = 0x40;
/// The most bytes in a packet, and how many of them are then framing.
const LARGEST_PACKET: usize = 1 << 30;
const FRAMING: usize = 17;
/// A black picture for slot 0, with the smallest pattern tables. It is 8192 wide and of any height.
const FLAT: [u8; 10] = [RESET, 16, 7, 3, 0xf2, 0x05, 0xfd, 16, 128, 128];

fn decoder() -> Decoder {
    let mut settings = DecoderSettings::default();
    settings.threads = 1;
    Decoder::new(settings)
}

fn decode(decoder: &mut Decoder, packet: &[u8]) -> Result<(), DecodeError> {
    decoder.decode(&Packet::parse(packet)?).map(drop)
}

fn complaints_about(bytes: &[u8], properties: &str) -> Complaints {
    let file = file_of(bytes);
    Player::of_file(file.path(), &format!("tesseraparse ! tesseradec threads=1 {properties}"))
        .run()
        .1
}

#[test]
fn a_header_past_a_limit_is_refused_by_name_before_any_allocation() {
    capped(0, || {
        for (bytes, name, is_fatal) in [
            (forged::key_frame(16385, 16, &FLAT), "16385x16 is outside the limits", true),
            (
                forged::key_frame(1 << 31, 1 << 31, &FLAT),
                "is outside the limits of 1 to 16384",
                true,
            ),
            (
                forged::key_frame(16384, 16384, &FLAT),
                "max-pixels limit of 134217728; raise it",
                true,
            ),
            (forged::key_frame(16384, 8193, &FLAT), "max-pixels", true),
            // These two are at the limit of area, where one picture is past the cap.
            (
                forged::key_frame(16384, 8192, &[RESET | SLOTS, 16]),
                "a slot is past the limit of 12",
                false,
            ),
            (
                forged::key_frame(16384, 8192, &[RESET, 26]),
                "pattern tables is outside its limits",
                false,
            ),
            (
                forged::header(forged::KEY, 0, LARGEST_PACKET),
                "past the limit of 1073741824 bytes",
                false,
            ),
        ] {
            let error = decode(&mut decoder(), &bytes).unwrap_err().to_string();
            assert!(error.contains(name), "{error}");
            let complaints = complaints_about(&bytes, "");
            let texts = if is_fatal { &complaints.errors } else { &complaints.warnings };
            assert!(texts.iter().any(|text| text.contains(name)), "{name}: {complaints:?}");
        }
    });
}

#[test]
fn a_header_that_claims_a_gigabyte_takes_no_memory_and_loses_no_picture() {
    capped(40, || {
        let video = Video::new(Scene::Typing, 64, 48);
        let good = bytes_of(&encode("threads=1", &video, video.frames(5)));
        let bytes =
            [forged::header(forged::KEY, 0, LARGEST_PACKET - FRAMING), good, vec![0; 200_000]]
                .concat();
        let mut reader = PacketReader::new(&bytes[..]);
        assert_eq!(std::iter::from_fn(|| reader.next_packet().unwrap().map(drop)).count(), 5);
        let file = file_of(&bytes);
        for source in ["identity", "queue"] {
            let elements = format!("{source} ! tesseraparse ! tesseradec threads=1");
            let (shown, complaints) = Player::of_file(file.path(), &elements).run();
            complaints.assert_only_warning("needs at least 1073741824 bytes");
            assert_eq!(shown.len(), 5);
        }
    });
}

#[test]
fn a_picture_that_does_not_fit_in_memory_is_an_element_error() {
    capped(40, || {
        complaints_about(&forged::key_frame(16384, 8192, &FLAT), "").assert_error("out of memory");
        let largest = forged::key_frame(16384, 16384, &FLAT);
        complaints_about(&largest, "max-pixels=268435456").assert_error("out of memory");
    });
}

#[test]
fn an_output_frame_that_does_not_fit_in_memory_is_an_element_error() {
    // The picture takes 200 MB, and the frame would take as much again.
    capped(250, || {
        let grey = forged::key_frame(8192, 8192, &FLAT);
        complaints_about(&grey, "").assert_error("out of memory for a frame of 8192x8192");
    });
}

#[test]
fn a_stream_that_fills_every_slot_stays_within_the_stated_memory() {
    let (width, height) = (8192, 1024);
    // Three for each slot and for the picture being decoded, and one for all else.
    const BYTES_PER_PIXEL: usize = 3 * (SLOTS as usize + 1) + 1;
    capped((BYTES_PER_PIXEL * width * height) >> 20, || {
        let mut decoder = decoder();
        decode(&mut decoder, &forged::key_frame(width, height, &FLAT)).unwrap();
        for number in 1..40 {
            let payload = [&[RESET | (number as u8 % SLOTS)][..], &FLAT[1..]].concat();
            decode(&mut decoder, &forged::packet(forged::INTER, number, &payload)).unwrap();
        }
    });
}
