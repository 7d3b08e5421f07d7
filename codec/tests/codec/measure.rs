//! Codes a clip with some settings, and compares the results.

use tessera_codec::stream::Packet;
use tessera_codec::{BlockTool, CodedArea, Coding, Encoder, EncoderSettings, Preset, Stats, Tools};
use tessera_scenes::psnr;

use crate::clips::Clip;
use crate::support::{decoder, send};

pub struct Outcome {
    pub pictures: Vec<u8>,
    /// Of all pictures, as the decoder found them.
    pub areas: Vec<CodedArea>,
    pub psnr: f64,
    pub stats: Stats,
    pub sizes: Vec<usize>,
}

impl Outcome {
    /// The samples coded in this way, on which the encoder and the decoder must agree.
    pub fn samples(&self, coding: Coding) -> u64 {
        let areas = self.areas.iter().filter(|area| area.coding == coding);
        let decoded = areas.map(|area| (area.width * area.height) as u64).sum();
        assert_eq!(self.stats.usage.samples(coding), decoded);
        decoded
    }

    /// The same for the blocks that use a tool.
    pub fn uses(&self, tool: BlockTool) -> u64 {
        let decoded = self.areas.iter().filter(|area| area.uses(tool)).count() as u64;
        assert_eq!(self.stats.usage.blocks(tool), decoded);
        decoded
    }

    /// The number of intra and inter blocks whose width and height pass the test.
    pub fn blocks(&self, is_like: fn(usize, usize) -> bool) -> usize {
        let is_block = |area: &&CodedArea| matches!(area.coding, Coding::Intra | Coding::Inter);
        self.areas.iter().filter(is_block).filter(|area| is_like(area.width, area.height)).count()
    }
}

pub fn usual(preset: Preset) -> EncoderSettings {
    let mut settings = EncoderSettings::default();
    settings.preset = preset;
    settings.qp = 30;
    settings.threads = 1;
    settings
}

/// Prediction and transforms alone, at one QP. The other tools would make up for one that is off.
pub fn plain(preset: Preset) -> EncoderSettings {
    let loop_filters = Tools::DEBLOCK | Tools::SAO | Tools::ALF;
    let mut settings =
        without(Tools::PATTERNS | Tools::WARP | Tools::ADAPTIVE_QP | loop_filters, usual(preset));
    settings.palette = false;
    settings
}

pub fn with(tools: Tools, mut settings: EncoderSettings) -> EncoderSettings {
    settings.tools |= tools;
    settings
}

pub fn without(tools: Tools, mut settings: EncoderSettings) -> EncoderSettings {
    settings.tools -= tools;
    settings
}

pub fn at_qp(qp: u8, mut settings: EncoderSettings) -> EncoderSettings {
    settings.qp = qp;
    settings
}

pub fn run(clip: &Clip, settings: EncoderSettings) -> Outcome {
    let mut encoder = Encoder::new(clip.format, settings).unwrap();
    let mut packets = Vec::new();
    for (number, source) in clip.frames.iter().enumerate() {
        packets.extend(send(&mut encoder, source, number));
    }
    encoder.flush();
    packets.extend(std::iter::from_fn(|| encoder.receive_packet()));

    let mut decoder = decoder(1);
    let mut pictures = Vec::new();
    let mut areas = Vec::new();
    for packet in &packets {
        let picture = decoder.decode(&Packet::parse(&packet.bytes).unwrap()).unwrap().unwrap();
        pictures.extend(picture.to_vec());
        areas.extend(picture.areas());
    }
    Outcome {
        psnr: psnr(&pictures, &clip.frames.concat()),
        pictures,
        areas,
        stats: encoder.stats(),
        sizes: packets.iter().map(|packet| packet.bytes.len()).collect(),
    }
}

/// The percentage of bytes that `on` saves over `off` at the same PSNR, around their QP.
///
/// This is a Bjontegaard rate with straight lines for curves.
pub fn saving(clip: &Clip, on: EncoderSettings, off: EncoderSettings) -> f64 {
    let curve = |settings: EncoderSettings| {
        [settings.qp - 4, settings.qp, settings.qp + 4].map(|qp| run(clip, at_qp(qp, settings)))
    };
    let log_size = |outcome: &Outcome| (outcome.stats.bytes as f64).ln();
    let [on, off] = [on, off].map(curve);
    let [fine, _, coarse] = &off;
    let slope = (log_size(fine) - log_size(coarse)) / (fine.psnr - coarse.psnr);
    let log_ratios = on
        .iter()
        .zip(&off)
        .map(|(on, off)| log_size(on) - log_size(off) - slope * (on.psnr - off.psnr));
    100.0 * (1.0 - (log_ratios.sum::<f64>() / on.len() as f64).exp())
}
