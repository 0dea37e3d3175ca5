"""Recordings that are opened in the page: their files, their spectrograms at every zoom, and their analysis."""
