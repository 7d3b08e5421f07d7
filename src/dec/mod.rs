//! `tesseradec`: one packet a buffer in, raw video out.

use glib::prelude::*;

mod canvases;
mod imp;
mod output;
mod overrides;
mod qos;
mod showing;

glib::wrapper! {
    pub struct TesseraDec(ObjectSubclass<imp::TesseraDec>)
        @extends gst_video::VideoDecoder, gst::Element, gst::Object;
}

pub fn register(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    gst::Element::register(
        Some(plugin),
        "tesseradec",
        gst::Rank::PRIMARY,
        TesseraDec::static_type(),
    )
}
