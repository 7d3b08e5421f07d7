//! Starts GStreamer, builds and runs pipelines, and puts their errors into plain words.

use std::io::ErrorKind;
use std::process::ExitCode;
use std::sync::atomic::{AtomicUsize, Ordering};

use anyhow::{Context, Result, anyhow, bail};
use gst::prelude::*;

use crate::progress::remark;

/// How long a wait lasts before it looks for Ctrl-C.
pub const TICK: gst::ClockTime = gst::ClockTime::from_mseconds(100);
const INTERRUPTED_STATUS: u8 = 130;

static INTERRUPTS: AtomicUsize = AtomicUsize::new(0);

/// Runs `work`, and reports how it ended.
pub fn main(work: impl FnOnce() -> Result<()>) -> ExitCode {
    // As when the output is piped to `head`.
    let is_unwanted = |cause: &(dyn std::error::Error + 'static)| {
        cause
            .downcast_ref::<std::io::Error>()
            .is_some_and(|error| error.kind() == ErrorKind::BrokenPipe)
    };
    match work() {
        Err(_) if is_interrupted() => ExitCode::from(INTERRUPTED_STATUS),
        Err(error) if !error.chain().any(is_unwanted) => {
            remark(format_args!("error: {error:#}"));
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}

/// Sets up GStreamer with Tessera linked in. Reading a bare file does without, and starts sooner.
pub fn init() -> Result<()> {
    static DONE: std::sync::OnceLock<Result<(), String>> = std::sync::OnceLock::new();
    let run = || -> Result<()> {
        gst::init()?;
        Ok(gsttessera::plugin_register_static()?)
    };
    DONE.get_or_init(|| run().map_err(|error| error.to_string()))
        .clone()
        .map_err(|cause| anyhow!(cause))
}

/// From now on, Ctrl-C asks the work to end. The third ends the process wherever it is stuck.
pub fn catch_interrupts() {
    let count = || {
        if INTERRUPTS.fetch_add(1, Ordering::Relaxed) >= 2 {
            std::process::exit(INTERRUPTED_STATUS.into());
        }
    };
    // It fails only if it has been done.
    ctrlc::set_handler(count).ok();
}

pub fn is_interrupted() -> bool {
    INTERRUPTS.load(Ordering::Relaxed) > 0
}

pub fn make(factory: &str) -> Result<gst::Element> {
    init()?;
    let package = match factory {
        "x264enc" => "gstreamer1.0-plugins-ugly",
        "pipewiresrc" => "gstreamer1.0-pipewire",
        _ => "gstreamer1.0-plugins-base and gstreamer1.0-plugins-good",
    };
    let element = gst::ElementFactory::make(factory).build();
    element.map_err(|_| anyhow!("GStreamer has no element {factory}; on Debian, install {package}"))
}

/// An element with properties whose names and values are known to be right.
pub fn make_with(factory: &str, properties: &[(&str, &str)]) -> Result<gst::Element> {
    let element = make(factory)?;
    properties.iter().for_each(|(name, value)| element.set_property_from_str(name, value));
    Ok(element)
}

pub fn filter(caps: &gst::Caps) -> Result<gst::Element> {
    make("capsfilter").inspect(|filter| filter.set_property("caps", caps))
}

/// A pipeline that is shut down when it is dropped.
pub struct Pipeline(pub gst::Pipeline);

impl Pipeline {
    pub fn empty() -> Result<Self> {
        init().map(|()| Self(gst::Pipeline::new()))
    }

    /// `description` is in the syntax of gst-launch, so it must hold no file name.
    pub fn new(description: &str) -> Result<Self> {
        init()?;
        let element = gst::parse::launch_full(description, None, gst::ParseFlags::FATAL_ERRORS)?;
        Ok(Self(element.downcast().ok().context("a pipeline needs more than one element")?))
    }

    pub fn element(&self, name: &str) -> gst::Element {
        self.0.by_name(name).expect("the description names this element")
    }

    /// Links `elements` in their order, and adds those that are new.
    pub fn chain(&self, elements: &[gst::Element]) -> Result<()> {
        self.0.add_many(elements.iter().filter(|element| element.parent().is_none()))?;
        Ok(gst::Element::link_many(elements)?)
    }

    /// Fails with the cause that an element has posted, if it posted one.
    pub fn set_state(&self, state: gst::State) -> Result<()> {
        if let Err(error) = self.0.set_state(state) {
            self.has_ended(gst::ClockTime::ZERO)?;
            bail!(error);
        }
        Ok(())
    }

    /// Waits a while for the end. Warnings are shown, and an error is returned.
    pub fn has_ended(&self, timeout: gst::ClockTime) -> Result<bool> {
        self.watch(timeout, |_| {})
    }

    /// The same, with every other message given to `on_message`.
    pub fn watch(
        &self,
        timeout: gst::ClockTime,
        mut on_message: impl FnMut(&gst::Message),
    ) -> Result<bool> {
        let bus = self.0.bus().expect("a pipeline has a bus");
        let first = bus.timed_pop(timeout);
        for message in first.into_iter().chain(bus.iter()) {
            match message.view() {
                gst::MessageView::Eos(_) => return Ok(true),
                gst::MessageView::Error(error) => bail!(plain(&error.error(), error.details())),
                gst::MessageView::Warning(warning) => {
                    remark(format_args!("warning: {}", plain(&warning.error(), None)))
                }
                _ => on_message(&message),
            }
        }
        Ok(false)
    }

    /// Plays to the end, calling `tick` several times a second. Ctrl-C, or a `tick` that returns
    /// false, ends the stream cleanly; a second Ctrl-C does not wait for that.
    pub fn play(&self, mut tick: impl FnMut() -> bool) -> Result<()> {
        catch_interrupts();
        self.set_state(gst::State::Playing)?;
        let mut ending = false;
        while !self.has_ended(TICK)? {
            if INTERRUPTS.load(Ordering::Relaxed) > 1 {
                bail!("interrupted");
            } else if !ending && (!tick() || is_interrupted()) {
                ending = true;
                self.0.send_event(gst::event::Eos::new());
            }
        }
        Ok(())
    }
}

impl Drop for Pipeline {
    fn drop(&mut self) {
        self.0.set_state(gst::State::Null).ok();
    }
}

/// Some of GStreamer's messages say nothing without their debug text.
fn plain(error: &glib::Error, details: Option<&gst::StructureRef>) -> String {
    let flow = details.and_then(|details| details.get::<gst::FlowReturn>("flow-return").ok());
    match (error.kind::<gst::StreamError>(), flow) {
        (Some(gst::StreamError::TypeNotFound | gst::StreamError::WrongType), _) => {
            "it is no video that GStreamer knows".into()
        }
        (_, Some(gst::FlowReturn::NotNegotiated)) => "its format cannot be handled".into(),
        (_, Some(gst::FlowReturn::NotLinked)) => "it has no video that GStreamer can decode".into(),
        (_, Some(_)) => "the stream is damaged or cut short".into(),
        _ => error.message().trim_end_matches('.').into(),
    }
}

/// A number from the `stats` property of `tesseraenc`.
pub fn stat(encoder: &gst::Element, name: &str) -> u64 {
    encoder.property::<gst::Structure>("stats").get(name).unwrap_or_default()
}
