//! The few bytes of a quiet live screen reach viewers and files promptly.

use gst::prelude::*;
use tessera_scenes::Scene;

use crate::support::*;

const TYPE_FINDER_BYTES: usize = 2048;

fn plain() -> Video {
    Video::new(Scene::Gradient, 32, 16)
}

#[test]
fn decodebin_shows_the_first_frame_of_a_plain_screen() {
    let video = plain();
    for live in [true, false] {
        let sender = Player::new(&format!(
            "appsrc name=source is-live={live} ! tesseraenc ! appsink name=packets"
        ));
        let viewer = Player::new(&format!("appsrc name=source ! decodebin ! {}", Player::SINK));
        let [frames, bytes] = [&sender, &viewer].map(|player| {
            player.pipeline.set_state(gst::State::Playing).unwrap();
            player.element("source").downcast::<gst_app::AppSrc>().unwrap()
        });
        frames.set_caps(Some(&video.caps()));
        frames.push_buffer(video.frame(0)).unwrap();
        let packets = sender.element("packets").downcast::<gst_app::AppSink>().unwrap();
        let packet = packets.try_pull_sample(TIMEOUT).unwrap().buffer_owned().unwrap();
        bytes.push_buffer(gst::Buffer::from_slice(bytes_of(&[packet]))).unwrap();
        assert_eq!(viewer.next_frame().number(), 0);
    }
}

#[test]
fn enough_bytes_soon_follow_every_key_frame_within_the_rate() {
    for (bitrate, buffer, key_interval, lookahead) in [
        (0, 1000, 45, 0),
        (0, 1000, 1, 0),
        (0, 1000, 7, 4),
        (100, 33, 45, 0),
        (40, 1000, 60, 0),
        (60, 100, 45, 8),
    ] {
        let properties = format!(
            "bitrate={bitrate} vbv-buf-capacity={buffer} \
             key-int-max={key_interval} lookahead={lookahead}"
        );
        let video = plain();
        let frames = (0..120).map(|number| Video::timed(video.frame(number / 10), number));
        let packets = encode(&properties, &video, frames);
        for key in (0..90).filter(|&number| is_key(&packets[number])) {
            assert!(
                bytes_of(&packets[key..key + 25]).len() >= TYPE_FINDER_BYTES,
                "{properties}: frame {key}"
            );
        }
        assert!(bytes_of(&packets).len() < 4 * 3 * TYPE_FINDER_BYTES + 120 * 150, "{properties}");
        let mut queued = 0;
        for packet in packets.iter().filter(|_| bitrate > 0) {
            queued = usize::saturating_sub(queued, bitrate * 125 / 30) + packet.size();
            assert!(queued <= bitrate * buffer / 8, "{properties}");
        }
        assert_eq!(play_cleanly(&bytes_of(&packets)).len(), 120);
    }
}

/// The packets of a raw file of `video`.
fn encode_file(properties: &str, video: &Video, count: usize) -> Vec<gst::Buffer> {
    let raw = file_of(&bytes_of(&video.frames(count).collect::<Vec<_>>()));
    let (width, height) = (video.info.width(), video.info.height());
    let player = Player::new(&format!(
        "filesrc location={} ! rawvideoparse width={width} height={height} framerate=30/1 \
         ! tesseraenc {properties} ! appsink name=packets sync=false",
        raw.path().display()
    ));
    player.pipeline.set_state(gst::State::Playing).unwrap();
    let sink = player.element("packets").downcast::<gst_app::AppSink>().unwrap();
    std::iter::from_fn(|| sink.try_pull_sample(TIMEOUT)?.buffer_owned()).collect()
}

#[test]
fn a_file_is_neither_padded_nor_synced_and_padding_changes_no_picture() {
    for scene in [Scene::Gradient, Scene::Typing, Scene::Camera] {
        for properties in ["", "lookahead=4", "lossless=true"] {
            let video = Video::new(scene, 32, 16);
            let properties = format!("key-int-max=16 {properties}");
            let file = encode_file(&properties, &video, 20);
            let live = encode(&properties, &video, video.frames(20));
            for key in [0, 16] {
                assert!(
                    file[key].size() < 1000 && live[key].size() >= TYPE_FINDER_BYTES,
                    "{scene:?} {properties}"
                );
            }
            assert!(
                file.iter().all(|packet| !packet.flags().contains(gst::BufferFlags::SYNC_AFTER))
            );
            assert_same_pictures(&play_cleanly(&bytes_of(&live)), &play_cleanly(&bytes_of(&file)));
        }
    }
}

#[test]
fn a_quiet_live_recording_reaches_its_file_as_it_goes() {
    let file = file_of(&[]);
    // These frames are far too few to fill the sink's buffer, and no end of the stream follows.
    let recorder = Player::new(&format!(
        "appsrc name=source is-live=true format=time ! tesseraenc ! filesink location={}",
        file.path().display()
    ));
    let video = plain();
    let source = recorder.element("source").downcast::<gst_app::AppSrc>().unwrap();
    source.set_caps(Some(&video.caps()));
    recorder.pipeline.set_state(gst::State::Playing).unwrap();
    let mut number = 0;
    let mut written = 0;
    for _ in 0..3 {
        wait_until(|| {
            source.push_buffer(Video::timed(video.frame(0), number)).unwrap();
            number += 1;
            std::thread::sleep(std::time::Duration::from_millis(30));
            file.as_file().metadata().unwrap().len() > written
        });
        written = file.as_file().metadata().unwrap().len();
    }
    assert!(play_cleanly(&std::fs::read(&file).unwrap()).len() >= 3);
}
