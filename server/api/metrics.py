"""/metrics, for Prometheus. Everything is read when it is scraped."""

from collections.abc import Iterable
from typing import Any

from fastapi import APIRouter, Response

from ..service.interface import Sample
from .common import TheService, offers
from .throttle import run_costly

_HELP = {
    "source_up": "Whether the source is running",
    "frames_total": "Frames analysed",
    "gaps_total": "Times that audio was lost",
    "lost_samples_total": "Samples lost, for each channel",
    "clipped_samples_total": "Samples clipped",
    "worker_cpu_seconds_total": "The worker's processor time",
    "worker_load": "The share of its time that the analysis needs; beyond 1, audio is lost",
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
    "outbox_refused_total": "Messages refused for good, and set aside",
    "outbox_dropped_total": "Messages dropped from a full outbox",
}


router = APIRouter(tags=["operation"])


@router.get("/metrics", response_class=Response, responses=offers("text/plain"))
async def metrics(service: TheService) -> Response:
    """Levels, bands and the service's own health, in Prometheus's text format."""
    samples = service.metrics()
    return await run_costly(lambda: exposition(samples))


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
