"""Streams of spectra: made, averaged, redrawn, summarised and packed."""
