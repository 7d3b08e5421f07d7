//! Finds what to record on X11.
//!
//! Given a window that does not exist, `ximagesrc` records the whole screen, so this checks.

use anyhow::{Context, Result, bail};
use gst::prelude::*;
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{
    AtomEnum, ConnectionExt, EventMask, GrabMode, GrabStatus, MapState, Window,
};
use x11rb::{CURRENT_TIME, NONE};

use super::Region;
use crate::pipeline::make_with;
use crate::progress::remark;

pub fn source(window: Option<Option<String>>, region: Option<Region>) -> Result<gst::Element> {
    let (server, screen) = x11rb::connect(None).context("cannot open the X display")?;
    let root = server.setup().roots[screen].root;
    let window = match window {
        None => root,
        Some(None) => clicked(&server, root)?,
        Some(Some(name)) => named(&server, root, &name)?,
    };
    let source = make_with("ximagesrc", &[("use-damage", "false")])?;
    if window != root {
        source.set_property("xid", u64::from(window));
    }
    if let Some(region @ Region { x, y, width, height }) = region {
        let whole = server.get_geometry(window)?.reply()?;
        region.check_within(whole.width.into(), whole.height.into())?;
        let (right, bottom) = (x + width - 1, y + height - 1);
        // It takes 0 for the far edge.
        anyhow::ensure!(right > 0 && bottom > 0, "the region is too small");
        source.set_properties(&[
            ("startx", &x),
            ("starty", &y),
            ("endx", &right),
            ("endy", &bottom),
        ]);
    }
    Ok(source)
}

fn clicked(server: &impl Connection, root: Window) -> Result<Window> {
    let (events, mode) = (EventMask::BUTTON_PRESS | EventMask::BUTTON_RELEASE, GrabMode::ASYNC);
    let grab = server.grab_pointer(false, root, events, mode, mode, NONE, NONE, CURRENT_TIME)?;
    if grab.reply()?.status != GrabStatus::SUCCESS {
        bail!("another program holds the pointer; name the window by its ID or title");
    }
    remark("Click the window to record.");
    loop {
        if let Event::ButtonRelease(click) = server.wait_for_event()? {
            server.ungrab_pointer(CURRENT_TIME)?.check()?;
            return Ok(if click.child == NONE { root } else { click.child });
        }
    }
}

fn named(server: &impl Connection, root: Window, name: &str) -> Result<Window> {
    let identity = name
        .strip_prefix("0x")
        .map_or_else(|| name.parse(), |digits| u32::from_str_radix(digits, 16));
    let modern_title = server.intern_atom(false, b"_NET_WM_NAME")?.reply()?.atom;
    let title = |window, property| {
        let reply =
            server.get_property(false, window, property, AtomEnum::ANY, 0, 1024).ok()?.reply();
        Some(reply.ok()?.value)
    };
    // A window may go at any moment, and is then passed over.
    let shown_children = |window| {
        let state = server.get_window_attributes(window).ok()?.reply().ok()?.map_state;
        Some(server.query_tree(window).ok()?.reply().ok()?.children)
            .filter(|_| state == MapState::VIEWABLE)
    };
    let (mut waiting, mut found) = (vec![root], Vec::new());
    while let Some(window) = waiting.pop() {
        let Some(children) = shown_children(window) else { continue };
        if identity == Ok(window) {
            return Ok(window);
        }
        let titles = [modern_title, AtomEnum::WM_NAME.into()];
        if titles
            .into_iter()
            .any(|property| title(window, property).is_some_and(|title| title == name.as_bytes()))
        {
            found.push(window);
        }
        waiting.extend(children);
    }
    match found[..] {
        [window] => Ok(window),
        [] => bail!("no window on the screen has the ID or the title {name:?}"),
        _ => {
            let identities: Vec<_> = found.iter().map(|window| format!("{window:#x}")).collect();
            bail!("several windows have the title {name:?}; name one of {}", identities.join(", "))
        }
    }
}
