import pytest

from support.events import events, quiet, tone
from support.signals import RATE


def test_a_steady_tone_is_one_event_pushed_at_its_start_and_end(watched, cleanup):
    source, service = watched()
    watcher = cleanup.enter_context(service.watch(fps=0.01, bins=1))
    watcher.next("hello")
    samples = quiet(40)
    samples[5 * RATE : 30 * RATE] += tone(997, -40, 25)
    samples[15 * RATE : 16 * RATE] = 0  # a short dropout does not split it
    source.play(samples)
    began, ended = watcher.next("event"), watcher.next("event")
    assert (began["id"], began["end"], began["kind"]) == (ended["id"], None, "tone")
    assert (ended["frequency_hz"], ended["level_db"]) == (pytest.approx(997, abs=0.1), pytest.approx(-40, abs=0.4))
    assert (
        0.7 * 25 < ended["end"] - ended["start"] < 27
    )  # played faster than real time, the clock runs up to a quarter short
    assert [{"type": "event", **event} for event in events(service)] == [ended]
