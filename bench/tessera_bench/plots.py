"""Draws rate-distortion curves."""

import itertools
import math
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from .clips import Clip
from .compare import Results
from .curves import EXACT_DB
from .measure import Codec
from .tessera import Tessera

# Warm for Tessera and cool for the peers. The markers tell the lines apart without colour.
OUR_COLOURS = ["#d1361f", "#f0921e", "#8c1d40", "#b8860b"]
PEER_COLOURS = [
    "#7a8691",
    "#1f77b4",
    "#1b9e77",
    "#6a51a3",
    "#17becf",
    "#25323d",
    "#7fb800",
    "#c77cd6",
    "#b3bcc4",
]
MARKERS = "osD^vPX"
OVERVIEW_CLIPS = 12

Styles = dict[Codec, tuple[str, str]]


def _styles(codecs: list[Codec]) -> Styles:
    ours, theirs = itertools.cycle(OUR_COLOURS), itertools.cycle(PEER_COLOURS)
    colours = [next(ours if isinstance(codec, Tessera) else theirs) for codec in codecs]
    return dict(zip(codecs, zip(colours, itertools.cycle(MARKERS)), strict=True))


def _draw_clip(axes: Axes, clip: Clip, results: Results, styles: Styles) -> None:
    axes.axhspan(*clip.content.window, color="#f1f4f7", zorder=0)
    for codec, (colour, marker) in styles.items():
        curve = results.curves.get((codec, clip), [])
        sizes, decibels = (
            [point.size for point in curve],
            [min(point.psnr, EXACT_DB) for point in curve],
        )
        width, order = (2.2, 3) if isinstance(codec, Tessera) else (1.4, 2)
        axes.plot(
            sizes,
            decibels,
            color=colour,
            marker=marker,
            markersize=4.5,
            linewidth=width,
            zorder=order,
        )

    axes.set_title(f"{clip.name}  ({clip.summary})", loc="left", fontsize=10.5, parse_math=False)
    axes.set_xscale("log")
    smallest, largest = axes.get_xlim()
    decades = math.log10(largest / smallest)
    steps = (
        (1,)
        if decades > 3
        else (1, 3)
        if decades > 1.7
        else (1, 2, 5)
        if decades > 1.1
        else (1, 1.5, 2, 3, 5, 7)
    )
    axes.xaxis.set_major_locator(LogLocator(subs=steps) if decades > 0.4 else MaxNLocator(4))
    axes.xaxis.set_major_formatter(EngFormatter(unit="B"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10], integer=True))
    axes.yaxis.set_major_formatter(
        FuncFormatter(lambda value, _: "≥" * int(value == EXACT_DB) + f"{value:g}")
    )
    axes.set_xlabel("size", color="#555555")
    axes.set_ylabel("PSNR (dB)", color="#555555")
    axes.grid(color="#dde2e7", linewidth=0.6)
    axes.tick_params(which="both", length=0, labelsize=9, pad=5)
    for spine in axes.spines.values():
        spine.set_visible(False)


def _draw(clips: list[Clip], results: Results, path: Path) -> None:
    columns = 2 if len(clips) == 4 else min(len(clips), 3)
    rows = math.ceil(len(clips) / columns)
    size = (7.5, 4.8) if len(clips) == 1 else (4.2 * columns, 3.2 * rows + 0.6)
    figure, styles = Figure(figsize=size), _styles(results.codecs)
    figure.set_layout_engine("constrained", w_pad=0.12, h_pad=0.08)
    for index, clip in enumerate(clips):
        _draw_clip(figure.add_subplot(rows, columns, index + 1), clip, results, styles)
    lines = [
        Line2D([], [], color=colour, marker=marker, markersize=4.5)
        for colour, marker in styles.values()
    ]
    titles = [codec.title for codec in styles]
    # An entry takes about 0.085 inches a letter, and its line 0.6.
    legend_columns = max(1, int(size[0] / (0.085 * max(map(len, titles)) + 0.6)))
    figure.legend(lines, titles, loc="outside upper center", ncols=legend_columns, frameon=False)
    figure.savefig(path, dpi=120)


def write(results: Results, folder: Path) -> None:
    _draw(results.clips[:OVERVIEW_CLIPS], results, folder / "curves.png")
    (folder / "curves").mkdir(exist_ok=True)
    for clip in results.clips:
        _draw([clip], results, folder / "curves" / f"{clip.name}.svg")
