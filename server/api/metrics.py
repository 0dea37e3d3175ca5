"""/metrics, for Prometheus. Everything is read when it is scraped."""

from collections.abc import Iterable, Iterator
from typing import Any

from fastapi import APIRouter, Response

from hertzfall.dsp.measure.bands import Bands

from ..measurements import band_levels
from ..pipeline.pipeline import Pipeline
from ..station import Station
from .common import TheService
from .throttle import in_turn

_LEVELS = ("laeq_window", "lceq_window", "lzeq_window", "laf", "las", "lafmax", "l10", "l50", "l90")
_BANDS_S = 3
_HELP = {
    "source_up": "Whether the source is running",
    "frames_total": "Frames analysed",
    "gaps_total": "Times that audio was lost",
    "lost_samples_total": "Samples lost, for each channel",
    "clipped_samples_total": "Samples clipped",
    "worker_cpu_seconds_total": "The worker's processor time; its rate is the worker's load",
    "broker_up": "Whether the hub is connected to the broker",
    "viewers": "Open streams",
    "level_db": "The mix's levels; the window is the last minute",
    "band_level_db": "The mix's third-octaves over the last three seconds",
    "strongest_tone_hz": "The loudest peak's frequency",
    "alert_active": "Whether the rule's alert is going on",
    "history_up": "Whether history is being recorded",
    "history_bytes": "The history's size",
    "history_dropped_rows_total": "Rows of history lost to a failing disk",
    "outbox_waiting": "Messages not yet delivered",
    "outbox_delivered_total": "Messages delivered",
    "outbox_dropped_total": "Messages dropped from a full outbox",
}

Sample = tuple[str, dict[str, str], float]

router = APIRouter(tags=["operation"])


@router.get(
    "/metrics", response_class=Response, responses={200: {"content": {"text/plain": {"schema": {"type": "string"}}}}}
)
async def metrics(service: TheService) -> Response:
    """Levels, bands and the service's own health, in Prometheus's text format."""
    samples = _samples(service) if isinstance(service, Station) else list(service.samples())  # type: ignore[attr-defined]
    return await in_turn(lambda: exposition(samples))


def exposition(samples: Iterable[Sample]) -> Response:
    from prometheus_client import PROCESS_COLLECTOR, generate_latest
    from prometheus_client.core import Metric

    families: dict[str, Metric] = {}
    for name, labels, value in samples:
        if name not in families:
            kind = "counter" if name.endswith("_total") else "gauge"
            families[name] = Metric(f"hertzfall_{name.removesuffix('_total')}", _HELP[name], kind)
        families[name].add_sample(f"hertzfall_{name}", labels, float(value))

    class Collected:
        def collect(self) -> list[Any]:
            return [*families.values(), *PROCESS_COLLECTOR.collect()]

    return Response(generate_latest(Collected()), media_type="text/plain; version=0.0.4")


def _samples(station: Station) -> Iterator[Sample]:
    for name, pipeline in station.pipelines.items():
        source, status = {"source": name}, pipeline.status()
        yield "source_up", source, status.state == "running"
        for counter in ("frames", "gaps", "lost_samples", "clipped_samples"):
            yield f"{counter}_total", source, getattr(status, counter)
        yield "worker_cpu_seconds_total", source, pipeline.worker.cpu_s
        yield "viewers", source, station.broadcasters[name].viewers
        for alarm in station.logbook.watchers[name].alarms:
            yield "alert_active", {**source, "rule": alarm.rule.name}, alarm.event is not None
        if status.state == "running":  # a stale level would be graphed as a fresh one
            yield from _sound(pipeline)
    history = station.logbook.archive.status()
    yield "history_up", {}, history.state == "recording"
    yield "history_bytes", {}, history.size_bytes
    yield "history_dropped_rows_total", {}, history.dropped_rows
    for target, queue in station.logbook.outbox.queues.items():
        yield "outbox_waiting", {"target": target}, len(queue.messages)
        yield "outbox_delivered_total", {"target": target}, queue.delivered
        yield "outbox_dropped_total", {"target": target}, queue.dropped
    if not station.logbook.outbox.queues:
        yield "outbox_waiting", {"target": "none"}, 0


def _sound(pipeline: Pipeline) -> Iterator[Sample]:
    if (batch := pipeline.worker.latest) is None:
        return
    layout = batch.layout
    labels, levels = {"source": pipeline.name, "unit": layout.scale.unit("mix")}, layout.meters.read("mix", 60)
    for name in _LEVELS:
        if (level_db := levels[name]) is not None:
            yield "level_db", {**labels, "level": name}, level_db
    for peak in batch.peaks("mix", 1):
        yield "strongest_tone_hz", {"source": pipeline.name}, peak.frequency_hz
    bands = Bands(layout.sample_rate, 3)
    if len(samples := layout.tape.last(_BANDS_S * layout.sample_rate)) > 1:
        for band in band_levels(bands, bands.of_samples(samples, layout.scale.weights("mix"))[0]):
            yield "band_level_db", {**labels, "centre_hz": f"{band.nominal_hz:g}"}, band.level_db
