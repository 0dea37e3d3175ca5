"""An analysis as JSON, as CSV and as a summary to read."""

from typing import Any

from hertzfall.dsp import to_decibels

from ..number_text import csv_table
from ..peak_model import peak_fields
from .run import Analysis


def as_fields(analysis: Analysis, peak_count: int, warnings: list[str]) -> dict[str, Any]:
    return {
        "sample_rate": analysis.sample_rate,
        "channels": analysis.channels,
        "samples": analysis.samples,
        "duration_s": analysis.duration_s,
        "fft_size": analysis.spectrum.settings.fft_size,
        "peaks": [peak_fields(peak) for peak in analysis.spectrum.peaks(peak_count)],
        **analysis.measurements,
        "warnings": warnings,
    }


def as_csv(analysis: Analysis) -> str:
    spectrum = analysis.spectrum
    return csv_table(
        frequency_hz=spectrum.analyser.frequencies_hz,
        level_db=to_decibels(spectrum.summary.mean()),
        max_db=to_decibels(spectrum.summary.highest()),
    )


def as_summary(title: str, fields: dict[str, Any]) -> str:
    channels = {1: "mono", 2: "stereo"}.get(fields["channels"], f"{fields['channels']} channels")
    lines = [
        title,
        f"  {fields['duration_s']:.3f} s, {fields['sample_rate']} Hz, {channels}, {fields['samples']} samples",
    ]
    if levels := fields.get("levels"):
        lines.append(f"  RMS {levels['rms_dbfs']:.2f} dBFS, peak {levels['peak_dbfs']:.2f} dBFS")
    if not fields["peaks"]:
        return "\n".join([*lines, "", "No tones stand out of the mean spectrum."])
    lines += ["", f"Peaks of the mean spectrum ({fields['fft_size']} points)", "          Hz        dB   SNR, dB  Note"]
    lines += [
        "{frequency_hz:12.3f}  {level_db:8.2f}  {snr_db:8.1f}  {note:4} {cents:+3.0f} cents".format(**peak)
        for peak in fields["peaks"]
    ]
    return "\n".join(lines)
