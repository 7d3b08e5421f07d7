//! The ways in which raw video is laid out in memory, and what converters make of the rest.

use gst::prelude::*;
use gst_video::{VideoFormat, VideoFormatInfo, VideoFrameFlags, VideoMeta};
use tessera_scenes::Scene;

use crate::support::*;

fn desktop(format: &str) -> Video {
    Video::with(Scene::Desktop, 67, 21, &format!("format={format}"))
}

#[test]
fn every_packed_layout_links_directly_and_comes_back_exactly() {
    for (format, _) in Video::LAYOUTS {
        let video = desktop(format);
        for properties in ["lossless=true", "lossless=true lookahead=2"] {
            let shown = play_cleanly(&bytes_of(&encode(properties, &video, video.frames(3))));
            assert_eq!(shown[2].info, video.info);
            assert!(
                (0..3).all(|number| shown[number].samples == video.samples(number)),
                "{format}"
            );
        }
    }
}

#[test]
fn alpha_is_not_coded_and_comes_back_opaque() {
    for (format, alpha) in [("BGRA", 3), ("ARGB", 0), ("AYUV", 0)] {
        let video = desktop(format);
        let mut translucent = video.samples(0);
        translucent.iter_mut().skip(alpha).step_by(4).for_each(|byte| *byte = 7);
        let frame = Video::timed(gst::Buffer::from_slice(translucent), 0);
        let shown =
            Rig::new("tesseraenc lossless=true ! tesseradec", &video.caps()).show(frame).unwrap();
        assert!(shown.samples == video.samples(0), "{format}");
    }
}

#[test]
fn the_decoder_gives_the_layout_that_is_asked_for_also_in_mid_stream() {
    let rgb = ["RGB", "GBR", "BGRx", "RGBx", "xRGB", "xBGR", "BGRA", "RGBA", "ARGB", "ABGR", "BGR"];
    for formats in [&rgb[..], &["I420", "NV12"], &["AYUV", "Y444"]] {
        let video = desktop(formats[0]);
        let mut rig = Rig::new("tesseraenc lossless=true ! tesseradec ! capsfilter", &video.caps());
        for (number, format) in formats.iter().enumerate() {
            let asked = gst::Caps::builder("video/x-raw").field("format", format).build();
            rig.element("capsfilter").set_property("caps", asked);
            let shown = rig.show(video.frame(number)).unwrap();
            assert!(
                shown.info.name() == *format && shown.samples == desktop(format).samples(number),
                "{format}"
            );
        }
    }
}

#[test]
fn the_layout_may_be_asked_for_behind_a_bin() {
    let video = desktop("BGRA");
    let file = file_of(&bytes_of(&encode("lossless=true", &video, video.frames(2))));
    for bin in ["decodebin", "decodebin ! queue", "decodebin3"] {
        let shown =
            Player::of_file(file.path(), &format!("{bin} ! video/x-raw,format=RGB")).run_cleanly();
        assert!(
            (0..2).all(|number| shown[number].samples == desktop("RGB").samples(number)),
            "{bin}"
        );
    }
}

/// The format that `videoconvert` chooses for the encoder, which `rest` follows.
fn converted(format: VideoFormat, rest: &str) -> VideoFormatInfo {
    let player = Player::new(&format!(
        "videotestsrc num-buffers=1 ! video/x-raw,format={format},width=64,height=64 \
         ! videoconvert ! tesseraenc name=encoder ! {rest} ! fakesink"
    ));
    player.run_cleanly();
    let caps = player.element("encoder").static_pad("sink").unwrap().current_caps().unwrap();
    gst_video::VideoInfo::from_caps(&caps).unwrap().format_info()
}

#[test]
fn a_converter_keeps_the_chroma_and_the_colour_space_of_any_format() {
    init();
    let downstream = [
        "identity",
        "mp4mux",
        "matroskamux",
        "tesseraparse ! qtmux",
        "tesseradec ! capsfilter caps=\"video/x-raw,width=64;video/x-raw,width=[1,32],height=16\"",
    ];
    let converter = gst::ElementFactory::make("videoconvert").build().unwrap();
    let known = converter.static_pad("sink").unwrap().pad_template_caps();
    let names = known.structure(0).unwrap().get::<gst::List>("format").unwrap();
    let formats = names.iter().map(|name| VideoFormat::from_string(name.get().unwrap()));
    let telling = [VideoFormat::Yuy2, VideoFormat::Rgb16, VideoFormat::Nv21, VideoFormat::I420];
    let cases = formats.zip(downstream.iter().cycle());
    for (format, rest) in cases
        .chain(telling.iter().flat_map(|&format| downstream.iter().map(move |it| (format, it))))
    {
        let source = VideoFormatInfo::from_format(format);
        let chosen = converted(format, rest);
        let halving = |info: &VideoFormatInfo| {
            [info.w_sub(), info.h_sub()].map(|shifts| shifts.get(1).copied())
        };
        let message = format!("{format} became {} before {rest}", chosen.name());
        // Grey keeps its 256 levels only in RGB.
        assert_eq!(chosen.is_yuv(), source.is_yuv(), "{message}");
        if source.is_yuv() {
            let is_420 = halving(&source).iter().all(|shift| *shift >= Some(1));
            assert_eq!(halving(&chosen), [Some(u32::from(is_420)); 2], "{message}");
        }
        assert!(format != VideoFormat::I420 || chosen.format() == format, "{message}");
    }
}

#[test]
fn a_source_of_any_format_is_not_led_to_alpha() {
    for (elements, format) in [("videorate", "I420"), ("videoconvert", "I420"), ("queue", "Y444")] {
        let player = Player::new(&format!(
            "videotestsrc num-buffers=1 ! {elements} ! tesseraenc ! tesseradec ! {}",
            Player::SINK
        ));
        assert_eq!(player.run_cleanly()[0].info.name(), format, "{elements}");
    }
}

#[test]
fn a_plane_of_alpha_is_left_out() {
    let video = Video::new(Scene::Desktop, 64, 48);
    let frame = gst::Buffer::from_slice([video.samples(0), vec![7; 64 * 48]].concat());
    let mut rig = Rig::new(
        "tesseraenc lossless=true ! tesseradec",
        &Video::with(Scene::Desktop, 64, 48, "format=A420").caps(),
    );
    assert!(rig.show(Video::timed(frame, 0)).unwrap().samples == video.samples(0));
}

#[test]
fn what_goes_through_a_converter_comes_back_exactly() {
    for format in ["GRAY8", "RGB16", "GBRA", "NV21", "YV12", "VUYA", "NV24"] {
        let source = format!(
            "videotestsrc num-buffers=1 pattern=colors \
             ! video/x-raw,format={format},width=256,height=16"
        );
        let sample = |middle: &str| {
            let player = Player::new(&format!(
                "{source} ! {middle} ! video/x-raw,format={format} ! {}",
                Player::SINK
            ));
            player.run_cleanly().remove(0).samples
        };
        let convert = "videoconvert dither=none";
        let coded = format!("{convert} ! tesseraenc lossless=true ! tesseradec ! {convert}");
        assert!(sample(&coded) == sample("identity"), "{format}");
    }
}

/// Frame `number` with its rows from the last to the first, and `padding` bytes after each.
fn bottom_up(video: &Video, number: usize, padding: usize, shift: isize) -> gst::Buffer {
    let info = &video.info;
    let mut samples = &video.samples(number)[..];
    let mut bytes = Vec::new();
    let mut offsets = Vec::new();
    let mut strides = Vec::new();
    for plane in 0..info.n_planes() as u8 {
        let length = info.comp_width(plane) as usize * info.comp_pstride(plane) as usize;
        let rows = samples.split_off(..length * info.comp_height(plane) as usize).unwrap();
        rows.chunks(length)
            .rev()
            .for_each(|row| bytes.extend([row, &vec![0x55; padding]].concat()));
        offsets.push((bytes.len() - length - padding).saturating_add_signed(shift));
        strides.push(-((length + padding) as i32));
    }
    // The bindings refuse to describe such a frame, though GStreamer does not.
    let mut buffer = gst::Buffer::from_mut_slice(bytes);
    add_meta(buffer.make_mut(), info, &offsets, &strides);
    Video::timed(buffer, number)
}

fn add_meta(
    buffer: &mut gst::BufferRef,
    info: &gst_video::VideoInfo,
    offsets: &[usize],
    strides: &[i32],
) {
    use glib::translate::IntoGlib;
    assert!(offsets.len() == info.n_planes() as usize && strides.len() == offsets.len());
    let mut all_offsets = [0; 4];
    let mut all_strides = [0; 4];
    all_offsets[..offsets.len()].copy_from_slice(offsets);
    all_strides[..strides.len()].copy_from_slice(strides);
    // SAFETY: the buffer is writable, and both arrays have the four entries that are read.
    unsafe {
        gst_video::ffi::gst_buffer_add_video_meta_full(
            buffer.as_mut_ptr(),
            VideoFrameFlags::empty().into_glib(),
            info.format().into_glib(),
            info.width(),
            info.height(),
            info.n_planes(),
            &all_offsets,
            &all_strides,
        );
    }
    assert!(buffer.meta::<VideoMeta>().is_some());
}

#[test]
fn bottom_up_frames_give_the_same_bytes_as_upright_ones() {
    for format in ["I420", "NV12", "BGRx", "RGB"] {
        let video = desktop(format);
        let frames = (0..3).map(|number| bottom_up(&video, number, number * 5, 0));
        assert!(
            bytes_of(&encode("", &video, frames)) == bytes_of(&encode("", &video, video.frames(3))),
            "{format}"
        );
        for shift in [-1, 1] {
            let mut rig = Rig::new("tesseraenc", &video.caps());
            assert_eq!(
                rig.harness.push(bottom_up(&video, 0, 0, shift)),
                Err(gst::FlowError::Error)
            );
            rig.complaints().assert_error("too short");
        }
    }
}
