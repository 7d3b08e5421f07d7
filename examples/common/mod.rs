//! What the examples with a running pipeline share.

use std::process::ExitCode;
use std::sync::atomic::{AtomicUsize, Ordering};

use gst::prelude::*;

pub type Result<Value = ()> = std::result::Result<Value, Box<dyn std::error::Error>>;

static INTERRUPTS: AtomicUsize = AtomicUsize::new(0);

/// Sets up GStreamer with Tessera linked in, and runs `work`.
pub fn main(work: impl FnOnce() -> Result) -> ExitCode {
    let run = || -> Result {
        gst::init()?;
        gsttessera::plugin_register_static()?;
        ctrlc::set_handler(|| {
            INTERRUPTS.fetch_add(1, Ordering::Relaxed);
        })?;
        work()
    };
    run()
        .inspect_err(|error| eprintln!("error: {error}"))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

/// A pipeline that is shut down when it is dropped.
pub struct Pipeline(pub gst::Pipeline);

impl Pipeline {
    pub fn new(description: &str) -> Result<Self> {
        let element = gst::parse::launch_full(description, None, gst::ParseFlags::FATAL_ERRORS)?;
        Ok(Self(element.downcast().or(Err("a pipeline needs more than one element"))?))
    }

    pub fn element(&self, name: &str) -> gst::Element {
        self.0.by_name(name).expect("the description names this element")
    }

    /// Plays to the end, calling `tick` several times a second. Ctrl-C, or a `tick` that returns
    /// false, ends the stream cleanly; a second Ctrl-C does not wait for that.
    pub fn play(&self, mut tick: impl FnMut() -> bool) -> Result {
        let started = self.0.set_state(gst::State::Playing);
        let bus = self.0.bus().expect("a pipeline has a bus");
        let mut ending = false;
        loop {
            let ends = [gst::MessageType::Eos, gst::MessageType::Error];
            match bus
                .timed_pop_filtered(100.mseconds(), &ends)
                .as_ref()
                .map(|message| message.view())
            {
                Some(gst::MessageView::Error(error)) => {
                    return Err(format!(
                        "{}\n{}",
                        error.error(),
                        error.debug().unwrap_or_default()
                    )
                    .into());
                }
                Some(_) => return Ok(()),
                None => started.map(drop)?,
            }
            let interrupts = INTERRUPTS.load(Ordering::Relaxed);
            if interrupts > 1 {
                return Err("interrupted".into());
            } else if !ending && (!tick() || interrupts > 0) {
                ending = true;
                self.0.send_event(gst::event::Eos::new());
            }
        }
    }
}

impl Drop for Pipeline {
    fn drop(&mut self) {
        self.0.set_state(gst::State::Null).ok();
    }
}

/// A number from the `stats` property of `tesseraenc`.
pub fn stat(encoder: &gst::Element, name: &str) -> u64 {
    encoder.property::<gst::Structure>("stats").get(name).unwrap_or_default()
}
