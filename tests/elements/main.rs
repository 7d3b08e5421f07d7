//! What goes wrong for people who encode screens, each case through real elements.

mod changes;
mod containers;
mod decoder;
mod demuxing;
mod encoder;
#[cfg(target_os = "linux")]
mod junk;
mod layouts;
mod lifecycle;
#[cfg(target_os = "linux")]
mod limits;
mod live;
mod muxers;
mod parser;
mod pictures;
mod properties;
mod pushed;
mod quiet;
mod rate;
mod recordings;
mod repair;
mod rtp;
#[cfg(target_os = "linux")]
mod sandbox;
mod seeking;
mod showing;
mod support;
