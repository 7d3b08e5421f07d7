//! Turns what has changed in the decoder's picture into patches of RGBA.

use std::collections::TryReserveError;

use tessera_codec::{
    Damage, Decoder, DecoderSettings, FrameMut, FrameState, PixelFormat, VideoFormat,
};

use crate::colours::Matrix;

const LAYOUTS: [PixelFormat; 3] = [PixelFormat::Rgba, PixelFormat::I420, PixelFormat::Y444];

pub struct Screen {
    pub decoder: Decoder,
    /// What was painted last, in the one of [`LAYOUTS`] that holds its samples.
    frame: Vec<u8>,
    state: FrameState,
    patch: Vec<u8>,
}

impl Screen {
    pub fn new(max_pixels: usize) -> Self {
        let mut settings = DecoderSettings::default();
        (settings.threads, settings.max_pixels) = (1, max_pixels);
        let decoder = Decoder::new(settings);
        Self { decoder, frame: Vec::new(), state: FrameState::default(), patch: Vec::new() }
    }

    /// Gives `draw` each patch with its rows and their stride. Returns `None` without a picture.
    pub fn paint(
        &mut self,
        whole: bool,
        draw: impl Fn(Damage, &[u8], usize),
    ) -> Result<Option<VideoFormat>, TryReserveError> {
        let Some(picture) = self.decoder.last_picture() else { return Ok(None) };
        let format @ VideoFormat { width, height, .. } = picture.format();
        let layout = LAYOUTS.into_iter().find(|layout| layout.has_samples_of(format.pixel_format));
        let layout = layout.expect("there are three samplings");
        let length = layout.packed_length(width, height);
        self.frame.try_reserve_exact(length.saturating_sub(self.frame.len()))?;
        self.frame.resize(length, 0);

        let unknown = FrameState::default();
        let changes = picture.changes(if whole { &unknown } else { &self.state });
        let mut frame = FrameMut::packed(layout, width, height, &mut self.frame).expect("it fits");
        picture.update(&mut frame, &mut self.state).expect("the samples are the picture's");
        for area in changes {
            if layout == PixelFormat::Rgba {
                draw(area, &self.frame[4 * (area.y * width + area.x)..], 4 * width);
            } else {
                self.convert(format, layout == PixelFormat::I420, area);
                draw(area, &self.patch, 4 * area.width);
            }
        }
        Ok(Some(format))
    }

    fn convert(&mut self, format: VideoFormat, is_halved: bool, area: Damage) {
        let matrix = Matrix::of(format.colorimetry);
        let (luma, chroma) = self.frame.split_at(format.width * format.height);
        let (blue, red) = chroma.split_at(chroma.len() / 2);
        self.patch.resize(4 * area.width * area.height, 0);
        for (y, pixels) in (area.y..).zip(self.patch.chunks_exact_mut(4 * area.width)) {
            let start = y * format.width + area.x;
            if is_halved {
                let halved = y / 2 * format.width.div_ceil(2) + area.x / 2;
                matrix.convert::<2>([&luma[start..], &blue[halved..], &red[halved..]], pixels);
            } else {
                matrix.convert::<1>([luma, blue, red].map(|plane| &plane[start..]), pixels);
            }
        }
    }
}
