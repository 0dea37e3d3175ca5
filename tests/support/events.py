"""Sounds and rules that raise events."""

import numpy as np

from support.signals import RATE, sine

LOUD = {"name": "Too loud", "kind": "level", "above": -20, "cooldown_s": 0}


def quiet(seconds):
    return 1e-4 * np.random.default_rng(seconds).standard_normal(round(seconds * RATE))


def tone(hz, level_db, seconds):
    return sine(hz, level_db, round(seconds * RATE))


def events(service, **query):
    return service.get("events", end=2e9, start=0, **query)["events"]
