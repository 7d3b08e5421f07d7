//! The payloader and the depayloader, with nothing between them but the test.

use gst::prelude::*;
use gst_rtp::RTPBuffer;
use gst_rtp::prelude::*;
use tessera_scenes::Scene;

use super::{CAPS, TWCC, ends_picture, payload_of};
use crate::support::*;

/// Packets of several datagrams each.
fn packets(properties: &str, count: usize) -> Vec<gst::Buffer> {
    let video = Video::new(Scene::Noise, 48, 32);
    encode(properties, &video, video.frames(count))
}

/// The datagrams of each packet.
fn payload(properties: &str, packets: &[gst::Buffer]) -> Vec<Vec<gst::Buffer>> {
    let mut payloader = Rig::receiver(&format!("rtptesserapay mtu=200 {properties}"));
    packets.iter().map(|packet| payloader.push(packet.clone())).collect()
}

fn depayloader() -> Rig {
    init();
    Rig::new("rtptesseradepay", &CAPS.parse().unwrap())
}

fn push_all(rig: &mut Rig, datagrams: &[Vec<gst::Buffer>]) -> Vec<gst::Buffer> {
    datagrams.iter().flatten().flat_map(|datagram| rig.push(datagram.clone())).collect()
}

fn datagram(sequence_number: u16, marker: bool, payload: &[u8]) -> gst::Buffer {
    let mut buffer = gst::Buffer::new_rtp_with_sizes(0, 0, 0).unwrap();
    let mut rtp = RTPBuffer::from_buffer_writable(buffer.make_mut()).unwrap();
    rtp.set_seq(sequence_number);
    rtp.set_marker(marker);
    drop(rtp);
    buffer.make_mut().append_memory(gst::Memory::from_slice(payload.to_vec()));
    buffer
}

#[test]
fn datagrams_are_as_specified_at_any_mtu_and_across_the_wrap_of_their_numbers() {
    let packets = packets("key-int-max=3", 5);
    for mtu in [28, 200, 1400, 65000] {
        let datagrams = payload(&format!("mtu={mtu} seqnum-offset=65533"), &packets);
        let mut key_numbers = Vec::new();
        for (packet, datagrams) in packets.iter().zip(&datagrams) {
            let mut joined = Vec::<u8>::new();
            for (index, datagram) in datagrams.iter().enumerate() {
                let payload = payload_of(datagram);
                assert!(datagram.size() <= mtu);
                assert_eq!(payload[0] >> 6, if index == 0 { 0b10 } else { 0 });
                assert_eq!(ends_picture(datagram), index + 1 == datagrams.len());
                assert_eq!(is_key(datagram), index == 0 && is_key(packet));
                assert_eq!(datagram.pts(), packet.pts());
                joined.extend(&payload[2..]);
            }
            assert!(joined == *packet.map_readable().unwrap());
            let payload = payload_of(&datagrams[0]);
            key_numbers.push(u16::from_be_bytes([payload[0], payload[1]]));
        }
        let steps =
            key_numbers.iter().map(|number| number.wrapping_sub(key_numbers[0]) % (1 << 14));
        assert_eq!(steps.collect::<Vec<_>>(), [0, 0, 0, 1, 1]);

        let received = push_all(&mut depayloader(), &datagrams);
        let describe = |packet: &gst::Buffer| (packet.pts(), is_key(packet), packet.size());
        assert!(received.iter().map(describe).eq(packets.iter().map(describe)));
        assert!(bytes_of(&received) == bytes_of(&packets));
    }
}

#[test]
fn header_extensions_are_written_and_fit_the_mtu() {
    let caps = format!("! capsfilter caps=\"application/x-rtp,extmap-3=(string){TWCC}\"");
    let packets = packets("", 2);
    let datagrams = payload(&caps, &packets);
    for datagram in datagrams.iter().flatten() {
        let rtp = RTPBuffer::from_buffer_readable(datagram).unwrap();
        assert!(datagram.size() <= 200 && rtp.extension_onebyte_header(3, 0).is_some());
    }
    assert!(bytes_of(&push_all(&mut depayloader(), &datagrams)) == bytes_of(&packets));
}

#[test]
fn a_file_that_changes_size_is_payloaded_and_decoded_by_autoplugging() {
    let videos = [Video::new(Scene::Scroll, 64, 48), Video::new(Scene::Desktop, 97, 33)];
    let bytes = videos.map(|video| bytes_of(&encode("", &video, video.frames(4)))).concat();
    let file = file_of(&bytes);
    let player = Player::of_file(file.path(), "tesseraparse ! rtptesserapay ! decodebin");
    assert_same_pictures(&player.run_cleanly(), &play_cleanly(&bytes));
}

#[test]
fn a_stream_is_sent_while_it_is_recorded() {
    let video = Video::new(Scene::Scroll, 64, 48);
    let expected = play_cleanly(&bytes_of(&encode("", &video, video.frames(4))));
    for muxer in ["mp4mux", "qtmux", "matroskamux"] {
        let file = file_of(&[]);
        let player = Player::new(&format!(
            "appsrc name=source ! tesseraenc ! tee name=tee \
             ! queue ! {muxer} ! filesink name=file async=false \
             tee. ! queue ! rtptesserapay ! rtptesseradepay ! tesseradec ! {}",
            Player::SINK
        ));
        player.element("file").set_property("location", file.path());
        assert_same_pictures(&player.feed(&video.caps(), video.frames(4)).run_cleanly(), &expected);
        assert_same_pictures(&Player::of_file(file.path(), "decodebin").run_cleanly(), &expected);
    }
}

#[test]
fn the_generic_payloader_still_carries_the_stream() {
    let bytes = bytes_of(&packets("", 4));
    let file = file_of(&bytes);
    let player =
        Player::of_file(file.path(), "tesseraparse ! rtpgstpay ! rtpgstdepay ! tesseradec");
    assert_same_pictures(&player.run_cleanly(), &play_cleanly(&bytes));
}

#[test]
fn a_lost_swapped_or_repeated_datagram_costs_at_most_its_own_packet() {
    let packets = packets("", 3);
    let others = bytes_of(&[packets[0].clone(), packets[2].clone()]);
    let datagrams = payload("", &packets);
    for index in 0..datagrams[1].len() {
        let after = |harm: &dyn Fn(&mut Vec<gst::Buffer>)| {
            let mut datagrams = datagrams.clone();
            harm(&mut datagrams[1]);
            bytes_of(&push_all(&mut depayloader(), &datagrams))
        };
        assert!(after(&|datagrams| drop(datagrams.remove(index))) == others);
        assert!(after(&|datagrams| datagrams.swap(index, usize::from(index == 0))) == others);
        let repeated = after(&|datagrams| datagrams.insert(index, datagrams[index].clone()));
        assert!(repeated == bytes_of(&packets));
    }
}

#[test]
fn a_late_viewer_asks_for_a_key_frame_twice_a_second_and_starts_there() {
    let packets = packets("key-int-max=20", 22);
    let mut datagrams = payload("", &packets);
    datagrams[0].remove(0);
    let mut viewer = depayloader();
    assert!(push_all(&mut viewer, &datagrams[..1]).is_empty());
    assert_eq!(viewer.requests().len(), 1);
    assert!(bytes_of(&push_all(&mut viewer, &datagrams[1..])) == bytes_of(&packets[20..]));
    assert_eq!(viewer.requests().len(), 1);
}

#[test]
fn another_senders_pictures_are_not_taken_to_follow_on() {
    let packets = packets("key-int-max=4", 5);
    let first = payload("ssrc=1 seqnum-offset=0", &packets[..2]);
    // A restart shows in the key number, which is random and could be the same by chance.
    for properties in ["ssrc=2 seqnum-offset=0", "ssrc=1 seqnum-offset=0"] {
        let differs = |second: &Vec<Vec<gst::Buffer>>| {
            payload_of(&second[0][0])[..2] != payload_of(&first[0][0])[..2]
        };
        let second = (0..3).map(|_| payload(properties, &packets)).find(differs).unwrap();
        let mut viewer = depayloader();
        assert_eq!(push_all(&mut viewer, &first).len(), 2);
        assert!(bytes_of(&push_all(&mut viewer, &second[2..])) == bytes_of(&packets[4..]));
        assert_eq!(viewer.requests().len(), 1);
    }
}

#[test]
fn a_switch_to_another_stream_between_key_frames_reaches_the_viewer() {
    let packets = packets("", 3);
    let mut link = Rig::receiver("rtptesserapay ! rtptesseradepay");
    assert_eq!(link.push(packets[0].clone()).len(), 1);
    assert!(link.harness.push_event(gst::event::StreamStart::new("another")));
    assert!(link.push(packets[1].clone()).is_empty());
    assert_eq!(link.requests().len(), 1);
}

#[test]
fn a_loss_is_a_gap_once_there_is_a_picture_to_hold() {
    let datagrams = payload("", &packets("", 1));
    let mut viewer = depayloader();
    for gaps in [0, 1] {
        let lost = gst::Structure::builder("GstRTPPacketLost")
            .field("timestamp", gst::ClockTime::SECOND)
            .field("duration", gst::ClockTime::MSECOND);
        viewer.harness.push_event(gst::event::CustomDownstream::new(lost.build()));
        let events = viewer.events();
        assert_eq!(
            events.iter().filter(|event| event.type_() == gst::EventType::Gap).count(),
            gaps
        );
        push_all(&mut viewer, &datagrams);
    }
}

#[test]
fn damaged_datagrams_never_come_out_and_do_not_harm_what_follows() {
    let packets = packets("key-int-max=2", 4);
    let payloads: Vec<_> = payload("", &packets).concat();
    let mut random = fastrand::Rng::with_seed(1);
    let mut viewer = depayloader();
    let mut sequence_number = 0;
    let mut received = Vec::new();
    for round in (0..100).rev() {
        received.clear();
        for original in &payloads {
            let mut payload = payload_of(original);
            let mut marker = ends_picture(original);
            let at = random.usize(..payload.len());
            match random.u8(..100) {
                _ if round == 0 => {}
                0 => payload[at] ^= 1 << random.u8(..8),
                1 => payload[0] = random.u8(..),
                2 => payload.truncate(at % 4),
                3 => marker = !marker,
                4 => sequence_number = random.u16(..),
                _ => {}
            }
            sequence_number = sequence_number.wrapping_add(1);
            received.extend(viewer.push(datagram(sequence_number, marker, &payload)));
        }
        let bytes = |packet: &gst::Buffer| packet.map_readable().unwrap().to_vec();
        assert!(
            received.iter().all(|packet| packets.iter().any(|sent| bytes(sent) == bytes(packet)))
        );
    }
    assert!(bytes_of(&received) == bytes_of(&packets));
    viewer.complaints().assert_none();
}

#[test]
fn a_packet_that_never_ends_is_given_up_at_the_limit() {
    let mut viewer = depayloader();
    let mut piece = vec![0; 2 + (1 << 15)];
    // Giving up shows as a request for the key frame that this might have been.
    let given_up = (0..3000).find(|&index| {
        piece[0] = if index == 0 { 0x80 } else { 0 };
        assert!(viewer.push(datagram(index, false, &piece)).is_empty());
        !viewer.requests().is_empty()
    });
    assert_eq!(given_up, Some(1 << (26 - 15)));
}

#[test]
fn the_payloader_names_what_is_wrong_with_its_input() {
    let packets = packets("", 2);
    let mut payloader = Rig::receiver("rtptesserapay");
    assert!(payloader.push(gst::Buffer::from_slice([1, 2, 3])).is_empty());
    payloader.complaints().assert_only_warning("not a whole packet");
    for (bytes, cause) in [(bytes_of(&packets), "tesseraparse"), (vec![0; (1 << 26) + 1], "limit")]
    {
        assert!(payloader.harness.push(gst::Buffer::from_slice(bytes)).is_err());
        payloader.complaints().assert_error(cause);
    }
}

#[test]
fn a_large_packet_is_not_sent_at_once() {
    let video = Video::new(Scene::Noise, 320, 240);
    let packets = encode("lossless=true", &video, video.frames(1));
    let mut payloader = Rig::receiver("rtptesserapay");
    assert_eq!(payloader.element("rtptesserapay").property::<u32>("pacing-rate"), 40_000);
    let start = std::time::Instant::now();
    payloader.push(packets[0].clone());
    // All but the first 16 kB of 115 kB, at 5 MB a second. A busy machine can only add to this.
    assert!(packets[0].size() > 115_000 && start.elapsed().as_millis() >= 19);
}
