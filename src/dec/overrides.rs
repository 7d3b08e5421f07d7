//! What the coded caps say of the pictures. It overrules the stream, so that `capssetter` can
//! correct a recording.

use gst_video::{VideoColorMatrix, VideoColorimetry, VideoInfo};
use tessera_codec::VideoFormat;

use crate::caps;

#[derive(Default)]
pub struct Overrides {
    /// Caps that no picture has come under yet.
    next: Option<gst::Structure>,
    /// The caps of the last picture, and the format of the first one under them.
    current: Option<(gst::Structure, VideoFormat)>,
    /// Counts the changes of `current`.
    generation: u64,
}

impl Overrides {
    pub fn set_caps(&mut self, caps: Option<&gst::CapsRef>) {
        // Caps for a muxer stay as they were at the start, whatever the stream has become.
        let structure =
            caps.and_then(|caps| caps.structure(0)).filter(|it| it.name() == caps::NAME);
        self.next = Some(
            structure.map_or_else(|| gst::Structure::new_empty(caps::NAME), ToOwned::to_owned),
        );
    }

    /// Takes note of a decoded picture.
    pub fn follow(&mut self, format: VideoFormat) {
        if let Some(caps) = self.next.take() {
            self.current = Some((caps, format));
            self.generation += 1;
        }
    }

    pub fn generation(&self) -> u64 {
        self.generation
    }

    /// The raw video of a picture of `format`. What the stream has changed since the caps came is
    /// newer than they are, and stands.
    pub fn info_of(&self, format: &VideoFormat) -> Result<VideoInfo, glib::BoolError> {
        let stated = caps::info_of(format)?;
        let Some((coded, first)) =
            self.current.as_ref().filter(|(coded, first)| describes(coded, first))
        else {
            return Ok(stated);
        };
        let positive =
            |field| coded.get::<gst::Fraction>(field).ok().filter(|fraction| fraction.numer() > 0);
        let aspect =
            positive("pixel-aspect-ratio").filter(|_| format.pixel_aspect == first.pixel_aspect);
        let rate = |field| positive(field).filter(|_| format.frame_rate == first.frame_rate);
        let colorimetry = coded.get::<&str>("colorimetry").ok().filter(|name| {
            let is_rgb =
                name.parse::<VideoColorimetry>().map(|it| it.matrix() == VideoColorMatrix::Rgb);
            format.colorimetry == first.colorimetry
                && is_rgb.is_ok_and(|is_rgb| is_rgb == stated.is_rgb())
        });
        let siting = coded
            .get::<&str>("chroma-site")
            .ok()
            .filter(|_| format.chroma_siting == first.chroma_siting);

        let own = stated.to_caps()?;
        let mut raw = own.clone();
        let fields = raw.make_mut();
        fields.set_if_some("pixel-aspect-ratio", aspect);
        fields.set_if_some("framerate", rate("framerate"));
        fields.set_if_some("max-framerate", rate("max-framerate"));
        fields.set_if_some("colorimetry", colorimetry);
        fields.set_if_some("chroma-site", siting);
        if raw == own { Ok(stated) } else { VideoInfo::from_caps(&raw) }
    }
}

/// Caps of another size are left over from another part of the stream.
fn describes(coded: &gst::Structure, format: &VideoFormat) -> bool {
    let fits =
        |field, side| coded.get::<i32>(field).ok().is_none_or(|stated| stated as usize == side);
    fits("width", format.width) && fits("height", format.height)
}
