//! GStreamer elements for Tessera, a video codec for screens: `tesseraenc`, `tesseradec`,
//! `tesseraparse`, `rtptesserapay`, `rtptesseradepay` and a type finder. `docs/elements.md` and
//! `docs/rtp.md` describe them.
//!
//! An application that links this crate calls [`plugin_register_static`] after `gst::init`, and
//! then needs no plugin file.

mod caps;
mod common;
mod dec;
mod enc;
mod parse;
mod recovery;
mod rtp;
mod typefind;

fn plugin_init(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    enc::register(plugin)?;
    dec::register(plugin)?;
    parse::register(plugin)?;
    rtp::register(plugin)?;
    typefind::register(plugin)
}

gst::plugin_define!(
    tessera,
    env!("CARGO_PKG_DESCRIPTION"),
    plugin_init,
    env!("CARGO_PKG_VERSION"),
    "MPL",
    env!("CARGO_PKG_NAME"),
    env!("CARGO_PKG_NAME"),
    "Unknown package origin"
);
