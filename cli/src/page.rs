//! A web page that holds the browser player.

use std::io::{self, Read, Write};

use anyhow::{Result, ensure};
use base64::prelude::*;

/// It is empty if the player was not built.
const PLAYER: &str = include_str!(concat!(env!("OUT_DIR"), "/player.js"));
const TEMPLATE: &str = include_str!("page.html");
/// A browser holds the page, and the recording beside it.
pub const MAX_RECORDING_BYTES: u64 = 256 << 20;
/// A recording stands in pieces, because browsers limit the length of a string.
const PIECE_BYTES: u64 = 3 << 20;

pub struct Page(&'static str);

impl Page {
    pub fn new() -> Result<Self> {
        Self::with_player(PLAYER)
    }

    fn with_player(script: &'static str) -> Result<Self> {
        ensure!(
            !script.is_empty(),
            "this tessera was built without the browser player. In its source, run scripts/player \
             and then cargo install --locked --path cli; the Debian package and Meson have it too"
        );
        Ok(Self(script))
    }

    /// A page that plays `recording`, or without any bytes the stream at `live` beside it.
    pub fn write(
        &self,
        title: &str,
        mut recording: impl Read,
        mut to: impl Write,
    ) -> io::Result<()> {
        // Every second part is the name of a field, so no value is ever searched for one.
        for (index, part) in TEMPLATE.split("@@").enumerate() {
            match part {
                _ if index % 2 == 0 => to.write_all(part.as_bytes())?,
                "title" => to.write_all(escape(title).as_bytes())?,
                "player" => to.write_all(self.0.as_bytes())?,
                _ => write_pieces(&mut recording, &mut to)?,
            }
        }
        to.flush()
    }
}

fn write_pieces(recording: &mut impl Read, to: &mut impl Write) -> io::Result<()> {
    let mut piece = Vec::new();
    while recording.take(PIECE_BYTES).read_to_end(&mut piece)? > 0 {
        let text = BASE64_STANDARD.encode(std::mem::take(&mut piece));
        writeln!(to, r#"<script type="application/octet-stream">{text}</script>"#)?;
    }
    Ok(())
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_build_without_the_player_says_how_to_get_it() {
        let error = Page::with_player("").err().unwrap();
        assert!(error.to_string().contains("scripts/player"));
    }
}
