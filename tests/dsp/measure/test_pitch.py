import numpy as np
import pytest

from hertzfall.dsp.measure.pitch import FRAME_S, find_pitch, prevailing_pitch
from support.scenes import lines, times
from support.signals import ONE, RATE, column, sine


@pytest.mark.parametrize(
    "levels_db",
    [
        {1: 0},
        {1: -30, 2: 0, 3: -6, 4: -3},
        {2: 0, 3: 0, 4: 0},
        {3: 0, 4: -3, 5: -6},
        {n: -20 * np.log10(n) for n in range(1, 9)},
    ],
    ids=["sine", "weak", "missing", "two missing", "sawtooth"],
)
def test_pitch_is_the_fundamentals(levels_db, random):
    count = round(FRAME_S * RATE)
    for frequency_hz in np.geomspace(30, 2500, 25):
        samples = sum(
            sine(order * frequency_hz, db - 20, count, random.uniform(0, 7)) for order, db in levels_db.items()
        )
        found = find_pitch(column(samples + 0.001 * random.standard_normal(count)), RATE, ONE)
        assert abs(1200 * np.log2(found.frequency_hz / frequency_hz)) < (1 if frequency_hz > 60 else 5)


@pytest.mark.parametrize("frequency_hz", [110, 1046.5, 2960])
def test_a_long_quiet_tail_of_hum_does_not_outvote_the_note(frequency_hz):
    note = lines({frequency_hz: -15, 2 * frequency_hz: -30}, 8) * np.exp(-8 * times(8))
    pitch = prevailing_pitch(column(note + lines({50: -60, 100: -62}, 8)), RATE, ONE)
    assert pitch.frequency_hz == pytest.approx(frequency_hz, rel=0.002)
