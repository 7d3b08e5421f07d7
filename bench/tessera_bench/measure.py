"""Measures one point of a curve, or the speed of two codecs side by side."""

import platform
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .cache import Cache, digest
from .clips import Clip
from .curves import Point, psnr
from .peers import Peer
from .process import BenchError
from .tessera import Tessera

Codec = Tessera | Peer
# Tessera's text is often exact at any QP. A peer is not slowed down by having to match that.
MAX_TIMED_DB = 46


def point(codec: Codec, clip: Clip, quantiser: int, cache: Cache) -> Point:
    """Encodes and decodes on one thread."""

    def measure() -> list[float]:
        with cache.scratch() as scratch:
            stream, raw = Path(scratch, "stream"), Path(scratch, "raw")
            codec.encode(clip, quantiser, 1, stream)
            codec.decode(stream, 1, raw)
            if (size := raw.stat().st_size) != clip.raw.stat().st_size:
                raise BenchError(f"decoded {size / clip.frame_bytes:g} frames of {clip.frames}")
            decibels = psnr(np.memmap(raw, np.uint8, "r"), np.memmap(clip.raw, np.uint8, "r"))
            return [stream.stat().st_size, round(decibels, 4)]

    size, decibels = cache.numbers(
        digest(codec.identity, clip.raw.name, clip.content, quantiser), measure
    )
    return Point(quantiser, int(size), decibels)


@dataclass(frozen=True)
class Timing:
    """How to time."""

    threads: int
    runs: int
    renew: bool


@dataclass(frozen=True)
class Speed:
    ratio: float
    our_fps: float
    their_fps: float


def timed_quantisers(ours: Sequence[Point], theirs: Sequence[Point]) -> tuple[int, int]:
    """Our middle QP, and their quantiser with the nearest PSNR."""
    middle = ours[len(ours) // 2]
    nearest = min(theirs, key=lambda point: abs(point.psnr - min(middle.psnr, MAX_TIMED_DB)))
    return middle.quantiser, nearest.quantiser


def speeds(
    ours: Tessera,
    peer: Codec,
    clip: Clip,
    quantisers: tuple[int, int],
    timing: Timing,
    cache: Cache,
) -> tuple[Speed, Speed]:
    """Encoding and decoding. The two sides run in turn, so that a change of load falls on both."""

    def in_turn(our_run: Callable[[], float], their_run: Callable[[], float]) -> list[float]:
        pairs = [(our_run(), their_run()) for _ in range(timing.runs)]
        rates = [clip.frames / statistics.median(side) for side in zip(*pairs, strict=True)]
        return [statistics.median(theirs / our for our, theirs in pairs), *rates]

    def measure() -> list[float]:
        with cache.scratch() as scratch:
            our_stream, their_stream = Path(scratch, "ours"), Path(scratch, "theirs")
            return in_turn(
                lambda: ours.encode(clip, quantisers[0], timing.threads, our_stream),
                lambda: peer.encode(clip, quantisers[1], timing.threads, their_stream),
            ) + in_turn(
                lambda: ours.decode(our_stream, timing.threads, None),
                lambda: peer.decode(their_stream, timing.threads, None),
            )

    subject = (ours.identity, peer.identity, clip.raw.name, clip.content, quantisers)
    numbers = cache.numbers(
        digest(subject, timing.threads, timing.runs, platform.node()), measure, timing.renew
    )
    return Speed(*numbers[:3]), Speed(*numbers[3:])
