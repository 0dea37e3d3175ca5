import re
import subprocess

import numpy as np
import pytest
from scipy import signal

from hertzfall.dsp import LoudnessMeter
from hertzfall.dsp.measure.loudness import k_weighting
from support.audio import written
from support.signals import sine
from support.waiting import tool


def loudness(samples, rate, block=10**9):
    meter = LoudnessMeter(rate, samples.shape[1])
    for start in range(0, len(samples), block):
        meter.add(samples[start : start + block])
    return meter.read()


def stereo_tones(*parts, rate=48_000):
    return np.tile(np.concatenate([sine(1000, db, round(s * rate), rate=rate) for db, s in parts])[:, None], 2)


def test_the_filter_at_48_khz_is_the_standards():
    table = [1.53512485958697, -2.69169618940638, 1.19839281085285, -1.69065929318241, 0.73248077421585]
    assert k_weighting(48_000) == pytest.approx([*table, -1.99004745483398, 0.99007225036621], abs=1e-7)


def test_a_stereo_tone_reads_its_level_in_blocks_of_any_length():
    samples = stereo_tones((-23, 4))
    assert loudness(samples, 48_000) == pytest.approx((-23, -23, -23, 0, -23, -23, 4), abs=0.01)
    assert loudness(samples, 48_000, 1001) == pytest.approx(loudness(samples, 48_000), abs=1e-9)


def test_the_gates_leave_out_silence_and_quiet_parts():
    assert loudness(stereo_tones((-80, 5), (-36, 2), (-23, 20), (-36, 2)), 48_000).integrated_lufs == pytest.approx(
        -23, abs=0.1
    )
    assert loudness(stereo_tones((-20, 12), (-30, 12), (-60, 1)), 48_000).range_lu == pytest.approx(10, abs=0.1)
    assert set(loudness(np.zeros((200_000, 2)), 48_000)[:6]) == {None}


@pytest.mark.parametrize(("rate", "channels"), [(44_100, 2), (48_000, 6), (96_000, 1)])
def test_it_agrees_with_ffmpeg(rate, channels, random):
    gains = np.repeat(10 ** random.uniform(-2.5, -0.7, (8, channels)), 3 * rate // 2, axis=0)
    samples = signal.lfilter([0.1], [1, -0.9], random.standard_normal(gains.shape), axis=0) * gains
    command = [tool("ffmpeg"), "-i", "-", "-af", "ebur128=metadata=1,ametadata=print", "-f", "null", "-"]
    log = subprocess.run(command, input=written(samples, rate), capture_output=True, check=True).stderr.decode()
    expected = [float(re.findall(rf"r128\.{key}=(.*)", log)[-1]) for key in ("M", "S", "I", "LRA")]
    assert loudness(samples, rate)[:4] == pytest.approx(expected, abs=0.05)
