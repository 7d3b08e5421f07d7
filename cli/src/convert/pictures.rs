//! A folder of pictures, as a source and as a sink.

use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use gst_video::VideoFormat;
use image::{DynamicImage, ImageDecoder, ImageFormat, ImageReader};
use tempfile::TempDir;

use super::{Item, Sink, Source};
use crate::drawing::write_png;
use crate::output::{DRAFT_PREFIX, exists, folder_of};
use crate::progress::remark;
use crate::raw::{self, Fitter};

pub struct Reader {
    files: std::iter::Enumerate<std::vec::IntoIter<PathBuf>>,
    rate: i32,
    must_be_exact: bool,
}

impl Reader {
    pub fn new(folder: &Path, rate: i32, must_be_exact: bool) -> Result<Self> {
        let mut files =
            folder.read_dir()?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
        files.sort_by_cached_key(|file| (natural_order(file), file.clone()));
        files.retain(|file| !name(file).starts_with('.') && is_picture(file));
        ensure!(!files.is_empty(), "it holds no PNG, JPEG, WebP or BMP picture");
        Ok(Self { files: files.into_iter().enumerate(), rate, must_be_exact })
    }

    fn read(&self, path: &Path, number: u64) -> Result<gst::Sample> {
        let mut reader = ImageReader::open(path)?.with_guessed_format()?;
        // The size has a limit of its own.
        reader.no_limits();
        let mut decoder = reader.into_decoder()?;
        let (width, height) = decoder.dimensions();
        _ = raw::builder(VideoFormat::Rgb, width.into(), height.into())?;
        let orientation = decoder.orientation()?;
        let mut picture = DynamicImage::from_decoder(decoder)?;
        picture.apply_orientation(orientation);
        let colour = picture.color();
        if colour.bytes_per_pixel() > colour.channel_count() {
            remark(format_args!("{}: its 16 bits a sample are rounded to 8", path.display()));
        }
        let info = raw::builder(VideoFormat::Rgb, picture.width().into(), picture.height().into())?
            .fps((self.rate, 1))
            .build()?;
        let pixels = if colour.has_alpha() {
            self.flatten(path, picture.into_rgba8().as_chunks().0)?
        } else {
            picture.into_rgb8().into_raw()
        };
        let time = |number: u64| gst::ClockTime::SECOND * number / self.rate as u64;
        raw::sample(&info, pixels, time(number), Some(time(number + 1) - time(number)))
    }

    /// Lays a picture on white.
    fn flatten(&self, path: &Path, pixels: &[[u8; 4]]) -> Result<Vec<u8>> {
        if pixels.iter().any(|pixel| pixel[3] != u8::MAX) {
            ensure!(
                !self.must_be_exact,
                "it is partly transparent, which Tessera cannot keep; \
                 without --lossless it is laid on white"
            );
            remark(format_args!("{}: its transparent parts are laid on white", path.display()));
        }
        let blend =
            |value: u8, alpha: u8| !((u16::from(!value) * u16::from(alpha) + 127) / 255) as u8;
        Ok(pixels
            .iter()
            .flat_map(|&[red, green, blue, alpha]| {
                [red, green, blue].map(|value| blend(value, alpha))
            })
            .collect())
    }
}

impl Source for Reader {
    fn next(&mut self) -> Result<Option<Item>> {
        let Some((number, path)) = self.files.next() else { return Ok(None) };
        self.read(&path, number as u64)
            .map(|sample| Some(Item::Video(sample)))
            .with_context(|| name(&path))
    }
}

fn name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// Sorts numbers by their value, whatever zeros lead them, and letters without their case. The
/// extension is left out, so that `shot.png` comes before `shot (2).png`.
fn natural_order(path: &Path) -> Vec<(usize, Vec<u8>)> {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy().to_lowercase();
    let runs =
        stem.as_bytes().chunk_by(|first, second| first.is_ascii_digit() == second.is_ascii_digit());
    let key = |run: &[u8]| {
        let digits = &run[run.iter().take_while(|&&byte| byte == b'0').count()..];
        // The longer number is the greater, and any number comes before text.
        (if run[0].is_ascii_digit() { digits.len() } else { usize::MAX }, digits.to_vec())
    };
    runs.map(key).collect()
}

/// Goes by content, and then by name, so that a damaged picture is an error and not a stray file.
fn is_picture(path: &Path) -> bool {
    let by_content = || {
        ImageReader::new(std::io::BufReader::new(File::open(path).ok()?))
            .with_guessed_format()
            .ok()?
            .format()
    };
    // Two letters are too little to know a BMP by.
    let format = path
        .is_file()
        .then(by_content)
        .flatten()
        .filter(|&format| format != ImageFormat::Bmp)
        .or(ImageFormat::from_path(path).ok());
    let is_picture = !path.is_dir() && format.is_some_and(|format| format.reading_enabled());
    if !is_picture {
        remark(format_args!(
            "{}: skipped, as it is no PNG, JPEG, WebP or BMP picture",
            path.display()
        ));
    }
    is_picture
}

pub struct Writer {
    folder: PathBuf,
    force: bool,
    /// The pictures wait here until all are there.
    drafts: TempDir,
    count: usize,
    fitter: Fitter,
}

impl Writer {
    pub fn new(folder: &Path, force: bool) -> Result<Self> {
        ensure!(
            folder.is_dir() || !folder.exists(),
            "{}: it is a file, and PNGs need a folder",
            folder.display()
        );
        let place = if folder.is_dir() { folder } else { folder_of(folder) };
        let drafts = TempDir::with_prefix_in(DRAFT_PREFIX, place)
            .map_err(|error| std::io::Error::from(error.kind()));
        let drafts = drafts.with_context(|| format!("{}: cannot write there", folder.display()))?;
        Ok(Self { folder: folder.into(), force, drafts, count: 0, fitter: Fitter::default() })
    }
}

fn file_name(number: usize) -> String {
    format!("{number:06}.png")
}

impl Sink for Writer {
    fn write(&mut self, item: Item) -> Result<()> {
        let Item::Video(sample) = item else { return Ok(()) };
        let name = file_name(self.count);
        if !self.force && self.folder.join(&name).exists() {
            return Err(exists(Path::new(&name)));
        }
        let own = raw::info_of(&sample)?;
        let mut info = raw::builder(VideoFormat::Rgb, own.width().into(), own.height().into())?;
        let colorimetry = own.colorimetry();
        if own.is_rgb() {
            info = info.colorimetry(&colorimetry);
        }
        let info = info.build()?;
        let pixels = raw::pack(&self.fitter.fit(&sample, &info)?, &info)?;
        self.count += 1;
        write_png(
            &pixels,
            info.width(),
            info.height(),
            File::create(self.drafts.path().join(name))?,
        )
    }

    fn finish(self: Box<Self>) -> Result<()> {
        std::fs::create_dir_all(&self.folder)?;
        for name in (0..self.count).map(file_name) {
            std::fs::rename(self.drafts.path().join(&name), self.folder.join(&name))?;
        }
        Ok(())
    }
}
