//! `tesseradecodebin`: the parser and the decoder as one element, for the discoverer.
//!
//! The discoverer counts a stream for each name that coded video has between two elements of a
//! `decodebin`. A demuxer's name and the parser's would make two streams of one track.

use gst::prelude::*;
use gst::subclass::prelude::*;
use once_cell::sync::Lazy;

use super::input;
use crate::{caps, common};

/// What the discoverer sets on its `decodebin`.
const TOPOLOGY_PROPERTY: &str = "post-stream-topology";

glib::wrapper! {
    pub struct TesseraDecodeBin(ObjectSubclass<DecodeBin>)
        @extends gst::Bin, gst::Element, gst::Object;
}

pub fn register(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    gst::Element::register(
        Some(plugin),
        "tesseradecodebin",
        gst::Rank::MARGINAL,
        TesseraDecodeBin::static_type(),
    )
}

/// Whether `parser` is to refuse `caps`, so that this bin is plugged. Rank cannot do it, because
/// `decodebin` tries parsers first.
pub fn takes_over(parser: &gst::Element, caps: &gst::CapsRef) -> bool {
    caps.can_intersect(&input::demuxed())
        && parser.parent().is_some_and(|bin| {
            bin.has_property_with_type(TOPOLOGY_PROPERTY, bool::static_type())
                && bin.property(TOPOLOGY_PROPERTY)
        })
}

#[derive(Default)]
pub struct DecodeBin;

#[glib::object_subclass]
impl ObjectSubclass for DecodeBin {
    const NAME: &'static str = "GstTesseraDecodeBin";
    type Type = TesseraDecodeBin;
    type ParentType = gst::Bin;
}

impl ObjectImpl for DecodeBin {
    fn constructed(&self) {
        self.parent_constructed();
        self.fill().expect("the plugin's own elements link");
    }
}

impl DecodeBin {
    fn fill(&self) -> Result<(), glib::BoolError> {
        let bin = self.obj();
        let parser = gst::ElementFactory::make("tesseraparse").build()?;
        let decoder = gst::ElementFactory::make("tesseradec").build()?;
        bin.add_many([&parser, &decoder])?;
        parser.link(&decoder)?;
        for (element, name) in [(parser, "sink"), (decoder, "src")] {
            let template = bin.pad_template(name).expect("it is declared");
            let target = element.static_pad(name).expect("the elements have both pads");
            bin.add_pad(&gst::GhostPad::from_template_with_target(&template, &target)?)?;
        }
        Ok(())
    }
}

impl GstObjectImpl for DecodeBin {}

impl ElementImpl for DecodeBin {
    fn metadata() -> Option<&'static gst::subclass::ElementMetadata> {
        static METADATA: Lazy<gst::subclass::ElementMetadata> = Lazy::new(|| {
            common::metadata(
                "Tessera track decoder",
                "Codec/Decoder/Video",
                "Parses and decodes a Tessera track from a demuxer",
            )
        });
        Some(&METADATA)
    }

    fn pad_templates() -> &'static [gst::PadTemplate] {
        static TEMPLATES: Lazy<Vec<gst::PadTemplate>> =
            Lazy::new(|| caps::templates(&input::demuxed(), &caps::raw()));
        &TEMPLATES
    }
}

impl BinImpl for DecodeBin {}
