"""All the sources of one running service, by name."""

import asyncio
import threading
import time
from collections.abc import Mapping

from .calibration import EVERY_CHANNEL, Calibration, Channel
from .config import Config
from .errors import UserError, shown
from .json_file import JsonFile
from .logbook import Logbook
from .overview import Glance, Overview
from .pipeline.pipeline import Pipeline, SourceStatus
from .source_setup import source_setup
from .sources.base import Source
from .stream.audience import Audience
from .stream.broadcaster import Broadcaster
from .stream.outlet import Join
from .stream.view import View

_START_S = 0.5
_STOP_S = 0.3


class UnknownSource(UserError):
    pass


class Station:
    def __init__(self, sources: Mapping[str, Source], config: Config) -> None:
        self._calibrations = JsonFile(config.data_folder / "calibration.json", dict[int, Calibration])
        stored = self._calibrations.load()
        self._calibrating = threading.Lock()
        self.pipelines: dict[str, Pipeline] = {}
        for name, source in sources.items():
            settings, corrections = source_setup(config, name, sources)
            corrections = corrections._replace(layers=(*corrections.layers, stored.get(name, {})))
            self.pipelines[name] = Pipeline(name, source, settings, corrections)
            self.pipelines[name].check(settings)
        self.audience = Audience(config.max_viewers)
        self.logbook = Logbook(self.pipelines, config)
        self.broadcasters: dict[str, Broadcaster] = {}

    def pipeline(self, name: str | None) -> Pipeline:
        """Return the named source's pipeline, or the first."""
        if name is None:
            return next(iter(self.pipelines.values()))
        if name not in self.pipelines:
            raise UnknownSource(f"unknown source {shown(name)}; there are: {', '.join(map(repr, self.pipelines))}")
        return self.pipelines[name]

    def statuses(self) -> list[SourceStatus]:
        return [pipeline.status() for pipeline in self.pipelines.values()]

    def faults(self) -> list[str]:
        """Only its sources can make it unhealthy: live analysis goes on without a disk or a broker."""
        return []

    def overview(self) -> Overview:
        glances = []
        for name, pipeline in self.pipelines.items():
            status = pipeline.status()
            batch = pipeline.worker.latest if status.state == "running" else None
            glance = Glance(
                **status.model_dump(),
                level_db=batch.layout.meters.slow_db() if batch else None,
                unit=batch.layout.scale.unit("mix") if batch else "dBFS",
                tone_hz=next((round(peak.frequency_hz, 2) for peak in batch.peaks("mix", 1)), None) if batch else None,
                alerts=[alarm.rule.name for alarm in self.logbook.watchers[name].alarms if alarm.event],
            )
            glances.append(glance)
        return Overview(sources=glances)

    def offer(self, view: View) -> tuple[View, Join]:
        name = self.pipeline(view.source).name
        view = view.model_copy(update={"source": name})
        return view, self.broadcasters[name].offer(view)

    def calibrate(self, name: str | None, channel: Channel, change: Calibration | None) -> None:
        """Lay a change over what is stored, or with None forget it. This writes to disk."""
        pipeline = self.pipeline(name)
        if (layout := pipeline.worker.layout) is not None:
            layout.spectrum_index(channel)
        with self._calibrating:
            corrections = pipeline.worker.corrections
            stored = dict(corrections.layers[-1])
            for key in {EVERY_CHANNEL, *stored} if channel == "mix" else {channel}:
                before = stored.pop(key, Calibration())
                if change is not None:
                    stored[key] = change.over(before)
            if change is None and channel != "mix" and EVERY_CHANNEL in stored:
                raise UserError("this calibration was set for all channels, so forget it with channel=mix")
            self._calibrations.save(pipeline.name, stored)
            pipeline.change(corrections=corrections._replace(layers=(*corrections.layers[:-1], stored)))

    async def start(self) -> None:
        """Start every source, and give them a moment to open, so that the first request finds them running."""
        self.logbook.start(lambda event: self.broadcasters[event.source].show_event(event))
        for name, pipeline in self.pipelines.items():
            self.broadcasters[name] = Broadcaster(pipeline, self.audience)
            pipeline.start()
        deadline = time.monotonic() + _START_S
        for pipeline in self.pipelines.values():
            while pipeline.condition.state == "starting" and time.monotonic() < deadline:
                await asyncio.sleep(0.005)

    async def stop(self) -> None:
        for pipeline in self.pipelines.values():
            pipeline.stop()
        deadline = time.monotonic() + _STOP_S
        for pipeline in self.pipelines.values():
            pipeline.join(max(0.0, deadline - time.monotonic()))
        await self.logbook.stop(_STOP_S)
