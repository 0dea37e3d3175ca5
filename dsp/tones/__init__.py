"""Finding tones in spectra."""
