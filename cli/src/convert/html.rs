//! A page that holds the recording and the player, as a sink.

use std::fs::File;
use std::io::{BufWriter, Seek};

use anyhow::{Context, Result, ensure};

use super::{Item, Sink, encoded};
use crate::arguments::Format;
use crate::output::Draft;
use crate::page::{MAX_RECORDING_BYTES, Page};

pub struct Writer {
    page: Page,
    title: String,
    draft: Draft,
    encoded: Box<encoded::Writer>,
    /// What `encoded` writes to.
    recording: File,
}

impl Writer {
    pub fn new(
        draft: Draft,
        title: String,
        encoder: Option<gst::Element>,
        sound: Option<gst::Caps>,
    ) -> Result<Self> {
        let page = Page::new()?;
        let recording = tempfile::tempfile().context("cannot make a temporary file")?;
        let format = if sound.is_some() { Format::Mp4 } else { Format::Tess };
        let inner = Draft::nameless(recording.try_clone()?);
        let encoded = Box::new(encoded::Writer::new(inner, format, encoder, sound)?);
        Ok(Self { page, title, draft, encoded, recording })
    }
}

fn check_size(recording: &File) -> Result<()> {
    ensure!(
        recording.metadata()?.len() <= MAX_RECORDING_BYTES,
        "a page holds at most {} MiB of a recording; take a part with --start and --end",
        MAX_RECORDING_BYTES >> 20
    );
    Ok(())
}

impl Sink for Writer {
    fn write(&mut self, item: Item) -> Result<()> {
        self.encoded.write(item)?;
        check_size(&self.recording)
    }

    fn finish(mut self: Box<Self>) -> Result<()> {
        self.encoded.finish()?;
        check_size(&self.recording)?;
        self.recording.rewind()?;
        self.page.write(&self.title, &self.recording, BufWriter::new(&self.draft.file))?;
        self.draft.finish()
    }
}
