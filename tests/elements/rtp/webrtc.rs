//! Video between two `webrtcbin`s, which stay on the loopback interface.

use std::sync::mpsc;
use std::time::Duration;

use gst::prelude::*;

use super::link::{Link, SENDER, VIEWER};
use super::{CAPS, TWCC};
use crate::support::{TIMEOUT, wait_until};

fn caps() -> String {
    format!("{CAPS},extmap-1=(string){TWCC}")
}

fn keep_on_loopback(peer: &gst::Element) {
    let ice = peer.property::<glib::Object>("ice-agent");
    ice.property::<glib::Object>("agent").set_property("upnp", false);
    assert!(ice.emit_by_name::<bool>("add-local-ip-address", &[&"127.0.0.1"]));
    // Some versions hand out their only reference, which is floating.
    std::mem::forget(ice);
}

/// Emits an action signal that takes `argument` and a promise, and waits for the reply.
fn call(peer: &gst::Element, action: &str, argument: glib::Value) -> Option<gst::Structure> {
    let promise = gst::Promise::new();
    peer.emit_by_name_with_values(action, &[argument, promise.to_value()]);
    assert_eq!(promise.wait(), gst::PromiseResult::Replied);
    promise.get_reply().map(ToOwned::to_owned)
}

/// Has `from` make an offer or an answer, and gives it to both.
fn describe(kind: &str, from: &gst::Element, to: &gst::Element) {
    let reply = call(from, &format!("create-{kind}"), None::<gst::Structure>.to_value()).unwrap();
    let description = reply.value(kind).unwrap();
    call(from, "set-local-description", description.to_value());
    call(to, "set-remote-description", description.to_value());
}

fn connect(link: &mut Link) {
    let [sender, viewer] = ["sender", "viewer"].map(|name| link.player.element(name));
    for (from, to) in [(&sender, &viewer), (&viewer, &sender)] {
        keep_on_loopback(from);
        let to = to.downgrade();
        from.connect("on-ice-candidate", false, move |values| {
            to.upgrade()?.emit_by_name_with_values("add-ice-candidate", &values[1..])
        });
    }
    sender.emit_by_name::<glib::Object>("get-transceiver", &[&0]).set_property("do-nack", true);
    // An answer keeps only the header extensions that the peer's own caps have.
    let directions = glib::Type::from_name("GstWebRTCRTPTransceiverDirection").unwrap();
    let receive = glib::EnumClass::with_type(directions).unwrap().to_value_by_nick("recvonly");
    let arguments = [receive.unwrap(), caps().parse::<gst::Caps>().unwrap().into()];
    let transceiver = viewer.emit_by_name_with_values("add-transceiver", &arguments).unwrap();
    transceiver.get::<glib::Object>().unwrap().set_property("do-nack", true);
    let (needed, is_needed) = mpsc::channel();
    sender.connect("on-negotiation-needed", false, move |_| needed.send(()).ok().and(None));
    link.start();
    // The offer is made from the caps that the first frame brings.
    link.send();
    is_needed.recv_timeout(TIMEOUT.into()).unwrap();
    describe("offer", &sender, &viewer);
    describe("answer", &viewer, &sender);
}

/// The element that `factory` made inside `peer`.
fn inside(link: &Link, peer: &str, factory: &str) -> gst::Element {
    let bin: gst::Bin = link.player.element(peer).downcast().unwrap();
    bin.iterate_all_by_element_factory_name(factory).next().unwrap().unwrap()
}

#[test]
fn video_flows_between_two_peers_with_every_kind_of_feedback() {
    let mut link = Link::new(&format!(
        "webrtcbin name=sender bundle-policy=max-bundle \
         webrtcbin name=viewer bundle-policy=max-bundle latency=1000 \
         {SENDER} ! capsfilter caps=\"{}\" ! sender. viewer. ! {VIEWER}",
        caps()
    ));
    connect(&mut link);
    link.send_until_shown();
    let key_frames = link.stat("key-frames");

    link.lose_a_picture_for_good();
    link.send_until_shown();
    assert_eq!((link.stat("key-frames"), link.stat("repair-frames")), (key_frames, 1));

    link.ask_for_key_frame();
    wait_until(|| {
        link.send_until_shown();
        std::thread::sleep(Duration::from_millis(30));
        link.stat("key-frames") > key_frames
    });

    let session = inside(&link, "sender", "rtpsession");
    wait_until(|| {
        link.send_until_shown();
        let stats = session.property::<Option<gst::Structure>>("twcc-stats");
        stats.is_some_and(|stats| stats.get::<u32>("packets-recv").unwrap() > 0)
    });

    let history = inside(&link, "viewer", "rtprtxreceive");
    let mut count = 0;
    Link::lose(&history.static_pad("sink").unwrap(), move |_| {
        count += 1;
        count % 10 == 0
    });
    wait_until(|| {
        link.send();
        link.catches_up(Duration::from_millis(30));
        std::thread::sleep(Duration::from_millis(30));
        history.property::<u32>("num-rtx-assoc-packets") > 0
    });
}
