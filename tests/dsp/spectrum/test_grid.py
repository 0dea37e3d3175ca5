import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hertzfall.dsp.spectrum.grid import FrequencyGrid

BIN_HZ = 48_000 / 4096


@given(
    cells=st.integers(1, 5000),
    axis=st.sampled_from(["linear", "log", "mel"]),
    bins=st.lists(st.integers(1, 2048), min_size=3, max_size=3).map(sorted).filter(lambda b: b[0] < b[2]),
)
def test_a_tone_keeps_its_height_and_place_on_any_grid(cells, axis, bins):
    low, tone, high = bins
    levels = np.full((1, 2049), -100, np.float32)
    levels[0, tone] = -6
    grid = FrequencyGrid(48_000, 4096, cells, low * BIN_HZ, high * BIN_HZ, axis)
    (redrawn,) = grid.redraw(levels)
    assert (redrawn.size, redrawn.max()) == (cells, -6)
    nearest = np.abs(grid.frequencies_hz - tone * BIN_HZ).argmin()
    assert redrawn[max(0, nearest - 1) : nearest + 2].max() == -6


def test_cells_narrower_than_a_bin_are_smooth():
    grid = FrequencyGrid(48_000, 4096, 1000, 20, 200, "log")
    (redrawn,) = grid.redraw(-np.arange(2049, dtype=np.float32)[None])
    np.testing.assert_allclose(redrawn, -grid.frequencies_hz / BIN_HZ, atol=0.03)


def test_a_band_without_a_count_is_the_bins_themselves():
    grid = FrequencyGrid(48_000, 4096, fmin=100, fmax=200)
    assert grid.frequencies_hz.tolist() == [k * BIN_HZ for k in range(9, 18)]
    assert grid.redraw(np.arange(2049, dtype=np.float32)[None]).tolist() == [list(range(9, 18))]


def test_a_band_above_half_the_sample_rate_is_refused():
    with pytest.raises(ValueError, match="half the sample rate, 24000"):
        FrequencyGrid(48_000, 4096, fmin=30_000)
