//! Decodes the pictures of one sequence.

use arrayvec::ArrayVec;

use super::block::BlockDecoder;
use crate::api::error::{Corrupt, DecodeError, Unsupported};
use crate::api::frame::PixelFormat;
use crate::api::tools::Tools;
use crate::api::usage::{CodedArea, Coding, LayerBytes};
use crate::block::{BlockLayer, BlockRecord};
use crate::entropy::{Reader, take_section};
use crate::limits::SLOTS;
use crate::map::{Layout, Map, MapSyntax, Painter};
use crate::payload::header::PictureHeader;
use crate::payload::{References, Slot};
use crate::picture::{Channel, Geometry, Rect, Size, TrackedPicture};
use crate::samples::{SampleLayer, Strength};
use crate::workers::Workers;

pub struct PictureDecoder {
    references: References<()>,
    layers: Box<Layers>,
    /// Whether the models are those of the encoder, which an error ends and a reset restores.
    in_sync: bool,
    /// Whether the last picture had cells of its own.
    coded: bool,
}

/// What decoding a picture's body takes, apart from its references.
struct Layers {
    geometry: Geometry,
    tools: Tools,
    syntax: MapSyntax,
    map: Map,
    layout: Layout,
    samples: SampleLayer,
    blocks: BlockDecoder,
    /// Of all pictures in the last packet.
    bytes: LayerBytes,
}

impl PictureDecoder {
    /// `tools` are those that the sequence header allows.
    pub fn new(format: PixelFormat, size: Size, tools: Tools) -> Self {
        let geometry = format.geometry(size);
        let layers = Box::new(Layers {
            geometry,
            tools,
            syntax: MapSyntax::default(),
            map: Map::new(geometry),
            layout: Layout::new(geometry, size),
            samples: SampleLayer::default(),
            blocks: BlockDecoder::default(),
            bytes: LayerBytes::default(),
        });
        Self { references: References::new(geometry), layers, in_sync: false, coded: false }
    }

    /// Decodes a payload. `number` and `key` are those that the encoder was given. After an error
    /// the last good picture can still be exported, and a key frame or a repair must follow.
    pub fn decode(
        &mut self,
        payload: &[u8],
        number: u32,
        key: bool,
        workers: &Workers,
    ) -> Result<(), DecodeError> {
        self.layers.bytes = LayerBytes::default();
        let result = self.decode_pictures(payload, number, key, workers);
        self.in_sync &= result.is_ok();
        result
    }

    fn decode_pictures(
        &mut self,
        mut payload: &[u8],
        number: u32,
        key: bool,
        workers: &Workers,
    ) -> Result<(), DecodeError> {
        for _ in 0..SLOTS {
            let header = PictureHeader::read(&mut payload)?;
            #[cfg(test)]
            crate::conformance::header(&header);
            if key && (header.target.is_none() || header.reset.is_none() || header.ahead > 0) {
                return Err(
                    Corrupt("a key frame does not start afresh with a shown picture").into()
                );
            }
            let kept = if key { 0 } else { header.repair.map_or(u16::MAX, |repair| repair.kept) };
            if header.ahead == 0 {
                return self.decode_picture(&header, payload, number, kept, workers);
            }
            if header.target == Some(self.references.shown) {
                return Err(Corrupt("a hidden picture replaces the one on show").into());
            }
            let body = take_section(&mut payload)?;
            self.decode_picture(&header, body, number.wrapping_add(header.ahead), kept, workers)?;
        }
        Err(Corrupt("a packet has more than 11 hidden pictures").into())
    }

    /// `kept` has a bit for each slot that the picture may refer to, and that outlives it.
    fn decode_picture(
        &mut self,
        header: &PictureHeader,
        body: &[u8],
        number: u32,
        kept: u16,
        workers: &Workers,
    ) -> Result<(), DecodeError> {
        let base = header.base.unwrap_or(self.references.shown);
        self.start(header, base, kept)?;
        self.coded = header.target.is_some();
        let mut coded = None;
        if let Some(target) = header.target {
            let mut slot = self.references.begin(number, || Ok(())).or(Err(Unsupported::Memory))?;
            let decoded =
                self.layers.decode(body, &self.references.list(base, kept), workers, &mut slot);
            if let Err(error) = decoded {
                slot.reconstruction.revisions.fill(0);
                self.references.recycle(slot);
                return Err(error.into());
            }
            coded = Some((target, slot));
        }
        self.references.retain(kept);
        if let Some((target, slot)) = coded {
            self.references.store(target, slot);
        }
        if header.ahead == 0 {
            self.references.shown = header.target.unwrap_or(base);
        }
        Ok(())
    }

    /// Checks that the decoder has what a picture needs, and resets the models if it says so.
    fn start(&mut self, header: &PictureHeader, base: usize, kept: u16) -> Result<(), Corrupt> {
        let base = self.references.get(base).filter(|_| kept >> base & 1 != 0);
        if base.is_none() && (kept != 0 || header.repair.is_some()) {
            return Err(Corrupt("a picture's base is missing"));
        }
        if let (Some(repair), Some(base)) = (header.repair, base) {
            let had = |index| {
                self.references.get(index).is_some_and(|slot| slot.distance_to(base.number) >= 0)
            };
            if base.number != repair.number
                || !(0..u16::BITS as usize).all(|index| kept >> index & 1 == 0 || had(index))
            {
                return Err(Corrupt("a repair refers to a picture that never arrived"));
            }
        }
        if let Some(settings) = header.reset {
            if settings.strength == Strength::Quick
                && !self.layers.tools.contains(Tools::QUICK_PATTERNS)
            {
                return Err(Corrupt(
                    "a picture has quick patterns, which its sequence does not allow",
                ));
            }
            let training_picture = header.repair.and(base).map(Slot::picture);
            self.layers.samples.reset(
                Channel::all(self.layers.geometry.sampling),
                settings,
                training_picture,
            );
            self.layers.syntax = MapSyntax::default();
            self.in_sync = true;
        }
        self.in_sync
            .then_some(())
            .ok_or(Corrupt("a picture depends on one that could not be decoded"))
    }

    /// The last picture, with the revisions of its superblocks.
    pub fn shown(&self) -> Option<&TrackedPicture> {
        self.references.get(self.references.shown).map(|slot| &slot.reconstruction)
    }

    pub fn layer_bytes(&self) -> LayerBytes {
        self.layers.bytes
    }

    /// How each part of the last picture was coded.
    pub fn areas(&self) -> Vec<CodedArea> {
        let Layers { geometry, layout, blocks, .. } = &*self.layers;
        if self.coded {
            layout.areas(blocks.records().filter_map(BlockRecord::coded_area)).collect()
        } else {
            vec![CodedArea::new(
                Rect::new(0, 0, geometry.width, geometry.height),
                Coding::Unchanged,
            )]
        }
    }
}

impl Layers {
    fn decode(
        &mut self,
        mut body: &[u8],
        references: &[&Slot<()>],
        workers: &Workers,
        target: &mut Slot<()>,
    ) -> Result<(), Corrupt> {
        let Self { geometry, tools, .. } = *self;
        let map = take_section(&mut body)?;
        self.bytes.map += map.len();
        self.syntax.code(&mut Reader::new(map)?, &mut self.map, references.len())?;
        self.layout.describe(&mut self.map);
        self.layout.check(references.len(), tools)?;
        #[cfg(test)]
        crate::conformance::cells(&self.layout, self.samples.settings);
        let pictures: ArrayVec<_, SLOTS> = references.iter().map(|slot| slot.picture()).collect();
        let base_revisions =
            references.first().map_or(&[][..], |base| &base.reconstruction.revisions);
        let painter = Painter { geometry, references: &pictures };
        painter.paint_picture(
            &self.layout,
            base_revisions,
            target.serial,
            workers,
            &mut target.reconstruction,
        );
        let picture = &mut target.reconstruction.picture;
        let length = body.len();
        self.samples.decode(&self.map, &self.layout, &pictures, workers, &mut body, picture)?;
        self.bytes.samples += length - body.len();
        target.memory = if self.layout.has_blocks() {
            self.bytes.blocks += body.len();
            let reference =
                |&index: &u8| references[usize::from(index)].as_reference(target.number);
            let references: ArrayVec<_, SLOTS> =
                self.map.block_references.iter().map(reference).collect();
            let layer = BlockLayer {
                geometry,
                tools,
                cells: &self.layout.blocks,
                references: &references,
                warps: &[],
            };
            self.blocks.decode(&layer, body, workers, picture)?
        } else {
            references.first().map(|base| base.memory.clone()).unwrap_or_default()
        };
        Ok(())
    }
}
