//! Asks the desktop portal for the screen, which on Wayland then comes through PipeWire.

use std::cell::RefCell;
use std::os::fd::{AsRawFd, OwnedFd};
use std::rc::Rc;

use anyhow::{Context, Result, anyhow, bail, ensure};
use gio::prelude::*;
use glib::variant::ObjectPath;
use glib::{Variant, VariantDict};
use gst::prelude::*;

use super::Region;
use crate::pipeline::{filter, make, make_with};

const SERVICE: &str = "org.freedesktop.portal.Desktop";
const PATH: &str = "/org/freedesktop/portal/desktop";
const SCREEN_CAST: &str = "org.freedesktop.portal.ScreenCast";
/// Bits of the portal's masks.
const MONITOR: u32 = 1;
const WINDOW: u32 = 2;
const EMBEDDED_CURSOR: u32 = 2;
/// D-Bus chooses how long a call may take. The user's answer comes later, as a signal.
const USUAL_TIMEOUT: i32 = -1;

/// The permission to record, which lasts as long as the connection.
pub struct Session {
    _bus: gio::DBusConnection,
    remote: OwnedFd,
    node: u32,
}

impl Session {
    /// Has the desktop ask the user for a monitor, or for a window.
    pub fn open(is_window: bool) -> Result<Self> {
        let bus = gio::bus_get_sync(gio::BusType::Session, gio::Cancellable::NONE)?;
        let kind = if is_window { WINDOW } else { MONITOR };
        let kinds = property(&bus, "AvailableSourceTypes").context(
            "it offers no screen capture; install xdg-desktop-portal and your desktop's back end",
        )?;
        ensure!(
            kinds & kind != 0,
            "this desktop cannot record a {}",
            if is_window { "window" } else { "monitor" }
        );

        let created =
            request(&bus, "CreateSession", &[], &[("session_handle_token", "tessera".into())])?;
        let session = created.lookup_value("session_handle", None);
        let session = session.as_ref().and_then(Variant::str).context("it gave no session")?;
        let session = ObjectPath::try_from(session)?.to_variant();
        let mut wishes = vec![("types", kind.into())];
        if property(&bus, "AvailableCursorModes").is_ok_and(|modes| modes & EMBEDDED_CURSOR != 0) {
            wishes.push(("cursor_mode", EMBEDDED_CURSOR.into()));
        }
        request(&bus, "SelectSources", std::slice::from_ref(&session), &wishes)?;
        let started = request(&bus, "Start", &[session.clone(), "".into()], &[])?;
        let streams = started.lookup_value("streams", None);
        let node =
            streams.and_then(|streams| streams.try_child_value(0)?.try_child_value(0)?.get());

        let arguments = Variant::tuple_from_iter([session, VariantDict::new(None).end()]);
        let (_, descriptors) = bus
            .call_with_unix_fd_list_sync(
                Some(SERVICE),
                PATH,
                SCREEN_CAST,
                "OpenPipeWireRemote",
                Some(&arguments),
                None,
                gio::DBusCallFlags::NONE,
                USUAL_TIMEOUT,
                gio::UnixFDList::NONE,
                gio::Cancellable::NONE,
            )
            .map_err(plain)?;
        let remote = descriptors.context("it gave no connection to PipeWire")?.get(0)?;
        Ok(Self { _bus: bus, remote, node: node.context("it gave no stream")? })
    }

    /// The elements that capture, at no more than `rate` if the compositor takes such a limit.
    pub fn source(&self, region: Option<Region>, rate: u32) -> Result<Vec<gst::Element>> {
        // The compositor has few buffers, and would wait for those that are queued here.
        let source =
            make_with("pipewiresrc", &[("always-copy", "true"), ("do-timestamp", "true")])?;
        source
            .set_properties(&[("fd", &self.remote.as_raw_fd()), ("path", &self.node.to_string())]);
        // Its own clock stands still while the screen does.
        source.unset_element_flags(gst::ElementFlags::PROVIDE_CLOCK);
        let rates = gst::FractionRange::new((1, 1), (rate as i32, 1));
        let mut caps = gst::Caps::builder("video/x-raw").field("max-framerate", rates).build();
        caps.make_mut().append_structure(gst::Structure::new_empty("video/x-raw"));
        let mut elements = vec![source, filter(&caps)?];
        elements.extend(region.map(crop).transpose()?);
        Ok(elements)
    }
}

/// The margins follow from the size, which is known only from the caps.
fn crop(region: Region) -> Result<gst::Element> {
    let crop = make("videocrop")?;
    let pad = crop.static_pad("sink").expect("a filter has a sink pad");
    pad.add_probe(gst::PadProbeType::EVENT_DOWNSTREAM, move |pad, info| {
        if let Some(gst::EventView::Caps(event)) = info.event().map(|event| event.view())
            && let Ok(whole) = gst_video::VideoInfo::from_caps(event.caps())
            && let Some(crop) = pad.parent_element()
        {
            let Region { x, y, width, height } = region;
            if let Err(error) = region.check_within(whole.width(), whole.height()) {
                gst::element_error!(crop, gst::ResourceError::Settings, ("{error}"));
                return gst::PadProbeReturn::Drop;
            }
            let margins = [
                ("left", x),
                ("top", y),
                ("right", whole.width() - x - width),
                ("bottom", whole.height() - y - height),
            ];
            margins.into_iter().for_each(|(side, pixels)| crop.set_property(side, pixels as i32));
        }
        gst::PadProbeReturn::Ok
    });
    Ok(crop)
}

fn call(
    bus: &gio::DBusConnection,
    interface: &str,
    method: &str,
    arguments: &Variant,
) -> Result<Variant> {
    let flags = gio::DBusCallFlags::NONE;
    bus.call_sync(
        Some(SERVICE),
        PATH,
        interface,
        method,
        Some(arguments),
        None,
        flags,
        USUAL_TIMEOUT,
        gio::Cancellable::NONE,
    )
    .map_err(plain)
}

fn plain(mut error: glib::Error) -> anyhow::Error {
    gio::DBusError::strip_remote_error(&mut error);
    anyhow!(error)
}

fn property(bus: &gio::DBusConnection, name: &str) -> Result<u32> {
    let reply = call(bus, "org.freedesktop.DBus.Properties", "Get", &(SCREEN_CAST, name).into())?;
    reply
        .try_child_value(0)
        .and_then(|value| value.as_variant()?.get())
        .context("it gave no number")
}

/// Calls a method whose results come as a signal, once the user has answered.
fn request(
    bus: &gio::DBusConnection,
    method: &str,
    arguments: &[Variant],
    options: &[(&str, Variant)],
) -> Result<VariantDict> {
    let dictionary = VariantDict::new(None);
    options.iter().for_each(|(name, value)| dictionary.insert_value(name, value));
    dictionary.insert("handle_token", method);
    let sender = bus.unique_name().context("the bus gave no name")?;
    let path =
        format!("{PATH}/request/{}/{method}", sender.trim_start_matches(':').replace('.', "_"));
    let response = Rc::new(RefCell::new(None));
    let place = response.clone();
    let _subscription = bus.subscribe_to_signal(
        Some(SERVICE),
        Some("org.freedesktop.portal.Request"),
        Some("Response"),
        Some(&path),
        None,
        gio::DBusSignalFlags::NONE,
        move |signal| *place.borrow_mut() = Some(signal.parameters.clone()),
    );
    let arguments = Variant::tuple_from_iter(arguments.iter().cloned().chain([dictionary.end()]));
    call(bus, SCREEN_CAST, method, &arguments)?;
    while response.borrow().is_none() {
        glib::MainContext::default().iteration(true);
    }
    match response.take().and_then(|response| response.get::<(u32, VariantDict)>()) {
        Some((0, results)) => Ok(results),
        Some((1, _)) => bail!("the recording was not allowed"),
        _ => bail!("it could not start the recording"),
    }
}
