"""The chart of the zones' ranking."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from revenue_index.catalogue import LABELS, MARKETS, colour
from revenue_index.errors import counted
from revenue_index.notices import texts
from revenue_index.report import ranking_words, wording
from revenue_index.report.charts.drawer import page_chart_files
from revenue_index.report.charts.frame import EDGE_INCHES, NARROW_INCHES, WIDE_INCHES, Frame, Margins
from revenue_index.report.charts.pictures import GREY
from revenue_index.report.charts.scales import axes_width_inches, range_from_zero
from revenue_index.results.ranking import Ranked, Ranking
from revenue_index.zones import ZONES

_ROW_INCHES = 0.22
_NAME_INCHES = 1.55  # left of the bars
_VALUE_INCHES = 0.6  # right of the longest bar
_HEADING_ROWS = 2  # above each market's bars
_ZONES_IN_A_ROW = 2  # of those that are not ranked; so many fit beside the names on a phone
_NO_OPEN_LICENCE = "no_open_licence"
_SHARES_OF_OPTIMUM = "unlike_shares_of_optimum"
_SMALL_PRINT: dict[str, Any] = {"va": "center", "fontsize": 9, "color": GREY, "textcoords": "offset points"}
_MARGINS = Margins(
    left=EDGE_INCHES + _NAME_INCHES,
    right=_VALUE_INCHES,
    top=0,
    bottom=0.15,
    between_rows=0,
    between_columns=_VALUE_INCHES + _NAME_INCHES,
)


def zones_chart_files(ranking: Ranking) -> dict[str, bytes]:
    """Draw the chart of the zones' ranking and return its files."""
    return page_chart_files("zones", partial(zones_chart, ranking))


def zones_chart(ranking: Ranking, width_inches: float = WIDE_INCHES) -> Figure:
    """Chart the zones with a block of bars for each market, all on one scale."""
    by_market = ranking.ranked(ranking.lead_battery)
    has_two_columns = width_inches > NARROW_INCHES and len(by_market) > 1
    columns = 2 if has_two_columns else 1
    places = _place_blocks(by_market, columns)
    rows = max((block_rows.stop for block_rows, _ in places.values()), default=1)
    figure, grid = _frame(ranking, by_market, width_inches).grid(rows, columns, _ROW_INCHES, _MARGINS)

    limits = _common_limits(by_market.values())
    for market, ranked in by_market.items():
        ax = figure.add_subplot(grid[places[market]])
        draw_ranking(ax, ranked, market)
        ax.set_xlim(limits)
        above_the_names = -_NAME_INCHES / axes_width_inches(ax)
        ax.set_title(_heading(market, ranked), x=above_the_names, fontweight="bold", pad=4)
    return figure


def _frame(ranking: Ranking, by_market: Mapping[str, Ranked], width_inches: float) -> Frame:
    battery = ranking.lead_battery
    title = f"Zones ranked, {wording.battery_words(ranking.batteries[battery], battery)}"
    sentences = [f"Annualised kEUR/MW over {ranking.period.words}.", *ranking_words.period_notes(ranking)]
    if any(ranked.unranked for ranked in by_market.values()):
        sentences.append(ranking_words.RULE)

    notes = [*ranking_words.mark_notes(by_market), *_main_notes(ranking, by_market)]
    return Frame(title, " ".join(sentences), notes=notes, generated=ranking.generated, width_inches=width_inches)


def _main_notes(ranking: Ranking, by_market: Mapping[str, Ranked]) -> list[str]:
    """Choose the notes that change how the bars read. The page and the workbook have all of them."""
    markets = [market for market, ranked in by_market.items() if ranked.eur_per_mw_year]
    # What is not alike in the mix holds for its backtest too.
    distinct_markets = [market for market in markets if MARKETS[market].plans_like not in markets]
    notices = ranking.unlike_notices(ranking.lead_battery, distinct_markets)

    notes = ranking.caveats(markets)
    notes += texts(notice for notice in notices if notice.code not in (_NO_OPEN_LICENCE, _SHARES_OF_OPTIMUM))
    closed_zones = [notice.zone for notice in notices if notice.code == _NO_OPEN_LICENCE]
    if closed_zones:
        notes.append(
            f"The prices of {', '.join(closed_zones)} have no open licence, so their figures may not be free to use."
        )
    return notes


def _place_blocks(by_market: Mapping[str, Ranked], columns: int) -> dict[str, tuple[slice, int]]:
    """Give each market its rows and its column, which is the one that is the shortest so far."""
    rows_used = [0] * columns
    places = {}
    for market, ranked in by_market.items():
        column = rows_used.index(min(rows_used))
        first_row = rows_used[column] + _HEADING_ROWS
        rows_used[column] = first_row + _bar_rows(ranked)
        places[market] = (slice(first_row, rows_used[column]), column)
    return places


def _bar_rows(ranked: Ranked) -> int:
    """Count the rows of a block: its bars, and the lines that list the other zones."""
    return len(ranked.eur_per_mw_year) + len(_unranked_lines(ranked))


def _unranked_lines(ranked: Ranked) -> list[str]:
    """List the zones that are not ranked with their count of days, a few in each line."""
    entries = [f"{zone} ({days})" for zone, days in ranked.unranked.items()]
    starts = range(0, len(entries), _ZONES_IN_A_ROW)
    return [", ".join(entries[start : start + _ZONES_IN_A_ROW]) for start in starts]


def _common_limits(blocks: Iterable[Ranked]) -> tuple[float, float]:
    """Find the scale [kEUR/MW a year] that takes in every bar."""
    return range_from_zero([eur / 1000 for ranked in blocks for eur in ranked.eur_per_mw_year.values()])


def _heading(market: str, ranked: Ranked) -> str:
    if not ranked.eur_per_mw_year:
        return f"{LABELS[market]}: no zone is ranked"
    days = counted(ranked.days, "day")
    if ranked.is_thin:
        return f"{LABELS[market]}, only {days}"
    return f"{LABELS[market]}, {days}"


def draw_ranking(ax: Axes, ranked: Ranked, market: str) -> None:
    """Draw a bar for each zone [kEUR/MW a year], from the best downwards, with its value to the right."""
    names = [ZONES[zone].label for zone in ranked.eur_per_mw_year]
    keur = [eur / 1000 for eur in ranked.eur_per_mw_year.values()]
    rows = range(len(names))

    ax.barh(rows, keur, height=0.72, color=colour(market))
    for row, zone, value in zip(rows, ranked.eur_per_mw_year, keur, strict=True):
        right_end = (max(value, 0), row)  # `bar_label` would write a loss over the zone's name
        label = f"{value:,.1f}{ranking_words.marks(ranked, zone)}"
        ax.annotate(label, right_end, (4, 0), **_SMALL_PRINT)

    at_the_axis = ("axes fraction", "data")
    if ranked.unranked:
        ax.annotate("Too few days:", (0, len(rows)), (-4, 0), xycoords=at_the_axis, ha="right", **_SMALL_PRINT)
    for row, line in enumerate(_unranked_lines(ranked), start=len(rows)):
        ax.annotate(line, (0, row), (0, 0), xycoords=at_the_axis, **_SMALL_PRINT)

    ax.set_yticks(rows, names, color="black")
    ax.set_ylim(_bar_rows(ranked) - 0.5, -0.5)
    ax.xaxis.set_visible(False)
    ax.set_frame_on(False)
    ax.grid(False)
