import pytest

from hertzfall.dsp import SpectrumAnalyser, signals
from hertzfall.server.monitor.tones import ToneTracker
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


@pytest.mark.parametrize("colour", ["white", "pink"])
def test_an_hour_of_noise_gives_no_event(colour, random):
    noise = signals.white_noise(-20, random) if colour == "white" else signals.pink_noise(8000, -20, random)
    found, analyser = [], SpectrumAnalyser(8000, 1024)
    tracker = ToneTracker("s", found.append, found.append)
    for second in range(3600):
        frames = analyser.push(noise(8000))
        tracker.add(
            second,
            second + 1,
            analyser.peak_finder.find(frames.mean(axis=0), 32, averages=len(frames) / 4),
            7.8,
            "dBFS",
        )
    assert found == []
