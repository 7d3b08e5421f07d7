"""Measures every configuration against every peer on every clip."""

import itertools
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass

from . import measure
from .cache import Cache
from .clips import Clip
from .curves import Point, rate_ratio
from .measure import Codec, Speed, Timing
from .process import BenchError, stop_all
from .progress import note, progress
from .tessera import Tessera

Curves = dict[tuple[Codec, Clip], list[Point]]


@dataclass
class Pairing:
    """One configuration against one peer on one clip. What could not be measured is None."""

    ours: Tessera
    peer: Codec
    clip: Clip
    bits: float | None = None
    encoding: Speed | None = None
    decoding: Speed | None = None


@dataclass
class Results:
    clips: list[Clip]
    codecs: list[Codec]
    timing: Timing
    curves: Curves
    pairings: list[Pairing]
    failures: list[str]


def _fail(failures: list[str], message: str) -> None:
    note(message)
    failures.append(message)


def measure_curves(
    codecs: list[Codec], clips: list[Clip], jobs: int, cache: Cache, failures: list[str]
) -> Curves:
    """A codec that fails at any point of a clip has no curve for it."""
    curves: Curves = {(codec, clip): [] for clip in clips for codec in codecs}
    tasks = [(codec, clip, quantiser) for codec, clip in curves for quantiser in codec.quantisers]
    with ThreadPoolExecutor(jobs) as pool, progress("Measuring bits", len(tasks)) as bar:
        try:
            pending = {pool.submit(measure.point, *task, cache): task for task in tasks}
            for future in as_completed(pending):
                codec, clip, _ = pending[future]
                if (codec, clip) in curves:
                    try:
                        curves[codec, clip].append(future.result())
                    except BenchError as error:
                        del curves[codec, clip]
                        _fail(failures, f"{codec.name} failed on {clip.name}: {error}")
                bar.set_postfix_str(f"{clip.name}, {codec.name}", refresh=False)
                bar.update()
        except BaseException:
            pool.shutdown(wait=False, cancel_futures=True)
            stop_all()
            raise
    return {key: sorted(curve, key=lambda point: point.quantiser) for key, curve in curves.items()}


def _measure_speeds(results: Results, cache: Cache) -> None:
    with progress("Timing", len(results.pairings)) as bar:
        for pairing in results.pairings:
            ours, peer, clip = pairing.ours, pairing.peer, pairing.clip
            bar.set_postfix_str(f"{clip.name}, {peer.name}", refresh=False)
            if (ours, clip) in results.curves and (peer, clip) in results.curves:
                quantisers = measure.timed_quantisers(
                    results.curves[ours, clip], results.curves[peer, clip]
                )
                try:
                    speeds = measure.speeds(ours, peer, clip, quantisers, results.timing, cache)
                    pairing.encoding, pairing.decoding = speeds
                except BenchError as error:
                    _fail(
                        results.failures,
                        f"timing {ours.name} and {peer.name} failed on {clip.name}: {error}",
                    )
            bar.update()


def compare(
    configurations: list[Tessera],
    peers: list[Codec],
    clips: list[Clip],
    jobs: int,
    timing: Timing,
    cache: Cache,
) -> Results:
    codecs: list[Codec] = list(dict.fromkeys([*configurations, *peers]))
    failures: list[str] = []
    curves = measure_curves(codecs, clips, jobs, cache, failures)
    pairings = list(itertools.starmap(Pairing, itertools.product(configurations, peers, clips)))
    for pairing in pairings:
        ours, theirs = (
            curves.get((pairing.ours, pairing.clip)),
            curves.get((pairing.peer, pairing.clip)),
        )
        if ours and theirs:
            pairing.bits = rate_ratio(ours, theirs, pairing.clip.content.window)
    results = Results(clips, codecs, timing, curves, pairings, failures)
    if timing.runs:
        _measure_speeds(results, cache)
    return results
