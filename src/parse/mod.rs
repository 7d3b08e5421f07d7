//! `tesseraparse`: cuts a byte stream into timed packets, seeks in files, and adapts caps for MP4.

use glib::prelude::*;

mod file;
mod framing;
mod imp;
mod seek;
mod state;

glib::wrapper! {
    pub struct TesseraParse(ObjectSubclass<imp::TesseraParse>) @extends gst_base::BaseParse, gst::Element, gst::Object;
}

pub fn register(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    gst::Element::register(Some(plugin), "tesseraparse", gst::Rank::PRIMARY, TesseraParse::static_type())
}
