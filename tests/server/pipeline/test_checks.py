import numpy as np
import pytest

from hertzfall.server.pipeline.checks import Health, InputChecks
from support.signals import RATE, sine


@pytest.mark.parametrize(
    ("left_db", "right_db", "offset", "dead"),
    [
        (-60, -400, 0, (2,)),
        (-40, -90, 0.01, (2,)),
        (-400, -60, 0, (1,)),
        (-10, -70, 0, ()),
        (-75, -90, 0, ()),
        (-np.inf, -np.inf, 0, ()),
    ],
)
def test_a_channel_is_dead_after_3_s_if_it_is_both_faint_and_far_below_another(left_db, right_db, offset, dead):
    checks = InputChecks(RATE, 2, Health())
    second = np.column_stack([sine(1000, left_db, RATE), sine(1000, right_db, RATE) + offset]).astype(np.float32)
    told = [checks.add(second) or checks.health.dead_channels for _ in range(3)]
    assert told == [(), (), dead]


@pytest.mark.parametrize("blocks", [1, 2, 100])
def test_clipping_gives_way_to_silence_however_the_zeros_come_in_blocks(blocks):
    checks = InputChecks(RATE, 1, Health())
    checks.add(np.ones((100, 1), np.float32))  # too few to close the period
    for block in np.split(np.zeros((3 * RATE, 1), np.float32), blocks):
        checks.add(block)
    assert (checks.health.clipping, checks.health.silent, checks.health.clipped_samples) == (False, True, 98)
