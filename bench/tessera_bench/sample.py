"""Draws a clip for those who have none: this project's source, scrolled and typed in an editor."""

import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from PIL import Image, ImageDraw

from . import PROJECT
from .cache import Cache, digest, file_digest
from .clips import FRAME_RATE
from .fonts import dejavu
from .process import ffmpeg

WIDTH, HEIGHT = 1280, 720
SIDEBAR, TABS, STATUS = 200, 32, 24
CELL_WIDTH, LINE_HEIGHT, GUTTER_CELLS = 8, 18, 6
FILES = ["demo.rs", "share.rs"]
TYPED = "// Nothing is lost when the window is resized."

PAPER, PANEL, INK, FAINT, ACCENT = "#ffffff", "#f0f1f3", "#24292f", "#8c959f", "#0b62b8"
KEYWORDS = "as|const|else|enum|fn|for|if|impl|in|let|match|mod|move|mut|pub|return|struct|use|while"
SYNTAX = {
    r"//.*": "#5f6b76",
    r'"(?:\\.|[^"\\])*"': "#0a7a33",
    rf"\b(?:{KEYWORDS})\b": "#c4222e",
    r"\b[A-Z]\w*|\b\d\w*": "#0550ae",
    r"\b\w+!?(?=\()": "#7a3fc9",
}
TOKEN = re.compile("|".join(f"({pattern})" for pattern in SYNTAX))


@cache
def _line(number: int, text: str) -> Image.Image:
    """One line of code, with each glyph in its cell as an editor places it."""
    colours = [INK] * len(text)
    for token in TOKEN.finditer(text):
        colours[token.start() : token.end()] = [
            list(SYNTAX.values())[(token.lastindex or 1) - 1]
        ] * len(token[0])
    gutter = f"{number:4}".ljust(GUTTER_CELLS)
    image = Image.new("RGB", (WIDTH - SIDEBAR, LINE_HEIGHT), PAPER)
    draw = ImageDraw.Draw(image)
    for cell, (letter, colour) in enumerate(
        zip(gutter + text, [FAINT] * GUTTER_CELLS + colours, strict=True)
    ):
        draw.text((cell * CELL_WIDTH, 1), letter, colour, dejavu("SansMono", 13))
    return image


def window(file: str, lines: list[str], scroll: int, cursor: tuple[int, int]) -> Image.Image:
    image = Image.new("RGB", (WIDTH, HEIGHT), PAPER)
    draw, font = ImageDraw.Draw(image), dejavu("Sans", 12)
    for row, text in enumerate(lines):
        top = TABS + row * LINE_HEIGHT - scroll
        if 0 < top < HEIGHT:
            image.paste(_line(row + 1, text), (SIDEBAR, top))
    left, top = (
        SIDEBAR + (GUTTER_CELLS + cursor[1]) * CELL_WIDTH,
        TABS + cursor[0] * LINE_HEIGHT - scroll,
    )
    draw.rectangle((left, top, left + 1, top + LINE_HEIGHT - 1), ACCENT)
    thumb = TABS + scroll * (HEIGHT - TABS) // (len(lines) * LINE_HEIGHT)
    draw.rounded_rectangle((WIDTH - 10, thumb + 4, WIDTH - 4, thumb + 110), 3, "#c6cbd1")

    draw.rectangle((0, 0, WIDTH, TABS - 1), PANEL)
    draw.rectangle((0, 0, SIDEBAR - 1, HEIGHT), PANEL)
    draw.text((12, 9), "examples", INK, dejavu("Sans-Bold", 12))
    for index, name in enumerate(FILES):
        left, colour = SIDEBAR + 110 * index, INK if name == file else FAINT
        draw.rectangle((left, 0, left + 109, TABS - 1), PAPER if name == file else PANEL)
        draw.text((left + 24, 9), name, colour, font)
        draw.text((24, TABS + 4 + 22 * index), name, colour, font)
    draw.rectangle((0, HEIGHT - STATUS, WIDTH, HEIGHT), ACCENT)
    status = f"examples/{file}     Line {cursor[0] + 1}, column {cursor[1] + 1}     Rust"
    draw.text((12, HEIGHT - STATUS + 5), status, PAPER, font)
    return image


def _frames(texts: list[list[str]]) -> Iterator[Image.Image]:
    """Three seconds: scroll through one file, turn to another, type a line there, and scroll on."""

    def glide(distance: int, steps: int) -> list[int]:
        return [round(distance * (1 - (1 - (step + 1) / steps) ** 2)) for step in range(steps)]

    for scroll in [0] * 5 + glide(50 * LINE_HEIGHT, 30):
        yield window(FILES[0], texts[0], scroll, (0, 0))
    row = 12
    for step in range(25):
        typed = TYPED[: 2 * step]
        lines = [*texts[1][:row], typed, *texts[1][row:]]
        yield window(FILES[1], lines, 0, (row, len(typed)))
    for scroll in glide(60 * LINE_HEIGHT, 30):
        yield window(FILES[1], lines, scroll, (row, len(typed)))


def sources() -> list[list[str]]:
    """The lines of each of `FILES`."""
    folder = PROJECT / "cli" / "examples"
    return [(folder / name).read_text(encoding="utf-8").splitlines() for name in FILES]


def record(frames: Iterator[Image.Image], path: Path) -> None:
    """Writes the frames without loss."""
    raw = path.with_suffix(".rgb")
    with raw.open("wb") as file:
        file.writelines(frame.tobytes() for frame in frames)
    layout = f"-f rawvideo -pix_fmt rgb24 -s {WIDTH}x{HEIGHT} -r {FRAME_RATE}".split()
    ffmpeg(*layout, "-i", raw, "-c:v", "libx264rgb", "-qp", 0, "-preset", "ultrafast", path)


def clip_file(store: Cache) -> Path:
    texts = sources()
    return store.file(
        f"sample/{digest(texts, file_digest(Path(__file__)))}/editor.mkv",
        lambda path: record(_frames(texts), path),
    )
