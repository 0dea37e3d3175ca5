"""The colours, ticks and title that the saved pictures share."""

import math

from PIL import ImageFont

GROUND, PLOT = "#0b0d12", "#07080c"
TEXT, DIM = "#dde2ec", "#8f99ac"
TRACE, FILL = "#7cc4ff", "#162535"


def round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)


def title_font(title: str) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    """Pillow's own font has little beyond ASCII."""
    for name in () if title.isascii() else ("DejaVuSans.ttf", "Arial Unicode.ttf", "arial.ttf"):
        try:
            return ImageFont.truetype(name, 20)
        except OSError:
            continue
    return ImageFont.load_default(20)
