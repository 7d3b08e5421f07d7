//! Retransmission and requests between two `rtpbin`s.

use std::time::Duration;

use gst::prelude::*;

use super::link::{Link, SENDER, VIEWER, has_piece};
use super::{CAPS, ends_picture};

/// `feedback` are the fields of the caps that allow requests.
fn link(latency: u32, feedback: &str) -> Link {
    let link = Link::new(&format!(
        "rtpbin name=sender rtp-profile=avpf \
         rtpbin name=viewer rtp-profile=avpf do-retransmission=true latency={latency} \
         {SENDER} ! rtprtxqueue ! sender.send_rtp_sink_0 \
         sender.send_rtp_src_0 ! fakesink name=rtp-out signal-handoffs=true sync=false async=false \
         viewer.send_rtcp_src_0 \
         ! fakesink name=rtcp-out signal-handoffs=true sync=false async=false \
         appsrc name=rtp-in is-live=true do-timestamp=true format=time caps=\"{CAPS},{feedback}\" \
         ! viewer.recv_rtp_sink_0 \
         appsrc name=rtcp-in is-live=true format=time caps=application/x-rtcp \
         ! sender.recv_rtcp_sink_0 \
         viewer. ! {VIEWER}"
    ));
    for kind in ["rtp", "rtcp"] {
        let input: gst_app::AppSrc = link.player.element(&format!("{kind}-in")).downcast().unwrap();
        link.player.element(&format!("{kind}-out")).connect("handoff", false, move |values| {
            let bytes = values[1].get::<&gst::Buffer>().unwrap().map_readable().unwrap().to_vec();
            input.push_buffer(gst::Buffer::from_mut_slice(bytes)).ok();
            None
        });
    }
    let session: gst::Element = link.player.element("viewer").emit_by_name("get-session", &[&0u32]);
    session.set_property("bandwidth", 2e6);
    link
}

fn network(link: &Link) -> gst::Pad {
    link.player.element("rtp-out").static_pad("sink").unwrap()
}

const PLI: &str = "rtcp-fb-nack-pli=true";

#[test]
fn a_loss_that_is_not_mended_costs_a_repair_and_no_key_frame() {
    for feedback in [PLI, "rtcp-fb-nack-pli=true,rtcp-fb-ccm-fir=true"] {
        let mut link = link(200, feedback);
        link.start();
        link.send_until_shown();
        link.lose_a_picture_for_good();
        link.send_until_shown();
        assert_eq!((link.stat("key-frames"), link.stat("repair-frames")), (1, 1), "{feedback}");

        link.ask_for_key_frame();
        while link.stat("key-frames") == 1 {
            assert!(link.stat("frames") < 500, "the request is not answered");
            link.send_until_shown();
            std::thread::sleep(Duration::from_millis(30));
        }
    }
}

#[test]
fn a_sender_that_can_only_be_asked_for_key_frames_sends_one() {
    let mut link = link(200, "rtcp-fb-ccm-fir=true");
    link.start();
    link.send_until_shown();
    link.lose_a_picture_for_good();
    link.send_until_shown();
    assert_eq!((link.stat("key-frames"), link.stat("repair-frames")), (2, 0));
}

#[test]
fn the_first_and_last_datagrams_of_the_first_key_frame_are_sent_again() {
    let mut link = link(1500, PLI);
    let mut lost_first = false;
    let mut lost_last = false;
    Link::lose(&network(&link), move |datagram| {
        (has_piece(datagram) && !std::mem::replace(&mut lost_first, true))
            || (ends_picture(datagram) && !std::mem::replace(&mut lost_last, true))
    });
    link.start();
    for _ in 0..40 {
        link.send();
        std::thread::sleep(Duration::from_millis(30));
    }
    link.send_until_shown();
    assert_eq!((link.shown as u64, link.stat("key-frames")), (link.stat("frames"), 1));
}

#[test]
fn a_picture_after_a_pause_is_not_dropped_as_late() {
    let mut link = link(100, PLI);
    let datagrams = Link::watch(&network(&link));
    link.start();
    for _ in 0..10 {
        link.send_until_shown();
        std::thread::sleep(Duration::from_millis(20));
    }
    std::thread::sleep(Duration::from_millis(600));
    datagrams.lock().unwrap().clear();
    link.send();
    assert!(link.catches_up(Duration::from_secs(10)));
    assert!(datagrams.lock().unwrap().iter().filter(|payload| payload.len() == 2).count() >= 3);
}
