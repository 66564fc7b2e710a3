"""A line of text in a chart. matplotlib measures and renders every letter anew, which is half of a report's time."""

from functools import lru_cache

import numpy as np
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D

_SHARE_LEFT_OF_ANCHOR = {"left": 0, "center": 0.5, "right": 1}


@lru_cache(maxsize=2048)
def _outline(text: str, weight: str | int, alignment: str) -> Path:
    """At a size of one point, around its anchor."""
    corners, codes = text_to_path.get_text_path(FontProperties(weight=weight), text)
    points = np.reshape(corners, (-1, 2)) / text_to_path.FONT_SCALE
    return Path(points - [_SHARE_LEFT_OF_ANCHOR[alignment] * points[:, 0].max(initial=0), 0], codes)


class Label(Text):
    """One level line on its baseline. An SVG leaves its alignment to the viewer, and a PNG reuses its outline."""

    def draw(self, renderer: RendererBase) -> None:
        x, y = self.get_transform().transform(self.get_position())
        pen, colour = renderer.new_gc(), to_rgba(self.get_color())
        pen.set_foreground(colour)
        if isinstance(renderer, RendererAgg):
            outline = _outline(self.get_text(), self.get_fontweight(), self.get_horizontalalignment())
            pen.set_linewidth(0)
            pen.set_snap(False)
            place = Affine2D().scale(renderer.points_to_pixels(self.get_fontsize())).translate(x, round(y))
            renderer.draw_path(pen, outline, place, colour)
        else:
            from_top = renderer.get_canvas_width_height()[1] - y
            renderer.draw_text(pen, x, from_top, self.get_text(), self.get_fontproperties(), 0, mtext=self)
        pen.restore()
