"""The chart of the zones ranked."""

import numpy as np
from matplotlib.figure import Figure

from revenue_index.catalogue import LABELS, colour
from revenue_index.errors import counted
from revenue_index.report.charts.canvas import Canvas
from revenue_index.report.charts.sketch import MARGIN_INCHES, Sketch, scale_of
from revenue_index.results.ranking import Ranked, Ranking
from revenue_index.zones import ZONES

_ROW_INCHES = 0.22
_NAME_INCHES, _VALUE_INCHES = 1.5, 0.55
_HEADING_ROWS = 2


def zones_chart(ranking: Ranking, narrow: bool = False) -> Figure:
    """A block of bars for each market, all on one scale."""
    battery = ranking.lead_battery
    markets = ranking.ranked[battery]
    subtitle = "Annualised kEUR/MW, over the days that the zones of each market have in common."
    if not markets:
        subtitle = "No market has values in more than one zone."
    canvas = Canvas(f"Zones ranked, {ranking.batteries[battery]}", subtitle, ranking.generated, narrow=narrow)
    rows_used, places = [0] * (1 if narrow or len(markets) < 2 else 2), []
    for ranked in markets.values():
        column = int(np.argmin(rows_used))
        places.append((column, rows_used[column]))
        rows_used[column] += _HEADING_ROWS + len(ranked.eur_per_mw_year)
    sketch = Sketch(canvas, _ROW_INCHES * max(rows_used), footnotes=ranking.notes[battery], labels_inches=0)
    scale = scale_of([eur for ranked in markets.values() for eur in ranked.eur_per_mw_year.values()])
    inches = sketch.width / len(rows_used)
    for (market, ranked), (column, row) in zip(markets.items(), places, strict=True):
        corner = MARGIN_INCHES + column * inches, sketch.top - 0.1 - row * _ROW_INCHES
        _block(sketch, market, ranked, corner, inches - MARGIN_INCHES, scale)
    return sketch.figure


def _block(
    sketch: Sketch, market: str, ranked: Ranked, corner: tuple[float, float], inches: float, scale: tuple[float, float]
) -> None:
    left, top = corner
    heading = f"{LABELS[market]}, {'only ' * ranked.is_thin}{counted(ranked.days, 'day')}"
    sketch.text(left, top, heading, color="black", weight="bold")
    room = left + _NAME_INCHES, left + inches - _VALUE_INCHES
    zero = float(np.interp(0, scale, room))
    for row, (zone, eur) in enumerate(ranked.eur_per_mw_year.items(), 1):
        y, end = top - row * _ROW_INCHES, float(np.interp(eur, scale, room))
        sketch.text(left, y, ZONES[zone].label, color="black")
        sketch.boxes([zero], [end], [y - 0.03], [y + 0.13], colour(market))
        sketch.text(max(zero, end) + 0.05, y, f"{eur / 1000:,.1f}", size=9)
