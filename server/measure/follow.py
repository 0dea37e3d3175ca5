"""The level of one sound alone, for walking towards it."""

from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from hertzfall.dsp.measure.lines import LONGEST_S, line_powers

from ..common.errors import UserError, shown
from ..common.quantities import HERTZ, quantity
from ..model.selection import Selection
from ..model.status import Reading
from .declaration import Audio, Fields, Measurement, ratio_db

MAX_LINES = 64


def _frequencies_hz(text: str) -> list[float]:
    values = [quantity(item, HERTZ) for item in text.split(",", MAX_LINES)]
    if len(values) > MAX_LINES or not all(hz is not None and 1 <= hz <= 1e6 for hz in values):
        raise ValueError(
            f"should be up to {MAX_LINES} frequencies from 1 Hz up, with commas between, not {shown(text)}"
        )
    return sorted({hz for hz in values if hz})


def _checked(text: str) -> str:
    _frequencies_hz(text)
    return text


class FollowQuery(Selection):
    lines: Annotated[str, AfterValidator(_checked)] = Field("50", description="Its frequencies: `50,150,250`.")


class Followed(Reading):
    level_db: float = Field(description="Of the lines together.")
    noise_db: float = Field(description="What the noise around them would read without the sound.")


def _measure(audio: Audio, query: FollowQuery) -> Fields:
    frequencies_hz = np.array(_frequencies_hz(query.lines))
    if frequencies_hz[-1] > audio.sample_rate / 2:
        raise UserError(f"lines: {frequencies_hz[-1]:g} Hz is above half the sample rate")
    samples, weights = audio.chosen(query.channel)
    power, noise = line_powers(samples, audio.sample_rate, weights, frequencies_hz)
    return {"level_db": ratio_db(power), "noise_db": ratio_db(noise)}


FOLLOW = Measurement(
    name="follow",
    summary="The level of some lines alone, over the last 0.2 to 0.8 s.",
    query=FollowQuery,
    result=Followed,
    samples_wanted=lambda _, rate: round(LONGEST_S * rate),
    compute=_measure,
    cost_s=0.005,
    least_samples=64,
    whole=None,
)
