"""Draws a measurement: its response, decay over frequency and distortion, its impulse response and its decay times."""

import math
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ..analysis.colours import palette
from ..analysis.drawing import DIM, GROUND, PLOT, TEXT, TRACE, round_step, title_font
from .results import DecayPicture, RoomResult

_SIZE, _FINE = (1400, 900), 2  # drawn larger and shrunk, for smooth lines
_LEFT, _RIGHT = (70, 860), (950, 1370)
_ROWS = ((80, 310), (370, 600), (660, 860))
_GRID = "#1d222e"
_SERIES = (TRACE, "#ffb454", "#6fd6a0", "#c9a2ff", "#ff8fc0")
_TICKS_HZ = (20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000, 20_000)
_RESPONSE_DB, _DECAY_DB = 60, 60


class _Plot:
    """Axes with a grid. A horizontal axis that begins above zero is logarithmic, in hertz."""

    def __init__(
        self, image: Image.Image, place: Sequence[int], title: str, across: tuple[float, float], up: tuple[float, float]
    ) -> None:
        self.left, self.right, self.top, self.bottom = (_FINE * each for each in place)
        self._image, self._pen, self._font = image, ImageDraw.Draw(image), ImageFont.load_default(13 * _FINE)
        self._across, self._up, self._legend_x = across, up, float(self.right)
        self._pen.rectangle((self.left, self.top, self.right, self.bottom), PLOT)
        self._pen.text((self.left, self.top - 12 * _FINE), title, TEXT, self._font, "lm")
        for value in _TICKS_HZ if across[0] > 0 else _multiples(*across):
            if across[0] <= value <= across[1] * 1.02:
                x, label = self._x(value), f"{value / 1000:g}k" if value >= 1000 else f"{value:.6g}"
                self._pen.line((x, self.top, x, self.bottom), _GRID, _FINE)
                self._pen.text((x, self.bottom + 12 * _FINE), label, DIM, self._font, "mm")
        for value in _multiples(*up):
            self._pen.line((self.left, self._y(value), self.right, self._y(value)), _GRID, _FINE)
            self._pen.text((self.left - 6 * _FINE, self._y(value)), f"{value:.6g}", DIM, self._font, "rm")

    def line(self, xs: Sequence[float], ys: Sequence[float | None], colour: str, label: str = "") -> None:
        """None breaks it."""
        points = [None if y is None else (self._x(x), self._y(y)) for x, y in zip(xs, ys, strict=True)]
        for point, following in zip(points, [*points[1:], None], strict=True):
            if point:
                self._pen.line((point, following or (point[0] + _FINE, point[1])), colour, 3 * _FINE // 2)
        self._pen.text((self._legend_x, self.top - 12 * _FINE), label, colour, self._font, "rm")
        self._legend_x -= self._pen.textlength(label + "    ", self._font)

    def fill(self, picture: Image.Image) -> None:
        self._image.paste(picture.resize((self.right - self.left, self.bottom - self.top)), (self.left, self.top))

    def _x(self, value: float) -> float:
        low, high = self._across
        share = math.log(value / low, high / low) if low > 0 else (value - low) / (high - low)
        return self.left + min(1.0, max(0.0, share)) * (self.right - self.left)

    def _y(self, value: float) -> float:
        low, high = self._up
        return self.bottom - min(1.0, max(0.0, (value - low) / (high - low))) * (self.bottom - self.top)


def _multiples(low: float, high: float) -> list[float]:
    step = round_step((high - low) / 7)
    return [i * step for i in range(math.ceil(low / step), math.floor(high / step) + 1)]


def save_picture(result: RoomResult, file: BinaryIO) -> None:
    assert result.impulse and result.decay, "a measurement with a fault has no picture"
    image, band = Image.new("RGB", (_FINE * _SIZE[0], _FINE * _SIZE[1]), GROUND), (20.0, result.frequencies_hz[-1])

    top_db = 10 * math.ceil(max(result.magnitude_db) / 10 + 0.2)
    title = f"Response, {result.unit} over Hz, 1/{result.smoothing} octave"
    title += f", the first {result.window_ms:g} ms" if result.window_ms else ""
    plot = _Plot(image, _LEFT + _ROWS[0], title, band, (top_db - _RESPONSE_DB, top_db))
    plot.line(result.frequencies_hz, result.magnitude_db, TRACE)

    title = f"Decay, s over Hz; the colours span {_DECAY_DB} dB"
    _Plot(image, _LEFT + _ROWS[1], title, band, (0, result.decay.times_s[-1])).fill(_decay_picture(result.decay))

    plot = _Plot(image, _LEFT + _ROWS[2], "Harmonics against the fundamental, dB over Hz", band, (-80, 0))
    if harmonics := result.distortion:
        for order, colour in zip((5, 4, 3, 2), _SERIES[4:0:-1], strict=True):
            plot.line(harmonics.frequencies_hz, getattr(harmonics, f"h{order}_db"), colour, f"H{order}")

    early = result.impulse
    times_ms = 1000 * (early.start_s + np.arange(len(early.values)) / result.sample_rate)
    plot = _Plot(image, _RIGHT + _ROWS[0], "Impulse response, over ms", (-5, 100), (-1, 1))
    plot.line(times_ms.tolist(), early.values, TRACE)
    times_s = early.envelope_step_s * np.arange(len(early.envelope_db))
    plot = _Plot(image, _RIGHT + _ROWS[1], "Its envelope, dB over s", (0, max(0.1, times_s[-1])), (-100, 0))
    plot.line(times_s.tolist(), early.envelope_db, TRACE)

    names = {"t30_s": "T30", "t20_s": "T20", "edt_s": "EDT"}
    longest_s = max(getattr(each, name) or 0.1 for each in result.bands for name in names)
    plot = _Plot(image, _RIGHT + _ROWS[2], "Decay times, s over Hz", (45, 11_300), (0, 1.2 * longest_s))
    for (name, label), colour in reversed(list(zip(names.items(), _SERIES, strict=False))):
        plot.line(
            [each.centre_hz for each in result.bands], [getattr(each, name) for each in result.bands], colour, label
        )

    image = image.reduce(_FINE)
    ImageDraw.Draw(image).text((_LEFT[0], 28), result.name, TEXT, title_font(result.name), "lm")
    image.save(file, "PNG")


def _decay_picture(decay: DecayPicture) -> Image.Image:
    return Image.fromarray(palette()[np.clip(255 + np.array(decay.levels_db[::-1]) * 255 // _DECAY_DB, 0, 255)])
