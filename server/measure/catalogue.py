"""Every measurement. A new one is a file beside this, and its name here."""

from typing import Any

from .bands import BANDS
from .declaration import Measurement
from .distortion import DISTORTION
from .follow import FOLLOW
from .levels import LEVELS
from .loudness import LOUDNESS
from .pitch import PITCH
from .pitch_track import PITCH_TRACK
from .scope import SCOPE
from .transfer import TRANSFER

MEASUREMENTS: tuple[Measurement[Any], ...] = (
    LEVELS,
    LOUDNESS,
    BANDS,
    DISTORTION,
    PITCH,
    PITCH_TRACK,
    FOLLOW,
    TRANSFER,
    SCOPE,
)
