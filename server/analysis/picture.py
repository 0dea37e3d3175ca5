"""Draws a spectrogram with its axes, colour scale and mean spectrum."""

import functools
import math
from typing import BinaryIO

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from hertzfall.dsp import to_decibels
from hertzfall.dsp.core.arrays import Doubles, Floats

from .colours import palette
from .drawing import DIM, FILL, GROUND, PLOT, TEXT, TRACE, round_step, title_font
from .multi_resolution import Columns, columns_of
from .run import FileAnalysis
from .spectrum import PICTURE_CELLS as HEIGHT
from .spectrum import PICTURE_COLUMNS as WIDTH

LEFT, TOP = 76, 48
_MEAN_LEFT, _MEAN_WIDTH = LEFT + WIDTH + 12, 130
_SCALE_LEFT, _SCALE_WIDTH = _MEAN_LEFT + _MEAN_WIDTH + 20, 14
_SIZE = (_SCALE_LEFT + _SCALE_WIDTH + 70, TOP + HEIGHT + 58)
_CLOCK_STEPS_S = (15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200)


def save_picture(analysis: FileAnalysis, title: str, file: BinaryIO) -> None:
    levels_db = _levels_db(analysis).T[::-1]
    top_db = 10 * math.ceil(max(levels_db.max(), -150) / 10)
    floor_db = np.percentile(levels_db[::4, ::4], 20) + (
        analysis.picture_stft.floor_lift_db if analysis.picture_stft else 0
    )
    bottom_db = int(np.clip(10 * math.floor(floor_db / 10), top_db - 110, top_db - 50))
    colours = palette()
    shades = np.clip((levels_db - bottom_db) * (256 / (top_db - bottom_db)), 0, 255).astype(np.uint8)
    image = Image.new("RGB", _SIZE, GROUND)
    image.paste(Image.fromarray(colours[shades]), (LEFT, TOP))
    ramp = Image.fromarray(colours[::-1, None].copy()).resize((_SCALE_WIDTH, HEIGHT), Image.Resampling.NEAREST)
    image.paste(ramp, (_SCALE_LEFT, TOP))
    _Labels(image, analysis, bottom_db, top_db).draw(title)
    image.save(file, "PNG", compress_level=1)


def _levels_db(analysis: FileAnalysis) -> Floats:
    spectrum = analysis.spectrum
    fit = functools.partial(_fit_width, samples=max(analysis.samples, spectrum.analyser.fft_size))
    levels_db = fit(columns_of(spectrum.summary, spectrum.first_centre, spectrum.analyser.hop))
    return analysis.picture_stft.combine(levels_db, fit) if analysis.picture_stft else levels_db


def _fit_width(timed: Columns, samples: int) -> Floats:
    """Give each pixel the highest column centred in it, or if there is none, a value between its neighbours."""
    columns, places = timed.levels_db, timed.centres / samples * WIDTH
    between = np.interp(np.arange(WIDTH) + 0.5, places, np.arange(len(columns)))
    before, part = between.astype(int), (between % 1).astype(np.float32)[:, None]
    fitted: Floats = columns[before] * (1 - part) + columns[np.minimum(before + 1, len(columns) - 1)] * part
    for column, x in zip(columns, np.clip(places, 0, WIDTH - 1).astype(int), strict=True):
        np.maximum(fitted[x], column, out=fitted[x])
    return fitted


def _clock(seconds: float, with_hours: bool) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}" if with_hours else f"{minutes}:{rest:02}"


class _Labels:
    def __init__(self, image: Image.Image, analysis: FileAnalysis, bottom_db: int, top_db: int) -> None:
        self._pen = ImageDraw.Draw(image)
        self._image = image
        self._font = ImageFont.load_default(14)
        self._analysis = analysis
        self._bottom_db, self._top_db = bottom_db, top_db

    def draw(self, title: str) -> None:
        analysis, settings = self._analysis, self._analysis.spectrum.settings
        self._pen.text((LEFT, TOP - 20), title[:100], TEXT, title_font(title), "lm")
        bin_hz = analysis.sample_rate / settings.fft_size
        facts = [f"{analysis.sample_rate} Hz", f"{settings.fft_size} points ({bin_hz:.3g} Hz)", settings.window]
        if analysis.picture_stft and analysis.picture_stft.longest > settings.fft_size:
            facts[1] += f", and up to {analysis.picture_stft.longest} for the lows"
        if settings.weighting != "Z":
            facts.append(f"{settings.weighting}-weighted")
        self._text(LEFT + WIDTH, TOP - 16, ",  ".join(facts), "rm")
        self._mean_spectrum()
        self._frequency_axis()
        self._time_axis()
        self._text(_SCALE_LEFT, TOP - 16, settings.unit(analysis.spectrum.level_unit), "lm")
        for db in range(self._bottom_db, self._top_db + 1, 10):
            y = TOP + round((self._top_db - db) / (self._top_db - self._bottom_db) * (HEIGHT - 1))
            self._text(_SCALE_LEFT + _SCALE_WIDTH + 8, y, str(db), "lm")

    def _text(self, x: float, y: float, text: str, anchor: str, colour: str = DIM) -> None:
        self._pen.text((x, y), text, colour, self._font, anchor)

    def _mean_spectrum(self) -> None:
        spectrum = self._analysis.spectrum
        (mean_db,) = spectrum.grid.redraw(to_decibels(spectrum.summary.mean()[None]))
        shares = np.clip((mean_db[::-1] - self._bottom_db) / (self._top_db - self._bottom_db), 0, 1)
        fine = 3  # drawn larger and shrunk, for smooth edges
        panel = Image.new("RGB", (fine * _MEAN_WIDTH, fine * HEIGHT), PLOT)
        points = [(share * panel.width, fine * (y + 0.5)) for y, share in enumerate(shares.tolist())]
        ImageDraw.Draw(panel).polygon([(0, 0), *points, (0, panel.height)], FILL)
        ImageDraw.Draw(panel).line(points, TRACE, fine)
        self._image.paste(panel.reduce(fine), (_MEAN_LEFT, TOP))
        self._text(_MEAN_LEFT, TOP - 16, "Mean", "lm")
        self._text(_MEAN_LEFT + 8, TOP + HEIGHT + 17, str(self._bottom_db), "lm")
        self._text(_MEAN_LEFT + _MEAN_WIDTH, TOP + HEIGHT + 17, str(self._top_db), "rm")

    def _frequency_axis(self) -> None:
        grid = self._analysis.spectrum.grid
        centres: Doubles = grid.frequencies_hz
        if np.allclose(np.diff(centres, 2), 0, atol=1e-6):
            step = round_step(grid.fmax / 16)
            candidates = [step * i for i in range(int(grid.fmax / step) + 1)]
        else:
            candidates = [factor * 10.0**power for factor in (1, 2, 5, 3, 7) for power in range(5, 0, -1)]
        taken: list[int] = []
        for hz in candidates:
            y = TOP + HEIGHT - 1 - round(np.interp(hz, centres, np.arange(HEIGHT)))
            if grid.fmin <= hz <= grid.fmax and all(abs(y - other) > 26 for other in taken):
                taken.append(y)
                self._pen.line([(LEFT - 4, y), (LEFT - 1, y)], DIM)
                self._text(LEFT - 9, y, f"{hz / 1000:g}k" if hz >= 1000 else f"{hz:g}", "rm", TEXT)
        self._text(LEFT - 9, TOP - 16, "Hz", "rm")

    def _time_axis(self) -> None:
        start_s, length_s = self._analysis.start_s, self._analysis.duration_s
        end_s = start_s + length_s
        step_s = round_step(length_s / 16)
        if step_s > 10:
            step_s = next(
                (step for step in _CLOCK_STEPS_S if step >= length_s / 16), 86_400 * round_step(length_s / 16 / 86_400)
            )
        for i in range(math.ceil(start_s / step_s - 1e-6), int(end_s / step_s + 1e-6) + 1):
            x = LEFT + round((i * step_s - start_s) / length_s * (WIDTH - 1))
            self._pen.line([(x, TOP + HEIGHT), (x, TOP + HEIGHT + 3)], DIM)
            text = _clock(i * step_s, end_s >= 3600) if step_s > 10 else f"{i * step_s:.10g}"
            self._text(min(x, LEFT + WIDTH - 14), TOP + HEIGHT + 17, text, "mm", TEXT)
        unit = "s" if step_s <= 10 else "h:min:s" if end_s >= 3600 else "min:s"
        self._text(LEFT + WIDTH / 2, TOP + HEIGHT + 41, f"Time, {unit}", "mm")
