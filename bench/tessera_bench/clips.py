"""Turns videos and images into the raw frames that every encoder gets."""

import re
from collections import Counter
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from .cache import Cache, digest, file_digest
from .process import BenchError, ffmpeg
from .progress import note, progress

FRAME_RATE = 30
MIN_SIDE = 16
# ffmpeg would draw a text file as a video of a terminal.
TEXT_CODECS = {"ansi", "bintext", "idf", "xbin"}


class Content(StrEnum):
    SCREEN = "screen"
    CAMERA = "camera"

    @property
    def window(self) -> tuple[float, float]:
        """The range of PSNR in which bits are compared."""
        return (38, 50) if self is Content.SCREEN else (32, 46)

    @property
    def default_frames(self) -> int:
        return 90 if self is Content.SCREEN else 50


class Layout(StrEnum):
    """A pixel format, by its name in GStreamer."""

    I420 = "I420"
    BGRX = "BGRx"

    @property
    def in_ffmpeg(self) -> str:
        return "yuv420p" if self is Layout.I420 else "bgr0"

    @property
    def bits(self) -> int:
        return 12 if self is Layout.I420 else 32


@dataclass(frozen=True)
class Reading:
    """How to read a clip."""

    content: Content
    max_frames: int
    halve: bool
    every: int
    layout: Layout


@dataclass(frozen=True)
class Clip:
    name: str
    raw: Path
    width: int
    height: int
    content: Content
    layout: Layout

    @property
    def frame_bytes(self) -> int:
        return self.width * self.height * self.layout.bits // 8

    @property
    def frames(self) -> int:
        return self.raw.stat().st_size // self.frame_bytes

    @property
    def for_gstreamer(self) -> list[str]:
        """The start of a pipeline that plays it."""
        size = f"width={self.width} height={self.height}"
        parser = f"rawvideoparse format={self.layout.lower()} {size} framerate={FRAME_RATE}/1"
        source = ["filesrc", f"location={self.raw}", f"blocksize={self.frame_bytes}"]
        return [*source, "!", *parser.split()]

    @property
    def for_ffmpeg(self) -> list[str | Path]:
        size = f"{self.width}x{self.height}"
        options = f"-f rawvideo -pix_fmt {self.layout.in_ffmpeg} -s {size} -r {FRAME_RATE}"
        return [*options.split(), "-i", self.raw]

    @property
    def summary(self) -> str:
        return f"{self.width}x{self.height}, {self.frames} frame{'s' * (self.frames != 1)}"


def _input(source: Path) -> list[str | Path]:
    return ["-noautorotate", "-i", source.resolve(), "-map", "0:V:0", "-fps_mode", "passthrough"]


def _probe(source: Path) -> tuple[int, int]:
    try:
        header = ffmpeg(*_input(source), "-c", "copy", "-frames:v", 0, "-f", "framecrc", "-").output
    except BenchError as error:
        raise BenchError("ffmpeg finds no video or image in it") from error
    found = re.search(r"#codec_id 0: (\S+)\n#dimensions 0: (\d+)x(\d+)", header)
    if not found or found[1] in TEXT_CODECS or found[2] == "0":
        raise BenchError("ffmpeg finds no video or image in it")
    return int(found[2]), int(found[3])


def load(source: Path, name: str, reading: Reading, cache: Cache) -> Clip:
    full_width, full_height = _probe(source)
    divisor = 2 if reading.halve else 1
    # With such sizes ffmpeg and GStreamer pack rows alike.
    width, height = full_width // divisor // 8 * 8, full_height // divisor // 2 * 2
    if min(width, height) < MIN_SIDE:
        raise BenchError(f"{full_width}x{full_height} is below {MIN_SIDE * divisor} pixels a side")
    kept_width, kept_height = width * divisor, height * divisor
    if (kept_width, kept_height) != (full_width, full_height):
        note(
            f"{source.name}: cropped from {full_width}x{full_height} to {kept_width}x{kept_height}"
        )
    filters = (
        f"framestep={reading.every},crop=w={kept_width}:h={kept_height}:x=0:y=0,scale={width}:{height}"
        ":flags=area+bitexact+accurate_rnd+full_chroma_int"
        + ":out_color_matrix=bt709:out_range=tv" * (reading.layout is Layout.I420)
        + f",format={reading.layout.in_ffmpeg}"
    )

    def decode(raw: Path) -> None:
        done = ffmpeg(
            *_input(source), "-vf", filters, "-frames:v", reading.max_frames, "-f", "rawvideo", raw
        )
        if not raw.stat().st_size:
            raise BenchError("ffmpeg decodes no frame of it")
        if done.warnings:
            note(f"{source.name}: may be damaged: {done.warnings.splitlines()[0]}")

    raw = cache.file(f"raw/{digest(file_digest(source), filters, reading.max_frames)}.yuv", decode)
    return Clip(name, raw, width, height, reading.content, reading.layout)


def find(path: Path) -> list[Path]:
    """The file itself, or the visible files of a folder."""
    if path.is_file():
        return [path]
    if not path.is_dir():
        raise BenchError(f"{path}: no such file or folder")
    files = sorted(
        file for file in path.iterdir() if file.is_file() and not file.name.startswith(".")
    )
    if not files:
        raise BenchError(f"{path} holds no files (folders inside it are not searched)")
    return files


def load_all(sources: list[Path], reading: Reading, cache: Cache) -> list[Clip]:
    """Loads what can be loaded, each under a name of its own, and says what cannot."""
    stems, taken = Counter(source.stem for source in sources), Counter[str]()
    clips = []
    with progress("Reading clips", len(sources)) as bar:
        for source in sources:
            name = source.stem if stems[source.stem] == 1 else source.name
            taken[name] += 1
            try:
                clips.append(
                    load(source, name + f" ({taken[name]})" * (taken[name] > 1), reading, cache)
                )
            except (BenchError, PermissionError) as error:
                note(f"{source.name}: skipped: {error}")
            bar.update()
    if not clips:
        raise BenchError("no file is a clip that can be measured")
    return clips
