"""Reading an input from a later start."""

import numpy as np
import pytest

from hertzfall.server.analysis.inputs import opened
from hertzfall.server.analysis.options import AnalyseOptions
from hertzfall.server.audio.decoder import Report
from hertzfall.server.common.errors import UserError
from hertzfall.server.model.formats import SourceOptions
from support.audio import chunk, decoded, encoded, s16, wav_header, written
from support.signals import RATE, sine

TONE = sine(997, -6, RATE)
PAUSE = np.array([-1] * 7 + [1] + [-1] * 24 + [0] * 224, "<i2").tobytes()  # of 128 sectors
MOTH_HEADER = wav_header(before=chunk(b"JUNK", b"AudioMoth".ljust(460)))
FILES = {
    "wav": (lambda: written(np.column_stack([TONE, -TONE]), subtype="PCM_24"), True),
    "wav of no length": (lambda: wav_header() + s16(TONE), True),
    "two wavs": (lambda: written(TONE[:12_000]) + written(TONE[12_000:]), True),
    "flac": (lambda: written(TONE, format="FLAC", subtype="PCM_16"), True),
    "aiff": (lambda: written(TONE, format="AIFF", subtype="PCM_16"), True),
    "aac": (lambda: encoded(TONE, "adts", "aac"), False),
    "triggered": (lambda: MOTH_HEADER + s16(TONE[:512]) + PAUSE + s16(TONE), False),
}


def read(path, start_s, duration_s=None, **options):
    report = Report()
    with opened(str(path), report, SourceOptions(**options), duration_s, start_s) as blocks:
        return np.concatenate([block.samples for block in blocks]), report


@pytest.mark.parametrize("kind", FILES)
def test_the_start_is_exact_to_the_sample(tmp_path, kind):
    make, seeks = FILES[kind]
    (path := tmp_path / "sound").write_bytes(make())
    whole = decoded(path)[1]
    samples, report = read(path, 0.7)
    assert np.array_equal(samples, whole[33_600:])
    assert (report.skipped_s > 0, any("cut off" in text for text in report.warnings)) == (seeks, False)
    assert np.array_equal(read(path, 0.7, 0.1)[0], whole[33_600:38_400])
    with pytest.raises(UserError, match=f"it ends at {len(whole) / RATE:.8g} s, so nothing follows --start 60"):
        read(path, 60)


def test_bare_samples_are_entered_by_seeking(tmp_path):
    (path := tmp_path / "sound").write_bytes(s16(TONE))
    samples, report = read(path, 0.5, raw="s16le", sample_rate=RATE, channels=1)
    assert (report.skipped_s, samples[:, 0]) == (0.5, pytest.approx(TONE[24_000:], abs=1e-4))


@pytest.mark.parametrize("format", ["WAV", "FLAC"])
def test_a_file_that_is_cut_off_gives_what_it_holds(tmp_path, format):
    data = written(TONE, format=format, subtype="PCM_16")
    (path := tmp_path / "sound").write_bytes(data[: len(data) // 2])
    _, whole, warnings = decoded(path)
    samples, report = read(path, 0.25)
    assert (np.array_equal(samples, whole[12_000:]), report.warnings) == (True, warnings)
    with pytest.raises(UserError, match=f"it ends at {len(whole) / RATE:.8g} s"):
        read(path, 0.9)


@pytest.mark.parametrize(
    ("text", "seconds"), [("90", 90), ("90m", 5400), ("1:30:00", 5400), ("90:00", 5400), ("2:05.5", 125.5)]
)
def test_times_are_taken_as_people_write_them(text, seconds):
    options = AnalyseOptions(start_s=text, duration_s=text)
    assert (options.start_s, options.duration_s) == (seconds, seconds)


@pytest.mark.parametrize("text", ["1:75", "1:75:00", "soon", "-1", "inf", "1e10"])
def test_other_starts_are_refused(text):
    with pytest.raises(ValueError, match="start_s"):
        AnalyseOptions(start_s=text)
