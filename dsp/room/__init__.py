"""Measures a room or a loudspeaker by an exponential sweep (Farina), and rates its decay as ISO 3382 does.

recording -> find the sweep -> clock drift -> deconvolve -> impulse response      (`recovery.py`)
impulse response -> decay times, frequency response, decay over frequency, modes
"""
