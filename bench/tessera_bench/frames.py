"""Times each frame inside the encoder element, beside x264enc."""

import contextlib
import itertools
import re
import resource
import statistics
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from .cache import Cache
from .clips import Clip, Layout
from .curves import mean
from .process import BenchError
from .progress import progress
from .tables import markdown, number
from .tessera import Plugin, Tessera

X264 = "x264enc speed-preset=ultrafast tune=zerolatency pass=quant quantizer=27 key-int-max=9999"
# It ends with the benchmark, even one that is killed.
SPINNER = "import os\nparent = os.getppid()\nwhile os.getppid() == parent: sum(range(10**6))"
LATENCY = r"element=\(string\){}, src=\(string\)src, time=\(guint64\)(\d+)"


@dataclass(frozen=True)
class Load:
    threads: int
    busy: int


@contextlib.contextmanager
def _busy(count: int) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        for _ in range(count):
            stack.callback(
                stack.enter_context(subprocess.Popen([sys.executable, "-c", SPINNER])).kill
            )
        yield


def _cpu_milliseconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return 1000 * (usage.ru_utime + usage.ru_stime)


def _run(plugin: Plugin, clip: Clip, elements: list[str], cache: Cache) -> list[float]:
    """The milliseconds of the mean frame, of the slowest, and of CPU time for a frame."""
    with cache.scratch() as scratch:
        log = Path(scratch, "log")
        tracing = {
            "GST_TRACERS": "latency(flags=element)",
            "GST_DEBUG": "GST_TRACER:7",
            "GST_DEBUG_FILE": str(log),
        }
        pipeline = [*clip.for_gstreamer, "!", *elements, "name=coder", "!", "fakesink"]
        before = _cpu_milliseconds()
        plugin.run("gst-launch-1.0", "-q", *pipeline, environment=tracing)
        cpu, text = _cpu_milliseconds() - before, log.read_text()
    coding, converting = (
        [int(time) / 1e6 for time in re.findall(LATENCY.format(name), text)]
        for name in ("coder", "converter")
    )
    if len(coding) != clip.frames:
        raise BenchError(f"{clip.name}: {len(coding)} of {clip.frames} frames were timed")
    times = [sum(both) for both in itertools.zip_longest(coding, converting, fillvalue=0.0)]
    return [statistics.mean(times), max(times), cpu / clip.frames]


def _both(ours: Tessera, clip: Clip, threads: int, runs: int, cache: Cache) -> list[list[float]]:
    """The medians of each side. They run in turn, so that a change of load falls on both."""
    peer = f"{X264} threads={threads}"
    if clip.layout is not Layout.I420:
        converter = f"videoconvert name=converter n-threads={threads}"
        peer = f"{converter} ! video/x-raw,format=I420 ! {peer}"
    sides = [ours.element(ours.quantisers[0], threads), peer.split()]
    rounds = [[_run(ours.plugin, clip, side, cache) for side in sides] for _ in range(runs)]
    return [
        [statistics.median(figure) for figure in zip(*side, strict=True)]
        for side in zip(*rounds, strict=True)
    ]


def report(ours: Tessera, clips: list[Clip], loads: list[Load], runs: int, cache: Cache) -> str:
    rows = [["threads", "busy", "clip", "all", "slowest", "CPU", "mean ms", "slowest ms"]]
    with progress("Timing", len(loads) * len(clips)) as bar:
        for load in loads:
            names, ratios = [str(load.threads), str(load.busy)], []
            with _busy(load.busy):
                for clip in clips:
                    own, peer = _both(ours, clip, load.threads, runs, cache)
                    ratios.append([theirs / our for our, theirs in zip(own, peer, strict=True)])
                    rows.append([*names, clip.name, *map(number, [*ratios[-1], *own[:2]])])
                    bar.update()
            means = [number(mean(column)) for column in zip(*ratios, strict=True)]
            rows.append([*names, "mean", *means, "", ""])
    return (
        f"{markdown(rows)}\n\nAll, slowest and CPU are x264enc ultrafast's time over Tessera's: "
        "2 is twice as fast.\nThe milliseconds are Tessera's."
    )
