//! `tesseraenc`: raw video in, one packet a frame out.

use glib::prelude::*;

mod damage;
mod frames;
mod idle;
mod imp;
mod input;
mod live;
mod muxers;
mod properties;
mod timestamps;
mod types;

glib::wrapper! {
    pub struct TesseraEnc(ObjectSubclass<imp::TesseraEnc>)
        @extends gst_video::VideoEncoder, gst::Element, gst::Object, @implements gst::Preset;
}

pub fn register(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    gst::Element::register(
        Some(plugin),
        "tesseraenc",
        gst::Rank::PRIMARY,
        TesseraEnc::static_type(),
    )?;
    muxers::register(plugin)
}
