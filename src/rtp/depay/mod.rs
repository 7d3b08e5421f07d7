//! `rtptesseradepay`: RTP datagrams in, one packet a buffer out.

use glib::prelude::*;

mod assembler;
mod imp;

glib::wrapper! {
    pub struct RtpTesseraDepay(ObjectSubclass<imp::RtpTesseraDepay>)
        @extends gst_rtp::RTPBaseDepayload, gst::Element, gst::Object;
}

pub fn register(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    let element = RtpTesseraDepay::static_type();
    gst::Element::register(Some(plugin), "rtptesseradepay", gst::Rank::SECONDARY, element)
}
