//! `tessera play`.

use anyhow::{Context, Result, ensure};
use gst::prelude::*;
use gst_video::{NavigationEvent, NavigationMessage};

use crate::arguments::Play;
use crate::output::{is_pipe, name_of, open_input};
use crate::pipeline::{Pipeline, TICK, make};
use crate::time;

const JUMP: gst::ClockTime = gst::ClockTime::from_seconds(10);

pub fn run(arguments: &Play) -> Result<()> {
    play(arguments).with_context(|| name_of(&arguments.file))
}

fn play(Play { file, start }: &Play) -> Result<()> {
    open_input(file)?;
    let has_screen =
        ["DISPLAY", "WAYLAND_DISPLAY"].iter().any(|name| std::env::var_os(name).is_some());
    ensure!(has_screen || cfg!(target_os = "macos"), "there is no screen to play it on");
    let address = if is_pipe(file) {
        "fd://0".into()
    } else {
        glib::filename_to_uri(std::path::absolute(file)?, None)?
    };
    let player = Pipeline(make("playbin")?.downcast().expect("it is a pipeline"));
    player.0.set_property("uri", address);
    player.set_state(gst::State::Paused)?;
    let (mut start, mut is_wanted) = (start.map(time::to_clock), true);
    let mut has_started = false;
    while is_wanted {
        let ended = player.watch(TICK, |message| match message.view() {
            gst::MessageView::AsyncDone(_) if !std::mem::replace(&mut has_started, true) => {
                start.take().inspect(|&start| seek(&player, start));
                player.0.set_state(gst::State::Playing).ok();
            }
            _ => is_wanted &= key_of(message).is_none_or(|key| press(&player, &key)),
        });
        is_wanted &= match ended {
            // A sink reports the closing of its window as an error.
            Err(error)
                if ["window was closed", "Quit requested"]
                    .iter()
                    .any(|words| error.to_string().contains(words)) =>
            {
                false
            }
            ended => !ended?,
        };
    }
    Ok(())
}

fn key_of(message: &gst::Message) -> Option<String> {
    let NavigationMessage::Event(message) = NavigationMessage::parse(message).ok()?;
    match NavigationEvent::parse(&message.event).ok()? {
        NavigationEvent::KeyPress { key, .. } => Some(key),
        _ => None,
    }
}

/// Returns false for a key that quits.
fn press(player: &Pipeline, key: &str) -> bool {
    let position = player.0.query_position::<gst::ClockTime>().unwrap_or_default();
    match key {
        "q" | "Q" | "Escape" => return false,
        "space" => {
            let is_playing = player.0.current_state() == gst::State::Playing;
            player
                .0
                .set_state(if is_playing { gst::State::Paused } else { gst::State::Playing })
                .ok();
        }
        "Left" => seek(player, position.saturating_sub(JUMP)),
        "Right" => seek(player, position + JUMP),
        _ => {}
    }
    true
}

/// A pipe cannot seek, and plays on.
fn seek(player: &Pipeline, time: gst::ClockTime) {
    player.0.seek_simple(gst::SeekFlags::FLUSH | gst::SeekFlags::ACCURATE, time).ok();
}
