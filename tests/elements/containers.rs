//! MP4, QuickTime, RTP and TCP from stock elements.

use gst::prelude::*;
use tessera_scenes::Scene;

use crate::seeking::check_seeks;
use crate::support::*;

#[test]
fn recordings_with_sound_play_and_seek() {
    let video = Video::new(Scene::Scroll, 64, 48);
    let expected = play_cleanly(&bytes_of(&encode("key-int-max=12", &video, video.frames(60))));
    for muxer in [
        "mp4mux",
        "tesseraparse ! mp4mux",
        "tesseraparse ! qtmux",
        "queue ! mp4mux fragment-duration=400",
    ] {
        let file = file_of(&[]);
        let recorder = Player::new(&format!(
            "appsrc name=source ! tesseraenc key-int-max=12 ! {muxer} name=muxer \
             ! filesink location={} \
             audiotestsrc num-buffers=100 samplesperbuffer=960 ! opusenc ! muxer.",
            file.path().display()
        ));
        recorder.feed(&video.caps(), video.frames(60)).run_cleanly();
        let player = Player::playbin(file.path());
        assert_same_pictures(&player.run_cleanly(), &expected);
        assert_eq!(player.pipeline.property::<i32>("n-audio"), 1, "{muxer}");
        check_seeks(&Player::playbin(file.path()), &expected);
    }
}

#[test]
fn a_bare_file_goes_into_mp4_and_comes_out_the_same() {
    let video = Video::new(Scene::Typing, 64, 48);
    let bytes = bytes_of(&encode("key-int-max=7", &video, video.frames(20)));
    let bare = file_of(&bytes);
    let muxed = file_of(&[]);
    let copy = file_of(&[]);
    for (from, elements, to) in
        [(&bare, "tesseraparse ! mp4mux", &muxed), (&muxed, "qtdemux ! tesseraparse", &copy)]
    {
        let (from, to) = (from.path().display(), to.path().display());
        Player::new(&format!("filesrc location={from} ! {elements} ! filesink location={to}"))
            .run_cleanly();
    }
    assert!(std::fs::read(&copy).unwrap() == bytes);
}

#[test]
fn rtp_over_a_lossy_link_never_shows_a_wrong_picture_and_recovers() {
    let video = Video::new(Scene::Scroll, 160, 96);
    let link = "rtpgstpay mtu=400 ! netsim name=link ! rtpgstdepay";
    let mut rig = Rig::new(
        &format!("tesseraenc lossless=true key-int-max=0 ! {link} ! tesseradec"),
        &video.caps(),
    );
    let link = rig.element("netsim");
    let mut numbers = Vec::new();
    for number in 0..60 {
        // A part of one frame, then a whole frame and the answer to its loss.
        link.set_property("drop-packets", u32::from(number == 10));
        link.set_property("drop-probability", f32::from(number == 30 || number == 32));
        if let Some(shown) = rig.show(video.frame(number)) {
            assert!(shown.samples == video.samples(number), "frame {number}");
            numbers.push(number);
        }
    }
    // The packet after a lost one reveals the gap, and the one after that is the answer.
    assert_eq!(numbers, (0..10).chain(12..30).chain(34..60).collect::<Vec<_>>());
    rig.complaints().assert_only_warning("a reference picture is missing");
}

#[test]
fn a_viewer_joins_a_tcp_stream_late_and_does_not_wait_for_its_clock() {
    let video = Video::new(Scene::Scroll, 96, 64);
    let server = Player::new(
        "appsrc name=source format=time ! tesseraenc lossless=true key-int-max=10 \
         ! tcpserversink name=server host=127.0.0.1 port=0 sync=false async=false",
    );
    let source = server.element("source").downcast::<gst_app::AppSrc>().unwrap();
    source.set_caps(Some(&video.caps()));
    server.reach(gst::State::Playing);
    const HOUR: usize = 30 * 3600;
    let send = |numbers: std::ops::Range<usize>| {
        numbers.for_each(|number| assert!(source.push_buffer(video.frame(HOUR + number)).is_ok()));
    };
    send(0..13);
    let sink = server.element("server");
    wait_until(|| sink.property::<gst::Structure>("stats").get::<u64>("rendered") == Ok(13));

    let port = sink.property::<i32>("current-port");
    let viewer = Player::new(&format!(
        "tcpclientsrc host=127.0.0.1 port={port} ! tesseraparse ! tesseradec \
         ! appsink name=sink sync=true"
    ));
    viewer.pipeline.set_state(gst::State::Playing).unwrap();
    wait_until(|| sink.property::<u32>("num-handles") == 1);
    send(13..30);
    for number in HOUR + 20..HOUR + 30 {
        let shown = viewer.next_frame();
        assert!(shown.number() == number && shown.samples == video.samples(number));
    }
}
