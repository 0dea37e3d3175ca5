import numpy as np
import pytest
import scipy.signal
from numpy.testing import assert_allclose

from hertzfall.dsp.filters.fir_design import pass_taps
from hertzfall.server.model.calibration import Corrections
from hertzfall.server.model.settings import Settings, Setup
from hertzfall.server.pipeline.filters import Filters
from support.bench import Bench
from support.signals import RATE, column, decibels, sine


def setup(prefilter):
    return Setup(Settings(prefilter=prefilter), Corrections())


def filtered(samples, prefilter, pieces):
    filters = Filters(RATE, [1], setup(prefilter))
    results = [filters.process(piece.copy()) for piece in np.array_split(column(samples), pieces)]
    return np.concatenate([*results, filters.finish()])[:, 0]


@pytest.mark.parametrize("pieces", [1, 37])
def test_results_line_up_with_the_samples(pieces, random):
    samples, taps = random.standard_normal(20_000), pass_taps(RATE, 300, None)
    inner = slice(taps.size, -taps.size)
    expected = scipy.signal.fftconvolve(samples, taps, "same")
    assert_allclose(filtered(samples, "highpass:300", pieces)[inner], expected[inner], atol=1e-5)


@pytest.mark.parametrize("count", [500, 30_000])
def test_neither_end_is_a_step(count):
    kept = sine(5000, -40, count)
    assert_allclose(filtered(kept + sine(200, -6, count, 1) + 0.3, "highpass:1000", 3), kept, atol=2e-4)


def heard_by(bench):
    heard = []
    bench.worker.hearing.listeners = (heard.append,)
    return heard


def test_changes_of_filter_lose_and_repeat_no_sample():
    bench, tone = Bench(), sine(1000, -6, 6 * 24_000)
    heard = heard_by(bench)
    changes = ["highpass:20", "lowpass:8000", "highpass:100", "highpass:20", "highpass:30", "none"]
    for prefilter, piece in zip(changes, np.split(tone, 6), strict=True):
        bench.worker.setup = setup(prefilter)
        bench.write(piece)
        bench.work()
    assert_allclose(np.concatenate([each.samples[:, 0] for each in heard]), tone, atol=1e-4)
    assert bench.worker.display.frames == 1 + (len(tone) - 4096) // 1024


def test_a_change_of_filter_makes_no_click_of_an_offset():
    bench = Bench()
    for prefilter in ("none", "highpass:100", "none"):
        bench.worker.setup = setup(prefilter)
        for block in np.split(sine(1000, -60, RATE) - 0.055, 40):
            bench.write(block)
            bench.work()
    levels = bench.worker.display.layout.meters.read("mix", 1)
    assert [levels[name] for name in ("lafmax", "lcfmax", "lzeq")] == pytest.approx([-60] * 3, abs=0.05)
    assert decibels(max(batch.power[0, :, 10:70].max() for batch in bench.batches if batch.frames)) < -100
    assert bench.worker.health.dc_offset() == pytest.approx(-0.055, abs=1e-4)


def test_what_a_filter_holds_comes_out_before_a_gap():
    bench = Bench(prefilter="highpass:20")
    heard = heard_by(bench)
    bench.write(sine(1000, -6, 30_000))
    bench.work()
    bench.capture.mark_gap()
    bench.write(np.zeros(30_000))
    bench.work()
    before = heard[: [each.gap for each in heard].index(True)]
    assert_allclose(np.concatenate([each.samples[:, 0] for each in before]), sine(1000, -6, 30_000), atol=1e-4)


def test_a_filter_that_a_source_cannot_have_is_logged_at_once(caplog):
    Bench(prefilter="lowpass:30000").work()
    assert "half the sample rate" in caplog.text
