//! The caps that the parser takes, and what upstream has said about the stream.

use tessera_codec::VideoFormat;

use crate::caps;

const FOURCC: &str = "tess";

#[derive(Default)]
pub struct Input {
    /// The format of upstream's segment, once there is one.
    pub segment_format: Option<gst::Format>,
    /// Whether any bytes of this stream have come.
    pub has_data: bool,
    caps: Option<gst::Caps>,
    /// Whether the caps' pixel aspect has been that of the stream, and so only repeats it.
    repeats_aspect: bool,
}

impl Input {
    /// Whether upstream has a time segment, so that its timestamps count and not the packets'.
    pub fn is_timed(&self) -> bool {
        self.segment_format == Some(gst::Format::Time)
    }

    pub fn set_caps(&mut self, caps: gst::Caps) {
        self.caps = Some(caps);
        self.repeats_aspect = false;
    }

    /// A format as near to the stream's as the caps allow, for use before the first key frame.
    pub fn expected_format(&self) -> Option<VideoFormat> {
        let (width, height) = size(self.fields()?)?;
        Some(VideoFormat::new(tessera_codec::PixelFormat::I420, width, height))
    }

    /// The stream's own `format`, with what upstream has set on purpose in place of its fields.
    pub fn overrule(&mut self, mut format: VideoFormat) -> VideoFormat {
        // Caps of another size are about other pictures.
        let fields = self
            .fields()
            .filter(|fields| size(fields).is_none_or(|size| size == (format.width, format.height)));
        let Some(fields) = fields else { return format };
        let aspect = terms(fields, "pixel-aspect-ratio");
        if fields.has_name(caps::NAME) {
            format.frame_rate = terms(fields, "framerate").unwrap_or(format.frame_rate);
            format.pixel_aspect = aspect.unwrap_or(format.pixel_aspect);
        } else if let Some(aspect) = aspect {
            // A demuxer estimates the rate, and says that pixels are square unless it knows better.
            self.repeats_aspect |= aspect == format.pixel_aspect;
            if format.pixel_aspect == (1, 1) && !self.repeats_aspect {
                format.pixel_aspect = aspect;
            }
        }
        format
    }

    fn fields(&self) -> Option<&gst::StructureRef> {
        self.caps.as_ref()?.structure(0)
    }
}

fn size(fields: &gst::StructureRef) -> Option<(usize, usize)> {
    let side = |name| usize::try_from(fields.get::<i32>(name).ok()?).ok().filter(|side| *side > 0);
    side("width").zip(side("height"))
}

/// A field's numerator and denominator, if it is a positive fraction.
fn terms(fields: &gst::StructureRef, name: &str) -> Option<(u32, u32)> {
    let fraction =
        fields.get::<gst::Fraction>(name).ok().filter(|fraction| fraction.numer() > 0)?;
    Some((fraction.numer().unsigned_abs(), fraction.denom().unsigned_abs()))
}

/// What `qtdemux`, `matroskademux` and `avidemux` call a track with our fourcc.
pub fn demuxed() -> gst::Caps {
    let fourcc = FOURCC.as_bytes().try_into().expect("a fourcc has four bytes");
    gst::Caps::from_iter([
        gst::Structure::new_empty(format!("video/x-gst-fourcc-{FOURCC}")),
        gst::Structure::builder("video/x-unknown")
            .field("codec-id", "V_MS/VFW/FOURCC")
            .field("fourcc", FOURCC)
            .build(),
        gst::Structure::builder("video/x-avi-unknown")
            .field("fourcc", i32::from_le_bytes(fourcc))
            .build(),
    ])
}

/// Any Tessera stream: also as it comes out of a container, and as it goes into one, because every
/// branch of a `tee` gets the caps that its muxer needs.
pub fn template() -> gst::Caps {
    let mut template = caps::stream_or_muxed();
    template.merge(demuxed());
    template
}

/// What the parser takes, if its peer downstream takes `allowed`.
pub fn for_output(allowed: &gst::Caps) -> gst::Caps {
    let limited = |theirs: &gst::StructureRef| {
        let mut ours = gst::Structure::new_empty(caps::NAME);
        for field in ["width", "height", "framerate", "pixel-aspect-ratio"] {
            if let Ok(value) = theirs.value(field) {
                ours.set_value(field, value.clone());
            }
        }
        ours
    };
    let mut taken: gst::Caps = allowed.iter().map(limited).collect();
    // Under a container's names the fields are estimates, which the stream's own replace.
    let contained = template()
        .iter()
        .filter(|fields| !fields.has_name(caps::NAME))
        .map(ToOwned::to_owned)
        .collect();
    taken.merge(contained);
    taken
}
