"""Loudness. A live source's meter starts when it is first asked for."""

from pydantic import Field

from hertzfall.dsp.core.arrays import Floats
from hertzfall.dsp.measure.loudness import Loudness, LoudnessMeter

from ..model.selection import Selection
from ..model.status import Reading
from ..pipeline.meters import loudness_meter
from .declaration import Audio, Fields, Measurement, WholeMeasurement

_HEAD_START_S = 3  # so that the first answer has every figure


class LoudnessReading(Reading):
    momentary_lufs: float | None = Field(description="Of the last 0.4 s. Each figure is null in silence.")
    short_term_lufs: float | None = Field(description="Of the last 3 s.")
    integrated_lufs: float | None = Field(description="Gated, since the first request or the reset.")
    range_lu: float | None = Field(description="From the 10th to the 95th percentile of the short-term loudness.")
    momentary_max_lufs: float | None
    short_term_max_lufs: float | None
    duration_s: float = Field(description="The audio that has been measured.")


def _fields(loudness: Loudness) -> Fields:
    rounded = {name: None if value is None else round(value, 2) + 0.0 for name, value in loudness._asdict().items()}
    return {"unit": "LUFS", **rounded}


def _measure(audio: Audio, query: Selection) -> Fields:
    return _fields(audio.meters.loudness(query.channel, audio.samples))


class _OfAll(WholeMeasurement[Selection]):
    _meter: LoudnessMeter | None = None

    def add(self, samples: Floats) -> None:
        self._meter = self._meter or loudness_meter(self.sample_rate, samples.shape[1], self.query.channel)
        self._meter.add(samples)

    def finish(self, start: Audio) -> Fields:
        assert self._meter is not None, "a file has samples"
        return _fields(self._meter.read())


LOUDNESS = Measurement(
    name="loudness",
    summary="Loudness in LUFS, by BS.1770. It is measured from the first request on, until /levels/reset.",
    query=Selection,
    result=LoudnessReading,
    samples_wanted=lambda _, sample_rate: _HEAD_START_S * sample_rate,
    compute=_measure,
    cost_s=0.003,
    whole=_OfAll,
)
