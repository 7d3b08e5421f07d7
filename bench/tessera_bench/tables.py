"""Writes the results as Markdown and CSV."""

import csv
import itertools
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from .compare import Pairing, Results
from .curves import MIN_RANGE_DB, mean
from .measure import Speed
from .process import ffmpeg_version

Figure = Callable[[Pairing], float | None]


def markdown(rows: Sequence[Sequence[str]]) -> str:
    """A table whose columns also line up in a terminal."""
    cells = [[cell.replace("|", r"\|") for cell in row] for row in rows]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in cells)


def number(value: float | None) -> str:
    return "-" if value is None else f"{value:#.3g}" if value < 99.5 else f"{value:.0f}"


def _mean(values: Sequence[float | None]) -> str:
    known = [value for value in values if value is not None]
    if not known:
        return "-"
    return number(mean(known)) + f" ({len(known)} of {len(values)} clips)" * (
        len(known) < len(values)
    )


def _figures(results: Results) -> dict[str, Figure]:
    speeds: dict[str, Figure] = {
        "encoding speed": lambda pairing: pairing.encoding.ratio if pairing.encoding else None,
        "decoding speed": lambda pairing: pairing.decoding.ratio if pairing.decoding else None,
    }
    return {"bits": lambda pairing: pairing.bits, **(speeds if results.timing.runs else {})}


def _rows(results: Results) -> list[tuple[list[str], list[Pairing]]]:
    groups = itertools.groupby(
        results.pairings, lambda pairing: [pairing.ours.name, pairing.peer.name]
    )
    return [(names, list(group)) for names, group in groups]


def summary(results: Results) -> str:
    """The means, and how to read them."""
    figures, content = _figures(results), results.clips[0].content
    rows = [
        names + [_mean([figure(pairing) for pairing in row]) for figure in figures.values()]
        for names, row in _rows(results)
    ]
    low, high = content.window
    legend = [
        "Bits are Tessera's over the peer's at equal PSNR: 0.5 is half the bits.",
        f"They are compared from {low} to {high} dB, or as near to that as the peer's curve comes.",
    ]
    if results.timing.runs:
        legend.append(
            f"Speed is the peer's wall time over Tessera's, with threads={results.timing.threads}: "
            "2 is twice as fast."
        )
    if any(pairing.bits is None for pairing in results.pairings):
        legend.append(
            f"A figure is missing where a codec failed or never reached {low + MIN_RANGE_DB:g} dB."
        )
    return markdown([["encoder", "against", *figures], *rows]) + "\n\n" + "\n".join(legend)


def report(results: Results) -> str:
    parts = [
        "# Tessera beside its peers",
        summary(results),
        "![Rate-distortion curves](curves.png)",
    ]
    for title, figure in _figures(results).items():
        header = ["encoder", "against", *(clip.name for clip in results.clips)]
        rows = [
            names + [number(figure(pairing)) for pairing in row] for names, row in _rows(results)
        ]
        parts += [f"## {title.capitalize()}", markdown([header, *rows])]
    parts += [
        "## Clips",
        markdown([["clip", "size"], *([clip.name, clip.summary] for clip in results.clips)]),
        f"Measured in I420 as {results.clips[0].content} content, with ffmpeg {ffmpeg_version()}.",
    ]
    if results.failures:
        parts += ["## Failures", "\n".join(f"- {failure}" for failure in results.failures)]
    return "\n\n".join(parts) + "\n"


def _write_csv(path: Path, header: str, rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header.split(), *rows])


def _speed_cells(speed: Speed | None) -> list[str]:
    return (
        [f"{speed.ratio:.4g}", f"{speed.our_fps:.1f}", f"{speed.their_fps:.1f}"]
        if speed
        else [""] * 3
    )


def write(results: Results, folder: Path) -> None:
    (folder / "results.md").write_text(report(results), encoding="utf-8")
    _write_csv(
        folder / "results.csv",
        "encoder peer clip bits "
        "encoding_speed encoding_fps peer_encoding_fps "
        "decoding_speed decoding_fps peer_decoding_fps",
        (
            [
                *(pairing.ours.name, pairing.peer.name, pairing.clip.name),
                "" if pairing.bits is None else f"{pairing.bits:.4g}",
                *_speed_cells(pairing.encoding),
                *_speed_cells(pairing.decoding),
            ]
            for pairing in results.pairings
        ),
    )
    _write_csv(
        folder / "points.csv",
        "clip width height frames codec quantiser bytes psnr",
        (
            [
                clip.name,
                clip.width,
                clip.height,
                clip.frames,
                codec.name,
                point.quantiser,
                point.size,
                point.psnr,
            ]
            for (codec, clip), curve in results.curves.items()
            for point in curve
        ),
    )
