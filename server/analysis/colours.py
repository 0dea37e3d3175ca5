"""The page's default colour map: a path through OKLCH along which perceived lightness rises evenly."""

import numpy as np

from hertzfall.dsp.core.arrays import Bytes

_EMBER = np.array([(0.02, 275), (0.11, 292), (0.16, 330), (0.185, 378), (0.17, 415), (0.16, 448), (0.06, 465)])
_LAB_TO_CONES = np.array(
    [(1, 0.3963377774, 0.2158037573), (1, -0.1055613458, -0.0638541728), (1, -0.0894841775, -1.291485548)]
)
_CONES_TO_RGB = np.array(
    [
        (4.0767416621, -3.3077115913, 0.2309699292),
        (-1.2684380046, 2.6097574011, -0.3413193965),
        (-0.0041960863, -0.7034186147, 1.707614701),
    ]
)


def palette() -> Bytes:
    """Return (256, 3), from dark to light."""
    along = np.linspace(0, 1, 256)
    chroma, hue = (np.interp(along, np.linspace(0, 1, len(_EMBER)), column) for column in _EMBER.T)
    while True:
        lab = np.column_stack([0.13 + 0.85 * along, chroma * np.cos(np.radians(hue)), chroma * np.sin(np.radians(hue))])
        light = (lab @ _LAB_TO_CONES.T) ** 3 @ _CONES_TO_RGB.T
        outside = ((light < 0) | (light > 1)).any(axis=1)
        if not outside.any():
            encoded = np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)
            return np.asarray(np.rint(255 * encoded), np.uint8)
        chroma[outside] *= 0.99
