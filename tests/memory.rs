//! Memory stays flat. This is alone in its process, so that no other test moves the measure.

#![cfg(target_os = "linux")]

use gst::prelude::*;
use tessera_codec::{PixelFormat, VideoFormat};
use tessera_scenes::Scene;

fn resident_kilobytes() -> usize {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:")).unwrap();
    line.trim_end_matches("kB").trim().parse().unwrap()
}

#[test]
fn ten_thousand_frames_with_resizes_and_property_changes() {
    gst::init().unwrap();
    gsttessera::plugin_register_static().unwrap();
    let mut harness =
        gst_check::Harness::new_parse("tesseraenc threads=1 ! tesseraparse ! tesseradec threads=1");
    let encoder = harness.find_element("tesseraenc").unwrap();
    let mut format = VideoFormat::new(PixelFormat::Bgrx, 0, 64);
    // The highest use in each fifth of the run.
    let mut peaks = [0; 5];
    for number in 0..10_000 {
        // Each fifth starts with a new size on every one of 200 frames.
        if number % 2000 < 200 {
            format.width = 40 + number % 2000 * 7 % 60;
            let caps = format!("video/x-raw,format=BGRx,width={},height=64,framerate=30/1", format.width);
            harness.set_src_caps_str(&caps);
        }
        if number % 50 == 0 {
            encoder.set_property("qp", 20 + number as u32 / 50 % 20);
        }
        let scene = [Scene::Typing, Scene::Scroll, Scene::Pages, Scene::Desktop][number / 100 % 4];
        let mut frame = gst::Buffer::from_mut_slice(scene.render(&format, number));
        frame.make_mut().set_pts(gst::ClockTime::SECOND * number as u64 / 30);
        assert_eq!(harness.push_and_pull(frame).unwrap().size(), format.packed_length());
        while harness.try_pull_event().or_else(|| harness.try_pull_upstream_event()).is_some() {}
        if number % 20 == 0 {
            peaks[number / 2000] = resident_kilobytes().max(peaks[number / 2000]);
        }
    }
    assert!(peaks[4] < peaks[1] + 2000, "kilobytes: {peaks:?}");
}
