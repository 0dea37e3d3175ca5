"""Levels, bands, distortion, pitch, transfer functions and waveforms."""
