//! A long run with everything changing: every picture is right, and memory stays flat. This is
//! alone in its process, so that no other test moves the measure.

#![cfg(target_os = "linux")]

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use gst::prelude::*;
use tessera_codec::{PixelFormat, VideoFormat};
use tessera_scenes::{Scene, psnr};

const FRAMES: usize = 10_000;
/// The sizes, formats and scenes repeat after this many frames, so that rounds can be compared.
const ROUND: usize = 2000;
/// In the order of `PixelFormat::ALL`.
const FORMATS: [&str; 6] = ["I420", "NV12", "Y444", "GBR", "BGRx", "RGBx"];
const SCENES: [Scene; 5] =
    [Scene::Typing, Scene::Scroll, Scene::Pages, Scene::Desktop, Scene::Camera];
/// Each property takes these values in turn.
const PROPERTIES: [(&str, &[&str]); 7] = [
    ("qp", &["27", "12", "34", "20"]),
    ("bitrate", &["0", "0", "3000"]),
    ("refine", &["false", "true"]),
    ("palette", &["true", "true", "false"]),
    ("mdis-mode", &["adaptive", "fixed", "off"]),
    ("key-int-max", &["300", "0", "25", "0", "100"]),
    ("vbv-buf-capacity", &["1000", "500"]),
];

/// What is mapped, since what is resident depends on when the system hands out huge pages.
fn data_kilobytes() -> usize {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix("VmData:")).unwrap();
    line.trim_end_matches("kB").trim().parse().unwrap()
}

/// The format of frame `number`. A round starts with a new one on each of 200 frames.
fn format_of(number: usize) -> (VideoFormat, String) {
    let step = match number % ROUND {
        step @ ..200 => step,
        step => step / 150 * 151,
    };
    // Such widths leave no padding in GStreamer's rows.
    let index = step % FORMATS.len();
    let width = 40 + step * 7 % 8 * 8;
    let height = 34 + step * 11 % 20 * 2;
    let caps = format!(
        "video/x-raw,format={},width={width},height={height},framerate=30/1",
        FORMATS[index]
    );
    (VideoFormat::new(PixelFormat::ALL[index], width, height), caps)
}

/// Makes the packet that next leaves `pad` get lost, whenever the result is set.
fn lose_packets(pad: &gst::Pad) -> Arc<AtomicBool> {
    let lose = Arc::new(AtomicBool::new(false));
    let is_due = lose.clone();
    pad.add_probe(gst::PadProbeType::BUFFER, move |_, _| {
        match is_due.swap(false, Ordering::Relaxed) {
            true => gst::PadProbeReturn::Drop,
            false => gst::PadProbeReturn::Ok,
        }
    });
    lose
}

#[test]
fn ten_thousand_frames_with_resizes_property_changes_and_losses() {
    gst::init().unwrap();
    gsttessera::plugin_register_static().unwrap();
    let mut harness =
        gst_check::Harness::new_parse("tesseraenc threads=2 ! tesseraparse ! tesseradec threads=2");
    let encoder = harness.find_element("tesseraenc").unwrap();
    let lose =
        lose_packets(&harness.find_element("tesseraparse").unwrap().static_pad("src").unwrap());
    // A second decoder, which loses nothing, says what each picture must be.
    let mut witness = gst_check::Harness::new_parse("tesseradec threads=1");
    witness.set_src_caps_str("video/x-tessera");
    let (sender, packets) = std::sync::mpsc::channel();
    encoder.static_pad("src").unwrap().add_probe(gst::PadProbeType::BUFFER, move |_, info| {
        sender.send(info.buffer().unwrap().clone()).unwrap();
        gst::PadProbeReturn::Ok
    });

    let mut floors = [usize::MAX; FRAMES / ROUND];
    for number in 0..FRAMES {
        let (format, caps) = format_of(number);
        if number == 0 || format != format_of(number - 1).0 {
            harness.set_src_caps_str(&caps);
        }
        if number % 50 == 0 {
            PROPERTIES.iter().for_each(|(name, values)| {
                encoder.set_property_from_str(name, values[number / 50 % values.len()])
            });
        }
        let is_forced = number % 170 == 0;
        if is_forced {
            assert!(
                harness
                    .push_upstream_event(gst_video::UpstreamForceKeyUnitEvent::builder().build())
            );
        }
        lose.store(number % 40 == 17, Ordering::Relaxed);

        let samples = SCENES[number / 100 % SCENES.len()].render(&format, number % ROUND);
        let mut frame = gst::Buffer::from_slice(samples.clone());
        frame.make_mut().set_pts(gst::ClockTime::SECOND * number as u64 / 30);
        harness.push(frame).unwrap();
        let packet: gst::Buffer = packets.try_recv().unwrap();
        assert!(
            !is_forced || !packet.flags().contains(gst::BufferFlags::DELTA_UNIT),
            "frame {number}"
        );
        let expected =
            witness.push_and_pull(packet).unwrap().into_mapped_buffer_readable().unwrap();
        assert_eq!(expected.len(), samples.len());
        assert!(
            psnr(&expected, &samples) > 26.0,
            "frame {number}: {} dB",
            psnr(&expected, &samples)
        );
        match harness.try_pull() {
            Some(shown) => assert!(*shown.map_readable().unwrap() == *expected, "frame {number}"),
            // The packet after a lost one reveals the gap, and the one after that is the answer.
            None => assert!(matches!(number % 40, 17 | 18), "frame {number} is missing"),
        }

        for harness in [&mut harness, &mut witness] {
            while harness.try_pull_event().or_else(|| harness.try_pull_upstream_event()).is_some() {
            }
        }
        if number % 20 == 0 {
            floors[number / ROUND] = data_kilobytes().min(floors[number / ROUND]);
        }
    }
    let repairs = encoder.property::<gst::Structure>("stats").get::<u64>("repair-frames").unwrap();
    assert!(repairs > 150, "{repairs} repairs");
    // A leak raises the floor. The first round warms up.
    let [_, second, third, fourth, last] = floors;
    assert!(fourth.min(last) < second.max(third) + 1000, "kilobytes: {floors:?}");
}
