//! Sizes, layouts, colours and exactness.

use gst_video::{VideoFormat, VideoFrameFlags, VideoMeta};
use tessera_scenes::{Scene, psnr};

use crate::support::*;

#[test]
fn odd_and_tiny_sizes_come_back_with_their_last_row_and_column() {
    for (width, height) in [(1365, 717), (1920, 937), (3, 5), (1, 1)] {
        let video = Video::new(Scene::Cursor, width, height);
        let shown = play_cleanly(&bytes_of(&encode("qp=18", &video, video.frames(2))));
        assert_eq!((shown.len(), &shown[1].info), (2, &video.info));
        let (width, height) = (width as usize, height as usize);
        let edges = |samples: &[u8]| -> Vec<u8> {
            let rows = samples[..width * height].chunks(width);
            rows.clone()
                .map(|row| row[width - 1])
                .chain(rows.last().unwrap().iter().copied())
                .collect()
        };
        assert!(
            psnr(&edges(&shown[1].samples), &edges(&video.samples(1))) > 36.0,
            "{width}x{height}"
        );
    }
}

/// Frame `number` with one memory a plane and noise in the padding, less `missing` bytes at the
/// end.
fn padded(video: &Video, number: usize, strides: [usize; 3], missing: usize) -> gst::Buffer {
    let mut samples = &video.samples(number)[..];
    let mut random = fastrand::Rng::with_seed(number as u64);
    let mut buffer = gst::Buffer::new();
    let mut offsets = Vec::new();
    for (plane, stride) in (0..).zip(strides) {
        let (width, height) =
            (video.info.comp_width(plane) as usize, video.info.comp_height(plane) as usize);
        let mut bytes = vec![0; stride * height];
        random.fill(&mut bytes);
        bytes
            .chunks_mut(stride)
            .for_each(|row| row[..width].copy_from_slice(samples.split_off(..width).unwrap()));
        offsets.push(buffer.size());
        buffer.make_mut().append_memory(gst::Memory::from_mut_slice(bytes));
    }
    let width = video.info.width();
    let height = video.info.height();
    let strides = strides.map(|stride| stride as i32);
    let writable = buffer.make_mut();
    VideoMeta::add_full(
        writable,
        VideoFrameFlags::empty(),
        VideoFormat::I420,
        width,
        height,
        &offsets,
        &strides,
    )
    .unwrap();
    writable.set_size(writable.size() - missing);
    Video::timed(buffer, number)
}

#[test]
fn padded_planes_give_the_same_bytes_as_packed_ones() {
    let video = Video::new(Scene::Desktop, 3440, 36);
    // The last row needs no padding.
    let frames = (0..3).map(|number| padded(&video, number, [3584, 1792, 1800], number * 40));
    assert!(
        bytes_of(&encode("", &video, frames)) == bytes_of(&encode("", &video, video.frames(3)))
    );
}

#[test]
fn a_short_buffer_is_an_error_that_says_so() {
    let video = Video::new(Scene::Still, 64, 48);
    let plain = gst::Buffer::from_slice(vec![0; video.info.size() - 1]);
    let described = [9, 24 * 40 + 1].map(|missing| padded(&video, 0, [80, 40, 40], missing));
    for buffer in described.into_iter().chain([plain, gst::Buffer::new()]) {
        let mut rig = Rig::new("tesseraenc", &video.caps());
        assert_eq!(rig.harness.push(buffer), Err(gst::FlowError::Error));
        rig.complaints().assert_error("too short");
    }
}

#[test]
fn the_size_and_format_may_change_on_every_frame() {
    let videos: Vec<_> = (0..200)
        .map(|number| {
            let format = format!("format={}", Video::FORMATS[number as usize / 7 % 6]);
            Video::with(Scene::Desktop, 1 + number * 37 % 90, 1 + number * 11 % 70, &format)
        })
        .collect();
    let mut encoder = Rig::new("tesseraenc lossless=true", &videos[0].caps());
    let mut decoder = Rig::receiver("tesseradec");
    let mut packets = Vec::new();
    let mut live = Vec::new();
    for (number, video) in videos.iter().enumerate() {
        encoder.harness.set_src_caps(video.caps());
        packets.push(encoder.convert(video.frame(number)));
        live.extend(decoder.show(packets[number].clone()));
    }
    for shown in [live, play_cleanly(&bytes_of(&packets))] {
        assert_eq!(shown.len(), videos.len());
        for (number, (shown, video)) in shown.iter().zip(&videos).enumerate() {
            assert_eq!((&shown.info, shown.number()), (&video.info, number));
            assert!(shown.samples == video.samples(number));
        }
    }
}

#[test]
fn colorimetry_siting_and_aspect_survive_a_bare_file() {
    for fields in [
        "colorimetry=bt601,chroma-site=mpeg2,pixel-aspect-ratio=16/11",
        "colorimetry=bt709,chroma-site=jpeg,framerate=30000/1001",
        "colorimetry=1:4:7:1,chroma-site=cosited,format=NV12",
        "colorimetry=bt2020,chroma-site=dv",
        "colorimetry=1:3:12:8,chroma-site=v-cosited",
        "colorimetry=sRGB,format=BGRx,pixel-aspect-ratio=1/2",
    ] {
        let video = Video::with(Scene::Gradient, 32, 32, fields);
        let shown = play_cleanly(&bytes_of(&encode("", &video, video.frames(1))));
        assert_eq!(shown[0].info.to_caps().unwrap(), video.caps());
    }
}

#[test]
fn red_text_on_black_needs_no_converter_and_stays_sharp() {
    let video = Video::with(Scene::RedText, 320, 200, "format=BGRx");
    let mut rig = Rig::new("tesseraenc ! tesseradec", &video.caps());
    for number in 0..3 {
        let shown = rig.show(video.frame(number)).unwrap();
        assert_eq!(shown.info, video.info);
        let worst = shown
            .samples
            .iter()
            .zip(video.samples(number))
            .map(|(a, b)| a.abs_diff(b))
            .max()
            .unwrap();
        assert!(worst <= 16, "a sample is off by {worst}");
    }
}

#[test]
fn lossless_is_exact_in_every_format_and_noise_hardly_grows() {
    for (format, bits) in Video::FORMATS.into_iter().zip([12, 12, 24, 24, 24, 24]) {
        for scene in [Scene::Desktop, Scene::Noise] {
            let video = Video::with(scene, 202, 150, &format!("format={format}"));
            let bytes = bytes_of(&encode("lossless=true qp=50", &video, video.frames(3)));
            let shown = play_cleanly(&bytes);
            assert!(
                (0..3).all(|number| shown[number].samples == video.samples(number)),
                "{scene:?} in {format}"
            );
            let raw = 3 * 202 * 150 * bits / 8;
            let most = if scene == Scene::Noise { raw + raw / 100 } else { raw / 2 };
            assert!(bytes.len() <= most, "{scene:?} in {format}: {} bytes for {raw}", bytes.len());
        }
    }
}
