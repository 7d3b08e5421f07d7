//! Both ends can leave alone what has not changed.

use tessera_codec::stream::Packet;
use tessera_codec::{
    Damage, Encoder, EncoderSettings, Frame, FrameMut, FrameState, PixelFormat, Timing, VideoFormat,
};
use tessera_scenes::Scene;

use crate::support::{FRAME_DURATION, decode, decoder, send};

const WIDTH: usize = 330;
const HEIGHT: usize = 200;

fn lossless(format: VideoFormat) -> Encoder {
    let mut settings = EncoderSettings::default();
    settings.lossless = true;
    Encoder::new(format, settings).unwrap()
}

fn send_damaged(encoder: &mut Encoder, samples: &[u8], number: u64, damage: &[Damage]) -> Vec<u8> {
    let frame = Frame::packed(encoder.format().pixel_format, WIDTH, HEIGHT, samples).unwrap();
    let timing = Timing { timestamp: number * FRAME_DURATION, duration: FRAME_DURATION };
    encoder.send_damaged_frame(&frame, timing, damage).unwrap();
    encoder.receive_packet().unwrap().bytes
}

#[test]
fn true_hints_lose_nothing() {
    let mut random = fastrand::Rng::with_seed(1);
    for (pixel_format, bytes) in [(PixelFormat::I420, 1), (PixelFormat::Bgrx, 4)] {
        let format = VideoFormat::new(pixel_format, WIDTH, HEIGHT);
        let (mut encoder, mut decoder) = (lossless(format), decoder(1));
        let mut samples = Scene::Still.render(&format, 0);
        for number in 0..20 {
            let (x, y) = (random.usize(..WIDTH), random.usize(..HEIGHT));
            samples[(y * WIDTH + x) * bytes] ^= 0x80;
            let reach = [1, 1, 1, usize::MAX][number % 4];
            let damage = [Damage { x, y, width: reach, height: reach }];
            let packet = send_damaged(&mut encoder, &samples, number as u64, &damage);
            assert!(decode(&mut decoder, &packet).unwrap() == samples, "{pixel_format:?} {number}");
        }
    }
}

#[test]
fn a_wrong_hint_is_believed_and_then_healed_within_two_seconds() {
    let format = VideoFormat::new(PixelFormat::I420, WIDTH, HEIGHT);
    let [before, after] = [0, 10].map(|number| Scene::Pages.render(&format, number));
    // A screen that changes may go on at any frame rate.
    for step in [1, 12] {
        let (mut encoder, mut decoder) = (lossless(format), decoder(1));
        decode(&mut decoder, &send_damaged(&mut encoder, &before, 0, &[])).unwrap();
        let is_right: Vec<bool> = (1..=60 / step)
            .map(|number| send_damaged(&mut encoder, &after, number * step, &[]))
            .map(|packet| decode(&mut decoder, &packet).unwrap() == after)
            .collect();
        assert!(!is_right[0] && is_right[is_right.len() - 1], "{is_right:?}");
    }
}

#[test]
fn an_updated_frame_has_the_whole_picture() {
    let mut random = fastrand::Rng::with_seed(1);
    for pixel_format in [PixelFormat::I420, PixelFormat::Nv12, PixelFormat::Bgrx] {
        let format = VideoFormat::new(pixel_format, WIDTH, HEIGHT);
        let mut frames = [(); 3].map(|()| (vec![0; format.packed_length()], FrameState::default()));
        // The second decoder counts its pictures as the first did.
        for scene in [Scene::Desktop, Scene::Typing] {
            let mut settings = EncoderSettings::default();
            settings.key_interval = 7;
            let (mut encoder, mut decoder) = (Encoder::new(format, settings).unwrap(), decoder(2));
            for number in 0..16 {
                let packet =
                    send(&mut encoder, &scene.render(&format, number / 2), number).remove(0);
                let picture =
                    decoder.decode(&Packet::parse(&packet.bytes).unwrap()).unwrap().unwrap();
                let expected = picture.to_vec();
                let (bytes, state) = &mut frames[random.usize(..3)];
                assert!(!picture.is_in(state) || *bytes == expected);
                let changes = picture.changes(state);
                assert_eq!(changes.is_empty(), picture.is_in(state));
                let row = pixel_format.plane_size(0, WIDTH, HEIGHT).0;
                for index in (0..row * HEIGHT).filter(|&index| bytes[index] != expected[index]) {
                    let (x, y) = (index % row * WIDTH / row, index / row);
                    assert!(changes.iter().any(|area| {
                        (area.x..area.x + area.width).contains(&x)
                            && (area.y..area.y + area.height).contains(&y)
                    }));
                }
                let mut frame = FrameMut::packed(pixel_format, WIDTH, HEIGHT, bytes).unwrap();
                picture.update(&mut frame, state).unwrap();
                assert!(*bytes == expected && picture.is_in(state), "{scene:?} {number}");
            }
        }
    }
}
