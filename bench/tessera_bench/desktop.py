"""Draws a clip of a compositor at work: a window zooms, a terminal shows through, a page fades."""

import math
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from PIL import Image, ImageDraw, ImageEnhance, ImageFilter

from . import sample
from .cache import Cache, digest, file_digest
from .fonts import dejavu

SIZE = (sample.WIDTH, sample.HEIGHT)
WINDOW = (760, 480)
TERMINAL, TERMINAL_CORNER, TERMINAL_OPACITY = (520, 300), (720, 380), 200


@cache
def _wallpaper() -> Image.Image:
    """A fractal stands in for a photo, because it has detail at every scale."""
    depths = [
        Image.effect_mandelbrot(SIZE, (-0.80, 0.06, -0.68, 0.1275), quality)
        for quality in (60, 110, 220)
    ]
    return Image.merge("RGB", depths).filter(ImageFilter.GaussianBlur(1.5))


def _eased(steps: int) -> list[float]:
    """From just above 0 to 1, slowly at both ends."""
    return [(1 - math.cos(math.pi * (step + 1) / steps)) / 2 for step in range(steps)]


def _place(
    screen: Image.Image,
    window: Image.Image,
    corner: tuple[float, float],
    scale: float = 1,
    opacity: float = 1,
) -> Image.Image:
    """Draws a window at any fraction of a pixel, with the bilinear filter of a compositor."""
    matrix = (1 / scale, 0, -corner[0] / scale, 0, 1 / scale, -corner[1] / scale)
    layers = [window, Image.new("L", window.size, round(255 * opacity))]
    colour, mask = (
        layer.transform(SIZE, Image.Transform.AFFINE, matrix, Image.Resampling.BILINEAR)
        for layer in layers
    )
    return Image.composite(colour, screen, mask)


def _with_terminal(screen: Image.Image, lines: list[str]) -> Image.Image:
    glass = Image.new("RGBA", TERMINAL, (16, 16, 24, TERMINAL_OPACITY))
    screen = screen.copy()
    screen.paste(glass, TERMINAL_CORNER, glass)
    draw = ImageDraw.Draw(screen)
    left, top = TERMINAL_CORNER
    for row, text in enumerate(lines[: TERMINAL[1] // sample.LINE_HEIGHT]):
        place = (left + 8, top + 4 + row * sample.LINE_HEIGHT)
        draw.text(place, text[:62], "#e8e8e0", dejavu("SansMono", 13))
    return screen


def _frames(sources: list[list[str]]) -> Iterator[Image.Image]:
    """Three seconds, with a pause after each animation."""
    first, second = (
        sample.window(file, lines, 0, (0, 0)).crop((0, 0, *WINDOW))
        for file, lines in zip(sample.FILES, sources, strict=True)
    )
    corner = (60, 50)
    for share in [0.0] * 4 + _eased(8) + [1.0] * 6:
        scale = 0.8 + 0.2 * share
        grown = (corner[0] + WINDOW[0] * (1 - scale) / 2, corner[1] + WINDOW[1] * (1 - scale) / 2)
        yield _place(_wallpaper(), first, grown, scale, share)
    behind = _place(_wallpaper(), first, corner)
    for line in [*range(16), *[15] * 6]:
        yield _with_terminal(behind, sources[1][line:])
    for share in _eased(10) + [1.0] * 10:
        yield _place(_wallpaper(), Image.blend(first, second, share), corner)
    for share in _eased(14) + [1.0] * 16:
        dimmed = ImageEnhance.Brightness(_wallpaper()).enhance(1 - 0.4 * share)
        place = (corner[0] + 310.5 * share, corner[1] + 120.25 * share)
        yield _place(dimmed, second, place, 1 - 0.3 * share)


def clip_file(store: Cache) -> Path:
    sources = sample.sources()
    scripts = [file_digest(Path(script)) for script in (__file__, sample.__file__)]
    return store.file(
        f"sample/{digest(sources, scripts)}/desktop.mkv",
        lambda path: sample.record(_frames(sources), path),
    )
