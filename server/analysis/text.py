"""An analysis as JSON, as CSV and as a summary to read."""

from typing import Any

from hertzfall.dsp import to_decibels

from ..common.number_text import csv_table
from ..model.peaks import peak_fields
from .run import FileAnalysis


def as_fields(analysis: FileAnalysis, peak_count: int, warnings: list[str]) -> dict[str, Any]:
    return {
        "sample_rate": analysis.sample_rate,
        "channels": analysis.channels,
        "samples": analysis.samples,
        "duration_s": analysis.duration_s,
        "fft_size": analysis.spectrum.settings.fft_size,
        "unit": analysis.spectrum.level_unit,
        "peaks": [peak_fields(peak) for peak in analysis.spectrum.peaks(peak_count)],
        **analysis.measurements,
        "warnings": warnings,
    }


def as_csv(analysis: FileAnalysis) -> str:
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
        lines += _measured(fields)
    if not fields["peaks"]:
        return "\n".join([*lines, "", "No tones stand out of the mean spectrum."])
    lines += ["", f"Peaks of the mean spectrum ({fields['fft_size']} points)", "          Hz        dB   SNR, dB  Note"]
    lines += [
        "{frequency_hz:12.3f}  {level_db:8.2f}  {snr_db:8.1f}  {note:4} {cents:+3.0f} cents".format(**peak)
        for peak in fields["peaks"]
    ]
    return "\n".join(lines)


def _measured(fields: dict[str, Any]) -> list[str]:
    levels, tone, pitch = fields["levels"], fields["distortion"], fields["pitch"]
    names = {"laeq": "LAeq", "lceq": "LCeq", "lzeq": "LZeq", "lafmax": "LAFmax", "lcpeak": "LCpeak", "l90": "L90"}
    readings = (f"{name} {levels[key]:.1f}" for key, name in names.items() if levels[key] is not None)
    lines = [f"  {', '.join(readings)} {fields['unit']}; true peak {levels['true_peak_dbfs']:.2f} dBFS"]
    if pitch["note"]:
        lines.append("  Pitch {frequency_hz:.2f} Hz, {note} {cents:+.0f} cents".format(**pitch))
    if tone["fundamental_hz"]:
        figures = "THD{0} {thd_db:.1f} dB, THD+N {thd_n_db:.1f} dB, SNR {snr_db:.1f} dB, SFDR {sfdr_db:.1f} dB"
        lines.append(
            f"  Tone at {tone['fundamental_hz']:.2f} Hz: "
            + figures.format("" if tone["harmonics"] else " under", **tone)
        )
    if transfer := fields.get("transfer"):
        lines.append(f"  Delay after channel {transfer['reference']}: {1000 * transfer['delay_s']:.4f} ms")
    top_db = max(band["level_db"] for band in fields["bands"])
    lines += ["", f"Bands, {fields['unit']}"]
    for band in fields["bands"]:
        bar = "#" * round(max(0, band["level_db"] - max(top_db - 80, -200)) / 2)
        lines.append(f"{band['nominal_hz']:9g} Hz  {band['level_db']:8.1f}  {bar}".rstrip())
    return lines
