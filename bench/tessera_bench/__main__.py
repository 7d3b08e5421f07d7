"""Carries out the commands. All that the user typed is checked before anything long starts."""

import itertools
import signal
import sys
from argparse import Namespace
from pathlib import Path

from . import (
    arguments,
    clips,
    desktop,
    frames,
    lossless,
    picture,
    plots,
    sample,
    tables,
    tessera,
    worths,
)
from .cache import Cache
from .clips import Clip, Content, Layout, Reading
from .compare import compare
from .measure import Codec, Timing
from .peers import PEERS, Peer
from .process import BenchError
from .progress import note
from .tessera import Plugin, Tessera


def _peers(options: Namespace) -> list[Peer]:
    return [PEERS[name] for name in dict.fromkeys(options.peers)]


def _plugin(options: Namespace, cache: Cache) -> Plugin:
    return Plugin.open(options.plugin or tessera.build(), cache)


def _clips(sources: list[Path], options: Namespace, cache: Cache) -> list[Clip]:
    content = Content(options.content)
    count = options.frames or content.default_frames
    reading = Reading(content, count, options.halve, options.every, Layout(options.format))
    return clips.load_all(sources, reading, cache)


def _sources(options: Namespace) -> list[Path]:
    return list(dict.fromkeys(file for path in options.clips for file in clips.find(path)))


def _clips_or_drawn(sources: list[Path], options: Namespace, cache: Cache) -> list[Clip]:
    if not sources:
        note("No clips were named, so this draws two: an editor, and an animated desktop.")
    return _clips(sources or [sample.clip_file(cache), desktop.clip_file(cache)], options, cache)


def _compare(options: Namespace, cache: Cache) -> int:
    sources = _sources(options)
    plugin, qps = _plugin(options, cache), tuple(sorted(set(options.qps)))
    configurations = dict.fromkeys(
        Tessera.configure(plugin, text, qps) for text in options.tessera or [""]
    )
    peers: list[Codec] = (
        [Tessera.configure(plugin, options.base, qps)] if options.base else [*_peers(options)]
    )
    loaded = _clips_or_drawn(sources, options, cache)
    options.output.mkdir(parents=True, exist_ok=True)

    timing = Timing(options.threads, options.runs, options.retime)
    results = compare(list(configurations), peers, loaded, options.jobs, timing, cache)
    tables.write(results, options.output)
    plots.write(results, options.output)
    print(
        f"\n{tables.summary(results)}\n"
        f"The figures for each clip and the plots are in {options.output}."
    )
    if results.failures:
        note(f"Some measurements failed. {options.output / 'results.md'} lists them.")
    return 1 if results.failures else 0


def _picture(options: Namespace, cache: Cache) -> int:
    if options.clip and not options.clip.is_file():
        raise BenchError(f"{options.clip} is not a file")
    if options.output.suffix.lower() != ".png":
        raise BenchError(f"--output {options.output}: the name must end in .png")
    if options.clip and options.output.exists() and options.output.samefile(options.clip):
        raise BenchError(f"--output {options.output} would overwrite the clip")
    ours = Tessera.configure(_plugin(options, cache), options.tessera, (options.qp,))
    [clip] = _clips([options.clip or sample.clip_file(cache)], options, cache)
    options.output.parent.mkdir(parents=True, exist_ok=True)

    number = clip.frames - 1 if options.frame is None else options.frame
    corner = tuple(options.at) if options.at else None
    picture.draw(ours, _peers(options), clip, number, corner, cache).save(
        options.output, optimize=True
    )
    print(f"Wrote {options.output}.")
    return 0


def _tools(options: Namespace, cache: Cache) -> int:
    sources, qps = _sources(options), tuple(sorted(set(options.qps)))
    ours = Tessera.configure(_plugin(options, cache), options.tessera, qps)
    chosen = worths.switches(ours, options.only)
    loaded = _clips_or_drawn(sources, options, cache)
    print(worths.report(ours, chosen, loaded, options.jobs, cache))
    return 0


def _frames(options: Namespace, cache: Cache) -> int:
    sources = _sources(options)
    ours = Tessera.configure(_plugin(options, cache), options.tessera, (options.qp,))
    loads = list(itertools.starmap(frames.Load, itertools.product(options.threads, options.busy)))
    loaded = _clips_or_drawn(sources, options, cache)
    print(frames.report(ours, loaded, loads, options.runs, cache))
    return 0


def _lossless(options: Namespace, cache: Cache) -> int:
    sources = _sources(options)
    properties = "" if options.tessera == "default" else options.tessera
    ours = Tessera.configure(_plugin(options, cache), f"{properties} lossless=true", ())
    print(lossless.report(ours, _clips_or_drawn(sources, options, cache), cache))
    return 0


COMMANDS = {
    "compare": _compare,
    "picture": _picture,
    "tools": _tools,
    "frames": _frames,
    "lossless": _lossless,
}


def main() -> int:
    options = arguments.parse()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    try:
        return COMMANDS[options.command](options, Cache(options.cache.resolve()))
    except (BenchError, OSError) as error:
        note(f"error: {error}")
        return 1
    except KeyboardInterrupt:
        note("Interrupted. What was measured is kept, and the same command goes on from there.")
        return 130


if __name__ == "__main__":
    sys.exit(main())
