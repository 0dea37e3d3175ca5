"""Measurements of rooms and loudspeakers: taking them, keeping them, and showing them. `dsp/room` has the method."""
