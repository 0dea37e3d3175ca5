"""All the sources of one running service, by name, and what they share."""

import asyncio
import concurrent.futures
import contextlib
import functools
import logging
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from ..common.data_folder import DataFolder
from ..common.database import Unusable
from ..common.errors import UnknownSource, UserError, shown
from ..common.supervision import Faults, Supervisor, cancel
from ..common.wall_clock import WallClock
from ..config import Config
from ..config.source_setup import source_setup
from ..delivery.added_targets import AddedTargets
from ..delivery.deliveries import Deliveries, delivery_targets
from ..history.exclusions import Exclusions
from ..history.notes import Notes
from ..history.sites import Sites
from ..history.sound_names import SoundNames
from ..history.writer import HistoryWriter
from ..listening.clip_keeper import AlertClips, ClipKeeper
from ..listening.clip_store import ClipStore
from ..listening.loud_clips import LoudClips
from ..listening.recording import Recording
from ..model.event import Event
from ..model.settings import Settings, Setup
from ..model.status import Overview, SourceStatus
from ..model.view import View
from ..monitor.baselines import Baselines, baseline_file
from ..monitor.event_log import EventLog
from ..monitor.live import LiveMonitor
from ..pipeline.pipeline import Pipeline
from ..pipeline.worker_lock import WorkerLock
from ..recordings.library import Library
from ..recordings.recording import Original
from ..room.store import RoomStore
from ..room.takes import Takes
from ..sources.base import Source
from ..sources.portaudio import PortAudio
from ..sources.spec import MAX_SOURCES
from ..stream.audience import Audience
from ..stream.outlet import Join
from ..stream.viewer import CloseReason
from .calibrations import StoredCalibrations
from .compilation import Compilation
from .interface import Sample
from .learning import Learning
from .metrics import station_samples
from .rules import Rules
from .source_changes import SourceChanges
from .unit import SourceUnit
from .warmup import FILTERS

_OPEN_S = 0.5
_HISTORY_OPEN_S = 2.0
_STOP_S = 0.3  # for a source's threads when the service ends, which they cannot outlive
_REMOVE_S = 10.0  # and when it goes on: a network stream may take five seconds to time out
_WRITE_S = 8.0
_UPKEEP_S = 1.0
_RULES_S = 5.0  # for the workers to take up new rules
_log = logging.getLogger(__name__)


class Station:
    """Make it anywhere; from `start` on, use it on the event loop unless a method says otherwise."""

    is_hub = False

    def __init__(
        self,
        sources: Mapping[str, Source],
        config: Config,
        audio: PortAudio | None = None,
        compilation: Compilation | None = None,
        files: Sequence[Original] = (),
    ) -> None:
        """`files` are opened as recordings, where they lie."""
        self.compilation = compilation or Compilation()
        self.opened = asyncio.Event()  # the code is compiled, and the sources have had a moment to open
        self._folder, self._clock = DataFolder(config.data_folder), WallClock()
        audio = audio or PortAudio()
        self.sources = SourceChanges(self, sources, config, audio, self._folder)
        self.rules = Rules(config.rules, sources, self._folder)
        targets, added = delivery_targets(config), AddedTargets(self._folder, config)
        self.config, self._configured_names = config, list(sources)
        self.faults = Faults("The service")
        self.audience = Audience(config.max_viewers, self.faults)
        self.calibrations = StoredCalibrations(self._folder, self._compile_for)
        self._baseline_file = baseline_file(self._folder)
        self._learning = Learning(self._folder, self._clock)
        self._worker_lock = WorkerLock()
        pipelines = [self._make_pipeline(name, source) for name, source in sources.items()]
        folder, reason = _claimed(
            self._folder, is_needed=bool(targets or added.targets() or config.history or config.audio)
        )
        limits = config.history_days, config.history_mb
        self.history = HistoryWriter(folder if config.history else None, reason, *limits, self.faults, self._clock)
        self.events = EventLog(self.history)
        expired_before = functools.partial(self.history.expired_before, config.clips_days)
        store = folder and ClipStore(folder.path, expired_before, config.clips_mb, self.history.forget_clip)
        self.clips = ClipKeeper(store, self._clock) if store else None
        self.notes = Notes(self._folder, self._clock)
        self.notes.check()
        self.exclusions, self.sites = Exclusions(self._folder, self._clock), Sites(self._folder)
        self.exclusions.check()
        self.sites.check()
        self.recordings, self._files = Library(config.data_folder, config.upload_mb, config.recordings_mb), files
        self.rooms = RoomStore(config.data_folder)
        self.takes = Takes(self.rooms, audio)
        self.names = SoundNames(self._folder)
        self.deliveries = Deliveries(targets, folder, self.faults, added)
        self._units = {each.name: self._make_unit(each) for each in pipelines}  # replaced whole, as threads read it
        self._changing_settings = threading.Lock()
        self._changing_sources = asyncio.Lock()
        self._tasks: list[asyncio.Task[None]] = []
        self._outbox_redated_s = 0.0

    async def start(self) -> None:
        """While the code is being compiled this returns at once, and the sources open later."""
        loop = asyncio.get_running_loop()

        def pass_to_loop(handler: Callable[[Event], None], event: Event) -> None:
            with contextlib.suppress(RuntimeError):  # the loop has closed
                loop.call_soon_threadsafe(handler, event)

        self.events.listeners.append(functools.partial(pass_to_loop, self._announce))
        self.events.alert_listeners.append(functools.partial(pass_to_loop, self.deliveries.outbox.refresh))
        if self.clips is not None:
            self.clips.start()
        self.deliveries.start(self.units)
        self._tasks.append(asyncio.create_task(Supervisor(self.faults, "the upkeep").keep_running(self._keep_up)))
        learn = functools.partial(self._learning.run, self.units)
        self._tasks.append(asyncio.create_task(Supervisor(self.faults, "the learning for rules").keep_running(learn)))
        for unit in self.units():
            unit.attach(self.audience)
        if self.compilation.finished.done():
            await self._open()
        else:
            self._tasks.append(asyncio.create_task(self._open()))

    async def _open(self) -> None:
        await asyncio.wrap_future(self.compilation.finished)
        self.history.start()
        await asyncio.gather(*(unit.start(_OPEN_S) for unit in self.units()))
        if self.history.is_on:  # or the first request for it could find no file
            await asyncio.to_thread(self.history.has_tried.wait, _HISTORY_OPEN_S)
        await asyncio.to_thread(self.recordings.start, self._files)
        self.opened.set()

    async def stop(self) -> None:
        """Write what is queued, or say what was dropped."""
        await cancel(self._tasks)
        await asyncio.to_thread(self.takes.stop, _STOP_S)
        await asyncio.gather(*(unit.stop(_STOP_S) for unit in self.units()))
        reason = CloseReason(1012, "the service is stopping", "stopping")
        await asyncio.gather(*(unit.close(reason) for unit in self.units()))
        writers = (
            asyncio.to_thread(each.stop, _WRITE_S) for each in (self.history, self.clips, self.recordings) if each
        )
        await asyncio.gather(self.deliveries.stop(_WRITE_S), *writers)
        self._folder.release()

    async def add_source(self, name: str, source: Source) -> None:
        """Start a further source, with the settings and rules that the configuration has for it."""
        async with self._changing_sources:
            if name in self._units:
                raise UserError(f"there is already a source named {shown(name)}", "conflict")
            if len(self._units) >= MAX_SOURCES:
                raise UserError(f"the limit of {MAX_SOURCES} sources has been reached", "limit-reached")
            unit = await asyncio.to_thread(lambda: self._make_unit(self._make_pipeline(name, source)))
            await asyncio.to_thread(self._compile_for, unit.pipeline.setup)
            unit.attach(self.audience)
            self._units = {**self._units, name: unit}
            unit.set_rules(self.rules.of(name))  # they may have changed meanwhile
            await unit.start(_OPEN_S)

    async def start_source(self, name: str) -> None:
        """Start one that was stopped."""
        async with self._changing_sources:
            await self.unit(name).start(_OPEN_S)

    async def stop_source(self, name: str) -> None:
        async with self._changing_sources:
            await self.unit(name).stop(_REMOVE_S)

    async def remove_source(self, name: str) -> None:
        """Its history stays, and goes on if the name is used again."""
        async with self._changing_sources:
            unit = self.unit(name)
            await unit.stop(_REMOVE_S)
            self._units = {key: each for key, each in self._units.items() if each is not unit}
            await unit.close(CloseReason(1008, f"the source {shown(name)} has been removed", "source-removed"))

    def units(self) -> list[SourceUnit]:
        return list(self._units.values())

    def unit(self, name: str | None) -> SourceUnit:
        units = self._units
        if not units:
            raise UnknownSource("there is no source", "no-source")
        if name is None:
            return next(iter(units.values()))
        if name not in units:
            raise UnknownSource(f"unknown source {shown(name)}; there are: {', '.join(map(repr, units))}")
        return units[name]

    def statuses(self) -> list[SourceStatus]:
        return [unit.status() for unit in self.units()]

    async def overview(self) -> Overview:
        return await asyncio.to_thread(
            lambda: Overview(sources=[self.names.in_overview(unit.overview()) for unit in self.units()])
        )

    def problems(self) -> list[str]:
        """A damaged file is one, since it waits for a person. A full disk or a failing broker may pass, and is none."""
        return [*self.faults.current(), *self._folder.problems()]

    def metrics(self) -> Iterator[Sample]:
        return station_samples(self.units(), self.history, self.deliveries.outbox)

    async def offer(self, view: View) -> tuple[View, Join]:
        unit = self.unit(view.source)
        view = view.model_copy(update={"source": unit.name})
        return view, await unit.broadcaster.offer(view)

    def change_settings(self, name: str | None, changes: Mapping[str, Any]) -> Settings:
        """Call this on a thread."""
        first = self.unit(name)
        pipelines = [unit.pipeline for unit in (self.units() if name is None else [first])]
        with self._changing_settings:
            changed = {pipeline: pipeline.setup.settings.model_copy(update=changes) for pipeline in pipelines}
            for pipeline, settings in changed.items():
                pipeline.check(settings)
                self._compile_for(pipeline.setup._replace(settings=settings))
            for pipeline, settings in changed.items():
                pipeline.change(settings)
            return first.pipeline.setup.settings

    def change_rules(self, change: Callable[[Rules], None]) -> None:
        """Call this on a thread."""
        with self._changing_settings:
            change(self.rules)
            taken_up = {unit.set_rules(self.rules.of(unit.name)): unit for unit in self.units()}
            concurrent.futures.wait([done for done, unit in taken_up.items() if unit.pipeline.is_working], _RULES_S)

    def _compile_for(self, setup: Setup) -> None:
        """Call this on a thread, before a worker gets the setup."""
        if setup.has_filters:
            self.compilation.require(FILTERS)

    def _make_pipeline(self, name: str, source: Source) -> Pipeline:
        config = self.config
        if source.kind == "pushed" and name not in self._configured_names:  # it is some other machine's microphone
            config = config.model_copy(update={"calibration": [], "spl_offset": []})
        settings, corrections = source_setup(config, name, dict.fromkeys([*self._configured_names, name]))
        setup = Setup(settings, self.calibrations.laid_over(name, corrections))
        pipeline = Pipeline(name, source, setup, self._worker_lock, self._clock)
        try:
            pipeline.check(settings)
        except UserError as error:
            raise UserError(f"source {shown(name)}: {error}") from None
        return pipeline

    def _make_unit(self, pipeline: Pipeline) -> SourceUnit:
        baselines = Baselines(pipeline.name, self._baseline_file, self.history)
        monitor = LiveMonitor(
            pipeline.name, pipeline.faults, baselines, self.events, self.history, self.config.report_zone
        )
        recording = Recording() if self.config.audio else None
        if recording is not None and self.clips is not None:
            monitor.with_clip = AlertClips(self.clips, pipeline, recording).with_clip
            monitor.loud.with_clip = LoudClips(self.clips, pipeline, recording).with_clip
        monitor.set_rules(self.rules.of(pipeline.name))
        pipeline.connect(monitor, recording)
        return SourceUnit(pipeline, monitor, recording, self.compilation, self._folder)

    def _announce(self, event: Event) -> None:
        if event.kind == "alert":
            self._redate_outbox()  # before it gets a message with the new times
            self.deliveries.outbox.add(event)
        if unit := self._units.get(event.source):
            unit.broadcaster.show_event(event)

    async def _keep_up(self) -> None:
        """Follow the clock's steps, and store what a full disk has held up. The history does both by itself."""
        redated_s = 0.0
        while True:
            await asyncio.sleep(_UPKEEP_S)
            self.deliveries.outbox.retry_disk()
            if (now_s := self._redate_outbox()) != redated_s:
                with contextlib.suppress(UserError):  # the disk is full; the next round tries again
                    await asyncio.to_thread(self.notes.redate, now_s)
                    await asyncio.to_thread(self.exclusions.redate, now_s)
                    if self.clips is not None:
                        await asyncio.to_thread(self.clips.store.redate, now_s)
                    redated_s = now_s

    def _redate_outbox(self) -> float:
        before_s, self._outbox_redated_s = self._outbox_redated_s, self._clock.steps().redated_s
        if self._outbox_redated_s != before_s:
            self.deliveries.outbox.redate(self._outbox_redated_s - before_s)
        return self._outbox_redated_s


def _claimed(folder: DataFolder, is_needed: bool) -> tuple[DataFolder | None, str]:
    """Return the folder if it is needed and can be had, and why there is no history if there is none."""
    try:
        if is_needed:
            folder.claim()
        return folder if is_needed else None, "history is switched off"
    except Unusable as reason:
        _log.warning("Going on without history: %s.", reason)
        return None, str(reason)
