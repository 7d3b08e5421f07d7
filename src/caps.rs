//! Caps, and their translation to and from the codec's [`VideoFormat`].

use gst::prelude::*;
use gst_video::{
    VideoChromaSite, VideoColorMatrix, VideoColorPrimaries, VideoColorRange, VideoColorimetry, VideoInfo,
    VideoTransferFunction,
};
use tessera_codec::limits::MAX_SIDE;
use tessera_codec::{ChromaSiting, Colorimetry, PixelFormat, VideoFormat};

pub const NAME: &str = "video/x-tessera";
/// What `qtdemux` calls a track with our fourcc.
const DEMUXED_NAME: &str = "video/x-gst-fourcc-tess";
/// The caps under which `mp4mux` and `qtmux` take a codec that they do not know.
const MUXED_NAMES: [&str; 2] = ["video/x-mp4-part", "video/x-qt-part"];
const FOURCC: u32 = u32::from_le_bytes(*b"tess");

const PIXEL_FORMATS: [(gst_video::VideoFormat, PixelFormat); 6] = [
    (gst_video::VideoFormat::I420, PixelFormat::I420),
    (gst_video::VideoFormat::Nv12, PixelFormat::Nv12),
    (gst_video::VideoFormat::Y444, PixelFormat::Y444),
    (gst_video::VideoFormat::Gbr, PixelFormat::Gbr),
    (gst_video::VideoFormat::Bgrx, PixelFormat::Bgrx),
    (gst_video::VideoFormat::Rgbx, PixelFormat::Rgbx),
];

const SITINGS: [(VideoChromaSite, ChromaSiting); 5] = [
    (VideoChromaSite::JPEG, ChromaSiting::Center),
    (VideoChromaSite::MPEG2, ChromaSiting::Left),
    (VideoChromaSite::V_COSITED, ChromaSiting::Top),
    (VideoChromaSite::COSITED, ChromaSiting::TopLeft),
    (VideoChromaSite::DV, ChromaSiting::Alternating),
];

const RANGES: [(VideoColorRange, bool); 2] =
    [(VideoColorRange::Range0_255, true), (VideoColorRange::Range16_235, false)];

// H.273 has no code for these, so they take some from the top of its reserved range.
const EXTRA_PRIMARIES: [(VideoColorPrimaries, u8); 1] = [(VideoColorPrimaries::Adobergb, 255)];
const EXTRA_TRANSFERS: [(VideoTransferFunction, u8); 3] = [
    (VideoTransferFunction::Adobergb, 255),
    (VideoTransferFunction::Gamma18, 254),
    (VideoTransferFunction::Gamma20, 253),
];

/// The raw video that goes in and comes out.
pub fn raw() -> gst::Caps {
    gst_video::VideoCapsBuilder::new()
        .format_list(PIXEL_FORMATS.map(|(format, _)| format))
        .width_range(1..=MAX_SIDE as i32)
        .height_range(1..=MAX_SIDE as i32)
        .build()
}

/// Any Tessera stream.
pub fn stream() -> gst::Caps {
    gst::Caps::new_empty_simple(NAME)
}

/// Any Tessera stream, also as it comes out of an MP4 or QuickTime file.
pub fn stream_or_demuxed() -> gst::Caps {
    [NAME, DEMUXED_NAME].into_iter().map(gst::Structure::new_empty).collect()
}

/// Any Tessera stream, also as it goes into an MP4 or QuickTime file.
pub fn stream_or_muxed() -> gst::Caps {
    let muxed = MUXED_NAMES.map(|name| gst::Structure::builder(name).field("format", FOURCC).build());
    [gst::Structure::new_empty(NAME)].into_iter().chain(muxed).collect()
}

/// What a parser takes, if its peer downstream takes `allowed`.
pub fn parser_input(allowed: &gst::Caps) -> gst::Caps {
    let limited = |theirs: &gst::StructureRef| {
        let mut ours = gst::Structure::new_empty(NAME);
        for field in ["width", "height", "framerate", "pixel-aspect-ratio"] {
            if let Ok(value) = theirs.value(field) {
                ours.set_value(field, value.clone());
            }
        }
        ours
    };
    // A demuxer's fields are estimates, which the stream's own replace.
    allowed.iter().map(limited).chain([gst::Structure::new_empty(DEMUXED_NAME)]).collect()
}

pub fn templates(sink: &gst::Caps, source: &gst::Caps) -> Vec<gst::PadTemplate> {
    let template = |name, direction, caps| {
        gst::PadTemplate::new(name, direction, gst::PadPresence::Always, caps).expect("the template is valid")
    };
    vec![template("sink", gst::PadDirection::Sink, sink), template("src", gst::PadDirection::Src, source)]
}

/// The caps of a stream of such video, under the first name that the peer of `pad` takes.
pub fn encoded_for_peer(pad: &gst::Pad, info: &VideoInfo) -> gst::Caps {
    let (ours, theirs) = (stream_or_muxed(), pad.peer_query_caps(None));
    let taken = ours.iter().find(|ours| theirs.iter().any(|theirs| theirs.can_intersect(ours)));
    let mut structure = taken.map_or_else(|| gst::Structure::new_empty(NAME), ToOwned::to_owned);
    structure.set("width", info.width() as i32);
    structure.set("height", info.height() as i32);
    structure.set("framerate", info.fps());
    structure.set("pixel-aspect-ratio", info.par());
    let raw = info.to_caps().ok();
    for field in ["colorimetry", "chroma-site"] {
        structure.set_if_some(field, raw.as_ref().and_then(|raw| raw.structure(0)?.get::<&str>(field).ok()));
    }
    structure.into()
}

fn pixel_format(info: &VideoInfo) -> Option<PixelFormat> {
    to_codec(&PIXEL_FORMATS, info.format())
}

pub fn format_of(info: &VideoInfo) -> Option<VideoFormat> {
    let mut format = VideoFormat::new(pixel_format(info)?, info.width() as usize, info.height() as usize);
    let colors = info.colorimetry();
    format.colorimetry = Colorimetry {
        primaries: to_codec(&EXTRA_PRIMARIES, colors.primaries())
            .unwrap_or(colors.primaries().to_iso() as u8),
        transfer: to_codec(&EXTRA_TRANSFERS, colors.transfer()).unwrap_or(colors.transfer().to_iso() as u8),
        matrix: colors.matrix().to_iso() as u8,
        full_range: to_codec(&RANGES, colors.range()),
    };
    format.chroma_siting = to_codec(&SITINGS, info.chroma_site()).unwrap_or_default();
    let terms = |fraction: gst::Fraction| (fraction.numer().unsigned_abs(), fraction.denom().unsigned_abs());
    (format.pixel_aspect, format.frame_rate) = (terms(info.par()), terms(info.fps()));
    Some(format)
}

/// What the stream leaves unsaid, or says in a way that caps cannot, gets GStreamer's default.
pub fn info_of(format: &VideoFormat) -> Result<VideoInfo, glib::BoolError> {
    let pixel_format =
        from_codec(&PIXEL_FORMATS, format.pixel_format).unwrap_or(gst_video::VideoFormat::Unknown);
    let Colorimetry { primaries, transfer, matrix, full_range } = format.colorimetry;
    let colors = VideoColorimetry::new(
        full_range.and_then(|full| from_codec(&RANGES, full)).unwrap_or(VideoColorRange::Unknown),
        VideoColorMatrix::from_iso(matrix.into()),
        from_codec(&EXTRA_TRANSFERS, transfer).unwrap_or(VideoTransferFunction::from_iso(transfer.into())),
        from_codec(&EXTRA_PRIMARIES, primaries).unwrap_or(VideoColorPrimaries::from_iso(primaries.into())),
    );
    VideoInfo::builder(pixel_format, format.width as u32, format.height as u32)
        .colorimetry_if(&colors, format.colorimetry != Colorimetry::default())
        .chroma_site_if_some(from_codec(&SITINGS, format.chroma_siting))
        .par_if_some(fraction(format.pixel_aspect))
        .fps_if_some(fraction(format.frame_rate))
        .build()
}

fn fraction((numerator, denominator): (u32, u32)) -> Option<gst::Fraction> {
    let term = |term| i32::try_from(term).ok().filter(|term| *term > 0);
    Some(gst::Fraction::new(term(numerator)?, term(denominator)?))
}

fn to_codec<Theirs: PartialEq, Ours: Copy>(table: &[(Theirs, Ours)], value: Theirs) -> Option<Ours> {
    table.iter().find(|entry| entry.0 == value).map(|entry| entry.1)
}

fn from_codec<Theirs: Copy, Ours: PartialEq>(table: &[(Theirs, Ours)], value: Ours) -> Option<Theirs> {
    table.iter().find(|entry| entry.1 == value).map(|entry| entry.0)
}
