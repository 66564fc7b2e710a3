"""The series' colours on the dark page."""

import colorsys

import numpy as np
from matplotlib.colors import to_hex, to_rgb

DARK_BACKGROUND = "#1b2027"  # --card in page.css
_LEAST_CONTRAST = 3.5  # WCAG asks 3 of graphics


def _luminance(colour: str) -> float:
    """Return WCAG's relative luminance."""
    channels = np.array(to_rgb(colour))
    linear = np.where(channels <= 0.04045, channels / 12.92, ((channels + 0.055) / 1.055) ** 2.4)
    return float(linear @ [0.2126, 0.7152, 0.0722])


def on_dark(colour: str) -> str:
    """Return the colour just light enough for the dark page, so that colours stay apart. Black turns white."""
    hue, lightness, saturation = colorsys.rgb_to_hls(*to_rgb(colour))
    least = max(lightness, 1 - lightness) if saturation == 0 else lightness
    shades = (to_hex(colorsys.hls_to_rgb(hue, each, saturation)) for each in np.linspace(least, 1, 40))
    enough = _LEAST_CONTRAST * (_luminance(DARK_BACKGROUND) + 0.05) - 0.05
    return next(shade for shade in shades if _luminance(shade) >= enough)
