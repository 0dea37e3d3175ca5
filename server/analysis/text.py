"""An analysis as JSON, as CSV and as a summary to read."""

import bisect
import datetime
from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

from hertzfall.dsp import to_decibels

from ..audio.start_time import StartTime
from ..common.number_text import csv_table
from ..model.peaks import peak_fields
from ..model.sound import SoundFigures, minor_sounds
from .peaks import true_peaks
from .run import FileAnalysis

_DAY_S = 86_400


def as_fields(
    analysis: FileAnalysis, peak_count: int, warnings: list[str], start: StartTime | None = None
) -> dict[str, Any]:
    peaks = true_peaks(analysis.spectrum, analysis.steady_lines, analysis.duration_s, peak_count)
    events = sorted([*(analysis.events or []), *(analysis.alerts or [])], key=lambda event: event.start)
    sounds = {} if analysis.events is None else {"events": [event.model_dump() for event in events]}
    loud = {} if analysis.loud_events is None else {"loud_events": [e.model_dump() for e in analysis.loud_events]}
    return {
        "sample_rate": analysis.sample_rate,
        "channels": analysis.channels,
        "samples": analysis.samples,
        "start_s": analysis.start_s,
        "duration_s": analysis.duration_s,
        "recorded_at": None if start is None else start.moment.isoformat(),
        "recorded_at_origin": None if start is None else start.origin,
        "fft_size": analysis.spectrum.settings.fft_size,
        "unit": analysis.spectrum.level_unit,
        **({"dc_offset": analysis.measurements["levels"]["dc_offset"]} if analysis.measurements else {}),
        "peaks": [peak_fields(peak) for peak in peaks],
        **sounds,
        **loud,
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


def as_summary(title: str, fields: dict[str, Any], max_sounds: int, has_rules: bool) -> str:
    channels = {1: "mono", 2: "stereo"}.get(fields["channels"], f"{fields['channels']} channels")
    lines = [
        title,
        f"  {fields['duration_s']:.3f} s, {fields['sample_rate']} Hz, {channels}, {fields['samples']} samples",
        *_when(fields),
    ]
    if "events" in fields:
        alerts, sounds = ([each for each in fields["events"] if each["kind"] == kind] for kind in ("alert", "tone"))
        lines += ["", *_alerts(alerts, fields)] if has_rules else []
        lines += ["", *_sounds(sounds, fields, max_sounds)]
    if fields.get("loud_events"):
        lines += ["", *_loud_events(fields["loud_events"], fields, max_sounds)]
    if levels := fields.get("levels"):
        offset = f", DC offset {levels['dc_offset']:+.4f}" if abs(levels["dc_offset"]) >= 0.001 else ""
        lines += ["", "Levels"]
        lines.append(f"  RMS {levels['rms_dbfs']:.2f} dBFS, peak {levels['peak_dbfs']:.2f} dBFS{offset}")
        lines += _measured(fields)
    if not fields["peaks"]:
        return "\n".join([*lines, "", "No tones stand out of the mean spectrum."])
    lines += ["", f"Peaks of the mean spectrum ({fields['fft_size']} points)", "          Hz        dB   SNR, dB  Note"]
    lines += [
        "{frequency_hz:12.3f}  {level_db:8.2f}  {snr_db:8.1f}  {note:4} {cents:+3.0f} cents".format(**peak)
        for peak in fields["peaks"]
    ]
    return "\n".join(lines)


def _when(fields: dict[str, Any]) -> Iterator[str]:
    if len(fields.get("files", ())) > 1:
        yield f"  {len(fields['files'])} files joined"
    if fields["recorded_at"]:
        moment = datetime.datetime.fromisoformat(fields["recorded_at"])
        zone = moment.tzname() or "by the recorder's clock"
        yield f"  Recorded {moment.date()} {moment:%H:%M:%S} {zone} ({fields['recorded_at_origin']})"
    if start_s := fields["start_s"]:
        yield f"  Analysed from {start_s:.3f} s to {start_s + fields['duration_s']:.3f} s"


def _time_of_day(event: dict[str, Any] | None, fields: dict[str, Any]) -> str:
    """Return an event's cell in that column, or the heading. There is no column if the time is not known."""
    if not fields["recorded_at"]:
        return ""
    form = "%H:%M:%S" if fields["start_s"] + fields["duration_s"] < _DAY_S else "%Y-%m-%d %H:%M:%S"
    zero = datetime.datetime.fromisoformat(fields["recorded_at"])
    times_s = (0, 0) if event is None else (event["start"], event["end"])
    cell = " to ".join(f"{zero + datetime.timedelta(seconds=round(time_s, 1)):{form}}" for time_s in times_s)
    return f"  {'Time of day' if event is None else cell:>{len(cell)}}"


def _place_in_files(event: dict[str, Any], fields: dict[str, Any]) -> Iterator[str]:
    if len(starts_s := fields.get("file_starts_s", ())) > 1:
        index = max(0, bisect.bisect_right(starts_s, event["start"]) - 1)
        yield f"from {event['start'] - starts_s[index]:.1f} s in {PurePath(fields['files'][index]).name}"


def _alerts(events: list[dict[str, Any]], fields: dict[str, Any]) -> list[str]:
    heading = f"     From, s     To, s{_time_of_day(None, fields)}  Rule"
    lines = ["Alerts", heading] if events else ["No rule raises an alert."]
    for event in events:
        extreme = (
            "" if event["level_db"] is None or event["unit"] == "dB" else " ({level_db:.1f} {unit})".format(**event)
        )
        remarks = ["{rule}: {detail}".format(**event) + extreme, *_place_in_files(event, fields)]
        lines.append(f"{event['start']:12.1f}  {event['end']:8.1f}{_time_of_day(event, fields)}  {'; '.join(remarks)}")
    return lines


def _sounds(events: list[dict[str, Any]], fields: dict[str, Any], most: int) -> list[str]:
    if not events:
        return ["No steady sounds."]
    heading = f"          Hz  {fields['unit']:>8}  Audible, dB   From, s     To, s{_time_of_day(None, fields)}"
    lines = ["Steady sounds, most audible first", heading]
    ranked = sorted(events, key=lambda event: -event["audibility_db"])
    flags = minor_sounds([SoundFigures(**event) for event in ranked])
    shown = [event for event, is_minor in zip(ranked, flags, strict=True) if not is_minor][:most]
    for event in shown:
        figures = "{frequency_hz:12.2f}  {level_db:8.1f}  {audibility_db:+11.1f}  {start:8.1f}  {end:8.1f}".format(
            **event
        )
        remarks = "; ".join([*_remarks(event), *_place_in_files(event, fields)])
        lines.append(f"{figures}{_time_of_day(event, fields)}  {remarks}".rstrip())
    if len(shown) < len(events):
        lines.append(f"  and {len(events) - len(shown)} less audible, which --json lists")
    return lines


def _loud_events(events: list[dict[str, Any]], fields: dict[str, Any], most: int) -> list[str]:
    heading = f"      LAFmax    LCFmax   Background   From, s     To, s{_time_of_day(None, fields)}"
    lines = [f"Loud events, loudest first, {fields['unit']}", heading]
    for event in sorted(events, key=lambda event: -event["lafmax"])[:most]:
        figures = "{lafmax:12.1f}  {lcfmax:8.1f}  {background_db:11.1f}  {start:8.1f}  {end:8.1f}".format(**event)
        remarks = [f"{event['onsets']} onsets"] * (event["onsets"] > 1) + ["in the bass"] * event["bass"]
        remarks += _place_in_files(event, fields)
        lines.append(f"{figures}{_time_of_day(event, fields)}  {'; '.join(remarks)}".rstrip())
    if len(events) > most:
        lines.append(f"  and {len(events) - most} quieter, which --json lists")
    if dropped := sum(event["dropped"] for event in events):
        lines.append(f"  and {dropped} more, which were too many to keep")
    return lines


def _remarks(event: dict[str, Any]) -> Iterator[str]:
    if pattern := event["pattern"]:
        beeps = "a beep" if pattern["beeps"] == 1 else f"{pattern['beeps']} beeps"
        yield f"{beeps} of {pattern['on_s']:.2f} s every {pattern['period_s']:.1f} s"
    elif len(event["lines"]) > 1:
        orders = [line["frequency_hz"] / event["fundamental_hz"] for line in event["lines"]]
        is_series = all(abs(order - round(order)) < 0.1 for order in orders)
        yield f"{len(orders)} harmonics of {event['fundamental_hz']:.2f} Hz" if is_series else f"{len(orders)} lines"
    if event["max_hz"] > 1.01 * event["min_hz"]:
        yield f"between {event['min_hz']:.1f} and {event['max_hz']:.1f} Hz"
    if event["hint"]:
        yield event["hint"]


def _measured(fields: dict[str, Any]) -> list[str]:
    levels, tone, pitch = fields["levels"], fields["distortion"], fields["pitch"]
    names = {"laeq": "LAeq", "lceq": "LCeq", "lzeq": "LZeq", "lafmax": "LAFmax", "lcpeak": "LCpeak", "l90": "L90"}
    readings = (f"{name} {levels[key]:.1f}" for key, name in names.items() if levels[key] is not None)
    lines = [f"  {', '.join(readings)} {fields['unit']}; true peak {levels['true_peak_dbfs']:.2f} dBFS"]
    if (loudness := fields["loudness"])["integrated_lufs"] is not None:
        spread = "" if loudness["range_lu"] is None else f", range {loudness['range_lu']:.1f} LU"
        lines.append(f"  Loudness {loudness['integrated_lufs']:.1f} LUFS{spread}")
    if pitch["note"]:
        lines.append("  Pitch {frequency_hz:.2f} Hz, {note} {cents:+.0f} cents".format(**pitch))
    if tone["fundamental_hz"]:
        figures = "THD{0} {thd_db:.1f} dB, THD+N {thd_n_db:.1f} dB, SNR {snr_db:.1f} dB, SFDR {sfdr_db:.1f} dB"
        lines.append(
            f"  Tone at {tone['fundamental_hz']:.2f} Hz: "
            + figures.format("" if tone["harmonics"] else " under", **tone)
        )
    if transfer := fields.get("transfer"):
        delay = f"{1000 * transfer['delay_s']:.4f} ms, with frames of {transfer['fft_size']} points"
        lines.append(f"  Delay after channel {transfer['reference']}: {delay}")
    top_db = max(band["level_db"] for band in fields["bands"])
    lines += ["", f"Bands, {fields['unit']}"]
    for band in fields["bands"]:
        bar = "#" * round(max(0, band["level_db"] - max(top_db - 80, -200)) / 2)
        lines.append(f"{band['nominal_hz']:9g} Hz  {band['level_db']:8.1f}  {bar}".rstrip())
    return lines
