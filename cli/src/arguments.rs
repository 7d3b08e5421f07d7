//! The command line. Its comments are the help and the manual page.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use clap::{ArgGroup, Args, Parser, ValueEnum};
use tessera_codec::BlockTool;

use crate::capture::Region;
use crate::encoding::Encoding;
use crate::{drawing, time};

/// Records screens with sharp text in very little space, and gets any frame back
#[derive(Parser)]
#[command(
    name = "tessera",
    version,
    after_help = "\
Examples:
  tessera record day.tess
  tessera convert day.tess day.html
  tessera frame day.tess --at 1:30:00 -o moment.png
  tessera convert day.tess clip.mp4 --h264 --start 10:00 --end 12:00

A TIME is seconds, MINUTES:SECONDS or HOURS:MINUTES:SECONDS, with any fraction.
A file named - is standard input or output.
The exit status is 0 for success, 1 for a failure or a damaged file, 2 for a wrong
command line, and 130 if the work was interrupted."
)]
pub enum Command {
    Record(Record),
    Convert(Convert),
    Frame(Frame),
    Info(Info),
    Play(Play),
    Share(Share),
    /// Prints the manual page, for man -l -
    Manual,
    /// Prints a script that completes this command in a shell
    Completions {
        shell: clap_complete::Shell,
    },
}

/// Records the screen, a window or a region until Ctrl-C
///
/// On Wayland, the desktop asks what to record. A recorder that is killed loses at most the last
/// second.
#[derive(Args)]
#[command(after_help = "\
Examples:
  tessera record day.tess
  tessera record talk.mp4 --sound
  tessera record test.mkv --region 1280x720+100+50 --duration 5:00 --lossless")]
pub struct Record {
    /// The file to write: .tess, or .mkv, .mp4 or .mov, which can hold sound too
    #[arg(value_name = "OUT")]
    pub output: PathBuf,
    #[command(flatten)]
    pub capture: Capture,
    /// Records sound too, from the default input or from this PulseAudio or PipeWire source
    #[arg(long, value_name = "DEVICE", num_args = 0..=1, require_equals = true)]
    pub sound: Option<Option<String>>,
    /// Stops after this long
    #[arg(long, visible_alias = "seconds", value_name = "TIME", value_parser = time::parse)]
    pub duration: Option<Duration>,
    /// Replaces the file if it exists
    #[arg(short, long)]
    pub force: bool,
    #[command(flatten)]
    pub encoding: Encoding,
}

#[derive(Args)]
pub struct Capture {
    /// Captures one window: the one that you choose, or on X11 the one with this ID or title
    #[arg(long, value_name = "ID|TITLE", num_args = 0..=1)]
    pub window: Option<Option<String>>,
    /// Captures a part of the screen or of the window
    #[arg(long, value_name = "WIDTHxHEIGHT+X+Y")]
    pub region: Option<Region>,
    /// Frames a second
    #[arg(long, default_value_t = 30, value_parser = clap::value_parser!(u32).range(1..=240))]
    pub rate: u32,
}

/// Prints a link, under which a browser shows the screen live, until Ctrl-C
///
/// Whoever has the link can watch, and do nothing else. The rate is kept within 8000 kbit/s unless
/// an option says otherwise.
#[derive(Args)]
#[command(after_help = "\
Examples:
  tessera share
  tessera share --listen 0.0.0.0:8443 --certificate chain.pem --key key.pem")]
pub struct Share {
    #[command(flatten)]
    pub capture: Capture,
    /// Where to wait for viewers; port 0 takes any that is free
    #[arg(long, value_name = "ADDRESS:PORT", default_value = "127.0.0.1:0")]
    pub listen: SocketAddr,
    /// Serves HTTPS with this chain of certificates, in PEM
    #[arg(long, value_name = "FILE", requires = "key")]
    pub certificate: Option<PathBuf>,
    /// The certificate's private key, in PEM
    #[arg(long, value_name = "FILE", requires = "certificate")]
    pub key: Option<PathBuf>,
    /// Refuses viewers beyond this number
    #[arg(long, value_name = "NUMBER", default_value_t = 32)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=500))]
    pub max_viewers: u16,
    #[command(flatten)]
    pub encoding: Encoding,
}

/// Converts between Tessera, other video, and folders of pictures
///
/// A Tessera stream is copied and not encoded again, unless an option of the encoder is given or
/// the start is between key frames. Sound is kept where the output can hold it.
#[derive(Args)]
#[command(after_help = "\
Examples:
  tessera convert screenshots/ archive.tess --lossless
  tessera convert talk.mkv talk.html
  tessera convert talk.mkv talk.mp4 --h264
  tessera convert day.tess frames/ --start 1:00 --end 1:05
  tessera convert day.tess - --format nut | ffmpeg -i - day.webm
  ffmpeg -i clip.avi -f yuv4mpegpipe - | tessera convert - clip.tess")]
pub struct Convert {
    /// Any video that GStreamer plays, a folder of pictures, or Y4M or NUT with raw video
    #[arg(value_name = "IN")]
    pub input: PathBuf,
    /// A .tess, .mkv, .mp4, .mov, .y4m or .nut file, an .html page that plays in any browser, or a
    /// folder for PNGs
    #[arg(value_name = "OUT")]
    pub output: PathBuf,
    /// What to write, if not what the name says; standard output gets y4m otherwise
    #[arg(long, value_enum)]
    pub format: Option<Format>,
    /// Writes H.264 in MP4, which plays anywhere; the same as --format h264
    #[arg(long, conflicts_with = "format")]
    pub h264: bool,
    /// Leaves out what comes before this time
    #[arg(long, visible_alias = "from", value_name = "TIME", value_parser = time::parse)]
    pub start: Option<Duration>,
    /// Leaves out what comes from this time on
    #[arg(long, visible_alias = "to", value_name = "TIME", value_parser = time::parse)]
    pub end: Option<Duration>,
    /// Frames a second of a folder of pictures [default: 1], or of Y4M that is written [default:
    /// the input's, or 30]
    #[arg(long, value_parser = clap::value_parser!(i32).range(1..=1000))]
    pub rate: Option<i32>,
    /// The title of an .html page [default: the input's name]
    #[arg(long)]
    pub title: Option<String>,
    /// Replaces files that exist
    #[arg(short, long)]
    pub force: bool,
    #[command(flatten)]
    pub encoding: Encoding,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    Tess,
    Mkv,
    Mp4,
    Mov,
    Html,
    H264,
    Png,
    Y4m,
    Nut,
}

/// Writes one picture of a recording as a PNG
#[derive(Args)]
#[command(group = ArgGroup::new("which").required(true), after_help = "\
Examples:
  tessera frame day.tess --at 2:15:30.5 -o moment.png
  tessera frame talk.mp4 --number 0 --tint -o first.png")]
pub struct Frame {
    /// A .tess file, or MP4, QuickTime or Matroska with Tessera inside
    pub file: PathBuf,
    /// The picture that is on show at this time
    #[arg(long, group = "which", value_name = "TIME", value_parser = time::parse)]
    pub at: Option<Duration>,
    /// The picture with this number, which counts from 0
    #[arg(short, long, group = "which")]
    pub number: Option<u64>,
    /// The PNG file to write
    #[arg(short, long, value_name = "OUT")]
    pub output: PathBuf,
    /// Tints each part by how it was coded, and prints what the colours mean
    #[arg(long)]
    pub tint: bool,
    /// Tints only the blocks that use this tool, such as adaptive-mdis or planar-qp
    #[arg(long, value_parser = drawing::tool_named)]
    pub tool: Option<BlockTool>,
    /// Replaces the file if it exists
    #[arg(short, long)]
    pub force: bool,
}

/// Describes a recording: its size, duration, key frames and bytes by layer
///
/// Of a file over 4 MiB, key frames and layers are counted only in its start, unless it is
/// verified.
#[derive(Args)]
#[command(after_help = "\
Examples:
  tessera info day.tess
  tessera info --verify --json talk.mp4")]
pub struct Info {
    /// A .tess file, or MP4, QuickTime or Matroska with Tessera inside
    pub file: PathBuf,
    /// Prints JSON
    #[arg(long)]
    pub json: bool,
    /// Decodes all of it, and names what is damaged and which times are lost
    #[arg(long)]
    pub verify: bool,
}

/// Plays a recording in a window
///
/// Space pauses, the left and right arrows jump by ten seconds, and Q quits.
#[derive(Args)]
#[command(after_help = "\
Examples:
  tessera play day.tess --start 1:30:00")]
pub struct Play {
    /// A recording, or any other video
    pub file: PathBuf,
    /// Starts at this time
    #[arg(long, value_name = "TIME", value_parser = time::parse)]
    pub start: Option<Duration>,
}
