"""The record of spectra and levels in SQLite. It never holds audio."""
