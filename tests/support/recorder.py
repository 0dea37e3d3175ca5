"""A field recorder's card, and `hertzfall import` run on it in this process."""

import contextlib
import datetime
import sqlite3
from unittest import mock

import numpy as np
import soundfile

from hertzfall.server.cli import importing
from hertzfall.server.cli.commands import app

RATE = 8000
NIGHT = 1_586_041_190  # 2020-04-04 22:59:50 UTC, ten seconds before a minute and an hour


def hum(seconds, start_s=0, rate=RATE):
    """440 Hz at -20 dBFS over faint noise."""
    times = start_s + np.arange(round(seconds * rate)) / rate
    noise = np.random.default_rng(int(start_s)).standard_normal(times.size)
    return 0.1 * np.sin(2 * np.pi * 440 * times) + 0.001 * noise


def record(folder, start_s, seconds, rate=RATE, night=NIGHT):
    """Write a file that is named after its start, in UTC."""
    folder.mkdir(exist_ok=True)
    path = folder / f"{datetime.datetime.fromtimestamp(night + start_s, datetime.UTC):%Y%m%d_%H%M%S}.WAV"
    soundfile.write(path, hum(seconds, start_s, rate), rate, "PCM_16")
    return path


def import_arguments(data, *arguments, source="garden"):
    return ["import", "--source", source, "--zone", "UTC", "--data-dir", str(data), *map(str, arguments)]


def quiet_command():
    """Keep the command from changing this process's log and garbage collection."""
    return mock.patch.multiple(importing, start_log=mock.DEFAULT, gc=mock.DEFAULT)


def run_import(data, *arguments, source="garden"):
    """Return the exit status."""
    with quiet_command():
        return app(import_arguments(data, *arguments, source=source), standalone_mode=False)


def query(data, text):
    with contextlib.closing(sqlite3.connect(data / "history.sqlite")) as connection:
        return connection.execute(text).fetchall()


def contents(data):
    tables = ("spectra", "minutes", "series", "unbuilt", "events", "imports")
    return {table: sorted(query(data, f"SELECT * FROM {table}")) for table in tables}
