//! `rtptesserapay`: one packet a buffer in, paced RTP datagrams out.

use glib::prelude::*;

mod imp;
mod pacer;

glib::wrapper! {
    pub struct RtpTesseraPay(ObjectSubclass<imp::RtpTesseraPay>)
        @extends gst_rtp::RTPBasePayload, gst::Element, gst::Object;
}

pub fn register(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    let element = RtpTesseraPay::static_type();
    gst::Element::register(Some(plugin), "rtptesserapay", gst::Rank::SECONDARY, element)
}
