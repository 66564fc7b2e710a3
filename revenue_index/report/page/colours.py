"""The series' colours on the dark page."""

import colorsys

import numpy as np
from matplotlib.colors import to_hex, to_rgb

DARK_BACKGROUND = "#1b2027"  # --card in page.css
_LEAST_CONTRAST = 3.5  # WCAG asks 3 of graphics
_SHADES = 40  # that are tried, from the colour itself up to white


def _luminance(colour: str) -> float:
    """Compute WCAG's relative luminance."""
    channels = np.array(to_rgb(colour))
    linear = np.where(channels <= 0.04045, channels / 12.92, ((channels + 0.055) / 1.055) ** 2.4)
    return float(linear @ [0.2126, 0.7152, 0.0722])


def _contrast_on_dark(colour: str) -> float:
    """Compute WCAG's contrast ratio against the dark page."""
    return (_luminance(colour) + 0.05) / (_luminance(DARK_BACKGROUND) + 0.05)


def on_dark(colour: str) -> str:
    """Lighten the colour just enough for the dark page, so that colours stay apart. Black turns white."""
    hue, lightness, saturation = colorsys.rgb_to_hls(*to_rgb(colour))
    is_grey = saturation == 0
    if is_grey:
        lightness = max(lightness, 1 - lightness)

    shades = (to_hex(colorsys.hls_to_rgb(hue, level, saturation)) for level in np.linspace(lightness, 1, _SHADES))
    return next(shade for shade in shades if _contrast_on_dark(shade) >= _LEAST_CONTRAST)
