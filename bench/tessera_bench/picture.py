"""Draws an enlarged crop of one frame: the source beside each codec, at equal bytes."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

from . import measure
from .cache import Cache
from .clips import Clip
from .curves import Point, quantiser_for_size
from .fonts import dejavu
from .measure import Codec
from .peers import Peer
from .process import BenchError, ffmpeg
from .progress import note, progress
from .tessera import Tessera

CROP_WIDTH, CROP_HEIGHT, ZOOM = 144, 72, 3
MARGIN, CAPTION, COLUMNS = 12, 26, 2


@dataclass(frozen=True)
class Panel:
    title: str
    detail: str
    crop: Image.Image


def _frame(clip: Clip, raw: Path, number: int, scratch: Path) -> Image.Image:
    layout = f"-f rawvideo -pix_fmt yuv420p -s {clip.width}x{clip.height}".split()
    to_rgb = (
        "scale=in_color_matrix=bt709:in_range=tv"
        ":flags=bicubic+bitexact+accurate_rnd+full_chroma_int"
    )
    source: list[str | int | Path] = ["-skip_initial_bytes", number * clip.frame_bytes, "-i", raw]
    ffmpeg(
        *layout,
        *source,
        "-frames:v",
        1,
        "-vf",
        to_rgb,
        "-pix_fmt",
        "rgb24",
        "-f",
        "rawvideo",
        scratch / "rgb",
    )
    return Image.frombytes("RGB", (clip.width, clip.height), (scratch / "rgb").read_bytes())


def busiest_corner(frame: Image.Image) -> tuple[int, int]:
    """Where a crop holds the most edges. Only the source decides, so no codec is favoured."""
    edges = np.abs(np.diff(np.asarray(frame.convert("L"), np.int32), axis=1))
    corners = [
        (x, y)
        for y in range(0, frame.height - CROP_HEIGHT + 1, 4)
        for x in range(0, frame.width - CROP_WIDTH + 1, 8)
    ]
    return max(
        corners, key=lambda at: edges[at[1] : at[1] + CROP_HEIGHT, at[0] : at[0] + CROP_WIDTH].sum()
    )


def _match_size(peer: Peer, clip: Clip, target: int, cache: Cache) -> Point:
    with progress(peer.name, peer.max_quantiser.bit_length()) as bar:

        def size_at(quantiser: int) -> int:
            size = measure.point(peer, clip, quantiser, cache).size
            bar.update()
            return size

        quantiser = quantiser_for_size(size_at, target, peer.max_quantiser)
        bar.total = bar.n
    point = measure.point(peer, clip, quantiser, cache)
    if quantiser == peer.max_quantiser:
        note(f"{peer.name} cannot go below {point.size:,} bytes")
    elif point.size < target:
        note(f"{peer.name} cannot go above {point.size:,} bytes")
    return point


def _compose(panels: list[Panel], footer: str) -> Image.Image:
    width, height = CROP_WIDTH * ZOOM, CROP_HEIGHT * ZOOM
    across, down = width + MARGIN, CAPTION + height + MARGIN
    rows = math.ceil(len(panels) / COLUMNS)
    image = Image.new(
        "RGB", (MARGIN + COLUMNS * across, rows * down + CAPTION + MARGIN // 2), "#f1f4f7"
    )
    draw = ImageDraw.Draw(image)
    for index, panel in enumerate(panels):
        left, top = (
            MARGIN + index % COLUMNS * across,
            MARGIN // 2 + index // COLUMNS * down + CAPTION,
        )
        draw.text((left, top - 8), panel.title, "#1b2229", dejavu("Sans-Bold", 15), anchor="ls")
        draw.text((left + width, top - 8), panel.detail, "#1b2229", dejavu("Sans", 14), anchor="rs")
        image.paste(panel.crop.resize((width, height), Image.Resampling.NEAREST), (left, top))
        draw.rectangle((left - 1, top - 1, left + width, top + height), outline="#b5bec7")
    draw.text((MARGIN, image.height - MARGIN), footer, "#55606b", dejavu("Sans", 12), anchor="ls")
    return image


def draw(
    ours: Tessera,
    peers: list[Peer],
    clip: Clip,
    number: int,
    corner: tuple[int, int] | None,
    cache: Cache,
) -> Image.Image:
    if number >= clip.frames:
        raise BenchError(
            f"there is no frame {number}: the frames of {clip.name} are 0 to {clip.frames - 1}"
        )
    left, top = corner or (0, 0)
    if left + CROP_WIDTH > clip.width or top + CROP_HEIGHT > clip.height:
        raise BenchError(
            f"a crop of {CROP_WIDTH}x{CROP_HEIGHT} at {left},{top} is not within {clip.summary}"
        )
    our_point = measure.point(ours, clip, ours.quantisers[0], cache)
    points: dict[Codec, Point] = {ours: our_point}
    points.update((peer, _match_size(peer, clip, our_point.size, cache)) for peer in peers)

    with cache.scratch() as name, progress("Drawing", len(points)) as bar:
        scratch = Path(name)
        source = _frame(clip, clip.raw, number, scratch)
        left, top = corner or busiest_corner(source)
        box = (left, top, left + CROP_WIDTH, top + CROP_HEIGHT)
        panels = [Panel("Source", "in 4:2:0, as every encoder got it", source.crop(box))]
        for codec, point in points.items():
            codec.encode(clip, point.quantiser, 1, scratch / "stream")
            codec.decode(scratch / "stream", 1, scratch / "raw")
            quality = "exact" if math.isinf(point.psnr) else f"{point.psnr:.1f} dB"
            detail = f"{(scratch / 'stream').stat().st_size:,} bytes, {quality}"
            panels.append(
                Panel(codec.title, detail, _frame(clip, scratch / "raw", number, scratch).crop(box))
            )
            note(f"{codec.name} at quantiser {point.quantiser}: {detail}")
            bar.update()
    footer = (
        f"Frame {number}, enlarged {ZOOM} times. "
        f"Bytes and PSNR are those of the whole clip: {clip.summary}."
    )
    return _compose(panels, footer)
