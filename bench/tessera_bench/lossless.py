"""Compares the sizes of exact copies."""

from pathlib import Path

import numpy as np

from .cache import Cache, digest
from .clips import Clip, Layout
from .curves import mean
from .process import BenchError, ffmpeg, ffmpeg_version
from .progress import progress
from .tables import markdown, number
from .tessera import Tessera

_FFV1 = "-c:v ffv1 -level 3 -coder range_tab -context 1 -g 9999 -f rawvideo"
_X264 = "-preset medium -qp 0 -g 9999 -bsf:v filter_units=remove_types=6 -f h264"
PEERS = {
    Layout.I420: {"x264": f"-c:v libx264 {_X264}", "FFV1": _FFV1},
    Layout.BGRX: {
        "x264": f"-c:v libx264rgb {_X264}",
        "FFV1": _FFV1,
        "PNG": "-c:v png -pix_fmt rgb24 -compression_level 9 -f image2pipe",
        "JPEG XL": "-c:v libjxl -pix_fmt rgb24 -distance 0 -effort 7 -f image2pipe",
    },
}


def _is_exact(clip: Clip, raw: Path) -> bool:
    source, decoded = (np.memmap(path, np.uint8, "r") for path in (clip.raw, raw))
    if clip.layout is Layout.BGRX:
        return np.array_equal(source.reshape(-1, 4)[:, :3], decoded.reshape(-1, 4)[:, :3])
    return np.array_equal(source, decoded)


def _our_size(ours: Tessera, clip: Clip, cache: Cache) -> float:
    def measure() -> list[float]:
        with cache.scratch() as scratch:
            stream, raw = Path(scratch, "stream"), Path(scratch, "raw")
            ours.encode(clip, 0, 0, stream)
            ours.decode(stream, 0, raw)
            if not _is_exact(clip, raw):
                raise BenchError(f"{ours.name} does not give {clip.name} back exactly")
            return [stream.stat().st_size]

    return cache.numbers(digest(ours.identity, clip.raw.name, "lossless"), measure)[0]


def _their_size(options: str, clip: Clip, cache: Cache) -> float:
    def measure() -> list[float]:
        with cache.scratch() as scratch:
            ffmpeg(*clip.for_ffmpeg, *options.split(), stream := Path(scratch, "stream"))
            return [stream.stat().st_size]

    return cache.numbers(digest(ffmpeg_version(), options, clip.raw.name), measure)[0]


def report(ours: Tessera, clips: list[Clip], cache: Cache) -> str:
    peers = PEERS[clips[0].layout]
    rows, ratios = [["clip", "bytes", *peers, "the smallest"]], []
    with progress("Measuring", len(clips)) as bar:
        for clip in clips:
            size = _our_size(ours, clip, cache)
            theirs = [_their_size(options, clip, cache) for options in peers.values()]
            ratios.append([size / other for other in [*theirs, min(theirs)]])
            rows.append([clip.name, f"{size:,.0f}", *map(number, ratios[-1])])
            bar.update()
    rows.append(["mean", "", *(number(mean(column)) for column in zip(*ratios, strict=True))])
    return f"{markdown(rows)}\n\nThe bytes of {ours.name}, and those over each peer's."
