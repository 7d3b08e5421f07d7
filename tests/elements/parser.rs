//! What its neighbours expect of any parser.

use gst::prelude::*;
use tessera_scenes::Scene;

use crate::support::*;

fn packets(numbers: std::ops::Range<usize>) -> Vec<gst::Buffer> {
    let video = Video::new(Scene::Scroll, 64, 48);
    encode("key-int-max=10", &video, numbers.map(|number| video.frame(number)))
}

#[test]
fn a_discontinuity_outlives_a_dropped_packet() {
    let packets = packets(0..12);
    let mut rig = Rig::receiver("tesseraparse");
    let marked: Vec<_> = packets[8..]
        .iter()
        .flat_map(|packet| rig.push(packet.clone()))
        .map(|packet| packet.flags().contains(gst::BufferFlags::DISCONT))
        .collect();
    assert_eq!(marked, [true, false]);
}

#[test]
fn pieces_that_share_a_timestamp_give_it_to_their_first_picture_only() {
    let mut rig = Rig::receiver("tesseraparse");
    let bytes = bytes_of(&packets(0..4));
    let parsed = bytes.chunks(7).flat_map(|piece| {
        let mut buffer = gst::Buffer::from_slice(piece.to_vec());
        buffer.make_mut().set_pts(5.seconds());
        rig.push(buffer)
    });
    let times: Vec<_> = parsed.map(|packet| packet.pts().unwrap() - 5.seconds()).collect();
    assert_eq!(times, Vec::from_iter((0..4).map(Video::timestamp)));
}

#[test]
fn another_stream_has_its_own_start() {
    let mut rig = Rig::receiver("tesseraparse");
    for (name, numbers) in [("late", 900..903), ("early", 0..3)] {
        let segment = gst::event::Segment::new(&gst::FormattedSegment::<gst::format::Bytes>::new());
        assert!(
            rig.harness.push_event(gst::event::StreamStart::new(name))
                && rig.harness.push_event(segment)
        );
        let parsed = rig.push(gst::Buffer::from_slice(bytes_of(&packets(numbers.clone()))));
        let times: Vec<_> = parsed.iter().map(|packet| packet.pts().unwrap()).collect();
        assert_eq!(times, numbers.map(Video::timestamp).collect::<Vec<_>>());
    }
}

#[test]
fn frames_serve_as_a_unit_for_duration_and_seeks() {
    let file = file_of(&bytes_of(&packets(0..40)));
    let player = Player::of_file(file.path(), "tesseraparse name=parser ! tesseradec");
    player.reach(gst::State::Paused);
    let frames = gst::format::Default::from_u64;
    assert_eq!(player.element("parser").query_duration::<gst::format::Default>(), Some(frames(40)));
    player.pipeline.seek_simple(gst::SeekFlags::FLUSH, frames(23)).unwrap();
    assert_eq!(
        player.run_cleanly().iter().map(Shown::number).collect::<Vec<_>>(),
        Vec::from_iter(23..40)
    );
}

#[test]
fn percent_and_bytes_serve_as_units_for_seeks() {
    let bytes = bytes_of(&packets(0..40));
    let file = file_of(&bytes);
    let half: [gst::GenericFormattedValue; 2] =
        [50.percent().into(), (bytes.len() as u64 / 2).bytes().into()];
    for half in half {
        let player = Player::of_file(file.path(), "queue ! tesseraparse name=parser ! tesseradec");
        player.reach(gst::State::Paused);
        player.pipeline.seek_simple(gst::SeekFlags::FLUSH, half).unwrap();
        assert_eq!(player.run_cleanly()[0].number(), 20, "{half}");
        assert_eq!(player.element("parser").query_position(), Some(100.percent()));
    }
}

#[test]
fn a_source_that_moves_on_to_another_file_is_followed() {
    let files = [900..905, 0..7].map(|numbers| file_of(&bytes_of(&packets(numbers))));
    let player = Player::of_file(files[0].path(), "queue ! tesseraparse ! tesseradec");
    let (sender, first_end) = std::sync::mpsc::channel();
    let pad = player.element("sink").static_pad("sink").unwrap();
    let probe = pad.add_probe(gst::PadProbeType::EVENT_DOWNSTREAM, move |_, info| {
        if info.event().is_some_and(|event| event.type_() == gst::EventType::Eos) {
            sender.send(()).unwrap();
            return gst::PadProbeReturn::Handled;
        }
        gst::PadProbeReturn::Ok
    });
    player.reach(gst::State::Playing);
    first_end.recv_timeout(TIMEOUT.into()).unwrap();
    pad.remove_probe(probe.unwrap());
    let source = player.element("file");
    source.set_state(gst::State::Null).unwrap();
    source.set_property("location", files[1].path());
    source.sync_state_with_parent().unwrap();
    assert!(player.run_cleanly().iter().map(Shown::number).eq((900..905).chain(0..7)));
}

#[test]
fn a_segment_seek_loops_without_a_flush() {
    let file = file_of(&bytes_of(&packets(900..940)));
    let player = Player::of_file(file.path(), "tesseraparse ! tesseradec");
    player.reach(gst::State::Paused);
    let seek = |flags| {
        let start = Video::timestamp(15);
        let stop = Video::timestamp(24);
        let set = gst::SeekType::Set;
        player.pipeline.seek(1.0, flags, set, start, set, stop).unwrap();
    };
    seek(gst::SeekFlags::FLUSH | gst::SeekFlags::SEGMENT);
    player.reach(gst::State::Playing);
    player
        .pipeline
        .bus()
        .unwrap()
        .timed_pop_filtered(TIMEOUT, &[gst::MessageType::SegmentDone])
        .unwrap();
    seek(gst::SeekFlags::empty());
    let numbers: Vec<_> = player.run_cleanly().iter().map(Shown::number).collect();
    assert_eq!(numbers, (915..924).chain(915..924).collect::<Vec<_>>());
}

#[test]
fn upstream_times_count_again_after_a_packet_that_never_ended() {
    let mut packets = packets(0..3);
    let mut rig = Rig::receiver("tesseraparse");
    rig.convert(packets[0].clone());
    assert!(
        rig.push(gst::Buffer::from_slice(forged::header(forged::INTER, 1, 100_000))).is_empty()
    );
    packets[2].make_mut().set_flags(gst::BufferFlags::DISCONT);
    packets[2].make_mut().set_pts(7.seconds());
    assert_eq!(rig.convert(packets[2].clone()).pts(), Some(7.seconds()));
}
