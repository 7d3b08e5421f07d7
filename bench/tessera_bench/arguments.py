"""The command line."""

import argparse
import os
from collections.abc import Callable
from pathlib import Path

from .clips import Content, Layout
from .peers import PEERS


def _integer(lowest: int, highest: int | None = None) -> Callable[[str], int]:
    def integer(text: str) -> int:
        value = int(text)
        if value < lowest or (highest is not None and value > highest):
            limits = f"{lowest} or more" if highest is None else f"from {lowest} to {highest}"
            raise argparse.ArgumentTypeError(f"{value} is not {limits}")
        return value

    return integer


def _add_peers(command: argparse.ArgumentParser, peers: list[str], output: str) -> None:
    add = command.add_argument
    add(
        "--peers",
        nargs="+",
        choices=PEERS,
        default=peers,
        metavar="PEER",
        help=f"any of {', '.join(PEERS)} (default: {' '.join(peers)})",
    )
    add("--output", type=Path, default=Path(output), metavar="PATH", help="(default: %(default)s)")


def _add_common(command: argparse.ArgumentParser) -> None:
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "tessera-bench")
    add = command.add_argument
    add("--every", type=_integer(1), default=1, metavar="N", help="read only every Nth frame")
    add(
        "--content",
        choices=[content.value for content in Content],
        default="screen",
        help="sets the peers' screen tools and the range of PSNR that counts (default: screen)",
    )
    add(
        "--frames",
        type=_integer(1),
        metavar="N",
        help="frames to read (default: 90 of a screen, 50 of a camera)",
    )
    add(
        "--halve",
        action="store_true",
        help="scale clips to half size, to wash out their earlier coding",
    )
    add(
        "--plugin",
        type=Path,
        metavar="FILE",
        help="a built libgsttessera.so (default: build this checkout)",
    )
    add("--cache", type=Path, default=cache, metavar="FOLDER", help="(default: %(default)s)")


def _add_clips(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "clips",
        nargs="*",
        type=Path,
        help="folders of videos and images, or files (default: two drawn clips)",
    )


def _add_properties(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--tessera", default="default", metavar="PROPERTIES", help="properties of tesseraenc"
    )


def _add_format(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--format", choices=[layout.value for layout in Layout], help="(default: I420)"
    )


def _add_jobs(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--jobs",
        type=_integer(1),
        default=os.cpu_count() or 1,
        metavar="N",
        help="points to measure at once; timed runs are always alone (default: %(default)s)",
    )


def _add_compare(command: argparse.ArgumentParser) -> None:
    _add_clips(command)
    add = command.add_argument
    add(
        "--base",
        metavar="PROPERTIES",
        help="compare with Tessera at these properties, not with peers",
    )
    add(
        "--tessera",
        nargs="+",
        action="extend",
        metavar="PROPERTIES",
        help="configurations of tesseraenc, as in: default 'speed-preset=best lookahead=32'",
    )
    add(
        "--qps",
        nargs="+",
        type=_integer(0, 63),
        default=[20, 26, 32, 38, 44],
        metavar="QP",
        help="Tessera's QPs; the middle one is timed (default: 20 26 32 38 44)",
    )
    add(
        "--threads",
        type=_integer(1, 256),
        default=1,
        metavar="N",
        help="for both sides when timed (default: 1)",
    )
    add(
        "--runs",
        type=_integer(0),
        default=3,
        metavar="N",
        help="timed runs; 0 measures only bits (default: 3)",
    )
    add("--retime", action="store_true", help="time again, and replace the timings in the cache")
    _add_jobs(command)
    _add_peers(command, ["x264-veryfast", "x265-medium", "aom-rt"], "bench-results")


def _add_picture(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("clip", nargs="?", type=Path, help="a video or an image (default: a drawn sample)")
    _add_properties(command)
    add(
        "--qp",
        type=_integer(0, 63),
        default=27,
        help="Tessera's QP, which sets the bytes (default: 27)",
    )
    add(
        "--frame",
        type=_integer(0),
        metavar="N",
        help="the frame to show, from 0 (default: the last)",
    )
    add(
        "--at",
        nargs=2,
        type=_integer(0),
        metavar=("X", "Y"),
        help="the crop's top left corner (default: where the source has most edges)",
    )
    _add_peers(command, ["x264-slow", "aom-good"], "bench-results/picture.png")


def _add_tools(command: argparse.ArgumentParser) -> None:
    _add_clips(command)
    _add_properties(command)
    add = command.add_argument
    add("--only", nargs="+", metavar="SWITCH", help="as in: alf palette=false (default: all)")
    add(
        "--qps",
        nargs="+",
        type=_integer(0, 63),
        default=[20, 26, 32, 38],
        metavar="QP",
        help="(default: 20 26 32 38)",
    )
    _add_jobs(command)


def _add_frames(command: argparse.ArgumentParser) -> None:
    _add_clips(command)
    _add_properties(command)
    add = command.add_argument
    add("--qp", type=_integer(0, 63), default=27, help="Tessera's QP (default: 27)")
    add(
        "--threads",
        nargs="+",
        type=_integer(1, 256),
        default=[1],
        metavar="N",
        help="for both sides (default: 1)",
    )
    add(
        "--busy",
        nargs="+",
        type=_integer(0, 256),
        default=[0],
        metavar="N",
        help="processes that spin meanwhile (default: 0)",
    )
    add("--runs", type=_integer(1), default=3, metavar="N", help="timed runs (default: 3)")
    _add_format(command)


def _add_lossless(command: argparse.ArgumentParser) -> None:
    _add_clips(command)
    _add_properties(command)
    _add_format(command)


_COMMANDS = {
    "compare": (_add_compare, "Measures bits and speed, and writes tables and plots."),
    "picture": (_add_picture, "Draws an enlarged crop of a frame from each codec, at equal bytes."),
    "tools": (_add_tools, "Measures what each coding tool is worth."),
    "frames": (_add_frames, "Times each frame inside the element, beside x264enc ultrafast."),
    "lossless": (_add_lossless, "Compares the sizes of exact copies."),
}


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="bench/run", description="Compares Tessera with other encoders."
    )
    commands = parser.add_subparsers(dest="command", required=True)
    for name, (add_own, about) in _COMMANDS.items():
        command = commands.add_parser(name, help=about, description=about)
        add_own(command)
        _add_common(command)
        command.set_defaults(format=Layout.I420.value)
    return parser.parse_args()
