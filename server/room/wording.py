"""Why a figure is missing, and what to do about it."""

from collections.abc import Iterator, Sequence

from hertzfall.dsp.room.parameters import Reason
from hertzfall.dsp.room.recovery import Fault

from .model import OctaveFigures

FAULTS: dict[Fault, str] = {
    "no-sweep": (
        "no sweep was found: record all of Hertzfall's own sweep, at its own speed, and louder than the noise"
    ),
    "cut-short": (
        "the recording is cut short, and lacks part of the sweep: "
        "start it before the two chirps, and stop it five seconds after the sweep"
    ),
    "clipped": "the recording is clipped: lower the microphone's gain or the volume, and measure again",
    "lost-audio": (
        "audio was lost during the sweep, or the microphone moved: put it down, "
        "switch off any noise suppression, avoid wireless links, and measure again"
    ),
}
REASONS: dict[Reason, str] = {
    "noise": "the decay is lost in the noise: play louder, or wait for quiet",
    "too-short": "the response ends before its decay does: record for longer after the sweep",
    "too-dry": "the decay is shorter than the octave filter's own, so there is no room to measure",
    "disturbed": "a noise came during the sweep: keep quiet, and measure again",
    "sample-rate": "the sample rate is too low for this octave: record at 44.1 kHz or more",
}
NO_CHIRPS = (
    "the two chirps before the sweep were not heard, so the clocks were not compared, and lost audio could go unseen: "
    "start recording before playing; a subwoofer alone cannot play them"
)
LOW_BIT_RATE = (
    "at {:.0f} kb/s the codec's own noise can lengthen the decay times by a tenth or more: "
    "record at 128 kb/s or more, or without compression"
)
HIGH_DISTORTION = "the distortion passes 10% above 200 Hz, so something is overloaded: turn it down"


def missing_figures(bands: Sequence[OctaveFigures]) -> Iterator[str]:
    """Yield each reason once, with its octaves."""
    for reason in dict.fromkeys(band.reason for band in bands if band.reason):
        yield f"at {', '.join(str(band.centre_hz) for band in bands if band.reason == reason)} Hz {reason}"
