//! Key frames go where they pay, and any frame of a recording can be had.

use std::cell::Cell;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::time::Duration;

use tessera_codec::stream::PacketKind;
use tessera_codec::{
    EncodedPacket, Encoder, EncoderSettings, PixelFormat, Recording, RecordingError, VideoFormat,
};
use tessera_scenes::Scene;

use crate::support::{FRAME_DURATION, decode, decoder, send};

fn format() -> VideoFormat {
    VideoFormat::new(PixelFormat::I420, 192, 128)
}

fn adaptive() -> EncoderSettings {
    let mut settings = EncoderSettings::default();
    settings.adaptive_keys = true;
    settings.key_interval = 0;
    settings
}

fn encode(settings: EncoderSettings, frames: impl Iterator<Item = Vec<u8>>) -> Vec<EncodedPacket> {
    let mut encoder = Encoder::new(format(), settings).unwrap();
    frames.enumerate().flat_map(|(number, frame)| send(&mut encoder, &frame, number)).collect()
}

fn keys(packets: &[EncodedPacket]) -> Vec<usize> {
    (0..packets.len()).filter(|&number| packets[number].kind == PacketKind::Key).collect()
}

fn file_of(packets: &[EncodedPacket]) -> Vec<u8> {
    packets.iter().flat_map(|packet| packet.bytes.clone()).collect()
}

#[test]
fn a_quiet_screen_gets_no_key_frames_and_video_gets_them_regularly() {
    let of_scene = |scene: Scene, lookahead| {
        let mut settings = adaptive();
        settings.lookahead = lookahead;
        keys(&encode(settings, (0..400).map(|number| scene.render(&format(), number))))
    };
    assert_eq!(of_scene(Scene::Cursor, 0), [0]);
    for lookahead in [0, 8] {
        let keys = of_scene(Scene::Camera, lookahead);
        assert!(keys.len() >= 3 && keys.windows(2).all(|pair| pair[1] - pair[0] >= 20), "{keys:?}");
    }
}

#[test]
fn a_change_of_scene_gets_a_key_frame_that_is_nearly_free() {
    let frames =
        || (0..80).map(|number| [Scene::Still, Scene::Camera][number / 40].render(&format(), 0));
    let mut never = adaptive();
    never.adaptive_keys = false;
    let [with, without] = [adaptive(), never].map(|settings| encode(settings, frames()));
    assert_eq!(keys(&with), [0, 40]);
    assert!(file_of(&with).len() < file_of(&without).len() * 11 / 10);
}

#[test]
fn frames_in_any_order_are_those_of_a_straight_decode() {
    let mut settings = EncoderSettings::default();
    settings.key_interval = 25;
    let stream = |scene: Scene, count| {
        encode(settings, (0..count).map(|number| scene.render(&format(), number)))
    };
    // The first stream has lost its start, and two more are joined on.
    let packets =
        [&stream(Scene::Scroll, 140)[25..], &stream(Scene::Noise, 12), &stream(Scene::Typing, 90)]
            .concat();
    let mut straight = decoder(1);
    let expected: Vec<_> =
        packets.iter().map(|packet| decode(&mut straight, &packet.bytes).unwrap()).collect();
    let count = expected.len() as u64;
    let mut recording = Recording::new(Cursor::new(file_of(&packets)), Default::default()).unwrap();
    assert_eq!(
        (recording.frame_count(), recording.duration()),
        (count, Duration::from_nanos(count * FRAME_DURATION))
    );
    let mut random = fastrand::Rng::with_seed(1);
    let numbers: Vec<_> =
        (110..130).chain((0..60).map(|_| random.u64(..count))).chain([count - 1, 0]).collect();
    for number in numbers {
        assert!(recording.frame(number).unwrap().to_vec() == expected[number as usize], "{number}");
        let time = Duration::from_nanos(number * FRAME_DURATION + random.u64(..FRAME_DURATION));
        assert!(
            recording.frame_at(time).unwrap().to_vec() == expected[number as usize],
            "{time:?}"
        );
    }
    assert!(matches!(recording.frame(count), Err(RecordingError::PastEnd { .. })));
    assert!(matches!(recording.frame_at(Duration::MAX), Err(RecordingError::PastEnd { .. })));
}

#[test]
fn a_lost_frame_is_an_error_and_never_another_picture() {
    let mut settings = EncoderSettings::default();
    settings.key_interval = 10;
    let mut packets =
        encode(settings, (0..20).map(|number| Scene::Scroll.render(&format(), number)));
    packets[5].bytes[8] ^= 1;
    let mut recording = Recording::new(Cursor::new(file_of(&packets)), Default::default()).unwrap();
    for number in 0..20 {
        let is_whole = !(5..10).contains(&number);
        assert_eq!(recording.frame(number).is_ok(), is_whole, "{number}");
        assert_eq!(
            recording.frame_at(Duration::from_nanos(number * FRAME_DURATION)).is_ok(),
            is_whole,
            "{number}"
        );
    }
    let junk = Recording::new(Cursor::new([7; 5000]), Default::default());
    assert!(matches!(junk, Err(RecordingError::NotTessera)));
}

struct Counted<'a>(Cursor<&'a [u8]>, &'a Cell<usize>);

impl Read for Counted<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|count| self.1.update(|total| total + count))
    }
}

impl Seek for Counted<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

#[test]
fn hours_of_a_still_screen_are_opened_without_being_read() {
    const FRAMES: usize = 4 * 3600 * 30;
    let format = VideoFormat::new(PixelFormat::I420, 16, 16);
    let (mut encoder, frame) =
        (Encoder::new(format, adaptive()).unwrap(), Scene::Still.render(&format, 0));
    let file: Vec<u8> =
        (0..FRAMES).flat_map(|number| send(&mut encoder, &frame, number).remove(0).bytes).collect();
    let read = Cell::new(0);
    let mut recording =
        Recording::new(Counted(Cursor::new(&file), &read), Default::default()).unwrap();
    assert_eq!(recording.frame_count(), FRAMES as u64);
    recording.frame(0).unwrap();
    assert!(read.get() < file.len() / 4, "{} bytes of {}", read.get(), file.len());
    recording.frame(FRAMES as u64 - 1).unwrap();
}
