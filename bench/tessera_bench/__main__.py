"""Carries out the two commands. All that the user typed is checked before anything long starts."""

import signal
import sys
from argparse import Namespace
from pathlib import Path

from . import arguments, clips, desktop, picture, plots, sample, tables, tessera
from .cache import Cache
from .clips import Clip, Content, Reading
from .compare import compare
from .measure import Timing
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
    reading = Reading(content, options.frames or content.default_frames, options.halve)
    return clips.load_all(sources, reading, cache)


def _compare(options: Namespace, cache: Cache) -> int:
    sources = list(dict.fromkeys(file for path in options.clips for file in clips.find(path)))
    plugin, qps = _plugin(options, cache), tuple(sorted(set(options.qps)))
    configurations = dict.fromkeys(
        Tessera.configure(plugin, text, qps) for text in options.tessera or [""]
    )
    if not sources:
        note("No clips were named, so this draws two: an editor, and an animated desktop.")
    loaded = _clips(sources or [sample.clip_file(cache), desktop.clip_file(cache)], options, cache)
    options.output.mkdir(parents=True, exist_ok=True)

    timing = Timing(options.threads, options.runs, options.retime)
    results = compare(list(configurations), _peers(options), loaded, options.jobs, timing, cache)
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


def main() -> int:
    options = arguments.parse()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    try:
        command = _compare if options.command == "compare" else _picture
        return command(options, Cache(options.cache.resolve()))
    except (BenchError, OSError) as error:
        note(f"error: {error}")
        return 1
    except KeyboardInterrupt:
        note("Interrupted. What was measured is kept, and the same command goes on from there.")
        return 130


if __name__ == "__main__":
    sys.exit(main())
