"""The DejaVu fonts that come with matplotlib, so that text is drawn alike on every system."""

from functools import cache
from pathlib import Path

import matplotlib
from PIL import ImageFont


@cache
def dejavu(face: str, size: int) -> ImageFont.FreeTypeFont:
    path = Path(matplotlib.get_data_path(), "fonts", "ttf", f"DejaVu{face}.ttf")
    return ImageFont.truetype(path, size, layout_engine=ImageFont.Layout.BASIC)
