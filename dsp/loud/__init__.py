"""Finds loud events in a level meter's Fast levels: a threshold over a running background, with a hold time.

The background is a percentile level, as in BS 4142. Onsets and their prominence follow NT ACOU 112.
Spectral flux, from the search for sounds, tells dense music from a machine.
It begins at `detector.py`. A pair of levels is always the A-weighted one, then the C-weighted one.
"""
