//! Captures the screen, for `record` and `share`.

mod portal;
mod x11;

use std::str::FromStr;
use std::sync::Mutex;

use anyhow::{Context, Result, ensure};
use gst::prelude::*;

use crate::arguments::Capture;
use crate::pipeline::filter;

/// A source that is silent while nothing changes has its last picture repeated this often, in
/// milliseconds. That keeps the file as long as the recording, and lets a muxer write the sound.
const IDLE_INTERVAL: u32 = 200;

/// A part of the screen, in pixels.
#[derive(Clone, Copy)]
pub struct Region {
    x: u32,
    y: u32,
    width: u32,
    height: u32,
}

impl FromStr for Region {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let numbers: Result<Vec<u16>, _> =
            text.replacen('x', "+", 1).split('+').map(str::parse).collect();
        match numbers.as_deref() {
            Ok(&[width @ 1..=u16::MAX, height @ 1..=u16::MAX, x, y]) if text.contains('x') => {
                Ok(Self { x: x.into(), y: y.into(), width: width.into(), height: height.into() })
            }
            _ => Err("write a region as 1280x720+100+50"),
        }
    }
}

impl Region {
    fn check_within(self, width: u32, height: u32) -> Result<()> {
        let fits = self.x + self.width <= width && self.y + self.height <= height;
        ensure!(fits, "the region reaches past the {width}x{height} pixels that there are");
        Ok(())
    }
}

pub struct Screen {
    /// The elements that capture, in their order.
    pub elements: Vec<gst::Element>,
    /// The desktop shares its screen for as long as this lasts.
    _session: Option<portal::Session>,
}

impl Screen {
    /// It may ask the user what to capture, and adapts `encoder` to the source.
    pub fn open(Capture { window, region, rate }: Capture, encoder: &gst::Element) -> Result<Self> {
        let is_set = |name| std::env::var_os(name).is_some_and(|value| !value.is_empty());
        if !is_set("WAYLAND_DISPLAY") {
            ensure!(
                is_set("DISPLAY"),
                "there is no screen: neither WAYLAND_DISPLAY nor DISPLAY is set"
            );
            let elements = at_rate(x11::source(window, region)?, rate)?;
            return Ok(Self { elements, _session: None });
        }
        ensure!(!matches!(window, Some(Some(_))), "on Wayland, --window takes no ID or title");
        if encoder.property::<u32>("idle-interval") == 0 {
            encoder.set_property("idle-interval", IDLE_INTERVAL);
        }
        let session = portal::Session::open(window.is_some()).context("the desktop portal")?;
        Ok(Self { elements: session.source(region, rate)?, _session: Some(session) })
    }
}

/// Has a source give frames at a fixed rate, each at the nearest multiple of their duration. The
/// jitter of its timestamps would take more bytes than a still screen does.
pub fn at_rate(source: gst::Element, rate: u32) -> Result<Vec<gst::Element>> {
    let steady = filter(
        &gst::Caps::builder("video/x-raw")
            .field("framerate", gst::Fraction::new(rate as i32, 1))
            .build(),
    )?;
    let duration = gst::ClockTime::SECOND / u64::from(rate);
    let next = Mutex::new(0);
    let pad = steady.static_pad("src").expect("a filter has a source pad");
    pad.add_probe(gst::PadProbeType::BUFFER, move |_, info| {
        if let Some(buffer) = info.buffer_mut()
            && let Some(timestamp) = buffer.pts()
        {
            let mut next = next.lock().unwrap();
            let number = (*next).max((timestamp + duration / 2).nseconds() / duration.nseconds());
            *next = number + 1;
            let buffer = buffer.make_mut();
            buffer.set_pts(duration * number);
            buffer.set_duration(duration);
        }
        gst::PadProbeReturn::Ok
    });
    Ok(vec![source, steady])
}
