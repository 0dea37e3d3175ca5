"""The ASGI app, called directly."""

import mimetypes
import threading

import httpx
import pytest

from hertzfall.dsp.measure.bands import Bands
from hertzfall.dsp.spectrum.grid import FrequencyGrid
from hertzfall.dsp.transforms import engines
from hertzfall.server.cli.assembly import station_app
from hertzfall.server.config import Config
from hertzfall.server.measure.catalogue import MEASUREMENTS
from hertzfall.server.model import settings
from hertzfall.server.model.formats import SourceOptions
from hertzfall.server.sources.synthetic import synthetic_source


@pytest.fixture
async def http(start_station):
    station = await start_station({"s": synthetic_source("tone:1000@-6/tone:1000@-12", SourceOptions())})
    transport = httpx.ASGITransport(station_app(station, Config()))
    async with httpx.AsyncClient(transport=transport, base_url="http://127.0.0.1/api/v1/") as client:
        yield client


@pytest.mark.parametrize("measurement", MEASUREMENTS, ids=lambda each: each.name)
async def test_a_declared_measurement_has_a_route_that_gives_its_result(http, measurement):
    answer = (await http.get(measurement.name)).raise_for_status().json()
    assert measurement.result.model_validate(answer).source == "s"
    assert set(answer) == set(measurement.result.model_fields)


async def test_no_request_transforms_or_designs_on_the_event_loop(http, monkeypatch):
    threads = {}

    def spy_on(owner, name):
        original = getattr(owner, name)

        def spy(*arguments, **options):
            threads.setdefault(original.__qualname__, set()).add(threading.current_thread())
            return original(*arguments, **options)

        monkeypatch.setattr(owner, name, spy)

    for kind in (engines.Chirp, FrequencyGrid, Bands):
        spy_on(kind, "__init__")
    spy_on(settings, "pass_taps")
    (await http.patch("settings", json={"prefilter": "highpass:100"})).raise_for_status()
    for route in ("spectrum?fmin=990&fmax=1010&bins=100", "history", "../../metrics", *(m.name for m in MEASUREMENTS)):
        (await http.get(route)).raise_for_status()
    assert len(threads) == 4
    assert [name for name, used in threads.items() if threading.current_thread() in used] == []


async def test_a_band_too_narrow_to_divide_is_answered(http):
    answer = await http.get("spectrum?bins=100&fmin=1000&fmax=1000.000000000001&channel=1")
    assert answer.json()["levels_db"] == pytest.approx([-6] * 100, abs=0.02)


async def test_scripts_are_served_as_scripts_whatever_the_system_calls_them(http, monkeypatch):
    mimetypes.init()
    monkeypatch.setattr(mimetypes, "_db", wrong := mimetypes.MimeTypes())
    wrong.add_type("text/plain", ".js")
    assert (await http.get(http.base_url.join("/js/main.js"))).headers["content-type"].startswith("text/javascript")


async def test_a_query_takes_units(http):
    assert (await http.get("spectrum", params={"fmin": "1k", "fmax": "2kHz", "axis": "Log"})).json()["frequencies_hz"][
        -1
    ] < 2020
