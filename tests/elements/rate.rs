//! Rate control and refinement.

use gst::prelude::*;
use tessera_scenes::{Scene, psnr};

use crate::support::*;

/// The most that a packet takes to say that nothing has changed.
const IDLE_BYTES: usize = 24;

fn kilobits(packets: &[gst::Buffer]) -> f64 {
    bytes_of(packets).len() as f64 * 8.0 / 1000.0
}

/// The most milliseconds of data that wait in front of a link of `bitrate` kbit/s.
fn deepest_queue(packets: &[gst::Buffer], bitrate: f64) -> f64 {
    let mut sent_by = 0.0;
    let mut deepest = 0.0;
    for packet in packets {
        let now = packet.pts().unwrap().seconds_f64() * 1000.0;
        sent_by = f64::max(sent_by, now) + packet.size() as f64 * 8.0 / bitrate;
        deepest = f64::max(deepest, sent_by - now);
    }
    deepest
}

#[test]
fn a_change_of_bitrate_is_followed_within_a_second_without_a_key_frame_or_new_caps() {
    let video = Video::new(Scene::Camera, 192, 128);
    let mut rig = Rig::new("tesseraenc vbv-buf-capacity=600", &video.caps());
    let mut packets = Vec::new();
    for bitrate in [800u32, 100, 800] {
        rig.element("tesseraenc").set_property("bitrate", bitrate);
        let start = packets.len();
        packets.extend((start..start + 90).map(|number| rig.convert(video.frame(number))));
        let share = kilobits(&packets[start + 30..]) / 2.0 / f64::from(bitrate);
        assert!((0.85..1.15).contains(&share), "{share} of {bitrate} kbit/s");
        assert!(deepest_queue(&packets[start..], bitrate.into()) <= 600.0);
    }
    assert_eq!(packets.iter().filter(|packet| is_key(packet)).count(), 1);
    assert_eq!(
        rig.events().iter().filter(|event| event.type_() == gst::EventType::Caps).count(),
        1
    );
}

#[test]
fn the_rate_follows_timestamps_and_not_the_number_of_frames() {
    let video = Video::with(Scene::Camera, 128, 96, "framerate=0/1");
    for longest in [40, 200] {
        let mut random = fastrand::Rng::with_seed(6);
        let mut time = gst::ClockTime::ZERO;
        let frames = video.frames(usize::MAX).map_while(|mut frame| {
            frame.make_mut().set_pts(time);
            frame.make_mut().set_duration(None);
            time += random.u64(longest / 4..longest).mseconds();
            (time < 12.seconds()).then_some(frame)
        });
        let packets = encode("bitrate=100", &video, frames);
        let rate = kilobits(&packets) / 12.0;
        assert!((94.0..106.0).contains(&rate), "{rate} kbit/s");
        assert!(deepest_queue(&packets, 100.0) <= 1000.0);
    }
}

#[test]
fn a_page_that_does_not_fit_goes_out_coarse_and_is_refined() {
    let video = Video::new(Scene::Cursor, 384, 256);
    let other = Video::new(Scene::Gradient, 384, 256).frame(0);
    let frames = (0..90).map(|number| {
        Video::timed(if number < 20 { other.clone() } else { video.frame(4) }, number)
    });
    let frames: Vec<_> = frames.collect();
    let free = encode("", &video, frames.clone());
    // A buffer of 300 ms that holds half of the page.
    let bitrate = (kilobits(&free[20..21]) / 2.0 / 0.3).round();
    let packets = encode(&format!("bitrate={bitrate} vbv-buf-capacity=300"), &video, frames);
    assert!(deepest_queue(&packets, bitrate) <= 300.0);
    let quality = |packets: &[gst::Buffer], number: usize| {
        psnr(&play_cleanly(&bytes_of(packets))[number].samples, &video.samples(4))
    };
    let coarse = quality(&packets, 20);
    let refined = quality(&packets, 89);
    let unlimited = quality(&free, 89);
    // What is one QP too coarse is left alone.
    assert!(
        refined > coarse + 3.0 && refined > unlimited - 1.0,
        "{coarse}, {refined}, {unlimited} dB"
    );
    assert!(packets[80..].iter().all(|packet| packet.size() <= IDLE_BYTES), "idle time is padded");
}

/// Luma rows at the top of a page, which are noise in the tests below.
const NOISY_ROWS: usize = 72;

/// A cap on PSNR, in dB. The scenes' text has few shades, and may come back exact.
const EXCELLENT: f64 = 50.0;

/// A page of text below a patch of noise, which is frame `number` of its kind.
fn page_under_noise(page: &Video, number: usize) -> Vec<u8> {
    let (width, height) = (page.info.width(), page.info.height());
    let mut samples = page.samples(0);
    let noise = Video::new(Scene::Noise, width, height).samples(number);
    for row in 0..NOISY_ROWS {
        let patch = row * width as usize..row * width as usize + 200;
        samples[patch.clone()].copy_from_slice(&noise[patch]);
    }
    samples
}

/// The decoded frames of `count` copies of a picture.
fn still(
    properties: &str,
    video: &Video,
    samples: &[u8],
    count: usize,
) -> (Vec<gst::Buffer>, Vec<Shown>) {
    let frame = gst::Buffer::from_slice(samples.to_vec());
    let packets =
        encode(properties, video, (0..count).map(|number| Video::timed(frame.clone(), number)));
    let shown = play_cleanly(&bytes_of(&packets));
    (packets, shown)
}

#[test]
fn at_any_rate_and_buffer_text_is_refined_first_and_then_all_reaches_the_quality_of_qp() {
    let page = Video::new(Scene::Still, 384, 256);
    let samples = page_under_noise(&page, 0);
    let text = 384 * (NOISY_ROWS + 8)..384 * 256;
    let qualities = |shown: &Shown| {
        (
            psnr(&shown.samples[text.clone()], &samples[text.clone()]).min(EXCELLENT),
            psnr(&shown.samples, &samples),
        )
    };
    let (free, unlimited) = still("", &page, &samples, 1);
    let (best_text, best) = qualities(&unlimited[0]);
    for (bitrate, milliseconds) in [(400, 33), (100, 100), (100, 33), (60, 1000)] {
        // Several passes, in packets that are far from full, take longer than one would.
        let count = (8.0 * 30.0 * kilobits(&free) / f64::from(bitrate)) as usize;
        let properties = format!("bitrate={bitrate} vbv-buf-capacity={milliseconds} key-int-max=0");
        let (packets, shown) = still(&properties, &page, &samples, count);
        assert!(deepest_queue(&packets, bitrate.into()) <= f64::from(milliseconds), "{properties}");
        let (texts, wholes): (Vec<_>, Vec<_>) = shown.iter().map(qualities).unzip();
        assert!(
            wholes.is_sorted_by(|earlier, later| earlier - 0.1 <= *later),
            "{properties}: {wholes:?}"
        );
        assert!(wholes[count - 1] > best - 1.5, "{properties}: {wholes:?} and not {best}");
        let legible = texts.iter().position(|&text| text > best_text - 12.0).unwrap();
        assert!(
            wholes[legible] < wholes[0].max(24.0) + 1.0,
            "{properties}: the noise came first: {wholes:?}"
        );
        assert!(packets[count - 1].size() <= IDLE_BYTES, "{properties}: idle time is padded");
    }
}

#[test]
fn text_is_refined_beside_noise_that_would_take_the_whole_rate() {
    let page = Video::new(Scene::Still, 384, 256);
    let frames = (0..90).map(|number| {
        Video::timed(gst::Buffer::from_slice(page_under_noise(&page, number)), number)
    });
    let packets = encode("bitrate=300 vbv-buf-capacity=50", &page, frames);
    assert!(deepest_queue(&packets, 300.0) <= 50.0);
    // Some of these rows share their superblocks with the noise.
    let text = 384 * (NOISY_ROWS + 16)..384 * 256;
    let source = page.samples(0);
    let quality =
        |shown: &Shown| psnr(&shown.samples[text.clone()], &source[text.clone()]).min(EXCELLENT);
    let shown = play_cleanly(&bytes_of(&packets));
    let unlimited = still("", &page, &source, 1).1;
    let [first, last, best] = [&shown[0], &shown[89], &unlimited[0]].map(quality);
    assert!(first < best - 10.0 && last > best - 2.0, "{first}, {last}, {best} dB");
}

#[test]
fn text_that_went_out_illegible_is_refined_while_it_scrolls() {
    let video = Video::new(Scene::Scroll, 384, 512);
    let page = Video::new(Scene::Still, 384, 512).samples(0);
    let quality = |properties| {
        let shown = play_cleanly(&bytes_of(&encode(properties, &video, video.frames(30))));
        (psnr(&shown[0].samples, &page), psnr(&shown[29].samples, &video.samples(29)))
    };
    let (first, last) = quality("bitrate=400 vbv-buf-capacity=33");
    assert!(first < 25.0 && last > 35.0, "{first}, {last} dB");
}

#[test]
fn the_size_never_rises_with_the_qp() {
    for (scene, properties) in
        [(Scene::Still, ""), (Scene::RedText, "speed-preset=balanced"), (Scene::Desktop, "")]
    {
        let video = Video::new(scene, 320, 192);
        let frames: Vec<_> = video.frames(2).collect();
        let mut least = f64::INFINITY;
        for qp in 30..=63 {
            let size = kilobits(&encode(&format!("qp={qp} {properties}"), &video, frames.clone()));
            assert!(
                size < least * 1.08,
                "{scene:?} takes {size} kbit at QP {qp}, and {least} at a finer one"
            );
            least = least.min(size);
        }
    }
}

#[test]
fn the_qp_limits_overrule_the_bitrate_and_otherwise_frames_are_repeated() {
    let video = Video::new(Scene::Noise, 96, 64);
    let size = |properties| kilobits(&encode(properties, &video, video.frames(60)));
    assert!(size("bitrate=10") < 10.0 * 3.0 * 1.1);
    let constant = size("qp=40");
    for limited in ["bitrate=10 qp-max=40", "bitrate=100000 qp-min=40"] {
        assert!((size(limited) / constant - 1.0).abs() < 0.05, "{limited}");
    }
}

#[test]
fn a_still_screen_with_a_cursor_only_gets_better_until_it_is_exact_and_cheap() {
    for (properties, format) in
        [("qp=36", "format=I420"), ("qp=36", "format=BGRx"), ("bitrate=300", "format=I420")]
    {
        let video = Video::with(Scene::Cursor, 256, 160, format);
        let packets = encode(&format!("refine=true {properties}"), &video, video.frames(90));
        let shown = play_cleanly(&bytes_of(&packets));
        let quality: Vec<_> =
            (0..90).map(|number| psnr(&shown[number].samples, &video.samples(number))).collect();
        // The cursor hides and shows what is under it, so like is compared with like.
        assert!(
            (8..90).all(|number| quality[number] >= quality[number - 8]),
            "{properties}: {quality:?}"
        );
        assert!(
            quality[0].is_finite() && quality[70..].iter().all(|db| db.is_infinite()),
            "{properties}: {quality:?}"
        );
        assert!(packets[74..].iter().all(|packet| packet.size() <= 40), "{properties}");
    }
}

#[test]
fn what_stands_still_becomes_exact_beside_running_video() {
    let page = Video::new(Scene::Cursor, 256, 192);
    let film = Video::new(Scene::Camera, 256, 192);
    // The luma of the top 64 rows moves.
    let moving = 256 * 64;
    let frames = (0..60).map(|number| {
        let samples = [&film.samples(number)[..moving], &page.samples(0)[moving..]].concat();
        Video::timed(gst::Buffer::from_mut_slice(samples), number)
    });
    let shown = play_cleanly(&bytes_of(&encode("qp=34 refine=true", &page, frames)));
    let is_exact = |number: usize| {
        shown[number].samples[moving..3 * moving] == page.samples(0)[moving..3 * moving]
    };
    assert!(!is_exact(0) && is_exact(59));
    assert!(
        shown[59].samples[..moving] != film.samples(59)[..moving],
        "the video need not be exact"
    );
}

#[test]
fn a_silent_source_still_gets_refinement_and_key_frames() {
    let video = Video::new(Scene::Cursor, 128, 128);
    let mut rig =
        Rig::new("tesseraenc qp=40 refine=true key-int-max=0 idle-interval=5", &video.caps());
    let mut viewer = Rig::receiver("tesseradec");
    rig.harness.push(video.frame(0)).unwrap();
    let mut times = Vec::new();
    let mut next = |rig: &mut Rig| {
        let packet = rig.harness.pull().unwrap();
        times.push(packet.pts().unwrap());
        (is_key(&packet), viewer.show(packet).unwrap().samples)
    };
    assert!(next(&mut rig).1 != video.samples(0));
    assert!((0..100).any(|_| next(&mut rig).1 == video.samples(0)));
    rig.harness.push_upstream_event(gst_video::UpstreamForceKeyUnitEvent::builder().build());
    assert!((0..2000).any(|_| next(&mut rig).0));

    // The source wakes with a frame that the repeats have overtaken.
    rig.element("tesseraenc").set_property("idle-interval", 0u32);
    rig.harness.push(Video::timed(video.frame(4), 0)).unwrap();
    (0..rig.harness.buffers_in_queue()).for_each(|_| drop(next(&mut rig)));
    assert!(times.is_sorted_by(|earlier, later| earlier < later), "{times:?}");
    std::thread::sleep(std::time::Duration::from_millis(50));
    assert!(rig.finish().is_empty());
}
