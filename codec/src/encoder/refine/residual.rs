//! What a superblock's reconstruction lacks, and a guess at the bytes that would make up for it.

use super::Content;
use super::coarseness::qp_of;
use crate::block::transform::step;
use crate::dsp::satd;
use crate::encoder::map::{CHROMA, LUMA, Scene, SuperblockState, classify};
use crate::entropy::{BIT, log2};
use crate::map::{Entry, Fill};
use crate::picture::{CELL, Sampling, cell_mask, cells_of, mask_where};

/// The logarithm of one plus a number of 16ths.
static LOG2: [u16; 1024] = {
    let mut table = [0; 1024];
    let mut sixteenths = 0;
    while sixteenths < table.len() {
        table[sixteenths] = (log2(16 + sixteenths as u32) - log2(16)) as u16;
        sixteenths += 1;
    }
    table
};

/// The source of a superblock against the base picture's reconstruction.
#[derive(Clone)]
pub struct Residual {
    /// The squared error of each cell, by channel.
    errors: [[u32; 64]; 2],
    /// The mean magnitude of each photo cell's coefficients, in quarters.
    magnitudes: [u16; 64],
    photo: u64,
    /// The cells of one colour, by channel.
    flat: [u64; 2],
    samples_per_cell: u32,
}

impl Residual {
    pub fn measure(scene: &Scene, superblock: &SuperblockState) -> Self {
        let sampling = scene.geometry.sampling;
        let cells = superblock.cells();
        let mut errors = [[0; 64]; 2];
        for (errors, &channel) in errors.iter_mut().zip(scene.channels()) {
            *errors = scene.errors(Entry::Fill(Fill::UNCHANGED), channel, superblock.part(cells));
        }
        let samples_per_cell =
            (CELL * CELL) as u32 * if sampling == Sampling::Yuv420 { 3 } else { 6 } / 2;
        let photo = classify(scene, superblock).photo;
        let mut magnitudes = [0; 64];
        for cell in cells_of(photo) {
            let of_plane = |plane: usize| {
                let area = superblock.area.cell(cell).shrunk(sampling.shift(plane));
                let [source, base] = [scene.source, scene.reconstructions[0]]
                    .map(|picture| picture.planes[plane].view(area.x, area.y));
                satd(source, base, area.size())
            };
            // `satd` is twice the sum of an orthonormal transform's magnitudes.
            magnitudes[cell] = (2 * (0..3).map(of_plane).sum::<u32>() / samples_per_cell) as u16;
        }
        Self {
            errors,
            magnitudes,
            photo,
            flat: superblock.flat.map(|flat| flat & cell_mask(cells)),
            samples_per_cell,
        }
    }

    pub fn cells(&self, content: Content) -> u64 {
        match content {
            Content::Drawn => !self.photo,
            Content::Photo => self.photo,
        }
    }

    pub fn exact(&self, channel: usize) -> u64 {
        mask_where(&self.errors[channel], |error| error == 0)
    }

    /// The cells that are no further from the source than coding them at `qp` would leave them.
    pub fn good_enough(&self, qp: u8) -> u64 {
        // The squared step over the mean squared error. Photos are coded more finely than `qp`.
        const DRAWN: u64 = 200;
        const PHOTO: u64 = 600;
        let within = |ratio: u64| {
            let squared_step = (step(qp) as u64).pow(2) / 256;
            let limit = squared_step * u64::from(self.samples_per_cell) / ratio;
            let errors: [u32; 64] =
                std::array::from_fn(|cell| self.errors[LUMA][cell] + self.errors[CHROMA][cell]);
            mask_where(&errors, |error| u64::from(error) <= limit)
        };
        // A flat colour shows every error, and costs next to nothing.
        let tinted = self.flat[LUMA] & !self.exact(LUMA) | self.flat[CHROMA] & !self.exact(CHROMA);
        within(PHOTO) & self.photo | within(DRAWN) & !self.photo & !tinted
    }

    /// About the bytes that bring `cells`, all of the given content, to `coarseness`.
    pub fn estimate(&self, content: Content, cells: u64, coarseness: u8) -> f64 {
        const FLAT_CELL_BYTES: f64 = 0.1;
        /// The bytes of a cell of exact text, and the bits of a sample of an exact photo.
        const EXACT_TEXT_BYTES: f64 = 10.0;
        const EXACT_PHOTO_BITS: f64 = 4.0;
        /// Text takes the bits that tell its glyphs apart however coarse it is. It loses this share
        /// of its bytes over this many QPs.
        const TEXT_SHRINKAGE: f64 = 0.75;
        const TEXT_QP_SCALE: f64 = 68.0;
        /// The block layer refines this much more finely than the QP that it is given.
        const STILL_QP_GAIN: u8 = 9;
        let count = |cells: u64| f64::from(cells.count_ones());
        let samples = f64::from(self.samples_per_cell);
        let detail = match (content, qp_of(coarseness)) {
            (Content::Drawn, qp) => {
                let share = 1.0 - TEXT_SHRINKAGE * f64::from(qp.unwrap_or(0)) / TEXT_QP_SCALE;
                count(cells & !self.flat[LUMA]) * EXACT_TEXT_BYTES * share
            }
            (Content::Photo, None) => {
                count(cells & !self.flat[LUMA]) * samples * EXACT_PHOTO_BITS / 8.0
            }
            (Content::Photo, Some(qp)) => {
                // The step is in 16ths. Magnitudes below half of it mostly fall in the dead zone.
                let step = step(qp.saturating_sub(STILL_QP_GAIN)) as usize;
                let bits = |cell: usize| {
                    let sixteenths =
                        (64 * usize::from(self.magnitudes[cell]) / step).min(LOG2.len() - 1);
                    u32::from(LOG2[sixteenths]) * sixteenths.min(8) as u32 / 8
                };
                2.0 * f64::from(cells_of(cells).map(bits).sum::<u32>()) / f64::from(8 * BIT)
                    * samples
            }
        };
        detail + count(cells) * FLAT_CELL_BYTES
    }
}
