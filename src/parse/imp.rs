//! The element: its pads, their activation, and the state that its parts share.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard};

use gst::prelude::*;
use gst::subclass::prelude::*;
use once_cell::sync::Lazy;

use super::framing::Framer;
use super::input::{self, Input};
use super::output::Output;
use super::playback::Playback;
use super::relay::Relay;
use crate::{caps, common};

pub(super) static CAT: Lazy<gst::DebugCategory> = Lazy::new(|| {
    gst::DebugCategory::new("tesseraparse", gst::DebugColorFlags::empty(), Some("Tessera parser"))
});

pub struct TesseraParse {
    pub(super) sink_pad: gst::Pad,
    pub(super) src_pad: gst::Pad,
    /// Never held while another element is called.
    state: Mutex<State>,
    /// Held for the whole of a seek, and to leave [`Mode::Pushed`].
    pub(super) seek_lock: Mutex<()>,
    pub(super) relay: Relay,
    disable_passthrough: AtomicBool,
}

#[derive(Default)]
pub(super) struct State {
    pub mode: Mode,
    pub input: Input,
    pub framer: Framer,
    pub output: Output,
    pub playback: Playback,
}

/// How the bytes come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Mode {
    /// Upstream's thread pushes them through.
    #[default]
    Pushed,
    /// The task pulls them.
    Pulled,
    /// The task reads them from the relay, into which upstream pushes.
    Relayed,
}

#[glib::object_subclass]
impl ObjectSubclass for TesseraParse {
    const NAME: &'static str = "GstTesseraParse";
    type Type = super::TesseraParse;
    type ParentType = gst::Element;

    fn with_class(class: &Self::Class) -> Self {
        let pad = |name| {
            gst::Pad::builder_from_template(&class.pad_template(name).expect("it is declared"))
        };
        let panicked = || Err(gst::loggable_error!(CAT, "Panic while activating a pad"));
        let sink_pad = pad("sink")
            // The stream states its own format, so caps may say less than downstream asks.
            .flags(gst::PadFlags::ACCEPT_TEMPLATE | gst::PadFlags::PROXY_ALLOCATION)
            .activate_function(|pad, _| choose_scheduling(pad))
            .activatemode_function(move |_, parent, mode, active| {
                Self::catch_panic_pad_function(parent, panicked, |this| {
                    this.activate_sink(mode, active)
                })
            })
            .chain_function(|_, parent, buffer| {
                Self::catch_panic_pad_function(
                    parent,
                    || Err(gst::FlowError::Error),
                    |this| this.chain(buffer),
                )
            })
            .event_function(|_, parent, event| {
                Self::catch_panic_pad_function(parent, || false, |this| this.sink_event(event))
            })
            .query_function(|_, parent, query| {
                Self::catch_panic_pad_function(parent, || false, |this| this.sink_query(query))
            });
        let src_pad = pad("src")
            .flags(gst::PadFlags::FIXED_CAPS)
            .activatemode_function(move |_, parent, mode, active| {
                Self::catch_panic_pad_function(parent, panicked, |this| {
                    this.activate_src(mode, active)
                })
            })
            .event_function(|_, parent, event| {
                Self::catch_panic_pad_function(parent, || false, |this| this.src_event(event))
            })
            .query_function(|_, parent, query| {
                Self::catch_panic_pad_function(parent, || false, |this| this.src_query(query))
            });
        Self {
            sink_pad: sink_pad.build(),
            src_pad: src_pad.build(),
            state: Mutex::default(),
            seek_lock: Mutex::default(),
            relay: Relay::default(),
            disable_passthrough: AtomicBool::default(),
        }
    }
}

impl ObjectImpl for TesseraParse {
    fn constructed(&self) {
        self.parent_constructed();
        for pad in [&self.sink_pad, &self.src_pad] {
            self.obj().add_pad(pad).expect("the pads have different names");
        }
    }

    fn properties() -> &'static [glib::ParamSpec] {
        static PROPERTIES: Lazy<[glib::ParamSpec; 1]> = Lazy::new(|| {
            [glib::ParamSpecBoolean::builder("disable-passthrough")
                .nick("Disable passthrough")
                .blurb("Accepted as by other parsers; every packet is checked either way")
                .mutable_playing()
                .build()]
        });
        &*PROPERTIES
    }

    fn set_property(&self, _id: usize, value: &glib::Value, _spec: &glib::ParamSpec) {
        self.disable_passthrough
            .store(value.get().expect("GLib checks the type"), Ordering::Relaxed);
    }

    fn property(&self, _id: usize, _spec: &glib::ParamSpec) -> glib::Value {
        self.disable_passthrough.load(Ordering::Relaxed).into()
    }
}

impl GstObjectImpl for TesseraParse {}

impl ElementImpl for TesseraParse {
    fn metadata() -> Option<&'static gst::subclass::ElementMetadata> {
        static METADATA: Lazy<gst::subclass::ElementMetadata> = Lazy::new(|| {
            common::metadata(
                "Tessera parser",
                "Codec/Parser/Video",
                "Cuts a Tessera stream into packets, and seeks in it",
            )
        });
        Some(&METADATA)
    }

    fn pad_templates() -> &'static [gst::PadTemplate] {
        static TEMPLATES: Lazy<Vec<gst::PadTemplate>> =
            Lazy::new(|| caps::templates(&input::template(), &caps::stream_or_muxed()));
        &TEMPLATES
    }

    fn change_state(
        &self,
        transition: gst::StateChange,
    ) -> Result<gst::StateChangeSuccess, gst::StateChangeError> {
        let success = self.parent_change_state(transition)?;
        if transition == gst::StateChange::PausedToReady {
            // Upstream's thread may have started the task while the pads were being deactivated.
            self.src_pad.stop_task().or(Err(gst::StateChangeError))?;
            *self.state() = State::default();
        }
        Ok(success)
    }
}

impl TesseraParse {
    pub(super) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    fn activate_sink(&self, mode: gst::PadMode, active: bool) -> Result<(), gst::LoggableError> {
        match (mode, active) {
            (gst::PadMode::Pull, true) => {
                *self.state() = State { mode: Mode::Pulled, ..State::default() };
                self.start_task()?;
            }
            (gst::PadMode::Pull, false) => {
                self.sink_pad.stop_task()?;
                self.state().mode = Mode::Pushed;
            }
            (_, true) => self.relay.open(),
            (_, false) => self.relay.close(),
        }
        Ok(())
    }

    fn activate_src(&self, mode: gst::PadMode, active: bool) -> Result<(), gst::LoggableError> {
        if mode == gst::PadMode::Pull {
            return Err(gst::loggable_error!(CAT, "Packets cannot be pulled"));
        }
        if active {
            self.relay.open();
        } else {
            self.relay.close();
            self.src_pad.stop_task()?;
        }
        Ok(())
    }

    fn src_event(&self, event: gst::Event) -> bool {
        match event.view() {
            gst::EventView::Seek(seek) => self.seek(seek),
            _ => gst::Pad::event_default(&self.src_pad, Some(&*self.obj()), event),
        }
    }

    /// Posts an error that names `cause`.
    pub(super) fn fail(&self, cause: &dyn std::fmt::Display) -> gst::FlowError {
        gst::element_imp_error!(self, gst::StreamError::Decode, ("Cannot parse: {cause}"));
        gst::FlowError::Error
    }
}

fn choose_scheduling(pad: &gst::Pad) -> Result<(), gst::LoggableError> {
    let mut query = gst::query::Scheduling::new();
    let is_file = pad.peer_query(&mut query)
        && query.has_scheduling_mode_with_flags(gst::PadMode::Pull, gst::SchedulingFlags::SEEKABLE)
        && !query.result().0.contains(gst::SchedulingFlags::SEQUENTIAL);
    if !is_file || pad.activate_mode(gst::PadMode::Pull, true).is_err() {
        pad.activate_mode(gst::PadMode::Push, true)?;
    }
    Ok(())
}
