//! The files that commands read and write, and the containers of Tessera streams.

use std::fs::{File, Permissions};
use std::io::{ErrorKind, IsTerminal};
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use clap::ValueEnum;
use gst::prelude::*;
use tempfile::TempPath;

use crate::arguments::Format;
use crate::pipeline::{make, make_with};

/// The start of the name of a file that is not complete yet.
pub const DRAFT_PREFIX: &str = ".tessera-";

pub fn is_pipe(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// What messages call an input.
pub fn name_of(path: &Path) -> String {
    if is_pipe(path) { "standard input".into() } else { path.display().to_string() }
}

pub fn open_input(path: &Path) -> Result<File> {
    if is_pipe(path) {
        ensure!(!std::io::stdin().is_terminal(), "it is a terminal");
        return Ok(std::io::stdin().as_fd().try_clone_to_owned()?.into());
    }
    let file = File::open(path)?;
    ensure!(!file.metadata()?.is_dir(), "it is a folder");
    Ok(file)
}

pub fn standard_output() -> Result<File> {
    ensure!(!std::io::stdout().is_terminal(), "standard output is a terminal; name a file");
    Ok(std::io::stdout().as_fd().try_clone_to_owned()?.into())
}

pub fn refuse_same_file(input: &Path, output: &Path) -> Result<()> {
    let identity = |path: &Path| {
        path.metadata().ok().filter(|_| !is_pipe(path)).map(|file| (file.dev(), file.ino()))
    };
    if identity(input).is_some() && identity(input) == identity(output) {
        bail!("{}: the output would replace the input", output.display());
    }
    Ok(())
}

pub fn exists(path: &Path) -> anyhow::Error {
    anyhow::anyhow!("{} exists; --force replaces it", path.display())
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A file that gets its name only once it is complete. Pipes and devices are written at once.
pub struct Draft {
    pub file: File,
    path: PathBuf,
    temporary: Option<TempPath>,
    force: bool,
}

impl Draft {
    pub fn new(path: &Path, force: bool) -> Result<Self> {
        let open = || -> Result<(File, Option<TempPath>)> {
            if is_pipe(path) {
                return Ok((standard_output()?, None));
            }
            if path.metadata().is_ok_and(|file| !file.is_file()) {
                return Ok((File::options().write(true).open(path)?, None));
            }
            let mut builder = tempfile::Builder::new();
            // The mask of the process narrows this, as for any new file.
            builder.prefix(DRAFT_PREFIX).permissions(Permissions::from_mode(0o666));
            // Its error would name the draft.
            let draft = builder
                .tempfile_in(folder_of(path))
                .map_err(|error| std::io::Error::from(error.kind()));
            let (file, temporary) = draft.context("cannot write to its folder")?.into_parts();
            Ok((file, Some(temporary)))
        };
        if !force && !is_pipe(path) && path.is_file() {
            return Err(exists(path));
        }
        let (file, temporary) = open().with_context(|| path.display().to_string())?;
        Ok(Self { file, path: path.into(), temporary, force })
    }

    /// A file that its owner reads back.
    pub fn nameless(file: File) -> Self {
        Self { file, path: PathBuf::new(), temporary: None, force: false }
    }

    pub fn is_seekable(&self) -> bool {
        self.temporary.is_some() || self.path.as_os_str().is_empty()
    }

    pub fn finish(self) -> Result<()> {
        let Some(temporary) = self.temporary else { return Ok(()) };
        let named = if self.force {
            temporary.persist(&self.path)
        } else {
            temporary.persist_noclobber(&self.path)
        };
        named.map_err(|failure| match failure.error.kind() {
            ErrorKind::AlreadyExists => exists(&self.path),
            _ => anyhow::Error::from(failure.error).context(self.path.display().to_string()),
        })
    }
}

/// It holds nothing back. `file` must outlast the pipeline.
pub fn sink_for(file: &File) -> Result<gst::Element> {
    make_with("fdsink", &[("sync", "false")])
        .inspect(|sink| sink.set_property("fd", file.as_raw_fd()))
}

impl Format {
    pub(crate) fn of_name(path: &Path) -> Option<Self> {
        let format = Self::from_str(path.extension()?.to_str()?, true).ok();
        format.filter(|format| !matches!(format, Self::H264 | Self::Png))
    }

    pub(crate) fn is_tessera(self) -> bool {
        matches!(self, Self::Tess | Self::Mkv | Self::Mp4 | Self::Mov | Self::Html)
    }

    /// `None` for a format without sound. With `in_fragments`, what is written so far always plays.
    pub(crate) fn muxer(self, in_fragments: bool) -> Result<Option<gst::Element>> {
        let fragments: &[_] = if in_fragments { &[("fragment-duration", "500")] } else { &[] };
        match self {
            Self::Mkv => make("matroskamux").map(Some),
            Self::Mp4 | Self::H264 => make_with("mp4mux", fragments).map(Some),
            Self::Mov => make_with("qtmux", fragments).map(Some),
            _ => Ok(None),
        }
    }
}
