//! The caps of raw video, and their translation to and from the codec's [`VideoFormat`].

use gst::prelude::*;
use gst_video::{
    VideoChromaSite, VideoColorMatrix, VideoColorPrimaries, VideoColorRange, VideoColorimetry,
    VideoInfo, VideoTransferFunction,
};
use tessera_codec::limits::MAX_SIDE;
use tessera_codec::{ChromaSiting, Colorimetry, PixelFormat, VideoFormat};

/// Of formats that are equally near to its input, a converter takes the first. Grey is as near to
/// RGB as to Y444, and keeps all its levels only in RGB.
const PIXEL_FORMATS: [(gst_video::VideoFormat, PixelFormat); 15] = [
    (gst_video::VideoFormat::I420, PixelFormat::I420),
    (gst_video::VideoFormat::Nv12, PixelFormat::Nv12),
    (gst_video::VideoFormat::Gbr, PixelFormat::Gbr),
    (gst_video::VideoFormat::Bgrx, PixelFormat::Bgrx),
    (gst_video::VideoFormat::Rgbx, PixelFormat::Rgbx),
    (gst_video::VideoFormat::Y444, PixelFormat::Y444),
    (gst_video::VideoFormat::Xrgb, PixelFormat::Xrgb),
    (gst_video::VideoFormat::Xbgr, PixelFormat::Xbgr),
    (gst_video::VideoFormat::Rgb, PixelFormat::Rgb),
    (gst_video::VideoFormat::Bgr, PixelFormat::Bgr),
    (gst_video::VideoFormat::Bgra, PixelFormat::Bgra),
    (gst_video::VideoFormat::Rgba, PixelFormat::Rgba),
    (gst_video::VideoFormat::Argb, PixelFormat::Argb),
    (gst_video::VideoFormat::Abgr, PixelFormat::Abgr),
    // A converter would rather change the colour space than lose alpha, so YUV needs this too.
    (gst_video::VideoFormat::Ayuv, PixelFormat::Ayuv),
];
/// This goes in without its plane of alpha. A converter would make it AYUV, of twice the samples.
const WITH_ALPHA_PLANE: (gst_video::VideoFormat, PixelFormat) =
    (gst_video::VideoFormat::A420, PixelFormat::I420);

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

/// The raw video that goes in. A source that can make any format goes by its own order within a
/// structure, where alpha comes first. So the formats that every decoder knows have their own.
pub fn raw_input() -> gst::Caps {
    let (known, further): (Vec<_>, Vec<_>) =
        PIXEL_FORMATS.into_iter().partition(|(_, layout)| PixelFormat::ALL.contains(layout));
    let mut caps = raw_caps(known.into_iter().map(|(format, _)| format));
    caps.merge(raw_caps(further.into_iter().chain([WITH_ALPHA_PLANE]).map(|(format, _)| format)));
    caps
}

/// The raw video that comes out.
pub fn raw() -> gst::Caps {
    raw_caps(PIXEL_FORMATS.map(|(format, _)| format))
}

fn raw_caps(formats: impl IntoIterator<Item = gst_video::VideoFormat>) -> gst::Caps {
    gst_video::VideoCapsBuilder::new()
        .format_list(formats)
        .width_range(1..=MAX_SIDE as i32)
        .height_range(1..=MAX_SIDE as i32)
        .build()
}

fn pixel_format(info: &VideoInfo) -> Option<PixelFormat> {
    to_codec(&PIXEL_FORMATS, info.format()).or(to_codec(&[WITH_ALPHA_PLANE], info.format()))
}

/// `current`, and then the same video in the other layouts of its samples.
pub fn in_any_layout(mut current: gst::Caps) -> gst::Caps {
    let own = VideoInfo::from_caps(&current).ok().and_then(|info| pixel_format(&info));
    let others = PIXEL_FORMATS
        .into_iter()
        .filter(|&(_, layout)| own.is_some_and(|own| layout != own && layout.has_samples_of(own)));
    let mut relaid = current.clone();
    relaid
        .make_mut()
        .set("format", gst::List::new(others.map(|(format, _)| format.to_str().as_str())));
    current.merge(relaid);
    current
}

/// `own` if the peer of `pad` takes it, or else a layout of the same samples that it does take.
pub fn layout_for_peer(pad: &gst::Pad, own: PixelFormat) -> PixelFormat {
    let theirs = pad.peer_query_caps(None);
    let mut taken = PIXEL_FORMATS
        .into_iter()
        .filter(|&(format, layout)| {
            layout.has_samples_of(own) && theirs.can_intersect(&raw_caps([format]))
        })
        .map(|(_, layout)| layout);
    taken.clone().find(|layout| *layout == own).or_else(|| taken.next()).unwrap_or(own)
}

pub fn format_of(info: &VideoInfo) -> Option<VideoFormat> {
    let mut format =
        VideoFormat::new(pixel_format(info)?, info.width() as usize, info.height() as usize);
    let colors = info.colorimetry();
    format.colorimetry = Colorimetry {
        primaries: to_codec(&EXTRA_PRIMARIES, colors.primaries())
            .unwrap_or(colors.primaries().to_iso() as u8),
        transfer: to_codec(&EXTRA_TRANSFERS, colors.transfer())
            .unwrap_or(colors.transfer().to_iso() as u8),
        matrix: colors.matrix().to_iso() as u8,
        full_range: to_codec(&RANGES, colors.range()),
    };
    format.chroma_siting = to_codec(&SITINGS, info.chroma_site()).unwrap_or_default();
    let terms = |fraction: gst::Fraction| {
        (fraction.numer().unsigned_abs(), fraction.denom().unsigned_abs())
    };
    format.pixel_aspect = terms(info.par());
    format.frame_rate = terms(frame_rate(info));
    Some(format)
}

/// 0/1 if the rate varies. `VideoInfo::fps` then holds the caps' `max-framerate`.
pub fn frame_rate(info: &VideoInfo) -> gst::Fraction {
    let varies = info.flags().contains(gst_video::VideoFlags::VARIABLE_FPS);
    if varies { gst::Fraction::new(0, 1) } else { info.fps() }
}

/// How long a frame lasts at `rate`, unless that is 0/1.
pub fn frame_duration(rate: gst::Fraction) -> Option<gst::ClockTime> {
    let frames = u64::try_from(rate.numer()).ok().filter(|frames| *frames > 0)?;
    gst::ClockTime::SECOND.mul_div_floor(rate.denom() as u64, frames)
}

/// What the stream leaves unsaid, or says in a way that caps cannot, gets GStreamer's default.
pub fn info_of(format: &VideoFormat) -> Result<VideoInfo, glib::BoolError> {
    let pixel_format =
        from_codec(&PIXEL_FORMATS, format.pixel_format).unwrap_or(gst_video::VideoFormat::Unknown);
    let Colorimetry { primaries, transfer, matrix, full_range } = format.colorimetry;
    let colors = VideoColorimetry::new(
        full_range.and_then(|full| from_codec(&RANGES, full)).unwrap_or(VideoColorRange::Unknown),
        VideoColorMatrix::from_iso(matrix.into()),
        from_codec(&EXTRA_TRANSFERS, transfer)
            .unwrap_or(VideoTransferFunction::from_iso(transfer.into())),
        from_codec(&EXTRA_PRIMARIES, primaries)
            .unwrap_or(VideoColorPrimaries::from_iso(primaries.into())),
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

fn to_codec<Theirs: PartialEq, Ours: Copy>(
    table: &[(Theirs, Ours)],
    value: Theirs,
) -> Option<Ours> {
    table.iter().find(|entry| entry.0 == value).map(|entry| entry.1)
}

fn from_codec<Theirs: Copy, Ours: PartialEq>(
    table: &[(Theirs, Ours)],
    value: Ours,
) -> Option<Theirs> {
    table.iter().find(|entry| entry.1 == value).map(|entry| entry.0)
}
