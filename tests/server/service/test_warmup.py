"""The warm-up compiles all that the service uses. It is tried in a new process, where no other test has run."""

import json
import subprocess
import sys

import numpy as np
import pytest

from hertzfall.dsp.core.compiler import entry_points
from hertzfall.server.measure.catalogue import MEASUREMENTS
from hertzfall.server.service.warmup import FILTERS, STEPS
from support.process import ROOT, environment
from support.service import Scripted, Service
from support.signals import sine
from support.waiting import until

RATE = 16_000
LIBRARY_ONLY = {"direct._dft", "direct._dtft", "radix2.transform_dif"}


def specialisations():
    return {
        f"{each.__module__.rpartition('.')[2]}.{each.__name__}": sorted(map(str, each.signatures))
        for each in entry_points()
    }


def hum_and_beeps(seconds):
    count = seconds * RATE
    beeps = sine(3100, -20, count, rate=RATE) * (np.arange(count) % (RATE // 2) < RATE // 4)
    noise = np.random.default_rng(1).normal(0, 1e-3, count)
    return np.column_stack([noise + beeps + sum(sine(hz, -30, count, rate=RATE) for hz in (100, 200, 300))] * 2)


def use_the_service():
    """Return the specialisations after the warm-up, use with no filter, the filters' step, and use with filters."""
    for name, step in STEPS.items():
        if name != FILTERS:
            step.run()
    stages, source = [specialisations()], Scripted(RATE, 2)
    with Service(sources={"s": source}, audio=True) as service:
        source.play(hum_and_beeps(12))
        until(lambda: len(service.get("tones")["tones"]) >= 2)
        for route in (*(each.name for each in MEASUREMENTS), "peaks", "history", "spectrum?format=csv", "report"):
            assert service.http.get(route).status_code < 500
        for view in ({"resolution": "multi", "format": "u8"}, {"reassign": "true"}, {"fmin": 90, "fmax": 110}):
            with service.watch(**view) as watcher:
                watcher.next("hello")  # or the audio may be over before the viewer has joined
                source.play(hum_and_beeps(1))
                watcher.next("row")
        for settings in ({"averaging": "linear", "detrend": "linear"}, {"averaging": "exponential", "fft_size": 64}):
            service.patch(max_hold=True, **settings)
            source.play(hum_and_beeps(1))
        stages.append(specialisations())
        STEPS[FILTERS].run()
        stages.append(specialisations())
        service.patch(prefilter="highpass:50")
        service.http.put("calibration/response", content="20 0\n1000 1\n20000 0\n").raise_for_status()
        source.play_all(hum_and_beeps(2), service)
    return [*stages, specialisations()]


@pytest.fixture(scope="module")
def stages():
    """An embedded Python ignores PYTHONPATH."""
    script = "import runpy, sys; sys.path.append(sys.argv[1]); runpy.run_path(sys.argv[2], run_name='__main__')"
    command = [sys.executable, "-P", "-c", script, ROOT / "tests", __file__]
    return json.loads(subprocess.check_output(command, env=environment(), timeout=300))


def test_the_warm_up_calls_every_entry_point_that_the_service_imports(stages):
    assert {name for name, signatures in stages[2].items() if not signatures} == LIBRARY_ONLY


def test_only_the_filters_are_left_for_later(stages):
    assert {name for name in stages[2] if stages[1][name] != stages[2][name]} == {"convolution._add_parts"}


def test_using_the_service_needs_no_further_specialisation(stages):
    assert (stages[1], stages[3]) == (stages[0], stages[2])


if __name__ == "__main__":
    print(json.dumps(use_the_service()))
