"""Fixtures that all tests share, and the rule that CI skips nothing."""

import contextlib
import gc
import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

from hertzfall.server.api import server
from hertzfall.server.cli import assembly
from hertzfall.server.config import Config
from hertzfall.server.service.station import Station
from hertzfall.server.service.warmup import warm_up
from support.process import Process
from support.service import Scripted, Service

settings.register_profile("quick", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("quick")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"skipped in CI: {report.longrepr}"
    return report


def pytest_collection_modifyitems(items):
    """Deal each folder's files evenly over the run, so that tests that compute run beside tests that wait.

    A page draws for as long as it is open, so pages that run side by side also make each other cost more.
    """
    folders = {}
    for file in dict.fromkeys(item.path for item in items):
        folders.setdefault(file.parts[: len(Path(__file__).parts)][-1], []).append(file)
    place = {}
    for name, files in folders.items():
        end = 1 if name == "dsp" else 0.8  # its tests are short, so the processes finish together
        place |= {file: end * rank / len(files) for rank, file in enumerate(files)}
    items.sort(key=lambda item: place[item.path])


@pytest.fixture(scope="session", autouse=True)
def _compiled():
    warm_up()
    gc.collect()
    gc.freeze()  # or every full collection would go through all that was imported
    gc.set_threshold(20_000)  # as in the command
    server._TICK_S = 0.05  # so soon does a service in this process see that it is to stop


@pytest.fixture(scope="session", autouse=True)
def _shared_routes():
    """FastAPI takes longer to prepare an app's routes than most tests take. They find their service in the request."""
    make_api, routes = assembly.make_api, {}

    def with_shared_routes(served, *companions):
        api = make_api(served, *companions)
        api.router.routes = routes.setdefault((type(served), len(api.routes)), api.routes)
        return api

    assembly.make_api = with_shared_routes


@pytest.fixture(scope="session", autouse=True)
def _no_real_data_folder(tmp_path_factory):
    os.environ["XDG_DATA_HOME"] = str(tmp_path_factory.mktemp("data"))


@pytest.fixture
def random():
    return np.random.default_rng(2718)


@pytest.fixture
def cleanup():
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture
def serve(cleanup):
    """Start the service in this process, with source specs or named source objects."""
    return lambda *specs, **options: cleanup.enter_context(Service(*specs, **options))


@pytest.fixture
def spawn(cleanup):
    """Start the real command, and wait until it serves."""
    return lambda *arguments, **options: cleanup.enter_context(Process(*arguments, **options))


@pytest.fixture
async def start_station(tmp_path):
    """Start a station on the test's event loop, with named source objects."""
    async with contextlib.AsyncExitStack() as stack:

        async def started(sources, **options):
            station = Station(sources, Config(**{"data_dir": str(tmp_path), **options}))
            await station.start()
            stack.push_async_callback(station.stop)
            return station

        yield started


@pytest.fixture
def watched(serve):
    """Serve one scripted source with some rules."""

    def started(*rules, **options):
        source = Scripted()
        return source, serve(sources={"s": source}, rules=rules, **options)

    return started
