"""Routes that give a span of a recording: its spectrogram, its mean spectrum, its audio and its analysis."""

import asyncio
import time
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Depends, Query, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field

from ..common.number_text import csv_table, json_list, json_object
from ..recordings.excerpt import Excerpt, ExcerptQuery
from ..recordings.selection import SelectionQuery, selected
from ..recordings.span import Audio
from ..recordings.span_analysis import AnalysisQuery, analyse_span
from ..recordings.spectrogram import SpectrogramQuery, spectrogram
from .common import offers, problems
from .errors import ApiError
from .privacy import may_use_recordings
from .recordings import TheRecording
from .throttle import run_costly

_FIRST_SAMPLES_WAIT_S = 2.0

router = APIRouter(
    prefix="/recordings/{recording}",
    tags=["recordings"],
    dependencies=[Depends(may_use_recordings)],
    responses=problems(404, 422, 503),
)


async def _audio(recording: TheRecording) -> Audio:
    deadline = time.monotonic() + _FIRST_SAMPLES_WAIT_S
    while (audio := recording.audio) is None:
        if recording.stage == "failed":
            raise ApiError(422, "bad-recording", f"that recording could not be read: {recording.status().detail}")
        if time.monotonic() > deadline:
            raise ApiError(503, "not-ready", "that recording is waiting for its turn", {"Retry-After": "1"})
        await asyncio.sleep(0.01)
    return audio


TheAudio = Annotated[Audio, Depends(_audio)]


class RecordingSpectrogram(BaseModel):
    unit: str
    start: float
    end: float
    statistic: str
    channel: int | str
    fft_size: int
    resolution: str
    reassign: bool
    detail: str = Field(
        description="What was asked for that so long a span does not allow. The above tell what it got."
    )
    axis: str
    fmin: float
    fmax: float
    frequencies_hz: list[float]
    times: list[float] = Field(description="When each row ends.")
    levels_db: list[list[float] | None] = Field(description="Null for a row beyond the end, or not yet analysed.")
    laeq: list[float | None] = Field(description="Of the frames that are centred in the row.")
    peak_db: list[float | None] = Field(description="Of the row's largest sample.")


class RecordingSpectrum(BaseModel):
    unit: str
    start: float
    end: float
    fft_size: int
    laeq: float = Field(description="From `fmin` to `fmax`, as are the next two.")
    lceq: float
    lzeq: float
    frequencies_hz: list[float]
    levels_db: list[float]


@router.get("/spectrogram", response_model=RecordingSpectrogram)
async def recording_spectrogram(audio: TheAudio, query: Annotated[SpectrogramQuery, Query()]) -> Response:
    """Spectra and levels over a span, by default the whole, in rows of equal length."""

    def render() -> Response:
        found = spectrogram(audio, query)
        grid, missing = found.grid, query.rows - len(found.levels_db)
        fields = {
            "unit": audio.unit,
            "start": float(found.edges_s[0]),
            "end": float(found.edges_s[-1]),
            **found.query.model_dump(include={"statistic", "channel", "fft_size", "resolution", "reassign", "axis"}),
            "detail": found.detail,
            "fmin": grid.fmin,
            "fmax": grid.fmax,
            "times": found.edges_s[1:].round(7).tolist(),
            "laeq": found.laeq.astype(np.float64).round(2).tolist() + [None] * missing,
            "peak_db": found.peak_db.astype(np.float64).round(2).tolist() + [None] * missing,
        }
        rows = ",".join([*(json_list(row, 1) for row in found.levels_db), *["null"] * missing])
        head = json_object(fields, frequencies_hz=grid.frequencies_hz)[:-1]
        return Response(f'{head},"levels_db":[{rows}]}}', media_type="application/json")

    return await run_costly(render)


@router.get("/spectrum", response_model=RecordingSpectrum, responses=offers("text/csv"))
async def recording_spectrum(audio: TheAudio, query: Annotated[SelectionQuery, Query()]) -> Response:
    """The mean spectrum of a span and a band, in several resolutions, and the band's levels."""

    def render() -> Response:
        found = selected(audio, query)
        if query.format == "csv":
            text = csv_table(frequency_hz=found.frequencies_hz, level_db=found.levels_db)
            return Response(text, media_type="text/csv")
        fields = {"unit": audio.unit, "start": found.start_s, "end": found.end_s, "fft_size": found.fft_size}
        text = json_object(
            fields | found.band_levels_db, frequencies_hz=found.frequencies_hz, levels_db=found.levels_db
        )
        return Response(text, media_type="application/json")

    return await run_costly(render)


@router.get("/audio", response_class=Response, responses=offers("audio/wav"))
async def recording_audio(audio: TheAudio, query: Annotated[ExcerptQuery, Query()]) -> Response:
    """A span as WAV, by default the whole."""
    excerpt = await run_costly(lambda: Excerpt(audio, query))
    headers = {"Content-Length": str(excerpt.size_bytes), "Cache-Control": "no-store"}
    return StreamingResponse(iter(excerpt), headers=headers, media_type="audio/wav")


@router.get("/analysis")
async def recording_analysis(
    found: TheRecording, audio: TheAudio, query: Annotated[AnalysisQuery, Query()]
) -> dict[str, Any]:
    """A span of up to an hour, as `hertzfall analyse --json` prints it. Times count from the recording's start."""
    return await run_costly(lambda: analyse_span(found, audio, query))
